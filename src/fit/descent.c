#include "fit/descent.h"

#include <math.h>

#include "base/number.h"

/* A smaller gain is noise, and following it would let rounding decide. */
static const double TRIFLE = 0.002;

enum { LONGEST_RUN = 4 };

static double within(const qk_axis *axis, double value)
{
    return fmin(fmax(value, axis->low), axis->high);
}

bool qk_descent_prefers(const qk_descent *descent, const qk_point *point)
{
    return point->loss < descent->best.loss - TRIFLE || isinf(descent->best.loss);
}

static quark_status consider(qk_descent *descent, qk_point *point, quark_error *error)
{
    const quark_status status = descent->trial(point, descent->user, error);
    if (status == QUARK_OK && qk_descent_prefers(descent, point))
        descent->best = *point;
    return status;
}

quark_status qk_descent_try(qk_descent *descent, qk_point point, quark_error *error)
{
    for (size_t a = 0; a < QK_MOST_AXES; a++)
        point.at[a] = within(&descent->axes[a], point.at[a]);
    return consider(descent, &point, error);
}

typedef struct {
    qk_descent *descent;
    size_t trials; /* that are left */
    double change; /* the largest change of the loss that this axis has shown */
} walker;

/* Steps one way for as long as the loss falls. */
static quark_status run(walker *walk, size_t axis, double step, quark_error *error)
{
    qk_descent *descent = walk->descent;
    for (size_t taken = 0; taken < LONGEST_RUN && walk->trials > 0; taken++) {
        const qk_point from = descent->best;
        qk_point point = from;
        point.at[axis] = within(&descent->axes[axis], from.at[axis] + step);
        if (point.at[axis] == from.at[axis])
            break;
        walk->trials--;
        const quark_status status = consider(descent, &point, error);
        if (status != QUARK_OK || descent->best.loss == from.loss) {
            walk->change = fmax(walk->change, fabs(point.loss - from.loss));
            return status;
        }
    }
    return QUARK_OK;
}

/* Tries the way that last paid, then the other. If neither pays, the step is halved, or dropped if
 * the loss is flat. */
static quark_status explore(walker *walk, size_t axis, double *step, quark_error *error)
{
    const double before = walk->descent->best.loss;
    walk->change = 0;
    for (int way = 0; way < 2; way++) {
        const quark_status status = run(walk, axis, *step, error);
        if (status != QUARK_OK || walk->descent->best.loss < before)
            return status;
        *step = -*step;
    }
    *step /= 2;
    if (walk->change < 2 * TRIFLE || fabs(*step) < walk->descent->axes[axis].finest)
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

double qk_round_digits(double value, int digits)
{
    char text[QK_NUMBER_SIZE];
    const char *end;
    qk_format(text, sizeof text, "%.*g", digits, value);
    return qk_number_parse(text, &end);
}
