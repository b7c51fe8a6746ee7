/* Opening a run file, which may be damaged, foreign or in use. */
#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/file.h"
#include "base/memory.h"
#include "learn/model/model.h"
#include "run/store/file.h"
#include "run/store/origin.h"
#include "run/store/states.h"

enum { MOST_TILES = 65536 };

quark_file_kind quark_file_identify(const char *path)
{
    struct stat found;
    if (!path || strcmp(path, "-") == 0 || stat(path, &found) != 0 || !S_ISREG(found.st_mode))
        return QUARK_FILE_SERIES;
    if (qk_file_is_database(path))
        return QUARK_FILE_RUN;
    /* A model is JSON that names its format, wherever its writer put that key. */
    enum { SEARCHED = 16 << 20 };
    static const char format[] = "quark-model";
    char first[256];
    size_t length = qk_file_peek(first, sizeof first, path), at = 0;
    /* Byte-order marks, blanks, and the NULs of UTF-16, which strchr finds too. */
    while (at < length && strchr("\xEF\xBB\xBF\xFE\xFF \t\r\n", first[at]))
        at++;
    /* Broken JSON is better explained by the model reader than as a series. */
    const char *suffix = strrchr(path, '.');
    const bool object = at < length && first[at] == '{';
    if (!object && !(suffix && strcmp(suffix, ".json") == 0))
        return QUARK_FILE_SERIES;
    char *text = length == sizeof first ? malloc(SEARCHED) : NULL;
    if (!text)
        return at < length && first[at] == '[' ? QUARK_FILE_SERIES : QUARK_FILE_MODEL;
    length = qk_file_peek(text, SEARCHED, path);
    const bool model = memchr(text, 0, length) || memmem(text, length, format, sizeof format - 1) ||
                       memmem(text, length, "\"reservoirs\"", 12);
    free(text);
    return model ? QUARK_FILE_MODEL : QUARK_FILE_SERIES;
}

static quark_status check_kind(const char *path, quark_error *error)
{
    if (access(path, R_OK) != 0)
        return qk_unreadable(error, "cannot read the run %s: %s; check the path", path,
                             strerror(errno));
    const quark_file_kind kind = quark_file_identify(path);
    if (kind == QUARK_FILE_RUN)
        return QUARK_OK;
    return qk_bad_input(error, "%s is %s a run file; give the file that `quark run -o` wrote", path,
                        kind == QUARK_FILE_MODEL ? "a model or other JSON, not" : "not");
}

static quark_status check_format(qk_database *database, quark_error *error)
{
    sqlite3_stmt *query = NULL;
    size_t application = 0;
    size_t version = 0;
    quark_status status =
        qk_sql_query(&query, database, error,
                     "SELECT * FROM pragma_application_id(), pragma_user_version()", "");
    if (qk_sql_row(&status, database, query, error)) {
        application = qk_column_size(query, 0);
        version = qk_column_size(query, 1);
    }
    sqlite3_finalize(query);
    if (status != QUARK_OK)
        return status;
    if (application != QK_RUN_APPLICATION)
        return qk_bad_input(error,
                            "%s is an SQLite database, but not a run file; give the file that "
                            "`quark run -o` wrote",
                            database->path);
    if (version == 0 || version == SIZE_MAX)
        return qk_damaged(database, "it has no format version", error);
    if (version > QK_RUN_VERSION)
        return qk_bad_input(
            error,
            "%s is a run of format version %zu, from a newer quark; quark " QUARK_VERSION
            " reads up to version %d, so upgrade it",
            database->path, version, QK_RUN_VERSION);
    status = qk_sql_query(&query, database, error, "PRAGMA quick_check(1)", "");
    if (qk_sql_row(&status, database, query, error) && strcmp(qk_column_text(query, 0), "ok") != 0)
        status = qk_damaged(database, "SQLite's check of it fails", error);
    sqlite3_finalize(query);
    return status;
}

/* False if the row makes no sense. */
static bool read_scheme(qk_scheme *scheme, sqlite3_stmt *row)
{
    const char *measure = qk_column_text(row, 0);
    const char *reset = qk_column_text(row, 1);
    const bool shadows = strcmp(measure, "shadows") == 0;
    *scheme = (qk_scheme){.measure = shadows ? QUARK_MEASURE_SHADOWS : QUARK_MEASURE_PLANNED,
                          .dilation = strcmp(reset, "dilation") == 0,
                          .shots = qk_column_size(row, 2),
                          .circuits = qk_column_size(row, 3),
                          .seed = strtoull(qk_column_text(row, 4), NULL, 10)};
    return (shadows || strcmp(measure, "planned") == 0) &&
           (scheme->dilation || strcmp(reset, "trajectory") == 0) && scheme->shots > 0 &&
           scheme->shots <= QK_MAX_SHOTS;
}

static quark_status read_settings(quark_run *run, quark_error *error)
{
    qk_record *record = &run->record;
    sqlite3_stmt *row = NULL;
    quark_status status = qk_sql_query(&row, &run->database, error,
                                       "SELECT measure, reset, shots, circuits, seed, tiles, jobs, "
                                       "simulated, paid, debias, backend, unit, ibm_program, "
                                       "ionq_noise, * FROM run",
                                       "");
    bool sound =
        qk_sql_row(&status, &run->database, row, error) && read_scheme(&record->scheme, row);
    if (sound) {
        record->tiles = qk_column_size(row, 5);
        run->planned_jobs = qk_column_size(row, 6);
        record->simulated = qk_column_size(row, 7);
        run->paid = qk_column_size(row, 8);
        run->debias = qk_column_size(row, 9);
        record->compensated = qk_added_size(row, "compensated");
        run->rep_delay = fmin(fmax(qk_added_real(row, "rep_delay"), 0), 1e9);
        run->shared = qk_added_size(row, "shared");
        char **const texts[] = {&run->backend_name, &run->unit, &run->ibm_program, &run->ionq_noise,
                                &run->dynamical_decoupling};
        for (size_t i = 0; i < QK_COUNT(texts); i++) {
            const char *text = texts[i] == &run->dynamical_decoupling
                                   ? qk_added_text(row, "dynamical_decoupling")
                                   : qk_column_text(row, 10 + (int)i);
            *texts[i] = *text ? strdup(text) : NULL;
            if (*text && !*texts[i])
                status = qk_no_memory(error);
        }
        record->backend = run->backend_name;
        sound = record->backend && record->tiles <= MOST_TILES;
    }
    sqlite3_finalize(row);
    if (status == QUARK_OK && !sound)
        status = qk_damaged(&run->database, "its settings make no sense", error);
    return status;
}

static void take_windows(qk_windows *windows, qk_byte_reader *cursor)
{
    size_t row = 0;
    for (size_t i = 0; i < windows->count && !cursor->bad; i++) {
        const size_t end = windows->ends[i] = qk_take_integer(cursor, windows->rows - 1);
        windows->labels[i] = qk_take_real(cursor);
        for (size_t t = 0; windows->targets && t < windows->target_count; t++) {
            const double label = t ? qk_take_real(cursor) : windows->labels[i];
            windows->targets[qk_window_place(windows, i) * windows->target_count + t] = label;
            cursor->bad |= isinf(label);
        }
        cursor->bad |= end < row || end + 1 < windows->window || isinf(windows->labels[i]);
        if (row + windows->window <= end)
            row = end + 1 - windows->window;
        for (; row <= end && !cursor->bad; row++)
            for (size_t j = 0; j < windows->inputs; j++) {
                const double value = qk_take_real(cursor);
                windows->values[row * windows->inputs + j] = value;
                cursor->bad |= !isfinite(value);
            }
    }
}

/* The labels of the classes that the model lacks, each ending in 0. False if memory runs out. */
static bool take_unseen(qk_windows *windows, size_t classes, qk_byte_reader *cursor)
{
    qk_buffer label = {0};
    bool sound = true;
    for (size_t count = qk_take_integer(cursor, QK_MAX_OUTPUTS); sound && count > 0; count--) {
        qk_buffer_clear(&label);
        for (char byte; !cursor->bad && (byte = (char)qk_take_integer(cursor, UINT8_MAX));)
            qk_buffer_append(&label, &byte, 1);
        sound = !label.failed && qk_strings_add(&windows->unseen, qk_buffer_text(&label), SIZE_MAX);
    }
    qk_buffer_free(&label);
    for (size_t i = 0; i < windows->count; i++)
        cursor->bad |= windows->labels[i] < 0 ||
                       windows->labels[i] > (double)(classes + windows->unseen.count);
    return sound;
}

static quark_status parse_windows(qk_windows *windows, const qk_buffer *bytes,
                                  const quark_model *model, quark_error *error)
{
    qk_byte_reader cursor = qk_byte_reader_over(bytes);
    *windows = (qk_windows){.inputs = model->bank.inputs,
                            .window = model->bank.window,
                            .separate = model->columns.sequences,
                            .target_count = model->columns.targets.count};
    windows->rows = qk_take_integer(&cursor, UINT32_MAX);
    windows->count = qk_take_integer(&cursor, qk_min(windows->rows, bytes->length));
    if (windows->count == 0)
        return qk_bad_input(error, "there are none");
    const size_t values = qk_product(windows->rows, windows->inputs);
    const size_t labels =
        qk_product(windows->separate ? windows->rows / windows->window + 1 : windows->rows,
                   windows->target_count);
    const quark_status status = qk_memory_check(((double)values + (double)labels) * sizeof(double),
                                                "they", "or open it on a larger machine", error);
    if (status != QUARK_OK)
        return status;
    windows->values = qk_alloc(values, sizeof *windows->values);
    windows->ends = qk_alloc(windows->count, sizeof *windows->ends);
    windows->labels = qk_alloc(windows->count, sizeof *windows->labels);
    if (!windows->values || !windows->ends || !windows->labels)
        return qk_no_memory(error);
    if (labels > 0 && !(windows->targets = qk_alloc(labels, sizeof *windows->targets)))
        return qk_no_memory(error);
    take_windows(windows, &cursor);
    const size_t classes = model->columns.classes.count;
    if (classes > 0 && !take_unseen(windows, classes, &cursor))
        return qk_no_memory(error);
    if (qk_bytes_left(&cursor) > 0 &&
        !(windows->numbers = qk_alloc(windows->rows, sizeof *windows->numbers)))
        return qk_no_memory(error);
    for (size_t i = 0; windows->numbers && i < windows->count; i++)
        windows->numbers[windows->ends[i]] = (uint32_t)qk_take_integer(&cursor, UINT32_MAX);
    return qk_bytes_done(&cursor) ? QUARK_OK : qk_bad_input(error, "they do not fit the model");
}

static quark_status parse_part(quark_run *run, char initial, const qk_buffer *bytes,
                               quark_error *error)
{
    if (initial == 'm')
        return qk_model_parse(&run->model, qk_buffer_text(bytes), bytes->length, error);
    if (initial == 'w')
        return parse_windows(&run->windows, bytes, run->model, error);
    return bytes->length ? qk_device_parse(&run->device, bytes->data, bytes->length, error)
                         : QUARK_OK;
}

static quark_status read_parts(quark_run *run, quark_error *error)
{
    const char *const names[] = {"model", "windows", "device"};
    qk_buffer bytes = {0};
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < QK_COUNT(names) && status == QUARK_OK; i++) {
        status = qk_part_get(&bytes, &run->database, 0, names[i], error);
        if (status == QUARK_OK)
            status = qk_part_parsed(parse_part(run, names[i][0], &bytes, error), &run->database,
                                    names[i], error);
    }
    qk_buffer_free(&bytes);
    run->record.model = run->model;
    run->record.windows = &run->windows;
    run->record.device = run->device;
    return status;
}

quark_status qk_run_reload(quark_run *run, quark_error *error)
{
    sqlite3_stmt *row = NULL;
    quark_status status = qk_sql_query(&row, &run->database, error, "SELECT budget FROM run", "");
    if (qk_sql_row(&status, &run->database, row, error))
        run->budget = qk_column_real(row, 0);
    sqlite3_finalize(row);
    if (status == QUARK_OK && (run->budget < 0 || isinf(run->budget)))
        status = qk_damaged(&run->database, "its budget makes no sense", error);
    if (status == QUARK_OK)
        status = qk_origin_load(&run->record, &run->database, error);
    return status == QUARK_OK ? qk_ledger_load(&run->ledger, run->planned_jobs, &run->record, error)
                              : status;
}

quark_status quark_run_open(quark_run **out, const char *path, quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, path))
        return QUARK_ERROR_INPUT;
    quark_run *run = qk_alloc(1, sizeof *run);
    if (!run)
        return qk_no_memory(error);
    run->lock = -1;
    run->record.path = run->database.path = run->path = strdup(path);
    run->ledger.database = &run->database;
    quark_status status = run->path ? check_kind(path, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_database_open(&run->database, path, error);
    if (status == QUARK_OK)
        status = check_format(&run->database, error);
    if (status == QUARK_OK)
        status = read_settings(run, error);
    if (status == QUARK_OK)
        status = read_parts(run, error);
    if (status == QUARK_OK)
        status = qk_run_reload(run, error);
    if (status == QUARK_OK)
        *out = run;
    else
        quark_run_free(run);
    return qk_blame_content(status, error);
}

quark_status qk_run_lock(quark_run *run, quark_error *error)
{
    int descriptor = -1;
    const quark_status status = qk_database_descriptor(&descriptor, &run->database, error);
    if (status != QUARK_OK)
        return status;
    if (sqlite3_db_readonly(run->database.handle, "main"))
        return qk_fail(error, QUARK_ERROR_IO, "cannot write to %s: %s; move it to where you can",
                       run->path, strerror(EACCES));
    if (qk_database_lock(descriptor, true)) {
        run->lock = descriptor;
        run->locker = getpid();
        return QUARK_OK;
    }
    if (errno == EAGAIN || errno == EACCES)
        return qk_fail(error, QUARK_ERROR_BUSY,
                       "another process is driving %s; watch it with `quark status`, or stop it "
                       "first",
                       run->path);
    return qk_fail(error, QUARK_ERROR_IO, "cannot lock %s: %s; move it to where you can", run->path,
                   strerror(errno));
}

void qk_run_unlock(quark_run *run)
{
    if (run->lock >= 0 && run->locker == getpid())
        qk_database_lock(run->lock, false);
    run->lock = -1;
}

const quark_model *quark_run_model(const quark_run *run)
{
    return run ? run->model : NULL;
}

const qk_record *qk_run_record(const quark_run *run)
{
    return &run->record;
}

void quark_run_free(quark_run *run)
{
    if (!run)
        return;
    qk_run_unlock(run);
    qk_database_close(&run->database);
    qk_ledger_free(&run->ledger);
    quark_model_free(run->model);
    qk_windows_free(&run->windows);
    qk_device_free(run->device);
    free(run->finished);
    free(run->path);
    free(run->backend_name);
    free(run->ibm_program);
    free(run->dynamical_decoupling);
    free(run->ionq_noise);
    free(run->unit);
    free(run);
}
