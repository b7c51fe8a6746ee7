/* Line and scatter charts as SVG. Their size does not grow with the data. */
#ifndef QK_REPORT_CHART_H
#define QK_REPORT_CHART_H

#include "report/figure.h"
#include <quark/result.h>

typedef enum {
    QK_TRACE_LINE,
    QK_TRACE_DASHED,
    QK_TRACE_MARKED, /* a line with a dot at each point */
    QK_TRACE_DOTS,
    QK_TRACE_COLUMNS,  /* from zero, beside those of the other traces; x is whole */
    QK_TRACE_GUIDE,    /* a line to read the others by, which is no data */
    QK_TRACE_BAND,     /* the area between y and upper */
    QK_TRACE_WHISKERS, /* a line from y to upper at each point */
    QK_TRACE_BARS      /* the same, with a dot at its middle */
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
    const char *name; /* in the legend, if there are several, and in the CSV; may be NULL */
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
    /* May be NULL. If its rows have time stamps, they label the x axis, which is its column 0. */
    const quark_table *clock;
    const quark_table *numbers; /* the CSV; NULL: x, then the values of each trace with a name */
} qk_chart;

/* Two columns of a table as a line, which is empty if the table or a column is missing. */
qk_trace qk_table_trace(const quark_table *table, size_t x, size_t y, const char *name,
                        qk_colour colour);
/* `name` and `caption` are as in qk_figure. */
void qk_page_chart(qk_page *page, const char *name, const qk_chart *chart, const char *caption);

#endif
