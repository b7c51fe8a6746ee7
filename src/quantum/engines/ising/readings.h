/* From a tile of finished states to features. */
#ifndef QK_ISING_READINGS_H
#define QK_ISING_READINGS_H

#include "quantum/engines/ising/worker.h"
#include "quantum/engines/measure.h"

static void add_tile(const worker *self, size_t count)
{
    const marginal_sums sums = {&self->job->marginals, self->sums, self->state_size,
                                self->block_size, 1};
    for (size_t s = 0; s < count; s += self->job->cached)
        add_states(&sums, self->tile + s * self->state_size, qk_min(self->job->cached, count - s));
}

/* The last Rx acts on the features, which are far fewer than the amplitudes. */
static void turn_letters(const worker *self)
{
    const qk_kernel_job *job = self->job;
    for (const qk_letter_pair *pair = job->pairs; pair < job->pairs + job->pair_count; pair++) {
        const double c = self->unitary->x_cosines[pair->qubit];
        const double s = self->unitary->x_sines[pair->qubit];
        const vector cosine = splat(c * c - s * s), sine = splat(2 * c * s);
        const vector y = self->features[pair->y], z = self->features[pair->z];
        self->features[pair->y] = fused(-sine, z, cosine * y);
        self->features[pair->z] = fused(sine, y, cosine * z);
    }
}

/* The sums are over psi_1 and deeper. In psi_0, a string of X is 1 and all else 0; or a string of
 * Z, if it is |0...0>. */
static void read_features(const worker *self)
{
    const qk_kernel_job *job = self->job;
    const double resting = self->unitary->amplitudes[0] * self->unitary->amplitudes[0];
    read_sums(self->features, &job->marginals, self->sums, job->lane_qubits);
    turn_letters(self);
    for (size_t p = 0; p < job->marginals.pauli_count; p++)
        if (!(job->form.plus ? job->paulis[p].z : job->paulis[p].x))
            self->features[p] += resting;
}

#endif
