#include "hardware/device/check.h"
#include "base/number.h"
#include <math.h>

static bool is_ion_trap(const qk_device *device)
{
    return device->vendor == QK_VENDOR_IONQ && !device->bare;
}

static bool has_gate(const qk_device *device, qk_gate_kind kind)
{
    switch (kind) {
    case QK_GATE_RESET:
        return device->has_reset;
    case QK_GATE_RX:
        return device->has_rx;
    case QK_GATE_RZZ:
        return device->has_rzz;
    case QK_GATE_RZ:
    case QK_GATE_SX:
    case QK_GATE_X:
    case QK_GATE_CZ:
    case QK_GATE_MEASURE:
        return true;
    default:
        return device->vendor == QK_VENDOR_IONQ;
    }
}

/* The next two give the reason for a refusal, or NULL. */
static const char *pair_fault(const qk_device *device, const qk_gate *gate, size_t a, size_t b)
{
    const qk_device_link *link = qk_device_link_between(device, a, b);
    if (!link)
        return device->bare ? NULL : "its qubits are not linked";
    if (!link->listed[a > b])
        return "the link runs the other way";
    if (!link->usable || (gate->kind == QK_GATE_RZZ && link->rzz_error >= 1))
        return "the link is out of order";
    return NULL;
}

static const char *gate_fault(const qk_device *device, const qk_gate *gate)
{
    const qk_gate_type *type = qk_gate_type_of(gate->kind);
    if (!has_gate(device, gate->kind))
        return "the device has no such gate";
    if (type->has_angle && !isfinite(gate->angle))
        return "the angle is not a finite number";
    if (gate->kind == QK_GATE_RZZ && device->vendor == QK_VENDOR_IBM &&
        (gate->angle < 0 || gate->angle > QK_PI / 2))
        return "the angle is outside 0 to pi/2";
    for (size_t i = 0; i < type->qubits; i++) {
        if (gate->qubits[i] >= device->qubit_count)
            return "the device has no such qubit";
        if (!device->qubits[gate->qubits[i]].usable)
            return "a qubit is out of order";
        for (size_t k = 0; k < i; k++) {
            const char *fault = pair_fault(device, gate, gate->qubits[k], gate->qubits[i]);
            if (fault)
                return fault;
        }
    }
    return NULL;
}

static quark_status refuse_gate(const qk_device *device, const qk_gate *gate, size_t index,
                                const char *fault, quark_error *error)
{
    const qk_gate_type *type = qk_gate_type_of(gate->kind);
    char qubits[32];
    qk_format(qubits, sizeof qubits,
              type->qubits == 1   ? "qubit %u"
              : type->qubits == 2 ? "qubits %u, %u"
                                  : "qubits %u, %u, %u",
              gate->qubits[0], gate->qubits[1], gate->qubits[2]);
    return qk_bad_input(error, "%s cannot run gate %zu of the circuit, %s on %s: %s", device->name,
                        index + 1, type->name, qubits, fault);
}

quark_status qk_device_check(const qk_device *device, const qk_circuit *circuit, quark_error *error)
{
    bool measured[QK_MAX_DEVICE_QUBITS] = {false};
    if (circuit->failed)
        return qk_no_memory(error);
    if (device->vendor == QK_VENDOR_IBM && !circuit->physical)
        return qk_bad_input(error, "%s takes only circuits that are placed on its physical qubits",
                            device->name);
    if (circuit->qubits > device->qubit_count)
        return qk_bad_input(error, "the circuit needs %zu qubits, and %s has %zu", circuit->qubits,
                            device->name, device->qubit_count);
    for (size_t index = 0; index < circuit->count; index++) {
        const qk_gate *gate = &circuit->gates[index];
        const char *fault = gate_fault(device, gate);
        for (size_t i = 0; !fault && i < qk_gate_type_of(gate->kind)->qubits; i++)
            if (measured[gate->qubits[i]] && is_ion_trap(device))
                fault = "qubits are read only at the end";
        if (fault)
            return refuse_gate(device, gate, index, fault, error);
        measured[gate->qubits[0]] |= gate->kind == QK_GATE_MEASURE;
    }
    return QUARK_OK;
}

qk_gate_cost qk_device_cost(const qk_device *device, const qk_gate *gate)
{
    const qk_device_qubit *qubit = &device->qubits[gate->qubits[0]];
    if (device->bare) {
        const bool instant = gate->kind == QK_GATE_RZ || gate->kind == QK_GATE_SDG ||
                             gate->kind == QK_GATE_RESET || gate->kind == QK_GATE_MEASURE;
        return (qk_gate_cost){0, instant ? 0 : 1e-6};
    }
    if (qk_gate_type_of(gate->kind)->qubits > 1) {
        const qk_device_link *link =
            qk_device_link_between(device, gate->qubits[0], gate->qubits[1]);
        const double gates = (double)qk_gate_type_of(gate->kind)->entanglers;
        if (gate->kind == QK_GATE_RZZ)
            return (qk_gate_cost){link->rzz_error, link->rzz_time};
        return (qk_gate_cost){fmin(gates * link->error, 1), gates * link->time};
    }
    switch (gate->kind) {
    case QK_GATE_RZ:
    case QK_GATE_SDG:
        return (qk_gate_cost){0, 0};
    case QK_GATE_RESET:
        return (qk_gate_cost){0, qubit->reset_time};
    case QK_GATE_MEASURE:
        return (qk_gate_cost){0, qubit->readout_time};
    default:
        return (qk_gate_cost){qubit->gate_error, qubit->gate_time};
    }
}

/* Times are counted backwards from the circuit's end. */
double qk_device_schedule(qk_idle *idle, const qk_device *device, const qk_circuit *circuit)
{
    const bool serial = is_ion_trap(device);
    double next_start[QK_MAX_DEVICE_QUBITS] = {0};
    double total = 0;
    for (size_t index = circuit->count; index-- > 0;) {
        const qk_gate *gate = &circuit->gates[index];
        const size_t width = qk_gate_type_of(gate->kind)->qubits;
        if (idle)
            idle[index] = (qk_idle){{0}};
        if ((serial && gate->kind == QK_GATE_MEASURE) || (!idle && gate_fault(device, gate)))
            continue;
        double end = serial ? total : 0;
        for (size_t i = 0; i < width; i++)
            end = next_start[gate->qubits[i]] > end ? next_start[gate->qubits[i]] : end;
        const double start = end + qk_device_cost(device, gate).time;
        for (size_t i = 0; i < width; i++) {
            if (idle && !device->bare)
                idle[index].after[i] = end - next_start[gate->qubits[i]];
            next_start[gate->qubits[i]] = start;
        }
        total = start > total ? start : total;
    }
    return total;
}

double qk_device_shot_time(const qk_device *device, const qk_circuit *circuit)
{
    const qk_device_qubit *ion = is_ion_trap(device) ? &device->qubits[0] : NULL;
    return qk_device_schedule(NULL, device, circuit) + device->repetition_delay +
           (ion ? ion->readout_time + ion->reset_time : 0);
}

double qk_decoherence_rate(const qk_device_qubit *qubit)
{
    return 1 / (6 * qubit->t1) + 1 / (3 * fmin(qubit->t2, 2 * qubit->t1));
}
