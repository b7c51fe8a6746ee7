#include "run/plan/work.h"

#include <math.h>
#include <string.h>

#include "base/bytes.h"
#include "base/memory.h"
#include "hardware/compile/compensate.h"
#include "learn/model/model.h"
#include "quantum/reservoir/ladder.h"
#include "run/plan/chain.h"

/* One stored number gives a cell's kind and depth: a trajectory's is STORED_TRAJECTORY + k. */
enum { STORED_CALIBRATION, STORED_DILATION, STORED_TRAJECTORY };

static size_t stored_kind(const qk_cell *cell)
{
    return cell->kind == QK_CELL_CALIBRATION ? STORED_CALIBRATION
           : cell->kind == QK_CELL_DILATION  ? STORED_DILATION
                                             : STORED_TRAJECTORY + cell->depth;
}

static void take_kind(qk_cell *out, qk_byte_reader *cursor, size_t deepest)
{
    const size_t stored = qk_take_integer(cursor, STORED_TRAJECTORY + deepest);
    out->kind = stored == STORED_CALIBRATION ? QK_CELL_CALIBRATION
                : stored == STORED_DILATION  ? QK_CELL_DILATION
                                             : QK_CELL_TRAJECTORY;
    out->depth = out->kind == QK_CELL_TRAJECTORY ? stored - STORED_TRAJECTORY : 0;
}

/* Of its whole circuit. */
static size_t slot_steps(const qk_slot *slot, const qk_record *record)
{
    const size_t last = qk_chain_follow(record, slot->window, slot->chain);
    return slot->cell.depth + qk_chain_steps(record, slot->window, last);
}

uint32_t qk_slot_bits(const qk_slot *slot, const qk_record *record)
{
    const qk_bank *bank = &record->model->bank;
    if (!bank->step->measures || slot->cell.kind == QK_CELL_CALIBRATION)
        return (uint32_t)bank->qubits;
    return (uint32_t)qk_min(slot_steps(slot, record) * bank->step->bits, UINT32_MAX);
}

void qk_work_add(qk_work *work, const qk_slot *slots, size_t tiles)
{
    size_t *ends = qk_grow(work->ends, &work->circuit_capacity, work->circuits + 1, sizeof *ends);
    if (ends)
        work->ends = ends;
    qk_slot *all =
        qk_grow(work->slots, &work->slot_capacity, work->slot_count + tiles, sizeof *all);
    if (all)
        work->slots = all;
    if (!ends || !all) {
        work->failed = true;
        return;
    }
    memcpy(all + work->slot_count, slots, tiles * sizeof *all);
    for (; tiles > 0; tiles--) {
        all[work->slot_count].first_bit = work->bits;
        work->bits += all[work->slot_count++].bits;
    }
    ends[work->circuits++] = work->slot_count;
}

void qk_work_free(qk_work *work)
{
    free(work->ends);
    free(work->slots);
    *work = (qk_work){0};
}

/* Each block's x and z. Bit 32 of x says that another block follows. */
static void put_setting(qk_buffer *out, const qk_setting *setting)
{
    size_t count = QK_COUNT(setting->blocks);
    while (count > 1 && !(setting->blocks[count - 1].x | setting->blocks[count - 1].z))
        count--;
    for (size_t b = 0; b < count; b++) {
        qk_put_integer(out, setting->blocks[b].x | (uint64_t)(b + 1 < count) << 32);
        qk_put_integer(out, setting->blocks[b].z);
    }
}

static void take_setting(qk_setting *out, qk_byte_reader *cursor, size_t qubits)
{
    bool more = true;
    for (size_t b = 0; more; b++) {
        const uint64_t all = (UINT64_C(1) << qk_min(qubits - 32 * b, 32)) - 1;
        const uint64_t x = qk_take_integer(cursor, qubits > 32 * (b + 1) ? 2 * all + 1 : all);
        out->blocks[b] = (qk_masks){(uint32_t)x, (uint32_t)qk_take_integer(cursor, all)};
        more = x >> 32;
    }
}

void qk_work_write(qk_buffer *out, const qk_work *work)
{
    for (size_t circuit = 0; circuit < work->circuits; circuit++) {
        bool chained = false;
        for (size_t i = qk_work_start(work, circuit); i < work->ends[circuit]; i++)
            chained |= work->slots[i].chain > 0;
        if (chained)
            qk_put_integer(out, 0);
        qk_put_integer(out, qk_work_tiles(work, circuit));
        for (size_t i = qk_work_start(work, circuit); i < work->ends[circuit]; i++) {
            const qk_slot *slot = &work->slots[i];
            qk_put_integer(out, slot->window);
            qk_put_integer(out, slot->reservoir);
            qk_put_integer(out, slot->index);
            qk_put_integer(out, stored_kind(&slot->cell));
            put_setting(out, &slot->cell.setting);
            qk_put_integer(out, slot->cell.stratum);
            qk_put_real(out, slot->cell.weight);
            if (chained)
                qk_put_integer(out, slot->chain);
        }
    }
}

static qk_slot take_slot(qk_byte_reader *cursor, const qk_record *record, size_t shots,
                         bool chained)
{
    const qk_bank *bank = &record->model->bank;
    qk_slot slot = {.cell.shots = shots};
    qk_cell *cell = &slot.cell;
    slot.window = qk_take_integer(cursor, record->windows->count - 1);
    slot.reservoir = (uint32_t)qk_take_integer(cursor, bank->count - 1);
    slot.index = (uint32_t)qk_take_integer(cursor, record->scheme.shots - 1);
    take_kind(cell, cursor, qk_max(qk_bank_steps(bank), QK_DEEPEST_PROBE));
    take_setting(&cell->setting, cursor, qk_max(bank->qubits, bank->step->bits));
    cell->stratum = qk_take_integer(cursor, SIZE_MAX);
    cell->weight = qk_take_real(cursor);
    if (chained)
        slot.chain = (uint32_t)qk_take_integer(
            cursor, qk_min(record->windows->count - 1 - slot.window, UINT16_MAX));
    if (qk_chain_follow(record, slot.window, slot.chain) == record->windows->count) {
        cursor->bad = true;
        slot.chain = 0;
    }
    slot.bits = qk_slot_bits(&slot, record);
    cursor->bad |= slot.bits > QK_MAX_CIRCUIT_QUBITS;
    if (cell->stratum == QK_PROBE) {
        cursor->bad |= cell->kind != QK_CELL_TRAJECTORY || cell->depth > QK_DEEPEST_PROBE ||
                       bank->step->measures || slot.chain > 0 ||
                       !qk_setting_is_whole(&cell->setting, bank->qubits);
        return slot;
    }
    cursor->bad |= cell->depth > qk_bank_steps(bank);
    if (cell->kind != QK_CELL_CALIBRATION)
        cursor->bad |= !qk_setting_is_whole(&cell->setting, bank->step->measures ? bank->step->bits
                                                                                 : bank->qubits) ||
                       !(fabs(cell->weight) < 1e12) ||
                       (cell->kind == QK_CELL_DILATION) != record->scheme.dilation;
    if (cell->kind != QK_CELL_CALIBRATION && qk_bank_is_ladder(bank))
        cursor->bad |= qk_ladder_find_setting(&bank->ladder, &cell->setting) == SIZE_MAX ||
                       cell->stratum >= bank->ladder.depth_count ||
                       bank->ladder.depths[cell->stratum] != cell->depth;
    return slot;
}

quark_status qk_work_parse(qk_work *work, const qk_buffer *bytes, const qk_record *record,
                           quark_error *error)
{
    qk_slot *slots = qk_alloc(record->tiles, sizeof *slots);
    qk_byte_reader cursor = qk_byte_reader_over(bytes);
    work->failed |= !slots;
    while (slots && !work->failed && qk_bytes_left(&cursor) > 0) {
        size_t tiles = qk_take_integer(&cursor, record->tiles);
        const bool chained = tiles == 0;
        if (chained)
            tiles = qk_take_integer(&cursor, record->tiles);
        cursor.bad |= tiles == 0;
        for (size_t tile = 0; tile < tiles; tile++)
            slots[tile] = take_slot(&cursor, record, work->shots, chained);
        qk_work_add(work, slots, tiles);
    }
    free(slots);
    if (work->failed)
        return qk_no_memory(error);
    return cursor.bad ? qk_bad_input(error, "a circuit does not fit the model") : QUARK_OK;
}

/* A probe that is deeper than its window goes through the window twice. */
static quark_status compile_probe(qk_circuit *out, uint16_t *read_from, const qk_layout *layout,
                                  size_t tile, qk_experiment experiment, quark_error *error)
{
    qk_bank longer = *experiment.bank;
    const size_t values = longer.window * longer.inputs;
    double *rows = qk_alloc(2 * values, sizeof *rows);
    if (!rows)
        return qk_no_memory(error);
    for (size_t i = 0; i < 2 * values; i++)
        rows[i] = experiment.rows[i % values];
    longer.window *= 2;
    experiment.bank = &longer;
    experiment.rows = rows;
    const quark_status status = qk_layout_compile(out, read_from, layout, tile, &experiment, error);
    free(rows);
    return status;
}

static quark_status compile_intended(qk_circuit *out, uint16_t *read_from,
                                     const qk_compiler *compiler, const qk_slot *slot, size_t tile,
                                     quark_error *error)
{
    if (slot->cell.kind == QK_CELL_CALIBRATION)
        return qk_layout_calibrate(out, read_from, compiler->layout, tile, &slot->cell.setting,
                                   error);
    const size_t last = qk_chain_follow(compiler->record, slot->window, slot->chain);
    const qk_experiment experiment = {
        .bank = &compiler->record->model->bank,
        .reservoir = slot->reservoir,
        .rows = qk_window_rows(compiler->record->windows, last),
        .depth = slot_steps(slot, compiler->record),
        .setting = slot->cell.setting,
        .dilation = slot->cell.kind == QK_CELL_DILATION,
    };
    return slot->cell.stratum == QK_PROBE
               ? compile_probe(out, read_from, compiler->layout, tile, experiment, error)
               : qk_layout_compile(out, read_from, compiler->layout, tile, &experiment, error);
}

quark_status qk_compile_slot(qk_circuit *out, const qk_compiler *compiler, const qk_slot *slot,
                             size_t tile, quark_error *error)
{
    const qk_record *record = compiler->record;
    const size_t first = out->count;
    uint16_t unwanted[QK_MAX_CIRCUIT_QUBITS];
    const quark_status status = compile_intended(out, unwanted, compiler, slot, tile, error);
    if (status == QUARK_OK && record->compensated && record->device &&
        !qk_circuit_compensate(out, first, record->device))
        return qk_no_memory(error);
    return status;
}

quark_status qk_compile_slots(qk_circuit *out, uint16_t *read_from, const qk_compiler *compiler,
                              const qk_slot *slots, size_t tiles, quark_error *error)
{
    const qk_record *record = compiler->record;
    quark_status status = QUARK_OK;
    qk_circuit_clear(out);
    for (size_t tile = 0; tile < tiles && status == QUARK_OK; tile++)
        status = qk_compile_slot(out, compiler, &slots[tile], tile, error);
    for (size_t i = 0; read_from && status == QUARK_OK && i < out->count; i++)
        if (out->gates[i].kind == QK_GATE_MEASURE)
            read_from[out->gates[i].bit] = out->gates[i].qubits[0];
    if (status == QUARK_OK && out->failed)
        status = qk_no_memory(error);
    if (status == QUARK_OK && compiler->checked && record->device)
        status = qk_device_check(record->device, out, error);
    return status;
}

static quark_status build(qk_circuit *out, size_t index, void *user, quark_error *error)
{
    const qk_builder *builder = user;
    const size_t start = qk_work_start(builder->work, index);
    const size_t first_bit = builder->work->slots[start].first_bit;
    return qk_compile_slots(out, builder->read_from ? builder->read_from + first_bit : NULL,
                            builder->compiler, builder->work->slots + start,
                            qk_work_tiles(builder->work, index), error);
}

qk_job qk_builder_job(qk_builder *builder, const char *tag, size_t number, double cap)
{
    return (qk_job){.tag = tag,
                    .number = number,
                    .circuits = builder->work->circuits,
                    .shots = builder->work->shots,
                    .cap = cap,
                    .build = build,
                    .user = builder,
                    .default_delay = builder->work->slot_count > 0 &&
                                     qk_slot_has_default_delay(builder->work->slots)};
}
