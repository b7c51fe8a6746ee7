/* How the engines hand over exact states. */
#ifndef QK_ENGINES_STATES_H
#define QK_ENGINES_STATES_H

#include "quantum/reservoir/reservoir.h"
#include <complex.h>

/* A state is a vector of amplitudes, up to a global phase. If the step measures, they are the roots
 * of the probabilities of its bits, and only the deepest state is given. If it only resets, the
 * state is mixed, and is 4^qubits doubles: the expectation of each Pauli string, at the place whose
 * digits in base 4 are its letters. */
static inline bool qk_states_are_mixed(const qk_bank *bank)
{
    return bank->step->resets && !bank->step->measures;
}

static inline size_t qk_letter_digit(size_t letter)
{
    return letter == QK_LETTER_X ? 1 : letter == QK_LETTER_Z ? 2 : 3;
}

/* In complex numbers. */
static inline size_t qk_state_size(const qk_bank *bank)
{
    return (size_t)1 << (qk_states_are_mixed(bank) ? 2 * bank->qubits - 1 : qk_bank_bits(bank));
}

/* Receives the states of one window and reservoir, from psi_0 to psi_depth, back to back. Called
 * from many threads at once; `thread` is below qk_threads(context). */
typedef void (*qk_state_visitor)(size_t window, size_t reservoir, const double complex *states,
                                 size_t thread, void *user);

#endif
