/* The delay between shots: what a shorter one saves, and what it does to the first state. */
#ifndef QK_COST_DELAY_H
#define QK_COST_DELAY_H

#include "base/summary.h"
#include "run/store/file.h"

/* Each adds nothing where the back end offers no choice, or the run made none. */
void qk_delay_describe_saving(quark_summary *summary, const qk_setup *setup,
                              const qk_totals *totals);
quark_status qk_delay_describe_effect(quark_summary *summary, quark_run *run, quark_error *error);

#endif
