/* How well a kernel regression does on given features, with its length scale, its ridge and perhaps
 * a weight for each feature found by descent. This takes some tens of milliseconds. */
#ifndef QK_DESIGN_METRIC_H
#define QK_DESIGN_METRIC_H

#include "base/error.h"

/* At least 4 examples, in their order. */
typedef struct {
    size_t count, width, outputs;
    const double *features; /* count x width */
    const double *labels;   /* count x outputs */
    size_t overlap;         /* as in qk_dataset */
} qk_labelled_features;

/* The last quarter of the examples validates. This many before them, less a gap, may train. */
size_t qk_validation_start(size_t count, size_t overlap);

/* Logarithms of mean squared errors, over the labels' variance. */
typedef struct {
    double batches; /* cross-validated among the examples that may train */
    double last;    /* on the last quarter, which nothing has seen */
} qk_errors;

/* The first is less noisy, and the second shows overfitting; so they count equally. `parameters`
 * were trained on those examples beforehand, and are charged for by Akaike's criterion. */
double qk_errors_score(qk_errors errors, size_t parameters, size_t examples);

/* Call these inside a qk_task. */
quark_status qk_metric_validate(qk_errors *out, const qk_labelled_features *set, bool weighted,
                                uint64_t seed, quark_error *error);
/* The same errors for a linear readout, at its best ridge. */
quark_status qk_linear_validate(qk_errors *out, const qk_labelled_features *set,
                                quark_error *error);
/* The weights, from all the examples. */
quark_status qk_metric_learn(double *weights, const qk_labelled_features *set, uint64_t seed,
                             quark_error *error);

#endif
