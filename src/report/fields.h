/* The fields of a summary, as the traces and table rows of a page. */
#ifndef QK_REPORT_FIELDS_H
#define QK_REPORT_FIELDS_H

#include "base/summary.h"
#include "report/page.h"

/* Two columns of a table as a trace, which is empty if the table or a column is missing. */
qk_trace qk_report_trace(const quark_table *table, const char *x, const char *y, const char *name,
                         qk_colour colour);
/* A row of a list, from a string, a number or an array of them. Nothing if `value` is absent. */
void qk_report_fact(qk_buffer *out, const char *name, const cJSON *value);
/* A row with the NMSE, MSE and MAE in `scores`. Nothing if they are absent. */
void qk_report_scores(qk_buffer *out, const char *name, const cJSON *scores, bool emphasised);

#endif
