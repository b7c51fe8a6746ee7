/* Features of reservoirs too wide for one state: each depth's Paulis, by the levels' weights. */
#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "quantum/engines/engine.h"
#include "quantum/engines/features.h"
#include "quantum/engines/light_cone/cones.h"

/* Windows go in blocks, between which the user is asked whether to go on. */
enum { FEWEST_WINDOWS = 8, MOST_WINDOWS = 128 };
#define BLOCK_WORK 1e9

static size_t deepest_of(const qk_bank *bank, size_t reservoir)
{
    return qk_engine_depth(&(qk_engine_request){.bank = bank}, reservoir);
}

static size_t deepest_of_all(const qk_bank *bank)
{
    size_t deepest = 0;
    for (size_t r = 0; r < bank->count; r++)
        deepest = qk_max(deepest, deepest_of(bank, r));
    return deepest;
}

static quark_status count_unreached(size_t *out, const qk_bank *bank, size_t depth,
                                    quark_error *error)
{
    qk_cones *cones = NULL;
    const quark_status status = qk_cones_create(&cones, bank, depth, error);
    *out = status == QUARK_OK ? qk_cones_unreached(cones) : 0;
    qk_cones_free(cones);
    return status;
}

quark_status qk_cones_check(const qk_bank *bank, quark_error *error)
{
    const size_t deepest = deepest_of_all(bank);
    size_t unreached = 0, fits = 0;
    quark_status status =
        qk_bank_is_wide(bank) ? count_unreached(&unreached, bank, deepest, error) : QUARK_OK;
    if (status != QUARK_OK || unreached == 0)
        return status;
    while ((status = count_unreached(&unreached, bank, fits + 1, error)) == QUARK_OK &&
           unreached == 0)
        fits++;
    if (status != QUARK_OK)
        return status;
    char remedy[128] = "not even depth 1 would fit, so couple fewer qubits to each";
    if (fits > 0)
        qk_format(remedy, sizeof remedy, "depth %zu would fit, so give %s %zu or less", fits,
                  qk_bank_is_ladder(bank) ? "--depths of" : "a ladder, or a --window of", fits);
    return qk_over_limit(
        error,
        "at depth %zu a feature's light cone has %zu qubits, and at most %d can be simulated; %s. "
        "Or give --untrained for random angles, run that model on a device, and fit its counts",
        deepest, qk_max(qk_cones_sample_width(bank, deepest), QK_MAX_CONE_QUBITS + 1),
        QK_MAX_CONE_QUBITS, remedy);
}

typedef struct {
    const qk_engine_request *request;
    qk_cones *cones;
    size_t depth;
    double *data, *values;
} pass;

static double weight_of(const qk_bank *bank, size_t reservoir, size_t level, size_t depth)
{
    const size_t cut = deepest_of(bank, reservoir);
    return depth <= cut ? qk_level_weight(bank, reservoir, level, depth, cut) : 0;
}

static bool is_wanted(const qk_bank *bank, size_t reservoir, size_t depth)
{
    for (size_t level = 0; level < qk_bank_levels(bank); level++)
        if (weight_of(bank, reservoir, level, depth) > 0)
            return true;
    return false;
}

static quark_status add_block(const pass *p, size_t first, size_t count, quark_error *error)
{
    const qk_bank *bank = p->request->bank;
    const qk_windows *windows = p->request->windows;
    const size_t paulis = bank->pauli_count;
    const int threads = qk_threads(p->request->context);
#pragma omp parallel for num_threads(threads) if (count > FEWEST_WINDOWS)
    for (size_t i = 0; i < count; i++)
        qk_cones_encode(p->data + i * p->depth * bank->step->data_inputs, bank, p->depth, windows,
                        first + i);
    for (size_t r = 0; r < bank->count; r++) {
        if (!is_wanted(bank, r, p->depth))
            continue;
        const qk_cones_batch batch = {bank->reservoirs[r].parameters, p->data, count,
                                      p->depth * bank->step->data_inputs, p->values};
        const quark_status status = qk_cones_read(p->cones, &batch, threads, error);
        if (status != QUARK_OK)
            return status;
        for (size_t level = 0; level < qk_bank_levels(bank); level++) {
            const double weight = weight_of(bank, r, level, p->depth);
            for (size_t i = 0; weight > 0 && i < count; i++) {
                double *out = p->request->out + (first + i) * qk_bank_features(bank) +
                              r * qk_reservoir_features(bank) + level * paulis;
                for (size_t k = 0; k < paulis; k++)
                    out[k] += weight * p->values[i * paulis + k];
            }
        }
    }
    return QUARK_OK;
}

static quark_status add_depth(const qk_engine_request *request, size_t depth, quark_error *error)
{
    const qk_bank *bank = request->bank;
    const size_t count = request->windows->count, deepest = qk_max(deepest_of_all(bank), 1);
    pass p = {.request = request,
              .depth = depth,
              .data = qk_alloc(MOST_WINDOWS * depth, bank->step->data_inputs * sizeof(double)),
              .values = qk_alloc(MOST_WINDOWS, bank->pauli_count * sizeof(double))};
    quark_status status =
        p.data && p.values ? qk_cones_create(&p.cones, bank, depth, error) : qk_no_memory(error);
    size_t block = MOST_WINDOWS;
    while (status == QUARK_OK && block > FEWEST_WINDOWS &&
           (double)(block * bank->count) * qk_cones_work(p.cones) > BLOCK_WORK)
        block /= 2;
    for (size_t first = 0; first < count && status == QUARK_OK; first += block) {
        const double done = (double)depth + (double)first / (double)count;
        qk_progress(request->context, "simulating", pow(4, done - (double)deepest - 1));
        status = qk_interrupted(request->context)
                     ? qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted")
                     : add_block(&p, first, qk_min(block, count - first), error);
    }
    qk_cones_free(p.cones);
    free(p.data);
    free(p.values);
    return status;
}

static quark_status compute(const qk_engine_request *request, quark_error *error)
{
    const qk_bank *bank = request->bank;
    quark_status status = QUARK_OK;
    memset(request->out, 0, request->windows->count * qk_bank_features(bank) * sizeof(double));
    for (size_t depth = 0; depth <= deepest_of_all(bank) && status == QUARK_OK; depth++) {
        bool wanted = false;
        for (size_t r = 0; r < bank->count; r++)
            wanted |= is_wanted(bank, r, depth);
        status = wanted ? add_depth(request, depth, error) : QUARK_OK;
    }
    if (status == QUARK_OK)
        qk_progress(request->context, "simulating", 1);
    return status;
}

quark_status qk_features_reached(double *out, const qk_bank *bank, const qk_windows *windows,
                                 const quark_context *context, quark_error *error)
{
    return qk_bank_is_wide(bank)
               ? compute(&(qk_engine_request){bank, windows, context, .out = out}, error)
               : qk_features_exact(out, bank, windows, context, error);
}

static quark_status run(const qk_engine_request *request, quark_error *error)
{
    if (request->visit)
        return qk_over_limit(error,
                             "this needs a reservoir's whole state, which can be had for at "
                             "most %d qubits; give fewer --qubits",
                             QK_MAX_STATE_QUBITS);
    const quark_status status = qk_cones_check(request->bank, error);
    return status == QUARK_OK ? compute(request, error) : status;
}

const qk_engine qk_engine_light_cone = {"light_cone", qk_bank_is_wide, run};
