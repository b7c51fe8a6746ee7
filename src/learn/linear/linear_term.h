/* Linear predictors of the raw window: two of the baselines, and the model's linear term. */
#ifndef QK_LINEAR_LINEAR_TERM_H
#define QK_LINEAR_LINEAR_TERM_H

#include "learn/model/model.h"
#include "learn/validation/cross_validation.h"

/* One predictor as each fold trained it, and as all the training windows did. */
typedef struct {
    qk_linear_term term;
    size_t rows;     /* how many of a window's latest rows it reads */
    size_t size;     /* a window's values, and the intercept */
    double *weights; /* (1 + folds) x size; those from all the training windows come first */
} qk_linear_term_fit;

/* The last value. The target must be an input. */
quark_status qk_linear_term_repeat(qk_linear_term_fit *out, const qk_cross_validation *cv,
                                   quark_error *error);
/* Ridge regression, with the rows, the inputs and the ridge chosen by validation. `own_only` keeps
 * it to the target's own past, where that is an input. */
quark_status qk_linear_term_regress(qk_linear_term_fit *out, const qk_cross_validation *cv,
                                    bool own_only, quark_error *error);
void qk_linear_term_fit_free(qk_linear_term_fit *fit);

static inline const double *qk_linear_term_of_fold(const qk_linear_term_fit *fit, size_t fold)
{
    return fit->weights + (1 + fold) * fit->size;
}

/* What the weights leave of a window's label. NULL weights leave all of it. */
double qk_linear_term_residual(const double *weights, const qk_windows *windows, size_t index);
/* The same for each window that the sample checks, with its fold's weights. */
void qk_linear_term_residuals(double *out, const qk_linear_term_fit *fit,
                              const qk_cross_validation *cv, const qk_sample *sample);

#endif
