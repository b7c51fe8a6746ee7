/* OpenQASM 3 text, from the files in qasm_templates/. */
#ifndef QK_CIRCUIT_QASM_H
#define QK_CIRCUIT_QASM_H

#include "circuit/circuit.h"

/* Appends the circuit, measuring into the register c. `comment` may be NULL, and may hold users'
 * text. `inputs` is NULL, or marks each gate whose angle is to be an input in place of a literal;
 * the inputs' names sort in gate order. */
void qk_qasm_write(qk_buffer *out, const qk_circuit *circuit, const char *comment,
                   const bool *inputs);
/* Appends the circuit of qk_circuit_build, with the templates' comments and register names. */
void qk_qasm_write_experiment(qk_buffer *out, const qk_experiment *experiment, const char *comment);

#endif
