/* The cells of a table that is read as labelled sequences. */
#ifndef QK_IO_LABEL_CELLS_H
#define QK_IO_LABEL_CELLS_H

#include "base/number.h"
#include "data/io/sequence_readers.h"

/* Gives a column its cells as they are spelt, whatever they were read as. */
quark_status qk_column_keep_spelling(quark_series *series, qk_sheet *sheet, size_t index,
                                     quark_error *error);
/* "" if it is missing. "None" and "null" are too often classes to count as that. */
const char *qk_column_label(const qk_column *column, size_t row);
/* The same, with a decimal point in a number. `number` may come to hold it. */
const char *qk_column_plain_label(char number[QK_NUMBER_SIZE], const qk_column *column, size_t row);
bool qk_column_names_labels(const qk_column *column);
/* The columns that a list such as "a,b" names; none unless every name is that of a column. */
size_t qk_columns_listed(size_t out[QK_MAX_OUTPUTS], const quark_series *series, const char *list);
bool qk_column_holds_numbers(const qk_column *column);
/* In a data set nothing stands between the values, so a cell that is no number is a mistake. */
quark_status qk_column_check_cells(const quark_series *series, const qk_column *column,
                                   quark_error *error);
quark_status qk_sequences_take_labels(quark_series *series, const char *name, qk_strings *labels,
                                      quark_error *error);

#endif
