#include "learn/fit/fitting.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"

const char *qk_scored_name(qk_scored method)
{
    static const char *const names[QK_SCORED] = {
        "model",       "reservoir", "random", "uncoupled", "projected", "mean", "majority",
        "persistence", "seasonal",  "linear", "matern",    "esn",       "dtw"};
    return names[method];
}

double *qk_fit_enter(qk_fitting *fit, size_t target, qk_scored method, const char *meaning, ...)
{
    qk_outcome *outcome = &fit->outcomes[target];
    va_list arguments;
    va_start(arguments, meaning);
    qk_vformat(outcome->meanings[method], sizeof outcome->meanings[method], meaning, arguments);
    va_end(arguments);
    return outcome->predictions[method] = qk_alloc(fit->test.count, sizeof(double));
}

quark_status qk_fitting_begin(qk_fitting *fit, const qk_task_kind *task,
                              const qk_fit_options *options, const quark_context *context,
                              quark_error *error)
{
    *fit = (qk_fitting){.task = task,
                        .options = options,
                        .context = context,
                        .quiet = qk_context_silent(context),
                        .model = qk_alloc(1, sizeof(quark_model))};
    if (!fit->model)
        return qk_no_memory(error);
    fit->model->stride = 1;
    fit->model->training = (qk_training){.gain = NAN,
                                         .spread = NAN,
                                         .label_bound = NAN,
                                         .label_reach = NAN,
                                         .distortion = {NAN, NAN}};
    return QUARK_OK;
}

void qk_fitting_free(qk_fitting *fit)
{
    if (!fit->task)
        return;
    fit->task->release(fit);
    for (size_t t = 0; fit->outcomes && t < fit->targets; t++)
        for (qk_scored method = 0; method < QK_SCORED; method++)
            free(fit->outcomes[t].predictions[method]);
    free(fit->outcomes);
    free(fit->measured.ends);
    free(fit->measured.labels);
    qk_bank_free(&fit->uncoupled);
    qk_bank_free(&fit->random);
    qk_device_free(fit->simulation.device);
    qk_buffer_free(&fit->understood);
    quark_model_free(fit->model);
}
