#include <quark/paper.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/options.h"
#include "paper/figures.h"
#include "paper/findings.h"
#include "report/figure.h"

static const quark_paper_options DEFAULTS = {.size = sizeof DEFAULTS};

static const qk_protocol FULL = {
    .draws = 3,
    .tuning = {.windows = 800},
    .testing = 2000,
    .sizes = {100, 200, 500, 1000, 2000, 3000, QK_PUBLISHED_WINDOWS, 8000},
    .common = 4,
    .reference = 6,
    .budget_count = 4,
    .budgets = {{100, 5}, {QK_PAPER_SHOTS, 8}, {10000, 5}, {0, 7}},
    .main = 1};

static const qk_protocol QUICK = {.draws = 2,
                                  .tuning = {.windows = 250, .starts_only = true},
                                  .testing = 300,
                                  .sizes = {100, 200, 400, 800},
                                  .common = 2,
                                  .reference = 3,
                                  .budget_count = 3,
                                  .budgets = {{100, 3}, {QK_PAPER_SHOTS, 4}, {0, 4}},
                                  .main = 1};

void quark_paper_options_init(quark_paper_options *options, size_t size)
{
    qk_options_init(options, size, &DEFAULTS, sizeof DEFAULTS);
}

/* Finds a directory that cannot be written before minutes are spent, not after. */
static quark_status prepare(qk_buffer *page_path, const char *directory, quark_error *error)
{
    qk_buffer_printf(page_path, "%s/index.html", directory);
    quark_status status = qk_buffer_check(page_path, error);
    if (status == QUARK_OK)
        status = qk_directory_make(directory, error);
    qk_output trial;
    if (status == QUARK_OK)
        status = qk_output_open(&trial, page_path->data, error);
    if (status == QUARK_OK)
        (void)qk_output_close(&trial, QUARK_ERROR_INTERRUPTED, error);
    return status;
}

static quark_status publish(quark_summary **out, const qk_study *study, const char *directory,
                            const char *page_path, quark_error *error)
{
    quark_summary *summary = qk_summary_begin("paper");
    if (!summary)
        return qk_no_memory(error);
    qk_page page = {.for_files = true, .origin = "Simulated"};
    qk_page_begin(&page, "The QuaRK paper's experiments",
                  "Simulated: no quantum hardware was used.");
    qk_findings_tell(&summary->text, &page, study);
    qk_findings_write(&summary->json, study);
    qk_buffer_puts(&summary->text, "\nFigures: ");
    qk_buffer_plain(&summary->text, page_path);
    qk_buffer_puts(&summary->text, "\n");
    qk_figures_draw(&page, study);
    qk_page_end(&page);
    quark_status status = qk_buffer_check(&page.html, error);
    if (status == QUARK_OK)
        status = qk_figures_write(page.files.text.data, directory, false, error);
    if (status == QUARK_OK)
        status = qk_file_write(page_path, &page.html, error);
    qk_page_free(&page);
    if (status == QUARK_OK)
        return qk_summary_finish(out, summary, error);
    quark_summary_free(summary);
    return status;
}

quark_status quark_paper(quark_summary **out, const char *directory,
                         const quark_paper_options *options, const quark_context *context,
                         quark_error *error)
{
    if (!qk_begin_call(out, context, error, directory))
        return QUARK_ERROR_INPUT;
    if (!*directory)
        return qk_bad_input(error, "quark_paper needs a directory");
    quark_paper_options full = DEFAULTS;
    quark_status status = qk_options_read(&full, sizeof full, options, error);
    if (status != QUARK_OK)
        return status;
    if (full.seeds > QK_MOST_DRAWS)
        return qk_over_limit(error, "--seeds is %zu; give at most %d", full.seeds, QK_MOST_DRAWS);
    qk_study *study = qk_alloc(1, sizeof *study);
    if (!study)
        return qk_no_memory(error);
    study->protocol = full.quick ? QUICK : FULL;
    study->protocol.draws = full.seeds ? full.seeds : study->protocol.draws;
    study->seed = full.seed;
    study->quick = full.quick;

    qk_buffer page_path = {0};
    status = prepare(&page_path, directory, error);
    if (status == QUARK_OK)
        status = qk_study_run(study, context, error);
    if (status == QUARK_OK)
        status = publish(out, study, directory, page_path.data, error);
    qk_buffer_free(&page_path);
    free(study);
    return status;
}
