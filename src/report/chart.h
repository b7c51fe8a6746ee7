/* Line and scatter charts as SVG. Their size does not grow with the data. */
#ifndef QK_REPORT_CHART_H
#define QK_REPORT_CHART_H

#include "base/buffer.h"

typedef enum {
    QK_TRACE_LINE,
    QK_TRACE_DASHED,
    QK_TRACE_MARKED, /* a line with a dot at each point */
    QK_TRACE_DOTS,
    QK_TRACE_BAND, /* the area between y and upper */
    QK_TRACE_BARS  /* an error bar from y to upper, with a dot at its middle */
} qk_trace_style;

typedef enum {
    QK_BLUE,
    QK_ORANGE,
    QK_GREEN,
    QK_PURPLE,
    QK_SKY,
    QK_YELLOW,
    QK_GREY,
    QK_BLACK
} qk_colour;

/* Point i is (x[i * stride], y[i * stride]). One that an axis cannot show is left out. */
typedef struct {
    const char *name; /* NULL: not in the legend */
    qk_trace_style style;
    qk_colour colour;
    const double *x, *y, *upper;
    size_t count;
    size_t stride; /* 0 is 1 */
} qk_trace;

typedef struct {
    const char *title, *x_label, *y_label;
    bool log_x, log_y;
    bool from_zero;         /* the y axis includes 0 */
    bool whole_x;           /* its ticks fall on whole numbers, whatever the points do */
    bool wide;              /* for a long series */
    const qk_trace *traces; /* drawn in order */
    size_t count;
} qk_chart;

/* `css_class` is as for qk_svg_begin. In a page, use qk_page_chart. */
void qk_chart_draw(qk_buffer *out, const qk_chart *chart, const char *css_class);
/* Replaces the file atomically with the chart as SVG. */
quark_status qk_chart_save(const qk_chart *chart, const char *path, quark_error *error);

#endif
