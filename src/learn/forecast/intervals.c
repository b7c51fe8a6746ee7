/* An error is (a size for its step) x (the prediction)^power x (a shape that nearby steps share).
 */
#include "learn/forecast/intervals.h"

#include "base/memory.h"
#include "base/sort.h"
#include "learn/readout/points.h"

/* One step has few errors, so it pools those of up to POOLED_STEPS steps within this factor of it.
 */
enum { NEIGHBOURHOOD = 4, POOLED_STEPS = 16 };

/* With few trials the errors' size is itself unsure, which lengthens the tail, as in Student's
 * distribution. This gave each level its coverage on the development half of bench/forecasts.py. */
static const double TAIL_DOUBT = 2;

typedef struct {
    const qk_backtest *backtest;
    const double *past;
    double mean; /* of the history */
    double power;
} error_model;

static double unit_at(const error_model *model, double prediction)
{
    return model->power > 0 ? pow(fmax(prediction / model->mean, 0.05), model->power) : 1;
}

static double prediction_at(const error_model *model, size_t origin, size_t step)
{
    return model->past[origin * model->backtest->origins->steps + step];
}

/* NaN where nothing is known to have followed. */
static double error_at(const error_model *model, size_t origin, size_t step)
{
    const double prediction = prediction_at(model, origin, step);
    return fabs(qk_backtest_actual(model->backtest, origin, step) - prediction) /
           unit_at(model, prediction);
}

static double size_at(const error_model *model, size_t step)
{
    double sum = 0, count = 0;
    for (size_t o = 0; o < model->backtest->origins->count; o++) {
        const double size = error_at(model, o, step);
        sum += isnan(size) ? 0 : size;
        count += !isnan(size);
    }
    return count > 0 ? sum / count : 0;
}

/* Laplace's, for each error, less a constant. */
static double log_likelihood(const error_model *model)
{
    const qk_origins *origins = model->backtest->origins;
    double sum = 0, count = 0;
    for (size_t step = 0; step < qk_min(origins->steps, NEIGHBOURHOOD); step++) {
        const double size = size_at(model, step) + 1e-300;
        for (size_t o = 0; o < origins->count; o++)
            if (!isnan(error_at(model, o, step))) {
                sum -= log(size) + log(unit_at(model, prediction_at(model, o, step)));
                count++;
            }
    }
    return count > 0 ? sum / count : 0;
}

static void choose_power(error_model *model)
{
    const bool positive = model->backtest->history->least >= 0 && model->mean > 0;
    const double plain = log_likelihood(model);
    model->power = positive ? 0.5 : 0;
    const double root = log_likelihood(model);
    model->power = positive ? 1 : 0;
    const double full = log_likelihood(model);
    model->power = fmax(root, full) < plain + 0.002 ? 0 : root > full ? 0.5 : 1;
}

/* The `level` quantile of errors over their step's size. Past what the sample shows, the tail is
 * taken to be exponential. */
static double shape_at(const error_model *model, size_t step, double level)
{
    const qk_origins *origins = model->backtest->origins;
    const size_t first = step / NEIGHBOURHOOD;
    const size_t span = qk_min(NEIGHBOURHOOD * (step + 1), origins->steps) - first;
    const size_t pooled = qk_min(span, POOLED_STEPS);
    double shapes[POOLED_STEPS * QK_MOST_ORIGINS];
    size_t count = 0;
    for (size_t i = 0; i < pooled; i++) {
        const size_t near = first + i * span / pooled;
        const double size = size_at(model, near);
        for (size_t o = 0; o < origins->count; o++)
            if (!isnan(shapes[count] = error_at(model, o, near) / size))
                count++;
    }
    if (count == 0)
        return 0;
    qk_sort_numbers(shapes, count);
    const double shown = fmin(level, fmax(0.95, 1 - 1 / qk_backtest_trials(model->backtest, step)));
    const double quantile = shapes[(size_t)(shown * (double)count)];
    /* Rare large errors leave most of the others near 0. */
    return fmax(quantile, shown * shown) * log1p(-level) / log1p(-shown);
}

/* The nearest ascending values, by pooling adjacent violators. */
static void make_ascending(double *values, size_t count)
{
    for (size_t end = 1; end < count; end++) {
        size_t first = end;
        double sum = values[end];
        while (first > 0 && values[first - 1] > sum / (double)(end - first + 1))
            sum += values[--first];
        for (size_t i = first; i <= end; i++)
            values[i] = sum / (double)(end - first + 1);
    }
}

bool qk_intervals_estimate(double *out, const double *forecast, const double *past,
                           const qk_backtest *backtest, double level)
{
    const qk_history *history = backtest->history;
    error_model model = {backtest, past, qk_mean(history->filled, history->count), 0};
    choose_power(&model);
    const size_t tested = qk_min(backtest->origins->steps, backtest->steps);
    for (size_t step = 0; step < tested; step++)
        out[step] = (1 - TAIL_DOUBT * log1p(-level) / qk_backtest_trials(backtest, step)) *
                    size_at(&model, step) * shape_at(&model, step, level);
    make_ascending(out, tested);
    /* Further on, widths keep growing by the power of the step that the last half showed. */
    const size_t middle = (tested + 1) / 2;
    const double shown =
        log(out[tested - 1] / out[middle - 1]) / log((double)tested / (double)middle);
    const double growth = fmin(fmax(shown, tested < 8 ? 0.35 : 0), 0.75);
    for (size_t step = tested; step < backtest->steps; step++)
        out[step] = out[tested - 1] * pow((double)(step + 1) / (double)tested, growth);
    for (size_t step = 0; step < backtest->steps; step++)
        out[step] *= unit_at(&model, forecast[step]);
    return model.power > 0;
}
