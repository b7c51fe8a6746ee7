/* The summary of a fit: its text, its JSON and its tables. */
#include "learn/fit/fitting.h"

#include <math.h>

#include "base/memory.h"
#include "base/summary.h"
#include "base/table.h"
#include "learn/fit/options.h"
#include "learn/model/describe.h"

void qk_fit_note_training(quark_summary *summary, const qk_bank *bank, bool of_run, size_t seen)
{
    static const char note[] =
        "The encoding was trained on a classical computer, so what it learnt is no evidence for "
        "quantum computing, and the paper's bound does not cover it.";
    if (!bank->trained)
        return;
    qk_buffer words = {0};
    qk_buffer_puts(&words, note);
    qk_put_entry(&summary->text, "", &words);
    qk_buffer_free(&words);
    qk_json_string(&summary->json, "note", note);
    if (of_run)
        qk_json_size(&summary->json, "test_windows_that_trained_the_encoding", seen);
}

static void phrase_setting(qk_buffer *words, const char *name, double value)
{
    qk_buffer_printf(words, "%s%s" QK_TIE "%g", words->length ? ", " : "", name, value);
}

/* The settings that tuning chose, or else those that it had to keep. */
static void phrase_settings(qk_buffer *words, const qk_fitting *fitting, bool chosen)
{
    const quark_fit_options *options = fitting->options;
    const quark_model *model = fitting->model;
    const qk_readout *readout = model->predictor.readout;
    const bool drawn = !fitting->given_features, open = drawn && !options->paper;
    if (drawn && chosen && open && !options->window)
        phrase_setting(words, "window", (double)model->bank.window);
    const bool random = drawn && !model->bank.trained;
    if (random && chosen == (open && isnan(options->gain)))
        phrase_setting(words, "gain", model->training.gain);
    if (random && chosen == (open && isnan(options->spread)))
        phrase_setting(words, "spread", model->training.spread);
    if (drawn && !qk_bank_is_ladder(&model->bank) && chosen == (open && !options->lambda_count)) {
        qk_buffer_puts(words, words->length ? ", " : "");
        qk_phrase_lambdas(words, &model->bank);
    }
    if (readout && !readout->linear && chosen == !!isnan(options->nu))
        phrase_setting(words, "nu", readout->nu);
    if (readout && !readout->linear && chosen == !!isnan(options->xi))
        phrase_setting(words, "xi", readout->xi);
    if (readout && chosen == !!isnan(options->ridge))
        phrase_setting(words, "ridge", readout->ridge);
    if (!chosen && !isnan(options->max_norm))
        phrase_setting(words, "max-norm", options->max_norm);
}

static void put_choices(qk_buffer *text, qk_buffer *words, const qk_fitting *fitting)
{
    const quark_model *model = fitting->model;
    qk_buffer_printf(words, "%s to train on and %s held out",
                     qk_grouped(model->training.windows).text,
                     qk_grouped(model->training.test_windows).text);
    if (fitting->gap)
        qk_buffer_printf(words, " after a gap of %s", qk_grouped(fitting->gap).text);
    qk_buffer_puts(words, "; ");
    qk_phrase_windows(words, model);
    qk_put_entry(text, "Windows", words);
    if (model->forecasting.seasons.count > 0) {
        qk_seasons_phrase(words, &model->forecasting.seasons);
        qk_put_entry(text, "Seasons", words);
    }
    qk_phrase_features(words, &model->bank);
    qk_buffer_printf(words, "; %s", model->training.source);
    qk_put_entry(text, "Features", words);
    if (qk_bank_is_ladder(&model->bank)) {
        qk_phrase_ladder(words, &model->bank);
        qk_put_entry(text, "Circuits", words);
    }
    qk_buffer_puts(words, fitting->reason);
    if (words->length)
        qk_put_entry(text, "Design", words);
    phrase_settings(words, fitting, false);
    if (words->length)
        qk_put_entry(text, "Fixed", words);
    phrase_settings(words, fitting, true);
    if (words->length)
        qk_put_entry(text, "Chosen", words);
    qk_phrase_predictor(words, &model->predictor);
    qk_put_entry(text, "Model", words);
    const size_t train = model->training.windows;
    qk_phrase_nystrom(words, qk_readout_centres(train, qk_bank_features(&model->bank)), train);
    if (words->length)
        qk_put_entry(text, "Kernels", words);
}

static void put_figure(qk_buffer *text, double value)
{
    if (isnan(value))
        qk_buffer_printf(text, " %10s", "undefined");
    else
        qk_buffer_printf(text, " %10.4g", value);
}

static void put_meaning(qk_buffer *text, const qk_fitting *fitting, qk_predictor_kind kind)
{
    static const char *const meanings[QK_PREDICTOR_KINDS] = {"what is saved",
                                                             "kernel on quantum features alone",
                                                             "the last value, again",
                                                             "the value one season before",
                                                             "ridge regression on raw windows",
                                                             "kernel on raw windows",
                                                             "echo state network",
                                                             "the same design with no couplings",
                                                             "the best random encoding"};
    qk_buffer_printf(text, "  %s",
                     kind == QK_RESERVOIR && qk_wants_linear(fitting->options)
                         ? "ridge on quantum features alone"
                         : meanings[kind]);
    if (kind == QK_MATERN && fitting->matern_term != QK_TERM_NONE)
        qk_buffer_puts(text, fitting->matern_term == QK_TERM_LAST ? " + last" : " + linear");
    if (kind == QK_SEASONAL)
        qk_buffer_printf(text, ", %.5g rows", fitting->season);
    if (kind == QK_ESN)
        qk_buffer_printf(text, ", %s units", qk_grouped(fitting->esn_units).text);
    qk_buffer_puts(text, "\n");
}

/* The fittings that hold the results: one for each target. */
static size_t count_of(const qk_fitting *fitting)
{
    return qk_max(fitting->part_count, 1);
}

static const qk_fitting *part_of(const qk_fitting *fitting, size_t target)
{
    return fitting->parts ? &fitting->parts[target] : fitting;
}

static void put_scores(qk_buffer *text, qk_buffer *words, const qk_fitting *fitting)
{
    qk_buffer_printf(text, "\n%-11s %10s %10s %10s\n", "Held out", "MSE", "MAE", "NMSE");
    for (qk_predictor_kind kind = 0; kind < QK_PREDICTOR_KINDS; kind++) {
        if (!fitting->predictions[kind])
            continue;
        const qk_score score = qk_fitting_score(fitting, kind);
        qk_buffer_printf(text, "%-11s", qk_score_name(kind));
        put_figure(text, score.mse);
        put_figure(text, score.mae);
        put_figure(text, score.nmse);
        put_meaning(text, fitting, kind);
    }
    qk_buffer_puts(text, "\n");
    qk_buffer_puts(words, fitting->model->training.verdict);
    qk_put_entry(text, "", words);
}

static void write_score(qk_json *json, qk_score score)
{
    qk_json_number(json, "mse", score.mse);
    qk_json_number(json, "mae", score.mae);
    qk_json_number(json, "nmse", score.nmse);
}

/* With several targets, the plain figures are their means: null if one of them takes no part. */
static void write_scores(qk_json *json, const qk_fitting *fitting)
{
    const double count = (double)count_of(fitting);
    qk_json_object(json, "scores");
    for (qk_predictor_kind kind = 0; kind < QK_PREDICTOR_KINDS; kind++) {
        qk_score mean = {0};
        size_t scored = 0;
        for (size_t t = 0; t < count_of(fitting); t++) {
            const qk_fitting *part = part_of(fitting, t);
            const qk_score score =
                part->predictions[kind] ? qk_fitting_score(part, kind) : (qk_score){NAN, NAN, NAN};
            scored += part->predictions[kind] != NULL;
            mean = (qk_score){mean.mse + score.mse / count, mean.mae + score.mae / count,
                              mean.nmse + score.nmse / count};
        }
        if (scored == 0)
            continue;
        qk_json_object(json, qk_score_name(kind));
        write_score(json, mean);
        if (fitting->parts)
            qk_json_object(json, "targets");
        for (const qk_fitting *part = fitting->parts;
             part && part < fitting->parts + fitting->part_count; part++)
            if (part->predictions[kind]) {
                qk_json_object(json, part->model->columns.target);
                write_score(json, qk_fitting_score(part, kind));
                qk_json_object_end(json);
            }
        if (fitting->parts)
            qk_json_object_end(json);
        qk_json_object_end(json);
    }
    qk_json_object_end(json);
}

/* From window `first` on: row, and for each target actual and, for the held-out windows, each
 * predictor's column. */
static quark_table *tabulate(const qk_fitting *fitting, size_t first, bool with_predictions)
{
    const qk_windows *windows = &fitting->cv.windows;
    const size_t entrants = with_predictions ? QK_PREDICTOR_KINDS : 0;
    size_t columns = 1 + count_of(fitting);
    for (size_t at = 0; at < count_of(fitting) * entrants; at++)
        columns += part_of(fitting, at / entrants)->predictions[at % entrants] != NULL;
    quark_table *table = qk_table_create(windows->count - first, columns, NULL);
    bool sound = table && qk_table_set_name(table, 0, "row");
    for (size_t at = 0, column = 1; sound && at < count_of(fitting) * (1 + entrants); at++) {
        const size_t target = at / (1 + entrants), place = at % (1 + entrants);
        const qk_fitting *part = part_of(fitting, target);
        const double *source =
            place ? part->predictions[place - 1] : part->cv.windows.labels + first;
        if (!source)
            continue;
        for (size_t i = 0; i < table->rows; i++) {
            table->values[i * columns] = (double)qk_window_number(windows, first + i);
            table->values[i * columns + column] = source[i];
        }
        table->numbered = true;
        sound = qk_table_name_target(
            table, column++, place ? qk_score_name((qk_predictor_kind)(place - 1)) : "actual",
            &fitting->model->columns, target);
    }
    if (sound)
        return table;
    quark_table_free(table);
    return NULL;
}

static void fill(quark_summary *summary, const qk_fitting *fitting)
{
    const quark_model *model = fitting->model;
    qk_json *json = &summary->json;
    qk_buffer words = {0};
    qk_buffer_puts(&summary->text, qk_buffer_text(&fitting->understood));
    put_choices(&summary->text, &words, fitting);
    qk_write_names(json, &model->columns);
    qk_write_outcome(json, &model->training);
    if (fitting->made_by == QUARK_SOURCE_UNSTATED)
        qk_json_string(json, "simulated", NULL);
    else
        qk_json_bool(json, "simulated", fitting->made_by == QUARK_SOURCE_SIMULATOR);
    qk_json_numbers(json, "seasons", model->forecasting.seasons.lengths,
                    model->forecasting.seasons.count);
    write_scores(json, fitting);
    for (size_t t = 0; t < count_of(fitting); t++) {
        if (fitting->parts)
            qk_buffer_printf(&summary->text, "\nTarget %s", model->columns.targets.items[t]);
        put_scores(&summary->text, &words, part_of(fitting, t));
    }
    qk_fit_note_training(summary, &model->bank, fitting->given_features, fitting->seen);
    if (fitting->gap)
        qk_json_size(json, "gap", fitting->gap);
    if (fitting->reason[0])
        qk_json_string(json, "design", fitting->reason);
    qk_json_object(json, "chosen");
    qk_write_settings(json, model);
    qk_json_object_end(json);
    qk_summary_attach(summary, "predictions", tabulate(fitting, fitting->cv.train, true));
    qk_summary_attach(summary, "series", tabulate(fitting, 0, false));
    summary->text.failed = summary->text.failed || fitting->understood.failed;
    qk_buffer_free(&words);
}

quark_status qk_fitting_summarise(quark_summary **out, const qk_fitting *fitting,
                                  quark_error *error)
{
    quark_summary *summary = qk_summary_begin("fit");
    if (summary)
        fill(summary, fitting);
    return qk_summary_finish(out, summary, error);
}
