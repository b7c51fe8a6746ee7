/* Choosing a reservoir's design for a budget of shots and circuits, by validation. */
#ifndef QK_DESIGN_DESIGN_H
#define QK_DESIGN_DESIGN_H

#include "learn/design/candidate.h"

enum { QK_DESIGN_REASON_SIZE = 600 };

/* A bank that is absent has a count of 0. */
typedef struct {
    qk_bank bank;        /* a ladder; absent if a mixture is better, which the caller then tunes */
    qk_bank uncoupled;   /* the same design, tuned alike, without its two-qubit gates */
    qk_bank random;      /* beside a trained bank, the best random ladder for the budget */
    double gain, spread; /* of a random bank; else NaN */
    char reason[QK_DESIGN_REASON_SIZE]; /* one sentence: what was chosen, and why */
} qk_design;

/* Takes some ten processor seconds on thousands of examples. The result does not depend on the
 * threads. Leaves `out` zeroed on failure. */
quark_status qk_design_search(qk_design *out, const qk_design_request *given,
                              const quark_context *context, quark_error *error);
void qk_design_free(qk_design *design);

#endif
