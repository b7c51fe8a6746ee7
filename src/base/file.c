#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <quark/result.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/system.h"
#include "base/text.h"

enum { MOST_LINKS = 40 };

static quark_status too_large(const char *path, const char *what, size_t limit, quark_error *error)
{
    return qk_over_limit(error,
                         "%s is larger than a %s may be (%zu MiB); check that it is the right file",
                         path, what, limit >> 20);
}

quark_status qk_file_read(qk_buffer *out, const char *path, const char *what, quark_error *error)
{
    if (qk_file_is_database(path))
        return qk_malformed(error, "%s is a run or another database; give the %s's file", path,
                            what);
    struct stat found;
    const size_t limit = out->limit ? out->limit : QK_BUFFER_LIMIT;
    const size_t size =
        stat(path, &found) == 0 && S_ISREG(found.st_mode) ? (size_t)found.st_size : 0;
    if (size > limit)
        return too_large(path, what, limit, error);
    const quark_status status =
        qk_memory_check((double)size, path, "check that it is the right file", error);
    if (status != QUARK_OK)
        return status;
    FILE *file = fopen(path, "rbe");
    int cause = file ? 0 : errno;
    if (file) {
        char block[1 << 15];
        size_t length;
        do {
            length = fread(block, 1, sizeof block, file);
            qk_buffer_append(out, block, length);
        } while (length == sizeof block && !out->failed);
        cause = ferror(file) ? errno : 0;
        fclose(file);
    }
    if (cause == ENOMEM)
        return qk_no_memory(error);
    if (cause)
        return qk_unreadable(error, "cannot read the %s %s: %s; check the path", what, path,
                             strerror(cause));
    return out->over_limit ? too_large(path, what, limit, error) : qk_buffer_check(out, error);
}

static quark_status cannot_write(const char *path, int cause, quark_error *error)
{
    const bool full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
    return qk_fail(error, QUARK_ERROR_IO, "cannot write %s: %s; %s", path, strerror(cause),
                   full ? "free some space or choose another place"
                        : "check that its folder exists and can be written to");
}

static void release(qk_output *output)
{
    free(output->path);
    free(output->temporary);
    *output = (qk_output){0};
}

/* Creates the temporary beside the file, since a rename cannot cross file systems. */
static FILE *open_temporary(qk_output *output, const struct stat *existing)
{
    const size_t size = strlen(output->path) + 48;
    output->temporary = malloc(size);
    if (!output->temporary)
        return NULL;
    FILE *stream = NULL;
    for (unsigned attempt = 0; !stream && attempt < 1000; attempt++) {
        qk_format(output->temporary, size, "%s.%ld-%u.tmp", output->path, (long)getpid(), attempt);
        stream = fopen(output->temporary, "wbxe");
        if (!stream && errno != EEXIST)
            return NULL;
    }
    if (stream && existing)
        fchmod(fileno(stream), existing->st_mode & 0777);
    return stream;
}

/* SQLite opens the file, since it puts off the closing while any of its connections has a lock. */
size_t qk_file_peek(void *bytes, size_t most, const char *path)
{
    struct stat found;
    char absolute[PATH_MAX];
    if (stat(path, &found) != 0 || !S_ISREG(found.st_mode) || !realpath(path, absolute))
        return 0;
    const size_t length = qk_min(most, (size_t)found.st_size);
    sqlite3 *database = NULL;
    sqlite3_file *file = NULL;
    if (sqlite3_open_v2(absolute, &database, SQLITE_OPEN_READONLY, "unix") == SQLITE_OK)
        sqlite3_file_control(database, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    const bool read =
        file && file->pMethods && file->pMethods->xRead(file, bytes, (int)length, 0) == SQLITE_OK;
    sqlite3_close(database);
    return read ? length : 0;
}

bool qk_file_is_database(const char *path)
{
    static const char magic[] = "SQLite format 3";
    char start[sizeof magic];
    return qk_file_peek(start, sizeof start, path) == sizeof start &&
           memcmp(start, magic, sizeof magic) == 0;
}

/* The descriptor that a path such as /dev/stdout or /dev/fd/3 leads to, or -1. */
static int descriptor_named(const char *path)
{
    char link[PATH_MAX], target[PATH_MAX];
    struct stat descriptors, folder;
    qk_format(link, sizeof link, "%s%s", *path == '/' ? "" : "./", path);
    for (int hops = 0; hops < MOST_LINKS && stat("/dev/fd", &descriptors) == 0; hops++) {
        const ssize_t length = readlink(link, target, sizeof target - 1);
        char *name = strrchr(link, '/') + 1;
        const long number = strtol(name, NULL, 10);
        const bool numbered = qk_is_digit(*name);
        *name = '\0';
        if (numbered && stat(link, &folder) == 0 && folder.st_dev == descriptors.st_dev &&
            folder.st_ino == descriptors.st_ino)
            return (int)number;
        if (length < 0)
            break;
        target[length] = '\0';
        name = *target == '/' ? link : name;
        qk_format(name, sizeof link - (size_t)(name - link), "%s", target);
    }
    return -1;
}

/* Writing through the descriptor itself keeps its place in the file, and the >> of a shell. */
static FILE *open_directly(const char *path, int descriptor)
{
    if (descriptor < 0)
        return fopen(path, "wbe");
    const int copy = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    FILE *stream = copy < 0 ? NULL : fdopen(copy, "wb");
    if (copy >= 0 && !stream)
        close(copy);
    return stream;
}

quark_status qk_file_check_replaceable(const char *path, quark_error *error)
{
    if (qk_file_is_database(path))
        return qk_bad_input(
            error,
            "%s holds a run or another database, which is never replaced; write to another file",
            path);
    struct stat found;
    if (stat(path, &found) == 0 && S_ISREG(found.st_mode) &&
        (!(found.st_mode & 0222) || (access(path, W_OK) != 0 && errno == EACCES)))
        return qk_unreadable(error,
                             "%s is write-protected, so it is not replaced; write to another file, "
                             "or allow writing with chmod",
                             path);
    const char *dash = strrchr(path, '-');
    if (!dash || !qk_word_in("-journal|-wal|-shm", dash, strlen(dash)))
        return QUARK_OK;
    char run[PATH_MAX];
    qk_format(run, sizeof run, "%.*s", (int)(dash - path), path);
    return qk_file_is_database(run)
               ? qk_bad_input(
                     error, "the name %s is kept for a working file of the run %s; choose another",
                     path, run)
               : QUARK_OK;
}

quark_status qk_output_open(qk_output *output, const char *path, quark_error *error)
{
    *output = (qk_output){0};
    const quark_status status = qk_file_check_replaceable(path, error);
    if (status != QUARK_OK)
        return status;
    struct stat existing;
    char resolved[PATH_MAX];
    const bool exists = stat(path, &existing) == 0;
    const int descriptor = exists ? descriptor_named(path) : -1;
    const bool direct = descriptor >= 0 || (exists && !S_ISREG(existing.st_mode));
    /* A symbolic link stays a link, to the new content. */
    *output =
        (qk_output){.path = strdup(exists && !direct && realpath(path, resolved) ? resolved : path),
                    .durable = exists};
    if (!output->path)
        return qk_no_memory(error);
    output->stream = direct ? open_directly(path, descriptor)
                            : open_temporary(output, exists ? &existing : NULL);
    if (output->stream)
        return QUARK_OK;
    const int cause = errno;
    release(output);
    return cause == ENOMEM ? qk_no_memory(error) : cannot_write(path, cause, error);
}

quark_status qk_output_close(qk_output *output, quark_status status, quark_error *error)
{
    if (!output->stream)
        return status;
    int cause = 0;
    if (ferror(output->stream) || fflush(output->stream) != 0)
        cause = errno ? errno : EIO;
    else if (status == QUARK_OK && output->temporary && output->durable &&
             !qk_sync_data(fileno(output->stream)) && errno != EINVAL)
        cause = errno;
    if (fclose(output->stream) != 0 && !cause)
        cause = errno;
    if (status == QUARK_OK && !cause && output->temporary &&
        rename(output->temporary, output->path) != 0)
        cause = errno;
    if (cause && (status == QUARK_OK || status == QUARK_ERROR_IO))
        status = cannot_write(output->path, cause, error);
    if (status != QUARK_OK && output->temporary)
        unlink(output->temporary);
    release(output);
    return status;
}

static quark_status write_bytes(const char *path, const char *bytes, size_t length,
                                quark_error *error)
{
    qk_output output;
    const quark_status status = qk_output_open(&output, path, error);
    output.durable = true;
    if (status == QUARK_OK)
        fwrite(bytes, 1, length, output.stream);
    return qk_output_close(&output, status, error);
}

quark_status qk_file_write(const char *path, const qk_buffer *content, quark_error *error)
{
    const quark_status status = qk_buffer_check(content, error);
    return status != QUARK_OK ? status
                              : write_bytes(path, qk_buffer_text(content), content->length, error);
}

quark_status quark_text_save(const char *text, const char *path, quark_error *error)
{
    if (!qk_check_call(NULL, error, text, path))
        return QUARK_ERROR_INPUT;
    return write_bytes(path, text, strlen(text), error);
}

void quark_text_free(char *text)
{
    free(text);
}

quark_status qk_directory_make(const char *path, quark_error *error)
{
    char *partial = strdup(path);
    if (!partial)
        return qk_no_memory(error);
    for (char *slash = strchr(partial, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(partial, 0777);
        *slash = '/';
    }
    free(partial);
    struct stat found;
    const int cause = mkdir(path, 0777) == 0 ? 0 : errno;
    if (stat(path, &found) == 0 && S_ISDIR(found.st_mode))
        return QUARK_OK;
    return qk_fail(error, QUARK_ERROR_IO, "cannot make the folder %s: %s; choose another place",
                   path, strerror(cause));
}
