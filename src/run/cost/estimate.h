/* Telling the user what a planned run holds and costs. */
#ifndef QK_COST_ESTIMATE_H
#define QK_COST_ESTIMATE_H

#include "base/plural.h"
#include "base/summary.h"
#include "run/plan/job_plan.h"

/* The back end, the device and the measurement: what a plan and a run both report. */
void qk_record_describe(quark_summary *summary, const qk_record *record);
/* The same, then the size of the plan, the expected error, the price and how to lower it. */
void qk_estimate_describe(quark_summary *summary, const qk_setup *setup, const qk_job_plan *plan);
/* Appends a sentence on the shots that the minimum charge pays for, if there are any to spare. */
void qk_estimate_spare_shots(qk_buffer *text, const qk_job_plan *plan);

#endif
