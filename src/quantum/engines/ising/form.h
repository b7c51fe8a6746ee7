/* Recognising the paper's form in a step, whoever wrote it. Each qubit starts in |+>, or each in
 * |0>. It undergoes Ry by a data input, then any Rz and Rzz, then any Rx; those have no data. */
#ifndef QK_ISING_FORM_H
#define QK_ISING_FORM_H

#include "quantum/reservoir/reservoir.h"

enum { QK_MOST_ISING_ANGLES = QK_MAX_STATE_QUBITS * (QK_MAX_STATE_QUBITS + 3) / 2 };

typedef struct {
    bool plus;
    size_t inputs[QK_MAX_STATE_QUBITS]; /* the data input of each qubit */
} qk_ising_form;

/* False if the bank's step has another form. */
bool qk_ising_recognise(qk_ising_form *out, const qk_bank *bank);
/* The angles are the Rzz of each of the bank's edges, each qubit's Rz, and each qubit's Rx.
 * `values` is filled with those of the step's nodes. Returns the line of an angle that is not
 * finite, or 0. */
size_t qk_ising_angles(double *angles, double *values, const qk_bank *bank,
                       const double *parameters);
/* Adds dL/d(angle) to dL/d(node). */
void qk_ising_slopes(double *node_slopes, const qk_bank *bank, const double *angle_slopes);

#endif
