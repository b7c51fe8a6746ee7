/* A bank's Paulis after some number of steps, at any width, each from its light cone. */
#ifndef QK_LIGHT_CONE_CONES_H
#define QK_LIGHT_CONE_CONES_H

#include "data/dataset/windows.h"
#include "quantum/reservoir/reservoir.h"

enum { QK_MAX_CONE_QUBITS = 20 };

typedef struct qk_cones qk_cones;

/* Borrows the bank. Paulis whose cones are too large are left out. Free it even after a failure. */
quark_status qk_cones_create(qk_cones **out, const qk_bank *bank, size_t depth, quark_error *error);
/* Before the first read, if qk_cones_differentiate will be called. */
void qk_cones_keep_gradients(qk_cones *cones);
void qk_cones_free(qk_cones *cones);
/* The Paulis that are left out. */
size_t qk_cones_unreached(const qk_cones *cones);
/* The amplitudes that one window's gates touch, in all. */
double qk_cones_work(const qk_cones *cones);
/* The qubits in the largest cone among a sample of the Paulis, however large. 0 with no memory. */
size_t qk_cones_sample_width(const qk_bank *bank, size_t depth);

/* Some windows of one reservoir. */
typedef struct {
    const double *parameters;
    const double *data;   /* for each window, depth x the step's data inputs, oldest first */
    size_t count, stride; /* from one window's data to the next */
    double *values;       /* count x the bank's Paulis */
} qk_cones_batch;

/* Fills that `data` for one window. */
void qk_cones_encode(double *data, const qk_bank *bank, size_t depth, const qk_windows *windows,
                     size_t window);
/* Fills batch->values, with NaN for the Paulis that are left out. */
quark_status qk_cones_read(qk_cones *cones, const qk_cones_batch *batch, int threads,
                           quark_error *error);

typedef struct {
    double *values; /* dL/d(value); it is spent */
    double *data, *parameters;
} qk_cones_slopes;

/* After qk_cones_read of the batch, adds dL/d(data) and dL/d(parameter) to the slopes. */
quark_status qk_cones_differentiate(qk_cones *cones, const qk_cones_slopes *slopes,
                                    const qk_cones_batch *batch, quark_error *error);

#endif
