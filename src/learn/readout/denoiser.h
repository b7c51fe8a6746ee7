/* A linear map of the features, applied before the kernel. */
#ifndef QK_READOUT_DENOISER_H
#define QK_READOUT_DENOISER_H

#include "base/context.h"
#include "base/json.h"

/* QK_DENOISINGS stands for a choice that is still open. */
typedef enum {
    QK_DENOISE_NONE,
    QK_DENOISE_WEIGHTS,
    QK_DENOISE_EIGENTASKS,
    QK_DENOISE_COMPONENTS,
    QK_DENOISINGS
} qk_denoising;

/* All zeros leaves the features as they are. */
typedef struct {
    qk_denoising kind;
    size_t width, kept;
    double *matrix; /* kept x width */
} qk_denoiser;

const char *qk_denoising_name(qk_denoising kind);
/* QK_DENOISINGS if it is no name. */
qk_denoising qk_denoising_named(const char *name);

/* The width of rows of `width` features after the map. */
static inline size_t qk_denoised_width(const qk_denoiser *denoiser, size_t width)
{
    return denoiser->matrix ? denoiser->kept : width;
}

/* out: count x kept, from count x width. A row's bits do not depend on the other rows. */
void qk_denoiser_apply(double *out, const qk_denoiser *denoiser, const double *features,
                       size_t count);

/* These two write nothing for no map, and read none from NULL. */
void qk_denoiser_write(qk_json *json, const char *key, const qk_denoiser *denoiser);
quark_status qk_denoiser_parse(qk_denoiser *out, const cJSON *json, size_t width,
                               quark_error *error);
void qk_denoiser_free(qk_denoiser *denoiser);

#endif
