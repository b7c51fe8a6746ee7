#include "learn/fit/options.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "learn/fit/topology.h"

enum { RECURRENT_QUBITS = 8, PAPER_SHOTS = 1000 };

#define RECURRENT_STEP "exchange"

static const quark_fit_options defaults = {.size = sizeof defaults,
                                           .horizon = 1,
                                           .test = 0.2,
                                           .observables = QUARK_OBSERVABLES_DEFAULT,
                                           .gain = NAN,
                                           .spread = NAN,
                                           .nu = NAN,
                                           .xi = NAN,
                                           .ridge = NAN,
                                           .max_norm = NAN,
                                           .floor = NAN,
                                           .ceiling = NAN,
                                           .shots = SIZE_MAX};

void quark_fit_options_init(quark_fit_options *options, size_t size)
{
    qk_options_init(options, size, &defaults, sizeof defaults);
}

static bool is(const char *given, const char *word)
{
    return given && strcmp(given, word) == 0;
}

/* The first option that only a ladder can follow, or NULL. */
static const char *ladder_option(const quark_fit_options *options)
{
    return is(options->memory, "ladder")      ? "--memory ladder"
           : options->patch                   ? "--patch"
           : options->depths                  ? "--depths"
           : options->settings                ? "--settings"
           : is(options->encoding, "trained") ? "--encoding trained"
                                              : NULL;
}

static const char *mixture_option(const quark_fit_options *options)
{
    return options->paper                              ? "--paper"
           : is(options->memory, "mixture")            ? "--memory mixture"
           : options->lambda_count                     ? "--lambda"
           : options->measure == QUARK_MEASURE_SHADOWS ? "--measure shadows"
                                                       : NULL;
}

static quark_status check_words(const quark_fit_options *options, quark_error *error)
{
    const struct {
        const char *flag, *given, *words[5];
    } choices[] = {
        {"encoding", options->encoding, {"trained", "random"}},
        {"memory", options->memory, {"mixture", "ladder", "recurrent"}},
        {"readout", options->readout, {"matern", "linear"}},
        {"denoising", options->denoising, {"eigentasks", "weights", "components", "none"}},
        {"task", options->task, {"regression", "classification"}},
        {"transform", options->transform, {"none", "differences", "spectrum", "quantiles"}}};
    for (size_t i = 0; i < QK_COUNT(choices); i++) {
        char list[80] = "";
        bool known = !choices[i].given;
        for (const char *const *word = choices[i].words; *word; word++) {
            const size_t length = strlen(list);
            known = known || is(choices[i].given, *word);
            qk_format(list + length, sizeof list - length, "%s%s",
                      !length                          ? ""
                      : word[1] && choices[i].words[3] ? ", "
                                                       : " or ",
                      *word);
        }
        if (!known)
            return qk_bad_input(error, "--%s is \"%.40s\"; give %s", choices[i].flag,
                                choices[i].given, list);
    }
    return QUARK_OK;
}

static quark_status check_conflicts(const quark_fit_options *options, quark_error *error)
{
    if (is(options->readout, "linear") && !(isnan(options->nu) && isnan(options->xi)))
        return qk_bad_input(
            error, "--nu and --xi shape the kernel, and --readout linear has none; leave them out");
    if (options->window_shots && options->shots && options->shots != SIZE_MAX)
        return qk_bad_input(error, "--window-shots counts all the shots of a window, and --shots "
                                   "those of each reservoir; give one of them");
    if (options->window_shots > QK_MAX_SHOTS)
        return qk_over_limit(error, "--window-shots is %zu; give at most %d", options->window_shots,
                             QK_MAX_SHOTS);
    if (options->window_circuits && options->circuits)
        return qk_bad_input(error, "--window-circuits counts all the circuits of a window, and "
                                   "--circuits those of each reservoir; give one of them");
    if (ladder_option(options) && mixture_option(options))
        return qk_bad_input(error, "%s needs a ladder, and %s a mixture; leave one of them out",
                            ladder_option(options), mixture_option(options));
    return QUARK_OK;
}

static quark_status check_numbers(const quark_fit_options *options, quark_error *error)
{
    const struct {
        const char *flag;
        double value, most;
        bool may_be_zero;
    } numbers[] = {
        {"gain", options->gain, 1e12, true},    {"spread", options->spread, 1e6, true},
        {"nu", options->nu, INFINITY, false},   {"xi", options->xi, 1e100, false},
        {"ridge", options->ridge, 1e100, true}, {"max-norm", options->max_norm, 1e300, false}};
    for (size_t i = 0; i < QK_COUNT(numbers); i++) {
        const double value = numbers[i].value;
        if (value < 0 || (value == 0 && !numbers[i].may_be_zero))
            return qk_bad_input(error, "--%s is %g; give a number %s 0", numbers[i].flag, value,
                                numbers[i].may_be_zero ? "from" : "above");
        if (value > numbers[i].most)
            return qk_over_limit(error, "--%s is %g; give at most %g", numbers[i].flag, value,
                                 numbers[i].most);
    }
    if (!(options->test >= 0) || (options->test >= 1 && options->test != floor(options->test)))
        return qk_bad_input(error,
                            "--test is %g; give a whole number of windows, or a fraction below 1",
                            options->test);
    if (!isnan(options->ridge) && !isnan(options->max_norm))
        return qk_bad_input(error, "--max-norm decides the ridge; give it or --ridge, not both");
    if (options->repeat > QK_MOST_REPEATS)
        return qk_over_limit(error, "--repeat is %zu; give at most %d", options->repeat,
                             QK_MOST_REPEATS);
    if (options->repeat > 1 && options->test == 0 && !options->test_data)
        return qk_bad_input(
            error,
            "--repeat compares held-out scores, and --test 0 leaves none; give a --test above 0");
    if (options->lambda_count && !options->lambdas)
        return qk_bad_input(error, "lambda_count is %zu, but lambdas is NULL",
                            options->lambda_count);
    return QUARK_OK;
}

static quark_status check_for_series(const quark_fit_options *options, quark_error *error)
{
    const char *flag = options->test_data                    ? "--test-data"
                       : options->transform                  ? "--transform"
                       : is(options->task, "classification") ? "--task"
                       : options->sample_weight              ? "sample_weight"
                                                             : NULL;
    if (!flag)
        return QUARK_OK;
    return qk_bad_input(error,
                        "%s is for a data set of labelled sequences, and this is one series; leave "
                        "it out, or give --id or --layout to read the file as sequences",
                        flag);
}

static quark_status check_for_sequences(const quark_fit_options *options, quark_error *error)
{
    if (options->horizon > 1)
        return qk_bad_input(error,
                            "a sequence has its own label, so --horizon means nothing; leave "
                            "it out");
    if (options->season || !isnan(options->floor) || !isnan(options->ceiling))
        return qk_bad_input(
            error,
            "--season, --floor and --ceiling are for the forecasts of one series; leave them out");
    if (options->denoising && strcmp(options->denoising, "none") != 0)
        return qk_bad_input(error,
                            "the features of sequences are not denoised; leave out --denoising");
    if (options->test_data && !quark_series_sequences(options->test_data))
        return qk_bad_input(error, "--test-data is one series, not a data set of labelled "
                                   "sequences; give a file like the training one");
    return QUARK_OK;
}

static void take_paper_settings(quark_fit_options *options)
{
    options->window = options->window ? options->window : QK_USUAL_WINDOW;
    options->gain = isnan(options->gain) ? 1 : options->gain;
    options->spread = isnan(options->spread) ? QK_PI : options->spread;
    options->shots =
        options->shots == SIZE_MAX && !options->window_shots ? PAPER_SHOTS : options->shots;
    if (options->shots && !options->measure)
        options->measure = QUARK_MEASURE_SHADOWS;
}

static quark_status read_options(quark_fit_options *out, const quark_fit_options *given,
                                 bool sequences, quark_error *error)
{
    *out = defaults;
    quark_status status = qk_options_read(out, sizeof *out, given, error);
    if (status == QUARK_OK)
        status = check_words(out, error);
    if (status == QUARK_OK)
        status = check_conflicts(out, error);
    if (status == QUARK_OK)
        status = (sequences ? check_for_sequences : check_for_series)(out, error);
    if (status != QUARK_OK)
        return status;
    if (is(out->memory, "recurrent") && !out->step)
        out->step = RECURRENT_STEP;
    if (is(out->step, RECURRENT_STEP) && !out->memory)
        out->memory = "recurrent";
    if (is(out->step, RECURRENT_STEP) && !out->qubits &&
        (!out->topology || is(out->topology, "line") || is(out->topology, "ring")))
        out->qubits = RECURRENT_QUBITS;
    if (out->paper)
        take_paper_settings(out);
    if (is(out->readout, "linear") && !out->denoising)
        out->denoising = "none";

    out->shots = out->shots == SIZE_MAX ? 0 : out->shots;
    out->measure = out->measure ? out->measure : QUARK_MEASURE_PLANNED;
    if (!out->reservoirs && out->lambda_count > 1)
        out->reservoirs = out->lambda_count;
    return check_numbers(out, error);
}

static qk_reservoir_options of_reservoirs(const quark_fit_options *o)
{
    const bool trained = is(o->encoding, "trained");
    return (qk_reservoir_options){
        o->qubits, o->reservoirs, o->locality, o->patch, o->observables, o->topology, o->depths,
        o->settings, o->lambdas, o->lambda_count, o->gain, o->spread,
        .designed = o->window_shots || o->window_circuits || o->memory || ladder_option(o),
        .ladder = ladder_option(o), .mixture = mixture_option(o),
        .recurrent = is(o->memory, "recurrent"),
        .unmeasured = mixture_option(o)         ? mixture_option(o)
                      : is(o->memory, "ladder") ? "--memory ladder"
                      : o->depths               ? "--depths"
                      : o->settings             ? "--settings"
                                                : NULL,
        .encoding_given = o->encoding, .trained = trained,
        /* Whoever fixes the gain or the spread means the encoding to keep it. */
        .may_train = o->encoding ? trained : o->window_shots && isnan(o->gain) && isnan(o->spread)};
}

quark_status qk_fit_options_open(qk_fit_options *out, const quark_fit_options *given,
                                 bool sequences, const quark_context *context, quark_error *error)
{
    quark_fit_options o;
    qk_step_choice choice = {0};
    *out = (qk_fit_options){0};
    quark_status status = read_options(&o, given, sequences, error);
    if (status == QUARK_OK && o.model)
        status = qk_fit_refuse_settled(given, false, error);
    if (status == QUARK_OK)
        status = qk_step_choose(&choice, &o, context, error);
    o.topology = o.topology ? o.topology : o.paper ? "ring" : "line";
    if (status == QUARK_OK)
        status = qk_fit_take_topology(&o, &out->edges, error);
    if (status == QUARK_OK && o.model)
        status = qk_kept_model_open(&out->kept, &o, sequences, context, error);
    *out = (qk_fit_options){
        {o.target, o.inputs, o.task, o.transform, o.window, o.stride, o.last, o.horizon, o.test,
         o.test_data, o.sample_weight, o.sample_weight_count},
        of_reservoirs(&o),
        {o.shots, o.circuits, o.window_shots, o.window_circuits, o.measure, o.device},
        {{o.nu, o.xi, o.ridge, isnan(o.max_norm) ? 0 : o.max_norm, .seed = o.seed,
          .linear = is(o.readout, "linear"), .thrifty = !o.paper},
         qk_denoising_named(o.denoising),
         o.quantum},
        {o.season, o.floor, o.ceiling, o.keep_outliers},
        o.seed,
        o.repeat,
        o.paper,
        o.no_baselines,
        out->kept,
        out->edges};
    out->reservoirs.choice = choice;
    return status;
}

void qk_fit_options_free(qk_fit_options *options)
{
    qk_step_choice_free(&options->reservoirs.choice);
    qk_kept_model_free(&options->kept);
    qk_buffer_free(&options->edges);
}
