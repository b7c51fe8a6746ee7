/* Making a series from an array of numbers, and freeing one with all its parts. */
#include <string.h>

#include "base/memory.h"
#include "data/dataset/names.h"
#include "data/dataset/sequences.h"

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
    if (!qk_begin_call(out, NULL, error, values))
        return QUARK_ERROR_INPUT;
    if (rows == 0 || columns == 0)
        return qk_bad_input(error, "a series needs values in at least one row and one column");
    quark_status status = qk_series_check_size(rows, columns, error);
    if (status != QUARK_OK)
        return status;
    quark_series *series = qk_series_new("the series");
    if (!series)
        return qk_no_memory(error);
    series->rows = rows;
    status = qk_series_widen(series, columns, error);
    if (status == QUARK_OK && !copy_columns(series, values, names))
        status = qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_names_make_unique(series, error);
    if (status != QUARK_OK) {
        quark_series_free(series);
        return status;
    }
    qk_series_settle(series);
    *out = series;
    return QUARK_OK;
}

void quark_series_free(quark_series *series)
{
    if (!series)
        return;
    for (size_t c = 0; c < series->count; c++)
        qk_column_free(&series->columns[c]);
    free(series->places);
    qk_schedule_free(&series->time.schedule);
    free(series->columns);
    qk_sequences_free(series->sequences);
    free(series->time.instants);
    qk_buffer_free(&series->warnings);
    free(series->source);
    free(series);
}
