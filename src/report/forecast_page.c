/* The page of a forecast: its interval, after the last rows of the series. */
#include "base/memory.h"
#include "base/number.h"
#include "base/table.h"
#include "report/chart.h"
#include "report/parts.h"

enum { MOST_ROWS = 60, MOST_BARS = 3 };

static void write_steps(qk_page *page, const quark_table *table, size_t past, size_t column)
{
    const bool timed = quark_table_time(table, past) && *quark_table_time(table, past);
    qk_page_table(
        page, (const char *const[]){timed ? "Time" : "Step", "Forecast", "Lower", "Upper", NULL});
    for (size_t i = past; i < qk_min(table->rows, past + MOST_ROWS); i++) {
        const double *row = table->values + i * table->columns;
        char text[QK_NUMBER_SIZE];
        qk_format(text, sizeof text, "%.0f", row[0]);
        qk_page_row(page, timed ? quark_table_time(table, i) : text, false);
        for (size_t k = 1; k <= 3; k++) {
            qk_format(text, sizeof text, "%.6g", row[column + k]);
            qk_page_cell(page, text);
        }
    }
    qk_page_table_end(page);
    if (table->rows > past + MOST_ROWS)
        qk_page_paragraph(page, "These are the first %d of %zu steps.", MOST_ROWS,
                          table->rows - past);
}

static void draw_target(qk_page *page, const quark_summary *summary, size_t target,
                        const char *name)
{
    const quark_table *table = quark_summary_table(summary, "forecast");
    const size_t column = 1 + 4 * target;
    size_t past = 0;
    while (past < table->rows && table->values[past * table->columns] <= 0)
        past++;
    const size_t steps = table->rows - past;
    const double *first = table->values + past * table->columns;
    const char *start = quark_table_time(table, past);
    char title[96], interval[48];
    qk_format(title, sizeof title, "The forecast%s%s", start && *start ? " from " : "",
              start ? start : "");
    qk_format(interval, sizeof interval, "%g%% interval",
              100 * qk_json_number_at(summary->parsed, "level"));
    const qk_trace traces[] = {{"actual", QK_TRACE_LINE, QK_BLACK, table->values,
                                table->values + column, NULL, past, table->columns},
                               {"forecast", steps > MOST_ROWS ? QK_TRACE_LINE : QK_TRACE_MARKED,
                                QK_ORANGE, first, first + column + 1, NULL, steps, table->columns},
                               {interval, steps > MOST_BARS ? QK_TRACE_BAND : QK_TRACE_WHISKERS,
                                QK_ORANGE, first, first + column + 2, first + column + 3, steps,
                                table->columns}};
    qk_page_chart(page, qk_name_for_target("interval", target).text,
                  &(qk_chart){title, "rows after the last", name, .whole_x = true, .wide = true,
                              .traces = traces, .count = QK_COUNT(traces), .clock = table},
                  NULL);
    write_steps(page, table, past, column);
}

void qk_report_forecast(qk_page *page, const quark_summary *summary)
{
    const cJSON *forecast = summary->parsed, *targets = qk_json_at(forecast, "targets");
    const char *target = qk_json_string_at(forecast, "target");
    char title[200];
    qk_format(title, sizeof title, "A forecast of %s", target);
    qk_report_begin(page, title, cJSON_IsTrue(qk_json_at(forecast, "simulated")),
                    qk_json_string_at(forecast, "source"));
    const cJSON *note;
    cJSON_ArrayForEach (note, qk_json_at(forecast, "notes"))
        qk_page_paragraph(page, "%s", note->valuestring);
    if (!targets)
        draw_target(page, summary, 0, target);
    size_t place = 0;
    for (const cJSON *each = targets ? targets->child : NULL; each && place < QK_MOST_TARGETS;
         each = each->next) {
        qk_page_heading(page, each->valuestring);
        draw_target(page, summary, place++, each->valuestring);
    }
}
