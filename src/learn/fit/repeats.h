/* The scores of one fit under several seeds: their medians and ranges, and tests of chance. */
#ifndef QK_FIT_REPEATS_H
#define QK_FIT_REPEATS_H

#include "learn/fit/verdict.h"

typedef struct {
    uint64_t seed;
    bool scored[QK_SCORED];
    qk_score scores[QK_SCORED];
    qk_contrast contrasts[QK_SCORED]; /* of the reservoir with each baseline */
} qk_seed_scores;

/* Start from {0}, and free `seeds`. */
typedef struct {
    size_t count;
    qk_seed_scores *seeds;
} qk_repeats;

quark_status qk_repeats_add(qk_repeats *repeats, const qk_fitting *fit, quark_error *error);
/* Adds a table, two sentences and the member "repeat". `fit` is the first seed's. */
void qk_repeats_summarise(quark_summary *summary, const qk_repeats *repeats, const qk_fitting *fit);

#endif
