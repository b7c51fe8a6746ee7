/* A coarse model of a device's noise: how Pauli expectations shrink. */
#ifndef QK_NOISE_NOISE_H
#define QK_NOISE_NOISE_H

#include "hardware/device/device.h"

/* A Pauli of weight m, read after k steps, shrinks by exp(-(m a + m k b + k c)). Errors that had no
 * time to spread hit only the Pauli's own qubits; older ones hit any Pauli. */
enum { QK_DECAY_QUBIT, QK_DECAY_QUBIT_STEP, QK_DECAY_STEP, QK_DECAY_TERMS };

typedef struct {
    double rates[QK_DECAY_TERMS]; /* a, b, c */
} qk_decay;

double qk_decay_factor(const qk_decay *decay, double depth, size_t weight);

/* What happens to a shot: the decay, then each bit is misread. */
typedef struct {
    qk_decay decay;
    double flip[QK_MAX_QUBITS][2]; /* P(read the other value | i) */
} qk_noise;

/* The noise of a typical tile, from the calibration and the file's errors. */
quark_status qk_noise_of_device(qk_noise *out, const qk_device *device, const qk_bank *bank,
                                bool dilation, quark_error *error);
/* The factor for a Pauli, with its qubits' misreadings. */
double qk_noise_factor(const qk_noise *noise, size_t depth, qk_pauli pauli);

#endif
