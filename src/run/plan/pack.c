#include "run/plan/pack.h"

#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "learn/model/model.h"
#include "run/plan/price.h"
#include "run/plan/probes.h"
#include "run/plan/stretches.h"

enum {
    BATCH_CELLS = 1 << 17,
    LOCAL_BATCH_CELLS = 1 << 15, /* less memory, where more jobs cost nothing */
    BATCH_OUTCOMES = 1 << 23,
    ENVELOPE_BYTES = 4096, /* of a request, around its circuits */
    MOST_CELLS = 1000000000
};

/* Slots that make one circuit, or circuits that make one job. */
typedef struct {
    size_t start, count;
    size_t shots, window; /* the earliest */
    qk_quote quote;
} span;

typedef struct {
    span *items;
    size_t count, capacity;
} span_list;

typedef struct {
    const qk_setup *setup;
    const qk_capabilities *can;
    bool survey;
    qk_job_sink sink;
    void *user;
    qk_totals *totals;
    size_t first_window, windows; /* the batch */
    qk_cell *cells;               /* of one state */
    qk_slot *slots;
    size_t slot_count, slot_capacity;
    span_list circuits, jobs;
    qk_circuit gates;
} packer;

/* By shots, depth, and a chain's length. Windows run forwards at one depth and backwards at the
 * next, so that a circuit that straddles the two still holds neighbouring windows. */
static int slot_order(const void *left, const void *right)
{
    const qk_slot *a = left;
    const qk_slot *b = right;
    if (a->cell.shots != b->cell.shots)
        return qk_order(a->cell.shots, b->cell.shots);
    if (a->cell.depth != b->cell.depth)
        return qk_order(a->cell.depth, b->cell.depth);
    if (a->bits != b->bits)
        return qk_order(b->bits, a->bits);
    if (a->window != b->window)
        return a->cell.depth % 2 || a->cell.kind == QK_CELL_DILATION
                   ? qk_order(a->window, b->window)
                   : qk_order(b->window, a->window);
    return a->reservoir != b->reservoir ? qk_order(a->reservoir, b->reservoir)
                                        : qk_order(a->index, b->index);
}

static int by_start(const void *left, const void *right)
{
    return qk_order(((const span *)left)->start, ((const span *)right)->start);
}

static int by_window(const void *left, const void *right)
{
    const int first = qk_order(((const span *)left)->window, ((const span *)right)->window);
    return first ? first : by_start(left, right);
}

static int by_shots(const void *left, const void *right)
{
    const int first = qk_order(((const span *)left)->shots, ((const span *)right)->shots);
    return first ? first : by_window(left, right);
}

static span *append(span_list *list, span item)
{
    span *items = qk_grow(list->items, &list->capacity, list->count + 1, sizeof *items);
    if (!items)
        return NULL;
    list->items = items;
    items[list->count] = item;
    return &items[list->count++];
}

static qk_slot *more_slots(packer *p, size_t count)
{
    qk_slot *slots = qk_grow(p->slots, &p->slot_capacity, p->slot_count + count, sizeof *slots);
    if (!slots)
        return NULL;
    p->slots = slots;
    p->slot_count += count;
    return slots + p->slot_count - count;
}

static quark_status add_window(packer *p, size_t window, quark_error *error)
{
    const qk_record *record = &p->setup->record;
    for (uint32_t reservoir = 0; reservoir < record->model->bank.count; reservoir++) {
        const size_t count =
            qk_planner_cells(p->cells, p->setup->planner, record->windows->ends[window], reservoir);
        qk_slot *slots = more_slots(p, count);
        if (!slots)
            return qk_no_memory(error);
        for (uint32_t i = 0; i < count; i++) {
            slots[i] = (qk_slot){window, reservoir, i, .cell = p->cells[i]};
            slots[i].bits = qk_slot_bits(&slots[i], record);
        }
    }
    return QUARK_OK;
}

/* Deals a circuit's cells to its tiles at random. A fixed rotation could fall in step with the
 * series; this way a tile's bias is noise that is independent from window to window. */
static void deal(qk_slot *slots, size_t count, qk_rng *rng)
{
    for (size_t i = count; i > 1; i--) {
        const size_t other = qk_rng_below(rng, i);
        const qk_slot moved = slots[other];
        slots[other] = slots[i - 1];
        slots[i - 1] = moved;
    }
}

static quark_status tile_circuits(packer *p, quark_error *error)
{
    const qk_record *record = &p->setup->record;
    qk_rng rng = qk_rng_stream(record->scheme.seed, "tiles", p->first_window);
    if (p->slot_count > 0)
        qsort(p->slots, p->slot_count, sizeof *p->slots, slot_order);
    for (size_t at = 0; at < p->slot_count;) {
        span circuit = {.start = at, .shots = p->slots[at].cell.shots, .window = SIZE_MAX};
        /* Depths ascend, so the slot that joins is the deepest. */
        for (size_t bits = 0; at < p->slot_count; at++, circuit.count++) {
            const qk_slot *slot = &p->slots[at];
            bits += slot->bits;
            if (slot->cell.shots != circuit.shots ||
                (bits > QK_MAX_CIRCUIT_QUBITS && circuit.count > 0) ||
                circuit.count >= qk_layout_tiles_at(p->setup->target.layout, slot->cell.depth))
                break;
            circuit.window = qk_min(circuit.window, slot->window);
        }
        deal(p->slots + circuit.start, circuit.count, &rng);
        if (!append(&p->circuits, circuit))
            return qk_no_memory(error);
    }
    return QUARK_OK;
}

static quark_status quote_circuit(packer *p, span *circuit, quark_error *error)
{
    const qk_target *target = &p->setup->target;
    if (qk_interrupted(p->setup->context))
        return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted; nothing was submitted");
    quark_status status = qk_compile_slots(&p->gates, NULL, &target->compiler,
                                           p->slots + circuit->start, circuit->count, error);
    if (status == QUARK_OK)
        status = target->backend->quote(&circuit->quote, target->state, &p->gates, circuit->shots,
                                        error);
    if (status != QUARK_OK)
        return status;
    const qk_circuit_size size = qk_circuit_measure(&p->gates);
    qk_totals *totals = p->totals;
    totals->at_minimum += circuit->quote.at_minimum;
    totals->depth = qk_max(totals->depth, size.depth);
    totals->most_two_qubit = qk_max(totals->most_two_qubit, size.two_qubit);
    totals->two_qubit += size.two_qubit;
    return QUARK_OK;
}

/* A job's circuits stand together, so one that joins it comes straight after them. */
static span joined(span job, const span *circuit)
{
    size_t alike = 0;
    for (size_t back = 1; back <= job.count && alike < 2 && circuit->quote.shared_bytes; back++)
        alike += (circuit - back)->quote.shape == circuit->quote.shape;
    job.count++;
    job.window = qk_min(job.window, circuit->window);
    job.quote.bytes += circuit->quote.bytes + (alike ? 0 : circuit->quote.shared_bytes);
    job.quote.gates += circuit->quote.gates + (alike ? 0 : circuit->quote.shared_gates) +
                       (alike == 1 ? circuit->quote.parameters : 0);
    job.quote.price += circuit->quote.price;
    return job;
}

/* The name of a limit that the job breaks, or NULL. */
static const char *broken_limit(const qk_capabilities *can, const span *job)
{
    const struct {
        size_t used, most;
        const char *name;
    } limits[] = {{job->count, can->most_circuits, "circuits"},
                  {job->shots, can->most_shots, "shots"},
                  {qk_product(job->count, job->shots), can->most_executions, "shots"},
                  {job->quote.bytes + ENVELOPE_BYTES, can->most_bytes, "bytes"},
                  {job->quote.gates, can->most_gates, "gates"}};
    for (size_t i = 0; i < QK_COUNT(limits); i++)
        if (limits[i].most && limits[i].used > limits[i].most)
            return limits[i].name;
    const double with_margin =
        qk_price_with_margin(can->capped, qk_price_of_job(can, job->quote.price));
    return can->most_price > 0 && with_margin > can->most_price ? can->unit : NULL;
}

static quark_status join_job(packer *p, size_t index, quark_error *error)
{
    const span *circuit = &p->circuits.items[index];
    span *last = p->jobs.count ? &p->jobs.items[p->jobs.count - 1] : NULL;
    if (last && last->shots == circuit->shots) {
        const span larger = joined(*last, circuit);
        if (!broken_limit(p->can, &larger)) {
            *last = larger;
            return QUARK_OK;
        }
    }
    const span alone =
        joined((span){.start = index, .shots = circuit->shots, .window = circuit->window}, circuit);
    const char *limit = broken_limit(p->can, &alone);
    if (limit)
        return qk_bad_input(error,
                            "one circuit (%zu tiles, %zu shots) takes more %s than %s allows in a "
                            "job; lower --shots or --tiles, or use a shorter window",
                            circuit->count, circuit->shots, limit, p->setup->record.backend);
    return append(&p->jobs, alone) ? QUARK_OK : qk_no_memory(error);
}

static quark_status emit_job(packer *p, const span *job, quark_error *error)
{
    qk_totals *totals = p->totals;
    qk_work work = {.shots = job->shots};

    /* Back in order of depth, so that circuits of one shape stand together for a sweep. */
    span *circuits = p->circuits.items + job->start;
    qsort(circuits, job->count, sizeof *circuits, by_start);
    for (size_t i = 0; i < job->count; i++) {
        totals->tiles = qk_max(totals->tiles, circuits[i].count);
        for (size_t t = 0; t < circuits[i].count; t++)
            totals->chain = qk_max(totals->chain, p->slots[circuits[i].start + t].chain + 1u);
        qk_work_add(&work, p->slots + circuits[i].start, circuits[i].count);
    }
    const qk_packed_job packed = {++totals->jobs, p->first_window, p->windows,
                                  qk_price_of_work(p->can, &work, job->quote.price), &work};
    totals->circuits += job->count;
    totals->bytes += job->quote.bytes;
    totals->executions += job->count * job->shots;
    totals->price += packed.estimate;
    totals->budget += qk_price_with_margin(p->can->capped, packed.estimate);
    quark_status status = work.failed ? qk_no_memory(error) : QUARK_OK;
    if (status == QUARK_OK && p->sink)
        status = p->sink(&packed, p->user, error);
    qk_work_free(&work);
    return status;
}

static quark_status cut_in_order(packer *p, int (*compare)(const void *, const void *),
                                 quark_error *error)
{
    quark_status status = QUARK_OK;
    qsort(p->circuits.items, p->circuits.count, sizeof *p->circuits.items, compare);
    p->jobs.count = 0;
    for (size_t i = 0; i < p->circuits.count && status == QUARK_OK; i++)
        status = join_job(p, i, error);
    return status;
}

/* Jobs are cut in order of window, so that one that is lost spoils few windows. But each then
 * repeats the text of every shape, so order of depth is taken if it saves a job. */
static quark_status cut_jobs(packer *p, quark_error *error)
{
    quark_status status = cut_in_order(p, by_shots, error);
    const size_t by_windows = p->jobs.count;
    if (status != QUARK_OK || !p->circuits.items->quote.shared_bytes)
        return status;
    status = cut_in_order(p, by_start, error);
    return status == QUARK_OK && p->jobs.count >= by_windows ? cut_in_order(p, by_shots, error)
                                                             : status;
}

static quark_status pack_circuits(packer *p, quark_error *error)
{
    quark_status status = QUARK_OK;
    span *circuits = p->circuits.items;
    const size_t count = p->circuits.count;
    const double all = (double)p->setup->windows.count;
    size_t shot_counts = 0;
    if (count == 0)
        return QUARK_OK;
    qsort(circuits, count, sizeof *circuits, by_shots);
    for (size_t i = 0; i < count && status == QUARK_OK; i++) {
        const bool new_shots = i == 0 || circuits[i].shots != circuits[i - 1].shots;
        shot_counts += new_shots;
        /* A local back end is free, and a sample shows whether it can run the circuits at all. */
        if (p->survey || !p->can->local || new_shots) {
            const double done = (double)p->first_window + (double)(p->windows * i) / (double)count;
            qk_progress(p->setup->context, "planning", done / all);
            status = quote_circuit(p, &circuits[i], error);
        }
    }
    if (status == QUARK_OK)
        status = cut_jobs(p, error);
    p->totals->shot_counts = qk_max(p->totals->shot_counts, shot_counts);
    if (status == QUARK_OK)
        qsort(p->jobs.items, p->jobs.count, sizeof *p->jobs.items, by_window);
    for (size_t i = 0; i < p->jobs.count && status == QUARK_OK; i++)
        status = emit_job(p, &p->jobs.items[i], error);
    p->slot_count = p->circuits.count = p->jobs.count = 0;
    return status;
}

/* On every tile that the run uses. Probes go with the first calibration, which is stratum 0. */
static quark_status pack_calibration(packer *p, size_t stratum, quark_error *error)
{
    const qk_record *record = &p->setup->record;
    qk_totals *totals = p->totals;
    const size_t tiles = qk_max(totals->tiles, 1);
    const size_t shots = qk_probe_shots(record, p->can->most_shots);
    const size_t probes = p->setup->options.probes && stratum == 0 ? qk_probe_circuits(record) : 0;
    p->first_window = record->windows->count;
    p->windows = 0;
    for (size_t circuit = 0; circuit < QK_CALIBRATION_CIRCUITS + probes; circuit++) {
        const span both = {.start = p->slot_count, .count = tiles, .shots = shots};
        qk_slot *slots = more_slots(p, tiles);
        if (!slots || !append(&p->circuits, both))
            return qk_no_memory(error);
        for (size_t tile = 0; tile < tiles; tile++) {
            slots[tile] = qk_probe_slot(record, circuit, tile, shots);
            if (circuit < QK_CALIBRATION_CIRCUITS)
                slots[tile].cell.stratum = stratum;
        }
    }
    const double before = totals->price;
    const quark_status status = pack_circuits(p, error);
    totals->calibration_circuits += QK_CALIBRATION_CIRCUITS;
    totals->probe_circuits += probes;
    totals->calibration_price += totals->price - before;
    return status;
}

/* Judges by the first window how many fit a batch, and evens the batches out. */
static quark_status size_batches(size_t *out, packer *p, quark_error *error)
{
    const qk_record *record = &p->setup->record;
    const size_t count = record->windows->count;
    const quark_status status = add_window(p, 0, error);
    const size_t cells = qk_max(p->slot_count, 1);
    size_t outcomes = 1;
    const qk_bank *bank = &record->model->bank;
    for (size_t i = 0; i < p->slot_count; i++)
        outcomes += bank->step->measures
                        ? p->slots[i].cell.shots * bank->step->bits / 64 /* words of its chain's */
                        : qk_min(p->slots[i].cell.shots, (size_t)1 << qk_min(bank->qubits, 30));
    p->slot_count = 0;
    const size_t most = p->can->local ? LOCAL_BATCH_CELLS : BATCH_CELLS;
    const size_t fit = qk_max(qk_min(most / cells, BATCH_OUTCOMES / outcomes), 1);
    const size_t batches = (count + fit - 1) / fit;
    *out = (count + batches - 1) / batches;
    if (status == QUARK_OK && qk_product(cells, count) > MOST_CELLS)
        return qk_over_limit(error,
                             "%zu windows of %zu circuits each pass the limit of %d circuits in a "
                             "run; use --last, --stride or --circuits",
                             count, cells, MOST_CELLS);
    return status;
}

static quark_status pack_batch(packer *p, size_t first, size_t count, quark_error *error)
{
    quark_status status = QUARK_OK;
    p->first_window = first;
    p->windows = count;
    for (size_t window = first; window < first + count && status == QUARK_OK; window++)
        status = add_window(p, window, error);
    if (status == QUARK_OK && p->setup->record.model->bank.step->measures)
        status = qk_slots_join(p->slots, &p->slot_count, p->setup, error);
    if (status == QUARK_OK)
        status = tile_circuits(p, error);
    return status == QUARK_OK ? pack_circuits(p, error) : status;
}

quark_status qk_pack(qk_totals *out, const qk_setup *setup, bool survey, qk_job_sink sink,
                     void *user, quark_error *error)
{
    *out = (qk_totals){0};
    packer p = {setup, setup->target.can, survey, sink, user, .totals = out};
    const size_t count = setup->windows.count;
    const size_t most = qk_planner_most_cells(setup->planner);
    const double cells = (double)most * (double)setup->record.model->bank.count;
    size_t batch = 1;
    quark_status status =
        qk_memory_check(cells * (double)(3 * sizeof(qk_slot) + sizeof(span)),
                        "the circuits of one window", "lower --circuits or --shots", error);
    if (status == QUARK_OK) {
        p.cells = qk_alloc(most, sizeof *p.cells);
        status = p.cells ? size_batches(&batch, &p, error) : qk_no_memory(error);
    }
    for (size_t first = 0; first < count && status == QUARK_OK; first += batch)
        status = pack_batch(&p, first, qk_min(batch, count - first), error);
    if (status == QUARK_OK && setup->options.calibrate)
        status = pack_calibration(&p, 0, error);
    if (status == QUARK_OK && setup->options.calibrate && p.can->delay < p.can->default_delay)
        status = pack_calibration(&p, 1, error);
    if (status == QUARK_OK)
        qk_progress(setup->context, "planning", 1);
    free(p.cells);
    free(p.slots);
    free(p.circuits.items);
    free(p.jobs.items);
    qk_circuit_free(&p.gates);
    return status;
}
