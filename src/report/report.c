/* The page that suits a summary. */
#include "report/compare_page.h"
#include "report/fit_page.h"
#include "report/page.h"

#include <string.h>

quark_status quark_report_text(char **out, const quark_summary *summary, quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, summary))
        return QUARK_ERROR_INPUT;
    const char *kind = qk_json_string_at(summary->parsed, "kind");
    qk_buffer page = {0};
    if (strcmp(kind, "fit") == 0)
        qk_report_fit(&page, summary);
    else if (strcmp(kind, "compare") == 0)
        qk_report_compare(&page, summary);
    else
        return qk_bad_input(
            error, "a summary of kind \"%s\" has no page; pass that of a fit or a comparison",
            kind);
    qk_page_end(&page);
    return qk_buffer_release(out, &page, error);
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
