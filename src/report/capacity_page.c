/* The page of capacities, beside those of the same step without couplings. */
#include <math.h>

#include "base/memory.h"
#include "base/table.h"
#include "report/chart.h"
#include "report/parts.h"

enum { MOST_COLUMNS = 16 };

/* `first` numbers the list's first entry. */
static void draw_list(qk_page *page, const cJSON *study, const char *key, size_t first,
                      qk_chart chart)
{
    const cJSON *lists[] = {qk_json_at(study, key),
                            qk_json_at(qk_json_at(study, "uncoupled"), key)};
    const size_t rows =
        qk_max((size_t)cJSON_GetArraySize(lists[0]), (size_t)cJSON_GetArraySize(lists[1]));
    if (rows == 0)
        return;
    quark_table *table = qk_table_create(rows, 3, NULL);
    page->html.failed |= !table;
    if (!table)
        return;
    qk_trace traces[2];
    for (size_t k = 0; k < 2; k++) {
        const cJSON *item = lists[k] ? lists[k]->child : NULL;
        for (size_t i = 0; i < rows; i++, item = item ? item->next : NULL) {
            table->values[3 * i] = (double)(first + i);
            table->values[3 * i + 1 + k] = item && cJSON_IsNumber(item) ? item->valuedouble : NAN;
        }
        traces[k] =
            qk_table_trace(table, 0, 1 + k, k ? "uncoupled" : "reservoir", k ? QK_GREY : QK_BLUE);
        traces[k].style = rows <= MOST_COLUMNS ? QK_TRACE_COLUMNS
                          : k                  ? QK_TRACE_DASHED
                                               : QK_TRACE_MARKED;
    }
    chart.y_label = "capacity";
    chart.from_zero = chart.whole_x = true;
    chart.traces = traces;
    chart.count = 2;
    qk_page_chart(page, first ? "by-degree" : "by-delay", &chart,
                  first ? "The sum over all products of delayed inputs of that degree."
                        : "1 is perfect recall of the input that many rows back.");
    quark_table_free(table);
}

void qk_report_capacity(qk_page *page, const quark_summary *summary)
{
    static const char *const rows[][2] = {{"memory", "Memory"},
                                          {"parity", "Parity"},
                                          {"total", "Total"},
                                          {"independent_features", "Independent features"}};
    const cJSON *study = summary->parsed, *uncoupled = qk_json_at(study, "uncoupled");
    const char *source = qk_json_string_at(study, "source");
    qk_report_begin(page, "Capacities", cJSON_IsTrue(qk_json_at(study, "simulated")), source);
    qk_page_paragraph(page,
                      "A target's capacity is 1 minus the NMSE of the best linear readout of the "
                      "features, on %.0f windows of random input. Uncoupled is the same step "
                      "without its couplings, and is always simulated. A classical delay line of N "
                      "taps has a memory of N.",
                      qk_json_number_at(study, "rows"));
    qk_page_table(page, (const char *const[]){"", "Reservoir", "Uncoupled", NULL});
    for (size_t i = 0; i < QK_COUNT(rows); i++) {
        if (isnan(qk_json_number_at(study, rows[i][0])))
            continue;
        qk_page_row(page, rows[i][1], false);
        qk_page_number(page, qk_json_number_at(study, rows[i][0]));
        qk_page_number(page, qk_json_number_at(uncoupled, rows[i][0]));
    }
    qk_page_row(page, "Features from", false);
    qk_page_cell(page, source);
    qk_page_cell(page, qk_json_string_at(uncoupled, "source"));
    qk_page_table_end(page);
    qk_page_grid(page);
    draw_list(page, study, "by_delay", 0,
              (qk_chart){.title = "Memory by delay", .x_label = "delay"});
    draw_list(page, study, "by_degree", 1,
              (qk_chart){.title = "Total capacity by degree", .x_label = "degree"});
    qk_page_grid_end(page);
    qk_report_step(page, summary);
}
