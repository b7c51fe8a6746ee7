/* Replicas of a recurrent run. One shot passes through every window of a chain, so a replica of
 * neighbouring windows must be drawn as one circuit. */
#ifndef QK_COMPARE_CHAINS_H
#define QK_COMPARE_CHAINS_H

#include "base/random.h"
#include "run/compare/measured.h"

/* How many consecutive windows are replicated together. Their errors count as independent of those
 * of the next group, which holds since it is many times longer than the reservoir remembers. */
size_t qk_chain_group_windows(const qk_bank *bank);

/* Replaces out[i] with faultless counts for states[i]. The states are in order of window. */
quark_status qk_chains_replicate(qk_counts *out, qk_measured *const *states, size_t count,
                                 const qk_record *record, qk_rng *rng, quark_error *error);

#endif
