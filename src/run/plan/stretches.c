#include "run/plan/stretches.h"

#include <math.h>

#include "base/memory.h"
#include "learn/model/model.h"
#include "run/plan/chain.h"

/* Windows that could all be chained. */
typedef struct {
    size_t first, windows;
} stretch;

typedef struct {
    const qk_record *record;
    size_t first, count; /* the windows */
    size_t *next;        /* qk_chain_next of each */
    stretch *stretches;
    size_t stretch_count;
    double fixed, per_step; /* the price of a circuit */
} cutter;

static bool find_stretches(cutter *c)
{
    bool *taken = qk_alloc(c->count, sizeof *taken);
    for (size_t i = 0; i < c->count; i++)
        c->next[i] = qk_chain_next(c->record, c->first + i) - c->first;
    for (size_t i = 0; taken && i < c->count; i++) {
        stretch found = {i, 0};
        for (size_t at = i; at < c->count && !taken[at]; at = c->next[at], found.windows++)
            taken[at] = true;
        if (found.windows > 0)
            c->stretches[c->stretch_count++] = found;
    }
    const bool sound = taken != NULL;
    free(taken);
    return sound;
}

typedef struct {
    size_t chains, steps; /* of one reservoir; of the longest chain */
} cut;

/* Chains of at most `most` windows, within a circuit's bits. Each stretch is cut evenly. Unless
 * `links` is NULL, it receives the windows of the chain that starts at each window. */
static cut cut_at(const cutter *c, size_t most, uint32_t *links)
{
    const qk_bank *bank = &c->record->model->bank;
    const size_t washout = qk_bank_steps(bank), room = QK_MAX_CIRCUIT_QUBITS / bank->step->bits;
    cut result = {0};
    for (const stretch *s = c->stretches; s < c->stretches + c->stretch_count; s++)
        for (size_t at = s->first, left = s->windows; left > 0; result.chains++) {
            const size_t pieces = (left + most - 1) / most, wanted = (left + pieces - 1) / pieces;
            const size_t start = at;
            size_t length = 0;
            for (; length < wanted; length++, at = c->next[at]) {
                const size_t steps =
                    washout + qk_chain_steps(c->record, c->first + start, c->first + at);
                if (steps > room && length > 0)
                    break;
                result.steps = qk_max(result.steps, steps);
            }
            left -= length;
            if (links)
                links[start] = (uint32_t)length;
        }
    return result;
}

/* As the back end quotes it. Where that is nothing, a shot's time stands in, or else its gates. */
static quark_status price_of(double *out, const qk_setup *setup, qk_slot slot, size_t steps,
                             quark_error *error)
{
    const qk_target *target = &setup->target;
    const qk_device *device = target->layout->device;
    qk_circuit circuit = {0};
    qk_quote quote = {0};
    slot.cell.depth = steps;
    slot.bits = qk_slot_bits(&slot, &setup->record);
    quark_status status = qk_compile_slots(&circuit, NULL, &target->compiler, &slot, 1, error);
    if (status == QUARK_OK)
        status = target->backend->quote(&quote, target->state, &circuit, slot.cell.shots, error);
    if (status == QUARK_OK)
        *out = quote.price > 0 ? quote.price
               : device        ? qk_device_shot_time(device, &circuit)
                               : (double)circuit.count;
    qk_circuit_free(&circuit);
    return status;
}

static quark_status find_prices(cutter *c, const qk_setup *setup, const qk_slot *slot,
                                quark_error *error)
{
    const size_t steps = slot->cell.depth;
    double one = 0, whole = 0;
    quark_status status = price_of(&one, setup, *slot, 1, error);
    if (status == QUARK_OK)
        status = price_of(&whole, setup, *slot, steps, error);
    c->per_step = steps > 1 ? fmax(whole - one, 1e-6 * one) / (double)(steps - 1) : one;
    c->fixed = fmax(one - c->per_step, 0);
    return status;
}

/* Longer chains spend less on washout and on the wait between shots, but leave tiles empty. */
static size_t cheapest_length(const cutter *c, const qk_setup *setup)
{
    const qk_bank *bank = &c->record->model->bank;
    const size_t room = QK_MAX_CIRCUIT_QUBITS / bank->step->bits;
    const double most_price = setup->target.can->most_price;
    size_t longest = 1, best = 1;
    double least = INFINITY;
    for (size_t i = 0; i < c->stretch_count; i++)
        longest = qk_max(longest, c->stretches[i].windows);
    for (size_t most = 1; most <= longest && most <= room;
         most = most < longest ? qk_min(most + 1 + most / 100, longest) : most + 1) {
        const cut found = cut_at(c, most, NULL);
        const size_t tiles = qk_max(qk_min(c->record->tiles, room / qk_max(found.steps, 1)), 1);
        const size_t circuits = (found.chains * bank->count + tiles - 1) / tiles;
        const double each = c->fixed + c->per_step * (double)found.steps;
        /* Half of a job's limit leaves room for the margin of its cap. */
        if (most_price > 0 && each > most_price / 2)
            break;
        if (each * (double)circuits < least) {
            least = each * (double)circuits;
            best = most;
        }
    }
    return best;
}

quark_status qk_slots_join(qk_slot *slots, size_t *count, const qk_setup *setup, quark_error *error)
{
    const qk_record *record = &setup->record;
    if (slots->bits > QK_MAX_CIRCUIT_QUBITS)
        return qk_over_limit(error,
                             "a window measures %u bits, and a circuit may have %d; fit with a "
                             "shorter --window, or a step that measures fewer",
                             slots->bits, QK_MAX_CIRCUIT_QUBITS);
    const size_t windows = slots[*count - 1].window + 1 - slots->window;
    uint32_t *links = qk_alloc(windows, sizeof *links);
    cutter c = {record, slots->window, windows, qk_alloc(windows, sizeof *c.next),
                .stretches = qk_alloc(windows, sizeof *c.stretches)};
    quark_status status = links && c.next && c.stretches && find_stretches(&c)
                              ? find_prices(&c, setup, slots, error)
                              : qk_no_memory(error);
    if (status == QUARK_OK) {
        const size_t given = qk_min(setup->options.chain, windows);
        size_t kept = 0;
        cut_at(&c, given ? given : cheapest_length(&c, setup), links);
        for (size_t i = 0; i < *count; i++) {
            const uint32_t length = links[slots[i].window - c.first];
            if (length == 0)
                continue;
            slots[kept] = slots[i];
            slots[kept].chain = length - 1;
            slots[kept].bits = qk_slot_bits(&slots[kept], record);
            kept++;
        }
        *count = kept;
    }
    free(c.stretches);
    free(c.next);
    free(links);
    return status;
}
