/* The cosines and sines of a step's angles. */
#ifndef QK_GATES_CIRCLES_H
#define QK_GATES_CIRCLES_H

#include "quantum/engines/gates/simulator.h"
#include "quantum/engines/vector.h"

/* cos x + i sin x. Pi is in three parts, whose first two times k < 2^20 are exact. */
INLINE complex_vector circle(vector x)
{
    const vector rounder = splat(0x1.8p52);
    const vector sum = x * (1 / QK_PI) + rounder, k = sum - rounder;
    const vector r = x - k * 0x1.921fb544p+1 - k * 0x1.0b4611a6p-33 - k * 0x1.3198a2e037073p-68;
    const vector sign = choose(((lane_bits)sum & 1) != 0, splat(-1), splat(1));
    complex_vector out = scaled(unit_circle(r), sign);
    for (size_t lane = 0; lane < LANES; lane++) {
        if (fabs(x[lane]) > 1e6) {
            out.re[lane] = cos(x[lane]);
            out.im[lane] = sin(x[lane]);
        }
    }
    return out;
}

static void make_circles(const qk_gates *g, bool with_data, double share)
{
    const qk_primitives *list = &g->plan->list;
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].has_data == with_data)
            ((complex_vector *)g->circles)[i] = circle(((const vector *)g->radians)[i] * share);
}

#endif
