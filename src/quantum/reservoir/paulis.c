/* The observables, in the order of the features: by weight, then qubits, then letters. */
#include "quantum/reservoir/bank.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/sort.h"
#include "quantum/reservoir/ladder.h"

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
        sets = sets * (double)(qk_bank_bits(bank) + 1 - m) / (double)m;
        if (m == 2 && bank->observables == QUARK_OBSERVABLES_EDGES)
            sets = (double)bank->edge_count;
        const double words = round(pow(3, (double)m));
        total += sets * (qk_bank_is_ladder(bank) ? fmin(words, (double)bank->ladder.setting_count)
                                                 : words);
    }
    return total;
}

/* Steps to the next word over X, Y, Z; false after the last. */
static bool next_letters(qk_pauli *pauli)
{
    for (size_t i = pauli->weight; i-- > 0;) {
        if (++pauli->letters[i] < QK_LETTERS)
            return true;
        pauli->letters[i] = 0;
    }
    return false;
}

/* Steps to the next ascending choice of qubits; false after the last. */
static bool next_set(qk_pauli *set, size_t qubits)
{
    for (size_t i = set->weight; i-- > 0;) {
        if (set->qubits[i] + set->weight - i < qubits) {
            for (uint16_t qubit = set->qubits[i] + 1; i < set->weight; i++)
                set->qubits[i] = qubit++;
            return true;
        }
    }
    return false;
}

/* Inserts it among those from `first` on, unless it is there. */
static void insert(qk_pauli *paulis, size_t *count, size_t first, const qk_pauli *pauli)
{
    size_t place = *count;
    while (place > first && qk_pauli_compare(&paulis[place - 1], pauli) > 0)
        place--;
    if (place > first && qk_pauli_compare(&paulis[place - 1], pauli) == 0)
        return;
    memmove(paulis + place + 1, paulis + place, ((*count)++ - place) * sizeof *paulis);
    paulis[place] = *pauli;
}

/* Every word on the set's qubits, or those that a ladder's settings read. */
static void add_letters(qk_bank *bank, qk_pauli set)
{
    const size_t first = bank->pauli_count;
    for (size_t s = 0; s < bank->ladder.setting_count; s++) {
        const qk_setting setting = qk_ladder_setting(&bank->ladder, s);
        for (size_t i = 0; i < set.weight; i++)
            set.letters[i] = (uint8_t)qk_setting_letter(&setting, set.qubits[i]);
        insert(bank->paulis, &bank->pauli_count, first, &set);
    }
    for (bool more = !qk_bank_is_ladder(bank); more; more = next_letters(&set))
        bank->paulis[bank->pauli_count++] = set;
}

static int by_ends(const void *left, const void *right)
{
    const qk_edge *a = left, *b = right;
    return a->a != b->a ? qk_order(a->a, b->a) : qk_order(a->b, b->b);
}

static bool add_edges(qk_bank *bank, size_t most)
{
    qk_edge *edges = qk_alloc(bank->edge_count, sizeof *edges);
    if (!edges)
        return false;
    for (size_t e = 0; e < bank->edge_count; e++) {
        const qk_edge edge = bank->edges[e];
        edges[e] = edge.a < edge.b ? edge : (qk_edge){edge.b, edge.a};
    }
    qsort(edges, bank->edge_count, sizeof *edges, by_ends);
    for (size_t e = 0; e < bank->edge_count && bank->pauli_count <= most; e++)
        add_letters(bank, (qk_pauli){{(uint16_t)edges[e].a, (uint16_t)edges[e].b}, .weight = 2});
    free(edges);
    return true;
}

/* Stops once there are more than `most`, which is before the weight passes QK_MAX_WEIGHT. */
static bool add_paulis(qk_bank *bank, size_t most)
{
    for (size_t weight = 1; weight <= most_weight(bank) && bank->pauli_count <= most; weight++) {
        if (weight == 2 && bank->observables == QUARK_OBSERVABLES_EDGES)
            return add_edges(bank, most);
        qk_pauli set = {.weight = (uint8_t)weight};
        for (size_t i = 0; i < weight; i++)
            set.qubits[i] = (uint16_t)i;
        do
            add_letters(bank, set);
        while (bank->pauli_count <= most && next_set(&set, qk_bank_bits(bank)));
    }
    return true;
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
    if (!bank->paulis || !add_paulis(bank, most))
        return qk_no_memory(error);
    if (bank->pauli_count > most)
        return qk_over_limit(
            error,
            "this ladder has more than %d features, which is the limit; lower "
            "--locality, --qubits or --reservoirs, or give fewer --depths or --settings",
            QK_MAX_FEATURES);
    return QUARK_OK;
}

static int by_order(const void *left, const void *right)
{
    return qk_pauli_compare(left, right);
}

size_t qk_bank_find_pauli(const qk_bank *bank, qk_pauli pauli)
{
    const qk_pauli *found =
        bsearch(&pauli, bank->paulis, bank->pauli_count, sizeof pauli, by_order);
    return (size_t)(found - bank->paulis);
}

void qk_feature_name(char name[QK_FEATURE_NAME_SIZE], const qk_bank *bank, size_t feature)
{
    const qk_pauli *pauli = &bank->paulis[feature % bank->pauli_count];
    const size_t level = feature / bank->pauli_count % qk_bank_levels(bank);
    qk_format(name, sizeof "r63_", "r%zu_", feature / qk_reservoir_features(bank));
    const bool recurrent = qk_bank_is_recurrent(bank);
    if (qk_bank_is_ladder(bank) && !recurrent)
        qk_format(name + strlen(name), sizeof "d4096_", "d%zu_", bank->ladder.depths[level]);
    for (size_t i = 0; i < pauli->weight; i++)
        qk_format(name + strlen(name), sizeof "X999", "%c%d",
                  (recurrent ? "ccc" : "XYZ")[pauli->letters[i]], pauli->qubits[i]);
}
