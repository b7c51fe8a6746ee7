/* A batch's way from its projected patches to noisy features, and the gradient's way back. */
#ifndef QK_TRAINER_CIRCUITS_H
#define QK_TRAINER_CIRCUITS_H

#include "learn/trainer/batch.h"

/* One way to do that, for the banks that it takes. Parameters and their slopes are reservoirs x the
 * step's parameters. */
typedef struct {
    bool (*takes)(const qk_bank *bank);
    /* Adds what it needs to the batch. Free `*out` even after a failure. */
    quark_status (*create)(void **out, qk_minibatch *batch, quark_error *error);
    void (*free)(void *self);
    /* Fills batch->features. Returns the step's line of an angle that is not finite, or 0. */
    size_t (*forward)(void *self, const qk_minibatch *batch, const double *parameters);
    /* From dL/dfeature in batch->features to dL/dz in batch->projected, and adds to `slopes`. */
    void (*backward)(void *self, const qk_minibatch *batch, const double *parameters,
                     double *slopes);
    /* About the processor seconds of both, for one window and reservoir. */
    double (*cost)(const qk_bank *bank);
} qk_batch_circuits;

/* The paper's form, in the single precision of the rest; any step, by way of qk_gates; and a wide
 * one. */
extern const qk_batch_circuits qk_circuits_ising, qk_circuits_gates, qk_circuits_cones;

const qk_batch_circuits *qk_batch_circuits_choose(const qk_bank *bank);

/* The last steps of a window that training follows. A recurrent step is to forget the others. */
size_t qk_trained_steps(const qk_bank *bank);

/* data: size x steps x the step's data inputs. */
void qk_batch_encode(double *data, const qk_minibatch *batch);
/* From dL/d(data) to dL/dz, in batch->projected. */
void qk_batch_encode_backwards(const qk_minibatch *batch, const double *data, const double *slopes);

#endif
