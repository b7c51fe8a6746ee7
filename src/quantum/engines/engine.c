#include "quantum/engines/engine.h"

#include <unistd.h>

#include "base/memory.h"
#include "base/number.h"

/* Cutting the depth at K moves no feature by more than 2 lambda^(K + 1). */
#define NEGLIGIBLE_WEIGHT 0x1p-54

enum { LONGEST_RUN = 128, FEW_BYTES = 1 << 20 };

const qk_engine *qk_engine_choose(const qk_bank *bank)
{
    static const qk_engine *const engines[] = {&qk_engine_light_cone, &qk_engine_ising,
                                               &qk_engine_gates};
    size_t i = 0;
    while (i + 1 < QK_COUNT(engines) && !engines[i]->takes(bank))
        i++;
    return engines[i];
}

size_t qk_engine_depth(const qk_engine_request *request, size_t reservoir)
{
    const qk_bank *bank = request->bank;
    if (request->visit)
        return qk_min(request->depths[reservoir], qk_bank_steps(bank));
    if (qk_bank_is_ladder(bank))
        return qk_ladder_deepest(&bank->ladder);
    const double lambda = bank->reservoirs[reservoir].lambda;
    size_t depth = 0;
    for (double deeper = lambda; depth < bank->window && deeper > NEGLIGIBLE_WEIGHT; depth++)
        deeper *= lambda;
    return depth;
}

bool qk_engine_should_keep(const qk_engine_request *request, size_t deepest, double bytes)
{
    size_t steps = 0;
    for (size_t i = 1; i < request->windows->count; i++)
        steps += qk_engine_gap(request, i, deepest);
    /* Keeping only saves time, so it must leave room for every core of the machine to do the same,
     * in this process or another. */
    return 4 * steps < 3 * (request->windows->count - 1) * deepest &&
           (bytes <= FEW_BYTES || qk_memory_check(2 * bytes * (double)sysconf(_SC_NPROCESSORS_ONLN),
                                                  "", "", NULL) == QUARK_OK);
}

size_t qk_engine_run_length(size_t columns, size_t threads, size_t deepest)
{
    return qk_tiles(columns,
                    threads * qk_tiles(columns, threads * qk_max(LONGEST_RUN, 4 * deepest)));
}

size_t qk_lanes_advance(qk_lane *lanes, size_t count, const qk_engine_request *request,
                        size_t deepest)
{
    size_t steps = SIZE_MAX, row = 0;
    for (qk_lane *lane = lanes; lane < lanes + count; lane++) {
        if (qk_lane_has_arrived(lane) && ++lane->window < lane->end)
            lane->steps_left = qk_engine_gap(request, lane->window, deepest);
        if (lane->window < lane->end)
            steps = qk_min(steps, lane->steps_left);
    }
    if (steps == SIZE_MAX)
        return 0;
    for (qk_lane *lane = lanes; lane < lanes + count; lane++) {
        if (lane->window < lane->end) {
            row = lane->row =
                request->windows->ends[lane->window] + 1 - lane->steps_left * request->bank->patch;
            lane->steps_left -= steps;
        }
    }
    for (qk_lane *lane = lanes; lane < lanes + count; lane++)
        lane->row = lane->window < lane->end ? lane->row : row;
    return steps;
}
