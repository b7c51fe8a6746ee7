/* The stages that make a series of a sheet. */
#ifndef QK_CSV_SHAPE_H
#define QK_CSV_SHAPE_H

#include "data/csv/sheet.h"

/* Takes the sample, picks the delimiter, and finds the shape and the header that go with it. */
quark_status qk_dialect_find(qk_sheet *sheet, quark_series *series, quark_error *error);
/* Finds the columns and the first row, for the sheet's delimiter. */
quark_status qk_shape_find(qk_sheet *sheet, quark_error *error);
/* What a column mostly holds, from how many cells of a sample hold each kind. */
qk_csv_cell_type qk_usual_kind(const uint8_t votes[QK_CELL_KINDS]);
/* Picks the line of names among those before the data. */
void qk_header_find(qk_sheet *sheet);
/* Gives the series its columns and their names. */
quark_status qk_header_read(quark_series *series, qk_sheet *sheet, quark_error *error);
/* Fills the columns. */
quark_status qk_rows_read(quark_series *series, qk_sheet *sheet, const quark_context *context,
                          quark_error *error);

#endif
