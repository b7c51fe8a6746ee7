#include "learn/forecast/backtest.h"

#include "base/memory.h"
#include "learn/forecast/regressors.h"
#include "learn/readout/parallel.h"

/* An origin has at least FEWEST_ROWS before it. To bound the time, it looks USUAL_STEPS ahead, or a
 * season of up to MOST_STEPS, and the methods are estimated afresh only about ESTIMATES times. */
enum { FEWEST_ROWS = 6, USUAL_STEPS = 60, MOST_STEPS = 400, ESTIMATES = 4 };

qk_origins qk_origins_place(const qk_history *histories, size_t targets, size_t least, size_t steps)
{
    const size_t end = histories->first + histories->count;
    size_t first = 0, longest = USUAL_STEPS;
    for (const qk_history *history = histories; history < histories + targets; history++) {
        size_t rows = qk_max(qk_max(history->count / 2, least), FEWEST_ROWS);
        /* Two cycles of each season come first, where that leaves enough. */
        for (size_t s = 0; s < history->seasons.count; s++) {
            const size_t length = (size_t)history->seasons.lengths[s];
            if (2 * length + QK_FEWEST_ORIGINS <= history->count)
                rows = qk_max(rows, 2 * length);
            else if (length + length / 2 + 2 + QK_FEWEST_ORIGINS <= history->count)
                rows = qk_max(rows, length + length / 2 + 2);
            longest = qk_max(longest, qk_min(length, MOST_STEPS));
        }
        first = qk_max(first, history->first + rows);
    }
    qk_origins origins = {0};
    if (first + QK_FEWEST_ORIGINS > end)
        return origins;
    origins.count = qk_min(end - first, QK_MOST_ORIGINS);
    origins.steps = qk_min(qk_min(4 * steps, longest), end - first - QK_FEWEST_ORIGINS + 1);
    /* Steps of the golden ratio within equal stretches, so that no season keeps in step. */
    for (size_t i = 0; i < origins.count; i++) {
        const size_t from = first + i * (end - first) / origins.count;
        const size_t to = first + (i + 1) * (end - first) / origins.count;
        origins.rows[i] = from + (size_t)(fmod((double)i * 0.6180339887, 1) * (double)(to - from));
    }
    return origins;
}

double qk_backtest_trials(const qk_backtest *backtest, size_t step)
{
    const qk_history *history = backtest->history;
    const size_t span = history->first + history->count - backtest->origins->rows[0];
    return fmin((double)span / sqrt((double)step + 1), (double)backtest->origins->count);
}

typedef enum { SCALE_PLAIN, SCALE_LOG, SCALE_ROOT } scale;

typedef struct {
    qk_backtest *backtest;
    const qk_bounds *bounds;
    qk_regressors regressors;
    double *values;    /* the history on the present scale, less the regressors' effect */
    double *forecasts; /* methods x steps */
} classical;

/* Origin `index` of the backtest; the one after the last is the end of the history. */
static quark_status forecast_from(classical *c, qk_methods *methods, scale on, size_t index,
                                  quark_error *error)
{
    const qk_backtest *backtest = c->backtest;
    const qk_history *history = backtest->history;
    const qk_origins *origins = backtest->origins;
    const bool last = index == origins->count;
    const size_t origin = last ? history->first + history->count : origins->rows[index];
    const size_t steps = last ? backtest->steps : origins->steps;
    const bool estimate = last || index % qk_max(origins->count / ESTIMATES, 3) == 0;
    const quark_status status = qk_methods_forecast(
        c->forecasts, methods, c->values, origin - history->first, steps, estimate, error);
    for (size_t m = 0; m < QK_METHODS && status == QUARK_OK; m++) {
        const size_t member = 1 + m + (on == SCALE_PLAIN ? 0 : QK_METHODS);
        const double *from = c->forecasts + m * steps;
        double *to =
            last ? backtest->next + member * steps : qk_backtest_past(backtest, member, index);
        if (isnan(from[0]))
            continue;
        for (size_t step = 0; step < steps; step++)
            to[step] = on == SCALE_LOG    ? exp(fmin(from[step], 600))
                       : on == SCALE_ROOT ? pow(fmax(from[step], 0), 2)
                                          : from[step];
        qk_regressors_add(to, &c->regressors, origin, steps);
        for (size_t step = 0; step < steps; step++)
            to[step] = qk_bounds_clamp(c->bounds, to[step], step);
    }
    return status;
}

static quark_status run_scale(classical *c, scale on, const quark_context *context,
                              quark_error *error)
{
    const qk_history *history = c->backtest->history;
    const qk_origins *origins = c->backtest->origins;
    for (size_t row = 0; on != SCALE_PLAIN && row < history->count; row++)
        c->values[row] = on == SCALE_LOG ? log(c->values[row]) : sqrt(c->values[row]);
    qk_methods methods;
    qk_methods_init(&methods, &history->seasons, origins->rows[0] - history->first);
    quark_status status = QUARK_OK;
    for (size_t index = 0; index <= origins->count && status == QUARK_OK; index++) {
        status = forecast_from(c, &methods, on, index, error);
        if (status == QUARK_OK)
            status = qk_check_interrupt(context, error);
    }
    return status;
}

quark_status qk_backtest_run(qk_backtest *out, const qk_history *history, const qk_origins *origins,
                             size_t steps, const qk_forecast_inputs *inputs,
                             const qk_bounds *bounds, const quark_context *context,
                             quark_error *error)
{
    const size_t past = QK_MEMBERS * origins->count * origins->steps;
    const size_t size = past + QK_MEMBERS * steps;
    *out = (qk_backtest){history, origins, steps, .past = qk_alloc(size, sizeof(double))};
    classical c = {.backtest = out, .bounds = bounds};
    c.values =
        qk_alloc(history->count + QK_METHODS * qk_max(steps, origins->steps), sizeof *c.values);
    quark_status status = out->past && c.values
                              ? qk_regressors_fit(&c.regressors, inputs, history, error)
                              : qk_no_memory(error);
    double least = INFINITY;
    if (status == QUARK_OK) {
        out->next = out->past + past;
        c.forecasts = c.values + history->count;
        for (size_t i = 0; i < size; i++)
            out->past[i] = NAN;
        for (size_t row = 0; row < history->count; row++) {
            c.values[row] =
                history->filled[row] - qk_regressors_effect(&c.regressors, history->first + row);
            least = fmin(least, c.values[row]);
        }
        status = run_scale(&c, SCALE_PLAIN, context, error);
    }
    if (status == QUARK_OK && least >= 0)
        status = run_scale(&c, least > 0 ? SCALE_LOG : SCALE_ROOT, context, error);
    free(c.values);
    return status;
}

void qk_backtest_free(qk_backtest *backtest)
{
    free(backtest->past);
    *backtest = (qk_backtest){0};
}
