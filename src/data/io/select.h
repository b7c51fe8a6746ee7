/* Files that hold several series: keeping one, or refusing to take them as one. */
#ifndef QK_IO_SELECT_H
#define QK_IO_SELECT_H

#include "data/dataset/series.h"

/* Whether `select`, which may be NULL, asks for the rows as they stand. */
bool qk_select_is_all(const char *select);
/* Keeps what meets every condition of "COLUMN=VALUE,COLUMN=VALUE". A lone VALUE is looked for in
 * the columns of text. Under a header of several lines, a value may also name columns. */
quark_status qk_select_apply(quark_series *series, const char *select, bool optional,
                             quark_error *error);
/* Where each row is a series: refuses unless one is left, and lists the choices. */
quark_status qk_select_require_one_row(const quark_series *series, const char *layout,
                                       quark_error *error);
/* Where each row is a time: refuses a file of several series, and lists the choices. It follows
 * qk_timeline_build. */
quark_status qk_select_require_one_series(const quark_series *series, quark_error *error);
/* If time runs along the header, makes a series of the one row that is left. */
quark_status qk_select_transpose(quark_series *series, bool selected, quark_error *error);

#endif
