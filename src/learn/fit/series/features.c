#include "learn/fit/series/features.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/design/denoise.h"
#include "learn/fit/reservoirs.h"
#include "learn/readout/search.h"

enum { MOST_HELD_VALUES = 40 << 20 };

/* A window of the default reservoirs takes some 20 microseconds, and even the smallest search
 * simulates about 3,000. */
static void warn_if_slow(const qk_encoder *quantum, const qk_cross_validation *cv)
{
    const double windows = (double)cv->windows.count + (qk_encoder_is_open(quantum) ? 3000 : 0);
    const double hours = 2e-5 * quantum->cost * windows / 3600;
    if (hours > 0.25)
        qk_say(cv->context, QUARK_LEVEL_WARNING,
               "simulating these reservoirs will take of the order of %g processor hours; fewer "
               "--qubits, a shorter --window or --last N would take less",
               qk_round_digits(hours, 1));
}

static void fix_design(qk_encoder *encoder)
{
    memset(encoder->axes, 0, sizeof encoder->axes);
    encoder->start_count = 1;
    encoder->adopt = NULL;
}

static quark_status simulate_shots(qk_shot_noise *noise, const qk_windows *training, void *user,
                                   quark_error *error)
{
    const qk_simulation *simulation = user;
    return qk_shot_noise_simulate(noise, training, &simulation->scheme, simulation->device, error);
}

static quark_status open_mixture(qk_features *out, qk_fitting *fit, qk_bank *bank,
                                 qk_denoising kind, quark_error *error)
{
    const qk_fit_options *options = fit->options;
    const qk_cross_validation *cv = &fit->series->targets->cv;
    qk_encoder *encoder = out->encoder = &out->mixture.encoder;
    quark_status status = qk_quantum_open(
        &out->mixture, bank, options->reservoirs.gain, options->reservoirs.spread,
        !options->reservoirs.lambda_count && !options->paper, &out->fixed.simulation, cv, error);
    if (status != QUARK_OK)
        return status;
    fit->tuned = fit->tuned || qk_encoder_is_open(encoder);
    if (bank == &fit->model->bank)
        warn_if_slow(encoder, cv);
    if (qk_encoder_is_open(encoder) && kind == QK_DENOISE_NONE)
        return QUARK_OK;
    /* A map of the features can be learnt only once they are fixed. */
    qk_search search = {encoder, cv, .given = options->readout.given,
                        .task = "tuning the reservoirs"};
    if (qk_encoder_is_open(encoder))
        status = qk_search_design(&search, error);
    else
        encoder->adopt(encoder, encoder->starts[0], false);
    fix_design(encoder);
    return status;
}

quark_status qk_features_open(qk_features *out, qk_fitting *fit, qk_bank *bank, quark_error *error)
{
    const qk_series_state *state = fit->series;
    const bool measured = fit->run && bank == &fit->model->bank;
    const qk_denoising kind = qk_denoising_for(bank, fit->options->readout.denoising);
    qk_simulation simulation;
    quark_status status = qk_fit_simulation(&simulation, fit, bank, error);
    *out = (qk_features){&out->fixed.encoder, .fixed = qk_simulated_open(bank, &simulation)};
    out->encoder->held = measured ? fit->run->features : NULL;
    if (status == QUARK_OK)
        status = qk_denoising_check(kind, bank, error);
    if (status == QUARK_OK && kind == QK_DENOISE_NONE)
        status = qk_memory_check(
            3 * (double)state->sample.count * (double)out->encoder->width * sizeof(double),
            "tuning on so many features",
            "use fewer --qubits or --reservoirs, or a lower --locality", error);
    if (status == QUARK_OK && kind == QK_DENOISE_NONE)
        status = qk_readout_check(fit->train.count, out->encoder->width, 0, error);
    if (status == QUARK_OK && state->open)
        status = open_mixture(out, fit, bank, kind, error);
    if (status != QUARK_OK || kind == QK_DENOISE_NONE)
        return status;
    const qk_shot_source simulated = {simulate_shots, &out->fixed.simulation};
    const qk_shot_source *shots = measured                  ? fit->run->shots
                                  : simulation.scheme.shots ? &simulated
                                                            : NULL;
    status = qk_denoised_open(&out->denoised, out->encoder, bank, shots, kind, &state->cv, error);
    out->encoder = &out->denoised.encoder;
    return status;
}

void qk_features_free(qk_features *features)
{
    qk_quantum_free(&features->mixture);
    qk_denoised_free(&features->denoised);
    free(features->held);
}

static quark_status hold(qk_features *features, const qk_cross_validation *cv, quark_error *error)
{
    qk_encoder *encoder = features->encoder;
    const size_t values = qk_product(cv->windows.count, encoder->width);
    if (encoder->held || qk_encoder_is_open(encoder) || values > MOST_HELD_VALUES ||
        4 * (double)values * sizeof(double) > qk_memory_available())
        return QUARK_OK;
    if (!(encoder->held = features->held = qk_alloc(values, sizeof *features->held)))
        return qk_no_memory(error);
    return encoder->encode(features->held, encoder, &cv->windows, cv->context, error);
}

/* Fixes nu and xi as the paper does. */
static quark_status tune_as_paper(qk_search *search, const qk_sample *sample, quark_error *error)
{
    const qk_cross_validation *cv = search->cv;
    const size_t width = search->encoder->width;
    qk_readout_recipe *given = &search->given;
    qk_choice choice = {.nu = given->nu, .xi = given->xi, .ridge = given->ridge};
    double *features = qk_alloc(sample->count * width, sizeof *features);
    double *labels = qk_alloc(sample->count, sizeof *labels);
    quark_status status = features && labels ? QUARK_OK : qk_no_memory(error);
    for (size_t i = 0; i < sample->count && status == QUARK_OK; i++)
        labels[i] = cv->windows.labels[sample->picks[i]];
    if (status == QUARK_OK)
        status =
            qk_encoder_pick(features, search->encoder, cv, sample->picks, sample->count, error);
    if (status == QUARK_OK)
        status = qk_search_paper(
            &choice, &(qk_examples){sample->count, width, labels, features, .outputs = 1}, cv->seed,
            cv->context, error);
    double chosen[] = {choice.nu, isnan(given->xi) ? qk_round_digits(choice.xi, 4) : given->xi};
    qk_agree(chosen, QK_COUNT(chosen), cv);
    given->nu = chosen[0];
    given->xi = chosen[1];
    free(features);
    free(labels);
    return status;
}

quark_status qk_features_tune(qk_features *features, const qk_fitting *fit,
                              qk_series_target *target, const qk_linear_term_fit *base,
                              qk_readout_recipe given, quark_error *error)
{
    const qk_sample *sample = &fit->series->sample;
    qk_search search = {features->encoder,
                        &target->cv,
                        base,
                        given,
                        "tuning the reservoirs",
                        .keeps_factors = !given.linear && fit->targets == 1};
    quark_status status = hold(features, &target->cv, error);
    if (status == QUARK_OK && fit->options->paper && !given.linear)
        status = tune_as_paper(&search, sample, error);
    if (status == QUARK_OK)
        status = qk_search_design(&search, error);
    fix_design(features->encoder);
    if (status == QUARK_OK)
        status = hold(features, &target->cv, error);
    return status == QUARK_OK ? qk_search_settle(target->settled, &search, sample, error) : status;
}

quark_status qk_features_keep(const qk_features *features, qk_fitting *fit, quark_error *error)
{
    quark_model *model = fit->model;
    const qk_denoiser *map = &features->denoised.denoiser;
    if (fit->series->open) {
        model->training.gain = features->mixture.gain;
        model->training.spread = features->mixture.spread;
    }
    if (map->matrix && model->predictor.readout) {
        model->predictor.denoiser = *map;
        if (!(model->predictor.denoiser.matrix =
                  qk_copy(map->matrix, map->kept * map->width, sizeof(double))))
            return qk_no_memory(error);
    }
    const qk_encoder *encoder = features->encoder;
    qk_sample sample;
    quark_status status = qk_sample_draw(&sample, &fit->series->cv, QK_RESPONSE_SAMPLE, error);
    if (status == QUARK_OK)
        status = qk_fit_respond(fit, encoder->raw ? encoder->raw : encoder, sample.picks,
                                sample.count, error);
    qk_sample_free(&sample);
    return status;
}
