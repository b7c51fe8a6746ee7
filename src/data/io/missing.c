#include "data/io/missing.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/system.h"
#include "data/csv/cell.h"

/* Beside decimal commas, "-200,0" is one marker; read as two it would erase every zero. */
static bool is_one_decimal(double *out, const quark_series *series, const char *markers)
{
    const qk_field whole = {.text = markers, .length = strlen(markers)};
    bool decimal_commas = false;
    for (size_t c = 0; c < series->count; c++)
        decimal_commas |= series->columns[c].decimal_comma;
    qk_mark mark;
    return decimal_commas && qk_csv_cell_number(out, &mark, &whole, true) &&
           mark == QK_MARK_COMMA && !strchr(markers, '.') &&
           strlen(qk_strchrnul(markers, ',')) <= 3;
}

static quark_status collect_numbers(quark_series *series, const char *markers, quark_error *error)
{
    qk_markers *numbers = &series->missing;
    if (is_one_decimal(&numbers->values[0], series, markers)) {
        qk_series_warn(
            series, "--missing %s was read as one number; for two, write a space after the comma",
            markers);
        numbers->count = 1;
        return QUARK_OK;
    }
    for (const char *end; *markers; markers = *end ? end + 1 : end) {
        markers += strspn(markers, " ");
        end = qk_strchrnul(markers, ',');
        const qk_field field = {.text = markers, .length = (size_t)(end - markers)};
        double value;
        qk_mark mark;
        if (!qk_csv_cell_number(&value, &mark, &field, false))
            continue;
        if (numbers->count == QK_MAX_MARKERS)
            return qk_over_limit(
                error, "--missing lists more than %d numbers; keep those that the file uses",
                QK_MAX_MARKERS);
        numbers->values[numbers->count++] = value;
    }
    return QUARK_OK;
}

quark_status qk_missing_apply(quark_series *series, const char *markers, quark_error *error)
{
    const quark_status status = markers ? collect_numbers(series, markers, error) : QUARK_OK;
    for (size_t c = 0; c < series->count && series->missing.count > 0; c++) {
        double *values = series->columns[c].values;
        for (size_t row = 0; values && row < series->rows; row++)
            values[row] = qk_unless_marked(values[row], &series->missing);
    }
    return status;
}

/* -9, 999, -99.99 and the like, or a fill value of NetCDF's or of a 16-bit logger's. */
static bool is_customary(double value)
{
    char text[QK_NUMBER_SIZE];
    qk_format(text, sizeof text, "%.7g", fabs(value));
    const size_t length = strlen(text);
    const bool nines = strspn(text, "9.") == length && length >= (value < 0 ? 1 : 2);
    const bool repeated = length >= 3 && strspn(text, text[0] == '7' ? "7." : "8.") == length;
    return nines || repeated || value == -0.99 || fabs(value) >= 1e20 || value == -32768 ||
           value == 32767 || value == 65535;
}

/* How often the column's extreme `value` occurs, if it stands well apart from the rest; else 0. */
static size_t count_sentinel(const qk_column *column, size_t rows, double value)
{
    const bool customary = is_customary(value);
    if (!customary && (value > 0 || value != floor(value)))
        return 0;
    size_t count = 0;
    double least = INFINITY;
    double most = -INFINITY;
    for (size_t row = 0; row < rows; row++) {
        const double other = column->values[row];
        count += other == value;
        least = other != value && other < least ? other : least;
        most = other != value && other > most ? other : most;
    }
    const double range = most - least;
    const double gap = fmax(least - value, value - most);
    const bool only_negative = value < 0 && least >= 0;
    if (!(range > 0))
        return 0;
    if (customary)
        return only_negative || gap > range / 2 ? count : 0;
    /* -1, 0 and 1 are a signal, and -2 among 0 to 5 is the end of a scale. */
    const bool whole = least == floor(least) && most == floor(most);
    const bool apart = only_negative && (gap > 9 || !whole || (value == -1 && most > 2));
    return count >= 3 && (gap > 2 * range || apart) ? count : 0;
}

typedef struct {
    double value;
    size_t cells;
    size_t columns;
    const char *first_column;
} sentinel;

static void report_sentinels(quark_series *series)
{
    sentinel found[4] = {0};
    for (size_t i = 0; i < 2 * series->count; i++) {
        const qk_column *column = &series->columns[i / 2];
        const double value = i % 2 ? column->most : column->least;
        const size_t cells = column->role == QK_ROLE_NUMBER && !column->boolean
                                 ? count_sentinel(column, series->rows, value)
                                 : 0;
        sentinel *slot = found;
        while (slot < found + QK_COUNT(found) && slot->cells > 0 && slot->value != value)
            slot++;
        if (cells > 0 && slot < found + QK_COUNT(found))
            *slot = (sentinel){value, slot->cells + cells, slot->columns + 1,
                               slot->cells ? slot->first_column : column->name};
    }
    for (const sentinel *slot = found; slot < found + QK_COUNT(found) && slot->cells > 0; slot++) {
        char value[QK_NUMBER_SIZE];
        qk_number_format(value, slot->value);
        qk_series_warn(
            series,
            "%s stands apart in \"%s\"%s (%zu cell%s); if it marks a missing value, give "
            "--missing %s",
            value, slot->first_column, slot->columns > 1 ? " and elsewhere" : "", slot->cells,
            qk_plural(slot->cells), value);
    }
}

static void report_invalid(quark_series *series, const qk_column *column)
{
    char cells[QK_SHOWN_INVALID * 64] = "";
    for (size_t i = 0; i < qk_min(column->invalid_count, QK_SHOWN_INVALID); i++)
        qk_format(cells + strlen(cells), sizeof cells - strlen(cells), "%s\"%s\" on %s %zu",
                  i ? ", " : "", column->invalid[i].text, qk_series_line_word(series),
                  column->invalid[i].line);
    const bool one = column->invalid_count == 1;
    qk_series_warn(series, "%zu cell%s of \"%.200s\" %s no %s, and count%s as missing: %s%s",
                   column->invalid_count, qk_plural(column->invalid_count), column->name,
                   one ? "holds" : "hold", column->values ? "number" : "time", one ? "s" : "",
                   cells, column->invalid_count > QK_SHOWN_INVALID ? ", ..." : "");
}

void qk_missing_report(quark_series *series)
{
    enum { MOST_REPORTS = 10 };
    size_t columns = 0;
    for (size_t c = 0; c < series->count; c++) {
        const qk_column *column = &series->columns[c];
        if (column->invalid_count > 0 && column->role != QK_ROLE_TEXT && columns++ < MOST_REPORTS)
            report_invalid(series, column);
    }
    if (columns > MOST_REPORTS)
        qk_series_warn(series, "%zu more columns have such cells; quark inspect counts them",
                       columns - MOST_REPORTS);
    report_sentinels(series);
}
