/* A map of the observables, from a comparison's JSON. */
#ifndef QK_REPORT_HEAT_MAP_H
#define QK_REPORT_HEAT_MAP_H

#include "base/json.h"

void qk_report_observables(qk_buffer *out, const cJSON *comparison);

#endif
