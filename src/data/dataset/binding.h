/* Finding the columns of a series that stand for a model's. */
#ifndef QK_DATASET_BINDING_H
#define QK_DATASET_BINDING_H

#include "data/dataset/series.h"
#include "data/dataset/windows.h"

typedef struct {
    size_t *inputs;
    size_t count;
    const double *target; /* NULL if the series lacks it */
} qk_binding;

/* By name or, where names are lacking, in order. Free `inputs` after a failure too. */
quark_status qk_columns_bind(qk_binding *bound, const quark_series *series,
                             const qk_columns *columns, bool labelled, const quark_context *context,
                             quark_error *error);
/* The column of numbers that one of the model's names stands for, or SIZE_MAX. */
size_t qk_columns_find_numbers(const quark_series *series, const qk_columns *columns,
                               const char *name);

#endif
