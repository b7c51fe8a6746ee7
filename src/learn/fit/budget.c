#include "learn/fit/budget.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/design/design.h"
#include "learn/encoders/denoised.h"
#include "learn/fit/options.h"
#include "learn/fit/targets.h"
#include "quantum/reservoir/ladder.h"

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

static quark_status check_word(const char *flag, const char *given, const char *first,
                               const char *second, quark_error *error)
{
    if (!given || is(given, first) || is(given, second))
        return QUARK_OK;
    return qk_bad_input(error, "--%s is \"%.40s\"; give %s or %s", flag, given, first, second);
}

quark_status qk_fit_check_design(const quark_fit_options *options, quark_error *error)
{
    quark_status status = check_word("encoding", options->encoding, "trained", "random", error);
    if (status == QUARK_OK)
        status = check_word("memory", options->memory, "mixture", "ladder", error);
    if (status == QUARK_OK)
        status = check_word("readout", options->readout, "matern", "linear", error);
    if (status != QUARK_OK)
        return status;
    if (qk_wants_linear(options) && !(isnan(options->nu) && isnan(options->xi)))
        return qk_bad_input(
            error, "--nu and --xi shape the kernel, and --readout linear has none; leave them out");
    if (options->denoising && qk_denoising_named(options->denoising) == QK_DENOISINGS)
        return qk_bad_input(
            error, "--denoising is \"%.40s\"; give eigentasks, weights, components or none",
            options->denoising);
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

size_t qk_fit_least_window(const quark_fit_options *options)
{
    qk_ladder ladder = {0};
    quark_error later; /* a list that will not do is refused in its turn */
    const bool listed =
        options->depths && qk_ladder_parse_depths(&ladder, options->depths, &later) == QUARK_OK;
    return qk_min(qk_product(qk_max(options->patch, 1), listed ? qk_ladder_deepest(&ladder) : 1),
                  QK_MAX_WINDOW);
}

/* A ladder's features from simulated shots. */
typedef struct {
    qk_encoder encoder;
    const qk_bank *bank;
    qk_simulation simulation;
    qk_denoised denoised;
} ladder_simulation;

static quark_status encode(double *out, const qk_encoder *encoder, const qk_windows *windows,
                           const quark_context *context, quark_error *error)
{
    const ladder_simulation *s = (const ladder_simulation *)encoder;
    return qk_simulation_read(out, &s->simulation, s->bank, windows, context, error);
}

static quark_status read_shots(qk_shot_noise *noise, const qk_windows *training, void *user,
                               quark_error *error)
{
    const ladder_simulation *s = user;
    return qk_shot_noise_simulate(noise, training, &s->simulation.scheme, s->simulation.device,
                                  error);
}

static quark_status open_simulation(ladder_simulation *out, const qk_bank *bank,
                                    const qk_simulation *simulation,
                                    const qk_design_request *request, const qk_cross_validation *cv,
                                    quark_error *error)
{
    *out =
        (ladder_simulation){{.width = qk_bank_features(bank), .start_count = 1, .encode = encode},
                            bank,
                            .simulation = *simulation};
    out->simulation.scheme.circuits = 0;
    const quark_status status =
        request->shots
            ? qk_scheme_set_window_shots(&out->simulation.scheme, bank, request->shots, error)
            : QUARK_OK;
    if (status != QUARK_OK)
        return status;
    return qk_denoised_open(&out->denoised, &out->encoder, bank,
                            request->shots ? &(qk_shot_source){read_shots, out} : NULL,
                            request->denoising, cv, error);
}

static quark_status train_ladder(qk_fitting *fitting, qk_design *design,
                                 const qk_simulation *simulation, const qk_design_request *request,
                                 quark_error *error)
{
    quark_model *model = fitting->model;
    qk_bank_free(&model->bank);
    model->bank = design->bank;
    design->bank = (qk_bank){0};
    model->training.gain = design->gain;
    model->training.spread = design->spread;
    const qk_bank *banks[] = {&model->bank, &design->uncoupled, &design->random};
    ladder_simulation simulations[QK_COUNT(banks)] = {0};
    quark_status status = model->bank.trained ? qk_fingerprints_take(&model->encoding_windows,
                                                                     request->data.windows, error)
                                              : QUARK_OK;
    for (size_t i = 0; i < QK_COUNT(banks) && status == QUARK_OK; i++)
        if (banks[i]->count)
            status = open_simulation(&simulations[i], banks[i], simulation, request, &fitting->cv,
                                     error);
    if (status == QUARK_OK) {
        model->scheme = simulations->simulation.scheme;
        qk_simulation_name(model->training.source, &simulations->simulation, &model->bank);
        fitting->uncoupled = design->uncoupled.count ? &simulations[1].denoised.encoder : NULL;
        fitting->random = design->random.count ? &simulations[2].denoised.encoder : NULL;
        status = qk_fitting_train_targets(fitting, &simulations->denoised.encoder, error);
    }
    for (size_t i = 0; i < QK_COUNT(banks); i++)
        qk_denoised_free(&simulations[i].denoised);
    return status;
}

quark_status qk_fit_share_circuits(qk_scheme *scheme, const qk_bank *bank,
                                   const quark_fit_options *options, quark_error *error)
{
    if (options->window_circuits && options->window_circuits < bank->count)
        return qk_bad_input(error,
                            "--window-circuits is %zu, which leaves some of the %zu reservoirs "
                            "with no circuit; allow more, or give fewer --reservoirs",
                            options->window_circuits, bank->count);
    if (options->window_circuits)
        scheme->circuits = options->window_circuits / bank->count;
    return QUARK_OK;
}

static quark_status fit_mixture_to_budget(const qk_bank *bank, qk_simulation *simulation,
                                          const quark_fit_options *options, quark_error *error)
{
    const quark_status status = qk_fit_share_circuits(&simulation->scheme, bank, options, error);
    return status == QUARK_OK && options->window_shots
               ? qk_scheme_set_window_shots(&simulation->scheme, bank, options->window_shots, error)
               : status;
}

static quark_status pose_request(qk_design_request *out, const qk_fitting *fitting,
                                 const qk_windows *training, const double *labels,
                                 const qk_simulation *simulation, quark_error *error)
{
    const quark_fit_options *options = fitting->options;
    const qk_bank *drawn = &fitting->model->bank;
    const qk_fold fold = fitting->cv.rolling.folds[0];
    const size_t reservoirs = qk_max(options->reservoirs, 1);
    const bool shaped = !isnan(options->gain) || !isnan(options->spread);
    const qk_denoising denoising = qk_denoising_named(options->denoising);
    *out = (qk_design_request){
        .data = {training, labels, qk_max(training->target_count, 1), fold.begin - fold.train},
        .recipe = {.window = drawn->window,
                   .qubits = drawn->qubits,
                   .inputs = drawn->inputs,
                   .locality = drawn->locality,
                   .count = options->reservoirs,
                   .observables = drawn->observables,
                   .topology = options->topology,
                   .gain = options->gain,
                   .spread = options->spread,
                   .seed = options->seed,
                   .patch = options->patch},
        .shots =
            options->window_shots ? options->window_shots : qk_product(options->shots, reservoirs),
        .circuits = options->window_circuits ? options->window_circuits
                                             : qk_product(options->circuits, reservoirs),
        .device = simulation->device,
        .denoising = denoising,
        .linear = qk_wants_linear(options),
        /* Whoever fixes the gain or the spread means the encoding to keep it. */
        .may_train =
            options->encoding ? is(options->encoding, "trained") : options->window_shots && !shaped,
        .may_draw = !is(options->encoding, "trained"),
        .may_mix =
            !ladder_option(options) && (denoising == QK_DENOISINGS || denoising == QK_DENOISE_NONE),
        .controls = !options->no_baselines && qk_held_out(&fitting->cv) > 0};
    quark_status status =
        options->depths ? qk_ladder_parse_depths(&out->ladder, options->depths, error) : QUARK_OK;
    if (status == QUARK_OK && options->settings)
        status = qk_ladder_parse_settings(&out->ladder, options->settings, drawn->qubits, error);
    if (status == QUARK_OK && denoising == QK_DENOISE_EIGENTASKS && !out->shots)
        return qk_bad_input(error, "eigentasks part the signal from shot noise, and exact features "
                                   "have none; give --window-shots, or another --denoising");
    return status;
}

quark_status qk_fitting_design(qk_fitting *fitting, qk_simulation *simulation, quark_error *error)
{
    const quark_fit_options *options = fitting->options;
    const qk_cross_validation *cv = &fitting->cv;
    if (mixture_option(options))
        return fit_mixture_to_budget(&fitting->model->bank, simulation, options, error);
    const qk_windows training = qk_windows_slice(&cv->windows, 0, cv->train);
    qk_design_request request;
    qk_design design = {0};
    double *labels = qk_labels_of(&training, NULL, training.count);
    quark_status status =
        labels ? pose_request(&request, fitting, &training, labels, simulation, error)
               : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_design_search(&design, &request, cv->context, error);
    qk_format(fitting->reason, sizeof fitting->reason, "%s", design.reason);
    if (status == QUARK_OK)
        status = design.bank.count
                     ? train_ladder(fitting, &design, simulation, &request, error)
                     : fit_mixture_to_budget(&fitting->model->bank, simulation, options, error);
    qk_design_free(&design);
    free(labels);
    return status;
}
