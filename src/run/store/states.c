
#include <string.h>

#include "base/memory.h"
#include "base/sort.h"
#include "learn/model/model.h"
#include "run/plan/chain.h"
#include "run/store/results.h"
#include "run/store/states.h"

static quark_status mark_missing(bool *finished, quark_run *run, const qk_entry *entry,
                                 quark_error *error)
{
    qk_results results;
    const quark_status status = qk_results_load(&results, run, entry, error);
    for (size_t i = 0; status == QUARK_OK && i < results.work.slot_count; i++)
        for (size_t k = 0, window = results.work.slots[i].window;
             !results.histograms[i] && k <= results.work.slots[i].chain;
             k++, window = qk_chain_next(&run->record, window))
            finished[window] = false;
    qk_results_free(&results);
    return status;
}

/* Brings run->finished up to date. */
static quark_status find_finished(quark_run *run, quark_error *error)
{
    free(run->finished);
    run->finished = NULL;
    bool *finished = qk_alloc(run->windows.count, sizeof *finished);
    quark_status status = finished ? qk_run_reload(run, error) : qk_no_memory(error);
    for (size_t i = 0; status == QUARK_OK && i < run->windows.count; i++)
        finished[i] = true;
    for (size_t i = 0; status == QUARK_OK && i < run->ledger.count; i++) {
        const qk_entry *entry = &run->ledger.entries[i];
        if (entry->windows > 0 && qk_entry_owes(entry))
            status = mark_missing(finished, run, entry, error);
    }
    if (status == QUARK_OK)
        run->finished = finished;
    else
        free(finished);
    return status;
}

quark_status qk_run_finished(bool *finished, quark_run *run, quark_error *error)
{
    const quark_status status = find_finished(run, error);
    if (status == QUARK_OK)
        memcpy(finished, run->finished, run->windows.count * sizeof *finished);
    return status;
}

/* Where a cell's counts are. */
typedef struct {
    const qk_results *job;
    const qk_slot *slot;
    size_t tile, window;
    size_t links; /* of its chain, before it */
    qk_counts
        *chain; /* all the slot's bits, held while its windows are read; NULL if it has no others */
} place;

/* The results of all the jobs of one batch. */
typedef struct {
    qk_results *jobs;
    size_t job_count;
    place *places; /* by window, reservoir and index */
    size_t count, capacity;
    const qk_record *record;
} batch;

static int place_order(const void *left, const void *right)
{
    const place *first = left, *second = right;
    const qk_slot *a = first->slot, *b = second->slot;
    if (first->window != second->window)
        return first->window < second->window ? -1 : 1;
    if (a->reservoir != b->reservoir)
        return a->reservoir < b->reservoir ? -1 : 1;
    return qk_order(a->index, b->index);
}

static bool add_places(batch *b, place at)
{
    place *places = qk_grow(b->places, &b->capacity, b->count + at.slot->chain + 1, sizeof *places);
    b->places = places ? places : b->places;
    const bool chained =
        b->record->model->bank.step->measures && at.slot->cell.kind != QK_CELL_CALIBRATION;
    if (!places || (chained && !(at.chain = qk_alloc(1, sizeof *at.chain))))
        return false;
    for (; at.links <= at.slot->chain; at.links++, at.window = qk_chain_next(b->record, at.window))
        places[b->count++] = at;
    return true;
}

static bool list_places(batch *b, const qk_results *job)
{
    const qk_work *work = &job->work;
    for (size_t circuit = 0; circuit < work->circuits; circuit++) {
        const size_t start = qk_work_start(work, circuit);
        for (size_t i = start; i < work->ends[circuit] && job->histograms[i]; i++)
            if (!add_places(
                    b, (place){job, &work->slots[i], i - start, .window = work->slots[i].window}))
                return false;
    }
    return true;
}

/* The calibration is the batch that starts past the last window. Free it even after a failure. */
static quark_status load_batch(batch *b, quark_run *run, size_t first_window, quark_error *error)
{
    const qk_ledger *ledger = &run->ledger;
    *b = (batch){.jobs = qk_alloc(ledger->count, sizeof *b->jobs), .record = &run->record};
    quark_status status = b->jobs ? QUARK_OK : qk_no_memory(error);
    for (size_t i = 0; i < ledger->count && status == QUARK_OK; i++) {
        const qk_entry *entry = &ledger->entries[i];
        if (entry->first_window != first_window || entry->collected == 0)
            continue;
        qk_results *job = &b->jobs[b->job_count++];
        status = qk_results_load(job, run, entry, error);
        if (status == QUARK_OK && !list_places(b, job))
            status = qk_no_memory(error);
    }
    if (status == QUARK_OK && b->count > 0)
        qsort(b->places, b->count, sizeof *b->places, place_order);
    return status;
}

static void free_batch(batch *b)
{
    for (size_t i = 0; i < b->count; i++)
        if (b->places[i].chain && b->places[i].links == 0) {
            qk_counts_free(b->places[i].chain);
            free(b->places[i].chain);
        }
    for (size_t i = 0; i < b->job_count; i++)
        qk_results_free(&b->jobs[i]);
    free(b->jobs);
    free(b->places);
}

/* Reuses the memory of out->counts, and returns false if more could not be had. */
static bool read_cell(qk_cell_result *out, const place *at, const qk_record *record)
{
    const size_t slot = (size_t)(at->slot - at->job->work.slots);
    out->cell = at->slot->cell;
    out->tile = at->tile;
    out->read_from = at->job->read_from + at->slot->first_bit;
    out->chain_start = at->slot->window;
    if (!at->chain) {
        qk_results_counts(&out->counts, at->job, slot);
        return !out->counts.failed;
    }
    const size_t first = qk_chain_first_bit(record, at->slot->window, at->window);
    if (at->chain->count == 0)
        qk_results_counts(at->chain, at->job, slot);
    out->read_from += first;
    qk_counts_reset(&out->counts, record->model->bank.step->bits);
    qk_counts_marginal(&out->counts, at->chain, first);
    const bool failed = out->counts.failed || at->chain->failed;
    if (at->links == at->slot->chain)
        qk_counts_free(at->chain);
    return !failed;
}

typedef struct {
    quark_run *run;
    qk_state_reader read;
    void *user;
    qk_cell_result *cells;
    size_t capacity;
} visitor;

static quark_status visit_state(visitor *v, qk_state_result *state, const place *places,
                                quark_error *error)
{
    const size_t had = v->capacity;
    qk_cell_result *cells = qk_grow(v->cells, &v->capacity, state->count, sizeof *cells);
    if (!cells)
        return qk_no_memory(error);
    memset(cells + had, 0, (v->capacity - had) * sizeof *cells);
    state->cells = v->cells = cells;
    for (size_t i = 0; i < state->count; i++) {
        if (places[i].slot->index != i)
            return qk_damaged(&v->run->database, "a circuit is missing or doubled", error);
        if (!read_cell(&cells[i], &places[i], &v->run->record))
            return qk_no_memory(error);
    }
    return v->read(state, v->user, error);
}

/* A state whose every feature is known has no cells, and is visited all the same. */
static quark_status visit_batch(visitor *v, size_t first, size_t end, quark_error *error)
{
    const size_t reservoirs = v->run->model->bank.count;
    batch b;
    quark_status status = load_batch(&b, v->run, first, error);
    size_t at = 0;
    for (size_t i = first * reservoirs; i < end * reservoirs && status == QUARK_OK; i++) {
        qk_state_result state = {.window = i / reservoirs, .reservoir = i % reservoirs};
        const place *places = at < b.count ? &b.places[at] : NULL;
        for (; at < b.count && b.places[at].window == state.window &&
               b.places[at].slot->reservoir == state.reservoir;
             at++)
            state.count++;
        if (v->run->finished[state.window])
            status = visit_state(v, &state, places, error);
    }
    if (status == QUARK_OK && at < b.count)
        status = qk_damaged(&v->run->database, "its batches overlap", error);
    free_batch(&b);
    return status;
}

quark_status qk_run_read(quark_run *run, qk_state_reader read, void *user, quark_error *error)
{
    visitor v = {run, read, user, NULL, 0};
    quark_status status = run->finished ? QUARK_OK : find_finished(run, error);
    for (size_t first = 0, end; first < run->windows.count && status == QUARK_OK; first = end) {
        end = run->windows.count;
        for (size_t i = 0; i < run->ledger.count; i++)
            if (run->ledger.entries[i].first_window > first)
                end = qk_min(end, run->ledger.entries[i].first_window);
        status = visit_batch(&v, first, end, error);
    }
    for (size_t i = 0; i < v.capacity; i++)
        qk_counts_free(&v.cells[i].counts);
    free(v.cells);
    return status;
}

typedef struct {
    const qk_record *record;
    double shots, states;
} shot_total;

static quark_status count_shots(const qk_state_result *state, void *user, quark_error *error)
{
    (void)error;
    shot_total *total = user;
    size_t taken = 0, planned = 0;
    for (size_t i = 0; i < state->count; i++) {
        taken += qk_counts_shots(&state->cells[i].counts);
        planned += state->cells[i].cell.shots;
    }
    total->shots += qk_record_state_shots(total->record, taken, planned);
    total->states++;
    return QUARK_OK;
}

quark_status qk_run_shots_taken(double *out, quark_run *run, quark_error *error)
{
    shot_total total = {.record = &run->record};
    const quark_status status = qk_run_read(run, count_shots, &total, error);
    *out = total.states > 0 ? total.shots / total.states : (double)run->record.scheme.shots;
    return status;
}

static void tally_cell(qk_readout_tally *out, const qk_cell_result *result)
{
    const qk_counts *counts = &result->counts;
    for (size_t j = 0; j < counts->bits; j++) {
        const unsigned prepared = qk_prepared_bit(&result->cell.setting, j);
        qk_readout_tally *tally = &out[result->read_from[j]];
        for (size_t i = 0; i < counts->count; i++) {
            tally->shots[prepared] += counts->times[i];
            if (qk_outcome_bit(qk_counts_outcome(counts, i), j) != prepared)
                tally->flips[prepared] += counts->times[i];
        }
    }
}

static quark_status tally_all(qk_readout_tally *out, quark_run *run, bool default_delay,
                              quark_error *error)
{
    const size_t qubits = run->model->bank.qubits;
    memset(out, 0, (run->device ? run->device->qubit_count : qubits) * sizeof *out);
    batch b;
    qk_cell_result result = {0};
    quark_status status = load_batch(&b, run, run->windows.count, error);
    for (size_t i = 0; i < b.count && status == QUARK_OK; i++) {
        if (b.places[i].slot->cell.kind != QK_CELL_CALIBRATION ||
            qk_slot_has_default_delay(b.places[i].slot) != default_delay)
            continue;
        if (read_cell(&result, &b.places[i], &run->record))
            tally_cell(out, &result);
        else
            status = qk_no_memory(error);
    }
    qk_counts_free(&result.counts);
    free_batch(&b);
    return status;
}

quark_status qk_run_calibration(qk_readout_tally *out, quark_run *run, quark_error *error)
{
    return tally_all(out, run, false, error);
}

quark_status qk_run_default_calibration(qk_readout_tally *out, quark_run *run, quark_error *error)
{
    return tally_all(out, run, true, error);
}
