#include "run/diagnosis/events.h"

#include "base/memory.h"
#include "base/number.h"
#include "hardware/device/channels.h"

/* Crosstalk is sought between all the qubits of a circuit this narrow; else two links apart. */
enum { MOST_ALL_PAIRS = 6 };
enum { AXIS_X, AXIS_Y, AXIS_Z };

typedef struct {
    qk_events *out;
    qk_fault_model *model;
    uint16_t wire_of[QK_MAX_DEVICE_QUBITS];
    bool started[QK_MAX_DEVICE_QUBITS];  /* by wire */
    bool coupling[QK_MAX_DEVICE_QUBITS]; /* its last gate had two qubits */
    uint16_t distances[QK_MAX_DEVICE_QUBITS];
} writer;

static qk_event event_on(qk_event_kind kind, size_t a, size_t b, double fixed)
{
    return (qk_event){(uint8_t)kind,
                      0,
                      {(uint16_t)a, (uint16_t)b},
                      QK_NO_TERM,
                      {QK_NO_TERM, QK_NO_TERM, QK_NO_TERM},
                      fixed};
}

static void add(writer *w, qk_event event)
{
    qk_events *out = w->out;
    qk_event *events = qk_grow(out->events, &out->capacity, out->count + 1, sizeof *events);
    out->failed |= !events;
    if (events)
        (out->events = events)[out->count++] = event;
}

static uint32_t term(writer *w, qk_fault_kind kind, size_t a, size_t b, double chance)
{
    return (uint32_t)qk_fault_need(w->model, kind, w->out->qubits[a], w->out->qubits[b], chance);
}

static void add_turn(writer *w, size_t wire, size_t axis, double angle, uint32_t offset)
{
    qk_event event = event_on(QK_EVENT_TURN, wire, wire, angle);
    event.axis = (uint8_t)axis;
    event.terms[0] = offset;
    add(w, event);
}

static void add_hadamard(writer *w, size_t wire)
{
    add_turn(w, wire, AXIS_Z, QK_PI, QK_NO_TERM);
    add_turn(w, wire, AXIS_Y, QK_PI / 2, QK_NO_TERM);
}

static void add_shrink(writer *w, size_t wire, qk_fault_kind kind, double factor, double chance)
{
    qk_event event = event_on(QK_EVENT_SHRINK, wire, wire, factor);
    event.terms[0] = term(w, kind, wire, wire, chance);
    add(w, event);
}

static void start(writer *w, size_t wire)
{
    w->started[wire] = true;
    add(w, event_on(QK_EVENT_START, wire, wire, 0));
    add_shrink(w, wire, QK_FAULT_PREPARATION, 2, 0);
}

static void add_single(writer *w, const qk_gate *gate, size_t wire)
{
    qk_event event = event_on(QK_EVENT_TURN, wire, wire, 0);
    switch (gate->kind) {
    case QK_GATE_H:
        add_hadamard(w, wire);
        return;
    case QK_GATE_SDG:
        add_turn(w, wire, AXIS_Z, -QK_PI / 2, QK_NO_TERM);
        return;
    case QK_GATE_X:
    case QK_GATE_SX:
        add_turn(w, wire, AXIS_X, gate->kind == QK_GATE_X ? QK_PI : QK_PI / 2,
                 term(w, QK_FAULT_RX, wire, wire, 0));
        return;
    case QK_GATE_RESET:
        start(w, wire);
        add_shrink(w, wire, QK_FAULT_RESET, 2, 0);
        return;
    case QK_GATE_MEASURE:
        event.kind = QK_EVENT_READ;
        event.angle = gate->bit;
        for (size_t i = 0; i < 3; i++)
            event.terms[i] = term(w, (qk_fault_kind)(QK_FAULT_FLIP_0 + i), wire, wire, 0);
        break;
    default:
        event.axis = gate->kind == QK_GATE_RX ? AXIS_X : gate->kind == QK_GATE_RY ? AXIS_Y : AXIS_Z;
        event.angle = (uint32_t)w->out->angles++;
        event.terms[0] = term(w, (qk_fault_kind)(QK_FAULT_RX + event.axis), wire, wire, 0);
        event.terms[1] = term(w, (qk_fault_kind)(QK_FAULT_RX_GAIN + event.axis), wire, wire, 0);
    }
    add(w, event);
}

/* CZ is Rzz(-pi/2), then Rz(pi/2) on each qubit. */
static void add_pair(writer *w, const qk_gate *gate, size_t a, size_t b)
{
    const double quarter = gate->kind == QK_GATE_CZ ? QK_PI / 2 : 0;
    if (gate->kind == QK_GATE_CX) {
        add_hadamard(w, b);
        add(w, event_on(QK_EVENT_ZZ, a, b, -QK_PI / 2));
        add_turn(w, a, AXIS_Z, QK_PI / 2, QK_NO_TERM);
        add_turn(w, b, AXIS_Z, QK_PI / 2, QK_NO_TERM);
        add_hadamard(w, b);
    }
    qk_event event = event_on(QK_EVENT_ZZ, a, b, -quarter);
    event.terms[0] = term(w, QK_FAULT_COUPLING, a, b, 0);
    if (gate->kind == QK_GATE_RZZ) {
        event.angle = (uint32_t)w->out->angles++;
        event.terms[1] = term(w, QK_FAULT_COUPLING_GAIN, a, b, 0);
    }
    add(w, event);
}

static void add_phases(writer *w, const qk_gate *gate, size_t a, size_t b)
{
    const bool swapped = gate->qubits[0] > gate->qubits[1];
    for (size_t end = 0; end < 2; end++)
        add_turn(w, end ? b : a, AXIS_Z, gate->kind == QK_GATE_CZ ? QK_PI / 2 : 0,
                 term(w, end == swapped ? QK_FAULT_PHASE_A : QK_FAULT_PHASE_B, a, b, 0));
}

static void add_crosstalk(writer *w, size_t a)
{
    const qk_events *out = w->out;
    qk_events_distances(w->distances, out, a, out->wires <= MOST_ALL_PAIRS ? out->wires : 2);
    for (size_t b = 0; b < out->wires; b++) {
        if (out->qubits[b] < out->qubits[a] || w->distances[b] < 2 ||
            w->distances[b] == QK_NO_INDEX)
            continue;
        if (!w->started[b])
            start(w, b);
        qk_event event = event_on(QK_EVENT_ZZ, a, b, 0);
        event.terms[0] = term(w, QK_FAULT_CROSSTALK, a, b, 0);
        add(w, event);
    }
}

static void add_rotation_noise(writer *w, size_t wire, size_t axis)
{
    add_shrink(w, wire, (qk_fault_kind)(QK_FAULT_RX_DEPOLARIZING + axis), 1, 0);
    qk_event relax = event_on(QK_EVENT_RELAX, wire, wire, 1);
    relax.terms[0] = term(w, (qk_fault_kind)(QK_FAULT_RX_RELAXATION + axis), wire, wire, 0);
    add(w, relax);
}

static void add_gate(writer *w, const qk_gate *gate, const qk_idle *idle, bool crosstalk)
{
    const size_t width = qk_gate_type_of(gate->kind)->qubits == 1 ? 1 : 2;
    const size_t wires[2] = {w->wire_of[gate->qubits[0]], w->wire_of[gate->qubits[width - 1]]};
    const qk_gate_noise noise = qk_device_gate_noise(w->model->device, gate, idle);
    for (size_t i = 0; i < width; i++)
        if (!w->started[wires[i]])
            start(w, wires[i]);
    if (width == 1)
        add_single(w, gate, wires[0]);
    if (width == 1 && gate->kind != QK_GATE_RZ && gate->kind != QK_GATE_SDG &&
        gate->kind != QK_GATE_RESET && gate->kind != QK_GATE_MEASURE)
        add_shrink(w, wires[0], QK_FAULT_DEPOLARIZING, 1, noise.depolarizing);
    if (width == 2) {
        add_pair(w, gate, wires[0], wires[1]);
        for (size_t i = 0; i < 2; i++)
            if (crosstalk && !w->coupling[wires[i]])
                add_crosstalk(w, wires[i]);
        qk_event mix = event_on(QK_EVENT_MIX, wires[0], wires[1], 1);
        mix.terms[0] = term(w, QK_FAULT_PAIR_DEPOLARIZING, wires[0], wires[1], noise.depolarizing);
        add(w, mix);
        add_phases(w, gate, wires[0], wires[1]);
    }
    for (size_t i = 0; i < width; i++) {
        w->coupling[wires[i]] = width == 2;
        if (!(noise.seconds[i] > 0))
            continue;
        qk_event relax = event_on(QK_EVENT_RELAX, wires[i], wires[i], 1e6 * noise.seconds[i]);
        relax.terms[0] = term(w, QK_FAULT_RELAXATION, wires[i], wires[i], 0);
        relax.terms[1] = term(w, QK_FAULT_DEPHASING, wires[i], wires[i], 0);
        add(w, relax);
    }
    if (w->model->device->bare && gate->kind >= QK_GATE_RX && gate->kind <= QK_GATE_RZ)
        add_rotation_noise(w, wires[0], gate->kind - QK_GATE_RX);
}

static void find_wires(writer *w, const qk_circuit *circuit)
{
    qk_events *out = w->out;
    for (size_t q = 0; q < circuit->qubits; q++)
        w->wire_of[q] = QK_NO_INDEX;
    for (const qk_gate *gate = circuit->gates; gate < circuit->gates + circuit->count; gate++) {
        const size_t width = qk_gate_type_of(gate->kind)->qubits;
        for (size_t i = 0; i < width; i++)
            if (w->wire_of[gate->qubits[i]] == QK_NO_INDEX) {
                w->wire_of[gate->qubits[i]] = (uint16_t)out->wires;
                out->qubits[out->wires++] = gate->qubits[i];
            }
        if (width == 1)
            continue;
        const size_t a = w->wire_of[gate->qubits[0]], b = w->wire_of[gate->qubits[1]];
        const qk_edge edge = {qk_min(a, b), qk_max(a, b)};
        size_t e = out->edge_count;
        while (e > 0 && (out->edges[e - 1].a != edge.a || out->edges[e - 1].b != edge.b))
            e--;
        if (e == 0)
            out->edges[out->edge_count++] = edge;
    }
}

bool qk_events_make(qk_events *out, qk_fault_model *model, const qk_circuit *circuit,
                    bool crosstalk)
{
    writer *w = qk_alloc(1, sizeof *w);
    qk_idle *idle = qk_alloc(circuit->count, sizeof *idle);
    out->qubits = qk_alloc(circuit->qubits, sizeof *out->qubits);
    out->edges = qk_alloc(circuit->count, sizeof *out->edges);
    if (w && idle && out->qubits && out->edges) {
        w->out = out;
        w->model = model;
        find_wires(w, circuit);
        qk_device_schedule(idle, model->device, circuit);
        for (size_t i = 0; i < circuit->count; i++)
            add_gate(w, &circuit->gates[i], &idle[i], crosstalk);
    } else {
        out->failed = true;
    }
    free(w);
    free(idle);
    return !out->failed && !model->failed;
}

void qk_events_distances(uint16_t *out, const qk_events *events, size_t from, size_t most)
{
    for (size_t wire = 0; wire < events->wires; wire++)
        out[wire] = wire == from ? 0 : QK_NO_INDEX;
    for (size_t reach = 0; reach < most; reach++)
        for (const qk_edge *e = events->edges; e < events->edges + events->edge_count; e++) {
            if (out[e->a] == reach && out[e->b] == QK_NO_INDEX)
                out[e->b] = (uint16_t)(reach + 1);
            if (out[e->b] == reach && out[e->a] == QK_NO_INDEX)
                out[e->a] = (uint16_t)(reach + 1);
        }
}

void qk_events_free(qk_events *events)
{
    free(events->events);
    free(events->qubits);
    free(events->edges);
    *events = (qk_events){0};
}
