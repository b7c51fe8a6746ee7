/* From a state's shots to its features and their standard errors. */
#ifndef QK_MEASUREMENT_ESTIMATE_H
#define QK_MEASUREMENT_ESTIMATE_H

#include "base/random.h"
#include "quantum/measurement/shots.h"

/* Working memory for one thread. It borrows the bank. */
typedef struct qk_estimator qk_estimator;

quark_status qk_estimator_create(qk_estimator **out, const qk_bank *bank, quark_measure measure,
                                 quark_error *error);
void qk_estimator_free(qk_estimator *estimator);

/* qk_first_expectations of its bank. */
const double *qk_estimator_first(const qk_estimator *estimator);

/* Fills qk_reservoir_features(bank) values and, unless it is NULL, as many errors. Readings of one
 * stratum must be neighbours. `rng` deals shadows into groups. */
void qk_estimate(double *values, double *errors, qk_estimator *estimator, const qk_shots *shots,
                 qk_rng *rng);

#endif
