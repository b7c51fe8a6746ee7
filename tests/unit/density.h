/* The reservoir as it is defined: a density matrix, one gate at a time. Slow, and plainly right. */
#ifndef DENSITY_H
#define DENSITY_H

#include <complex.h>

#include "quantum/reservoir/reservoir.h"

/* |+><+|^n, by columns. Release it with free. */
double complex *density_plus(size_t qubits);
/* One row's gates, and then the reset channel. */
void density_step(double complex *rho, const qk_bank *bank, size_t reservoir, const double *row);
double density_expectation(const double complex *rho, size_t qubits, qk_masks pauli);
/* The features of the window that starts at `rows`. */
void density_features(double *out, const qk_bank *bank, const double *rows);

/* psi_depth of the window that starts at `rows`. */
void trajectory_state(double complex *out, const qk_bank *bank, size_t reservoir,
                      const double *rows, size_t depth);
/* The same features from these states, for widths whose density matrix is too large. */
void trajectory_features(double *out, const qk_bank *bank, const double *rows);

#endif
