#include "learn/forecast/summary.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/summary.h"
#include "base/table.h"
#include "learn/model/describe.h"

enum { FEWEST_SHOWN = 60, MOST_SHOWN = 2000, SHOWN_FOR_EACH_STEP = 4 };

size_t qk_forecast_rows_shown(size_t rows, size_t steps)
{
    return qk_min(qk_min(rows, MOST_SHOWN), qk_max(FEWEST_SHOWN, SHOWN_FOR_EACH_STEP * steps));
}

/* The past's rows, then the forecast's. */
static quark_table *join(const quark_table *forecast, const qk_forecast_facts *facts)
{
    static const char *const stems[] = {"actual", "prediction", "lower", "upper"};
    const quark_table *past = facts->past;
    const size_t targets = qk_columns_targets(facts->columns), width = 1 + 4 * targets;
    quark_table *table = past ? qk_table_create(past->rows + forecast->rows, width, NULL) : NULL;
    bool whole = table && qk_table_set_name(table, 0, "step");
    for (size_t i = 0; whole && i + 1 < width; i++)
        whole = qk_table_name_target(table, 1 + i, stems[i % 4], facts->columns, i / 4);
    for (size_t i = 0; whole && i < table->rows; i++) {
        const bool known = i < past->rows;
        const quark_table *from = known ? past : forecast;
        const size_t place = known ? i : i - past->rows;
        const double *given = from->values + place * from->columns;
        double *row = table->values + i * width;
        row[0] = given[0];
        for (size_t t = 0; t < targets; t++) {
            row[1 + 4 * t] = known ? given[1 + t] : NAN;
            for (size_t k = 0; k < 3; k++)
                row[2 + 4 * t + k] = known ? NAN : given[1 + 3 * t + k];
        }
        const char *time = quark_table_time(from, place);
        whole = !time || qk_table_set_time(table, i, time);
    }
    if (whole)
        return table;
    quark_table_free(table);
    return NULL;
}

quark_status qk_forecast_summarise(quark_table *forecast, const qk_forecast_facts *facts,
                                   quark_error *error)
{
    quark_summary *summary = qk_summary_begin("forecast");
    if (summary) {
        qk_write_names(&summary->json, facts->columns);
        qk_json_number(&summary->json, "level", facts->level);
        qk_json_string(&summary->json, "source", facts->source);
        qk_write_maker(&summary->json, facts->source ? facts->made_by : QUARK_SOURCE_UNSTATED);
        qk_strings_write(&summary->json, "notes", facts->notes);
        for (size_t i = 0; i < facts->notes->count; i++)
            qk_buffer_printf(&summary->text, "%s\n", facts->notes->items[i]);
        qk_summary_attach(summary, "forecast", join(forecast, facts));
    }
    return qk_summary_finish(&forecast->summary, summary, error);
}
