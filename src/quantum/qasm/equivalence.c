/* Whether a file's definition of a standard gate is that gate. */
#include "quantum/qasm/reader.h"

#include <complex.h>
#include <math.h>

enum { MOST_AMPLITUDES = 32 }; /* the library's widest gate has five qubits */

/* Amplitude i after the operation, up to a global phase. */
static double complex amplitude(const double complex *state, size_t i, qk_operation operation,
                                double angle)
{
    const size_t a = (size_t)1 << operation.qubits[0], b = (size_t)1 << operation.qubits[1];
    const double z = i & a ? -1 : 1, c = cos(angle / 2), s = sin(angle / 2);
    switch (operation.kind) {
    case QK_GATE_H:
        return (z * state[i] + state[i ^ a]) / sqrt(2);
    case QK_GATE_X:
        return state[i ^ a];
    case QK_GATE_SX:
        return (state[i] - I * state[i ^ a]) / sqrt(2);
    case QK_GATE_SDG:
        return i & a ? -I * state[i] : state[i];
    case QK_GATE_RX:
        return c * state[i] - I * s * state[i ^ a];
    case QK_GATE_RY:
        return c * state[i] - z * s * state[i ^ a];
    case QK_GATE_RZ:
        return (c - I * z * s) * state[i];
    case QK_GATE_CX:
        return state[i & a ? i ^ b : i];
    case QK_GATE_CZ:
        return (i & b ? z : 1) * state[i];
    default:
        return (c - I * (i & b ? -z : z) * s) * state[i];
    }
}

static bool evolve(double complex *state, size_t size, const qk_qasm_reader *reader, size_t first,
                   size_t end)
{
    for (size_t i = 0; i < size; i++)
        state[i] = cexp(I * (double)(i * i * i + 1)) * sqrt((double)i + 1);
    for (size_t k = first; k < end; k++) {
        const qk_operation operation = reader->step->operations[k];
        double complex next[MOST_AMPLITUDES];
        double angle;
        if (!qk_qasm_value(&angle, reader, operation.angle))
            return false;
        for (size_t i = 0; i < size; i++)
            next[i] = amplitude(state, i, operation, angle);
        for (size_t i = 0; i < size; i++)
            state[i] = next[i];
    }
    return true;
}

bool qk_qasm_equivalent(const qk_qasm_reader *reader, size_t first, size_t second, size_t qubits)
{
    const size_t size = (size_t)1 << qubits;
    double complex a[MOST_AMPLITUDES], b[MOST_AMPLITUDES];
    if (size > MOST_AMPLITUDES || !evolve(a, size, reader, first, second) ||
        !evolve(b, size, reader, second, reader->step->count))
        return false;
    for (size_t i = 1; i < size; i++)
        for (size_t k = 0; k < i; k++)
            if (cabs(a[i] * b[k] - a[k] * b[i]) > 1e-11)
                return false;
    return true;
}
