#include "learn/fit/options.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "quantum/reservoir/ladder.h"

enum { MIXED_RESERVOIRS = 3, RECURRENT_QUBITS = 8, PAPER_SHOTS = 1000 };

#define RECURRENT_STEP "exchange"

static const double LARGEST_LABEL = 1e100, SMALLEST_LABEL = 1e-100;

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

bool qk_fit_is_designed(const quark_fit_options *options)
{
    return options->window_shots || options->window_circuits || options->memory ||
           ladder_option(options);
}

bool qk_wants_ladder(const quark_fit_options *options)
{
    return ladder_option(options) != NULL;
}

bool qk_wants_mixture(const quark_fit_options *options)
{
    return mixture_option(options) != NULL;
}

bool qk_wants_linear(const quark_fit_options *options)
{
    return is(options->readout, "linear");
}

bool qk_wants_training(const quark_fit_options *options)
{
    return is(options->encoding, "trained");
}

/* Whoever fixes the gain or the spread means the encoding to keep it. */
bool qk_allows_training(const quark_fit_options *options)
{
    return options->encoding
               ? qk_wants_training(options)
               : options->window_shots && isnan(options->gain) && isnan(options->spread);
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
                      !length   ? ""
                      : word[1] ? ", "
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
    if (qk_wants_linear(options) && !(isnan(options->nu) && isnan(options->xi)))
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
    options->topology = options->topology ? options->topology : "ring";
    options->gain = isnan(options->gain) ? 1 : options->gain;
    options->spread = isnan(options->spread) ? QK_PI : options->spread;
    options->shots =
        options->shots == SIZE_MAX && !options->window_shots ? PAPER_SHOTS : options->shots;
    if (options->shots && !options->measure)
        options->measure = QUARK_MEASURE_SHADOWS;
}

quark_status qk_fit_options_read(quark_fit_options *out, const quark_fit_options *given,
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
    if (qk_wants_linear(out) && !out->denoising)
        out->denoising = "none";

    out->shots = out->shots == SIZE_MAX ? 0 : out->shots;
    out->measure = out->measure ? out->measure : QUARK_MEASURE_PLANNED;
    if (!out->reservoirs && out->lambda_count > 1)
        out->reservoirs = out->lambda_count;
    return check_numbers(out, error);
}

quark_status qk_fit_take_step(qk_step_choice *out, quark_fit_options *options,
                              const quark_context *context, quark_error *error)
{
    const quark_status status = qk_step_choose(out, options, context, error);
    options->topology = options->topology ? options->topology : "line";
    return status;
}

quark_status qk_fit_check_memory(const quark_fit_options *options, const qk_bank *bank,
                                 quark_error *error)
{
    const char *other = mixture_option(options)         ? mixture_option(options)
                        : is(options->memory, "ladder") ? "--memory ladder"
                        : options->depths               ? "--depths"
                        : options->settings             ? "--settings"
                                                        : NULL;
    if (qk_bank_is_recurrent(bank) && other)
        return qk_bad_input(error,
                            "the step measures, so its memory is recurrent and its bits are the "
                            "features; leave out %s, or take the measurements out of the step",
                            other);
    if (!qk_bank_is_recurrent(bank) && is(options->memory, "recurrent"))
        return qk_bad_input(error,
                            "--memory recurrent reads the bits that a step measures, and this step "
                            "has none; measure and reset some of its qubits, or leave out --step");
    return QUARK_OK;
}

qk_readout_recipe qk_fit_given_readout(const quark_fit_options *options)
{
    return (qk_readout_recipe){.nu = options->nu,
                               .xi = options->xi,
                               .ridge = options->ridge,
                               .max_norm = isnan(options->max_norm) ? 0 : options->max_norm,
                               .seed = options->seed,
                               .linear = qk_wants_linear(options)};
}

quark_status qk_fit_recipe(qk_bank_recipe *out, const quark_fit_options *options,
                           const qk_step_choice *choice, const qk_windows *windows,
                           quark_error *error)
{
    *out = (qk_bank_recipe){.window = windows->window,
                            .qubits = options->qubits,
                            .inputs = windows->inputs,
                            .locality = options->locality,
                            .count = options->reservoirs,
                            .observables = options->observables,
                            .topology = options->topology,
                            .gain = options->gain,
                            .spread = options->spread,
                            .seed = options->seed,
                            .patch = options->patch,
                            .choice = choice};
    /* With no projection, a patch is as many rows as the step has data inputs for. */
    if (choice->unprojected && !out->patch && out->inputs)
        out->patch = choice->step ? qk_max(choice->step->data_inputs / out->inputs, 1) : 1;
    return out->qubits ? QUARK_OK : qk_topology_qubits(&out->qubits, options->topology, error);
}

quark_status qk_fit_mix(qk_bank_recipe *recipe, double lambdas[QK_MAX_RESERVOIRS],
                        const quark_fit_options *options, quark_error *error)
{
    const size_t given = options->lambda_count;
    recipe->count = recipe->count ? recipe->count : MIXED_RESERVOIRS;
    recipe->patch = 0;
    if (given > 1 && given != recipe->count)
        return qk_bad_input(error,
                            "--lambda lists %zu values for %zu reservoirs; give one for all, or "
                            "one for each",
                            given, recipe->count);
    for (size_t r = 0; given && r < qk_min(recipe->count, QK_MAX_RESERVOIRS); r++)
        lambdas[r] = options->lambdas[given > 1 ? r : 0];
    recipe->lambdas = given ? lambdas : NULL;
    return QUARK_OK;
}

quark_status qk_fit_given_ladder(qk_ladder *out, const quark_fit_options *options, size_t qubits,
                                 quark_error *error)
{
    const quark_status status =
        options->depths ? qk_ladder_parse_depths(out, options->depths, error) : QUARK_OK;
    return status == QUARK_OK && options->settings
               ? qk_ladder_parse_settings(out, options->settings, qubits, error)
               : status;
}

double qk_fit_held_out(size_t count, double test)
{
    return test >= 1 ? test : test > 0 ? fmax(round(test * (double)count), 1) : 0;
}

quark_status qk_fit_check_labels(const qk_windows *windows, size_t target, size_t horizon,
                                 quark_error *error)
{
    double largest = 0;
    for (size_t i = 0; i < windows->count; i++) {
        const double label = qk_window_label(windows, i, target);
        largest = fmax(largest, fabs(label));
        if (!(fabs(label) <= LARGEST_LABEL))
            return qk_over_limit(error,
                                 "the target is %g in %s %zu, beyond the limit of %g; rescale "
                                 "it, or mark that value with --missing",
                                 label, windows->separate ? "sequence" : "data row",
                                 qk_window_number(windows, i) + horizon, LARGEST_LABEL);
    }
    if (largest > 0 && largest < SMALLEST_LABEL)
        return qk_bad_input(
            error, "the target never exceeds %g, which is under the limit of %g; rescale it",
            largest, SMALLEST_LABEL);
    return QUARK_OK;
}
