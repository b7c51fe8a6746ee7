#include "learn/forecast/history.h"

#include <math.h>

#include "base/memory.h"
#include "data/dataset/markers.h"

/* To bound the time, only the latest rows count: these, or so many of the longest season. */
enum { USUAL_ROWS = 3000, CYCLES = 3 };

static qk_seasons calendar_seasons(const quark_series *series, size_t rows)
{
    double lengths[QK_MAX_SEASONS];
    qk_seasons seasons = {0};
    const size_t count = qk_series_seasons(lengths, series);
    for (size_t s = 0; s < count && seasons.count < QK_MOST_SEASONS; s++)
        if (lengths[s] >= 2 && lengths[s] <= QK_LONGEST_SEASON && 1.5 * lengths[s] < (double)rows)
            qk_seasons_add(&seasons, lengths[s]);
    return seasons;
}

/* The rates are the fastest over the last half, quarter and eighth of the rows. */
static void measure_range(qk_history *history, const double *values, size_t rows,
                          const qk_markers *missing)
{
    enum { SPANS = 3 };
    double earlier[SPANS][2] = {{NAN, NAN}, {NAN, NAN}, {NAN, NAN}};
    for (size_t row = 0; row < rows; row++) {
        for (size_t s = 0; s < SPANS; s++)
            if (rows - row == rows >> (s + 1)) {
                earlier[s][0] = history->least;
                earlier[s][1] = history->most;
            }
        const double value = qk_unless_marked(values[row], missing);
        history->at_most = value > history->most ? 0 : history->at_most;
        history->least = fmin(history->least, value);
        history->most = fmax(history->most, value);
        history->at_most += value == history->most;
    }
    for (size_t s = 0; s < SPANS; s++) {
        const double span = (double)(rows >> (s + 1));
        history->fall = fmax(history->fall, (earlier[s][0] - history->least) / span);
        history->rise = fmax(history->rise, (history->most - earlier[s][1]) / span);
    }
}

/* Joins the ends of each gap by a straight line, after taking out `pattern`. */
static void interpolate(qk_history *history, const double *pattern)
{
    const double *values = history->values;
    for (size_t row = 0, before = 0, after = 0; row < history->count; row++) {
        if (!isnan(values[row])) {
            history->filled[before = row] = values[row];
            continue;
        }
        while (after < history->count && (after < row || isnan(values[after])))
            after++;
        double value = values[before] - pattern[before];
        if (after < history->count)
            value += (values[after] - pattern[after] - value) * (double)(row - before) /
                     (double)(after - before);
        history->filled[row] = fmin(fmax(value + pattern[row], history->least), history->most);
    }
}

static quark_status fill(qk_history *history, const qk_seasons *seasons, bool detect,
                         quark_error *error)
{
    double *pattern = qk_alloc(history->count, sizeof *pattern);
    if (!pattern)
        return qk_no_memory(error);
    interpolate(history, pattern);
    history->seasons = *seasons;
    quark_status status = detect ? qk_seasons_detect(&history->seasons, history->filled,
                                                     history->count, seasons, error)
                                 : QUARK_OK;
    if (status == QUARK_OK)
        status = qk_seasons_pattern(pattern, history->filled, history->count, 0, &history->seasons,
                                    error);
    if (status == QUARK_OK)
        interpolate(history, pattern);
    free(pattern);
    return status;
}

quark_status qk_history_read(qk_history *out, const qk_screened *screened, size_t column,
                             size_t rows, const qk_markers *missing, const qk_seasons *given,
                             quark_error *error)
{
    *out = (qk_history){.first = rows, .least = NAN, .most = NAN};
    if (column == SIZE_MAX)
        return QUARK_OK;
    const double *values = screened->series.columns[column].values;
    const double *original = screened->original->columns[column].values;
    const qk_seasons seasons = given ? *given : calendar_seasons(screened->original, rows);
    const double longest = seasons.count ? seasons.lengths[seasons.count - 1] : 0;
    measure_range(out, values, rows, missing);
    out->first = rows - qk_min(rows, qk_max(USUAL_ROWS, (size_t)(CYCLES * longest)));
    while (out->first < rows && isnan(qk_unless_marked(values[out->first], missing)))
        out->first++;
    out->count = rows - out->first;
    if (!(out->values = qk_alloc(out->count, 2 * sizeof *out->values)))
        return qk_no_memory(error);
    out->filled = out->values + out->count;
    for (size_t row = out->first; row < rows; row++) {
        const bool outlier = row > out->first && values[row] != original[row];
        out->values[row - out->first] = outlier ? NAN : qk_unless_marked(values[row], missing);
    }
    return fill(out, &seasons, !given, error);
}

void qk_history_free(qk_history *history)
{
    free(history->values);
    *history = (qk_history){0};
}
