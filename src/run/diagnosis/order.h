/* Whether the counts of some qubits are really those of others. */
#ifndef QK_DIAGNOSIS_ORDER_H
#define QK_DIAGNOSIS_ORDER_H

#include "run/diagnosis/evidence.h"

typedef struct {
    size_t moved, read; /* qubits; none is moved if the order is right */
    uint16_t *sources;  /* for each of the device's qubits, whose bit stands in its place */
    double share;       /* of the single bits' error, what the right order would mend */
} qk_bit_order;

/* It needs the exact moments. False with no memory. Free `sources` either way. */
bool qk_bit_order_find(qk_bit_order *out, const qk_evidence *evidence);

#endif
