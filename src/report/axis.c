#include "report/axis.h"

#include <math.h>

#include "base/number.h"
#include "report/markup.h"

qk_chart_axis qk_chart_axis_empty(bool logarithmic)
{
    return (qk_chart_axis){
        .logarithmic = logarithmic, .whole = true, .low = INFINITY, .high = -INFINITY};
}

bool qk_chart_axis_shows(const qk_chart_axis *axis, double value)
{
    return fabs(value) < 1e300 && (!axis->logarithmic || value > 0);
}

static double scaled(const qk_chart_axis *axis, double value)
{
    return axis->logarithmic ? log10(value) : value;
}

void qk_chart_axis_include(qk_chart_axis *axis, double value)
{
    if (!qk_chart_axis_shows(axis, value))
        return;
    axis->low = fmin(axis->low, scaled(axis, value));
    axis->high = fmax(axis->high, scaled(axis, value));
    axis->whole = axis->whole && value == floor(value);
}

/* Labels the tick with enough digits to tell it from one `step` away. */
static void add_tick(qk_chart_axis *axis, double value, double step)
{
    const double at = scaled(axis, value);
    if (at < axis->low || at > axis->high || axis->tick_count == QK_AXIS_TICKS)
        return;
    const double size = fmax(fabs(value), step);
    const int digits = (int)(floor(log10(size) + 1e-9) - floor(log10(step) + 1e-9)) + 1;
    char *label = axis->labels[axis->tick_count];
    if (step >= 1 && size < 1e7)
        qk_format(label, QK_TICK_SIZE, "%.0f", value + 0.0);
    else
        qk_format(label, QK_TICK_SIZE, "%.*g", digits, value + 0.0);
    axis->ticks[axis->tick_count++] = value;
}

static void tick_evenly(qk_chart_axis *axis, double low, double high, size_t most)
{
    const double least = fmax((high - low) / (double)most, axis->whole ? 1 : 0);
    const double power = pow(10, floor(log10(least)));
    const double ratio = least / power;
    const double step = power * (ratio <= 1 ? 1 : ratio <= 2 ? 2 : ratio <= 5 ? 5 : 10);
    for (int i = 0; i < QK_AXIS_TICKS; i++)
        add_tick(axis, (ceil(low / step) + i) * step, step);
}

static void tick_by_decades(qk_chart_axis *axis, size_t most)
{
    const double decades = axis->high - axis->low;
    const int skip = (int)ceil(decades / (double)most);
    for (int exponent = skip * (int)floor(axis->low / skip); exponent <= axis->high;
         exponent += skip) {
        const double power = pow(10, exponent);
        add_tick(axis, power, power);
        if (3 * decades <= (double)most + 1) {
            add_tick(axis, 2 * power, power);
            add_tick(axis, 5 * power, power);
        }
    }
}

void qk_chart_axis_finish(qk_chart_axis *axis, size_t most)
{
    if (axis->low > axis->high)
        axis->low = axis->high = 0;
    const double size = fmax(fabs(axis->low), fabs(axis->high));
    double margin = 0.04 * (axis->high - axis->low);
    if (margin <= 1e-12 * size + 1e-300)
        margin = size > 1e-290 ? 0.1 * size : 1;
    axis->low -= margin;
    axis->high += margin;
    if (!axis->logarithmic)
        tick_evenly(axis, axis->low, axis->high, most);
    else if (axis->high - axis->low < 0.8)
        tick_evenly(axis, pow(10, axis->low), pow(10, axis->high), most - 1);
    else
        tick_by_decades(axis, most);
}

double qk_chart_axis_place(const qk_chart_axis *axis, double value)
{
    const double share = (scaled(axis, value) - axis->low) / (axis->high - axis->low);
    return axis->from + share * (axis->to - axis->from);
}

void qk_chart_axis_draw(qk_buffer *out, const qk_chart_axis *axis, double top, double bottom,
                        const char *label)
{
    double taken = -INFINITY;
    for (size_t i = 0; i < axis->tick_count; i++) {
        const double place = qk_chart_axis_place(axis, axis->ticks[i]);
        const double half = qk_text_width(axis->labels[i]) / 2;
        qk_buffer_printf(out, "<path stroke=\"#e8e8e8\" d=\"M%.1f %.1fV%.1f\"/>", place, bottom,
                         top);
        if (place - half < fmax(taken, 0) || place + half > axis->to + QK_AXIS_MARGIN)
            continue;
        qk_svg_label(out, place, bottom + 16, QK_LABEL_MIDDLE, axis->labels[i]);
        taken = place + half + 4;
    }
    qk_buffer_printf(out, "<path fill=\"none\" stroke=\"#888\" d=\"M%.1f %.1fV%.1fH%.1f\"/>\n",
                     axis->from, top, bottom, axis->to);
    qk_svg_label_within(out, (axis->from + axis->to) / 2, bottom + 35, QK_LABEL_MIDDLE, label,
                        axis->to - axis->from);
}
