/* Making the step: its nodes, its operations, and the passes that tidy them. */
#include "quantum/qasm/reader.h"

#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"

/* Equal nodes are one node. */
static uint32_t add_node(qk_qasm_reader *reader, qk_node node, size_t terms)
{
    qk_expressions *angles = &reader->step->angles;
    if (!qk_qasm_within(reader, terms, QK_QASM_MAX_TERMS, "terms in an angle") ||
        !qk_qasm_within(reader, angles->count + 1, QK_QASM_MAX_NODES, "values"))
        return 0;
    uint32_t key[3] = {node.kind, node.a, node.b};
    if (node.kind == QK_NODE_CONSTANT)
        memcpy(key + 1, &node.value, sizeof node.value);
    const uint32_t number = qk_keys_add(&reader->nodes, key, sizeof key);
    if (number < angles->count)
        return number;
    qk_node *nodes = qk_grow(angles->nodes, &angles->capacity, angles->count + 1, sizeof *nodes);
    if (nodes)
        angles->nodes = nodes;
    uint16_t *sizes =
        qk_grow(reader->terms, &reader->term_capacity, angles->count + 1, sizeof *sizes);
    if (sizes)
        reader->terms = sizes;
    if (!qk_qasm_allocated(reader, nodes && sizes && number != QK_NO_KEY))
        return 0;
    angles->nodes[angles->count++] = node;
    reader->terms[number] = (uint16_t)terms;
    return number;
}

uint32_t qk_qasm_constant(qk_qasm_reader *reader, double value)
{
    if (!isfinite(value))
        qk_qasm_refuse(reader, "this expression has no finite value; look for a division by 0, or "
                               "a function outside its domain");
    return add_node(reader, (qk_node){.kind = QK_NODE_CONSTANT, .value = value == 0 ? 0 : value},
                    1);
}

bool qk_qasm_value(double *out, const qk_qasm_reader *reader, uint32_t node)
{
    const qk_node *found = &reader->step->angles.nodes[node];
    *out = found->value;
    return found->kind == QK_NODE_CONSTANT;
}

uint32_t qk_qasm_node(qk_qasm_reader *reader, qk_node_kind kind, uint32_t a, uint32_t b)
{
    if (kind <= QK_NODE_PARAMETER)
        return add_node(reader, (qk_node){kind, a, .has_data = kind == QK_NODE_DATA}, 1);
    const qk_node left = reader->step->angles.nodes[a], right = reader->step->angles.nodes[b];
    if (left.kind == QK_NODE_CONSTANT && right.kind == QK_NODE_CONSTANT)
        return qk_qasm_constant(reader, qk_node_apply(kind, left.value, right.value));
    if (kind == QK_NODE_DIVIDE && b == 0)
        return qk_qasm_constant(reader, NAN);
    if (kind == QK_NODE_NEGATE && left.kind == QK_NODE_NEGATE)
        return left.a;
    /* 0 and 1 change nothing, and so u(t, 0, 0) is ry(t). */
    if (((kind == QK_NODE_ADD || kind == QK_NODE_SUBTRACT) && b == 0) ||
        (kind >= QK_NODE_MULTIPLY && right.value == 1))
        return a;
    if ((kind == QK_NODE_ADD && a == 0) || (kind == QK_NODE_MULTIPLY && left.value == 1))
        return b;
    const size_t terms = 1U + reader->terms[a] + (kind >= QK_NODE_ADD ? reader->terms[b] : 0U);
    return add_node(reader, (qk_node){kind, a, b, .has_data = left.has_data || right.has_data},
                    terms);
}

uint32_t qk_qasm_scaled(qk_qasm_reader *reader, uint32_t node, double factor)
{
    return factor == -1
               ? qk_qasm_node(reader, QK_NODE_NEGATE, node, 0)
               : qk_qasm_node(reader, QK_NODE_MULTIPLY, qk_qasm_constant(reader, factor), node);
}

void qk_qasm_emit(qk_qasm_reader *reader, qk_operation operation)
{
    qk_step *step = reader->step;
    if (!qk_qasm_spend(reader, 1) ||
        !qk_qasm_within(reader, step->count + 1, QK_QASM_MAX_OPERATIONS, "operations"))
        return;
    qk_operation *operations =
        qk_grow(step->operations, &reader->operation_capacity, step->count + 1, sizeof *operations);
    if (!qk_qasm_allocated(reader, operations))
        return;
    operation.line = reader->line;
    step->operations = operations;
    step->operations[step->count++] = operation;
}

/* An operation on line 0 has been taken out. */
static void close_gaps(qk_step *step)
{
    size_t kept = 0;
    for (size_t i = 0; i < step->count; i++)
        if (step->operations[i].line)
            step->operations[kept++] = step->operations[i];
    step->count = kept;
}

static void drop_final_measurements(qk_qasm_reader *reader)
{
    qk_step *step = reader->step;
    for (size_t j = 0; j < step->qubits; j++)
        if (!reader->wires[j].measures)
            return;
    uint32_t line = 0;
    for (size_t i = step->count; i-- > 0;) {
        qk_operation *operation = &step->operations[i];
        if (operation->kind == QK_GATE_MEASURE && reader->wires[operation->qubits[0]].measures) {
            reader->wires[operation->qubits[0]].measures--;
            line = operation->line;
            operation->line = 0;
        }
    }
    close_gaps(step);
    qk_say(reader->context, QUARK_LEVEL_INFO,
           "%s, line %u: the final measurement of every qubit is left out, since quark adds its "
           "own after the last step",
           reader->source, line);
}

/* cx a, b; rz(t) b; cx a, b is rzz(t) a, b, whatever happens meanwhile on other qubits. */
static void fold_couplings(qk_qasm_reader *reader)
{
    qk_step *step = reader->step;
    struct {
        qk_operation *last, *before;
    } *wires = qk_alloc(step->qubits, sizeof *wires);
    for (size_t i = 0; qk_qasm_allocated(reader, wires) && i < step->count; i++) {
        qk_operation *operation = &step->operations[i];
        const size_t a = operation->qubits[0], b = operation->qubits[1];
        qk_operation *first = wires[a].last, *middle = wires[b].last;
        if (operation->kind == QK_GATE_CX && first && middle && first == wires[b].before &&
            first->kind == QK_GATE_CX && first->qubits[0] == a && middle->kind == QK_GATE_RZ) {
            first->kind = QK_GATE_RZZ;
            first->angle = middle->angle;
            middle->line = operation->line = 0;
            operation = first;
        }
        for (size_t k = 0; k < qk_gate_type_of(operation->kind)->qubits; k++) {
            wires[operation->qubits[k]].before = wires[operation->qubits[k]].last;
            wires[operation->qubits[k]].last = operation;
        }
    }
    free(wires);
    close_gaps(step);
}

static uint32_t copy_node(qk_expressions *kept, uint32_t *places, const qk_node *nodes, uint32_t i)
{
    if (i == 0 || places[i])
        return places[i];
    qk_node node = nodes[i];
    if (node.kind > QK_NODE_PARAMETER) {
        node.a = copy_node(kept, places, nodes, node.a);
        node.b = copy_node(kept, places, nodes, node.b);
    }
    kept->nodes[kept->count] = node;
    return places[i] = (uint32_t)kept->count++;
}

/* Keeps the nodes that gates use, in the order of use, so that equal steps have equal nodes. */
static void order_nodes(qk_qasm_reader *reader)
{
    qk_step *step = reader->step;
    const size_t count = step->angles.count;
    qk_expressions kept = {1, count, qk_alloc(count, sizeof *kept.nodes)};
    uint32_t *places = qk_alloc(count, sizeof *places);
    for (size_t i = 0; qk_qasm_allocated(reader, kept.nodes && places) && i < step->count; i++)
        step->operations[i].angle =
            copy_node(&kept, places, step->angles.nodes, step->operations[i].angle);
    free(places);
    free(step->angles.nodes);
    step->angles = kept;
}

static void list_edges(qk_qasm_reader *reader)
{
    qk_step *step = reader->step;
    qk_keys pairs = {0};
    size_t capacity = 0;
    for (size_t i = 0; i < step->count && !reader->status; i++) {
        const qk_operation *operation = &step->operations[i];
        if (qk_gate_type_of(operation->kind)->qubits < 2)
            continue;
        const qk_edge edge = {operation->qubits[0], operation->qubits[1]};
        const size_t pair[] = {qk_min(edge.a, edge.b), qk_max(edge.a, edge.b)};
        const uint32_t number = qk_keys_add(&pairs, pair, sizeof pair);
        if (number < step->edge_count)
            continue;
        qk_edge *edges = qk_grow(step->edges, &capacity, step->edge_count + 1, sizeof *edges);
        if (edges)
            step->edges = edges;
        if (qk_qasm_allocated(reader, edges && number != QK_NO_KEY))
            step->edges[step->edge_count++] = edge;
    }
    qk_keys_free(&pairs);
}

static bool has_operation(const qk_step *step, qk_gate_kind kind)
{
    for (size_t i = 0; i < step->count; i++)
        if (step->operations[i].kind == kind)
            return true;
    return false;
}

void qk_qasm_finish(qk_qasm_reader *reader)
{
    qk_step *step = reader->step;
    step->resets = has_operation(step, QK_GATE_RESET);
    if (!step->resets)
        drop_final_measurements(reader);
    step->measures = has_operation(step, QK_GATE_MEASURE);
    if (!step->measures)
        step->bits = 0;
    fold_couplings(reader);
    order_nodes(reader);
    list_edges(reader);
}
