/* The parts of a fit's page that belong to labelled sequences. */
#ifndef QK_REPORT_SEQUENCE_PAGE_H
#define QK_REPORT_SEQUENCE_PAGE_H

#include "base/summary.h"

/* The scores, and the confusion matrix or the predictions against the truth. */
void qk_report_sequences(qk_buffer *out, const quark_summary *summary);

#endif
