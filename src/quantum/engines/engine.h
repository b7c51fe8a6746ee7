/* The engines that compute exact features and states, behind one table. */
#ifndef QK_ENGINES_ENGINE_H
#define QK_ENGINES_ENGINE_H

#include "data/dataset/windows.h"
#include "quantum/engines/states.h"

/* Features into `out`, or else states up to `depths` for `visit`, in this process. There is at
 * least one window, and the windows fit the bank. */
typedef struct {
    const qk_bank *bank;
    const qk_windows *windows;
    const quark_context *context;
    double *out;
    const size_t *depths;
    qk_state_visitor visit;
    void *user;
} qk_engine_request;

typedef struct {
    const char *name;
    bool (*takes)(const qk_bank *bank);
    quark_status (*run)(const qk_engine_request *request, quark_error *error);
} qk_engine;

extern const qk_engine qk_engine_light_cone, qk_engine_ising, qk_engine_gates;

/* The first in the table that takes the bank. */
const qk_engine *qk_engine_choose(const qk_bank *bank);

/* The rest is for the engines themselves. */

/* The deepest state that the request needs of a reservoir. */
size_t qk_engine_depth(const qk_engine_request *request, size_t reservoir);

/* The steps by which a window goes past the one before it, or `deepest` if nothing can be kept. */
static inline size_t qk_engine_gap(const qk_engine_request *request, size_t window, size_t deepest)
{
    const size_t rows = request->windows->ends[window] - request->windows->ends[window - 1];
    const size_t patch = request->bank->patch, gap = rows % patch ? 0 : rows / patch;
    return gap > 0 && gap < deepest ? gap : deepest;
}

/* Whether the windows overlap enough to keep states between them, at these bytes a thread. */
bool qk_engine_should_keep(const qk_engine_request *request, size_t deepest, double bytes);
/* The windows of a lane's run, if each lane has `columns` in all. A run starts from nothing, so
 * long runs save work; equal shares of them keep threads busy. */
size_t qk_engine_run_length(size_t columns, size_t threads, size_t deepest);

/* A lane's way through its run of windows. */
typedef struct {
    size_t window, end; /* the run is over when they meet */
    size_t steps_left;  /* up to the window's last */
    size_t row;         /* the first of the current leg */
} qk_lane;

static inline qk_lane qk_lane_start(const qk_engine_request *request, size_t index, size_t run,
                                    size_t deepest)
{
    const size_t end = (index + 1) * run, count = request->windows->count;
    return (qk_lane){index * run, end < count ? end : count, deepest, 0};
}

static inline bool qk_lane_has_arrived(const qk_lane *lane)
{
    return lane->window < lane->end && lane->steps_left == 0;
}

/* Moves the lanes along the next leg: as many steps as bring one of them to the end of a window.
 * Returns how many; 0 when all are done. A lane with nothing to do repeats another's rows. */
size_t qk_lanes_advance(qk_lane *lanes, size_t count, const qk_engine_request *request,
                        size_t deepest);

#endif
