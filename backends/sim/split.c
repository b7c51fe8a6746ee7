#include "sim/split.h"
#include "base/memory.h"
#include "sim/noise.h"
#include <math.h>

#define NONE SIZE_MAX

typedef struct {
    bool needed;     /* some measurement depends on it */
    uint8_t ends;    /* bit i: nothing needs its qubit i afterwards */
    size_t next;     /* the part's next gate */
    size_t deferred; /* the next gate that waits for the same qubit to get a slot */
} gate_state;

typedef struct {
    size_t parent; /* towards the qubit that stands for its part */
    size_t first;  /* that part's first gate */
    bool live;
    size_t slot;
    size_t oldest, newest; /* gates that wait for a slot */
} qubit_state;

typedef struct {
    const qk_circuit *circuit;
    const qk_device *device;
    qk_idle *idle; /* for each gate, with a device */
    gate_state *gates;
    qubit_state *qubits;
    qk_program program;
    uint32_t taken; /* slots */
} splitter;

static size_t part_of(qubit_state *qubits, size_t qubit)
{
    while (qubits[qubit].parent != qubit)
        qubit = qubits[qubit].parent = qubits[qubits[qubit].parent].parent;
    return qubit;
}

/* Goes back from the measurements, to find the gates that matter and the parts that they join.
 * False if a qubit that matters has been measured already. */
static bool trace_back(splitter *split)
{
    for (size_t index = split->circuit->count; index-- > 0;) {
        const qk_gate *gate = &split->circuit->gates[index];
        const size_t width = qk_gate_type_of(gate->kind)->qubits;
        gate_state *note = &split->gates[index];
        qubit_state *lead = &split->qubits[gate->qubits[0]];
        if (gate->kind == QK_GATE_MEASURE && lead->live)
            return false;
        if (gate->kind == QK_GATE_MEASURE || gate->kind == QK_GATE_RESET)
            lead->live = gate->kind == QK_GATE_MEASURE;
        for (size_t i = 0; i < width; i++)
            note->needed |= split->qubits[gate->qubits[i]].live;
        for (size_t i = 0; i < width && note->needed; i++) {
            qubit_state *qubit = &split->qubits[gate->qubits[i]];
            note->ends |= (uint8_t)(!qubit->live << i);
            qubit->live = true;
            split->qubits[part_of(split->qubits, gate->qubits[i])].parent =
                part_of(split->qubits, gate->qubits[0]);
        }
    }
    return true;
}

static void chain_parts(splitter *split)
{
    for (size_t index = split->circuit->count; index-- > 0;) {
        if (!split->gates[index].needed)
            continue;
        const size_t part = part_of(split->qubits, split->circuit->gates[index].qubits[0]);
        split->gates[index].next = split->qubits[part].first;
        split->qubits[part].first = index;
    }
}

static qk_op op_of(const qk_gate *gate, const uint8_t *slots)
{
    qk_op op = {.width = (uint8_t)qk_gate_type_of(gate->kind)->qubits,
                .slots = {slots[0], slots[1], slots[2]}};
    if (op.width == 1) {
        op.kind = QK_OP_SINGLE;
        op.matrix = qk_operator_of(gate->kind, gate->angle);
    } else if (gate->kind == QK_GATE_CZ) {
        op.kind = QK_OP_PHASE;
        op.matrix = (qk_operator){{{{1, 0}, {1, 0}}, {{1, 0}, {-1, 0}}}};
    } else if (gate->kind == QK_GATE_RZZ) {
        const qk_complex odd = {cos(gate->angle), sin(gate->angle)};
        op.kind = QK_OP_PHASE;
        op.matrix = (qk_operator){{{{1, 0}, odd}, {odd, {1, 0}}}};
    } else {
        op.kind = QK_OP_EXCHANGE;
        op.mask = 0;
        for (size_t i = 0; i < op.width; i++)
            op.mask |= 1u << slots[i];
        op.from = op.mask ^ 1u << slots[op.width - 1];
        op.to = gate->kind == QK_GATE_CSWAP ? op.mask ^ 1u << slots[1] : op.mask;
    }
    return op;
}

/* Its qubits have slots. */
static void emit(splitter *split, size_t index)
{
    const qk_gate *gate = &split->circuit->gates[index];
    const size_t width = qk_gate_type_of(gate->kind)->qubits;
    qk_program *program = &split->program;
    uint8_t slots[3] = {0};
    for (size_t i = 0; i < width; i++)
        slots[i] = (uint8_t)split->qubits[gate->qubits[i]].slot;

    if (gate->kind == QK_GATE_MEASURE) {
        qk_measured_bit *measured = &program->measured_bits[program->measured_bit_count++];
        *measured = (qk_measured_bit){.slot = slots[0], .bit = gate->bit};
        for (size_t i = 0; split->device && i < 2; i++)
            measured->flip[i] = split->device->qubits[gate->qubits[0]].flip[i];
        split->qubits[gate->qubits[0]].slot = NONE;
        return;
    }
    qk_program_add(program, op_of(gate, slots));
    if (split->device)
        qk_program_add_noise(program, split->device, gate, &split->idle[index], slots);
    for (size_t i = 0; i < width; i++) {
        if (!(split->gates[index].ends >> i & 1))
            continue;
        qk_program_add(program, (qk_op){.kind = QK_OP_DISCARD, .width = 1, .slots = {slots[i]}});
        split->taken &= ~(1u << slots[i]);
        split->qubits[gate->qubits[i]].slot = NONE;
    }
}

static void defer(splitter *split, qubit_state *qubit, size_t index)
{
    split->gates[index].deferred = NONE;
    if (qubit->oldest == NONE)
        qubit->oldest = index;
    else
        split->gates[qubit->newest].deferred = index;
    qubit->newest = index;
}

static bool give_slot(splitter *split, qubit_state *qubit)
{
    size_t slot = 0;
    while (split->taken >> slot & 1)
        slot++;
    if (slot == QK_MAX_SLOTS)
        return false;
    qubit->slot = slot;
    split->taken |= 1u << slot;
    split->program.slots = qk_max(split->program.slots, slot + 1);
    for (; qubit->oldest != NONE; qubit->oldest = split->gates[qubit->oldest].deferred)
        emit(split, qubit->oldest);
    return true;
}

static quark_status write_program(splitter *split, size_t first, quark_error *error)
{
    split->program = (qk_program){.ops = split->program.ops, .capacity = split->program.capacity};
    split->taken = 0;
    for (size_t index = first; index != NONE; index = split->gates[index].next) {
        const qk_gate *gate = &split->circuit->gates[index];
        const size_t width = qk_gate_type_of(gate->kind)->qubits;
        qubit_state *lead = &split->qubits[gate->qubits[0]];
        if (width == 1 && gate->kind != QK_GATE_MEASURE && lead->slot == NONE) {
            defer(split, lead, index);
            continue;
        }
        for (size_t i = 0; i < width; i++) {
            qubit_state *qubit = &split->qubits[gate->qubits[i]];
            if (qubit->slot == NONE && !give_slot(split, qubit))
                return qk_over_limit(error,
                                     "the circuit entangles more than %d qubits at once, which is "
                                     "more than the simulator holds; use --reset trajectory, or a "
                                     "model with fewer --qubits",
                                     QK_MAX_SLOTS);
        }
        emit(split, index);
    }
    return split->program.failed ? qk_no_memory(error) : QUARK_OK;
}

quark_status qk_circuit_split(const qk_circuit *circuit, const qk_device *device,
                              qk_program_runner run, void *user, quark_error *error)
{
    splitter split = {.circuit = circuit,
                      .device = device,
                      .idle = qk_alloc(device ? circuit->count : 0, sizeof(qk_idle)),
                      .gates = qk_alloc(circuit->count, sizeof(gate_state)),
                      .qubits = qk_alloc(circuit->qubits, sizeof(qubit_state))};
    quark_status status = QUARK_OK;
    if (!split.idle || !split.gates || !split.qubits || circuit->failed) {
        status = qk_no_memory(error);
        goto cleanup;
    }
    for (size_t q = 0; q < circuit->qubits; q++)
        split.qubits[q] = (qubit_state){.parent = q, .first = NONE, .slot = NONE, .oldest = NONE};
    if (!trace_back(&split)) {
        status = qk_bad_input(error, "the circuit goes on with a qubit that it has measured, which "
                                     "the simulator cannot follow; reset the qubit first");
        goto cleanup;
    }
    chain_parts(&split);
    if (device)
        qk_device_schedule(split.idle, device, circuit);
    for (size_t q = 0; q < circuit->qubits && status == QUARK_OK; q++) {
        if (split.qubits[q].first == NONE)
            continue;
        status = write_program(&split, split.qubits[q].first, error);
        if (status == QUARK_OK)
            status = run(&split.program, user, error);
    }
cleanup:
    free(split.program.ops);
    free(split.qubits);
    free(split.gates);
    free(split.idle);
    return status;
}
