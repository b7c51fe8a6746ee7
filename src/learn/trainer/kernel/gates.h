/* Gates on the states of eight windows, and the derivatives of a loss L by their angles.
 *
 * With the adjoint a = dL/d(conj psi) just after a gate exp(-i t P / 2), dL/dt = Im <a|P|psi>.
 * Undoing the gate on both psi and a moves them to just before it. */
#ifndef QK_TRAINER_KERNEL_GATES_H
#define QK_TRAINER_KERNEL_GATES_H

#include "learn/trainer/kernel/lanes.h"

typedef struct {
    lanes re, im;
} amplitude;

typedef enum { ABOUT_X, ABOUT_Y } axis;

/* The pair-th index that has `bit` clear. */
INLINE size_t lower_of(size_t pair, size_t bit)
{
    return pair + (pair & ~(bit - 1));
}

/* c and s are the cosine and sine of half the angle. */
INLINE void rotate_pair(amplitude *low, amplitude *high, axis about, lanes c, lanes s)
{
    const amplitude a = *low, b = *high;
    if (about == ABOUT_Y) {
        *low = (amplitude){c * a.re - s * b.re, c * a.im - s * b.im};
        *high = (amplitude){c * b.re + s * a.re, c * b.im + s * a.im};
    } else {
        *low = (amplitude){c * a.re + s * b.im, c * a.im - s * b.re};
        *high = (amplitude){c * b.re + s * a.im, c * b.im - s * a.re};
    }
}

INLINE void rotate(amplitude *state, size_t size, size_t qubit, axis about, lanes c, lanes s)
{
    const size_t bit = (size_t)1 << qubit;
    for (size_t pair = 0; pair < size / 2; pair++) {
        amplitude *low = state + lower_of(pair, bit);
        rotate_pair(low, low + bit, about, c, s);
    }
}

/* Returns dL/dt of a rotation, and undoes it if asked. */
INLINE lanes rotation_slope(amplitude *restrict state, amplitude *restrict adjoint, size_t size,
                            size_t qubit, axis about, lanes c, lanes s, bool undo)
{
    const size_t bit = (size_t)1 << qubit;
    lanes first = {0}, second = {0};
    for (size_t pair = 0; pair < size / 2; pair++) {
        amplitude *p = state + lower_of(pair, bit), *a = adjoint + lower_of(pair, bit);
        if (about == ABOUT_Y) {
            first += a[bit].re * p->re + a[bit].im * p->im;
            second += a->re * p[bit].re + a->im * p[bit].im;
        } else {
            first += a->re * p[bit].im + a[bit].re * p->im;
            second += a->im * p[bit].re + a[bit].im * p->re;
        }
        if (undo) {
            rotate_pair(p, p + bit, about, c, -s);
            rotate_pair(a, a + bit, about, c, -s);
        }
    }
    return first - second;
}

INLINE amplitude phased(amplitude a, float c, float s)
{
    return (amplitude){c * a.re - s * a.im, c * a.im + s * a.re};
}

/* Turns the setting's letters into Z, or back if `sign` is -1. */
INLINE void change_basis(amplitude *state, size_t qubits, qk_masks setting, float sign)
{
    const size_t size = (size_t)1 << qubits;
    const lanes c = broadcast(0.70710678F), s = c * sign;
    for (size_t j = 0; j < qubits; j++) {
        if ((setting.x & setting.z) >> j & 1)
            rotate(state, size, j, ABOUT_X, c, s);
        else if (setting.x >> j & 1)
            rotate(state, size, j, ABOUT_Y, c, -s);
    }
}

/* Multiplies a distribution over outcomes by [[a, b], [c, d]] on one bit. */
INLINE void mix_bit(lanes *values, size_t size, size_t qubit, float a, float b, float c, float d)
{
    const size_t bit = (size_t)1 << qubit;
    for (size_t pair = 0; pair < size / 2; pair++) {
        lanes *low = values + lower_of(pair, bit);
        const lanes zero = low[0], one = low[bit];
        low[0] = a * zero + b * one;
        low[bit] = c * zero + d * one;
    }
}

/* The Walsh-Hadamard transform: from a distribution to the mean parity of each set of bits. It is
 * its own transpose. */
INLINE void parities_of(lanes *values, size_t qubits)
{
    for (size_t j = 0; j < qubits; j++)
        mix_bit(values, (size_t)1 << qubits, j, 1, 1, 1, -1);
}

#endif
