/* Labelled windows made ready for training an encoding: each patch in the coordinates of the
 * patches' principal components, scaled towards equal size. Neighbouring rows of a smooth series
 * are nearly equal, and descent in their own coordinates would crawl. */
#ifndef QK_TRAINER_PATCHES_H
#define QK_TRAINER_PATCHES_H

#include "base/context.h"
#include "data/dataset/windows.h"

enum { QK_MOST_COMPONENTS = 200 };

/* What an encoding learns from. Nothing here need be a time series. */
typedef struct {
    const qk_windows *windows; /* scaled; their own labels are not read */
    const double *labels;      /* windows->count x outputs, all in comparable units */
    size_t outputs;
    size_t overlap; /* examples this close in the order share rows; 0 if they are independent */
} qk_dataset;

typedef struct {
    const qk_windows *windows; /* borrowed */
    size_t count, outputs, overlap;
    size_t steps;      /* patches of an example, oldest first */
    size_t width;      /* numbers in a patch */
    size_t components; /* coordinates of a patch; the last is always 1, and carries the offset */
    double *centre;    /* the mean patch */
    double *axes;      /* (components - 1) x width, orthonormal */
    double *scales;    /* coordinate k is scales[k] axes[k] . (patch - centre) */
    float *values;     /* count x steps x components */
    float *labels;     /* count x outputs, centred, with a mean square of 1 */
} qk_patches;

/* Takes the last `steps` patches of `patch` rows from each window, or from an even sample of them
 * if they are very many. Leaves `out` zeroed on failure. */
quark_status qk_patches_create(qk_patches *out, const qk_dataset *data, size_t patch, size_t steps,
                               const quark_context *context, quark_error *error);
void qk_patches_free(qk_patches *patches);

/* One of an example's patches as the windows have it. The later ones follow it. */
const double *qk_patches_row(const qk_patches *patches, size_t example, size_t step);

#endif
