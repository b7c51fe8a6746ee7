/* A supplement's circuits and counts as text. A run keeps counts tile by tile, and so do these. */
#include "base/context.h"
#include "base/file.h"
#include "base/number.h"
#include "learn/model/model.h"
#include "run/cost/dry_run.h"
#include "run/driver/driver.h"
#include "run/store/results.h"
#include "run/supplement/supplement.h"

typedef struct {
    quark_run *run;
    const char *directory;
    const quark_context *context;
    qk_compiler compiler;
    qk_output tiles, counts;
    qk_buffer path, text;
    qk_circuit gates;
    qk_counts outcomes;
    char name[64]; /* of the circuit at hand */
} writer;

static quark_status open_output(qk_output *out, writer *w, const char *stem, const char *ending,
                                quark_error *error)
{
    qk_buffer_clear(&w->path);
    qk_buffer_printf(&w->path, "%s/%s%s", w->directory, stem, ending);
    return w->path.failed ? qk_no_memory(error) : qk_output_open(out, w->path.data, error);
}

static void write_tile(writer *w, const qk_results *results, const qk_slot *slot, size_t tile)
{
    const qk_record *record = &w->run->record;
    FILE *out = w->tiles.stream;
    fprintf(out, "%s,%zu,%zu,%u,", w->name, tile, slot->first_bit - (slot - tile)->first_bit,
            slot->bits);
    for (size_t j = 0; j < slot->bits; j++)
        fprintf(out, "%s%u", j ? " " : "", results->read_from[slot->first_bit + j]);
    if (slot->cell.kind == QK_CELL_CALIBRATION) {
        fprintf(out, ",calibration%s,,,,,",
                qk_slot_has_default_delay(slot) ? " at the default delay" : "");
    } else {
        fprintf(out, ",%s,%zu,%u,%u,", qk_slot_has_features(slot) ? "features" : "probe",
                qk_window_number(record->windows, slot->window), slot->chain + 1, slot->reservoir);
        if (slot->cell.kind != QK_CELL_DILATION)
            fprintf(out, "%zu", slot->cell.depth);
        fputc(',', out);
    }
    const bool has_basis =
        slot->cell.kind == QK_CELL_CALIBRATION || !qk_bank_is_recurrent(&record->model->bank);
    for (size_t j = 0; has_basis && j < record->model->bank.qubits; j++)
        fputc(slot->cell.kind == QK_CELL_CALIBRATION
                  ? "01"[qk_prepared_bit(&slot->cell.setting, j)]
                  : "XYZ"[qk_setting_letter(&slot->cell.setting, j)],
              out);
    fputc('\n', out);
}

static void write_counts(writer *w, size_t tile)
{
    for (size_t i = 0; i < w->outcomes.count; i++) {
        fprintf(w->counts.stream, "%s,%zu,", w->name, tile);
        for (size_t j = w->outcomes.bits; j-- > 0;)
            fputc("01"[qk_outcome_bit(qk_counts_outcome(&w->outcomes, i), j)], w -> counts.stream);
        fprintf(w->counts.stream, ",%zu\n", (size_t)w->outcomes.times[i]);
    }
}

static quark_status write_circuit(writer *w, const qk_results *results, size_t index,
                                  quark_error *error)
{
    const qk_work *work = &results->work;
    const size_t start = qk_work_start(work, index), tiles = qk_work_tiles(work, index);
    if (qk_interrupted(w->context))
        return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted; export again");
    quark_status status =
        qk_compile_slots(&w->gates, NULL, &w->compiler, work->slots + start, tiles, error);
    if (status != QUARK_OK)
        return status;
    qk_commented_qasm(&w->text, &w->gates, &w->run->record, work, index);
    char file[sizeof w->name + 16];
    qk_format(file, sizeof file, "circuits/%s", w->name);
    qk_output out = {0};
    status = qk_buffer_check(&w->text, error);
    if (status == QUARK_OK)
        status = open_output(&out, w, file, ".qasm", error);
    if (status == QUARK_OK)
        fwrite(w->text.data, 1, w->text.length, out.stream);
    status = qk_output_close(&out, status, error);
    for (size_t tile = 0; tile < tiles && status == QUARK_OK; tile++) {
        write_tile(w, results, &work->slots[start + tile], tile);
        qk_results_counts(&w->outcomes, results, start + tile);
        if (w->outcomes.failed)
            return qk_no_memory(error);
        write_counts(w, tile);
    }
    return status;
}

static quark_status write_job(writer *w, const qk_entry *entry, quark_error *error)
{
    qk_results results;
    quark_status status = qk_results_load(&results, w->run, entry, error);
    for (size_t i = 0; status == QUARK_OK && i < results.work.circuits; i++) {
        qk_format(w->name, sizeof w->name, "job-%06zu-circuit-%06zu", entry->number, i + 1);
        if (results.histograms[qk_work_start(&results.work, i)])
            status = write_circuit(w, &results, i, error);
    }
    qk_results_free(&results);
    return status;
}

quark_status qk_supplement_write_circuits(quark_run *run, const char *directory,
                                          const quark_context *context, quark_error *error)
{
    writer w = {run, directory, context, .compiler.record = &run->record};
    qk_layout *layout = NULL;
    quark_status status = qk_run_layout(&layout, run, error);
    w.compiler.layout = layout;
    qk_buffer_printf(&w.path, "%s/circuits", directory);
    if (status == QUARK_OK)
        status = w.path.failed ? qk_no_memory(error) : qk_directory_make(w.path.data, error);
    if (status == QUARK_OK)
        status = open_output(&w.tiles, &w, "tiles", ".csv", error);
    if (status == QUARK_OK)
        status = open_output(&w.counts, &w, "counts", ".csv", error);
    if (status == QUARK_OK) {
        fputs("circuit,tile,first_bit,bits,qubits,purpose,row,windows,reservoir,depth,basis\n",
              w.tiles.stream);
        fputs("circuit,tile,bitstring,count\n", w.counts.stream);
    }
    for (size_t i = 0; i < run->ledger.count && status == QUARK_OK; i++) {
        if (run->ledger.entries[i].collected > 0)
            status = write_job(&w, &run->ledger.entries[i], error);
        qk_progress(context, "writing", (double)(i + 1) / (double)run->ledger.count);
    }
    status = qk_output_close(&w.tiles, status, error);
    status = qk_output_close(&w.counts, status, error);
    qk_layout_free(layout);
    qk_buffer_free(&w.path);
    qk_buffer_free(&w.text);
    qk_circuit_free(&w.gates);
    qk_counts_free(&w.outcomes);
    return status;
}
