#include "learn/encoders/quantum.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "quantum/measurement/sample.h"

/* The gain is searched as gain x reach, so that the same range suits any data. The lambdas are
 * evenly spaced in log odds, within FAN of MEMORY. */
enum { LOG_GAIN, LOG_SPREAD, MEMORY, FAN };

static const qk_search_axis axes[QK_DESIGN_AXES] = {[LOG_GAIN] = {-5, 1.5, 0.7, 0.15},
                                                    [LOG_SPREAD] = {-4, 1.144, 0.7, 0.15},
                                                    [MEMORY] = {-3, 3, 0.7, 0.15},
                                                    [FAN] = {0, 2.5, 0.5, 0.4}};

/* Gain x reach, spread and the middle lambda. The first that is tried stands unless another beats
 * it, so measured features begin further on, with a signal that clears their noise. */
enum { FIRST_IF_NOISY = 3 };
static const double starts[][3] = {{0.06, 0.45, 0.78}, {0.02, 0.12, 0.8}, {0.3, 0.1, 0.8},
                                   {0.35, 0.6, 0.55},  {0.05, 1.5, 0.7},  {0.3, 0.3, 0.25}};

static quark_status simulate(double *out, const qk_encoder *encoder, const qk_windows *windows,
                             const quark_context *context, quark_error *error)
{
    const qk_simulated *s = (const qk_simulated *)encoder;
    return qk_simulation_read(out, &s->simulation, s->bank, windows, context, error);
}

qk_simulated qk_simulated_open(const qk_bank *bank, const qk_simulation *simulation)
{
    return (qk_simulated){
        {.width = qk_bank_features(bank), .start_count = 1, .encode = simulate}, bank, *simulation};
}

static void set_lambdas(qk_bank *bank, double memory, double fan)
{
    for (size_t r = 0; r < bank->count; r++) {
        const double place = bank->count > 1 ? 2 * (double)r / (double)(bank->count - 1) - 1 : 0;
        const double lambda = 1 / (1 + exp(-memory - fan * place));
        bank->reservoirs[r].lambda = qk_round_digits(fmin(lambda, 0.98), 2);
    }
}

static void scale(double *out, const double *values, size_t count, double factor)
{
    for (size_t i = 0; i < count; i++)
        out[i] = factor * values[i];
}

static void adopt(qk_encoder *encoder, const double *design, bool rough)
{
    qk_quantum *quantum = (qk_quantum *)encoder;
    qk_bank *bank = quantum->bank;
    quantum->rough = rough;
    if (quantum->open_gain)
        quantum->gain = qk_round_digits(exp(design[LOG_GAIN]) / quantum->reach, 2);
    if (quantum->open_spread)
        quantum->spread = qk_round_digits(exp(design[LOG_SPREAD]), 2);
    if (quantum->open_lambdas)
        set_lambdas(bank, design[MEMORY], design[FAN]);
    scale(bank->projection, quantum->drawn.projection, qk_projection_size(bank), quantum->gain);
    for (size_t r = 0; r < bank->count; r++)
        scale(bank->reservoirs[r].parameters, quantum->drawn.reservoirs[r].parameters,
              qk_parameter_count(bank), quantum->spread);
}

static quark_status encode(double *out, const qk_encoder *encoder, const qk_windows *windows,
                           const quark_context *context, quark_error *error)
{
    const qk_quantum *quantum = (const qk_quantum *)encoder;
    const qk_simulation *simulation = quantum->simulation;
    if (!quantum->rough)
        return qk_simulation_read(out, simulation, quantum->bank, windows, context, error);
    qk_bank bank = *quantum->bank;
    qk_windows latest = *windows;
    bank.window = latest.window = qk_min(windows->window, QK_ROUGH_WINDOW);
    if (qk_simulation_is_exact(simulation))
        return qk_simulation_read(out, simulation, &bank, &latest, context, error);
    return qk_features_emulate(out, &bank, &latest, &simulation->scheme, simulation->device,
                               context, error);
}

static double reach_of(const qk_cross_validation *cv)
{
    const qk_windows *windows = &cv->windows;
    double variance = 0;
    for (size_t input = 0; input < windows->inputs; input++) {
        double sum = 0, squares = 0;
        for (size_t i = 0; i < cv->train; i++) {
            const double value = windows->values[windows->ends[i] * windows->inputs + input];
            sum += value / (double)cv->train;
            squares += value * value / (double)cv->train;
        }
        variance += squares - sum * sum;
    }
    return variance > 1e-12 ? sqrt(variance) : 1;
}

/* A step turns every qubit of every amplitude, and reading a Pauli visits every amplitude. */
static double cost_of(const qk_bank *bank)
{
    const double depth = (double)qk_min(bank->window, QK_ROUGH_WINDOW);
    const double passes = depth * (depth * (double)bank->qubits + (double)bank->pauli_count);
    return (double)bank->count *
           ldexp(passes,
                 (int)(qk_bank_is_wide(bank) ? qk_min(2 * bank->window + 2, 20) : bank->qubits)) /
           (3 * 25 * 230 * 32);
}

quark_status qk_quantum_open(qk_quantum *out, qk_bank *bank, double gain, double spread,
                             bool open_lambdas, const qk_simulation *simulation,
                             const qk_cross_validation *cv, quark_error *error)
{
    *out = (qk_quantum){.bank = bank,
                        .simulation = simulation,
                        .gain = gain,
                        .spread = spread,
                        .reach = reach_of(cv),
                        .open_gain = isnan(gain) && bank->projected,
                        .open_spread = isnan(spread) && qk_parameter_count(bank),
                        .open_lambdas = open_lambdas};
    qk_encoder *encoder = &out->encoder;
    *encoder = (qk_encoder){
        .width = qk_bank_features(bank), .cost = cost_of(bank), .adopt = adopt, .encode = encode};
    const bool open[QK_DESIGN_AXES] = {out->open_gain, out->open_spread, open_lambdas,
                                       open_lambdas && bank->count > 1};
    for (size_t a = 0; a < QK_DESIGN_AXES; a++)
        if (open[a])
            encoder->axes[a] = axes[a];
    for (size_t s = 0; s < QK_COUNT(starts); s++) {
        const size_t first = qk_simulation_is_exact(simulation) ? 0 : FIRST_IF_NOISY;
        const double *start = starts[(first + s) % QK_COUNT(starts)];
        const double odds = start[2] / (1 - start[2]);
        qk_encoder_add_start(encoder, (double[]){log(start[0]), log(start[1]), log(odds), 0.7});
    }
    return qk_bank_copy(&out->drawn, bank, error);
}

void qk_quantum_free(qk_quantum *quantum)
{
    qk_bank_free(&quantum->drawn);
}
