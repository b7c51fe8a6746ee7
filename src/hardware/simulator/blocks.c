#include "hardware/simulator/blocks.h"
#include "base/memory.h"
#include "base/number.h"

typedef struct {
    uint32_t parent;       /* towards the qubit that stands for its part */
    uint32_t first, count; /* that part's first gate, and its qubits */
    bool live, paired; /* going back, its state is needed; going on, its last gate had two qubits */
    uint32_t wire, block; /* its latest, or QK_NONE */
} qubit_state;

typedef struct {
    qk_block_gate *gates;
    size_t count, capacity;
    qubit_state *qubits;
    qk_subcircuit part;
    size_t block_capacity;
} splitter;

static size_t width_of(const qk_gate *gate)
{
    return qk_gate_type_of(gate->kind)->qubits;
}

/* The textbook Toffoli gate of six CX, with T as Rz(pi/4). A controlled swap has a CX each side. */
static void add_triple(qk_circuit *out, const qk_gate *gate)
{
    static const struct {
        qk_gate_kind kind;
        uint8_t a, b;
        int8_t eighths;
    } parts[] = {{QK_GATE_CX, 2, 1, 0},  {QK_GATE_H, 2, 0, 0},   {QK_GATE_CX, 1, 2, 0},
                 {QK_GATE_RZ, 2, 0, -1}, {QK_GATE_CX, 0, 2, 0},  {QK_GATE_RZ, 2, 0, 1},
                 {QK_GATE_CX, 1, 2, 0},  {QK_GATE_RZ, 2, 0, -1}, {QK_GATE_CX, 0, 2, 0},
                 {QK_GATE_RZ, 1, 0, 1},  {QK_GATE_RZ, 2, 0, 1},  {QK_GATE_H, 2, 0, 0},
                 {QK_GATE_CX, 0, 1, 0},  {QK_GATE_RZ, 0, 0, 1},  {QK_GATE_RZ, 1, 0, -1},
                 {QK_GATE_CX, 0, 1, 0},  {QK_GATE_CX, 2, 1, 0}};
    const size_t skipped = gate->kind == QK_GATE_CCX;
    for (size_t i = skipped; i < QK_COUNT(parts) - skipped; i++)
        qk_circuit_add(out, (qk_gate){parts[i].kind,
                                      {gate->qubits[parts[i].a], gate->qubits[parts[i].b]},
                                      0,
                                      parts[i].eighths * QK_PI / 4});
}

/* The circuit itself if it has no gate on three qubits, and otherwise `room`. */
static const qk_circuit *without_triples(qk_circuit *room, const qk_circuit *circuit)
{
    bool any = false;
    for (size_t i = 0; i < circuit->count && !any; i++)
        any = width_of(&circuit->gates[i]) == 3;
    for (size_t i = 0; i < circuit->count && any; i++) {
        if (width_of(&circuit->gates[i]) == 3)
            add_triple(room, &circuit->gates[i]);
        else
            qk_circuit_add(room, circuit->gates[i]);
    }
    return any ? room : circuit;
}

static uint32_t part_of(qubit_state *qubits, uint32_t qubit)
{
    while (qubits[qubit].parent != qubit)
        qubit = qubits[qubit].parent = qubits[qubits[qubit].parent].parent;
    return qubit;
}

static bool add_gate(splitter *split, qk_block_gate gate)
{
    if (split->count == split->capacity) {
        qk_block_gate *gates =
            qk_grow(split->gates, &split->capacity, split->count + 1, sizeof gate);
        if (!gates)
            return false;
        split->gates = gates;
    }
    split->gates[split->count++] = gate;
    return split->count < QK_NONE;
}

static bool add_crosstalk(splitter *split, const qk_device *device, const qk_gate *gate,
                          size_t qubits)
{
    for (size_t i = 0; i < device->errors.crosstalk_count; i++) {
        const qk_crosstalk *pair = &device->errors.crosstalk[i];
        const uint16_t a = (uint16_t)pair->a, b = (uint16_t)pair->b;
        if ((a == gate->qubits[0] || a == gate->qubits[1]) && !split->qubits[a].paired &&
            b < qubits && part_of(split->qubits, a) == part_of(split->qubits, b) &&
            !add_gate(split, (qk_block_gate){.gate = {QK_GATE_RZZ, {a, b}, 0, pair->angle},
                                             .crosstalk = true}))
            return false;
    }
    return true;
}

/* Joins the parts, and lists the gates with their waits and the device's crosstalk. */
static bool list_gates(splitter *split, const qk_circuit *circuit, const qk_device *device)
{
    for (const qk_gate *gate = circuit->gates; gate < circuit->gates + circuit->count; gate++)
        if (width_of(gate) == 2)
            split->qubits[part_of(split->qubits, gate->qubits[1])].parent =
                part_of(split->qubits, gate->qubits[0]);
    qk_idle *idle = qk_alloc(circuit->count, sizeof *idle);
    split->gates = qk_grow(NULL, &split->capacity, circuit->count, sizeof *split->gates);
    bool sound = idle && split->gates;
    if (sound && device)
        qk_device_schedule(idle, device, circuit);
    for (size_t index = 0; index < circuit->count && sound; index++) {
        const qk_gate *gate = &circuit->gates[index];
        const bool pair = width_of(gate) == 2;
        sound = add_gate(split, (qk_block_gate){.gate = *gate, .idle = idle[index]}) &&
                (!pair || !device || add_crosstalk(split, device, gate, circuit->qubits));
        split->qubits[gate->qubits[0]].paired = split->qubits[gate->qubits[pair]].paired = pair;
    }
    free(idle);
    return sound;
}

/* Goes back from the measurements, and chains the gates that they need, part by part. */
static void trace_back(splitter *split, bool *written)
{
    for (size_t index = split->count; index-- > 0;) {
        qk_block_gate *entry = &split->gates[index];
        const qk_gate *gate = &entry->gate;
        const size_t width = width_of(gate);
        if (gate->kind == QK_GATE_MEASURE) {
            entry->overwritten = written[gate->bit];
            entry->needed = written[gate->bit] = true;
        }
        for (size_t i = 0; i < width; i++)
            entry->needed |= split->qubits[gate->qubits[i]].live;
        if (!entry->needed)
            continue;
        for (size_t i = 0; i < width; i++) {
            qubit_state *qubit = &split->qubits[gate->qubits[i]];
            entry->ends |= (uint8_t)(!qubit->live << i);
            qubit->live = gate->kind != QK_GATE_RESET;
        }
        qubit_state *part = &split->qubits[part_of(split->qubits, gate->qubits[0])];
        entry->next = part->first;
        part->first = (uint32_t)index;
    }
}

static void append(splitter *split, qk_block *block, uint32_t first, uint32_t last)
{
    if (block->first == QK_NONE)
        block->first = first;
    else
        split->gates[block->last].next = first;
    block->last = last;
    split->gates[last].next = QK_NONE;
}

/* The block that a gate can join: the latest on all its qubits, unless it has measured one. */
static qk_block *open_block(const splitter *split, const qk_gate *gate)
{
    const uint32_t latest = split->qubits[gate->qubits[0]].block;
    for (size_t i = 0; i < width_of(gate); i++) {
        const qubit_state *qubit = &split->qubits[gate->qubits[i]];
        if (latest == QK_NONE || qubit->block != latest ||
            split->part.blocks[latest].measures[split->part.blocks[latest].wires[0] != qubit->wire])
            return NULL;
    }
    return &split->part.blocks[latest];
}

/* It takes over the one-qubit blocks that lead up to it, which are left with no width. */
static qk_block *new_block(splitter *split, const qk_gate *gate)
{
    qk_subcircuit *part = &split->part;
    qk_block *blocks =
        qk_grow(part->blocks, &split->block_capacity, part->count + 1, sizeof *blocks);
    if (!blocks)
        return NULL;
    part->blocks = blocks;
    qk_block *block = &blocks[part->count];
    *block = (qk_block){.width = (uint8_t)width_of(gate), .first = QK_NONE};
    for (size_t i = 0; i < block->width; i++) {
        qubit_state *qubit = &split->qubits[gate->qubits[i]];
        if (qubit->block == QK_NONE)
            qubit->wire = part->wires++;
        block->qubits[i] = gate->qubits[i];
        block->wires[i] = qubit->wire;
        block->before[i] = qubit->block;
        qk_block *before = qubit->block == QK_NONE ? NULL : &blocks[qubit->block];
        if (before && before->width == 1 && !before->measures[0]) {
            append(split, block, before->first, before->last);
            block->before[i] = before->before[0];
            before->width = 0;
        }
        qubit->block = part->count;
    }
    part->count++;
    return block;
}

/* Drops the blocks with no width, and links the rest forwards. */
static bool link_blocks(qk_subcircuit *part)
{
    uint32_t *latest = qk_alloc(part->wires, sizeof *latest), kept = 0;
    for (uint32_t index = 0; latest && index < part->count; index++) {
        qk_block block = part->blocks[index];
        for (size_t i = 0; i < block.width; i++) {
            const uint32_t wire = block.wires[i];
            if (block.before[i] != QK_NONE) {
                qk_block *before = &part->blocks[block.before[i] = latest[wire]];
                before->after[before->wires[0] != wire] = kept;
            }
            block.after[i] = QK_NONE;
            latest[wire] = kept;
        }
        if (block.width > 0)
            part->blocks[kept++] = block;
    }
    part->count = kept;
    const bool sound = latest != NULL;
    free(latest);
    return sound;
}

static bool group_part(splitter *split, const qubit_state *root)
{
    split->part = (qk_subcircuit){split->gates, split->part.blocks, 0, 0, root->count};
    for (uint32_t index = root->first, next = 0; index != QK_NONE; index = next) {
        const qk_block_gate *entry = &split->gates[index];
        qubit_state *lead = &split->qubits[entry->gate.qubits[0]];
        next = entry->next;
        qk_block *block = open_block(split, &entry->gate);
        if (!block && !(block = new_block(split, &entry->gate)))
            return false;
        append(split, block, index, index);
        if (entry->gate.kind == QK_GATE_MEASURE) {
            block->measures[block->wires[0] != lead->wire] = true;
            block->records[block->wires[0] != lead->wire] = !entry->overwritten;
        }
        for (size_t i = 0; i < 2; i++)
            if (entry->ends >> i & 1)
                split->qubits[entry->gate.qubits[i]].block = QK_NONE;
    }
    return link_blocks(&split->part);
}

quark_status qk_parts_visit(const qk_circuit *circuit, const qk_device *device,
                            qk_part_visitor visit, void *user, quark_error *error)
{
    qk_circuit room = {0};
    const qk_circuit *plain = without_triples(&room, circuit);
    splitter split = {.qubits = qk_alloc(circuit->qubits, sizeof(qubit_state))};
    bool *written = qk_alloc(circuit->bits, sizeof *written);
    for (uint32_t q = 0; split.qubits && q < circuit->qubits; q++)
        split.qubits[q] = (qubit_state){.parent = q, .first = QK_NONE, .block = QK_NONE};
    quark_status status = QUARK_OK;
    if (!split.qubits || !written || circuit->failed || room.failed ||
        !list_gates(&split, plain, device)) {
        status = qk_no_memory(error);
        goto cleanup;
    }
    trace_back(&split, written);
    for (uint32_t q = 0; q < circuit->qubits; q++)
        split.qubits[part_of(split.qubits, q)].count++;
    for (size_t q = 0; q < circuit->qubits && status == QUARK_OK; q++)
        if (split.qubits[q].first != QK_NONE)
            status = group_part(&split, &split.qubits[q]) ? visit(&split.part, user, error)
                                                          : qk_no_memory(error);
cleanup:
    free(split.part.blocks);
    free(split.gates);
    free(split.qubits);
    free(written);
    qk_circuit_free(&room);
    return status;
}
