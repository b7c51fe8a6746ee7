#include "run/store/origin.h"

#include <string.h>

#include "base/number.h"
#include "base/utf8.h"

quark_status qk_imports_exist(bool *out, qk_database *database, quark_error *error)
{
    sqlite3_stmt *query = NULL;
    quark_status status = qk_sql_query(&query, database, error,
                                       "SELECT 1 FROM sqlite_master WHERE name = 'imports'", "");
    *out = qk_sql_row(&status, database, query, error);
    sqlite3_finalize(query);
    return status;
}

/* `row` has the least and greatest source, and the least and greatest name. */
static void name_source(qk_record *record, sqlite3_stmt *row)
{
    const char *source = qk_column_text(row, 0), *name = qk_column_text(row, 2);
    if (strcmp(source, qk_column_text(row, 1)) != 0) {
        const bool simulator = strcmp(qk_column_text(row, 1), "simulator") == 0;
        qk_format(record->origin, sizeof record->origin, "imported from several sources%s",
                  simulator ? ", a simulator among them" : "");
        return;
    }
    record->source = strcmp(source, "simulator") == 0  ? QUARK_SOURCE_SIMULATOR
                     : strcmp(source, "hardware") == 0 ? QUARK_SOURCE_HARDWARE
                                                       : QUARK_SOURCE_UNSTATED;
    record->simulated = record->source == QUARK_SOURCE_SIMULATOR;
    const char *kind = record->simulated ? "a simulator" : record->source ? "hardware" : "";
    if (strcmp(name, qk_column_text(row, 3)) != 0)
        name = "several sources";
    if (*kind && *name)
        qk_format(record->origin, sizeof record->origin, "imported from %.100s (%s)", name, kind);
    else if (*kind || *name)
        qk_format(record->origin, sizeof record->origin, "imported from %.100s%s", name, kind);
}

quark_status qk_origin_load(qk_record *record, qk_database *database, quark_error *error)
{
    bool exist = false;
    quark_status status = QUARK_OK;
    record->imported = strcmp(record->backend, "external") == 0;
    if (record->imported) {
        record->simulated = false;
        record->source = QUARK_SOURCE_UNSTATED;
        qk_format(record->origin, sizeof record->origin, "imported");
        status = qk_imports_exist(&exist, database, error);
    } else {
        record->source = record->simulated ? QUARK_SOURCE_SIMULATOR : QUARK_SOURCE_HARDWARE;
        qk_format(record->origin, sizeof record->origin, "%s on %s",
                  record->simulated ? "simulated" : "measured", record->backend);
    }
    sqlite3_stmt *row = NULL;
    if (exist)
        status = qk_sql_query(&row, database, error,
                              "SELECT min(ifnull(source, '')), max(ifnull(source, '')), "
                              "min(ifnull(source_name, '')), max(ifnull(source_name, '')) "
                              "FROM imports WHERE NOT undone",
                              "");
    if (exist && qk_sql_row(&status, database, row, error))
        name_source(record, row);
    sqlite3_finalize(row);
    qk_utf8_sanitize(record->origin, false);
    return status;
}

void qk_origin_write(qk_json *json, const qk_record *record)
{
    if (record->imported && !record->source)
        qk_json_string(json, "simulated", NULL);
    else
        qk_json_bool(json, "simulated", record->simulated);
    qk_json_bool(json, "imported", record->imported);
}
