/* An encoder whose rows are those of a ladder, denoised. */
#ifndef QK_ENCODERS_DENOISED_H
#define QK_ENCODERS_DENOISED_H

#include "learn/design/shot_noise.h"
#include "learn/encoders/encoder.h"
#include "learn/readout/denoiser.h"

/* Adds to `noise` the shots of the windows of `training`, or of some of them, and of no others. */
typedef struct {
    quark_status (*read)(qk_shot_noise *noise, const qk_windows *training, void *user,
                         quark_error *error);
    void *user;
} qk_shot_source;

typedef struct {
    qk_encoder encoder; /* its `raw` and `denoiser` are set */
    qk_denoiser denoiser;
    double *rows; /* what it holds, if the raw encoder holds its own */
} qk_denoised;

/* Refuses a kind that was asked for, if the bank cannot have it. */
quark_status qk_denoising_check(qk_denoising kind, const qk_bank *bank, quark_error *error);
/* Learns a map of a kind that the bank can have, from the cross-validation's training windows.
 * `shots` is NULL if the features are exact. Borrows `raw`. Free it even after a failure. */
quark_status qk_denoised_open(qk_denoised *out, const qk_encoder *raw, const qk_bank *bank,
                              const qk_shot_source *shots, qk_denoising kind,
                              const qk_cross_validation *cv, quark_error *error);
void qk_denoised_free(qk_denoised *denoised);

#endif
