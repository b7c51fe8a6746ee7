/* From a fit to the causes of error that can be named, each with its share. */
#ifndef QK_DIAGNOSIS_CAUSES_H
#define QK_DIAGNOSIS_CAUSES_H

#include "run/diagnosis/estimate.h"
#include "run/diagnosis/order.h"

typedef struct {
    qk_cause_kind kind;
    /* SIZE_MAX for a wrong order of bits, and for the ordinary rates of a kind on all the qubits */
    size_t term;
    double value, error; /* of drift: the change */
    double calibrated;   /* what the calibration gives for the value */
    double share;        /* of the squared error that is not shot noise */
    size_t rival_count;
    const size_t *rivals;   /* terms that the run cannot tell from it */
    qk_fault_kind ordinary; /* which rates, if it is of the ordinary ones */
} qk_cause;

/* Start from {0}, and add to `evidence`. */
typedef struct {
    qk_evidence evidence;
    qk_bit_order order;
    qk_fault_estimate estimate; /* empty if the order is wrong */
    qk_cause *causes;           /* largest first */
    size_t cause_count;
    double explained; /* on held-out windows; NaN if there are too few */
    bool *misfits;    /* for each qubit: the model leaves more than shot noise of its counts */
    size_t misfit_count;
} qk_findings;

/* Whether a term is a fault that makes a qubit read 1, far more than anything makes it read 0. */
bool qk_fault_may_be_leakage(const qk_fault_model *model, const qk_fault_estimate *fit,
                             size_t term);

/* Whether the evidence has any sample. */
bool qk_findings_possible(const qk_findings *findings);
/* Gives the samples their exact moments. It comes between the last sample and qk_findings_make. */
quark_status qk_findings_begin(qk_findings *findings, const quark_context *context,
                               quark_error *error);
quark_status qk_findings_make(qk_findings *findings, const quark_context *context,
                              quark_error *error);
void qk_findings_free(qk_findings *findings);

#endif
