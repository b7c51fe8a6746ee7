#include "data/dataset/outliers.h"

#include <math.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/sort.h"
#include "data/dataset/markers.h"

enum { FEWEST_ROWS = 12, NEIGHBOURS = 3, MOST_OUTLIERS = 200, MOST_NAMED = 3, SAMPLED = 512 };

/* An outlier is this many times further from its neighbours than any other value is from its own.
 */
static const double SEPARATION = 5;
/* The same for a last value, and the distance from what the rows before it lead one to expect. */
static const double LAST_SEPARATION = 3;

typedef struct {
    size_t row;
    double expected, distance;
} suspect;

typedef struct {
    const double *values;
    size_t rows;
    const qk_markers *missing;
    const quark_series *series;
    const size_t *inputs; /* the model's, as columns of the series */
    size_t input_count;
    size_t index; /* this column's */
    bool target;
    double seasons[QK_MAX_SEASONS]; /* that the calendar suggests */
    size_t season_count;
} column_view;

static double value_at(const column_view *column, size_t row)
{
    return qk_unless_marked(column->values[row], column->missing);
}

/* The first of the seven rows about this one; at an end, of the seven nearest. */
static size_t first_near(const column_view *column, size_t row)
{
    return qk_min(row > NEIGHBOURS ? row - NEIGHBOURS : 0, column->rows - 2 * NEIGHBOURS - 1);
}

/* The row has a value. */
static double local_median(const column_view *column, size_t row)
{
    double near[2 * NEIGHBOURS + 1];
    size_t count = 0;
    for (size_t i = 0, first = first_near(column, row); i < QK_COUNT(near); i++)
        if (!isnan(near[count] = value_at(column, first + i)))
            count++;
    qk_sort_numbers(near, count);
    return near[count / 2];
}

/* The second smallest change among those rows, which is large where the series grows steeply. */
static double local_step(const column_view *column, size_t row)
{
    double steps[2 * NEIGHBOURS];
    size_t count = 0;
    for (size_t i = 0, at = first_near(column, row); i < QK_COUNT(steps); i++, at++)
        if (!isnan(steps[count] = fabs(value_at(column, at + 1) - value_at(column, at))))
            count++;
    qk_sort_numbers(steps, count);
    return count > 4 ? steps[1] : 0;
}

/* The central 90% of a sample. False if there are too few values. */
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
    return true;
}

/* Whether the value lies outside the bulk by more than the bulk's width. */
static bool is_remote(double value, const double bulk[2])
{
    return value > 2 * bulk[1] - bulk[0] || value < 2 * bulk[0] - bulk[1];
}

/* Peaks at one spacing that go on to the end are a season. It takes `fewest`, or two at one of the
 * calendar's seasons that leave no room for a third. A peak may last several rows. */
static bool recur(const suspect *suspects, size_t count, const column_view *column, size_t fewest)
{
    double rows[MOST_OUTLIERS];
    for (size_t i = 0; i < count; i++)
        rows[i] = (double)suspects[i].row;
    qk_sort_numbers(rows, count);
    size_t peaks = 1;
    for (size_t i = 1; i < count; i++)
        if (rows[i] > rows[i - 1] + 1)
            rows[peaks++] = rows[i];
    if (peaks < 2)
        return false;
    const double spacing = (rows[peaks - 1] - rows[0]) / (double)(peaks - 1);
    const double slack = 1 + spacing / 20;
    for (size_t i = 1; i < peaks; i++)
        if (fabs(rows[i] - rows[i - 1] - spacing) > slack)
            return false;
    bool season = peaks >= fewest && rows[peaks - 1] + spacing + slack >= (double)column->rows;
    for (size_t s = 0; s < column->season_count; s++)
        season |= fabs(column->seasons[s] - spacing) < slack &&
                  (peaks > 2 || (rows[0] < spacing && rows[1] + spacing >= (double)column->rows));
    return season && spacing > NEIGHBOURS;
}

/* Whether an input that is otherwise mostly 0, such as a promotion, marks these rows. */
static bool are_events(const suspect *suspects, size_t count, const column_view *column)
{
    for (size_t input = 0; column->target && input < column->input_count; input++) {
        const double *flags = column->series->columns[column->inputs[input]].values;
        size_t marked = 0, events = 0;
        if (column->inputs[input] == column->index)
            continue;
        while (marked < count && fabs(flags[suspects[marked].row]) > 0)
            marked++;
        for (size_t row = 0; marked == count && row < column->rows; row++)
            events += fabs(flags[row]) > 0 && !isnan(value_at(column, row));
        if (marked == count && events <= 2 * count)
            return true;
    }
    return false;
}

/* Lists the `most` + 1 values that are furthest from their neighbours, or else from `centre`. */
static size_t find_furthest(suspect *out, const column_view *column, size_t most, double centre)
{
    size_t kept = 0;
    for (size_t row = 0; row < column->rows; row++) {
        if (isnan(value_at(column, row)))
            continue;
        const double expected = isnan(centre) ? local_median(column, row) : centre;
        const suspect next = {row, expected, fabs(value_at(column, row) - expected)};
        if (kept > most && next.distance <= out[most].distance)
            continue;
        size_t at = kept > most ? most : kept++;
        for (; at > 0 && out[at - 1].distance < next.distance; at--)
            out[at] = out[at - 1];
        out[at] = next;
    }
    return kept;
}

/* `out` has room for MOST_OUTLIERS + 1. Each group of the furthest values that is set apart from
 * the rest counts, unless a season or an input explains it. They are at most 2% of the rows, or
 * three. The `doubtful` search also finds more than that, long runs, and one among rare events. */
static size_t find_outliers(suspect *out, const column_view *column, bool doubtful)
{
    double bulk[2];
    bool any = false;
    if (!find_bulk(bulk, column) || (bulk[0] == bulk[1] && !doubtful))
        return 0;
    for (size_t row = 0; row < column->rows && !any; row++)
        any = is_remote(value_at(column, row), bulk);
    const size_t share = bulk[0] == bulk[1] ? 0 : column->rows / (doubtful ? 10 : 50);
    const size_t most = qk_min(qk_max(share, 3), MOST_OUTLIERS);
    const size_t kept =
        any ? find_furthest(out, column, most, doubtful ? (bulk[0] + bulk[1]) / 2 : NAN) : 0;
    size_t count = 0;
    for (size_t first = 0, i = 0; i + 1 < kept && is_remote(value_at(column, out[i].row), bulk);
         i++) {
        const double ordinary = fmax(out[i + 1].distance, local_step(column, out[i].row));
        if (out[i].distance <= SEPARATION * ordinary || (doubtful && ordinary == 0))
            continue;
        const bool explained = recur(out + first, i + 1 - first, column, doubtful ? 5 : 3) ||
                               are_events(out + first, i + 1 - first, column);
        for (; first <= i; first++)
            if (!explained)
                out[count++] = out[first];
    }
    return count;
}

/* The value before, plus the change of `lag` rows earlier unless that is 0. */
static double expected_at(const column_view *column, size_t row, size_t lag)
{
    return value_at(column, row - 1) +
           (lag ? value_at(column, row - lag) - value_at(column, row - lag - 1) : 0);
}

/* A forecast hangs on the last value, which may be wild within the usual range, as the total of an
 * unfinished month is. It is judged by the lag whose worst error on the earlier rows is least. */
static bool find_wild_end(suspect *out, const column_view *column)
{
    enum { LONGEST_LAG = 24, FEWEST_TRIALS = 20, MOST_TRIALS = 3000 };
    size_t last = column->rows - 1;
    while (last > 0 && isnan(value_at(column, last)))
        last--;
    double least = INFINITY;
    for (size_t i = 0; i <= LONGEST_LAG + column->season_count; i++) {
        const size_t lag =
            i <= LONGEST_LAG ? i : (size_t)fmin(round(column->seasons[i - LONGEST_LAG - 1]), 1e9);
        double worst = 0;
        size_t trials = 0;
        for (size_t row = last; row-- > lag + 1 && trials < MOST_TRIALS;) {
            const double miss = fabs(value_at(column, row) - expected_at(column, row, lag));
            worst = fmax(worst, miss);
            trials += isnan(miss) ? 0U : 1U;
        }
        const double expected =
            trials >= qk_max(FEWEST_TRIALS, lag) ? expected_at(column, last, lag) : NAN;
        if (!isnan(expected) && worst < least) {
            least = worst;
            *out = (suspect){last, expected, fabs(value_at(column, last) - expected)};
        }
    }
    if (isfinite(least) && out->expected < 0 && value_at(column, last - 1) >= 0)
        out->expected = 0; /* the series may never be negative */
    /* A series that follows an exact rule, as a calendar's flag does, has no usual error. */
    return isfinite(least) && least > 1e-9 * fabs(out->expected) &&
           out->distance > LAST_SEPARATION * least &&
           out->distance > local_step(column, last) * LAST_SEPARATION &&
           !are_events(out, 1, column);
}

static void warn(const quark_series *series, const qk_column *column, const suspect *outliers,
                 size_t count, bool replace, const quark_context *context)
{
    if (count == 0)
        return;
    qk_buffer list = {0};
    char value[QK_NUMBER_SIZE], first[QK_NUMBER_SIZE];
    qk_number_format(first, column->values[outliers[0].row]);
    for (size_t i = 0; i < qk_min(count, MOST_NAMED); i++) {
        const size_t row = outliers[i].row, line = qk_series_line(series, row);
        qk_number_format(value, column->values[row]);
        qk_buffer_printf(&list, "%s%s in %s %zu, among values near %.4g", i ? "; " : "", value,
                         line ? "line" : "row", line ? line : row + 1, outliers[i].expected);
    }
    if (count > MOST_NAMED)
        qk_buffer_printf(&list, "; and %zu more", count - MOST_NAMED);
    qk_say(context, QUARK_LEVEL_WARNING,
           "%s: \"%s\" has %s: %s. %s. Correct the file, or give --missing %s if that marks a "
           "missing value%s",
           series->source, column->name, count == 1 ? "an outlier" : "outliers",
           qk_buffer_text(&list),
           replace ? "What the neighbouring rows suggest is used instead"
                   : "The data is used as it stands, so results may mean little",
           first, replace ? "; --keep-outliers uses the data as it stands" : "");
    qk_buffer_free(&list);
}

/* Each search sees the values that those before it put right. */
static quark_status screen_column(qk_screened *out, column_view view, size_t held_out, bool replace,
                                  const quark_context *context, quark_error *error)
{
    const quark_series *series = out->original;
    const qk_column *column = &series->columns[view.index];
    if (series->rows < FEWEST_ROWS)
        return QUARK_OK;
    suspect outliers[2 * MOST_OUTLIERS + 2];
    const size_t early = view.rows = series->rows - qk_min(held_out, series->rows);
    view.values = column->values;
    size_t count = find_outliers(outliers, &view, false);
    view.rows = series->rows;
    const suspect *all = outliers + count;
    const size_t found = early < series->rows ? find_outliers(outliers + count, &view, false) : 0;
    for (size_t i = 0; i < found; i++)
        if (all[i].row >= early)
            outliers[count++] = all[i];
    if (count == 0 && !view.target)
        return QUARK_OK;
    double *values = qk_copy(column->values, series->rows, sizeof *values);
    if (!values)
        return qk_no_memory(error);
    view.values = values;
    for (size_t i = 0; i < count; i++)
        values[outliers[i].row] = outliers[i].expected;
    if (view.target && find_wild_end(&outliers[count], &view)) {
        const suspect end = outliers[count];
        count += values[end.row] == column->values[end.row];
        values[end.row] = end.expected;
    }
    warn(series, column, outliers, count, replace, context);
    if (view.target)
        warn(series, column, outliers, find_outliers(outliers, &view, true), false, context);
    if (count > 0 && replace)
        out->series.columns[view.index].values = values;
    else
        free(values);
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
    const size_t total = columns->inputs + qk_columns_targets(columns);
    column_view view = {.missing = &columns->missing,
                        .series = series,
                        .inputs = found,
                        .input_count = columns->inputs};
    view.season_count = qk_series_seasons(view.seasons, series);
    for (size_t i = 0; status == QUARK_OK && i < total; i++) {
        /* An input that is a target has its turn as that. */
        bool again = false;
        for (size_t later = qk_max(i + 1, columns->inputs); later < total; later++)
            again |= found[later] == found[i];
        view.index = found[i];
        view.target = i >= columns->inputs;
        if (found[i] != SIZE_MAX && !again)
            status = screen_column(out, view, held_out, replace, context, error);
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
