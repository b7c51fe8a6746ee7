#include "run/store/database.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/system.h"

/* Readers and the driver hold SQLite's lock for one short statement or transaction at a time. */
enum { LOCK_PATIENCE_MS = 30000 };
enum { DRIVER_BYTE = 0x40001000 }; /* past the bytes that SQLite locks */

quark_status qk_damaged(const qk_database *database, const char *what, quark_error *error)
{
    return qk_malformed(error, "the run file %s is damaged (%s); restore it from a copy",
                        database->path, what);
}

quark_status qk_part_parsed(quark_status status, const qk_database *database, const char *name,
                            quark_error *error)
{
    if (status != QUARK_ERROR_INPUT || !error)
        return status;
    qk_error_prefix(error, "its %s", name);
    return qk_damaged(database, error->message, error);
}

static bool has_moved(const qk_database *database)
{
    int moved = 0;
    sqlite3_file_control(database->handle, "main", SQLITE_FCNTL_HAS_MOVED, &moved);
    return moved;
}

static quark_status failure(const qk_database *database, int code, quark_error *error)
{
    const char *path = database->path;
    const int cause = sqlite3_system_errno(database->handle);
    switch (code & 0xff) {
    case SQLITE_OK:
    case SQLITE_DONE:
        return QUARK_OK;
    case SQLITE_NOMEM:
        return qk_no_memory(error);
    case SQLITE_BUSY:
    case SQLITE_LOCKED:
        return qk_fail(error, QUARK_ERROR_BUSY, "another program keeps %s locked; close it", path);
    case SQLITE_FULL:
        return qk_fail(error, QUARK_ERROR_IO, "cannot write %s: the disk is full; free some space",
                       path);
    case SQLITE_TOOBIG:
        return qk_fail(error, QUARK_ERROR_IO, "cannot write %s: a part of it passes 1 GB", path);
    case SQLITE_IOERR:
    case SQLITE_CANTOPEN:
    case SQLITE_READONLY:
    case SQLITE_PERM:
        if (has_moved(database))
            return qk_fail(error, QUARK_ERROR_IO,
                           "cannot update %s: it was moved, renamed or deleted while in use; if it "
                           "was moved, nothing is lost, and it can be resumed under its new name",
                           path);
        return qk_fail(error, QUARK_ERROR_IO,
                       "cannot update %s: %s; check that the disk has space, and that the file and "
                       "its folder can be written to",
                       path, cause && cause != ENOENT ? strerror(cause) : sqlite3_errstr(code));
    default:
        return qk_damaged(database, sqlite3_errmsg(database->handle), error);
    }
}

/* By SQLite's file format. A journal's first 12 bytes are zero until it has been synced. */
static bool is_sqlites(const char *path)
{
    static const unsigned char journal[] = {0xD9, 0xD5, 0x05, 0xF9, 0x20, 0xA1, 0x63, 0xD7};
    static const unsigned char log[] = {0x37, 0x7F, 0x06}, index[] = {0x18, 0xE2, 0x2D, 0};
    static const unsigned char zeros[12] = {0};
    struct stat found;
    unsigned char head[28] = {0};
    if (lstat(path, &found) != 0)
        return true;
    if (!S_ISREG(found.st_mode) || (access(path, R_OK) != 0 && errno == EACCES))
        return false;
    if (qk_file_peek(head, sizeof head, path) == 0)
        return true;
    const unsigned page = (unsigned)head[25] << 16 | (unsigned)head[26] << 8 | head[27];
    return memcmp(head, journal, sizeof journal) == 0 || memcmp(head, log, sizeof log) == 0 ||
           memcmp(head, index, sizeof index) == 0 ||
           (memcmp(head, zeros, sizeof zeros) == 0 && !head[24] && page >= 512 &&
            !(page & (page - 1)));
}

quark_status qk_database_check_neighbours(const char *file, quark_error *error)
{
    static const char *const endings[] = {"-journal", "-wal", "-shm"};
    for (size_t i = 0; file && *file && i < QK_COUNT(endings); i++) {
        char path[PATH_MAX + 16];
        qk_format(path, sizeof path, "%s%s", file, endings[i]);
        if (!is_sqlites(path))
            return qk_unreadable(error,
                                 "%s would be lost, since the run beside it needs that name for a "
                                 "working file; rename one of the two",
                                 path);
    }
    return QUARK_OK;
}

static quark_status run_script(qk_database *database, const char *sql, quark_error *error)
{
    return failure(database, sqlite3_exec(database->handle, sql, NULL, NULL, NULL), error);
}

quark_status qk_database_open(qk_database *database, const char *file, quark_error *error)
{
    /* An absolute path cannot be taken for a URI or for ":memory:". */
    char absolute[PATH_MAX];
    if (!realpath(file, absolute))
        return qk_unreadable(error, "cannot read the run %s: %s; check the path", database->path,
                             strerror(errno));
    const quark_status status = qk_database_check_neighbours(absolute, error);
    if (status != QUARK_OK)
        return status;
    database->process = getpid();
    const int code = sqlite3_open_v2(absolute, &database->handle, SQLITE_OPEN_READWRITE, "unix");
    if (code != SQLITE_OK)
        return failure(database, code, error);
    sqlite3_busy_timeout(database->handle, LOCK_PATIENCE_MS);
    /* A file from elsewhere must not bring code to run. */
    sqlite3_db_config(database->handle, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    sqlite3_db_config(database->handle, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    sqlite3_db_config(database->handle, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    /* A commit is the journal's removal, and only EXTRA makes that survive a power cut. */
    return run_script(database, "PRAGMA cell_size_check = ON; PRAGMA synchronous = EXTRA", error);
}

void qk_database_close(qk_database *database)
{
    if (database->process == getpid())
        sqlite3_close(database->handle);
    database->handle = NULL;
}

/* A connection that came through a fork shares its descriptor, and so its right to drive, with the
 * parent's. SQLite forbids even closing it, so it is abandoned for a new one. */
static quark_status reopen_after_fork(qk_database *database, quark_error *error)
{
    if (database->process == getpid())
        return QUARK_OK;
    qk_database own = {.path = database->path};
    const quark_status status =
        qk_database_open(&own, sqlite3_db_filename(database->handle, "main"), error);
    if (status == QUARK_OK)
        *database = own;
    else
        qk_database_close(&own);
    return status;
}

/* A file may appear beside a run at any time while that is open. */
static quark_status make_ready(qk_database *database, quark_error *error)
{
    const quark_status status = reopen_after_fork(database, error);
    if (status != QUARK_OK || !sqlite3_get_autocommit(database->handle))
        return status;
    return qk_database_check_neighbours(sqlite3_db_filename(database->handle, "main"), error);
}

quark_status qk_database_descriptor(int *out, qk_database *database, quark_error *error)
{
    const quark_status status = reopen_after_fork(database, error);
    if (status != QUARK_OK)
        return status;
    /* How a file of the "unix" VFS begins. SQLite has no call for the descriptor, so what is read
     * here is checked against the path. */
    const struct {
        sqlite3_file base;
        const void *vfs, *inode;
        int descriptor;
    } *file = NULL;
    struct stat opened, named;
    sqlite3_file_control(database->handle, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    if (!file || fstat(file->descriptor, &opened) != 0 ||
        stat(sqlite3_db_filename(database->handle, "main"), &named) != 0 ||
        opened.st_dev != named.st_dev || opened.st_ino != named.st_ino)
        return qk_fail(
            error, QUARK_ERROR_IO,
            "cannot lock %s: it was moved, replaced or deleted since it was opened; open it again",
            database->path);
    *out = file->descriptor;
    return QUARK_OK;
}

bool qk_database_lock(int descriptor, bool locked)
{
    return qk_lock_byte(descriptor, DRIVER_BYTE, locked);
}

static int bind_one(sqlite3_stmt *query, int at, char type, va_list *values)
{
    if (type == 'z')
        return sqlite3_bind_int64(query, at, (sqlite3_int64)va_arg(*values, size_t));
    if (type == 'd')
        return sqlite3_bind_double(query, at, va_arg(*values, double));
    if (type == 's') {
        const char *text = va_arg(*values, const char *);
        return sqlite3_bind_text(query, at, text && *text ? text : NULL, -1, SQLITE_STATIC);
    }
    const qk_buffer *bytes = va_arg(*values, const qk_buffer *);
    return sqlite3_bind_blob64(query, at, qk_buffer_text(bytes), bytes->length, SQLITE_STATIC);
}

static quark_status prepare(sqlite3_stmt **out, qk_database *database, const char *sql,
                            const char *types, va_list *values, quark_error *error)
{
    *out = NULL;
    const quark_status status = make_ready(database, error);
    if (status != QUARK_OK)
        return status;
    int code = sqlite3_prepare_v2(database->handle, sql, -1, out, NULL);
    for (int i = 0; types[i] && code == SQLITE_OK; i++)
        code = bind_one(*out, i + 1, types[i], values);
    return failure(database, code, error);
}

quark_status qk_sql_query(sqlite3_stmt **out, qk_database *database, quark_error *error,
                          const char *sql, const char *types, ...)
{
    va_list values;
    va_start(values, types);
    const quark_status status = prepare(out, database, sql, types, &values, error);
    va_end(values);
    return status;
}

bool qk_sql_row(quark_status *status, qk_database *database, sqlite3_stmt *query,
                quark_error *error)
{
    if (*status != QUARK_OK)
        return false;
    const int code = sqlite3_step(query);
    if (code != SQLITE_ROW)
        *status = failure(database, code, error);
    return code == SQLITE_ROW;
}

quark_status qk_sql(qk_database *database, quark_error *error, const char *sql, const char *types,
                    ...)
{
    sqlite3_stmt *query = NULL;
    va_list values;
    va_start(values, types);
    quark_status status = prepare(&query, database, sql, types, &values, error);
    va_end(values);
    qk_sql_row(&status, database, query, error);
    sqlite3_finalize(query);
    return status;
}

quark_status qk_sql_script(qk_database *database, const char *sql, quark_error *error)
{
    const quark_status status = make_ready(database, error);
    return status == QUARK_OK ? run_script(database, sql, error) : status;
}

quark_status qk_sql_end(qk_database *database, quark_status status, quark_error *error)
{
    if (status == QUARK_OK)
        status = qk_sql_script(database, "COMMIT", error);
    if (status != QUARK_OK)
        qk_sql_script(database, "ROLLBACK", NULL);
    return status;
}

const char *qk_column_text(sqlite3_stmt *query, int column)
{
    const unsigned char *text = sqlite3_column_text(query, column);
    return text ? (const char *)text : "";
}

double qk_column_real(sqlite3_stmt *query, int column)
{
    return sqlite3_column_type(query, column) == SQLITE_NULL ? NAN
                                                             : sqlite3_column_double(query, column);
}

size_t qk_column_size(sqlite3_stmt *query, int column)
{
    const sqlite3_int64 value = sqlite3_column_int64(query, column);
    return value < 0 ? SIZE_MAX : (size_t)value;
}

quark_status qk_part_put(qk_database *database, size_t job, const char *name,
                         const qk_buffer *content, quark_error *error)
{
    qk_buffer packed = {0};
    quark_status status = qk_buffer_check(content, error);
    if (status == QUARK_OK)
        status = qk_deflate(&packed, content->data, content->length, error);
    if (status == QUARK_OK)
        status = qk_sql(database, error, "REPLACE INTO parts (job, name, content) VALUES (?, ?, ?)",
                        "zsb", job, name, &packed);
    qk_buffer_free(&packed);
    return status;
}

quark_status qk_part_get(qk_buffer *out, qk_database *database, size_t job, const char *name,
                         quark_error *error)
{
    sqlite3_stmt *query = NULL;
    qk_buffer_clear(out);
    quark_status status =
        qk_sql_query(&query, database, error,
                     "SELECT content FROM parts WHERE job = ? AND name = ?", "zs", job, name);
    if (qk_sql_row(&status, database, query, error)) {
        const void *bytes = sqlite3_column_blob(query, 0);
        const size_t length = (size_t)sqlite3_column_bytes(query, 0);
        status = sqlite3_errcode(database->handle) == SQLITE_NOMEM
                     ? qk_no_memory(error)
                     : qk_part_parsed(qk_inflate(out, bytes, length, error), database, name, error);
    }
    sqlite3_finalize(query);
    return status;
}
