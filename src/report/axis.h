/* An axis of a chart: its range, its round ticks and their labels. */
#ifndef QK_REPORT_AXIS_H
#define QK_REPORT_AXIS_H

#include <stdbool.h>
#include <stddef.h>

enum { QK_AXIS_TICKS = 16, QK_TICK_SIZE = 32 };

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

#endif
