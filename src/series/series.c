#include "series/series.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "series/names.h"
#include "series/windows.h"

quark_series *qk_series_new(const char *source, size_t count)
{
    quark_series *series = qk_alloc(1, sizeof *series);
    if (!series)
        return NULL;
    series->source = strdup(source);
    series->columns = qk_alloc(count, sizeof *series->columns);
    if (!series->source || !series->columns) {
        quark_series_free(series);
        return NULL;
    }
    qk_utf8_tame(series->source, false);
    series->count = count;
    return series;
}

void quark_series_free(quark_series *series)
{
    if (!series)
        return;
    for (size_t c = 0; c < series->count; c++) {
        free(series->columns[c].name);
        free(series->columns[c].values);
    }
    free(series->columns);
    free(series->source);
    free(series);
}

size_t qk_series_rows(const quark_series *series)
{
    return series->rows;
}

const char *qk_role_name(qk_role role)
{
    static const char *const names[] = {"number", "label", "time", "counter", "text", "empty"};
    return names[role];
}

static void measure(qk_column *column, size_t rows)
{
    double least = INFINITY;
    double most = -INFINITY;
    size_t missing = 0;
    for (size_t row = 0; row < rows; row++) {
        const double value = column->values[row];
        if (!isfinite(value)) {
            column->values[row] = NAN;
            missing++;
            continue;
        }
        least = value < least ? value : least;
        most = value > most ? value : most;
    }
    column->least = least;
    column->most = most;
    column->missing = missing;
    if (missing == rows) {
        free(column->values);
        column->values = NULL;
        column->role = QK_ROLE_EMPTY;
    }
}

static void mark_generated_labels(quark_series *series)
{
    static const char *const labels[] = {"last", "next", "exp", "volterra"};
    if (series->count <= QK_COUNT(labels))
        return;
    qk_column *tail = series->columns + series->count - QK_COUNT(labels);
    for (size_t i = 0; i < QK_COUNT(labels); i++)
        if (!tail[i].values || strcmp(tail[i].name, labels[i]) != 0)
            return;
    for (size_t i = 0; i < QK_COUNT(labels); i++)
        tail[i].role = QK_ROLE_LABEL;
}

quark_status qk_series_settle(quark_series *series, quark_error *error)
{
    for (size_t c = 0; c < series->count; c++) {
        qk_column *column = &series->columns[c];
        if (column->name)
            qk_utf8_tame(column->name, false);
        if (column->values)
            measure(column, series->rows);
    }
    const quark_status status = qk_names_make_unique(series, error);
    if (status == QUARK_OK)
        mark_generated_labels(series);
    return status;
}

static bool copy_columns(quark_series *series, const double *values, const char *const *names)
{
    for (size_t c = 0; c < series->count; c++) {
        qk_column *column = &series->columns[c];
        column->name = strdup(names && names[c] ? names[c] : "");
        column->values = qk_alloc(series->rows, sizeof *column->values);
        if (!column->name || !column->values)
            return false;
        for (size_t row = 0; row < series->rows; row++)
            column->values[row] = values[row * series->count + c];
    }
    return true;
}

quark_status quark_series_create(quark_series **out, const double *values, size_t rows,
                                 size_t columns, const char *const *names, quark_error *error)
{
    *out = NULL;
    if (!values || rows == 0 || columns == 0 || columns > QK_MAX_COLUMNS)
        return qk_bad_input(error, "a series needs values in at least one row and 1 to %d columns",
                            QK_MAX_COLUMNS);
    quark_series *series = qk_series_new("the series", columns);
    if (!series)
        return qk_no_memory(error);
    series->rows = rows;
    series->named = names != NULL;
    const quark_status status =
        copy_columns(series, values, names) ? qk_series_settle(series, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        *out = series;
    else
        quark_series_free(series);
    return status;
}
