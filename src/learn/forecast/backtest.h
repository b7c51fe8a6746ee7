/* Every member's forecasts of one target: from earlier origins, to judge it by, and from the end.
 */
#ifndef QK_FORECAST_BACKTEST_H
#define QK_FORECAST_BACKTEST_H

#include <math.h>

#include "learn/forecast/bounds.h"
#include "learn/forecast/inputs.h"
#include "learn/forecast/methods.h"

/* Member 0 is the model. Then come the methods on the values as they are, and again on their
 * logarithms, or their square roots if some are 0. */
enum { QK_MEMBERS = 1 + 2 * QK_METHODS, QK_MOST_ORIGINS = 100, QK_FEWEST_ORIGINS = 4 };

typedef struct {
    size_t count;                 /* 0: the history is too short */
    size_t rows[QK_MOST_ORIGINS]; /* of the series before each origin, ascending */
    size_t steps;                 /* forecast from each */
} qk_origins;

/* Over the later half of the histories, each at least `least` rows into all of them. */
qk_origins qk_origins_place(const qk_history *histories, size_t targets, size_t least,
                            size_t steps);

typedef struct {
    const qk_history *history;
    const qk_origins *origins;
    size_t steps;
    size_t trained_rows; /* the series' first rows, on which the model may have been trained */
    double *past;        /* members x origins x origins->steps */
    double *next;        /* members x steps; NaN for a member that does not apply */
} qk_backtest;

static inline double *qk_backtest_past(const qk_backtest *backtest, size_t member, size_t origin)
{
    return backtest->past + (member * backtest->origins->count + origin) * backtest->origins->steps;
}

/* What followed an origin; NaN if it is missing or yet to come. */
static inline double qk_backtest_actual(const qk_backtest *backtest, size_t origin, size_t step)
{
    const size_t row = backtest->origins->rows[origin] + step - backtest->history->first;
    return row < backtest->history->count ? backtest->history->values[row] : NAN;
}

/* How many separate trials the origins amount to at a step from 0, as their errors overlap. */
double qk_backtest_trials(const qk_backtest *backtest, size_t step);

/* Runs the classical members, and leaves room for the model. Free `out` after a failure too. */
quark_status qk_backtest_run(qk_backtest *out, const qk_history *history, const qk_origins *origins,
                             size_t steps, const qk_forecast_inputs *inputs,
                             const qk_bounds *bounds, const quark_context *context,
                             quark_error *error);
void qk_backtest_free(qk_backtest *backtest);

#endif
