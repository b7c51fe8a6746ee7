/* Learning the map that a ladder's features go through before the kernel.
 *
 * With C the covariance of the features' signal and N that of their shot noise, the solutions of
 * C v = s N v are the eigentasks (Hu et al., arXiv:2307.16083), and s is each one's signal-to-noise
 * ratio. Those with s > 1 are kept. Either they or the features themselves then get a weight each,
 * by descent of the kernel regression's error. N is too large to find for very many features, so
 * those are cut to their leading principal components, as if their noise were white. */
#ifndef QK_DESIGN_DENOISE_H
#define QK_DESIGN_DENOISE_H

#include "learn/design/metric.h"
#include "learn/design/shot_noise.h"
#include "learn/readout/denoiser.h"

/* The kind that the bank's features take when `asked`; QK_DENOISINGS if validation is to choose. */
qk_denoising qk_denoising_for(const qk_bank *bank, qk_denoising asked);

/* The eigentasks, each scaled by s (1 + s)^(-5/4) from a noise of 1: shrunk by Wiener's factor, and
 * between raw and whitened. Call it inside a qk_task. */
quark_status qk_eigentasks_find(qk_denoiser *out, const double *features, size_t count,
                                const qk_shot_noise *noise, quark_error *error);

/* The errors of the features under one kind of map. Call it inside a qk_task. */
quark_status qk_denoising_validate(qk_errors *out, const qk_labelled_features *set,
                                   const qk_shot_noise *noise, qk_denoising kind, uint64_t seed,
                                   quark_error *error);

/* Learns a map of that kind from training examples; with QK_DENOISINGS, of the kind that validates
 * best. `noise` is NULL for exact features, which have no eigentasks. The map keeps the features'
 * total variance. */
quark_status qk_denoiser_learn(qk_denoiser *out, const qk_labelled_features *set,
                               const qk_shot_noise *noise, qk_denoising kind, uint64_t seed,
                               const quark_context *context, quark_error *error);

#endif
