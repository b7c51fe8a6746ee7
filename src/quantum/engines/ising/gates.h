/* From rows of data to gates, diagonal layers and first states. */
#ifndef QK_ISING_GATES_H
#define QK_ISING_GATES_H

#include "quantum/engines/ising/worker.h"

/* qk_bank_project of one row in each lane. */
INLINE void project(complex_vector *out, const qk_bank *bank, const size_t *inputs,
                    const double *const rows[LANES])
{
    const size_t columns = qk_bank_step_inputs(bank), qubits = bank->qubits;
    for (size_t j = 0; j < qubits; j++)
        out[j].re = splat(bank->offset[inputs[j]]);
    for (size_t i = 0; i < columns; i++) {
        vector input = {0};
        UNROLLED
        for (size_t lane = 0; lane < LANES; lane++)
            input[lane] = rows[lane][i];
        for (size_t j = 0; j < qubits; j++)
            out[j].re += bank->projection[inputs[j] * columns + i] * input;
    }
    vector total = {0};
    for (size_t j = 0; j < qubits; j++)
        total += out[j].re;
    for (size_t lane = 0; lane < LANES; lane++)
        for (size_t j = 0; !isfinite(total[lane]) && j < qubits; j++)
            out[j].re[lane] = qk_bank_project(bank, inputs[j], rows[lane]);
}

/* Encodes `count` rows of the data in each lane, from its leg's first on. */
static void encode(worker *self, const qk_lane *lanes, size_t count)
{
    const qk_kernel_job *job = self->job;
    const qk_bank *bank = job->request.bank;
    for (size_t i = 0; i < count; i++) {
        const double *rows[LANES];
        for (size_t lane = 0; lane < LANES; lane++)
            rows[lane] = job->request.windows->values +
                         (lanes[job->lane_qubits ? 0 : lane].row + i * bank->patch) * bank->inputs;
        complex_vector *out = self->encoded + i * self->qubits;
        if (bank->projected)
            project(out, bank, job->form.inputs, rows);
        for (size_t j = 0; !bank->projected && j < self->qubits; j++) {
            for (size_t lane = 0; lane < LANES; lane++) {
                out[j].re[lane] = cos(rows[lane][job->form.inputs[j]] / 2);
                out[j].im[lane] = sin(rows[lane][job->form.inputs[j]] / 2);
            }
        }
    }
    if (!bank->projected)
        return;
    /* Two short loops overlap their chains of dependent operations better than one long one. */
    complex_vector *end = self->encoded + count * self->qubits;
    for (complex_vector *at = self->encoded; at < end; at++)
        at->re = hyperbolic_tangent(at->re);
    for (complex_vector *at = self->encoded; at < end; at++)
        *at = unit_circle(QK_PI / 2 * at->re);
}

/* The first column of Ry Rx is a = c cx + i s sx, b = s cx - i c sx. Then tangent = |b / a|, and
 * exit and entry have the phases of b conj(a) and conj(b a). */
INLINE gate merge_rotations(complex_vector half_angle, double cx, double sx, bool lean)
{
    const vector cc = half_angle.re * half_angle.re, ss = half_angle.im * half_angle.im;
    const vector a_squared = fused(cc, splat(cx * cx), ss * (sx * sx));
    const vector b_squared = fused(ss, splat(cx * cx), cc * (sx * sx));
    const vector cs = half_angle.re * half_angle.im, both = a_squared * b_squared;
    const vector inverse = 1 / (lean ? both : root(both));
    const vector in = lean ? inverse * b_squared : inverse;
    const vector out = lean ? inverse * a_squared : inverse;
    return (gate){.lower = b_squared * in,
                  .cosine_squared = a_squared,
                  .entry = scaled((complex_vector){cs, cx * sx * (cc - ss)}, in),
                  .exit = scaled((complex_vector){cs * (cx * cx - sx * sx), splat(-cx * sx)}, out)};
}

static bool is_lean(const qk_kernel_job *job, size_t qubit)
{
    return qubit >= job->lane_qubits && qubit < job->lane_qubits + job->block_bits;
}

static void make_gates(gate *out, const worker *self, const complex_vector *encoded, size_t rows)
{
    for (size_t j = 0; j < self->qubits; j++) {
        const double cx = self->unitary->x_cosines[j], sx = self->unitary->x_sines[j];
        const bool lean = is_lean(self->job, j);
        for (size_t i = j; i < rows * self->qubits; i += self->qubits)
            out[i] = merge_rotations(encoded[i], cx, sx, lean);
    }
}

/* A cosine is at least 2^-56, so the squares of up to nine have a product that is not subnormal. */
INLINE vector cosine_product(const gate *gates, size_t count)
{
    vector product = splat(1);
    for (size_t j = 0; j < count; j++)
        product *= gates[j].cosine_squared;
    return count > 0 ? root(product) : product;
}

/* The tensor product of (zeros[j], ones[j]) over the lane qubits and `bits` more, times `common`.
 * NULL stands for zeros that are all 1. */
INLINE void tensor_product(complex_vector *restrict out, complex_vector common, const vector *zeros,
                           const complex_vector *ones, size_t lane_qubits, size_t bits)
{
    for (size_t j = 0; j < lane_qubits; j++)
        common = times(common,
                       (complex_vector){by_lane_qubit(j, zeros ? zeros[j] : splat(1), ones[j].re),
                                        by_lane_qubit(j, splat(0), ones[j].im)});
    out[0] = common;
    const size_t end = lane_qubits + bits;
    size_t j = lane_qubits, size = 1;
    if (bits % 2) {
        out[0] = zeros ? scaled(common, zeros[j]) : common;
        out[size++] = times(common, ones[j++]);
    }
    /* Two qubits at a time halve the loads and stores. */
    for (; j < end; j += 2, size *= 4) {
        const complex_vector low = ones[j], high = ones[j + 1];
        for (size_t i = 0; i < size; i++) {
            const complex_vector parent = load(out + i), one = times(parent, low);
            const complex_vector zero = zeros ? scaled(parent, zeros[j]) : parent;
            if (zeros)
                out[i] = scaled(zero, zeros[j + 1]);
            out[size + i] = zeros ? scaled(one, zeros[j + 1]) : one;
            out[2 * size + i] = times(zero, high);
            out[3 * size + i] = times(one, high);
        }
    }
}

/* psi_1 as it is stored: Ry |+> or Ry |0> on each qubit, divided by the exit. */
static void start_state(complex_vector *state, const worker *self, const complex_vector *encoded,
                        const gate *gates)
{
    vector zeros[QK_MAX_STATE_QUBITS];
    complex_vector ones[QK_MAX_STATE_QUBITS];
    for (size_t j = 0; j < self->qubits; j++) {
        const complex_vector back = {gates[j].exit.re, -gates[j].exit.im};
        const bool plus = self->job->form.plus;
        const vector one = plus ? (encoded[j].re + encoded[j].im) * M_SQRT1_2 : encoded[j].im;
        zeros[j] = plus ? (encoded[j].re - encoded[j].im) * M_SQRT1_2 : encoded[j].re;
        ones[j] = scaled(back, is_lean(self->job, j) ? one * gates[j].lower : one);
    }
    tensor_product(state, splat_complex(1), zeros, ones, self->job->lane_qubits,
                   self->job->state_bits);
}

/* Within a block the qubits above it are fixed. Their phases are then one common factor, which is
 * returned, and an Rzz that reaches into the block is an Rz there, which goes into `phases`. */
static complex_vector fix_upper_qubits(complex_vector *phases, const worker *self, size_t block)
{
    const qk_bank *bank = self->job->request.bank;
    const size_t inside = self->job->lane_qubits + self->job->block_bits, index = block << inside;
    complex_vector common = splat_complex(1);
    for (size_t j = inside; j < self->qubits; j++)
        if (index >> j & 1)
            common = times(common, times(phases[j], splat_complex(self->unitary->z_phases[j])));
    for (size_t e = 0; e < bank->edge_count; e++) {
        const size_t low = qk_min(bank->edges[e].a, bank->edges[e].b);
        const size_t high = qk_max(bank->edges[e].a, bank->edges[e].b);
        const double complex phase = self->unitary->zz_phases[e];
        const bool unequal = (index >> low ^ index >> high) & 1;
        if (unequal)
            common = times(common, splat_complex(phase));
        if (low < inside && high >= inside)
            phases[low] = times(phases[low], splat_complex(unequal ? conj(phase) : phase));
    }
    return common;
}

/* One block of the diagonal layer between two rows' rotations, with the cosines of the block's own
 * qubits in the second row. `after` is NULL at a window's end. */
static void make_diagonal(complex_vector *restrict diagonal, const worker *self, size_t block,
                          const gate *before, const gate *after)
{
    const size_t lane_qubits = self->job->lane_qubits, bits = self->job->block_bits;
    complex_vector phases[QK_MAX_STATE_QUBITS];
    for (size_t j = 0; j < self->qubits; j++)
        phases[j] = after ? times(before[j].exit, after[j].entry) : before[j].exit;
    complex_vector common = splat_complex(1);
    if (self->block_size < self->state_size)
        common = fix_upper_qubits(phases, self, block);
    if (after)
        common = scaled(common, cosine_product(after, lane_qubits) *
                                    cosine_product(after + lane_qubits, bits));
    /* The product's last qubit and the fixed phases share a loop. */
    const size_t half = self->block_size / 2;
    const complex_vector *fixed = (const complex_vector *)self->unitary->block_phases;
    const complex_vector last = phases[lane_qubits + bits - 1];
    tensor_product(diagonal, common, NULL, phases, lane_qubits, bits - 1);
    for (size_t i = 0; i < half; i++) {
        const complex_vector parent = load(diagonal + i);
        diagonal[i] = times(parent, load(fixed + i));
        diagonal[half + i] = times(times(parent, last), load(fixed + half + i));
    }
}

/* Makes the layers before each of the rows, and after the last, once for all tiles. */
static void share_diagonals(worker *self, size_t rows)
{
    /* Only a state that was kept passes through the layer before the first row. */
    for (size_t row = rows < self->unitary->depth ? 0 : 1; row <= rows; row++) {
        const gate *before = self->gates + row * self->qubits;
        make_diagonal(self->diagonal + row * self->block_size, self, 0, before,
                      row < rows ? before + self->qubits : NULL);
    }
}

/* A block of the layer before a row, or after the last. `gates` is then NULL. */
static const complex_vector *diagonal_at(worker *self, size_t block, size_t row, const gate *gates)
{
    if (self->job->shares_diagonals)
        return self->diagonal + row * self->block_size;
    make_diagonal(self->diagonal, self, block, self->gates + row * self->qubits, gates);
    return self->diagonal;
}

#endif
