#include "learn/fit/targets.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/sort.h"
#include "learn/fit/seasonal.h"

static void free_results(qk_fitting *fitting)
{
    for (qk_predictor_kind kind = 0; kind < QK_PREDICTOR_KINDS; kind++)
        free(fitting->predictions[kind]);
    free(fitting->residuals);
    qk_sample_free(&fitting->sample);
}

static void free_parts(qk_fitting *fitting)
{
    for (size_t t = 0; t < fitting->part_count; t++) {
        qk_fitting *part = &fitting->parts[t];
        free_results(part);
        free(part->cv.windows.labels);
        if (part->model) {
            part->model->bank = (qk_bank){0};
            part->model->columns = (qk_columns){0};
        }
        quark_model_free(part->model);
    }
    free(fitting->parts);
    fitting->parts = NULL;
    fitting->part_count = 0;
}

void qk_fitting_free(qk_fitting *fitting)
{
    free_parts(fitting);
    free_results(fitting);
    qk_buffer_free(&fitting->understood);
}

static quark_status open_part(qk_fitting *out, const qk_fitting *whole, size_t target,
                              const quark_fit_options *options, quark_error *error)
{
    const quark_model *model = whole->model;
    const qk_cross_validation *cv = &whole->cv;
    *out = *whole;
    out->options = options;
    out->parts = NULL;
    out->part_count = 0;
    qk_windows windows = cv->windows;
    out->cv.windows.labels = windows.labels = qk_alloc(windows.count, sizeof *windows.labels);
    if (!(out->model = qk_alloc(1, sizeof *model)) || !windows.labels)
        return qk_no_memory(error);
    for (size_t i = 0; i < windows.count; i++)
        windows.labels[i] = qk_window_label(&cv->windows, i, target);
    windows.target_count = 0;
    *out->model = (quark_model){.bank = model->bank,
                                .columns = model->columns,
                                .scheme = model->scheme,
                                .forecasting = model->forecasting,
                                .training = model->training};
    qk_columns *columns = &out->model->columns;
    columns->target = model->columns.targets.items[target];
    columns->target_input = qk_columns_target_input(&model->columns, target);
    columns->targets = (qk_strings){0};
    out->cv = qk_cross_validation_make(&windows, cv->train, columns, cv->seed, cv->context);
    return QUARK_OK;
}

/* A mixture's design is searched for the first target, and then kept. */
static void fix_design(qk_encoder *encoder)
{
    if (!encoder)
        return;
    memset(encoder->axes, 0, sizeof encoder->axes);
    encoder->start_count = 1;
    encoder->adopt = NULL;
}

static quark_status train_parts(qk_fitting *fitting, qk_encoder *quantum,
                                const quark_fit_options *options, quark_error *error)
{
    const size_t count = fitting->model->columns.targets.count;
    const double *held = quantum->held;
    free_parts(fitting);
    quark_status status =
        (fitting->parts = qk_alloc(count, sizeof *fitting->parts)) ? QUARK_OK : qk_no_memory(error);
    for (size_t t = 0; t < count && status == QUARK_OK; t++) {
        qk_fitting *part = &fitting->parts[fitting->part_count++];
        status = open_part(part, fitting, t, options, error);
        if (options->no_baselines)
            part->uncoupled = part->random = NULL;
        if (status == QUARK_OK)
            status = qk_fitting_train(part, quantum, error);
        part->options = fitting->options;
        quantum->held = held;
        fix_design(quantum);
        if (!options->no_baselines)
            fix_design(fitting->uncoupled);
    }
    return status;
}

/* The median smoothness and the geometric mean of the length scales that the targets choose alone.
 * Those that need no kernel have no say. */
static void agree_on_kernel(quark_fit_options *options, const qk_fitting *fitting)
{
    double nus[QK_MAX_OUTPUTS], logs = 0;
    size_t count = 0;
    for (size_t t = 0; t < fitting->part_count; t++) {
        const qk_readout *readout = fitting->parts[t].model->predictor.readout;
        if (readout && !readout->linear) {
            nus[count++] = readout->nu;
            logs += log(readout->xi);
        }
    }
    qk_sort_numbers(nus, count);
    if (count > 0 && isnan(options->nu))
        options->nu = nus[count / 2];
    if (count > 0 && isnan(options->xi))
        options->xi = qk_round_digits(exp(logs / (double)count), 2);
}

quark_status qk_fitting_train_targets(qk_fitting *fitting, qk_encoder *quantum, quark_error *error)
{
    if (fitting->model->columns.targets.count == 0)
        return qk_fitting_train(fitting, quantum, error);
    quark_fit_options options = *fitting->options;
    options.no_baselines = true;
    quark_status status = train_parts(fitting, quantum, &options, error);
    if (status == QUARK_OK) {
        agree_on_kernel(&options, fitting);
        options.no_baselines = fitting->options->no_baselines;
        status = train_parts(fitting, quantum, &options, error);
    }
    quantum->held = NULL;
    fitting->uncoupled = fitting->random = NULL;
    return status;
}

static quark_status join_paths(qk_predictor *out, const qk_fitting *fitting, quark_error *error)
{
    const size_t size = fitting->model->bank.window * fitting->model->bank.inputs + 1;
    for (size_t t = 0; t < out->outputs; t++) {
        const qk_predictor *own = &fitting->parts[t].model->predictor;
        if (!own->weights)
            continue;
        if (!out->weights && !(out->weights = qk_alloc(out->outputs, size * sizeof(double))))
            return qk_no_memory(error);
        memcpy(out->weights + t * size, own->weights, size * sizeof(double));
        out->term = own->term > out->term ? own->term : out->term;
    }
    return QUARK_OK;
}

/* The readouts have the same centres and kernel, so the first takes the others' weights. A target
 * without one gets zeros. */
static quark_status join_readouts(quark_model *model, const qk_fitting *fitting, quark_error *error)
{
    const size_t outputs = model->predictor.outputs;
    size_t first = 0;
    while (first < outputs && !fitting->parts[first].model->predictor.readout)
        first++;
    if (first == outputs)
        return QUARK_OK;
    quark_model *donor = fitting->parts[first].model;
    qk_readout *joint = donor->predictor.readout;
    const size_t centres = qk_readout_terms(joint);
    double *weights = qk_alloc(outputs, centres * sizeof *weights);
    double *intercepts = qk_alloc(outputs, sizeof *intercepts);
    quark_status status = weights && intercepts ? QUARK_OK : qk_no_memory(error);
    double norm = 0;
    for (size_t t = first; t < outputs && status == QUARK_OK; t++) {
        const qk_readout *own = fitting->parts[t].model->predictor.readout;
        if (own && (own->nu != joint->nu || own->xi != joint->xi))
            status = qk_fail(error, QUARK_ERROR_NUMERIC,
                             "the targets did not settle on one kernel; give --nu and --xi");
        if (!own || status != QUARK_OK)
            continue;
        memcpy(weights + t * centres, own->weights, centres * sizeof *weights);
        intercepts[t] = own->intercepts[0];
        norm = hypot(norm, own->norm);
    }
    free(status == QUARK_OK ? joint->weights : weights);
    free(status == QUARK_OK ? joint->intercepts : intercepts);
    if (status != QUARK_OK)
        return status;
    joint->weights = weights;
    joint->intercepts = intercepts;
    joint->outputs = outputs;
    joint->norm = norm;
    joint->train_mse = NAN;
    model->predictor.readout = joint;
    model->predictor.denoiser = donor->predictor.denoiser;
    model->response = donor->response;
    donor->predictor.readout = NULL;
    donor->predictor.denoiser = (qk_denoiser){0};
    donor->response = (qk_response){0};
    return QUARK_OK;
}

/* Every target's errors are of the same windows, so a forecast can draw them together. */
static quark_status join_outlooks(qk_bootstrap *out, const qk_fitting *fitting, quark_error *error)
{
    const size_t targets = fitting->part_count;
    qk_bootstrap *first = &fitting->parts[0].model->bootstrap;
    *out = (qk_bootstrap){first->count, qk_alloc(first->count, targets * sizeof(double)),
                          first->weights, first->shocks};
    first->weights = first->shocks = NULL;
    if (!out->errors)
        return qk_no_memory(error);
    for (size_t at = 0; at < out->count * targets; at++)
        out->errors[at] = fitting->parts[at % targets].model->bootstrap.errors[at / targets];
    return QUARK_OK;
}

static void join_verdicts(qk_training *out, const qk_fitting *fitting)
{
    const qk_training own = *out;
    *out = fitting->parts[0].model->training;
    out->gain = own.gain;
    out->spread = own.spread;
    out->test_mse = 0;
    size_t helped = 0, judged = 0;
    for (size_t t = 0; t < fitting->part_count; t++) {
        const qk_training *part = &fitting->parts[t].model->training;
        helped += part->helps;
        judged += strstr(part->verdict, "not known") == NULL;
        out->test_mse += part->test_mse / (double)fitting->part_count;
    }
    out->helps = helped == fitting->part_count;
    if (judged > 0)
        qk_format(out->verdict, sizeof out->verdict,
                  "The quantum features beat the strongest classical baseline by more than the "
                  "uncertainty for %zu of the %zu targets.",
                  helped, fitting->part_count);
}

static quark_status complete_one(qk_fitting *fitting, quark_error *error)
{
    quark_status status = qk_fitting_predict_seasonal(fitting, error);
    if (status == QUARK_OK)
        status = qk_fitting_store_bootstrap(fitting, error);
    return status == QUARK_OK ? qk_fitting_record(fitting, error) : status;
}

quark_status qk_fitting_complete(qk_fitting *fitting, quark_error *error)
{
    if (fitting->part_count == 0)
        return complete_one(fitting, error);
    quark_model *model = fitting->model;
    model->predictor.outputs = fitting->part_count;
    quark_status status = QUARK_OK;
    for (size_t t = 0; t < fitting->part_count && status == QUARK_OK; t++)
        status = complete_one(&fitting->parts[t], error);
    if (status == QUARK_OK)
        status = join_paths(&model->predictor, fitting, error);
    if (status == QUARK_OK)
        status = join_readouts(model, fitting, error);
    if (status == QUARK_OK)
        status = join_outlooks(&model->bootstrap, fitting, error);
    if (status == QUARK_OK)
        join_verdicts(&model->training, fitting);
    return status;
}
