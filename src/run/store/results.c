#include "run/store/results.h"

#include <string.h>
#include <zlib.h>

#include "base/bytes.h"
#include "base/memory.h"
#include "learn/model/model.h"

/* An outcome of one tile in the high half and its times in the low, so that a sort groups them. */
typedef uint64_t tally;

typedef struct {
    qk_database *database;
    const qk_job *job;
    const qk_work *work;
    size_t qubits;
    qk_buffer *out;
    bool *seen; /* for each circuit */
    size_t collected;
} receiver;

static quark_status store_reply(const char *label, const char *body, size_t length, void *user,
                                quark_error *error)
{
    const receiver *r = user;
    qk_buffer packed = {0};
    quark_status status = qk_deflate(&packed, body, length, error);
    /* A reply that is fetched twice is kept once, but a broken one never displaces a sound one. */
    if (status == QUARK_OK)
        status = qk_sql(r->database, error,
                        "INSERT OR IGNORE INTO replies (job, label, crc, content) VALUES (?,?,?,?)",
                        "zszb", r->job->number, label,
                        (size_t)crc32_z(0, (const Bytef *)body, length), &packed);
    qk_buffer_free(&packed);
    return status;
}

static int ascending(const void *left, const void *right)
{
    const tally a = *(const tally *)left;
    const tally b = *(const tally *)right;
    return (a > b) - (a < b);
}

/* Fills `tallies` with one tile's outcomes in ascending order, and returns how many. An outcome may
 * repeat, or have no shots. Where there is room for every outcome, counting spares a sort. */
static size_t sort_outcomes(tally *tallies, const qk_counts *counts, size_t tile, size_t qubits)
{
    const size_t outcomes = (size_t)1 << qubits;
    if (outcomes <= counts->count) {
        for (size_t outcome = 0; outcome < outcomes; outcome++)
            tallies[outcome] = (tally)outcome << 32;
        for (size_t i = 0; i < counts->count; i++)
            tallies[qk_counts_slice(counts, i, tile * qubits, qubits)] += counts->times[i];
        return outcomes;
    }
    for (size_t i = 0; i < counts->count; i++)
        tallies[i] =
            (tally)qk_counts_slice(counts, i, tile * qubits, qubits) << 32 | counts->times[i];
    qsort(tallies, counts->count, sizeof *tallies, ascending);
    return counts->count;
}

static void put_histogram(qk_buffer *out, tally *tallies, const qk_counts *counts, size_t tile,
                          size_t qubits)
{
    const size_t count = sort_outcomes(tallies, counts, tile, qubits);
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        if (distinct > 0 && tallies[distinct - 1] >> 32 == tallies[i] >> 32)
            tallies[distinct - 1] += (uint32_t)tallies[i];
        else if ((uint32_t)tallies[i] > 0)
            tallies[distinct++] = tallies[i];
    }
    qk_put_integer(out, distinct);
    for (size_t i = 0; i < distinct; i++) {
        qk_put_integer(out, (tallies[i] >> 32) - (i ? tallies[i - 1] >> 32 : 0));
        qk_put_integer(out, (uint32_t)tallies[i]);
    }
}

void qk_results_write_counts(qk_buffer *out, size_t circuit, const qk_counts *counts, size_t qubits)
{
    tally *tallies = qk_alloc(counts->count, sizeof *tallies);
    out->failed |= !tallies;
    qk_put_integer(out, circuit);
    for (size_t tile = 0; tallies && tile < counts->bits / qubits; tile++)
        put_histogram(out, tallies, counts, tile, qubits);
    free(tallies);
}

static quark_status take_counts(size_t circuit, const qk_counts *counts, void *user,
                                quark_error *error)
{
    receiver *r = user;
    if (counts->failed)
        return qk_no_memory(error);
    uint64_t shots = 0;
    for (size_t i = 0; i < counts->count; i++)
        shots += qk_min(counts->times[i], (size_t)UINT32_MAX + 1);
    const size_t tiles = circuit < r->work->circuits ? qk_work_tiles(r->work, circuit) : 0;
    if (tiles == 0 || counts->bits != tiles * r->qubits || shots > UINT32_MAX)
        return qk_fail(error, QUARK_ERROR_PROVIDER,
                       "the result for circuit %zu does not fit the circuit that was sent",
                       circuit + 1);
    if (r->seen[circuit] || shots == 0)
        return QUARK_OK;
    r->seen[circuit] = true;
    r->collected++;
    qk_results_write_counts(r->out, circuit, counts, r->qubits);
    return qk_buffer_check(r->out, error);
}

quark_status qk_results_fetch(qk_buffer *counts, size_t *collected, quark_run *run,
                              const qk_target *target, const qk_job *job, const char *id,
                              quark_error *error)
{
    const qk_builder *builder = job->user;
    receiver r = {&run->database,          job,    builder->work,
                  run->model->bank.qubits, counts, .seen = qk_alloc(job->circuits, sizeof *r.seen)};
    const qk_collector collector = {store_reply, take_counts, &r};
    const quark_status status =
        r.seen ? target->backend->collect(target->state, id, job, &collector, error)
               : qk_no_memory(error);
    *collected = r.collected;
    free(r.seen);
    return status;
}

void qk_results_write_qubits(qk_buffer *out, const qk_builder *builder)
{
    const qk_record *record = builder->compiler->record;
    const size_t count =
        record->device ? builder->work->slot_count * record->model->bank.qubits : 0;
    for (size_t i = 0; i < count; i++)
        qk_put_integer(out, builder->read_from[i]);
}

/* Adds the entries to `out`, unless that is NULL. */
static void take_histogram(qk_counts *out, qk_byte_reader *cursor, size_t qubits)
{
    const uint64_t outcomes = (uint64_t)1 << qubits;
    const uint64_t distinct = qk_take_integer(cursor, outcomes);
    uint64_t outcome = 0;
    cursor->bad |= distinct == 0;
    for (uint64_t i = 0; i < distinct && !cursor->bad; i++) {
        outcome += qk_take_integer(cursor, outcomes - 1 - outcome);
        const uint64_t times = qk_take_integer(cursor, UINT32_MAX);
        cursor->bad |= times == 0;
        if (out)
            qk_counts_add(out, &outcome, times);
    }
}

/* These two return false if the part does not fit the job. If it `may_grow`, another process's
 * import may have appended circuits since `collected` was read, and they are passed over. */
static bool index_counts(qk_results *results, size_t collected, bool may_grow, size_t qubits)
{
    const qk_work *work = &results->work;
    qk_byte_reader cursor = qk_byte_reader_over(&results->counts);
    for (size_t i = 0; i < collected && !cursor.bad; i++) {
        const size_t circuit = qk_take_integer(&cursor, work->circuits - 1);
        for (size_t slot = qk_work_start(work, circuit); slot < work->ends[circuit]; slot++) {
            cursor.bad |= results->histograms[slot] != 0;
            results->histograms[slot] = results->counts.length - qk_bytes_left(&cursor);
            take_histogram(NULL, &cursor, qubits);
        }
    }
    return may_grow ? !cursor.bad : qk_bytes_done(&cursor);
}

static bool take_qubits(qk_results *results, const qk_buffer *bytes, const qk_record *record)
{
    const size_t qubits = record->model->bank.qubits;
    qk_byte_reader cursor = qk_byte_reader_over(bytes);
    for (size_t i = 0; i < results->work.slot_count * qubits; i++)
        results->read_from[i] =
            (uint16_t)(record->device ? qk_take_integer(&cursor, record->device->qubit_count - 1)
                                      : i % qubits);
    return qk_bytes_done(&cursor);
}

quark_status qk_results_load(qk_results *out, quark_run *run, const qk_entry *entry,
                             quark_error *error)
{
    *out = (qk_results){0};
    qk_database *database = &run->database;
    const size_t qubits = run->model->bank.qubits;
    quark_status status = qk_ledger_work(&out->work, database, entry, &run->record, error);
    if (status != QUARK_OK)
        return status;
    out->histograms = qk_alloc(out->work.slot_count, sizeof *out->histograms);
    out->read_from = qk_alloc(out->work.slot_count, qubits * sizeof *out->read_from);
    if (!out->histograms || !out->read_from)
        return qk_no_memory(error);
    if (entry->collected == 0)
        return QUARK_OK;

    qk_buffer bytes = {0};
    status = qk_part_get(&bytes, database, entry->number, "qubits", error);
    if (status == QUARK_OK)
        status = qk_part_get(&out->counts, database, entry->number, "counts", error);
    const bool may_grow = run->record.imported && entry->collected < entry->circuits;
    if (status == QUARK_OK && !(take_qubits(out, &bytes, &run->record) &&
                                index_counts(out, entry->collected, may_grow, qubits)))
        status = qk_damaged(database, "a job's counts do not fit its circuits", error);
    qk_buffer_free(&bytes);
    return status;
}

void qk_results_counts(qk_counts *out, const qk_results *results, size_t slot)
{
    qk_byte_reader cursor = qk_byte_reader_over(&results->counts);
    cursor.at += results->histograms[slot];
    out->count = 0;
    take_histogram(out, &cursor, out->bits);
}

void qk_results_free(qk_results *results)
{
    qk_work_free(&results->work);
    qk_buffer_free(&results->counts);
    free(results->histograms);
    free(results->read_from);
}
