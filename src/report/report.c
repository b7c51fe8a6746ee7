/* quark_report_save: the page that suits a summary. */
#include "report/compare_page.h"
#include "report/fit_page.h"
#include "report/page.h"

#include <string.h>

quark_status quark_report_save(const quark_summary *summary, const char *path, quark_error *error)
{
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
    return qk_page_save(&page, path, error);
}
