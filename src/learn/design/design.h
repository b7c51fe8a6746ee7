/* Choosing a reservoir's design for a budget of shots and circuits, by validation. */
#ifndef QK_DESIGN_DESIGN_H
#define QK_DESIGN_DESIGN_H

#include "hardware/device/device.h"
#include "learn/readout/denoiser.h"
#include "learn/trainer/patches.h"
#include "quantum/reservoir/reservoir.h"

typedef struct {
    qk_dataset data; /* the examples to train on, and no others; at least 4 */
    /* A count or patch of 0 is open, as is a gain or spread of NaN. Its ladder is not read. */
    qk_bank_recipe recipe;
    qk_ladder ladder;        /* depths or settings that are fixed; a count of 0 is open */
    size_t deepest;          /* of the depths that are open; 0: any */
    size_t shots, circuits;  /* of one window; 0: exact features, and any number of circuits */
    const qk_device *device; /* or NULL */
    qk_denoising denoising;
    bool recurrent;           /* the step measures */
    bool linear;              /* the readout that judges */
    bool may_train, may_draw; /* the encodings to consider; at least one */
    bool may_mix;             /* whether a mixture competes with the ladders */
    bool controls;            /* whether `uncoupled` is wanted */
} qk_design_request;

enum { QK_DESIGN_REASON_SIZE = 600 };

/* A bank that is absent has a count of 0. */
typedef struct {
    qk_bank bank;        /* a ladder; absent if a mixture is better, which the caller then tunes */
    qk_bank uncoupled;   /* the same design, tuned alike, without its two-qubit gates */
    qk_bank random;      /* beside a trained bank, the best random ladder for the budget */
    double gain, spread; /* of a random bank; else NaN */
    char reason[QK_DESIGN_REASON_SIZE]; /* one sentence: what was chosen, and why */
} qk_design;

/* Takes some ten processor seconds on thousands of examples. The result does not depend on the
 * threads. Leaves `out` zeroed on failure. */
quark_status qk_design_search(qk_design *out, const qk_design_request *request,
                              const quark_context *context, quark_error *error);
void qk_design_free(qk_design *design);

/* Gram-Schmidt on the rows or the columns, whichever are fewer, so that noise buries no direction
 * that a projection could have kept. */
void qk_orthonormalise(double *matrix, size_t rows, size_t columns);
/* The numbers that training has fitted to the labels. */
size_t qk_trained_parameters(const qk_bank *bank);

#endif
