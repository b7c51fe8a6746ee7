#include "run/store/results.h"

#include <string.h>
#include <zlib.h>

#include "base/bytes.h"
#include "base/memory.h"
#include "learn/model/model.h"

/* Wider outcomes are nearly all different, and are stored as bytes. */
enum { MOST_INTEGER_BITS = 32 };

typedef struct {
    qk_database *database;
    const qk_job *job;
    const qk_work *work;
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

static void put_histogram(qk_buffer *out, const qk_counts *counts)
{
    const bool packed = counts->bits > MOST_INTEGER_BITS;
    qk_put_integer(out, counts->count);
    for (size_t i = 0; packed && i < counts->count; i++) {
        unsigned char bytes[QK_MAX_CIRCUIT_QUBITS / 8];
        for (size_t b = 0; 8 * b < counts->bits; b++)
            bytes[b] = (unsigned char)(qk_counts_outcome(counts, i)[b / 8] >> 8 * (b % 8));
        qk_buffer_append(out, bytes, (counts->bits + 7) / 8);
    }
    for (size_t i = 0; i < counts->count; i++) {
        if (!packed)
            qk_put_integer(out, counts->outcomes[i] - (i ? counts->outcomes[i - 1] : 0));
        qk_put_integer(out, counts->times[i]);
    }
}

void qk_results_write_counts(qk_buffer *out, const qk_work *work, size_t circuit,
                             const qk_counts *counts)
{
    const qk_slot *first = work->slots + qk_work_start(work, circuit);
    qk_counts tile = {0};
    qk_put_integer(out, circuit);
    for (const qk_slot *slot = first; slot < work->slots + work->ends[circuit]; slot++) {
        qk_counts_reset(&tile, slot->bits);
        qk_counts_marginal(&tile, counts, slot->first_bit - first->first_bit);
        out->failed |= tile.failed;
        put_histogram(out, &tile);
    }
    qk_counts_free(&tile);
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
    if (circuit >= r->work->circuits || counts->bits != qk_work_bits(r->work, circuit) ||
        shots > UINT32_MAX)
        return qk_fail(error, QUARK_ERROR_PROVIDER,
                       "the result for circuit %zu does not fit the circuit that was sent",
                       circuit + 1);
    if (r->seen[circuit] || shots == 0)
        return QUARK_OK;
    r->seen[circuit] = true;
    r->collected++;
    qk_results_write_counts(r->out, r->work, circuit, counts);
    return qk_buffer_check(r->out, error);
}

quark_status qk_results_fetch(qk_buffer *counts, size_t *collected, quark_run *run,
                              const qk_target *target, const qk_job *job, const char *id,
                              quark_error *error)
{
    const qk_builder *builder = job->user;
    receiver r = {&run->database, job, builder->work, counts,
                  .seen = qk_alloc(job->circuits, sizeof *r.seen)};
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
    const size_t count = record->device ? builder->work->bits : 0;
    for (size_t i = 0; i < count; i++)
        qk_put_integer(out, builder->read_from[i]);
}

/* Adds the entries to `out`, unless that is NULL. */
static void take_histogram(qk_counts *out, qk_byte_reader *cursor, size_t bits)
{
    const size_t size = bits > MOST_INTEGER_BITS ? (bits + 7) / 8 : 0;
    const uint64_t most = size ? qk_bytes_left(cursor) / (size + 1) : (uint64_t)1 << bits;
    const uint64_t distinct = qk_take_integer(cursor, most);
    const unsigned char *bytes = cursor->at;
    uint64_t outcome[QK_MAX_CIRCUIT_QUBITS / 64];
    outcome[0] = 0;
    cursor->bad |= distinct == 0 || distinct * size > qk_bytes_left(cursor);
    cursor->at += cursor->bad ? 0 : distinct * size;
    for (uint64_t i = 0; i < distinct && !cursor->bad; i++, bytes += size) {
        if (size)
            cursor->bad |= bytes[size - 1] >> ((bits - 1) % 8 + 1) != 0;
        else
            outcome[0] += qk_take_integer(cursor, most - 1 - outcome[0]);
        for (size_t b = 0; out && b < size; b++)
            outcome[b / 8] = (b % 8 ? outcome[b / 8] : 0) | (uint64_t)bytes[b] << 8 * (b % 8);
        const uint64_t times = qk_take_integer(cursor, UINT32_MAX);
        cursor->bad |= times == 0;
        if (out)
            qk_counts_add(out, outcome, times);
    }
}

/* These two return false if the part does not fit the job. If it `may_grow`, another process's
 * import may have appended circuits since `collected` was read, and they are passed over. */
static bool index_counts(qk_results *results, size_t collected, bool may_grow)
{
    const qk_work *work = &results->work;
    qk_byte_reader cursor = qk_byte_reader_over(&results->counts);
    for (size_t i = 0; i < collected && !cursor.bad; i++) {
        const size_t circuit = qk_take_integer(&cursor, work->circuits - 1);
        for (size_t slot = qk_work_start(work, circuit); slot < work->ends[circuit]; slot++) {
            cursor.bad |= results->histograms[slot] != 0;
            results->histograms[slot] = results->counts.length - qk_bytes_left(&cursor);
            take_histogram(NULL, &cursor, work->slots[slot].bits);
        }
    }
    return may_grow ? !cursor.bad : qk_bytes_done(&cursor);
}

static bool take_qubits(qk_results *results, const qk_buffer *bytes, const qk_record *record)
{
    const qk_work *work = &results->work;
    qk_byte_reader cursor = qk_byte_reader_over(bytes);
    const qk_step *step = record->model->bank.step;
    uint16_t measured[QK_MAX_CIRCUIT_QUBITS] = {0}; /* the qubit behind each bit of a step */
    for (const qk_operation *at = step->operations; at < step->operations + step->count; at++)
        if (at->kind == QK_GATE_MEASURE)
            measured[at->bit] = at->qubits[0];
    for (const qk_slot *slot = work->slots; slot < work->slots + work->slot_count; slot++) {
        const bool steps = step->measures && slot->cell.kind != QK_CELL_CALIBRATION;
        for (size_t j = 0; j < slot->bits; j++)
            results->read_from[slot->first_bit + j] =
                (uint16_t)(record->device
                               ? qk_take_integer(&cursor, record->device->qubit_count - 1)
                           : steps ? measured[j % step->bits]
                                   : j);
    }
    return qk_bytes_done(&cursor);
}

quark_status qk_results_load(qk_results *out, quark_run *run, const qk_entry *entry,
                             quark_error *error)
{
    *out = (qk_results){0};
    qk_database *database = &run->database;
    quark_status status = qk_ledger_work(&out->work, database, entry, &run->record, error);
    if (status != QUARK_OK)
        return status;
    out->histograms = qk_alloc(out->work.slot_count, sizeof *out->histograms);
    out->read_from = qk_alloc(out->work.bits, sizeof *out->read_from);
    if (!out->histograms || !out->read_from)
        return qk_no_memory(error);
    if (entry->collected == 0)
        return QUARK_OK;

    qk_buffer bytes = {0};
    status = qk_part_get(&bytes, database, entry->number, "qubits", error);
    if (status == QUARK_OK)
        status = qk_part_get(&out->counts, database, entry->number, "counts", error);
    const bool may_grow = run->record.imported && entry->collected < entry->circuits;
    if (status == QUARK_OK &&
        !(take_qubits(out, &bytes, &run->record) && index_counts(out, entry->collected, may_grow)))
        status = qk_damaged(database, "a job's counts do not fit its circuits", error);
    qk_buffer_free(&bytes);
    return status;
}

void qk_results_counts(qk_counts *out, const qk_results *results, size_t slot)
{
    qk_byte_reader cursor = qk_byte_reader_over(&results->counts);
    cursor.at += results->histograms[slot];
    qk_counts_reset(out, results->work.slots[slot].bits);
    take_histogram(out, &cursor, out->bits);
}

void qk_results_free(qk_results *results)
{
    qk_work_free(&results->work);
    qk_buffer_free(&results->counts);
    free(results->histograms);
    free(results->read_from);
}
