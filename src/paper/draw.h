/* One draw of the paper's data, and the reservoirs that are put to it. */
#ifndef QK_PAPER_DRAW_H
#define QK_PAPER_DRAW_H

#include "data/dataset/windows.h"
#include "paper/protocol.h"
#include "quantum/reservoir/reservoir.h"

typedef struct {
    uint64_t seed;
    qk_windows windows; /* the held-out ones are last; the rows between windows are dropped */
    double *labels;     /* QK_TASKS x windows.count */
    size_t testing;
} qk_draw;

/* Leaves `out` fit to be freed, whatever the outcome. */
quark_status qk_draw_create(qk_draw *out, size_t training, size_t testing, uint64_t seed,
                            quark_error *error);
void qk_draw_free(qk_draw *draw);

/* The paper's reservoirs for this draw. */
qk_bank_recipe qk_draw_recipe(const qk_draw *draw);

/* The first `training` windows of a draw, and perhaps its held-out ones after them. */
typedef struct {
    qk_windows windows; /* a view, with its own `ends` */
    double *labels;     /* QK_TASKS x windows.count */
} qk_portion;

/* Leaves `out` fit to be freed, whatever the outcome. */
quark_status qk_portion_take(qk_portion *out, const qk_draw *draw, size_t training, bool with_test,
                             quark_error *error);
void qk_portion_free(qk_portion *portion);

#endif
