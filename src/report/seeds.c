/* The scores of a fit that was repeated with several seeds. */
#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/axis.h"
#include "report/figure.h"
#include "report/markup.h"
#include "report/parts.h"

enum { LEFT = 92, ROW_HEIGHT = 26 };

static const char *const METRICS[][2] = {
    {"accuracy", "accuracy"}, {"nmse", "NMSE"}, {"mse", "MSE"}};
static const char *const SPREAD[] = {"median", "min", "max"};

typedef struct {
    const cJSON *seeds, *scores;
    const char *key, *label; /* of the metric */
} ranges;

static double spread_of(const ranges *r, const cJSON *method, const char *which)
{
    return qk_json_number_at(qk_json_at(method, r->key), which);
}

/* Logarithmic where the scores span more than a factor of 4. */
static qk_chart_axis find_axis(const ranges *r, double width)
{
    double least = INFINITY, most = -INFINITY;
    const cJSON *method;
    cJSON_ArrayForEach (method, r->scores) {
        least = fmin(least, spread_of(r, method, "min"));
        most = fmax(most, spread_of(r, method, "max"));
    }
    qk_chart_axis axis = qk_chart_axis_empty(least > 0 && most > 4 * least);
    qk_chart_axis_include(&axis, least);
    qk_chart_axis_include(&axis, most);
    axis.whole = false;
    qk_chart_axis_finish(&axis, 6);
    axis.from = LEFT;
    axis.to = width - QK_AXIS_MARGIN;
    return axis;
}

static double draw(qk_buffer *out, const void *subject, double width)
{
    const ranges *r = subject;
    const qk_chart_axis axis = find_axis(r, width);
    const double bottom = QK_BELOW_TITLE + 4.0 + ROW_HEIGHT * cJSON_GetArraySize(r->scores);
    qk_chart_axis_draw(out, &axis, QK_BELOW_TITLE + 4, bottom, r->label);
    double y = QK_BELOW_TITLE + 4 - ROW_HEIGHT / 2.0;
    const cJSON *method, *value;
    cJSON_ArrayForEach (method, r->scores) {
        y += ROW_HEIGHT;
        qk_svg_label(out, LEFT - 6, y + 4.5, QK_LABEL_END, method->string);
        double at[QK_COUNT(SPREAD)];
        for (size_t i = 0; i < QK_COUNT(SPREAD); i++)
            at[i] = qk_chart_axis_place(&axis, spread_of(r, method, SPREAD[i]));
        if (!isfinite(at[0] + at[1] + at[2]))
            continue;
        qk_buffer_printf(out, "<path stroke=\"#0072b2\" d=\"M%.1f %.1fH%.1f\"/>", at[1], y, at[2]);
        cJSON_ArrayForEach (value, qk_json_at(qk_json_at(method, r->key), "values"))
            if (cJSON_IsNumber(value))
                qk_buffer_printf(
                    out,
                    "<circle fill=\"#0072b2\" opacity=\"0.6\" cx=\"%.1f\" cy=\"%.1f\" r=\"3.5\"/>",
                    qk_chart_axis_place(&axis, value->valuedouble), y);
        qk_buffer_printf(out, "<path stroke=\"#222\" stroke-width=\"2\" d=\"M%.1f %.1fv16\"/>\n",
                         at[0], y - 8);
    }
    return bottom + 42;
}

static void tabulate(qk_buffer *out, const void *subject)
{
    const ranges *r = subject;
    const cJSON *method, *item;
    qk_buffer_puts(out, "method,score,median,min,max");
    cJSON_ArrayForEach (item, r->seeds)
        qk_buffer_printf(out, ",seed %.0f", item->valuedouble);
    cJSON_ArrayForEach (method, r->scores) {
        qk_buffer_printf(out, "\n%s,%s", method->string, r->key);
        for (size_t i = 0; i < QK_COUNT(SPREAD); i++)
            qk_csv_next(out, spread_of(r, method, SPREAD[i]));
        cJSON_ArrayForEach (item, qk_json_at(qk_json_at(method, r->key), "values"))
            qk_csv_next(out, cJSON_IsNumber(item) ? item->valuedouble : NAN);
    }
    qk_buffer_puts(out, "\n");
}

void qk_report_seeds(qk_page *page, const cJSON *repeat)
{
    ranges r = {.seeds = qk_json_at(repeat, "seeds"), .scores = qk_json_at(repeat, "scores")};
    if (!r.scores)
        return;
    for (size_t i = 0; i < QK_COUNT(METRICS); i++)
        if (!r.key || isnan(spread_of(&r, r.scores->child, "median"))) {
            r.key = METRICS[i][0];
            r.label = METRICS[i][1];
        }
    qk_page_heading(page, "Several seeds");
    qk_page_paragraph(page, "All else on this page is of the first seed, whose model is saved.");
    const char *verdicts[] = {qk_json_string_at(repeat, "uncoupled.verdict"),
                              qk_json_string_at(repeat, "classical.verdict")};
    for (size_t i = 0; i < QK_COUNT(verdicts); i++)
        if (verdicts[i])
            qk_page_paragraph(page, "%s", verdicts[i]);
    char title[64];
    qk_format(title, sizeof title, "Held-out %s with %d seeds", r.label,
              cJSON_GetArraySize(r.seeds));
    qk_page_grid(page);
    qk_page_figure(page, &(qk_figure){"seeds", title, "A dot is a seed, and the bar their median.",
                                      &r, draw, tabulate, .width = QK_NARROW});
    qk_page_table(page, (const char *const[]){"", "Median", "Least", "Most", NULL});
    const cJSON *method;
    cJSON_ArrayForEach (method, r.scores) {
        qk_page_row(page, method->string, method == r.scores->child);
        for (size_t i = 0; i < QK_COUNT(SPREAD); i++)
            qk_page_number(page, spread_of(&r, method, SPREAD[i]));
    }
    qk_page_table_end(page);
    qk_page_grid_end(page);
}
