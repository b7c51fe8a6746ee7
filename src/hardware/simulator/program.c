#include "hardware/simulator/program.h"
#include "base/memory.h"
#include "hardware/device/channels.h"
#include <math.h>

typedef struct {
    qk_program *program;
    const qk_subcircuit *part;
    const qk_device *device;
    bool read_last;
    uint32_t taken;
    uint32_t wires[QK_MAX_SLOTS]; /* of each slot that is taken */
    uint8_t slots[2];             /* of the block */
} writer;

static void add(qk_program *program, qk_op op)
{
    if (!program->ops || program->count == program->capacity) {
        qk_op *ops = qk_grow(program->ops, &program->capacity, program->count + 1, sizeof op);
        program->failed |= !ops;
        if (!ops)
            return;
        program->ops = ops;
    }
    program->ops[program->count++] = op;
    program->mixed |= op.kind >= QK_OP_MEASURE;
}

static void add_single(qk_program *program, uint8_t slot, qk_gate_kind kind, double angle)
{
    const qk_operator matrix = qk_operator_of(kind, angle);
    qk_op *last = program->count > 0 ? &program->ops[program->count - 1] : NULL;
    if (last && last->kind == QK_OP_SINGLE && last->slots[0] == slot)
        qk_operator_then(&last->matrix, &matrix);
    else
        add(program, (qk_op){QK_OP_SINGLE, 1, {slot, slot}, .matrix = matrix});
}

static void add_zz(qk_program *program, const uint8_t *slots, double angle)
{
    add(program, (qk_op){QK_OP_ZZ, 2, {slots[0], slots[1]}, .turn = {cos(angle), sin(angle)}});
}

static void add_error(qk_program *program, qk_op_kind kind, uint8_t a, uint8_t b, double chance)
{
    if (chance > 0)
        add(program, (qk_op){kind, a == b ? 1 : 2, {a, b}, .chance = chance});
}

static double excess(qk_angle_error error, const qk_gate *gate)
{
    return error.offset + (qk_gate_type_of(gate->kind)->has_angle ? error.gain * gate->angle : 0);
}

/* These two add a gate's coherent error, and return its extra depolarising. */
static double add_single_error(writer *w, const qk_gate *gate, uint8_t slot)
{
    static const qk_gate_kind rotations[] = {QK_GATE_RX, QK_GATE_RY, QK_GATE_RZ};
    const qk_device_qubit *qubit = &w->device->qubits[gate->qubits[0]];
    const qk_gate_kind kind = gate->kind;
    if (kind == QK_GATE_MEASURE || kind == QK_GATE_SDG)
        return 0;
    const size_t axis = kind == QK_GATE_RZ ? 2 : kind == QK_GATE_RY;
    const double angle = kind == QK_GATE_H ? 0 : excess(qubit->rotation[axis], gate);
    if (angle != 0)
        add_single(w->program, slot, rotations[axis], angle);
    return kind == QK_GATE_RZ ? 0 : qubit->depolarizing;
}

static double add_pair_error(writer *w, const qk_gate *gate, const uint8_t *slots)
{
    const qk_device_link *link =
        qk_device_link_between(w->device, gate->qubits[0], gate->qubits[1]);
    if (!link)
        return 0;
    if (excess(link->coupling, gate) != 0)
        add_zz(w->program, slots, excess(link->coupling, gate));
    for (size_t i = 0; i < 2; i++) {
        const double phase = link->phase[gate->qubits[i] == link->b];
        if (phase != 0)
            add_single(w->program, slots[i], QK_GATE_RZ, phase);
    }
    return link->depolarizing;
}

/* Decay shrinks X and Y at half its own rate, and Z errors supply the rest. */
static void add_noise(writer *w, const qk_block_gate *entry, const uint8_t *slots)
{
    const qk_gate *gate = &entry->gate;
    const bool pair = slots[0] != slots[1];
    const qk_gate_noise noise = qk_device_gate_noise(w->device, gate, &entry->idle);
    const double extra =
        pair ? add_pair_error(w, gate, slots) : add_single_error(w, gate, slots[0]);
    add_error(w->program, QK_OP_DEPOLARIZE, slots[0], slots[1],
              fmin(noise.depolarizing + extra, pair ? 16.0 / 15 : 4.0 / 3));
    for (size_t i = 0; i <= pair; i++) {
        if (noise.seconds[i] == 0)
            continue;
        const qk_relaxation_rates rates = qk_qubit_relaxation(&w->device->qubits[gate->qubits[i]]);
        add_error(w->program, QK_OP_DECAY, slots[i], slots[i],
                  -expm1(-noise.seconds[i] * rates.decay));
        add_error(w->program, QK_OP_DEPHASE, slots[i], slots[i],
                  -expm1(-noise.seconds[i] * (rates.decoherence - rates.decay / 2)) / 2);
    }
    if (gate->kind >= QK_GATE_RX && gate->kind <= QK_GATE_RZ) {
        const qk_device_qubit *qubit = &w->device->qubits[gate->qubits[0]];
        const size_t axis = gate->kind - QK_GATE_RX;
        add_error(w->program, QK_OP_DEPOLARIZE, slots[0], slots[0],
                  qubit->rotation_depolarizing[axis]);
        add_error(w->program, QK_OP_DECAY, slots[0], slots[0],
                  -expm1(-qubit->rotation_relaxation[axis]));
    }
}

/* A wire starts in |0>, unless the reset or the preparation fails. */
static void start_wire(writer *w, const qk_block_gate *entry, uint16_t qubit, uint8_t slot)
{
    if (!w->device)
        return;
    const qk_device_qubit *calibration = &w->device->qubits[qubit];
    const double reset = entry->gate.kind == QK_GATE_RESET ? calibration->reset_error : 0;
    add_error(w->program, QK_OP_FLIP, slot, slot,
              reset + calibration->preparation * (1 - 2 * reset));
}

static void add_gate(writer *w, const qk_block_gate *entry, const uint8_t *slots)
{
    const qk_gate *gate = &entry->gate;
    if (gate->kind == QK_GATE_RESET)
        return;
    if (gate->kind == QK_GATE_CX)
        add_single(w->program, slots[1], QK_GATE_H, 0);
    if (gate->kind == QK_GATE_RZZ)
        add_zz(w->program, slots, gate->angle);
    else if (slots[0] != slots[1])
        add(w->program, (qk_op){QK_OP_CZ, 2, {slots[0], slots[1]}, .chance = 0});
    else
        add_single(w->program, slots[0], gate->kind, gate->angle);
    if (gate->kind == QK_GATE_CX)
        add_single(w->program, slots[1], QK_GATE_H, 0);
    if (w->device && !entry->crosstalk)
        add_noise(w, entry, slots);
}

/* Ends a block on one slot. `entry` is its measurement there, or NULL. */
static void finish_slot(writer *w, const qk_block_gate *entry, uint8_t slot, bool ends)
{
    qk_reading reading = {.bit = entry && !entry->overwritten ? entry->gate.bit : QK_NONE,
                          .clears = ends};
    for (size_t i = 0; i < 2 && entry && w->device; i++)
        reading.flip[i] = w->device->qubits[entry->gate.qubits[0]].flip[i];
    if (w->read_last && reading.bit != QK_NONE) {
        w->program->readings[slot] = reading;
        w->program->read |= 1u << slot;
        return;
    }
    add(w->program, (qk_op){QK_OP_MEASURE, 1, {slot, slot}, .reading = reading});
    if (ends)
        w->taken &= ~(1u << slot);
    else if (entry && w->device)
        add_noise(w, entry, (const uint8_t[]){slot, slot});
}

static void take_slots(writer *w, const qk_block *block, bool *starts)
{
    for (size_t i = 0; i < block->width; i++) {
        uint8_t slot = 0;
        starts[i] = block->before[i] == QK_NONE;
        while (starts[i] ? w->taken >> slot & 1
                         : !(w->taken >> slot & 1) || w->wires[slot] != block->wires[i])
            slot++;
        w->slots[i] = w->slots[1] = slot;
        w->wires[slot] = block->wires[i];
        w->taken |= 1u << slot;
        w->program->slots = qk_max(w->program->slots, slot + 1u);
    }
}

static void add_block(writer *w, const qk_block *block)
{
    const qk_block_gate *measurements[2] = {NULL, NULL};
    bool starts[2] = {false, false};
    take_slots(w, block, starts);
    for (uint32_t index = block->first; index != QK_NONE; index = w->part->gates[index].next) {
        const qk_block_gate *entry = &w->part->gates[index];
        const size_t side = entry->gate.qubits[0] != block->qubits[0];
        const size_t other = side ^ (qk_gate_type_of(entry->gate.kind)->qubits == 2);
        for (size_t i = 0; i < 2; i++)
            if (starts[i] && (i == side || i == other)) {
                start_wire(w, entry, block->qubits[i], w->slots[i]);
                starts[i] = false;
            }
        if (entry->gate.kind == QK_GATE_MEASURE)
            measurements[side] = entry;
        else
            add_gate(w, entry, (const uint8_t[]){w->slots[side], w->slots[other]});
    }
    for (size_t i = 0; i < block->width; i++)
        if (measurements[i] || block->after[i] == QK_NONE)
            finish_slot(w, measurements[i], w->slots[i], block->after[i] == QK_NONE);
}

static void write_blocks(writer *w, const uint32_t *order)
{
    *w->program = (qk_program){.ops = w->program->ops, .capacity = w->program->capacity};
    for (uint32_t i = 0; i < w->part->count; i++)
        add_block(w, &w->part->blocks[order ? order[i] : i]);
}

void qk_program_in_order(qk_program *out, const qk_subcircuit *part, const qk_device *device,
                         const uint32_t *order)
{
    write_blocks(&(writer){.program = out, .part = part, .device = device}, order);
}

size_t qk_slots_read_last(const qk_subcircuit *part)
{
    size_t held = 0, most = 0;
    for (const qk_block *block = part->blocks; block < part->blocks + part->count; block++) {
        for (size_t i = 0; i < block->width; i++)
            held += block->before[i] == QK_NONE;
        most = qk_max(most, held);
        for (size_t i = 0; i < block->width; i++) {
            if (block->records[i] && block->after[i] != QK_NONE)
                return SIZE_MAX;
            held -= !block->records[i] && block->after[i] == QK_NONE;
        }
    }
    return most;
}

void qk_program_read_last(qk_program *out, const qk_subcircuit *part, const qk_device *device)
{
    write_blocks(&(writer){.program = out, .part = part, .device = device, .read_last = true},
                 NULL);
}
