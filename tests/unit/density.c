#include "density.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"

/* target = P source */
static void apply_pauli(double complex *target, const double complex *source, size_t size,
                        qk_masks pauli)
{
    double complex phase = 1;
    for (uint32_t y = pauli.x & pauli.z; y; y &= y - 1)
        phase *= I;
    for (uint32_t i = 0; i < size; i++)
        target[i ^ pauli.x] = (__builtin_parity(i & pauli.z) ? -phase : phase) * source[i];
}

/* exp(-i angle P / 2) */
static void rotate(double complex *amplitudes, size_t total, qk_masks pauli, double angle)
{
    double complex *flipped = qk_alloc(total, sizeof *flipped);
    const double complex keep = cos(angle / 2), turn = -I * sin(angle / 2);
    apply_pauli(flipped, amplitudes, total, pauli);
    for (size_t i = 0; i < total; i++)
        amplitudes[i] = keep * amplitudes[i] + turn * flipped[i];
    free(flipped);
}

/* The step's unitary, on each state in an array of `total` amplitudes. */
static void apply_unitary(double complex *amplitudes, size_t total, const qk_bank *bank,
                          size_t reservoir, const double *row)
{
    const qk_reservoir *angles = &bank->reservoirs[reservoir];
    for (size_t j = 0; j < bank->qubits; j++) {
        double z = 0;
        for (size_t i = 0; i < bank->inputs; i++)
            z += bank->projection[j * bank->inputs + i] * row[i];
        rotate(amplitudes, total, (qk_masks){1U << j, 1U << j}, QK_PI * tanh(z));
    }
    for (size_t e = 0; e < bank->edge_count; e++)
        rotate(amplitudes, total, (qk_masks){0, 1U << bank->edges[e].a | 1U << bank->edges[e].b},
               angles->parameters[e]);
    for (size_t j = 0; j < bank->qubits; j++) {
        rotate(amplitudes, total, (qk_masks){0, 1U << j}, angles->parameters[bank->edge_count + j]);
        rotate(amplitudes, total, (qk_masks){1U << j, 0},
               angles->parameters[bank->edge_count + bank->qubits + j]);
    }
}

static void take_adjoint(double complex *matrix, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; j <= i; j++) {
            const double complex lower = matrix[i * size + j];
            matrix[i * size + j] = conj(matrix[j * size + i]);
            matrix[j * size + i] = conj(lower);
        }
    }
}

double complex *density_plus(size_t qubits)
{
    const size_t size = (size_t)1 << qubits;
    double complex *rho = qk_alloc(size * size, sizeof *rho);
    for (size_t i = 0; i < size * size; i++)
        rho[i] = 1 / (double)size;
    return rho;
}

/* Column c lies at rho + (c << qubits), so that U rho U' is U (U rho)'. */
void density_step(double complex *rho, const qk_bank *bank, size_t reservoir, const double *row)
{
    const size_t size = (size_t)1 << bank->qubits;
    const double lambda = bank->reservoirs[reservoir].lambda;
    apply_unitary(rho, size * size, bank, reservoir, row);
    take_adjoint(rho, size);
    apply_unitary(rho, size * size, bank, reservoir, row);
    for (size_t i = 0; i < size * size; i++)
        rho[i] = lambda * rho[i] + (1 - lambda) / (double)size;
}

double density_expectation(const double complex *rho, size_t qubits, qk_masks pauli)
{
    const size_t size = (size_t)1 << qubits;
    double complex *column = qk_alloc(size, sizeof *column), trace = 0;
    for (size_t c = 0; c < size; c++) {
        apply_pauli(column, rho + c * size, size, pauli);
        trace += column[c];
    }
    free(column);
    return creal(trace);
}

void density_features(double *out, const qk_bank *bank, const double *rows)
{
    for (size_t r = 0; r < bank->count; r++) {
        double complex *rho = density_plus(bank->qubits);
        for (size_t t = 0; t < bank->window; t++)
            density_step(rho, bank, r, rows + t * bank->inputs);
        for (size_t p = 0; p < bank->pauli_count; p++)
            *out++ = density_expectation(rho, bank->qubits, qk_pauli_masks(&bank->paulis[p]));
        free(rho);
    }
}

void trajectory_state(double complex *out, const qk_bank *bank, size_t reservoir,
                      const double *rows, size_t depth)
{
    const size_t size = (size_t)1 << bank->qubits;
    for (size_t i = 0; i < size; i++)
        out[i] = 1 / sqrt((double)size);
    for (size_t t = bank->window - depth; t < bank->window; t++)
        apply_unitary(out, size, bank, reservoir, rows + t * bank->inputs);
}

void trajectory_features(double *out, const qk_bank *bank, const double *rows)
{
    const size_t size = (size_t)1 << bank->qubits;
    double complex *state = qk_alloc(2 * size, sizeof *state), *image = state + size;
    memset(out, 0, qk_bank_features(bank) * sizeof *out);
    for (size_t r = 0; r < bank->count; r++, out += bank->pauli_count) {
        for (size_t depth = 0; depth <= bank->window; depth++) {
            const double weight = qk_depth_weight(bank->reservoirs[r].lambda, depth, bank->window);
            trajectory_state(state, bank, r, rows, depth);
            for (size_t p = 0; weight > 0 && p < bank->pauli_count; p++) {
                double overlap = 0;
                apply_pauli(image, state, size, qk_pauli_masks(&bank->paulis[p]));
                for (size_t i = 0; i < size; i++)
                    overlap +=
                        creal(state[i]) * creal(image[i]) + cimag(state[i]) * cimag(image[i]);
                out[p] += weight * overlap;
            }
        }
    }
    free(state);
}
