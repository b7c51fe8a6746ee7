#include "report/markup.h"

#include <math.h>
#include <string.h>

#include "base/utf8.h"

static void escape(qk_buffer *out, const char *text, const char *end)
{
    while (text < end) {
        uint32_t code;
        const size_t length = qk_utf8_decode(text, &code);
        if (!length || code == 0xfffe || code == 0xffff) /* XML forbids these two */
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

void qk_markup_text(qk_buffer *out, const char *text)
{
    if (text)
        escape(out, text, text + strlen(text));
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

/* Where the text passes `room`, or its end. */
static const char *measure(double *width, const char *text, double room)
{
    for (*width = 0; *text;) {
        uint32_t code;
        const size_t length = qk_utf8_decode(text, &code);
        const double advance = code >= 0x2e80 || strchr("MWmw@%", *text)  ? 13
                               : strchr(" .,:;'()-/Ifijlrt", *text)       ? 4.8
                               : code > 'z' || (code > '9' && code < '[') ? 9.6
                                                                          : 8.2;
        if (*width + advance > room)
            break;
        *width += advance;
        text += length ? length : 1;
    }
    return text;
}

double qk_text_width(const char *text)
{
    double width;
    measure(&width, text ? text : "", INFINITY);
    return width;
}

void qk_svg_label_within(qk_buffer *out, double x, double y, qk_label_anchor anchor,
                         const char *text, double room)
{
    static const char *const anchors[] = {"start", "middle", "end", "start", "middle"};
    const bool upward = anchor >= QK_LABEL_UPWARD;
    text = text ? text : "";
    double width;
    const char *end = measure(&width, text, qk_text_width(text) > room ? room - 13 : INFINITY);
    qk_buffer_printf(out, "<text %sx=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">",
                     upward ? "transform=\"rotate(-90)\" " : "", upward ? -y : x, upward ? x : y,
                     anchors[anchor]);
    escape(out, text, end);
    qk_buffer_puts(out, *end ? "…</text>\n" : "</text>\n");
}

void qk_svg_label(qk_buffer *out, double x, double y, qk_label_anchor anchor, const char *text)
{
    qk_svg_label_within(out, x, y, anchor, text, INFINITY);
}
