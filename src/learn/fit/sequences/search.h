/* From a fit's examples and budget to its reservoirs. */
#ifndef QK_FIT_SEQUENCES_SEARCH_H
#define QK_FIT_SEQUENCES_SEARCH_H

#include "learn/fit/sequences/design.h"

/* The best design for a random encoding. */
quark_status qk_sequence_design_search(qk_sequence_design *out, const qk_supervised *fit,
                                       quark_error *error);

/* The reservoirs that are scored. The last two have no qubits where they take no part. */
typedef struct {
    qk_bank chosen, random, uncoupled;
} qk_sequence_banks;

/* Draws the design, and trains its encoding if that was asked for or wins in validation. Free the
 * banks even after a failure. */
quark_status qk_sequence_banks_make(qk_sequence_banks *out, const qk_sequence_design *design,
                                    const qk_supervised *fit, quark_error *error);

#endif
