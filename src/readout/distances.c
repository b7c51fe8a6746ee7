#include "readout/distances.h"

#include <math.h>

#include "base/memory.h"
#include "readout/parallel.h"
#include "readout/points.h"

/* The mean squared distance between two points is twice their mean squared length. */
static double typical_distance(const qk_points *points)
{
    const double count = (double)points->count;
    const double root =
        count > 1 ? sqrt(2 * qk_mean(points->norms, points->count) * count / (count - 1)) : 0;
    return root > 0 && isfinite(root) ? root : 1;
}

quark_status qk_distances_compute(qk_distances *out, const double *features, size_t count,
                                  size_t width, const quark_context *context, quark_error *error)
{
    *out = (qk_distances){0};
    qk_points points = {0};
    /* Whoever uses the distances needs a factor of the same size beside them. */
    const double numbers = (double)count * (2 * (double)count + (double)width);
    quark_status status = qk_algebra_check(numbers * sizeof(double), "the search for a kernel",
                                           "keep fewer windows with --last or --stride", error);
    if (status == QUARK_OK)
        status = qk_points_centre(&points, features, count, width, error);
    if (status != QUARK_OK)
        return status;
    double *squares = qk_alloc(qk_product(count, count), sizeof *squares);
    if (squares) {
        qk_points_gram(squares, &points, NULL, context);
        *out = (qk_distances){count, squares, typical_distance(&points)};
    }
    qk_points_free(&points);
    return squares ? QUARK_OK : qk_no_memory(error);
}

void qk_distances_free(qk_distances *distances)
{
    free(distances->squares);
    *distances = (qk_distances){0};
}
