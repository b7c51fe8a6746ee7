/* The diagnosis and the advice, in sentences and as JSON. */
#ifndef QK_COMPARE_EXPLANATION_H
#define QK_COMPARE_EXPLANATION_H

#include "run/compare/comparison.h"

/* The causes that may be named: none unless the run is flagged. */
size_t qk_comparison_causes(const qk_comparison *comparison);
/* Whether leakage, which is outside the model, would look the same without probes. */
bool qk_cause_may_be_leakage(const qk_comparison *comparison, const qk_cause *cause);
void qk_phrase_cause(qk_buffer *out, const qk_comparison *comparison, const qk_cause *cause);
/* How much the causes explain, and what they leave. Nothing if the run is not flagged. */
void qk_phrase_explained(qk_buffer *out, const qk_comparison *comparison);
/* Nothing unless probes would tell some causes apart. */
void qk_phrase_probes(qk_buffer *out, const qk_comparison *comparison);
void qk_phrase_remedy(qk_buffer *out, const qk_comparison *comparison, const qk_remedy *remedy);

/* A qubit's chances of misreading 0 and 1. */
typedef struct {
    double measured[2], errors[2], calibrated[2];
} qk_readout_rates;

/* False if the qubit's readout was not fitted. */
bool qk_comparison_readout(qk_readout_rates *out, const qk_comparison *comparison, size_t qubit);

/* The members "diagnosis", "advice" and "by_job". */
void qk_explanation_write(qk_json *json, const qk_comparison *comparison);

#endif
