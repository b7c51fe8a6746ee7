/* Any step: qk_gates gives each circuit's outcomes, and the batch's kernel adds the noise. */
#include "learn/trainer/circuits.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/number.h"
#include "learn/trainer/ridge.h"
#include "quantum/engines/gates.h"

enum { LANES = QK_BATCH_LANES };

typedef struct {
    qk_gates *gates;
    float *outcomes;
    double *data, *data_slopes; /* size x steps x data inputs */
    /* For LANES windows at one depth. */
    double *recent, *recent_slopes, *read;
} any_step;

static bool takes(const qk_bank *bank)
{
    return bank->qubits <= QK_MAX_STATE_QUBITS;
}

static size_t outcomes_of_a_level(const qk_bank *bank)
{
    return bank->ladder.setting_count << qk_bank_bits(bank);
}

static quark_status create(void **out, qk_minibatch *batch, quark_error *error)
{
    const qk_bank *bank = batch->bank;
    const size_t window = batch->steps * bank->step->data_inputs;
    any_step *self = *out = qk_alloc(1, sizeof *self);
    if (!self)
        return qk_no_memory(error);
    batch->outcomes = self->outcomes = qk_floats_alloc(bank->count * bank->ladder.depth_count *
                                                       outcomes_of_a_level(bank) * batch->size);
    self->data = qk_alloc(batch->size * window, sizeof(double));
    self->data_slopes = qk_alloc(batch->size * window, sizeof(double));
    self->recent = qk_alloc(LANES * window, sizeof(double));
    self->recent_slopes = qk_alloc(LANES * window, sizeof(double));
    self->read = qk_alloc(LANES * outcomes_of_a_level(bank), sizeof(double));
    if (!self->outcomes || !self->data || !self->data_slopes || !self->recent ||
        !self->recent_slopes || !self->read)
        return qk_no_memory(error);
    const qk_gates_request request = {.step = bank->step,
                                      .prepare = bank->prepare,
                                      .observables = bank->ladder.blocks,
                                      .count = bank->ladder.setting_count,
                                      .outcomes = true,
                                      .deepest = batch->steps,
                                      .gradients = true};
    return qk_gates_create(&self->gates, &request, error);
}

static void destroy(void *user)
{
    any_step *self = user;
    qk_gates_free(self->gates);
    void *parts[] = {
        self->outcomes, self->data, self->data_slopes, self->recent, self->recent_slopes,
        self->read,     self};
    for (size_t i = 0; i < QK_COUNT(parts); i++)
        free(parts[i]);
}

/* Takes LANES windows through one level of one reservoir; with `slopes`, backwards. */
static void pass(const any_step *self, const qk_minibatch *batch, size_t index, size_t first,
                 double *slopes)
{
    const qk_bank *bank = batch->bank;
    const size_t depth =
        qk_min(bank->ladder.depths[index % bank->ladder.depth_count], batch->steps);
    const size_t window = batch->steps * bank->step->data_inputs;
    const size_t recent = depth * bank->step->data_inputs, count = outcomes_of_a_level(bank);
    const qk_gates_input input = {self->recent, LANES, depth};
    float *outcomes = qk_batch_outcomes(batch, index, first);
    for (size_t lane = 0; lane < LANES; lane++)
        memcpy(self->recent + lane * recent, self->data + (first + lane + 1) * window - recent,
               recent * sizeof(double));
    if (!slopes) {
        qk_gates_read(self->gates, self->read, &input);
        for (size_t i = 0; i < count * LANES; i++)
            outcomes[i] = (float)fmax(self->read[i % LANES * count + i / LANES], 0);
        return;
    }
    for (size_t i = 0; i < count * LANES; i++)
        self->read[i % LANES * count + i / LANES] = outcomes[i];
    qk_gates_differentiate(self->gates, self->recent_slopes, slopes, self->read, &input);
    for (size_t lane = 0; lane < LANES; lane++)
        for (size_t i = 0; i < recent; i++)
            self->data_slopes[(first + lane + 1) * window - recent + i] +=
                self->recent_slopes[lane * recent + i];
}

static void pass_all(const any_step *self, const qk_minibatch *batch, const double *parameters,
                     double *slopes)
{
    const qk_bank *bank = batch->bank;
    const size_t levels = bank->ladder.depth_count, count = qk_parameter_count(bank);
    for (size_t r = 0; r < bank->count; r++) {
        qk_gates_bind(self->gates, parameters + r * count);
        for (size_t index = r * levels; index < (r + 1) * levels; index++)
            for (size_t first = 0; first < batch->size; first += LANES)
                pass(self, batch, index, first, slopes ? slopes + r * count : NULL);
    }
}

static size_t forward(void *user, const qk_minibatch *batch, const double *parameters)
{
    const any_step *self = user;
    qk_batch_encode(self->data, batch);
    pass_all(self, batch, parameters, NULL);
    batch->kernel->forward(batch);
    return qk_gates_bad_line(self->gates);
}

static void backward(void *user, const qk_minibatch *batch, const double *parameters,
                     double *slopes)
{
    const any_step *self = user;
    memset(self->data_slopes, 0,
           batch->size * batch->steps * batch->bank->step->data_inputs * sizeof(double));
    batch->kernel->backward(batch);
    pass_all(self, batch, parameters, slopes);
    qk_batch_encode_backwards(batch, self->data, self->data_slopes);
}

/* A density matrix holds the qubits that are not measured, and about one more. */
static double cost(const qk_bank *bank)
{
    const qk_step *step = bank->step;
    const size_t held =
        step->measures ? step->qubits + 1 - qk_min(step->bits, step->qubits) : step->qubits;
    const double entries = ldexp(1, (int)(step->measures || step->resets ? 2 * held - 2 : held));
    double layers = 0;
    for (size_t level = 0; level < bank->ladder.depth_count; level++)
        layers += (double)(qk_min(bank->ladder.depths[level], qk_trained_steps(bank)) +
                           bank->ladder.setting_count) -
                  1;
    return 1e-9 * layers * (double)step->count * (20 + 0.5 * entries);
}

const qk_batch_circuits qk_circuits_gates = {takes, create, destroy, forward, backward, cost};
