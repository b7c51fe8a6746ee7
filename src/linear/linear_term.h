/* Linear predictors of the raw window: two of the baselines, and the model's linear path. */
#ifndef QK_LINEAR_LINEAR_TERM_H
#define QK_LINEAR_LINEAR_TERM_H

#include "model/model.h"
#include "validation/cross_validation.h"

/* One predictor as each fold trained it, and as all the training windows did. */
typedef struct {
    qk_path path;
    size_t rows;     /* how many of a window's latest rows it reads */
    size_t size;     /* a window's values, and the intercept */
    double *weights; /* (1 + folds) x size; those from all the training windows come first */
} qk_path_fit;

/* The last value. The target must be an input. */
quark_status qk_path_repeat(qk_path_fit *out, const qk_problem *problem, quark_error *error);
/* Ridge regression, with the rows, the inputs and the ridge chosen by validation. `own_only` keeps
 * it to the target's own past, where that is an input. */
quark_status qk_path_regress(qk_path_fit *out, const qk_problem *problem, bool own_only,
                             quark_error *error);
void qk_path_fit_free(qk_path_fit *fit);

static inline const double *qk_path_of_fold(const qk_path_fit *fit, size_t fold)
{
    return fit->weights + (1 + fold) * fit->size;
}

/* What the weights leave of a window's label. NULL weights leave all of it. */
double qk_path_residual(const double *weights, const qk_windows *windows, size_t index);
/* The same for each window that the sample checks, with its fold's weights. */
void qk_path_misses(double *out, const qk_path_fit *fit, const qk_problem *problem,
                    const qk_sample *sample);

#endif
