/* Colouring by error: pale for the least, dark for the most, and grey if it is not significant. */
#ifndef QK_REPORT_SHADE_H
#define QK_REPORT_SHADE_H

#include "base/json.h"

typedef struct {
    double most;
    size_t parts, significant;
} qk_shades;

/* For the systematic errors of an array of parts. */
qk_shades qk_shades_of(const cJSON *parts);
/* From 0 to 1; NaN if the part is NULL, or if shot noise could explain its error. */
double qk_shade_of(qk_shades shades, const cJSON *part);
/* Appends the colour of a shade as #rrggbb. NaN is grey. */
void qk_shade(qk_buffer *out, double shade);
/* A <title> with the part's name and figures, which a browser shows under the pointer. */
void qk_shade_tip(qk_buffer *out, const char *name, const cJSON *part);
/* The scale, as a figure of its own. */
void qk_shades_key(qk_buffer *out, qk_shades shades, const char *name);

#endif
