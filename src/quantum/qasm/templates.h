/* The shipped steps: the files of qasm_templates/, which size themselves to a graph. */
#ifndef QK_QASM_TEMPLATES_H
#define QK_QASM_TEMPLATES_H

#include "quantum/step/gate.h"

bool qk_template_exists(const char *name);
/* The names in alphabetical order, and NULL past the last. */
const char *qk_template_name(size_t index);
/* The topology that it is meant for, as the option spells it. NULL if it leaves that open. */
const char *qk_template_topology(const char *name);
/* Plain OpenQASM 3, for the caller to free. `prepare_text` is NULL if the step starts in |0...0>.
 */
quark_status qk_template_expand(char **step_text, char **prepare_text, const char *name,
                                size_t qubits, const qk_edge *edges, size_t edge_count,
                                quark_error *error);

#endif
