#include "report/figure.h"

#include <math.h>

#include "base/number.h"
#include "report/markup.h"

/* The bold title is this much broader than the same text as a label. */
static const double TITLE_SCALE = 1.2;

/* `css_class` is for a figure inside a page; NULL makes a file of its own. */
static void draw(qk_buffer *out, const qk_figure *figure, double width, const char *css_class,
                 const char *origin)
{
    qk_buffer body = {0};
    const double height = figure->draw(&body, figure->subject, width) + (origin ? 14 : 0);
    if (css_class)
        qk_buffer_printf(out, "<svg class=\"%s\" style=\"max-width:%.0fpx\"", css_class,
                         width + 60);
    else
        qk_buffer_printf(out,
                         "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                         "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\"",
                         width, height);
    qk_buffer_printf(out,
                     " viewBox=\"0 0 %.0f %.0f\" font-family=\"Helvetica, Arial, sans-serif\""
                     " font-size=\"13\" fill=\"#333\" role=\"img\" aria-label=\"",
                     width, height);
    qk_markup_text(out, figure->title);
    qk_buffer_puts(out, "\">\n");
    if (!css_class) {
        qk_buffer_puts(out, "<desc>");
        qk_markup_text(out, figure->caption ? figure->caption : figure->title);
        qk_buffer_puts(out, "</desc>\n");
    }
    qk_buffer_puts(out, "<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n"
                        "<g font-weight=\"bold\" font-size=\"14\">");
    qk_svg_label_within(out, 2, 15, QK_LABEL_START, figure->title, (width - 2) / TITLE_SCALE);
    qk_buffer_puts(out, "</g>\n");
    qk_buffer_puts(out, qk_buffer_text(&body));
    if (origin) {
        qk_buffer_puts(out, "<g font-size=\"11\" fill=\"#666\">");
        qk_svg_label(out, width - 2, height - 4, QK_LABEL_END, origin);
        qk_buffer_puts(out, "</g>\n");
    }
    qk_buffer_puts(out, "</svg>\n");
    out->failed |= body.failed;
    qk_buffer_free(&body);
}

static void keep(qk_page *page, const qk_figure *figure, const char *ending, qk_buffer *text)
{
    char name[96];
    qk_format(name, sizeof name, "%s%s%s.%s", page->prefix ? page->prefix : "",
              page->prefix ? "-" : "", figure->name, ending);
    qk_json_string(&page->files, name, qk_buffer_text(text));
    page->html.failed |= text->failed;
    qk_buffer_free(text);
}

void qk_page_figure(qk_page *page, const qk_figure *figure)
{
    qk_buffer *out = &page->html;
    const bool wide = figure->width > QK_NARROW;
    qk_buffer_puts(out, "<figure>\n");
    draw(out, figure, figure->width, wide ? "laptop" : "plain", NULL);
    if (wide)
        draw(out, figure, QK_NARROW, "phone", NULL);
    if (figure->caption) {
        qk_buffer_puts(out, "<figcaption>");
        qk_markup_text(out, figure->caption);
        qk_buffer_puts(out, "</figcaption>\n");
    }
    qk_buffer_puts(out, "</figure>\n");
    if (!page->for_files)
        return;
    qk_buffer svg = {0}, csv = {0};
    draw(&svg, figure, figure->width, NULL, figure->without_origin ? NULL : page->origin);
    keep(page, figure, "svg", &svg);
    figure->tabulate(&csv, figure->subject);
    keep(page, figure, "csv", &csv);
}

void qk_csv_next(qk_buffer *out, double value)
{
    qk_buffer_puts(out, ",");
    if (!isnan(value))
        qk_buffer_number(out, value);
}
