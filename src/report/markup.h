/* What HTML pages and SVG figures share. */
#ifndef QK_REPORT_MARKUP_H
#define QK_REPORT_MARKUP_H

#include "base/buffer.h"

/* Any text, made safe between tags and inside quoted attributes. NULL is empty. */
void qk_markup_text(qk_buffer *out, const char *text);
/* Three significant digits, every digit of a whole number, or "undefined". */
void qk_markup_number(qk_buffer *out, double value);

/* At a figure's font size of 13, in a broad font. */
double qk_text_width(const char *text);

typedef enum {
    QK_LABEL_START,
    QK_LABEL_MIDDLE,
    QK_LABEL_END,
    QK_LABEL_UPWARD,       /* reads upward from the point */
    QK_LABEL_UPWARD_MIDDLE /* reads upward through it */
} qk_label_anchor;

void qk_svg_label(qk_buffer *out, double x, double y, qk_label_anchor anchor, const char *text);
/* The same, cut short with an ellipsis if qk_text_width is more than `room`. */
void qk_svg_label_within(qk_buffer *out, double x, double y, qk_label_anchor anchor,
                         const char *text, double room);

#endif
