/* Fitting the error model to the evidence, with the calibration as the prior. */
#ifndef QK_DIAGNOSIS_ESTIMATE_H
#define QK_DIAGNOSIS_ESTIMATE_H

#include "run/diagnosis/regions.h"

/* Start from {0}. Arrays of values and unknowns follow the model's terms. */
typedef struct {
    qk_fit_regions regions;
    qk_block_sums *sums; /* blocks x folds. The totals are at `values`, with the drift. */
    qk_unknown *unknowns;
    /* Each kind of rate in the calibration has a fitted common factor. */
    double scales[QK_SCALES], scale_errors[QK_SCALES];

    qk_unknown *drifts; /* by how much the epochs of drift.later differ from the others */
    qk_drift_shift drift;

    /* The values that predict best: the unknowns', or those of a fit in which every term may be a
     * little off. */
    double *values;
    bool scattered;          /* they are the latter */
    qk_block_sums *held_out; /* blocks x folds: totals at those values, fitted to the other folds */
    bool judged;             /* most of the error is in regions that have more than one fold */
} qk_fault_estimate;

/* Free it whatever the status. */
quark_status qk_faults_estimate(qk_fault_estimate *out, const qk_evidence *evidence,
                                const quark_context *context, quark_error *error);
void qk_fault_estimate_free(qk_fault_estimate *estimate, const qk_evidence *evidence);
qk_fit_totals qk_sums_total(const qk_block_sums *sums, size_t blocks);
/* The common factor of a kind of rate. */
size_t qk_fault_scale(qk_fault_kind kind);

#endif
