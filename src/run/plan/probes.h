/* Probes: a few circuits of the model's own step, in other settings and depths. They go with the
 * calibration circuits, give no features, and tell apart errors that the run's own circuits mix. */
#ifndef QK_PLAN_PROBES_H
#define QK_PLAN_PROBES_H

#include "run/plan/work.h"

/* The circuits that --calibrate adds, and those that --probes adds to them. */
enum { QK_CALIBRATION_CIRCUITS = 2 };
size_t qk_probe_circuits(const qk_record *record);
/* Of each. `most` is the back end's limit, or 0. */
size_t qk_probe_shots(const qk_record *record, size_t most);
/* A tile's part in one of those circuits. The calibration's come first, and prepare 0101... and
 * 1010... */
qk_slot qk_probe_slot(const qk_record *record, size_t circuit, size_t tile, size_t shots);

#endif
