/* A job's circuits as text. */
#ifndef QK_COST_DRY_RUN_H
#define QK_COST_DRY_RUN_H

#include "run/plan/work.h"

/* Replaces `out` with the OpenQASM of circuit `index`, whose gates are given. A comment has its
 * shots, and what each tile measures. */
void qk_commented_qasm(qk_buffer *out, const qk_circuit *gates, const qk_record *record,
                       const qk_work *work, size_t index);

#endif
