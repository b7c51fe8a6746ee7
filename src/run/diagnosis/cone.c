#include "run/diagnosis/cone.h"

#include <string.h>

#include "base/memory.h"

static const double MOST_COST = 6e7;
enum { MOST_TAPE = 1 << 20, MOST_TERMS = 400 };

/* What the bits can see of a wire from some time on: nothing, its populations, or everything. */
enum { UNSEEN, DIAGONAL, SEEN };

typedef struct {
    size_t next;  /* its first kept event that is not yet done */
    uint8_t seen; /* while going back */
} wire_state;

typedef struct {
    qk_cone *out;
    qk_event *kept;
    size_t (*following)[2]; /* for each kept event and end, the wire's next; `end` if none */
    size_t first, end;
    wire_state *wires;
    uint16_t slots[QK_CONE_SLOTS]; /* the wire in each */
    size_t held;
    const uint16_t *qubits;
    uint32_t *local; /* for each of the model's terms, its number in the cone plus 1 */
    size_t *stack;
    bool too_large;
} builder;

/* Whether the bits depend on an event, which may be simplified. Time runs backwards. */
static bool keeps(qk_event *event, wire_state *wires, bool wanted)
{
    uint8_t *a = &wires[event->wires[0]].seen, *b = &wires[event->wires[1]].seen;
    if (*a == UNSEEN && *b == UNSEEN && !wanted)
        return false;
    switch (event->kind) {
    case QK_EVENT_READ:
        event->kind = wanted ? QK_EVENT_READ : QK_EVENT_DEPHASE;
        *a = DIAGONAL;
        return true;
    case QK_EVENT_START:
        *a = UNSEEN;
        return true;
    case QK_EVENT_TURN:
        *a = event->axis == 2 ? *a : SEEN;
        return *a == SEEN;
    case QK_EVENT_ZZ:
        if (*a != SEEN && *b != SEEN)
            return false;
        *a = *a == SEEN ? SEEN : DIAGONAL;
        *b = *b == SEEN ? SEEN : DIAGONAL;
        return true;
    case QK_EVENT_MIX:
        if (*a == UNSEEN || *b == UNSEEN) {
            event->kind = QK_EVENT_SHRINK;
            event->wires[0] = event->wires[1] = event->wires[*a == UNSEEN];
        }
        return true;
    default:
        return true;
    }
}

static void trace_back(builder *b, const qk_events *events, const size_t *reads, size_t count)
{
    for (size_t wire = 0; wire < events->wires; wire++)
        b->wires[wire].next = b->end;
    for (size_t i = b->end; i-- > 0;) {
        qk_event event = events->events[i];
        bool wanted = false;
        for (size_t k = 0; k < count && event.kind == QK_EVENT_READ; k++)
            wanted |= reads[k] == i;
        if (!keeps(&event, b->wires, wanted))
            continue;
        b->kept[--b->first] = event;
        for (size_t end = 0; end < 2; end++)
            b->following[b->first][end] = b->wires[event.wires[end]].next;
        b->wires[event.wires[0]].next = b->wires[event.wires[1]].next = b->first;
    }
}

static uint8_t slot_of(const builder *b, size_t wire)
{
    uint8_t slot = 0;
    while (slot < b->held && b->slots[slot] != wire)
        slot++;
    return slot;
}

static qk_cone_move *add_move(builder *b, qk_cone_move_kind kind, size_t one, size_t other)
{
    qk_cone *out = b->out;
    qk_cone_move *move = &out->moves[out->move_count];
    *move = (qk_cone_move){
        (uint8_t)kind,           {slot_of(b, one), slot_of(b, other)}, (uint8_t)b->held,
        (uint8_t)out->bit_count, (uint32_t)out->event_count,           .after = out->tape};
    move->before = out->move_count++ ? move[-1].after : 0;
    if (kind == QK_CONE_OPEN)
        b->slots[b->held++] = (uint16_t)one;
    for (size_t slot = move->slots[0]; kind == QK_CONE_CLOSE && slot + 1 < b->held; slot++)
        b->slots[slot] = b->slots[slot + 1];
    b->held -= kind == QK_CONE_CLOSE && b->held > 0;
    out->bit_count += kind == QK_CONE_READ;
    out->tape += (size_t)1 << (2 * b->held + out->bit_count);
    out->widest = qk_max(out->widest, (size_t)1 << 2 * b->held);
    out->cost += (double)((kind == QK_CONE_RUN    ? 5U
                           : kind == QK_CONE_PAIR ? 2U
                                                  : 0U)
                          << 2 * b->held);
    return move;
}

static void number_terms(builder *b, qk_event *event)
{
    qk_cone *out = b->out;
    for (size_t i = 0; i < 3; i++) {
        const uint32_t term = event->terms[i];
        if (term == QK_NO_TERM)
            continue;
        b->too_large |= !b->local[term] && out->term_count == MOST_TERMS;
        if (!b->local[term] && !b->too_large) {
            out->terms[out->term_count++] = term;
            b->local[term] = (uint32_t)out->term_count;
        }
        event->terms[i] = b->local[term] - 1;
    }
}

/* Does an event that is next on its wires. */
static void do_event(builder *b, size_t index)
{
    qk_cone *out = b->out;
    qk_event event = b->kept[index];
    const size_t one = event.wires[0], other = event.wires[1];
    number_terms(b, &event);
    b->too_large |= event.kind == QK_EVENT_START && b->held == QK_CONE_SLOTS;
    if (b->too_large)
        return;
    if (event.kind == QK_EVENT_START) {
        add_move(b, QK_CONE_OPEN, one, one);
    } else if (event.kind == QK_EVENT_READ) {
        out->bits[out->bit_count] = (uint16_t)event.angle;
        out->qubits[out->bit_count] = b->qubits[one];
        memcpy(out->flips[out->bit_count], event.terms, sizeof event.terms);
        add_move(b, QK_CONE_READ, one, one);
    } else {
        qk_cone_move *last = &out->moves[out->move_count - 1];
        if (one != other || last->kind != QK_CONE_RUN || last->slots[0] != slot_of(b, one))
            last = add_move(b, one == other ? QK_CONE_RUN : QK_CONE_PAIR, one, other);
        last->count++;
        out->events[out->event_count++] = event;
    }
    for (size_t end = 0; end < (one == other ? 1U : 2U); end++) {
        const size_t next = b->wires[event.wires[end]].next = b->following[index][end];
        if (next == b->end || b->kept[next].kind == QK_EVENT_START)
            add_move(b, QK_CONE_CLOSE, event.wires[end], event.wires[end]);
    }
}

/* The wire's first event with another wire from `index` on, or the end of its present life. */
static size_t next_meeting(const builder *b, size_t index)
{
    while (index < b->end && b->kept[index].wires[0] == b->kept[index].wires[1]) {
        const size_t next = b->following[index][0];
        if (next == b->end || b->kept[next].kind == QK_EVENT_START)
            return index;
        index = next;
    }
    return index;
}

/* Does a wire's own events before `limit`. */
static void advance(builder *b, size_t wire, size_t limit)
{
    while (!b->too_large && b->wires[wire].next < limit)
        do_event(b, b->wires[wire].next);
}

/* Does `target`, after what it waits for and nothing else. A wire that will meet no other is
 * finished at once, to free its slot. */
static void reach(builder *b, size_t target)
{
    size_t depth = 0;
    b->stack[depth++] = target;
    while (depth > 0 && !b->too_large) {
        const size_t index = b->stack[depth - 1], had = depth;
        const uint16_t *wires = b->kept[index].wires;
        if (b->wires[wires[0]].next > index) {
            depth--;
            continue;
        }
        size_t waits = index;
        for (size_t end = 0; end < 2; end++)
            waits = qk_min(waits, next_meeting(b, b->wires[wires[end]].next));
        if (waits < index)
            b->stack[depth++] = waits;
        if (depth > had)
            continue;
        advance(b, wires[0], index);
        advance(b, wires[1], index);
        do_event(b, index);
        for (size_t end = 0; end < 2; end++) {
            const size_t last = next_meeting(b, b->wires[wires[end]].next);
            if (slot_of(b, wires[end]) < b->held && last < b->end &&
                b->kept[last].wires[0] == b->kept[last].wires[1])
                advance(b, wires[end], last + 1);
        }
    }
}

static qk_cone_result schedule(builder *b)
{
    qk_cone *out = b->out;
    const size_t kept = b->end - b->first;
    out->events = qk_alloc(kept, sizeof *out->events);
    out->moves = qk_alloc(2 * kept, sizeof *out->moves);
    out->terms = qk_alloc(MOST_TERMS, sizeof *out->terms);
    if (!out->events || !out->moves || !out->terms)
        return QK_CONE_NO_MEMORY;
    out->tape = out->widest = 1;
    /* The wires that began first are read first, which sweeps along a line. */
    for (size_t i = b->first; i < b->end; i++)
        if (b->kept[i].kind == QK_EVENT_READ)
            reach(b, i);
    const double terms = (double)out->term_count;
    out->cost = (double)(1U << out->bit_count) * (out->cost + terms * (terms / 8 + 40)) +
                150 * (double)out->event_count;
    return b->too_large || out->cost > MOST_COST || out->tape > MOST_TAPE ? QK_CONE_TOO_LARGE
                                                                          : QK_CONE_MADE;
}

qk_cone_result qk_cone_make(qk_cone *out, const qk_events *events, const size_t *reads,
                            size_t count, size_t model_terms)
{
    size_t end = 0;
    for (size_t k = 0; k < count; k++)
        end = qk_max(end, reads[k] + 1);
    *out = (qk_cone){0};
    builder b = {.out = out,
                 .kept = qk_alloc(end, sizeof *b.kept),
                 .following = qk_alloc(end, sizeof *b.following),
                 .first = end,
                 .end = end,
                 .wires = qk_alloc(events->wires, sizeof *b.wires),
                 .qubits = events->qubits,
                 .local = qk_alloc(model_terms, sizeof *b.local),
                 .stack = qk_alloc(end, sizeof *b.stack)};
    qk_cone_result result = QK_CONE_NO_MEMORY;
    if (b.kept && b.following && b.wires && b.local && b.stack) {
        trace_back(&b, events, reads, count);
        result = schedule(&b);
    }
    free(b.kept);
    free(b.following);
    free(b.wires);
    free(b.local);
    free(b.stack);
    if (result != QK_CONE_MADE)
        qk_cone_free(out);
    return result;
}

void qk_cone_free(qk_cone *cone)
{
    free(cone->events);
    free(cone->moves);
    free(cone->terms);
    *cone = (qk_cone){0};
}
