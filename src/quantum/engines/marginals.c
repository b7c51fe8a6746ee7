#include "quantum/engines/marginals.h"

#include "base/memory.h"

/* More kept bits mean fewer passes, but shorter sums and longer transforms. */
enum { MOST_KEPT_BITS = 5 };

typedef struct {
    qk_masks pauli;
    size_t index, marginal;
} member;

static int by_flip(const void *left, const void *right)
{
    const member *a = left, *b = right;
    if (a->pauli.x != b->pauli.x)
        return a->pauli.x < b->pauli.x ? -1 : 1;
    return (a->pauli.z > b->pauli.z) - (a->pauli.z < b->pauli.z);
}

static size_t bit_count(size_t mask)
{
    return (size_t)__builtin_popcountll(mask);
}

static size_t highest_bit(size_t mask)
{
    while (mask & (mask - 1))
        mask &= mask - 1;
    return mask;
}

/* The first marginal from `first` on that can keep the Pauli's qubits too, or else a new one. */
static size_t place(qk_marginals *plan, size_t first, qk_masks pauli, size_t lane_qubits,
                    size_t most_kept)
{
    const size_t flip = pauli.x >> lane_qubits, pivot = highest_bit(flip);
    const size_t needed = (flip | pauli.z >> lane_qubits) & ~pivot;
    size_t m = first;
    while (m < plan->count && bit_count(plan->marginals[m].keep | needed) > most_kept)
        m++;
    if (m == plan->count)
        plan->marginals[plan->count++] = (qk_marginal){
            .flip = flip, .lane_flip = pauli.x ^ (flip << lane_qubits), .pivot = pivot};
    plan->marginals[m].keep |= needed;
    return m;
}

static void lay_out(qk_marginals *plan, size_t vectors)
{
    for (qk_marginal *m = plan->marginals; m < plan->marginals + plan->count; m++) {
        const size_t low = qk_min(vectors - 1, 3) & ~m->pivot;
        if (!(m->keep & low))
            m->keep |= low & -low;
        m->first = plan->entries;
        m->size = (size_t)1 << bit_count(m->keep);
        plan->entries += qk_max(m->size, 2);
    }
}

static qk_pauli_entry locate(const qk_marginal *marginal, qk_masks pauli, size_t lane_qubits)
{
    static const double real_part_of_i_to_the[] = {1, -1, -1, 1};
    const size_t ys = bit_count(pauli.x & pauli.z);
    return (qk_pauli_entry){.entry = marginal->first +
                                     qk_gather_bits(pauli.z >> lane_qubits, marginal->keep),
                            .lane_signs = pauli.z & (((size_t)1 << lane_qubits) - 1),
                            .imaginary = ys % 2,
                            .factor = real_part_of_i_to_the[ys % 4] * (marginal->pivot ? 2 : 1)};
}

bool qk_marginals_plan(qk_marginals *out, const qk_masks *paulis, size_t count, size_t qubits,
                       size_t lane_qubits)
{
    *out = (qk_marginals){.marginals = qk_alloc(count, sizeof *out->marginals),
                          .readings = qk_alloc(count, sizeof *out->readings),
                          .pauli_count = count};
    member *members = qk_alloc(count, sizeof *members);
    const bool allocated = members && out->marginals && out->readings;
    if (allocated) {
        size_t most_kept = MOST_KEPT_BITS;
        for (size_t p = 0; p < count; p++) {
            members[p] = (member){.pauli = paulis[p], .index = p};
            most_kept = qk_max(most_kept, bit_count(paulis[p].x | paulis[p].z) + 1);
        }
        qsort(members, count, sizeof *members, by_flip);
        for (size_t p = 0, first = 0; p < count; p++) {
            if (p > 0 && members[p].pauli.x != members[p - 1].pauli.x)
                first = out->count;
            members[p].marginal = place(out, first, members[p].pauli, lane_qubits, most_kept);
        }
        lay_out(out, (size_t)1 << (qubits - lane_qubits));
        for (const member *m = members; m < members + count; m++)
            out->readings[m->index] = locate(&out->marginals[m->marginal], m->pauli, lane_qubits);
    }
    free(members);
    return allocated;
}

void qk_marginals_free(qk_marginals *plan)
{
    free(plan->marginals);
    free(plan->readings);

    *plan = (qk_marginals){0};
}
