#include "learn/trainer/objective.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "quantum/reservoir/ladder.h"

qk_parameter_layout qk_parameter_layout_of(const qk_bank *bank, const qk_patches *patches)
{
    const size_t angles = bank->projected * patches->components;
    const size_t logs = angles + bank->count * qk_parameter_count(bank);
    return (qk_parameter_layout){angles, logs, logs + QK_LOG_WEIGHTS + qk_bank_features(bank)};
}

static void list_parities(const qk_objective *o, const qk_bank *bank)
{
    size_t count = 0;
    for (size_t s = 0; s < bank->ladder.setting_count; s++) {
        for (uint32_t p = 0; p < bank->pauli_count; p++) {
            const qk_pauli *pauli = &bank->paulis[p];
            if (!qk_ladder_reads(&bank->ladder, s, pauli))
                continue;
            float readers = 0;
            for (size_t other = 0; other < bank->ladder.setting_count; other++)
                readers += qk_ladder_reads(&bank->ladder, other, pauli) ? 1.0F : 0.0F;
            const qk_masks masks = qk_pauli_masks(pauli);
            o->parities[count++] = (qk_parity){masks.x | masks.z, p, 1 / readers};
        }
        o->parity_ends[s] = count;
    }
}

/* A decay by d for each qubit of a Pauli is a flip of each bit with probability (1 - d) / 2. */
static qk_outcome_noise outcome_noise(const qk_noise *noise, size_t depth, size_t qubits)
{
    const double kept = qk_decay_factor(&noise->decay, (double)depth, 0);
    const double each = kept > 0 ? qk_decay_factor(&noise->decay, (double)depth, 1) / kept : 0;
    qk_outcome_noise out = {.lost = (float)(1 - kept)};
    for (size_t j = 0; j < qubits; j++)
        for (size_t bit = 0; bit < 2; bit++)
            out.flip[j][bit] = (float)((1 + each) / 2 * noise->flip[j][bit] +
                                       (1 - each) / 2 * (1 - noise->flip[j][1 - bit]));
    return out;
}

/* A wide bank's features are not made from outcomes. */
static size_t outcomes_of(const qk_bank *bank)
{
    return qk_bank_is_wide(bank) ? 0 : (size_t)1 << qk_bank_bits(bank);
}

static bool allocate(qk_objective *o, const qk_bank *bank, size_t normals)
{
    qk_minibatch *b = &o->batch;
    const size_t states = outcomes_of(bank);
    b->parities = o->parities = qk_alloc(
        bank->ladder.setting_count * qk_min(bank->pauli_count, states), sizeof *o->parities);
    b->parity_ends = o->parity_ends = qk_alloc(bank->ladder.setting_count, sizeof *o->parity_ends);
    b->normals = o->normals = qk_floats_alloc(normals);
    o->noise = qk_alloc(bank->ladder.depth_count, sizeof *o->noise);
    o->gathered = qk_floats_alloc(b->steps * b->size * o->patches->components);
    o->projection = qk_floats_alloc(o->layout.angles);
    b->projected = qk_floats_alloc(bank->projected * b->steps * b->size);
    b->rows = (const double **)qk_alloc(b->size, sizeof *b->rows);
    b->features = qk_floats_alloc(qk_bank_features(bank) * b->size);
    b->scratch = qk_floats_alloc(QK_BATCH_SCRATCH * states * QK_BATCH_LANES);
    return o->parities && o->parity_ends && o->normals && o->noise && o->gathered &&
           o->projection && b->projected && b->rows && b->features && b->scratch;
}

quark_status qk_objective_create(qk_objective *out, const qk_patches *patches, const qk_bank *bank,
                                 size_t shots, const qk_noise *noise, size_t fit, size_t check,
                                 quark_error *error)
{
    const size_t width = qk_bank_features(bank);
    *out = (qk_objective){.patches = patches, .layout = qk_parameter_layout_of(bank, patches)};
    const quark_status status =
        qk_ridge_create(&out->ridge, fit, check, width, patches->outputs, error);
    if (status != QUARK_OK)
        return status;
    out->batch = (qk_minibatch){.bank = bank,
                                .kernel = out->ridge.kernel,
                                .size = out->ridge.size,
                                .steps = patches->count ? qk_trained_steps(bank)
                                                        : qk_ladder_deepest(&bank->ladder),
                                .deviation = shots ? (float)(1 / sqrt((double)shots)) : 0};
    const size_t normals = QK_NORMAL_OFFSETS + QK_BATCH_LANES * outcomes_of(bank);
    if (!allocate(out, bank, normals))
        return qk_no_memory(error);
    qk_rng rng = qk_rng_stream(0, "training noise", 0);
    for (size_t i = 0; i < normals; i++)
        out->normals[i] = (float)qk_rng_normal(&rng);
    if (outcomes_of(bank))
        list_parities(out, bank);
    for (size_t level = 0; noise && outcomes_of(bank) && level < bank->ladder.depth_count; level++)
        out->noise[level] = outcome_noise(noise, bank->ladder.depths[level], qk_bank_bits(bank));
    out->batch.device = noise;
    out->batch.noise = noise ? out->noise : NULL;
    out->circuits = qk_batch_circuits_choose(bank);
    return out->circuits->create(&out->own, &out->batch, error);
}

void qk_objective_free(qk_objective *objective)
{
    const qk_objective *o = objective;
    const qk_minibatch *b = &o->batch;
    void *parts[] = {o->parities,   o->parity_ends, o->noise,        o->normals,  o->gathered,
                     o->projection, b->projected,   (void *)b->rows, b->features, b->scratch};
    if (o->own)
        o->circuits->free(o->own);
    for (size_t i = 0; i < QK_COUNT(parts); i++)
        free(parts[i]);
    qk_ridge_free(&objective->ridge);
    *objective = (qk_objective){0};
}

static void gather(const qk_objective *o, const size_t *picks)
{
    const qk_patches *patches = o->patches;
    const size_t components = patches->components, size = o->batch.size, steps = o->batch.steps;
    for (size_t i = 0; i < o->ridge.fit + o->ridge.check; i++) {
        const float *first =
            patches->values + ((picks[i] + 1) * patches->steps - steps) * components;
        for (size_t step = 0; step < steps; step++)
            memcpy(o->gathered + (step * size + i) * components, first + step * components,
                   components * sizeof *first);
        for (size_t output = 0; output < patches->outputs; output++)
            o->ridge.labels[output * size + i] =
                patches->labels[picks[i] * patches->outputs + output];
    }
    for (size_t i = 0; !o->batch.bank->projected && i < size; i++)
        o->batch.rows[i] = qk_patches_row(
            patches, picks[i % qk_max(o->ridge.fit + o->ridge.check, 1)], patches->steps - steps);
}

double qk_objective_evaluate(qk_objective *objective, double *gradient, const double *parameters,
                             const size_t *picks, uint64_t seed)
{
    const qk_objective *o = objective;
    const qk_minibatch *batch = &o->batch;
    const qk_bank *bank = batch->bank;
    const qk_parameter_layout layout = o->layout;
    const int inputs = (int)bank->projected, components = (int)o->patches->components;
    const int columns = (int)(batch->steps * batch->size);
    objective->batch.seed = seed;
    gather(o, picks);
    for (size_t i = 0; i < layout.angles; i++)
        o->projection[i] = (float)parameters[i];
    if (inputs)
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, inputs, columns, components, 1,
                    o->projection, components, o->gathered, components, 0, batch->projected,
                    columns);
    if (o->circuits->forward(o->own, batch, parameters + layout.angles))
        return NAN;
    const double loss =
        qk_ridge_loss(&o->ridge, batch->features, parameters + layout.logs, gradient + layout.logs);
    if (!isfinite(loss))
        return NAN;
    memset(gradient + layout.angles, 0, (layout.logs - layout.angles) * sizeof *gradient);
    o->circuits->backward(o->own, batch, parameters + layout.angles, gradient + layout.angles);
    if (inputs)
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, inputs, components, columns, 1,
                    batch->projected, columns, o->gathered, components, 0, o->projection,
                    components);
    for (size_t i = 0; i < layout.angles; i++)
        gradient[i] = o->projection[i];
    return loss;
}

static void project(const qk_minibatch *batch, const qk_windows *windows, size_t first,
                    size_t count)
{
    const qk_bank *bank = batch->bank;
    const size_t width = qk_bank_step_inputs(bank);
    for (size_t i = 0; i < batch->size; i++) {
        const double *patch = batch->rows[i] = qk_window_rows(windows, first + i % count) +
                                               windows->window * windows->inputs -
                                               batch->steps * width;
        for (size_t step = 0; step < batch->steps; step++, patch += width)
            for (size_t j = 0; j < bank->projected; j++)
                batch->projected[(j * batch->steps + step) * batch->size + i] =
                    (float)fmax(fmin(qk_bank_project(bank, j, patch), 20), -20);
    }
}

quark_status qk_ladder_emulate(double *out, const qk_bank *bank, const qk_windows *windows,
                               size_t shots, const qk_noise *noise, uint64_t seed,
                               quark_error *error)
{
    const qk_patches none = {0};
    qk_objective o;
    quark_status status = qk_objective_create(&o, &none, bank, shots, noise, 1, 1, error);
    const size_t size = o.batch.size, width = qk_bank_features(bank);
    const size_t each = qk_parameter_count(bank);
    double *parameters = qk_alloc(bank->count * each, sizeof *parameters);
    if (status == QUARK_OK && !parameters)
        status = qk_no_memory(error);
    for (size_t r = 0; r < bank->count && status == QUARK_OK; r++)
        memcpy(parameters + r * each, bank->reservoirs[r].parameters, each * sizeof *parameters);
    for (size_t first = 0; first < windows->count && status == QUARK_OK; first += size) {
        const size_t count = qk_min(size, windows->count - first);
        o.batch.seed = qk_seed_mix(seed, first);
        project(&o.batch, windows, first, count);
        const size_t line = o.circuits->forward(o.own, &o.batch, parameters);
        if (line)
            status = qk_bank_refuse_angle(bank, line, error);
        for (size_t i = 0; i < count; i++)
            for (size_t f = 0; f < width; f++)
                out[(first + i) * width + f] = o.batch.features[f * size + i];
    }
    free(parameters);
    qk_objective_free(&o);
    return status;
}
