/* The qubits and links of a device that circuits may use, as a graph. */
#ifndef QK_PLACEMENT_CHIP_H
#define QK_PLACEMENT_CHIP_H

#include "hardware/device/description.h"

enum { QK_UNREACHABLE = UINT8_MAX };

typedef struct {
    size_t to;
    double error;
} qk_arc;

/* Node i is the device's qubit i. */
typedef struct {
    bool open; /* false: it is not to be used, and has no arcs */
    double gate_error, readout_error;
    double decay_error; /* from T1 and T2, in a layer of two-qubit and of one-qubit gates */
    size_t degree;
    qk_arc *arcs; /* best first */
} qk_chip_node;

typedef struct {
    size_t count;
    qk_chip_node *nodes;
    qk_arc *arcs;
    uint8_t *distances;
} qk_chip;

/* Dead parts are always left out, and poor ones if `good_only`. With `rzz`, links need that gate.
 */
quark_status qk_chip_of_device(qk_chip *out, const qk_device *device, bool rzz, bool good_only,
                               quark_error *error);
/* A faultless line of at most QK_MAX_STATE_QUBITS nodes. */
quark_status qk_chip_of_line(qk_chip *out, size_t count, quark_error *error);
void qk_chip_free(qk_chip *chip);

static inline size_t qk_chip_distance(const qk_chip *chip, size_t a, size_t b)
{
    return chip->distances[a * chip->count + b];
}

#endif
