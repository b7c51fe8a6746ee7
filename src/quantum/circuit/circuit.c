#include "quantum/circuit/circuit.h"
#include "base/memory.h"

void qk_circuit_add(qk_circuit *circuit, qk_gate gate)
{
    size_t qubits = circuit->qubits;
    for (size_t i = 0; i < qk_gate_type_of(gate.kind)->qubits; i++)
        qubits = qk_max(qubits, gate.qubits[i] + 1u);
    const size_t bits = qk_max(circuit->bits, gate.kind == QK_GATE_MEASURE ? gate.bit + 1u : 0);

    qk_gate *gates = NULL;
    if (!circuit->failed && qk_max(qubits, bits) <= QK_MAX_CIRCUIT_QUBITS)
        gates = qk_grow(circuit->gates, &circuit->capacity, circuit->count + 1, sizeof *gates);
    if (!gates) {
        circuit->failed = true;
        return;
    }
    circuit->gates = gates;
    circuit->gates[circuit->count++] = gate;
    circuit->qubits = qubits;
    circuit->bits = bits;
}

void qk_circuit_clear(qk_circuit *circuit)
{
    *circuit = (qk_circuit){.gates = circuit->gates, .capacity = circuit->capacity};
}

void qk_circuit_free(qk_circuit *circuit)
{
    free(circuit->gates);
    *circuit = (qk_circuit){0};
}

qk_circuit_size qk_circuit_measure(const qk_circuit *circuit)
{
    qk_circuit_size size = {0};
    uint32_t reached[QK_MAX_CIRCUIT_QUBITS] = {0};
    for (size_t index = 0; index < circuit->count; index++) {
        const qk_gate *gate = &circuit->gates[index];
        const size_t width = qk_gate_type_of(gate->kind)->qubits;
        size_t layer = 0;
        for (size_t i = 0; i < width; i++)
            layer = qk_max(layer, reached[gate->qubits[i]] + 1);
        for (size_t i = 0; i < width; i++)
            reached[gate->qubits[i]] = (uint32_t)layer;
        size.depth = qk_max(size.depth, layer);

        size.two_qubit += qk_gate_type_of(gate->kind)->entanglers;
        if (width == 1 && gate->kind != QK_GATE_RESET && gate->kind != QK_GATE_MEASURE)
            size.one_qubit++;
    }
    return size;
}
