/* Steps of the paper's form have their own passes, in kernel/passes.h. */
#include "learn/trainer/circuits.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/memory.h"
#include "learn/trainer/ridge.h"
#include "quantum/engines/ising/form.h"

typedef struct {
    qk_layer *layers;
    float *phases, *rotations, *states;
    double *phase_slopes, *x_slopes;
    double *values, *node_slopes; /* of the step's nodes; values for each reservoir */
} ising;

static bool takes(const qk_bank *bank)
{
    qk_ising_form form;
    bool taken = bank->projected == bank->qubits && qk_ising_recognise(&form, bank);
    for (size_t j = 0; taken && j < bank->qubits; j++)
        taken = form.inputs[j] == j;
    return taken;
}

static quark_status create(void **out, qk_minibatch *batch, quark_error *error)
{
    const qk_bank *bank = batch->bank;
    const size_t size = (size_t)1 << bank->qubits, nodes = bank->step->angles.count;
    ising *self = *out = qk_alloc(1, sizeof *self);
    if (!self)
        return qk_no_memory(error);
    qk_ising_form form;
    qk_ising_recognise(&form, bank);
    batch->plus = form.plus;
    batch->layers = self->layers = qk_alloc(bank->count, sizeof *self->layers);
    batch->rotations = self->rotations =
        qk_floats_alloc(3 * bank->qubits * batch->steps * batch->size);
    batch->states = self->states =
        qk_floats_alloc(bank->count * bank->ladder.depth_count * size * 2 * batch->size);
    batch->phase_slopes = self->phase_slopes = qk_alloc(bank->count * size, sizeof(double));
    batch->x_slopes = self->x_slopes = qk_alloc(bank->count * bank->qubits, sizeof(double));
    self->phases = qk_floats_alloc(2 * bank->count * size);
    self->values = qk_alloc(bank->count * nodes, sizeof(double));
    self->node_slopes = qk_alloc(nodes, sizeof(double));
    if (!self->layers || !self->rotations || !self->states || !self->phase_slopes ||
        !self->x_slopes || !self->phases || !self->values || !self->node_slopes)
        return qk_no_memory(error);
    for (size_t r = 0; r < bank->count; r++) {
        self->layers[r].phase_cos = self->phases + 2 * r * size;
        self->layers[r].phase_sin = self->phases + (2 * r + 1) * size;
    }
    return QUARK_OK;
}

static void destroy(void *user)
{
    ising *self = user;
    void *parts[] = {self->layers, self->phases,       self->rotations,
                     self->states, self->phase_slopes, self->x_slopes,
                     self->values, self->node_slopes,  self};
    for (size_t i = 0; i < QK_COUNT(parts); i++)
        free(parts[i]);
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

static size_t forward(void *user, const qk_minibatch *batch, const double *parameters)
{
    const ising *self = user;
    const qk_bank *bank = batch->bank;
    for (size_t r = 0; r < bank->count; r++) {
        double angles[QK_MOST_ISING_ANGLES];
        const size_t line = qk_ising_angles(angles, self->values + r * bank->step->angles.count,
                                            bank, parameters + r * qk_parameter_count(bank));
        if (line)
            return line;
        set_layer(&self->layers[r], bank, angles);
    }
    batch->kernel->forward(batch);
    return 0;
}

static void backward(void *user, const qk_minibatch *batch, const double *parameters,
                     double *slopes)
{
    (void)parameters;
    const ising *self = user;
    const qk_bank *bank = batch->bank;
    const qk_expressions *nodes = &bank->step->angles;
    batch->kernel->backward(batch);
    for (size_t r = 0; r < bank->count; r++) {
        double angle_slopes[QK_MOST_ISING_ANGLES];
        layer_gradient(angle_slopes, batch, r);
        memset(self->node_slopes, 0, nodes->count * sizeof *self->node_slopes);
        qk_ising_slopes(self->node_slopes, bank, angle_slopes);
        qk_expressions_backpropagate(NULL, slopes + r * qk_parameter_count(bank), self->node_slopes,
                                     nodes, self->values + r * nodes->count);
    }
}

static double cost(const qk_bank *bank)
{
    double layers = 0;
    for (size_t level = 0; level < bank->ladder.depth_count; level++)
        layers += (double)(bank->ladder.depths[level] + bank->ladder.setting_count) - 0.5;
    return 0.8e-9 * ldexp((double)bank->qubits * layers, (int)bank->qubits);
}

const qk_batch_circuits qk_circuits_ising = {takes, create, destroy, forward, backward, cost};
