/* The page of a comparison: the verdict, where the error sits, the forecast, and provenance. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/chip.h"
#include "report/compare_page.h"
#include "report/fields.h"
#include "report/heat_map.h"

enum { BAND_STEPS = 24, MOST_BARS = 256 };

static bool is_true(const cJSON *json, const char *key)
{
    return cJSON_IsTrue(qk_json_at(json, key));
}

/* Whether a standard error is small enough for its estimate to be shown. */
static bool is_resolved(const cJSON *comparison, double error)
{
    return error <= qk_json_number_at(comparison, "most_shrinkage_error");
}

static void write_estimate(qk_buffer *out, const cJSON *comparison, double value, double error)
{
    char text[64];
    qk_format(text, sizeof text, "%.3f \u00b1 %.3f", value, error);
    qk_page_cell(out, isnan(value)                     ? "undefined"
                      : is_resolved(comparison, error) ? text
                                                       : "too noisy to tell");
}

static void write_slope(qk_buffer *out, const cJSON *comparison, const cJSON *part)
{
    write_estimate(out, comparison, qk_json_number_at(part, "shrinkage"),
                   qk_json_number_at(part, "shrinkage_error"));
}

static void write_verdict(qk_buffer *out, const cJSON *result)
{
    if (is_true(result, "conclusive"))
        qk_page_verdict(out, qk_json_string_at(result, "verdict"), is_true(result, "consistent"));
    else
        qk_page_open_verdict(out, qk_json_string_at(result, "verdict"));
}

static void write_unmitigated(qk_buffer *out, const cJSON *comparison)
{
    const cJSON *before = qk_json_at(comparison, "unmitigated");
    if (!before)
        return;
    qk_page_paragraph(out, "Mitigation %s the RMSE from %.3g to %.3g. Without it:",
                      is_true(comparison, "mitigation_raised_error") ? "raised" : "took",
                      qk_json_number_at(before, "rmse"), qk_json_number_at(comparison, "rmse"));
    write_verdict(out, before);
}

static void write_figures(qk_buffer *out, const cJSON *comparison)
{
    static const char *const figures[][2] = {
        {"rmse", "Feature error (RMSE)"},
        {"expected_rmse", "What shot noise alone would give"},
        {"bias", "Bias"},
        {"correlation", "Correlation of the input-dependent part"}};
    qk_page_table(out, NULL);
    for (size_t i = 0; i < QK_COUNT(figures); i++) {
        qk_page_row(out, figures[i][1], false);
        qk_page_number(out, qk_json_number_at(comparison, figures[i][0]));
    }
    qk_page_row(out, "Slope of that part (1 is no loss)", false);
    write_slope(out, comparison, comparison);
    qk_page_row(out, "Share of the whole signal lost", false);
    write_estimate(out, comparison, qk_json_number_at(comparison, "signal_loss"),
                   qk_json_number_at(comparison, "signal_loss_error"));
    const double chance = qk_json_number_at(comparison, "p_value");
    qk_page_row(out, "p-value, if it were shot noise alone", false);
    if (chance < 1e-6) /* the test's tail is not accurate further out */
        qk_page_cell(out, "<0.000001");
    else
        qk_page_number(out, chance);
    qk_page_table_end(out);
}

/* The band is two standard errors wide on each side, averaged over the features near each value. */
static void draw_scatter(qk_buffer *out, const quark_table *points, const char *reference)
{
    qk_trace dots = qk_report_trace(points, "reference", "measured", "a feature", QK_BLUE);
    const qk_trace errors = qk_report_trace(points, "reference", "error", NULL, QK_BLUE);
    if (!errors.count)
        return;
    dots.style = QK_TRACE_DOTS;
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < errors.count; i++) {
        low = fmin(low, errors.x[i * errors.stride]);
        high = fmax(high, errors.x[i * errors.stride]);
    }
    double band[BAND_STEPS + 1][3];
    for (size_t step = 0; step <= BAND_STEPS; step++) {
        const double x = low + (high - low) * (double)step / BAND_STEPS;
        double weights = 0, variance = 0;
        for (size_t at = 0; at < errors.count * errors.stride; at += errors.stride) {
            const double weight = 1 / (1e-4 + pow(errors.x[at] - x, 4));
            weights += weight;
            variance += weight * errors.y[at] * errors.y[at];
        }
        const double reach = 2 * sqrt(variance / weights);
        memcpy(band[step], (double[]){x, x - reach, x + reach}, sizeof band[step]);
    }
    const qk_trace traces[] = {
        {"shot noise", QK_TRACE_BAND, QK_ORANGE, band[0], band[0] + 1, band[0] + 2, BAND_STEPS + 1,
         3},
        dots,
        {NULL, QK_TRACE_DASHED, QK_BLACK, band[0], band[0], NULL, BAND_STEPS + 1, 3}};
    qk_page_chart(out,
                  &(qk_chart){.title = "Each measured feature",
                              .x_label = reference,
                              .y_label = "measured",
                              .traces = traces,
                              .count = QK_COUNT(traces)},
                  "The band is two typical standard errors on each side. Shot noise alone leaves "
                  "about 19 dots in 20 inside it; device noise tilts the cloud toward zero.");
}

/* Each part's loss, 1 - slope, with two standard errors on each side. False if none is resolved. */
static bool draw_losses(qk_buffer *out, const cJSON *comparison, const char *key, qk_chart chart)
{
    double bars[2][MOST_BARS][3]; /* not significant, and significant: x, low, high */
    double zero[2][2] = {{INFINITY, 0}, {-INFINITY, 0}};
    size_t counts[2] = {0}, left_out = 0;
    const cJSON *part;
    cJSON_ArrayForEach (part, qk_json_at(comparison, key)) {
        const size_t kind = is_true(part, "significant");
        const double x = qk_json_number_at(part, "index");
        const double loss = 100 * (1 - qk_json_number_at(part, "shrinkage"));
        const double error = qk_json_number_at(part, "shrinkage_error");
        if (!is_resolved(comparison, error) || counts[kind] == MOST_BARS) {
            left_out++;
            continue;
        }
        memcpy(bars[kind][counts[kind]++], (double[]){x, loss - 200 * error, loss + 200 * error},
               sizeof bars[0][0]);
        zero[0][0] = fmin(zero[0][0], x - 0.5);
        zero[1][0] = fmax(zero[1][0], x + 0.5);
    }
    if (counts[0] + counts[1] == 0)
        return false;
    const qk_trace traces[] = {{NULL, QK_TRACE_DASHED, QK_BLACK, zero[0], zero[0] + 1, NULL, 2, 2},
                               {counts[0] ? "within shot noise" : NULL, QK_TRACE_BARS, QK_GREY,
                                bars[0][0], bars[0][0] + 1, bars[0][0] + 2, counts[0], 3},
                               {counts[1] ? "beyond shot noise" : NULL, QK_TRACE_BARS, QK_ORANGE,
                                bars[1][0], bars[1][0] + 1, bars[1][0] + 2, counts[1], 3}};
    chart.y_label = "signal lost (%)";
    chart.traces = traces;
    chart.count = QK_COUNT(traces);
    char omitted[64] = "", caption[320];
    if (left_out)
        qk_format(omitted, sizeof omitted, " %zu with too few shots %s left out.", left_out,
                  left_out == 1 ? "is" : "are");
    qk_format(caption, sizeof caption,
              "Bars are two standard errors on each side, so 1 in 20 misses zero by chance. Only "
              "a coloured one is significant, allowing for the number of bars.%s",
              omitted);
    qk_page_chart(out, &chart, caption);
    return true;
}

static void draw_depths(qk_buffer *out, const cJSON *comparison)
{
    if (cJSON_GetArraySize(qk_json_at(comparison, "by_depth")) == 0)
        qk_page_paragraph(out, "There is no error by depth: the run's circuits have no depth in "
                               "common with its reference, or are dilations.");
    else if (!draw_losses(out, comparison, "by_depth",
                          (qk_chart){.title = "Error against depth",
                                     .x_label = "depth (steps in the circuit)",
                                     .whole_x = true}))
        qk_page_paragraph(out, "No depth has enough shots for its error to be drawn.");
}

static void write_parts(qk_buffer *out, const cJSON *comparison, const char *key, const char *what,
                        bool suspects_only)
{
    const cJSON *part;
    cJSON_ArrayForEach (part, qk_json_at(comparison, key)) {
        if (suspects_only && !is_true(part, "suspect"))
            continue;
        char name[64];
        qk_format(name, sizeof name, "%s %.0f", what, qk_json_number_at(part, "index"));
        qk_page_row(out, name, suspects_only);
        qk_page_number(out, qk_json_number_at(part, "rmse"));
        qk_page_number(out, qk_json_number_at(part, "expected_rmse"));
        if (is_true(part, "significant"))
            qk_page_number(out, qk_json_number_at(part, "systematic_rmse"));
        else
            qk_page_cell(out, "not significant");
        write_slope(out, comparison, part);
    }
}

static void write_breakdown(qk_buffer *out, const cJSON *comparison)
{
    qk_page_heading(out, "Where the error sits");
    qk_page_table(out, (const char *const[]){"", "RMSE", "Shot noise", "Beyond it", "Slope", NULL});
    write_parts(out, comparison, "by_reservoir", "Reservoir", false);
    write_parts(out, comparison, "by_weight", "Paulis of weight", false);
    write_parts(out, comparison, "by_qubit", "Suspect qubit", true);
    qk_page_table_end(out);
    qk_report_observables(out, comparison);
    qk_page_grid(out);
    qk_report_chip(out, comparison);
    if (cJSON_GetArraySize(qk_json_at(comparison, "by_tile")) > 1)
        draw_losses(
            out, comparison, "by_tile",
            (qk_chart){.title = "Signal lost on each tile", .x_label = "tile", .whole_x = true});
    qk_page_grid_end(out);
}

static void write_classes(qk_buffer *out, const cJSON *comparison, const char *reference)
{
    const char *const rows[][2] = {{"measured features", "scores.measured"},
                                   {reference, "scores.reference"}};
    const double by_shots = qk_json_number_at(comparison, "labels_changed_by_shots");
    char expected[80] = "";
    if (!isnan(by_shots))
        qk_format(expected, sizeof expected, " Shot noise alone would change about %.1f.",
                  by_shots);
    const char *note = qk_json_string_at(comparison, "scores.note");
    qk_page_heading(out, "What it does to the classes");
    qk_page_paragraph(out, "The measured features changed %.0f of %.0f labels.%s %s",
                      qk_json_number_at(comparison, "labels_changed"),
                      qk_json_number_at(comparison, "windows"), expected, note ? note : "");
    qk_page_table(out,
                  (const char *const[]){"Classes from", "Accuracy", "Balanced accuracy", NULL});
    for (size_t i = 0; i < QK_COUNT(rows); i++) {
        const cJSON *scores = qk_json_at(comparison, rows[i][1]);
        qk_page_row(out, rows[i][0], i == 0);
        qk_page_number(out, qk_json_number_at(scores, "accuracy"));
        qk_page_number(out, qk_json_number_at(scores, "balanced_accuracy"));
    }
    qk_page_table_end(out);
}

static void draw_forecast(qk_buffer *out, const quark_summary *summary, const char *reference)
{
    const quark_table *table = quark_summary_table(summary, "predictions");
    enum { MOST_TARGETS = 12 };
    const bool sequences = qk_json_at(summary->parsed, "sequences") != NULL;
    if (qk_json_at(summary->parsed, "labels_changed")) {
        write_classes(out, summary->parsed, reference);
        return;
    }
    qk_page_heading(out,
                    sequences ? "What it does to the predictions" : "What it does to the forecast");
    if (!table) {
        qk_page_paragraph(out, "The run's model has no readout, so there are no predictions. "
                               "'quark fit RUN' trains one on the measured features.");
        return;
    }
    qk_page_table(out, (const char *const[]){"Predictions from", "NMSE", "MSE", "MAE", NULL});
    qk_report_scores(out, "measured features", qk_json_at(summary->parsed, "scores.measured"),
                     true);
    qk_report_scores(out, reference, qk_json_at(summary->parsed, "scores.reference"), false);
    qk_page_table_end(out);
    const cJSON *targets = qk_json_at(summary->parsed, "targets");
    for (size_t at = 1; at < qk_min(quark_table_columns(table), 3 * (size_t)MOST_TARGETS);
         at += 3) {
        const char *target = cJSON_GetStringValue(cJSON_GetArrayItem(targets, (int)(at / 3)));
        qk_trace traces[] = {
            qk_report_trace(table, "row", quark_table_name(table, at), "actual", QK_BLACK),
            qk_report_trace(table, "row", quark_table_name(table, at + 2), reference, QK_SKY),
            qk_report_trace(table, "row", quark_table_name(table, at + 1), "measured features",
                            QK_ORANGE)};
        for (size_t i = sequences ? 0 : 2; i < QK_COUNT(traces); i++)
            traces[i].style = QK_TRACE_DOTS;
        qk_page_chart(out,
                      &(qk_chart){.title = "Predictions against the truth",
                                  .x_label = sequences ? "sequence" : "last row of the window",
                                  .y_label = target ? target : "target",
                                  .wide = true,
                                  .traces = traces,
                                  .count = QK_COUNT(traces)},
                      at == 1 ? qk_json_string_at(summary->parsed, "scores.note") : NULL);
    }
}

static void write_provenance(qk_buffer *out, const cJSON *comparison)
{
    static const char *const facts[][2] = {{"provenance.backend", "Back end"},
                                           {"provenance.origin", "Counts"},
                                           {"provenance.device", "Device"},
                                           {"provenance.calibrated", "Calibrated"},
                                           {"windows", "Windows finished"},
                                           {"planned_windows", "Windows planned"},
                                           {"provenance.window_shots", "Shots per window"},
                                           {"provenance.seed", "Seed"},
                                           {"reference", "Compared with"},
                                           {"mitigation", "Mitigation"}};
    qk_page_heading(out, "Provenance");
    qk_page_table(out, NULL);
    for (size_t i = 0; i < QK_COUNT(facts); i++)
        qk_report_fact(out, facts[i][1], qk_json_at(comparison, facts[i][0]));
    const double cost = qk_json_number_at(comparison, "provenance.cost");
    const char *unit = qk_json_string_at(comparison, "provenance.unit");
    char text[128];
    qk_format(text, sizeof text, "%g %s", cost, unit ? unit : "");
    qk_page_row(out, "Cost", false);
    qk_page_cell(out, isnan(cost) ? "not reported" : cost == 0 ? "none" : text);
    qk_report_fact(out, "Jobs", qk_json_at(comparison, "provenance.jobs"));
    qk_page_table_end(out);
}

void qk_report_compare(qk_buffer *out, const quark_summary *summary)
{
    const cJSON *comparison = summary->parsed;
    const char *against = qk_json_string_at(comparison, "reference");
    const bool exact = !against || strcmp(against, "exact") == 0;
    const char *reference = exact ? "exact features" : "the other run";
    char imported[256];
    const char *origin = qk_json_string_at(comparison, "provenance.origin");
    qk_format(imported, sizeof imported, "These counts were %s. quark did not run the circuits.",
              origin ? origin : "imported");
    const char *simulated = exact
                                ? "Simulated run: no quantum hardware made these counts."
                                : "Simulated run: no quantum hardware made the first run's counts.";
    qk_page_begin(out, exact ? "Measured features against exact ones" : "One run against another",
                  is_true(comparison, "imported")    ? imported
                  : is_true(comparison, "simulated") ? simulated
                                                     : NULL);
    write_verdict(out, comparison);
    write_unmitigated(out, comparison);
    write_figures(out, comparison);
    qk_page_grid(out);
    draw_scatter(out, quark_summary_table(summary, "points"), reference);
    draw_depths(out, comparison);
    qk_page_grid_end(out);
    write_breakdown(out, comparison);
    draw_forecast(out, summary, reference);
    write_provenance(out, comparison);
}
