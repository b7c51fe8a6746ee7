/* A wide step: light cones give each feature, and its shot noise is normal and its own. */
#include "learn/trainer/circuits.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/random.h"
#include "quantum/engines/features.h"
#include "quantum/engines/light_cone/cones.h"
#include "quantum/measurement/plan.h"
#include "quantum/measurement/supports.h"

/* Under the root, so that its slope is finite where a feature is certain. */
#define LEAST_VARIANCE 1e-4

typedef struct {
    qk_cones *cones[QK_MAX_DEPTHS];
    double *data, *data_slopes; /* size x steps x data inputs */
    double *values;             /* reservoirs x levels x size x Paulis, exact */
    double *slopes;             /* size x Paulis */
    double *factors;            /* levels x Paulis: what the device leaves */
    double *deviations;         /* for each Pauli, of the mean of its shots if that is 0 */
} wide_step;

static quark_status create(void **out, qk_minibatch *batch, quark_error *error)
{
    const qk_bank *bank = batch->bank;
    const size_t data = batch->size * batch->steps * bank->step->data_inputs;
    const size_t paulis = bank->pauli_count, levels = bank->ladder.depth_count;
    wide_step *self = *out = qk_alloc(1, sizeof *self);
    if (!self)
        return qk_no_memory(error);
    *self = (wide_step){.data = qk_alloc(data, sizeof(double)),
                        .data_slopes = qk_alloc(data, sizeof(double)),
                        .values = qk_alloc(batch->size * qk_bank_features(bank), sizeof(double)),
                        .slopes = qk_alloc(batch->size * paulis, sizeof(double)),
                        .factors = qk_alloc(levels * paulis, sizeof(double)),
                        .deviations = qk_alloc(paulis, sizeof(double))};
    if (!self->data || !self->data_slopes || !self->values || !self->slopes || !self->factors ||
        !self->deviations)
        return qk_no_memory(error);
    for (size_t f = 0; f < levels * paulis; f++) {
        const qk_pauli pauli = bank->paulis[f % paulis];
        const double readers =
            qk_feature_share(bank, pauli) * (double)qk_ladder_circuits(&bank->ladder);
        self->factors[f] =
            batch->device ? qk_noise_factor(batch->device, bank->ladder.depths[f / paulis], pauli)
                          : 1;
        self->deviations[f % paulis] = batch->deviation / sqrt(readers);
    }
    quark_status status = qk_cones_check(bank, error);
    for (size_t level = 0; level < levels && status == QUARK_OK; level++) {
        status = qk_cones_create(&self->cones[level], bank, bank->ladder.depths[level], error);
        if (status == QUARK_OK)
            qk_cones_keep_gradients(self->cones[level]);
    }
    return status;
}

static void destroy(void *user)
{
    wide_step *self = user;
    for (size_t level = 0; level < QK_MAX_DEPTHS; level++)
        qk_cones_free(self->cones[level]);
    void *parts[] = {self->data,    self->data_slopes, self->values, self->slopes,
                     self->factors, self->deviations,  self};
    for (size_t i = 0; i < QK_COUNT(parts); i++)
        free(parts[i]);
}

/* One level of one reservoir. */
static qk_cones_batch part_of(const wide_step *self, const qk_minibatch *batch, size_t index,
                              const double *parameters)
{
    const qk_bank *bank = batch->bank;
    const size_t levels = bank->ladder.depth_count, inputs = bank->step->data_inputs;
    return (qk_cones_batch){
        parameters + index / levels * qk_parameter_count(bank),
        self->data + (batch->steps - bank->ladder.depths[index % levels]) * inputs, batch->size,
        batch->steps * inputs, self->values + index * batch->size * bank->pauli_count};
}

/* Fills a part's noisy features; or, given `slopes`, takes their slopes back to the exact ones. */
static void add_noise(double *slopes, const wide_step *self, const qk_minibatch *batch,
                      size_t index)
{
    const size_t paulis = batch->bank->pauli_count, level = index % batch->bank->ladder.depth_count;
    for (size_t p = 0; p < paulis; p++) {
        const double factor = self->factors[level * paulis + p];
        const size_t first = qk_seed_mix(batch->seed, index * paulis + p) % QK_NORMAL_OFFSETS;
        float *features = batch->features + (index * paulis + p) * batch->size;
        for (size_t i = 0; i < batch->size; i++) {
            const double mean = factor * self->values[(index * batch->size + i) * paulis + p];
            const double noise =
                self->deviations[p] * batch->normals[(first + i) % QK_NORMAL_OFFSETS];
            const double root = sqrt(1 + LEAST_VARIANCE - mean * mean);
            if (slopes)
                slopes[i * paulis + p] = features[i] * factor * (1 - noise * mean / root);
            else
                features[i] = (float)(mean + noise * root);
        }
    }
}

static size_t forward(void *user, const qk_minibatch *batch, const double *parameters)
{
    const wide_step *self = user;
    const size_t levels = batch->bank->ladder.depth_count;
    qk_batch_encode(self->data, batch);
    for (size_t index = 0; index < batch->bank->count * levels; index++) {
        const qk_cones_batch part = part_of(self, batch, index, parameters);
        if (qk_cones_read(self->cones[index % levels], &part, 1, NULL) != QUARK_OK)
            return SIZE_MAX;
        add_noise(NULL, self, batch, index);
    }
    return 0;
}

static void backward(void *user, const qk_minibatch *batch, const double *parameters,
                     double *slopes)
{
    const wide_step *self = user;
    const size_t levels = batch->bank->ladder.depth_count;
    memset(self->data_slopes, 0,
           batch->size * batch->steps * batch->bank->step->data_inputs * sizeof(double));
    for (size_t index = 0; index < batch->bank->count * levels; index++) {
        const qk_cones_batch part = part_of(self, batch, index, parameters);
        const qk_cones_slopes found = {self->slopes, self->data_slopes + (part.data - self->data),
                                       slopes + (part.parameters - parameters)};
        add_noise(self->slopes, self, batch, index);
        if (qk_cones_differentiate(self->cones[index % levels], &found, &part, NULL) != QUARK_OK)
            self->data_slopes[0] = NAN;
    }
    qk_batch_encode_backwards(batch, self->data, self->data_slopes);
}

static double cost(const qk_bank *bank)
{
    double seconds = 0;
    for (size_t level = 0; level < bank->ladder.depth_count; level++)
        seconds +=
            1e-9 * (double)bank->qubits *
            (500 +
             ldexp(20, (int)qk_min(qk_cones_sample_width(bank, bank->ladder.depths[level]), 30)));
    return seconds;
}

const qk_batch_circuits qk_circuits_cones = {qk_bank_is_wide, create,   destroy,
                                             forward,         backward, cost};
