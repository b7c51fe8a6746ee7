#include "learn/fit/summary.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/summary.h"
#include "base/table.h"
#include "data/dataset/series.h"
#include "learn/model/describe.h"

static void phrase_setting(qk_buffer *words, const char *name, double value)
{
    if (!isnan(value))
        qk_buffer_printf(words, "%s%s" QK_TIE "%g", words->length ? ", " : "", name, value);
}

/* The settings that tuning chose, or else those that it had to keep. */
static void phrase_settings(qk_buffer *words, const qk_fitting *fit, bool chosen)
{
    const qk_fit_options *options = fit->options;
    const quark_model *model = fit->model;
    const qk_readout *readout = model->predictor.readout;
    const bool drawn = !fit->kept, open = drawn && !options->paper;
    if (chosen && open && !options->data.window)
        phrase_setting(words, "window", (double)model->bank.window);
    if (drawn && chosen == (open && isnan(options->reservoirs.gain)))
        phrase_setting(words, "gain", model->training.gain);
    if (drawn && chosen == (open && isnan(options->reservoirs.spread)))
        phrase_setting(words, "spread", model->training.spread);
    if (drawn && !qk_bank_is_ladder(&model->bank) &&
        chosen == (open && !options->reservoirs.lambda_count)) {
        qk_buffer_puts(words, words->length ? ", " : "");
        qk_phrase_lambdas(words, &model->bank);
    }
    if (readout && !readout->linear && chosen == !!isnan(options->readout.given.nu))
        phrase_setting(words, "nu", readout->nu);
    if (readout && !readout->linear && chosen == !!isnan(options->readout.given.xi))
        phrase_setting(words, "xi", readout->xi);
    if (readout && chosen == !!isnan(options->readout.given.ridge))
        phrase_setting(words, "ridge", readout->ridge);
    if (!chosen && options->readout.given.max_norm > 0)
        phrase_setting(words, "max-norm", options->readout.given.max_norm);
}

static void put_unless_empty(qk_buffer *text, const char *label, qk_buffer *words)
{
    if (words->length)
        qk_put_entry(text, label, words);
}

static void put_choices(qk_buffer *text, qk_buffer *words, const qk_fitting *fit)
{
    const quark_model *model = fit->model;
    const qk_readout *readout = model->predictor.readout;
    qk_buffer_printf(words, "%s to train on and %s held out", qk_grouped(fit->train.count).text,
                     qk_grouped(fit->test.count).text);
    if (fit->gap)
        qk_buffer_printf(words, " after a gap of %s", qk_grouped(fit->gap).text);
    qk_buffer_puts(words, "; ");
    qk_phrase_windows(words, model);
    qk_put_entry(text, fit->task->independent ? "Sequences" : "Windows", words);
    if (model->forecasting.seasons.count > 0)
        qk_seasons_phrase(words, &model->forecasting.seasons);
    put_unless_empty(text, "Seasons", words);
    qk_phrase_features(words, &model->bank);
    qk_buffer_printf(words, "; %s", model->training.source);
    qk_put_entry(text, "Features", words);
    if (qk_bank_is_ladder(&model->bank))
        qk_phrase_ladder(words, &model->bank);
    put_unless_empty(text, "Circuits", words);
    qk_buffer_puts(words, fit->reason);
    put_unless_empty(text, "Design", words);
    phrase_settings(words, fit, false);
    put_unless_empty(text, "Fixed", words);
    phrase_settings(words, fit, true);
    put_unless_empty(text, "Chosen", words);
    qk_phrase_predictor(words, &model->predictor);
    qk_put_entry(text, "Model", words);
    qk_phrase_nystrom(words,
                      readout
                          ? readout->centres.count
                          : qk_readout_centres(fit->train.count, qk_bank_features(&model->bank)),
                      fit->train.count);
    put_unless_empty(text, "Kernels", words);
}

static void put_figures(qk_buffer *text, const qk_fitting *fit, const qk_score *score)
{
    const qk_interval *of = score->of, rmse = of[QK_RMSE];
    if (fit->model->columns.classes.count) {
        for (qk_metric m = QK_ACCURACY; m < QK_METRICS; m++)
            qk_buffer_printf(text, "  %.3f (%.2f to %.2f)", of[m].value, of[m].low, of[m].high);
        return;
    }
    const bool wide = !fit->task->independent;
    const double figures[][4] = {{rmse.value, rmse.low, rmse.high, of[QK_NMSE].value},
                                 {of[QK_MSE].value, of[QK_MAE].value, of[QK_NMSE].value}};
    for (int i = 0; i < 4 - wide; i++)
        if (isnan(figures[wide][i]))
            qk_buffer_printf(text, " %*s", 9 + wide, "undefined");
        else
            qk_buffer_printf(text, " %*.4g", 9 + wide, figures[wide][i]);
}

static void put_scores(qk_buffer *text, const qk_fitting *fit, size_t target)
{
    const qk_columns *columns = &fit->model->columns;
    if (fit->targets > 1)
        qk_buffer_printf(text, "\nTarget %s", qk_columns_target(columns, target));
    qk_buffer_puts(
        text, columns->classes.count   ? "\nHeld out   Accuracy (95%)       Balanced (95%)\n"
              : fit->task->independent ? "\nHeld out       RMSE  95% from        to      NMSE\n"
                                       : "\nHeld out           MSE        MAE       NMSE\n");
    for (const qk_scored *method = fit->task->methods; *method != QK_SCORED; method++) {
        if (!qk_fit_is_scored(fit, *method, target))
            continue;
        const qk_score score = qk_fit_score(fit, *method, target);
        qk_buffer_printf(text, "%-*s", fit->task->independent ? 9 : 11, qk_scored_name(*method));
        put_figures(text, fit, &score);
        qk_buffer_printf(text, "  %s\n", fit->outcomes[target].meanings[*method]);
    }
}

static void write_score(qk_json *json, const qk_fitting *fit, qk_scored method, size_t target)
{
    const qk_score score = qk_fit_score(fit, method, target);
    for (qk_metric metric = 0; metric < QK_METRICS; metric++) {
        if (!qk_fit_shows(fit, metric))
            continue;
        const qk_interval figure = score.of[metric];
        char key[40];
        qk_format(key, sizeof key, "%s_interval", qk_metric_name(metric));
        qk_json_number(json, qk_metric_name(metric), figure.value);
        if (metric >= QK_RMSE)
            qk_json_numbers(json, key, (const double[]){figure.low, figure.high}, 2);
    }
}

static void write_method(qk_json *json, const qk_fitting *fit, qk_scored method)
{
    size_t first = 0;
    while (!qk_fit_is_scored(fit, method, first))
        first++;
    qk_json_object(json, qk_scored_name(method));
    write_score(json, fit, method, QK_ALL_TARGETS);
    if (fit->task->independent)
        qk_json_string(json, "meaning", fit->outcomes[first].meanings[method]);
    if (fit->run && method == QK_BY_UNCOUPLED)
        qk_json_bool(json, "simulated", true);
    if (fit->targets > 1) {
        qk_json_object(json, "targets");
        for (size_t t = first; t < fit->targets; t++)
            if (qk_fit_is_scored(fit, method, t)) {
                qk_json_object(json, qk_columns_target(&fit->model->columns, t));
                write_score(json, fit, method, t);
                qk_json_object_end(json);
            }
        qk_json_object_end(json);
    }
    qk_json_object_end(json);
}

/* counts[actual][predicted]. Classes that training never saw add rows. */
static void write_confusion(qk_json *json, const qk_fitting *fit)
{
    const qk_strings *classes = &fit->model->columns.classes, *unseen = &fit->test.unseen;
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
        for (size_t i = 0; i < fit->test.count; i++)
            counts[(size_t)fit->outcomes->predictions[QK_BY_MODEL][i]] +=
                fit->test.labels[i] == (double)c;
        qk_json_numbers(json, NULL, counts, classes->count);
    }
    qk_json_array_end(json);
    qk_json_object_end(json);
}

/* Row, then for each target the actual value and the prediction of each of the methods. */
static quark_table *tabulate(const qk_fitting *fit, const qk_windows *windows,
                             const qk_scored *methods)
{
    const qk_columns *columns = &fit->model->columns;
    size_t width = 1 + fit->targets, column = 1;
    for (const qk_scored *method = methods; *method != QK_SCORED; method++)
        for (size_t t = 0; t < fit->targets; t++)
            width += qk_fit_is_scored(fit, *method, t);
    quark_table *table = qk_table_create(windows->count, width, NULL);
    bool sound =
        table && qk_table_set_name(table, 0, "row") &&
        (!columns->classes.count || qk_table_show_classes(table, 1, width, columns, windows));
    for (size_t t = 0; sound && t < fit->targets; t++) {
        table->numbered = true;
        for (size_t i = 0; i < table->rows; i++) {
            table->values[i * width] = (double)qk_window_number(windows, i);
            table->values[i * width + column] = qk_window_label(windows, i, t);
        }
        sound = qk_table_name_target(table, column++, "actual", columns, t);
        for (const qk_scored *method = methods; sound && *method != QK_SCORED; method++) {
            const double *predictions = fit->outcomes[t].predictions[*method];
            for (size_t i = 0; predictions && i < table->rows; i++)
                table->values[i * width + column] = predictions[i];
            sound = !predictions ||
                    qk_table_name_target(table, column++, qk_scored_name(*method), columns, t);
        }
    }
    if (sound)
        return table;
    quark_table_free(table);
    return NULL;
}

/* Every window's labels, each with the time stamp of its own row. */
static quark_table *tabulate_series(const qk_fitting *fit, const quark_series *series)
{
    const qk_windows *windows = &fit->in_order;
    quark_table *table = tabulate(fit, windows, &(qk_scored){QK_SCORED});
    const bool in_step = series && series->rows == windows->rows;
    char time[QK_TIME_SIZE];
    for (size_t i = 0; table && in_step && i < windows->count; i++) {
        if (!qk_series_time(time, series, windows->ends[i] + fit->model->columns.horizon))
            break;
        if (!qk_table_set_time(table, i, time)) {
            quark_table_free(table);
            return NULL;
        }
    }
    return table;
}

static const char TRAINED_NOTE[] =
    "The encoding was trained on a classical computer, so what it learnt is no evidence for "
    "quantum computing, and the paper's bound does not cover it.";

static void put_fit(qk_buffer *text, const qk_fitting *fit)
{
    const bool together = fit->task->independent;
    qk_buffer words = {0};
    qk_buffer_puts(text, qk_buffer_text(&fit->understood));
    put_choices(text, &words, fit);
    for (size_t t = 0; t < fit->targets; t++) {
        if (fit->test.count || !together)
            put_scores(text, fit, t);
        if (together && t + 1 < fit->targets)
            continue;
        qk_buffer_puts(text, "\n");
        qk_buffer_puts(&words, fit->outcomes[together ? 0 : t].verdict);
        qk_put_entry(text, "", &words);
    }
    qk_buffer_puts(&words, fit->model->bank.trained ? TRAINED_NOTE : "");
    put_unless_empty(text, "", &words);
    text->failed = text->failed || fit->understood.failed || words.failed;
    qk_buffer_free(&words);
}

static void write_fit(qk_json *json, const qk_fitting *fit)
{
    const quark_model *model = fit->model;
    const qk_seasons *seasons = &model->forecasting.seasons;
    qk_write_names(json, &model->columns);
    qk_write_outcome(json, &model->training);
    qk_write_maker(json, fit->run ? fit->run->made_by : QUARK_SOURCE_SIMULATOR);
    if (!fit->task->independent)
        qk_json_numbers(json, "seasons", seasons->lengths, seasons->count);
    qk_json_object(json, "scores");
    for (const qk_scored *method = fit->task->methods; *method != QK_SCORED; method++)
        if (qk_fit_is_scored(fit, *method, QK_ALL_TARGETS))
            write_method(json, fit, *method);
    qk_json_object_end(json);
    if (model->columns.classes.count && fit->test.count)
        write_confusion(json, fit);
    if (model->bank.trained)
        qk_json_string(json, "note", TRAINED_NOTE);
    if (fit->kept && (model->bank.trained || fit->seen))
        qk_json_size(json,
                     model->bank.trained ? "test_windows_that_trained_the_encoding"
                                         : "test_windows_that_tuned_the_reservoirs",
                     fit->seen);
    if (fit->gap)
        qk_json_size(json, "gap", fit->gap);
    if (fit->reason[0])
        qk_json_string(json, "design", fit->reason);
    qk_json_object(json, "chosen");
    qk_write_settings(json, model);
    qk_json_object_end(json);
}

quark_status qk_fit_summarise(quark_summary **out, const qk_fitting *fit, const qk_repeats *repeats,
                              const quark_series *series, quark_error *error)
{
    quark_summary *summary = qk_summary_begin("fit");
    if (summary) {
        put_fit(&summary->text, fit);
        write_fit(&summary->json, fit);
        if (repeats->count)
            qk_repeats_summarise(summary, repeats, fit);
        qk_summary_attach(summary, "predictions", tabulate(fit, &fit->test, fit->task->methods));
        if (fit->in_order.count)
            qk_summary_attach(summary, "series", tabulate_series(fit, series));
        qk_attach_step(summary, &fit->model->bank);
    }
    return qk_summary_finish(out, summary, error);
}
