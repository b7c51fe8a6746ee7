/* Training the encoding for sequences. A trained projection has seen the labels, and with few
 * sequences learns them by heart. So it is judged on stratified folds, each of which draws and
 * trains its own. */
#include "learn/fit/sequences/search.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/fit/sequences/kernel.h"
#include "learn/trainer/trainer.h"

enum { FOLDS = 4, ENOUGH_CHECKED = 200, FEWEST_TO_CHOOSE = 16, MOST_FIT = 128, MOST_CHECK = 128 };
enum { FEWEST_STEPS = 30, MOST_STEPS = 100, FULL_RATE_EXAMPLES = 250 };

/* Processor seconds for one descent, by the trainer's estimate from the sizes. */
#define SECONDS 0.5
#define MARGIN 0.5

/* Leaves `out` zeroed on failure. */
static quark_status train(qk_bank *out, const qk_bank *start, bool uncoupled,
                          const qk_patches *patches, const qk_supervised *fit, quark_error *error)
{
    qk_noise noise;
    qk_scheme scheme;
    qk_trainer *trainer = NULL;
    const qk_device *device = fit->simulation.device;
    quark_status status = qk_supervised_scheme(&scheme, fit, start, error);
    if (status == QUARK_OK && device)
        status = qk_noise_of_device(&noise, device, start, false, error);
    const qk_trainer_options options = {.shots = scheme.shots / qk_ladder_circuits(&start->ladder),
                                        .noise = device ? &noise : NULL,
                                        .uncoupled = uncoupled,
                                        .seed = fit->options->seed};
    /* Few sequences warrant only a small move from the start. */
    qk_stage stage = {.fit = qk_min(patches->count / 2, MOST_FIT),
                      .check = qk_min(patches->count - patches->count / 2, MOST_CHECK),
                      .first_rate =
                          fmin(fmax((double)patches->count / FULL_RATE_EXAMPLES, 0.1), 1)};
    const double affordable = SECONDS / qk_step_cost(start, stage.fit, stage.check);
    stage.steps = (size_t)fmax(fmin(affordable, MOST_STEPS), FEWEST_STEPS);
    if (status == QUARK_OK)
        status = qk_trainer_create(&trainer, patches, start, &options, error);
    if (status == QUARK_OK)
        status = qk_trainers_run(&trainer, 1, &stage, &fit->quiet, error);
    if (status == QUARK_OK)
        status = qk_bank_copy(out, qk_trainer_bank(trainer), error);
    qk_trainer_free(trainer);
    return status;
}

/* The losses on `checked` of a readout that is tuned and trained on `rest`. */
static quark_status check_bank(double *losses, const qk_bank *bank, const qk_labelled *rest,
                               const qk_labelled *checked, const qk_supervised *fit,
                               quark_error *error)
{
    double *known = NULL, *unknown = NULL;
    double *predictions = qk_alloc(checked->windows.count, checked->outputs * sizeof *predictions);
    qk_readout *readout = NULL;
    quark_status status = predictions
                              ? qk_supervised_measure(&known, fit, bank, &rest->windows, error)
                              : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_supervised_measure(&unknown, fit, bank, &checked->windows, error);
    if (status == QUARK_OK)
        status = qk_kernel_train(&readout, rest, &fit->split->columns, known,
                                 qk_bank_features(bank), fit->options, false, &fit->quiet, error);
    if (status == QUARK_OK)
        status = qk_readout_predict(predictions, readout, unknown, checked->windows.count,
                                    &fit->quiet, error);
    if (status == QUARK_OK)
        qk_labelled_losses(losses, checked, predictions, checked->outputs, 1);
    qk_readout_free(readout);
    free(known);
    free(unknown);
    free(predictions);
    return status;
}

/* Fills both losses at the ranks [from, to). */
static quark_status check_fold(double *of_trained, double *of_random, size_t from, size_t to,
                               const qk_sequence_design *design, const qk_supervised *fit,
                               quark_error *error)
{
    const qk_split *split = fit->split;
    const uint64_t seed = fit->options->seed;
    qk_labelled rest = {0}, checked = {0};
    qk_components components = {0};
    qk_bank random = {0}, trained = {0};
    quark_status status = qk_labelled_pick(&rest, &split->train.windows, &split->columns,
                                           split->train.ranks, from, to, true, seed, error);
    if (status == QUARK_OK)
        status = qk_labelled_pick(&checked, &split->train.windows, &split->columns,
                                  split->train.ranks, from, to, false, seed, error);
    if (status == QUARK_OK)
        status = qk_sequence_design_draw(&random, design, &rest, &components, fit, error);
    if (status == QUARK_OK)
        status = train(&trained, &random, false, &components.patches, fit, error);
    if (status == QUARK_OK)
        status = check_bank(of_random + from, &random, &rest, &checked, fit, error);
    if (status == QUARK_OK)
        status = check_bank(of_trained + from, &trained, &rest, &checked, fit, error);
    qk_bank_free(&random);
    qk_bank_free(&trained);
    qk_patches_free(&components.patches);
    qk_labelled_free(&rest);
    qk_labelled_free(&checked);
    return status;
}

static quark_status training_wins(bool *out, const qk_sequence_design *design,
                                  const qk_supervised *fit, quark_error *error)
{
    const size_t count = fit->split->train.windows.count;
    double *losses = qk_alloc(2 * count, sizeof *losses);
    quark_status status = losses ? QUARK_OK : qk_no_memory(error);
    size_t checked = 0;
    for (size_t fold = 0; fold < FOLDS && checked < ENOUGH_CHECKED && status == QUARK_OK; fold++) {
        const size_t end = (fold + 1) * count / FOLDS;
        qk_progress(fit->context, "training the encoding", (double)fold / (FOLDS + 1));
        status = check_fold(losses, losses + count, checked, end, design, fit, error);
        checked = end;
    }
    *out = status == QUARK_OK && qk_losses_beat(losses, losses + count, checked, MARGIN);
    free(losses);
    return status;
}

static quark_status decide(bool *out, const qk_sequence_design *design, const qk_bank *drawn,
                           const qk_supervised *fit, quark_error *error)
{
    const quark_fit_options *options = fit->options;
    const size_t count = fit->split->train.windows.count;
    const bool possible = qk_bank_is_ladder(drawn) && drawn->qubits <= QK_MOST_TRAINED_QUBITS &&
                          count >= QK_FEWEST_TRAINED_EXAMPLES;
    *out = options->encoding && strcmp(options->encoding, "trained") == 0;
    if (*out && !possible)
        return qk_bad_input(error,
                            "--encoding trained needs a ladder of at most %d qubits, and at least "
                            "%d training sequences; give --encoding random",
                            QK_MOST_TRAINED_QUBITS, QK_FEWEST_TRAINED_EXAMPLES);
    /* Training would move a gain or a spread that the caller has fixed. */
    const bool open = !options->encoding && options->window_shots && isnan(options->gain) &&
                      isnan(options->spread);
    return open && possible && count >= FEWEST_TO_CHOOSE ? training_wins(out, design, fit, error)
                                                         : QUARK_OK;
}

quark_status qk_sequence_banks_make(qk_sequence_banks *out, const qk_sequence_design *design,
                                    const qk_supervised *fit, quark_error *error)
{
    *out = (qk_sequence_banks){0};
    const bool scored = fit->split->test.windows.count > 0 && !fit->options->no_baselines;
    qk_components components = {0};
    bool trained = false;
    quark_status status =
        qk_sequence_design_draw(&out->chosen, design, &fit->split->train, &components, fit, error);
    if (status == QUARK_OK)
        status = decide(&trained, design, &out->chosen, fit, error);
    if (status == QUARK_OK && scored && out->chosen.edge_count > 0) {
        status = qk_bank_copy(&out->uncoupled, &out->chosen, error);
        if (status == QUARK_OK)
            status = qk_bank_uncouple(&out->uncoupled, error);
    }
    if (status == QUARK_OK && trained) {
        out->random = out->chosen;
        out->chosen = (qk_bank){0};
        status = train(&out->chosen, &out->random, false, &components.patches, fit, error);
    }
    if (status == QUARK_OK && trained && out->uncoupled.qubits) {
        qk_bank start = out->uncoupled;
        out->uncoupled = (qk_bank){0};
        status = train(&out->uncoupled, &start, true, &components.patches, fit, error);
        qk_bank_free(&start);
    }
    if (!scored)
        qk_bank_free(&out->random);
    qk_patches_free(&components.patches);
    return status;
}
