/* Depth-first searches from random starts, each cut short, since one that goes wrong early seldom
 * recovers. */
#include "hardware/placement/whole.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/random.h"

/* Nodes looked at: in all, once there is a place, and for each qubit in one search. */
enum { MOST_WORK = 200000000, ENOUGH_WORK = 20000000, TRIES_FOR_A_QUBIT = 12 };
enum { UNPLACED = UINT16_MAX, TYPICAL_GATES = 4 };

typedef struct {
    size_t degree;
    uint16_t *neighbours;
    size_t remaining; /* of its component, after it in the order */
    size_t waiting;   /* neighbours that are not placed */
} vertex;

typedef struct {
    const qk_chip *chip;
    size_t qubits;
    vertex vertices[QK_MAX_QUBITS];
    uint16_t order[QK_MAX_QUBITS], nodes[QK_MAX_QUBITS];
    uint16_t queue[QK_MAX_DEVICE_QUBITS];
    bool taken[QK_MAX_DEVICE_QUBITS], seen[QK_MAX_DEVICE_QUBITS];
    size_t work, tries;
    double cost;
    qk_rng rng;
    uint16_t neighbours[];
} search;

static const qk_arc *arc_between(const qk_chip *chip, size_t a, size_t b)
{
    for (size_t i = 0; i < chip->nodes[a].degree; i++)
        if (chip->nodes[a].arcs[i].to == b)
            return &chip->nodes[a].arcs[i];
    return NULL;
}

size_t qk_chip_graph(qk_pattern *out, uint16_t *nodes, qk_edge *edges, size_t most,
                     const qk_chip *chip)
{
    size_t count = 0;
    *out = (qk_pattern){.edges = edges};
    for (size_t node = 0; node < chip->count; node++)
        if (chip->nodes[node].open)
            nodes[out->qubits++] = (uint16_t)node;
    for (size_t a = 0; most > 0 && a < out->qubits; a++)
        for (size_t b = a + 1; b < out->qubits; b++)
            if (qk_chip_distance(chip, nodes[a], nodes[b]) == 1 && count++ < most)
                edges[out->edge_count++] = (qk_edge){a, b};
    return count;
}

bool qk_place_in_order(uint16_t *out, const qk_chip *chip, const qk_pattern *pattern)
{
    uint16_t nodes[QK_MAX_DEVICE_QUBITS];
    qk_pattern all;
    qk_chip_graph(&all, nodes, NULL, 0, chip);
    bool fits = all.qubits == pattern->qubits;
    for (size_t e = 0; fits && e < pattern->edge_count; e++)
        fits = qk_chip_distance(chip, nodes[pattern->edges[e].a], nodes[pattern->edges[e].b]) == 1;
    if (fits)
        memcpy(out, nodes, pattern->qubits * sizeof *out);
    return fits;
}

static void list_neighbours(search *s, const qk_pattern *pattern)
{
    const qk_edge *end = pattern->edges + pattern->edge_count;
    for (const qk_edge *edge = pattern->edges; edge < end; edge++) {
        s->vertices[edge->a].waiting++;
        s->vertices[edge->b].waiting++;
    }
    for (size_t j = 0, at = 0; j < s->qubits; at += s->vertices[j++].waiting)
        s->vertices[j].neighbours = s->neighbours + at;
    for (const qk_edge *edge = pattern->edges; edge < end; edge++) {
        vertex *a = &s->vertices[edge->a], *b = &s->vertices[edge->b];
        a->neighbours[a->degree++] = (uint16_t)edge->b;
        b->neighbours[b->degree++] = (uint16_t)edge->a;
    }
}

/* Appends the root's component, breadth first so that loops close early, and returns the end. */
static size_t order_component(search *s, size_t root, size_t first)
{
    size_t end = first;
    s->order[end++] = (uint16_t)root;
    s->seen[root] = true;
    for (size_t next = first; next < end; next++) {
        const vertex *own = &s->vertices[s->order[next]];
        for (size_t i = 0; i < own->degree; i++) {
            if (s->seen[own->neighbours[i]])
                continue;
            s->seen[own->neighbours[i]] = true;
            s->order[end++] = own->neighbours[i];
        }
    }
    for (size_t i = first; i < end; i++)
        s->vertices[s->order[i]].remaining = end - 1 - i;
    return end;
}

/* A line starts from an end, and lone qubits come last. */
static void choose_order(search *s)
{
    size_t count = 0;
    for (size_t turn = 0; turn < 3; turn++)
        for (size_t j = 0; j < s->qubits; j++)
            if (!s->seen[j] &&
                (turn == 2 || (turn ? s->vertices[j].degree > 0 : s->vertices[j].degree == 1)))
                count = order_component(s, j, count);
}

/* Whether that many free nodes can be reached from the placed qubits that await a neighbour. */
static bool has_room(search *s, size_t placed, size_t wanted)
{
    size_t end = 0;
    memcpy(s->seen, s->taken, s->chip->count * sizeof *s->seen);
    for (size_t i = 0; i < placed; i++)
        if (s->vertices[s->order[i]].waiting > 0)
            s->queue[end++] = s->nodes[s->order[i]];
    wanted += end;
    for (size_t next = 0; next < end && end < wanted; next++) {
        const qk_chip_node *node = &s->chip->nodes[s->queue[next]];
        for (size_t i = 0; i < node->degree; i++)
            if (!s->seen[node->arcs[i].to]) {
                s->seen[node->arcs[i].to] = true;
                s->queue[end++] = (uint16_t)node->arcs[i].to;
            }
    }
    s->work += end + placed / 4;
    return end >= wanted;
}

/* The error of a qubit there and of its links to those placed; infinite if it does not fit. */
static double error_at(const search *s, size_t qubit, size_t at)
{
    const qk_chip_node *node = &s->chip->nodes[at];
    const vertex *own = &s->vertices[qubit];
    if (!node->open || s->taken[at] || node->degree < own->degree)
        return INFINITY;
    double error = node->gate_error + node->decay_error;
    for (size_t i = 0; i < own->degree; i++) {
        const size_t other = s->nodes[own->neighbours[i]];
        const qk_arc *arc = other == UNPLACED ? NULL : arc_between(s->chip, at, other);
        error += other == UNPLACED ? 0 : arc ? arc->error : INFINITY;
    }
    return TYPICAL_GATES * error + node->readout_error;
}

static void mark(search *s, size_t qubit, size_t node, bool placed)
{
    const vertex *own = &s->vertices[qubit];
    s->taken[node] = placed;
    s->nodes[qubit] = placed ? (uint16_t)node : UNPLACED;
    for (size_t i = 0; i < own->degree; i++)
        s->vertices[own->neighbours[i]].waiting += placed ? SIZE_MAX : 1;
}

/* Places the qubits from that place of the order on. The search is as it was afterwards. */
static bool extend(uint16_t *best, search *s, size_t placed, double cost)
{
    if (placed == s->qubits) {
        if (cost < s->cost)
            memcpy(best, s->nodes, s->qubits * sizeof *best);
        s->cost = fmin(s->cost, cost);
        return true;
    }
    const size_t qubit = s->order[placed];
    const vertex *own = &s->vertices[qubit];
    const qk_chip_node *anchor = NULL;
    for (size_t i = 0; i < own->degree && !anchor; i++)
        if (s->nodes[own->neighbours[i]] != UNPLACED)
            anchor = &s->chip->nodes[s->nodes[own->neighbours[i]]];
    const size_t choices = anchor ? anchor->degree : s->chip->count;
    const size_t first = qk_rng_below(&s->rng, choices);
    bool done = false;
    for (size_t i = 0; i < choices && !done && s->tries > 0; i++) {
        const size_t choice = (first + i) % choices,
                     node = anchor ? anchor->arcs[choice].to : choice;
        const double error = error_at(s, qubit, node);
        s->work += 4;
        if (isinf(error))
            continue;
        s->tries--;
        mark(s, qubit, node, true);
        done = has_room(s, placed + 1, own->remaining) && extend(best, s, placed + 1, cost + error);
        mark(s, qubit, node, false);
    }
    return done;
}

/* Whether each degree has as many free nodes with at least so many links as qubits that need them.
 */
static bool has_enough_nodes(const search *s)
{
    for (size_t degree = 0, needed = 1; needed > 0; degree++) {
        size_t offered = needed = 0;
        for (size_t j = 0; j < s->qubits; j++)
            needed += s->vertices[j].degree >= degree;
        for (size_t at = 0; at < s->chip->count; at++)
            offered +=
                s->chip->nodes[at].open && !s->taken[at] && s->chip->nodes[at].degree >= degree;
        if (offered < needed)
            return false;
    }
    return true;
}

quark_status qk_place_whole(uint16_t *out, bool *found, bool *taken, const qk_chip *chip,
                            const qk_pattern *pattern, quark_error *error)
{
    *found = false;
    search *s = qk_alloc(1, sizeof *s + 2 * pattern->edge_count * sizeof *s->neighbours);
    if (!s)
        return qk_no_memory(error);
    s->chip = chip;
    s->qubits = pattern->qubits;
    s->cost = INFINITY;
    s->rng = qk_rng_stream(0, "placement", 0);
    memcpy(s->taken, taken, chip->count * sizeof *taken);
    memset(s->nodes, 0xFF, sizeof s->nodes);
    list_neighbours(s, pattern);
    choose_order(s);
    const bool possible = has_enough_nodes(s);
    while (possible && s->work < (isinf(s->cost) ? MOST_WORK : ENOUGH_WORK)) {
        s->tries = TRIES_FOR_A_QUBIT * s->qubits;
        extend(out, s, 0, 0);
    }
    *found = isfinite(s->cost);
    for (size_t j = 0; *found && j < s->qubits; j++)
        taken[out[j]] = true;
    free(s);
    return QUARK_OK;
}
