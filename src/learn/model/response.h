/* How measured features relate to exact ones: a straight line for each, and the scatter left. */
#ifndef QK_MODEL_RESPONSE_H
#define QK_MODEL_RESPONSE_H

#include "learn/model/model.h"

/* From count x width features of the same windows, at least two. The model frees `out`. */
quark_status qk_response_fit(qk_response *out, const double *exact, const double *measured,
                             size_t count, size_t width, quark_error *error);
/* Measures the scatter again, as the readout sees it after the denoiser. Overwrites `measured`. */
quark_status qk_response_denoise(qk_response *response, const qk_denoiser *denoiser,
                                 const double *exact, double *measured, size_t count,
                                 quark_error *error);

#endif
