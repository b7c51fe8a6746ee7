/* The page of a fit: scores beside the baselines, predictions, the circuit and the settings. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/table.h"
#include "report/chart.h"
#include "report/parts.h"

enum { CLOSE_UP = 120 };

typedef struct {
    qk_page *page;
    const quark_summary *summary;
    const cJSON *fit;
    size_t place;       /* of the target that is being shown */
    const char *suffix; /* its name, if there are several; else NULL */
} sheet;

/* For the methods whose scores do not say what they are. */
static const char *const MEANINGS[][2] = {{"model", "what is saved"},
                                          {"reservoir", "quantum features alone"},
                                          {"uncoupled", "the same design without couplings"},
                                          {"random", "the best untrained encoding for the budget"},
                                          {"persistence", "repeat the last value"},
                                          {"seasonal", "the value one season before"},
                                          {"linear", "on the raw window"},
                                          {"matern", "the kernel on raw windows"},
                                          {"esn", "echo state network"},
                                          {NULL, NULL}};

static const char *const SETTINGS[][2] = {{"window", "Rows in a window"},
                                          {"stride", "Rows between windows"},
                                          {"horizon", "Rows ahead"},
                                          {"transform", "Transform of each sequence"},
                                          {"step", "Step"},
                                          {"qubits", "Qubits in a reservoir"},
                                          {"reservoirs", "Reservoirs"},
                                          {"topology", "Couplings"},
                                          {"memory", "Kind of memory"},
                                          {"lambda", "Share of the state that a step keeps (λ)"},
                                          {"depths", "Steps in each circuit"},
                                          {"patch", "Rows in a step"},
                                          {"encoding", "Encoding"},
                                          {"gain", "Gain of the inputs"},
                                          {"spread", "Spread of the parameters"},
                                          {"locality", "Most qubits in an observable"},
                                          {"features", "Features"},
                                          {"settings", "Measurement settings"},
                                          {"measure", "Measurement"},
                                          {"window_circuits", "Circuits for a window"},
                                          {"window_shots", "Shots for a window"},
                                          {"denoising", "Denoising"},
                                          {"eigentasks", "Eigentasks kept"},
                                          {"components", "Principal components kept"},
                                          {"path", "Linear term"},
                                          {"readout", "Readout"},
                                          {"nu", "Kernel's smoothness (ν)"},
                                          {"xi", "Kernel's length scale (ξ)"},
                                          {"centres", "Kernel's centres"},
                                          {"ridge", "Ridge"},
                                          {"norm", "Readout's norm"}};

static const cJSON *scores_of(const sheet *s, const cJSON *method)
{
    return s->suffix ? cJSON_GetObjectItemCaseSensitive(qk_json_at(method, "targets"), s->suffix)
                     : method;
}

static void name_method(const sheet *s, const cJSON *method)
{
    const char *meaning = qk_json_string_at(method, "meaning");
    for (size_t i = 0; !meaning && MEANINGS[i][0]; i++)
        meaning = strcmp(MEANINGS[i][0], method->string) == 0 ? MEANINGS[i][1] : NULL;
    const bool mark =
        cJSON_IsTrue(qk_json_at(method, "simulated")) && !(meaning && strstr(meaning, "simulat"));
    char name[160];
    qk_format(name, sizeof name, "%s%s%s%s", method->string, meaning ? ": " : "",
              meaning ? meaning : "", mark ? " (a simulation)" : "");
    qk_page_row(s->page, name, method == qk_json_at(s->fit, "scores.model"));
}

static void write_scores(const sheet *s)
{
    static const char *const keys[][5] = {
        {"nmse", "mse", "mae"},
        {"rmse", "rmse_interval", "nmse", "mae"},
        {"accuracy", "accuracy_interval", "balanced_accuracy", "balanced_accuracy_interval"}};
    static const char *const headings[][6] = {
        {"", "NMSE", "MSE", "MAE"},
        {"", "RMSE", "95% interval", "NMSE", "MAE"},
        {"", "Accuracy", "95% interval", "Balanced accuracy", "95% interval"}};
    const size_t task = qk_json_at(s->fit, "classes") ? 2 : qk_json_at(s->fit, "sequences") != NULL;
    char text[200];
    qk_format(text, sizeof text, "Scores%s%s beside the baselines", s->suffix ? " for " : "",
              s->suffix ? s->suffix : "");
    qk_page_heading(s->page, text);
    if (s->place == 0)
        qk_page_paragraph(
            s->page,
            task ? "Trained on %.0f sequences and scored on %.0f others. The intervals allow for "
                   "the luck of that sample, and not for that of the seed."
                 : "Trained on %.0f windows and scored on the %.0f that follow. NMSE is the mean "
                   "squared error over the variance of the held-out labels: 0 is perfect, and 1 is "
                   "no better than their mean.",
            qk_json_number_at(s->fit, "windows.train"), qk_json_number_at(s->fit, "windows.test"));
    qk_page_table(s->page, headings[task]);
    const cJSON *method;
    cJSON_ArrayForEach (method, qk_json_at(s->fit, "scores")) {
        const cJSON *scores = scores_of(s, method);
        if (scores)
            name_method(s, method);
        for (const char *const *key = keys[task]; scores && *key; key++) {
            double ends[2];
            if (!qk_json_to_numbers(ends, qk_json_at(scores, *key), 2)) {
                qk_page_number(s->page, qk_json_number_at(scores, *key));
                continue;
            }
            qk_format(text, sizeof text, "%.3g\u00a0to\u00a0%.3g", ends[0], ends[1]);
            qk_page_cell(s->page, text);
        }
    }
    qk_page_table_end(s->page);
}

static size_t column_of(const sheet *s, const quark_table *table, const char *stem)
{
    qk_buffer name = {0};
    qk_buffer_printf(&name, "%s%s%s", stem, s->suffix ? "_" : "", s->suffix ? s->suffix : "");
    const size_t column = quark_table_find(table, qk_buffer_text(&name));
    s->page->html.failed |= name.failed;
    qk_buffer_free(&name);
    return column;
}

/* The classical baseline with the least held-out error, or "". */
static const char *best_baseline(const sheet *s)
{
    const char *best = "";
    double least = INFINITY;
    const cJSON *method;
    cJSON_ArrayForEach (method, qk_json_at(s->fit, "scores")) {
        const double error = qk_json_number_at(scores_of(s, method), "mse");
        if (error < least && !strstr("model reservoir random", method->string)) {
            least = error;
            best = method->string;
        }
    }
    return best;
}

static qk_trace last_points(qk_trace trace)
{
    const size_t skipped = trace.count - qk_min(CLOSE_UP, trace.count);
    trace.x += skipped * trace.stride;
    trace.y += skipped * trace.stride;
    trace.count -= skipped;
    return trace;
}

static void draw_series(const sheet *s)
{
    const quark_table *all = quark_summary_table(s->summary, "series");
    const quark_table *held_out = quark_summary_table(s->summary, "predictions");
    const size_t actual = column_of(s, held_out, "actual"), model = column_of(s, held_out, "model");
    qk_trace traces[] = {qk_table_trace(all, 0, column_of(s, all, "actual"), "training", QK_GREY),
                         qk_table_trace(held_out, 0, actual, "held out", QK_BLACK)};
    traces[0].count -= qk_min(traces[0].count, traces[1].count);
    qk_chart chart = {"The series",
                      "last row of the window",
                      s->suffix ? s->suffix : qk_json_string_at(s->fit, "target"),
                      .wide = true,
                      .traces = traces,
                      .count = 2,
                      .clock = all};
    qk_page_heading(s->page, "Series and predictions");
    qk_page_chart(s->page, qk_name_for_target("series", s->place).text, &chart, NULL);
    if (traces[1].count == 0 || model == SIZE_MAX)
        return;
    traces[0] = last_points(qk_table_trace(held_out, 0, actual, "actual", QK_BLACK));
    traces[1] = last_points(qk_table_trace(held_out, 0, model, "model", QK_ORANGE));
    traces[1].style = QK_TRACE_DOTS;
    chart.title =
        held_out->rows > CLOSE_UP ? "The last held-out predictions" : "Held-out predictions";
    qk_page_chart(s->page, qk_name_for_target("predictions", s->place).text, &chart, NULL);
    const char *best = best_baseline(s);
    char rival[64];
    qk_format(rival, sizeof rival, "%s, the best baseline", best);
    qk_report_residuals(s->page, qk_name_for_target("residuals", s->place).text,
                        &(qk_residuals){"Residuals", chart.x_label, s->suffix, held_out, all,
                                        actual, .columns = {column_of(s, held_out, best), model},
                                        .names = {rival, "model"}},
                        "A drift or a rhythm here is something that the model has missed.");
}

static void draw_scatter(const sheet *s)
{
    const quark_table *table = quark_summary_table(s->summary, "predictions");
    const size_t actual = column_of(s, table, "actual");
    qk_trace dots = qk_table_trace(table, actual, column_of(s, table, "model"), "model", QK_ORANGE);
    dots.style = QK_TRACE_DOTS;
    double ends[] = {INFINITY, -INFINITY};
    for (size_t i = 0; i < dots.count; i++) {
        ends[0] = fmin(ends[0], dots.x[i * dots.stride]);
        ends[1] = fmax(ends[1], dots.x[i * dots.stride]);
    }
    const qk_trace traces[] = {{NULL, QK_TRACE_GUIDE, QK_BLACK, ends, ends, NULL, 2, 1}, dots};
    qk_page_chart(s->page, qk_name_for_target("predictions", s->place).text,
                  &(qk_chart){s->suffix ? s->suffix : "Held-out predictions", "actual", "predicted",
                              .traces = traces, .count = QK_COUNT(traces)},
                  NULL);
}

static void show_target(const sheet *s)
{
    const bool scored = qk_json_number_at(s->fit, "windows.test") > 0;
    if (scored)
        write_scores(s);
    if (!s->suffix)
        qk_report_seeds(s->page, qk_json_at(s->fit, "repeat"));
    if (!qk_json_at(s->fit, "sequences"))
        draw_series(s);
    else if (qk_json_at(s->fit, "classes"))
        qk_report_confusion(s->page, qk_json_at(s->fit, "confusion"));
    else if (scored)
        draw_scatter(s);
}

static void write_settings(qk_page *page, const cJSON *fit)
{
    static const char *const readouts[][2] = {{"exact", "Matérn kernel"},
                                              {"nystrom", "Matérn kernel, by Nyström's method"}};
    qk_page_heading(page, "Settings");
    qk_page_table(page, NULL);
    qk_page_fact(page, "Target",
                 qk_json_at(fit, qk_json_at(fit, "targets") ? "targets" : "target"));
    qk_page_fact(page, "Inputs", qk_json_at(fit, "inputs"));
    qk_page_fact(page, "Features from", qk_json_at(fit, "source"));
    for (size_t i = 0; i < QK_COUNT(SETTINGS); i++) {
        const cJSON *value = qk_json_at(qk_json_at(fit, "chosen"), SETTINGS[i][0]);
        const char *words = NULL;
        for (size_t k = 0;
             value && value == qk_json_at(fit, "chosen.readout") && k < QK_COUNT(readouts); k++)
            words = strcmp(value->valuestring, readouts[k][0]) == 0 ? readouts[k][1] : words;
        if (value && value == qk_json_at(fit, "chosen.window_shots") && value->valuedouble == 0)
            words = "none: the features are exact";
        if (!words) {
            qk_page_fact(page, SETTINGS[i][1], value);
            continue;
        }
        qk_page_row(page, SETTINGS[i][1], false);
        qk_page_cell(page, words);
    }
    qk_page_table_end(page);
}

void qk_report_fit(qk_page *page, const quark_summary *summary)
{
    const cJSON *fit = summary->parsed, *targets = qk_json_at(fit, "targets");
    const char *target = qk_json_string_at(fit, "target");
    char title[200];
    qk_format(title, sizeof title, "A model of %s", target ? target : "the series");
    qk_report_begin(page, title, cJSON_IsTrue(qk_json_at(fit, "simulated")),
                    qk_json_string_at(fit, "source"));
    qk_page_verdict(page, qk_json_string_at(fit, "verdict"),
                    cJSON_IsTrue(qk_json_at(fit, "helps")));
    const char *remarks[] = {qk_json_string_at(fit, "note"), qk_json_string_at(fit, "design")};
    for (size_t i = 0; i < QK_COUNT(remarks); i++)
        if (remarks[i])
            qk_page_paragraph(page, "%s", remarks[i]);
    sheet s = {page, summary, fit, 0, NULL};
    if (!targets)
        show_target(&s);
    for (const cJSON *each = targets ? targets->child : NULL; each && s.place < QK_MOST_TARGETS;
         each = each->next, s.place++) {
        s.suffix = each->valuestring;
        show_target(&s);
    }
    if (targets)
        qk_report_seeds(page, qk_json_at(fit, "repeat"));
    qk_report_step(page, summary);
    write_settings(page, fit);
}
