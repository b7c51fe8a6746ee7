/* The nearest neighbour under dynamic time warping, with all channels warped together. */
#ifndef QK_FIT_SEQUENCES_DTW_H
#define QK_FIT_SEQUENCES_DTW_H

#include "base/context.h"

/* count x length x channels. */
typedef struct {
    const float *values;
    size_t count, length, channels;
} qk_dtw_set;

/* out[i]: the sequence of `known` with the least sum of squared differences from query i, over
 * paths that stay within `band` rows of the diagonal; the first of equals. With NULL queries, each
 * known sequence's nearest among the others. */
quark_status qk_dtw_nearest(size_t *out, const qk_dtw_set *known, const qk_dtw_set *queries,
                            size_t band, const quark_context *context, quark_error *error);

#endif
