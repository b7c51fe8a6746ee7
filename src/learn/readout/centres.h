/* Few centres for Nystrom's method that are nearly as good as all the examples. */
#ifndef QK_READOUT_CENTRES_H
#define QK_READOUT_CENTRES_H

#include "learn/readout/readout.h"

/* Gives a readout that has its kernel at most `most` of the points as centres; or none, if that
 * many will not do. `most` is at least 500. */
quark_status qk_centres_select(qk_readout *readout, const qk_points *points,
                               const qk_readout_recipe *recipe, size_t most,
                               const quark_context *context, quark_error *error);

#endif
