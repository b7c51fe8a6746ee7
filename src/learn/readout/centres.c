/* With L L' the centres' Gram matrix, they leave 1 - |L^-1 k|^2 of the kernel's variance at a point
 * unexplained. That acts as more noise, whose variance the ridge stands for, and the error grows
 * by up to about half its share of the ridge. Each round draws further centres in proportion to it
 * (Deshpande et al., Theory of Computing 2, 2006), which finds the rare events. */
#include "learn/readout/centres.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "learn/readout/parallel.h"

enum { FIRST_ROUND = 250, BAND = 128 };

static const double ALLOWED_SHARE = 0.04;
/* A smaller variance is lost in rounding. */
static const double LEAST_VARIANCE = 1e-11;

typedef struct {
    const qk_readout *readout;
    const qk_points *points;
    double *factor;
    double *mapped;      /* BAND x centres for each thread */
    double *unexplained; /* at each point */
} selection;

static void measure_band(size_t index, size_t thread, void *user)
{
    const selection *s = user;
    const qk_points *centres = &s->readout->centres,
                    band = qk_points_slice(s->points, index * BAND, BAND);
    const int size = (int)centres->count;
    double *mapped = s->mapped + thread * BAND * centres->count;
    qk_points_cross(mapped, centres->count, &band, centres,
                    (qk_kernel){s->readout->matern, s->readout->xi});
    cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, (int)band.count,
                size, 1, s->factor, size, mapped, size);
    for (size_t i = 0; i < band.count; i++, mapped += size)
        s->unexplained[index * BAND + i] =
            fmax(1 - cblas_ddot(size, mapped, 1, mapped, 1), LEAST_VARIANCE);
}

static quark_status measure(selection *s, const quark_context *context, quark_error *error)
{
    const qk_symmetric gram = qk_readout_gram(s->readout);
    const size_t count = s->points->count;
    double jitter = 0;
    const quark_status status = qk_cholesky(s->factor, &jitter, &gram, context, error);
    if (status != QUARK_OK)
        return status;
    qk_parallel(qk_tiles(count, BAND), (double)(count * gram.size * gram.size), measure_band, s,
                context);
    qk_ranks_agree(s->unexplained, count, context);
    return QUARK_OK;
}

/* At most `count` more, at even steps through the summed variance, and none twice. */
static void add_centres(qk_points *centres, const selection *s, size_t count, qk_rng *rng)
{
    const qk_points *points = s->points;
    const double step =
        qk_mean(s->unexplained, points->count) * (double)points->count / (double)count;
    double left = step * qk_rng_uniform(rng);
    for (size_t i = 0; i < points->count && count > 0; i++) {
        if ((left -= s->unexplained[i]) >= 0)
            continue;
        left += step * ceil(-left / step);
        memcpy(centres->rows + centres->count * points->width, points->rows + i * points->width,
               points->width * sizeof(double));
        centres->norms[centres->count++] = points->norms[i];
        count--;
    }
}

quark_status qk_centres_select(qk_readout *readout, const qk_points *points,
                               const qk_readout_recipe *recipe, size_t most,
                               const quark_context *context, quark_error *error)
{
    qk_points *centres = &readout->centres;
    selection s = {readout, points, qk_alloc(most * most, sizeof(double)),
                   qk_alloc(qk_parallel_threads(context) * BAND * most, sizeof(double)),
                   qk_alloc(points->count, sizeof(double))};
    quark_status status = s.factor && s.mapped && s.unexplained
                              ? qk_points_create(centres, most, points->width, error)
                              : qk_no_memory(error);
    if (status == QUARK_OK)
        memcpy(centres->origin, points->origin, points->width * sizeof(double));
    for (size_t i = 0; status == QUARK_OK && i < points->count; i++)
        s.unexplained[i] = 1;
    centres->count = 0;
    qk_rng rng = qk_rng_stream(recipe->seed, "centres", 1);
    const double allowed = ALLOWED_SHARE * recipe->ridge;
    double mean = 1;
    for (size_t size = FIRST_ROUND;
         status == QUARK_OK && mean > allowed && allowed > LEAST_VARIANCE; size *= 2) {
        add_centres(centres, &s, size - centres->count, &rng);
        const double before = mean;
        if ((status = measure(&s, context, error)) != QUARK_OK)
            break;
        mean = qk_mean(s.unexplained, points->count);
        if (size == FIRST_ROUND || mean <= allowed)
            continue;
        /* It falls as a power of the centres. The last round would cost the most, and is foreseen.
         */
        const double needed = mean < before
                                  ? (double)size * pow(2, log(mean / allowed) / log(before / mean))
                                  : INFINITY;
        if (needed > (double)most * (4 * size <= most ? 2 : 1))
            break;
        if (needed <= 2 * (double)size || 4 * size > most) {
            add_centres(centres, &s, (size_t)ceil(needed) - centres->count, &rng);
            mean = allowed;
        }
    }
    if (status != QUARK_OK || mean > allowed)
        qk_points_free(centres);
    free(s.factor);
    free(s.mapped);
    free(s.unexplained);
    return status;
}
