#include "learn/trainer/objective.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "quantum/reservoir/ladder.h"

qk_parameter_layout qk_parameter_layout_of(const qk_bank *bank, const qk_patches *patches)
{
    const size_t angles = bank->qubits * patches->components;
    const size_t logs = angles + bank->count * qk_angle_count(bank);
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

static bool allocate(qk_objective *o, const qk_bank *bank, size_t normals)
{
    qk_minibatch *b = &o->batch;
    const size_t states = (size_t)1 << bank->qubits, rotations = bank->qubits * b->steps * b->size;
    b->layers = o->layers = qk_alloc(bank->count, sizeof *o->layers);
    b->parities = o->parities = qk_alloc(
        bank->ladder.setting_count * qk_min(bank->pauli_count, states), sizeof *o->parities);
    b->parity_ends = o->parity_ends = qk_alloc(bank->ladder.setting_count, sizeof *o->parity_ends);
    b->normals = o->normals = qk_floats_alloc(normals);
    o->noise = qk_alloc(bank->ladder.depth_count, sizeof *o->noise);
    o->gathered = qk_floats_alloc(b->steps * b->size * o->patches->components);
    o->projection = qk_floats_alloc(o->layout.angles);
    b->projected = qk_floats_alloc(rotations);
    b->rotations = qk_floats_alloc(3 * rotations);
    b->features = qk_floats_alloc(qk_bank_features(bank) * b->size);
    b->phase_slopes = qk_alloc(bank->count * states, sizeof(double));
    b->x_slopes = qk_alloc(bank->count * bank->qubits, sizeof(double));
    b->states = qk_floats_alloc(bank->count * bank->ladder.depth_count * states * 2 * b->size);
    b->scratch = qk_floats_alloc(QK_BATCH_SCRATCH * states * QK_BATCH_LANES);
    float *phases = o->layers ? qk_floats_alloc(2 * bank->count * states) : NULL;
    for (size_t r = 0; phases && r < bank->count; r++) {
        o->layers[r].phase_cos = phases + 2 * r * states;
        o->layers[r].phase_sin = phases + (2 * r + 1) * states;
    }
    return phases && o->parities && o->parity_ends && o->normals && o->noise && o->gathered &&
           o->projection && b->projected && b->rotations && b->features && b->phase_slopes &&
           b->x_slopes && b->states && b->scratch;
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
                                .size = out->ridge.size,
                                .steps = qk_ladder_deepest(&bank->ladder),
                                .deviation = shots ? (float)(1 / sqrt((double)shots)) : 0};
    const size_t normals = QK_NORMAL_OFFSETS + ((size_t)QK_BATCH_LANES << bank->qubits);
    if (!allocate(out, bank, normals))
        return qk_no_memory(error);
    qk_rng rng = qk_rng_stream(0, "training noise", 0);
    for (size_t i = 0; i < normals; i++)
        out->normals[i] = (float)qk_rng_normal(&rng);
    list_parities(out, bank);
    for (size_t level = 0; noise && level < bank->ladder.depth_count; level++)
        out->noise[level] = outcome_noise(noise, bank->ladder.depths[level], bank->qubits);
    out->batch.noise = noise ? out->noise : NULL;
    return QUARK_OK;
}

void qk_objective_free(qk_objective *objective)
{
    const qk_objective *o = objective;
    const qk_minibatch *b = &o->batch;
    void *parts[] = {o->layers ? o->layers[0].phase_cos : NULL,
                     o->layers,
                     o->parities,
                     o->parity_ends,
                     o->noise,
                     o->normals,
                     o->gathered,
                     o->projection,
                     b->projected,
                     b->rotations,
                     b->features,
                     b->phase_slopes,
                     b->x_slopes,
                     b->states,
                     b->scratch};
    for (size_t i = 0; i < QK_COUNT(parts); i++)
        free(parts[i]);
    qk_ridge_free(&objective->ridge);
    *objective = (qk_objective){0};
}

/* The phase of a basis state is the sum of these times the angles, for the zz and then the z. */
static double phase_slope(const qk_bank *bank, size_t angle, size_t state)
{
    const size_t bits = angle < bank->edge_count
                            ? state >> bank->edges[angle].a ^ state >> bank->edges[angle].b
                            : state >> (angle - bank->edge_count);
    return bits & 1 ? 0.5 : -0.5;
}

static void set_layer(qk_layer *layer, const qk_bank *bank, const double *angles)
{
    const size_t diagonal = bank->edge_count + bank->qubits;
    for (size_t state = 0; state < (size_t)1 << bank->qubits; state++) {
        double phase = 0;
        for (size_t a = 0; a < diagonal; a++)
            phase += phase_slope(bank, a, state) * angles[a];
        layer->phase_cos[state] = (float)cos(phase);
        layer->phase_sin[state] = (float)sin(phase);
    }
    for (size_t j = 0; j < bank->qubits; j++) {
        layer->x_cos[j] = (float)cos(angles[diagonal + j] / 2);
        layer->x_sin[j] = (float)sin(angles[diagonal + j] / 2);
    }
}

static void layer_gradient(double *out, const qk_minibatch *batch, size_t reservoir)
{
    const qk_bank *bank = batch->bank;
    const size_t diagonal = bank->edge_count + bank->qubits, states = (size_t)1 << bank->qubits;
    for (size_t a = 0; a < diagonal; a++) {
        out[a] = 0;
        for (size_t state = 0; state < states; state++)
            out[a] += phase_slope(bank, a, state) * batch->phase_slopes[reservoir * states + state];
    }
    memcpy(out + diagonal, batch->x_slopes + reservoir * bank->qubits, bank->qubits * sizeof *out);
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
}

double qk_objective_evaluate(qk_objective *objective, double *gradient, const double *parameters,
                             const size_t *picks, uint64_t seed)
{
    const qk_objective *o = objective;
    const qk_minibatch *batch = &o->batch;
    const qk_bank *bank = batch->bank;
    const qk_parameter_layout layout = o->layout;
    const int qubits = (int)bank->qubits, components = (int)o->patches->components;
    const int columns = (int)(batch->steps * batch->size);
    objective->batch.seed = seed;
    gather(o, picks);
    for (size_t i = 0; i < layout.angles; i++)
        o->projection[i] = (float)parameters[i];
    for (size_t r = 0; r < bank->count; r++)
        set_layer(&o->layers[r], bank, parameters + layout.angles + r * qk_angle_count(bank));
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, qubits, columns, components, 1,
                o->projection, components, o->gathered, components, 0, batch->projected, columns);
    o->ridge.kernel->forward(batch);
    const double loss =
        qk_ridge_loss(&o->ridge, batch->features, parameters + layout.logs, gradient + layout.logs);
    if (!isfinite(loss))
        return NAN;
    o->ridge.kernel->backward(batch);
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, qubits, components, columns, 1,
                batch->projected, columns, o->gathered, components, 0, o->projection, components);
    for (size_t i = 0; i < layout.angles; i++)
        gradient[i] = o->projection[i];
    for (size_t r = 0; r < bank->count; r++)
        layer_gradient(gradient + layout.angles + r * qk_angle_count(bank), batch, r);
    return loss;
}

static void project(const qk_minibatch *batch, const qk_windows *windows, size_t first,
                    size_t count)
{
    const qk_bank *bank = batch->bank;
    const size_t width = qk_bank_step_inputs(bank);
    for (size_t i = 0; i < count; i++) {
        const double *patch = qk_window_rows(windows, first + i) +
                              windows->window * windows->inputs - batch->steps * width;
        for (size_t step = 0; step < batch->steps; step++, patch += width)
            for (size_t j = 0; j < bank->qubits; j++)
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
    const quark_status status = qk_objective_create(&o, &none, bank, shots, noise, 1, 1, error);
    const size_t size = o.batch.size, width = qk_bank_features(bank);
    for (size_t r = 0; r < bank->count && status == QUARK_OK; r++)
        set_layer(&o.layers[r], bank, bank->reservoirs[r].zz);
    for (size_t first = 0; first < windows->count && status == QUARK_OK; first += size) {
        const size_t count = qk_min(size, windows->count - first);
        o.batch.seed = qk_seed_mix(seed, first);
        project(&o.batch, windows, first, count);
        o.ridge.kernel->forward(&o.batch);
        for (size_t i = 0; i < count; i++)
            for (size_t f = 0; f < width; f++)
                out[(first + i) * width + f] = o.batch.features[f * size + i];
    }
    qk_objective_free(&o);
    return status;
}
