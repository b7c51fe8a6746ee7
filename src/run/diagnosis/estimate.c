#include "run/diagnosis/estimate.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/readout/parallel.h"

enum { MOST_STEPS = 10, MOST_HALVINGS = 4, MOST_RESCALINGS = 2, DRIFT_ROUNDS = 3 };

/* The chance that any term of a device without faults is taken for one. */
static const double LEVEL = 0.005;
/* A rate strays from its calibration by about this part, or by more on a device where all is a
 * little off; any term, by this part of a fault. */
static const double RATE_SPREAD = 0.25, RATE_SCATTER = 0.6, LEAST_SPREAD = 0.001;
/* A step that moves chi-squared by less than this leaves the slopes as they are. */
static const double SETTLED = 8;

typedef struct {
    qk_fault_estimate *out;
    const qk_evidence *evidence;
    const quark_context *context;
    size_t count;
    double threshold;
    double *at; /* where the sums were made */
} fitter;

/* The chi-squared on one degree of freedom that the largest of `tests` passes with chance LEVEL. */
static double threshold_for(double tests)
{
    const double twice = 2 * log(fmax(tests, 10) / LEVEL);
    return twice - log(twice * QK_PI / 2);
}

size_t qk_fault_scale(qk_fault_kind kind)
{
    return kind == QK_FAULT_RESET                                                ? 1
           : kind == QK_FAULT_DEPOLARIZING || kind == QK_FAULT_PAIR_DEPOLARIZING ? 2
           : kind == QK_FAULT_RELAXATION                                         ? 3
           : kind == QK_FAULT_DEPHASING                                          ? 4
                                                                                 : 0;
}

qk_fit_totals qk_sums_total(const qk_block_sums *sums, size_t blocks)
{
    qk_fit_totals total = {0};
    for (size_t i = 0; i < blocks * QK_FOLDS; i++)
        qk_fit_totals_add(&total, &sums[i].totals);
    return total;
}

/* Terms that a user would take for one cause. */
static size_t group_of(const qk_fault_term *term)
{
    const qk_fault_kind kind = term->kind;
    const size_t first = kind <= QK_FAULT_FLIP_BOTH                             ? QK_FAULT_FLIP_0
                         : kind == QK_FAULT_COUPLING_GAIN                       ? QK_FAULT_COUPLING
                         : kind >= QK_FAULT_RX_GAIN && kind <= QK_FAULT_RZ_GAIN ? kind - 3
                                                                                : kind;
    return (first * QK_MAX_DEVICE_QUBITS + term->a) * QK_MAX_DEVICE_QUBITS + term->b;
}

static void set_priors(qk_unknown *unknowns, const fitter *f, bool scattered)
{
    for (size_t t = 0; t < f->count; t++) {
        const qk_fault_term *term = &f->evidence->model.terms[t];
        const qk_fault_type *type = qk_fault_type_of(term->kind);
        const size_t scale = qk_fault_scale(term->kind);
        const double centre =
            fmin(term->compensated + f->out->scales[scale] * term->calibrated, type->most);
        const double spread = type->coherent ? scattered * type->scatter
                                             : (scattered ? RATE_SCATTER : RATE_SPREAD) * centre;
        unknowns[t] = (qk_unknown){.at = f->at[t],
                                   .centre = centre,
                                   .spread = hypot(spread, LEAST_SPREAD * term->fault),
                                   .fault = term->fault,
                                   .preference = type->preference,
                                   .least = type->coherent ? -INFINITY : 0,
                                   .group = group_of(term),
                                   .scale = scale,
                                   .calibrated = term->calibrated,
                                   .value = centre};
    }
}

static qk_regions_task task_for(const fitter *f, qk_unknown *unknowns, size_t held_out)
{
    return (qk_regions_task){f->evidence, &f->out->regions,          f->out->sums,
                             held_out,    .threshold = f->threshold, .unknowns = unknowns};
}

static void take_values(double *values, qk_unknown *unknowns, const fitter *f)
{
    for (size_t t = 0; t < f->count; t++) {
        const qk_fault_type *type = qk_fault_type_of(f->evidence->model.terms[t].kind);
        values[t] = unknowns[t].value =
            fmax(type->coherent ? -type->most : 0, fmin(unknowns[t].value, type->most));
    }
}

/* The common factors, by coordinate descent. Each is at least 0, with a prior of 1 +- 2. Returns
 * whether they moved by more than their errors, and leaves them as they are if not. */
static bool rescale(qk_fault_estimate *out, const qk_scale_sums *sums, bool may_move)
{
    const double prior = 0.25;
    double steps[QK_SCALES] = {0}, gain = 0;
    for (size_t i = 0; i < 100 * (size_t)QK_SCALES; i++) {
        const size_t k = i % QK_SCALES;
        const double information = fmax(sums->information[k][k], 0) + prior;
        double score = sums->scores[k] + prior * (1 - out->scales[k] - steps[k]);
        for (size_t m = 0; m < QK_SCALES; m++)
            score -= sums->information[k][m] * steps[m];
        const double step = fmax(score / information, -out->scales[k] - steps[k]);
        gain += step * (2 * score - step * information);
        steps[k] += step;
        out->scale_errors[k] = 1 / sqrt(information);
    }
    const bool moves = may_move && gain > 1 && isfinite(gain);
    for (size_t k = 0; k < QK_SCALES && moves; k++)
        out->scales[k] += steps[k];
    return moves;
}

/* Solves for the unknowns and their common factors in turn. At first no rate may be a fault for
 * being low, so that a calibration that is too high all over is scaled. */
static quark_status solve(fitter *f, double *change, bool first, quark_error *error)
{
    qk_fault_estimate *out = f->out;
    quark_status status = QUARK_OK;
    bool moved = true;
    for (size_t round = 0; moved && status == QUARK_OK; round++) {
        set_priors(out->unknowns, f, false);
        for (size_t t = 0; t < f->count && first; t++)
            if (out->unknowns[t].least == 0)
                out->unknowns[t].least = out->unknowns[t].centre;
        qk_regions_task task = task_for(f, out->unknowns, QK_FOLDS);
        status = qk_regions_solve(&task, f->context, error);
        *change = task.change;
        moved = rescale(out, &task.scales, round < MOST_RESCALINGS);
    }
    return status;
}

static quark_status sum_at(qk_block_sums *sums, const fitter *f, qk_pass_kind kind,
                           const double *values, quark_error *error)
{
    const qk_fit_pass pass = {kind, {values, values, values}, f->out->drift};
    return qk_sums_make(sums, f->evidence, &pass, f->context, error);
}

/* Gauss and Newton's method. A step that makes the counts much less likely is halved. Dropping a
 * fault may fairly lose half its threshold. */
static quark_status descend(fitter *f, quark_error *error)
{
    qk_fault_estimate *out = f->out;
    const size_t blocks = f->evidence->block_count;
    if (!out->drift.later)
        set_priors(out->unknowns, f, false);
    take_values(f->at, out->unknowns, f);
    quark_status status = sum_at(out->sums, f, QK_PASS_SLOPES, f->at, error);
    for (size_t step = 0; status == QUARK_OK; step++) {
        double change = 0;
        qk_progress(f->context, "Diagnosing", 1 - exp(-0.5 * (double)step));
        status = solve(f, &change, step == 0 && !out->drift.later, error);
        take_values(out->values, out->unknowns, f);
        if (status != QUARK_OK || (step > 0 && change < SETTLED) || step == MOST_STEPS)
            break;
        const double least = qk_sums_total(out->sums, blocks).likelihood -
                             2 * f->threshold * (double)out->regions.count;
        for (size_t halving = 0; halving <= MOST_HALVINGS && status == QUARK_OK; halving++) {
            for (size_t t = 0; t < f->count; t++)
                f->at[t] = halving ? (f->at[t] + out->unknowns[t].at) / 2 : out->values[t];
            status = sum_at(out->sums, f, QK_PASS_SLOPES, f->at, error);
            if (qk_sums_total(out->sums, blocks).likelihood > least)
                break;
        }
    }
    return status;
}

/* The largest score test of a term for a difference between the epochs of `later` and the others.
 * `room` is five arrays over the terms. The second over the third becomes the share of `later`. */
static double contrast(const fitter *f, uint32_t later, double *room)
{
    double *scores = room, *within = room + f->count, *whole = within + f->count;
    double *own = whole + f->count, *information = own + f->count, most = 0;
    for (size_t i = 0; i < 5 * f->count; i++)
        room[i] = 0;
    for (size_t b = 0; b < f->evidence->block_count; b++) {
        const qk_cone *cone = &f->evidence->blocks[b].cone;
        const qk_block_sums *folds = f->out->sums + b * QK_FOLDS;
        const double share = qk_block_contrast(own, folds, cone->term_count, later);
        for (size_t i = 0; i < cone->term_count; i++) {
            double diagonal = 0;
            for (size_t fold = 0; fold < QK_FOLDS; fold++)
                if (folds[fold].information)
                    diagonal += folds[fold].information[i * (cone->term_count + 1)];
            scores[cone->terms[i]] += own[i];
            information[cone->terms[i]] += share * (1 - share) * diagonal;
            within[cone->terms[i]] += share * diagonal;
            whole[cone->terms[i]] += diagonal;
            own[i] = 0;
        }
    }
    for (size_t t = 0; t < f->count; t++)
        most = fmax(most, scores[t] * scores[t] / (information[t] + 1));
    return most;
}

/* Of the epochs from some one on, and of each alone, those that differ most from the others. */
static uint32_t find_later(const fitter *f, double *room, double *threshold)
{
    uint32_t used = 0, best = 0;
    for (size_t i = 0; i < f->evidence->block_count * QK_FOLDS; i++)
        for (size_t epoch = 0; epoch < QK_EPOCHS; epoch++)
            used |= (uint32_t)(f->out->sums[i].shots[epoch] > 0) << epoch;
    *threshold = threshold_for(2.0 * __builtin_popcount(used) * (double)f->count);
    double most = *threshold;
    for (size_t i = 0; i < 2 * (size_t)QK_EPOCHS; i++) {
        const uint32_t later = used & (i < QK_EPOCHS ? UINT32_MAX << i : 1U << (i - QK_EPOCHS));
        if (!(used >> i % QK_EPOCHS & 1) || later == used)
            continue;
        const double evidence = contrast(f, later, room);
        if (evidence > most + 1e-6) {
            most = evidence;
            best = later;
        }
    }
    return best;
}

/* `shares` are each term's, of the later epochs. */
static quark_status solve_drift(fitter *f, qk_regions_task *task, const double *shares,
                                quark_error *error)
{
    qk_fault_estimate *out = f->out;
    double *const *changes = out->drift.changes;
    for (size_t t = 0; t < f->count; t++) {
        /* A term that changed is also off on average, so those faults come first. */
        const qk_unknown *mean = &out->unknowns[t];
        out->drifts[t] = (qk_unknown){.at = changes[1][t] - changes[0][t],
                                      .spread = LEAST_SPREAD * mean->fault,
                                      .fault = mean->fault,
                                      .preference = mean->preference - (mean->evidence > 0) * 12,
                                      .least = -INFINITY,
                                      .group = mean->group};
    }
    const quark_status status = qk_regions_solve(task, f->context, error);
    for (size_t t = 0; t < f->count; t++) {
        const double change = out->drifts[t].evidence > 0 ? out->drifts[t].value : 0;
        changes[0][t] = -shares[t] * change;
        changes[1][t] = (1 - shares[t]) * change;
    }
    return status;
}

/* The changes and the mean values are fitted in turn. */
static quark_status find_drift(fitter *f, quark_error *error)
{
    qk_fault_estimate *out = f->out;
    double *room = qk_alloc(5 * f->count, sizeof *room);
    if (!room)
        return qk_no_memory(error);
    qk_regions_task task = task_for(f, out->drifts, QK_FOLDS);
    task.later = find_later(f, room, &task.threshold);
    if (!task.later) {
        free(room);
        return QUARK_OK;
    }
    contrast(f, task.later, room);
    double *shares = room + f->count;
    out->drift = (qk_drift_shift){task.later, {room, room + 2 * f->count}};
    for (size_t t = 0; t < f->count; t++) {
        shares[t] /= fmax(room[2 * f->count + t], 1e-300);
        out->drift.changes[0][t] = out->drift.changes[1][t] = 0;
    }
    quark_status status = QUARK_OK;
    for (size_t round = 0; round < DRIFT_ROUNDS && status == QUARK_OK; round++) {
        status = solve_drift(f, &task, shares, error);
        if (status == QUARK_OK)
            status = descend(f, error);
    }
    return status;
}

/* Fills `sums` with each fold's totals under a fit to the others. `room` is for the folds' values.
 */
static quark_status cross_validate(qk_block_sums *sums, const fitter *f, bool scattered,
                                   qk_unknown *unknowns, double *room, quark_error *error)
{
    qk_fit_pass pass = {QK_PASS_REMEDIES, .drift = f->out->drift};
    quark_status status = QUARK_OK;
    for (size_t fold = 0; fold < QK_FOLDS && status == QUARK_OK; fold++) {
        set_priors(unknowns, f, scattered);
        qk_regions_task task = task_for(f, unknowns, fold);
        status = qk_regions_solve(&task, f->context, error);
        take_values(room + fold * f->count, unknowns, f);
        pass.values[fold] = room + fold * f->count;
    }
    return status == QUARK_OK ? qk_sums_make(sums, f->evidence, &pass, f->context, error) : status;
}

static bool can_judge(const fitter *f)
{
    double weights[2] = {0};
    for (size_t r = 0; r < f->out->regions.count; r++) {
        const qk_fit_region *region = &f->out->regions.regions[r];
        double weight = 0;
        unsigned folds = 0;
        for (size_t i = 0; i < region->block_count * QK_FOLDS; i++) {
            const qk_fit_totals *totals =
                &f->out->sums[region->blocks[i / QK_FOLDS] * QK_FOLDS + i % QK_FOLDS].totals;
            folds |= (unsigned)(totals->samples > 0) << i % QK_FOLDS;
            weight += totals->weight;
        }
        weights[__builtin_popcount(folds) > 1] += weight;
    }
    return weights[1] > 9 * weights[0];
}

static quark_status judge(fitter *f, quark_error *error)
{
    qk_fault_estimate *out = f->out;
    const size_t blocks = f->evidence->block_count;
    qk_unknown *unknowns = qk_alloc(f->count, sizeof *unknowns);
    double *room = qk_alloc(QK_FOLDS * f->count, sizeof *room);
    qk_block_sums *other = qk_alloc(blocks * QK_FOLDS, sizeof *other);
    quark_status status = unknowns && room && other ? QUARK_OK : qk_no_memory(error);
    out->judged = can_judge(f);
    if (status == QUARK_OK)
        status = cross_validate(out->held_out, f, false, unknowns, room, error);
    if (status == QUARK_OK)
        status = cross_validate(other, f, true, unknowns, room, error);
    const bool scattered = out->scattered =
        status == QUARK_OK &&
        qk_sums_total(other, blocks).likelihood > qk_sums_total(out->held_out, blocks).likelihood;
    if (scattered) {
        for (size_t i = 0; i < blocks * QK_FOLDS; i++)
            out->held_out[i] = other[i];
        set_priors(unknowns, f, true);
        qk_regions_task task = task_for(f, unknowns, QK_FOLDS);
        status = qk_regions_solve(&task, f->context, error);
    }
    if (scattered)
        take_values(out->values, unknowns, f);
    if (status == QUARK_OK)
        status = sum_at(out->sums, f, QK_PASS_TOTALS, out->values, error);
    free(unknowns);
    free(room);
    free(other);
    return status;
}

quark_status qk_faults_estimate(qk_fault_estimate *out, const qk_evidence *evidence,
                                const quark_context *context, quark_error *error)
{
    const size_t count = evidence->model.count, sums = evidence->block_count * QK_FOLDS;
    double bytes = 0;
    for (size_t b = 0; b < evidence->block_count; b++)
        bytes += QK_FOLDS * sizeof(double) * pow((double)evidence->blocks[b].cone.term_count, 2);
    quark_status status =
        qk_algebra_check(bytes, "diagnosing this run", "use a machine with more memory", error);
    if (status != QUARK_OK)
        return status;
    fitter f = {out,
                evidence,
                context,
                count,
                threshold_for((double)count),
                qk_alloc(count, sizeof(double))};
    *out = (qk_fault_estimate){.sums = qk_alloc(sums, sizeof(qk_block_sums)),
                               .unknowns = qk_alloc(count, sizeof(qk_unknown)),
                               .scales = {1, 1, 1, 1, 1},
                               .drifts = qk_alloc(count, sizeof(qk_unknown)),
                               .values = qk_alloc(count, sizeof(double)),
                               .held_out = qk_alloc(sums, sizeof(qk_block_sums))};
    if (!f.at || !out->sums || !out->unknowns || !out->drifts || !out->values || !out->held_out ||
        !qk_regions_make(&out->regions, evidence))
        status = qk_no_memory(error);
    if (status == QUARK_OK)
        status = descend(&f, error);
    if (status == QUARK_OK)
        status = find_drift(&f, error);
    if (status == QUARK_OK)
        status = judge(&f, error);
    if (status == QUARK_OK)
        qk_progress(context, "Diagnosing", 1);
    free(f.at);
    return status;
}

void qk_fault_estimate_free(qk_fault_estimate *estimate, const qk_evidence *evidence)
{
    qk_regions_free(&estimate->regions);
    qk_sums_free(estimate->sums, evidence->block_count);
    free(estimate->held_out);
    free(estimate->unknowns);
    free(estimate->drifts);
    free(estimate->drift.changes[0]);
    free(estimate->values);
    *estimate = (qk_fault_estimate){0};
}
