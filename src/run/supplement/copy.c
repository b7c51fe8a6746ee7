#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/context.h"
#include "base/file.h"
#include "run/store/origin.h"
#include "run/supplement/supplement.h"

/* IonQ's rate card is the account's own, and names its organisation. */
static quark_status drop_rate_card(qk_database *copy, const qk_device *device, quark_error *error)
{
    if (!device || device->vendor != QK_VENDOR_IONQ)
        return QUARK_OK;
    cJSON *json = NULL;
    quark_status status = qk_json_parse(&json, device->source, strlen(device->source), error);
    if (status == QUARK_OK &&
        (qk_json_at(json, "estimate") || qk_json_at(json, "estimate_debiased"))) {
        cJSON_DeleteItemFromObject(json, "estimate");
        cJSON_DeleteItemFromObject(json, "estimate_debiased");
        char *text = cJSON_Print(json);
        qk_buffer part = {.failed = !text};
        qk_buffer_puts(&part, text ? text : "");
        status = qk_part_put(copy, 0, "device", &part, error);
        qk_buffer_free(&part);
        cJSON_free(text);
    }
    cJSON_Delete(json);
    return status;
}

static quark_status scrub(qk_database *copy, const quark_run *run, quark_error *error)
{
    bool imports = false;
    quark_status status = qk_schema_upgrade(copy, error);
    if (status == QUARK_OK)
        status = qk_sql_script(copy,
                               "DELETE FROM replies; UPDATE jobs SET reason = NULL; UPDATE run SET "
                               "budget = NULL, shared = 1",
                               error);
    if (status == QUARK_OK)
        status = drop_rate_card(copy, run->device, error);
    if (status == QUARK_OK)
        status = qk_imports_exist(&imports, copy, error);
    if (status == QUARK_OK && imports)
        status = qk_sql_script(copy, "DELETE FROM imported WHERE undone; DELETE FROM runner_jobs",
                               error);
    /* Deleted rows stay in the file's free pages until it is rebuilt. */
    return status == QUARK_OK ? qk_sql_script(copy, "VACUUM", error) : status;
}

quark_status qk_run_copy_for_sharing(quark_run *run, const char *path, quark_error *error)
{
    qk_database copy = {.path = path, .process = getpid()};
    quark_status status = qk_database_check_neighbours(path, error);
    if (status == QUARK_OK)
        status = qk_run_reload(run, error);
    if (status == QUARK_OK && sqlite3_open(":memory:", &copy.handle) != SQLITE_OK)
        status = qk_no_memory(error);
    if (status == QUARK_OK) {
        sqlite3_db_config(copy.handle, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
        sqlite3_db_config(copy.handle, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
        sqlite3_backup *backup =
            sqlite3_backup_init(copy.handle, "main", run->database.handle, "main");
        const int code = backup ? sqlite3_backup_step(backup, -1) : SQLITE_NOMEM;
        sqlite3_backup_finish(backup);
        status = code == SQLITE_DONE
                     ? scrub(&copy, run, error)
                     : qk_fail(error, QUARK_ERROR_IO, "cannot copy %s: %s; try again", run->path,
                               sqlite3_errstr(code));
    }
    sqlite3_int64 size = 0;
    char *bytes =
        status == QUARK_OK ? (char *)sqlite3_serialize(copy.handle, "main", &size, 0) : NULL;
    if (status == QUARK_OK)
        status =
            bytes ? qk_file_write(path, &(qk_buffer){.data = bytes, .length = (size_t)size}, error)
                  : qk_no_memory(error);
    sqlite3_free(bytes);
    qk_database_close(&copy);
    return status;
}

quark_status quark_run_import_supplement(quark_run **out, const char *path, const char *directory,
                                         quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, path, directory))
        return QUARK_ERROR_INPUT;
    struct stat found;
    if (lstat(path, &found) == 0)
        return qk_bad_input(
            error, "%s exists, and a supplement is imported as a new run; choose another name",
            path);
    qk_buffer source = {0};
    quark_run *run = NULL;
    qk_buffer_printf(&source, "%s/" QK_SUPPLEMENT_RUN, directory);
    quark_status status = qk_buffer_check(&source, error);
    if (status == QUARK_OK && lstat(source.data, &found) != 0)
        status = qk_unreadable(error,
                               "%s is not a supplement, since it has no " QK_SUPPLEMENT_RUN
                               "; give the folder that `quark export` wrote of a finished run",
                               directory);
    if (status == QUARK_OK)
        status = quark_run_open(&run, source.data, error);
    if (status == QUARK_OK)
        status = qk_run_copy_for_sharing(run, path, error);
    quark_run_free(run);
    qk_buffer_free(&source);
    return status == QUARK_OK ? quark_run_open(out, path, error) : status;
}
