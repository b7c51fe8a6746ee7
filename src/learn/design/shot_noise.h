/* The mean covariance of the shot noise in a ladder's features, from counts alone. */
#ifndef QK_DESIGN_SHOT_NOISE_H
#define QK_DESIGN_SHOT_NOISE_H

#include "hardware/device/device.h"
#include "quantum/measurement/shots.h"

/* More features are cut to their principal components. */
enum { QK_MOST_DENOISED = 1000 };

typedef struct {
    const qk_bank *bank;
    double *sums;  /* features x features, over the states so far */
    size_t states; /* of the first reservoir */
    qk_supports supports;
    double *means, *products, *totals;
} qk_shot_noise;

/* Borrows the bank. Free it even after a failure. */
quark_status qk_shot_noise_create(qk_shot_noise *out, const qk_bank *bank, quark_error *error);
void qk_shot_noise_free(qk_shot_noise *noise);
/* Adds the shots of one window and reservoir. */
void qk_shot_noise_add(qk_shot_noise *noise, size_t reservoir, const qk_shots *shots);
/* Adds simulated shots of an even sample of the windows, on the calling thread. */
quark_status qk_shot_noise_simulate(qk_shot_noise *noise, const qk_windows *windows,
                                    const qk_scheme *scheme, const qk_device *device,
                                    quark_error *error);

#endif
