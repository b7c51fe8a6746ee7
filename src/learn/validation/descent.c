#include "learn/validation/descent.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"

/* If a whole step changes the error by less, half a step has nothing to find. */
static const double FLAT = 0.02;

/* After each fold, the ratio of root mean squared errors that the later ones hardly ever make up.
 * It starts well above 1, since a richer model gains as the folds grow. */
static const double TOO_FAR_BEHIND[QK_ROLLING_FOLDS - 1] = {1.25, 1.1, 1.01, 0.9991};
/* A last adjustment has little to gain, and nothing follows from it. */
static const double TOO_FAR_BEHIND_TO_ADJUST[QK_ROLLING_FOLDS - 1] = {1.05, 1, 1, 0.9991};
/* Errors that differ by a smaller share are tied: such a lead would not displace the best point. */
static const double TIED = 0.0009;

enum { LONGEST_RUN = 4 };

static double within(const qk_search_axis *axis, double value)
{
    return fmin(fmax(value, axis->low), axis->high);
}

bool qk_descent_prefers(const qk_descent *descent, const qk_point *point)
{
    return descent->tried_count == 0 || qk_loss_beats(&point->loss, &descent->best.loss);
}

bool qk_descent_abandons(const qk_descent *descent, qk_loss *loss)
{
    const qk_loss *best = &descent->best.loss;
    if (descent->tried_count == 0 || loss->folds == 0 || loss->folds >= best->folds)
        return false;
    double sum = 0, best_sum = 0;
    bool tied = loss->folds > 1;
    for (size_t f = 0; f < loss->folds; f++) {
        sum += loss->roots[f];
        best_sum += best->roots[f];
        tied = tied && fabs(loss->roots[f] / best->roots[f] - 1) < TIED;
    }
    const double ratio = sum / best_sum;
    const double *limits = descent->adjusting ? TOO_FAR_BEHIND_TO_ADJUST : TOO_FAR_BEHIND;
    if (!tied && !(ratio > limits[loss->folds - 1]))
        return false;
    for (; loss->folds < best->folds; loss->folds++)
        loss->roots[loss->folds] = ratio * best->roots[loss->folds];
    loss->log_mse = best->log_mse + 2 * log(ratio);
    return true;
}

static bool same_place(const double *first, const double *second)
{
    for (size_t a = 0; a < QK_MOST_AXES; a++)
        if (fabs(first[a] - second[a]) > 1e-9)
            return false;
    return true;
}

static bool was_tried(const qk_descent *descent, const qk_point *point)
{
    for (size_t i = 0; i < qk_min(descent->tried_count, QK_REMEMBERED); i++)
        if (same_place(descent->tried[i], point->at))
            return true;
    return false;
}

static quark_status consider(qk_descent *descent, qk_point *point, quark_error *error)
{
    const quark_status status = descent->trial(point, descent->user, error);
    if (status == QUARK_OK && qk_descent_prefers(descent, point))
        descent->best = *point;
    memcpy(descent->tried[descent->tried_count++ % QK_REMEMBERED], point->at, sizeof point->at);
    return status;
}

quark_status qk_descent_try(qk_descent *descent, qk_point point, quark_error *error)
{
    for (size_t a = 0; a < QK_MOST_AXES; a++)
        point.at[a] = within(&descent->axes[a], point.at[a]);
    return was_tried(descent, &point) ? QUARK_OK : consider(descent, &point, error);
}

typedef struct {
    qk_descent *descent;
    size_t trials; /* that are left */
    bool sloped;   /* the axis being explored is not known to be flat */
} walker;

/* Steps one way for as long as that pays. */
static quark_status run(walker *walk, size_t axis, double step, quark_error *error)
{
    qk_descent *descent = walk->descent;
    for (size_t taken = 0; taken < LONGEST_RUN && walk->trials > 0; taken++) {
        const double before = descent->best.loss.log_mse;
        qk_point point = descent->best;
        point.at[axis] = within(&descent->axes[axis], point.at[axis] + step);
        if (point.at[axis] == descent->best.at[axis])
            break;
        if (was_tried(descent, &point)) {
            walk->sloped = true;
            break;
        }
        walk->trials--;
        const quark_status status = consider(descent, &point, error);
        walk->sloped = walk->sloped || fabs(point.loss.log_mse - before) > FLAT;
        if (status != QUARK_OK || descent->best.loss.log_mse == before)
            return status;
    }
    return QUARK_OK;
}

/* Tries the way that last paid, then the other. If neither pays, the step is halved, or dropped if
 * the loss is flat. */
static quark_status explore(walker *walk, size_t axis, double *step, quark_error *error)
{
    const double before = walk->descent->best.loss.log_mse;
    walk->sloped = false;
    for (int way = 0; way < 2; way++) {
        const quark_status status = run(walk, axis, *step, error);
        if (status != QUARK_OK || walk->descent->best.loss.log_mse < before)
            return status;
        *step = -*step;
    }
    *step /= 2;
    if (!walk->sloped || fabs(*step) < walk->descent->axes[axis].finest)
        *step = 0;
    return QUARK_OK;
}

quark_status qk_descend(qk_descent *descent, size_t trials, quark_error *error)
{
    walker walk = {.descent = descent, .trials = trials};
    double steps[QK_MOST_AXES];
    for (size_t a = 0; a < QK_MOST_AXES; a++)
        steps[a] = descent->axes[a].step;
    for (size_t a = 0, idle = 0; idle < QK_MOST_AXES && walk.trials > 0;
         a = (a + 1) % QK_MOST_AXES) {
        idle = steps[a] == 0 ? idle + 1 : 0;
        const quark_status status = idle ? QUARK_OK : explore(&walk, a, &steps[a], error);
        if (status != QUARK_OK)
            return status;
    }
    return QUARK_OK;
}
