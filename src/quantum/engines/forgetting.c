#include "quantum/engines/forgetting.h"

#include <math.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "quantum/engines/gates.h"

/* A history is so many windows end to end. The longest window that is tried has half of them. */
enum { HISTORIES = 16, HISTORY_WINDOWS = 16, USUAL_SHOTS = 3000 };

typedef struct {
    const qk_bank *bank;
    const qk_windows *windows;
    qk_gates *gates;
    double *data, *fresh, *chained;
} trial;

/* Reads the last `depth` steps of each history. */
static void read_last(double *out, const trial *t, size_t depth)
{
    const qk_bank *bank = t->bank;
    const size_t steps = qk_bank_steps(bank), inputs = bank->step->data_inputs;
    for (size_t i = 0; i < HISTORIES * depth; i++) {
        const size_t age = depth - 1 - i % depth;
        const size_t pick = (i / depth + 7 * (age / steps)) % HISTORIES;
        const size_t end = t->windows->ends[(2 * pick + 1) * t->windows->count / HISTORIES / 2];
        qk_bank_encode(t->data + i * inputs, bank,
                       t->windows->values +
                           (end + 1 - (age % steps + 1) * bank->patch) * bank->inputs);
    }
    for (size_t r = 0; r < bank->count; r++) {
        qk_gates_bind(t->gates, bank->reservoirs[r].parameters);
        qk_gates_read(t->gates, out + r * HISTORIES * bank->pauli_count,
                      &(qk_gates_input){t->data, HISTORIES, depth});
    }
}

/* Against twice as many steps and one more, since a memory may come back with a period. */
static double residue_at(const trial *t, size_t depth)
{
    const size_t count = HISTORIES * qk_bank_features(t->bank);
    read_last(t->fresh, t, depth);
    read_last(t->chained, t, 2 * depth + 1);
    double squares = 0;
    for (size_t i = 0; i < count; i++)
        squares += pow(t->fresh[i] - t->chained[i], 2);
    return sqrt(squares / (double)count);
}

static void measure(qk_forgetting *out, const trial *t, size_t shots, size_t deepest)
{
    const qk_bank *bank = t->bank;
    const size_t count = HISTORIES * qk_bank_features(bank);
    size_t depth = qk_bank_steps(bank);
    double residue = out->residue = residue_at(t, depth), variance = 0;
    for (size_t i = 0; i < count; i++)
        variance += (1 - t->chained[i] * t->chained[i]) / (double)count;
    /* Even a certain bit is uncertain by one shot. */
    out->noise = fmax(sqrt(fmax(variance, 0) / (double)shots), 1 / (double)shots);
    while (residue > out->noise && (depth += 1 + depth / 4) <= deepest)
        residue = residue_at(t, depth);
    out->window = residue > out->noise ? 0 : qk_max(depth * bank->patch, bank->window);
}

quark_status qk_forgetting_measure(qk_forgetting *out, const qk_bank *bank,
                                   const qk_windows *windows, size_t shots, quark_error *error)
{
    *out = (qk_forgetting){.window = bank->window};
    if (!qk_bank_is_recurrent(bank) || windows->count == 0)
        return QUARK_OK;
    const size_t deepest =
        qk_min(HISTORY_WINDOWS / 2 * qk_bank_steps(bank), QK_MAX_WINDOW / bank->patch);
    const size_t count = HISTORIES * qk_bank_features(bank), longest = 2 * deepest + 1;
    qk_masks *parities = qk_alloc(bank->pauli_count, sizeof *parities);
    trial t = {bank,
               windows,
               NULL,
               qk_alloc(HISTORIES * longest * bank->step->data_inputs, sizeof(double)),
               qk_alloc(count, sizeof(double)),
               qk_alloc(count, sizeof(double))};
    quark_status status =
        parities && t.data && t.fresh && t.chained ? QUARK_OK : qk_no_memory(error);
    for (size_t p = 0; status == QUARK_OK && p < bank->pauli_count; p++)
        parities[p] = qk_pauli_masks(&bank->paulis[p]);
    const qk_gates_request request = {bank->step, bank->prepare, parities, bank->pauli_count,
                                      .deepest = longest};
    if (status == QUARK_OK)
        status = qk_gates_create(&t.gates, &request, error);
    if (status == QUARK_OK)
        measure(out, &t, shots ? shots : USUAL_SHOTS, deepest);
    if (status == QUARK_OK && qk_gates_bad_line(t.gates))
        status = qk_bank_refuse_angle(bank, qk_gates_bad_line(t.gates), error);
    qk_gates_free(t.gates);
    free(parities);
    free(t.data);
    free(t.fresh);
    free(t.chained);
    return status;
}

void qk_forgetting_warn(const qk_forgetting *forgetting, const qk_bank *bank,
                        const quark_context *context)
{
    char remedy[128] = "couple the memory qubits more strongly to qubits that are reset";
    if (!(forgetting->residue > forgetting->noise))
        return;
    if (forgetting->window)
        qk_format(remedy, sizeof remedy, "fit it with --window %zu", forgetting->window);
    qk_say(
        context, QUARK_LEVEL_WARNING,
        "the reservoir does not forget within its window of %zu row%s: earlier rows move a "
        "feature by %.2g, and the shot noise is %.2g. A run that chains windows will differ from "
        "the model by that much; %s",
        bank->window, qk_plural(bank->window), forgetting->residue, forgetting->noise, remedy);
}
