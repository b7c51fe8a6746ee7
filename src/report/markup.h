/* What HTML pages and SVG figures share. */
#ifndef QK_REPORT_MARKUP_H
#define QK_REPORT_MARKUP_H

#include "base/buffer.h"

/* Any text, made safe between tags and inside quoted attributes. NULL is empty. */
void qk_markup_text(qk_buffer *out, const char *text);
/* Three significant digits, every digit of a whole number, or "undefined". */
void qk_markup_number(qk_buffer *out, double value);

/* Opens a figure of that size, named for screen readers. Close it with "</svg>". `css_class` is
 * for a figure inside a page; NULL makes a file of its own. */
void qk_svg_begin(qk_buffer *out, double width, double height, const char *name,
                  const char *css_class);
/* `anchor` is "start", "middle" or "end". */
void qk_svg_label(qk_buffer *out, double x, double y, const char *anchor, const char *text);

#endif
