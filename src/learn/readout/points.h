/* Rows of features made ready for distances by BLAS: |a - b|^2 = |a|^2 + |b|^2 - 2 a.b. */
#ifndef QK_READOUT_POINTS_H
#define QK_READOUT_POINTS_H

#include "base/context.h"
#include "learn/readout/matern.h"

typedef struct {
    size_t count, width;
    double *origin; /* moving it to the mean keeps the three terms small */
    double *rows;   /* count x width, less the origin */
    double *norms;  /* their squared lengths */
    double blur;    /* added to every squared distance from these points to others */
} qk_points;

bool qk_all_finite(const double *values, size_t count);
quark_status qk_features_check(const double *features, size_t count, quark_error *error);
/* Exact if the values are all equal. */
double qk_mean(const double *values, size_t count);
/* NULL weights are all 1. */
double qk_weighted_mean(const double *values, const double *weights, size_t count);

/* Zeroed points. These two leave `out` zeroed on failure. */
quark_status qk_points_create(qk_points *out, size_t count, size_t width, quark_error *error);
/* The features, around their mean. */
quark_status qk_points_centre(qk_points *out, const double *features, size_t count, size_t width,
                              quark_error *error);
/* Fills `points` with that many features around `origin`. */
void qk_points_place(qk_points *points, const double *features, const double *origin);
void qk_points_place_around_mean(qk_points *points, const double *features);
void qk_points_measure(qk_points *points);
/* A view of at most `most` points from `first` on. It is not freed. */
qk_points qk_points_slice(const qk_points *points, size_t first, size_t most);
void qk_points_free(qk_points *points);

/* The work of the kernel between `count` rows and these points, for qk_parallel. */
double qk_points_operations(const qk_points *points, size_t count);
/* out[i * stride + j] = kernel(a_i, b_j), for points with one origin. Call it inside a qk_task. */
void qk_points_cross(double *out, size_t stride, const qk_points *a, const qk_points *b,
                     qk_kernel kernel);
/* The lower triangle of the Gram matrix, or of the squared distances if `kernel` is NULL, from row
 * `first` on. */
void qk_points_gram(double *out, size_t stride, size_t first, const qk_points *points,
                    const qk_kernel *kernel, const quark_context *context);

#endif
