/* `quark export`: the circuits that lack counts or, of a finished run, its supplement. */
#include <dirent.h>
#include <fnmatch.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/context.h"
#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "learn/model/model.h"
#include "run/external/export.h"
#include "run/supplement/supplement.h"
#include <quark/compare.h>

#define KIND "supplement"
#define MANIFEST "supplement.json"

enum { MOST_CIRCUITS = 1000000 };

static const char *const files[] = {"README.md",    "model.json", "device.json",
                                    "tiles.csv",    "counts.csv", "features.csv",
                                    "compare.json", "fit.json",   QK_SUPPLEMENT_RUN};

typedef struct {
    const char *directory;
    const quark_context *context;
    qk_buffer path;
    char identity[16];
    quark_run *copy; /* everything is made from this, so that it holds no more than the copy does */
    qk_supplement_summaries findings;
} exporter;

/* "" if memory runs out, which no call accepts. */
static const char *path_of(exporter *e, const char *name)
{
    qk_buffer_clear(&e->path);
    qk_buffer_printf(&e->path, "%s/%s", e->directory, name);
    return e->path.failed ? "" : e->path.data;
}

/* A checksum of the plan and of the first job's counts, which tells a run from its repeats. */
static quark_status identify(exporter *e, quark_run *run, quark_error *error)
{
    sqlite3_stmt *row = NULL;
    uLong sum = 0;
    quark_status status = qk_sql_query(
        &row, &run->database, error,
        "SELECT content FROM parts WHERE (job = 0 AND name IN ('model', 'windows', 'layout')) "
        "OR (job = 1 AND name = 'counts') ORDER BY job, name",
        "");
    while (qk_sql_row(&status, &run->database, row, error)) {
        const void *bytes = sqlite3_column_blob(row, 0);
        sum = crc32_z(sum, bytes, (size_t)sqlite3_column_bytes(row, 0));
    }
    sqlite3_finalize(row);
    qk_format(e->identity, sizeof e->identity, "%08lx", sum);
    return status;
}

static void remove_circuits(exporter *e)
{
    DIR *folder = opendir(path_of(e, "circuits"));
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));)
        if (fnmatch("job-[0-9]*-circuit-[0-9]*.qasm", entry->d_name, 0) == 0)
            unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
}

/* Only an earlier supplement of the same run is replaced. The manifest marks the folder at once, so
 * that an export that was cut short can be repeated. */
static quark_status claim_directory(exporter *e, const quark_run *run, quark_error *error)
{
    cJSON *json = NULL;
    struct stat own, other;
    qk_json_load(&json, path_of(e, MANIFEST), 0, "manifest", NULL);
    const char *identity = qk_json_string_at(json, "identity");
    const bool ours = identity && strcmp(identity, e->identity) == 0;
    cJSON_Delete(json);
    if (stat(sqlite3_db_filename(run->database.handle, "main"), &own) == 0 &&
        stat(path_of(e, QK_SUPPLEMENT_RUN), &other) == 0 && own.st_dev == other.st_dev &&
        own.st_ino == other.st_ino)
        return qk_bad_input(
            error, "%s is the run being exported, and would be replaced; give -o another folder",
            e->path.data);
    for (size_t i = 0; !ours && i <= QK_COUNT(files); i++)
        if (lstat(path_of(e, i < QK_COUNT(files) ? files[i] : MANIFEST), &other) == 0)
            return qk_bad_input(
                error,
                "%s is not of this run's supplement, so it is left alone; give -o another folder",
                e->path.data);
    char mark[128];
    qk_format(mark, sizeof mark,
              "{\"kind\": \"" KIND "\", \"identity\": \"%s\", \"complete\": false}\n", e->identity);
    quark_status status = qk_directory_make(e->directory, error);
    if (status == QUARK_OK)
        status = quark_text_save(mark, path_of(e, MANIFEST), error);
    if (status == QUARK_OK && ours) {
        unlink(path_of(e, QK_SUPPLEMENT_RUN));
        remove_circuits(e);
    }
    return status;
}

/* The copy goes by its name in the folder, so that no finding shows the author's own paths. */
static quark_status open_copy(exporter *e, quark_run *run, quark_error *error)
{
    quark_status status = qk_run_copy_for_sharing(run, path_of(e, QK_SUPPLEMENT_RUN), error);
    if (status == QUARK_OK)
        status = quark_run_open(&e->copy, path_of(e, QK_SUPPLEMENT_RUN), error);
    if (status != QUARK_OK)
        return status;
    memcpy(e->copy->path, QK_SUPPLEMENT_RUN, sizeof QK_SUPPLEMENT_RUN);
    sqlite3_stmt *row = NULL;
    status = qk_sql_query(&row, &e->copy->database, error, "SELECT written_by FROM run", "");
    if (qk_sql_row(&status, &e->copy->database, row, error))
        qk_format(e->findings.planned_by, sizeof e->findings.planned_by, "%s",
                  qk_column_text(row, 0));
    sqlite3_finalize(row);
    return status;
}

/* A run may have no labels to fit, or be too wide to simulate. */
static quark_status save_if_made(exporter *e, quark_status status, const quark_summary *summary,
                                 const char *name, quark_error *error)
{
    if (status == QUARK_ERROR_INPUT)
        qk_say(e->context, QUARK_LEVEL_INFO, "The supplement has no %s: %s", name, error->message);
    return status == QUARK_ERROR_INPUT ? QUARK_OK
           : status == QUARK_OK
               ? quark_text_save(quark_summary_json(summary), path_of(e, name), error)
               : status;
}

static quark_status analyse(exporter *e, quark_error *error)
{
    qk_supplement_summaries *found = &e->findings;
    quark_context quiet = qk_context_full(e->context);
    quiet.message = NULL;
    quark_table *features = NULL;
    quark_status status = quark_run_features(&features, NULL, e->copy, NULL, &quiet, error);
    if (status == QUARK_OK)
        status = quark_table_save(features, QUARK_FORMAT_CSV, path_of(e, "features.csv"), error);
    quark_table_free(features);
    if (status == QUARK_OK) {
        status = quark_compare(&found->comparison, e->copy, NULL, NULL, &quiet, error);
        status = save_if_made(e, status, found->comparison, "compare.json", error);
    }
    if (status == QUARK_OK) {
        quark_model *model = NULL;
        status = quark_run_fit(&model, &found->fit, e->copy, NULL, NULL, &quiet, error);
        status = save_if_made(e, status, found->fit, "fit.json", error);
        quark_model_free(model);
    }
    return status;
}

static quark_status summarise(quark_summary **out, exporter *e, quark_error *error)
{
    qk_buffer methods = {0};
    qk_supplement_write_methods(&methods, e->copy, &e->findings);
    quark_summary *summary = methods.failed ? NULL : qk_summary_begin(KIND);
    if (summary) {
        qk_json *json = &summary->json;
        qk_json_string(json, "identity", e->identity);
        qk_json_bool(json, "complete", true);
        qk_json_string(json, "planned_by", e->findings.planned_by);
        qk_json_string(json, "exported_by", "quark " QUARK_VERSION);
        qk_json_string(json, "methods", methods.data);
        qk_json_raw(json, "inspect", quark_summary_json(e->findings.run));
        /* As from an export of circuits, so that a loop that runs them until none is left ends. */
        qk_json_raw(json, "circuits", "[]");
        qk_json_raw(json, "jobs", "[]");
        qk_json_size(json, "remaining", 0);
        qk_json_size(json, "executions", 0);
        qk_buffer_puts(&summary->text, "Supplement   ");
        qk_buffer_plain(&summary->text, path_of(e, "README.md"));
        qk_buffer_printf(&summary->text,
                         " lists its files. It holds the measured rows of your data.\n\n%s\n",
                         methods.data);
    }
    qk_buffer_free(&methods);
    return qk_summary_finish(out, summary, error);
}

static quark_status write_files(exporter *e, quark_error *error)
{
    quark_run *copy = e->copy;
    qk_supplement_summaries *found = &e->findings;
    quark_status status = quark_run_describe(&found->run, copy, error);
    if (status == QUARK_OK)
        status = quark_model_describe(&found->model, copy->model, error);
    if (status == QUARK_OK)
        status = quark_model_save(copy->model, path_of(e, "model.json"), error);
    if (status == QUARK_OK && copy->device)
        status = quark_text_save(copy->device->source, path_of(e, "device.json"), error);
    if (status == QUARK_OK)
        status = qk_supplement_write_circuits(copy, e->directory, e->context, error);
    if (status == QUARK_OK && quark_summary_number(found->run, "finished_windows") > 0)
        status = analyse(e, error);
    if (status != QUARK_OK)
        return status;
    qk_buffer readme = {0};
    qk_supplement_write_readme(&readme, copy, found);
    status = qk_file_write(path_of(e, "README.md"), &readme, error);
    qk_buffer_free(&readme);
    return status;
}

static quark_status export_supplement(quark_summary **out, quark_run *run, const char *directory,
                                      const quark_context *context, quark_error *error)
{
    size_t circuits = 0;
    for (size_t i = 0; i < run->ledger.count; i++)
        circuits += run->ledger.entries[i].collected;
    if (circuits > MOST_CIRCUITS)
        return qk_over_limit(error,
                             "the run has %zu circuits, and a supplement holds at most %d; share "
                             "the run file itself",
                             circuits, MOST_CIRCUITS);
    exporter e = {directory, context, .copy = NULL};
    quark_status status = identify(&e, run, error);
    if (status == QUARK_OK)
        status = claim_directory(&e, run, error);
    if (status == QUARK_OK)
        status = open_copy(&e, run, error);
    if (status == QUARK_OK)
        status = write_files(&e, error);
    if (status == QUARK_OK)
        status = summarise(out, &e, error);
    if (status == QUARK_OK)
        status = quark_text_save(quark_summary_json(*out), path_of(&e, MANIFEST), error);
    if (status != QUARK_OK) {
        quark_summary_free(*out);
        *out = NULL;
    }
    quark_summary_free(e.findings.run);
    quark_summary_free(e.findings.model);
    quark_summary_free(e.findings.comparison);
    quark_summary_free(e.findings.fit);
    quark_run_free(e.copy);
    qk_buffer_free(&e.path);
    return status;
}

quark_status quark_run_export(quark_summary **out, quark_run *run, const char *directory,
                              const quark_export_options *options, const quark_context *context,
                              quark_error *error)
{
    if (!qk_begin_call(out, context, error, run))
        return QUARK_ERROR_INPUT;
    quark_error own;
    error = error ? error : &own;
    quark_export_options given;
    quark_export_options_init(&given, sizeof given);
    quark_status status = qk_options_read(&given, sizeof given, options, error);
    if (status == QUARK_OK)
        status = qk_run_reload(run, error);
    if (status != QUARK_OK)
        return status;
    const bool finished = qk_ledger_count(&run->ledger, qk_entry_owes) == 0;
    if (!directory && (given.all || !run->record.imported))
        return qk_bad_input(error, "a supplement needs a folder, and only a run planned with "
                                   "--backend external has circuits to export without one");
    if (!finished && !given.all && !run->record.imported)
        return qk_bad_input(
            error,
            "%s is unfinished; `quark resume` finishes it, and --all writes a supplement of what "
            "it has. To run circuits elsewhere, plan with --backend external",
            run->path);
    if (!directory || !(finished || given.all))
        return qk_export_circuits(out, run, directory, &given, context, error);
    if (finished && run->record.imported && !given.all) {
        status = qk_export_circuits(out, run, directory, &given, context, error);
        quark_summary_free(*out);
        *out = NULL;
    }
    return status == QUARK_OK ? export_supplement(out, run, directory, context, error) : status;
}
