/* Tables in which time runs along the header, and each row is a series. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/dataset/names.h"
#include "data/io/select.h"

enum { FEWEST_TIMES = 3 };

/* A stamp, or a year as in "2012", R's "X2012" and "2012 [YR2012]". */
static qk_stamp stamp_of(const qk_column *column)
{
    const char *name = column->name;
    qk_stamp stamp = {0};
    if (!column->named || column->role == QK_ROLE_TEXT ||
        (qk_stamp_parse(&stamp, name, strlen(name)) && stamp.form < QK_STAMP_MONTH))
        return stamp;
    name += strspn(name, "XYRFxyr_");
    const long year =
        strspn(name, "0123456789") == 4 && strchr(" *", name[4]) ? strtol(name, NULL, 10) : 0;
    const bool alone = year >= 1600 && year <= 2100 && (!name[4] || !name[5] || name[5] == '[');
    return (qk_stamp){.form = alone ? QK_STAMP_PERIOD : QK_STAMP_NONE, .parts = {(int16_t)year}};
}

/* Months down the side, under years, are times in their own right. */
static bool tells_time(const qk_column *column, size_t rows)
{
    for (size_t row = 1; column->stamps && row < rows; row++)
        if (column->stamps[row].clock != column->stamps[0].clock ||
            memcmp(column->stamps[row].parts, column->stamps[0].parts,
                   sizeof column->stamps->parts) != 0)
            return true;
    return column->least < column->most && column->values &&
           qk_word_in("t|time|date|year|quarter|month|week|day|doy|hour|step", column->name,
                      strlen(column->name));
}

/* Takes the values of the chosen columns, whose names are times if `dated`. */
static quark_status turn(quark_series *series, const size_t *chosen, size_t count, bool dated,
                         quark_error *error)
{
    qk_column *columns = qk_alloc(2, sizeof *columns);
    qk_row_origin *places = qk_alloc(count, sizeof *places);
    qk_column time = {.name = strdup("time"),
                      .named = true,
                      .role = QK_ROLE_TIME,
                      .stamps = qk_alloc(count, sizeof *time.stamps)};
    qk_column data = {
        .name = strdup("value"), .named = true, .values = qk_alloc(count, sizeof *data.values)};
    const bool sound = columns && places && time.name && time.stamps && data.name && data.values;
    for (size_t i = 0; sound && i < count; i++) {
        const qk_column *column = &series->columns[chosen[i]];
        time.stamps[i] = stamp_of(column);
        data.values[i] = column->values ? column->values[0] : NAN;
        data.decimal_comma |= column->decimal_comma;
        if (column->invalid_count > 0 && data.invalid_count++ < QK_SHOWN_INVALID)
            data.invalid[data.invalid_count - 1] = column->invalid[0];
        places[i].line = (uint32_t)qk_series_line(series, 0);
    }
    if (!sound || !dated)
        qk_column_free(&time);
    if (!sound) {
        qk_column_free(&data);
        free(columns);
        free(places);
        return qk_no_memory(error);
    }
    for (size_t c = 0; c < series->count; c++)
        qk_column_free(&series->columns[c]);
    free(series->columns);
    free(series->places);
    columns[0] = time;
    columns[dated] = data;
    series->columns = columns;
    series->count = 1U + dated;
    series->places = places;
    series->rows = count;
    qk_series_settle(series);
    return QUARK_OK;
}

quark_status qk_select_transpose(quark_series *series, bool selected, quark_error *error)
{
    size_t *chosen = qk_alloc(series->count, sizeof *chosen);
    if (!chosen)
        return qk_no_memory(error);
    size_t count = 0, others = 0, last_text = 0;
    bool timed = false;
    for (size_t c = 0; c < series->count; c++) {
        const qk_column *column = &series->columns[c];
        const bool dated = stamp_of(column).form != QK_STAMP_NONE;
        chosen[count] = c;
        count += dated;
        others += !dated && column->values;
        timed |= !dated && tells_time(column, series->rows);
        last_text = column->role == QK_ROLE_TEXT ? c : last_text;
    }
    const bool dated = count >= FEWEST_TIMES && count > others && !timed;
    /* One row alone can only be meant as a series, even under names such as V1 and V2. */
    if (!dated) {
        count = 0;
        for (size_t c = last_text + 1; selected && series->rows == 1 && c < series->count; c++)
            if (series->columns[c].values || count > 0)
                chosen[count++] = c;
        while (count > 0 && !series->columns[chosen[count - 1]].values)
            count--;
    }
    quark_status status = QUARK_OK;
    if (dated) {
        /* The times' columns are no candidates for telling the rows apart. */
        quark_series labels = *series;
        labels.count = qk_max(chosen[0], last_text + 1);
        status =
            qk_select_require_one_row(&labels, ", with time running across the columns", error);
    }
    if (status == QUARK_OK && count >= (dated ? FEWEST_TIMES : 2 * FEWEST_TIMES))
        status = turn(series, chosen, count, dated, error);
    free(chosen);
    return status;
}
