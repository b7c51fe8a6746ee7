#include "quantum/engines/light_cone/cut.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"

/* What the observables hold on a qubit: one of the letters, nothing, or several letters. */
enum { ABSENT = QK_LETTERS, SEVERAL };
enum { MOST_WIRES = QK_MAX_QUBITS + 2 };
#define NONE UINT32_MAX

typedef struct {
    qk_operation operation;
    uint32_t before[2]; /* the gate before it on each of its qubits */
} linked_gate;

/* A step's gates, linked along each qubit. */
typedef struct {
    const qk_step *step;
    linked_gate *gates;
    uint32_t *last; /* for each qubit */
    /* The cone's copy of each node, which holds while its stamp is the cutter's. */
    uint32_t *copies, *stamps;
} layer;

struct qk_cutter {
    const qk_pauli *paulis;
    layer step, prepare;
    uint64_t *pending; /* a bit for each gate of the layer at hand that is yet to be looked at */
    uint32_t *stack;   /* of nodes */
    uint8_t holds[QK_MAX_QUBITS];
    uint16_t wire[QK_MAX_QUBITS];
    uint16_t qubits[MOST_WIRES]; /* of each wire */
    size_t wires, depth, steps_back;
    uint32_t stamp;
    qk_cut_cone *out; /* NULL while counting */
    size_t capacity;
    bool failed;
};

bool qk_indices_add(qk_indices *list, size_t index)
{
    uint32_t *items = qk_grow(list->items, &list->capacity, list->count + 1, sizeof *items);
    if (!items)
        return false;
    list->items = items;
    items[list->count++] = (uint32_t)index;
    return true;
}

static size_t width_of(const qk_operation *operation)
{
    return qk_gate_type_of(operation->kind)->qubits;
}

static bool link_gates(layer *out, const qk_bank *bank, const qk_step *step)
{
    const size_t qubits = bank->step->qubits;
    const size_t count = step ? step->count : 0, nodes = step ? step->angles.count : 0;
    *out = (layer){step, qk_alloc(count, sizeof *out->gates), qk_alloc(qubits, sizeof *out->last),
                   qk_alloc(nodes, sizeof *out->copies), qk_alloc(nodes, sizeof *out->stamps)};
    if (!out->gates || !out->last || !out->copies || !out->stamps)
        return false;
    memset(out->last, 0xFF, qubits * sizeof *out->last);
    for (uint32_t i = 0; i < count; i++) {
        linked_gate *gate = &out->gates[i];
        gate->operation = step->operations[i];
        if (qk_bank_is_idle(bank, step, &step->operations[i]))
            continue;
        for (size_t k = 0; k < width_of(&gate->operation); k++) {
            gate->before[k] = out->last[gate->operation.qubits[k]];
            out->last[gate->operation.qubits[k]] = i;
        }
    }
    return true;
}

qk_cutter *qk_cutter_create(const qk_bank *bank)
{
    const qk_step *step = bank->step, *prepare = bank->prepare;
    qk_cutter *c = qk_alloc(1, sizeof *c);
    if (!c)
        return NULL;
    const qk_step *other = prepare ? prepare : step;
    c->pending = qk_alloc(qk_max(step->count, other->count) / 64 + 1, sizeof *c->pending);
    c->stack = qk_alloc(qk_max(step->angles.count, other->angles.count), sizeof *c->stack);
    if (!c->pending || !c->stack || !link_gates(&c->step, bank, step) ||
        !link_gates(&c->prepare, bank, prepare)) {
        qk_cutter_free(c);
        return NULL;
    }
    c->paulis = bank->paulis;
    memset(c->holds, ABSENT, sizeof c->holds);
    return c;
}

void qk_cutter_free(qk_cutter *cutter)
{
    if (!cutter)
        return;
    const layer *a = &cutter->step, *b = &cutter->prepare;
    void *parts[] = {a->gates, a->last,   a->copies, a->stamps,       b->gates,
                     b->last,  b->copies, b->stamps, cutter->pending, cutter->stack};
    for (size_t i = 0; i < QK_COUNT(parts); i++)
        free(parts[i]);
    free(cutter);
}

static void add_node(qk_cutter *c, const layer *own, uint32_t source)
{
    qk_cut_cone *cone = c->out;
    qk_expressions *angles = &cone->step.angles;
    qk_node node = own->step->angles.nodes[source];
    if (node.kind == QK_NODE_DATA || node.kind == QK_NODE_PARAMETER) {
        qk_indices *list = node.has_data ? &cone->data : &cone->parameters;
        const size_t offset =
            node.has_data ? (c->depth - 1 - c->steps_back) * own->step->data_inputs : 0;
        c->failed |= !qk_indices_add(list, offset + node.a);
        node.a = (uint32_t)list->count - 1;
    } else if (node.kind != QK_NODE_CONSTANT) {
        node.a = own->copies[node.a];
        node.b = node.kind >= QK_NODE_ADD ? own->copies[node.b] : 0;
    }
    qk_node *nodes = qk_grow(angles->nodes, &angles->capacity, angles->count + 1, sizeof *nodes);
    c->failed |= !nodes;
    own->stamps[source] = c->stamp;
    own->copies[source] = (uint32_t)angles->count;
    if (nodes)
        (angles->nodes = nodes)[angles->count++] = node;
}

static uint32_t copy_angle(qk_cutter *c, const layer *own, uint32_t root)
{
    size_t height = 0;
    for (c->stack[height++] = root; own->stamps[root] != c->stamp;) {
        const qk_node *node = &own->step->angles.nodes[c->stack[height - 1]];
        if (node->kind >= QK_NODE_NEGATE && own->stamps[node->a] != c->stamp)
            c->stack[height++] = node->a;
        else if (node->kind >= QK_NODE_ADD && own->stamps[node->b] != c->stamp)
            c->stack[height++] = node->b;
        else
            add_node(c, own, c->stack[--height]);
    }
    return own->copies[root];
}

/* `operation` is on wires. */
static void keep(qk_cutter *c, const layer *own, qk_operation operation)
{
    if (!c->out)
        return;
    qk_step *step = &c->out->step;
    if (qk_gate_type_of(operation.kind)->has_angle)
        operation.angle = copy_angle(c, own, operation.angle);
    qk_operation *all = qk_grow(step->operations, &c->capacity, step->count + 1, sizeof *all);
    c->failed |= !all;
    if (all)
        (step->operations = all)[step->count++] = operation;
}

static uint16_t new_wire(qk_cutter *c, size_t qubit)
{
    c->qubits[c->wires] = (uint16_t)qubit;
    return (uint16_t)c->wires++;
}

static void include(qk_cutter *c, size_t qubit, unsigned letter)
{
    if (c->holds[qubit] == ABSENT)
        c->wire[qubit] = new_wire(c, qubit);
    const bool alone = c->holds[qubit] == ABSENT || c->holds[qubit] == letter;
    c->holds[qubit] = (uint8_t)(alone ? letter : SEVERAL);
}

static bool commutes(const qk_cutter *c, size_t qubit, unsigned letter)
{
    return c->holds[qubit] == ABSENT || c->holds[qubit] == letter;
}

/* The letter about which a gate turns its k-th qubit. H is half a turn about X, after a quarter
 * about Y. */
static unsigned axis_of(qk_gate_kind kind, size_t k)
{
    if (kind == QK_GATE_X || kind == QK_GATE_SX || kind == QK_GATE_RX || (kind == QK_GATE_CX && k))
        return QK_LETTER_X;
    return kind == QK_GATE_RY || kind == QK_GATE_H ? QK_LETTER_Y : QK_LETTER_Z;
}

static double quarter_turns(const layer *own, const qk_operation *operation)
{
    if (!qk_gate_type_of(operation->kind)->has_angle)
        return operation->kind == QK_GATE_X ? 2 : 1;
    const qk_node *angle = &own->step->angles.nodes[operation->angle];
    return angle->kind == QK_NODE_CONSTANT ? angle->value / (QK_PI / 2) : NAN;
}

static void pass_single(qk_cutter *c, const layer *own, qk_operation operation)
{
    uint8_t *holds = &c->holds[operation.qubits[0]];
    const unsigned axis = axis_of(operation.kind, 0);
    if (*holds == ABSENT || (*holds == axis && operation.kind != QK_GATE_H))
        return;
    const double turns = quarter_turns(own, &operation);
    if (!(fabs(turns - round(turns)) < 1e-14))
        *holds = SEVERAL;
    else if (*holds != SEVERAL && *holds != axis && fmod(round(turns), 2) != 0)
        *holds = (uint8_t)(QK_LETTERS - axis - *holds);
    operation.qubits[0] = c->wire[operation.qubits[0]];
    keep(c, own, operation);
}

static void pass_pair(qk_cutter *c, const layer *own, qk_operation operation)
{
    if (commutes(c, operation.qubits[0], axis_of(operation.kind, 0)) &&
        commutes(c, operation.qubits[1], axis_of(operation.kind, 1)))
        return;
    for (size_t k = 0; k < 2; k++) {
        include(c, operation.qubits[k], axis_of(operation.kind, k));
        operation.qubits[k] = c->wire[operation.qubits[k]];
    }
    keep(c, own, operation);
}

static void await(qk_cutter *c, uint32_t gate)
{
    if (gate != NONE)
        c->pending[gate / 64] |= (uint64_t)1 << gate % 64;
}

static void pass_gate(qk_cutter *c, const layer *own, uint32_t index)
{
    const linked_gate *gate = &own->gates[index];
    const qk_operation *operation = &gate->operation;
    if (operation->kind == QK_GATE_RESET)
        c->holds[operation->qubits[0]] = ABSENT;
    else
        (width_of(operation) == 2 ? pass_pair : pass_single)(c, own, *operation);
    for (size_t k = 0; k < width_of(operation); k++)
        if (c->holds[operation->qubits[k]] != ABSENT)
            await(c, gate->before[k]);
}

static void pass_layer(qk_cutter *c, const layer *own, size_t most)
{
    c->stamp++;
    for (size_t wire = 0; wire < c->wires; wire++)
        if (c->holds[c->qubits[wire]] != ABSENT)
            await(c, own->last[c->qubits[wire]]);
    for (size_t word = own->step->count / 64 + 1; word-- > 0;)
        while (c->pending[word]) {
            const size_t bit = (size_t)(63 - __builtin_clzll(c->pending[word]));
            c->pending[word] ^= (uint64_t)1 << bit;
            if (c->wires <= most)
                pass_gate(c, own, (uint32_t)(64 * word + bit));
        }
}

/* Before any gate is passed, since a reset moves a qubit to another wire. */
static qk_masks observe(qk_cutter *c, const qk_pauli *pauli)
{
    qk_masks masks = {0};
    for (size_t i = 0; i < pauli->weight; i++) {
        include(c, pauli->qubits[i], pauli->letters[i]);
        masks = qk_masks_put(masks, c->wire[pauli->qubits[i]] % 32, pauli->letters[i]);
    }
    return masks;
}

size_t qk_cutter_count(qk_cutter *cutter, const qk_cut_request *request, size_t most)
{
    qk_cutter *c = cutter;
    const qk_indices *chosen = request->chosen;
    most = qk_min(most, QK_MAX_QUBITS);
    c->wires = 0;
    c->depth = request->depth;
    for (size_t i = 0; i < chosen->count; i++) {
        const qk_masks masks = observe(c, &c->paulis[chosen->items[i]]);
        if (c->out)
            c->out->observables[i] = masks;
    }
    for (c->steps_back = 0; c->steps_back < request->depth; c->steps_back++) {
        pass_layer(c, &c->step, most);
        if (c->wires > most)
            break;
    }
    if (c->prepare.step)
        pass_layer(c, &c->prepare, most);
    for (size_t wire = 0; wire < c->wires; wire++)
        c->holds[c->qubits[wire]] = ABSENT;
    return c->wires;
}

const uint16_t *qk_cutter_qubits(const qk_cutter *cutter, size_t *count)
{
    *count = cutter->wires;
    return cutter->qubits;
}

bool qk_cutter_cut(qk_cut_cone *out, qk_cutter *cutter, const qk_cut_request *request)
{
    *out = (qk_cut_cone){.observables = qk_alloc(request->chosen->count, sizeof *out->observables)};
    if (!out->observables)
        return false;
    qk_step *step = &out->step;
    cutter->out = out;
    cutter->capacity = 0;
    step->qubits = qk_max(qk_cutter_count(cutter, request, SIZE_MAX), 1);
    cutter->out = NULL;
    step->data_inputs = out->data.count;
    step->parameters.count = out->parameters.count;
    for (size_t i = 0; i < step->count / 2; i++) {
        const qk_operation early = step->operations[step->count - 1 - i];
        step->operations[step->count - 1 - i] = step->operations[i];
        step->operations[i] = early;
    }
    return !cutter->failed;
}

void qk_cut_cone_free(qk_cut_cone *cone)
{
    free(cone->step.operations);
    free(cone->step.angles.nodes);
    free(cone->observables);
    free(cone->data.items);
    free(cone->parameters.items);
    *cone = (qk_cut_cone){0};
}
