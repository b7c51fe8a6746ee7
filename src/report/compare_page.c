/* The page of a comparison: the verdict, where the error sits, the forecast, and provenance. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/chart.h"
#include "report/parts.h"

enum { BAND_STEPS = 24, MOST_BARS = 256, MOST_DEPTH_ROWS = 4 };

static bool is_true(const cJSON *json, const char *key)
{
    return cJSON_IsTrue(qk_json_at(json, key));
}

/* Whether a standard error is small enough for its estimate to be shown. */
static bool is_resolved(const cJSON *comparison, double error)
{
    return error <= qk_json_number_at(comparison, "most_shrinkage_error");
}

static void write_estimate(qk_page *page, const cJSON *comparison, double value, double error)
{
    char text[64];
    qk_format(text, sizeof text, "%.3f \u00b1 %.3f", value, error);
    qk_page_cell(page, isnan(value)                     ? "undefined"
                       : is_resolved(comparison, error) ? text
                                                        : "too noisy to tell");
}

static void write_slope(qk_page *page, const cJSON *comparison, const cJSON *part)
{
    write_estimate(page, comparison, qk_json_number_at(part, "shrinkage"),
                   qk_json_number_at(part, "shrinkage_error"));
}

static void write_verdict(qk_page *page, const cJSON *result)
{
    if (is_true(result, "conclusive"))
        qk_page_verdict(page, qk_json_string_at(result, "verdict"), is_true(result, "consistent"));
    else
        qk_page_open_verdict(page, qk_json_string_at(result, "verdict"));
}

static void write_unmitigated(qk_page *page, const cJSON *comparison)
{
    const cJSON *before = qk_json_at(comparison, "unmitigated");
    if (!before)
        return;
    qk_page_paragraph(page, "Mitigation %s the RMSE from %.3g to %.3g. Without it:",
                      is_true(comparison, "mitigation_raised_error") ? "raised" : "took",
                      qk_json_number_at(before, "rmse"), qk_json_number_at(comparison, "rmse"));
    write_verdict(page, before);
}

static void write_figures(qk_page *page, const cJSON *comparison)
{
    static const char *const figures[][2] = {
        {"rmse", "Feature error (RMSE)"},
        {"expected_rmse", "What shot noise alone would give"},
        {"bias", "Bias"},
        {"correlation", "Correlation of the input-dependent part"}};
    qk_page_table(page, NULL);
    for (size_t i = 0; i < QK_COUNT(figures); i++) {
        qk_page_row(page, figures[i][1], false);
        qk_page_number(page, qk_json_number_at(comparison, figures[i][0]));
    }
    qk_page_row(page, "Slope of that part (1 is no loss)", false);
    write_slope(page, comparison, comparison);
    qk_page_row(page, "Share of the whole signal lost", false);
    write_estimate(page, comparison, qk_json_number_at(comparison, "signal_loss"),
                   qk_json_number_at(comparison, "signal_loss_error"));
    const double chance = qk_json_number_at(comparison, "p_value");
    qk_page_row(page, "p-value, if it were shot noise alone", false);
    if (chance < 1e-6) /* the test's tail is not accurate further out */
        qk_page_cell(page, "<0.000001");
    else
        qk_page_number(page, chance);
    qk_page_table_end(page);
}

/* The band is two standard errors wide on each side, averaged over the features near each value. */
static void draw_scatter(qk_page *page, const quark_table *points, const char *reference)
{
    qk_trace dots = qk_table_trace(points, 0, 1, "a feature", QK_BLUE);
    const qk_trace errors = qk_table_trace(points, 0, 2, NULL, QK_BLUE);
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
        {NULL, QK_TRACE_GUIDE, QK_BLACK, band[0], band[0], NULL, BAND_STEPS + 1, 3}};
    qk_page_chart(page, "features",
                  &(qk_chart){.title = "Each measured feature",
                              .numbers = points,
                              .x_label = reference,
                              .y_label = "measured",
                              .traces = traces,
                              .count = QK_COUNT(traces)},
                  "The band is two typical standard errors on each side. Shot noise alone leaves "
                  "about 19 dots in 20 inside it; device noise tilts the cloud toward zero.");
}

/* Each part's loss, 1 - slope, with two standard errors on each side. Nothing unless two are
 * resolved. */
static void draw_losses(qk_page *page, const cJSON *comparison, const char *key, const char *name,
                        qk_chart chart)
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
    if (counts[0] + counts[1] < 2)
        return;
    const qk_trace traces[] = {{NULL, QK_TRACE_GUIDE, QK_BLACK, zero[0], zero[0] + 1, NULL, 2, 2},
                               {"within shot noise", QK_TRACE_BARS, QK_GREY, bars[0][0],
                                bars[0][0] + 1, bars[0][0] + 2, counts[0], 3},
                               {"beyond shot noise", QK_TRACE_BARS, QK_ORANGE, bars[1][0],
                                bars[1][0] + 1, bars[1][0] + 2, counts[1], 3}};
    chart.y_label = "signal lost (%)";
    chart.whole_x = true;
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
    qk_page_chart(page, name, &chart, caption);
}

static void write_causes(qk_page *page, const cJSON *comparison)
{
    const cJSON *causes = qk_json_at(comparison, "diagnosis.causes"), *item;
    const cJSON *advice = qk_json_at(comparison, "advice");
    const char *remarks[] = {qk_json_string_at(comparison, "diagnosis.text"),
                             qk_json_string_at(comparison, "diagnosis.probes.text")};
    if (cJSON_GetArraySize(causes) > 0 || remarks[0])
        qk_page_heading(page, "Why they differ");
    qk_page_grid(page);
    qk_report_chip(page, comparison);
    qk_page_group(page);
    size_t place = 0;
    cJSON_ArrayForEach (item, causes)
        qk_page_paragraph(page, "(%c) %s", qk_cause_letter(place++),
                          qk_json_string_at(item, "text"));
    for (size_t i = 0; i < QK_COUNT(remarks); i++)
        if (remarks[i])
            qk_page_paragraph(page, "%s", remarks[i]);
    cJSON_ArrayForEach (item, advice)
        qk_page_paragraph(page, "%s", qk_json_string_at(item, "text"));
    qk_page_grid_end(page);
    qk_page_grid_end(page);
}

static void write_parts(qk_page *page, const cJSON *comparison, const char *key, const char *what,
                        bool suspects_only)
{
    const cJSON *part;
    cJSON_ArrayForEach (part, qk_json_at(comparison, key)) {
        if (suspects_only && !is_true(part, "suspect"))
            continue;
        char name[64];
        qk_format(name, sizeof name, "%s %.0f", what, qk_json_number_at(part, "index"));
        qk_page_row(page, name, suspects_only);
        qk_page_number(page, qk_json_number_at(part, "rmse"));
        qk_page_number(page, qk_json_number_at(part, "expected_rmse"));
        if (is_true(part, "significant"))
            qk_page_number(page, qk_json_number_at(part, "systematic_rmse"));
        else
            qk_page_cell(page, "not significant");
        write_slope(page, comparison, part);
    }
}

static void write_breakdown(qk_page *page, const cJSON *comparison)
{
    qk_page_heading(page, "Where the error sits");
    qk_page_table(page,
                  (const char *const[]){"", "RMSE", "Shot noise", "Beyond it", "Slope", NULL});
    write_parts(page, comparison, "by_reservoir", "Reservoir", false);
    write_parts(page, comparison, "by_weight", "Weight", false);
    if (cJSON_GetArraySize(qk_json_at(comparison, "by_depth")) <= MOST_DEPTH_ROWS)
        write_parts(page, comparison, "by_depth", "Depth", false);
    write_parts(page, comparison, "by_qubit", "Suspect qubit", true);
    qk_page_table_end(page);
    qk_report_observables(page, comparison);
}

static void write_classes(qk_page *page, const cJSON *comparison, const char *reference)
{
    const char *const rows[][2] = {{"measured features", "scores.measured"},
                                   {reference, "scores.reference"}};
    const double by_shots = qk_json_number_at(comparison, "labels_changed_by_shots");
    char expected[80] = "";
    if (!isnan(by_shots))
        qk_format(expected, sizeof expected, " Shot noise alone would change about %.1f.",
                  by_shots);
    const char *note = qk_json_string_at(comparison, "scores.note");
    qk_page_heading(page, "What it does to the classes");
    qk_page_paragraph(page, "The measured features changed %.0f of %.0f labels.%s %s",
                      qk_json_number_at(comparison, "labels_changed"),
                      qk_json_number_at(comparison, "windows"), expected, note ? note : "");
    qk_page_table(page,
                  (const char *const[]){"Classes from", "Accuracy", "Balanced accuracy", NULL});
    for (size_t i = 0; i < QK_COUNT(rows); i++) {
        const cJSON *scores = qk_json_at(comparison, rows[i][1]);
        qk_page_row(page, rows[i][0], i == 0);
        qk_page_number(page, qk_json_number_at(scores, "accuracy"));
        qk_page_number(page, qk_json_number_at(scores, "balanced_accuracy"));
    }
    qk_page_table_end(page);
}

static void draw_forecast(qk_page *page, const quark_summary *summary, const char *reference)
{
    const quark_table *table = quark_summary_table(summary, "predictions");
    const bool sequences = qk_json_at(summary->parsed, "sequences") != NULL;
    if (qk_json_at(summary->parsed, "labels_changed")) {
        write_classes(page, summary->parsed, reference);
        return;
    }
    qk_page_heading(page,
                    sequences ? "What it does to the predictions" : "What it does to the forecast");
    if (!table) {
        qk_page_paragraph(page, "The run's model has no readout, so there are no predictions. "
                                "'quark fit RUN' trains one on the measured features.");
        return;
    }
    const char *const rows[][2] = {{"measured features", "scores.measured"},
                                   {reference, "scores.reference"}};
    qk_page_table(page, (const char *const[]){"Predictions from", "NMSE", "MSE", "MAE", NULL});
    for (size_t i = 0; i < QK_COUNT(rows); i++) {
        const cJSON *scores = qk_json_at(summary->parsed, rows[i][1]);
        qk_page_row(page, rows[i][0], i == 0);
        qk_page_number(page, qk_json_number_at(scores, "nmse"));
        qk_page_number(page, qk_json_number_at(scores, "mse"));
        qk_page_number(page, qk_json_number_at(scores, "mae"));
    }
    qk_page_table_end(page);
    if (!(qk_json_number_at(summary->parsed, "scores.windows") > 0))
        return;
    const cJSON *targets = qk_json_at(summary->parsed, "targets");
    for (size_t t = 0; t < qk_min(quark_table_columns(table) / 3, QK_MOST_TARGETS); t++)
        qk_report_residuals(
            page, qk_name_for_target("residuals", t).text,
            &(qk_residuals){"Predictions against the truth",
                            sequences ? "sequence" : "last row of the window",
                            cJSON_GetStringValue(cJSON_GetArrayItem(targets, (int)t)), table,
                            .actual = 1 + 3 * t, .columns = {3 + 3 * t, 2 + 3 * t},
                            .names = {reference, "measured features"}, .separate = sequences},
            t == 0 ? qk_json_string_at(summary->parsed, "scores.note") : NULL);
}

static void write_provenance(qk_page *page, const cJSON *comparison)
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
    qk_page_heading(page, "Provenance");
    qk_page_table(page, NULL);
    for (size_t i = 0; i < QK_COUNT(facts); i++)
        qk_page_fact(page, facts[i][1], qk_json_at(comparison, facts[i][0]));
    const double cost = qk_json_number_at(comparison, "provenance.cost");
    const char *unit = qk_json_string_at(comparison, "provenance.unit");
    char text[128];
    qk_format(text, sizeof text, "%g %s", cost, unit ? unit : "");
    qk_page_row(page, "Cost", false);
    qk_page_cell(page, isnan(cost) ? "not reported" : cost == 0 ? "none" : text);
    qk_page_fact(page, "Jobs", qk_json_at(comparison, "provenance.jobs"));
    qk_page_table_end(page);
}

void qk_report_compare(qk_page *page, const quark_summary *summary)
{
    const cJSON *comparison = summary->parsed;
    const char *against = qk_json_string_at(comparison, "reference");
    const bool exact = !against || strcmp(against, "exact") == 0;
    const char *reference = exact ? "exact features" : "the other run";
    const char *title = exact ? "Measured features against exact ones" : "One run against another";
    if (!exact && is_true(comparison, "simulated")) {
        page->origin = "The first run is simulated";
        qk_page_begin(page, title,
                      "Simulated run: no quantum hardware made the first run's counts.");
    } else {
        qk_report_begin(page, title, is_true(comparison, "simulated"),
                        qk_json_string_at(comparison, "provenance.origin"));
    }
    write_verdict(page, comparison);
    write_unmitigated(page, comparison);
    write_causes(page, comparison);
    qk_page_heading(page, "How much they differ");
    qk_page_grid(page);
    write_figures(page, comparison);
    draw_scatter(page, quark_summary_table(summary, "points"), reference);
    draw_losses(page, comparison, "by_depth", "depths",
                (qk_chart){.title = "Error against depth", .x_label = "steps in the circuit"});
    draw_losses(page, comparison, "by_tile", "tiles",
                (qk_chart){.title = "Signal lost on each tile", .x_label = "tile"});
    qk_page_grid_end(page);
    write_breakdown(page, comparison);
    draw_forecast(page, summary, reference);
    write_provenance(page, comparison);
}
