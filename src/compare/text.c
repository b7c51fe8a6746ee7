/* A comparison in words, for a terminal. */
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "compare/comparison.h"
#include "model/model.h"

enum { WIDTH = 80, INDENT = 13, MOST_NAMED = 8, MOST_PLACES = 5, SINGLE_DEPTHS = 4 };

/* Writes the label, then the text broken at spaces, and empties the text. */
static void put_paragraph(qk_buffer *out, const char *label, qk_buffer *text)
{
    const int indent = *label ? INDENT : 0;
    const size_t room = (size_t)(WIDTH - indent);
    for (const char *rest = qk_buffer_text(text); *rest; label = "") {
        size_t length = strlen(rest);
        if (length > room) {
            const char *space = memrchr(rest, ' ', room + 1);
            length = space ? (size_t)(space - rest) : strcspn(rest, " ");
        }
        qk_buffer_printf(out, "%-*s%.*s\n", indent, label, (int)length, rest);
        rest += length + (rest[length] == ' ');
    }
    out->failed |= text->failed;
    qk_buffer_clear(text);
}

static void name_suspects(qk_buffer *out, const qk_breakdown *breakdown)
{
    size_t count = 0, named = 0;
    for (size_t q = 0; q < breakdown->physical; q++)
        count += breakdown->by_qubit[q].suspect;
    if (count == 0)
        return;
    qk_buffer_printf(out, "; qubit%s ", qk_plural(count));
    for (size_t q = 0; q < breakdown->physical && named < MOST_NAMED; q++) {
        if (!breakdown->by_qubit[q].suspect)
            continue;
        named++;
        qk_buffer_printf(out, "%s%zu", named == 1 ? "" : named == count ? " and " : ", ", q);
    }
    if (named < count)
        qk_buffer_printf(out, " and %zu more", count - named);
    qk_buffer_printf(out, " %s much worse than the rest", count == 1 ? "is" : "are");
}

static qk_figures all_circuits(const qk_breakdown *breakdown)
{
    qk_figures sum = {0};
    for (size_t tile = 0; tile < breakdown->tiles; tile++)
        qk_figures_add(&sum, &breakdown->by_tile[tile]);
    return sum;
}

static bool is_clearly_shrunk(const qk_figures *figures)
{
    return qk_figures_shrinkage(figures) < fmin(0.995, 1 - 4 * qk_figures_shrinkage_error(figures));
}

/* The circuits' means often show a shrinkage that the input-dependent part is too small to. */
static void name_shrinkage(qk_buffer *out, const qk_comparison *c)
{
    const qk_figures circuits = all_circuits(&c->breakdown);
    if (is_clearly_shrunk(&c->overall))
        qk_buffer_printf(out, ", and %.0f%% of the signal survives",
                         100 * fmax(0, qk_figures_shrinkage(&c->overall)));
    else if (is_clearly_shrunk(&circuits))
        qk_buffer_printf(out, ", and the circuits' means have shrunk to %.0f%%",
                         100 * fmax(0, qk_figures_shrinkage(&circuits)));
}

void qk_comparison_verdict(qk_buffer *out, const qk_comparison *c)
{
    qk_buffer_printf(out, "%s%s run is %sconsistent with ",
                     c->reader.mitigation ? "After mitigation, this" : "This",
                     c->reader.record->simulated ? " simulated" : "", c->consistent ? "" : "not ");
    if (c->other.run && c->other.record->simulated)
        qk_buffer_puts(out, "the simulated run ");
    qk_buffer_plain(out, c->other.run ? c->other.record->path : "the exact features");
    qk_buffer_printf(out, ": the %s is %.3g, %s shot noise alone would give %.3g",
                     c->other.run ? "difference" : "error", qk_figures_rmse(&c->overall),
                     c->consistent ? "and" : "where", qk_figures_expected(&c->overall));
    if (!c->consistent)
        name_shrinkage(out, c);
    name_suspects(out, &c->breakdown);
    qk_buffer_puts(out, ".");
}

#define NOTE_SEEN                                                                                  \
    "Some windows lie before the held-out part. If the model was fitted on this series, it has "   \
    "seen them, and the scores flatter it."
#define NOTE_LINEAR                                                                                \
    "Both predictions include the model's linear path, which uses no quantum features, so a good " \
    "score is not in itself the device's doing."

const char *qk_comparison_note(const qk_comparison *c)
{
    const quark_model *model = c->reader.record->model;
    const qk_windows *windows = &c->reader.windows;
    if (!model->predictor.readout)
        return "The model predicts from the raw window alone, so the features change nothing.";
    if (c->forecast.labelled == 0)
        return "No window has a known outcome yet, so there are no scores.";
    /* A run stores its series up to the last row, which is where the held-out windows end. */
    const size_t held_out = model->training.test_windows * model->stride + model->columns.horizon;
    const bool linear = model->predictor.path != QK_PATH_NONE;
    if (windows->ends[0] + held_out < windows->rows)
        return linear ? NOTE_SEEN " " NOTE_LINEAR : NOTE_SEEN;
    return linear ? NOTE_LINEAR : NULL;
}

static void put_run(qk_buffer *out, qk_buffer *line, const char *label, const qk_reader *reader)
{
    const qk_record *record = reader->record;
    qk_buffer_plain(line, record->path);
    qk_buffer_printf(line, ": %s %s", record->simulated ? "simulated by" : "measured on",
                     record->backend);
    if (record->device && record->simulated)
        qk_buffer_printf(line, " as %s", record->device->name);
    if (record->device && record->device->calibrated)
        qk_buffer_printf(line, ", calibrated %.10s", record->device->calibrated);
    qk_buffer_printf(line, "; %zu shot%s a state, %s, by %s", record->scheme.shots,
                     qk_plural(record->scheme.shots),
                     record->scheme.measure == QUARK_MEASURE_SHADOWS ? "shadows" : "planned",
                     record->scheme.dilation ? "the dilation" : "trajectories");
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
        qk_buffer_printf(line, "%sshrinkage with depth, %s", line->length ? "; " : "",
                         reader->windows.count > 1 ? "fitted for each window to other windows"
                                                   : "from the calibration alone");
    put_paragraph(out, "Mitigated", line);
    if (c->p_value < 1e-6)
        qk_buffer_puts(line, "p < 1e-06");
    else
        qk_buffer_printf(line, "p = %.2g", c->p_value);
    qk_buffer_printf(line, "; a run is flagged below %g", QK_COMPARE_LEVEL);
    put_paragraph(out, "Test", line);
    if (!isnan(qk_figures_correlation(&c->overall)))
        qk_buffer_printf(line, "%.3f, of the part that depends on the input",
                         qk_figures_correlation(&c->overall));
    put_paragraph(out, "Correlation", line);
    if (c->cut_bias > 0)
        qk_buffer_printf(line, "a bias of at most %.2g, counted with the shot noise", c->cut_bias);
    put_paragraph(out, "Depth cut", line);
}

static void put_heading(qk_buffer *out, const char *title)
{
    qk_buffer_printf(out, "\n%-26s%9s%12s%11s%11s\n", title, "RMSE", "shot noise", "bias",
                     "survives");
}

static void put_row(qk_buffer *out, const char *name, const qk_figures *figures)
{
    if (figures->weight == 0)
        return;
    qk_buffer_printf(out, "  %-24s%9.4f%12.4f%+11.4f", name, qk_figures_rmse(figures),
                     qk_figures_expected(figures), qk_figures_bias(figures));
    if (isnan(qk_figures_shrinkage(figures)))
        qk_buffer_printf(out, "%11s\n", "-");
    else
        qk_buffer_printf(out, "%10.1f%% +- %.1f\n", 100 * qk_figures_shrinkage(figures),
                         100 * qk_figures_shrinkage_error(figures));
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
    for (size_t weight = 1; weight <= bank->qubits; weight++) {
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

/* A list of tiles or of qubits, to be shown from the one that keeps least. */
typedef struct {
    const qk_breakdown *breakdown;
    bool of_tiles;
    size_t count;
} ranking;

static const qk_figures *ranked(const ranking *list, size_t i)
{
    return list->of_tiles ? &list->breakdown->by_tile[i] : &list->breakdown->by_qubit[i].figures;
}

static size_t rank_of(const ranking *list, size_t i)
{
    const double own = qk_figures_shrinkage(ranked(list, i));
    size_t worse = 0;
    for (size_t j = 0; j < list->count; j++) {
        const double other = qk_figures_shrinkage(ranked(list, j));
        worse += other < own || (other == own && j < i);
    }
    return isnan(own) ? SIZE_MAX : worse;
}

static void put_worst(qk_buffer *out, const ranking *list)
{
    size_t used = 0, shown = 0;
    for (size_t i = 0; i < list->count; i++)
        used += ranked(list, i)->weight > 0;
    for (size_t rank = 0; rank < used && used > 1; rank++)
        for (size_t i = 0; i < list->count; i++) {
            const bool suspect = !list->of_tiles && list->breakdown->by_qubit[i].suspect;
            if ((rank >= MOST_PLACES && !suspect) || rank_of(list, i) != rank)
                continue;
            char name[64];
            qk_format(name, sizeof name, "%s %zu%s", list->of_tiles ? "tile" : "qubit", i,
                      suspect ? ", suspect" : "");
            put_row(out, name, ranked(list, i));
            shown++;
        }
    if (shown > 0 && shown < used)
        qk_buffer_printf(out, "    (the worst of %zu %s; --json lists all)\n", used,
                         list->of_tiles ? "tiles" : "qubits");
}

static void put_circuits(qk_buffer *out, const qk_breakdown *breakdown)
{
    if (all_circuits(breakdown).weight == 0)
        return;
    put_heading(out, "The circuits' own means");
    put_row(out, "the dilation", &breakdown->by_depth[qk_depth_row(QK_DILATION)]);
    put_depths(out, breakdown);
    put_worst(out, &(ranking){breakdown, true, breakdown->tiles});
    put_worst(out, &(ranking){breakdown, false, breakdown->physical});
}

static void put_scores(qk_buffer *out, const char *name, const qk_forecast_scores *scores)
{
    char nmse[QK_NUMBER_SIZE] = "-";
    if (!isnan(scores->nmse))
        qk_format(nmse, sizeof nmse, "%.4g", scores->nmse);
    qk_buffer_printf(out, "  %-22s%11s%12.4g%11.4g\n", name, nmse, scores->mse, scores->mae);
}

static void put_forecast(qk_buffer *out, qk_buffer *line, const qk_comparison *c)
{
    const qk_forecast_effect *effect = &c->forecast;
    qk_buffer_puts(out, "\n");
    if (effect->labelled > 0) {
        qk_buffer_printf(out, "%-26s%9s%12s%11s\n", "Forecast from", "NMSE", "MSE", "MAE");
        put_scores(out, "measured features", &effect->of_measured);
        put_scores(out, c->other.run ? "the other run's" : "exact features", &effect->of_reference);
    }
    if (effect->measured) {
        const char *note = qk_comparison_note(c);
        qk_buffer_printf(line, "The two sets of predictions differ by %.3g (RMS).%s%s",
                         effect->shift, note ? " " : "", note ? note : "");
    } else {
        qk_buffer_puts(line, "The run's model has no readout, so there is no forecast to compare.");
    }
    put_paragraph(out, "", line);
}

static void put_advice(qk_buffer *out, qk_buffer *line, const qk_comparison *c)
{
    if (c->other.run || qk_figures_expected(&c->overall) == 0)
        return;
    if (c->consistent || qk_figures_excess(&c->overall) < qk_figures_expected(&c->overall))
        qk_buffer_puts(line,
                       c->reader.record->scheme.circuits
                           ? "Shot noise, with the luck of so few circuits, is most of the "
                             "error; raise --circuits and --shots to lower it."
                           : "Shot noise is most of the error; four times the shots halve it.");
    else if (c->reader.mitigation != QUARK_MITIGATE_ALL)
        qk_buffer_puts(line, "Most of the error is not shot noise, so more shots would gain "
                             "little. Try --mitigate all.");
    if (line->length)
        qk_buffer_puts(out, "\n");
    put_paragraph(out, "", line);
}

void qk_comparison_write_text(quark_summary *summary, const qk_comparison *c)
{
    qk_buffer *out = &summary->text;
    qk_buffer line = {0};
    qk_comparison_verdict(&line, c);
    put_paragraph(out, "", &line);
    qk_buffer_puts(out, "\n");
    put_facts(out, &line, c);
    put_features(out, c);
    put_circuits(out, &c->breakdown);
    put_forecast(out, &line, c);
    put_advice(out, &line, c);
    qk_buffer_free(&line);
}
