/* The page of a comparison: the verdict, where the error sits, the forecast, and provenance. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/chip.h"
#include "report/compare_page.h"
#include "report/fields.h"
#include "report/heat_map.h"

enum { BAND_STEPS = 24, MOST_DEPTHS = 256 };

static void write_figures(qk_buffer *out, const cJSON *comparison)
{
    static const char *const figures[][2] = {
        {"rmse", "Feature error (RMSE)"},
        {"expected_rmse", "What shot noise alone would give"},
        {"bias", "Bias"},
        {"correlation", "Correlation of the input-dependent part"},
        {"shrinkage", "Share of that part that survives"},
        {"shrinkage_error", "Standard error of that share"}};
    qk_page_table(out, NULL);
    for (size_t i = 0; i < QK_COUNT(figures); i++) {
        qk_page_row(out, figures[i][1], false);
        qk_page_number(out, qk_json_number_at(comparison, figures[i][0]));
    }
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

static void draw_depths(qk_buffer *out, const cJSON *depths)
{
    double points[MOST_DEPTHS][3];
    size_t count = 0;
    for (const cJSON *depth = depths ? depths->child : NULL; depth && count < MOST_DEPTHS;
         depth = depth->next, count++) {
        points[count][0] = qk_json_number_at(depth, "index");
        points[count][1] = qk_json_number_at(depth, "rmse");
        points[count][2] = qk_json_number_at(depth, "expected_rmse");
    }
    if (!count) {
        qk_page_paragraph(out, "There is no error by depth: that needs a run of trajectories, "
                               "compared with exact features.");
        return;
    }
    const qk_trace traces[] = {
        {"measured", QK_TRACE_MARKED, QK_BLUE, points[0], points[0] + 1, NULL, count, 3},
        {"shot noise alone", QK_TRACE_DASHED, QK_ORANGE, points[0], points[0] + 2, NULL, count, 3}};
    qk_page_chart(out,
                  &(qk_chart){.title = "Error against depth",
                              .x_label = "steps in the trajectory",
                              .y_label = "RMSE",
                              .from_zero = true,
                              .traces = traces,
                              .count = QK_COUNT(traces)},
                  "Deep trajectories weigh little and get few shots. Only a gap between the two "
                  "lines is the device's doing.");
}

static void write_parts(qk_buffer *out, const cJSON *parts, const char *what, bool suspects_only)
{
    const cJSON *part;
    cJSON_ArrayForEach (part, parts) {
        if (suspects_only && !cJSON_IsTrue(qk_json_at(part, "suspect")))
            continue;
        char name[64];
        qk_format(name, sizeof name, "%s %.0f", what, qk_json_number_at(part, "index"));
        qk_page_row(out, name, suspects_only);
        qk_page_number(out, qk_json_number_at(part, "rmse"));
        qk_page_number(out, qk_json_number_at(part, "expected_rmse"));
        qk_page_number(out, qk_json_number_at(part, "excess_rmse"));
        qk_page_number(out, qk_json_number_at(part, "shrinkage"));
    }
}

static void write_breakdown(qk_buffer *out, const cJSON *comparison)
{
    qk_page_heading(out, "Where the error sits");
    qk_page_table(out,
                  (const char *const[]){"", "RMSE", "Shot noise", "Beyond it", "Survives", NULL});
    write_parts(out, qk_json_at(comparison, "by_reservoir"), "Reservoir", false);
    write_parts(out, qk_json_at(comparison, "by_weight"), "Paulis of weight", false);
    write_parts(out, qk_json_at(comparison, "by_qubit"), "Suspect qubit", true);
    qk_page_table_end(out);
    qk_report_observables(out, comparison);
    qk_report_chip(out, comparison);
}

static void draw_forecast(qk_buffer *out, const quark_summary *summary, const char *reference)
{
    const quark_table *table = quark_summary_table(summary, "predictions");
    qk_page_heading(out, "What it does to the forecast");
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
    qk_trace traces[] = {qk_report_trace(table, "row", "actual", "actual", QK_BLACK),
                         qk_report_trace(table, "row", "reference", reference, QK_SKY),
                         qk_report_trace(table, "row", "measured", "measured features", QK_ORANGE)};
    traces[2].style = QK_TRACE_DOTS;
    qk_page_chart(out,
                  &(qk_chart){.title = "Predictions against the truth",
                              .x_label = "last row of the window",
                              .y_label = "target",
                              .wide = true,
                              .traces = traces,
                              .count = QK_COUNT(traces)},
                  qk_json_string_at(summary->parsed, "scores.note"));
}

static void write_provenance(qk_buffer *out, const cJSON *comparison)
{
    static const char *const facts[][2] = {{"provenance.backend", "Back end"},
                                           {"provenance.device", "Device"},
                                           {"provenance.calibrated", "Calibrated"},
                                           {"windows", "Windows finished"},
                                           {"planned_windows", "Windows planned"},
                                           {"provenance.shots", "Shots for each state"},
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
    const bool simulated = cJSON_IsTrue(qk_json_at(comparison, "simulated"));
    qk_page_begin(out, exact ? "Measured features against exact ones" : "One run against another",
                  simulated ? "Simulated run: no quantum hardware made these counts." : NULL);
    qk_page_verdict(out, qk_json_string_at(comparison, "verdict"),
                    cJSON_IsTrue(qk_json_at(comparison, "consistent")));
    write_figures(out, comparison);
    qk_page_grid(out);
    draw_scatter(out, quark_summary_table(summary, "points"), reference);
    draw_depths(out, qk_json_at(comparison, "by_depth"));
    qk_page_grid_end(out);
    write_breakdown(out, comparison);
    draw_forecast(out, summary, reference);
    write_provenance(out, comparison);
}
