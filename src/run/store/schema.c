#include "run/store/schema.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"

static const char format_1[] =
    "CREATE TABLE run (written_by TEXT, backend TEXT, simulated INTEGER, paid INTEGER, unit TEXT,"
    " ibm_program TEXT, ionq_noise TEXT, debias INTEGER, measure TEXT, reset TEXT, shots INTEGER,"
    " circuits INTEGER, seed TEXT, tiles INTEGER, jobs INTEGER, budget REAL);"
    "CREATE TABLE jobs (number INTEGER PRIMARY KEY, first_window INTEGER, windows INTEGER,"
    " circuits INTEGER, shots INTEGER, collected INTEGER, successor INTEGER, state TEXT,"
    " estimate REAL, cap REAL, cost REAL, sent REAL, tag TEXT, id TEXT, reason TEXT);"
    "CREATE TABLE parts (job INTEGER, name TEXT, content BLOB, PRIMARY KEY (job, name));"
    "CREATE TABLE replies (job INTEGER, label TEXT, crc INTEGER, content BLOB,"
    " PRIMARY KEY (job, label, crc));";

/* What each later format adds. NULL in a new column must mean what the format before did. */
static const struct {
    size_t format;
    const char *statement;
} additions[] = {
    {2, "ALTER TABLE run ADD dynamical_decoupling TEXT"},
    {2, "ALTER TABLE run ADD pilot_verdict TEXT"},
    {2, "ALTER TABLE run ADD pilot_evidence TEXT"},
    {2, "ALTER TABLE jobs ADD successors INTEGER"},
    {2, "ALTER TABLE jobs ADD pilot INTEGER"},
    {2, "ALTER TABLE jobs ADD oversized INTEGER"},
    {2, "ALTER TABLE jobs ADD resource_units REAL"},
    {3, "ALTER TABLE jobs ADD ended REAL"},
    {3, "ALTER TABLE run ADD rep_delay REAL"},
    {3, "ALTER TABLE run ADD compensated INTEGER"},
    {3, "ALTER TABLE run ADD shared INTEGER"},
    {3, "PRAGMA user_version = 3"},
};

quark_status qk_schema_upgrade(qk_database *database, quark_error *error)
{
    sqlite3_stmt *query = NULL;
    quark_status status = qk_sql_query(&query, database, error, "PRAGMA user_version", "");
    const size_t format =
        qk_sql_row(&status, database, query, error) ? qk_column_size(query, 0) : SIZE_MAX;
    sqlite3_finalize(query);
    for (size_t i = 0; i < QK_COUNT(additions) && status == QUARK_OK; i++)
        if (additions[i].format > format)
            status = qk_sql_script(database, additions[i].statement, error);
    return status;
}

quark_status qk_schema_create(qk_database *database, quark_error *error)
{
    char mark[64];
    qk_format(mark, sizeof mark, "PRAGMA application_id = %d", QK_RUN_APPLICATION);
    quark_status status = qk_sql_script(database, mark, error);
    if (status == QUARK_OK)
        status = qk_sql_script(database, format_1, error);
    return status == QUARK_OK ? qk_schema_upgrade(database, error) : status;
}

/* -1 if there is none. */
static int column_named(sqlite3_stmt *row, const char *name)
{
    for (int i = sqlite3_column_count(row); i-- > 0;) {
        const char *own = sqlite3_column_name(row, i);
        if (own && strcmp(own, name) == 0)
            return i;
    }
    return -1;
}

const char *qk_added_text(sqlite3_stmt *row, const char *name)
{
    const int column = column_named(row, name);
    return column < 0 ? "" : qk_column_text(row, column);
}

double qk_added_real(sqlite3_stmt *row, const char *name)
{
    const int column = column_named(row, name);
    return column < 0 ? NAN : qk_column_real(row, column);
}

size_t qk_added_size(sqlite3_stmt *row, const char *name)
{
    const int column = column_named(row, name);
    return column < 0 ? 0 : qk_column_size(row, column);
}
