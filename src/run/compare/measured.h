/* One state of a run (a window and a reservoir): what was measured, and what should have been. */
#ifndef QK_COMPARE_MEASURED_H
#define QK_COMPARE_MEASURED_H

#include "quantum/measurement/shots.h"
#include "run/store/states.h"
#include <complex.h>

/* Neighbouring readings of one depth, from the same physical qubits. */
typedef struct {
    size_t first, count;
    qk_cell_kind kind;
    size_t depth, tile;
    size_t bits;
    const uint16_t *qubits; /* the physical qubit behind each bit */
} qk_batch;

/* Start from {0}. */
typedef struct {
    size_t window, reservoir;
    size_t chain_start; /* the first window that its shots measured */
    qk_shots shots;
    qk_batch *batches;
    size_t batch_count, batch_capacity;
    uint16_t *places; /* what the batches' qubits point into */
    size_t place_capacity;
} qk_measured;

/* Replaces `out`, putting the readings in the order that estimation needs. */
quark_status qk_measured_take(qk_measured *out, const qk_state_result *result,
                              const qk_record *record, quark_error *error);
/* The deepest trajectory that its circuits hold, beyond rounding. */
size_t qk_measured_deepest(const qk_measured *state, const qk_bank *bank);
bool qk_batch_same_place(const qk_batch *a, const qk_batch *b);
void qk_measured_free(qk_measured *state);

/* Tables by depth have the dilation in row 0 and psi_k in row k + 1. */
static inline size_t qk_depth_row(size_t depth)
{
    return depth + 1;
}

static inline size_t qk_cell_row(qk_cell_kind kind, size_t depth)
{
    return kind == QK_CELL_DILATION ? 0 : qk_depth_row(depth);
}

/* The exact states and their Paulis' expectations. Start from {0}. */
typedef struct {
    size_t deepest;
    double complex *states; /* psi_0 .. psi_deepest, then room for one more */
    double *expectations;   /* by qk_depth_row */
    size_t state_capacity, expectation_capacity;
    /* A wide bank has no states. Its expectations, which are NaN where a light cone is too large,
     * are computed for some windows ahead. */
    const quark_context *context; /* for those; may be NULL */
    double *ahead;
    size_t first_ahead, count_ahead;
} qk_ideal;

quark_status qk_ideal_compute(qk_ideal *out, const qk_record *record, const qk_measured *state,
                              size_t deepest, quark_error *error);
void qk_ideal_free(qk_ideal *ideal);

#endif
