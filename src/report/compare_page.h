/* The page of a comparison, drawn from its summary alone. */
#ifndef QK_REPORT_COMPARE_PAGE_H
#define QK_REPORT_COMPARE_PAGE_H

#include "base/summary.h"

void qk_report_compare(qk_buffer *out, const quark_summary *summary);

#endif
