#include "data/csv/decimal.h"

/* A writer that drops trailing zeros would have left a shorter fraction among so many. */
enum { CONVINCING_COUNT = 50 };

static size_t doubtful_cells(const qk_decimal_evidence *column)
{
    return column->marks[QK_MARK_DOUBTFUL_POINT] + column->marks[QK_MARK_DOUBTFUL_COMMA];
}

static void warn_of_reading(quark_series *series, const qk_column *column,
                            const qk_decimal_evidence *seen, bool thousands)
{
    qk_series_warn(
        series, "line %zu: \"%s\" in \"%s\" was read as %s; if that is wrong, give --decimal %s",
        seen->first_doubtful.line, seen->first_doubtful.text, column->name,
        thousands ? "thousands" : "a decimal", column->decimal_comma ? "point" : "comma");
}

/* Where nothing in the file shows the decimal mark. If every cell of a column is doubtful, the
 * readings differ only by a factor; among whole numbers, they give different series. */
static quark_status presume(quark_series *series, qk_column *column,
                            const qk_decimal_evidence *seen, quark_error *error)
{
    const char delimiter = series->origin.delimiter;
    const bool commas = seen->marks[QK_MARK_DOUBTFUL_COMMA] > 0;
    const bool both = commas && seen->marks[QK_MARK_DOUBTFUL_POINT] > 0;
    const bool thousands = commas && seen->hundreds > 0 && doubtful_cells(seen) >= CONVINCING_COUNT;
    const bool clear = !both && (delimiter == ',' || thousands ||
                                 (seen->hundreds == 0 && (delimiter == ';' || !commas)));
    const qk_invalid_cell *cell = &seen->first_doubtful;
    if (!clear)
        return qk_bad_input(error,
                            "line %zu: \"%s\" in \"%s\" could be a decimal or thousands; say which "
                            "mark is decimal with --decimal point or --decimal comma",
                            cell->line, cell->text, column->name);
    column->decimal_comma = commas && delimiter == ';' && !thousands;
    if (commas || delimiter == ';')
        warn_of_reading(series, column, seen, commas && !column->decimal_comma);
    return QUARK_OK;
}

static void warn_of_mixture(quark_series *series, const qk_column *column,
                            const qk_decimal_evidence *seen)
{
    const size_t points = seen->marks[QK_MARK_POINT];
    const size_t commas = seen->marks[QK_MARK_COMMA];
    if (points > 0 && commas > 0)
        qk_series_warn(
            series,
            "\"%s\" has %zu decimal point%s and %zu decimal comma%s; both were read as decimals",
            column->name, points, qk_plural(points), commas, qk_plural(commas));
    /* One mistyped cell must not silently make thousands of all the others. */
    const size_t grouped =
        seen->marks[column->decimal_comma ? QK_MARK_DOUBTFUL_POINT : QK_MARK_DOUBTFUL_COMMA];
    if (points + commas > 0 && grouped > 10 * (points + commas))
        warn_of_reading(series, column, seen, true);
}

quark_status qk_decimal_settle(bool *changed, quark_series *series,
                               const qk_decimal_evidence *evidence, quark_error *error)
{
    bool any_point = false;
    bool any_comma = false;
    for (size_t c = 0; c < series->count; c++)
        if (series->columns[c].role == QK_ROLE_NUMBER) {
            any_point |= evidence[c].marks[QK_MARK_POINT] > evidence[c].marks[QK_MARK_COMMA];
            any_comma |= evidence[c].marks[QK_MARK_COMMA] > evidence[c].marks[QK_MARK_POINT];
        }
    *changed = false;
    for (size_t c = 0; c < series->count; c++) {
        qk_column *column = &series->columns[c];
        const size_t points = evidence[c].marks[QK_MARK_POINT];
        const size_t commas = evidence[c].marks[QK_MARK_COMMA];
        const bool doubtful = doubtful_cells(&evidence[c]) > 0;
        if (column->role != QK_ROLE_NUMBER)
            continue;
        if (points != commas || !doubtful) {
            column->decimal_comma = commas > points;
        } else if (any_point != any_comma) {
            column->decimal_comma = any_comma;
        } else {
            const quark_status status = presume(series, column, &evidence[c], error);
            if (status != QUARK_OK)
                return status;
        }
        warn_of_mixture(series, column, &evidence[c]);
        *changed |= doubtful && column->decimal_comma;
    }
    return QUARK_OK;
}
