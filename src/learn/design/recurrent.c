#include "learn/design/recurrent.h"

#include <math.h>

#include "base/memory.h"
#include "quantum/engines/forgetting.h"

enum { FEWEST_STEPS = 6, GROWTH = 4 };

void qk_shapes_for_recurrence(qk_shapes *out, const qk_design_request *request)
{
    const size_t window = request->recipe.window;
    size_t patch = qk_max(request->recipe.patch, 1);
    out->count = 0;
    do {
        out->items[out->count++] = (qk_design_shape){
            patch, .ladder = {.depth_count = 1, .setting_count = 1, .depths = {window / patch}}};
        patch *= GROWTH;
    } while (!request->recipe.patch && patch * FEWEST_STEPS <= window);
}

quark_status qk_forgetting_charge(double *out, const qk_bank *bank, const qk_windows *windows,
                                  size_t shots, quark_error *error)
{
    qk_forgetting forgetting;
    const quark_status status = qk_forgetting_measure(&forgetting, bank, windows, shots, error);
    *out = forgetting.residue > 0 ? log1p(pow(forgetting.residue / forgetting.noise, 2)) : 0;
    return status;
}
