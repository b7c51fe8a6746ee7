#include "data/dataset/series.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"

quark_series *qk_series_new(const char *source)
{
    quark_series *series = qk_alloc(1, sizeof *series);
    char *copy = series ? strdup(source) : NULL;
    if (!copy) {
        free(series);
        return NULL;
    }
    qk_utf8_sanitize(copy, false);
    series->source = copy;
    return series;
}

quark_status qk_series_widen(quark_series *series, size_t count, quark_error *error)
{
    series->columns = qk_alloc(count, sizeof *series->columns);
    if (!series->columns)
        return qk_no_memory(error);
    series->count = count;
    return QUARK_OK;
}

quark_status qk_series_check_size(size_t rows, size_t columns, quark_error *error)
{
    enum { MAX_CELLS = 500000000 };
    if (columns > QK_MAX_COLUMNS)
        return qk_over_limit(error,
                             "there are more than %d columns; keep fewer, with a row for each time",
                             QK_MAX_COLUMNS);
    if (rows > QK_MAX_ROWS || rows * columns > MAX_CELLS)
        return qk_over_limit(error, "there are more than %d rows or %d cells; keep only a part",
                             QK_MAX_ROWS, MAX_CELLS);
    return qk_memory_check((double)(rows * columns) * sizeof(double), "the series",
                           "use fewer rows or columns", error);
}

void qk_column_free(qk_column *column)
{
    free(column->name);
    free(column->alias);
    free(column->values);
    free(column->stamps);
    free(column->texts);
    qk_buffer_free(&column->words);
    *column = (qk_column){0};
}

qk_invalid_cell qk_invalid_cell_at(const char *text, size_t length, size_t line)
{
    qk_invalid_cell cell = {.line = line};
    memcpy(cell.text, text, qk_min(length, sizeof cell.text - 1));
    qk_utf8_sanitize(cell.text, false);
    return cell;
}

void qk_column_note_invalid(qk_column *column, const char *text, size_t length, size_t line)
{
    if (column->invalid_count < QK_SHOWN_INVALID)
        column->invalid[column->invalid_count] = qk_invalid_cell_at(text, length, line);
    column->invalid_count++;
}

void qk_column_keep_invalid(qk_column *column, const quark_series *series)
{
    if (column->role == QK_ROLE_TEXT && column->texts) {
        const char *word = qk_column_word(column, 0);
        column->invalid[0] = qk_invalid_cell_at(word, strlen(word), qk_series_line(series, 0));
    }
    if (!column->values)
        return;
    /* Where only the first few are known, the others may be any of the missing cells. */
    if (column->invalid_count > QK_SHOWN_INVALID) {
        column->invalid_count = qk_min(column->invalid_count, column->missing);
        return;
    }
    size_t kept = 0;
    for (size_t i = 0; i < column->invalid_count; i++)
        for (size_t row = 0; row < series->rows; row++)
            if (qk_series_line(series, row) == column->invalid[i].line) {
                column->invalid[kept++] = column->invalid[i];
                break;
            }
    column->invalid_count = kept;
}

void qk_series_warn(quark_series *series, const char *format, ...)
{
    char text[QK_WARNING_SIZE];
    va_list arguments;
    va_start(arguments, format);
    qk_vformat(text, sizeof text, format, arguments);
    va_end(arguments);
    qk_buffer_plain(&series->warnings, text);
    qk_buffer_puts(&series->warnings, "\n");
}

size_t qk_series_line(const quark_series *series, size_t row)
{
    return series->places && row < series->rows ? series->places[row].line : 0;
}

const char *qk_series_line_word(const quark_series *series)
{
    return series->origin.format ? "line" : "row";
}

size_t qk_series_row_number(const quark_series *series, size_t row)
{
    return series->places && row < series->rows ? series->places[row].number : row + 1;
}

bool qk_series_is_absent(const quark_series *series, size_t row)
{
    return series->time.absent > 0 && row > 0 && row < series->rows &&
           series->places[row].number == series->places[row - 1].number;
}

void qk_column_set_word(qk_column *column, size_t row, const char *text, size_t length)
{
    qk_buffer *words = &column->words;
    if (words->length == 0)
        qk_buffer_append(words, "", 1);
    const char *previous = row > 0 ? qk_column_word(column, row - 1) : "";
    if (strncmp(previous, text, length) == 0 && !previous[length]) {
        column->texts[row] = row > 0 ? column->texts[row - 1] : 0;
        return;
    }
    column->texts[row] = (uint32_t)words->length;
    qk_buffer_append(words, text, length);
    qk_buffer_append(words, "", 1);
}

const char *qk_column_word(const qk_column *column, size_t row)
{
    return column->texts && !column->words.failed ? column->words.data + column->texts[row] : "";
}

/* Returns the new array in place of `items`, which may be NULL. `none` NULL stands for zeros. */
static void *gather(bool *sound, void *items, size_t size, const void *none, const size_t *rows,
                    size_t count)
{
    char *taken = items && *sound ? qk_alloc(count, size) : NULL;
    *sound = *sound && (taken || !items);
    if (!taken)
        return items;
    for (size_t i = 0; i < count; i++)
        if (rows[i] != SIZE_MAX || none)
            memcpy(taken + i * size, rows[i] == SIZE_MAX ? none : (char *)items + rows[i] * size,
                   size);
    free(items);
    return taken;
}

quark_status qk_series_take(quark_series *series, const size_t *rows, size_t count,
                            quark_error *error)
{
    const qk_instant none = {NAN, 0};
    bool sound = true;
    qk_timeline *time = &series->time;
    time->instants = gather(&sound, time->instants, sizeof none, &none, rows, count);
    series->places = gather(&sound, series->places, sizeof *series->places, NULL, rows, count);
    for (qk_column *column = series->columns; column < series->columns + series->count; column++) {
        column->values = gather(&sound, column->values, sizeof(double), &none.at, rows, count);
        column->stamps = gather(&sound, column->stamps, sizeof(qk_stamp), NULL, rows, count);
        column->texts = gather(&sound, column->texts, sizeof(uint32_t), NULL, rows, count);
    }
    if (!sound)
        return qk_no_memory(error);
    series->rows = count;
    qk_series_settle(series);
    return QUARK_OK;
}

quark_status qk_series_without_absent(quark_series **out, const quark_series *series,
                                      quark_error *error)
{
    quark_series *copy = *out = qk_series_new(series->source);
    size_t *rows = qk_alloc(series->rows, sizeof *rows);
    bool sound = copy && rows && qk_series_widen(copy, series->count, error) == QUARK_OK &&
                 (copy->places = qk_copy(series->places, series->rows, sizeof *copy->places));
    for (size_t c = 0; sound && c < series->count; c++) {
        const qk_column *from = &series->columns[c];
        qk_column *to = &copy->columns[c];
        *to = *from;
        to->texts = NULL;
        to->words = (qk_buffer){0};
        to->name = strdup(from->name);
        to->alias = from->alias ? strdup(from->alias) : NULL;
        to->values = from->values ? qk_copy(from->values, series->rows, sizeof(double)) : NULL;
        sound = to->name && !to->alias == !from->alias && !to->values == !from->values;
    }
    size_t count = 0;
    for (size_t row = 0; sound && row < series->rows; row++)
        if (!qk_series_is_absent(series, row))
            rows[count++] = row;
    if (sound)
        copy->missing = series->missing;
    const quark_status status =
        sound ? qk_series_take(copy, rows, count, error) : qk_no_memory(error);
    free(rows);
    return status;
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

void qk_series_settle(quark_series *series)
{
    for (size_t c = 0; c < series->count; c++)
        if (series->columns[c].values)
            measure(&series->columns[c], series->rows);
    mark_generated_labels(series);
}
