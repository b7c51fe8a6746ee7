/* A figure: drawn in a page, and kept as an SVG file with its numbers as CSV. */
#ifndef QK_REPORT_FIGURE_H
#define QK_REPORT_FIGURE_H

#include "report/page.h"
#include <quark/result.h>

enum { QK_NARROW = 420, QK_WIDE = 880, QK_BELOW_TITLE = 24 };

typedef struct {
    const char *name; /* of its files; never users' text */
    const char *title;
    const char *caption; /* may be NULL */
    const void *subject;
    /* Writes SVG elements from QK_BELOW_TITLE down, and returns the figure's height. */
    double (*draw)(qk_buffer *out, const void *subject, double width);
    void (*tabulate)(qk_buffer *out, const void *subject);
    /* From QK_NARROW to QK_WIDE. A page also has a wider one drawn narrow, for phones. */
    double width;
    bool without_origin; /* it shows no result */
} qk_figure;

void qk_page_figure(qk_page *page, const qk_figure *figure);
/* As quark_figures_save, which is `careful`. */
quark_status qk_figures_write(const char *figures, const char *directory, bool careful,
                              quark_error *error);

/* A comma, and the number unless it is NaN. */
void qk_csv_next(qk_buffer *out, double value);

#endif
