#include "report/sequence_page.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/fields.h"

enum { MOST_CLASSES = 60, MOST_TARGETS = 12 };

static void put_interval(qk_buffer *out, const cJSON *scores, const char *key, const char *range)
{
    double ends[2];
    char text[80] = "undefined";
    qk_page_number(out, qk_json_number_at(scores, key));
    if (qk_json_to_numbers(ends, qk_json_at(scores, range), 2))
        qk_format(text, sizeof text, "%.3g to %.3g", ends[0], ends[1]);
    qk_page_cell(out, text);
}

/* `target` is NULL unless there are several. */
static void write_scores(qk_buffer *out, const cJSON *fit, const char *target)
{
    const bool classes = qk_json_at(fit, "classes") != NULL;
    qk_page_table(out, classes ? (const char *const[]){"", "Accuracy", "95% interval",
                                                       "Balanced accuracy", "95% interval", NULL}
                               : (const char *const[]){target ? target : "", "RMSE", "95% interval",
                                                       "NMSE", "MAE", NULL});
    const cJSON *method;
    cJSON_ArrayForEach (method, qk_json_at(fit, "scores")) {
        const cJSON *scores =
            target ? cJSON_GetObjectItemCaseSensitive(qk_json_at(method, "targets"), target)
                   : method;
        const char *meaning = qk_json_string_at(method, "meaning");
        char name[120];
        qk_format(name, sizeof name, "%s: %s", method->string, meaning ? meaning : "");
        qk_page_row(out, name, method == qk_json_at(fit, "scores.model"));
        if (classes) {
            put_interval(out, scores, "accuracy", "accuracy_interval");
            put_interval(out, scores, "balanced_accuracy", "balanced_accuracy_interval");
        } else {
            put_interval(out, scores, "rmse", "rmse_interval");
            qk_page_number(out, qk_json_number_at(scores, "nmse"));
            qk_page_number(out, qk_json_number_at(scores, "mae"));
        }
    }
    qk_page_table_end(out);
}

static void write_confusion(qk_buffer *out, const cJSON *confusion)
{
    const cJSON *predicted = qk_json_at(confusion, "predicted"), *item;
    const char *headings[MOST_CLASSES + 3] = {"Actual class"};
    const bool whole = cJSON_GetArraySize(predicted) <= MOST_CLASSES;
    size_t count = 1;
    cJSON_ArrayForEach (item, predicted)
        if (whole)
            headings[count++] = item->valuestring;
    headings[count] = "Recall";
    qk_page_heading(out, "Confusion matrix");
    qk_page_paragraph(out, whole ? "Each row counts the held-out sequences of one class, by the "
                                   "class that the model gave them."
                                 : "There are too many classes to show it; fit --json gives it "
                                   "whole. This is the share of each class that the model found.");
    qk_page_table(out, headings);
    const cJSON *actual = qk_json_at(confusion, "actual")->child, *row;
    size_t place = 0;
    cJSON_ArrayForEach (row, qk_json_at(confusion, "counts")) {
        double total = 0, right = 0;
        size_t column = 0;
        qk_page_row(out, actual->valuestring, false);
        cJSON_ArrayForEach (item, row) {
            total += item->valuedouble;
            right += column++ == place ? item->valuedouble : 0;
            if (whole)
                qk_page_number(out, item->valuedouble);
        }
        qk_page_number(out, total > 0 ? right / total : NAN);
        actual = actual->next;
        place++;
    }
    qk_page_table_end(out);
}

static void draw_target(qk_buffer *out, const quark_summary *summary, const char *target)
{
    const quark_table *table = quark_summary_table(summary, "predictions");
    qk_buffer actual = {0}, model = {0};
    qk_buffer_printf(&actual, "actual%s%s", target ? "_" : "", target ? target : "");
    qk_buffer_printf(&model, "model%s%s", target ? "_" : "", target ? target : "");
    const char *x = qk_buffer_text(&actual);
    qk_trace traces[] = {qk_report_trace(table, x, x, "exact", QK_GREY),
                         qk_report_trace(table, x, qk_buffer_text(&model), "model", QK_ORANGE)};
    traces[1].style = QK_TRACE_DOTS;
    qk_page_chart(out,
                  &(qk_chart){.title = target ? target : "Held-out predictions",
                              .x_label = "actual",
                              .y_label = "predicted",
                              .traces = traces,
                              .count = QK_COUNT(traces)},
                  NULL);
    qk_buffer_free(&actual);
    qk_buffer_free(&model);
}

void qk_report_sequences(qk_buffer *out, const quark_summary *summary)
{
    const cJSON *fit = summary->parsed, *targets = qk_json_at(fit, "targets");
    if (!(qk_json_number_at(fit, "windows.test") > 0))
        return;
    qk_page_heading(out, "Scores beside the baselines");
    qk_page_paragraph(
        out,
        "Trained on %.0f sequences and scored on %.0f others. The intervals allow for "
        "the luck of that sample, and not for that of the seed.",
        qk_json_number_at(fit, "windows.train"), qk_json_number_at(fit, "windows.test"));
    const cJSON *target = targets ? targets->child : NULL;
    for (size_t shown = 0; shown < MOST_TARGETS && (target || shown == 0); shown++) {
        write_scores(out, fit, target ? target->valuestring : NULL);
        if (qk_json_at(fit, "confusion"))
            write_confusion(out, qk_json_at(fit, "confusion"));
        else
            draw_target(out, summary, target ? target->valuestring : NULL);
        target = target ? target->next : NULL;
    }
}
