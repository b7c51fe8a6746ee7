/* The summary of a fit to labelled sequences: its text, its JSON and its tables. */
#include <math.h>

#include "base/memory.h"
#include "base/plural.h"
#include "base/summary.h"
#include "base/table.h"
#include "learn/fit/fitting.h"
#include "learn/fit/sequences/scores.h"
#include "learn/model/describe.h"

static void put_choices(qk_buffer *text, qk_buffer *words, const qk_supervised *fit)
{
    const quark_model *model = fit->model;
    const qk_readout *readout = model->predictor.readout;
    qk_buffer_printf(words, "%s to train on and %s held out; ",
                     qk_grouped(model->training.windows).text,
                     qk_grouped(model->training.test_windows).text);
    qk_phrase_windows(words, model);
    qk_put_entry(text, "Sequences", words);
    qk_phrase_features(words, &model->bank);
    qk_buffer_printf(words, "; %s", model->training.source);
    qk_put_entry(text, "Features", words);
    (qk_bank_is_ladder(&model->bank) ? qk_phrase_ladder : qk_phrase_lambdas)(words, &model->bank);
    qk_buffer_printf(words, "; %s encoding", model->bank.trained ? "trained" : "random");
    if (!isnan(model->training.gain))
        qk_buffer_printf(words, ", gain" QK_TIE "%g, spread" QK_TIE "%g", model->training.gain,
                         model->training.spread);
    qk_put_entry(text, "Circuits", words);
    qk_buffer_puts(words, fit->reason);
    if (words->length)
        qk_put_entry(text, "Design", words);
    qk_put_readout(text, words, readout);
}

static void phrase_meaning(qk_buffer *out, const qk_supervised *fit, qk_method method)
{
    static const char *const meanings[QK_BY_LINEAR] = {"what is saved",
                                                       "the same as the model",
                                                       "the same design, untrained",
                                                       "the same design, Rzz at 0",
                                                       "kernel on the input angles",
                                                       "the mean training target"};
    const qk_columns *raw = &qk_raw_split(fit)->columns;
    const char *input = raw->transform == QK_TRANSFORM_NONE ? "raw" : "transformed";
    if (method == QK_BY_CONSTANT && raw->classes.count)
        qk_buffer_puts(out, "the commonest class");
    else if (method < QK_BY_LINEAR)
        qk_buffer_puts(out, meanings[method]);
    else if (method < QK_BY_DTW)
        qk_buffer_printf(out, "%s on %s sequences", method == QK_BY_LINEAR ? "ridge" : "kernel",
                         input);
    else
        qk_buffer_printf(out, "1-NN, band %zu of %zu row%s", fit->dtw_band, fit->dtw_length,
                         qk_plural(fit->dtw_length));
}

static void write_interval(qk_json *json, const char *key, const char *range, qk_interval figure)
{
    qk_json_number(json, key, figure.value);
    qk_json_numbers(json, range, (const double[]){figure.low, figure.high}, 2);
}

static void write_target(qk_json *json, qk_target_scores scores)
{
    qk_json_number(json, "mse", scores.mse);
    qk_json_number(json, "mae", scores.mae);
    qk_json_number(json, "nmse", scores.nmse);
    write_interval(json, "rmse", "rmse_interval", scores.rmse);
}

/* With several targets, the plain figures are their means. */
static void write_targets(qk_json *json, const qk_split *split, const double *predictions)
{
    const size_t count = split->test.outputs;
    if (count == 1) {
        write_target(json, qk_score_target(&split->test, predictions, 0));
        return;
    }
    qk_target_scores mean = {0};
    qk_json_object(json, "targets");
    for (size_t t = 0; t < count; t++) {
        const qk_target_scores scores = qk_score_target(&split->test, predictions, t);
        qk_json_object(json, qk_columns_target(&split->columns, t));
        write_target(json, scores);
        qk_json_object_end(json);
        mean.mse += scores.mse / (double)count;
        mean.mae += scores.mae / (double)count;
        mean.nmse += scores.nmse / (double)count;
    }
    qk_json_object_end(json);
    mean.rmse = (qk_interval){sqrt(mean.mse), NAN, NAN};
    write_target(json, mean);
}

static void write_scores(qk_json *json, qk_buffer *words, const qk_supervised *fit)
{
    qk_json_object(json, "scores");
    for (qk_method method = 0; method < QK_METHODS; method++) {
        if (!fit->predictions[method])
            continue;
        qk_json_object(json, qk_method_name(fit, method));
        if (fit->split->test.classes) {
            const qk_class_scores scores = qk_score_classes(
                &fit->split->test.windows, fit->predictions[method], fit->split->test.outputs);
            write_interval(json, "accuracy", "accuracy_interval", scores.accuracy);
            write_interval(json, "balanced_accuracy", "balanced_accuracy_interval",
                           scores.balanced_accuracy);
        } else {
            write_targets(json, fit->split, fit->predictions[method]);
        }
        phrase_meaning(words, fit, method);
        qk_json_string(json, "meaning", qk_buffer_text(words));
        qk_buffer_clear(words);
        qk_json_object_end(json);
    }
    qk_json_object_end(json);
}

static void put_figure(qk_buffer *text, double value)
{
    if (isnan(value))
        qk_buffer_printf(text, " %9s", "undefined");
    else
        qk_buffer_printf(text, " %9.4g", value);
}

static void put_scores(qk_buffer *text, const qk_supervised *fit, size_t target)
{
    const qk_labelled *test = &fit->split->test;
    if (fit->split->columns.targets.count)
        qk_buffer_printf(text, "\nTarget %s", fit->split->columns.targets.items[target]);
    if (test->classes)
        qk_buffer_printf(text, "\n%-9s  %-19s  %s\n", "Held out", "Accuracy (95%)",
                         "Balanced (95%)");
    else
        qk_buffer_printf(text, "\n%-9s %9s %9s %9s %9s\n", "Held out", "RMSE", "95% from", "to",
                         "NMSE");
    for (qk_method method = 0; method < QK_METHODS; method++) {
        if (!fit->predictions[method])
            continue;
        qk_buffer_printf(text, "%-9s", qk_method_name(fit, method));
        if (test->classes) {
            const qk_class_scores scores =
                qk_score_classes(&test->windows, fit->predictions[method], test->outputs);
            const qk_interval both[] = {scores.accuracy, scores.balanced_accuracy};
            for (size_t i = 0; i < QK_COUNT(both); i++)
                qk_buffer_printf(text, "  %.3f (%.2f to %.2f)", both[i].value, both[i].low,
                                 both[i].high);
        } else {
            const qk_target_scores scores = qk_score_target(test, fit->predictions[method], target);
            put_figure(text, scores.rmse.value);
            put_figure(text, scores.rmse.low);
            put_figure(text, scores.rmse.high);
            put_figure(text, scores.nmse);
        }
        qk_buffer_puts(text, "  ");
        phrase_meaning(text, fit, method);
        qk_buffer_puts(text, "\n");
    }
}

/* counts[actual][predicted]. Classes that training never saw add rows. */
static void write_confusion(qk_json *json, const qk_supervised *fit)
{
    const qk_labelled *test = &fit->split->test;
    const qk_strings *classes = &fit->split->columns.classes, *unseen = &test->windows.unseen;
    qk_json_object(json, "confusion");
    qk_json_array(json, "actual");
    for (size_t c = 0; c < classes->count + unseen->count; c++)
        qk_json_string(json, NULL,
                       c < classes->count ? classes->items[c] : unseen->items[c - classes->count]);
    qk_json_array_end(json);
    qk_strings_write(json, "predicted", classes);
    qk_json_array(json, "counts");
    for (size_t c = 0; c < classes->count + unseen->count; c++) {
        double counts[QK_MAX_OUTPUTS] = {0};
        for (size_t i = 0; i < test->windows.count; i++)
            if (test->windows.labels[i] == (double)c)
                counts[qk_best_class(fit->predictions[QK_BY_MODEL] + i * test->outputs,
                                     test->outputs)]++;
        qk_json_numbers(json, NULL, counts, classes->count);
    }
    qk_json_array_end(json);
    qk_json_object_end(json);
}

/* Row, then for each target the actual value and each method's prediction. */
static quark_table *tabulate(const qk_supervised *fit)
{
    const qk_labelled *test = &fit->split->test;
    const qk_columns *columns = &fit->split->columns;
    const size_t targets = qk_columns_targets(columns);
    qk_method methods[QK_METHODS];
    size_t count = 0;
    for (qk_method method = 0; method < QK_METHODS; method++)
        if (fit->predictions[method])
            methods[count++] = method;
    quark_table *table = qk_table_create(test->windows.count, 1 + targets * (1 + count), NULL);
    bool sound = table && qk_table_set_name(table, 0, "row") &&
                 (!test->classes ||
                  qk_table_show_classes(table, 1, table->columns, columns, &test->windows));
    for (size_t c = 1; sound && c < table->columns; c++) {
        const size_t target = (c - 1) / (1 + count), place = (c - 1) % (1 + count);
        sound = qk_table_name_target(
            table, c, place ? qk_method_name(fit, methods[place - 1]) : "actual", columns, target);
        table->numbered = true;
        for (size_t i = 0; i < table->rows; i++) {
            const double *outputs =
                place ? fit->predictions[methods[place - 1]] + i * test->outputs : NULL;
            double *row = table->values + i * table->columns;
            row[0] = (double)qk_window_number(&test->windows, i);
            row[c] = !outputs        ? qk_window_label(&test->windows, i, target)
                     : test->classes ? (double)qk_best_class(outputs, test->outputs)
                                     : outputs[target];
        }
    }
    if (sound)
        return table;
    quark_table_free(table);
    return NULL;
}

static void fill(quark_summary *summary, const qk_supervised *fit)
{
    const quark_model *model = fit->model;
    qk_json *json = &summary->json;
    qk_buffer words = {0};
    qk_buffer_puts(&summary->text, qk_buffer_text(&fit->understood));
    put_choices(&summary->text, &words, fit);
    for (size_t t = 0; model->training.test_windows && t < qk_columns_targets(&model->columns); t++)
        put_scores(&summary->text, fit, t);
    qk_buffer_puts(&summary->text, "\n");
    qk_buffer_puts(&words, model->training.verdict);
    qk_put_entry(&summary->text, "", &words);
    qk_write_names(json, &model->columns);
    qk_write_outcome(json, &model->training);
    if (fit->made_by == QUARK_SOURCE_UNSTATED)
        qk_json_string(json, "simulated", NULL);
    else
        qk_json_bool(json, "simulated", fit->made_by == QUARK_SOURCE_SIMULATOR);
    qk_fit_note_training(summary, &model->bank, fit->given_features, fit->seen);
    if (fit->reason[0])
        qk_json_string(json, "design", fit->reason);
    write_scores(json, &words, fit);
    if (model->columns.classes.count && model->training.test_windows)
        write_confusion(json, fit);
    qk_json_object(json, "chosen");
    qk_write_settings(json, model);
    qk_json_object_end(json);
    qk_summary_attach(summary, "predictions", tabulate(fit));
    summary->text.failed = summary->text.failed || fit->understood.failed || words.failed;
    qk_buffer_free(&words);
}

quark_status qk_supervised_summarise(quark_summary **out, const qk_supervised *fit,
                                     quark_error *error)
{
    quark_summary *summary = qk_summary_begin("fit");
    if (summary)
        fill(summary, fit);
    return qk_summary_finish(out, summary, error);
}
