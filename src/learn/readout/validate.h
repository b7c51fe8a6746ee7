/* Held-out predictions of kernel ridge regression, for many folds, targets and ridges at once. */
#ifndef QK_READOUT_VALIDATE_H
#define QK_READOUT_VALIDATE_H

#include "learn/readout/cholesky.h"
#include "learn/readout/distances.h"
#include "learn/readout/matern.h"

/* Trains on rows [0, train), with their mean label as the intercept, and predicts [begin, end). */
typedef struct {
    size_t train, begin, end;
} qk_fold;

typedef struct {
    const qk_distances *distances;
    const double *labels; /* targets x distances->count */
    size_t targets;
    const qk_fold *folds;
    size_t fold_count;
} qk_validation;

/* The rows that the folds predict, added up. */
size_t qk_validation_rows(const qk_validation *validation);

/* predictions: ridge_count x targets x qk_validation_rows, the folds back to back.
 *
 * The Cholesky factor of a leading block is the leading block of the factor, so each ridge costs
 * one factorisation, of the largest fold, and further folds and targets are nearly free. A ridge
 * too small for the matrix to factor is raised, as training raises it. */
quark_status qk_validate(double *predictions, const qk_validation *validation, qk_kernel kernel,
                         const double *ridges, size_t ridge_count, const quark_context *context,
                         quark_error *error);
/* The same, reduced to mean squared errors: ridge_count x targets x fold_count. */
quark_status qk_validate_mse(double *mse, const qk_validation *validation, qk_kernel kernel,
                             const double *ridges, size_t ridge_count, const quark_context *context,
                             quark_error *error);

/* The same, a fold at a time. The factor grows only as far as the folds ask, so a search that
 * stops after the early ones saves most of the work. Its memory serves one trial after another. */
typedef struct {
    qk_kernel kernel;
    qk_factor factor;
    qk_fold latest;      /* its kernel rows wait below the factor, for the next fold to train on */
    double *weights;     /* targets x factor.stride */
    double *kernel_rows; /* one for each thread */
    const quark_context *context;
} qk_validator;

/* Makes room for folds that train on so many rows. Free `out` in either case. */
quark_status qk_validator_open(qk_validator *out, size_t rows, size_t targets,
                               const quark_context *context, quark_error *error);
void qk_validator_free(qk_validator *validator);
/* Begins a trial. Within it, the labels may change between folds, but not the distances. */
void qk_validator_start(qk_validator *validator, qk_kernel kernel, double ridge);
/* Fills one fold's part of predictions: targets x qk_validation_rows. It reads no distance of a
 * row past the fold's. */
quark_status qk_validator_predict(double *predictions, qk_validator *validator,
                                  const qk_validation *validation, size_t index,
                                  quark_error *error);

#endif
