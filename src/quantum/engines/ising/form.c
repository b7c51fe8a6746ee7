#include "quantum/engines/ising/form.h"

#include <math.h>
#include <string.h>

static bool recognise_first_state(qk_ising_form *out, const qk_step *prepare, size_t qubits)
{
    uint32_t turned = 0;
    for (size_t i = 0; prepare && i < prepare->count; i++) {
        if (prepare->operations[i].kind != QK_GATE_H)
            return false;
        turned ^= 1U << prepare->operations[i].qubits[0];
    }
    out->plus = turned != 0;
    return !turned || turned == (1U << qubits) - 1;
}

bool qk_ising_recognise(qk_ising_form *out, const qk_bank *bank)
{
    const qk_step *step = bank->step;
    if (step->qubits > QK_MAX_STATE_QUBITS ||
        !recognise_first_state(out, bank->prepare, step->qubits))
        return false;
    uint32_t encoded = 0, mixed = 0;
    for (size_t at = 0; at < step->count; at++) {
        const qk_operation o = step->operations[at];
        if (!qk_gate_type_of(o.kind)->has_angle)
            return false;
        const qk_node *angle = &step->angles.nodes[o.angle];
        const uint32_t qubits = 1U << o.qubits[0] | 1U << o.qubits[o.kind == QK_GATE_RZZ];
        if (o.kind == QK_GATE_RY) {
            if (angle->kind != QK_NODE_DATA || encoded & qubits)
                return false;
            out->inputs[o.qubits[0]] = angle->a;
            encoded |= qubits;
        } else if (angle->has_data || qubits & ~encoded ||
                   (o.kind != QK_GATE_RX && qubits & mixed)) {
            return false;
        }
        mixed |= o.kind == QK_GATE_RX ? qubits : 0;
    }
    return encoded == (1U << step->qubits) - 1;
}

static size_t place_of(const qk_bank *bank, const qk_operation *o)
{
    const size_t a = o->qubits[0], b = o->qubits[1];
    if (o->kind != QK_GATE_RZZ)
        return bank->edge_count + (o->kind == QK_GATE_RX ? bank->qubits : 0) + a;
    const qk_edge *edge = bank->edges;
    while (!(edge->a == a && edge->b == b) && !(edge->a == b && edge->b == a))
        edge++;
    return (size_t)(edge - bank->edges);
}

size_t qk_ising_angles(double *angles, double *values, const qk_bank *bank,
                       const double *parameters)
{
    memset(angles, 0, (bank->edge_count + 2 * bank->qubits) * sizeof *angles);
    qk_expressions_evaluate(values, &bank->step->angles, NULL, parameters);
    for (size_t at = 0; at < bank->step->count; at++) {
        const qk_operation o = bank->step->operations[at];
        if (o.kind != QK_GATE_RY && !isfinite(angles[place_of(bank, &o)] += values[o.angle]))
            return o.line;
    }
    return 0;
}

void qk_ising_slopes(double *node_slopes, const qk_bank *bank, const double *angle_slopes)
{
    for (size_t at = 0; at < bank->step->count; at++) {
        const qk_operation o = bank->step->operations[at];
        if (o.kind != QK_GATE_RY)
            node_slopes[o.angle] += angle_slopes[place_of(bank, &o)];
    }
}
