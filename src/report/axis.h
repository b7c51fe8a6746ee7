/* An axis of a chart: its range, its round ticks and their labels. */
#ifndef QK_REPORT_AXIS_H
#define QK_REPORT_AXIS_H

#include "base/buffer.h"
#include <quark/result.h>

enum { QK_AXIS_TICKS = 16, QK_TICK_SIZE = 32 };
/* Between the end of a horizontal axis and the edge of its figure. */
enum { QK_AXIS_MARGIN = 16 };

typedef struct {
    bool logarithmic;
    bool whole;       /* ticks fall on whole numbers */
    double low, high; /* of the values, or of their logarithms */
    double from, to;  /* where low and high are drawn */
    size_t tick_count;
    double ticks[QK_AXIS_TICKS];
    char labels[QK_AXIS_TICKS][QK_TICK_SIZE];
} qk_chart_axis;

qk_chart_axis qk_chart_axis_empty(bool logarithmic);
/* Whether the value is finite and, on a logarithmic axis, positive. */
bool qk_chart_axis_shows(const qk_chart_axis *axis, double value);
void qk_chart_axis_include(qk_chart_axis *axis, double value);
/* Pads the range, and picks at most about `most` ticks. */
void qk_chart_axis_finish(qk_chart_axis *axis, size_t most);
double qk_chart_axis_place(const qk_chart_axis *axis, double value);
/* Draws a horizontal axis at `bottom`, with its grid up to `top`. It takes 42 units below. */
void qk_chart_axis_draw(qk_buffer *out, const qk_chart_axis *axis, double top, double bottom,
                        const char *label);

/* A clock is a table with time stamps, whose column 0 ascends. */
/* Moves the ticks of a placed axis to where years, months, days or hours begin, and labels them
 * with the stamps. False, and no change, if `clock` is NULL or has too few of them. */
bool qk_chart_axis_stamp(qk_chart_axis *axis, const quark_table *clock);
/* "" if no row has that x. */
const char *qk_stamp_at(const quark_table *clock, double x);

#endif
