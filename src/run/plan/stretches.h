/* Cutting a recurrent run's windows into chains, one for each tile of a circuit. */
#ifndef QK_PLAN_STRETCHES_H
#define QK_PLAN_STRETCHES_H

#include "run/plan/setup.h"

/* Replaces one slot for each window and reservoir, from consecutive windows and in that order, with
 * a slot for each chain. Their length is --chain, or else the cheapest. */
quark_status qk_slots_join(qk_slot *slots, size_t *count, const qk_setup *setup,
                           quark_error *error);

#endif
