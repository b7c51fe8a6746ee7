#include "quantum/measurement/supports.h"

#include "base/memory.h"

double qk_feature_share(const qk_bank *bank, qk_pauli pauli)
{
    const qk_ladder *ladder = &bank->ladder;
    if (!qk_bank_is_ladder(bank))
        return 1 / (double)qk_power_of_three(qk_weight_of(pauli));
    size_t reading = 0;
    for (size_t i = 0; i < ladder->setting_count; i++)
        reading += qk_setting_reads(ladder->settings[i], pauli);
    return (double)reading / (double)(ladder->setting_count * ladder->depth_count);
}

/* Parents come in the order of their children, so the search starts from the last one found. */
static uint32_t find(const qk_supports *supports, uint32_t mask, size_t from)
{
    while (supports->items[from].mask != mask)
        from = (from + 1) % supports->count;
    return (uint32_t)from;
}

/* Past the last Pauli with the same support as Pauli `first`. */
static size_t support_end(const qk_bank *bank, size_t first)
{
    const uint32_t mask = bank->paulis[first].x | bank->paulis[first].z;
    while (first < bank->pauli_count && (bank->paulis[first].x | bank->paulis[first].z) == mask)
        first++;
    return first;
}

static bool list_read(qk_supports *supports, const qk_bank *bank, const uint32_t *firsts)
{
    const qk_ladder *ladder = supports->ladder = &bank->ladder;
    uint32_t *read = supports->read =
        qk_alloc(ladder->setting_count * supports->count, sizeof *read);
    for (size_t i = 0; read && i < ladder->setting_count; i++)
        for (size_t s = 0; s < supports->count; s++) {
            uint32_t p = firsts[s];
            while (!qk_setting_reads(ladder->settings[i], bank->paulis[p]))
                p++;
            *read++ = p;
        }
    return read != NULL;
}

quark_status qk_supports_create(qk_supports *out, const qk_bank *bank, quark_error *error)
{
    const size_t most = bank->pauli_count;
    *out = (qk_supports){.qubits = bank->qubits,
                         .items = qk_alloc(most, sizeof *out->items),
                         .paulis = qk_alloc(most, sizeof *out->paulis),
                         .scores = qk_alloc(most, sizeof *out->scores)};
    if (!out->items || !out->paulis || !out->scores) {
        qk_supports_free(out);
        return qk_no_memory(error);
    }
    uint32_t *firsts = out->paulis; /* of each support's Paulis */
    uint32_t parent = 0;
    for (size_t p = 0; p < bank->pauli_count;) {
        const qk_pauli pauli = bank->paulis[p];
        const uint32_t mask = pauli.x | pauli.z;
        const uint32_t last = 31 - (uint32_t)__builtin_clz(mask);
        if (qk_weight_of(pauli) > 1)
            parent = find(out, mask ^ (1U << last), parent);
        /* The offset wraps round, as unsigned numbers may. */
        firsts[out->count] = (uint32_t)p;
        out->items[out->count++] =
            (qk_support){mask, (uint32_t)p - 3 * firsts[parent] - 3 * last, parent, last};
        p = support_end(bank, p);
    }
    if (qk_bank_is_ladder(bank) && !list_read(out, bank, firsts)) {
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
