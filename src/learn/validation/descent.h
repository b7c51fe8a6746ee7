/* A search along one axis at a time, for losses that are costly, rough and have no gradient. */
#ifndef QK_VALIDATION_DESCENT_H
#define QK_VALIDATION_DESCENT_H

#include "learn/validation/cross_validation.h"

enum { QK_MOST_AXES = 7, QK_REMEMBERED = 128 };

typedef struct {
    double low, high;
    double step;   /* the first; 0 leaves the coordinate where it starts */
    double finest; /* the axis is left alone once its step has been halved below this */
} qk_search_axis;

typedef struct {
    double at[QK_MOST_AXES];
    qk_loss loss;
} qk_point;

/* Sets point->loss. */
typedef quark_status (*qk_trial)(qk_point *point, void *user, quark_error *error);

typedef struct {
    qk_search_axis axes[QK_MOST_AXES];
    qk_trial trial;
    void *user;
    bool adjusting; /* it starts from a tuned point, so trials are abandoned sooner */
    qk_point best;
    size_t tried_count; /* 0 starts afresh */
    double tried[QK_REMEMBERED][QK_MOST_AXES];
} qk_descent;

/* Whether the point is the first, or beats the best. */
bool qk_descent_prefers(const qk_descent *descent, const qk_point *point);
/* Whether a trial should stop after the folds in `loss`: it is too far behind the best point, or
 * tied with it on each. The loss is then extended to all folds, in proportion. */
bool qk_descent_abandons(const qk_descent *descent, qk_loss *loss);
/* Tries a point, moved within bounds, unless it was tried before. Keeps it if it is preferred. */
quark_status qk_descent_try(qk_descent *descent, qk_point point, quark_error *error);
/* Improves on the best point, in at most that many trials. */
quark_status qk_descend(qk_descent *descent, size_t trials, quark_error *error);

#endif
