#include "quantum/engines/gates/primitives.h"

#include "base/memory.h"
#include "base/number.h"

enum { MOST_FOR_A_GATE = 3 };

static void add_turn(qk_primitives *list, uint32_t x, uint32_t z, double angle)
{
    list->items[list->count++] = (qk_primitive){.axis = {x, z}, .constant = true, .angle = angle};
}

/* Up to a global phase. False if the gate is not one without an angle. */
static bool add_fixed(qk_primitives *list, qk_gate_kind kind, uint32_t a, uint32_t b)
{
    switch (kind) {
    case QK_GATE_H:
        add_turn(list, 0, a, QK_PI);
        add_turn(list, a, a, QK_PI / 2);
        return true;
    case QK_GATE_X:
    case QK_GATE_SX:
        add_turn(list, a, 0, kind == QK_GATE_X ? QK_PI : QK_PI / 2);
        return true;
    case QK_GATE_SDG:
        add_turn(list, 0, a, -QK_PI / 2);
        return true;
    case QK_GATE_CZ:
        add_turn(list, 0, a | b, -QK_PI / 2);
        add_turn(list, 0, a, QK_PI / 2);
        add_turn(list, 0, b, QK_PI / 2);
        return true;
    default:
        return false;
    }
}

static void add_operation(qk_primitives *list, const qk_operation *operation, const qk_node *nodes)
{
    const qk_gate_kind kind = operation->kind;
    const qk_gate_type *type = qk_gate_type_of(kind);
    const uint32_t a = 1U << operation->qubits[0];
    const uint32_t b = type->qubits > 1 ? 1U << operation->qubits[1] : 0;
    if (add_fixed(list, kind, a, b))
        return;
    qk_primitive *out = &list->items[list->count++];
    *out = (qk_primitive){
        .axis = {0, a | b}, .constant = true, .bit = operation->bit, .line = operation->line};
    if (type->has_angle) {
        const qk_node *node = &nodes[operation->angle];
        out->constant = node->kind == QK_NODE_CONSTANT;
        out->has_data = node->has_data;
        out->angle = node->value;
        out->node = operation->angle;
        if (kind == QK_GATE_RX || kind == QK_GATE_RY)
            out->axis = (qk_masks){a, kind == QK_GATE_RY ? a : 0};
    } else if (kind == QK_GATE_CX) {
        out->kind = QK_PRIMITIVE_CX;
        out->axis = (qk_masks){b, a};
    } else {
        out->kind = kind == QK_GATE_RESET ? QK_PRIMITIVE_RESET : QK_PRIMITIVE_MEASURE;
    }
}

bool qk_primitives_list(qk_primitives *out, const qk_step *step, const qk_step *prepare)
{
    const size_t before = prepare ? prepare->count : 0;
    *out = (qk_primitives){
        .qubits = step->qubits,
        .items = qk_alloc(MOST_FOR_A_GATE * (before + step->count), sizeof *out->items)};
    if (!out->items)
        return false;
    for (size_t i = 0; i < before; i++)
        add_operation(out, &prepare->operations[i], prepare->angles.nodes);
    out->prepared = out->count;
    for (size_t i = 0; i < step->count; i++)
        add_operation(out, &step->operations[i], step->angles.nodes);
    return true;
}
