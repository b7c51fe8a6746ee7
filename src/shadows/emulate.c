/* Shot noise for searches: exact features plus normal noise of the right size. A few windows'
 * states give each feature's variance. */
#include "shadows/sample.h"

#include <math.h>

#include "base/context.h"
#include "base/memory.h"
#include "reservoir/features.h"
#include "shadows/noise.h"
#include "shadows/planner.h"
#include "shadows/supports.h"

enum { PILOT_WINDOWS = 6, WINDOWS_PER_PILOT = 32 };

/* A feature is known + shrinkage (exact - known) + noise. A pair PQ shares shots with P and Q, so
 * its noise is <Q> noise(P) + <P> noise(Q) + a part of its own. */
typedef struct {
    double known, shrinkage;
    double variance; /* of all its noise */
    double square;   /* the mean square of its measured part */
    double own;      /* the deviation of its own part */
    size_t halves[2];
} feature_model;

typedef struct {
    const qk_bank *bank;
    qk_planner *planner;
    const qk_noise *noise; /* may be NULL */
    size_t pilots;
    feature_model *features;
    double *expectations; /* for each Pauli */
    qk_moments *moments;  /* Paulis x strata */
} emulation;

static double factor(const emulation *task, size_t depth, size_t pauli)
{
    return task->noise ? qk_noise_factor(task->noise, depth, task->bank->paulis[pauli]) : 1;
}

static void observe_pilot(size_t window, size_t reservoir, const double complex *states,
                          size_t thread, void *user)
{
    (void)window, (void)thread;
    const emulation *task = user;
    const qk_bank *bank = task->bank;
    const qk_strata *strata = &task->planner->strata[reservoir];
    /* The moments first hold the mean and the mean square. */
    for (size_t i = 0; i < bank->pauli_count * strata->count; i++)
        task->moments[i] = (qk_moments){0};
    for (size_t j = 0; j < strata->count; j++)
        for (size_t k = strata->items[j].first; k <= strata->items[j].last; k++) {
            const double share =
                qk_depth_weight(bank->reservoirs[reservoir].lambda, k, strata->cut) /
                strata->items[j].weight;
            qk_state_expectations(task->expectations, bank, states + (k << bank->qubits));
            for (size_t p = 0; p < bank->pauli_count; p++) {
                const double value = task->expectations[p] * factor(task, k, p);
                task->moments[p * strata->count + j].square += share * value;
                task->moments[p * strata->count + j].variance += share * value * value;
            }
        }
    for (size_t p = 0; p < bank->pauli_count && strata->count > 0; p++) {
        qk_moments *moments = task->moments + p * strata->count;
        double mean = 0;
        for (size_t j = 0; j < strata->count; j++) {
            mean += strata->items[j].weight / strata->mass * moments[j].square;
            moments[j].square *= moments[j].square;
            moments[j].variance = fmax(0, moments[j].variance - moments[j].square);
        }
        feature_model *model = &task->features[reservoir * bank->pauli_count + p];
        model->square += mean * mean / (double)task->pilots;
        model->variance +=
            qk_planner_variance(task->planner, reservoir, qk_weight_of(bank->paulis[p]), moments) /
            (double)task->pilots;
    }
}

static quark_status run_pilot(emulation *task, const qk_windows *windows,
                              const quark_context *context, quark_error *error)
{
    size_t ends[PILOT_WINDOWS];
    size_t depths[QK_MAX_RESERVOIRS];
    qk_windows pilot = *windows;
    pilot.count = task->pilots = qk_min(PILOT_WINDOWS, 1 + windows->count / WINDOWS_PER_PILOT);
    pilot.ends = ends;
    pilot.labels = NULL;
    for (size_t i = 0; i < pilot.count; i++)
        ends[i] = windows->ends[(2 * i + 1) * windows->count / (2 * pilot.count)];
    for (size_t r = 0; r < task->bank->count; r++)
        depths[r] = task->planner->strata[r].cut;
    quark_context alone = qk_context_silent(context);
    alone.threads = 1;
    return qk_states_visit(task->bank, &pilot, depths, observe_pilot, task, &alone, error);
}

static void complete_models(const emulation *task, size_t reservoir)
{
    const qk_bank *bank = task->bank;
    const qk_strata *strata = &task->planner->strata[reservoir];
    feature_model *models = task->features + reservoir * bank->pauli_count;
    for (size_t p = 0; p < bank->pauli_count; p++) {
        const qk_pauli pauli = bank->paulis[p];
        feature_model *model = &models[p];
        model->known = (1 - strata->mass) * qk_plus_expectation(pauli);
        model->shrinkage = task->noise && strata->count > 0 ? 0 : 1;
        for (size_t k = strata->items[0].first; task->noise && strata->count && k <= strata->cut; k++)
            model->shrinkage += qk_depth_weight(bank->reservoirs[reservoir].lambda, k, strata->cut) /
                                strata->mass * factor(task, k, p);
        double own = model->variance;
        if (qk_weight_of(pauli) == 2) {
            const size_t qubits[2] = {(size_t)__builtin_ctz(pauli.x | pauli.z),
                                      (size_t)(31 - __builtin_clz(pauli.x | pauli.z))};
            for (size_t i = 0; i < 2; i++)
                model->halves[i] = 3 * qubits[i] + qk_letter_at(pauli, qubits[i]);
            for (size_t i = 0; i < 2; i++)
                own -= models[model->halves[i]].square * models[model->halves[1 - i]].variance;
        }
        model->own = sqrt(fmax(0, own));
    }
}

/* The sum of four uniform numbers, scaled: near enough to normal, and far quicker. */
static double roughly_normal(qk_rng *rng)
{
    const uint64_t bits = qk_rng_next(rng);
    const uint64_t pairs = (bits & 0x0000FFFF0000FFFFU) + (bits >> 16 & 0x0000FFFF0000FFFFU);
    const int64_t sum = (int64_t)((pairs & 0xFFFFFFFFU) + (pairs >> 32));
    return (double)(sum - 2 * 65535) * (1.7320508075688772 / 65536);
}

static void perturb(double *values, const emulation *task, size_t row, size_t reservoir)
{
    const qk_bank *bank = task->bank;
    const feature_model *models = task->features + reservoir * bank->pauli_count;
    const double mass = task->planner->strata[reservoir].mass;
    qk_rng rng = qk_state_stream(task->planner->scheme.seed, "emulated", row, reservoir);
    double means[3 * QK_MAX_QUBITS], noises[3 * QK_MAX_QUBITS];
    for (size_t p = 0; p < bank->pauli_count && mass > 0; p++) {
        const feature_model *model = &models[p];
        const double measured = model->shrinkage * (values[p] - model->known);
        double noise = model->own * roughly_normal(&rng);
        if (p < 3 * bank->qubits) {
            means[p] = measured / mass;
            noises[p] = noise;
        } else if (model->halves[1]) {
            noise += means[model->halves[0]] * noises[model->halves[1]] +
                     means[model->halves[1]] * noises[model->halves[0]];
        }
        values[p] = model->known + measured + noise;
    }
}

static quark_status build_models(emulation *task, const qk_windows *windows, bool shot_noise,
                                 const quark_context *context, quark_error *error)
{
    const qk_bank *bank = task->bank;
    const size_t strata = task->planner->most_cells / task->planner->width + 1;
    task->features = qk_alloc(qk_bank_features(bank), sizeof *task->features);
    task->expectations = qk_alloc(bank->pauli_count, sizeof *task->expectations);
    task->moments = qk_alloc(bank->pauli_count * strata, sizeof *task->moments);
    if (!task->features || !task->expectations || !task->moments)
        return qk_no_memory(error);
    const quark_status status = shot_noise ? run_pilot(task, windows, context, error) : QUARK_OK;
    for (size_t r = 0; r < bank->count; r++)
        complete_models(task, r);
    return status;
}

quark_status qk_features_emulate(double *out, const qk_bank *bank, const qk_windows *windows,
                                 const qk_scheme *scheme, const qk_device *device,
                                 const quark_context *context, quark_error *error)
{
    quark_status status = qk_features_exact(out, bank, windows, context, error);
    if (status != QUARK_OK || windows->count == 0 || (scheme->shots == 0 && !device))
        return status;
    qk_noise noise;
    emulation task = {.bank = bank, .noise = device ? &noise : NULL};
    const qk_scheme unlimited = {.shots = QK_MAX_SHOTS, .dilation = scheme->dilation};
    status = qk_planner_create(&task.planner, bank, scheme->shots ? scheme : &unlimited, error);
    if (status == QUARK_OK && device)
        status = qk_noise_of_device(&noise, device, bank, scheme->dilation, error);
    if (status == QUARK_OK)
        status = build_models(&task, windows, scheme->shots > 0, context, error);
    if (status == QUARK_OK) {
#pragma omp parallel for num_threads(qk_threads(context)) if (windows->count > 256)
        for (size_t i = 0; i < windows->count; i++)
            for (size_t r = 0; r < bank->count; r++)
                perturb(out + (i * bank->count + r) * bank->pauli_count, &task, windows->ends[i], r);
    }
    qk_planner_free(task.planner);
    free(task.features);
    free(task.expectations);
    free(task.moments);
    return status;
}
