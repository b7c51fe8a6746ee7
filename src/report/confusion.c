/* A confusion matrix, shaded by each cell's share of its row. */
#include <math.h>

#include "base/number.h"
#include "base/table.h"
#include "report/figure.h"
#include "report/markup.h"
#include "report/parts.h"

enum { LARGEST_CELL = 52, LONGEST_NAME = 110, AXIS_NAME = 22, RECALL = 48, SMALLEST_TEXT = 7 };

static double longest_in(const cJSON *names)
{
    double longest = 0;
    const cJSON *name;
    cJSON_ArrayForEach (name, names)
        longest = fmax(longest, qk_text_width(name->valuestring));
    return longest;
}

static double left_edge(const cJSON *confusion)
{
    return AXIS_NAME + fmin(longest_in(qk_json_at(confusion, "actual")), LONGEST_NAME) + 6;
}

static void draw_cell(qk_buffer *out, double x, double y, double size, double count, double share)
{
    const double depth = 0.1 + 0.9 * share;
    qk_buffer_printf(out,
                     "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" "
                     "fill=\"#%02x%02x%02x\"/>",
                     x, y, size, size, (unsigned)(255 - 255 * depth), (unsigned)(255 - 160 * depth),
                     (unsigned)(255 - 95 * depth));
    const double digits = floor(log10(count)) + 1;
    const double font = fmin(13, size / fmax(0.66 * digits, 1.2));
    if (font >= SMALLEST_TEXT)
        qk_buffer_printf(out,
                         "<text x=\"%.1f\" y=\"%.1f\" font-size=\"%.1f\" text-anchor=\"middle\" "
                         "fill=\"%s\">%.0f</text>\n",
                         x + size / 2, y + size / 2 + 0.35 * font, font,
                         share > 0.6 ? "#fff" : "#222", count);
}

/* Returns the row's recall. */
static double draw_row(qk_buffer *out, const cJSON *row, size_t place, double left, double y,
                       double size)
{
    double total = 0, right = 0;
    const cJSON *count;
    cJSON_ArrayForEach (count, row)
        total += count->valuedouble;
    size_t column = 0;
    cJSON_ArrayForEach (count, row) {
        if (count->valuedouble > 0)
            draw_cell(out, left + size * (double)column, y, size, count->valuedouble,
                      count->valuedouble / total);
        right += column++ == place ? count->valuedouble : 0;
    }
    return total > 0 ? right / total : NAN;
}

static double draw(qk_buffer *out, const void *subject, double width)
{
    const cJSON *actual = qk_json_at(subject, "actual"),
                *predicted = qk_json_at(subject, "predicted");
    const double left = left_edge(subject), columns = cJSON_GetArraySize(predicted);
    const double size = fmin((width - left - RECALL) / columns, LARGEST_CELL);
    const double font = fmin(13, size), longest = longest_in(predicted);
    const bool upward = longest > size - 4, named = font >= SMALLEST_TEXT;
    const double top = QK_BELOW_TITLE + AXIS_NAME + (upward ? fmin(longest, LONGEST_NAME) + 2 : 16);
    const double right = left + size * columns, bottom = top + size * cJSON_GetArraySize(actual);
    qk_svg_label(out, (left + right) / 2, QK_BELOW_TITLE + 13, QK_LABEL_MIDDLE, "predicted");
    qk_svg_label(out, 13, (top + bottom) / 2, QK_LABEL_UPWARD_MIDDLE, "actual");
    qk_svg_label(out, right + 6, top - 5, QK_LABEL_START, named ? "recall" : "");
    qk_buffer_printf(out, "<g font-size=\"%.1f\">", font);
    double x = left + size / 2 + (upward ? 0.35 * font : 0);
    for (const cJSON *name = predicted->child; name && named; name = name->next) {
        qk_svg_label_within(out, x, top - 5, upward ? QK_LABEL_UPWARD : QK_LABEL_MIDDLE,
                            name->valuestring, LONGEST_NAME);
        x += size;
    }
    const cJSON *row = qk_json_at(subject, "counts")->child;
    size_t place = 0;
    for (const cJSON *name = actual->child; name; name = name->next, row = row->next, place++) {
        const double y = top + size * (double)place, baseline = y + size / 2 + 0.35 * font;
        const double recall = draw_row(out, row, place, left, y, size);
        char text[16];
        qk_format(text, sizeof text, "%.2f", recall);
        if (named)
            qk_svg_label_within(out, left - 6, baseline, QK_LABEL_END, name->valuestring,
                                LONGEST_NAME);
        if (named && !isnan(recall))
            qk_svg_label(out, right + 6, baseline, QK_LABEL_START, text);
    }
    qk_buffer_printf(out,
                     "</g><path fill=\"none\" stroke=\"#888\" d=\"M%.1f %.1fH%.1fV%.1fH%.1fZ\"/>\n",
                     left, top, right, bottom, left);
    return bottom + 4;
}

static void tabulate(qk_buffer *out, const void *subject)
{
    const cJSON *name, *count, *row = qk_json_at(subject, "counts")->child;
    qk_buffer_puts(out, "actual");
    cJSON_ArrayForEach (name, qk_json_at(subject, "predicted")) {
        qk_buffer_puts(out, ",");
        qk_csv_text(out, name->valuestring);
    }
    cJSON_ArrayForEach (name, qk_json_at(subject, "actual")) {
        qk_buffer_puts(out, "\n");
        qk_csv_text(out, name->valuestring);
        cJSON_ArrayForEach (count, row)
            qk_csv_next(out, count->valuedouble);
        row = row->next;
    }
    qk_buffer_puts(out, "\n");
}

void qk_report_confusion(qk_page *page, const cJSON *confusion)
{
    if (!confusion)
        return;
    const double wanted = left_edge(confusion) + RECALL +
                          26.0 * cJSON_GetArraySize(qk_json_at(confusion, "predicted"));
    qk_page_figure(page, &(qk_figure){"confusion", "Confusion matrix",
                                      "Each row counts the held-out sequences of one class, by the "
                                      "class that the model gave them. Darker cells hold more of "
                                      "their row, and recall is the share on the diagonal.",
                                      confusion, draw, tabulate,
                                      .width = fmin(fmax(ceil(wanted), QK_NARROW), QK_WIDE)});
}
