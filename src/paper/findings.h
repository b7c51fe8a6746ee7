/* A finished study, told as text, JSON and a page. */
#ifndef QK_PAPER_FINDINGS_H
#define QK_PAPER_FINDINGS_H

#include "base/summary.h"
#include "paper/claims.h"
#include "report/page.h"

/* The results and the claims, as the same tables in plain text and in HTML. */
void qk_findings_tell(qk_buffer *text, qk_page *page, const qk_study *study);
void qk_findings_write(qk_json *json, const qk_study *study);

#endif
