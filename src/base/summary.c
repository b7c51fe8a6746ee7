#include "base/summary.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/utf8.h"

quark_summary *qk_summary_begin(const char *kind)
{
    quark_summary *summary = qk_alloc(1, sizeof *summary);
    if (summary) {
        qk_json_object(&summary->json, NULL);
        qk_json_string(&summary->json, "kind", kind);
    }
    return summary;
}

void qk_summary_attach(quark_summary *summary, const char *name, quark_table *table)
{
    if (!table || summary->table_count == QK_SUMMARY_TABLES) {
        quark_table_free(table);
        summary->text.failed = true;
        return;
    }
    summary->table_names[summary->table_count] = name;
    summary->tables[summary->table_count++] = table;
}

quark_status qk_summary_finish(quark_summary **out, quark_summary *summary, quark_error *error)
{
    *out = NULL;
    if (!summary)
        return qk_no_memory(error);
    qk_json_object_end(&summary->json);
    const qk_buffer *json = &summary->json.text;
    quark_status status = qk_buffer_check(&summary->text, error);
    if (status == QUARK_OK)
        status = qk_buffer_check(json, error);
    if (status == QUARK_OK)
        status = qk_json_parse(&summary->parsed, json->data, json->length, error);
    if (status != QUARK_OK) {
        quark_summary_free(summary);
        return status;
    }
    if (summary->text.data)
        qk_utf8_sanitize(summary->text.data, true);
    *out = summary;
    return QUARK_OK;
}

const char *quark_summary_text(const quark_summary *summary)
{
    return summary ? qk_buffer_text(&summary->text) : "";
}

const char *quark_summary_json(const quark_summary *summary)
{
    return summary ? qk_buffer_text(&summary->json.text) : "";
}

double quark_summary_number(const quark_summary *summary, const char *path)
{
    if (!summary || !path)
        return NAN;
    const cJSON *item = qk_json_at(summary->parsed, path);
    return cJSON_IsBool(item) ? (double)cJSON_IsTrue(item)
                              : qk_json_number_at(summary->parsed, path);
}

const char *quark_summary_string(const quark_summary *summary, const char *path)
{
    return summary && path ? qk_json_string_at(summary->parsed, path) : NULL;
}

const quark_table *quark_summary_table(const quark_summary *summary, const char *name)
{
    for (size_t i = 0; summary && name && i < summary->table_count; i++)
        if (strcmp(summary->table_names[i], name) == 0)
            return summary->tables[i];
    return NULL;
}

void quark_summary_free(quark_summary *summary)
{
    if (!summary)
        return;
    for (size_t i = 0; i < summary->table_count; i++)
        quark_table_free(summary->tables[i]);
    cJSON_Delete(summary->parsed);
    qk_buffer_free(&summary->text);
    qk_buffer_free(&summary->json.text);
    qk_buffer_free(&summary->prepare);
    qk_buffer_free(&summary->step);
    free(summary);
}
