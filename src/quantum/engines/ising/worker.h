/* What one thread works in. */
#ifndef QK_ISING_WORKER_H
#define QK_ISING_WORKER_H

#include "quantum/engines/ising/job.h"
#include "quantum/engines/vector.h"

/* Between two diagonal layers a qubit undergoes the Rx of one step and the Ry of the next:
 *
 *     Ry Rx = diag(1, exit) cosine [1, -upper; lower, 1] diag(1, entry)
 *
 * up to a global phase, where upper lower = tangent^2. All but the real matrix joins the diagonal
 * layers on either side. A state is stored as it is after those matrices: the exits, Rzz, Rz and Rx
 * of its last step are still to come.
 *
 * A lean gate has upper = 1, so that a pair of numbers takes one subtraction and one multiply-add.
 * Its entry and exit are then far from 1 in size. That costs no accuracy, but more than eight such
 * gates could leave the range of a double, so the others are balanced: upper = lower. */
typedef struct {
    vector lower, cosine_squared;
    complex_vector entry, exit;
} gate;

typedef struct {
    qk_kernel_job *job;
    size_t thread;
    qk_effort *effort;
    size_t qubits, state_size, block_size;
    const qk_unitary *unitary; /* of the reservoir in hand */

    complex_vector *encoded;  /* rows x qubits: the cosine and sine of half of each Ry angle */
    gate *gates;              /* (1 + rows) x qubits, starting with the row before the new ones */
    gate *last_gates;         /* bundle x qubits: of each reservoir's latest row */
    complex_vector *diagonal; /* one block; if they are shared, one for each row and the end */
    complex_vector *tile;     /* states, one after another */
    complex_vector *kept;     /* bundle x deepest states; each reservoir's are a ring */
    complex_vector *sums;     /* the marginals' entries */
    vector *features;
    double complex *states; /* abreast x (1 + deepest) states, for the visitor */
} worker;

/* Returns the bytes that it takes. `memory` may be NULL, or else starts with a zeroed line. */
static size_t divide_workspace(worker *self, const qk_kernel_job *job, char *memory)
{
    const size_t qubits = job->request.bank->qubits, state_size = (size_t)1 << job->state_bits;
    const size_t kept = job->run > 1 ? job->bundle * job->deepest : 0;
    const size_t visited = job->request.visit ? job->abreast * (1 + job->deepest) : 0;
    const size_t diagonals = job->shares_diagonals ? 1 + job->deepest : 1;
    size_t used = 0;
    self->qubits = qubits;
    self->state_size = state_size;
    self->block_size = (size_t)1 << job->block_bits;
    self->effort = qk_reserve(&used, memory, 1, sizeof(qk_effort));
    self->encoded = qk_reserve(&used, memory, job->deepest * qubits, sizeof(complex_vector));
    self->gates = qk_reserve(&used, memory, (1 + job->deepest) * qubits, sizeof(gate));
    self->last_gates = qk_reserve(&used, memory, job->bundle * qubits, sizeof(gate));
    self->features = qk_reserve(&used, memory, job->request.bank->pauli_count, sizeof(vector));
    self->sums = qk_reserve(&used, memory, job->marginals.entries, sizeof(complex_vector));
    self->diagonal =
        qk_reserve(&used, memory, diagonals * self->block_size, sizeof(complex_vector));
    self->tile = qk_reserve(&used, memory, job->tile * state_size, sizeof(complex_vector));
    self->kept = qk_reserve(&used, memory, kept * state_size, sizeof(complex_vector));
    self->states = qk_reserve(&used, memory, visited << qubits, sizeof(double complex));
    return used;
}

static size_t workspace_bytes(const qk_kernel_job *job)
{
    worker unplaced;
    return divide_workspace(&unplaced, job, NULL);
}

#endif
