/* The pages, and the figures that are no charts. Each is drawn from a summary alone. */
#ifndef QK_REPORT_PARTS_H
#define QK_REPORT_PARTS_H

#include "base/summary.h"
#include "report/page.h"

/* A page draws no more targets than this. */
enum { QK_MOST_TARGETS = 12 };

void qk_report_fit(qk_page *page, const quark_summary *summary);
void qk_report_forecast(qk_page *page, const quark_summary *summary);
void qk_report_compare(qk_page *page, const quark_summary *summary);
void qk_report_capacity(qk_page *page, const quark_summary *summary);

/* Each of these adds nothing if its subject is absent. */
void qk_report_step(qk_page *page, const quark_summary *summary);
void qk_report_confusion(qk_page *page, const cJSON *confusion);
void qk_report_seeds(qk_page *page, const cJSON *repeat);
void qk_report_chip(qk_page *page, const cJSON *comparison);
void qk_report_observables(qk_page *page, const cJSON *comparison);

/* By which the chip's map names a cause of error; "+" after Z. */
static inline char qk_cause_letter(size_t place)
{
    return "ABCDEFGHIJKLMNOPQRSTUVWXYZ+"[place < 26 ? place : 26];
}

/* Begins a page with a banner if its results are simulated or imported. `source` says how they were
 * imported, and is else NULL or anything that does not start with that word. */
void qk_report_begin(qk_page *page, const char *title, bool simulated, const char *source);

typedef struct {
    char text[48];
} qk_figure_name;

/* The stem, and "-2" and so on for each target after the first. */
qk_figure_name qk_name_for_target(const char *stem, size_t target);

/* Column `actual` of a table, less each of two others, against column 0. */
typedef struct {
    const char *title, *x_label, *target;
    const quark_table *table, *clock;
    size_t actual;
    size_t columns[2]; /* as dots, unless it is SIZE_MAX, and as a line over them */
    const char *names[2];
    bool separate; /* the rows are in no order */
} qk_residuals;

void qk_report_residuals(qk_page *page, const char *name, const qk_residuals *residuals,
                         const char *caption);

#endif
