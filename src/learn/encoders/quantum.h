/* The quantum reservoirs as an encoder. */
#ifndef QK_ENCODERS_QUANTUM_H
#define QK_ENCODERS_QUANTUM_H

#include "learn/encoders/encoder.h"
#include "learn/model/simulate.h"

/* A bank as it stands. */
typedef struct {
    qk_encoder encoder;
    const qk_bank *bank;
    qk_simulation simulation;
} qk_simulated;

qk_simulated qk_simulated_open(const qk_bank *bank, const qk_simulation *simulation);

/* A mixture with gain, spread and the lambdas open to a search. */
typedef struct {
    qk_encoder encoder;
    qk_bank *bank; /* rewritten for each design */
    qk_bank drawn; /* the same, at a gain and a spread of 1 */
    const qk_simulation *simulation;
    double gain, spread; /* as adopted */
    double reach;        /* the root mean square distance of a training row from their mean */
    bool open_gain, open_spread, open_lambdas;
    bool rough;
} qk_quantum;

/* `bank` must have been drawn at a gain and a spread of 1. A gain or spread of NaN is open. */
quark_status qk_quantum_open(qk_quantum *out, qk_bank *bank, double gain, double spread,
                             bool open_lambdas, const qk_simulation *simulation,
                             const qk_cross_validation *cv, quark_error *error);
void qk_quantum_free(qk_quantum *quantum);

#endif
