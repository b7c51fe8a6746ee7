#include "learn/encoders/denoised.h"

#include "base/memory.h"
#include "learn/design/denoise.h"
#include "learn/model/simulate.h"

enum { SAMPLE = 3000, SMALLEST_SAMPLE = 300, SAMPLED_VALUES = 8 << 20 };

static quark_status encode(double *out, const qk_encoder *encoder, const qk_windows *windows,
                           const quark_context *context, quark_error *error)
{
    const qk_encoder *raw = encoder->raw;
    if (!encoder->denoiser->matrix)
        return raw->encode(out, raw, windows, context, error);
    const size_t block = qk_min(qk_block_rows(raw->width), windows->count);
    double *rows = qk_alloc(block * raw->width, sizeof *rows);
    quark_status status = rows ? QUARK_OK : qk_no_memory(error);
    for (size_t first = 0; first < windows->count && status == QUARK_OK; first += block) {
        const qk_windows slice = qk_windows_slice(windows, first, block);
        status = raw->encode(rows, raw, &slice, context, error);
        qk_denoiser_apply(out + first * encoder->width, encoder->denoiser, rows, slice.count);
    }
    free(rows);
    return status;
}

static quark_status learn(qk_denoiser *out, const qk_encoder *raw, const qk_shot_noise *noise,
                          qk_denoising kind, const qk_cross_validation *cv, quark_error *error)
{
    qk_sample sample;
    quark_status status = qk_sample_draw(
        &sample, cv, qk_min(SAMPLE, qk_max(SAMPLED_VALUES / raw->width, SMALLEST_SAMPLE)), error);
    double *features = qk_alloc(sample.count * raw->width, sizeof *features);
    double *labels = qk_labels_of(&cv->windows, sample.picks, sample.count);
    if (status == QUARK_OK)
        status = features && labels
                     ? qk_encoder_pick(features, raw, cv, sample.picks, sample.count, error)
                     : qk_no_memory(error);
    const size_t overlap = sample.rolling.folds[0].begin - sample.rolling.folds[0].train;
    const qk_labelled_features set = {sample.count, raw->width, qk_max(cv->windows.target_count, 1),
                                      features,     labels,     overlap};
    if (status == QUARK_OK)
        status = qk_denoiser_learn(out, &set, noise, kind, cv->seed, cv->context, error);
    qk_sample_free(&sample);
    free(features);
    free(labels);
    return status;
}

quark_status qk_denoising_check(qk_denoising kind, const qk_bank *bank, quark_error *error)
{
    if ((kind != QK_DENOISE_WEIGHTS && kind != QK_DENOISE_EIGENTASKS) ||
        (qk_bank_is_ladder(bank) && qk_bank_features(bank) <= QK_MOST_DENOISED))
        return QUARK_OK;
    if (!qk_bank_is_ladder(bank))
        return qk_bad_input(
            error,
            "--denoising is for a ladder's features, and these are a mixture's; leave it out");
    return qk_over_limit(error,
                         "%zu features are too many to denoise, which takes up to %d; leave "
                         "--denoising out, or use fewer --depths or --settings",
                         qk_bank_features(bank), QK_MOST_DENOISED);
}

quark_status qk_denoised_open(qk_denoised *out, const qk_encoder *raw, const qk_bank *bank,
                              const qk_shot_source *shots, qk_denoising kind,
                              const qk_cross_validation *cv, quark_error *error)
{
    *out = (qk_denoised){.encoder = *raw};
    out->encoder.encode = encode;
    out->encoder.raw = raw;
    out->encoder.denoiser = &out->denoiser;
    shots = kind == QK_DENOISE_COMPONENTS ? NULL : shots;
    qk_shot_noise noise = {0};
    const qk_windows training = qk_windows_slice(&cv->windows, 0, cv->train);
    quark_status status = shots ? qk_shot_noise_create(&noise, bank, error) : QUARK_OK;
    if (status == QUARK_OK && shots && kind != QK_DENOISE_WEIGHTS)
        status = shots->read(&noise, &training, shots->user, error);
    if (status == QUARK_OK)
        status = learn(&out->denoiser, raw, shots ? &noise : NULL, kind, cv, error);
    qk_shot_noise_free(&noise);
    out->encoder.width = qk_denoised_width(&out->denoiser, raw->width);
    if (status != QUARK_OK || !raw->held || !out->denoiser.matrix)
        return status;
    out->encoder.held = out->rows =
        qk_alloc(cv->windows.count * out->encoder.width, sizeof(double));
    if (!out->rows)
        return qk_no_memory(error);
    qk_denoiser_apply(out->rows, &out->denoiser, raw->held, cv->windows.count);
    return QUARK_OK;
}

void qk_denoised_free(qk_denoised *denoised)
{
    qk_denoiser_free(&denoised->denoiser);
    free(denoised->rows);
}
