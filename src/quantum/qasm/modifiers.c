/* ctrl, inv and pow. In a suitable basis each primitive is a rotation about Z or a phase on
 * |1...1>, and those are easy to control and to raise to a power. */
#include "quantum/qasm/reader.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"

static void emit(qk_qasm_reader *reader, qk_gate_kind kind, uint16_t a, uint16_t b, uint32_t angle)
{
    qk_qasm_emit(reader, (qk_operation){.kind = kind, .qubits = {a, b}, .angle = angle});
}

/* Rz on the last of the qubits if the others are all 1. Each control halves the angle, and a CX
 * from it on either side reverses the second half. */
static void controlled_rz(qk_qasm_reader *reader, uint32_t angle, const uint16_t *qubits,
                          size_t count)
{
    const uint16_t target = qubits[count - 1];
    if (count == 1) {
        emit(reader, QK_GATE_RZ, target, 0, angle);
    } else if (!reader->status) {
        controlled_rz(reader, qk_qasm_scaled(reader, angle, 0.5), qubits + 1, count - 1);
        emit(reader, QK_GATE_CX, qubits[0], target, 0);
        controlled_rz(reader, qk_qasm_scaled(reader, angle, -0.5), qubits + 1, count - 1);
        emit(reader, QK_GATE_CX, qubits[0], target, 0);
    }
}

/* exp(i angle) if the qubits are all 1. */
static void controlled_phase(qk_qasm_reader *reader, uint32_t angle, const uint16_t *qubits,
                             size_t count)
{
    for (; angle && count > 0; count--) {
        controlled_rz(reader, angle, qubits, count);
        angle = qk_qasm_scaled(reader, angle, 0.5);
    }
    reader->phase = qk_qasm_node(reader, QK_NODE_ADD, reader->phase, angle);
}

/* Into the basis where the operation is diagonal (`way` 1), or back (-1). */
static void change_basis(qk_qasm_reader *reader, qk_operation operation, uint16_t target,
                         double way)
{
    const qk_gate_kind kind = operation.kind;
    if (kind == QK_GATE_H)
        emit(reader, QK_GATE_RY, target, 0, qk_qasm_constant(reader, -way * QK_PI / 4));
    else if (kind == QK_GATE_RY)
        emit(reader, QK_GATE_RX, target, 0, qk_qasm_constant(reader, way * QK_PI / 2));
    else if (kind == QK_GATE_RZZ)
        emit(reader, QK_GATE_CX, operation.qubits[0], target, 0);
    else if (kind == QK_GATE_X || kind == QK_GATE_SX || kind == QK_GATE_RX || kind == QK_GATE_CX)
        emit(reader, QK_GATE_H, target, 0, 0);
}

static void modify_one(qk_qasm_reader *reader, qk_operation operation, qk_modifiers with)
{
    const qk_gate_type *type = qk_gate_type_of(operation.kind);
    const double own_phase = operation.kind == QK_GATE_SX    ? QK_PI / 2
                             : operation.kind == QK_GATE_SDG ? -QK_PI / 2
                                                             : QK_PI;
    double power;
    const bool constant = qk_qasm_value(&power, reader, with.exponent);
    uint32_t angle = type->has_angle ? operation.angle : qk_qasm_constant(reader, own_phase);
    angle = constant ? qk_qasm_scaled(reader, angle, power)
                     : qk_qasm_node(reader, QK_NODE_MULTIPLY, with.exponent, angle);
    if (!with.controls && (type->has_angle || power == 1 || (power == -1 && own_phase == QK_PI))) {
        operation.angle = type->has_angle ? angle : 0;
        qk_qasm_emit(reader, operation);
        return;
    }
    const uint16_t target = operation.qubits[type->qubits - 1];
    if (type->qubits == 2 && !type->has_angle)
        with.qubits[with.controls++] = operation.qubits[0];
    with.qubits[with.controls] = target;
    change_basis(reader, operation, target, 1);
    (type->has_angle ? controlled_rz : controlled_phase)(reader, angle, with.qubits,
                                                         with.controls + 1);
    change_basis(reader, operation, target, -1);
}

void qk_qasm_modify(qk_qasm_reader *reader, size_t first, uint32_t phase,
                    const qk_modifiers *modifiers)
{
    qk_step *step = reader->step;
    const size_t count = step->count - first;
    qk_modifiers each = *modifiers;
    double power = 1, repeats = 1;
    if (count > 1) {
        if (!qk_qasm_value(&power, reader, each.exponent) || power != trunc(power))
            qk_qasm_refuse(reader, "pow needs a whole number for this gate; write the power as "
                                   "rotations, such as rx, rxx or cp");
        repeats = fmin(fabs(power), QK_QASM_MAX_OPERATIONS);
        each.exponent = qk_qasm_constant(reader, power < 0 ? -1 : 1);
    }
    qk_operation *plain = count ? qk_copy(step->operations + first, count, sizeof *plain) : NULL;
    step->count = first;
    if (qk_qasm_allocated(reader, plain || !count) && plain)
        for (size_t i = 0; i < count * (size_t)repeats && !reader->status; i++)
            modify_one(reader, plain[power < 0 ? count - 1 - i % count : i % count], each);
    free(plain);
    if (phase)
        controlled_phase(reader, qk_qasm_node(reader, QK_NODE_MULTIPLY, modifiers->exponent, phase),
                         modifiers->qubits, modifiers->controls);
}
