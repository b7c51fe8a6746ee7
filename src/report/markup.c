#include "report/markup.h"

#include <math.h>
#include <string.h>

#include "base/utf8.h"

void qk_markup_text(qk_buffer *out, const char *text)
{
    while (text && *text) {
        const size_t length = qk_utf8_length(text);
        if (!length)
            qk_buffer_puts(out, "?");
        else if (*text == '&')
            qk_buffer_puts(out, "&amp;");
        else if (*text == '<')
            qk_buffer_puts(out, "&lt;");
        else if (*text == '>')
            qk_buffer_puts(out, "&gt;");
        else if (*text == '"')
            qk_buffer_puts(out, "&quot;");
        else if ((unsigned char)*text < ' ')
            qk_buffer_puts(out, " ");
        else
            qk_buffer_append(out, text, length);
        text += length ? length : 1;
    }
}

void qk_markup_number(qk_buffer *out, double value)
{
    const double size = fabs(value);
    if (!isfinite(value))
        qk_buffer_puts(out, "undefined");
    else if (size < 1e15 && (value == floor(value) || size >= 100))
        qk_buffer_printf(out, "%.0f", value + 0.0);
    else
        qk_buffer_printf(out, "%#.3g", value);
}

void qk_svg_begin(qk_buffer *out, double width, double height, const char *name,
                  const char *css_class)
{
    if (css_class)
        qk_buffer_printf(out, "<svg class=\"%s\"", css_class);
    else
        qk_buffer_printf(out, "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\"", width);
    qk_buffer_printf(out,
                     " viewBox=\"0 0 %.0f %.0f\" font-family=\"system-ui, sans-serif\""
                     " font-size=\"13\" fill=\"#333\" role=\"img\" aria-label=\"",
                     width, height);
    qk_markup_text(out, name);
    qk_buffer_puts(out, "\">\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n");
}

void qk_svg_label(qk_buffer *out, double x, double y, const char *anchor, const char *text)
{
    qk_buffer_printf(out, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">", x, y, anchor);
    qk_markup_text(out, text);
    qk_buffer_puts(out, "</text>\n");
}
