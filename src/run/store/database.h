/* The SQLite underneath a run file. */
#ifndef QK_STORE_DATABASE_H
#define QK_STORE_DATABASE_H

#include "base/buffer.h"
#include <sqlite3.h>
#include <sys/types.h>

/* Start from {.path = name}; messages give that name. */
typedef struct {
    sqlite3 *handle;
    const char *path;
    pid_t process; /* that opened the handle; a forked child opens its own */
} qk_database;

/* SQLite removes or overwrites whatever is named FILE-journal, FILE-wal or FILE-shm, so this
 * refuses any such file that it did not write. Every use of a database checks it first. */
quark_status qk_database_check_neighbours(const char *file, quark_error *error);
/* Opens a file that exists, for writing if that is allowed. */
quark_status qk_database_open(qk_database *database, const char *file, quark_error *error);
void qk_database_close(qk_database *database);

/* The descriptor through which SQLite reads the file. Locks go on this one, since closing another
 * would drop those of every connection in the process. */
quark_status qk_database_descriptor(int *out, qk_database *database, quark_error *error);
/* Takes or gives up the right to change a run, through a descriptor of its file. The lock belongs
 * to the descriptor, and is apart from SQLite's. False, with errno set, if it cannot be had. */
bool qk_database_lock(int descriptor, bool locked);

/* `types` has a letter for each parameter: z size_t, d double (NaN is NULL), s string (NULL and
 * "" are NULL), b qk_buffer pointer. The statement must be finalized even after a failure. */
quark_status qk_sql_query(sqlite3_stmt **out, qk_database *database, quark_error *error,
                          const char *sql, const char *types, ...);
/* Moves to the next row. False at the end, and after a failure, which it leaves in `status`. */
bool qk_sql_row(quark_status *status, qk_database *database, sqlite3_stmt *query,
                quark_error *error);
/* Runs one statement that gives no rows. */
quark_status qk_sql(qk_database *database, quark_error *error, const char *sql, const char *types,
                    ...);
/* Runs any number of statements without parameters. */
quark_status qk_sql_script(qk_database *database, const char *sql, quark_error *error);
/* Ends the open transaction: durably if `status` is QUARK_OK, else with no trace. */
quark_status qk_sql_end(qk_database *database, quark_status status, quark_error *error);

/* Columns of the current row. NULL reads as "", NaN and 0; a negative size as SIZE_MAX. */
const char *qk_column_text(sqlite3_stmt *query, int column);
double qk_column_real(sqlite3_stmt *query, int column);
size_t qk_column_size(sqlite3_stmt *query, int column);

/* A part is a named, compressed value that belongs to a job, or to the whole run if `job` is 0. */
quark_status qk_part_put(qk_database *database, size_t job, const char *name,
                         const qk_buffer *content, quark_error *error);
/* Replaces `out`, which is left empty if there is no such part. */
quark_status qk_part_get(qk_buffer *out, qk_database *database, size_t job, const char *name,
                         quark_error *error);

/* Returns QUARK_ERROR_INPUT. */
quark_status qk_damaged(const qk_database *database, const char *what, quark_error *error);
/* Passes on the status of parsing a part, with bad input reworded as damage to the file. */
quark_status qk_part_parsed(quark_status status, const qk_database *database, const char *name,
                            quark_error *error);

#endif
