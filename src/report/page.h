/* A self-contained HTML page. Every piece of text that is passed here is escaped. */
#ifndef QK_REPORT_PAGE_H
#define QK_REPORT_PAGE_H

#include "report/chart.h"

/* `banner`, unless NULL, stands above the title: that the results are simulated, for one. */
void qk_page_begin(qk_buffer *out, const char *title, const char *banner);
void qk_page_end(qk_buffer *page);
/* Closes the page, replaces the file with it atomically, and frees the buffer. */
quark_status qk_page_save(qk_buffer *page, const char *path, quark_error *error);

/* The finding in a sentence, marked as good news or not. */
void qk_page_verdict(qk_buffer *out, const char *sentence, bool good);
/* A finding that is neither. */
void qk_page_open_verdict(qk_buffer *out, const char *sentence);
void qk_page_heading(qk_buffer *out, const char *text);
QK_PRINTF(2, 3)
void qk_page_paragraph(qk_buffer *out, const char *format, ...);

/* What stands between these two is laid side by side where there is room. */
void qk_page_grid(qk_buffer *out);
void qk_page_grid_end(qk_buffer *out);
/* `caption` may be NULL. */
void qk_page_chart(qk_buffer *out, const qk_chart *chart, const char *caption);

/* `headings` ends in NULL; or is NULL, for a list of names and values. */
void qk_page_table(qk_buffer *out, const char *const *headings);
/* Starts a row with its name. */
void qk_page_row(qk_buffer *out, const char *name, bool emphasised);
void qk_page_cell(qk_buffer *out, const char *text);
void qk_page_number(qk_buffer *out, double value);
void qk_page_table_end(qk_buffer *out);

#endif
