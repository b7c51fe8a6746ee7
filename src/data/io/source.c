#include "data/io/source.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/context.h"
#include "base/file.h"
#include "base/memory.h"
#include "base/system.h"

enum { CHUNK = 1 << 18 };

static quark_status too_large(quark_error *error)
{
    return qk_over_limit(error, "it holds more than the limit of %d MiB; keep only a part of it",
                         QK_MAX_FILE_BYTES >> 20);
}

static bool starts_with(const qk_buffer *bytes, const char *magic)
{
    return strncmp(bytes->data, magic, strlen(magic)) == 0;
}

/* An object, or a list that does not merely start a line, as a log's "[12:00] 5" does. */
static bool is_json(const char *text)
{
    static const char blanks[] = "\xEF\xBB\xBF \t\r\n";
    text += strspn(text, blanks);
    if (*text != '{' && *text != '[')
        return false;
    const char next = text[1 + strspn(text + 1, blanks)];
    const char *close = qk_strchrnul(text, ']');
    return next == '"' || (*text == '[' && (next == '{' || strchr("\r\n", text[1]) ||
                                            (next == '[' && close[*close != 0] == ',') ||
                                            !close[strspn(close, "] \r\n")]));
}

static quark_status recognise(qk_origin *origin, const qk_buffer *bytes, quark_error *error)
{
    static const struct {
        const char *magic, *what, *remedy;
    } foreign[] = {
        {"PK\3\4", "a zip archive, such as an .xlsx, .ods or .npz file",
         "save the sheet as CSV, or unzip it"},
        {"\xD0\xCF\x11\xE0", "an Excel .xls workbook", "save the sheet as CSV"},
        {"PAR1\x15", "a Parquet file", "export it as CSV"},
        {"ARROW1", "an Arrow file", "export it as CSV"},
        {"\x89HDF", "an HDF5 or NetCDF file", "export it as CSV or .npy"},
        {"CDF\1", "a NetCDF file", "export it as CSV or .npy"},
        {"MATLAB 5", "a MATLAB file", "export it as CSV"},
        {"\x80\4\x95", "a Python pickle", "export it as CSV or .npy"},
        {"SQLite format 3", "a database, such as a run", "give the series as CSV"},
        {"%PDF-", "a PDF document", "give the series as CSV"},
        {"BZh91AY", "compressed with bzip2", "unpack it first"},
        {"\3757zXZ", "compressed with xz", "unpack it first"},
        {"\x28\xB5\x2F\xFD", "compressed with zstd", "unpack it first"},
        {"7z\xBC\xAF", "a 7-Zip archive", "unpack it first"},
        {"<!DOCTYPE", "a web page", "download the raw CSV file instead"},
        {"<!doctype", "a web page", "download the raw CSV file instead"},
        {"<html", "a web page", "download the raw CSV file instead"},
        {"<?xml", "XML", "export it as CSV"},
        {"version https://git-lfs", "a Git LFS pointer", "fetch the data with git lfs pull"},
    };
    enum { TAR_MAGIC_AT = 257 };
    for (size_t i = 0; i < QK_COUNT(foreign); i++)
        if (starts_with(bytes, foreign[i].magic))
            return qk_bad_input(error, "it is %s, not a table of text; %s", foreign[i].what,
                                foreign[i].remedy);
    if (is_json(bytes->data))
        return qk_bad_input(error, "it is JSON, not a table of text; give the series as CSV%s",
                            strstr(bytes->data, "quark-model") ? ", after the model" : "");
    if (bytes->length > 2 * TAR_MAGIC_AT && bytes->data[99] == '\0' &&
        memcmp(bytes->data + TAR_MAGIC_AT, "ustar", 5) == 0)
        return qk_bad_input(error, "it is a tar archive, not a table of text; unpack it first");
    origin->format = starts_with(bytes, "\x93NUMPY") ? "npy" : "text";
    return QUARK_OK;
}

/* Follows the length of the line that is open after each chunk. Lines within one are short. */
static quark_status check_lines(size_t *open, const char *chunk, size_t length, quark_error *error)
{
    size_t head = 0;
    while (head < length && chunk[head] != '\n' && chunk[head] != '\r')
        head++;
    if (*open + head > QK_MAX_LINE_BYTES)
        return qk_over_limit(error,
                             "a line is longer than the limit of %d MiB; check that it is a table "
                             "with a row on each line",
                             QK_MAX_LINE_BYTES >> 20);
    size_t tail = length;
    while (tail > head && chunk[tail - 1] != '\n' && chunk[tail - 1] != '\r')
        tail--;
    *open = head == length ? *open + length : length - tail;
    return QUARK_OK;
}

static quark_status check_stream(gzFile file, quark_error *error)
{
    int code;
    gzerror(file, &code);
    if (code == Z_OK)
        return QUARK_OK;
    if (code == Z_MEM_ERROR)
        return qk_no_memory(error);
    if (code == Z_ERRNO)
        return qk_unreadable(error, "cannot read it: %s; check the path", strerror(errno));
    return qk_bad_input(error, "its gzip data is %s; fetch or compress it again",
                        code == Z_BUF_ERROR ? "cut short" : "damaged");
}

static quark_status read_chunks(qk_buffer *out, qk_origin *origin, gzFile file,
                                const quark_context *context, quark_error *error)
{
    quark_status status = QUARK_OK;
    size_t open_line = 0;
    for (int length = CHUNK; status == QUARK_OK && length == CHUNK;) {
        char *data = qk_grow(out->data, &out->capacity, out->length + CHUNK + 1, 1);
        if (!data)
            return qk_no_memory(error);
        out->data = data;
        char *chunk = data + out->length;
        length = gzread(file, chunk, CHUNK);
        if (qk_interrupted(context))
            return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted while reading");
        status = check_stream(file, error);
        if (status != QUARK_OK)
            return status;
        out->length += (size_t)length;
        data[out->length] = '\0';
        if (out->length > QK_MAX_FILE_BYTES)
            return too_large(error);
        if (chunk == data)
            status = recognise(origin, out, error);
        if (status == QUARK_OK && strcmp(origin->format, "text") == 0)
            status = check_lines(&open_line, chunk, (size_t)length, error);
    }
    origin->gzip = !gzdirect(file);
    return status;
}

/* gzip ends with the unpacked size, but only modulo 4 GiB and of its last member. So a file whose
 * start unpacks at a rate that would pass the limit is also counted, with nothing kept. */
static bool unpacks_too_large(gzFile file, int descriptor, off_t size)
{
    enum { BEST_RATIO = 1032, SAMPLE = 4 << 20 };
    unsigned char tail[4];
    if (size < QK_MAX_FILE_BYTES / BEST_RATIO || gzdirect(file) ||
        pread(descriptor, tail, 4, size - 4) != 4)
        return false;
    const off_t unpacked = tail[0] | tail[1] << 8 | tail[2] << 16 | (off_t)tail[3] << 24;
    if (unpacked > QK_MAX_FILE_BYTES && unpacked / BEST_RATIO <= size)
        return true;
    const bool large = gzseek(file, SAMPLE, SEEK_SET) >= 0 && gzread(file, tail, 1) == 1 &&
                       size > gzoffset(file) * (QK_MAX_FILE_BYTES / SAMPLE) &&
                       gzseek(file, QK_MAX_FILE_BYTES, SEEK_SET) >= 0 && gzread(file, tail, 1) == 1;
    gzrewind(file);
    return large;
}

static quark_status check_size(gzFile file, int descriptor, quark_error *error)
{
    struct stat facts;
    if (fstat(descriptor, &facts) != 0 || !S_ISREG(facts.st_mode))
        return QUARK_OK;
    if (facts.st_size > QK_MAX_FILE_BYTES)
        return too_large(error);
    if (unpacks_too_large(file, descriptor, facts.st_size))
        return qk_over_limit(error,
                             "its gzip data is cut short, or holds more than the limit of %d MiB; "
                             "fetch it again, or keep only a part of it",
                             QK_MAX_FILE_BYTES >> 20);
    return qk_memory_check((double)facts.st_size, "reading it", "keep only a part of it", error);
}

/* Takes a large file's memory at once, in huge pages: faulting small ones costs more than reading.
 */
static quark_status reserve(qk_buffer *out, int descriptor, quark_error *error)
{
    struct stat facts;
    if (fstat(descriptor, &facts) != 0 || !S_ISREG(facts.st_mode) ||
        (size_t)facts.st_size < QK_HUGE_PAGE)
        return QUARK_OK;
    const size_t capacity = (((size_t)facts.st_size + CHUNK) / QK_HUGE_PAGE + 1) * QK_HUGE_PAGE;
    out->data = aligned_alloc(QK_HUGE_PAGE, capacity);
    if (!out->data)
        return qk_no_memory(error);
    out->capacity = capacity;
    qk_prefer_huge_pages(out->data, capacity);
    return QUARK_OK;
}

quark_status qk_source_open(gzFile *out, int *opened, const char *path, const char *remedy,
                            quark_error *error)
{
    /* Opening and closing a run here would drop the locks that the process holds on it. */
    if (strcmp(path, "-") != 0 && qk_file_is_database(path))
        return qk_bad_input(error, "it is a database, such as a run, not a table of text; %s",
                            remedy);
    const int descriptor = *opened = strcmp(path, "-") == 0
                                         ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                         : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return qk_unreadable(error, "cannot read it: %s; check the path", strerror(errno));
    *out = gzdopen(descriptor, "rb"); /* passes other data through */
    if (!*out) {
        close(descriptor);
        return qk_no_memory(error);
    }
    const quark_status status = check_size(*out, descriptor, error);
    if (status != QUARK_OK)
        gzclose(*out);
    return status;
}

quark_status qk_source_load(qk_buffer *out, qk_origin *origin, const char *path,
                            const quark_context *context, quark_error *error)
{
    gzFile file;
    int descriptor;
    quark_status status = qk_source_open(&file, &descriptor, path, "give the series as CSV", error);
    if (status != QUARK_OK)
        return status;
    status = reserve(out, descriptor, error);
    if (status == QUARK_OK)
        status = read_chunks(out, origin, file, context, error);
    gzclose(file);
    return status;
}

quark_status qk_source_copy(qk_buffer *out, qk_origin *origin, const char *bytes, size_t length,
                            quark_error *error)
{
    if (length > QK_MAX_FILE_BYTES)
        return too_large(error);
    qk_buffer_append(out, bytes, length);
    quark_status status = qk_buffer_check(out, error);
    if (status == QUARK_OK)
        status = recognise(origin, out, error);
    const bool text = status == QUARK_OK && strcmp(origin->format, "text") == 0;
    size_t open_line = 0;
    for (size_t at = 0; text && at < length && status == QUARK_OK; at += CHUNK)
        status = check_lines(&open_line, out->data + at, qk_min(CHUNK, length - at), error);
    return status;
}
