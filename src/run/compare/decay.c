#include "run/compare/decay.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/model/model.h"

enum { FOLDS = 8, DEPTH_BINS = 32, NEWTON_STEPS = 8, SWEEPS = 200 };

/* Sums over the shots of one range of depths and one weight. x is exact, and y is measured. */
typedef struct {
    double xx, xy;
    double depth_xx;
} bin;

struct qk_decay_fit {
    const qk_bank *bank;
    size_t tiles, heaviest;
    size_t table; /* bins for one fold and tile: DEPTH_BINS x heaviest */
    qk_supports supports;
    double *sums;
    bin *bins; /* FOLDS x tiles x table, then one table of scratch */
    qk_decay prior, overall;
    qk_decay *rates; /* FOLDS x tiles */
    /* Of a wide bank: FOLDS x tiles x depths x supports. */
    size_t depths;
    bin *support_bins;
    double *gains;
};

/* Each of the first 16 depths has a bin, and the rest share one for each half octave. */
static size_t bin_of(size_t depth)
{
    return depth < 16 ? depth : qk_min(DEPTH_BINS - 1, 8 + (size_t)(2 * log2((double)depth)));
}

quark_status qk_decay_fit_create(qk_decay_fit **out, const qk_record *record, const qk_decay *prior,
                                 quark_error *error)
{
    const qk_bank *bank = &record->model->bank;
    const size_t heaviest = qk_heaviest(bank);
    qk_decay_fit *fit = *out = qk_alloc(1, sizeof *fit);
    if (!fit)
        return qk_no_memory(error);
    *fit = (qk_decay_fit){
        .bank = bank,
        .tiles = record->tiles,
        .heaviest = heaviest,
        .table = DEPTH_BINS * heaviest,
        .sums = qk_alloc(bank->pauli_count, sizeof(double)),
        .bins = qk_alloc(FOLDS * record->tiles + 1, DEPTH_BINS * heaviest * sizeof(bin)),
        .prior = *prior,
        .rates = qk_alloc(FOLDS * record->tiles, sizeof(qk_decay))};
    /* A dilation holds every depth at once, so only a loss for each qubit can be told. */
    if (record->scheme.dilation)
        fit->prior.rates[QK_DECAY_QUBIT_STEP] = fit->prior.rates[QK_DECAY_STEP] = 0;
    const quark_status status = fit->sums && fit->bins && fit->rates
                                    ? qk_supports_create(&fit->supports, bank, error)
                                    : qk_no_memory(error);
    if (status != QUARK_OK || !qk_bank_is_wide(bank))
        return status;
    fit->depths =
        1 + bin_of(qk_bank_is_ladder(bank) ? qk_ladder_deepest(&bank->ladder) : bank->window);
    fit->support_bins =
        qk_alloc(FOLDS * fit->tiles * fit->depths, fit->supports.count * sizeof(bin));
    fit->gains = qk_alloc(FOLDS * fit->tiles * fit->depths, fit->supports.count * sizeof(double));
    return fit->support_bins && fit->gains ? QUARK_OK : qk_no_memory(error);
}

void qk_decay_fit_free(qk_decay_fit *fit)
{
    if (!fit)
        return;
    qk_supports_free(&fit->supports);
    free(fit->sums);
    free(fit->bins);
    free(fit->rates);
    free(fit->support_bins);
    free(fit->gains);
    free(fit);
}

static size_t first_support_bin(const qk_decay_fit *fit, size_t window, const qk_batch *batch)
{
    return ((window % FOLDS * fit->tiles + batch->tile) * fit->depths +
            qk_min(bin_of(batch->depth), fit->depths - 1)) *
           fit->supports.count;
}

static void add_bin(bin *to, const bin *from)
{
    to->xx += from->xx;
    to->xy += from->xy;
    to->depth_xx += from->depth_xx;
}

void qk_decay_fit_add(qk_decay_fit *fit, const qk_measured *state, const qk_ideal *ideal)
{
    for (const qk_batch *b = state->batches; b < state->batches + state->batch_count; b++) {
        const size_t depth = b->depth;
        const double *exact =
            ideal->expectations + qk_cell_row(b->kind, b->depth) * fit->bank->pauli_count;
        bin *bins = fit->bins + (state->window % FOLDS * fit->tiles + b->tile) * fit->table +
                    bin_of(depth) * fit->heaviest;
        for (size_t i = b->first; i < b->first + b->count; i++) {
            const qk_cell_counts *reading = &state->shots.readings[i];
            qk_cell_counts_sums(fit->sums, NULL, &fit->supports, &state->shots, reading);
            for (size_t s = 0; s < fit->supports.count; s++) {
                const double x = exact[fit->supports.paulis[s]];
                const double xx = (double)reading->cell.shots * x * x;
                if (isnan(x))
                    continue;
                const bin more = {xx, x * fit->sums[s], (double)depth * xx};
                add_bin(&bins[fit->supports.items[s].weight - 1], &more);
                if (fit->support_bins)
                    add_bin(&fit->support_bins[first_support_bin(fit, state->window, b) + s],
                            &more);
            }
        }
    }
}

/* One Gauss-Newton step on sum (y - factor x)^2 + sum ((rate - prior) / deviation)^2, solved by
 * coordinate descent so that no rate turns negative. */
static void newton_step(qk_decay *decay, const qk_decay_fit *fit, const bin *table,
                        const qk_decay *prior, const double *deviations)
{
    double curvature[QK_DECAY_TERMS][QK_DECAY_TERMS] = {{0}};
    double gradient[QK_DECAY_TERMS];
    for (size_t i = 0; i < QK_DECAY_TERMS; i++) {
        curvature[i][i] = 1 / (deviations[i] * deviations[i]);
        gradient[i] = curvature[i][i] * (decay->rates[i] - prior->rates[i]);
    }
    for (size_t at = 0; at < fit->table; at++) {
        if (!(table[at].xx > 0))
            continue;
        const double depth = table[at].depth_xx / table[at].xx;
        const size_t weight = at % fit->heaviest + 1;
        const double exposure[QK_DECAY_TERMS] = {(double)weight, (double)weight * depth, depth};
        const double factor = qk_decay_factor(decay, depth, weight);
        for (size_t i = 0; i < QK_DECAY_TERMS; i++) {
            gradient[i] += exposure[i] * factor * (table[at].xy - factor * table[at].xx);
            for (size_t j = 0; j < QK_DECAY_TERMS; j++)
                curvature[i][j] += exposure[i] * exposure[j] * factor * factor * table[at].xx;
        }
    }
    for (size_t turn = 0; turn < SWEEPS * QK_DECAY_TERMS; turn++) {
        const size_t i = turn % QK_DECAY_TERMS;
        const double rate = fmin(2, fmax(0, decay->rates[i] - gradient[i] / curvature[i][i]));
        for (size_t j = 0; j < QK_DECAY_TERMS; j++)
            gradient[j] += curvature[j][i] * (rate - decay->rates[i]);
        decay->rates[i] = rate;
    }
}

/* Fits to every fold but `without`, on one tile or, given SIZE_MAX, on all. Each rate is expected
 * to lie within about `prior_width` times itself, plus a little, of the prior's. */
static qk_decay solve(qk_decay_fit *fit, size_t without, size_t tile, const qk_decay *prior,
                      double prior_width)
{
    static const double least[QK_DECAY_TERMS] = {0.03, 0.005, 0.005};
    bin *table = fit->bins + FOLDS * fit->tiles * fit->table;
    memset(table, 0, fit->table * sizeof *table);
    for (size_t part = 0; part < FOLDS * fit->tiles; part++) {
        if (part / fit->tiles == without || (tile != SIZE_MAX && part % fit->tiles != tile))
            continue;
        for (size_t at = 0; at < fit->table; at++)
            add_bin(&table[at], &fit->bins[part * fit->table + at]);
    }
    double deviations[QK_DECAY_TERMS];
    for (size_t i = 0; i < QK_DECAY_TERMS; i++)
        deviations[i] = prior_width * (prior->rates[i] + least[i]);
    qk_decay decay = *prior;
    for (size_t step = 0; step < NEWTON_STEPS; step++)
        newton_step(&decay, fit, table, prior, deviations);
    return decay;
}

/* A support's slope leans on its tile's, from which it is expected to differ by about a tenth. */
static void solve_gains(qk_decay_fit *fit, size_t fold)
{
    static const double prior_weight = 100;
    const size_t supports = fit->supports.count, size = fit->tiles * fit->depths * supports;
    for (size_t at = 0; at < size; at++) {
        bin sum = {0};
        for (size_t other = 0; other < FOLDS; other++)
            if (other != fold)
                add_bin(&sum, &fit->support_bins[other * size + at]);
        const double shared = qk_decay_factor(
            &fit->rates[fold * fit->tiles + at / supports / fit->depths],
            sum.xx > 0 ? sum.depth_xx / sum.xx : 0, fit->supports.items[at % supports].weight);
        const double own = (sum.xy + prior_weight * shared) / (sum.xx + prior_weight);
        fit->gains[fold * size + at] =
            own * QK_MOST_GAIN >= 1 ? fmax(shared, 1 / QK_MOST_GAIN) / own : 1;
    }
}

/* The chip's rates lean on the calibration, and each tile's lean on the chip's. */
void qk_decay_fit_solve(qk_decay_fit *fit)
{
    fit->overall = solve(fit, FOLDS, SIZE_MAX, &fit->prior, 1);
    for (size_t fold = 0; fold < FOLDS; fold++) {
        const qk_decay chip = solve(fit, fold, SIZE_MAX, &fit->prior, 1);
        for (size_t tile = 0; tile < fit->tiles; tile++)
            fit->rates[fold * fit->tiles + tile] =
                fit->tiles > 1 ? solve(fit, fold, tile, &chip, 0.3) : chip;
        if (fit->gains)
            solve_gains(fit, fold);
    }
}

const double *qk_decay_fit_gains(const qk_decay_fit *fit, size_t window, const qk_batch *batch)
{
    return fit->gains ? fit->gains + first_support_bin(fit, window, batch) : NULL;
}

const qk_decay *qk_decay_fit_for(const qk_decay_fit *fit, size_t window, size_t tile)
{
    return &fit->rates[window % FOLDS * fit->tiles + tile];
}

const qk_decay *qk_decay_fit_overall(const qk_decay_fit *fit)
{
    return &fit->overall;
}
