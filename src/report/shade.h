/* Colouring by error: pale for the least, dark for the most, and grey if it is not significant. */
#ifndef QK_REPORT_SHADE_H
#define QK_REPORT_SHADE_H

#include "base/json.h"

/* Appends the colour of a shade from 0 to 1, as #rrggbb. NaN is grey. */
void qk_shade(qk_buffer *out, double shade);
/* A <title> with the part's name and figures, which a browser shows under the pointer. */
void qk_shade_tip(qk_buffer *out, const char *name, const cJSON *part);
/* The scale under a figure's title, with labels for its ends. Returns where it ends. */
double qk_shades_key(qk_buffer *out, const char *least, const char *most);

/* The same figures as fields of a CSV, each after a comma. `part` may be NULL. */
#define QK_ERROR_COLUMNS ",rmse,shot noise,beyond shot noise,significant"
void qk_tabulate_errors(qk_buffer *out, const cJSON *part);

#endif
