#include "hardware/compile/emitter.h"
#include "base/memory.h"
#include "base/number.h"
#include <math.h>

void qk_emit_bind(qk_emitter *emitter, size_t wire, size_t qubit)
{
    emitter->wires[wire] = (qk_wire){.qubit = (uint16_t)qubit, .fresh = true};
}

static void hold(qk_wire *wire, qk_gate_kind kind, double angle, qk_held how)
{
    const qk_operator next = qk_operator_of(kind, angle);
    if (wire->holds == QK_HELD_NOTHING)
        wire->held = next;
    else
        qk_operator_then(&wire->held, &next);
    if (wire->holds != QK_HELD_VARYING)
        wire->holds = how;
}

void qk_emit_fixed(qk_emitter *emitter, size_t wire, qk_gate_kind kind, double angle)
{
    hold(&emitter->wires[wire], kind, angle, QK_HELD_FIXED);
}

void qk_emit_varying(qk_emitter *emitter, size_t wire, qk_gate_kind kind, double angle)
{
    hold(&emitter->wires[wire], kind, angle, QK_HELD_VARYING);
}

static void add_single(qk_emitter *emitter, qk_wire *wire, qk_gate_kind kind, double angle)
{
    if (kind == QK_GATE_RZ && wire->fresh)
        return;
    wire->fresh = false;
    qk_circuit_add(emitter->out, (qk_gate){kind, {wire->qubit}, 0, remainder(angle, 2 * QK_PI)});
}

static bool is_fixed_at(const qk_wire *wire, double angle, double value)
{
    return wire->holds == QK_HELD_FIXED && fabs(angle - value) < 1e-9;
}

/* What is held equals Rz(after) Rx(tilt) Rz(before), and up to a phase
 * Rx(t) = Rz(pi/2) SX Rz(t + pi) SX Rz(pi/2). */
static void release(qk_emitter *emitter, qk_wire *wire)
{
    if (wire->holds == QK_HELD_NOTHING)
        return;
    const qk_complex stay = wire->held.at[1][1], flip = wire->held.at[1][0];
    const double tilt = 2 * atan2(sqrt(qk_complex_norm(flip)), sqrt(qk_complex_norm(stay)));
    const double sum = atan2(stay.im, stay.re), difference = atan2(flip.im, flip.re) + QK_PI / 2;
    const double before = wire->carried + sum - difference;
    wire->carried = sum + difference;

    if (is_fixed_at(wire, tilt, 0)) {
        wire->carried += before;
    } else if (emitter->rx) {
        add_single(emitter, wire, QK_GATE_RZ, before);
        add_single(emitter, wire, QK_GATE_RX, tilt);
    } else if (is_fixed_at(wire, tilt, QK_PI / 2) || is_fixed_at(wire, tilt, QK_PI)) {
        add_single(emitter, wire, QK_GATE_RZ, before);
        add_single(emitter, wire, tilt < 2 ? QK_GATE_SX : QK_GATE_X, 0);
    } else {
        add_single(emitter, wire, QK_GATE_RZ, before + QK_PI / 2);
        add_single(emitter, wire, QK_GATE_SX, 0);
        add_single(emitter, wire, QK_GATE_RZ, tilt + QK_PI);
        add_single(emitter, wire, QK_GATE_SX, 0);
        wire->carried += QK_PI / 2;
    }
    wire->holds = QK_HELD_NOTHING;
}

void qk_emit_phase(qk_emitter *emitter, size_t wire, double angle)
{
    release(emitter, &emitter->wires[wire]);
    emitter->wires[wire].carried += remainder(angle, 2 * QK_PI);
}

/* A symmetric gate, with its qubits in an order that the device lists. Then Rz on both. */
static void add_pair(qk_emitter *emitter, size_t a, size_t b, qk_gate_kind kind, double angle,
                     double rz)
{
    qk_wire *wires[2] = {&emitter->wires[a], &emitter->wires[b]};
    for (size_t i = 0; i < 2; i++) {
        release(emitter, wires[i]);
        wires[i]->carried += rz;
    }
    const qk_device_link *link =
        qk_device_link_between(emitter->device, wires[0]->qubit, wires[1]->qubit);
    const size_t first = !link->listed[wires[0]->qubit > wires[1]->qubit];
    qk_circuit_add(emitter->out,
                   (qk_gate){kind, {wires[first]->qubit, wires[!first]->qubit}, 0, angle});
}

void qk_emit_cx(qk_emitter *emitter, size_t control, size_t target)
{
    qk_emit_fixed(emitter, target, QK_GATE_H, 0);
    if (emitter->device->vendor == QK_VENDOR_IONQ)
        add_pair(emitter, control, target, QK_GATE_RZZ, QK_PI / 2, -QK_PI / 2);
    else
        add_pair(emitter, control, target, QK_GATE_CZ, 0, 0);
    qk_emit_fixed(emitter, target, QK_GATE_H, 0);
}

/* IBM takes angles above 0 and up to pi/2. A half turn is Z on both qubits, and X on one of them,
 * before and after, changes the sign. */
static void add_folded_rzz(qk_emitter *emitter, size_t a, size_t b, double angle)
{
    const double folded = remainder(angle, QK_PI), flip = folded < 0 ? QK_PI : 0;
    qk_emit_varying(emitter, b, QK_GATE_RX, flip);
    add_pair(emitter, a, b, QK_GATE_RZZ, fmax(fabs(folded), 1e-15), angle - folded);
    qk_emit_varying(emitter, b, QK_GATE_RX, flip);
}

/* The rotation whose first column is the unit vector (top, bottom). */
static qk_operator rotation_to(qk_complex top, qk_complex bottom)
{
    return (qk_operator){{{top, {-bottom.re, bottom.im}}, {bottom, qk_complex_conjugate(top)}}};
}

/* The target is in a known state |t>, which Rzz takes to a = Rz(angle) |t> or b = Rz(-angle) |t>,
 * by the control. Let <a|b> = r exp(i g), and let V have the first column u, along a + exp(-i g) b.
 * Then V' a = (c, w) and V' b = exp(i g) (c, -w): so prepare (c, w), and apply CZ, V, and Rz(g) on
 * the control. */
static void add_zz_on_known_state(qk_emitter *emitter, size_t control, size_t target, double angle)
{
    qk_wire *wire = &emitter->wires[target];
    const qk_operator known = wire->holds == QK_HELD_NOTHING ? QK_IDENTITY : wire->held;
    const qk_complex t0 = known.at[0][0], t1 = known.at[1][0];
    const double g = atan2((qk_complex_norm(t0) - qk_complex_norm(t1)) * sin(angle), cos(angle));
    const double along0 = cos((angle - g) / 2), along1 = cos((angle + g) / 2);
    const double c =
        sqrt(qk_complex_norm(t0) * along0 * along0 + qk_complex_norm(t1) * along1 * along1);
    const qk_complex shared = {cos(g / 2) / c, -sin(g / 2) / c},
                     half = {cos(angle / 2), sin(angle / 2)};
    const qk_complex u0 = qk_complex_product(shared, qk_complex_scale(t0, along0));
    const qk_complex u1 = qk_complex_product(shared, qk_complex_scale(t1, along1));
    const qk_complex w =
        qk_complex_combine(u0, qk_complex_product(half, t1), qk_complex_scale(u1, -1),
                           qk_complex_product(qk_complex_conjugate(half), t0));
    wire->held = rotation_to((qk_complex){c, 0}, w);
    wire->holds = QK_HELD_VARYING;
    add_pair(emitter, control, target, QK_GATE_CZ, 0, 0);
    wire->held = rotation_to(u0, u1);
    wire->holds = QK_HELD_VARYING;
    qk_emit_phase(emitter, control, g);
}

void qk_emit_zz(qk_emitter *emitter, size_t a, size_t b, double angle)
{
    /* The gates around the rotation go on the wire where they merge best. */
    const size_t target = emitter->wires[a].holds > emitter->wires[b].holds ? a : b;
    const size_t control = a + b - target;
    angle = remainder(angle, 2 * QK_PI);
    if (emitter->device->vendor == QK_VENDOR_IONQ) {
        add_pair(emitter, a, b, QK_GATE_RZZ, angle, 0);
    } else if (emitter->rzz) {
        add_folded_rzz(emitter, control, target, angle);
    } else if (emitter->prepares && (emitter->wires[a].fresh || emitter->wires[b].fresh)) {
        const size_t known = emitter->wires[b].fresh ? b : a;
        add_zz_on_known_state(emitter, a + b - known, known, angle);
    } else {
        qk_emit_cx(emitter, control, target);
        qk_emit_phase(emitter, target, angle);
        qk_emit_cx(emitter, control, target);
    }
}

/* Rzz(t) = CZ Rz(t) Rz(t) where t is an odd multiple of pi/2. */
void qk_emit_fixed_zz(qk_emitter *emitter, size_t a, size_t b, double angle)
{
    if (emitter->device->vendor != QK_VENDOR_IONQ && fabs(cos(angle)) < 1e-12)
        add_pair(emitter, a, b, QK_GATE_CZ, 0, remainder(angle, 2 * QK_PI));
    else
        qk_emit_zz(emitter, a, b, angle);
}

void qk_emit_reset(qk_emitter *emitter, size_t wire)
{
    add_single(emitter, &emitter->wires[wire], QK_GATE_RESET, 0);
    qk_emit_bind(emitter, wire, emitter->wires[wire].qubit);
}

uint16_t qk_emit_measure(qk_emitter *emitter, size_t wire, size_t bit)
{
    const uint16_t qubit = emitter->wires[wire].qubit;
    release(emitter, &emitter->wires[wire]);
    qk_circuit_add(emitter->out,
                   (qk_gate){QK_GATE_MEASURE, {qubit}, (uint16_t)qk_min(bit, UINT16_MAX), 0});
    return qubit;
}
