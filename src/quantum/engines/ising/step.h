/* One step of the reservoir: a diagonal layer, then a real rotation of each qubit. A pass holds
 * eight vectors in registers and rotates up to three qubits in them. */
#ifndef QK_ISING_STEP_H
#define QK_ISING_STEP_H

#include "quantum/engines/ising/gates.h"

/* The same block of several states. */
typedef struct {
    complex_vector *const *states;
    size_t count;
    size_t offset, size;
} blocks;

INLINE void rotate_registers(vector *v, const vector *lowers, size_t bits, bool lean)
{
    const size_t group = (size_t)1 << bits;
    UNROLLED
    for (size_t j = 0; j < bits; j++) {
        const size_t bit = (size_t)1 << j;
        UNROLLED
        for (size_t i = 0; i < group; i++) {
            if (i & bit)
                continue;
            const vector zero = v[i], one = v[i | bit];
            v[i] = lean ? zero - one : fused(-lowers[j], one, zero);
            v[i | bit] = fused(lowers[j], zero, one);
        }
    }
}

INLINE vector rotate_lanes(vector v, const vector *signed_lowers, size_t lane_qubits)
{
    UNROLLED
    for (size_t j = 0; j < lane_qubits; j++)
        v = fused(signed_lowers[j], flip_lanes(v, (size_t)1 << j), v);
    return v;
}

INLINE void first_group(complex_vector *at, const complex_vector *diagonal, const vector *lowers,
                        size_t lane_qubits, size_t bits)
{
    const size_t group = (size_t)1 << bits;
    vector re[4], im[4];
    UNROLLED
    for (size_t i = 0; i < group; i++) {
        const complex_vector product = times(load(at + i), load(diagonal + i));
        re[i] = rotate_lanes(product.re, lowers, lane_qubits);
        im[i] = rotate_lanes(product.im, lowers, lane_qubits);
    }
    rotate_registers(re, lowers + lane_qubits, bits, true);
    rotate_registers(im, lowers + lane_qubits, bits, true);
    UNROLLED
    for (size_t i = 0; i < group; i++)
        at[i] = (complex_vector){re[i], im[i]};
}

/* The diagonal layer, the qubits within a vector and the lowest `bits` of the others. */
INLINE void first_pass(blocks work, const complex_vector *diagonal, const gate *gates,
                       size_t lane_qubits, size_t bits)
{
    vector lowers[LANE_BITS + 2];
    UNROLLED
    for (size_t j = 0; j < lane_qubits + bits; j++)
        lowers[j] =
            j < lane_qubits ? by_lane_qubit(j, -gates[j].lower, gates[j].lower) : gates[j].lower;
    for (size_t s = 0; s < work.count; s++) {
        complex_vector *at = work.states[s] + work.offset;
        for (size_t i = 0; i < work.size; i += (size_t)1 << bits)
            first_group(at + i, diagonal + i, lowers, lane_qubits, bits);
    }
}

INLINE void later_group(vector *at, size_t stride, const vector *lowers, vector scale, size_t bits,
                        bool lean)
{
    const size_t group = (size_t)1 << bits;
    vector v[8];
    UNROLLED
    for (size_t i = 0; i < group; i++)
        v[i] = lean ? held(at[i * stride]) : at[i * stride] * scale;
    rotate_registers(v, lowers, bits, lean);
    UNROLLED
    for (size_t i = 0; i < group; i++)
        at[i * stride] = v[i];
}

/* Rotates `bits` qubits, from bit `low` of the index on, and applies the cosines of gates that
 * are not lean. Real and imaginary parts do not mix. */
INLINE void later_pass(blocks work, const gate *gates, size_t low, size_t bits, bool lean)
{
    const size_t group = (size_t)1 << bits, stride = (size_t)2 << low;
    const vector scale = cosine_product(gates, lean ? 0 : bits);
    vector lowers[3];
    UNROLLED
    for (size_t j = 0; j < bits; j++)
        lowers[j] = gates[j].lower;
    for (size_t s = 0; s < work.count; s++) {
        vector *start = (vector *)(work.states[s] + work.offset), *end = start + 2 * work.size;
        for (; start < end; start += group * stride)
            for (vector *at = start; at < start + stride; at++)
                later_group(at, stride, lowers, scale, bits, lean);
    }
}

/* The two passes of five qubits have eight groups each. The first is bound by its multiplications
 * and the second by its stores, so one state's first goes in turns with the second of the state
 * before. */
__attribute__((noinline)) static void step_five(complex_vector *const *states, size_t count,
                                                const complex_vector *diagonal, const gate *gates)
{
    vector lowers[5];
    UNROLLED
    for (size_t j = 0; j < 5; j++)
        lowers[j] = gates[j].lower;
    complex_vector *current = states[0];
    for (size_t g = 0; g < 8; g++)
        first_group(current + 4 * g, diagonal + 4 * g, lowers, 0, 2);
    for (size_t s = 1; s < count; s++) {
        vector *before = (vector *)current;
        current = states[s];
        for (size_t g = 0; g < 8; g++) {
            first_group(current + 4 * g, diagonal + 4 * g, lowers, 0, 2);
            later_group(before + g, 8, lowers + 2, splat(1), 3, true);
        }
    }
    for (size_t g = 0; g < 8; g++)
        later_group((vector *)current + g, 8, lowers + 2, splat(1), 3, true);
}

/* A pass over one qubit is held up by its stores, so four go as two and two. */
static size_t bits_in_pass(size_t remaining)
{
    return remaining == 4 ? 2 : qk_min(remaining, 3);
}

/* Each call below has constant arguments, and becomes a loop of its own. */
INLINE void any_later_pass(blocks work, const gate *gates, size_t low, size_t bits, bool lean)
{
    if (bits == 3 && low == 2)
        later_pass(work, gates, 2, 3, lean);
    else if (bits == 3)
        later_pass(work, gates, low, 3, lean);
    else if (bits == 2)
        later_pass(work, gates, low, 2, lean);
    else
        later_pass(work, gates, low, 1, lean);
}

__attribute__((noinline)) static void step_blocks(blocks work, const worker *self,
                                                  const complex_vector *diagonal, const gate *gates)
{
    const size_t lane_qubits = self->job->lane_qubits, block_bits = self->job->block_bits;
    if (lane_qubits)
        first_pass(work, diagonal, gates, LANE_BITS, 2);
    else if (block_bits > 1)
        first_pass(work, diagonal, gates, 0, 2);
    else
        first_pass(work, diagonal, gates, 0, 1);
    for (size_t low = 2, bits; low < block_bits; low += bits) {
        bits = bits_in_pass(block_bits - low);
        any_later_pass(work, gates + lane_qubits + low, low, bits, true);
    }
}

/* The qubits above a block are rotated in each stretch that ends at `end`, while it is still in the
 * cache. Their cosines go with them, since all of a wide state's could underflow together. */
static void step_stretches(blocks work, const worker *self, const gate *gates, size_t end)
{
    const qk_kernel_job *job = self->job;
    for (size_t low = job->block_bits, bits; low < job->state_bits; low += bits) {
        bits = bits_in_pass(job->state_bits - low);
        work.size = (size_t)1 << (low + bits);
        if (end % work.size != 0)
            return;
        work.offset = end - work.size;
        any_later_pass(work, gates + job->lane_qubits + low, low, bits, false);
    }
}

/* Takes the states through one of the leg's rows. */
static void step(complex_vector *const *states, size_t count, worker *self, size_t row)
{
    const size_t size = self->block_size, cached = self->job->cached;
    const gate *gates = self->gates + (1 + row) * self->qubits;
    for (size_t block = 0, offset = 0; offset < self->state_size; block++, offset += size) {
        const complex_vector *diagonal = diagonal_at(self, block, row, gates);
        if (self->qubits == 5) {
            step_five(states, count, diagonal, gates);
            return;
        }
        for (size_t s = 0; s < count; s += cached) {
            const blocks work = {states + s, qk_min(cached, count - s), offset, size};
            step_blocks(work, self, diagonal, gates);
            step_stretches(work, self, gates, offset + size);
        }
    }
}

/* Puts the states into the tile, each through its last diagonal layer and times its amplitude.
 * Only the last Rx is then missing. */
static void finish(complex_vector *const *states, size_t count, worker *self, size_t rows,
                   const double *amplitudes)
{
    const size_t size = self->block_size;
    for (size_t block = 0, offset = 0; offset < self->state_size; block++, offset += size) {
        const complex_vector *diagonal = diagonal_at(self, block, rows, NULL);
        for (size_t s = 0; s < count; s++) {
            const complex_vector *from = states[s] + offset;
            complex_vector *to = self->tile + s * self->state_size + offset;
            const vector amplitude = splat(amplitudes[s]);
            for (size_t i = 0; i < size; i++)
                to[i] = scaled(times(load(from + i), load(diagonal + i)), amplitude);
        }
    }
}

#endif
