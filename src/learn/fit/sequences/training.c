/* Training the encoding for sequences. A trained projection has seen the labels, and with few
 * sequences learns them by heart. So it is judged on stratified folds, each of which draws and
 * trains its own. */
#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "learn/fit/reservoirs.h"
#include "learn/fit/sequences/design.h"
#include "learn/fit/sequences/kernel.h"
#include "learn/trainer/trainer.h"

enum { FOLDS = 4, ENOUGH_CHECKED = 200, FEWEST_TO_CHOOSE = 16 };

#define MARGIN 0.5

/* The losses on `checked` of a readout that is tuned and trained on `rest`. */
static quark_status check_bank(double *losses, const qk_bank *bank, const qk_labelled *rest,
                               const qk_labelled *checked, const qk_fitting *fit,
                               quark_error *error)
{
    double *known = NULL, *unknown = NULL;
    double *predictions = qk_alloc(checked->windows.count, checked->outputs * sizeof *predictions);
    qk_readout *readout = NULL;
    quark_status status = predictions
                              ? qk_sequences_measure(&known, fit, bank, &rest->windows, error)
                              : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_sequences_measure(&unknown, fit, bank, &checked->windows, error);
    if (status == QUARK_OK)
        status = qk_kernel_train(&readout, fit->options->readout.given,
                                 &(qk_rows){rest, known, qk_bank_features(bank)}, false,
                                 &fit->quiet, error);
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
                               const qk_sequence_design *design, const qk_fitting *fit,
                               quark_error *error)
{
    const qk_labelled *train = &fit->sequences->split->train;
    qk_labelled rest = {0}, checked = {0};
    qk_components components = {0};
    qk_bank bank = {0};
    quark_status status = qk_labelled_omit(&rest, train, from, to, error);
    if (status == QUARK_OK)
        status = qk_labelled_pick(&checked, train, from, to, error);
    if (status == QUARK_OK)
        status = qk_sequence_design_draw(&bank, design, &rest, &components, fit, error);
    if (status == QUARK_OK)
        status = check_bank(of_random + from, &bank, &rest, &checked, fit, error);
    if (status == QUARK_OK)
        status = qk_fit_train_encoding(&bank, false, &components.patches, fit, error);
    if (status == QUARK_OK)
        status = check_bank(of_trained + from, &bank, &rest, &checked, fit, error);
    qk_bank_free(&bank);
    qk_patches_free(&components.patches);
    qk_labelled_free(&rest);
    qk_labelled_free(&checked);
    return status;
}

static quark_status training_wins(bool *out, const qk_sequence_design *design,
                                  const qk_fitting *fit, quark_error *error)
{
    const size_t count = fit->sequences->split->train.windows.count;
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
                           const qk_fitting *fit, quark_error *error)
{
    const qk_fit_options *options = fit->options;
    const size_t count = fit->sequences->split->train.windows.count;
    const bool possible = qk_bank_is_ladder(drawn) && qk_can_train(drawn->qubits) &&
                          count >= QK_FEWEST_TRAINED_EXAMPLES;
    *out = options->reservoirs.trained;
    if (*out && !possible)
        return qk_bad_input(
            error,
            "--encoding trained needs a ladder of at most %d qubits or more than %d, and at least "
            "%d training sequences; give --encoding random",
            QK_MOST_TRAINED_QUBITS, QK_MAX_STATE_QUBITS, QK_FEWEST_TRAINED_EXAMPLES);
    return !*out && options->reservoirs.may_train && possible && !qk_bank_is_wide(drawn) &&
                   count >= FEWEST_TO_CHOOSE
               ? training_wins(out, design, fit, error)
               : QUARK_OK;
}

static void explain(qk_fitting *fit, const qk_sequence_design *design)
{
    const qk_bank *bank = &fit->model->bank;
    if (design->compared > 1)
        qk_format(fit->reason, sizeof fit->reason,
                  "Chose a %s of %zu qubit%s with the transform \"%s\", because among %zu designs "
                  "no other was clearly better in leave-one-out error%s.",
                  qk_bank_is_recurrent(bank) ? "recurrent reservoir" : qk_bank_memory(bank),
                  bank->qubits, qk_plural(bank->qubits),
                  qk_transform_name(fit->model->columns.transform), design->compared,
                  bank->trained && !fit->options->reservoirs.encoding_given
                      ? ", and trained its encoding because that won on stratified folds"
                      : "");
}

quark_status qk_sequences_design(qk_fitting *fit, quark_error *error)
{
    quark_model *model = fit->model;
    qk_sequence_design design;
    qk_components components = {0};
    bool trained = false;
    quark_status status = qk_sequence_design_search(&design, fit, error);
    const qk_split *split = &fit->sequences->splits[design.split];
    if (status == QUARK_OK)
        status = qk_sequences_adopt(fit, split, error);
    if (status == QUARK_OK)
        status =
            qk_sequence_design_draw(&model->bank, &design, &split->train, &components, fit, error);
    if (status == QUARK_OK)
        status = decide(&trained, &design, &model->bank, fit, error);
    if (status == QUARK_OK)
        status = qk_fit_uncouple(fit, error);
    if (status == QUARK_OK && trained)
        status = qk_bank_copy(&fit->random, &model->bank, error);
    if (status == QUARK_OK && trained)
        status = qk_fit_train_encoding(&model->bank, false, &components.patches, fit, error);
    if (status == QUARK_OK && trained && fit->uncoupled.count)
        status = qk_fit_train_encoding(&fit->uncoupled, true, &components.patches, fit, error);
    qk_patches_free(&components.patches);
    explain(fit, &design);
    fit->tuned = trained || design.compared > 1;
    model->training.gain = trained ? NAN : design.gain;
    model->training.spread = trained ? NAN : design.spread;
    return status;
}
