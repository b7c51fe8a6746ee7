#include "report/shade.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/markup.h"

enum { KEY_STEPS = 20, KEY_STEP_WIDTH = 9, KEY_LEFT = 62 };

/* The scale reaches at least this far, so that a small error is pale even if it is the largest. */
static const double LEAST_RANGE = 0.1;

qk_shades qk_shades_of(const cJSON *parts)
{
    qk_shades shades = {.most = LEAST_RANGE};
    const cJSON *part;
    cJSON_ArrayForEach (part, parts) {
        shades.most = fmax(shades.most, qk_json_number_at(part, "systematic_rmse"));
        shades.parts++;
        shades.significant += cJSON_IsTrue(qk_json_at(part, "significant")) ? 1 : 0;
    }
    return shades;
}

double qk_shade_of(qk_shades shades, const cJSON *part)
{
    return cJSON_IsTrue(qk_json_at(part, "significant"))
               ? qk_json_number_at(part, "systematic_rmse") / shades.most
               : NAN;
}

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

void qk_shades_key(qk_buffer *out, qk_shades shades, const char *name)
{
    qk_svg_begin(out, 420, 44, name, "plain");
    qk_buffer_puts(out, "<g font-weight=\"600\" font-size=\"14\">");
    qk_svg_label(out, 2, 15, "start", name);
    qk_buffer_puts(out, "</g>\n");
    char label[96];
    if (shades.significant == 0) {
        qk_format(label, sizeof label, "None of the %zu stands out from shot noise.", shades.parts);
        qk_svg_label(out, 2, 36, "start", label);
        qk_buffer_puts(out, "</svg>\n");
        return;
    }
    for (int step = 0; step < KEY_STEPS; step++) {
        qk_buffer_printf(out, "<rect x=\"%d\" y=\"25\" width=\"%d.5\" height=\"12\" fill=\"",
                         KEY_LEFT + step * KEY_STEP_WIDTH, KEY_STEP_WIDTH);
        qk_shade(out, (double)step / (KEY_STEPS - 1));
        qk_buffer_puts(out, "\"/>");
    }
    qk_svg_label(out, KEY_LEFT - 6, 36, "end", "RMSE 0");
    qk_format(label, sizeof label, "%.2g (%zu of %zu)", shades.most, shades.significant,
              shades.parts);
    qk_svg_label(out, KEY_LEFT + KEY_STEPS * KEY_STEP_WIDTH + 6, 36, "start", label);
    qk_buffer_puts(out, "</svg>\n");
}
