#include "series/outliers.h"

#include <math.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/sort.h"
#include "series/markers.h"

enum { FEWEST_ROWS = 12, NEIGHBOURS = 3, MOST_OUTLIERS = 200, MOST_NAMED = 3, SAMPLED = 512 };

/* An outlier is this many times further from its neighbours than any other value is from its own.
 */
static const double SEPARATION = 5;

typedef struct {
    size_t row;
    double median, distance;
} suspect;

typedef struct {
    const double *values;
    size_t rows;
    const qk_markers *missing;
} column_view;

static double value_at(const column_view *column, size_t row)
{
    return qk_unless_marked(column->values[row], column->missing);
}

/* Of the seven rows about this one, which has a value; at an end, of the seven nearest. */
static double local_median(const column_view *column, size_t row)
{
    double near[2 * NEIGHBOURS + 1];
    size_t count = 0, first = row > NEIGHBOURS ? row - NEIGHBOURS : 0;
    first = qk_min(first, column->rows - QK_COUNT(near));
    for (size_t at = first; at < first + QK_COUNT(near); at++)
        if (!isnan(near[count] = value_at(column, at)))
            count++;
    qk_sort_numbers(near, count);
    return near[count / 2];
}

/* The central 90% of a sample. False if that is all one value, as in a column of rare events. */
static bool find_bulk(double bulk[2], const column_view *column)
{
    double sample[SAMPLED];
    size_t count = 0;
    const size_t draws = qk_min(column->rows, SAMPLED);
    for (size_t i = 0; i < draws; i++)
        if (!isnan(sample[count] = value_at(column, i * column->rows / draws)))
            count++;
    if (count < FEWEST_ROWS)
        return false;
    qk_sort_numbers(sample, count);
    bulk[0] = sample[1 + count / 20];
    bulk[1] = sample[count - 2 - count / 20];
    return bulk[1] > bulk[0];
}

/* Whether the value lies outside the bulk by more than the bulk's width. */
static bool is_remote(double value, const double bulk[2])
{
    return value > 2 * bulk[1] - bulk[0] || value < 2 * bulk[0] - bulk[1];
}

/* Peaks at one spacing, to within a row, are a season. */
static bool recur(const suspect *suspects, size_t count)
{
    if (count < 3)
        return false;
    double rows[MOST_OUTLIERS];
    for (size_t i = 0; i < count; i++)
        rows[i] = (double)suspects[i].row;
    qk_sort_numbers(rows, count);
    const double spacing = (rows[count - 1] - rows[0]) / (double)(count - 1);
    for (size_t i = 1; i < count; i++)
        if (fabs(rows[i] - rows[i - 1] - spacing) > 1 + spacing / 20)
            return false;
    return spacing > NEIGHBOURS;
}

/* `out` has room for MOST_OUTLIERS + 1. They are the longest list of the furthest values that is
 * set apart from the rest, and at most 2% of the rows, or three. */
static size_t find_outliers(suspect *out, const column_view *column)
{
    double bulk[2];
    bool any = false;
    if (!find_bulk(bulk, column))
        return 0;
    for (size_t row = 0; row < column->rows && !any; row++)
        any = is_remote(value_at(column, row), bulk);
    const size_t most = qk_min(qk_max(column->rows / 50, 3), MOST_OUTLIERS);
    size_t kept = 0, count = 0;
    for (size_t row = 0; any && row < column->rows; row++) {
        if (isnan(value_at(column, row)))
            continue;
        const double median = local_median(column, row);
        const suspect next = {row, median, fabs(value_at(column, row) - median)};
        if (kept > most && next.distance <= out[most].distance)
            continue;
        size_t at = kept > most ? most : kept++;
        for (; at > 0 && out[at - 1].distance < next.distance; at--)
            out[at] = out[at - 1];
        out[at] = next;
    }
    for (size_t i = 0; i + 1 < kept && is_remote(value_at(column, out[i].row), bulk); i++)
        if (out[i].distance > SEPARATION * out[i + 1].distance)
            count = i + 1;
    return recur(out, count) ? 0 : count;
}

static void warn(const quark_series *series, const qk_column *column, const suspect *outliers,
                 size_t count, bool replace, const quark_context *context)
{
    qk_buffer list = {0};
    char value[QK_NUMBER_SIZE], first[QK_NUMBER_SIZE];
    qk_number_format(first, column->values[outliers[0].row]);
    for (size_t i = 0; i < qk_min(count, MOST_NAMED); i++) {
        const size_t row = outliers[i].row, line = qk_series_line(series, row);
        qk_number_format(value, column->values[row]);
        qk_buffer_printf(&list, "%s%s in %s %zu, among values near %.4g", i ? "; " : "", value,
                         line ? "line" : "row", line ? line : row + 1, outliers[i].median);
    }
    if (count > MOST_NAMED)
        qk_buffer_printf(&list, "; and %zu more", count - MOST_NAMED);
    qk_say(context, QUARK_LEVEL_WARNING,
           "%s: \"%s\" has %s: %s. %s. Correct the file, or give --missing %s if that marks a "
           "missing value%s",
           series->source, column->name, count == 1 ? "an outlier" : "outliers",
           qk_buffer_text(&list),
           replace ? "The median of the neighbouring rows is used instead"
                   : "The data is used as it stands, so results near there may mean little",
           first, replace ? "; --keep-outliers uses the data as it stands" : "");
    qk_buffer_free(&list);
}

static quark_status screen_column(qk_screened *out, size_t index, const qk_markers *missing,
                                  size_t held_out, bool replace, const quark_context *context,
                                  quark_error *error)
{
    const quark_series *series = out->original;
    const qk_column *column = &series->columns[index];
    const size_t early = series->rows - qk_min(held_out, series->rows);
    suspect outliers[2 * MOST_OUTLIERS + 1];
    size_t count = find_outliers(outliers, &(column_view){column->values, early, missing});
    if (early < series->rows) {
        const suspect *all = outliers + count;
        const column_view whole = {column->values, series->rows, missing};
        for (size_t i = 0, found = find_outliers(outliers + count, &whole); i < found; i++)
            if (all[i].row >= early)
                outliers[count++] = all[i];
    }
    if (count > 0)
        warn(series, column, outliers, count, replace, context);
    if (count == 0 || !replace)
        return QUARK_OK;
    double *values = qk_copy(column->values, series->rows, sizeof *values);
    if (!values)
        return qk_no_memory(error);
    for (size_t i = 0; i < count; i++)
        values[outliers[i].row] = outliers[i].median;
    out->series.columns[index].values = values;
    return QUARK_OK;
}

quark_status qk_series_screen(qk_screened *out, const quark_series *series,
                              const qk_columns *columns, size_t held_out, bool replace,
                              const quark_context *context, quark_error *error)
{
    *out = (qk_screened){*series, series};
    out->series.columns = qk_copy(series->columns, series->count, sizeof *series->columns);
    if (!out->series.columns)
        return qk_no_memory(error);
    if (series->sequences || columns->sequences || !columns->names)
        return QUARK_OK;
    size_t *found = NULL;
    quark_status status = qk_columns_find(&found, series, columns, error);
    for (size_t i = 0; status == QUARK_OK && i < columns->inputs + qk_columns_targets(columns);
         i++) {
        const bool seen = i >= columns->inputs &&
                          qk_columns_target_input(columns, i - columns->inputs) != SIZE_MAX;
        if (found[i] != SIZE_MAX && !seen)
            status =
                screen_column(out, found[i], &columns->missing, held_out, replace, context, error);
    }
    free(found);
    return status;
}

void qk_screened_free(qk_screened *screened)
{
    for (size_t c = 0; screened->series.columns && c < screened->series.count; c++)
        if (screened->series.columns[c].values != screened->original->columns[c].values)
            free(screened->series.columns[c].values);
    free(screened->series.columns);
    *screened = (qk_screened){0};
}
