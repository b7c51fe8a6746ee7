/* A self-contained HTML page. Every piece of text that is passed here is escaped. */
#ifndef QK_REPORT_PAGE_H
#define QK_REPORT_PAGE_H

#include "base/json.h"

/* Start from {0}, and set `for_files` to have the figures as files too. */
typedef struct {
    qk_buffer html; /* any failure sticks here */
    bool for_files;
    qk_json files;      /* a member for each file: its name and its text */
    const char *prefix; /* of those names; may be NULL */
    const char *origin; /* in the corner of each file's drawing, such as "Simulated"; may be NULL */
} qk_page;

/* `banner`, unless NULL, stands above the title: that the results are simulated, for one. */
void qk_page_begin(qk_page *page, const char *title, const char *banner);
void qk_page_end(qk_page *page);
void qk_page_free(qk_page *page);

/* The finding in a sentence, marked as good news or not. */
void qk_page_verdict(qk_page *page, const char *sentence, bool good);
/* A finding that is neither. */
void qk_page_open_verdict(qk_page *page, const char *sentence);
void qk_page_heading(qk_page *page, const char *text);
QK_PRINTF(2, 3)
void qk_page_paragraph(qk_page *page, const char *format, ...);

/* What stands between these two is laid side by side where there is room. */
void qk_page_grid(qk_page *page);
/* Within a grid, keeps several parts in one place. qk_page_grid_end closes it too. */
void qk_page_group(qk_page *page);
void qk_page_grid_end(qk_page *page);

/* `headings` ends in NULL; or is NULL, for a list of names and values. */
void qk_page_table(qk_page *page, const char *const *headings);
/* Starts a row with its name. */
void qk_page_row(qk_page *page, const char *name, bool emphasised);
void qk_page_cell(qk_page *page, const char *text);
void qk_page_number(qk_page *page, double value);
/* A row of a list, from a string, a number or an array of them. Nothing if `value` is absent. */
void qk_page_fact(qk_page *page, const char *name, const cJSON *value);
void qk_page_table_end(qk_page *page);

#endif
