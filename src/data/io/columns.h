/* Typed columns, as a data frame or an ARFF file has them. */
#ifndef QK_IO_COLUMNS_H
#define QK_IO_COLUMNS_H

#include "data/dataset/series.h"

/* Copies them into a series that has its number of rows, and perhaps their places. */
quark_status qk_columns_read(quark_series *series, const quark_column *columns, size_t count,
                             const quark_read_options *options, quark_error *error);

#endif
