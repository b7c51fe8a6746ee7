#include "quantum/engines/gates/schedule.h"

#include <string.h>

#include "base/memory.h"

/* Walks backwards, and returns the qubits that matter at the start. Events go just before `*at`,
 * unless that is NULL. */
static uint32_t trace_back(qk_ordered_gate **at, const qk_primitives *list, qk_step_stage stage,
                           qk_wire_set wanted)
{
    for (size_t i = qk_stage_end(list, stage); i-- > qk_stage_begin(list, stage);) {
        const qk_primitive *p = &list->items[i];
        const qk_wire_set qubits = qk_primitive_qubits(p);
        const qk_wire_set bit =
            p->kind == QK_PRIMITIVE_MEASURE ? (qk_wire_set)1 << (QK_FIRST_BIT + p->bit) : 0;
        if (p->kind == QK_PRIMITIVE_RESET) {
            wanted &= ~qubits;
        } else if (wanted & (qubits | bit)) {
            if (at)
                *--*at = (qk_ordered_gate){(uint32_t)i, (uint32_t)(qubits & ~wanted), wanted & bit};
            wanted = (wanted | qubits) & ~bit;
        }
    }
    return (uint32_t)wanted;
}

uint32_t qk_carried_qubits(const qk_primitives *list, qk_wire_set read)
{
    uint32_t cleared = 0;
    for (const qk_primitive *p = list->items + list->prepared; p < list->items + list->count; p++)
        cleared = p->kind == QK_PRIMITIVE_RESET ? cleared | qk_primitive_qubits(p)
                                                : cleared & ~qk_primitive_qubits(p);
    uint32_t carried = 0, wanted = trace_back(NULL, list, QK_LATER_STEP, read);
    while (wanted & ~cleared & ~carried) {
        carried |= wanted & ~cleared;
        wanted = trace_back(NULL, list, QK_LATER_STEP, carried);
    }
    return carried;
}

typedef struct {
    const qk_primitives *list;
    qk_ordered_gate *left; /* not yet placed, in the circuit's order */
    size_t count;
    bool *needed;
} backlog;

/* Marks the events that must come before `goal`, and returns their qubits. */
static uint32_t mark(const backlog *b, size_t goal)
{
    uint32_t qubits = qk_primitive_qubits(&b->list->items[b->left[goal].primitive]);
    for (size_t i = goal + 1; i-- > 0;) {
        const uint32_t own = qk_primitive_qubits(&b->list->items[b->left[i].primitive]);
        b->needed[i] = own & qubits;
        qubits |= b->needed[i] ? own : 0;
    }
    return qubits;
}

/* Of the events that next trace out each qubit, the one that brings in the fewest others. */
static size_t choose_goal(const backlog *b, uint32_t held)
{
    size_t best = 0;
    int fewest = QK_FIRST_BIT + 1;
    uint32_t seen = 0;
    for (size_t i = 0; i < b->count; i++) {
        if (!(b->left[i].last & ~seen))
            continue;
        seen |= b->left[i].last;
        const int joining = __builtin_popcount(mark(b, i) & ~held);
        if (joining < fewest) {
            fewest = joining;
            best = i;
        }
    }
    return seen ? best : SIZE_MAX;
}

bool qk_gate_order_make(qk_gate_order *out, const qk_primitives *list, qk_step_stage stage,
                        uint32_t carried, qk_wire_set wanted)
{
    *out = (qk_gate_order){.events = qk_alloc(list->count, sizeof *out->events)};
    qk_ordered_gate *room = qk_alloc(list->count, sizeof *room);
    backlog b = {.list = list, .needed = qk_alloc(list->count, sizeof *b.needed)};
    const bool allocated = out->events && room && b.needed;
    if (allocated) {
        b.left = room + list->count;
        uint32_t held = out->held = trace_back(&b.left, list, stage, wanted) & carried;
        b.count = (size_t)(room + list->count - b.left);
        for (size_t goal; (goal = choose_goal(&b, held)) != SIZE_MAX;) {
            mark(&b, goal);
            size_t kept = 0;
            for (size_t i = 0; i < b.count; i++) {
                const qk_ordered_gate event = b.left[i];
                if (i > goal || !b.needed[i]) {
                    b.left[kept++] = event;
                    continue;
                }
                out->events[out->count++] = event;
                held = (held | qk_primitive_qubits(&list->items[event.primitive])) & ~event.last;
            }
            b.count = kept;
        }
        memcpy(out->events + out->count, b.left, b.count * sizeof *b.left);
        out->count += b.count;
    }
    free(room);
    free(b.needed);
    return allocated;
}
