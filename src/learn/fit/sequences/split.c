/* From a data set to scaled training and held-out examples. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "data/dataset/columns.h"
#include "data/dataset/sequences.h"
#include "learn/fit/kept.h"
#include "learn/fit/scores.h"
#include "learn/fit/sequences/sequences.h"
#include "learn/model/describe.h"
#include "learn/readout/points.h"

/* Longer sequences are averaged down to these. */
enum { LONGEST_WINDOW = 512, MOST_VALUES = 6000, MIXTURE_WINDOW = 25, SHORTEST_TRANSFORMED = 16 };

static quark_status choose_outputs(qk_columns *columns, const quark_series *series,
                                   const char *task, quark_error *error)
{
    const qk_sequences *set = series->sequences;
    if (task ? strcmp(task, "regression") == 0 : !set->categorical) {
        for (size_t i = 0; !set->targets && i < set->count; i++)
            if (strspn(set->labels.items[i], "+-.0123456789") < strlen(set->labels.items[i]) ||
                i + 1 == set->count)
                return qk_bad_input(
                    error,
                    "regression needs numbers, and %s has labels such as \"%.80s\"; "
                    "leave out --task, or mend that label",
                    series->source, set->labels.items[i]);
        return QUARK_OK;
    }
    if (set->names.count > 1)
        return qk_bad_input(error,
                            "classification needs one label a sequence, and %s has %zu; give "
                            "--task regression",
                            series->source, set->names.count);
    return qk_sequences_classes(&columns->classes, set, error);
}

static size_t choose_window(const qk_sequences *set, const qk_columns *columns,
                            const qk_fit_options *options)
{
    if (options->data.window)
        return options->data.window;
    const size_t total = set->starts[set->count];
    /* A multiple of 4 divides into any of the usual numbers of patches. */
    const size_t usual = columns->length ? columns->length : (total / set->count + 3) / 4 * 4;
    const size_t most = qk_min(LONGEST_WINDOW, qk_max(MOST_VALUES / columns->inputs / 4, 1) * 4);
    return qk_min(usual, options->reservoirs.mixture ? MIXTURE_WINDOW : most);
}

/* Holds out split->test_windows if there are any, or else a sample of the windows. */
static quark_status divide(qk_split *split, const qk_windows *windows,
                           const qk_fit_options *options, quark_error *error)
{
    const bool apart = split->test_windows.count > 0;
    qk_labelled all;
    quark_status status = qk_labelled_make(&all, windows, &split->columns,
                                           options->data.sample_weight, options->seed, error);
    const size_t count = all.windows.count;
    const double held_out = apart ? 0 : qk_fit_held_out(count, options->data.test);
    if (status == QUARK_OK && held_out >= (double)count)
        status =
            qk_bad_input(error,
                         "too few sequences: %zu with a label, less %.15g held out, leave none "
                         "to train on; give more, or a smaller --test",
                         count, held_out);
    /* The middle ranks hold the classes of one member, which must be trained on. */
    if (status == QUARK_OK)
        status = qk_labelled_omit(&split->train, &all, 0, (size_t)held_out, error);
    if (status == QUARK_OK)
        status = apart ? qk_labelled_make(&split->test, &split->test_windows, &split->columns, NULL,
                                          0, error)
                       : qk_labelled_pick(&split->test, &all, 0, (size_t)held_out, error);
    qk_labelled_free(&all);
    for (size_t t = 0; t < 2 * qk_columns_targets(&split->columns) && status == QUARK_OK; t++)
        status = qk_fit_check_labels(t % 2 ? &split->test_windows : windows, t / 2, 0, error);
    return status;
}

static quark_status check_weights(const qk_fit_options *options, size_t sequences,
                                  quark_error *error)
{
    const double *weights = options->data.sample_weight;
    if (!weights)
        return QUARK_OK;
    if (options->data.sample_weight_count != sequences)
        return qk_bad_input(error,
                            "sample_weight has %zu values for %zu sequences; give one for each",
                            options->data.sample_weight_count, sequences);
    double largest = 0;
    for (size_t i = 0; i < sequences; i++) {
        if (!(weights[i] == 0 || (weights[i] >= 1e-100 && weights[i] <= 1e100)))
            return qk_bad_input(
                error,
                "the sample_weight of sequence %zu is %g; give 0, or a number from 1e-100 to 1e100",
                i + 1, weights[i]);
        largest = fmax(largest, weights[i]);
    }
    return largest > 0
               ? QUARK_OK
               : qk_bad_input(error,
                              "every sample_weight is zero; give some sequences a weight above 0");
}

/* The mean training sequence, and each channel's mean and standard deviation. Running means, and
 * squares in units of the largest value, cannot overflow. */
static quark_status fit_scaling(qk_columns *columns, const qk_windows *train, quark_error *error)
{
    const size_t inputs = train->inputs, size = train->window * inputs;
    if (!(columns->means = qk_alloc(size, sizeof *columns->means)))
        return qk_no_memory(error);
    columns->window = train->window;
    for (size_t input = 0; input < inputs; input++) {
        double largest = 0, squares = 0, known = 0;
        columns->offsets[input] = 0;
        for (size_t at = input; at < size; at += inputs) {
            known = 0;
            for (size_t i = 0; i < train->count; i++) {
                const double value = qk_window_rows(train, i)[at];
                if (isnan(value))
                    continue;
                known++;
                columns->means[at] += value / known - columns->means[at] / known;
                largest = fmax(largest, fabs(value));
            }
            columns->offsets[input] += columns->means[at] / (double)train->window;
        }
        for (size_t i = 0; largest > 0 && i < train->count; i++)
            for (size_t at = input; at < size; at += inputs) {
                const double value = qk_window_rows(train, i)[at] / largest;
                squares += isnan(value) ? 0 : pow(value - columns->offsets[input] / largest, 2);
            }
        const double share = sqrt(squares / fmax(known * (double)train->window, 1));
        columns->scales[input] =
            share * largest > 0 && share > 1e-12 ? share * largest : fmax(largest, 1);
    }
    return QUARK_OK;
}

static quark_status keep_scaling(qk_columns *columns, const qk_columns *kept, quark_error *error)
{
    columns->window = kept->window;
    memcpy(columns->offsets, kept->offsets, kept->inputs * sizeof *kept->offsets);
    memcpy(columns->scales, kept->scales, kept->inputs * sizeof *kept->scales);
    columns->means = qk_copy(kept->means, kept->window * kept->inputs, sizeof *kept->means);
    return columns->means ? QUARK_OK : qk_no_memory(error);
}

static quark_status cut_split(qk_split *split, const quark_series *series, const qk_cut *cut,
                              const qk_fitting *fit, quark_error *error)
{
    const qk_fit_options *options = fit->options;
    const quark_context *context = split == fit->sequences->splits ? fit->context : &fit->quiet;
    qk_columns *columns = &split->columns;
    bool scaled;
    quark_status status = qk_kept_columns_check(&scaled, fit->kept, columns, error);
    if (status == QUARK_OK)
        status = qk_windows_cut(&split->windows, series, columns, cut, context, error);
    if (status == QUARK_OK && options->data.test_data)
        status = qk_windows_cut(&split->test_windows, options->data.test_data, columns,
                                &(qk_cut){.window = cut->window, .labelled = true}, context, error);
    if (status == QUARK_OK)
        status = divide(split, &split->windows, options, error);
    if (status == QUARK_OK)
        status = scaled ? keep_scaling(columns, &fit->kept->columns, error)
                        : fit_scaling(columns, &split->train.windows, error);
    if (status == QUARK_OK) {
        qk_windows_scale_sequences(&split->windows, columns);
        if (options->data.test_data)
            qk_windows_scale_sequences(&split->test_windows, columns);
    }
    return status;
}

static void warn_of_lookalikes(const qk_strings *classes, const quark_context *context)
{
    enum { MOST_COMPARED = 100 };
    for (size_t a = 1; a < qk_min(classes->count, MOST_COMPARED); a++)
        for (size_t b = 0; b < a; b++) {
            const char *first = classes->items[b], *second = classes->items[a];
            if (first[1] && qk_same_text(first, strlen(first), second, strlen(second))) {
                qk_say(context, QUARK_LEVEL_WARNING,
                       "\"%.80s\" and \"%.80s\" are taken as two classes; if they are one, spell "
                       "them alike",
                       first, second);
                return;
            }
        }
}

/* Archives hold a few copies by chance. Many mean that the same file was given twice. */
static quark_status warn_of_copies(qk_fitting *fit, quark_error *error)
{
    const qk_split *raw = fit->sequences->splits;
    qk_fingerprints training;
    const quark_status status = qk_fingerprints_take(&training, &raw->train.windows, error);
    const size_t copies =
        status == QUARK_OK ? qk_fingerprints_match(&training, &raw->test.windows) : 0;
    free(training.hashes);
    if (copies * 4 > raw->test.windows.count)
        qk_say(fit->context, QUARK_LEVEL_WARNING,
               "the scores are too good: at least %zu of the %zu held-out sequences are also "
               "training sequences; give --test-data other ones",
               copies, raw->test.windows.count);
    return status;
}

static void say_understood(qk_fitting *fit, const quark_series *series)
{
    const qk_columns *columns = &fit->sequences->splits[0].columns;
    qk_buffer words = {0};
    warn_of_lookalikes(&columns->classes, fit->context);
    qk_put_columns(&fit->understood, columns);
    if (!fit->options->data.task && series->sequences->guessed) {
        qk_buffer_printf(&words, "the labels are numbers, taken as %s; --task %s overrides that",
                         columns->classes.count ? "classes" : "quantities",
                         columns->classes.count ? "regression" : "classification");
        qk_put_entry(&fit->understood, "Task", &words);
    }
    qk_buffer_free(&words);
}

static quark_status cut_splits(qk_fitting *fit, const quark_series *series, quark_error *error)
{
    const qk_fit_options *options = fit->options;
    qk_columns *raw = &fit->sequences->splits[0].columns;
    fit->sequences->split_count = 1;
    quark_status status =
        qk_columns_choose_channels(raw, series, options->data.target, options->data.inputs, error);
    if (status == QUARK_OK)
        status = check_weights(options, series->sequences->count, error);
    if (status == QUARK_OK)
        status = choose_outputs(raw, series, options->data.task, error);
    if (status != QUARK_OK)
        return status;
    const qk_cut cut = {choose_window(series->sequences, raw, options), options->data.stride,
                        options->data.last, true};
    if (cut.window > QK_MAX_WINDOW)
        return qk_over_limit(error, "--window is %zu; give at most %d", cut.window, QK_MAX_WINDOW);
    const bool open = cut.window >= SHORTEST_TRANSFORMED && !options->paper && !fit->kept;
    for (qk_transform t = QK_TRANSFORM_NONE + 1; t < QK_TRANSFORMS; t++)
        if (status == QUARK_OK &&
            (options->data.transform ? qk_transform_find(options->data.transform) == t : open)) {
            qk_columns *columns = &fit->sequences->splits[fit->sequences->split_count++].columns;
            status = qk_columns_copy(columns, raw, error);
            columns->transform = t;
        }
    for (size_t s = 0; s < fit->sequences->split_count && status == QUARK_OK; s++)
        status = cut_split(&fit->sequences->splits[s], series, &cut, fit, error);
    if (status == QUARK_OK && options->data.test_data)
        status = warn_of_copies(fit, error);
    if (status == QUARK_OK)
        say_understood(fit, series);
    return status;
}

quark_status qk_sequences_adopt(qk_fitting *fit, const qk_split *split, quark_error *error)
{
    fit->sequences->split = split;
    fit->train = split->train.windows;
    fit->test = split->test.windows;
    qk_columns_free(&fit->model->columns);
    return qk_columns_copy(&fit->model->columns, &split->columns, error);
}

static quark_status split_sequences(qk_fitting *fit, const quark_series *series, quark_error *error)
{
    /* A data set is small, so every rank fits all of it, and none waits for another. */
    fit->quiet.rank = fit->quiet.ranks = 0;
    qk_sequence_state *state = fit->sequences = qk_alloc(1, sizeof *state);
    if (!state)
        return qk_no_memory(error);
    state->split_count = 1;
    quark_status status =
        series ? cut_splits(fit, series, error)
               : qk_columns_copy(&state->splits->columns, &fit->model->columns, error);
    if (status == QUARK_OK && !series)
        status = divide(state->splits, &fit->measured, fit->options, error);
    return status == QUARK_OK
               ? qk_sequences_adopt(fit, &state->splits[state->split_count - 1], error)
               : status;
}

static void release(qk_fitting *fit)
{
    for (size_t s = 0; fit->sequences && s < fit->sequences->split_count; s++) {
        qk_split *split = &fit->sequences->splits[s];
        qk_labelled_free(&split->train);
        qk_labelled_free(&split->test);
        qk_windows_free(&split->windows);
        qk_windows_free(&split->test_windows);
        qk_columns_free(&split->columns);
    }
    free(fit->sequences);
}

const qk_task_kind qk_sequence_task = {
    .examples = "sequences",
    .independent = true,
    .methods = {QK_BY_MODEL, QK_BY_RESERVOIR, QK_BY_RANDOM, QK_BY_UNCOUPLED, QK_BY_PROJECTED,
                QK_BY_MEAN, QK_BY_MAJORITY, QK_BY_LINEAR, QK_BY_MATERN, QK_BY_DTW, QK_SCORED},
    .split = split_sequences,
    .design = qk_sequences_design,
    .train = qk_sequences_train,
    .release = release};
