#include "run/diagnosis/sums.h"

#include <cblas.h>
#include <math.h>
#include <stdatomic.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"
#include "run/diagnosis/moments.h"

enum { LANES = QK_CIRCUIT_LANES, OUTCOMES = 1 << QK_CONE_BITS };

void qk_fit_totals_add(qk_fit_totals *to, const qk_fit_totals *from)
{
    for (size_t i = 0; i < sizeof *to / sizeof(double); i++)
        ((double *)to)[i] += ((const double *)from)[i];
}

bool qk_fit_totals_misfit(const qk_fit_totals *totals, double deviations)
{
    return totals->chi - totals->chi_mean > deviations * sqrt(totals->chi_variance);
}

typedef struct {
    qk_block_sums *sums;
    const qk_evidence *evidence;
    const qk_fit_pass *pass;
    atomic_bool failed;
} job;

/* Up to four samples of one block, fold and epoch. Spare lanes repeat the first, with no shots. */
typedef struct {
    const job *job;
    const qk_evidence_block *block;
    const qk_evidence_shape *shape;
    qk_block_sums *sums;
    qk_moments work;
    double *values;
    size_t count, outcomes;
    const qk_evidence_sample *samples[LANES];
    const double *angles[LANES];
    qk_double4 shots, weight;
    qk_double4 seen[OUTCOMES], exact[OUTCOMES];
    qk_double4 chances[2 * OUTCOMES]; /* as modelled; then seen - modelled */
} batch;

static double sum_of(const qk_double4 *lanes)
{
    return ((*lanes)[0] + (*lanes)[1]) + ((*lanes)[2] + (*lanes)[3]);
}

static void load(batch *b)
{
    const bool intended = b->job->pass->kind == QK_PASS_EXACT;
    for (size_t lane = 0; lane < LANES; lane++) {
        const qk_evidence_sample *sample = b->samples[lane < b->count ? lane : 0];
        b->angles[lane] = sample->numbers + (intended ? b->shape->angles : 0);
        b->shots[lane] = lane < b->count ? sample->shots : 0;
        b->weight[lane] = sample->origin.probe ? 0 : b->shots[lane] * (double)b->shape->stride;
        for (size_t set = 0; set < b->outcomes; set++) {
            b->seen[set][lane] = sample->numbers[b->block->place + set];
            b->exact[set][lane] = sample->numbers[b->block->place + b->outcomes + set];
        }
    }
}

static void add_errors(batch *b)
{
    qk_fit_totals *totals = &b->sums->totals;
    for (size_t set = 1; set < b->outcomes; set++)
        for (size_t lane = 0; lane < b->count && qk_moment_is_counted(set); lane++) {
            const double w = b->weight[lane], seen = b->seen[set][lane];
            const double modelled = b->work.moments[set][lane], exact = b->exact[set][lane];
            totals->weight += w;
            totals->error += w * (seen - exact) * (seen - exact);
            totals->left += w * (seen - modelled) * (seen - modelled);
            totals->modelled += w * (modelled - exact) * (modelled - exact);
            totals->noise += w * (1 - modelled * modelled) / b->shots[lane];
        }
}

/* Leaves in `chances` each outcome's weight, and its residual, both divided by its deviation. */
static void add_likelihood(batch *b)
{
    qk_fit_totals *totals = &b->sums->totals;
    const double outcomes = (double)b->outcomes;
    qk_double4 *residuals = b->chances + b->outcomes;
    for (size_t set = 0; set < b->outcomes; set++) {
        b->chances[set] = b->work.moments[set] / outcomes;
        residuals[set] = (b->seen[set] - b->work.moments[set]) / outcomes;
    }
    qk_walsh_lanes(b->chances, 2, b->block->cone.bit_count);
    totals->samples += (double)b->count;
    for (size_t lane = 0; lane < LANES; lane++) {
        const double n = b->shots[lane], least = fmin(1 / fmax(n, 1), 0.25 / outcomes);
        for (size_t i = 0; i < b->outcomes; i++) {
            const double p = fmax(b->chances[i][lane], 0), floored = p + least;
            const double scale = sqrt(n / floored), variance = p * (1 - p) / floored;
            const double residual = residuals[i][lane] * scale;
            if (n > 0) {
                totals->likelihood +=
                    n * (b->chances[i][lane] + residuals[i][lane] + least) * log(floored);
                totals->chi += residual * residual;
                totals->chi_mean += variance;
                totals->chi_variance += variance * (2 * p + 1 / n) / floored;
            }
            b->chances[i][lane] = scale / outcomes;
            residuals[i][lane] = residual;
        }
    }
}

QK_VECTORISED static void add_slopes(batch *b)
{
    const size_t terms = b->block->cone.term_count, epoch = b->samples[0]->origin.epoch;
    size_t counted[OUTCOMES], count = 0;
    for (size_t set = 1; set < b->outcomes; set++)
        if (qk_moment_is_counted(set))
            counted[count++] = set;
    for (size_t t = 0; t < terms; t++) {
        qk_double4 *slopes = b->work.slopes + t * b->outcomes;
        qk_double4 along = {0}, squared = {0}, score = {0};
        for (size_t k = 0; k < count; k++) {
            along += slopes[counted[k]] * (b->work.moments[counted[k]] - b->exact[counted[k]]);
            squared += slopes[counted[k]] * slopes[counted[k]];
        }
        along *= b->weight;
        squared *= b->weight;
        qk_walsh_lanes(slopes, 1, b->block->cone.bit_count);
        for (size_t i = 0; i < b->outcomes; i++) {
            slopes[i] *= b->chances[i];
            score += slopes[i] * b->chances[b->outcomes + i];
        }
        b->sums->contribution[t] += sum_of(&along);
        b->sums->curvature[t] += sum_of(&squared);
        b->sums->scores[epoch * terms + t] += sum_of(&score);
    }
    b->sums->shots[epoch] += sum_of(&b->shots);
    const int width = (int)(LANES * b->outcomes);
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasNoTrans, (int)terms, width, 1,
                (const double *)b->work.slopes, width, 1, b->sums->information, (int)terms);
}

static void add_gain(qk_remedy_gain *gain, const batch *b, const qk_double4 *mended)
{
    for (size_t lane = 0; lane < b->count; lane++) {
        double sum = 0;
        for (size_t set = 1; set < b->outcomes; set++) {
            const double before = b->seen[set][lane] - b->exact[set][lane];
            const double after = mended[set][lane] - b->exact[set][lane];
            sum +=
                qk_moment_is_counted(set) ? b->weight[lane] * (before * before - after * after) : 0;
        }
        gain->sum += sum;
        gain->squares += sum * sum;
    }
}

/* What was seen, with the fitted flips undone; and without what the coherent errors added. */
static void add_remedies(batch *b)
{
    const qk_cone *cone = &b->block->cone;
    qk_double4 mended[OUTCOMES];
    memcpy(mended, b->seen, sizeof mended);
    for (size_t bit = 0; bit < cone->bit_count; bit++) {
        const uint32_t *flips = cone->flips[bit];
        const double shift = b->values[flips[1]] - b->values[flips[0]];
        const double kept = 1 - b->values[flips[0]] - b->values[flips[1]] - 2 * b->values[flips[2]];
        for (size_t s = (size_t)1 << bit, i = s; i < b->outcomes && kept > 0.2; i = (i + 1) | s)
            mended[i] = (mended[i] - shift * mended[i - s]) / kept;
    }
    add_gain(&b->sums->totals.calibration, b, mended);

    for (size_t set = 0; set < b->outcomes; set++)
        mended[set] = b->seen[set] - b->work.moments[set];
    for (size_t t = 0; t < cone->term_count; t++) {
        const qk_fault_kind kind = b->job->evidence->model.terms[cone->terms[t]].kind;
        if (qk_fault_is_compensated(kind))
            b->values[t] = 0;
    }
    for (size_t lane = 0; lane < LANES; lane++)
        b->angles[lane] += b->shape->angles;
    qk_moments_evaluate(&b->work, b->angles, b->values, false);
    for (size_t set = 0; set < b->outcomes; set++)
        mended[set] += b->work.moments[set];
    add_gain(&b->sums->totals.compensation, b, mended);
}

static void add_batch(batch *b, size_t fold)
{
    const qk_fit_pass *pass = b->job->pass;
    const qk_cone *cone = &b->block->cone;
    const double *change =
        pass->drift.changes[pass->drift.later >> b->samples[0]->origin.epoch & 1];
    for (size_t t = 0; t < cone->term_count && pass->kind != QK_PASS_EXACT; t++)
        b->values[t] = pass->values[fold][cone->terms[t]] + (change ? change[cone->terms[t]] : 0);
    load(b);
    qk_moments_evaluate(&b->work, b->angles, b->values, pass->kind == QK_PASS_SLOPES);
    if (pass->kind == QK_PASS_EXACT) {
        for (size_t lane = 0; lane < b->count; lane++)
            for (size_t set = 0; set < b->outcomes; set++)
                b->samples[lane]->numbers[b->block->place + b->outcomes + set] =
                    b->work.moments[set][lane];
    } else {
        add_errors(b);
        add_likelihood(b);
    }
    if (pass->kind == QK_PASS_SLOPES)
        add_slopes(b);
    if (pass->kind == QK_PASS_REMEDIES)
        add_remedies(b);
    b->count = 0;
}

static bool clear_arrays(qk_block_sums *sums, size_t terms)
{
    free(sums->information);
    memset(sums->shots, 0, sizeof sums->shots);
    sums->information = qk_alloc(terms * (terms + QK_EPOCHS + 2), sizeof(double));
    if (!sums->information)
        return false;
    sums->scores = sums->information + terms * terms;
    sums->contribution = sums->scores + QK_EPOCHS * terms;
    sums->curvature = sums->contribution + terms;
    return true;
}

static void sum_block(size_t index, size_t thread, void *user)
{
    (void)thread;
    job *j = user;
    const size_t fold = index % QK_FOLDS;
    const bool slopes = j->pass->kind == QK_PASS_SLOPES;
    batch b = {.job = j, .block = &j->evidence->blocks[index / QK_FOLDS], .sums = &j->sums[index]};
    b.shape = &j->evidence->shapes[b.block->shape];
    b.outcomes = qk_block_outcomes(b.block);
    b.sums->totals = (qk_fit_totals){0};
    for (size_t i = 0; i < b.shape->count; i++) {
        const qk_evidence_sample *sample = &b.shape->samples[i];
        if ((sample->origin.fold + b.block->turn) % QK_FOLDS != fold)
            continue;
        if (!b.values && !((b.values = qk_alloc(b.block->cone.term_count, sizeof(double))) &&
                           qk_moments_create(&b.work, &b.block->cone, slopes) &&
                           (!slopes || clear_arrays(b.sums, b.block->cone.term_count)))) {
            j->failed = true;
            break;
        }
        if (b.count == LANES || (b.count && sample->origin.epoch != b.samples[0]->origin.epoch))
            add_batch(&b, fold);
        b.samples[b.count++] = sample;
    }
    if (b.count)
        add_batch(&b, fold);
    qk_moments_free(&b.work);
    free(b.values);
}

quark_status qk_sums_make(qk_block_sums *sums, const qk_evidence *evidence, const qk_fit_pass *pass,
                          const quark_context *context, quark_error *error)
{
    job j = {sums, evidence, pass, false};
    qk_parallel(evidence->block_count * QK_FOLDS, evidence->cost, sum_block, &j, context);
    return j.failed ? qk_no_memory(error) : qk_check_interrupt(context, error);
}

void qk_sums_free(qk_block_sums *sums, size_t blocks)
{
    for (size_t i = 0; sums && i < blocks * QK_FOLDS; i++)
        free(sums[i].information);
    free(sums);
}
