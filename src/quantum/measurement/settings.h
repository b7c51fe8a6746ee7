/* Measurement settings that read every feature equally often: an orthogonal array. */
#ifndef QK_MEASUREMENT_SETTINGS_H
#define QK_MEASUREMENT_SETTINGS_H

#include "quantum/reservoir/reservoir.h"

/* Each of the bank's Paulis of weight m is read by exactly count / 3^m of the settings. */
quark_status qk_settings_create(qk_setting **out, size_t *count, const qk_bank *bank,
                                quark_error *error);

/* How a Pauli fares when only some of the settings are drawn, and h of those read it. */
typedef struct {
    double chance;  /* P(h > 0) */
    double inverse; /* E[1/h | h > 0] */
} qk_coverage;

qk_coverage qk_settings_coverage(size_t settings, size_t drawn, size_t weight);
/* A whole array's depths are spread evenly, and a Pauli gets 3^-weight of them without
 * replacement. This is the share of the variance of independent depths that is left. */
double qk_settings_unshared(size_t settings, size_t drawn, size_t weight);

#endif
