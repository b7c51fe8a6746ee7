#include "learn/readout/minimise.h"

#include <math.h>

enum { MOST_PROBES = 80 };

#define GOLDEN 0.3819660112501051

typedef struct {
    double low, high;
    qk_probe best, second, third;
    double step, earlier_step;
} bracket;

/* From the best probe to the vertex of the parabola through all three. Not finite if it has none.
 */
static double parabolic_step(const bracket *b)
{
    const double to_second = b->best.x - b->second.x;
    const double to_third = b->best.x - b->third.x;
    const double p = to_second * (b->best.value - b->third.value);
    const double q = to_third * (b->best.value - b->second.value);
    return (to_third * q - to_second * p) / (2 * (p - q));
}

static double next_point(bracket *b, double least_step)
{
    const double x = b->best.x;
    const double to_far_end = (2 * x < b->low + b->high ? b->high : b->low) - x;
    const double step = parabolic_step(b);
    const double room = fmin(x + step - b->low, b->high - x - step);
    if (fabs(b->earlier_step) > least_step && fabs(step) < fabs(b->earlier_step) / 2 && room > 0) {
        b->earlier_step = b->step;
        b->step = room < 2 * least_step ? copysign(least_step, to_far_end) : step;
    } else {
        b->earlier_step = to_far_end;
        b->step = GOLDEN * to_far_end;
    }
    return x + copysign(fmax(fabs(b->step), least_step), b->step);
}

static void narrow(bracket *b, qk_probe probe)
{
    if (probe.value <= b->best.value) {
        *(probe.x < b->best.x ? &b->high : &b->low) = b->best.x;
        b->third = b->second;
        b->second = b->best;
        b->best = probe;
        return;
    }
    *(probe.x < b->best.x ? &b->low : &b->high) = probe.x;
    if (probe.value <= b->second.value || b->second.x == b->best.x) {
        b->third = b->second;
        b->second = probe;
    } else if (probe.value <= b->third.value || b->third.x == b->best.x ||
               b->third.x == b->second.x) {
        b->third = probe;
    }
}

quark_status qk_minimise(qk_probe *out, qk_prober objective, void *user, double low, double high,
                         double tolerance, quark_error *error)
{
    qk_probe probe = {.x = low + GOLDEN * (high - low)};
    quark_status status = objective(&probe, user, error);
    bracket b = {low, high, probe, probe, probe, 0, 0};
    for (int probes = 1; probes < MOST_PROBES && status == QUARK_OK; probes++) {
        if (fmax(b.best.x - b.low, b.high - b.best.x) <= tolerance)
            break;
        probe.x = next_point(&b, 0.45 * tolerance);
        status = objective(&probe, user, error);
        narrow(&b, probe);
    }
    *out = b.best;
    return status;
}
