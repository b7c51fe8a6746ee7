/* What a run file says of itself. */
#ifndef QK_DRIVER_DESCRIBE_H
#define QK_DRIVER_DESCRIBE_H

#include "base/summary.h"
#include "run/store/file.h"

/* Reloads the ledger, and counts the windows that can be read. */
quark_status qk_run_count_finished(size_t *out, quark_run *run, quark_error *error);
/* quark_run_describe's summary, still open. */
quark_status qk_run_draft(quark_summary **out, quark_run *run, quark_error *error);
/* "quark COMMAND PATH", quoted so that it can be pasted into a shell. */
void qk_run_command(qk_buffer *out, const char *command, const quark_run *run);
/* Likewise the command that carries an unfinished run on. */
void qk_resume_command(qk_buffer *out, const quark_run *run);

#endif
