#include "run/driver/driver.h"

#include <math.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"
#include "learn/model/model.h"

static void relay_progress(const char *task, double fraction, void *user)
{
    const qk_driver *driver = user;
    if (driver->share > 0)
        qk_progress(driver->context, task, fmin(driver->done + driver->share * fraction, 1));
}

static void relay_message(quark_level level, const char *text, void *user)
{
    qk_say(((const qk_driver *)user)->context, level, "%s", text);
}

static bool relay_interruption(void *user)
{
    return qk_interrupted(((const qk_driver *)user)->context);
}

quark_status qk_driver_begin(qk_driver *driver, quark_run *run, const quark_context *context,
                             quark_error *error)
{
    *driver = (qk_driver){run, &run->ledger, context, .target.backend = run->backend};
    driver->relay = (quark_context){.size = sizeof driver->relay,
                                    .threads = qk_context_full(context).threads,
                                    .user = driver,
                                    .progress = relay_progress,
                                    .message = relay_message,
                                    .interrupted = relay_interruption};
    const quark_status status = qk_run_lock(run, error);
    return status == QUARK_OK ? qk_run_reload(run, error) : status;
}

quark_status qk_run_layout(qk_layout **out, quark_run *run, quark_error *error)
{
    qk_buffer text = {0};
    cJSON *json = NULL;
    quark_status status = qk_part_get(&text, &run->database, 0, "layout", error);
    if (status == QUARK_OK) {
        status = qk_json_parse(&json, qk_buffer_text(&text), text.length, error);
        if (status == QUARK_OK)
            status = qk_layout_parse(out, json, run->device, &run->model->bank, error);
        if (status == QUARK_OK && qk_layout_tiles(*out) < run->record.tiles)
            status = qk_bad_input(error, "it has too few tiles");
        status = qk_part_parsed(status, &run->database, "layout", error);
    }
    cJSON_Delete(json);
    qk_buffer_free(&text);
    return status;
}

quark_status qk_driver_connect(qk_driver *driver, quark_error *error)
{
    quark_run *run = driver->run;
    if (run->shared && run->paid)
        return qk_bad_input(error,
                            "%s is a supplement's copy, which contacts no provider; use the run "
                            "that it was exported from",
                            run->path);
    const qk_backend_config config = {.ibm_program = run->ibm_program,
                                      .dynamical_decoupling = run->dynamical_decoupling,
                                      .rep_delay = run->rep_delay,
                                      .ionq_noise = run->ionq_noise,
                                      .debias = run->debias,
                                      .reopened = true};
    quark_status status =
        qk_target_open(&driver->target, &run->record, config, &driver->relay, error);
    if (status != QUARK_OK)
        return status;
    qk_layout *layout = NULL;
    status = qk_run_layout(&layout, run, error);
    qk_target_place(&driver->target, &run->record, layout);
    return status;
}

void qk_driver_end(qk_driver *driver)
{
    qk_target_close(&driver->target);
    qk_run_unlock(driver->run);
    free(driver->run->finished);
    driver->run->finished = NULL;
}

quark_status qk_driver_mark(qk_driver *driver, qk_entry entry, qk_state state, const char *reason,
                            quark_error *error)
{
    entry.state = state;
    qk_format(entry.reason, sizeof entry.reason, "%s", reason ? reason : "");
    qk_utf8_sanitize(entry.reason, false);
    return qk_ledger_update(driver->ledger, &entry, NULL, NULL, error);
}

quark_status qk_loaded_job_read(qk_loaded_job *loaded, qk_driver *driver, const qk_entry *entry,
                                quark_error *error)
{
    quark_run *run = driver->run;
    *loaded = (qk_loaded_job){.builder = {&driver->target.compiler, &loaded->work, NULL}};
    const quark_status status =
        qk_ledger_work(&loaded->work, &run->database, entry, &run->record, error);
    if (status != QUARK_OK)
        return status;
    loaded->builder.read_from = qk_alloc(loaded->work.bits, sizeof(uint16_t));
    loaded->job = qk_builder_job(&loaded->builder, entry->tag, entry->number, entry->cap);
    return loaded->builder.read_from ? QUARK_OK : qk_no_memory(error);
}

void qk_loaded_job_free(qk_loaded_job *loaded)
{
    qk_work_free(&loaded->work);
    free(loaded->builder.read_from);
}
