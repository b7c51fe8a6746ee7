/* A bank's features of a series' windows, as a readout takes them: a run's or simulated ones,
 * denoised, and held in memory if they are few. */
#ifndef QK_FIT_SERIES_FEATURES_H
#define QK_FIT_SERIES_FEATURES_H

#include "learn/encoders/quantum.h"
#include "learn/fit/series/series.h"

typedef struct {
    qk_encoder *encoder; /* one of those below */
    qk_simulated fixed;
    qk_quantum mixture;
    qk_denoised denoised;
    double *held;
} qk_features;

/* Borrows the bank, and rewrites it if it is open to tuning. Free `out` even after a failure. */
quark_status qk_features_open(qk_features *out, qk_fitting *fit, qk_bank *bank, quark_error *error);
void qk_features_free(qk_features *features);
/* Fills the target's `settled`. The first call also fixes whatever is open of the bank. */
quark_status qk_features_tune(qk_features *features, const qk_fitting *fit,
                              qk_series_target *target, const qk_linear_term_fit *base,
                              qk_readout_recipe given, quark_error *error);
/* Gives the model, once it has its predictor, what it must know of its features. */
quark_status qk_features_keep(const qk_features *features, qk_fitting *fit, quark_error *error);

#endif
