/* What a design is sought for. */
#ifndef QK_DESIGN_REQUEST_H
#define QK_DESIGN_REQUEST_H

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

#endif
