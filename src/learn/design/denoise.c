#include "learn/design/denoise.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "learn/readout/parallel.h"
#include "learn/readout/points.h"

/* With less signal than that, the strongest few are kept all the same. */
enum { FEWEST_KEPT = 3 };
enum { MOST_COMPONENTS = 64, SPARE_COMPONENTS = 8, POWER_STEPS = 4 };

/* What a more elaborate map must gain, in the log of the error. */
static const double MARGIN = 0.01;

qk_denoising qk_denoising_for(const qk_bank *bank, qk_denoising asked)
{
    const bool ladder = qk_bank_is_ladder(bank);
    if (asked != QK_DENOISINGS)
        return asked;
    if (bank->qubits > QK_MAX_STATE_QUBITS || (ladder && qk_bank_features(bank) > QK_MOST_DENOISED))
        return QK_DENOISE_COMPONENTS;
    return ladder ? QK_DENOISINGS : QK_DENOISE_NONE;
}

/* Its lower triangle. `rows` is scratch space as large as the features. */
static void covariance_of(double *out, double *rows, const double *features, size_t count,
                          size_t width)
{
    for (size_t j = 0; j < width; j++) {
        double mean = 0;
        for (size_t i = 0; i < count; i++)
            mean += features[i * width + j];
        for (size_t i = 0; i < count; i++)
            rows[i * width + j] = features[i * width + j] - mean / (double)count;
    }
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)width, (int)count,
                1 / (double)(count - 1), rows, (int)width, 0, out, (int)width);
}

/* A feature that never varies has no noise either, so the noise gets a floor. */
static void mean_noise(double *out, const qk_shot_noise *noise, size_t width)
{
    double trace = 0;
    for (size_t at = 0; at < width * width; at++)
        out[at] = noise->sums[at] / (double)qk_max(noise->states, 1);
    for (size_t j = 0; j < width; j++)
        trace += out[j * (width + 1)];
    for (size_t j = 0; j < width; j++)
        out[j * (width + 1)] += 1e-3 * trace / (double)width + 1e-14;
}

static double eigentask_scale(double s)
{
    return s * pow(1 + s, -1.25);
}

/* The measured features have the covariance C + N, so its eigenvalues against N are 1 + s. */
quark_status qk_eigentasks_find(qk_denoiser *out, const double *features, size_t count,
                                const qk_shot_noise *noise, quark_error *error)
{
    const size_t width = qk_bank_features(noise->bank);
    double *vectors = qk_alloc(width * (2 * width + 1 + count), sizeof *vectors);
    *out = (qk_denoiser){QK_DENOISE_EIGENTASKS, width, 0, qk_alloc(width * width, sizeof(double))};
    quark_status status = vectors && out->matrix ? QUARK_OK : qk_no_memory(error);
    if (status == QUARK_OK) {
        double *against = vectors + width * width, *values = against + width * width;
        covariance_of(vectors, values + width, features, count, width);
        mean_noise(against, noise, width);
        if (LAPACKE_dsygvd(LAPACK_COL_MAJOR, 1, 'V', 'U', (int)width, vectors, (int)width, against,
                           (int)width, values) != 0)
            status = qk_fail(error, QUARK_ERROR_NUMERIC,
                             "the eigentasks could not be found; use --denoising weights");
        for (size_t k = width;
             status == QUARK_OK && k-- > 0 && (values[k] > 2 || out->kept < FEWEST_KEPT);
             out->kept++) {
            const double s = fmax(values[k] - 1, 0.1), scale = eigentask_scale(s);
            for (size_t j = 0; j < width; j++)
                out->matrix[out->kept * width + j] = scale * vectors[k * width + j];
        }
    }
    free(vectors);
    if (status != QUARK_OK)
        qk_denoiser_free(out);
    return status;
}

/* Subspace iteration (Halko, Martinsson and Tropp, arXiv:0909.4061): the rows of `axes` become the
 * leading eigenvectors of the points' covariance, and `values` their eigenvalues. */
static quark_status find_axes(double *axes, double *values, size_t count, const qk_points *points,
                              quark_error *error)
{
    const int k = (int)count, n = (int)points->count, width = (int)points->width;
    double *scores = qk_alloc(count, points->count * sizeof *scores);
    if (!scores)
        return qk_no_memory(error);
    qk_rng rng = qk_rng_stream(0, "components", 0);
    for (size_t at = 0; at < count * points->width; at++)
        axes[at] = qk_rng_normal(&rng);
    int failed = 0;
    for (int step = 0; step < POWER_STEPS && !failed; step++) {
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, k, n, width, 1.0 / n, axes, width,
                    points->rows, width, 0, scores, n);
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, k, width, n, 1, scores, n,
                    points->rows, width, 0, axes, width);
        failed = LAPACKE_dgesvd(LAPACK_COL_MAJOR, 'O', 'N', width, k, axes, width, values, NULL, 1,
                                NULL, 1, scores);
    }
    free(scores);
    return failed ? qk_fail(error, QUARK_ERROR_NUMERIC,
                            "the principal components could not be found; use --denoising none")
                  : QUARK_OK;
}

/* White noise of variance v gives eigenvalues up to v (1 + sqrt(width / count))^2 (Marchenko and
 * Pastur), and v is the mean of those that were not found. Components above that edge are kept. */
static quark_status find_components(qk_denoiser *out, const double *features, size_t count,
                                    size_t width, quark_error *error)
{
    const size_t sought = qk_min(MOST_COMPONENTS + SPARE_COMPONENTS, qk_min(count, width));
    double values[MOST_COMPONENTS + SPARE_COMPONENTS];
    qk_points points = {0};
    *out = (qk_denoiser){QK_DENOISE_COMPONENTS, width, 0, qk_alloc(sought, width * sizeof(double))};
    quark_status status = out->matrix ? qk_points_centre(&points, features, count, width, error)
                                      : qk_no_memory(error);
    if (status == QUARK_OK)
        status = find_axes(out->matrix, values, sought, &points, error);
    if (status == QUARK_OK) {
        double rest = qk_mean(points.norms, count);
        for (size_t k = 0; k < sought; k++)
            rest -= values[k];
        const double noise = fmax(rest, 0) / (double)qk_max(width - sought, 1) * (double)count /
                             (double)qk_max(count - sought, 1);
        const double edge = noise * pow(1 + sqrt((double)width / (double)count), 2);
        for (; out->kept < qk_min(sought, MOST_COMPONENTS) &&
               (values[out->kept] > edge || out->kept < FEWEST_KEPT);
             out->kept++) {
            const double s =
                fmax(values[out->kept] / fmax(edge, 1e-9 * values[0] + 1e-300) - 1, 0.1);
            cblas_dscal((int)width, eigentask_scale(s), out->matrix + out->kept * width, 1);
        }
    }
    qk_points_free(&points);
    return status;
}

/* The set as its eigentasks or components if that is the kind, else as it is. `rows` is to be
 * freed. */
static quark_status transform(qk_labelled_features *set, double **rows, qk_denoiser *map,
                              size_t count, const qk_shot_noise *noise, qk_denoising kind,
                              quark_error *error)
{
    if (kind < QK_DENOISE_EIGENTASKS)
        return QUARK_OK;
    const quark_status status = kind == QK_DENOISE_COMPONENTS
                                    ? find_components(map, set->features, count, set->width, error)
                                    : qk_eigentasks_find(map, set->features, count, noise, error);
    if (status != QUARK_OK)
        return status;
    if (!(*rows = qk_alloc(set->count * map->kept, sizeof **rows)))
        return qk_no_memory(error);
    qk_denoiser_apply(*rows, map, set->features, set->count);
    set->features = *rows;
    set->width = map->kept;
    return QUARK_OK;
}

quark_status qk_denoising_validate(qk_errors *out, const qk_labelled_features *set,
                                   const qk_shot_noise *noise, qk_denoising kind, uint64_t seed,
                                   quark_error *error)
{
    qk_labelled_features mapped = *set;
    qk_denoiser map = {0};
    double *rows = NULL;
    quark_status status = transform(
        &mapped, &rows, &map, qk_validation_start(set->count, set->overlap), noise, kind, error);
    if (status == QUARK_OK)
        status = qk_metric_validate(out, &mapped, kind != QK_DENOISE_NONE, seed, error);
    free(rows);
    qk_denoiser_free(&map);
    return status;
}

typedef struct {
    qk_denoiser *out;
    const qk_labelled_features *set;
    const qk_shot_noise *noise;
    qk_denoising kind;
    uint64_t seed;
    double scores[QK_DENOISINGS];
    quark_status statuses[QK_DENOISINGS];
    quark_error errors[QK_DENOISINGS];
} learning;

static void score_kind(size_t index, size_t thread, void *user)
{
    (void)thread;
    learning *l = user;
    qk_errors errors = {0};
    l->statuses[index] = qk_denoising_validate(&errors, l->set, l->noise, (qk_denoising)index,
                                               l->seed, &l->errors[index]);
    l->scores[index] = qk_errors_score(errors, 0, 1) + MARGIN * (double)index;
}

static double column_variance(const qk_labelled_features *set, size_t column)
{
    double mean = 0, variance = 0;
    for (size_t i = 0; i < set->count; i++)
        mean += set->features[i * set->width + column] / (double)set->count;
    for (size_t i = 0; i < set->count; i++)
        variance += pow(set->features[i * set->width + column] - mean, 2) / (double)set->count;
    return variance;
}

static void apply_weights(const learning *l, const qk_labelled_features *mapped,
                          const double *weights)
{
    const size_t width = l->set->width;
    double before = 0, after = 0;
    for (size_t j = 0; j < width; j++)
        before += column_variance(l->set, j);
    for (size_t k = 0; k < mapped->width; k++)
        after += weights[k] * weights[k] * column_variance(mapped, k);
    const double scale = after > 0 && before > 0 ? sqrt(before / after) : 1;
    for (size_t at = 0; at < mapped->width * width; at++)
        l->out->matrix[at] *= scale * weights[at / width];
}

static void learn_map(size_t index, size_t thread, void *user)
{
    (void)index, (void)thread;
    learning *l = user;
    quark_error *error = l->errors;
    const size_t width = l->set->width;
    qk_labelled_features mapped = *l->set;
    double *rows = NULL, *weights = qk_alloc(width, sizeof *weights);
    if (l->kind == QK_DENOISE_WEIGHTS)
        *l->out = (qk_denoiser){l->kind, width, width, qk_alloc(width * width, sizeof(double))};
    for (size_t j = 0; l->out->matrix && j < width; j++)
        l->out->matrix[j * (width + 1)] = 1;
    quark_status status = transform(&mapped, &rows, l->out, mapped.count, l->noise, l->kind, error);
    if (status == QUARK_OK)
        status = weights && l->out->matrix ? qk_metric_learn(weights, &mapped, l->seed, error)
                                           : qk_no_memory(error);
    if (status == QUARK_OK)
        apply_weights(l, &mapped, weights);
    l->statuses[0] = status;
    free(rows);
    free(weights);
}

static quark_status first_failure(const learning *l, quark_error *error)
{
    for (size_t i = 0; i < QK_DENOISINGS; i++)
        if (l->statuses[i] != QUARK_OK)
            return qk_fail(error, l->statuses[i], "%s", l->errors[i].message);
    return QUARK_OK;
}

quark_status qk_denoiser_learn(qk_denoiser *out, const qk_labelled_features *set,
                               const qk_shot_noise *noise, qk_denoising kind, uint64_t seed,
                               const quark_context *context, quark_error *error)
{
    *out = (qk_denoiser){0};
    learning l = {out, set, noise, kind, .seed = seed};
    if (kind == QK_DENOISE_EIGENTASKS && !noise)
        return qk_bad_input(error, "eigentasks part the signal from shot noise, and these features "
                                   "have none; give --window-shots, or another --denoising");
    if (kind == QK_DENOISINGS) {
        const size_t kinds = noise ? QK_DENOISE_COMPONENTS : QK_DENOISE_EIGENTASKS;
        qk_parallel(kinds, 1e9, score_kind, &l, context);
        qk_ranks_agree(l.scores, kinds, context);
        l.kind = QK_DENOISE_NONE;
        for (qk_denoising other = 1; other < kinds; other++)
            l.kind = l.scores[other] < l.scores[l.kind] ? other : l.kind;
    }
    quark_status status = first_failure(&l, error);
    if (status == QUARK_OK)
        status = qk_check_interrupt(context, error);
    if (status != QUARK_OK || l.kind == QK_DENOISE_NONE)
        return status;
    qk_parallel(1, 0, learn_map, &l, context);
    if ((status = first_failure(&l, error)) != QUARK_OK) {
        qk_denoiser_free(out);
        return status;
    }
    double kept = (double)out->kept;
    qk_ranks_agree(&kept, 1, context);
    out->kept = (size_t)kept;
    qk_ranks_agree(out->matrix, out->kept * out->width, context);
    return QUARK_OK;
}
