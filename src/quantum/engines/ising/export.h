/* From finished states to the plain arrays that a visitor gets. */
#ifndef QK_ISING_EXPORT_H
#define QK_ISING_EXPORT_H

#include "quantum/engines/ising/worker.h"

/* c own - i s other */
INLINE complex_vector mix_x(complex_vector own, complex_vector other, vector c, vector s)
{
    return (complex_vector){fused(s, other.im, c * own.re), fused(-s, other.re, c * own.im)};
}

static void rotate_x(complex_vector *state, const worker *self)
{
    const size_t lane_qubits = self->job->lane_qubits, size = self->state_size;
    const double *cosines = self->unitary->x_cosines, *sines = self->unitary->x_sines;
    for (size_t i = 0; lane_qubits && i < size; i++) {
        UNROLLED
        for (size_t j = 0; j < LANE_BITS; j++) {
            const complex_vector other = {flip_lanes(state[i].re, (size_t)1 << j),
                                          flip_lanes(state[i].im, (size_t)1 << j)};
            state[i] = mix_x(state[i], other, splat(cosines[j]), splat(sines[j]));
        }
    }
    for (size_t j = lane_qubits, bit = 1; bit < size; j++, bit *= 2) {
        const vector c = splat(cosines[j]), s = splat(sines[j]);
        for (size_t i = 0; i < size; i = (i + bit + 1) & ~bit) {
            const complex_vector zero = state[i], one = state[i | bit];
            state[i] = mix_x(zero, one, c, s);
            state[i | bit] = mix_x(one, zero, c, s);
        }
    }
}

static double complex *exported_state(const worker *self, size_t lane, size_t depth)
{
    return self->states + ((lane * (1 + self->job->deepest) + depth) << self->qubits);
}

/* The tile holds psi_first and the `count` - 1 deeper ones. */
static void export_tile(const worker *self, size_t first, size_t count)
{
    const bool abreast = !self->job->lane_qubits;
    const size_t lane_step = abreast ? (1 + self->job->deepest) << self->qubits : 1;
    for (size_t s = 0; s < count; s++) {
        complex_vector *state = self->tile + s * self->state_size;
        double *out = (double *)exported_state(self, 0, first + s);
        rotate_x(state, self);
        for (size_t i = 0; i < self->state_size; i++, out += abreast ? 2 : 2 * LANES) {
            UNROLLED
            for (size_t lane = 0; lane < LANES; lane++) {
                out[2 * lane * lane_step] = state[i].re[lane];
                out[2 * lane * lane_step + 1] = state[i].im[lane];
            }
        }
    }
}

/* psi_0 first, and the deeper ones that export_tile wrote. */
static const double complex *exported_states(const worker *self, size_t lane)
{
    double complex *states = exported_state(self, lane, 0);
    const size_t size = (size_t)1 << self->qubits;
    const double amplitude = 1 / sqrt((double)size);
    for (size_t i = 0; i < size; i++)
        states[i] = self->job->form.plus ? amplitude : i == 0;
    return states;
}

#endif
