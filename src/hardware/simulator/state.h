/* Running a program on a state vector, on many side by side, or on a density matrix. Slot j is bit
 * j of an index. */
#ifndef QK_SIM_STATE_H
#define QK_SIM_STATE_H

#include "base/random.h"
#include "hardware/simulator/program.h"

/* Each part of a circuit sets its own bits of every shot. */
typedef struct {
    uint64_t *outcomes; /* count x words */
    size_t count, words;
    qk_rng rng;
} qk_shot_batch;

/* Amplitudes that are not kept normalised. Set the first three members, and `waiting` to 0. */
typedef struct {
    qk_complex *amplitudes;
    size_t size;
    uint8_t bits[QK_MAX_SLOTS]; /* of an index, for each slot */
    qk_operator
        pending[QK_MAX_SLOTS]; /* by bit: one-qubit operators, merged until they are needed */
    uint32_t waiting;          /* the bits that have one */
} qk_vector;

/* A shot's errors come from one number, drawn as 1 / uniform. Each chance of an error multiplies it
 * by the chance of none, and where it falls below 1 the error is due and a new one is drawn. */
static inline double qk_error_clock(qk_rng *rng)
{
    return 1 / (qk_rng_uniform(rng) + 0x1p-54);
}
double qk_op_survival(const qk_op *op);

/* A gate, or an error that is not due. */
void qk_vector_apply(qk_vector *state, const qk_op *op);
/* An error that is due. A decay then happens only if the slot is 1, whose probability is `one`. */
void qk_vector_err(qk_vector *state, const qk_op *op, double one, qk_rng *rng);
void qk_vector_flush(qk_vector *state);
/* One shot of the program's operations, whose readings go to `outcome`. It leaves the last state
 * in `amplitudes`, which are 2^slots. */
void qk_vector_run(qk_complex *amplitudes, uint64_t *outcome, const qk_program *program,
                   qk_rng *rng);

/* The mean over all shots, as the probability of each value of the slots. `entries` are 4^slots
 * zeros. */
void qk_density_run(double *out, double *entries, const qk_program *program);

enum { QK_LANES = 16, QK_MAX_LANE_SLOTS = 20 /* 128 MB */ };
/* Every shot, QK_LANES at a time, of a program that puts off no reading. */
quark_status qk_lanes_run(qk_shot_batch *shots, const qk_program *program, quark_error *error);

/* The index after `index` among those with no bit of `mask`. */
static inline size_t qk_next_without(size_t index, size_t mask)
{
    return ((index | mask) + 1) & ~mask;
}

#endif
