#include "run/diagnosis/diagnosis.h"

#include <math.h>
#include <string.h>
#include <time.h>

#include "base/memory.h"
#include "base/number.h"
#include "learn/model/model.h"
#include "learn/readout/parallel.h"
#include "run/external/catalog.h"
#include "run/store/results.h"

/* A fit that costs less than this is repeated with crosstalk even if nothing is left to explain. */
static const double CHEAP = 3e7;

typedef struct {
    qk_diagnosis *out;
    quark_run *run;
    const bool *wanted;
    const quark_context *context;
    qk_layout *layout;
    size_t *first_circuits; /* for each job, the circuits of those before it */
    size_t *batch_of;       /* for each circuit, its job's or import's number; then its batch */
    qk_circuit intended, circuit;
    qk_counts counts;
} gatherer;

static quark_status find_imports(gatherer *g, quark_error *error)
{
    qk_database *database = &g->run->database;
    qk_catalog catalog;
    sqlite3_stmt *row = NULL;
    quark_status status = qk_catalog_open(&catalog, g->run, false, error);
    if (status == QUARK_OK)
        status = qk_sql_query(&row, database, error,
                              "SELECT circuit, max(import), max(time), (SELECT count(DISTINCT "
                              "import) FROM imported WHERE NOT undone) FROM imported JOIN imports "
                              "ON import = number WHERE NOT imported.undone GROUP BY circuit",
                              "");
    while (qk_sql_row(&status, database, row, error)) {
        const size_t circuit = qk_column_size(row, 0);
        g->out->time = fmax(g->out->time, qk_column_real(row, 2));
        g->out->imports = qk_column_size(row, 3) > 1;
        if (g->out->imports && circuit - 1 < catalog.circuits)
            g->batch_of[g->first_circuits[qk_catalog_place(&catalog, circuit).job] +
                        qk_catalog_place(&catalog, circuit).index] = qk_column_size(row, 1);
    }
    sqlite3_finalize(row);
    qk_catalog_close(&catalog);
    return status;
}

static int by_number(const void *left, const void *right)
{
    const size_t a = ((const qk_run_batch *)left)->number,
                 b = ((const qk_run_batch *)right)->number;
    return (a > b) - (a < b);
}

static quark_status find_batches(gatherer *g, quark_error *error)
{
    const qk_ledger *ledger = &g->run->ledger;
    qk_diagnosis *out = g->out;
    g->first_circuits = qk_alloc(ledger->count + 1, sizeof *g->first_circuits);
    if (!g->first_circuits)
        return qk_no_memory(error);
    for (size_t i = 0; i < ledger->count; i++)
        g->first_circuits[i + 1] = g->first_circuits[i] + ledger->entries[i].circuits;
    const size_t circuits = g->first_circuits[ledger->count];
    g->batch_of = qk_alloc(circuits, sizeof *g->batch_of);
    out->batches = qk_alloc(circuits, sizeof *out->batches);
    if (!g->batch_of || !out->batches)
        return qk_no_memory(error);
    for (size_t i = 0; i < ledger->count; i++) {
        const qk_entry *entry = &ledger->entries[i];
        for (size_t k = 0; k < entry->circuits && entry->collected > 0; k++)
            g->batch_of[g->first_circuits[i] + k] = entry->number;
        if (entry->collected > 0)
            out->time = fmax(out->time, fmax(entry->sent, entry->ended));
    }
    const quark_status status = g->run->record.imported ? find_imports(g, error) : QUARK_OK;
    size_t count = 0;
    for (size_t i = 0; i < circuits; i++)
        if (g->batch_of[i])
            out->batches[count++].number = g->batch_of[i];
    qsort(out->batches, count, sizeof *out->batches, by_number);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || out->batches[i].number != out->batches[out->batch_count - 1].number)
            out->batches[out->batch_count++] = out->batches[i];
    for (size_t i = 0; i < out->batch_count; i++)
        out->batches[i].epoch = i * QK_EPOCHS / qk_max(out->batch_count, QK_EPOCHS);
    for (size_t i = 0; i < circuits; i++) {
        const qk_run_batch *found = bsearch(&(qk_run_batch){.number = g->batch_of[i]}, out->batches,
                                            out->batch_count, sizeof *found, by_number);
        g->batch_of[i] = found ? (size_t)(found - out->batches) : 0;
    }
    return status;
}

static quark_status add_slot(gatherer *g, qk_evidence *evidence, const qk_slot *slot, size_t tile,
                             const qk_sample_origin *origin, quark_error *error)
{
    qk_record record = g->run->record;
    const qk_compiler compiler = {&record, g->layout, false};
    qk_circuit_clear(&g->circuit);
    qk_circuit_clear(&g->intended);
    quark_status status = qk_compile_slot(&g->circuit, &compiler, slot, tile, error);
    record.compensated = false;
    if (status == QUARK_OK && evidence->model.compensated)
        status = qk_compile_slot(&g->intended, &compiler, slot, tile, error);
    if (status == QUARK_OK && (g->circuit.failed || g->intended.failed || g->counts.failed))
        status = qk_no_memory(error);
    if (status == QUARK_OK && g->circuit.qubits <= evidence->model.device->qubit_count)
        status = qk_evidence_add(evidence, &g->circuit,
                                 evidence->model.compensated ? &g->intended : &g->circuit,
                                 &g->counts, origin, error);
    return status;
}

static quark_status add_job(gatherer *g, qk_evidence *evidence, size_t job, quark_error *error)
{
    const qk_entry *entry = &g->run->ledger.entries[job];
    qk_results results;
    quark_status status = qk_results_load(&results, g->run, entry, error);
    const qk_work *work = &results.work;
    for (size_t k = 0; k < qk_min(work->circuits, entry->circuits) && status == QUARK_OK; k++) {
        const size_t circuit = g->first_circuits[job] + k, batch = g->batch_of[circuit];
        const size_t start = qk_work_start(work, k);
        status = qk_check_interrupt(g->context, error);
        for (size_t i = start; i < work->ends[k] && status == QUARK_OK; i++) {
            const qk_slot *slot = &work->slots[i];
            const bool probe = entry->windows == 0;
            if (!results.histograms[i] || qk_slot_has_default_delay(slot) ||
                !(probe || g->wanted[slot->window]))
                continue;
            g->out->has_calibration |= probe;
            g->out->has_probes |= probe && slot->cell.kind != QK_CELL_CALIBRATION;
            const qk_sample_origin origin = {circuit, batch,
                                             (uint8_t)((probe ? k : slot->window) % QK_FOLDS),
                                             (uint8_t)g->out->batches[batch].epoch, probe};
            qk_results_counts(&g->counts, &results, i);
            status = add_slot(g, evidence, slot, i - start, &origin, error);
        }
    }
    qk_results_free(&results);
    return status;
}

static quark_status gather(qk_findings *out, gatherer *g, bool crosstalk, quark_error *error)
{
    const qk_record *record = &g->run->record;
    out->evidence.model.device = record->device ? record->device : g->out->bare;
    out->evidence.model.compensated = record->compensated;
    out->evidence.crosstalk = crosstalk;
    quark_status status = QUARK_OK;
    for (size_t job = 0; job < g->run->ledger.count && status == QUARK_OK; job++)
        if (g->run->ledger.entries[job].collected > 0)
            status = add_job(g, &out->evidence, job, error);
    return status == QUARK_OK ? qk_findings_begin(out, g->context, error) : status;
}

static void sum_batches(qk_diagnosis *out)
{
    const qk_evidence *evidence = &out->findings.evidence;
    for (size_t b = 0; b < evidence->block_count; b++) {
        const qk_evidence_block *block = &evidence->blocks[b];
        const qk_evidence_shape *shape = &evidence->shapes[block->shape];
        const size_t outcomes = qk_block_outcomes(block);
        for (const qk_evidence_sample *s = shape->samples; s && s < shape->samples + shape->count;
             s++)
            for (size_t set = 1; set < outcomes && !s->origin.probe; set++) {
                const double seen = s->numbers[block->place + set];
                const double exact = s->numbers[block->place + outcomes + set];
                const double weight = qk_moment_is_counted(set) * (double)shape->stride;
                qk_run_batch *batch = &out->batches[s->origin.batch];
                batch->weight += weight * s->shots;
                batch->error += weight * s->shots * (seen - exact) * (seen - exact);
                batch->noise += weight * (1 - exact * exact);
            }
    }
}

/* Crosstalk widens every light cone, so it has a fit of its own, which is kept if it finds any. */
static quark_status seek_crosstalk(gatherer *g, quark_error *error)
{
    qk_findings *plain = &g->out->findings;
    if (plain->order.moved > 0 || (plain->misfit_count == 0 && plain->evidence.cost > CHEAP))
        return QUARK_OK;
    qk_findings *wider = qk_alloc(1, sizeof *wider);
    if (!wider)
        return qk_no_memory(error);
    quark_status status = gather(wider, g, true, error);
    if (status == QUARK_OK && wider->evidence.model.count > plain->evidence.model.count &&
        qk_findings_possible(wider))
        status = qk_findings_make(wider, g->context, error);
    bool found = false;
    for (size_t i = 0; i < wider->cause_count && status == QUARK_OK; i++) {
        const qk_cause *cause = &wider->causes[i];
        const qk_fault_term *terms = wider->evidence.model.terms;
        found |= cause->term != SIZE_MAX && terms[cause->term].kind == QK_FAULT_CROSSTALK;
        for (size_t k = 0; k < cause->rival_count; k++)
            found |= terms[cause->rivals[k]].kind == QK_FAULT_CROSSTALK;
    }
    qk_findings_free(found ? plain : wider);
    if (found)
        *plain = *wider;
    free(wider);
    return status;
}

quark_status qk_diagnose(qk_diagnosis *out, quark_run *run, const bool *wanted, bool fit,
                         const quark_context *context, quark_error *error)
{
    *out = (qk_diagnosis){.time = NAN};
    gatherer g = {out, run, wanted, .context = context};
    quark_status status = find_batches(&g, error);
    const bool needed = fit || out->batch_count > 1;
    if (status == QUARK_OK && needed && !run->device)
        status = qk_device_bare(&out->bare, run->model->bank.qubits, error);
    if (status == QUARK_OK && needed)
        status = qk_run_layout(&g.layout, run, error);
    if (status == QUARK_OK && needed)
        status = gather(&out->findings, &g, false, error);
    if (status == QUARK_OK)
        sum_batches(out);
    out->fitted = status == QUARK_OK && fit && qk_findings_possible(&out->findings);
    if (out->fitted)
        status = qk_findings_make(&out->findings, context, error);
    if (out->fitted && status == QUARK_OK)
        status = seek_crosstalk(&g, error);
    qk_layout_free(g.layout);
    qk_circuit_free(&g.circuit);
    qk_circuit_free(&g.intended);
    qk_counts_free(&g.counts);
    free(g.first_circuits);
    free(g.batch_of);
    return status;
}

quark_status qk_diagnosis_write_device(qk_buffer *out, const qk_diagnosis *diagnosis,
                                       const qk_record *record, quark_error *error)
{
    const qk_findings *findings = &diagnosis->findings;
    if (!diagnosis->fitted)
        return qk_over_limit(error,
                             "no device can be fitted to %s, since its circuits entangle too many "
                             "qubits at once; fit one to a run of fewer steps",
                             record->path);
    if (findings->order.moved > 0)
        return qk_bad_input(error,
                            "no device can be fitted to %s, since its bits are in a wrong order; "
                            "`quark compare %s` says which",
                            record->path, record->path);
    const time_t when =
        diagnosis->time > 0 && diagnosis->time < 1e11 ? (time_t)diagnosis->time : time(NULL);
    struct tm parts;
    char date[32], source[400];
    (void)strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&when, &parts));
    const char *folder_end = strrchr(record->path, '/');
    qk_format(source, sizeof source, "%.40s, %s", folder_end ? folder_end + 1 : record->path,
              record->origin);
    return qk_fault_model_write(out, &findings->evidence.model, findings->estimate.values, date,
                                source, error);
}

void qk_diagnosis_free(qk_diagnosis *diagnosis)
{
    qk_findings_free(&diagnosis->findings);
    qk_device_free(diagnosis->bare);
    free(diagnosis->batches);
    *diagnosis = (qk_diagnosis){0};
}
