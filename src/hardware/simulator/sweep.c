/* Greedy: end next the wire whose remaining past adds fewest wires, and run whatever adds none. The
 * first try simply ends the wires in the circuit's order, and later ones break ties at random. */
#include "hardware/simulator/sweep.h"
#include "base/memory.h"
#include "base/random.h"
#include <math.h>
#include <string.h>

enum { MOST_TRIES = 64, MOST_HELD = 48 /* a try that passes it goes on in the circuit's order */ };

typedef struct {
    int opens, closes; /* wires */
    bool done;
    uint32_t seen; /* by which search */
} block_state;

typedef struct {
    const qk_subcircuit *part;
    block_state *states;
    uint32_t *last;         /* of each wire */
    uint32_t *next;         /* of each wire that is held */
    uint32_t *held, *ready; /* wires; and blocks that add none */
    uint32_t *stack;
    uint32_t held_count, done, searches, oldest;
    double steps; /* of all searches */
    qk_block_order sweep;
    qk_rng *rng; /* NULL: the earliest block wins a tie */
} search;

static uint32_t waits_for(const search *s, uint32_t index)
{
    const qk_block *block = &s->part->blocks[index];
    for (size_t i = 0; i < block->width; i++)
        if (block->before[i] != QK_NONE && !s->states[block->before[i]].done)
            return block->before[i];
    return QK_NONE;
}

static void release(search *s, uint32_t wire)
{
    uint32_t at = s->held_count - 1;
    while (s->held[at] != wire)
        at--;
    s->held[at] = s->held[--s->held_count];
}

static void run_block(search *s, uint32_t first)
{
    size_t waiting = 1;
    s->ready[0] = first;
    while (waiting > 0) {
        const uint32_t index = s->ready[--waiting];
        const qk_block *block = &s->part->blocks[index];
        if (s->states[index].done)
            continue;
        s->states[index].done = true;
        s->sweep.blocks[s->done++] = index;
        for (size_t i = 0; i < block->width; i++)
            if (block->before[i] == QK_NONE)
                s->held[s->held_count++] = block->wires[i];
        s->sweep.slots = qk_max(s->sweep.slots, s->held_count);
        s->sweep.work += (double)(UINT64_C(1) << qk_min(s->held_count, 62));
        for (size_t i = 0; i < block->width; i++) {
            const uint32_t after = s->next[block->wires[i]] = block->after[i];
            if (after == QK_NONE)
                release(s, block->wires[i]);
            else if (s->states[after].opens == 0 && waits_for(s, after) == QK_NONE)
                s->ready[waiting++] = after;
        }
    }
}

static void run_past(search *s, uint32_t target)
{
    size_t depth = 1;
    s->stack[0] = target;
    while (depth > 0) {
        const uint32_t before = waits_for(s, s->stack[depth - 1]);
        if (before == QK_NONE)
            run_block(s, s->stack[--depth]);
        else
            s->stack[depth++] = before;
    }
}

/* The wires that a block's remaining past opens, less nearly those that it closes. */
static double growth(search *s, uint32_t target, double best)
{
    size_t depth = 1;
    int opens = 0, closes = 0;
    s->stack[0] = target;
    s->states[target].seen = ++s->searches;
    for (; depth > 0; s->steps++) {
        const uint32_t index = s->stack[--depth];
        const qk_block *block = &s->part->blocks[index];
        opens += s->states[index].opens;
        closes += s->states[index].closes;
        if (opens > best + 4)
            return INFINITY;
        for (size_t i = 0; i < block->width; i++) {
            block_state *before = block->before[i] == QK_NONE ? NULL : &s->states[block->before[i]];
            if (before && !before->done && before->seen != s->searches) {
                before->seen = s->searches;
                s->stack[depth++] = block->before[i];
            }
        }
    }
    return opens - 0.9 * closes;
}

/* Among the ends of the wires that are held and of those that they meet next. */
static uint32_t choose_end(search *s)
{
    uint32_t chosen = s->oldest;
    double best = growth(s, chosen, MOST_HELD);
    for (uint32_t h = 0; h < s->held_count; h++) {
        const qk_block *next = &s->part->blocks[s->next[s->held[h]]];
        for (size_t i = 0; i < next->width; i++) {
            const uint32_t end = s->last[next->wires[i]];
            const double score = growth(s, end, fmin(best, MOST_HELD)) -
                                 (s->rng ? 0.05 * qk_rng_uniform(s->rng) : 0);
            if (score < best || (score == best && end < chosen)) {
                best = score;
                chosen = end;
            }
        }
    }
    return chosen;
}

/* Gives up once its work passes `bound`. */
static bool try_order(search *s, bool greedy, double bound)
{
    const qk_subcircuit *part = s->part;
    for (uint32_t index = 0; index < part->count; index++)
        s->states[index].done = false;
    s->held_count = s->done = s->oldest = 0;
    s->sweep = (qk_block_order){.blocks = s->sweep.blocks};
    if (s->rng)
        run_past(s, s->last[qk_rng_below(s->rng, part->wires)]);
    while (s->done < part->count && s->sweep.work < bound) {
        while (s->states[s->oldest].done || s->states[s->oldest].closes == 0)
            s->oldest++;
        run_past(s, greedy && s->sweep.slots <= MOST_HELD ? choose_end(s) : s->oldest);
    }
    s->steps += 4.0 * s->done;
    return s->sweep.work < bound;
}

quark_status qk_sweep_find(qk_block_order *out, const qk_subcircuit *part, size_t shots,
                           size_t wanted, quark_error *error)
{
    const size_t blocks = part->count, wires = part->wires;
    uint32_t *room = qk_alloc(3 * wires + 4 * blocks + 1, sizeof *room);
    search s = {.part = part, .states = qk_alloc(blocks, sizeof *s.states)};
    *out = (qk_block_order){qk_alloc(blocks, sizeof *out->blocks), SIZE_MAX, INFINITY};
    const quark_status status = room && s.states && out->blocks ? QUARK_OK : qk_no_memory(error);
    if (status != QUARK_OK)
        goto cleanup;
    s.last = room;
    s.next = s.last + wires;
    s.held = s.next + wires;
    s.stack = s.held + wires;
    s.sweep.blocks = s.stack + blocks;
    s.ready = s.sweep.blocks + blocks;
    for (uint32_t index = 0; index < blocks; index++)
        for (size_t i = 0; i < part->blocks[index].width; i++) {
            s.states[index].opens += part->blocks[index].before[i] == QK_NONE;
            s.states[index].closes += part->blocks[index].after[i] == QK_NONE;
            s.last[part->blocks[index].wires[i]] = index;
        }
    /* A step of the search takes about as long as 20 amplitudes of a shot. It may take a fifth. */
    qk_rng rng = qk_rng_stream(0, "sweep", 0);
    for (size_t tries = 0; tries < MOST_TRIES; tries++) {
        if (out->slots <= wanted && 100 * s.steps >= out->work * (double)shots)
            break;
        s.rng = tries > 1 ? &rng : NULL;
        if (!try_order(&s, tries > 0, out->work))
            continue;
        memcpy(out->blocks, s.sweep.blocks, blocks * sizeof *out->blocks);
        out->slots = s.sweep.slots;
        out->work = s.sweep.work;
    }
cleanup:
    free(s.states);
    free(room);
    return status;
}
