#include "base/table.h"

#include <string.h>

#include "base/memory.h"

quark_table *qk_table_create(size_t rows, size_t columns, const char *const *names)
{
    quark_table *table = qk_alloc(1, sizeof *table);
    if (!table)
        return NULL;
    table->rows = rows;
    table->columns = columns;
    table->values = qk_alloc(qk_product(rows, columns), sizeof(double));
    table->names = qk_alloc(columns, sizeof(char *));
    bool whole = table->values && table->names;
    for (size_t i = 0; whole && names && i < columns; i++)
        whole = qk_table_set_name(table, i, names[i]);
    if (whole)
        return table;
    quark_table_free(table);
    return NULL;
}

static bool replace(char **slot, const char *text)
{
    free(*slot);
    *slot = strdup(text);
    return *slot != NULL;
}

bool qk_table_set_name(quark_table *table, size_t column, const char *name)
{
    return replace(&table->names[column], name);
}

bool qk_table_set_time(quark_table *table, size_t row, const char *time)
{
    if (!table->times)
        table->times = qk_alloc(table->rows, sizeof(char *));
    return table->times && replace(&table->times[row], time);
}

size_t quark_table_rows(const quark_table *table)
{
    return table ? table->rows : 0;
}

size_t quark_table_columns(const quark_table *table)
{
    return table ? table->columns : 0;
}

const char *quark_table_name(const quark_table *table, size_t column)
{
    return table && column < table->columns ? table->names[column] : NULL;
}

size_t quark_table_find(const quark_table *table, const char *name)
{
    for (size_t i = 0; table && name && i < table->columns; i++)
        if (table->names[i] && strcmp(table->names[i], name) == 0)
            return i;
    return SIZE_MAX;
}

const double *quark_table_values(const quark_table *table)
{
    return table ? table->values : NULL;
}

const char *quark_table_time(const quark_table *table, size_t row)
{
    return table && table->times && row < table->rows ? table->times[row] : NULL;
}

const char *quark_table_text(const quark_table *table, size_t row, size_t column)
{
    if (!table || row >= table->rows || column < table->text_from || column >= table->text_to)
        return NULL;
    const double place = table->values[row * table->columns + column];
    return place >= 0 && place < (double)table->texts.count ? table->texts.items[(size_t)place]
                                                            : NULL;
}

const quark_summary *quark_table_summary(const quark_table *table)
{
    return table ? table->summary : NULL;
}

static void free_strings(char **strings, size_t count)
{
    for (size_t i = 0; strings && i < count; i++)
        free(strings[i]);
    free(strings);
}

void quark_table_free(quark_table *table)
{
    if (!table)
        return;
    free_strings(table->names, table->columns);
    free_strings(table->times, table->rows);
    qk_strings_free(&table->texts);
    quark_summary_free(table->summary);
    free(table->values);
    free(table);
}
