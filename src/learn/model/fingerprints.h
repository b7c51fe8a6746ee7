/* Hashes of the windows that trained an encoding. They tell whether a later score is on the same
 * rows, whichever file those come from, and do not reveal them. */
#ifndef QK_MODEL_FINGERPRINTS_H
#define QK_MODEL_FINGERPRINTS_H

#include "data/dataset/windows.h"

typedef struct {
    size_t count;
    double *hashes; /* whole numbers below 2^48, ascending */
} qk_fingerprints;

/* Of the windows, or of an even sample that has the last one if they are many. */
quark_status qk_fingerprints_take(qk_fingerprints *out, const qk_windows *windows,
                                  quark_error *error);
/* Likewise, of a few. */
quark_status qk_fingerprints_sample(qk_fingerprints *out, const qk_windows *windows,
                                    quark_error *error);
/* How many of the windows are among them, apart from those that recur there; 0 if chance explains
 * that many, as it may in coarse data. */
size_t qk_fingerprints_match(const qk_fingerprints *fingerprints, const qk_windows *windows);

#endif
