/* A comparison in words, for a terminal. */
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "base/system.h"
#include "learn/model/describe.h"
#include "quantum/engines/features.h"
#include "run/compare/comparison.h"
#include "run/compare/explanation.h"

enum { INDENT = 13, MOST_PLACES = 5, MOST_CAUSES = 5, MOST_JOBS = 8, SINGLE_DEPTHS = 4 };

/* Writes nothing, not even the label, if the text is empty. */
static void put_paragraph(qk_buffer *out, const char *label, qk_buffer *text)
{
    if (text->length > 0 || text->failed)
        qk_put_wrapped(out, label, *label ? INDENT : 0, text);
}

#define NOTE_SEEN                                                                                  \
    "Some windows appear to be among those that trained the model. If so, it has "                 \
    "seen them, and the scores flatter it."
#define NOTE_LINEAR                                                                                \
    "Both predictions include a linear model on the raw window, which uses no quantum features, "  \
    "so a good score is not in itself the device's doing."

/* A model of an older release keeps no sample of its training windows. A run stores its series up
 * to the last row, which is where that model's held-out windows would end. */
static bool may_have_seen(const quark_model *model, const qk_windows *windows)
{
    if (model->training_sample.count > 0)
        return qk_fingerprints_match(&model->training_sample, windows) > 0 ||
               qk_fingerprints_match(&model->encoding_windows, windows) > 0;
    const size_t held_out = model->training.test_windows * model->stride + model->columns.horizon;
    return model->columns.sequences || windows->ends[0] + held_out < windows->rows;
}

const char *qk_comparison_note(const qk_comparison *c)
{
    const quark_model *model = c->reader.record->model;
    const qk_windows *windows = &c->reader.windows;
    if (!model->predictor.readout)
        return "The model predicts from the raw window alone, so the features change nothing.";
    if (c->forecast.labelled == 0)
        return "No window has a known outcome yet, so there are no scores.";
    const bool seen = may_have_seen(model, windows);
    if (model->columns.sequences && seen)
        return "If these are sequences that the model was trained on, both scores are too good.";

    const bool linear = model->predictor.term != QK_TERM_NONE;
    if (seen)
        return linear ? NOTE_SEEN " " NOTE_LINEAR : NOTE_SEEN;
    return linear ? NOTE_LINEAR : NULL;
}

static void put_run(qk_buffer *out, qk_buffer *line, const char *label, const qk_reader *reader)
{
    const qk_record *record = reader->record;
    qk_buffer_plain(line, record->path);
    qk_buffer_printf(line, ": %s", record->origin);
    if (record->device && (record->simulated || record->imported)) {
        const bool noisy = !record->imported && record->device->has_errors;
        qk_buffer_puts(line, noisy ? ", with the noise of " : ", compiled for ");
        for (const char *at = record->device->name; *at; at++)
            qk_buffer_append(line, *at == ' ' ? QK_TIE : at, 1);
    }
    if (record->compensated)
        qk_buffer_puts(line, ", compensated");
    if (record->device && record->device->calibrated)
        qk_buffer_printf(line, ", calibrated %.10s", record->device->calibrated);
    const size_t shots = qk_scheme_window_shots(&record->scheme, reader->bank);
    qk_buffer_printf(line, "; %s shot%s per window", qk_grouped(shots).text, qk_plural(shots));
    if (qk_bank_is_ladder(reader->bank)) {
        qk_buffer_puts(line, "; ");
        qk_phrase_ladder(line, reader->bank);
    } else {
        qk_buffer_printf(line, ", in %s%s",
                         record->scheme.measure == QUARK_MEASURE_SHADOWS
                             ? "random Pauli bases (classical shadows)"
                             : "fixed Pauli bases",
                         record->scheme.dilation ? ", with the SWAP dilation" : "");
    }
    put_paragraph(out, label, line);
}

static void put_facts(qk_buffer *out, qk_buffer *line, const qk_comparison *c)
{
    const qk_reader *reader = &c->reader;
    put_run(out, line, "Run", reader);
    if (c->other.run)
        put_run(out, line, "Against", &c->other);
    qk_buffer_printf(line, "%zu", reader->windows.count);
    if (reader->windows.count < reader->record->windows->count)
        qk_buffer_printf(line, " of %zu (the rest are unfinished)", reader->record->windows->count);
    qk_buffer_printf(line, ", with %zu features each", qk_bank_features(reader->bank));
    put_paragraph(out, "Windows", line);
    if (reader->readout_source)
        qk_buffer_printf(line, "readout error, from %s", reader->readout_source);
    if (reader->mitigation & QUARK_MITIGATE_DEPTH)
        qk_buffer_printf(line, "%sdecay with depth, %s", line->length ? "; " : "",
                         reader->windows.count > 1 ? "fitted for each window to other windows"
                                                   : "from the calibration alone");
    put_paragraph(out, "Mitigated", line);
    if (c->verdict.p_value < 1e-6)
        qk_buffer_puts(line, "p < 1e-06");
    else
        qk_buffer_printf(line, "p = %.2g", c->verdict.p_value);
    qk_buffer_printf(line, "; a run is flagged below %g", QK_COMPARE_LEVEL);
    put_paragraph(out, "Test", line);
    if (!isnan(qk_figures_correlation(&c->overall)))
        qk_buffer_printf(line, "%.3f, of the part that depends on the input",
                         qk_figures_correlation(&c->overall));
    put_paragraph(out, "Correlation", line);
    if (c->cut_bias > 0)
        qk_buffer_printf(line,
                         "leaving out the deepest circuits biases a feature by at most %.2g, which "
                         "is counted with the shot noise",
                         c->cut_bias);
    put_paragraph(out, "Truncation", line);
    if (c->memory_bias > 0)
        qk_buffer_printf(
            line,
            "the chains remember rows before a window, which exact features do not; on "
            "any device that moves a feature by about %.2g, which is counted with the "
            "shot noise, and which more shots would not lower",
            c->memory_bias);
    put_paragraph(out, "Memory", line);
}

static void put_heading(qk_buffer *out, const char *title)
{
    qk_buffer_printf(out, "\n%-28s%8s%12s%10s%18s\n", title, "RMSE", "shot noise", "bias", "slope");
}

static void put_row(qk_buffer *out, const char *name, const qk_figures *figures)
{
    if (figures->weight == 0)
        return;
    char slope[64];
    if (qk_figures_slope_is_resolved(figures))
        qk_format(slope, sizeof slope, "%.3f +- %.3f", qk_figures_shrinkage(figures),
                  qk_figures_shrinkage_error(figures));
    else
        qk_format(slope, sizeof slope, "%s",
                  isnan(qk_figures_shrinkage(figures)) ? "-" : "too noisy");
    qk_buffer_printf(out, "  %-26s%8.4f%12.4f%+10.4f%18s%s\n", name, qk_figures_rmse(figures),
                     qk_figures_expected(figures), qk_figures_bias(figures), slope,
                     figures->significant ? " *" : "");
}

static void put_features(qk_buffer *out, const qk_comparison *c)
{
    const qk_bank *bank = c->reader.bank;
    char name[64];
    put_heading(out, "Features");
    put_row(out, "all", &c->overall);
    for (size_t r = 0; r < bank->count; r++) {
        if (qk_bank_is_ladder(bank))
            qk_format(name, sizeof name, "reservoir %zu", r);
        else
            qk_format(name, sizeof name, "reservoir %zu, lambda %.2g", r,
                      bank->reservoirs[r].lambda);
        put_row(out, name, &c->by_reservoir[r]);
    }
    for (size_t weight = 1; weight <= qk_heaviest(bank); weight++) {
        qk_format(name, sizeof name, "Paulis of weight %zu", weight);
        put_row(out, name, &c->by_weight[weight]);
    }
}

/* The first few depths have a row each, and later rows double in range. */
static void put_depths(qk_buffer *out, const qk_breakdown *breakdown)
{
    for (size_t first = 0, last; qk_depth_row(first) < breakdown->depth_rows; first = last + 1) {
        last = first <= SINGLE_DEPTHS ? first : 2 * (first - 1);
        qk_figures sum = {0};
        size_t deepest = first;
        for (size_t k = first; k <= last && qk_depth_row(k) < breakdown->depth_rows; k++) {
            qk_figures_add(&sum, &breakdown->by_depth[qk_depth_row(k)]);
            deepest = breakdown->by_depth[qk_depth_row(k)].weight > 0 ? k : deepest;
        }
        char name[64];
        if (deepest == first)
            qk_format(name, sizeof name, "depth %zu", first);
        else
            qk_format(name, sizeof name, "depths %zu to %zu", first, deepest);
        put_row(out, name, &sum);
    }
}

static int largest_error_first(const void *left, const void *right)
{
    const qk_figures *a = *(const qk_figures *const *)left, *b = *(const qk_figures *const *)right;
    return a->systematic != b->systematic ? (a->systematic < b->systematic ? 1 : -1)
                                          : (a > b) - (a < b);
}

/* Lists the worst of the significant tiles, qubits or links, and every suspect. `roles` is for
 * qubits, and `links` for links. */
static void put_places(qk_buffer *out, const char *kind, const qk_figures *parts, size_t count,
                       const qk_qubit_role *roles, const qk_edge *links)
{
    size_t used = 0, significant = 0, shown = 0;
    const qk_figures **order = qk_alloc(count, sizeof(qk_figures *));
    out->failed |= !order;
    if (!order)
        return;
    for (size_t i = 0; i < count; i++) {
        used += parts[i].weight > 0;
        if (parts[i].significant)
            order[significant++] = &parts[i];
    }
    qsort(order, significant, sizeof(qk_figures *), largest_error_first);
    for (size_t rank = 0; rank < significant && used > 1; rank++) {
        const size_t i = (size_t)(order[rank] - parts);
        const bool suspect = roles && roles[i].suspect;
        if (rank >= MOST_PLACES && !suspect)
            continue;
        char name[64];
        if (links)
            qk_format(name, sizeof name, "%s %zu-%zu", kind, links[i].a, links[i].b);
        else
            qk_format(name, sizeof name, "%s %zu%s", kind, i, suspect ? ", suspect" : "");
        put_row(out, name, &parts[i]);
        shown++;
    }
    free(order);
    if (used < 2)
        return;
    if (significant == 0)
        qk_buffer_printf(out, "    (none of the %zu %ss stands out from shot noise)\n", used, kind);
    else
        qk_buffer_printf(out, "    (%zu of the %zu %ss err%s beyond shot noise%s)\n", significant,
                         used, kind, significant == 1 ? "s" : "",
                         shown < significant ? "; --json lists all" : "");
}

static void put_circuits(qk_buffer *out, const qk_breakdown *breakdown)
{
    double weight = 0;
    for (size_t tile = 0; tile < breakdown->tiles; tile++)
        weight += breakdown->by_tile[tile].weight;
    if (weight == 0)
        return;
    put_heading(out, "Expectations in each circuit");
    put_row(out, "the dilation", &breakdown->by_depth[qk_cell_row(QK_CELL_DILATION, 0)]);
    put_depths(out, breakdown);
    put_places(out, "tile", breakdown->by_tile, breakdown->tiles, NULL, NULL);
    put_places(out, "qubit", breakdown->by_qubit, breakdown->physical, breakdown->qubits, NULL);
    put_places(out, "link", breakdown->by_link, breakdown->link_count, NULL, breakdown->links);
}

static void put_key(qk_buffer *out, qk_buffer *line, const qk_comparison *c)
{
    qk_buffer_printf(
        line,
        "The slope is of measured against %s values, with its standard error: 1 is no loss.%s",
        c->other.run ? "the other run's" : "exact",
        c->verdict.consistent
            ? ""
            : " A * marks an error beyond shot noise, allowing for the number of tests.");
    put_paragraph(out, "", line);
}

static void put_scores(qk_buffer *out, const char *name, const qk_forecast_scores *scores)
{
    char nmse[QK_NUMBER_SIZE] = "-";
    if (!isnan(scores->nmse))
        qk_format(nmse, sizeof nmse, "%.4g", scores->nmse);
    qk_buffer_printf(out, "  %-22s%11s%12.4g%11.4g\n", name, nmse, scores->mse, scores->mae);
}

static void put_classes(qk_buffer *out, qk_buffer *line, const qk_comparison *c)
{
    const qk_forecast_effect *effect = &c->forecast;
    const char *reference = c->other.run ? "the other run's" : "exact features";
    if (effect->labelled > 0)
        qk_buffer_printf(out, "%-26s%9s%12s\n  %-22s%11.3f%12.3f\n  %-22s%11.3f%12.3f\n",
                         "Classes from", "Accuracy", "Balanced", "measured features",
                         effect->of_measured.accuracy, effect->of_measured.balanced_accuracy,
                         reference, effect->of_reference.accuracy,
                         effect->of_reference.balanced_accuracy);
    qk_buffer_printf(line, "The measured features changed %zu of %zu label%s from %s%s",
                     effect->changed, c->reader.windows.count, qk_plural(c->reader.windows.count),
                     c->other.run ? "" : "those of ", reference);
    if (!c->other.run)
        qk_buffer_printf(line, "; shot noise alone would change about %.1f",
                         effect->changed_by_shots);
    const char *note = qk_comparison_note(c);
    qk_buffer_printf(line, ".%s%s", note ? " " : "", note ? note : "");
    put_paragraph(out, "", line);
}

static void put_forecast(qk_buffer *out, qk_buffer *line, const qk_comparison *c)
{
    const qk_forecast_effect *effect = &c->forecast;
    qk_buffer_puts(out, "\n");
    const qk_columns *columns = &c->reader.record->model->columns;
    if (effect->measured && columns->classes.count) {
        put_classes(out, line, c);
        return;
    }
    if (effect->labelled > 0) {
        qk_buffer_printf(out, "%-26s%9s%12s%11s\n",
                         columns->targets.count ? "Mean over targets, from"
                         : columns->sequences   ? "Predictions from"
                                                : "Forecast from",
                         "NMSE", "MSE", "MAE");
        put_scores(out, "measured features", &effect->of_measured);
        put_scores(out, c->other.run ? "the other run's" : "exact features", &effect->of_reference);
    }
    if (effect->measured) {
        const char *note = qk_comparison_note(c);
        qk_buffer_printf(line, "The two sets of predictions differ by %.3g (RMS).%s%s",
                         effect->shift, note ? " " : "", note ? note : "");
    } else {
        qk_buffer_puts(
            line, c->unreached
                      ? "Some features have no exact value, so there is no forecast to compare."
                      : "The run's model has no readout, so there is no forecast to compare.");
    }
    put_paragraph(out, "", line);
}

static void put_causes(qk_buffer *out, qk_buffer *line, const qk_comparison *c)
{
    const qk_cause *causes = c->diagnosis.findings.causes;
    const size_t count = qk_comparison_causes(c), before = out->length;
    double rest = 0;
    for (size_t i = 0; i < count; i++) {
        if (i < MOST_CAUSES)
            qk_phrase_cause(line, c, &causes[i]);
        else
            rest += causes[i].share;
        put_paragraph(out, i ? " " : count > 1 ? "Causes" : "Cause", line);
    }
    if (count > MOST_CAUSES)
        qk_buffer_printf(line, "--json lists %zu more: %.0f%% of the error.", count - MOST_CAUSES,
                         100 * rest);
    put_paragraph(out, " ", line);
    qk_phrase_explained(line, c);
    put_paragraph(out, "Unexplained", line);
    qk_phrase_probes(line, c);
    put_paragraph(out, "Probes", line);
    for (size_t i = 0; i < c->remedy_count; i++) {
        qk_phrase_remedy(line, c, &c->remedies[i]);
        put_paragraph(out, i ? " " : "Advice", line);
    }
    if (out->length > before)
        qk_buffer_puts(out, "\n");
}

/* The qubits that misread most. */
static void put_readout(qk_buffer *out, const qk_comparison *c)
{
    double bound = INFINITY;
    for (size_t shown = 0; shown < MOST_PLACES && qk_comparison_is_flagged(c); shown++) {
        qk_readout_rates rates, worst = {0};
        size_t qubit = SIZE_MAX;
        for (size_t q = 0; q < c->reader.physical; q++)
            if (qk_comparison_readout(&rates, c, q) &&
                rates.measured[0] + rates.measured[1] < bound &&
                rates.measured[0] + rates.measured[1] >
                    fmax(worst.measured[0] + worst.measured[1], 0.002)) {
                worst = rates;
                qubit = q;
            }
        if (qubit == SIZE_MAX)
            return;
        bound = worst.measured[0] + worst.measured[1];
        if (shown == 0)
            qk_buffer_printf(out, "\n%-20s%16s%12s%16s%12s\n", "Worst readout (%)", "0 read as 1",
                             "calibrated", "1 read as 0", "calibrated");
        qk_buffer_printf(out, "  qubit %-12zu", qubit);
        for (size_t bit = 0; bit < 2; bit++) {
            char calibrated[QK_NUMBER_SIZE] = "-";
            if (!isnan(worst.calibrated[bit]))
                qk_format(calibrated, sizeof calibrated, "%.2f", 100 * worst.calibrated[bit]);
            qk_buffer_printf(out, "%8.2f +- %4.2f%12s", 100 * worst.measured[bit],
                             100 * worst.errors[bit], calibrated);
        }
        qk_buffer_puts(out, "\n");
    }
}

/* Jobs that are too many to list are shown in runs of neighbours. */
static void put_jobs(qk_buffer *out, const qk_diagnosis *d)
{
    size_t used = 0;
    for (size_t i = 0; i < d->batch_count; i++)
        used += d->batches[i].weight > 0;
    if (used < 2)
        return;
    const char *kind = d->imports ? "import" : "job";
    const size_t group = (d->batch_count + MOST_JOBS - 1) / MOST_JOBS;
    qk_buffer_printf(out, "\nBits and pairs, by %-9s%8s%12s\n", kind, "RMSE", "shot noise");
    for (size_t first = 0; first < d->batch_count; first += group) {
        qk_run_batch sum = {0};
        for (size_t i = first; i < qk_min(first + group, d->batch_count); i++)
            sum = (qk_run_batch){d->batches[i].number, 0, sum.weight + d->batches[i].weight,
                                 sum.error + d->batches[i].error, sum.noise + d->batches[i].noise};
        char name[64];
        if (sum.number == d->batches[first].number)
            qk_format(name, sizeof name, "%s %zu", kind, sum.number);
        else
            qk_format(name, sizeof name, "%ss %zu to %zu", kind, d->batches[first].number,
                      sum.number);
        if (sum.weight > 0)
            qk_buffer_printf(out, "  %-26s%8.4f%12.4f\n", name, sqrt(sum.error / sum.weight),
                             sqrt(sum.noise / sum.weight));
    }
}

static void put_unmitigated(qk_buffer *out, qk_buffer *line, const qk_comparison *c)
{
    qk_buffer_puts(line, c->unmitigated.sentence);
    put_paragraph(out, "Unmitigated", line);
    qk_buffer_printf(
        line, "Mitigation %s the RMSE from %.3g to %.3g%s",
        qk_mitigation_raised_error(c) ? "raised" : "took", c->unmitigated.rmse, c->verdict.rmse,
        qk_mitigation_raised_error(c) ? ": it adds more noise than it removes bias." : ".");
    put_paragraph(out, "Effect", line);
}

static void put_cones(qk_buffer *out, qk_buffer *line, const qk_comparison *c)
{
    const size_t features = qk_bank_features(c->reader.bank);
    if (!qk_bank_is_wide(c->reader.bank))
        return;
    if (c->unreached)
        qk_buffer_printf(line,
                         "Only %zu of the %zu features are checked: the others' light cones are "
                         "too large to simulate.",
                         features - c->unreached, features);
    else
        qk_buffer_puts(line, QK_CONES_REMARK);
    put_paragraph(out, "Exact", line);
}

void qk_comparison_write_text(quark_summary *summary, const qk_comparison *c)
{
    qk_buffer *out = &summary->text;
    qk_buffer line = {0};
    qk_buffer_puts(&line, c->verdict.sentence);
    put_paragraph(out, "", &line);
    qk_buffer_puts(out, "\n");
    put_causes(out, &line, c);
    if (c->reader.mitigation)
        put_unmitigated(out, &line, c);
    put_cones(out, &line, c);
    put_facts(out, &line, c);
    put_features(out, c);
    put_circuits(out, &c->breakdown);
    put_key(out, &line, c);
    put_readout(out, c);
    put_jobs(out, &c->diagnosis);
    put_forecast(out, &line, c);

    qk_buffer_free(&line);
}
