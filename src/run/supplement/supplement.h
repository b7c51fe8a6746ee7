/* A supplement: a folder with all that a referee needs of a run, and nothing of the account. */
#ifndef QK_SUPPLEMENT_SUPPLEMENT_H
#define QK_SUPPLEMENT_SUPPLEMENT_H

#include "base/summary.h"
#include "run/store/file.h"

#define QK_SUPPLEMENT_RUN "counts.run"

/* copy.c: writes the run without the provider's replies, reasons and rate card, the budget and the
 * imports that were taken back. The copy cannot send jobs. */
quark_status qk_run_copy_for_sharing(quark_run *run, const char *path, quark_error *error);

/* circuits.c: writes DIRECTORY/circuits, tiles.csv and counts.csv. */
quark_status qk_supplement_write_circuits(quark_run *run, const char *directory,
                                          const quark_context *context, quark_error *error);

/* What the commands of a supplement give. The last two are NULL if they refuse the run. */
typedef struct {
    quark_summary *run, *model, *comparison, *fit;
    char planned_by[64];
} qk_supplement_summaries;

/* readme.c */
void qk_supplement_write_methods(qk_buffer *out, const quark_run *run,
                                 const qk_supplement_summaries *findings);
void qk_supplement_write_readme(qk_buffer *out, const quark_run *run,
                                const qk_supplement_summaries *findings);

#endif
