/* The page of a fit: scores beside the baselines, the series, predictions and residuals. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/fields.h"
#include "report/fit_page.h"
#include "report/sequence_page.h"

/* Predictions are also shown close up when there are more than this many. */
enum { CLOSE_UP = 120, MOST_TARGETS = 12 };

/* `target` is NULL unless there are several. */
static void write_scores(qk_buffer *out, const cJSON *fit, const char *target)
{
    static const char *const meanings[][2] = {
        {"model", "model: what is saved"},
        {"reservoir", "reservoir: quantum features alone"},
        {"uncoupled", "uncoupled: the same design with every Rzz at 0"},
        {"random", "random: the best untrained encoding for the budget"},
        {"persistence", "persistence: repeat the last value"},
        {"seasonal", "seasonal: the value one season before"},
        {"linear", "linear: on the raw window"},
        {"matern", "matern: the kernel on raw windows"},
        {"esn", "esn: echo state network"}};
    char heading[200];
    qk_format(heading, sizeof heading, "Scores%s%s beside the baselines", target ? " for " : "",
              target ? target : "");
    qk_page_heading(out, heading);
    qk_page_paragraph(out,
                      "Trained on %.0f windows and scored on the %.0f that follow. NMSE is the "
                      "mean squared error over the variance of the held-out labels: 0 is perfect, "
                      "and 1 is no better than their mean.",
                      qk_json_number_at(fit, "windows.train"),
                      qk_json_number_at(fit, "windows.test"));
    qk_page_table(out, (const char *const[]){"", "NMSE", "MSE", "MAE", NULL});
    for (size_t i = 0; i < QK_COUNT(meanings); i++) {
        const cJSON *scores = qk_json_at(qk_json_at(fit, "scores"), meanings[i][0]);
        if (target)
            scores = cJSON_GetObjectItemCaseSensitive(qk_json_at(scores, "targets"), target);
        qk_report_scores(out, meanings[i][1], scores, i == 0);
    }
    qk_page_table_end(out);
}

static qk_trace last_points(qk_trace trace, size_t count)
{
    const size_t skipped = trace.count - qk_min(count, trace.count);
    if (skipped) {
        trace.x += skipped * trace.stride;
        trace.y += skipped * trace.stride;
        trace.count = count;
    }
    return trace;
}

static void draw_residuals(qk_buffer *out, const qk_trace *actual, const qk_trace *predicted)
{
    double *points = qk_alloc(predicted->count, 2 * sizeof *points);
    if (!points) {
        out->failed = true;
        return;
    }
    for (size_t i = 0, at = 0; i < predicted->count; i++, at += predicted->stride) {
        points[2 * i] = predicted->x[at];
        points[2 * i + 1] = actual->y[at] - predicted->y[at];
    }
    const qk_trace residuals = {
        .x = points, .y = points + 1, .count = predicted->count, .stride = 2};
    qk_page_chart(out,
                  &(qk_chart){.title = "Residuals",
                              .x_label = "last row of the window",
                              .y_label = "actual minus predicted",
                              .from_zero = true,
                              .wide = true,
                              .traces = &residuals,
                              .count = 1},
                  "A drift or a rhythm here is something that the model has missed.");
    free(points);
}

static qk_trace trace_of(const quark_table *table, const char *stem, const char *suffix,
                         const char *name, qk_colour colour)
{
    qk_buffer column = {0};
    qk_buffer_printf(&column, "%s%s%s", stem, suffix ? "_" : "", suffix ? suffix : "");
    const qk_trace trace = qk_report_trace(table, "row", qk_buffer_text(&column), name, colour);
    qk_buffer_free(&column);
    return trace;
}

static void draw_series(qk_buffer *out, const quark_summary *summary, const char *target,
                        const char *suffix)
{
    const quark_table *held_out = quark_summary_table(summary, "predictions");
    const qk_trace series[] = {
        trace_of(quark_summary_table(summary, "series"), "actual", suffix, "training", QK_GREY),
        trace_of(held_out, "actual", suffix, "held out", QK_BLACK)};
    qk_chart chart = {.title = "The series",
                      .x_label = "last row of the window",
                      .y_label = target,
                      .wide = true,
                      .traces = series,
                      .count = 2};
    qk_page_heading(out, "Series and predictions");
    qk_page_chart(out, &chart, NULL);

    qk_trace lines[] = {trace_of(held_out, "actual", suffix, "actual", QK_BLACK),
                        trace_of(held_out, "model", suffix, "model", QK_ORANGE),
                        {0}};
    if (!lines[0].count || !lines[1].count)
        return;
    const qk_trace actual = lines[0], predicted = lines[1];
    chart.traces = lines;
    chart.title = "Held-out predictions";
    if (actual.count > CLOSE_UP) {
        qk_page_chart(out, &chart, NULL);
        chart.title = "The last of them, close up";
    }
    lines[1] = trace_of(held_out, "linear", suffix, "linear", QK_SKY);
    lines[2] = predicted;
    for (chart.count = 0; chart.count < QK_COUNT(lines); chart.count++)
        lines[chart.count] = last_points(lines[chart.count], CLOSE_UP);
    qk_page_chart(out, &chart, NULL);
    draw_residuals(out, &actual, &predicted);
}

void qk_report_fit(qk_buffer *out, const quark_summary *summary)
{
    const cJSON *fit = summary->parsed;
    const char *target = qk_json_string_at(fit, "target");
    char title[200];
    qk_format(title, sizeof title, "A model of %s", target ? target : "the series");
    const char *source = qk_json_string_at(fit, "source");
    const bool imported = source && strncmp(source, "imported", strlen("imported")) == 0;
    const bool measured = cJSON_IsFalse(qk_json_at(fit, "simulated"));
    char banner[320] = "Simulated: no quantum hardware made these features.";
    if (imported)
        qk_format(banner, sizeof banner, "The counts behind these features were %s.", source);
    qk_page_begin(out, title, imported || !measured ? banner : NULL);
    qk_page_verdict(out, qk_json_string_at(fit, "verdict"), cJSON_IsTrue(qk_json_at(fit, "helps")));
    const char *remarks[] = {qk_json_string_at(fit, "note"), qk_json_string_at(fit, "design")};
    for (size_t i = 0; i < QK_COUNT(remarks); i++)
        if (remarks[i])
            qk_page_paragraph(out, "%s", remarks[i]);
    if (qk_json_at(fit, "sequences")) {
        qk_report_sequences(out, summary);
    } else {
        const cJSON *each = qk_json_at(fit, "targets") ? qk_json_at(fit, "targets")->child : NULL;
        for (size_t shown = 0; shown < MOST_TARGETS && (each || shown == 0); shown++) {
            const char *suffix = cJSON_GetStringValue(each);
            if (qk_json_number_at(fit, "windows.test") > 0)
                write_scores(out, fit, suffix);
            draw_series(out, summary, suffix ? suffix : target, suffix);
            each = each ? each->next : NULL;
        }
    }

    qk_page_heading(out, "Settings");
    qk_page_table(out, NULL);
    qk_report_fact(out, "target", qk_json_at(fit, "target"));
    qk_report_fact(out, "inputs", qk_json_at(fit, "inputs"));
    qk_report_fact(out, "features from", qk_json_at(fit, "source"));
    const cJSON *setting;
    cJSON_ArrayForEach (setting, qk_json_at(fit, "chosen"))
        qk_report_fact(out, setting->string, setting);
    qk_page_table_end(out);
}
