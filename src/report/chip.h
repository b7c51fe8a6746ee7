/* A map of the chip, from a comparison's JSON. */
#ifndef QK_REPORT_CHIP_H
#define QK_REPORT_CHIP_H

#include "base/json.h"

void qk_report_chip(qk_buffer *out, const cJSON *comparison);

#endif
