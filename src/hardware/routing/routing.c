#include "hardware/routing/routing.h"
#include "hardware/routing/swaps.h"
#include <string.h>

/* A swap plan being turned into moves. */
typedef struct {
    qk_network *network;
    const qk_tile *tile;
    uint16_t wire[QK_MAX_STATE_QUBITS];
    qk_couplings left; /* rotations not yet made */
} replay;

static size_t find(const uint16_t *nodes, size_t count, size_t node)
{
    size_t i = 0;
    while (i < count && nodes[i] != node)
        i++;
    return i;
}

/* The qubit on a wire, or the number of qubits if it is spare. */
static size_t qubit_on(const replay *play, size_t wire)
{
    return find(play->wire, play->left.qubits, wire);
}

/* Wires follow the order of the nodes. */
static void number_wires(qk_network *network, qk_tile *tile, const qk_swap_plan *plan,
                         size_t qubits)
{
    bool used[QK_MAX_DEVICE_QUBITS] = {false};
    for (size_t j = 0; j < qubits; j++)
        used[plan->start[j]] = true;
    for (size_t i = 0; i < plan->count; i++)
        used[plan->swaps[i][1]] = true;
    for (size_t node = 0; node < QK_MAX_DEVICE_QUBITS; node++)
        if (used[node])
            tile->qubits[network->wires++] = (uint16_t)node;
    for (size_t j = 0; j < qubits; j++)
        network->start[j] = (uint16_t)find(tile->qubits, network->wires, plan->start[j]);
}

/* Makes the rotations of neighbours, but for those that a swap will make. */
static void rotate_neighbours(replay *play, const qk_chip *chip, const qk_couplings *swapped)
{
    qk_couplings layer = {.qubits = play->left.qubits};
    for (size_t j = 0; j < layer.qubits; j++) {
        for (size_t k = 0; k < layer.qubits; k++)
            if (qk_chip_distance(chip, play->tile->qubits[play->wire[j]],
                                 play->tile->qubits[play->wire[k]]) == 1)
                layer.partners[j] |= 1u << k;
        layer.partners[j] &= play->left.partners[j] & ~swapped->partners[j];
        play->left.partners[j] ^= layer.partners[j];
    }
    qk_network_add_layer(play->network, layer, play->wire);
}

static void add_swap(replay *play, const uint16_t nodes[2])
{
    qk_network *network = play->network;
    const size_t a = find(play->tile->qubits, network->wires, nodes[0]), j = qubit_on(play, a);
    const size_t b = find(play->tile->qubits, network->wires, nodes[1]), k = qubit_on(play, b);
    qk_network_add(network, QK_MOVE_CX, a, b);
    if (play->left.partners[j] >> k & 1) {
        qk_network_add(network, QK_MOVE_PHASE, b, b);
        play->left.partners[j] ^= 1u << k;
        play->left.partners[k] ^= 1u << j;
    }
    qk_network_add(network, QK_MOVE_CX, b, a);
    play->wire[j] = (uint16_t)b;
    if (k < play->left.qubits) {
        qk_network_add(network, QK_MOVE_CX, a, b);
        play->wire[k] = (uint16_t)a;
    }
}

static void follow_plan(qk_network *network, qk_tile *tile, const qk_swap_plan *plan,
                        const qk_chip *chip, const qk_couplings *couplings)
{
    number_wires(network, tile, plan, couplings->qubits);
    replay play = {.network = network, .tile = tile, .left = *couplings};
    memcpy(play.wire, network->start, sizeof play.wire);

    /* A trial run finds the rotations that the swaps make. */
    replay trial = play;
    for (size_t i = 0; i < plan->count; i++)
        add_swap(&trial, plan->swaps[i]);
    qk_couplings swapped = *couplings;
    for (size_t j = 0; j < couplings->qubits; j++)
        swapped.partners[j] ^= trial.left.partners[j];
    network->count = 0;

    rotate_neighbours(&play, chip, &swapped);
    for (size_t i = 0; i < plan->count; i++) {
        add_swap(&play, plan->swaps[i]);
        rotate_neighbours(&play, chip, &swapped);
    }
}

/* If the couplings are one ring through all qubits, lists the qubits along it. */
static bool trace_ring(uint8_t *ring, const qk_couplings *couplings)
{
    uint32_t seen = 0;
    for (size_t j = 0, count = 0; qk_set_size(couplings->partners[j]) == 2;) {
        ring[count++] = (uint8_t)j;
        seen |= 1u << j;
        if (!(couplings->partners[j] & ~seen))
            return count == couplings->qubits;
        j = qk_set_first(couplings->partners[j] & ~seen);
    }
    return false;
}

/* A ring on a line, in 3n - 4 CX. The ring is folded, so that wires 2k - 1 and 2k hold the two
 * qubits that are k edges from its first. A ladder leaves on each wire its parity with the one
 * before, which on odd wires is an edge. In that basis a CX from each even wire to its neighbours
 * swaps the two qubits of every fold, and the odd wires hold the other edges. */
static void add_folded_ring(qk_network *network, const uint8_t *ring, size_t n)
{
    network->wires = n;
    for (size_t wire = 0; wire < n; wire++) {
        const size_t k = (wire + 1) / 2;
        network->start[ring[wire % 2 == k % 2 ? k : n - k]] = (uint16_t)wire;
    }
    for (size_t wire = n - 1; wire >= 1; wire--) {
        qk_network_add(network, QK_MOVE_CX, wire - 1, wire);
        if (wire % 2 == 1 || wire == n - 1)
            qk_network_add(network, QK_MOVE_PHASE, wire, wire);
    }
    for (size_t wire = 1; wire < n; wire += 2) {
        if (wire + 1 < n)
            qk_network_add(network, QK_MOVE_CX, wire + 1, wire);
        if (wire > 1)
            qk_network_add(network, QK_MOVE_CX, wire - 1, wire);
        qk_network_add(network, QK_MOVE_PHASE, wire, wire);
    }
    for (size_t wire = 1; wire < n; wire++)
        qk_network_add(network, QK_MOVE_CX, wire - 1, wire);
}

/* A line packs best, so it wins a tie, and each spare qubit of the plan counts as a gate. */
static bool folding_wins(const qk_swap_plan *plan, size_t n, bool rzz)
{
    return plan->count > 0 && 3 * n - 4 <= (rzz ? n : 2 * n) + plan->extra + (plan->nodes - n);
}

/* Finds a place for the couplings as they are, or else for a line of as many qubits. */
static quark_status embed(qk_tile *out, bool *fits, const qk_chip *chip,
                          const qk_couplings *couplings, bool as_line, quark_error *error)
{
    qk_shape shape = {.wires = couplings->qubits};
    size_t count = 0;
    for (size_t j = 0; j < shape.wires; j++)
        for (size_t k = 0; k < j; k++)
            qk_shape_join(&shape, j, k, as_line ? k + 1 == j : couplings->partners[j] >> k & 1);
    const quark_status status = qk_tiles_pack(out, &count, 1, chip, &shape, error);
    *fits = count > 0;
    return status;
}

quark_status qk_route(qk_network *out, qk_tile *example, const qk_chip *chip,
                      const qk_couplings *couplings, bool rzz, quark_error *error)
{
    const size_t n = couplings->qubits;
    qk_swap_plan plan = {0};
    uint8_t ring[QK_MAX_STATE_QUBITS];
    bool planned = false, folded = false;
    *out = (qk_network){0};

    quark_status status = embed(example, &planned, chip, couplings, false, error);
    if (planned)
        memcpy(plan.start, example->qubits, sizeof plan.start);
    else if (status == QUARK_OK)
        planned = qk_swaps_search(&plan, chip, couplings, rzz);
    if (planned && trace_ring(ring, couplings) && folding_wins(&plan, n, rzz))
        status = embed(example, &folded, chip, couplings, true, error);

    if (folded)
        add_folded_ring(out, ring, n);
    else if (planned)
        follow_plan(out, example, &plan, chip, couplings);
    return out->failed ? qk_no_memory(error) : status;
}
