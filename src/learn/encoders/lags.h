/* The raw window as features: its latest rows, of every input or of the target alone. */
#ifndef QK_ENCODERS_LAGS_H
#define QK_ENCODERS_LAGS_H

#include "learn/encoders/encoder.h"

typedef struct {
    qk_encoder encoder;
    const qk_cross_validation *cv;
    size_t rows;
    bool own_only;
    bool changes; /* each value less the latest of its column, so that the level plays no part */
} qk_lags;

qk_lags qk_lags_fixed(const qk_cross_validation *cv, size_t rows, bool own_only, bool changes);
/* With the rows and the inputs open to a search. */
qk_lags qk_lags_open(const qk_cross_validation *cv);

/* Turns weights of these features, with their intercept, into those of a whole window. */
void qk_lags_unfold(double *out, const qk_lags *lags, const double *weights);

#endif
