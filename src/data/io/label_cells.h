/* The cells of a table that is read as labelled sequences. */
#ifndef QK_IO_LABEL_CELLS_H
#define QK_IO_LABEL_CELLS_H

#include "data/io/sequence_readers.h"

/* Gives a column its cells as they are spelt, whatever they were read as. */
quark_status qk_column_keep_spelling(quark_series *series, qk_sheet *sheet, size_t index,
                                     quark_error *error);
/* "" if it is missing. "None" and "null" are too often classes to count as that. */
const char *qk_column_label(const qk_column *column, size_t row);
bool qk_column_holds_numbers(const qk_column *column);
/* In a data set nothing stands between the values, so a cell that is no number is a mistake. */
quark_status qk_column_check_cells(const qk_column *column, quark_error *error);
quark_status qk_sequences_take_labels(quark_series *series, const char *name, qk_strings *labels,
                                      quark_error *error);

#endif
