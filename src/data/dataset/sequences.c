#include "data/dataset/sequences.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "data/dataset/names.h"

static void clear_labels(qk_sequences *sequences)
{
    qk_strings_free(&sequences->names);
    qk_strings_free(&sequences->labels);
    free(sequences->targets);
    sequences->targets = NULL;
    sequences->categorical = sequences->guessed = sequences->chosen = false;
}

void qk_sequences_free(qk_sequences *sequences)
{
    if (!sequences)
        return;
    clear_labels(sequences);
    free(sequences->starts);
    free(sequences);
}

static bool is_blank(const quark_series *series, size_t row)
{
    for (size_t c = 0; c < series->count; c++)
        if (series->columns[c].values && isfinite(series->columns[c].values[row]))
            return false;
    return true;
}

quark_status qk_sequences_split(quark_series *series, const size_t *lengths, size_t count,
                                quark_error *error)
{
    if (count > QK_MAX_SEQUENCES)
        return qk_over_limit(error, "there are more than %d sequences; keep only a part",
                             QK_MAX_SEQUENCES);
    qk_sequences *set = series->sequences = qk_alloc(1, sizeof *set);
    if (!set || !(set->starts = qk_alloc(count + 1, sizeof *set->starts)))
        return qk_no_memory(error);
    set->count = count;
    for (size_t i = 0, from = 0; i < count; from += lengths[i++]) {
        size_t kept = lengths[i];
        while (kept > 0 && is_blank(series, from + kept - 1))
            kept--;
        if (kept == 0)
            return qk_bad_input(error, "sequence %zu holds no value; remove it", i + 1);
        for (size_t c = 0; c < series->count; c++) {
            double *values = series->columns[c].values;
            if (values)
                memmove(values + set->starts[i], values + from, kept * sizeof *values);
        }
        set->starts[i + 1] = set->starts[i] + kept;
    }
    series->rows = set->starts[count];
    qk_series_settle(series);
    return QUARK_OK;
}

qk_length_range qk_sequences_lengths(const qk_sequences *sequences)
{
    qk_length_range range = {SIZE_MAX, 0};
    for (size_t i = 0; i < sequences->count; i++) {
        range.shortest = qk_min(range.shortest, qk_sequence_length(sequences, i));
        range.longest = qk_max(range.longest, qk_sequence_length(sequences, i));
    }
    return range;
}

/* NaN unless the whole label is a finite number. */
static double label_value(const char *label)
{
    double value;
    const char *end = label + strlen(label);
    return qk_number_scan(&value, label, end) == end && isfinite(value) ? value : NAN;
}

quark_status qk_sequences_label(qk_sequences *sequences, const char *name, qk_strings *labels,
                                bool categorical, quark_error *error)
{
    clear_labels(sequences);
    sequences->labels = *labels;
    *labels = (qk_strings){0};
    sequences->targets = qk_alloc(sequences->count, sizeof *sequences->targets);
    if (!sequences->targets || !qk_strings_add(&sequences->names, name, strlen(name)))
        return qk_no_memory(error);
    for (size_t i = 0; sequences->targets && i < sequences->count; i++) {
        const char *label = sequences->labels.items[i];
        sequences->targets[i] = label_value(label);
        if (*label && isnan(sequences->targets[i])) {
            free(sequences->targets);
            sequences->targets = NULL;
        }
    }
    sequences->categorical = categorical || !sequences->targets;
    return QUARK_OK;
}

bool qk_sequences_look_categorical(const qk_sequences *sequences)
{
    enum { MOST_CLASSES = 100 };
    if (!sequences->targets || sequences->names.count != 1)
        return sequences->names.count == 1;
    double seen[MOST_CLASSES];
    size_t classes = 0;
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < sequences->count; i++) {
        const double value = sequences->targets[i];
        size_t place = 0;
        while (place < classes && seen[place] != value)
            place++;
        if (isnan(value) || place < classes)
            continue;
        if (value != floor(value) || classes == MOST_CLASSES)
            return false;
        seen[classes++] = value;
        least = fmin(least, value);
        most = fmax(most, value);
    }
    /* Classes are numbered without many gaps, and counts or ages are not. */
    const bool consecutive = most - least <= (double)classes;
    return classes <= 2 || classes * (consecutive ? 2 : 5) <= sequences->count;
}

void qk_sequences_guess_task(qk_sequences *sequences)
{
    sequences->categorical = qk_sequences_look_categorical(sequences);
    sequences->guessed = sequences->targets && sequences->names.count == 1;
}

quark_status qk_sequences_widen(quark_series *series, size_t channels, quark_error *error)
{
    const quark_status status = qk_series_widen(series, channels, error);
    for (size_t c = 0; status == QUARK_OK && c < channels; c++)
        if (!(series->columns[c].name = strdup("")))
            return qk_no_memory(error);
    return status == QUARK_OK ? qk_names_make_unique(series, error) : status;
}

size_t qk_class_find(const qk_strings *classes, const char *label)
{
    const size_t spelt = qk_strings_find(classes, label);
    const double value = spelt == SIZE_MAX ? label_value(label) : NAN;
    /* Past 2^53, unlike whole numbers round to one double. */
    for (size_t i = 0; fabs(value) < 0x1p53 && i < classes->count; i++)
        if (label_value(classes->items[i]) == value)
            return i;
    return spelt;
}

static int by_bytes(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static int by_value(const void *a, const void *b)
{
    const double x = label_value(*(char *const *)a), y = label_value(*(char *const *)b);
    return x == y ? by_bytes(a, b) : x < y ? -1 : 1;
}

quark_status qk_sequences_classes(qk_strings *out, const qk_sequences *sequences,
                                  quark_error *error)
{
    for (size_t i = 0; i < sequences->labels.count; i++) {
        const char *label = sequences->labels.items[i];
        if (!*label || qk_class_find(out, label) != SIZE_MAX)
            continue;
        if (out->count == QK_MAX_OUTPUTS)
            return qk_over_limit(error,
                                 "there are more than %d classes; if the labels are quantities, "
                                 "give --task regression",
                                 QK_MAX_OUTPUTS);
        if (!qk_strings_add(out, label, strlen(label)))
            return qk_no_memory(error);
    }
    if (out->count > 1)
        qsort(out->items, out->count, sizeof *out->items, sequences->targets ? by_value : by_bytes);
    return QUARK_OK;
}

quark_status quark_series_create_sequences(quark_series **out, const double *values,
                                           const size_t *lengths, size_t count, size_t channels,
                                           const char *const *names, quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, values, lengths))
        return QUARK_ERROR_INPUT;
    if (count == 0)
        return qk_bad_input(error,
                            "a data set needs at least one sequence, and the length of each");
    size_t rows = 0;
    for (size_t i = 0; i < count; i++)
        rows += qk_min(lengths[i], (size_t)QK_MAX_ROWS + 1);
    quark_series *series = NULL;
    quark_status status = quark_series_create(&series, values, rows, channels, names, error);
    if (status == QUARK_OK)
        status = qk_sequences_split(series, lengths, count, error);
    if (status == QUARK_OK)
        *out = series;
    else
        quark_series_free(series);
    return status;
}

size_t quark_series_sequences(const quark_series *series)
{
    return series && series->sequences ? series->sequences->count : 0;
}

static quark_status check_data_set(const quark_series *series, const void *labels,
                                   quark_error *error)
{
    if (!series || !series->sequences)
        return qk_bad_input(error, "only a data set of sequences takes labels; make one with "
                                   "quark_series_create_sequences");
    return labels ? QUARK_OK : qk_bad_input(error, "no labels were given; give one a sequence");
}

quark_status quark_series_set_classes(quark_series *series, const char *const *labels,
                                      quark_error *error)
{
    quark_status status = check_data_set(series, labels, error);
    qk_strings copies = {0};
    for (size_t i = 0; status == QUARK_OK && i < series->sequences->count; i++)
        if (!qk_strings_add(&copies, labels[i] ? labels[i] : "", SIZE_MAX))
            status = qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_sequences_label(series->sequences, "class", &copies, true, error);
    qk_strings_free(&copies);
    return status;
}

static quark_status name_targets(qk_strings *out, size_t count, const char *const *names,
                                 quark_error *error)
{
    for (size_t t = 0; t < count; t++) {
        char invented[QK_NUMBER_SIZE] = "target";
        if (count > 1)
            qk_format(invented, sizeof invented, "target%zu", t + 1);
        const char *name = names && names[t] && *names[t] ? names[t] : invented;
        if (qk_strings_find(out, name) != SIZE_MAX)
            return qk_bad_input(error, "two targets are named \"%.120s\"; rename one", name);
        if (!qk_strings_add(out, name, SIZE_MAX))
            return qk_no_memory(error);
    }
    return QUARK_OK;
}

quark_status quark_series_set_targets(quark_series *series, const double *targets, size_t count,
                                      const char *const *names, quark_error *error)
{
    quark_status status = check_data_set(series, targets, error);
    if (status != QUARK_OK)
        return status;
    if (count == 0 || count > QK_MAX_OUTPUTS)
        return qk_bad_input(error, "a sequence has %zu targets; give it 1 to %d", count,
                            QK_MAX_OUTPUTS);
    qk_sequences *set = series->sequences;
    clear_labels(set);
    set->targets = qk_copy(targets, set->count * count, sizeof *targets);
    status = set->targets ? name_targets(&set->names, count, names, error) : qk_no_memory(error);
    for (size_t i = 0; status == QUARK_OK && i < set->count * count; i++) {
        char label[QK_NUMBER_SIZE] = "";
        if (!isfinite(targets[i]))
            set->targets[i] = NAN;
        else if (count == 1)
            qk_number_format(label, targets[i]);
        if (count == 1 && !qk_strings_add(&set->labels, label, SIZE_MAX))
            status = qk_no_memory(error);
    }
    if (status != QUARK_OK)
        clear_labels(set);
    return status;
}
