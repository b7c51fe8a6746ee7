/* The loss of a Matern 5/2 ridge regression on a batch, and its gradient.
 *
 * The first `fit` examples give the weights w = (K + ridge I)^-1 y, and the loss L is the logarithm
 * of the mean squared error of C w on the next `check`. With g = dL/d(C w) and
 * v = (K + ridge I)^-1 C' g: dL/dC = g w', dL/dK = -v w' and dL/dridge = -v . w. */
#ifndef QK_TRAINER_RIDGE_H
#define QK_TRAINER_RIDGE_H

#include "learn/trainer/batch.h"

typedef struct {
    const qk_batch_kernel *kernel;
    size_t fit, check, width, outputs;
    size_t size, columns, height; /* fit + check, fit and width + 1, rounded up for products */
    size_t stride;                /* between the kernel's rows */
    float *labels;                /* outputs x size; the caller fills them for each batch */
    float *residuals;             /* outputs x size, from `fit` on */
    float *weights;               /* 3 x outputs x size: w, -v, and w again */
    float *points, *norms, *sums; /* feature by feature */
    float *turned_points, *turned_sums; /* example by example */
    float *factor, *slopes;             /* of the kernel among the first `fit`: lower triangles */
    float *band, *band_slopes;          /* a few rows of the kernel of the others */
    bool linear;                        /* the caller may set it: the kernel is then 1 + a . b */
} qk_batch_ridge;

/* Zeroed, and aligned to cache lines. Release it with free. */
float *qk_floats_alloc(size_t count);

quark_status qk_ridge_create(qk_batch_ridge *out, size_t fit, size_t check, size_t width,
                             size_t outputs, quark_error *error);
void qk_ridge_free(qk_batch_ridge *ridge);

/* features: width x size, replaced by dL/dfeature. The distance is sqrt(5) |a - b| / xi, with each
 * feature times its weight. `logs` holds log ridge, log xi and the logarithms of the weights, and
 * `log_slopes` gets L's derivatives by them; if it is NULL, there is no gradient. Returns L, or NaN
 * if the matrix does not factor. Call it inside a qk_task. */
double qk_ridge_loss(const qk_batch_ridge *ridge, float *features, const double *logs,
                     double *log_slopes);

enum { QK_LOG_RIDGE, QK_LOG_XI, QK_LOG_WEIGHTS };

/* Where a descent of the first two starts, and the range that it must stay in. */
void qk_ridge_start(double *logs, double xi);
void qk_ridge_confine(double *logs);

#endif
