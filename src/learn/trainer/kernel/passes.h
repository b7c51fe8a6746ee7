/* The forward and backward passes of a batch, for whichever instruction set includes this.
 *
 * Shot noise is Gaussian and differentiable: with e standard normal and j = sqrt(p) e, the
 * frequencies p + (j - p sum(j)) / sqrt(shots) have the multinomial's mean and covariance. */
#ifndef QK_TRAINER_KERNEL_PASSES_H
#define QK_TRAINER_KERNEL_PASSES_H

#include <string.h>

#include "base/number.h"
#include "base/random.h"
#include "learn/trainer/kernel/gates.h"

/* Under the root, so that its slope is finite where an outcome is impossible. */
#define LEAST_PROBABILITY 1e-9F

/* Eight windows at one depth of one reservoir. */
typedef struct {
    const qk_minibatch *batch;
    size_t qubits, size;     /* that are read, and their outcomes */
    size_t first;            /* window */
    size_t reservoir, level; /* the depth is bank->ladder.depths[level] */
    size_t index;            /* of those two together */
    amplitude *state, *turned, *adjoint;
    lanes *outcomes, *probabilities, *values, *phase_slopes;
} trajectory;

INLINE trajectory trajectory_at(const qk_minibatch *batch, size_t index, size_t first)
{
    const qk_bank *bank = batch->bank;
    const size_t size = (size_t)1 << qk_bank_bits(bank);
    lanes *scratch = (lanes *)batch->scratch;
    return (trajectory){
        .batch = batch,
        .qubits = qk_bank_bits(bank),
        .size = size,
        .first = first,
        .reservoir = index / bank->ladder.depth_count,
        .level = index % bank->ladder.depth_count,
        .index = index,
        .outcomes = batch->outcomes ? (lanes *)qk_batch_outcomes(batch, index, first) : NULL,
        .state = batch->outcomes
                     ? NULL
                     : (amplitude *)(batch->states + (index * batch->size + first) * 2 * size),
        .turned = (amplitude *)scratch,
        .adjoint = (amplitude *)(scratch + 2 * size),
        .probabilities = scratch + 4 * size,
        .values = scratch + 5 * size,
        .phase_slopes = scratch + 6 * size};
}

INLINE size_t place_of(const trajectory *t, size_t qubit, size_t step)
{
    return (qubit * t->batch->steps + step) * t->batch->size + t->first;
}

/* The cosine and sine of half the angle pi tanh z, and the angle's slope. */
INLINE lanes *rotation_at(const trajectory *t, size_t qubit, size_t step)
{
    return (lanes *)(t->batch->rotations + 3 * place_of(t, qubit, step));
}

INLINE lanes *feature_at(const trajectory *t, size_t pauli)
{
    const size_t feature = t->index * t->batch->bank->pauli_count + pauli;
    return (lanes *)(t->batch->features + feature * t->batch->size + t->first);
}

/* The first rotations act on |+> or |0>, and so give a real product state. */
INLINE void prepare(const trajectory *t, size_t step)
{
    const float first = t->batch->plus ? 0.70710678F : 1, second = t->batch->plus ? first : 0;
    t->state[0] = (amplitude){broadcast(1), broadcast(0)};
    for (size_t j = 0, bit = 1; j < t->qubits; j++, bit *= 2) {
        const lanes *r = rotation_at(t, j, step);
        const lanes zero = r[0] * first - r[1] * second, one = r[0] * second + r[1] * first;
        for (size_t b = 0; b < bit; b++) {
            t->state[b + bit] = (amplitude){t->state[b].re * one, broadcast(0)};
            t->state[b].re *= zero;
        }
    }
}

INLINE void evolve(const trajectory *t)
{
    const qk_layer *layer = &t->batch->layers[t->reservoir];
    const size_t steps = t->batch->steps, start = steps - t->batch->bank->ladder.depths[t->level];
    prepare(t, start);
    for (size_t step = start; step < steps; step++) {
        for (size_t j = 0; step > start && j < t->qubits; j++) {
            const lanes *r = rotation_at(t, j, step);
            rotate(t->state, t->size, j, ABOUT_Y, r[0], r[1]);
        }
        for (size_t b = 0; b < t->size; b++)
            t->state[b] = phased(t->state[b], layer->phase_cos[b], layer->phase_sin[b]);
        for (size_t j = 0; j < t->qubits; j++)
            rotate(t->state, t->size, j, ABOUT_X, broadcast(layer->x_cos[j]),
                   broadcast(layer->x_sin[j]));
    }
}

/* Fills `turned` and `probabilities` for a setting, and returns its normals. */
INLINE const lanes *measure(const trajectory *t, size_t setting)
{
    const qk_minibatch *batch = t->batch;
    const qk_bank *bank = batch->bank;
    const qk_outcome_noise *noise = batch->noise ? &batch->noise[t->level] : NULL;
    const float lost = noise ? noise->lost : 0, uniform = lost / (float)t->size;
    if (t->outcomes) {
        for (size_t b = 0; b < t->size; b++)
            t->probabilities[b] = (1 - lost) * t->outcomes[setting * t->size + b] + uniform;
    } else {
        memcpy(t->turned, t->state, t->size * sizeof *t->state);
        change_basis(t->turned, t->qubits, bank->ladder.blocks[setting], 1);
        for (size_t b = 0; b < t->size; b++) {
            const amplitude a = t->turned[b];
            t->probabilities[b] = (1 - lost) * (a.re * a.re + a.im * a.im) + uniform;
        }
    }
    for (size_t j = 0; noise && j < t->qubits; j++) {
        const float *flip = noise->flip[j];
        mix_bit(t->probabilities, t->size, j, 1 - flip[0], flip[1], flip[0], 1 - flip[1]);
    }
    const size_t circuits = bank->count * bank->ladder.depth_count * bank->ladder.setting_count;
    const size_t draw =
        t->first / LANES * circuits + t->index * bank->ladder.setting_count + setting;
    return (const lanes *)(batch->normals + qk_seed_mix(batch->seed, draw) % QK_NORMAL_OFFSETS);
}

INLINE void read_setting(const trajectory *t, size_t setting)
{
    const qk_minibatch *batch = t->batch;
    const lanes *normals = measure(t, setting), *p = t->probabilities;
    lanes sum = {0};
    for (size_t b = 0; b < t->size; b++) {
        t->values[b] = root(p[b] + LEAST_PROBABILITY) * normals[b] * batch->deviation;
        sum += t->values[b];
    }
    for (size_t b = 0; b < t->size; b++)
        t->values[b] += p[b] * (1 - sum);
    parities_of(t->values, t->qubits);
    for (size_t i = setting ? batch->parity_ends[setting - 1] : 0; i < batch->parity_ends[setting];
         i++) {
        const qk_parity parity = batch->parities[i];
        *feature_at(t, parity.pauli) += parity.share * t->values[parity.mask];
    }
}

static void forward(const qk_minibatch *batch)
{
    const qk_bank *bank = batch->bank;
    for (size_t at = 0; !batch->outcomes && at < bank->qubits * batch->steps * batch->size;
         at += LANES) {
        const lanes squashed = tanh_lanes(*(const lanes *)(batch->projected + at));
        lanes *rotation = (lanes *)(batch->rotations + 3 * at);
        rotation[0] = cos_lanes(squashed * (float)(QK_PI / 2));
        rotation[1] = sin_lanes(squashed * (float)(QK_PI / 2));
        rotation[2] = (1 - squashed * squashed) * (float)QK_PI;
    }
    memset(batch->features, 0, qk_bank_features(bank) * batch->size * sizeof(float));
    for (size_t index = 0; index < bank->count * bank->ladder.depth_count; index++) {
        for (size_t first = 0; first < batch->size; first += LANES) {
            const trajectory t = trajectory_at(batch, index, first);
            if (!t.outcomes)
                evolve(&t);
            for (size_t setting = 0; setting < bank->ladder.setting_count; setting++)
                read_setting(&t, setting);
        }
    }
}

/* From dL/dfeature, through read_setting and measure, into the outcomes or the adjoint. */
INLINE void add_adjoint(const trajectory *t, size_t setting)
{
    const qk_minibatch *batch = t->batch;
    const lanes *normals = measure(t, setting), *p = t->probabilities;
    lanes *slopes = t->values;
    memset(slopes, 0, t->size * sizeof *slopes);
    for (size_t i = setting ? batch->parity_ends[setting - 1] : 0; i < batch->parity_ends[setting];
         i++) {
        const qk_parity parity = batch->parities[i];
        slopes[parity.mask] = parity.share * *feature_at(t, parity.pauli);
    }
    parities_of(slopes, t->qubits);
    lanes sum = {0}, mean = {0};
    for (size_t b = 0; b < t->size; b++) {
        sum += root(p[b] + LEAST_PROBABILITY) * normals[b] * batch->deviation;
        mean += slopes[b] * p[b];
    }
    for (size_t b = 0; b < t->size; b++)
        slopes[b] = slopes[b] * (1 - sum) + (slopes[b] - mean) * normals[b] *
                                                (batch->deviation / 2) /
                                                root(p[b] + LEAST_PROBABILITY);
    const qk_outcome_noise *noise = batch->noise ? &batch->noise[t->level] : NULL;
    for (size_t j = 0; noise && j < t->qubits; j++) {
        const float *flip = noise->flip[j];
        mix_bit(slopes, t->size, j, 1 - flip[0], flip[0], flip[1], 1 - flip[1]);
    }
    const float kept = noise ? 1 - noise->lost : 1;
    if (t->outcomes) {
        for (size_t b = 0; b < t->size; b++)
            t->outcomes[setting * t->size + b] = kept * slopes[b];
        return;
    }
    for (size_t b = 0; b < t->size; b++) {
        t->turned[b].re *= kept * slopes[b];
        t->turned[b].im *= kept * slopes[b];
    }
    change_basis(t->turned, t->qubits, batch->bank->ladder.blocks[setting], -1);
    for (size_t b = 0; b < t->size; b++) {
        t->adjoint[b].re += t->turned[b].re;
        t->adjoint[b].im += t->turned[b].im;
    }
}

/* Runs the circuit backwards. A phase exp(i f) has dL/df = -2 Im (conj(a) psi). */
INLINE void unwind(const trajectory *t, lanes *x_slopes)
{
    const qk_layer *layer = &t->batch->layers[t->reservoir];
    const size_t steps = t->batch->steps, start = steps - t->batch->bank->ladder.depths[t->level];
    amplitude *state = t->state, *adjoint = t->adjoint;
    for (size_t step = steps; step-- > start;) {
        for (size_t j = 0; j < t->qubits; j++)
            x_slopes[j] +=
                rotation_slope(state, adjoint, t->size, j, ABOUT_X, broadcast(layer->x_cos[j]),
                               broadcast(layer->x_sin[j]), true);
        for (size_t b = 0; b < t->size; b++) {
            t->phase_slopes[b] += 2 * (adjoint[b].im * state[b].re - adjoint[b].re * state[b].im);
            state[b] = phased(state[b], layer->phase_cos[b], -layer->phase_sin[b]);
            adjoint[b] = phased(adjoint[b], layer->phase_cos[b], -layer->phase_sin[b]);
        }
        for (size_t j = 0; j < t->qubits; j++) {
            const lanes *r = rotation_at(t, j, step);
            const lanes slope =
                step > start
                    ? rotation_slope(state, adjoint, t->size, j, ABOUT_Y, r[0], r[1], true)
                    : rotation_slope(state, adjoint, t->size, j, ABOUT_Y, r[0], r[1], false);
            *(lanes *)(t->batch->projected + place_of(t, j, step)) += slope * r[2];
        }
    }
}

static void backward(const qk_minibatch *batch)
{
    const qk_bank *bank = batch->bank;
    memset(batch->projected, 0, bank->projected * batch->steps * batch->size * sizeof(float));
    for (size_t r = 0; r < bank->count; r++) {
        lanes x_slopes[QK_MAX_STATE_QUBITS] = {0};
        trajectory t = trajectory_at(batch, 0, 0);
        memset(t.phase_slopes, 0, t.size * sizeof *t.phase_slopes);
        for (size_t level = 0; level < bank->ladder.depth_count; level++) {
            for (size_t first = 0; first < batch->size; first += LANES) {
                t = trajectory_at(batch, r * bank->ladder.depth_count + level, first);
                memset(t.adjoint, 0, t.size * sizeof *t.adjoint);
                for (size_t setting = 0; setting < bank->ladder.setting_count; setting++)
                    add_adjoint(&t, setting);
                if (!t.outcomes)
                    unwind(&t, x_slopes);
            }
        }
        if (t.outcomes)
            continue;
        for (size_t b = 0; b < t.size; b++)
            batch->phase_slopes[r * t.size + b] = total(t.phase_slopes[b]);
        for (size_t j = 0; j < t.qubits; j++)
            batch->x_slopes[r * t.qubits + j] = total(x_slopes[j]);
    }
}

#endif
