#include "hardware/routing/routed.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/sort.h"
#include "quantum/reservoir/graph.h"

/* Layer k is stage 2k - 1, and the one-qubit gates after it are stage 2k. */
typedef struct {
    qk_routed_gate gate; /* on the step's qubits */
    size_t stage, place, edge;
} staged_gate;

typedef struct {
    size_t layer; /* its latest */
    bool open;    /* only diagonal gates have followed that layer, so more may join it */
} staged_qubit;

typedef struct {
    qk_routed *out;
    const qk_network *network;
    const qk_bank *bank;
    staged_gate *gates;
    size_t count;
    staged_qubit *qubits;
    size_t *edge_layers;        /* the latest layer that turns each edge */
    const staged_gate **turned; /* each edge's gate in the layer at hand, or NULL */
    size_t *distances;          /* of each wire */
    bool at_end;
} router;

static void stage_single(router *r, qk_routed_gate gate)
{
    staged_qubit *qubit = &r->qubits[gate.qubit];
    qubit->open &= gate.kind == QK_GATE_RZ || gate.kind == QK_GATE_SDG;
    r->gates[r->count] = (staged_gate){gate, 2 * qubit->layer, r->count, 0};
    r->count++;
}

static void stage_fixed(router *r, qk_gate_kind kind, uint16_t qubit, double angle)
{
    stage_single(r, (qk_routed_gate){kind, {qubit, qubit}, qubit, 0, QK_FIXED_ANGLE, angle});
}

static void stage_rotation(router *r, qk_routed_gate gate, size_t edge)
{
    staged_qubit *a = &r->qubits[gate.wires[0]], *b = &r->qubits[gate.wires[1]];
    const size_t layer =
        qk_max(qk_max(a->layer + !a->open, b->layer + !b->open), r->edge_layers[edge] + 1);
    *a = *b = (staged_qubit){layer, true};
    r->edge_layers[edge] = layer;
    r->out->layers = qk_max(r->out->layers, layer);
    r->gates[r->count] = (staged_gate){gate, 2 * layer - 1, r->count, edge};
    r->count++;
}

/* CZ = Rz(pi/2) Rz(pi/2) Rzz(-pi/2), and CX is that between two H on the target. */
enum { MOST_PARTS = 5 };
static void stage(router *r, const qk_step *step, const qk_operation *operation)
{
    const qk_gate_type *type = qk_gate_type_of(operation->kind);
    const uint16_t a = operation->qubits[0], b = operation->qubits[type->qubits - 1];
    qk_routed_gate gate = {operation->kind, {a, b}, a, operation->bit, QK_FIXED_ANGLE, 0};
    if (type->has_angle && step->angles.nodes[operation->angle].kind == QK_NODE_CONSTANT)
        gate.angle = step->angles.nodes[operation->angle].value;
    else if (type->has_angle)
        gate.node = operation->angle;
    if (type->qubits == 1) {
        stage_single(r, gate);
        return;
    }
    const size_t edge = qk_edge_find(r->bank->edges, r->bank->edge_count, a, b);
    if (operation->kind == QK_GATE_RZZ) {
        if (!qk_bank_is_idle(r->bank, step, operation))
            stage_rotation(r, gate, edge);
        return;
    }
    if (operation->kind == QK_GATE_CX)
        stage_fixed(r, QK_GATE_H, b, 0);
    stage_rotation(r, (qk_routed_gate){QK_GATE_RZZ, {a, b}, a, 0, QK_FIXED_ANGLE, -QK_PI / 2},
                   edge);
    stage_fixed(r, QK_GATE_RZ, a, QK_PI / 2);
    stage_fixed(r, QK_GATE_RZ, b, QK_PI / 2);
    if (operation->kind == QK_GATE_CX)
        stage_fixed(r, QK_GATE_H, b, 0);
}

static int by_stage(const void *first, const void *second)
{
    const staged_gate *a = first, *b = second;
    return a->stage != b->stage ? qk_order(a->stage, b->stage) : qk_order(a->place, b->place);
}

static void add(qk_routed *out, qk_routed_gate gate, size_t a, size_t b)
{
    qk_routed_gate *gates = qk_grow(out->gates, &out->capacity, out->count + 1, sizeof *gates);
    out->failed |= !gates;
    if (!gates)
        return;
    gate.wires[0] = (uint16_t)a;
    gate.wires[1] = (uint16_t)b;
    out->gates = gates;
    out->gates[out->count++] = gate;
}

static void add_cx(qk_routed *out, size_t control, size_t target)
{
    add(out, (qk_routed_gate){.kind = QK_GATE_CX, .node = QK_FIXED_ANGLE}, control, target);
}

static size_t wire_of(const router *r, size_t qubit, bool at_end)
{
    return at_end ? r->network->end[qubit] : r->network->start[qubit];
}

/* Fills in the distances to wire `to`, over the links that the network uses, as far as `from`. */
static size_t measure_distance(router *r, size_t from, size_t to)
{
    const qk_network *network = r->network;
    for (size_t wire = 0; wire < network->wires; wire++)
        r->distances[wire] = wire == to ? 0 : SIZE_MAX;
    for (size_t reach = 0; reach < network->wires && r->distances[from] == SIZE_MAX; reach++)
        for (const qk_move *m = network->moves; m < network->moves + network->count; m++) {
            if (r->distances[m->a] == reach && r->distances[m->b] == SIZE_MAX)
                r->distances[m->b] = reach + 1;
            if (r->distances[m->b] == reach && r->distances[m->a] == SIZE_MAX)
                r->distances[m->a] = reach + 1;
        }
    return r->distances[from];
}

static size_t nearer_wire(const router *r, size_t wire)
{
    const qk_move *m = r->network->moves;
    while ((m->a != wire && m->b != wire) ||
           r->distances[m->a + m->b - wire] != r->distances[wire] - 1)
        m++;
    return m->a + m->b - wire;
}

static bool is_spare(const router *r, size_t wire)
{
    for (size_t j = 0; j < r->bank->qubits; j++)
        if (wire_of(r, j, r->at_end) == wire)
            return false;
    return true;
}

/* Two CX put a wire's bit on its neighbour, and one does if the neighbour holds 0. */
static void add_ladder(router *r, qk_routed_gate gate)
{
    qk_routed *out = r->out;
    size_t from = wire_of(r, gate.wires[0], r->at_end);
    const size_t to = wire_of(r, gate.wires[1], r->at_end), first = out->count;
    for (size_t apart = measure_distance(r, from, to); apart > 1; apart--) {
        const size_t next = nearer_wire(r, from);
        if (!is_spare(r, next))
            add_cx(out, next, from);
        add_cx(out, from, next);
        from = next;
    }
    const size_t last = out->count;
    add(out, gate, from, to);
    for (size_t i = last; i-- > first;)
        add_cx(out, out->gates[i].wires[0], out->gates[i].wires[1]);
}

static void add_pass(router *r)
{
    const qk_network *network = r->network;
    for (size_t i = 0; i < network->count; i++) {
        const qk_move *move = &network->moves[r->at_end ? network->count - 1 - i : i];
        if (move->kind == QK_MOVE_CX)
            add_cx(r->out, move->a, move->b);
        else if (r->turned[move->edge])
            add(r->out, r->turned[move->edge]->gate, move->a, move->b);
    }
    r->at_end = !r->at_end;
    r->out->crosses = !r->out->crosses;
}

/* In CX beyond those of the rotations, summed over the two directions. */
static bool pass_is_cheaper(router *r, const staged_gate *layer, size_t count)
{
    size_t pass = 0, ladders = 0;
    for (const qk_move *m = r->network->moves; m < r->network->moves + r->network->count; m++) {
        pass += m->kind == QK_MOVE_CX ? 2 : 0;
        ladders += m->kind == QK_MOVE_PHASE && r->turned[m->edge] ? 4 : 0;
    }
    for (size_t i = 0; i < 2 * count && ladders < pass; i++) {
        const uint16_t *ends = layer[i / 2].gate.wires;
        ladders +=
            4 * (measure_distance(r, wire_of(r, ends[0], i % 2), wire_of(r, ends[1], i % 2)) - 1);
    }
    return pass <= ladders;
}

static void add_layer(router *r, const staged_gate *layer, size_t count, bool stays)
{
    for (size_t i = 0; i < count; i++)
        r->turned[layer[i].edge] = &layer[i];
    const bool passes = !stays && pass_is_cheaper(r, layer, count);
    if (passes)
        add_pass(r);
    for (size_t i = 0; i < count; i++) {
        if (!passes)
            add_ladder(r, layer[i].gate);
        r->turned[layer[i].edge] = NULL;
    }
}

static void route(router *r, const qk_step *step, bool stays)
{
    for (size_t i = 0; i < step->count; i++)
        stage(r, step, &step->operations[i]);
    qsort(r->gates, r->count, sizeof *r->gates, by_stage);
    for (size_t i = 0, count = 1; i < r->count; i += count, count = 1) {
        const staged_gate *first = &r->gates[i];
        const size_t wire = wire_of(r, first->gate.qubit, r->at_end);
        while (first->stage % 2 && i + count < r->count && first[count].stage == first->stage)
            count++;
        if (first->stage % 2)
            add_layer(r, first, count, stays);
        else
            add(r->out, first->gate, wire, wire);
    }
}

void qk_routed_make(qk_routed *out, const qk_step *step, const qk_network *network,
                    const qk_bank *bank, bool from_end, bool stays)
{
    *out = (qk_routed){0};
    if (!step)
        return;
    router r = {out,
                network,
                bank,
                .gates = qk_alloc(step->count, MOST_PARTS * sizeof *r.gates),
                .qubits = qk_alloc(bank->qubits, sizeof *r.qubits),
                .edge_layers = qk_alloc(bank->edge_count, sizeof *r.edge_layers),
                .turned = qk_alloc(bank->edge_count, sizeof(const staged_gate *)),
                .distances = qk_alloc(network->wires, sizeof *r.distances),
                .at_end = from_end};
    out->failed = !r.gates || !r.qubits || !r.edge_layers || !r.turned || !r.distances;
    if (!out->failed)
        route(&r, step, stays);
    free(r.gates);
    free(r.qubits);
    free(r.edge_layers);
    free((void *)r.turned);
    free(r.distances);
}

void qk_routed_free(qk_routed *routed)
{
    free(routed->gates);
    *routed = (qk_routed){0};
}
