/* The inside of a qk_gates, which its kernels and the engine share. A "vector" is a double for each
 * lane, and each lane is another window. */
#ifndef QK_GATES_SIMULATOR_H
#define QK_GATES_SIMULATOR_H

#include "quantum/engines/gates/fusion.h"
#include "quantum/engines/gates/transfer.h"
#include "quantum/engines/marginals.h"
#include "quantum/engines/tasks.h"

/* What is done to a state vector, or to a density matrix, in one instruction set. */
typedef struct {
    /* From `radians` to gates: those that have data, or else the others. */
    void (*make_gates)(qk_gates *gates, bool with_data);
    /* Takes `state` through a stage into `next`, which may be the same, or NULL if it will not be
     * needed. A state vector always changes in place. Adds what is read after the stage, times
     * `weight`, to the sums. */
    void (*advance)(qk_gates *gates, qk_step_stage stage, double *state, double *next,
                    double weight);
    /* Moves the sums into `results`. */
    void (*collect)(qk_gates *gates);
    /* Takes the adjoint back through the stage that `state` went through, and adds to `slopes`.
     * After the `last` step, it starts from dL/d(result) in `results`. */
    void (*unwind)(qk_gates *gates, qk_step_stage stage, double *state, bool last);
} qk_representation;

typedef struct {
    size_t lanes;
    qk_representation vector, density;
} qk_gates_kernel;

extern const qk_gates_kernel qk_gates_portable, qk_gates_avx2, qk_gates_avx512;

/* A request, compiled. Nothing changes it afterwards. */
typedef struct {
    qk_gates_request request; /* with its own copy of the observables */
    const qk_representation *kernel;
    size_t lanes;
    bool mixed;
    qk_primitives list;
    size_t outcomes;   /* of one setting, if outcomes are read */
    size_t results;    /* numbers that are read */
    size_t state_size; /* vectors */
    /* A state vector's. */
    qk_fused fused[QK_STAGES];
    qk_marginals marginals;
    /* A density matrix's: to the next state, and to what is read. */
    qk_transfer steps[QK_STAGES], readings[QK_STAGES];
} qk_gates_plan;

struct qk_gates {
    qk_gates_plan *plan;
    bool owns_plan;
    uint32_t bad_line; /* of an angle that was not finite, or 0 */
    char *memory;      /* holds all that follows */

    double *values;      /* lanes x nodes */
    double *node_slopes; /* nodes */
    double *radians;     /* a vector for each primitive */
    double *circles;     /* two: its cosine and sine; of half the angle for a state vector */
    double *slopes;      /* one: dL/d(angle) */
    double *matrices[QK_STAGES]; /* four for each pass: the first column of a turn */
    double *phases[QK_STAGES];   /* tables x 2^qubits complex numbers */
    double *sums, *results;
    double *states; /* one; for the gradients of a density matrix, one for each step */
    double *ended;  /* a state vector as it was last read */
    double *copy, *scratch, *adjoint, *scratch_adjoint;
};

/* Makes the gates of one step from the data inputs of each lane, `stride` apart. */
void qk_gates_load(qk_gates *gates, const double *data, size_t stride, size_t count);
/* The bytes that one more thread would take. */
size_t qk_gates_bytes(const qk_gates *gates);

#endif
