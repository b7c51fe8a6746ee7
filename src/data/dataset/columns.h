/* Building a qk_columns. After a failure it must still be freed. */
#ifndef QK_DATASET_COLUMNS_H
#define QK_DATASET_COLUMNS_H

#include "data/dataset/windows.h"

/* Unnamed inputs with offset 0 and scale 1. `target` may be NULL. */
bool qk_columns_allocate(qk_columns *out, size_t inputs, const char *target, size_t horizon);
/* Names an input, and notes whether it is the target. */
bool qk_columns_name(qk_columns *columns, size_t input, const char *name);

/* The column of that name, with or without quotes, or of that number from 1; else SIZE_MAX. */
size_t qk_column_find(const quark_series *series, const char *word, size_t length);
/* qk_columns_choose for a data set: the channels that `inputs` lists, or all, and the labels. */
quark_status qk_columns_choose_channels(qk_columns *out, const quark_series *series,
                                        const char *target, const char *inputs, quark_error *error);

#endif
