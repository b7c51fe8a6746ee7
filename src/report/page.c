#include "report/page.h"

#include <math.h>

#include "report/markup.h"

enum { MOST_LISTED = 500 };

/* The policy forbids scripts and every fetch, whatever the page comes to hold. */
static const char head[] =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src "
    "'unsafe-inline'\">\n"
    "<style>\n"
    "body{font:16px/1.5 system-ui,sans-serif;color:#222;background:#fff;max-width:880px;margin:0 "
    "auto;padding:16px;overflow-wrap:anywhere}\n"
    "h1{font-size:1.5em;line-height:1.25;margin:.6em 0}\n"
    "h2{font-size:1.15em;margin:1.8em 0 .6em;border-bottom:1px solid #ddd}\n"
    ".banner{background:#fff3cd;padding:8px 12px;margin:0;font-weight:600}\n"
    ".verdict{font-size:1.1em;padding:10px 14px;border-left:5px solid #d55e00;background:#fdf1e8}\n"
    ".verdict.good{border-color:#009e73;background:#e9f7f2}\n"
    ".verdict.open{border-color:#8a8a8a;background:#f2f2f2}\n"
    ".grid{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(340px,100%),1fr));gap:"
    "12px 32px;align-items:start}\n"
    "figure{margin:12px 0}figcaption,footer{font-size:.875em;color:#555}footer{margin-top:3em}\n"
    "svg{display:block;width:100%;height:auto}\n"
    "svg.phone{display:none}@media(max-width:680px){svg.phone{display:block}svg.laptop{display:"
    "none}}\n"
    ".table{overflow-x:auto;margin:12px 0}\n"
    "table{border-collapse:collapse;font-size:.925em;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:3px 14px 3px 0;text-align:left;vertical-align:top;border-bottom:1px solid "
    "#eee;overflow-wrap:normal}\n"
    "thead th{vertical-align:bottom;border-color:#999}tbody th{font-weight:400}\n"
    ".number{white-space:nowrap}\n"
    ".list th{color:#555}.list "
    "td{overflow-wrap:anywhere;min-width:7.5em}.emphasis>*{font-weight:700}\n"
    "@media(max-width:480px){table{font-size:.8em}th,td{padding-right:7px}}\n"
    "</style>\n";

static void element(qk_buffer *out, const char *tag, const char *attributes, const char *text)
{
    qk_buffer_printf(out, "<%s%s>", tag, attributes);
    qk_markup_text(out, text);
    qk_buffer_printf(out, "</%s>\n", tag);
}

void qk_page_begin(qk_page *page, const char *title, const char *banner)
{
    if (page->for_files)
        qk_json_object(&page->files, NULL);
    qk_buffer_puts(&page->html, head);
    element(&page->html, "title", "", title);
    qk_buffer_puts(&page->html, "</head>\n<body>\n");
    if (banner)
        element(&page->html, "p", " class=\"banner\"", banner);
    element(&page->html, "h1", "", title);
}

void qk_page_end(qk_page *page)
{
    if (page->for_files)
        qk_json_object_end(&page->files);
    page->html.failed |= page->files.text.failed;
    qk_buffer_puts(&page->html,
                   "<footer>Made by quark " QUARK_VERSION "</footer>\n</body>\n</html>\n");
}

void qk_page_free(qk_page *page)
{
    qk_buffer_free(&page->html);
    qk_buffer_free(&page->files.text);
}

void qk_page_verdict(qk_page *page, const char *sentence, bool good)
{
    element(&page->html, "p", good ? " class=\"verdict good\"" : " class=\"verdict\"", sentence);
}

void qk_page_open_verdict(qk_page *page, const char *sentence)
{
    element(&page->html, "p", " class=\"verdict open\"", sentence);
}

void qk_page_heading(qk_page *page, const char *text)
{
    element(&page->html, "h2", "", text);
}

void qk_page_paragraph(qk_page *page, const char *format, ...)
{
    qk_buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    qk_buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    element(&page->html, "p", "", text.data);
    page->html.failed |= text.failed;
    qk_buffer_free(&text);
}

void qk_page_grid(qk_page *page)
{
    qk_buffer_puts(&page->html, "<div class=\"grid\">\n");
}

void qk_page_group(qk_page *page)
{
    qk_buffer_puts(&page->html, "<div>\n");
}

void qk_page_grid_end(qk_page *page)
{
    qk_buffer_puts(&page->html, "</div>\n");
}

void qk_page_table(qk_page *page, const char *const *headings)
{
    qk_buffer_printf(&page->html, "<div class=\"table\"><table%s",
                     headings ? "><thead><tr>" : " class=\"list\">");
    for (const char *const *heading = headings; heading && *heading; heading++)
        element(&page->html, "th", "", *heading);
    qk_buffer_puts(&page->html, headings ? "</tr></thead><tbody>\n" : "<tbody>\n");
}

/* HTML lets a row end where the next one starts. */
void qk_page_row(qk_page *page, const char *name, bool emphasised)
{
    qk_buffer_puts(&page->html, emphasised ? "<tr class=\"emphasis\">" : "<tr>");
    element(&page->html, "th", " scope=\"row\"", name);
}

void qk_page_cell(qk_page *page, const char *text)
{
    element(&page->html, "td", "", text);
}

void qk_page_number(qk_page *page, double value)
{
    qk_buffer_puts(&page->html, "<td class=\"number\">");
    qk_markup_number(&page->html, value);
    qk_buffer_puts(&page->html, "</td>");
}

void qk_page_table_end(qk_page *page)
{
    qk_buffer_puts(&page->html, "</tbody></table></div>\n");
}

static void write_value(qk_buffer *out, const cJSON *value)
{
    if (cJSON_IsNumber(value) && value->valuedouble != floor(value->valuedouble))
        qk_buffer_printf(out, "%.4g", value->valuedouble);
    else if (cJSON_IsNumber(value))
        qk_markup_number(out, value->valuedouble);
    else if (cJSON_IsBool(value))
        qk_buffer_puts(out, cJSON_IsTrue(value) ? "yes" : "no");
    else
        qk_markup_text(out, cJSON_GetStringValue(value));
}

void qk_page_fact(qk_page *page, const char *name, const cJSON *value)
{
    const bool list = cJSON_IsArray(value);
    if (!value || cJSON_IsNull(value) || (list && !value->child))
        return;
    qk_page_row(page, name, false);
    qk_buffer_puts(&page->html, "<td>");
    if (!list)
        write_value(&page->html, value);
    int listed = 0;
    for (const cJSON *item = value->child; list && item && listed < MOST_LISTED;
         item = item->next) {
        qk_buffer_puts(&page->html, listed++ ? ", " : "");
        write_value(&page->html, item);
    }
    if (listed < cJSON_GetArraySize(value))
        qk_buffer_printf(&page->html, " and %d more", cJSON_GetArraySize(value) - listed);
    qk_buffer_puts(&page->html, "</td>");
}
