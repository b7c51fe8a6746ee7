/* Files of labelled sequences. Messages leave the path to the caller. */
#ifndef QK_IO_SEQUENCE_READERS_H
#define QK_IO_SEQUENCE_READERS_H

#include "data/csv/sheet.h"
#include "data/dataset/sequences.h"
#include <string.h>

/* Whether a text is in the .ts format of aeon and sktime. */
bool qk_is_ts(const char *text);
quark_status qk_ts_read(quark_series *series, const char *text, const quark_read_options *options,
                        const quark_context *context, quark_error *error);

/* Makes a data set of a table that has just been read, if it is one: a long table with an id
 * column, or one with a label and a whole sequence in each row. Any other is left as it is.
 * The sheet has only its options if the cells came from no delimited text. */
quark_status qk_table_to_sequences(quark_series *series, qk_sheet *sheet, quark_error *error);

/* The same for a table that has a sequence in each row. */
quark_status qk_rows_to_sequences(quark_series *series, qk_sheet *sheet, quark_error *error);
/* The longest run of columns whose names differ only in their digits, as t0, t1, t2 do. */
size_t qk_numbered_columns(const quark_series *series);

/* Weka's ARFF: a data set if it ends in a class, and else a table. It overwrites the text. */
bool qk_is_arff(const char *text);
quark_status qk_arff_read(quark_series *series, char *text, const quark_read_options *options,
                          const quark_context *context, quark_error *error);

/* The labels of a data set, from a .npy array or from a text with one on each line. */
quark_status qk_labels_read(quark_series *series, const quark_read_options *options,
                            const quark_context *context, quark_error *error);
quark_status qk_npy_read_labels(quark_series *series, const qk_buffer *bytes, quark_error *error);

/* A checked word runs on into the other choices. */
static inline bool qk_layout_is(const quark_read_options *options, const char *name)
{
    return options->layout && strncmp(options->layout, name, strlen(name)) == 0;
}
/* Unasked, it takes a column with an id's name, and a label that stays the same within each id. */
quark_status qk_long_table_to_sequences(quark_series *series, qk_sheet *sheet, quark_error *error);

#endif
