#include "learn/encoders/encoder.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/model/simulate.h"

void qk_encoder_add_start(qk_encoder *encoder, const double *design)
{
    double *start = encoder->starts[encoder->start_count];
    for (size_t a = 0; a < QK_DESIGN_AXES; a++)
        start[a] = fmin(fmax(design[a], encoder->axes[a].low), encoder->axes[a].high);
    for (size_t s = 0; s < encoder->start_count; s++)
        if (qk_same_design(encoder->starts[s], start))
            return;
    encoder->start_count++;
}

bool qk_encoder_is_open(const qk_encoder *encoder)
{
    for (size_t a = 0; a < QK_DESIGN_AXES; a++)
        if (encoder->axes[a].low < encoder->axes[a].high)
            return true;
    return false;
}

bool qk_same_design(const double *first, const double *second)
{
    for (size_t a = 0; a < QK_DESIGN_AXES; a++)
        if (first[a] != second[a])
            return false;
    return true;
}

quark_status qk_encoder_pick(double *out, const qk_encoder *encoder, const qk_cross_validation *cv,
                             const size_t *picks, size_t count, quark_error *error)
{
    const size_t width = encoder->width;
    if (encoder->held) {
        for (size_t i = 0; i < count; i++)
            memcpy(out + i * width, encoder->held + picks[i] * width, width * sizeof *out);
        return QUARK_OK;
    }
    qk_windows view = cv->windows;
    view.count = count;
    view.ends = qk_alloc(count, sizeof *view.ends);
    view.labels = qk_alloc(count, sizeof *view.labels);
    quark_status status = view.ends && view.labels ? QUARK_OK : qk_no_memory(error);
    for (size_t i = 0; i < count && status == QUARK_OK; i++) {
        view.ends[i] = cv->windows.ends[picks[i]];
        view.labels[i] = cv->windows.labels[picks[i]];
    }
    if (status == QUARK_OK)
        status = encoder->encode(out, encoder, &view, &cv->quiet, error);
    free(view.ends);
    free(view.labels);
    return status;
}

quark_status qk_encoder_stream(const qk_encoder *encoder, const qk_cross_validation *cv,
                               size_t begin, size_t end, qk_rows_reader read, void *user,
                               quark_error *error)
{
    const size_t block = qk_min(qk_block_rows(encoder->width), end - begin);
    double *rows = qk_alloc(encoder->held ? 0 : block * encoder->width, sizeof *rows);
    quark_status status = rows ? QUARK_OK : qk_no_memory(error);
    for (size_t first = begin; first < end && status == QUARK_OK; first += block) {
        const qk_windows slice = qk_windows_slice(&cv->windows, first, qk_min(block, end - first));
        if (!encoder->held)
            status = encoder->encode(rows, encoder, &slice, &cv->quiet, error);
        if (status == QUARK_OK)
            status = read(encoder->held ? encoder->held + first * encoder->width : rows, &slice,
                          first, user, error);
        if (block < end - begin)
            qk_progress(cv->context, "going through the windows",
                        (double)(first + slice.count - begin) / (double)(end - begin));
    }
    free(rows);
    return status;
}
