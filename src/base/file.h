/* Reading whole files, and replacing files atomically. */
#ifndef QK_BASE_FILE_H
#define QK_BASE_FILE_H

#include "base/buffer.h"
#include <stdio.h>

/* Appends the file to `out`, up to out->limit. `what` names its role in messages: "model". */
quark_status qk_file_read(qk_buffer *out, const char *path, const char *what, quark_error *error);

/* Reads the first bytes of a regular file, and returns their number. It is safe on a run: closing a
 * descriptor of a file drops all the locks that the process holds on it, SQLite's among them. */
size_t qk_file_peek(void *bytes, size_t most, const char *path);
/* Whether it is a regular file in SQLite's format, as runs are. */
bool qk_file_is_database(const char *path);

/* Refuses to replace a database, since a run's shots cannot be had again, or a write-protected
 * file; and refuses the names that SQLite takes beside a database. */
quark_status qk_file_check_replaceable(const char *path, quark_error *error);

/* A file being written. It appears under its name whole or not at all. */
typedef struct {
    FILE *stream;
    char *path;
    char *temporary; /* NULL when the path is a device, a pipe or an open descriptor */
    bool durable;    /* sync before the rename; initially, if a file is being replaced */
} qk_output;

quark_status qk_output_open(qk_output *output, const char *path, quark_error *error);
/* Puts the file in place if `status` is QUARK_OK and every write went through; else discards it. */
quark_status qk_output_close(qk_output *output, quark_status status, quark_error *error);

/* Replaces the file with the buffer's bytes, unless the buffer has failed. */
quark_status qk_file_write(const char *path, const qk_buffer *content, quark_error *error);
/* Makes the directory and its parents, where they are missing. */
quark_status qk_directory_make(const char *path, quark_error *error);

#endif
