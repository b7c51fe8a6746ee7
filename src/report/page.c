#include "report/page.h"

#include "base/file.h"
#include "report/markup.h"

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
    ".grid.small{grid-template-columns:repeat(auto-fill,minmax(min(260px,100%),1fr))}\n"
    "figure{margin:12px 0}figcaption,footer{font-size:.875em;color:#555}footer{margin-top:3em}\n"
    "svg{display:block;width:100%;height:auto}svg.plain,svg.phone{max-width:480px}\n"
    "svg.phone{display:none}@media(max-width:680px){svg.phone{display:block}svg.laptop{display:"
    "none}}\n"
    ".table{overflow-x:auto;margin:12px 0}\n"
    "table{border-collapse:collapse;font-size:.925em;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:3px 14px 3px 0;text-align:left;vertical-align:top;border-bottom:1px solid "
    "#eee;overflow-wrap:normal}\n"
    "thead th{vertical-align:bottom;border-color:#999}tbody th{font-weight:400}\n"
    ".list th{color:#555}.list td{overflow-wrap:anywhere}.emphasis>*{font-weight:700}\n"
    "@media(max-width:480px){table{font-size:.8em}th,td{padding-right:7px}}\n"
    "</style>\n";

static void element(qk_buffer *out, const char *tag, const char *attributes, const char *text)
{
    qk_buffer_printf(out, "<%s%s>", tag, attributes);
    qk_markup_text(out, text);
    qk_buffer_printf(out, "</%s>\n", tag);
}

void qk_page_begin(qk_buffer *out, const char *title, const char *banner)
{
    qk_buffer_puts(out, head);
    element(out, "title", "", title);
    qk_buffer_puts(out, "</head>\n<body>\n");
    if (banner)
        element(out, "p", " class=\"banner\"", banner);
    element(out, "h1", "", title);
}

void qk_page_end(qk_buffer *page)
{
    qk_buffer_puts(page, "<footer>Made by quark " QUARK_VERSION "</footer>\n</body>\n</html>\n");
}

quark_status qk_page_save(qk_buffer *page, const char *path, quark_error *error)
{
    qk_page_end(page);
    const quark_status status = qk_file_write(path, page, error);
    qk_buffer_free(page);
    return status;
}

void qk_page_verdict(qk_buffer *out, const char *sentence, bool good)
{
    element(out, "p", good ? " class=\"verdict good\"" : " class=\"verdict\"", sentence);
}

void qk_page_open_verdict(qk_buffer *out, const char *sentence)
{
    element(out, "p", " class=\"verdict open\"", sentence);
}

void qk_page_heading(qk_buffer *out, const char *text)
{
    element(out, "h2", "", text);
}

void qk_page_paragraph(qk_buffer *out, const char *format, ...)
{
    qk_buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    qk_buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    element(out, "p", "", text.data);
    out->failed |= text.failed;
    qk_buffer_free(&text);
}

void qk_page_grid(qk_buffer *out)
{
    qk_buffer_puts(out, "<div class=\"grid\">\n");
}

void qk_page_grid_end(qk_buffer *out)
{
    qk_buffer_puts(out, "</div>\n");
}

void qk_page_chart(qk_buffer *out, const qk_chart *chart, const char *caption)
{
    qk_buffer_puts(out, "<figure>\n");
    qk_chart_draw(out, chart, chart->wide ? "laptop" : "plain");
    if (chart->wide) { /* shrunk to a phone's width, its labels could not be read */
        qk_chart narrow = *chart;
        narrow.wide = false;
        qk_chart_draw(out, &narrow, "phone");
    }
    if (caption)
        element(out, "figcaption", "", caption);
    qk_buffer_puts(out, "</figure>\n");
}

void qk_page_table(qk_buffer *out, const char *const *headings)
{
    qk_buffer_printf(out, "<div class=\"table\"><table%s",
                     headings ? "><thead><tr>" : " class=\"list\">");
    for (const char *const *heading = headings; heading && *heading; heading++)
        element(out, "th", "", *heading);
    qk_buffer_puts(out, headings ? "</tr></thead><tbody>\n" : "<tbody>\n");
}

/* HTML lets a row end where the next one starts. */
void qk_page_row(qk_buffer *out, const char *name, bool emphasised)
{
    qk_buffer_puts(out, emphasised ? "<tr class=\"emphasis\">" : "<tr>");
    element(out, "th", " scope=\"row\"", name);
}

void qk_page_cell(qk_buffer *out, const char *text)
{
    element(out, "td", "", text);
}

void qk_page_number(qk_buffer *out, double value)
{
    qk_buffer_puts(out, "<td>");
    qk_markup_number(out, value);
    qk_buffer_puts(out, "</td>");
}

void qk_page_table_end(qk_buffer *out)
{
    qk_buffer_puts(out, "</tbody></table></div>\n");
}
