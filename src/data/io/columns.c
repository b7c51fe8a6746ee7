#include "data/io/columns.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "data/csv/store.h"
#include "data/dataset/names.h"
#include "data/time/calendar.h"

static qk_field field_of(const char *text)
{
    text = text ? text + strspn(text, " ") : "";
    qk_field field = {.text = text, .length = strlen(text)};
    while (field.length > 0 && text[field.length - 1] == ' ')
        field.length--;
    field.plain = qk_number_scan(&field.number, text, text + field.length) == text + field.length;
    return field;
}

static bool read_texts(qk_store *store, size_t index, const char *const *texts)
{
    const size_t rows = store->series->rows;
    uint8_t votes[QK_CELL_KINDS] = {0};
    for (size_t row = 0; row < rows; row += rows / QK_SAMPLE_LINES + 1) {
        const qk_field field = field_of(texts[row]);
        votes[qk_csv_cell_type_of(&field, store->markers)]++;
    }
    qk_column *column = &store->series->columns[index];
    bool sound = qk_usual_kind(votes) == QK_CELL_STAMP
                     ? (column->stamps = qk_alloc(rows, sizeof *column->stamps)) != NULL
                     : (column->values = qk_alloc(rows, sizeof *column->values)) &&
                           (column->texts = qk_alloc(rows, sizeof *column->texts));
    for (size_t row = 0; sound && row < rows; row++) {
        const qk_field field = field_of(texts[row]);
        sound = qk_store_cell(store, index, row, &field);
    }
    return sound;
}

/* Of no form outside the calendar. */
static qk_stamp stamp_of(qk_instant instant, bool zoned)
{
    if (!(fabs(instant.at) < 1e12 && fabs(instant.zone) <= QK_DAY))
        return (qk_stamp){0};
    const qk_date date = qk_date_of_day(qk_day_of(instant));
    return (qk_stamp){.form = qk_date_is_real(date) ? QK_STAMP_DATE : QK_STAMP_NONE,
                      .parts = {(int16_t)date.year, (int16_t)date.month, (int16_t)date.day},
                      .clock = qk_clock_of(instant),
                      .zone = (int16_t)lround(instant.zone / QK_MINUTE),
                      .zoned = zoned};
}

static bool read_column(qk_store *store, size_t index, const quark_column *from)
{
    const size_t rows = store->series->rows;
    qk_column *column = &store->series->columns[index];
    column->index = from->index;
    column->timed = from->type == QUARK_COLUMN_SPANS;
    if (!(column->name = strdup(from->name ? from->name : "")))
        return false;
    if (from->type == QUARK_COLUMN_TEXT)
        return read_texts(store, index, from->texts);
    if (from->type == QUARK_COLUMN_DATES) {
        column->stamps = qk_alloc(rows, sizeof *column->stamps);
        for (size_t row = 0; column->stamps && row < rows; row++)
            column->stamps[row] = stamp_of(
                (qk_instant){from->values[row], from->zones ? from->zones[row] : 0}, from->zones);
        return column->stamps != NULL;
    }
    store->evidence[index].marks[QK_MARK_NONE] = rows;
    for (size_t row = 0; row < rows; row++)
        if (isinf(from->values[row]))
            qk_column_note_invalid(column, "inf", 3, store->series->places[row].line);
    return (column->values = qk_copy(from->values, rows, sizeof *column->values)) != NULL;
}

quark_status qk_columns_read(quark_series *series, const quark_column *columns, size_t count,
                             const quark_read_options *options, quark_error *error)
{
    if (series->rows == 0 || count == 0)
        return qk_bad_input(error, "it is empty; give values in at least one row and one column");
    quark_status status = qk_series_check_size(series->rows, count, error);
    for (size_t c = 0; status == QUARK_OK && c < count; c++)
        if ((unsigned)columns[c].type > QUARK_COLUMN_SPANS ||
            (columns[c].type == QUARK_COLUMN_TEXT ? !columns[c].texts : !columns[c].values))
            return qk_bad_input(error, "column %zu lacks the cells of its type; set them", c + 1);
    if (status == QUARK_OK)
        status = qk_series_widen(series, count, error);
    if (status != QUARK_OK)
        return status;
    if (!series->places && (series->places = qk_alloc(series->rows, sizeof *series->places)))
        for (uint32_t row = 0; row < series->rows; row++)
            series->places[row] = (qk_row_origin){row + 1, row + 1};
    qk_store store = {series, .markers = options->missing,
                      .evidence = qk_alloc(count, sizeof *store.evidence)};
    bool sound = series->places && store.evidence;
    for (size_t c = 0; sound && c < count; c++) {
        series->columns[c].decimal_comma = options->decimal && options->decimal[0] == 'c';
        sound = read_column(&store, c, &columns[c]);
    }
    if (sound)
        qk_store_finish(&store);
    free(store.evidence);
    return sound ? qk_names_make_unique(series, error) : qk_no_memory(error);
}
