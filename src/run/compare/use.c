/* A run's measured features as a table, as predictions, and as training data. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/table.h"
#include "learn/fit/fit.h"
#include "run/compare/fixed.h"
#include "run/compare/reader.h"
#include "run/store/states.h"

typedef struct {
    qk_reader reader;
    double *values;
    double *errors; /* NULL if they are not wanted */
} measured;

static quark_status estimate_state(qk_measured *state, void *user, quark_error *error)
{
    (void)error;
    const measured *m = user;
    const size_t offset = qk_reader_offset(&m->reader, state);
    qk_reader_estimate(m->values + offset, m->errors ? m->errors + offset : NULL, &m->reader,
                       state);
    return QUARK_OK;
}

/* Release the result whatever the status. */
static quark_status measure(measured *out, bool with_errors, quark_run *run,
                            const quark_reading_options *options, const quark_context *context,
                            quark_error *error)
{
    *out = (measured){0};
    qk_reader *reader = &out->reader;
    const quark_status status = qk_reader_open(reader, run, options, context, error);
    if (status != QUARK_OK)
        return status;
    out->values = qk_reader_blank(reader);
    if (with_errors)
        out->errors =
            qk_alloc(reader->windows.count, qk_bank_features(reader->bank) * sizeof(double));
    if (!out->values || (with_errors && !out->errors))
        return qk_no_memory(error);
    return qk_reader_visit(reader, "Reading counts", estimate_state, out, error);
}

static void release(measured *m)
{
    qk_reader_close(&m->reader);
    free(m->values);
    free(m->errors);
}

static quark_table *tabulate(const qk_reader *reader, const double *values)
{
    const size_t width = qk_bank_features(reader->bank);
    quark_table *table = qk_feature_table(reader->bank, &reader->windows);
    for (size_t i = 0; table && i < table->rows; i++)
        memcpy(table->values + i * table->columns + 1, values + i * width, width * sizeof *values);
    return table;
}

quark_status quark_run_features(quark_table **out, quark_table **errors, quark_run *run,
                                const quark_reading_options *options, const quark_context *context,
                                quark_error *error)
{
    qk_output_clear(errors);
    if (!qk_begin_call(out, context, error, run))
        return QUARK_ERROR_INPUT;
    measured m;
    quark_status status = measure(&m, errors != NULL, run, options, context, error);
    *out = status == QUARK_OK ? tabulate(&m.reader, m.values) : NULL;
    if (errors)
        *errors = *out ? tabulate(&m.reader, m.errors) : NULL;
    if (status == QUARK_OK && (!*out || (errors && !*errors))) {
        quark_table_free(*out);
        status = qk_no_memory(error);
    }
    release(&m);
    return status;
}

/* A run holds its windows as its own model scaled them. */
static bool same_inputs(const qk_columns *a, const qk_columns *b)
{
    if (a->inputs != b->inputs || a->window != b->window)
        return false;
    for (size_t i = 0; i < a->window * a->inputs; i++)
        if (a->means[i] != b->means[i])
            return false;
    for (size_t i = 0; i < a->inputs; i++) {
        if (a->names && b->names && strcmp(a->names[i], b->names[i]) != 0)
            return false;
        if ((a->offsets ? a->offsets[i] : 0) != (b->offsets ? b->offsets[i] : 0) ||
            (a->scales ? a->scales[i] : 1) != (b->scales ? b->scales[i] : 1))
            return false;
    }
    return true;
}

static bool same_labels(const qk_columns *a, const qk_columns *b)
{
    return a->target && b->target && strcmp(a->target, b->target) == 0 &&
           a->horizon == b->horizon && qk_strings_equal(&a->targets, &b->targets) &&
           qk_strings_equal(&a->classes, &b->classes);
}

static quark_status check_model(const quark_model *model, const qk_record *record,
                                quark_error *error)
{
    const char *differing = !qk_bank_equal(&model->bank, &record->model->bank) ? "reservoirs"
                            : !same_inputs(&model->columns, &record->model->columns)
                                ? "inputs or scaling"
                                : NULL;
    if (differing)
        return qk_bad_input(error,
                            "%s was measured with other %s than this model's; use the model that "
                            "the run was made from, or train one with `quark fit %s -o MODEL`",
                            record->path, differing, record->path);
    return qk_model_check_fitted(model, error);
}

quark_status quark_run_predict(quark_table **out, const quark_model *model, quark_run *run,
                               const quark_reading_options *options, const quark_context *context,
                               quark_error *error)
{
    if (!qk_begin_call(out, context, error, model, run))
        return QUARK_ERROR_INPUT;
    const qk_record *record = qk_run_record(run);
    quark_status status = check_model(model, record, error);
    if (status != QUARK_OK)
        return status;
    qk_model_warn_of_noise(model, &record->scheme, context);
    measured m;
    status = measure(&m, false, run, options, context, error);
    qk_windows *windows = &m.reader.windows;
    double *predictions =
        qk_alloc(windows->count, qk_predictor_outputs(&model->predictor) * sizeof *predictions);
    if (status == QUARK_OK)
        status = predictions
                     ? qk_model_predict(predictions, model, windows, m.values, context, error)
                     : qk_no_memory(error);
    if (status == QUARK_OK) {
        qk_windows shown = *windows;
        if (!same_labels(&model->columns, &record->model->columns))
            shown.labels = NULL;
        *out = qk_prediction_table(&model->columns, &shown, predictions);
        status = *out ? QUARK_OK : qk_no_memory(error);
    }
    free(predictions);
    release(&m);
    return status;
}

typedef struct {
    qk_shot_noise *noise;
    const qk_windows *windows; /* the run's */
    size_t last_end;
} training_shots;

static quark_status add_shots(qk_measured *state, void *user, quark_error *error)
{
    (void)error;
    const training_shots *t = user;
    if (t->windows->ends[state->window] <= t->last_end)
        qk_shot_noise_add(t->noise, state->reservoir, &state->shots);
    return QUARK_OK;
}

static quark_status read_shots(qk_shot_noise *noise, const qk_windows *training, void *user,
                               quark_error *error)
{
    qk_reader *reader = user;
    training_shots t = {noise, reader->record->windows, training->ends[training->count - 1]};
    return qk_reader_visit(reader, "Estimating the shot noise", add_shots, &t, error);
}

quark_status quark_run_fit(quark_model **model, quark_summary **summary, quark_run *run,
                           const quark_fit_options *fit, const quark_reading_options *options,
                           const quark_context *context, quark_error *error)
{
    qk_output_clear(model);
    qk_output_clear(summary);
    if (!qk_check_call(context, error, run))
        return QUARK_ERROR_INPUT;
    quark_status status = qk_refuse_fixed_options(fit, error);
    if (status != QUARK_OK)
        return status;
    measured m;
    status = measure(&m, false, run, options, context, error);
    if (status == QUARK_OK) {
        const qk_record *record = m.reader.record;
        char source[sizeof record->origin + 16];
        qk_format(source, sizeof source, "%s%s", record->origin,
                  m.reader.mitigation ? ", mitigated" : "");
        const qk_measurements measurements = {
            record->model,   &m.reader.windows,
            m.values,        &(qk_shot_source){read_shots, &m.reader},
            &record->scheme, source,
            record->source};
        status = qk_fit_readout(model, summary, &measurements, fit, context, error);
    }
    release(&m);
    return status;
}
