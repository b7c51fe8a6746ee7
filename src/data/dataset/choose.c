/* Picking a target and inputs, and saying what was picked. */
#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "data/dataset/columns.h"
#include "data/dataset/describe.h"
#include "data/dataset/names.h"
#include "data/dataset/sequences.h"

typedef struct {
    const quark_series *series;
    size_t judged_rows;
    size_t targets[QK_MAX_OUTPUTS], target_count;
    size_t *inputs;
    size_t count;
    bool *is_input; /* for each column */
} selection;

/* Why a column is not taken unless asked for, or NULL if it is. */
static const char *reason_to_skip(const selection *chosen, size_t index)
{
    const qk_column *column = &chosen->series->columns[index];
    if (column->role != QK_ROLE_NUMBER)
        return qk_role_name(column->role);
    if (column->least == column->most)
        return "constant";
    size_t missing = 0;
    double least = INFINITY, most = -INFINITY;
    for (size_t row = 0; row < chosen->judged_rows; row++) {
        missing += isnan(column->values[row]) ? 1U : 0U;
        least = fmin(least, column->values[row]);
        most = fmax(most, column->values[row]);
    }
    if (missing > chosen->judged_rows / 2)
        return "mostly missing";
    return least == most ? "constant in training" : NULL;
}

size_t qk_column_find(const quark_series *series, const char *word, size_t length)
{
    while (length > 0 && word[0] == ' ')
        word++, length--;
    while (length > 0 && word[length - 1] == ' ')
        length--;
    size_t index = qk_names_find(series, word, length);
    if (index == SIZE_MAX && length > 2 && word[0] == '"' && word[length - 1] == '"')
        index = qk_names_find(series, word + 1, length - 2);
    if (index != SIZE_MAX || length > 9 || strspn(word, "0123456789") < length || length == 0)
        return index;
    const size_t number = strtoul(word, NULL, 10);
    return number >= 1 && number <= series->count ? number - 1 : SIZE_MAX;
}

static quark_status find_numbers(size_t *out, const quark_series *series, const char *word,
                                 size_t length, const char *flag, quark_error *error)
{
    *out = qk_column_find(series, word, length);
    if (*out != SIZE_MAX && series->columns[*out].values)
        return QUARK_OK;
    char cause[200];
    char remedy[80];
    if (*out == SIZE_MAX)
        qk_format(cause, sizeof cause, "there is no column \"%.*s\"", (int)qk_min(length, 120),
                  word);
    else if (series->columns[*out].role == QK_ROLE_TEXT)
        qk_format(cause, sizeof cause,
                  "column \"%.80s\" is mostly text, such as \"%s\" on line %zu (see --missing)",
                  series->columns[*out].name, series->columns[*out].invalid[0].text,
                  series->columns[*out].invalid[0].line);
    else
        qk_format(cause, sizeof cause, "column \"%.120s\" holds no numbers (it is %s)",
                  series->columns[*out].name, qk_role_name(series->columns[*out].role));
    qk_format(remedy, sizeof remedy, "give %s a name, or a number from 1 to %zu", flag,
              series->count);
    return qk_names_refuse(series, cause, remedy, error);
}

/* The only column of data that varies; or the only one at all; or one whose name says so: "target",
 * or the output y of a system whose input is u. Otherwise SIZE_MAX. */
static size_t evident_target(const quark_series *series)
{
    size_t numbers = 0, last_number = SIZE_MAX;
    size_t varying = 0, last_varying = SIZE_MAX;
    for (size_t c = 0; c < series->count; c++) {
        const qk_column *column = &series->columns[c];
        if (column->role != QK_ROLE_NUMBER && column->role != QK_ROLE_LABEL)
            continue;
        numbers++, last_number = c;
        if (column->least < column->most && !column->boolean)
            varying++, last_varying = c;
    }
    if (varying == 1 || numbers == 1)
        return varying == 1 ? last_varying : last_number;
    const bool system = series->count == 2 && strcmp(series->columns[0].name, "u") == 0 &&
                        strcmp(series->columns[1].name, "y") == 0;
    const size_t named = system ? 1 : qk_names_find(series, "target", strlen("target"));
    return named != SIZE_MAX && series->columns[named].role == QK_ROLE_NUMBER ? named : SIZE_MAX;
}

static bool is_target(const selection *chosen, size_t index)
{
    for (size_t t = 0; t < chosen->target_count; t++)
        if (chosen->targets[t] == index)
            return true;
    return false;
}

static void add_input(selection *chosen, size_t index)
{
    chosen->is_input[index] = true;
    chosen->inputs[chosen->count++] = index;
}

/* A name may itself hold commas, so the longest run of items that is a name wins. */
static size_t item_length(const quark_series *series, const char *list)
{
    enum { MOST_COMMAS_IN_A_NAME = 16 };
    size_t length = strcspn(list, ",");
    for (size_t end = length, commas = 0; list[end] && commas < MOST_COMMAS_IN_A_NAME; commas++) {
        end += 1 + strcspn(list + end + 1, ",");
        if (qk_column_find(series, list, end) != SIZE_MAX)
            length = end;
    }
    return length;
}

static quark_status choose_targets(selection *chosen, const char *list, quark_error *error)
{
    const quark_series *series = chosen->series;
    if (!list && (chosen->targets[chosen->target_count++] = evident_target(series)) == SIZE_MAX)
        return qk_names_refuse(series, "the column to predict is not evident",
                               "name it with --target", error);
    for (bool more = list != NULL; more;) {
        const size_t length = item_length(series, list);
        size_t index;
        const quark_status status = find_numbers(&index, series, list, length, "--target", error);
        if (status != QUARK_OK)
            return status;
        if (is_target(chosen, index))
            return qk_bad_input(error, "--target names \"%s\" twice; name it once",
                                series->columns[index].name);
        if (chosen->target_count == QK_MAX_OUTPUTS)
            return qk_over_limit(error, "--target names more than %d columns; name fewer",
                                 QK_MAX_OUTPUTS);
        chosen->targets[chosen->target_count++] = index;
        more = list[length] == ',' && list[length + 1] != '\0';
        list += length + more;
    }
    return QUARK_OK;
}

static quark_status choose_listed(selection *chosen, const char *list, size_t horizon,
                                  quark_error *error)
{
    for (bool more = true; more;) {
        const size_t length = item_length(chosen->series, list);
        size_t index;
        const quark_status status =
            find_numbers(&index, chosen->series, list, length, "--inputs", error);
        if (status != QUARK_OK)
            return status;
        const char *name = chosen->series->columns[index].name;
        if (chosen->is_input[index])
            return qk_bad_input(error, "--inputs names \"%s\" twice; name it once", name);
        if (horizon == 0 && is_target(chosen, index))
            return qk_bad_input(error,
                                "with --horizon 0 the target \"%s\" would be its own input; take "
                                "it out of --inputs, or use --horizon 1",
                                name);
        add_input(chosen, index);
        more = list[length] == ',' && list[length + 1] != '\0';
        list += length + more;
    }
    return QUARK_OK;
}

static quark_status choose_usable(selection *chosen, size_t horizon, quark_error *error)
{
    for (size_t c = 0; c < chosen->series->count; c++)
        if (is_target(chosen, c) ? horizon > 0 : !reason_to_skip(chosen, c))
            add_input(chosen, c);
    if (chosen->count > 0)
        return QUARK_OK;
    return qk_names_refuse(chosen->series,
                           "with --horizon 0 the target is not an input, which leaves none",
                           "use --horizon 1, or name some with --inputs", error);
}

static bool is_skipped(const selection *chosen, size_t index)
{
    return !is_target(chosen, index) && !chosen->is_input[index];
}

static void say_skipped(qk_buffer *out, const selection *chosen)
{
    const quark_series *series = chosen->series;
    qk_buffer list = {0};
    size_t total = 0;
    for (size_t c = 0; c < series->count; c++)
        total += is_skipped(chosen, c);
    for (size_t c = 0, place = 0; c < series->count; c++) {
        if (!is_skipped(chosen, c))
            continue;
        const size_t before = list.length;
        const char *reason = reason_to_skip(chosen, c);
        qk_names_append(&list, series->columns[c].name, place++, total);
        if (list.length > before && reason)
            qk_buffer_printf(&list, " (%s)", reason);
    }
    qk_describe_skipped(&list, series, total > 0 ? "; " : "");
    if (list.length > 0)
        qk_buffer_printf(out, "Skipped: %s.\n", qk_buffer_text(&list));
    out->failed |= list.failed;
    qk_buffer_free(&list);
}

static void say_chosen(qk_buffer *out, const selection *chosen, size_t horizon)
{
    const quark_series *series = chosen->series;
    size_t missing = 0;
    qk_buffer list = {0};
    for (size_t i = 0; i < chosen->count; i++)
        qk_names_append(&list, series->columns[chosen->inputs[i]].name, i, chosen->count);
    qk_buffer_printf(out, "Target%s: ", qk_plural(chosen->target_count));
    for (size_t t = 0; t < chosen->target_count; t++) {
        qk_buffer_printf(out, "%s, ", series->columns[chosen->targets[t]].name);
        missing += series->columns[chosen->targets[t]].missing;
    }
    if (horizon == 0)
        qk_buffer_puts(out, "in each window's last row");
    else
        qk_buffer_printf(out, "%zu row%s ahead", horizon, qk_plural(horizon));
    qk_buffer_printf(out, " (%zu rows", series->rows);
    if (missing > 0)
        qk_buffer_printf(out, ", %zu missing", missing);
    qk_buffer_printf(out, "). Input%s: %s.\n", qk_plural(chosen->count), qk_buffer_text(&list));
    out->failed |= list.failed;
    qk_buffer_free(&list);
    say_skipped(out, chosen);
}

static quark_status store(qk_columns *out, const selection *chosen, const qk_strings *targets,
                          size_t horizon, quark_error *error)
{
    const qk_column *columns = chosen->series->columns;
    bool sound = qk_columns_allocate(out, chosen->count, targets->items[0], horizon) &&
                 (targets->count == 1 || qk_strings_copy(&out->targets, targets));
    out->missing = chosen->series->missing;
    out->absent_rows = true;
    out->width = columns[chosen->inputs[0]].named ? 0 : chosen->series->count;
    for (size_t i = 0; sound && i < chosen->count; i++)
        sound = qk_columns_name(out, i, columns[chosen->inputs[i]].name);
    if (sound)
        return QUARK_OK;
    qk_columns_free(out);
    return qk_no_memory(error);
}

quark_status qk_columns_choose(qk_columns *out, qk_buffer *understood, const quark_series *series,
                               const qk_column_request *request, const quark_context *context,
                               quark_error *error)
{
    *out = (qk_columns){.target_input = SIZE_MAX};
    const size_t horizon = request->horizon;
    /* With under two rows left the fit is refused later, for that reason. */
    const size_t training = series->rows - qk_min(request->held_out, series->rows);
    selection chosen = {.series = series,
                        .judged_rows = training < 2 ? series->rows : training,
                        .inputs = qk_alloc(series->count, sizeof *chosen.inputs),
                        .is_input = qk_alloc(series->count, sizeof *chosen.is_input)};
    quark_status status = chosen.inputs && chosen.is_input
                              ? choose_targets(&chosen, request->target, error)
                              : qk_no_memory(error);
    if (status == QUARK_OK)
        status = request->inputs ? choose_listed(&chosen, request->inputs, horizon, error)
                                 : choose_usable(&chosen, horizon, error);
    qk_strings names = {0};
    for (size_t t = 0; status == QUARK_OK && t < chosen.target_count; t++) {
        const qk_column *column = &series->columns[chosen.targets[t]];
        if (!qk_strings_add(&names, column->name, SIZE_MAX))
            status = qk_no_memory(error);
        if (column->role == QK_ROLE_TIME || column->role == QK_ROLE_COUNTER)
            qk_say(context, QUARK_LEVEL_WARNING,
                   "the target \"%s\" looks like a %s column; check --target", column->name,
                   qk_role_name(column->role));
    }
    if (status == QUARK_OK)
        status = store(out, &chosen, &names, horizon, error);
    if (status == QUARK_OK && understood)
        say_chosen(understood, &chosen, horizon);
    qk_strings_free(&names);
    free(chosen.inputs);
    free(chosen.is_input);
    return status;
}

/* `list` names some of a data set's labels, and NULL all. */
static quark_status choose_labels(qk_strings *out, const quark_series *series, const char *list,
                                  quark_error *error)
{
    const qk_strings *names = &series->sequences->names;
    if (names->count == 0)
        return qk_bad_input(error,
                            "the sequences of %s have no labels to learn; name their column with "
                            "--target, or their file with --labels",
                            series->source);
    /* A table's reader has taken the columns that `list` names, however it spells them. */
    if (!list || series->sequences->chosen)
        return qk_strings_copy(out, names) ? QUARK_OK : qk_no_memory(error);
    for (bool more = true; more;) {
        const size_t length = strcspn(list, ",");
        size_t place = 0;
        while (place < names->count &&
               !qk_same_text(names->items[place], strlen(names->items[place]), list, length))
            place++;
        if (place == names->count || qk_strings_find(out, names->items[place]) != SIZE_MAX)
            return qk_bad_input(error,
                                "--target names \"%.*s\", which is not a label of %s, or names it "
                                "twice; give one such as \"%.80s\", or leave it out",
                                (int)qk_min(length, 80), list, series->source, names->items[0]);
        if (!qk_strings_add(out, names->items[place], SIZE_MAX))
            return qk_no_memory(error);
        more = list[length] == ',';
        list += length + more;
    }
    return QUARK_OK;
}

quark_status qk_columns_choose_channels(qk_columns *out, const quark_series *series,
                                        const char *target, const char *inputs, quark_error *error)
{
    qk_strings labels = {0};
    selection chosen = {.series = series,
                        .inputs = qk_alloc(series->count, sizeof *chosen.inputs),
                        .is_input = qk_alloc(series->count, sizeof *chosen.is_input)};
    quark_status status = chosen.inputs && chosen.is_input
                              ? choose_labels(&labels, series, target, error)
                              : qk_no_memory(error);
    if (status == QUARK_OK && inputs)
        status = choose_listed(&chosen, inputs, 0, error);
    for (size_t c = 0; status == QUARK_OK && !inputs && c < series->count; c++)
        add_input(&chosen, c);
    if (status == QUARK_OK)
        status = store(out, &chosen, &labels, 0, error);
    const qk_length_range range = qk_sequences_lengths(series->sequences);
    out->sequences = true;
    out->absent_rows = false;
    out->target_input = SIZE_MAX;
    out->length = range.shortest == range.longest ? range.longest : 0;
    qk_strings_free(&labels);
    free(chosen.inputs);
    free(chosen.is_input);
    return status;
}
