#include "report/chart.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/table.h"
#include "report/axis.h"
#include "report/markup.h"

enum { FIELDS = 3, PLOT_HEIGHT = 240, LINE_HEIGHT = 19, MOST_DOTS = 3000, MOST_SPANS = 800 };

/* Okabe and Ito's colours, which stay distinct to colour-blind readers. */
static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#56b4e9", "#e69f00", "#8a8a8a", "#222222"};

typedef struct {
    qk_buffer *out;
    qk_chart_axis x, y;
    size_t columns, columns_drawn; /* traces of that style */
} plot;

static double at(const qk_trace *trace, const double *values, size_t index)
{
    return values[index * qk_max(trace->stride, 1)];
}

static bool shows(const plot *area, const qk_trace *trace, const double *y, size_t index)
{
    return qk_chart_axis_shows(&area->x, at(trace, trace->x, index)) &&
           qk_chart_axis_shows(&area->y, at(trace, y, index));
}

static void step_to(const plot *area, char verb, const qk_trace *trace, const double *y,
                    size_t index)
{
    qk_buffer_printf(area->out, "%c%.1f %.1f", verb,
                     qk_chart_axis_place(&area->x, at(trace, trace->x, index)),
                     qk_chart_axis_place(&area->y, at(trace, y, index)));
}

/* A long line keeps the lowest and the highest point of each span, and so its outline. */
static void draw_line(const plot *area, const qk_trace *trace)
{
    const bool guide = trace->style == QK_TRACE_GUIDE;
    qk_buffer_printf(
        area->out,
        "<path fill=\"none\" stroke=\"%s\" stroke-width=\"%s\"%s stroke-linejoin=\"round\" d=\"",
        colours[trace->colour], trace->count > 300 || guide ? "1" : "1.8",
        trace->style == QK_TRACE_DASHED || guide ? " stroke-dasharray=\"6 4\"" : "");
    const size_t span = trace->count / MOST_SPANS + 1;
    char verb = 'M';
    for (size_t first = 0; first < trace->count; first += span) {
        size_t lowest = SIZE_MAX, highest = SIZE_MAX;
        for (size_t i = first; i < qk_min(first + span, trace->count); i++) {
            if (!shows(area, trace, trace->y, i))
                continue;
            if (lowest == SIZE_MAX || at(trace, trace->y, i) < at(trace, trace->y, lowest))
                lowest = i;
            if (highest == SIZE_MAX || at(trace, trace->y, i) > at(trace, trace->y, highest))
                highest = i;
        }
        if (lowest != SIZE_MAX)
            step_to(area, verb, trace, trace->y, qk_min(lowest, highest));
        if (lowest != highest)
            step_to(area, 'L', trace, trace->y, qk_max(lowest, highest));
        verb = lowest == SIZE_MAX ? 'M' : 'L';
    }
    qk_buffer_puts(area->out, "\"/>\n");
}

static void draw_dots(const plot *area, const qk_trace *trace)
{
    const bool crowded = trace->count > 150;
    qk_buffer_printf(area->out,
                     "<path stroke=\"%s\" stroke-linecap=\"round\" stroke-width=\"%s\" d=\"",
                     colours[trace->colour],
                     crowded             ? "2.6\" opacity=\"0.7"
                     : trace->count > 40 ? "4.5"
                                         : "6");
    for (size_t i = 0; i < trace->count; i += (trace->count - 1) / MOST_DOTS + 1)
        if (shows(area, trace, trace->y, i)) {
            step_to(area, 'M', trace, trace->y, i);
            qk_buffer_puts(area->out, "h.01");
        }
    qk_buffer_puts(area->out, "\"/>\n");
}

static void draw_band(const plot *area, const qk_trace *trace)
{
    qk_buffer_printf(area->out, "<path fill=\"%s\" opacity=\"0.25\" d=\"", colours[trace->colour]);
    const size_t skip = trace->count / MOST_SPANS + 1;
    char verb = 'M';
    for (size_t i = 0; i < 2 * trace->count; i += skip) {
        const size_t index = i < trace->count ? i : 2 * trace->count - 1 - i;
        if (shows(area, trace, trace->y, index) && shows(area, trace, trace->upper, index)) {
            step_to(area, verb, trace, i < trace->count ? trace->y : trace->upper, index);
            verb = 'L';
        }
    }
    qk_buffer_puts(area->out, "\"/>\n");
}

static void draw_bars(const plot *area, const qk_trace *trace)
{
    for (size_t i = 0; i < trace->count; i++) {
        if (!shows(area, trace, trace->y, i) || !shows(area, trace, trace->upper, i))
            continue;
        const double x = qk_chart_axis_place(&area->x, at(trace, trace->x, i));
        const double low = qk_chart_axis_place(&area->y, at(trace, trace->y, i));
        const double high = qk_chart_axis_place(&area->y, at(trace, trace->upper, i));
        qk_buffer_printf(area->out,
                         "<path stroke=\"%s\" stroke-width=\"1.5\" d=\"M%.1f %.1fV%.1f\"/>\n",
                         colours[trace->colour], x, low, high);
        if (trace->style == QK_TRACE_BARS)
            qk_buffer_printf(area->out, "<circle fill=\"%s\" cx=\"%.1f\" cy=\"%.1f\" r=\"3\"/>\n",
                             colours[trace->colour], x, (low + high) / 2);
    }
}

static void draw_columns(plot *area, const qk_trace *trace)
{
    const double unit = qk_chart_axis_place(&area->x, 1) - qk_chart_axis_place(&area->x, 0);
    const double width = fmin(0.8 * unit / (double)area->columns, 40);
    const double shift = width * ((double)area->columns_drawn++ - ((double)area->columns - 1) / 2);
    qk_buffer_printf(area->out, "<path stroke=\"%s\" stroke-width=\"%.1f\" d=\"",
                     colours[trace->colour], 0.92 * width);
    for (size_t i = 0; i < trace->count; i++)
        if (shows(area, trace, trace->y, i))
            qk_buffer_printf(area->out, "M%.1f %.1fV%.1f",
                             qk_chart_axis_place(&area->x, at(trace, trace->x, i)) + shift,
                             qk_chart_axis_place(&area->y, 0),
                             qk_chart_axis_place(&area->y, at(trace, trace->y, i)));
    qk_buffer_puts(area->out, "\"/>\n");
}

static void draw_trace(plot *area, const qk_trace *trace)
{
    if (trace->count == 0)
        return;
    if (trace->style == QK_TRACE_COLUMNS) {
        draw_columns(area, trace);
        return;
    }
    if (trace->upper) {
        (trace->style == QK_TRACE_BAND ? draw_band : draw_bars)(area, trace);
        return;
    }
    if (trace->style != QK_TRACE_DOTS)
        draw_line(area, trace);
    if (trace->style == QK_TRACE_DOTS || trace->style == QK_TRACE_MARKED || trace->count == 1)
        draw_dots(area, trace);
}

static void draw_key(qk_buffer *out, const qk_trace *trace, double x, double y)
{
    static const char *const strokes[] = {
        [QK_TRACE_LINE] = "h18\" stroke-width=\"2",
        [QK_TRACE_DASHED] = "h18\" stroke-width=\"2\" stroke-dasharray=\"6 4",
        [QK_TRACE_MARKED] = "h18\" stroke-width=\"2",
        [QK_TRACE_DOTS] = "m9 0h.01\" stroke-width=\"6\" stroke-linecap=\"round",
        [QK_TRACE_COLUMNS] = "h18\" stroke-width=\"11",
        [QK_TRACE_GUIDE] = "h18\" stroke-dasharray=\"6 4",
        [QK_TRACE_WHISKERS] = "m9 -6v12\" stroke-width=\"1.5",
        [QK_TRACE_BARS] = "m9 -6v12m-2 -6h4\" stroke-width=\"2",
        [QK_TRACE_BAND] = "h18\" stroke-width=\"11\" opacity=\"0.25"};
    qk_buffer_printf(out, "<path stroke=\"%s\" d=\"M%.1f %.1f%s\"/>", colours[trace->colour], x,
                     y - 4.5, strokes[trace->style]);
    qk_svg_label(out, x + 23, y, QK_LABEL_START, trace->name);
}

static bool is_named(const qk_trace *trace)
{
    return trace->name && trace->count > 0;
}

/* Lays the legend out under the title, and returns its last baseline. */
static double draw_legend(qk_buffer *out, const qk_chart *chart, double width)
{
    size_t named = 0;
    for (size_t i = 0; i < chart->count; i++)
        named += is_named(&chart->traces[i]);
    double x = width, y = 16;
    for (const qk_trace *trace = chart->traces; trace < chart->traces + chart->count; trace++) {
        if (!is_named(trace) || (named == 1 && trace->style != QK_TRACE_BARS))
            continue;
        const double length = 23 + qk_text_width(trace->name);
        if (x + length > width) {
            x = 2;
            y += LINE_HEIGHT;
        }
        draw_key(out, trace, x, y);
        x += length + 12;
    }
    return y;
}

static void find_ranges(plot *area, const qk_chart *chart, double width)
{
    for (const qk_trace *trace = chart->traces; trace < chart->traces + chart->count; trace++) {
        const double margin = trace->style == QK_TRACE_COLUMNS ? 0.45 : 0;
        area->columns += trace->style == QK_TRACE_COLUMNS && trace->count > 0;
        for (size_t i = 0; i < trace->count; i++) {
            if (!shows(area, trace, trace->y, i))
                continue;
            qk_chart_axis_include(&area->x, at(trace, trace->x, i) - margin);
            qk_chart_axis_include(&area->x, at(trace, trace->x, i) + margin);
            qk_chart_axis_include(&area->y, at(trace, trace->y, i));
            if (trace->upper)
                qk_chart_axis_include(&area->y, at(trace, trace->upper, i));
        }
    }
    area->x.whole |= chart->whole_x;
    area->y.whole = false;
    if (chart->from_zero)
        qk_chart_axis_include(&area->y, 0);
    qk_chart_axis_finish(&area->x, width > QK_NARROW || area->columns ? 10 : 6);
    qk_chart_axis_finish(&area->y, 7);
}

static void draw_axes(const plot *area, const char *x_label, const char *y_label)
{
    qk_buffer *out = area->out;
    const qk_chart_axis *x = &area->x, *y = &area->y;
    for (size_t i = 0; i < y->tick_count; i++) {
        const double place = qk_chart_axis_place(y, y->ticks[i]);
        qk_buffer_printf(out, "<path stroke=\"#e8e8e8\" d=\"M%.1f %.1fH%.1f\"/>", x->from, place,
                         x->to);
        qk_svg_label(out, x->from - 5, place + 4.5, QK_LABEL_END, y->labels[i]);
    }
    qk_chart_axis_draw(out, x, y->to, y->from, x_label);
    qk_svg_label_within(out, 13, (y->from + y->to) / 2, QK_LABEL_UPWARD_MIDDLE, y_label,
                        PLOT_HEIGHT);
}

static double draw(qk_buffer *out, const void *subject, double width)
{
    const qk_chart *chart = subject;
    plot area = {out, qk_chart_axis_empty(chart->log_x), qk_chart_axis_empty(chart->log_y), 0, 0};
    find_ranges(&area, chart, width);
    double longest = 0;
    for (size_t i = 0; i < area.y.tick_count; i++)
        longest = fmax(longest, qk_text_width(area.y.labels[i]));
    area.x.from = 28 + longest;
    area.x.to = width - QK_AXIS_MARGIN;
    area.y.to = draw_legend(out, chart, width) + 12;
    area.y.from = area.y.to + PLOT_HEIGHT;
    const bool timed = qk_chart_axis_stamp(&area.x, chart->clock);
    draw_axes(&area, timed ? "time" : chart->x_label, chart->y_label);
    for (size_t i = 0; i < chart->count; i++)
        draw_trace(&area, &chart->traces[i]);
    return area.y.from + 42;
}

/* A row of the CSV gives a trace's value, or its lower and upper ends; of bars, all three. */
static bool has_field(const qk_trace *trace, size_t field)
{
    return is_named(trace) &&
           (trace->style == QK_TRACE_BARS || (field > 0) == (trace->upper != NULL));
}

static void name_columns(qk_buffer *out, const qk_chart *chart)
{
    static const char *const endings[FIELDS] = {"", ": lower", ": upper"};
    qk_buffer name = {0};
    qk_csv_text(out, chart->x_label);
    for (size_t i = 0; i < chart->count * FIELDS; i++) {
        if (!has_field(&chart->traces[i / FIELDS], i % FIELDS))
            continue;
        qk_buffer_clear(&name);
        qk_buffer_printf(&name, "%s%s", chart->traces[i / FIELDS].name, endings[i % FIELDS]);
        qk_buffer_puts(out, ",");
        qk_csv_text(out, qk_buffer_text(&name));
    }
    qk_buffer_puts(out, "\n");
    out->failed |= name.failed;
    qk_buffer_free(&name);
}

/* The named trace whose next point has the least x, or NULL. */
static const qk_trace *leftmost(const qk_chart *chart, const size_t *next)
{
    const qk_trace *found = NULL;
    for (size_t i = 0; i < chart->count; i++) {
        const qk_trace *trace = &chart->traces[i];
        if (is_named(trace) && next[i] < trace->count &&
            (!found ||
             at(trace, trace->x, next[i]) < at(found, found->x, next[found - chart->traces])))
            found = trace;
    }
    return found;
}

static bool append(const void *bytes, size_t length, void *buffer)
{
    qk_buffer_append(buffer, bytes, length);
    return true;
}

/* Merges the traces: those whose next points have the same x share a row. */
static void tabulate(qk_buffer *out, const void *subject)
{
    const qk_chart *chart = subject;
    if (chart->numbers) {
        out->failed |=
            quark_table_write(chart->numbers, QUARK_FORMAT_CSV, append, out, NULL) != QUARK_OK;
        return;
    }
    size_t *next = qk_alloc(chart->count, sizeof *next);
    const bool timed = chart->clock && chart->clock->times;
    out->failed |= !next;
    qk_buffer_puts(out, timed ? "time," : "");
    name_columns(out, chart);
    for (const qk_trace *first; next && (first = leftmost(chart, next));) {
        const double x = at(first, first->x, next[first - chart->traces]);
        if (timed) {
            qk_csv_text(out, qk_stamp_at(chart->clock, x));
            qk_buffer_puts(out, ",");
        }
        qk_buffer_number(out, x);
        for (size_t i = 0; i < chart->count; i++) {
            const qk_trace *trace = &chart->traces[i];
            if (!is_named(trace))
                continue;
            const bool here =
                trace == first || (next[i] < trace->count && at(trace, trace->x, next[i]) == x);
            const double low = here ? at(trace, trace->y, next[i]) : NAN;
            const double high = here && trace->upper ? at(trace, trace->upper, next[i]) : low;
            const double fields[FIELDS] = {low + (high - low) / 2, low, high};
            for (size_t field = 0; field < FIELDS; field++)
                if (has_field(trace, field))
                    qk_csv_next(out, fields[field]);
            next[i] += here;
        }
        qk_buffer_puts(out, "\n");
    }
    free(next);
}

qk_trace qk_table_trace(const quark_table *table, size_t x, size_t y, const char *name,
                        qk_colour colour)
{
    if (!table || x >= table->columns || y >= table->columns)
        return (qk_trace){0};
    return (qk_trace){.name = name,
                      .colour = colour,
                      .x = table->values + x,
                      .y = table->values + y,
                      .count = table->rows,
                      .stride = table->columns};
}

void qk_page_chart(qk_page *page, const char *name, const qk_chart *chart, const char *caption)
{
    qk_page_figure(page, &(qk_figure){name, chart->title, caption, chart, draw, tabulate,
                                      .width = chart->wide ? QK_WIDE : QK_NARROW});
}
