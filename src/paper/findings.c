#include "paper/findings.h"

#include <math.h>

#include "base/number.h"
#include "paper/figures.h"

enum { CELL = 64, NAME_WIDTH = 22, CELL_WIDTH = 31 };

/* Both forms of a table that has a column of names, and then cells. */
typedef struct {
    qk_buffer *text;
    qk_page *page;
} sheet;

static void put_line(qk_buffer *text, const char *const *cells)
{
    for (size_t i = 0; cells[i]; i++)
        qk_buffer_printf(text, "%-*s", !cells[i + 1] ? 0 : i ? CELL_WIDTH : NAME_WIDTH, cells[i]);
    qk_buffer_puts(text, "\n");
}

static void put_head(sheet s, const char *title, const char *const *headings)
{
    qk_buffer_printf(s.text, "\n%s\n", title);
    put_line(s.text, headings);
    qk_page_heading(s.page, title);
    qk_page_table(s.page, headings);
}

static void put_row(sheet s, const char *const *cells)
{
    put_line(s.text, cells);
    qk_page_row(s.page, cells[0], false);
    for (size_t i = 1; cells[i]; i++)
        qk_page_cell(s.page, cells[i]);
}

static const char *spread_cell(char cell[CELL], qk_spread spread)
{
    qk_format(cell, CELL, "%.3g (%.2g to %.2g)", spread.median, spread.least, spread.greatest);
    return cell;
}

static void tell_errors(sheet s, const qk_study *study)
{
    const qk_protocol *protocol = &study->protocol;
    char title[128];
    qk_format(title, sizeof title,
              "Test MSE with %zu training windows, beside the authors' with %d",
              protocol->sizes[protocol->reference], QK_PUBLISHED_WINDOWS);
    put_head(s, title, (const char *[]){"task", "paper's settings", "tuned", "published", NULL});
    for (int exact = 0; exact < 2; exact++) {
        const size_t budget = exact ? protocol->budget_count - 1 : protocol->main;
        for (size_t task = 0; task < QK_TASKS; task++) {
            char name[CELL], ours[QK_ARMS][CELL], theirs[CELL] = "none";
            qk_format(name, CELL, exact ? "%s, exact" : "%s, 1000 shots", qk_task_names[task]);
            for (size_t arm = 0; arm < QK_ARMS; arm++)
                spread_cell(ours[arm], qk_study_test_mse(study, &study->outcomes[arm][task], budget,
                                                         protocol->reference));
            if (!isnan(qk_published_mse(task, exact)))
                qk_format(theirs, CELL, "%g", qk_published_mse(task, exact));
            put_row(s, (const char *[]){name, ours[0], ours[1], theirs, NULL});
        }
    }
    qk_page_table_end(s.page);
}

static void tell_slopes(sheet s, const qk_study *study)
{
    put_head(s, "Slope of log test MSE against log N; 1/sqrt(N) is -0.5",
             (const char *[]){"task", "paper's settings", "tuned", "variance of labels", NULL});
    for (size_t task = 0; task < QK_TASKS; task++) {
        char slopes[QK_ARMS][CELL], variance[CELL];
        for (size_t arm = 0; arm < QK_ARMS; arm++)
            spread_cell(slopes[arm],
                        qk_study_slope(study, &study->outcomes[arm][task], qk_power_slope));
        spread_cell(variance, qk_spread_of(study->variances[task], study->protocol.draws));
        put_row(s, (const char *[]){qk_task_names[task], slopes[0], slopes[1], variance, NULL});
    }
    qk_page_table_end(s.page);
}

static void tell_claims(sheet s, const qk_study *study)
{
    qk_claim claims[QK_CLAIMS];
    qk_claims_judge(claims, study);
    qk_buffer_puts(s.text, "\nThe paper's claims\n");
    qk_page_heading(s.page, "The paper's claims");
    qk_page_table(s.page, (const char *[]){"claim", "verdict", "test", "found", NULL});
    for (const qk_claim *claim = claims; claim < claims + QK_CLAIMS; claim++) {
        qk_buffer_printf(s.text, "%s: %s\n    test: %s\n    found: %s\n", claim->statement,
                         qk_verdict_name(claim->verdict), claim->test, claim->found);
        qk_page_row(s.page, claim->statement, false);
        qk_page_cell(s.page, qk_verdict_name(claim->verdict));
        qk_page_cell(s.page, claim->test);
        qk_page_cell(s.page, claim->found);
    }
    qk_page_table_end(s.page);
}

void qk_findings_tell(qk_buffer *text, qk_page *page, const qk_study *study)
{
    char setting[400];
    qk_format(setting, sizeof setting,
              "Simulated: 3 rings of 5 qubits, 2-local features, window 25, stride 100.\nFigures "
              "are medians, with their range, over %zu draw%s of the series and the reservoirs.%s",
              study->protocol.draws, study->protocol.draws == 1 ? "" : "s",
              study->quick
                  ? "\nThis is the quick version, which is too small to judge the paper by."
                  : "");
    qk_buffer_printf(text, "%s\n", setting);
    qk_page_paragraph(page, "%s", setting);
    qk_page_paragraph(page, "The paper defines its first task as the next row, and its code labels "
                            "the window's last row. Both are run here, as next and last.");
    const sheet s = {text, page};
    tell_errors(s, study);
    tell_slopes(s, study);
    tell_claims(s, study);
}

static void write_spread(qk_json *json, const char *key, qk_spread spread)
{
    qk_json_object(json, key);
    qk_json_number(json, "median", spread.median);
    qk_json_number(json, "least", spread.least);
    qk_json_number(json, "greatest", spread.greatest);
    qk_json_object_end(json);
}

static void write_task(qk_json *json, const qk_study *study, size_t arm, size_t task)
{
    static const char *const keys[] = {"train_mse", "test_mse", "shots_mse"};
    const qk_protocol *protocol = &study->protocol;
    const qk_study_result *outcome = &study->outcomes[arm][task];
    qk_json_object(json, qk_task_names[task]);
    for (qk_figure_axis sweep = QK_BY_RIDGE; sweep <= QK_BY_SHOTS; sweep++) {
        const qk_curve curve = qk_study_curve(study, sweep, arm, task);
        qk_json_array(json, keys[sweep]);
        for (size_t i = 0; i < curve.count; i++)
            qk_json_numbers(json, NULL, (double[]){curve.x[i], curve.mse[i].median}, 2);
        qk_json_array_end(json);
    }
    write_spread(json, "variance", qk_spread_of(study->variances[task], protocol->draws));
    write_spread(json, "slope", qk_study_slope(study, outcome, qk_power_slope));
    for (int exact = 0; exact < 2; exact++) {
        const size_t budget = exact ? protocol->budget_count - 1 : protocol->main;
        write_spread(json, exact ? "exact" : "measured",
                     qk_study_test_mse(study, outcome, budget, protocol->reference));
        if (arm == QK_ARM_PAPER)
            qk_json_number(json, exact ? "published_exact" : "published_measured",
                           qk_published_mse(task, exact));
    }
    qk_json_array(json, "kernels");
    for (size_t draw = 0; draw < protocol->draws; draw++) {
        qk_json_object(json, NULL);
        qk_json_number(json, "nu", outcome->choices[draw].nu);
        qk_json_number(json, "xi", outcome->choices[draw].xi);
        qk_json_number(json, "ridge", outcome->choices[draw].ridge);
        qk_json_object_end(json);
    }
    qk_json_array_end(json);
    qk_json_object_end(json);
}

void qk_findings_write(qk_json *json, const qk_study *study)
{
    qk_json_bool(json, "simulated", true);
    qk_json_bool(json, "quick", study->quick);
    qk_json_size(json, "draws", study->protocol.draws);
    for (size_t arm = 0; arm < QK_ARMS; arm++) {
        qk_json_object(json, arm == QK_ARM_PAPER ? "tasks" : "tuned");
        for (size_t task = 0; task < QK_TASKS; task++)
            write_task(json, study, arm, task);
        qk_json_object_end(json);
    }
    qk_claim claims[QK_CLAIMS];
    qk_claims_judge(claims, study);
    qk_json_object(json, "claims");
    for (const qk_claim *claim = claims; claim < claims + QK_CLAIMS; claim++) {
        qk_json_object(json, claim->key);
        qk_json_string(json, "claim", claim->statement);
        qk_json_string(json, "verdict", qk_verdict_name(claim->verdict));
        qk_json_string(json, "test", claim->test);
        qk_json_string(json, "found", claim->found);
        qk_json_object_end(json);
    }
    qk_json_object_end(json);
}
