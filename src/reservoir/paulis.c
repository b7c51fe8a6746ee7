/* The observables, in the order of the features: by weight, then qubits, then letters. */
#include "reservoir/bank.h"

#include <math.h>

#include "base/memory.h"
#include "reservoir/graph.h"

static size_t most_weight(const qk_bank *bank)
{
    return bank->observables == QUARK_OBSERVABLES_EDGES ? qk_min(bank->locality, 2)
                                                        : bank->locality;
}

/* The sum over m of 3^m times the number of sets of m qubits. */
static double count_paulis(const qk_bank *bank)
{
    double total = 0, sets = 1;
    for (size_t m = 1; m <= most_weight(bank); m++) {
        sets = sets * (double)(bank->qubits + 1 - m) / (double)m;
        if (m == 2 && bank->observables == QUARK_OBSERVABLES_EDGES)
            sets = (double)bank->edge_count;
        total += sets * round(pow(3, (double)m));
    }
    return total;
}

/* Steps `digits` to the next word over X, Y, Z = 0, 1, 2; false after the last. */
static bool next_letters(unsigned *digits, size_t weight)
{
    while (weight-- > 0) {
        if (++digits[weight] < 3)
            return true;
        digits[weight] = 0;
    }
    return false;
}

/* Steps `set` to the next ascending choice of qubits; false after the last. */
static bool next_set(size_t *set, size_t weight, size_t qubits)
{
    for (size_t i = weight; i-- > 0;) {
        if (set[i] + weight - i < qubits) {
            for (size_t qubit = set[i] + 1; i < weight; i++)
                set[i] = qubit++;
            return true;
        }
    }
    return false;
}

static void add_letters(qk_bank *bank, const size_t *set, size_t weight)
{
    unsigned digits[QK_MAX_QUBITS] = {0};
    do {
        qk_pauli *pauli = &bank->paulis[bank->pauli_count++];
        for (size_t i = 0; i < weight; i++) {
            pauli->x |= (uint32_t)(digits[i] != 2) << set[i];
            pauli->z |= (uint32_t)(digits[i] != 0) << set[i];
        }
    } while (next_letters(digits, weight));
}

quark_status qk_bank_list_paulis(qk_bank *bank, quark_error *error)
{
    const double count = count_paulis(bank);
    if (count * (double)bank->count > QK_MAX_FEATURES)
        return qk_bad_input(error,
                            "%zu reservoirs of %zu qubits at locality %zu give %.0f features, and "
                            "the limit is %d; lower --locality, --qubits or --reservoirs",
                            bank->count, bank->qubits, bank->locality, count * (double)bank->count,
                            QK_MAX_FEATURES);
    bank->pauli_count = 0;
    bank->paulis = qk_alloc((size_t)count, sizeof *bank->paulis);
    if (!bank->paulis)
        return qk_no_memory(error);
    for (size_t weight = 1; weight <= most_weight(bank); weight++) {
        size_t set[QK_MAX_QUBITS] = {0};
        for (size_t i = 0; i < weight; i++)
            set[i] = i;
        do {
            if (weight == 1 || bank->observables == QUARK_OBSERVABLES_ALL ||
                qk_edges_join(bank->edges, bank->edge_count, set[0], set[1]))
                add_letters(bank, set, weight);
        } while (next_set(set, weight, bank->qubits));
    }
    return QUARK_OK;
}

static char *put_index(char *text, char letter, size_t index)
{
    *text++ = letter;
    if (index >= 10)
        *text++ = (char)('0' + index / 10);
    *text++ = (char)('0' + index % 10);
    return text;
}

void qk_feature_name(char name[QK_FEATURE_NAME_SIZE], const qk_bank *bank, size_t feature)
{
    _Static_assert(QK_MAX_RESERVOIRS <= 100 && QK_MAX_QUBITS <= 100, "indices have two digits");
    const qk_pauli pauli = bank->paulis[feature % bank->pauli_count];
    name = put_index(name, 'r', feature / bank->pauli_count);
    *name++ = '_';
    for (size_t j = 0; j < bank->qubits; j++) {
        const unsigned letter = (pauli.x >> j & 1) | (pauli.z >> j & 1) << 1;
        if (letter)
            name = put_index(name, "IXZY"[letter], j);
    }
    *name = '\0';
}
