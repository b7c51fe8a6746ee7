#include "quantum/engines/gates/transfer.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/number.h"

enum { MOST_TERMS = 1 << 2 * QK_MAX_MIXED_QUBITS };

/* <string> is what the slot holds, or minus that. */
typedef struct {
    qk_pauli_string string;
    uint32_t slot;
    bool negative;
} term;

typedef struct {
    qk_transfer *out;
    term *terms;
    uint32_t *index; /* a hash table of places among the terms, from 1 */
    qk_wire_set held;
    size_t count, index_size, pair_count;
    size_t term_room, index_room, pair_room, sweep_room;
    quark_error *error;
} compiler;

qk_pauli_string qk_pauli_string_at(size_t index, uint32_t qubits)
{
    qk_pauli_string string = {0};
    for (; qubits; qubits &= qubits - 1, index /= 4) {
        string.x |= index & 1 ? qubits & -qubits : 0;
        string.z |= index & 2 ? qubits & -qubits : 0;
    }
    return string;
}

quark_status qk_refuse_mixed(quark_error *error)
{
    return qk_over_limit(error,
                         "a step that resets or measures is simulated as a density matrix, and "
                         "this one needs more than %d qubits in it at once; give it fewer qubits",
                         QK_MAX_MIXED_QUBITS);
}

/* Room for the terms to double, and for a pair and a copy for each. */
static quark_status reserve(compiler *c)
{
    if (c->count > MOST_TERMS)
        return qk_refuse_mixed(c->error);
    qk_transfer *out = c->out;
    const size_t pairs = c->pair_count + 2 * c->count;
    if (pairs > c->pair_room && pairs > MOST_TERMS) {
        const quark_status status =
            qk_memory_check(2.0 * (double)pairs * sizeof *out->pairs, "simulating this step",
                            "give it fewer qubits or gates", c->error);
        if (status != QUARK_OK)
            return status;
    }
    for (c->index_size = 4; c->index_size < 2 * c->count;)
        c->index_size *= 2;
    term *terms = qk_grow(c->terms, &c->term_room, 2 * c->count, sizeof *terms);
    c->terms = terms ? terms : c->terms;
    uint32_t *index = qk_grow(c->index, &c->index_room, c->index_size, sizeof *index);
    c->index = index ? index : c->index;
    qk_slot_pair *room = qk_grow(out->pairs, &c->pair_room, pairs, sizeof *room);
    out->pairs = room ? room : out->pairs;
    qk_transfer_pass *sweeps = qk_grow(out->sweeps, &c->sweep_room, out->count + 2, sizeof *sweeps);
    out->sweeps = sweeps ? sweeps : out->sweeps;
    return terms && index && room && sweeps ? QUARK_OK : qk_no_memory(c->error);
}

/* Where the string is in the hash table, or else the empty place for it. */
static uint32_t *look_up(const compiler *c, qk_pauli_string string)
{
    const uint64_t mixed = (string.x * 0x9E3779B97F4A7C15U ^ string.z) * 0xD6E8FEB86659FD93U;
    for (size_t at = (size_t)(mixed >> (64 - __builtin_ctzll(c->index_size)));; at++) {
        uint32_t *place = &c->index[at & (c->index_size - 1)];
        if (!*place || !memcmp(&c->terms[*place - 1].string, &string, sizeof string))
            return place;
    }
}

static bool anticommute(qk_pauli_string a, qk_pauli_string b)
{
    return __builtin_parityll((a.x & b.z) ^ (a.z & b.x));
}

/* With no axis, all the terms; otherwise those that anticommute with it. */
static void index_terms(compiler *c, const qk_pauli_string *axis)
{
    memset(c->index, 0, c->index_size * sizeof *c->index);
    for (size_t i = 0; i < c->count; i++)
        if (!axis || anticommute(*axis, c->terms[i].string))
            *look_up(c, c->terms[i].string) = (uint32_t)i + 1;
}

static qk_pauli_string product(qk_pauli_string a, qk_pauli_string b)
{
    return (qk_pauli_string){a.x ^ b.x, a.z ^ b.z};
}

/* Whether iGP is minus the product's string. The table has the power of i in a product of two
 * of I, X, Z, Y. */
static bool product_is_negative(qk_pauli_string g, qk_pauli_string p)
{
    static const int powers[4][4] = {{0}, {0, 0, 3, 1}, {0, 1, 0, 3}, {0, 3, 1, 0}};
    int power = 1;
    for (qk_wire_set rest = g.x | g.z; rest; rest &= rest - 1) {
        const int j = __builtin_ctzll(rest);
        power += powers[(g.x >> j & 1) + 2 * (g.z >> j & 1)][(p.x >> j & 1) + 2 * (p.z >> j & 1)];
    }
    return power & 2;
}

static void end_sweep(compiler *c, uint32_t primitive)
{
    c->out->sweeps[c->out->count++] = (qk_transfer_pass){primitive, c->pair_count};
}

static uint32_t copy_of(compiler *c, uint32_t slot)
{
    c->out->pairs[c->pair_count++] = (qk_slot_pair){(uint32_t)c->out->slots, slot};
    return (uint32_t)c->out->slots++;
}

/* A rotation by `quarters` times pi / 2, from 1 to 3. */
static void rename_terms(compiler *c, qk_pauli_string axis, int quarters)
{
    for (term *t = c->terms; t < c->terms + c->count; t++) {
        if (!anticommute(axis, t->string))
            continue;
        t->negative ^= quarters == 2 || product_is_negative(axis, t->string) == (quarters == 3);
        if (quarters != 2)
            t->string = product(axis, t->string);
    }
}

static void rotate(compiler *c, qk_pauli_string axis, uint32_t primitive)
{
    const size_t count = c->count;
    qk_slot_pair *turned = c->out->pairs + c->pair_count + count; /* past any copies */
    size_t pairs = 0;
    index_terms(c, &axis);
    for (size_t i = 0; i < count; i++) {
        const term p = c->terms[i];
        if (!anticommute(axis, p.string))
            continue;
        const qk_pauli_string partner = product(axis, p.string);
        size_t place = *look_up(c, partner);
        if (!place) {
            c->terms[c->count++] = (term){partner, copy_of(c, (uint32_t)c->out->inputs), false};
            place = c->count;
        }
        const term q = c->terms[place - 1];
        if (place > i)
            turned[pairs++] = product_is_negative(axis, p.string) ^ p.negative ^ q.negative
                                  ? (qk_slot_pair){q.slot, p.slot}
                                  : (qk_slot_pair){p.slot, q.slot};
    }
    end_sweep(c, QK_COPY);
    memmove(c->out->pairs + c->pair_count, turned, pairs * sizeof *turned);
    c->pair_count += pairs;
    end_sweep(c, primitive);
}

/* Where the product of these Zs is known to be 1, <P> is also the value of P times them. */
static quark_status duplicate(compiler *c, qk_wire_set z)
{
    const quark_status status = reserve(c);
    if (status != QUARK_OK)
        return status;
    for (size_t i = 0; i < c->count; i++) {
        const term t = c->terms[i];
        c->terms[c->count + i] =
            (term){{t.string.x, t.string.z ^ z}, copy_of(c, t.slot), t.negative};
    }
    c->count *= 2;
    c->held |= z;
    end_sweep(c, QK_COPY);
    return QUARK_OK;
}

static quark_status hold(compiler *c, qk_wire_set wires)
{
    quark_status status = QUARK_OK;
    for (wires &= ~c->held; wires && status == QUARK_OK; wires &= wires - 1)
        status = duplicate(c, wires & -wires);
    return status == QUARK_OK ? reserve(c) : status;
}

static void drop(compiler *c, qk_wire_set x, qk_wire_set z)
{
    size_t kept = 0;
    for (size_t i = 0; i < c->count; i++)
        if (!(c->terms[i].string.x & x) && !(c->terms[i].string.z & z))
            c->terms[kept++] = c->terms[i];
    c->count = kept;
    c->held &= ~z;
}

static quark_status apply(compiler *c, const qk_primitive *p, qk_ordered_gate event)
{
    const qk_pauli_string axis = {p->axis.x, p->axis.z};
    const double quarters = round(p->angle / (QK_PI / 2));
    quark_status status = hold(c, qk_primitive_qubits(p));
    if (status != QUARK_OK)
        return status;
    if (p->kind == QK_PRIMITIVE_MEASURE) {
        drop(c, axis.z, 0);
        if (event.recorded)
            status = duplicate(c, axis.z | (qk_wire_set)1 << (QK_FIRST_BIT + p->bit));
    } else if (p->kind == QK_PRIMITIVE_CX) {
        rename_terms(c, (qk_pauli_string){0, axis.z}, 1);
        rename_terms(c, (qk_pauli_string){axis.x, 0}, 1);
        rename_terms(c, axis, 3);
    } else if (!p->constant || fabs(quarters) > 8 || p->angle != quarters * (QK_PI / 2)) {
        rotate(c, axis, event.primitive);
    } else if ((int)quarters & 3) {
        rename_terms(c, axis, (int)quarters & 3);
    }
    if (event.last)
        drop(c, event.last, event.last);
    return status;
}

/* Makes a == b in the pairs that no output depends on, and marks the slots of the others. */
static void mark_live(qk_transfer *t, uint32_t *live)
{
    for (size_t i = 0; i < t->output_count; i++)
        live[t->outputs[i].slot] = 1;
    for (size_t s = t->count; s-- > 0;) {
        for (size_t i = s ? t->sweeps[s - 1].end : 0; i < t->sweeps[s].end; i++) {
            qk_slot_pair *pair = &t->pairs[i];
            if (live[pair->a] || (live[pair->b] && t->sweeps[s].primitive != QK_COPY))
                live[pair->a] = live[pair->b] = 1;
            else
                pair->a = pair->b;
        }
    }
}

static bool prune(qk_transfer *t)
{
    uint32_t *places = qk_alloc(t->slots, sizeof *places), used = 0;
    if (!places)
        return false;
    mark_live(t, places);
    for (size_t i = 0; i < t->slots; i++)
        places[i] = places[i] || i <= t->inputs ? used++ : 0;
    size_t sweeps = 0, pairs = 0;
    for (size_t s = 0, i = 0; s < t->count; s++) {
        const size_t before = pairs;
        for (; i < t->sweeps[s].end; i++)
            if (t->pairs[i].a != t->pairs[i].b)
                t->pairs[pairs++] = (qk_slot_pair){places[t->pairs[i].a], places[t->pairs[i].b]};
        if (pairs > before)
            t->sweeps[sweeps++] = (qk_transfer_pass){t->sweeps[s].primitive, pairs};
    }
    for (size_t i = 0; i < t->output_count; i++)
        t->outputs[i].slot = places[t->outputs[i].slot];
    t->count = sweeps;
    t->slots = used;
    free(places);
    return true;
}

static quark_status find_outputs(compiler *c, const qk_transfer_request *request)
{
    qk_transfer *out = c->out;
    out->outputs = qk_alloc(out->output_count, sizeof *out->outputs);
    if (!out->outputs)
        return qk_no_memory(c->error);
    index_terms(c, NULL);
    for (size_t i = 0; i < out->output_count; i++) {
        const uint32_t place = *look_up(
            c, request->outputs ? request->outputs[i] : qk_pauli_string_at(i, request->carried));
        const term found = place ? c->terms[place - 1] : (term){.slot = (uint32_t)out->inputs};
        out->outputs[i] = (qk_signed_slot){found.slot, found.negative ? -1 : 1};
    }
    return prune(out) ? QUARK_OK : qk_no_memory(c->error);
}

quark_status qk_transfer_compile(qk_transfer *out, const qk_transfer_request *request,
                                 quark_error *error)
{
    *out = (qk_transfer){0};
    if (__builtin_popcount(request->carried) > QK_MAX_MIXED_QUBITS)
        return qk_refuse_mixed(error);
    const size_t state = (size_t)1 << 2 * __builtin_popcount(request->carried);
    const uint32_t incoming = request->stage == QK_LATER_STEP ? request->carried : 0;
    qk_wire_set wanted = request->outputs ? 0 : request->carried;
    for (size_t i = 0; request->outputs && i < request->count; i++)
        wanted |= request->outputs[i].x | request->outputs[i].z;
    out->inputs = incoming ? state : 1;
    out->slots = out->inputs + 1;
    out->output_count = request->outputs ? request->count : state;
    compiler c = {.out = out, .count = out->inputs, .held = incoming, .error = error};
    qk_gate_order schedule;
    quark_status status =
        qk_gate_order_make(&schedule, request->list, request->stage, incoming, wanted)
            ? reserve(&c)
            : qk_no_memory(error);
    if (status == QUARK_OK) {
        for (size_t i = 0; i < c.count; i++)
            c.terms[i] = (term){qk_pauli_string_at(i, incoming), (uint32_t)i, false};
        drop(&c, incoming & ~schedule.held, incoming & ~schedule.held);
    }
    for (size_t i = 0; i < schedule.count && status == QUARK_OK; i++)
        status = apply(&c, &request->list->items[schedule.events[i].primitive], schedule.events[i]);
    if (status == QUARK_OK)
        status = hold(&c, wanted);
    if (status == QUARK_OK)
        status = find_outputs(&c, request);
    free(schedule.events);
    free(c.terms);
    free(c.index);
    return status;
}

void qk_transfer_free(qk_transfer *transfer)
{
    free(transfer->sweeps);
    free(transfer->pairs);
    free(transfer->outputs);
    *transfer = (qk_transfer){0};
}
