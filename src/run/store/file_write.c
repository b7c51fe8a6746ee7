/* Filling a new run file. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/bytes.h"
#include "base/memory.h"
#include "base/number.h"
#include "data/dataset/series.h"
#include "learn/model/model.h"
#include "run/store/file.h"

/* Each window gives only the rows that the one before it did not reach. */
static void write_windows(qk_buffer *out, const qk_windows *windows, const qk_columns *columns)
{
    qk_put_integer(out, windows->rows);
    qk_put_integer(out, windows->count);
    size_t row = 0;
    for (size_t i = 0; i < windows->count; i++) {
        const size_t end = windows->ends[i];
        qk_put_integer(out, end);
        for (size_t t = 0; t < qk_max(columns->targets.count, 1); t++)
            qk_put_real(out, qk_window_label(windows, i, t));
        if (row + windows->window <= end)
            row = end + 1 - windows->window;
        for (; row <= end; row++)
            for (size_t j = 0; j < windows->inputs; j++)
                qk_put_real(out, windows->values[row * windows->inputs + j]);
    }
    if (columns->classes.count > 0)
        qk_put_integer(out, windows->unseen.count);
    for (size_t c = 0; c < windows->unseen.count; c++) {
        const char *label = windows->unseen.items[c];
        for (size_t i = 0; i <= strlen(label); i++)
            qk_put_integer(out, (unsigned char)label[i]);
    }
    /* Only a model of sequences implies that the windows are numbered as sequences. */
    const bool numbered = windows->numbers || (windows->separate && !columns->sequences);
    for (size_t i = 0; numbered && i < windows->count; i++)
        qk_put_integer(out, qk_window_number(windows, i));
}

/* The stamps of the rows past the end that the windows reach, a line for each. */
static void write_times(qk_buffer *out, const qk_setup *setup)
{
    const size_t steps = setup->windows.separate ? 0 : setup->record.model->columns.horizon;
    char time[QK_TIME_SIZE];
    for (size_t i = 0; i < steps && qk_series_time(time, setup->series, setup->series->rows + i);
         i++)
        qk_buffer_printf(out, "%s\n", time);
}

static quark_status write_parts(qk_database *database, const qk_setup *setup, quark_error *error)
{
    const qk_record *record = &setup->record;
    qk_json model = {.compact = true};
    qk_json layout = {.compact = true};
    qk_buffer windows = {0};
    qk_buffer device = {0};
    qk_buffer times = {0};
    write_times(&times, setup);
    qk_model_write(&model, record->model);
    qk_layout_write(&layout, NULL, setup->target.layout);
    write_windows(&windows, record->windows, &record->model->columns);
    qk_buffer_puts(&device, record->device ? record->device->source : "");
    const char *const names[] = {"model", "layout", "windows", "device", "times"};
    qk_buffer *const contents[] = {&model.text, &layout.text, &windows, &device, &times};
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++) {
        if (status == QUARK_OK)
            status = qk_part_put(database, 0, names[i], contents[i], error);
        qk_buffer_free(contents[i]);
    }
    return status;
}

static quark_status write_job(const qk_packed_job *job, void *user, quark_error *error)
{
    const qk_entry entry =
        qk_entry_plan(job->number, job->first_window, job->windows, job->work, job->estimate);
    return qk_ledger_insert(user, &entry, job->work, error);
}

static quark_status write_settings(qk_database *database, const qk_setup *setup,
                                   const qk_totals *totals, double budget, quark_error *error)
{
    const qk_scheme *scheme = &setup->record.scheme;
    const quark_run_options *options = &setup->options;
    const qk_capabilities *can = setup->target.can;
    char seed[24];
    qk_format(seed, sizeof seed, "%" PRIu64, scheme->seed);
    return qk_sql(database, error,
                  "INSERT INTO run (written_by, backend, simulated, paid, unit, ibm_program, "
                  "ionq_noise, debias, measure, reset, shots, circuits, seed, tiles, jobs, budget, "
                  "dynamical_decoupling, rep_delay) VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)",
                  "sszzssszsszzszzdsd", "quark " QUARK_VERSION, options->backend,
                  (size_t)can->simulated, (size_t)can->paid, can->unit, options->ibm_program,
                  options->ionq_noise, (size_t)options->debias,
                  scheme->measure == QUARK_MEASURE_SHADOWS ? "shadows" : "planned",
                  scheme->dilation ? "dilation" : "trajectory", scheme->shots, scheme->circuits,
                  seed, totals->tiles, totals->jobs, budget, options->dynamical_decoupling,
                  can->delay > 0 && options->rep_delay > 0 ? options->rep_delay : NAN);
}

quark_status qk_file_fill(qk_database *database, const qk_setup *setup, const qk_job_plan *plan,
                          double budget, quark_error *error)
{
    /* No journal is needed, since a file that is not filled is thrown away. */
    qk_totals totals;
    quark_status status = qk_sql_script(database, "PRAGMA journal_mode = OFF; BEGIN", error);
    if (status == QUARK_OK)
        status = qk_schema_create(database, error);
    if (status == QUARK_OK)
        status = write_parts(database, setup, error);
    if (status == QUARK_OK)
        status = qk_job_plan_jobs(&totals, plan, setup, write_job, database, error);
    if (status == QUARK_OK && plan->pilot.circuits > 0)
        status = qk_sql_script(database, "UPDATE jobs SET pilot = 1 WHERE number = 1", error);
    if (status == QUARK_OK)
        status = write_settings(database, setup, &totals, budget, error);
    if (status == QUARK_OK && setup->record.compensated)
        status = qk_sql_script(database, "UPDATE run SET compensated = 1", error);
    return status == QUARK_OK ? qk_sql_script(database, "COMMIT", error) : status;
}
