#include "report/shade.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/markup.h"

enum { KEY_STEPS = 20, KEY_STEP_WIDTH = 12, KEY_LEFT = 90 };

qk_shades qk_shades_of(const cJSON *parts, const char *figure)
{
    qk_shades shades = {figure, 0};
    const cJSON *part;
    cJSON_ArrayForEach (part, parts)
        shades.most = fmax(shades.most, qk_json_number_at(part, figure));
    return shades;
}

double qk_shade_of(qk_shades shades, const cJSON *part)
{
    return qk_json_number_at(part, shades.figure) / fmax(shades.most, 1e-300);
}

void qk_shade(qk_buffer *out, double shade)
{
    static const double stops[][3] = {
        {255, 247, 214}, {250, 190, 90}, {220, 95, 40}, {110, 20, 50}};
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
    qk_buffer_puts(out, "</title>");
}

void qk_shades_key(qk_buffer *out, qk_shades shades, const char *name)
{
    qk_svg_begin(out, 420, 44, name, "plain");
    qk_buffer_puts(out, "<g font-weight=\"600\" font-size=\"14\">");
    qk_svg_label(out, 2, 15, "start", name);
    qk_buffer_puts(out, "</g>\n");
    for (int step = 0; step < KEY_STEPS; step++) {
        qk_buffer_printf(out, "<rect x=\"%d\" y=\"25\" width=\"%d.5\" height=\"12\" fill=\"",
                         KEY_LEFT + step * KEY_STEP_WIDTH, KEY_STEP_WIDTH);
        qk_shade(out, (double)step / (KEY_STEPS - 1));
        qk_buffer_puts(out, "\"/>");
    }
    char label[QK_NUMBER_SIZE];
    qk_svg_label(out, KEY_LEFT - 6, 36, "end", "RMSE 0");
    qk_format(label, sizeof label, "%.2g", shades.most);
    qk_svg_label(out, KEY_LEFT + KEY_STEPS * KEY_STEP_WIDTH + 6, 36, "start", label);
    qk_buffer_puts(out, "</svg>\n");
}
