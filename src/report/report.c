/* The page that suits a summary. */
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/parts.h"

static const struct {
    const char *kind;
    void (*write)(qk_page *page, const quark_summary *summary);
} PAGES[] = {{"fit", qk_report_fit},
             {"forecast", qk_report_forecast},
             {"compare", qk_report_compare},
             {"capacity", qk_report_capacity}};

void qk_report_begin(qk_page *page, const char *title, bool simulated, const char *source)
{
    const bool imported = source && strncmp(source, "imported", strlen("imported")) == 0;
    char banner[320] = "Simulated: no quantum hardware made these features.";
    if (imported)
        qk_format(banner, sizeof banner, "These counts were %s. quark did not run the circuits.",
                  source);
    page->origin = simulated ? "Simulated" : imported ? "From imported counts" : NULL;
    qk_page_begin(page, title, page->origin ? banner : NULL);
}

qk_figure_name qk_name_for_target(const char *stem, size_t target)
{
    qk_figure_name name;
    if (target == 0)
        qk_format(name.text, sizeof name.text, "%s", stem);
    else
        qk_format(name.text, sizeof name.text, "%s-%zu", stem, target + 1);
    return name;
}

static quark_status compose(qk_page *page, const quark_summary *summary, quark_error *error)
{
    page->prefix = qk_json_string_at(summary->parsed, "kind");
    for (size_t i = 0; i < QK_COUNT(PAGES); i++)
        if (strcmp(page->prefix, PAGES[i].kind) == 0) {
            PAGES[i].write(page, summary);
            qk_page_end(page);
            return qk_buffer_check(&page->html, error);
        }
    return qk_bad_input(error,
                        "a summary of kind \"%s\" has no page; pass that of a fit, a forecast, a "
                        "comparison or capacities",
                        page->prefix);
}

static quark_status compose_text(char **out, const quark_summary *summary, bool files,
                                 quark_error *error)
{
    qk_page page = {.for_files = files};
    quark_status status = compose(&page, summary, error);
    if (status == QUARK_OK)
        status = qk_buffer_release(out, files ? &page.files.text : &page.html, error);
    qk_page_free(&page);
    return status;
}

quark_status quark_report_text(char **out, const quark_summary *summary, quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, summary))
        return QUARK_ERROR_INPUT;
    return compose_text(out, summary, false, error);
}

quark_status quark_report_save(const quark_summary *summary, const char *path, quark_error *error)
{
    if (!qk_check_call(NULL, error, summary, path))
        return QUARK_ERROR_INPUT;
    char *page;
    quark_status status = quark_report_text(&page, summary, error);
    if (status == QUARK_OK)
        status = quark_text_save(page, path, error);
    quark_text_free(page);
    return status;
}

quark_status quark_figures_text(char **out, const quark_summary *summary, quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, summary))
        return QUARK_ERROR_INPUT;
    return compose_text(out, summary, true, error);
}
