/* How much of many functions of the past inputs a linear readout of some features recovers. */
#ifndef QK_CAPACITY_TARGETS_H
#define QK_CAPACITY_TARGETS_H

#include "data/dataset/windows.h"

enum { QK_MOST_DEGREE = 24, QK_MOST_VARIABLES = 1024 };

/* A variable is an input at a delay: number delay * inputs + input. */
typedef struct {
    size_t rows, inputs, variables;
    size_t rank;      /* the independent features */
    float *basis;     /* rank x rows: orthonormal, and with no mean */
    float *leverages; /* of each row: the share of its own value in the readout's */
    float *past;      /* variables x rows */
    size_t *shuffled; /* the rows in a random order, twice over */
} qk_readable;

/* `features` has `width` for each window, whose values lie in [-1, 1]. Free it after a failure
 * too. */
quark_status qk_readable_open(qk_readable *out, const double *features, size_t width,
                              const qk_windows *windows, quark_error *error);
void qk_readable_free(qk_readable *readable);

/* The product, over the variables that it lists, of the Legendre polynomial whose degree is the
 * number of times that one is listed. Equal variables stand together. */
typedef struct {
    uint16_t variables[QK_MOST_DEGREE];
    uint16_t degree;
    uint16_t shuffled; /* unless 0, which order its rows are put in, to make any capacity false */
} qk_polynomial;

/* out[i]: 1 - NMSE of the best linear readout for target i, less what chance gives on average. */
quark_status qk_target_capacities(double *out, const qk_polynomial *targets, size_t count,
                                  const qk_readable *readable, const quark_context *context,
                                  quark_error *error);

#endif
