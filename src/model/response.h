/* How measured features relate to exact ones: a straight line for each, and the scatter left. */
#ifndef QK_MODEL_RESPONSE_H
#define QK_MODEL_RESPONSE_H

#include "model/model.h"

/* From count x width features of the same windows, at least two. The model frees `out`. */
quark_status qk_response_fit(qk_response *out, const double *exact, const double *measured,
                             size_t count, size_t width, quark_error *error);

#endif
