#include "quantum/measurement/supports.h"

#include "base/memory.h"

double qk_feature_share(const qk_bank *bank, qk_pauli pauli)
{
    const qk_ladder *ladder = &bank->ladder;
    if (!qk_bank_is_ladder(bank))
        return 1 / (double)qk_power_of_three(pauli.weight);
    size_t reading = 0;
    for (size_t i = 0; i < ladder->setting_count; i++)
        reading += qk_ladder_reads(ladder, i, &pauli);
    return (double)reading / (double)(ladder->setting_count * ladder->depth_count);
}

/* Parents come in the order of their children, so the search starts from the last one found. */
static uint32_t find_parent(const qk_supports *supports, const qk_bank *bank, qk_pauli child,
                            size_t from)
{
    child.weight--;
    while (!qk_pauli_same_qubits(&bank->paulis[supports->items[from].first], &child))
        from = (from + 1) % supports->count;
    return (uint32_t)from;
}

static bool list_read(qk_supports *supports, const qk_bank *bank)
{
    const qk_ladder *ladder = supports->ladder = &bank->ladder;
    uint32_t *read = supports->read =
        qk_alloc(ladder->setting_count * supports->count, sizeof *read);
    for (size_t i = 0; read && i < ladder->setting_count; i++)
        for (size_t s = 0; s < supports->count; s++) {
            uint32_t p = supports->items[s].first;
            while (!qk_ladder_reads(ladder, i, &bank->paulis[p]))
                p++;
            *read++ = p;
        }
    return read != NULL;
}

quark_status qk_supports_create(qk_supports *out, const qk_bank *bank, quark_error *error)
{
    const size_t most = bank->pauli_count;
    *out = (qk_supports){.qubits = qk_bank_bits(bank),
                         .items = qk_alloc(most, sizeof *out->items),
                         .paulis = qk_alloc(most, sizeof *out->paulis),
                         .scores = qk_alloc(most, sizeof *out->scores)};
    if (!out->items || !out->paulis || !out->scores) {
        qk_supports_free(out);
        return qk_no_memory(error);
    }
    uint32_t parent = 0;
    for (uint32_t p = 0; p < bank->pauli_count; p++) {
        const qk_pauli *pauli = &bank->paulis[p];
        if (p > 0 && qk_pauli_same_qubits(pauli, pauli - 1))
            continue;
        const uint32_t last = pauli->qubits[pauli->weight - 1];
        if (pauli->weight > 1)
            parent = find_parent(out, bank, *pauli, parent);
        /* The offset wraps round, as unsigned numbers may. */
        const uint32_t offset = p - 3 * out->items[parent].first - 3 * last;
        out->items[out->count++] = (qk_support){p, offset, parent, last, pauli->weight};
    }
    if (qk_bank_is_ladder(bank) && !list_read(out, bank)) {
        qk_supports_free(out);
        return qk_no_memory(error);
    }
    return QUARK_OK;
}

void qk_supports_free(qk_supports *supports)
{
    free(supports->items);
    free(supports->read);
    free(supports->paulis);
    free(supports->scores);
    *supports = (qk_supports){0};
}
