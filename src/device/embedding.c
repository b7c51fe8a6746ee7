#include "device/embedding.h"
#include "base/memory.h"
#include <string.h>

enum { TYPICAL_STEPS = 4, MOST_TRIES = 1500 };

/* One-qubit gates on a wire in a step, roughly. */
static double count_turns(const qk_shape *shape, size_t wire)
{
    double turns = 2;
    for (size_t other = 0; other < shape->wires; other++)
        turns += shape->gates[wire][other] / 2.0;
    return turns;
}

static void explore_piece(qk_embedder *embedder, size_t root)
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
    embedder->piece[root] = reached;
}

/* The wire with most placed neighbours goes next, and among those a neighbour of the latest. Loops
 * then close early, and a hopeless start fails early. */
static void order_piece(qk_embedder *embedder, size_t root)
{
    uint8_t *order = embedder->orders[root];
    uint64_t placed = UINT64_C(1) << root;
    order[0] = (uint8_t)root;
    for (size_t count = 1; placed != embedder->piece[root]; count++) {
        size_t best = 0;
        for (uint64_t left = embedder->piece[root] & ~placed; left; left &= left - 1) {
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
        embedder->turns[wire] = count_turns(shape, wire);
        explore_piece(embedder, wire);
        order_piece(embedder, wire);
    }
}

/* Of a wire, and of its links to those that are `placed`. */
static double wire_error(const qk_embedder *embedder, const qk_tile *tile, size_t wire,
                         uint64_t placed)
{
    const qk_node *node = &embedder->chip->nodes[tile->qubits[wire]];
    double step = embedder->turns[wire] * node->gate_error;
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
static bool admits(const search *hunt, size_t wire, size_t node, uint64_t placed)
{
    const qk_embedder *embedder = hunt->embedder;
    if (embedder->taken[node] ||
        embedder->chip->nodes[node].degree < qk_set_size(embedder->neighbours[wire]))
        return false;
    for (; placed; placed &= placed - 1) {
        const size_t other = qk_set_first(placed);
        const size_t distance = qk_chip_distance(embedder->chip, node, hunt->trial.qubits[other]);
        if (distance == 0 || distance > embedder->distances[wire][other])
            return false;
    }
    return true;
}

/* Tries the next wire on `node`, and goes on to the rest. */
static void extend(search *hunt, size_t node, uint64_t placed, double cost)
{
    qk_embedder *embedder = hunt->embedder;
    const size_t count = qk_set_size(placed), wire = hunt->order[count];
    if (embedder->work++ > hunt->last_try || !admits(hunt, wire, node, placed))
        return;
    hunt->trial.qubits[wire] = (uint16_t)node;
    cost += wire_error(embedder, &hunt->trial, wire, placed) + embedder->surcharges[node];
    placed |= UINT64_C(1) << wire;
    if (cost >= *hunt->best_cost)
        return;
    if (placed == embedder->piece[wire]) {
        *hunt->best = hunt->trial;
        *hunt->best_cost = cost;
        return;
    }
    const size_t anchor = qk_set_first(embedder->neighbours[hunt->order[count + 1]] & placed);
    const qk_node *from = &embedder->chip->nodes[hunt->trial.qubits[anchor]];
    for (size_t i = 0; i < from->degree; i++)
        extend(hunt, from->arcs[i].to, placed, cost);
}

void qk_embed(qk_tile *tile, double *cost, qk_embedder *embedder, size_t wire, size_t node)
{
    search hunt = {embedder, embedder->orders[wire], embedder->work + MOST_TRIES, *tile, tile,
                   cost};
    extend(&hunt, node, 0, 0);
}
