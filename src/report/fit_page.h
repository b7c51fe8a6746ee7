/* The page of a fit, drawn from its summary alone. */
#ifndef QK_REPORT_FIT_PAGE_H
#define QK_REPORT_FIT_PAGE_H

#include "base/summary.h"

void qk_report_fit(qk_buffer *out, const quark_summary *summary);

#endif
