/* Good predictions hide each other and the truth, so their differences from it are drawn. */
#include "base/memory.h"
#include "base/number.h"
#include "base/table.h"
#include "report/chart.h"
#include "report/parts.h"

void qk_report_residuals(qk_page *page, const char *name, const qk_residuals *residuals,
                         const char *caption)
{
    const quark_table *table = residuals->table;
    quark_table *errors = qk_table_create(table->rows, 3, NULL);
    page->html.failed |= !errors;
    if (!errors)
        return;
    qk_trace traces[2] = {0};
    for (size_t k = 0; k < 2; k++) {
        if (residuals->columns[k] == SIZE_MAX)
            continue;
        for (size_t i = 0; i < table->rows; i++) {
            const double *row = table->values + i * table->columns;
            errors->values[3 * i] = row[0];
            errors->values[3 * i + 1 + k] = row[residuals->actual] - row[residuals->columns[k]];
        }
        traces[k] = qk_table_trace(errors, 0, 1 + k, residuals->names[k], k ? QK_ORANGE : QK_BLUE);
        traces[k].style = residuals->separate || k == 0 ? QK_TRACE_DOTS : QK_TRACE_LINE;
    }
    char title[256];
    qk_format(title, sizeof title, "%s%s%s", residuals->title, residuals->target ? ": " : "",
              residuals->target ? residuals->target : "");
    qk_page_chart(page, name,
                  &(qk_chart){title, residuals->x_label, "actual minus predicted",
                              .from_zero = true, .wide = true, .traces = traces, .count = 2,
                              .clock = residuals->clock},
                  caption);
    quark_table_free(errors);
}
