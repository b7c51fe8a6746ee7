#include "learn/fit/reservoirs.h"

#include <math.h>

#include "base/memory.h"
#include "learn/encoders/quantum.h"
#include "learn/model/response.h"
#include "learn/trainer/trainer.h"
#include "quantum/engines/features.h"

enum { FEWEST_STEPS = 30, FULL_RATE_EXAMPLES = 250, MOST_SIMULATED_QUBITS = 16 };

/* Of one descent. Its processor seconds are the trainer's estimate from the sizes. */
typedef struct {
    size_t steps, fit, check;
    double seconds;
} effort;

/* A series has the examples for a longer one, and its encodings were trained for longer. */
static const effort OF_SEQUENCES = {100, 128, 128, 0.5}, OF_SERIES = {700, 256, 384, 2.5};

quark_status qk_fit_open_simulation(qk_fitting *fit, quark_error *error)
{
    const qk_fit_options *options = fit->options;
    const quark_feature_options measurement = {.shots = options->budget.window_shots
                                                            ? options->budget.window_shots
                                                            : options->budget.shots,
                                               .circuits = options->budget.circuits,
                                               .device = options->budget.device,
                                               .seed = options->seed,
                                               .measure = options->budget.measure};
    return qk_simulation_open(&fit->simulation, fit->model, &measurement, fit->context, error);
}

quark_status qk_fit_simulation(qk_simulation *out, const qk_fitting *fit, const qk_bank *bank,
                               quark_error *error)
{
    const qk_fit_options *options = fit->options;
    *out = fit->run ? (qk_simulation){.scheme = *fit->run->scheme} : fit->simulation;
    out->scheme.seed = options->seed;
    if (qk_bank_is_ladder(bank))
        out->scheme.circuits = 0;
    else if (options->budget.window_circuits &&
             !(out->scheme.circuits = options->budget.window_circuits / bank->count))
        return qk_bad_input(error,
                            "--window-circuits is %zu, which leaves some of the %zu reservoirs "
                            "with no circuit; allow more, or give fewer --reservoirs",
                            options->budget.window_circuits, bank->count);
    return qk_scheme_choose_shots(&out->scheme, bank, options->budget.shots,
                                  options->budget.window_shots, error);
}

/* A fit to a run must not take far longer than reading it. */
static bool is_worth_simulating(const qk_fitting *fit)
{
    const qk_bank *bank = &fit->model->bank;
    return !fit->run || bank->qubits <= MOST_SIMULATED_QUBITS || qk_bank_is_wide(bank);
}

quark_status qk_fit_train_encoding(qk_bank *bank, bool uncoupled, const qk_patches *patches,
                                   const qk_fitting *fit, quark_error *error)
{
    qk_noise noise;
    qk_simulation simulation;
    qk_trainer *trainer = NULL;
    quark_status status = qk_fit_simulation(&simulation, fit, bank, error);
    if (status == QUARK_OK && simulation.device)
        status = qk_noise_of_device(&noise, simulation.device, bank, false, error);
    const qk_trainer_options options = {
        .shots = simulation.scheme.shots / qk_max(qk_ladder_circuits(&bank->ladder), 1),
        .noise = simulation.device ? &noise : NULL,
        .uncoupled = uncoupled,
        .weighted = !fit->task->independent && fit->options->readout.denoising != QK_DENOISE_NONE,
        .linear = fit->options->readout.given.linear,
        .seed = fit->options->seed};
    const effort most = fit->task->independent ? OF_SEQUENCES : OF_SERIES;
    /* Few examples warrant only a small move from the start. */
    qk_stage stage = {.fit = qk_min(patches->count / 2, most.fit),
                      .check = qk_min(patches->count - patches->count / 2, most.check),
                      .first_rate =
                          fmin(fmax((double)patches->count / FULL_RATE_EXAMPLES, 0.1), 1)};
    const double affordable = most.seconds / qk_step_cost(bank, stage.fit, stage.check);
    stage.steps = (size_t)fmax(fmin(affordable, (double)most.steps), FEWEST_STEPS);
    if (status == QUARK_OK)
        status = qk_trainer_create(&trainer, patches, bank, &options, error);
    if (status == QUARK_OK)
        status = qk_trainers_run(&trainer, 1, &stage, &fit->quiet, error);
    if (status == QUARK_OK) {
        qk_bank_free(bank);
        status = qk_bank_copy(bank, qk_trainer_bank(trainer), error);
    }
    qk_trainer_free(trainer);
    return status;
}

quark_status qk_fit_uncouple(qk_fitting *fit, quark_error *error)
{
    const qk_bank *bank = &fit->model->bank;
    if (!qk_fit_has_baselines(fit) || !is_worth_simulating(fit) ||
        (!bank->edge_count && (fit->kept || fit->task->independent)))
        return QUARK_OK;
    const quark_status status = qk_bank_copy(&fit->uncoupled, bank, error);
    return status == QUARK_OK ? qk_bank_uncouple(&fit->uncoupled, error) : status;
}

/* An encoding that was trained with couplings would be no fair baseline without them. */
static quark_status retrain_uncoupled(qk_fitting *fit, quark_error *error)
{
    const qk_columns *columns = &fit->model->columns;
    const size_t count = fit->train.count, outputs = qk_columns_outputs(columns);
    qk_bank *bank = &fit->uncoupled;
    if (!bank->trained || !qk_bank_is_ladder(bank) || !qk_can_train(bank->qubits) ||
        count < QK_FEWEST_TRAINED_EXAMPLES)
        return QUARK_OK;
    double *labels = columns->classes.count ? qk_alloc(count, outputs * sizeof *labels)
                                            : qk_labels_of(&fit->train, NULL, count);
    if (!labels)
        return qk_no_memory(error);
    for (size_t i = 0; columns->classes.count && i < count; i++)
        labels[i * outputs + (size_t)fit->train.labels[i]] = 1;
    qk_patches patches;
    quark_status status =
        qk_patches_create(&patches, &(qk_dataset){&fit->train, labels, outputs, fit->overlap},
                          bank->patch, qk_ladder_deepest(&bank->ladder), &fit->quiet, error);
    if (status == QUARK_OK)
        status = qk_fit_train_encoding(bank, true, &patches, fit, error);
    qk_patches_free(&patches);
    free(labels);
    return status;
}

quark_status qk_fit_keep_reservoirs(qk_fitting *fit, quark_error *error)
{
    const quark_model *kept = fit->kept;
    quark_model *model = fit->model;
    if (qk_model_is_fitted(kept)) {
        model->training.gain = kept->training.gain;
        model->training.spread = kept->training.spread;
    }
    const qk_fingerprints *seen = &kept->encoding_windows;
    model->encoding_windows =
        (qk_fingerprints){seen->count, qk_copy(seen->hashes, seen->count, sizeof *seen->hashes)};
    fit->seen = qk_fingerprints_match(seen, &fit->test);
    if (fit->seen)
        qk_say(fit->context, QUARK_LEVEL_WARNING,
               "the scores are too good: at least %zu of the %zu held-out %s %s; %s", fit->seen,
               fit->test.count, fit->task->independent ? "sequences" : "windows are rows that",
               kept->bank.trained ? "trained the encoding" : "tuned the reservoirs",
               fit->task->independent
                   ? "score on other sequences with `quark predict`"
                   : "hold out only later rows with a smaller --test, or take rows that the "
                     "model's fit did not train on");
    quark_status status = model->encoding_windows.hashes
                              ? qk_bank_copy(&model->bank, &kept->bank, error)
                              : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_fit_uncouple(fit, error);
    return status == QUARK_OK ? retrain_uncoupled(fit, error) : status;
}

const char *qk_fit_control_meaning(const qk_fitting *fit, qk_scored control)
{
    if (control == QK_BY_RANDOM)
        return fit->task->independent ? "the same design, untrained" : "the best random encoding";
    if (fit->run && fit->run->made_by != QUARK_SOURCE_SIMULATOR)
        return "not measured: a simulation with no couplings";
    return fit->run ? "no couplings; simulated, no device noise"
                    : "the same design with no couplings";
}

quark_status qk_fit_respond(qk_fitting *fit, const qk_encoder *raw, const size_t *picks,
                            size_t count, quark_error *error)
{
    quark_model *model = fit->model;
    if ((!model->scheme.shots && !fit->simulation.device) || count < 2 ||
        !is_worth_simulating(fit) || qk_cones_check(&model->bank, NULL) != QUARK_OK)
        return QUARK_OK;
    const size_t width = raw->width;
    const qk_cross_validation cv = {.windows = fit->train, .quiet = fit->quiet};
    const qk_simulated simulator = qk_simulated_open(&model->bank, &(qk_simulation){0});
    double *exact = qk_alloc(2 * count, width * sizeof *exact);
    if (!exact)
        return qk_no_memory(error);
    double *measured = exact + count * width;
    quark_status status = qk_encoder_pick(exact, &simulator.encoder, &cv, picks, count, error);
    if (status == QUARK_OK)
        status = qk_encoder_pick(measured, raw, &cv, picks, count, error);
    if (status == QUARK_OK)
        status = qk_response_fit(&model->response, exact, measured, count, width, error);
    if (status == QUARK_OK)
        status = qk_response_denoise(&model->response, &model->predictor.denoiser, exact, measured,
                                     count, error);
    free(exact);
    return status;
}
