/* From finished states to features, by way of the marginals that engines/marginals.h describes.
 */
#ifndef QK_ENGINES_MEASURE_H
#define QK_ENGINES_MEASURE_H

#include "quantum/engines/marginals.h"
#include "quantum/engines/vector.h"

typedef struct {
    const qk_marginals *plan;
    complex_vector *sums;          /* the marginals' entries */
    size_t state_size, block_size; /* complex vectors */
    double weight;                 /* of the states that are added */
} marginal_sums;

/* The next larger number whose bits all lie in the mask; 0 after the last. */
INLINE size_t next_within(size_t value, size_t mask)
{
    return (value - mask) & mask;
}

INLINE complex_vector at_byte(const complex_vector *start, size_t offset)
{
    return load((const complex_vector *)((const char *)start + offset));
}

/* Adds one block of each of the states to a marginal. It fills two entries at a time, since
 * eight separate sums are what keeps the multipliers busy. They start from 0, so that rounding
 * grows with the number of blocks and not of amplitudes. */
INLINE void add_block(const marginal_sums *self, const qk_marginal *marginal,
                      const complex_vector *states, size_t count, size_t offset, size_t lane_flip,
                      bool diagonal)
{
    const size_t inside = self->block_size - 1, keep = marginal->keep & inside;
    const size_t summed = (inside & ~keep & ~marginal->pivot) | -self->state_size;
    const size_t summed_bytes = summed * sizeof(complex_vector), flip = marginal->flip;
    const size_t end = count * self->state_size * sizeof(complex_vector);
    complex_vector *sums = self->sums + marginal->first + qk_gather_bits(offset, marginal->keep);
    const vector weight = splat(self->weight);
    size_t kept = 0;
    do {
        const complex_vector *own[2], *other[2];
        complex_vector straight[2], crossed[2];
        UNROLLED
        for (size_t e = 0; e < 2; e++, kept = next_within(kept, keep)) {
            own[e] = states + (offset | kept);
            other[e] = states + ((offset | kept) ^ flip);
            __asm__("" : "+r"(own[e]), "+r"(other[e])); /* or GCC adds `states` in the inner loop */
            straight[e] = crossed[e] = splat_complex(0);
        }
        for (size_t byte = 0; byte < end; byte = next_within(byte, summed_bytes)) {
            UNROLLED
            for (size_t e = 0; e < 2; e++) {
                const complex_vector a = at_byte(own[e], byte);
                if (diagonal) {
                    straight[e].re = fused(a.re, a.re, straight[e].re);
                    crossed[e].re = fused(a.im, a.im, crossed[e].re);
                    continue;
                }
                const complex_vector b = at_byte(other[e], byte);
                const vector re = flip_lanes(b.re, lane_flip), im = flip_lanes(b.im, lane_flip);
                straight[e].re = fused(re, a.re, straight[e].re);
                straight[e].im = fused(re, a.im, straight[e].im);
                crossed[e].re = fused(im, a.im, crossed[e].re);
                crossed[e].im = fused(im, a.re, crossed[e].im);
            }
        }
        UNROLLED
        for (size_t e = 0; e < 2; e++, sums++) {
            sums->re = fused(weight, straight[e].re + crossed[e].re, sums->re);
            sums->im = fused(weight, straight[e].im - crossed[e].im, sums->im);
        }
    } while (kept != 0);
}

__attribute__((noinline)) static void add_states(const marginal_sums *self,
                                                 const complex_vector *states, size_t count)
{
    const qk_marginals *plan = self->plan;
    for (size_t offset = 0; offset < self->state_size; offset += self->block_size) {
        for (const qk_marginal *m = plan->marginals; m < plan->marginals + plan->count; m++) {
            if (offset & m->pivot)
                continue;
            if (!m->flip && !m->lane_flip) {
                add_block(self, m, states, count, offset, 0, true);
                continue;
            }
            /* A copy of the loop for each constant shuffle. */
            UNROLLED
            for (size_t lane_flip = 0; lane_flip < LANES; lane_flip++)
                if (lane_flip == m->lane_flip)
                    add_block(self, m, states, count, offset, lane_flip, false);
        }
    }
}

/* Every lane gets the sum over lanes l of (-1)^(l . signs) v[l], if they make up one state. */
INLINE vector sum_lanes(vector v, size_t signs, size_t lane_qubits)
{
    if (!lane_qubits)
        return v;
    UNROLLED
    for (size_t j = 0; j < LANE_BITS; j++) {
        v = signs >> j & 1 ? by_lane_qubit(j, v, -v) : v;
        v += flip_lanes(v, (size_t)1 << j);
    }
    return v;
}

/* Spends the sums. */
static void read_sums(vector *out, const qk_marginals *plan, complex_vector *sums,
                      size_t lane_qubits)
{
    for (const qk_marginal *m = plan->marginals; m < plan->marginals + plan->count; m++)
        walsh_hadamard((vector *)(sums + m->first), m->size, 2);
    for (size_t p = 0; p < plan->pauli_count; p++) {
        const qk_pauli_entry *reading = &plan->readings[p];
        const vector sum = ((const vector *)&sums[reading->entry])[reading->imaginary];
        out[p] = reading->factor * sum_lanes(sum, reading->lane_signs, lane_qubits);
    }
}

#endif
