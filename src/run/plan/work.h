/* The circuits of one job: which cell stands on which tile. */
#ifndef QK_PLAN_WORK_H
#define QK_PLAN_WORK_H

#include "backend.h"
#include "hardware/compile/layout.h"
#include "run/plan/record.h"

/* The stratum of a probe, which may be this deep even if the window is not. */
#define QK_PROBE (SIZE_MAX - 2)
enum { QK_DEEPEST_PROBE = 2 };

/* One tile of one circuit. */
typedef struct {
    size_t window;
    uint32_t reservoir;
    uint32_t index; /* among the cells of its state */
    qk_cell cell;
    uint32_t chain;   /* further windows that its circuit goes on to measure */
    uint32_t bits;    /* that it measures, at the end or in mid-circuit */
    size_t first_bit; /* among those of all the slots of its job; set by qk_work_add */
} qk_slot;

static inline bool qk_slot_has_features(const qk_slot *slot)
{
    return slot->cell.kind != QK_CELL_CALIBRATION && slot->cell.stratum != QK_PROBE;
}

/* The calibration of a run with a shortened delay between shots is repeated, in stratum 1 and in a
 * job of its own, at the device's default. */
static inline bool qk_slot_has_default_delay(const qk_slot *slot)
{
    return slot->cell.kind == QK_CELL_CALIBRATION && slot->cell.stratum == 1;
}

/* Start from {.shots = n}. Slot t of a circuit stands on tile t. A failed allocation sticks. */
typedef struct {
    size_t shots;
    size_t circuits, circuit_capacity;
    size_t *ends; /* one past each circuit's last slot */
    size_t slot_count, slot_capacity;
    qk_slot *slots;
    size_t bits; /* of all the slots */
    bool failed;
} qk_work;

static inline size_t qk_work_start(const qk_work *work, size_t circuit)
{
    return circuit ? work->ends[circuit - 1] : 0;
}
static inline size_t qk_work_tiles(const qk_work *work, size_t circuit)
{
    return work->ends[circuit] - qk_work_start(work, circuit);
}

static inline size_t qk_work_bits(const qk_work *work, size_t circuit)
{
    const qk_slot *last = &work->slots[work->ends[circuit] - 1];
    return last->first_bit + last->bits - work->slots[qk_work_start(work, circuit)].first_bit;
}

/* What slot->bits must be. */
uint32_t qk_slot_bits(const qk_slot *slot, const qk_record *record);
void qk_work_add(qk_work *work, const qk_slot *slots, size_t tiles);
void qk_work_free(qk_work *work);
void qk_work_write(qk_buffer *out, const qk_work *work);
/* Appends the stored circuits, each checked against the record; QUARK_ERROR_INPUT if one fails. */
quark_status qk_work_parse(qk_work *work, const qk_buffer *bytes, const qk_record *record,
                           quark_error *error);

/* What it takes to turn slots into gates. */
typedef struct {
    const qk_record *record;
    const qk_layout *layout;
    bool checked; /* hold every circuit to the device's rules */
} qk_compiler;

/* Appends one tile's gates. */
quark_status qk_compile_slot(qk_circuit *out, const qk_compiler *compiler, const qk_slot *slot,
                             size_t tile, quark_error *error);
/* Replaces `out`. `read_from`, unless NULL, receives the physical qubit behind each bit. */
quark_status qk_compile_slots(qk_circuit *out, uint16_t *read_from, const qk_compiler *compiler,
                              const qk_slot *slots, size_t tiles, quark_error *error);

/* The source of a qk_job's circuits. */
typedef struct {
    const qk_compiler *compiler;
    const qk_work *work;
    uint16_t
        *read_from; /* NULL, or one for each of the work's bits, filled as the circuits are built */
} qk_builder;

/* The job borrows the builder and the tag. */
qk_job qk_builder_job(qk_builder *builder, const char *tag, size_t number, double cap);

#endif
