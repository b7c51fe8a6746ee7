#include "learn/fit/kept.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/options.h"
#include "base/plural.h"

quark_status qk_fit_refuse_settled(const quark_fit_options *given, bool by_run, quark_error *error)
{
    quark_fit_options initial;
    quark_fit_options_init(&initial, sizeof initial);
    quark_fit_options fit = initial;
    const quark_status status = qk_options_read(&fit, sizeof fit, given, error);
    if (status != QUARK_OK)
        return status;
    // clang-format off
    const struct {
        const char *flag;
        bool given;
        bool of_reservoirs;
    } options[] = {
        {"target", fit.target, false}, {"inputs", fit.inputs, false},
        {"window", fit.window, true}, {"stride", fit.stride, false}, {"last", fit.last, false},
        {"horizon", fit.horizon != initial.horizon, false},
        {"qubits", fit.qubits, true}, {"reservoirs", fit.reservoirs, true},
        {"locality", fit.locality, true}, {"observables", fit.observables != initial.observables, true},
        {"topology", fit.topology, true}, {"lambda", fit.lambda_count, true},
        {"gain", !isnan(fit.gain), true}, {"spread", !isnan(fit.spread), true},
        {"shots", fit.shots != initial.shots, false}, {"measure", fit.measure, false},
        {"circuits", fit.circuits, false}, {"device", fit.device, false},
        {"window-shots", fit.window_shots, false}, {"window-circuits", fit.window_circuits, false},
        {"encoding", fit.encoding, true}, {"memory", fit.memory, true}, {"patch", fit.patch, true},
        {"depths", fit.depths, true}, {"settings", fit.settings, true},
        {"step", fit.step, true}, {"prepare", fit.prepare, true},
        {"projection", fit.projection, true}, {"model", fit.model, false},
        {"task", fit.task, false}, {"transform", fit.transform, false},
        {"test-data", fit.test_data, false}, {"repeat", fit.repeat > 1, false},
        {"sample-weight", fit.sample_weight, false}};
    // clang-format on
    for (size_t i = 0; i < QK_COUNT(options); i++)
        if (options[i].given && (by_run || options[i].of_reservoirs))
            return qk_bad_input(error, "--%s does not apply to %s are fixed; leave it out",
                                options[i].flag,
                                by_run ? "a run, whose windows, circuits and shots"
                                       : "--model, whose window and reservoirs");
    return QUARK_OK;
}

quark_status qk_kept_model_open(qk_kept_model *out, quark_fit_options *options, bool sequences,
                                const quark_context *context, quark_error *error)
{
    const char *given = options->model;
    *out = (qk_kept_model){0};
    const quark_status status = given[strspn(given, " \t\r\n")] == '{'
                                    ? quark_model_parse(&out->model, given, strlen(given), error)
                                    : quark_model_load(&out->model, given, error);
    if (status != QUARK_OK)
        return status;
    qk_model_warn_of_unread(out->model, context);
    const qk_columns *columns = &out->model->columns;
    options->window = out->model->bank.window;
    if (!columns->names || columns->sequences != sequences)
        return QUARK_OK;
    for (size_t i = 0; i < columns->inputs; i++)
        qk_buffer_printf(&out->inputs, "%s%s", i ? "," : "", columns->names[i]);
    for (size_t t = 0; t < qk_columns_targets(columns); t++)
        qk_buffer_printf(&out->targets, "%s%s", t ? "," : "", qk_columns_target(columns, t));
    options->inputs = options->inputs ? options->inputs : qk_buffer_text(&out->inputs);
    if (sequences) {
        options->transform =
            options->transform ? options->transform : qk_transform_name(columns->transform);
    } else if (!options->target && columns->target) {
        options->target = qk_buffer_text(&out->targets);
        options->horizon = options->horizon == 1 ? columns->horizon : options->horizon;
        options->stride = options->stride ? options->stride : out->model->stride;
    }
    return out->inputs.failed || out->targets.failed ? qk_no_memory(error) : QUARK_OK;
}

void qk_kept_model_free(qk_kept_model *kept)
{
    quark_model_free(kept->model);
    qk_buffer_free(&kept->targets);
    qk_buffer_free(&kept->inputs);
}

quark_status qk_kept_columns_check(bool *same, const quark_model *kept, const qk_columns *columns,
                                   quark_error *error)
{
    *same = false;
    if (!kept)
        return QUARK_OK;
    const qk_columns *own = &kept->columns;
    if (columns->inputs != kept->bank.inputs)
        return qk_bad_input(error,
                            "the reservoirs of --model take %zu input%s, and the data gives %zu; "
                            "name as many with --inputs",
                            kept->bank.inputs, qk_plural(kept->bank.inputs), columns->inputs);
    *same =
        own->names && own->sequences == columns->sequences && own->transform == columns->transform;
    for (size_t i = 0; *same && i < columns->inputs; i++)
        *same = strcmp(own->names[i], columns->names[i]) == 0;
    return QUARK_OK;
}
