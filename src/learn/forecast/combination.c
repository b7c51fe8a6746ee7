/* A member's weight is prior x error^-power. The power grows with the number of trials, so a short
 * series gets nearly equal weights, which are hard to beat there, and a long one its best members.
 * No theory fixes the constants and priors here: they were set by trial on development series, and
 * bench/forecasts.py judges them on others. */
#include "learn/forecast/combination.h"

#include "base/memory.h"

/* A step's weights also draw on the steps within this factor of it. */
enum { NEIGHBOURHOOD = 4 };

static const double POWER_A_TRIAL = 0.3, MOST_POWER = 20;
/* A log error ratio beyond this counts at its own step alone: a model of chaos is far the best at
 * first, and no better than the mean later. */
static const double MOST_SHARED = 0.7;
/* The share of the weight that is trimmed from each end of the members' range. */
static const double TRIM = 0.3;
/* A model that was trained on an origin's future also knows that future's level and trend, so its
 * errors there count HINDSIGHT times. From few rows it learns an explosive trend by heart, and the
 * factor grows with the step, by the power FEW_ROWS / (FEW_ROWS + rows). */
static const double HINDSIGHT = 1.35, FEW_ROWS = 25;
/* The earliest origin weighs exp(-RECENCY) as much as the latest. */
static const double RECENCY = 2;

static double prior_of(size_t member)
{
    const qk_classical_method method = (qk_classical_method)((member - 1) % QK_METHODS);
    return member == 0                                     ? 2
           : method == QK_METHOD_AUTOREGRESSION_OF_CHANGES ? 1.5
           : method == QK_METHOD_AUTOREGRESSION            ? 0.5
           : method == QK_METHOD_SEASONAL_NAIVE            ? 0.25
           : method == QK_METHOD_MEAN                      ? 0.05
                                                           : 1;
}

static bool applies(const qk_backtest *backtest, size_t member)
{
    return !isnan(backtest->next[member * backtest->steps]);
}

/* Recent origins weigh more, and those where every member erred widely weigh less. */
static void weigh_origins(double *out, const qk_backtest *backtest)
{
    const qk_origins *origins = backtest->origins;
    double sizes[QK_MOST_ORIGINS], mean = 0;
    for (size_t o = 0; o < origins->count; o++) {
        double sum = 0, count = 0;
        for (size_t member = 0; member < QK_MEMBERS; member++)
            for (size_t step = 0; step < qk_min(origins->steps, NEIGHBOURHOOD); step++) {
                const double residual = qk_backtest_past(backtest, member, o)[step] -
                                        qk_backtest_actual(backtest, o, step);
                sum += isnan(residual) ? 0 : fabs(residual);
                count += !isnan(residual);
            }
        sizes[o] = count > 0 ? sum / count : 0;
        mean += sizes[o] / (double)origins->count;
    }
    for (size_t o = 0; o < origins->count; o++)
        out[o] = exp(RECENCY * ((double)o / (double)origins->count - 1)) /
                 (mean > 0 ? sqrt(sizes[o] / mean + 0.2) : 1);
}

/* out: steps x members, the logarithm of each mean absolute error over the best member's. */
static void compare_members(double *out, const qk_backtest *backtest)
{
    const qk_origins *origins = backtest->origins;
    const double rounding =
        1e-11 * fmax(fabs(backtest->history->least), fabs(backtest->history->most)) + 1e-300;
    double weights[QK_MOST_ORIGINS];
    weigh_origins(weights, backtest);
    for (size_t step = 0; step < origins->steps; step++, out += QK_MEMBERS) {
        const double hindsight =
            HINDSIGHT *
            pow((double)step + 1, FEW_ROWS / (FEW_ROWS + (double)backtest->trained_rows));
        double best = INFINITY;
        for (size_t member = 0; member < QK_MEMBERS; member++) {
            double sum = rounding;
            for (size_t o = 0; o < origins->count; o++) {
                const double actual = qk_backtest_actual(backtest, o, step);
                const bool seen = member == 0 && origins->rows[o] < backtest->trained_rows;
                if (!isnan(actual))
                    sum += (seen ? hindsight : 1) * weights[o] *
                           fabs(qk_backtest_past(backtest, member, o)[step] - actual);
            }
            out[member] = applies(backtest, member) && isfinite(sum) ? log(sum) : INFINITY;
            best = fmin(best, out[member]);
        }
        for (size_t member = 0; member < QK_MEMBERS; member++)
            out[member] -= best;
    }
}

static void weigh_members(double *out, const double *ratios, const qk_backtest *backtest,
                          size_t step)
{
    const size_t first = step / NEIGHBOURHOOD;
    const size_t end = qk_min(NEIGHBOURHOOD * (step + 1), backtest->origins->steps);
    const double power = fmin(POWER_A_TRIAL * qk_backtest_trials(backtest, step), MOST_POWER);
    double best = INFINITY, total = 0;
    for (size_t member = 0; member < QK_MEMBERS; member++) {
        out[member] = fmax(ratios[step * QK_MEMBERS + member] - MOST_SHARED, 0);
        for (size_t near = first; near < end; near++)
            out[member] +=
                fmin(ratios[near * QK_MEMBERS + member], MOST_SHARED) / (double)(end - first);
        best = fmin(best, out[member]);
    }
    for (size_t member = 0; member < QK_MEMBERS; member++)
        total += out[member] = prior_of(member) * exp(-power * (out[member] - best));
    for (size_t member = 0; member < QK_MEMBERS; member++)
        out[member] /= total;
}

/* The members' values lie `stride` apart. `parts` gets the weights that trimming leaves. */
static double trimmed_mean(double *parts, const double *values, size_t stride,
                           const double *weights)
{
    size_t order[QK_MEMBERS], count = 0;
    for (size_t member = 0; member < QK_MEMBERS; member++) {
        parts[member] = 0;
        if (!(weights[member] > 0))
            continue;
        size_t at = count++;
        for (; at > 0 && values[order[at - 1] * stride] > values[member * stride]; at--)
            order[at] = order[at - 1];
        order[at] = member;
    }
    double mean = 0, below = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t member = order[i];
        const double kept = fmin(below + weights[member], 1 - TRIM) - fmax(below, TRIM);
        below += weights[member];
        if (kept > 0)
            mean += (parts[member] = kept / (1 - 2 * TRIM)) * values[member * stride];
    }
    return mean;
}

quark_status qk_combine(double *out, double *past, qk_shares *shares, const qk_backtest *backtest,
                        quark_error *error)
{
    const qk_origins *origins = backtest->origins;
    double *ratios = qk_alloc(origins->steps, QK_MEMBERS * sizeof *ratios);
    if (!ratios)
        return qk_no_memory(error);
    compare_members(ratios, backtest);
    *shares = (qk_shares){0};
    /* Steps past the backtest's keep its last weights. */
    double weights[QK_MEMBERS] = {0}, parts[QK_MEMBERS];
    for (size_t step = 0; step < qk_max(backtest->steps, origins->steps); step++) {
        if (step < origins->steps)
            weigh_members(weights, ratios, backtest, step);
        for (size_t o = 0; step < origins->steps && o < origins->count; o++)
            past[o * origins->steps + step] =
                trimmed_mean(parts, qk_backtest_past(backtest, 0, o) + step,
                             origins->count * origins->steps, weights);
        if (step >= backtest->steps)
            continue;
        out[step] = trimmed_mean(parts, backtest->next + step, backtest->steps, weights);
        for (size_t member = 0; member < QK_MEMBERS; member++)
            *(member ? &shares->methods[(member - 1) % QK_METHODS] : &shares->model) +=
                parts[member] / (double)backtest->steps;
    }
    free(ratios);
    return QUARK_OK;
}
