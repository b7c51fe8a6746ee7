#include "learn/design/design.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "base/ratio.h"
#include "learn/trainer/trainer.h"
#include "quantum/reservoir/ladder.h"

/* With fewer, validation cannot tell whether training has helped. */
enum { FEWEST_TO_TRY_TRAINING = 32 };

/* What training must gain, in the log of the error. It goes on after it has been validated, which
 * on noisy labels overfits by about this much. */
static const double TRAINING_MARGIN = 0.16;

enum { RANDOM, MIXTURE, TRAINED, KINDS };

void qk_design_free(qk_design *design)
{
    qk_bank_free(&design->bank);
    qk_bank_free(&design->uncoupled);
    qk_bank_free(&design->random);
    *design = (qk_design){0};
}

static void phrase_choice(qk_buffer *words, const qk_bank *bank)
{
    const qk_ladder *ladder = &bank->ladder;
    if (qk_bank_is_recurrent(bank)) {
        qk_buffer_printf(words, "a %s encoding of %zu row%s a step",
                         bank->trained ? "trained" : "random", bank->patch, qk_plural(bank->patch));
        return;
    }
    if (!qk_bank_is_ladder(bank)) {
        qk_buffer_puts(words, "a mixture with a random encoding");
        return;
    }
    qk_buffer_printf(
        words,
        "a ladder with a %s encoding that reads the last %zu row%s in %zu step%s and %zu setting%s",
        bank->trained ? "trained" : "random", bank->patch * qk_ladder_deepest(ladder),
        qk_plural(bank->patch * qk_ladder_deepest(ladder)), qk_ladder_deepest(ladder),
        qk_plural(qk_ladder_deepest(ladder)), ladder->setting_count,
        qk_plural(ladder->setting_count));
}

static quark_status explain(qk_design *out, const qk_candidate *best, size_t winner,
                            const qk_trials *trials, quark_error *error)
{
    static const char *const names[][KINDS] = {{"random ladder", "mixture", "trained ladder"},
                                               {"random encoding", "", "trained encoding"}};
    const qk_design_request *request = trials->request;
    qk_buffer words = {0};
    qk_buffer_puts(&words, "Chose ");
    phrase_choice(&words, &best[winner].bank);
    if (request->shots)
        qk_buffer_printf(&words, ", for %zu shot%s a window", request->shots,
                         qk_plural(request->shots));
    if (trials->designs > 1)
        qk_buffer_printf(&words, ", because among %zu %sdesigns it validated best for its cost",
                         trials->designs, request->may_draw ? "" : "trained ");
    else
        qk_buffer_puts(&words, ", as the options leave no other");
    const char *joint = ": its error was";
    for (size_t kind = 0; kind < KINDS; kind++) {
        if (kind == winner || !isfinite(best[kind].error))
            continue;
        qk_buffer_printf(&words, "%s %s times that of the best %s", joint,
                         qk_ratio_text(exp(best[winner].error - best[kind].error), 2).text,
                         names[request->recurrent][kind]);
        if (kind == TRAINED && best[kind].error < best[winner].error)
            qk_buffer_puts(&words, " (too little for training to be worth it)");
        joint = ", and";
    }
    qk_format(out->reason, sizeof out->reason, "%s.", qk_buffer_text(&words));
    const bool failed = words.failed;
    qk_buffer_free(&words);
    return failed ? qk_no_memory(error) : QUARK_OK;
}

static qk_bank take(qk_bank *bank)
{
    const qk_bank taken = *bank;
    *bank = (qk_bank){0};
    return taken;
}

static quark_status complete(qk_design *out, qk_candidate *best, size_t winner, qk_trials *trials,
                             quark_error *error)
{
    const bool controls = trials->request->controls;
    if (winner == TRAINED) {
        qk_progress(trials->context, QK_DESIGN_TASK, 1);
        out->random = controls ? take(&best[RANDOM].bank) : out->random;
        return qk_train_in_full(&out->bank, controls ? &out->uncoupled : NULL, &best[TRAINED].shape,
                                trials, error);
    }
    quark_status status = QUARK_OK;
    if (winner == RANDOM) {
        out->bank = take(&best[RANDOM].bank);
        out->gain = best[RANDOM].gain;
        out->spread = best[RANDOM].spread;
        qk_candidate uncoupled = {0};
        if (controls)
            status = qk_best_random(&uncoupled, trials, &best[RANDOM].shape, error);
        out->uncoupled = uncoupled.bank;
    }
    qk_progress(trials->context, QK_DESIGN_TASK, 1);
    return status;
}

quark_status qk_design_search(qk_design *out, const qk_design_request *given,
                              const quark_context *context, quark_error *error)
{
    *out = (qk_design){.gain = NAN, .spread = NAN};
    qk_design_request limited = *given, *request = &limited;
    const bool trainable = request->recipe.qubits <= QK_MOST_TRAINED_QUBITS &&
                           request->data.windows->count >= FEWEST_TO_TRY_TRAINING;
    qk_trials trials = {0};
    qk_candidate *best = qk_alloc(KINDS, sizeof *best);
    if (!best)
        return qk_no_memory(error);
    for (size_t kind = 0; kind < KINDS; kind++)
        best[kind].error = best[kind].score = INFINITY;
    quark_status status = qk_shapes_check(request, error);
    if (status == QUARK_OK)
        status = qk_shapes_limit(request, error);
    if (status == QUARK_OK && !request->may_draw)
        status = qk_trainer_check(request->recipe.qubits, request->data.windows->count, error);
    if (status == QUARK_OK)
        status = qk_trials_open(&trials, request, context, error);
    if (status == QUARK_OK && (request->may_draw || request->controls))
        status = qk_best_random(&best[RANDOM], &trials, NULL, error);
    trials.designs *= request->may_draw;
    if (status == QUARK_OK && request->may_draw && request->may_mix)
        status = qk_best_mixture(&best[MIXTURE], &trials, error);
    if (status == QUARK_OK && request->may_train && (trainable || !request->may_draw))
        status = qk_best_trained(&best[TRAINED], &trials, error);
    best[TRAINED].score += TRAINING_MARGIN;
    size_t winner = request->may_draw ? RANDOM : TRAINED;
    for (size_t kind = winner; kind < KINDS; kind++)
        winner = best[kind].score < best[winner].score ? kind : winner;
    if (status == QUARK_OK)
        status = explain(out, best, winner, &trials, error);
    if (status == QUARK_OK)
        status = complete(out, best, winner, &trials, error);
    for (size_t kind = 0; kind < KINDS; kind++)
        qk_bank_free(&best[kind].bank);
    free(best);
    qk_trials_close(&trials);
    if (status != QUARK_OK)
        qk_design_free(out);
    return status;
}
