/* The observables, in the order of the features: by weight, then qubits, then letters. */
#include "quantum/reservoir/bank.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "quantum/reservoir/graph.h"

static size_t most_weight(const qk_bank *bank)
{
    return bank->observables == QUARK_OBSERVABLES_EDGES ? qk_min(bank->locality, 2)
                                                        : bank->locality;
}

/* The sum over m of 3^m times the number of sets of m qubits. A ladder may have fewer: each setting
 * reads one Pauli on a set. */
static double count_paulis(const qk_bank *bank)
{
    double total = 0, sets = 1;
    for (size_t m = 1; m <= most_weight(bank); m++) {
        sets = sets * (double)(bank->qubits + 1 - m) / (double)m;
        if (m == 2 && bank->observables == QUARK_OBSERVABLES_EDGES)
            sets = (double)bank->edge_count;
        const double words = round(pow(3, (double)m));
        total += sets * (qk_bank_is_ladder(bank) ? fmin(words, (double)bank->ladder.setting_count)
                                                 : words);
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

/* The order of X, Y, Z on the lowest qubit at which two Paulis on one set differ. */
static bool precedes(qk_pauli a, qk_pauli b)
{
    const uint32_t differing = (a.x ^ b.x) | (a.z ^ b.z), lowest = differing & -differing;
    return (~a.z | ~b.x) & lowest;
}

static void add_letters_read(qk_bank *bank, const size_t *set, size_t weight)
{
    uint32_t mask = 0;
    for (size_t i = 0; i < weight; i++)
        mask |= 1U << set[i];
    qk_pauli *listed = bank->paulis + bank->pauli_count;
    size_t count = 0;
    for (size_t s = 0; s < bank->ladder.setting_count; s++) {
        const qk_pauli read = {bank->ladder.settings[s].x & mask,
                               bank->ladder.settings[s].z & mask};
        size_t place = 0;
        while (place < count && precedes(listed[place], read))
            place++;
        if (place < count && !precedes(read, listed[place]))
            continue;
        memmove(listed + place + 1, listed + place, (count++ - place) * sizeof *listed);
        listed[place] = read;
    }
    bank->pauli_count += count;
}

/* Stops once there are more than `most`. */
static void add_paulis(qk_bank *bank, size_t most)
{
    for (size_t weight = 1; weight <= most_weight(bank) && bank->pauli_count <= most; weight++) {
        size_t set[QK_MAX_QUBITS] = {0};
        for (size_t i = 0; i < weight; i++)
            set[i] = i;
        do {
            if (weight == 1 || bank->observables == QUARK_OBSERVABLES_ALL ||
                qk_edges_join(bank->edges, bank->edge_count, set[0], set[1]))
                (qk_bank_is_ladder(bank) ? add_letters_read : add_letters)(bank, set, weight);
        } while (bank->pauli_count <= most && next_set(set, weight, bank->qubits));
    }
}

quark_status qk_bank_list_paulis(qk_bank *bank, quark_error *error)
{
    const double count = count_paulis(bank);
    const size_t most = QK_MAX_FEATURES / (bank->count * qk_bank_levels(bank));
    if (!qk_bank_is_ladder(bank) && count > (double)most)
        return qk_over_limit(error,
                             "%zu reservoirs of %zu qubits at locality %zu give %.0f features, and "
                             "the limit is %d; lower --locality, --qubits or --reservoirs",
                             bank->count, bank->qubits, bank->locality, count * (double)bank->count,
                             QK_MAX_FEATURES);
    bank->pauli_count = 0;
    bank->paulis =
        qk_alloc((size_t)fmin(count, (double)(most + QK_MAX_SETTINGS)), sizeof *bank->paulis);
    if (!bank->paulis)
        return qk_no_memory(error);
    add_paulis(bank, most);
    if (bank->pauli_count > most)
        return qk_over_limit(
            error,
            "this ladder has more than %d features, which is the limit; lower "
            "--locality, --qubits or --reservoirs, or give fewer --depths or --settings",
            QK_MAX_FEATURES);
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
    const size_t level = feature / bank->pauli_count % qk_bank_levels(bank);
    name = put_index(name, 'r', feature / qk_reservoir_features(bank));
    *name++ = '_';
    if (qk_bank_is_ladder(bank)) {
        qk_format(name, sizeof "d4096_", "d%zu_", bank->ladder.depths[level]);
        name += strlen(name);
    }
    for (size_t j = 0; j < bank->qubits; j++) {
        const unsigned letter = (pauli.x >> j & 1) | (pauli.z >> j & 1) << 1;
        if (letter)
            name = put_index(name, "IXZY"[letter], j);
    }
    *name = '\0';
}
