#include "learn/encoders/lags.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"

enum { LOG_ROWS, OWN_ONLY };
enum { WIDEST_SEARCHED = 2000 };

static size_t columns_of(const qk_lags *lags)
{
    return lags->own_only ? 1 : lags->cv->windows.inputs;
}

/* Where a column of the latest row lies in a window. */
static size_t latest_place(const qk_lags *lags, size_t column)
{
    const qk_windows *windows = &lags->cv->windows;
    return (windows->window - 1) * windows->inputs + (lags->own_only ? lags->cv->own : column);
}

static quark_status encode(double *out, const qk_encoder *encoder, const qk_windows *windows,
                           const quark_context *context, quark_error *error)
{
    const qk_lags *lags = (const qk_lags *)encoder;
    for (size_t i = 0; i < windows->count; i++) {
        for (size_t column = 0; column < columns_of(lags); column++) {
            const double *latest = qk_window_rows(windows, i) + latest_place(lags, column);
            const double level = lags->changes ? *latest : 0;
            for (size_t back = 0; back < lags->rows; back++)
                *out++ = *(latest - back * windows->inputs) - level;
        }
    }
    return qk_check_interrupt(context, error);
}

void qk_lags_unfold(double *out, const qk_lags *lags, const double *weights)
{
    const qk_windows *windows = &lags->cv->windows;
    const size_t size = windows->window * windows->inputs;
    memset(out, 0, size * sizeof *out);
    for (size_t column = 0; column < columns_of(lags); column++) {
        double *latest = out + latest_place(lags, column);
        for (size_t back = 0; back < lags->rows; back++, weights++) {
            *(latest - back * windows->inputs) += *weights;
            *latest -= lags->changes ? *weights : 0;
        }
    }
    out[size] = *weights;
}

qk_lags qk_lags_fixed(const qk_cross_validation *cv, size_t rows, bool own_only, bool changes)
{
    qk_lags lags = {.cv = cv, .rows = rows, .own_only = own_only, .changes = changes};
    lags.encoder = (qk_encoder){.width = rows * columns_of(&lags), .encode = encode};
    return lags;
}

static void adopt(qk_encoder *encoder, const double *design, bool rough)
{
    (void)rough;
    qk_lags *lags = (qk_lags *)encoder;
    lags->own_only = design[OWN_ONLY] != 0;
    const size_t most = qk_max(WIDEST_SEARCHED / columns_of(lags), 1);
    lags->rows = qk_min((size_t)lround(exp(design[LOG_ROWS])), most);
    encoder->width = lags->rows * columns_of(lags);
}

qk_lags qk_lags_open(const qk_cross_validation *cv)
{
    const double window = (double)cv->windows.window;
    const bool narrowable = cv->own != SIZE_MAX && cv->windows.inputs > 1;
    qk_lags lags = qk_lags_fixed(cv, 1, false, false);
    qk_encoder *encoder = &lags.encoder;
    encoder->adopt = adopt;
    encoder->axes[LOG_ROWS] = (qk_search_axis){0, log(window), .step = 0.5, .finest = 0.2};
    encoder->axes[OWN_ONLY] = (qk_search_axis){.high = narrowable};
    const double rows[] = {window, 8, 3};
    for (size_t i = 0; i < 2 * QK_COUNT(rows); i++)
        qk_encoder_add_start(encoder, (double[QK_DESIGN_AXES]){log(rows[i / 2]), (double)(i % 2)});
    return lags;
}
