/* The sets of qubits that features act on. A setting reads exactly one Pauli on each. */
#ifndef QK_MEASUREMENT_SUPPORTS_H
#define QK_MEASUREMENT_SUPPORTS_H

#include "quantum/circuit/counts.h"
#include "quantum/reservoir/ladder.h"
#include <string.h>

/* The greatest weight of a feature. */
static inline size_t qk_heaviest(const qk_bank *bank)
{
    return bank->paulis[bank->pauli_count - 1].weight;
}

static inline size_t qk_power_of_three(size_t exponent)
{
    size_t power = 1;
    while (exponent-- > 0)
        power *= 3;
    return power;
}

/* The share of a state's shots that read one of its features. */
double qk_feature_share(const qk_bank *bank, qk_pauli pauli);

/* The first `qubits` supports are the single qubits. Each later one extends an earlier one. */
typedef struct {
    uint32_t first;  /* of its Paulis */
    uint32_t offset; /* its Pauli is 3 times its parent's, plus its last qubit's, plus this */
    uint32_t parent; /* the support without its highest qubit */
    uint32_t last;   /* that qubit */
    uint32_t weight;
} qk_support;

typedef struct {
    size_t qubits, count;
    qk_support *items;
    const qk_ladder *ladder; /* NULL if the bank has every Pauli on each support */
    uint32_t *read;          /* a ladder's: settings x supports, the Pauli that is read */
    /* Filled by the two functions below, for each support. */
    uint32_t *paulis;
    double *scores;
} qk_supports;

/* What a shot scores: for a Pauli, `scale` times the product of its qubits' values. */
typedef struct {
    double scale;
    double value[QK_MAX_QUBITS][2]; /* by the bit that was read */
    const double *gains;            /* NULL, or a further factor for each support */
} qk_scoring;

quark_status qk_supports_create(qk_supports *out, const qk_bank *bank, quark_error *error);
void qk_supports_free(qk_supports *supports);

/* Which Pauli the setting reads on each support. With a ladder it must be one of the ladder's. */
static inline void qk_supports_match(qk_supports *supports, const qk_setting *setting)
{
    if (supports->ladder) {
        const size_t place = qk_ladder_find_setting(supports->ladder, setting);
        if (place != SIZE_MAX)
            memcpy(supports->paulis, supports->read + place * supports->count,
                   supports->count * sizeof *supports->read);
        return;
    }
    const qk_support *items = supports->items;
    uint32_t *restrict paulis = supports->paulis;
    for (size_t j = 0; j < supports->qubits; j++)
        paulis[j] = 3 * (uint32_t)j + qk_setting_letter(setting, j);
    for (size_t s = supports->qubits; s < supports->count; s++)
        paulis[s] = items[s].offset + 3 * paulis[items[s].parent] + paulis[items[s].last];
}

/* What a bitstring scores on each support, before `scale`. With no scoring, the product of signs.
 */
static inline void qk_supports_score(qk_supports *supports, const uint64_t *outcome,
                                     const qk_scoring *scoring)
{
    static const double signs[2] = {1, -1};
    double *restrict scores = supports->scores;
    for (size_t j = 0; j < supports->qubits; j++)
        scores[j] = (scoring ? scoring->value[j] : signs)[qk_outcome_bit(outcome, j)];
    for (size_t s = supports->qubits; s < supports->count; s++)
        scores[s] = scores[supports->items[s].parent] * scores[supports->items[s].last];
    for (size_t s = 0; scoring && scoring->gains && s < supports->count; s++)
        scores[s] *= scoring->gains[s];
}

#endif
