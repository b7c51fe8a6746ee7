/* What training an encoding minimises: the loss of ridge.h on the noisy features of a batch, as a
 * function of the projection, the step's parameters and the kernel's settings. */
#ifndef QK_TRAINER_OBJECTIVE_H
#define QK_TRAINER_OBJECTIVE_H

#include "learn/trainer/circuits.h"
#include "learn/trainer/patches.h"
#include "learn/trainer/ridge.h"
#include "quantum/noise/noise.h"

/* The parameters are one vector: the projection of the patches' coordinates (data inputs x
 * components); from `angles` on, each reservoir's own; and from `logs` on, the logarithms of
 * ridge.h. */
typedef struct {
    size_t angles, logs, count;
} qk_parameter_layout;

qk_parameter_layout qk_parameter_layout_of(const qk_bank *bank, const qk_patches *patches);

typedef struct {
    const qk_patches *patches;
    qk_parameter_layout layout;
    qk_minibatch batch;
    qk_batch_ridge ridge;
    const qk_batch_circuits *circuits;
    void *own; /* theirs */
               /* What the batch points to, and the patches of its windows. */

    qk_parity *parities;
    size_t *parity_ends;
    qk_outcome_noise *noise;
    float *normals, *gathered, *projection;
} qk_objective;

/* Borrows the patches and the ladder, of which only the shape is read. `shots` are those of one
 * circuit, or 0 for exact features, and `noise` may be NULL. Free it even after a failure. */
quark_status qk_objective_create(qk_objective *out, const qk_patches *patches, const qk_bank *bank,
                                 size_t shots, const qk_noise *noise, size_t fit, size_t check,
                                 quark_error *error);
void qk_objective_free(qk_objective *objective);

/* The loss on the fit + check examples at `picks`, with the shot noise of `seed`, and its exact
 * gradient by the adjoint method. NaN if the ridge is too small. Call it inside a qk_task. */
double qk_objective_evaluate(qk_objective *objective, double *gradient, const double *parameters,
                             const size_t *picks, uint64_t seed);

/* out: windows->count x features. A ladder's features with that Gaussian shot noise, at a tenth of
 * the cost of drawing counts: for searches, never for a score. */
quark_status qk_ladder_emulate(double *out, const qk_bank *bank, const qk_windows *windows,
                               size_t shots, const qk_noise *noise, uint64_t seed,
                               quark_error *error);

#endif
