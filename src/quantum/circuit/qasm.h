/* Circuits as OpenQASM text: version 3, and the other dialects. */
#ifndef QK_CIRCUIT_QASM_H
#define QK_CIRCUIT_QASM_H

#include "quantum/circuit/circuit.h"
#include <quark/model.h>

/* Appends the circuit, measuring into the register c. `comment` may be NULL, and may hold users'
 * text. `inputs` is NULL, or marks each gate whose angle is to be an input in place of a literal;
 * the inputs' names sort in gate order. */
void qk_qasm_write(qk_buffer *out, const qk_circuit *circuit, const char *comment,
                   const bool *inputs);
/* Appends the circuit of qk_circuit_build, with a comment on each part. */
quark_status qk_qasm_write_experiment(qk_buffer *out, const qk_experiment *experiment,
                                      const char *comment, quark_error *error);

/* Refuses a value that is no dialect. */
quark_status qk_dialect_check(quark_dialect dialect, quark_error *error);
/* As qk_qasm_write, with literal angles. OpenQASM 2 has only the gates of the first qelib1.inc,
 * which every toolkit knows, and physical qubit k is its q[k]. Braket's dialect takes a fresh
 * qubit in place of each reset where that keeps a logical circuit small. Returns whether the
 * caller should give qk_braket_reset_warning. */
bool qk_qasm_write_dialect(qk_buffer *out, const qk_circuit *circuit, const char *comment,
                           quark_dialect dialect);
extern const char qk_braket_reset_warning[];

#endif
