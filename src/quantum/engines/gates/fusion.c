/* Rotations of one qubit wait until a gate on two needs it. The open table waits until another
 * pass needs one of its qubits. */
#include "quantum/engines/gates/fusion.h"

#include <math.h>

#include "base/error.h"
#include "base/memory.h"

enum { MOST_QUBITS = 32 };

typedef struct {
    size_t first, last, count; /* linked by `next` */
    bool mixes;                /* it cannot join a table */
} waiting;

typedef struct {
    qk_fused *out;
    const qk_primitives *list;
    size_t *next; /* for each primitive */
    waiting turns[MOST_QUBITS], table;
    uint32_t in_table, begun; /* qubits */
    quark_status status;
    quark_error *error;
} fuser;

static void enqueue(fuser *f, waiting *queue, size_t primitive)
{
    const qk_primitive *p = &f->list->items[primitive];
    *(queue->count++ ? &f->next[queue->last] : &queue->first) = primitive;
    queue->last = primitive;
    queue->mixes |= p->axis.x || p->has_data;
}

static void add_member(fuser *f, qk_pass *pass, size_t primitive, uint32_t parity)
{
    if (pass->count++ == 0)
        pass->first = f->out->member_count;
    pass->has_data |= f->list->items[primitive].has_data;
    f->out->members[f->out->member_count++] = (qk_pass_member){(uint32_t)primitive, parity};
}

/* Bit j of the target is the parity of the bits of i under sources[j]. */
static void list_targets(fuser *f, qk_pass *pass, const uint32_t *sources)
{
    const size_t qubits = f->list->qubits;
    if (f->status == QUARK_OK)
        f->status = qk_memory_check(ldexp(20 * (double)f->out->tables, (int)qubits),
                                    "simulating this step", "give it fewer qubits", f->error);
    pass->targets = f->status == QUARK_OK ? qk_alloc((size_t)1 << qubits, sizeof(uint32_t)) : NULL;
    if (!pass->targets && f->status == QUARK_OK)
        f->status = qk_no_memory(f->error);
    for (size_t q = 0, bit = 1; pass->targets && q < qubits; q++, bit *= 2) {
        uint32_t image = 0;
        for (size_t j = 0; j < qubits; j++)
            image |= (sources[j] >> q & 1) << j;
        for (size_t i = 0; i < bit; i++)
            pass->targets[bit + i] = pass->targets[i] ^ image;
    }
}

static void close_table(fuser *f)
{
    if (f->table.count == 0)
        return;
    qk_pass *pass = &f->out->passes[f->out->count++];
    uint32_t sources[MOST_QUBITS];
    for (size_t j = 0; j < MOST_QUBITS; j++)
        sources[j] = 1U << j;
    for (size_t k = 0, i = f->table.first; k < f->table.count; k++, i = f->next[i]) {
        const qk_primitive *p = &f->list->items[i];
        uint32_t parity = 0;
        for (uint32_t rest = p->axis.z; rest; rest &= rest - 1)
            parity ^= sources[__builtin_ctz(rest)];
        if (p->kind == QK_PRIMITIVE_CX)
            sources[__builtin_ctz(p->axis.x)] ^= parity;
        else
            add_member(f, pass, i, parity);
    }
    bool moves = false;
    for (size_t j = 0; j < MOST_QUBITS; j++)
        moves |= sources[j] != 1U << j;
    pass->kind = pass->count == 1 && !moves ? QK_PASS_PHASE : QK_PASS_TABLE;
    if (pass->kind == QK_PASS_TABLE)
        pass->table = f->out->tables++;
    if (moves)
        list_targets(f, pass, sources);
    f->table = (waiting){0};
    f->in_table = 0;
}

/* Places the rotations that wait on a qubit. With `join`, they may go into the open table. */
static void settle(fuser *f, size_t qubit, bool join)
{
    const waiting queue = f->turns[qubit];
    const uint32_t bit = 1U << qubit;
    const bool leading = !(f->begun & bit), joins = join && !queue.mixes;
    f->turns[qubit] = (waiting){0};
    f->begun |= bit;
    if (queue.count == 0)
        return;
    if (!joins && f->in_table & bit)
        close_table(f);
    qk_pass *pass = joins ? NULL : &f->out->passes[leading ? qubit : f->out->count++];
    for (size_t k = 0, i = queue.first, next; k < queue.count; k++, i = next) {
        next = f->next[i];
        if (pass)
            add_member(f, pass, i, 0);
        else
            enqueue(f, &f->table, i);
    }
    if (pass)
        pass->qubit = qubit;
    else
        f->in_table |= bit;
}

static void add_pair(fuser *f, size_t primitive)
{
    const qk_primitive *p = &f->list->items[primitive];
    const uint32_t qubits = qk_primitive_qubits(p);
    for (uint32_t rest = qubits; rest; rest &= rest - 1)
        settle(f, (size_t)__builtin_ctz(rest), !p->has_data);
    if (!p->has_data) {
        enqueue(f, &f->table, primitive);
        f->in_table |= qubits;
        return;
    }
    if (f->in_table & qubits)
        close_table(f);
    qk_pass *pass = &f->out->passes[f->out->count++];
    pass->kind = QK_PASS_PHASE;
    add_member(f, pass, primitive, qubits);
}

/* Rotations about Z alone do better in a table. */
void qk_defer_last_turns(qk_primitives *list)
{
    for (size_t j = 0; j < list->qubits; j++) {
        size_t first = list->count;
        bool mixes = false;
        for (; first > list->prepared; first--) {
            const qk_primitive *p = &list->items[first - 1];
            if (!(qk_primitive_qubits(p) >> j & 1))
                continue;
            if (p->has_data || qk_primitive_qubits(p) != 1U << j)
                break;
            mixes |= p->axis.x != 0;
        }
        for (; mixes && first < list->count; first++)
            list->items[first].deferred |= qk_primitive_qubits(&list->items[first]) == 1U << j;
    }
}

static void add_primitives(fuser *f, qk_step_stage stage, bool deferred)
{
    for (size_t i = qk_stage_begin(f->list, stage); i < qk_stage_end(f->list, stage); i++) {
        const uint32_t qubits = qk_primitive_qubits(&f->list->items[i]);
        if (f->list->items[i].deferred != deferred)
            continue;
        if (qubits & (qubits - 1))
            add_pair(f, i);
        else
            enqueue(f, &f->turns[__builtin_ctz(qubits)], i);
    }
}

quark_status qk_fuse(qk_fused *out, const qk_primitives *list, qk_step_stage stage,
                     quark_error *error)
{
    const size_t begin = qk_stage_begin(list, stage), end = qk_stage_end(list, stage);
    *out = (qk_fused){.passes = qk_alloc(list->qubits + end - begin, sizeof *out->passes),
                      .members = qk_alloc(end - begin, sizeof *out->members)};
    fuser f = {.out = out, .list = list, .next = qk_alloc(end, sizeof *f.next), .error = error};
    if (!out->passes || !out->members || !f.next) {
        free(f.next);
        return qk_no_memory(error);
    }
    out->count = list->qubits;
    if (stage == QK_LATER_STEP || stage == QK_STEP_END)
        add_primitives(&f, stage, true);
    if (stage != QK_STEP_END)
        add_primitives(&f, stage, false);
    for (size_t j = 0; j < list->qubits; j++)
        if (f.table.count > 0 && !f.turns[j].mixes)
            settle(&f, j, true);
    close_table(&f);
    for (size_t j = 0; j < list->qubits; j++)
        settle(&f, j, false);
    free(f.next);
    return f.status;
}

void qk_fused_free(qk_fused *fused)
{
    for (size_t i = 0; i < fused->count; i++)
        free(fused->passes[i].targets);
    free(fused->passes);
    free(fused->members);
    *fused = (qk_fused){0};
}
