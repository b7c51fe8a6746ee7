/* One call's work, laid out for a kernel and cut into tasks. docs/architecture.md explains the
 * method. */
#ifndef QK_ISING_JOB_H
#define QK_ISING_JOB_H

#include "quantum/engines/engine.h"
#include "quantum/engines/ising/form.h"
#include "quantum/engines/marginals.h"
#include "quantum/engines/tasks.h"

enum { QK_MOST_TILE = 32 };

typedef struct qk_kernel_job qk_kernel_job;

/* ising/kernel.h, compiled for one instruction set. */
typedef struct {
    const char *name;
    size_t lane_bits; /* a vector holds 2^lane_bits doubles */
    size_t (*workspace_bytes)(const qk_kernel_job *job);
    void (*run)(qk_kernel_job *job, size_t task, size_t thread, void *workspace);
} qk_feature_kernel;

extern const qk_feature_kernel qk_kernel_portable, qk_kernel_avx2, qk_kernel_avx512;

/* The fastest that the processor can run, or the one that QUARK_KERNEL names. */
quark_status qk_kernel_choose(const qk_feature_kernel **out, quark_error *error);

/* What a reservoir's angles come to. A phase is that of bit 1, or of unequal bits, over the other.
 */
typedef struct {
    size_t depth;
    double *amplitudes; /* for each depth, the root of its weight */
    double x_cosines[QK_MAX_STATE_QUBITS],
        x_sines[QK_MAX_STATE_QUBITS]; /* of half the angle; never 0 */
    double complex z_phases[QK_MAX_STATE_QUBITS];
    double complex zz_phases[QK_MAX_STATE_QUBITS * (QK_MAX_STATE_QUBITS - 1) / 2];
    double *block_phases; /* of the Rz and Rzz within a block, laid out as a state is */
} qk_unitary;

/* Two Paulis that differ only in having Y or Z on a qubit, which Rx turns into each other. */
typedef struct {
    size_t qubit, y, z;
} qk_letter_pair;

struct qk_kernel_job {
    const qk_feature_kernel *kernel;
    qk_engine_request request; /* the features of a mixture, or any states */
    qk_ising_form form;

    /* The layout. It fixes the order of all arithmetic, so it depends on the kernel and the bank
     * alone. A state is 2^state_bits complex vectors, worked on 2^block_bits at a time. */
    size_t lane_qubits; /* the qubits within a vector; 0: each lane is another window */
    size_t abreast;     /* windows side by side in a vector */
    size_t state_bits, block_bits;
    size_t tile;   /* states that go through the rows together */
    size_t cached; /* of those, how many have room for a block in the first-level cache */
    size_t deepest;
    bool shares_diagonals; /* between tiles; a state is then one block */
    qk_unitary *unitaries;
    qk_masks *paulis;
    qk_marginals marginals;
    size_t pair_count;
    qk_letter_pair *pairs; /* by qubit */

    /* The schedule. A task is `abreast` runs of neighbouring windows, for a bundle of reservoirs.
     */
    size_t run; /* windows; above 1, states are kept from each for the next */
    size_t bundle;
    qk_tasks tasks;
};

/* Fills in the layout and schedule of a job whose request is set. Free the job in either case. */
quark_status qk_kernel_job_plan(qk_kernel_job *job, quark_error *error);
void qk_kernel_job_free(qk_kernel_job *job);
/* Plans, runs and frees it. */
quark_status qk_kernel_job_run(qk_kernel_job *job, quark_error *error);

#endif
