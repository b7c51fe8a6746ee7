/* Planning and pricing a run, and writing out all that it would send. */
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/context.h"
#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "learn/model/model.h"
#include "quantum/circuit/qasm.h"
#include "run/cost/budget.h"
#include "run/cost/dry_run.h"
#include "run/cost/estimate.h"
#include "run/plan/chain.h"

#define KIND "dry_run"
#define SIX_DIGITS "[0-9][0-9][0-9][0-9][0-9][0-9]"

enum { MOST_FILES = 999999 };

typedef struct {
    const qk_setup *setup;
    const qk_totals *totals;
    const char *directory;
    qk_cap_pool pool;
    size_t circuits, bytes; /* written so far */
    qk_json *manifest;
    qk_buffer path, text;
    qk_circuit gates;
} writer;

static const char *path_of(writer *w, const char *name)
{
    qk_buffer_clear(&w->path);
    qk_buffer_printf(&w->path, "%s/%s", w->directory, name);
    return w->path.failed ? "" : w->path.data;
}

/* Removes what a dry run wrote, which has names that nobody else would choose. */
static void remove_our_files(writer *w)
{
    unlink(path_of(w, "manifest.json"));
    DIR *folder = opendir(w->directory);
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));)
        if (fnmatch("job-" SIX_DIGITS "-circuit-" SIX_DIGITS ".qasm", entry->d_name, 0) == 0 ||
            fnmatch("job-" SIX_DIGITS "-request.json", entry->d_name, 0) == 0)
            unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
}

static quark_status claim_directory(writer *w, quark_error *error)
{
    const quark_status status = qk_directory_make(w->directory, error);
    const char *path = path_of(w, "manifest.json");
    if (status != QUARK_OK || w->path.failed)
        return status != QUARK_OK ? status : qk_no_memory(error);
    if (access(path, F_OK) == 0) {
        cJSON *json = NULL;
        if (qk_json_load(&json, path, 0, "manifest", error) == QUARK_ERROR_MEMORY)
            return QUARK_ERROR_MEMORY;
        const char *kind = qk_json_string_at(json, "kind");
        const bool ours = kind && strcmp(kind, KIND) == 0;
        cJSON_Delete(json);
        if (!ours)
            return qk_bad_input(error,
                                "%s was not written by a dry run, so it is left alone; give "
                                "--dry-run another folder",
                                path);
    }
    remove_our_files(w);
    return QUARK_OK;
}

/* Not synced one by one: the manifest, written last, is what says that the folder is whole. */
static quark_status write_text(writer *w, const char *name, quark_error *error)
{
    const char *path = path_of(w, name);
    if (w->text.failed || w->path.failed)
        return w->text.failed ? qk_buffer_check(&w->text, error) : qk_no_memory(error);
    FILE *file = fopen(path, "wbxe");
    const bool written = file && fwrite(w->text.data, 1, w->text.length, file) == w->text.length;
    if (file && fclose(file) == 0 && written)
        return QUARK_OK;
    return qk_fail(error, QUARK_ERROR_IO,
                   "cannot write %s: %s; free some space or choose another folder", path,
                   strerror(errno));
}

static void describe_slot(qk_buffer *out, const qk_record *record, const qk_slot *slot,
                          size_t first)
{
    const size_t qubits = record->model->bank.qubits;
    const qk_cell *cell = &slot->cell;
    const bool calibration = cell->kind == QK_CELL_CALIBRATION;
    qk_buffer_printf(out, "; c[%zu:%zu]: ", first, first + slot->bits - 1);
    if (!calibration && record->model->bank.step->measures) {
        const size_t last = qk_chain_follow(record, slot->window, slot->chain);
        qk_buffer_printf(
            out, "reservoir %u, %zu bits a step, for the windows that end at rows %zu to %zu",
            slot->reservoir, record->model->bank.step->bits,
            qk_window_number(record->windows, slot->window),
            qk_window_number(record->windows, last));
        return;
    }
    if (calibration)
        qk_buffer_puts(out, "calibration, state ");
    else
        qk_buffer_printf(out, "%srow %zu, reservoir %u, ",
                         cell->stratum == QK_PROBE ? "probe, " : "",
                         qk_window_number(record->windows, slot->window), slot->reservoir);
    if (cell->kind == QK_CELL_DILATION)
        qk_buffer_puts(out, "dilation, basis ");
    else if (!calibration)
        qk_buffer_printf(out, "depth %zu, basis ", cell->depth);
    for (size_t j = 0; j < qubits; j++)
        qk_buffer_append(out,
                         calibration ? &"01"[qk_prepared_bit(&cell->setting, j)]
                                     : &"XYZ"[qk_setting_letter(&cell->setting, j)],
                         1);
}

void qk_commented_qasm(qk_buffer *out, const qk_circuit *gates, const qk_record *record,
                       const qk_work *work, size_t index)
{
    qk_buffer comment = {0};
    qk_buffer_printf(&comment, "%zu shots", work->shots);
    const qk_slot *slots = work->slots + qk_work_start(work, index);
    for (size_t tile = 0; tile < qk_work_tiles(work, index); tile++)
        describe_slot(&comment, record, &slots[tile], slots[tile].first_bit - slots->first_bit);
    qk_buffer_clear(out);
    qk_qasm_write(out, gates, qk_buffer_text(&comment), NULL);
    out->failed |= comment.failed;
    qk_buffer_free(&comment);
}

static quark_status write_circuit(writer *w, const qk_job *job, const qk_work *work, size_t index,
                                  quark_error *error)
{
    const quark_context *context = w->setup->context;
    if (qk_interrupted(context))
        return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted; the dry run was not written");
    qk_progress(context, "writing", (double)++w->circuits / (double)w->totals->circuits);
    const quark_status status = job->build(&w->gates, index, job->user, error);
    if (status != QUARK_OK)
        return status;
    qk_commented_qasm(&w->text, &w->gates, &w->setup->record, work, index);
    char name[64];
    qk_format(name, sizeof name, "job-%06zu-circuit-%06zu.qasm", job->number, index + 1);
    return write_text(w, name, error);
}

static quark_status write_job(const qk_packed_job *packed, void *user, quark_error *error)
{
    writer *w = user;
    const qk_target *target = &w->setup->target;
    char tag[64];
    char request[64];
    qk_format(tag, sizeof tag, "quark-dry-run-%zu", packed->number);
    qk_format(request, sizeof request, "job-%06zu-request.json", packed->number);
    qk_builder builder = {&target->compiler, packed->work, NULL};
    const double cap = qk_cap_pool_take(&w->pool, target->can, packed->estimate);
    const qk_job job = qk_builder_job(&builder, tag, packed->number, cap);

    quark_status status = QUARK_OK;
    for (size_t i = 0; i < job.circuits && status == QUARK_OK; i++)
        status = write_circuit(w, &job, packed->work, i, error);
    qk_buffer_clear(&w->text);
    if (status == QUARK_OK && target->backend->encode)
        status = target->backend->encode(&w->text, target->state, &job, error);
    if (status == QUARK_OK && target->backend->encode)
        status = write_text(w, request, error);
    w->bytes += w->text.length;

    qk_json_object(w->manifest, NULL);
    qk_json_size(w->manifest, "job", job.number);
    qk_json_size(w->manifest, "circuits", job.circuits);
    qk_json_size(w->manifest, "shots", job.shots);
    qk_json_number(w->manifest, "estimate", packed->estimate);
    qk_json_string(w->manifest, "request", target->backend->encode ? request : NULL);
    qk_json_size(w->manifest, "bytes", w->text.length);
    qk_json_object_end(w->manifest);
    return status;
}

/* Plans once more, this time into files. */
static quark_status write_directory(quark_summary **out, quark_summary *summary,
                                    const char *directory, const qk_setup *setup, qk_job_plan *plan,
                                    double budget, quark_error *error)
{
    qk_totals *totals = &plan->totals;
    writer w = {setup, totals, directory, {budget, totals->price, 1}, .manifest = &summary->json};
    quark_status status =
        totals->circuits <= MOST_FILES
            ? claim_directory(&w, error)
            : qk_over_limit(error,
                            "the run has %zu circuits, and a dry run writes at most %d files; use "
                            "--last, --stride or --circuits",
                            totals->circuits, MOST_FILES);
    if (status != QUARK_OK) {
        quark_summary_free(summary);
        qk_buffer_free(&w.path);
        return status;
    }
    quark_context silent = qk_context_silent(setup->context);
    qk_setup quiet = *setup;
    qk_totals again;
    quiet.context = &silent;
    qk_json_array(&summary->json, "job_list");
    status = qk_job_plan_jobs(&again, plan, &quiet, write_job, &w, error);
    qk_json_array_end(&summary->json);
    totals->bytes = w.bytes;
    qk_estimate_describe(summary, setup, plan);
    qk_buffer_puts(&summary->text, "Nothing was submitted. The circuits are in ");
    qk_buffer_plain(&summary->text, directory);
    qk_buffer_puts(&summary->text, "\n");
    if (status == QUARK_OK)
        status = qk_summary_finish(out, summary, error);
    else
        quark_summary_free(summary);
    if (status == QUARK_OK)
        status = quark_text_save(quark_summary_json(*out), path_of(&w, "manifest.json"), error);
    if (status != QUARK_OK) {
        remove_our_files(&w);
        quark_summary_free(*out);
        *out = NULL;
    }
    qk_buffer_free(&w.path);
    qk_buffer_free(&w.text);
    qk_circuit_free(&w.gates);
    return status;
}

quark_status quark_dry_run(quark_summary **out, const char *directory, const quark_model *model,
                           const quark_series *series, const quark_run_options *options,
                           const quark_drive_options *drive, const quark_context *context,
                           quark_error *error)
{
    if (!qk_begin_call(out, context, error, model, series))
        return QUARK_ERROR_INPUT;
    qk_setup setup = {.dry_run = true};
    quark_drive_options full;
    qk_job_plan plan = {0};
    const qk_totals *totals = &plan.totals;
    quark_status status = qk_drive_options_read(&full, drive, error);
    if (status == QUARK_OK)
        status = qk_setup_make(&setup, model, series, options, context, error);
    if (status == QUARK_OK)
        status = qk_job_plan_make(&plan, &setup, !full.no_pilot, error);
    if (status == QUARK_OK && !setup.saved_device)
        qk_budget_check_allowance(&setup.target, totals->price, context);
    quark_summary *summary = status == QUARK_OK ? qk_summary_begin(KIND) : NULL;
    if (summary && directory) {
        const double budget = full.budget >= totals->price ? full.budget : totals->budget;
        status = write_directory(out, summary, directory, &setup, &plan, budget, error);
    } else if (status == QUARK_OK) {
        if (summary)
            qk_estimate_describe(summary, &setup, &plan);
        status = qk_summary_finish(out, summary, error);
    }
    qk_job_plan_free(&plan);
    qk_setup_free(&setup);
    return status;
}
