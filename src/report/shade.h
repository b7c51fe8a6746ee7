/* Colouring by error: pale for the least, dark for the most. */
#ifndef QK_REPORT_SHADE_H
#define QK_REPORT_SHADE_H

#include "base/json.h"

typedef struct {
    double low, high;
} qk_shades;

/* From 0 to the largest "rmse" in an array of objects. */
qk_shades qk_shades_of(const cJSON *parts);
/* Appends the colour as #rrggbb. */
void qk_shade(qk_buffer *out, qk_shades shades, double rmse);
/* A <title> with the part's name and figures, which a browser shows under the pointer. */
void qk_shade_tip(qk_buffer *out, const char *name, const cJSON *part);
/* The scale, as a figure of its own. */
void qk_shades_key(qk_buffer *out, qk_shades shades, const char *name);

#endif
