/* The ladders that a budget allows, and their first encodings. */
#ifndef QK_DESIGN_SHAPES_H
#define QK_DESIGN_SHAPES_H

#include "learn/design/request.h"

typedef struct {
    size_t patch;
    qk_ladder ladder; /* empty for a mixture */
    double fading;    /* a random projection weighs a row by exp(-fading x its age / the patch) */
} qk_design_shape;

enum { QK_MOST_SHAPES = 24 };

typedef struct {
    size_t count;
    qk_design_shape items[QK_MOST_SHAPES];
} qk_shapes;

/* Refuses fixed parts that the window or the budget cannot hold. Otherwise each list below has at
 * least one shape. */
quark_status qk_shapes_check(const qk_design_request *request, quark_error *error);
/* A random encoding needs several depths and settings to catch what matters. */
void qk_shapes_for_random(qk_shapes *out, const qk_design_request *request);
/* A trained one puts it where few circuits read it. */
void qk_shapes_for_training(qk_shapes *out, const qk_design_request *request);

/* The seed's draw, with an orthonormal projection. Unless the request fixes them, the angles are
 * within `*spread`, and the gain makes the projected patches deviate by `reach`. Gives both back.
 */
quark_status qk_shape_draw(qk_bank *out, double *gain, double *spread, double reach,
                           const qk_design_shape *shape, const qk_design_request *request,
                           quark_error *error);
/* Where a restart of training begins: centred, nearly linear, and leaning on the latest rows. */
quark_status qk_shape_start(qk_bank *out, size_t restart, const qk_design_shape *shape,
                            const qk_design_request *request, quark_error *error);

/* Keeps a wide reservoir to the depths whose light cones are cheap, and refuses fixed depths whose
 * cones are too large. */
quark_status qk_shapes_limit(qk_design_request *request, quark_error *error);

/* Gram-Schmidt on the rows or the columns, whichever are fewer, so that noise buries no direction
 * that a projection could have kept. */
void qk_orthonormalise(double *matrix, size_t rows, size_t columns);

#endif
