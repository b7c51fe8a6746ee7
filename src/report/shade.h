/* Colouring by error: pale for the least, dark for the most. */
#ifndef QK_REPORT_SHADE_H
#define QK_REPORT_SHADE_H

#include "base/json.h"

typedef struct {
    const char *figure; /* the member of a part that gives its colour */
    double most;
} qk_shades;

/* From 0 to the largest such figure in an array of objects. */
qk_shades qk_shades_of(const cJSON *parts, const char *figure);
/* From 0 to 1; NaN if the part, which may be NULL, has no such figure. */
double qk_shade_of(qk_shades shades, const cJSON *part);
/* Appends the colour of a shade as #rrggbb. NaN is grey. */
void qk_shade(qk_buffer *out, double shade);
/* A <title> with the part's name and figures, which a browser shows under the pointer. */
void qk_shade_tip(qk_buffer *out, const char *name, const cJSON *part);
/* The scale, as a figure of its own. */
void qk_shades_key(qk_buffer *out, qk_shades shades, const char *name);

#endif
