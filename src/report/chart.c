#include "report/chart.h"

#include <math.h>
#include <string.h>

#include "base/file.h"
#include "base/memory.h"
#include "report/axis.h"
#include "report/markup.h"

enum {
    NARROW = 420,
    WIDE = 880,
    PLOT_HEIGHT = 240,
    LINE_HEIGHT = 19,
    MOST_DOTS = 3000,
    MOST_SPANS = 800
};
static const double letter_width = 7.6;

/* Okabe and Ito's colours, which stay distinct to colour-blind readers. */
static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#56b4e9", "#e69f00", "#8a8a8a", "#222222"};

typedef struct {
    qk_buffer *out;
    qk_chart_axis x, y;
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
    qk_buffer_printf(
        area->out,
        "<path fill=\"none\" stroke=\"%s\" stroke-width=\"%s\"%s stroke-linejoin=\"round\" d=\"",
        colours[trace->colour], trace->count > 300 ? "1" : "1.8",
        trace->style == QK_TRACE_DASHED ? " stroke-dasharray=\"6 4\"" : "");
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
                     colours[trace->colour], crowded ? "2.6\" opacity=\"0.7" : "6");
    for (size_t i = 0; i < trace->count; i += (trace->count - 1) / MOST_DOTS + 1)
        if (shows(area, trace, trace->y, i)) {
            step_to(area, 'M', trace, trace->y, i);
            qk_buffer_puts(area->out, "h0");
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
                         "<path stroke=\"%s\" stroke-width=\"1.5\" d=\"M%.1f %.1fV%.1f\"/>"
                         "<circle fill=\"%s\" cx=\"%.1f\" cy=\"%.1f\" r=\"3\"/>\n",
                         colours[trace->colour], x, low, high, colours[trace->colour], x,
                         (low + high) / 2);
    }
}

static void draw_trace(const plot *area, const qk_trace *trace)
{
    if (trace->style == QK_TRACE_BAND || trace->style == QK_TRACE_BARS) {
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
        [QK_TRACE_DOTS] = "m9 0h0\" stroke-width=\"6\" stroke-linecap=\"round",
        [QK_TRACE_BARS] = "m9 -6v12m-2 -6h4\" stroke-width=\"2",
        [QK_TRACE_BAND] = "h18\" stroke-width=\"11\" opacity=\"0.25"};
    qk_buffer_printf(out, "<path stroke=\"%s\" d=\"M%.1f %.1f%s\"/>", colours[trace->colour], x,
                     y - 4.5, strokes[trace->style]);
    qk_svg_label(out, x + 23, y, "start", trace->name);
}

/* Lays the legend out under the title, and returns its last baseline. With no `out` it only
 * measures. */
static double legend(qk_buffer *out, const qk_chart *chart, double width)
{
    double x = width, y = 16;
    for (const qk_trace *trace = chart->traces; trace < chart->traces + chart->count; trace++) {
        if (!trace->name)
            continue;
        const double length = 23 + letter_width * (double)strlen(trace->name);
        if (x + length > width) {
            x = 2;
            y += LINE_HEIGHT;
        }
        if (out)
            draw_key(out, trace, x, y);
        x += length + 12;
    }
    return y;
}

static void find_ranges(plot *area, const qk_chart *chart)
{
    for (const qk_trace *trace = chart->traces; trace < chart->traces + chart->count; trace++)
        for (size_t i = 0; i < trace->count; i++) {
            if (!shows(area, trace, trace->y, i))
                continue;
            qk_chart_axis_include(&area->x, at(trace, trace->x, i));
            qk_chart_axis_include(&area->y, at(trace, trace->y, i));
            if (trace->style == QK_TRACE_BAND || trace->style == QK_TRACE_BARS)
                qk_chart_axis_include(&area->y, at(trace, trace->upper, i));
        }
    area->x.whole |= chart->whole_x;
    if (chart->from_zero)
        qk_chart_axis_include(&area->y, 0);
    qk_chart_axis_finish(&area->x, chart->wide ? 10 : 6);
    qk_chart_axis_finish(&area->y, 7);
}

static void draw_axes(const plot *area, const qk_chart *chart)
{
    qk_buffer *out = area->out;
    const qk_chart_axis *x = &area->x, *y = &area->y;
    for (size_t i = 0; i < x->tick_count; i++) {
        const double place = qk_chart_axis_place(x, x->ticks[i]);
        qk_buffer_printf(out, "<path stroke=\"#e8e8e8\" d=\"M%.1f %.1fV%.1f\"/>", place, y->from,
                         y->to);
        qk_svg_label(out, place, y->from + 16, "middle", x->labels[i]);
    }
    for (size_t i = 0; i < y->tick_count; i++) {
        const double place = qk_chart_axis_place(y, y->ticks[i]);
        qk_buffer_printf(out, "<path stroke=\"#e8e8e8\" d=\"M%.1f %.1fH%.1f\"/>", x->from, place,
                         x->to);
        qk_svg_label(out, x->from - 5, place + 4.5, "end", y->labels[i]);
    }
    qk_buffer_printf(out, "<path fill=\"none\" stroke=\"#888\" d=\"M%.1f %.1fV%.1fH%.1f\"/>\n",
                     x->from, y->to, y->from, x->to);
    qk_svg_label(out, (x->from + x->to) / 2, y->from + 35, "middle", chart->x_label);
    qk_buffer_puts(out, "<g transform=\"rotate(-90)\">");
    qk_svg_label(out, -(y->from + y->to) / 2, 13, "middle", chart->y_label);
    qk_buffer_puts(out, "</g>\n");
}

void qk_chart_draw(qk_buffer *out, const qk_chart *chart, const char *css_class)
{
    const double width = chart->wide ? WIDE : NARROW;
    plot area = {out, qk_chart_axis_empty(chart->log_x), qk_chart_axis_empty(chart->log_y)};
    find_ranges(&area, chart);
    size_t longest = 0;
    for (size_t i = 0; i < area.y.tick_count; i++)
        longest = qk_max(longest, strlen(area.y.labels[i]));
    area.x.from = 26 + (letter_width + 0.6) * (double)longest;
    area.x.to = width - 16;
    area.y.to = legend(NULL, chart, width) + 12;
    area.y.from = area.y.to + PLOT_HEIGHT;

    qk_svg_begin(out, width, area.y.from + 42, chart->title, css_class);
    qk_buffer_puts(out, "<g font-weight=\"600\" font-size=\"14\">");
    qk_svg_label(out, 2, 15, "start", chart->title);
    qk_buffer_puts(out, "</g>\n");
    legend(out, chart, width);
    draw_axes(&area, chart);
    for (size_t i = 0; i < chart->count; i++)
        draw_trace(&area, &chart->traces[i]);
    qk_buffer_puts(out, "</svg>\n");
}

quark_status qk_chart_save(const qk_chart *chart, const char *path, quark_error *error)
{
    qk_buffer svg = {0};
    qk_chart_draw(&svg, chart, NULL);
    const quark_status status = qk_file_write(path, &svg, error);
    qk_buffer_free(&svg);
    return status;
}
