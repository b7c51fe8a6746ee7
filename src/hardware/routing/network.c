#include "hardware/routing/network.h"
#include "base/memory.h"
#include "quantum/reservoir/graph.h"
#include <string.h>

/* Marks the edges that some reservoir turns. */
static void find_turned(bool turned[QK_MAX_EDGES], const qk_bank *bank)
{
    const qk_step *steps[] = {bank->step, bank->prepare};
    memset(turned, 0, bank->edge_count * sizeof *turned);
    for (size_t s = 0; s < QK_COUNT(steps) && steps[s]; s++)
        for (size_t i = 0; i < steps[s]->count; i++) {
            const qk_operation *gate = &steps[s]->operations[i];
            if (qk_gate_type_of(gate->kind)->qubits == 2 && !qk_bank_is_idle(bank, steps[s], gate))
                turned[qk_edge_find(bank->edges, bank->edge_count, gate->qubits[0],
                                    gate->qubits[1])] = true;
        }
}

qk_couplings qk_couplings_of(const qk_bank *bank)
{
    qk_couplings couplings = {.qubits = bank->qubits};
    bool turned[QK_MAX_EDGES];
    find_turned(turned, bank);
    for (size_t e = 0; e < bank->edge_count; e++) {
        couplings.partners[bank->edges[e].a] |= (uint32_t)turned[e] << bank->edges[e].b;
        couplings.partners[bank->edges[e].b] |= (uint32_t)turned[e] << bank->edges[e].a;
    }
    return couplings;
}

void qk_network_add(qk_network *network, qk_move_kind kind, size_t a, size_t b)
{
    qk_move *moves = qk_grow(network->moves, &network->capacity, network->count + 1, sizeof *moves);
    if (!moves) {
        network->failed = true;
        return;
    }
    network->moves = moves;
    network->moves[network->count++] = (qk_move){kind, (uint16_t)a, (uint16_t)b, 0};
}

void qk_network_add_layer(qk_network *network, qk_couplings couplings, const uint16_t *wire)
{
    uint32_t busy = 0;
    do {
        busy = 0;
        for (size_t j = 0; j < couplings.qubits; j++) {
            const uint32_t ready = busy >> j & 1 ? 0 : couplings.partners[j] & ~busy;
            if (!ready)
                continue;
            const size_t k = qk_set_first(ready);
            qk_network_add(network, QK_MOVE_ZZ, wire[j], wire[k]);
            couplings.partners[j] ^= 1u << k;
            couplings.partners[k] ^= 1u << j;
            busy |= 1u << j | 1u << k;
        }
    } while (busy);
}

static int by_wires(const void *left, const void *right)
{
    const qk_move *a = left, *b = right;
    return a->a != b->a ? a->a - b->a : a->b - b->b;
}

/* Each round takes, in order, the edges whose qubits are still free in it. */
void qk_network_make_direct(qk_network *network, const qk_bank *bank)
{
    bool turned[QK_MAX_EDGES];
    find_turned(turned, bank);
    network->wires = bank->qubits;
    for (size_t j = 0; j < bank->qubits; j++)
        network->start[j] = (uint16_t)j;
    for (size_t e = 0; e < bank->edge_count; e++) {
        const qk_edge edge = bank->edges[e];
        if (turned[e])
            qk_network_add(network, QK_MOVE_ZZ, qk_min(edge.a, edge.b), qk_max(edge.a, edge.b));
    }
    for (size_t done = 0; done < network->count;) {
        bool busy[QK_MAX_QUBITS] = {0};
        qk_move *moves = network->moves;
        qsort(moves + done, network->count - done, sizeof *moves, by_wires);
        for (size_t i = done; i < network->count; i++) {
            const qk_move move = moves[i];
            if (busy[move.a] || busy[move.b])
                continue;
            busy[move.a] = busy[move.b] = true;
            moves[i] = moves[done];
            moves[done++] = move;
        }
    }
}

/* A wide bank's qubits never leave their wires. */
static bool resolve_direct(qk_network *network, const qk_bank *bank)
{
    bool left[QK_MAX_EDGES];
    find_turned(left, bank);
    for (size_t j = 0; j < bank->qubits; j++)
        if ((network->end[j] = network->start[j]) != j)
            return false;
    for (qk_move *move = network->moves; move < network->moves + network->count; move++) {
        const size_t edge = qk_edge_find(bank->edges, bank->edge_count, move->a, move->b);
        if (move->kind != QK_MOVE_ZZ || edge >= bank->edge_count || !left[edge])
            return false;
        left[edge] = false;
        move->edge = (uint16_t)edge;
    }
    return !memchr(left, true, bank->edge_count);
}

/* Strikes the edge with this parity from those that are `left`. */
static bool claim_edge(qk_move *move, qk_couplings *left, const qk_bank *bank, uint32_t parity)
{
    for (size_t e = 0; e < bank->edge_count; e++) {
        const qk_edge edge = bank->edges[e];
        if ((1u << edge.a | 1u << edge.b) == parity && left->partners[edge.a] >> edge.b & 1) {
            left->partners[edge.a] ^= 1u << edge.b;
            left->partners[edge.b] ^= 1u << edge.a;
            move->edge = (uint16_t)e;
            return true;
        }
    }
    return false;
}

bool qk_network_resolve(qk_network *network, const qk_bank *bank)
{
    if (qk_bank_is_wide(bank))
        return resolve_direct(network, bank);
    qk_couplings left = qk_couplings_of(bank);
    uint32_t parities[QK_MAX_WIRES] = {0};
    for (size_t j = 0; j < bank->qubits; j++)
        parities[network->start[j]] |= 1u << j;
    for (size_t i = 0; i < network->count; i++) {
        qk_move *move = &network->moves[i];
        if ((move->kind == QK_MOVE_PHASE) != (move->a == move->b))
            return false;
        const uint32_t parity = parities[move->a] ^ (move->a == move->b ? 0 : parities[move->b]);
        if (move->kind == QK_MOVE_CX)
            parities[move->b] = parity;
        else if (!claim_edge(move, &left, bank, parity))
            return false;
    }
    size_t alone = 0;
    for (size_t wire = 0; wire < network->wires; wire++) {
        if (parities[wire] == 0)
            continue;
        const size_t j = qk_set_first(parities[wire]);
        if (qk_set_size(parities[wire]) > 1 || left.partners[j])
            return false;
        network->end[j] = (uint16_t)wire;
        alone++;
    }
    return alone == bank->qubits;
}

void qk_network_free(qk_network *network)
{
    free(network->moves);
    *network = (qk_network){0};
}
