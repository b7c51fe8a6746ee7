#include "quantum/engines/features.h"

#include <string.h>

#include "base/error.h"
#include "base/memory.h"
#include "quantum/engines/engine.h"

static quark_status run(const qk_engine_request *request, quark_error *error)
{
    const qk_bank *bank = request->bank;
    const qk_windows *windows = request->windows;
    if (windows->count == 0)
        return QUARK_OK;
    if (windows->inputs != bank->inputs || windows->window < bank->window)
        return qk_bad_input(error,
                            "the model takes windows of %zu rows and %zu inputs, and these have "
                            "%zu and %zu; give it the columns that it was made for",
                            bank->window, bank->inputs, windows->window, windows->inputs);
    return qk_engine_choose(bank)->run(request, error);
}

static quark_status fill_features(double *out, const qk_windows *share, void *user,
                                  quark_error *error)
{
    qk_engine_request *request = user;
    request->out = out;
    request->windows = share;
    return run(request, error);
}

quark_status qk_features_exact(double *out, const qk_bank *bank, const qk_windows *windows,
                               const quark_context *context, quark_error *error)
{
    qk_engine_request request = {.bank = bank, .context = context};
    return qk_windows_spread(out, bank, windows, fill_features, &request, context, error);
}

static bool has_only(const qk_pauli *pauli, size_t letter)
{
    for (size_t i = 0; i < pauli->weight; i++)
        if (pauli->letters[i] != letter)
            return false;
    return true;
}

/* They are the features of a reservoir with no memory. */
quark_status qk_first_expectations(double *out, const qk_bank *bank, quark_error *error)
{
    memset(out, 0, bank->pauli_count * sizeof *out);
    if (qk_bank_is_ladder(bank))
        return QUARK_OK;
    if (bank->paper_step || !bank->prepare) {
        for (size_t p = 0; p < bank->pauli_count; p++)
            out[p] = has_only(&bank->paulis[p], bank->prepare ? QK_LETTER_X : QK_LETTER_Z);
        return QUARK_OK;
    }
    qk_bank resting = *bank;
    resting.count = resting.window = 1;
    resting.reservoirs = &(qk_reservoir){.parameters = bank->reservoirs->parameters};
    const qk_windows row = {
        qk_alloc(bank->inputs, sizeof(double)), 1, bank->inputs, 1, 1, .ends = &(size_t){0}};
    const quark_context alone = {.size = sizeof alone, .threads = 1};
    const quark_status status =
        row.values ? qk_features_exact(out, &resting, &row, &alone, error) : qk_no_memory(error);
    free(row.values);
    return status;
}

quark_status qk_states_visit(const qk_bank *bank, const qk_windows *windows, const size_t *depths,
                             qk_state_visitor visit, void *user, const quark_context *context,
                             quark_error *error)
{
    return run(&(qk_engine_request){bank, windows, context, NULL, depths, visit, user}, error);
}

/* <P> = i^|x & z| sum_i (-1)^(i . z) conj(psi[i ^ x]) psi[i], in which terms i and i ^ x are equal
 * in their real parts, and the imaginary parts cancel. */
static double expectation(const qk_bank *bank, qk_masks pauli, const double complex *state)
{
    const uint32_t size = (uint32_t)qk_state_size(bank), pivot = pauli.x & -pauli.x;
    const unsigned ys = (unsigned)__builtin_popcount(pauli.x & pauli.z), odd = ys % 2;
    const double(*parts)[2] = (const double(*)[2])state, signs[] = {1, -1};
    double straight = 0, crossed = 0;
    for (uint32_t i = 0; i < size; i = (i + pivot + 1) & ~pivot) {
        const double *own = parts[i], *other = parts[i ^ pauli.x];
        const double sign = signs[__builtin_parity(i & pauli.z)];
        straight += sign * other[0] * own[odd];
        crossed += sign * other[1] * own[!odd];
    }
    return (pivot ? 2 : 1) * signs[ys / 2 % 2] * (crossed + signs[odd] * straight);
}

static size_t place_in_mixed_state(const qk_pauli *pauli)
{
    size_t place = 0;
    for (size_t i = 0; i < pauli->weight; i++)
        place |= qk_letter_digit(pauli->letters[i]) << 2 * pauli->qubits[i];
    return place;
}

void qk_state_expectations(double *out, const qk_bank *bank, const double complex *state)
{
    for (size_t p = 0; p < bank->pauli_count; p++)
        out[p] = qk_states_are_mixed(bank)
                     ? ((const double *)state)[place_in_mixed_state(&bank->paulis[p])]
                     : expectation(bank, qk_pauli_masks(&bank->paulis[p]), state);
}
