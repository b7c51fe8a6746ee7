#include "learn/readout/distances.h"

#include <math.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"

/* The mean squared distance between two points is twice their mean squared length. */
static double typical_distance(const qk_points *points)
{
    const double count = (double)points->count;
    const double root =
        count > 1 ? sqrt(2 * qk_mean(points->norms, points->count) * count / (count - 1)) : 0;
    return root > 0 && isfinite(root) ? root : 1;
}

quark_status qk_distances_restart(qk_distances *distances, size_t count, size_t width,
                                  quark_error *error)
{
    /* Whoever uses the distances needs a factor of the same size beside them. */
    const double numbers = (double)count * (2 * (double)count + (double)width);
    quark_status status = qk_algebra_check(numbers * sizeof(double), "the search for a kernel",
                                           "keep fewer windows with --last or --stride", error);
    if (status == QUARK_OK && !distances->squares)
        distances->squares = qk_alloc(qk_product(count, count), sizeof(double));
    if (status == QUARK_OK && !distances->squares)
        status = qk_no_memory(error);
    if (status == QUARK_OK && distances->points.width != width) {
        qk_points_free(&distances->points);
        status = qk_points_create(&distances->points, count, width, error);
    }
    distances->count = count;
    distances->points.count = 0;
    return status;
}

quark_status qk_distances_add(qk_distances *distances, const double *features, size_t rows,
                              const quark_context *context, quark_error *error)
{
    qk_points *points = &distances->points;
    const size_t first = points->count;
    const quark_status status = qk_features_check(features, rows * points->width, error);
    if (status != QUARK_OK)
        return status;
    points->count += rows;
    qk_points added = qk_points_slice(points, first, rows);
    if (first == 0) {
        qk_points_place_around_mean(&added, features);
        distances->typical = typical_distance(&added);
    } else {
        qk_points_place(&added, features, points->origin);
    }
    qk_points_gram(distances->squares, distances->count, first, points,
                   distances->products ? &(qk_kernel){0} : NULL, context);
    return QUARK_OK;
}

quark_status qk_distances_compute(qk_distances *out, const double *features, size_t count,
                                  size_t width, const quark_context *context, quark_error *error)
{
    *out = (qk_distances){0};
    quark_status status = qk_distances_restart(out, count, width, error);
    if (status == QUARK_OK)
        status = qk_distances_add(out, features, count, context, error);
    qk_points_free(&out->points);
    if (status != QUARK_OK)
        qk_distances_free(out);
    return status;
}

void qk_distances_free(qk_distances *distances)
{
    free(distances->squares);
    qk_points_free(&distances->points);
    *distances = (qk_distances){0};
}
