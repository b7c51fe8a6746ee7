/* Cutting out of some steps the gates on which a few observables depend: their light cone.
 *
 * The observables are followed backwards. Of each qubit it is known whether they still commute with
 * its X, Y or Z, and a gate that they commute with is left out, so a layer of Rzz widens a cone by
 * one link in whatever order it is written. A reset starts a new wire, so a cone is always unitary.
 */
#ifndef QK_LIGHT_CONE_CUT_H
#define QK_LIGHT_CONE_CUT_H

#include "quantum/reservoir/reservoir.h"

/* A list of places in some other array. */
typedef struct {
    size_t count, capacity;
    uint32_t *items;
} qk_indices;

bool qk_indices_add(qk_indices *list, size_t index);

typedef struct {
    qk_step step;          /* from |0...0> to the end; it has no text, names or edges */
    qk_masks *observables; /* on its wires */
    qk_indices data;       /* each of its data inputs, among those of all the steps, oldest first */
    qk_indices parameters; /* each of its parameters, among the wide step's */
} qk_cut_cone;

void qk_cut_cone_free(qk_cut_cone *cone);

/* Working memory. It borrows the bank, whose step must not measure. */
typedef struct qk_cutter qk_cutter;

/* NULL if memory runs out. */
qk_cutter *qk_cutter_create(const qk_bank *bank);
void qk_cutter_free(qk_cutter *cutter);

/* Some of the bank's Paulis, read after `depth` steps. */
typedef struct {
    const qk_indices *chosen;
    size_t depth;
} qk_cut_request;

/* The cone's wires; it stops counting once there are more than `most`. */
size_t qk_cutter_count(qk_cutter *cutter, const qk_cut_request *request, size_t most);
/* The qubits of the cone last counted, some perhaps twice. */
const uint16_t *qk_cutter_qubits(const qk_cutter *cutter, size_t *count);
/* For a cone of at most 32 wires. False if memory runs out; free `out` in either case. */
bool qk_cutter_cut(qk_cut_cone *out, qk_cutter *cutter, const qk_cut_request *request);

#endif
