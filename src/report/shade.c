#include "report/shade.h"

#include <math.h>

#include "base/memory.h"
#include "report/figure.h"
#include "report/markup.h"

enum { KEY_STEPS = 20, KEY_STEP_WIDTH = 7 };

void qk_shade(qk_buffer *out, double shade)
{
    static const double stops[][3] = {
        {255, 234, 160}, {250, 190, 90}, {220, 95, 40}, {110, 20, 50}};
    if (!(shade >= 0 && shade <= 1)) {
        qk_buffer_puts(out, "#dddddd");
        return;
    }
    const size_t last = QK_COUNT(stops) - 1;
    const size_t below = qk_min((size_t)(shade * (double)last), last - 1);
    const double past = shade * (double)last - (double)below;
    qk_buffer_puts(out, "#");
    for (size_t channel = 0; channel < 3; channel++)
        qk_buffer_printf(
            out, "%02x",
            (unsigned)((1 - past) * stops[below][channel] + past * stops[below + 1][channel]));
}

void qk_shade_tip(qk_buffer *out, const char *name, const cJSON *part)
{
    qk_buffer_puts(out, "<title>");
    qk_markup_text(out, name);
    qk_buffer_puts(out, ": RMSE ");
    qk_markup_number(out, qk_json_number_at(part, "rmse"));
    qk_buffer_puts(out, ", shot noise ");
    qk_markup_number(out, qk_json_number_at(part, "expected_rmse"));
    if (cJSON_IsTrue(qk_json_at(part, "significant"))) {
        qk_buffer_puts(out, ", systematic ");
        qk_markup_number(out, qk_json_number_at(part, "systematic_rmse"));
    }
    qk_buffer_puts(out, "</title>");
}

double qk_shades_key(qk_buffer *out, const char *least, const char *most)
{
    const double left = qk_text_width(least) + 8;
    qk_svg_label(out, left - 6, QK_BELOW_TITLE + 12, QK_LABEL_END, least);
    for (int step = 0; step < KEY_STEPS; step++) {
        qk_buffer_printf(out, "<rect x=\"%.0f\" y=\"%d\" width=\"%d.5\" height=\"12\" fill=\"",
                         round(left) + step * KEY_STEP_WIDTH, QK_BELOW_TITLE + 1, KEY_STEP_WIDTH);
        qk_shade(out, (double)step / (KEY_STEPS - 1));
        qk_buffer_puts(out, "\"/>");
    }
    qk_svg_label(out, left + KEY_STEPS * KEY_STEP_WIDTH + 6, QK_BELOW_TITLE + 12, QK_LABEL_START,
                 most);
    return QK_BELOW_TITLE + 16;
}

void qk_tabulate_errors(qk_buffer *out, const cJSON *part)
{
    qk_csv_next(out, qk_json_number_at(part, "rmse"));
    qk_csv_next(out, qk_json_number_at(part, "expected_rmse"));
    qk_csv_next(out, qk_json_number_at(part, "systematic_rmse"));
    qk_csv_next(out, part ? (double)cJSON_IsTrue(qk_json_at(part, "significant")) : NAN);
}
