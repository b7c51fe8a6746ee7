#include "report/fields.h"

#include <math.h>
#include <string.h>

#include "base/table.h"
#include "report/markup.h"

enum { MOST_LISTED = 500 };

qk_trace qk_report_trace(const quark_table *table, const char *x, const char *y, const char *name,
                         qk_colour colour)
{
    const size_t across = table ? quark_table_find(table, x) : SIZE_MAX;
    const size_t up = table ? quark_table_find(table, y) : SIZE_MAX;
    if (across == SIZE_MAX || up == SIZE_MAX)
        return (qk_trace){0};
    return (qk_trace){.name = name,
                      .colour = colour,
                      .x = table->values + across,
                      .y = table->values + up,
                      .count = table->rows,
                      .stride = table->columns};
}

static void write_value(qk_buffer *out, const cJSON *value)
{
    if (cJSON_IsNumber(value) && value->valuedouble != floor(value->valuedouble))
        qk_buffer_printf(out, "%.4g", value->valuedouble);
    else if (cJSON_IsNumber(value))
        qk_markup_number(out, value->valuedouble);
    else if (cJSON_IsBool(value))
        qk_buffer_puts(out, cJSON_IsTrue(value) ? "yes" : "no");
    else
        qk_markup_text(out, cJSON_GetStringValue(value));
}

void qk_report_fact(qk_buffer *out, const char *name, const cJSON *value)
{
    const bool list = cJSON_IsArray(value);
    if (!value || cJSON_IsNull(value) || (list && !value->child))
        return;
    qk_page_row(out, name, false);
    qk_buffer_puts(out, "<td>");
    if (!list)
        write_value(out, value);
    int listed = 0;
    for (const cJSON *item = value->child; list && item && listed < MOST_LISTED;
         item = item->next) {
        qk_buffer_puts(out, listed++ ? ", " : "");
        write_value(out, item);
    }
    if (listed < cJSON_GetArraySize(value))
        qk_buffer_printf(out, " and %d more", cJSON_GetArraySize(value) - listed);
    qk_buffer_puts(out, "</td>");
}

void qk_report_scores(qk_buffer *out, const char *name, const cJSON *scores, bool emphasised)
{
    if (!cJSON_IsObject(scores))
        return;
    qk_page_row(out, name, emphasised);
    qk_page_number(out, qk_json_number_at(scores, "nmse"));
    qk_page_number(out, qk_json_number_at(scores, "mse"));
    qk_page_number(out, qk_json_number_at(scores, "mae"));
}
