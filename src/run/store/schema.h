/* The run file's tables, and the migration between its formats. */
#ifndef QK_STORE_SCHEMA_H
#define QK_STORE_SCHEMA_H

#include "run/store/database.h"

enum { QK_RUN_VERSION = 3, QK_RUN_APPLICATION = 0x5152554E /* "QRUN" */ };

/* Both work inside the caller's transaction. An older file is read as it is, and is upgraded by
 * the first write to its jobs. */
quark_status qk_schema_create(qk_database *database, quark_error *error);
quark_status qk_schema_upgrade(qk_database *database, quark_error *error);

/* Columns of a SELECT * that an older file may lack, and that then read as NULL does. */
const char *qk_added_text(sqlite3_stmt *row, const char *name);
double qk_added_real(sqlite3_stmt *row, const char *name);
size_t qk_added_size(sqlite3_stmt *row, const char *name);

#endif
