/* OpenQASM 2 and 3 text, read into a step. */
#ifndef QK_QASM_PARSE_H
#define QK_QASM_PARSE_H

#include "quantum/step/step.h"

/* `source` names the text in messages. Remarks go to `context`, which may be NULL. A program with
 * no inputs is valid: it may prepare the first state. */
quark_status qk_step_parse(qk_step **out, const char *text, const char *source,
                           const quark_context *context, quark_error *error);
/* The same for a file, in any character set that a table may have. */
quark_status qk_step_read(qk_step **out, const char *path, const quark_context *context,
                          quark_error *error);
/* The same step without its gates on several qubits. Its qubits, bits and inputs stay. */
quark_status qk_step_uncouple(qk_step **out, const qk_step *step, quark_error *error);

#endif
