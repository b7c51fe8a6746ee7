#include "data/dataset/binding.h"

#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "data/dataset/names.h"

typedef enum { VARYING_DATA, ALL_DATA, ALL_NUMBERS } column_set;

static void bind_in_order(qk_binding *bound, const quark_series *series, column_set set)
{
    bound->count = 0;
    for (size_t c = 0; c < series->count; c++) {
        const qk_column *column = &series->columns[c];
        const bool data =
            (column->role == QK_ROLE_NUMBER && !column->boolean) || column->role == QK_ROLE_LABEL;
        const bool varies = column->least < column->most;
        if (column->values && (set == ALL_NUMBERS || (data && (varies || set == ALL_DATA))))
            bound->inputs[bound->count++] = c;
    }
}

/* What looks like a counter is an input after all, if only then the numbers agree. */
static quark_status bind_unnamed(qk_binding *bound, const quark_series *series, size_t wanted,
                                 quark_error *error)
{
    bind_in_order(bound, series, ALL_DATA);
    const size_t found = bound->count;
    if (found == 0 || (wanted != 0 && found != wanted))
        bind_in_order(bound, series, ALL_NUMBERS);
    if (bound->count > 0 && (wanted == 0 || bound->count == wanted))
        return QUARK_OK;
    char cause[120];
    qk_format(cause, sizeof cause, "the model takes %zu input column%s, and the data has %zu",
              wanted, qk_plural(wanted), found);
    return qk_names_refuse(series, cause, "give it data with just the model's inputs", error);
}

static bool takes(const qk_columns *columns, const char *name)
{
    bool found = columns->target && strcmp(columns->target, name) == 0;
    for (size_t i = 0; !found && i < columns->inputs; i++)
        found = strcmp(columns->names[i], name) == 0;
    return found;
}

/* Another spelling will do, but a time "t" or the model's own "t" is not its "T". */
size_t qk_columns_find_numbers(const quark_series *series, const qk_columns *columns,
                               const char *name)
{
    const size_t index = qk_names_find(series, name, strlen(name));
    if (index == SIZE_MAX || !series->columns[index].values)
        return SIZE_MAX;
    const qk_column *column = &series->columns[index];
    if (strcmp(column->name, name) == 0)
        return index;
    const bool one_letter_time = column->role == QK_ROLE_TIME && !name[1];
    return one_letter_time || takes(columns, column->name) ? SIZE_MAX : index;
}

/* Returns the first name that is absent, or NULL. */
static const char *bind_by_name(qk_binding *bound, const quark_series *series,
                                const qk_columns *columns, bool labelled)
{
    for (bound->count = 0; bound->count < columns->inputs; bound->count++) {
        bound->inputs[bound->count] =
            qk_columns_find_numbers(series, columns, columns->names[bound->count]);
        if (bound->inputs[bound->count] == SIZE_MAX)
            return columns->names[bound->count];
    }
    const size_t target =
        columns->target ? qk_columns_find_numbers(series, columns, columns->target) : SIZE_MAX;
    if (target != SIZE_MAX)
        bound->target = series->columns[target].values;
    return labelled && !bound->target ? columns->target : NULL;
}

/* Whether the model was fitted on a file without names, and takes its columns in their order. */
static bool is_numbered(const qk_columns *columns)
{
    bool numbered = true;
    for (size_t i = 0; numbered && i < columns->inputs; i++)
        numbered =
            qk_name_number(columns->names[i]) > (i ? qk_name_number(columns->names[i - 1]) : 0);
    return numbered;
}

static void warn_of_order(const qk_binding *bound, const quark_series *series,
                          const qk_columns *columns, bool named, const quark_context *context)
{
    qk_buffer list = {0};
    for (size_t i = 0; i < bound->count; i++)
        qk_names_append(&list, named ? series->columns[bound->inputs[i]].name : columns->names[i],
                        i, bound->count);
    qk_say(context, QUARK_LEVEL_WARNING,
           "%s has no column names, so the columns are taken as the model's inputs in order: %s",
           named ? "the model" : series->source, qk_buffer_text(&list));
    qk_buffer_free(&list);
}

/* Whether "column2" may be another column here than it was in training. A model that does not say
 * how wide its data were is judged by whether just its inputs vary here. */
static bool has_other_layout(qk_binding *bound, const quark_series *series,
                             const qk_columns *columns)
{
    const size_t first = qk_name_number(columns->names[0]);
    if (first == 0 || (first <= series->count && series->columns[first - 1].named))
        return false;
    if (columns->width > 0)
        return columns->width != series->count;
    bind_in_order(bound, series, VARYING_DATA);
    bool moved = false;
    for (size_t i = 0; bound->count == columns->inputs && i < bound->count; i++)
        moved |= bound->inputs[i] + 1 != qk_name_number(columns->names[i]);
    return moved && is_numbered(columns);
}

/* The training data's columns, less a target that is no input. */
static bool bind_without_target(qk_binding *bound, const quark_series *series,
                                const qk_columns *columns)
{
    const size_t target = columns->target ? qk_name_number(columns->target) : 0;
    bool found =
        target > 0 && columns->target_input == SIZE_MAX && series->count + 1 == columns->width;
    for (bound->count = 0; found && bound->count < columns->inputs; bound->count++) {
        const size_t number = qk_name_number(columns->names[bound->count]);
        const size_t index = bound->inputs[bound->count] = number - 1 - (number > target);
        found = index < series->count && series->columns[index].values;
    }
    return found;
}

static quark_status bind_named(qk_binding *bound, const quark_series *series,
                               const qk_columns *columns, bool labelled,
                               const quark_context *context, quark_error *error)
{
    const bool moved = has_other_layout(bound, series, columns);
    const char *absent = moved ? NULL : bind_by_name(bound, series, columns, labelled);
    if (!moved && !absent)
        return QUARK_OK;
    if (!moved || !bind_without_target(bound, series, columns))
        bind_in_order(bound, series, ALL_DATA);
    if (moved && bound->count != columns->inputs)
        bind_in_order(bound, series, VARYING_DATA);
    bool named = false;
    for (size_t i = 0; i < bound->count; i++)
        named |= series->columns[bound->inputs[i]].named;
    if ((!named || is_numbered(columns)) && bound->count == columns->inputs) {
        warn_of_order(bound, series, columns, named, context);
        if (columns->target_input < bound->count)
            bound->target = series->columns[bound->inputs[columns->target_input]].values;
        return QUARK_OK;
    }
    char cause[200];
    if (moved) {
        qk_format(cause, sizeof cause,
                  "the model was fitted on %zu columns without names, and the data has %zu",
                  columns->width, series->count);
        return qk_names_refuse(series, cause, "give it the same columns, or just its inputs",
                               error);
    }
    qk_format(cause, sizeof cause, "the model needs numbers in a column \"%.120s\"", absent);
    return qk_names_refuse(series, cause, "add or rename that column", error);
}

quark_status qk_columns_bind(qk_binding *bound, const quark_series *series,
                             const qk_columns *columns, bool labelled, const quark_context *context,
                             quark_error *error)
{
    const size_t room = qk_max(series->count, columns->inputs) + qk_columns_targets(columns);
    *bound = (qk_binding){.inputs = qk_alloc(room, sizeof *bound->inputs)};
    if (!bound->inputs)
        return qk_no_memory(error);
    return columns->names ? bind_named(bound, series, columns, labelled, context, error)
                          : bind_unnamed(bound, series, columns->inputs, error);
}

quark_status qk_columns_find(size_t **out, const quark_series *series, const qk_columns *columns,
                             quark_error *error)
{
    qk_binding bound;
    const quark_status status = qk_columns_bind(&bound, series, columns, false, NULL, error);
    *out = bound.inputs;
    for (size_t t = 0; status == QUARK_OK && t < qk_columns_targets(columns); t++) {
        const size_t own = qk_columns_target_input(columns, t);
        (*out)[columns->inputs + t] =
            own != SIZE_MAX ? (*out)[own]
            : bound.target ? qk_columns_find_numbers(series, columns, qk_columns_target(columns, t))
                           : SIZE_MAX;
    }
    return status;
}
