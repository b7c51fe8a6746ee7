#include "hardware/placement/embedding.h"
#include "base/memory.h"
#include <string.h>

enum { TYPICAL_STEPS = 4, MOST_TRIES = 1500 };

/* One-qubit gates on a wire in a step, roughly. */
static double count_single_gates(const qk_shape *shape, size_t wire)
{
    double single_gates = 2;
    for (size_t other = 0; other < shape->wires; other++)
        single_gates += shape->gates[wire][other] / 2.0;
    return single_gates;
}

static void explore_component(qk_embedder *embedder, size_t root)
{
    uint64_t reached = 0, frontier = UINT64_C(1) << root;
    for (uint8_t distance = 0; frontier; distance++) {
        uint64_t next = 0;
        reached |= frontier;
        for (; frontier; frontier &= frontier - 1) {
            embedder->distances[root][qk_set_first(frontier)] = distance;
            next |= embedder->neighbours[qk_set_first(frontier)];
        }
        frontier = next & ~reached;
    }
    embedder->component[root] = reached;
}

/* The wire with most placed neighbours goes next, and among those a neighbour of the latest. Loops
 * then close early, and a hopeless start fails early. */
static void order_component(qk_embedder *embedder, size_t root)
{
    uint8_t *order = embedder->orders[root];
    uint64_t placed = UINT64_C(1) << root;
    order[0] = (uint8_t)root;
    for (size_t count = 1; placed != embedder->component[root]; count++) {
        size_t best = 0;
        for (uint64_t left = embedder->component[root] & ~placed; left; left &= left - 1) {
            const uint64_t around = embedder->neighbours[qk_set_first(left)];
            const size_t score =
                2 * qk_set_size(around & placed) + (around >> order[count - 1] & 1);
            if (score > best) {
                best = score;
                order[count] = (uint8_t)qk_set_first(left);
            }
        }
        placed |= UINT64_C(1) << order[count];
    }
}

void qk_embedder_init(qk_embedder *embedder, const qk_chip *chip, const qk_shape *shape)
{
    memset(embedder, 0, sizeof *embedder);
    embedder->chip = chip;
    embedder->shape = shape;
    for (size_t a = 0; a < shape->wires; a++)
        for (size_t b = 0; b < shape->wires; b++)
            embedder->neighbours[a] |= (uint64_t)(shape->gates[a][b] > 0) << b;
    for (size_t wire = 0; wire < shape->wires; wire++) {
        embedder->single_gates[wire] = count_single_gates(shape, wire);
        explore_component(embedder, wire);
        order_component(embedder, wire);
    }
}

/* Of a wire, and of its links to those that are `placed`. Decay counts for the whole step, busy or
 * idle: the benchmarks behind reported gate errors cancel slow dephasing, and our circuits do not.
 */
static double wire_error(const qk_embedder *embedder, const qk_tile *tile, size_t wire,
                         uint64_t placed)
{
    const qk_chip_node *node = &embedder->chip->nodes[tile->qubits[wire]];
    double step = embedder->single_gates[wire] * node->gate_error +
                  (double)(embedder->shape->layers + 1) * node->decay_error;
    for (uint64_t left = embedder->neighbours[wire] & placed; left; left &= left - 1) {
        const size_t other = qk_set_first(left);
        const qk_arc *arc = node->arcs;
        while (arc->to != tile->qubits[other])
            arc++;
        step += embedder->shape->gates[wire][other] * arc->error;
    }
    return TYPICAL_STEPS * step + (embedder->shape->read >> wire & 1 ? node->readout_error : 0);
}

double qk_embedder_error(const qk_embedder *embedder, const qk_tile *tile)
{
    double error = 0;
    for (size_t wire = 0; wire < embedder->shape->wires; wire++)
        error += wire_error(embedder, tile, wire, (UINT64_C(1) << wire) - 1);
    return error;
}

typedef struct {
    qk_embedder *embedder;
    const uint8_t *order;
    size_t last_try;
    qk_tile trial;
    qk_tile *best;
    double *best_cost;
} search;

/* No two wires can be farther apart on the chip than in the shape. */
static bool admits(const search *state, size_t wire, size_t node, uint64_t placed)
{
    const qk_embedder *embedder = state->embedder;
    if (embedder->taken[node] ||
        embedder->chip->nodes[node].degree < qk_set_size(embedder->neighbours[wire]))
        return false;
    for (; placed; placed &= placed - 1) {
        const size_t other = qk_set_first(placed);
        const size_t distance = qk_chip_distance(embedder->chip, node, state->trial.qubits[other]);
        if (distance == 0 || distance > embedder->distances[wire][other])
            return false;
    }
    return true;
}

/* Tries the next wire on `node`, and goes on to the rest. */
static void extend(search *state, size_t node, uint64_t placed, double cost)
{
    qk_embedder *embedder = state->embedder;
    const size_t count = qk_set_size(placed), wire = state->order[count];
    if (embedder->work++ > state->last_try || !admits(state, wire, node, placed))
        return;
    state->trial.qubits[wire] = (uint16_t)node;
    cost += wire_error(embedder, &state->trial, wire, placed) + embedder->penalties[node];
    placed |= UINT64_C(1) << wire;
    if (cost >= *state->best_cost)
        return;
    if (placed == embedder->component[wire]) {
        *state->best = state->trial;
        *state->best_cost = cost;
        return;
    }
    const size_t anchor = qk_set_first(embedder->neighbours[state->order[count + 1]] & placed);
    const qk_chip_node *from = &embedder->chip->nodes[state->trial.qubits[anchor]];
    for (size_t i = 0; i < from->degree; i++)
        extend(state, from->arcs[i].to, placed, cost);
}

void qk_embed(qk_tile *tile, double *cost, qk_embedder *embedder, size_t wire, size_t node)
{
    search state = {embedder, embedder->orders[wire], embedder->work + MOST_TRIES, *tile, tile,
                    cost};
    extend(&state, node, 0, 0);
}
