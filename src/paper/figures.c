#include "paper/figures.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/table.h"
#include "report/chart.h"

static const char *const ARM_TITLES[QK_ARMS] = {"The paper's reservoirs, shadows and tuner",
                                                "Tuned reservoirs and planned measurement"};
static const qk_colour COLOURS[QK_TASKS] = {QK_BLUE, QK_ORANGE, QK_GREEN, QK_PURPLE};

static const struct {
    const char *file, *column, *x_label, *y_label;
} SWEEPS[] = {{"train_mse", "ridge", "ridge", "training MSE"},
              {"test_mse", "windows", "training windows, N", "test MSE"},
              {"shots", "shots", "shots for each window and reservoir", "test MSE"}};

qk_curve qk_study_curve(const qk_study *study, qk_figure_axis sweep, size_t arm, size_t task)
{
    const qk_protocol *protocol = &study->protocol;
    const qk_study_result *outcome = &study->outcomes[arm][task];
    const size_t counts[] = {QK_RIDGES, qk_study_sizes(study), protocol->budget_count};
    qk_curve curve = {.count = counts[sweep]};
    for (size_t i = 0; i < curve.count; i++) {
        if (sweep == QK_BY_RIDGE) {
            curve.x[i] = qk_study_ridges[i];
            curve.mse[i] = qk_spread_of(outcome->train_mse[i], protocol->draws);
        } else if (sweep == QK_BY_SIZE) {
            curve.x[i] = (double)protocol->sizes[i];
            curve.mse[i] = qk_study_test_mse(study, outcome, protocol->main, i);
        } else {
            curve.x[i] = (double)protocol->budgets[i].shots;
            curve.mse[i] = qk_study_test_mse(study, outcome, i, protocol->common);
        }
    }
    return curve;
}

/* A first column, then one for each task and suffix. NULL if memory runs out. */
static quark_table *task_table(size_t rows, const char *first, const char *const *suffixes,
                               size_t suffix_count)
{
    quark_table *table = qk_table_create(rows, 1 + QK_TASKS * suffix_count, NULL);
    bool named = table && qk_table_set_name(table, 0, first);
    for (size_t i = 0; named && i < QK_TASKS * suffix_count; i++) {
        char name[32];
        qk_format(name, sizeof name, "%s%s", qk_task_names[i / suffix_count],
                  suffixes[i % suffix_count]);
        named = qk_table_set_name(table, 1 + i, name);
    }
    if (named)
        return table;
    quark_table_free(table);
    return NULL;
}

static quark_table *sweep_table(const qk_study *study, qk_figure_axis sweep, size_t arm)
{
    static const char *const suffixes[] = {"", "_least", "_greatest"};
    const size_t rows = qk_study_curve(study, sweep, arm, 0).count;
    quark_table *table = task_table(rows, SWEEPS[sweep].column, suffixes, 3);
    for (size_t task = 0; table && task < QK_TASKS; task++) {
        const qk_curve curve = qk_study_curve(study, sweep, arm, task);
        for (size_t i = 0; i < rows; i++) {
            double *row = table->values + i * table->columns;
            row[0] = curve.x[i];
            row[1 + 3 * task] = curve.mse[i].median;
            row[2 + 3 * task] = curve.mse[i].least;
            row[3 + 3 * task] = curve.mse[i].greatest;
        }
    }
    return table;
}

static quark_table *interpolation_table(const qk_study *study, size_t arm)
{
    static const char *const suffixes[] = {"_label", "_prediction"};
    quark_table *table = task_table(QK_SHOWN_WINDOWS, "window", suffixes, 2);
    for (size_t i = 0; table && i < QK_SHOWN_WINDOWS; i++) {
        double *row = table->values + i * table->columns;
        row[0] = (double)(i + 1);
        for (size_t task = 0; task < QK_TASKS; task++) {
            row[1 + 2 * task] = study->outcomes[arm][task].labels[i];
            row[2 + 2 * task] = study->outcomes[arm][task].predictions[i];
        }
    }
    return table;
}

static qk_trace trace_of(const quark_table *table, size_t x, size_t y, qk_trace_style style,
                         size_t task)
{
    const bool in_legend = style == QK_TRACE_MARKED || style == QK_TRACE_DOTS;
    return (qk_trace){.name = in_legend ? qk_task_names[task] : NULL,
                      .style = style,
                      .colour = COLOURS[task],
                      .x = table->values + x,
                      .y = table->values + y,
                      .upper = style == QK_TRACE_BAND ? table->values + y + 1 : NULL,
                      .count = table->rows,
                      .stride = table->columns};
}

static void add_chart(qk_page *page, const char *file, size_t arm, const qk_chart *chart)
{
    char name[48];
    qk_format(name, sizeof name, "%s%s", file, arm == QK_ARM_TUNED ? "_tuned" : "");
    qk_page_chart(page, name, chart, NULL);
}

static void draw_sweep(qk_page *page, const qk_study *study, qk_figure_axis sweep)
{
    quark_table *tables[QK_ARMS] = {sweep_table(study, sweep, QK_ARM_PAPER),
                                    sweep_table(study, sweep, QK_ARM_TUNED)};
    const bool whole = tables[QK_ARM_PAPER] && tables[QK_ARM_TUNED];
    page->html.failed |= !whole;
    qk_page_grid(page);
    for (size_t arm = 0; arm < QK_ARMS && whole; arm++) {
        qk_trace traces[3 * QK_TASKS];
        size_t count = 0;
        for (size_t task = 0; task < QK_TASKS; task++)
            traces[count++] = trace_of(tables[arm], 0, 2 + 3 * task, QK_TRACE_BAND, task);
        for (size_t task = 0; task < QK_TASKS; task++) {
            if (arm == QK_ARM_TUNED && sweep != QK_BY_RIDGE)
                traces[count++] =
                    trace_of(tables[QK_ARM_PAPER], 0, 1 + 3 * task, QK_TRACE_DASHED, task);
            traces[count++] = trace_of(tables[arm], 0, 1 + 3 * task, QK_TRACE_MARKED, task);
        }
        const qk_chart chart = {ARM_TITLES[arm], SWEEPS[sweep].x_label, SWEEPS[sweep].y_label,
                                .log_x = true,   .log_y = true,         .traces = traces,
                                .count = count,  .numbers = tables[arm]};
        add_chart(page, SWEEPS[sweep].file, arm, &chart);
    }
    qk_page_grid_end(page);
    quark_table_free(tables[QK_ARM_PAPER]);
    quark_table_free(tables[QK_ARM_TUNED]);
}

static void draw_interpolation(qk_page *page, const qk_study *study)
{
    qk_page_grid(page);
    for (size_t arm = 0; arm < QK_ARMS && !page->html.failed; arm++) {
        quark_table *table = interpolation_table(study, arm);
        if (!table) {
            page->html.failed = true;
            break;
        }
        qk_trace traces[QK_TASKS];
        for (size_t i = 0; i < QK_TASKS; i++) { /* the widest first, so that all show */
            const size_t task = QK_TASKS - 1 - i;
            traces[i] = trace_of(table, 1 + 2 * task, 2 + 2 * task, QK_TRACE_DOTS, task);
        }
        const qk_chart chart = {ARM_TITLES[arm],  "label",           "prediction",
                                .traces = traces, .count = QK_TASKS, .numbers = table};
        add_chart(page, "interpolation", arm, &chart);
        quark_table_free(table);
    }
    qk_page_grid_end(page);
}

void qk_figures_draw(qk_page *page, const qk_study *study)
{
    const size_t common = study->protocol.sizes[study->protocol.common];
    qk_page_heading(page, "Training error against the ridge");
    qk_page_paragraph(page,
                      "%zu training windows at %d shots. The ridge is the number added to the "
                      "diagonal. Lines are medians over the draws, and bands their range.",
                      common, QK_PAPER_SHOTS);
    draw_sweep(page, study, QK_BY_RIDGE);

    qk_page_heading(page, "Predictions against labels, when interpolating");
    qk_page_paragraph(page, "The first %d training windows of the first draw, at a ridge of %g.",
                      QK_SHOWN_WINDOWS, qk_study_ridges[0]);
    draw_interpolation(page, study);

    qk_page_heading(page, "Test error against the number of training windows");
    qk_page_paragraph(page,
                      "One kernel, one ridge and one set of %zu test windows for each curve, at %d "
                      "shots. Dashed lines repeat the paper's settings.",
                      study->protocol.testing, QK_PAPER_SHOTS);
    draw_sweep(page, study, QK_BY_SIZE);

    qk_page_heading(page, "Test error against shots");
    qk_page_paragraph(page,
                      "%zu training windows, tuned afresh for each number of shots. Dashed lines "
                      "repeat the paper's settings. In the CSV, 0 shots are exact features.",
                      common);
    draw_sweep(page, study, QK_BY_SHOTS);
}
