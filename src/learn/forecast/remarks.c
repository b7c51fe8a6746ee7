#include "learn/forecast/remarks.h"

#include "base/context.h"

enum { MOST_NAMED = 3 };

static const char *model_kind(const qk_predictor *predictor)
{
    return !predictor->readout ? "classical too: it uses no quantum features"
           : predictor->weights
               ? "a classical linear term plus a kernel on simulated quantum features"
           : predictor->readout->linear ? "ridge regression on simulated quantum features"
                                        : "a kernel on simulated quantum features";
}

static void phrase_methods(qk_buffer *words, qk_shares shares)
{
    for (size_t named = 0; named < MOST_NAMED; named++) {
        qk_classical_method best = 0;
        for (qk_classical_method method = 0; method < QK_METHODS; method++)
            best = shares.methods[method] > shares.methods[best] ? method : best;
        if (named > 0 && shares.methods[best] < 0.05)
            return;
        qk_buffer_printf(words, "%s%s", named ? ", " : "", qk_classical_name(best));
        shares.methods[best] = 0;
    }
}

void qk_phrase_shares(qk_buffer *out, const quark_model *model, size_t target,
                      const qk_shares *shares, const qk_seasons *seasons)
{
    const char *name = qk_columns_target(&model->columns, target);
    const char *kind = model_kind(&model->predictor);
    const double percent = shares ? round(100 * shares->model) : 100;
    if (!shares || percent == 100) {
        qk_buffer_printf(out, "The forecast of \"%s\" is the model's alone, which is %s.", name,
                         model->predictor.readout ? kind
                                                  : "classical: it uses no quantum features");
        return;
    }
    qk_buffer words = {0};
    phrase_methods(&words, *shares);
    if (seasons->count > 0) {
        qk_buffer_puts(&words, seasons->count > 1 ? "; seasons of " : "; a season of ");
        qk_seasons_phrase(&words, seasons);
    }
    qk_buffer_printf(
        out,
        "The forecast of \"%s\" is %.0f%% classical methods (chiefly %s) and %.0f%% the model "
        "(%s), by their errors on the earlier rows. --model-only gives the model's alone.",
        name, 100 - percent, qk_buffer_text(&words), percent, kind);
    qk_buffer_free(&words);
}

/* A linear term often reads the targets alone. */
static bool reads_input(const quark_model *model, size_t input)
{
    const size_t inputs = model->bank.inputs, size = model->bank.window * inputs + 1;
    bool reads = model->predictor.readout != NULL;
    for (size_t t = 0; !reads && t < qk_predictor_outputs(&model->predictor); t++)
        for (size_t i = input; !reads && i + 1 < size; i += inputs)
            reads = model->predictor.weights[t * size + i] != 0;
    return reads;
}

void qk_remark_on_inputs(const quark_model *model, const qk_forecast_inputs *inputs, size_t steps,
                         const quark_context *context)
{
    if (model->predictor.readout && model->response.slopes)
        qk_say(context, QUARK_LEVEL_INFO,
               "The model was fitted on noisy features (%s), but this forecast simulates them, "
               "free of shot noise. A forecast from a run uses its counts.",
               model->training.source);
    const qk_columns *columns = &model->columns;
    size_t first = SIZE_MAX; /* the first step, from 0, that needs a value which is unknown */
    const char *name = NULL;
    bool unknown = false;
    /* Once some are known, the classical methods read the inputs of a step's own row. */
    const size_t delay = inputs->known_steps ? 0 : columns->horizon;
    for (size_t input = 0; input < columns->inputs; input++) {
        size_t known = 0;
        while (!isnan(qk_known_input(inputs, inputs->past.rows, known, input)))
            known++;
        if (qk_input_is_target(columns, input) || known + delay >= steps)
            continue;
        unknown = true;
        if (known + delay < first && (inputs->known_steps || reads_input(model, input))) {
            first = known + delay;
            name = columns->names ? columns->names[input] : "";
        }
    }
    if (name && inputs->known_steps)
        qk_say(context, QUARK_LEVEL_WARNING,
               "the future of the inputs is only partly known: \"%s\" has no value for step %zu. "
               "The forecast assumes that what is not given continues as its own past suggests",
               name, first + 1);
    else if (name)
        qk_say(context, QUARK_LEVEL_WARNING,
               "the future of the inputs other than the target is unknown: from step %zu the "
               "forecast assumes that each continues as its own past suggests, and the intervals "
               "allow for errors in that; --future gives known values",
               first + 1);
    else if (unknown)
        qk_say(context, QUARK_LEVEL_INFO,
               "The model reads only the target's own past, so the forecast assumes nothing about "
               "the future of the other inputs.");
}

void qk_remark_on_bounds(const char *target, const qk_bounds *bounds, bool met_floor,
                         bool met_ceiling, const quark_context *context)
{
    if (met_floor && bounds->floor_detected)
        qk_say(context, QUARK_LEVEL_INFO,
               "\"%s\" is never negative, so the forecast and its interval stay at 0 or above. "
               "--floor none lifts that.",
               target);
    if (met_ceiling && bounds->ceiling_detected)
        qk_say(context, QUARK_LEVEL_INFO,
               "\"%s\" keeps reaching %g and never passes it, so the forecast and its interval do "
               "not either. --ceiling none lifts that.",
               target, bounds->ceiling);
}
