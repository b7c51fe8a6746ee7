/* What `quark bound` says of a model. */
#include <math.h>
#include <quark/paper.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/options.h"
#include "base/summary.h"
#include "learn/model/model.h"
#include "paper/theorems.h"

static const quark_bound_options DEFAULTS = {
    .size = sizeof DEFAULTS, .delta = 0.05, .beta = NAN, .tolerance = 0.01};

void quark_bound_options_init(quark_bound_options *options, size_t size)
{
    qk_options_init(options, size, &DEFAULTS, sizeof DEFAULTS);
}

static quark_status check_options(const quark_bound_options *options, quark_error *error)
{
    if (!(options->delta > 0 && options->delta < 1))
        return qk_bad_input(error,
                            "--delta is %g; give a probability between 0 and 1, such as 0.05",
                            options->delta);
    if (options->beta < 0 || options->beta > 1)
        return qk_bad_input(error, "--beta is %g; give a mixing coefficient from 0 to 1",
                            options->beta);
    if (!(options->tolerance > 0))
        return qk_bad_input(error, "--tolerance is %g; give a number above 0", options->tolerance);
    return QUARK_OK;
}

/* A figure, as a line of the text and a member of the JSON. */
static void put_figure(quark_summary *summary, const char *key, const char *label, double value)
{
    qk_json_number(&summary->json, key, value);
    if (isnan(value))
        qk_buffer_printf(&summary->text, "  %-34s undefined\n", label);
    else
        qk_buffer_printf(&summary->text, "  %-34s %.6g\n", label, value);
}

/* A sentence, as a line of the text and an item of the open JSON array. */
QK_PRINTF(2, 3)
static void put_sentence(quark_summary *summary, const char *format, ...)
{
    char sentence[300];
    va_list arguments;
    va_start(arguments, format);
    qk_vformat(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    qk_json_string(&summary->json, NULL, sentence);
    qk_buffer_printf(&summary->text, "%s\n", sentence);
}

static void put_learning(quark_summary *summary, const qk_readout *readout,
                         const qk_interpolant *interpolant)
{
    qk_buffer_puts(&summary->text, "Theorem 1: effective learning\n");
    put_figure(summary, "norm", "RKHS norm of the readout, Lambda", readout->norm);
    put_figure(summary, "interpolation_norm",
               interpolant->lower_bound ? "Lambda* is at least" : "norm that interpolates, Lambda*",
               interpolant->norm);
    qk_json_bool(&summary->json, "interpolation_norm_is_lower_bound", interpolant->lower_bound);
    put_figure(summary, "train_mse_ceiling", "ceiling on the training MSE", interpolant->ceiling);
    put_figure(summary, "train_mse", "training MSE", readout->train_mse);
    if (interpolant->lower_bound)
        qk_buffer_puts(&summary->text, "The Gram matrix is singular to rounding, so no readout "
                                       "that can be computed interpolates.\n");
    if (isnan(interpolant->norm))
        qk_buffer_puts(&summary->text,
                       "Lambda* needs every training window, and a Nystrom readout keeps some.\n");
}

static qk_premises premises_of(const quark_model *model, const quark_bound_options *options)
{
    const qk_readout *readout = model->predictor.readout;
    qk_premises premises = {.norm = readout->norm,
                            .label_bound = model->training.label_reach,
                            .windows = readout->examples / 2 * 2,
                            .delta = options->delta,
                            .beta = isnan(options->beta) ? 0 : options->beta,
                            .nu = readout->nu,
                            .xi = readout->xi,
                            .features = qk_bank_features(&model->bank),
                            .window = model->bank.window};
    /* A ladder forgets all that lies before its window, as a lambda of 0 would. */
    for (size_t r = 0; r < model->bank.count && !qk_bank_is_ladder(&model->bank); r++)
        premises.lambda = fmax(premises.lambda, model->bank.reservoirs[r].lambda);
    return premises;
}

static void put_terms(quark_summary *summary, const quark_model *model, const qk_premises *premises,
                      const qk_terms *terms)
{
    qk_buffer_puts(&summary->text, "\nTheorem 2: generalisation\n");
    put_figure(summary, "windows", "training windows, N (made even)", (double)premises->windows);
    put_figure(summary, "label_bound", "largest centred label, Upsilon", premises->label_bound);
    put_figure(summary, "delta", "delta", premises->delta);
    put_figure(summary, "beta", "beta", premises->beta);
    put_figure(summary, "delta_prime", "delta'", terms->delta_prime);
    qk_json_object(&summary->json, "terms");
    put_figure(summary, "rademacher", "Rademacher term", terms->rademacher);
    put_figure(summary, "mixing", "mixing term", terms->mixing);
    put_figure(summary, "truncation", "truncation term", terms->truncation);
    qk_json_object_end(&summary->json);
    put_figure(summary, "bound", "their sum, the bound on the gap", terms->total);
    put_figure(summary, "test_mse", "held-out MSE", model->training.test_mse);
    put_figure(summary, "gap", "measured gap",
               fabs(model->training.test_mse - model->predictor.readout->train_mse));
}

static void put_window(quark_summary *summary, const qk_premises *premises, double tolerance)
{
    const double needed = qk_window_needed(premises, tolerance);
    qk_json_number(&summary->json, "tolerance", tolerance);
    qk_json_number(&summary->json, "window_needed", needed);
    if (!isnan(needed))
        qk_buffer_printf(&summary->text,
                         "At this norm, a window of %.0f brings the truncation term under %g; the "
                         "model's is %zu.\n",
                         needed, tolerance, premises->window);
    else if (premises->lambda >= 1)
        qk_buffer_puts(&summary->text, "No window shrinks the truncation term: a reservoir with "
                                       "lambda 1 never forgets.\n");
}

/* Gives each premise that fails, and returns whether all of them hold. */
static bool put_obstacles(quark_summary *summary, const quark_model *model,
                          const qk_premises *premises, const qk_terms *terms)
{
#define FAILS "The bound does not apply: "
    const size_t before = summary->text.length;
    qk_json_array(&summary->json, "reasons");
    if (model->bank.trained)
        put_sentence(summary, FAILS "it does not cover a trained encoding, whose features were "
                                    "learnt from the training labels. Fit with --encoding random.");
    if (!(premises->nu > 1))
        put_sentence(summary, FAILS "it needs nu > 1, and nu is %g. Fit with --nu 1.5 or more.",
                     premises->nu);
    if (model->stride < premises->window)
        put_sentence(summary, FAILS "the training windows overlap. Fit with a --stride above %zu.",
                     premises->window);
    if (terms->delta_prime <= 0)
        put_sentence(summary, FAILS "delta' <= 0. With these windows it needs beta below %.3g.",
                     premises->delta / (2 * (double)premises->windows - 4));
    if (model->predictor.term != QK_TERM_NONE)
        put_sentence(summary, FAILS "the model has a linear term beside the kernel readout. Fit "
                                    "with --paper for the readout alone.");
    if (model->predictor.denoiser.matrix)
        put_sentence(
            summary, FAILS
            "the features go through a learnt map before the kernel. Fit with --denoising none.");
    if (premises->windows < 2)
        put_sentence(summary, FAILS "it needs two training windows.");
    if (isnan(premises->label_bound))
        put_sentence(summary, FAILS "the model does not record its largest label. Fit it again.");
    qk_json_array_end(&summary->json);
#undef FAILS
    return summary->text.length == before;
}

/* `trivial` is the error of predicting the mean, which a useful bound must be under. */
static void put_verdict(quark_summary *summary, const quark_model *model,
                        const quark_bound_options *options, const qk_premises *premises,
                        const qk_terms *terms, double trivial)
{
    const bool applies = put_obstacles(summary, model, premises, terms);
    const bool vacuous = terms->total > trivial;
    qk_json_bool(&summary->json, "applies", applies);
    qk_json_bool(&summary->json, "vacuous", vacuous);
    qk_json_array(&summary->json, "notes");
    if (vacuous)
        put_sentence(summary,
                     "The bound %s vacuous: it exceeds %.3g, an MSE that a constant readout "
                     "reaches. It shrinks with more windows and a smaller --max-norm.",
                     applies ? "is" : "would also be", trivial);
    else if (applies)
        put_sentence(summary,
                     "With probability %g the true MSE is at most %.3g, if the series is "
                     "stationary and Lambda and Upsilon were fixed beforehand.",
                     1 - premises->delta, model->predictor.readout->train_mse + terms->total);
    if (isnan(options->beta))
        put_sentence(summary, "Data cannot supply beta, so 0 (independent windows) is assumed. "
                              "Give another with --beta.");
    if (qk_bank_is_recurrent(&model->bank))
        put_sentence(summary, "The paper treats mixtures. The truncation term is 0 for windows "
                              "that start afresh, and leaves out what a run's chains remember.");
    else if (qk_bank_is_ladder(&model->bank))
        put_sentence(summary,
                     "The paper treats mixtures. A ladder reads nothing before its window, so its "
                     "truncation term is 0; the other terms hold for any fixed features.");
    if (model->scheme.shots > 0)
        put_sentence(summary, "The theorem is for exact features, and this readout was trained on "
                              "measured ones.");
    qk_json_array_end(&summary->json);
}

static quark_status put_theorems(quark_summary *summary, const quark_model *model,
                                 const quark_bound_options *options, const quark_context *context,
                                 quark_error *error)
{
    const qk_readout *readout = model->predictor.readout;
    if (!readout || readout->linear) {
        qk_json_array(&summary->json, "reasons");
        put_sentence(summary,
                     readout
                         ? "The bound does not apply: it is for the Matern kernel, and this "
                           "readout is linear."
                         : "The bound does not apply: the model is a linear term with no kernel "
                           "readout. Fit with --paper for the readout alone.");
        qk_json_array_end(&summary->json);
        qk_json_bool(&summary->json, "applies", false);
        return QUARK_OK;
    }
    qk_interpolant interpolant;
    const quark_status status = qk_interpolant_find(&interpolant, readout, context, error);
    if (status != QUARK_OK)
        return status;
    const qk_premises premises = premises_of(model, options);
    const qk_terms terms = qk_terms_of(&premises);
    put_learning(summary, readout, &interpolant);
    put_terms(summary, model, &premises, &terms);
    if (!qk_bank_is_ladder(&model->bank))
        put_window(summary, &premises, options->tolerance);
    /* Where the variance is unknown, it is at most Upsilon^2. */
    put_verdict(summary, model, options, &premises, &terms,
                fmin(interpolant.variance, premises.label_bound * premises.label_bound));
    return QUARK_OK;
}

/* The lemma's projection has entries N(0, 1/n), so the gain is divided out. */
static quark_status put_distortion(quark_summary *summary, const quark_model *model,
                                   const quark_series *series, const quark_context *context,
                                   quark_error *error)
{
    qk_distortion seen = model->training.distortion;
    if (series) {
        qk_windows windows;
        const quark_status status = qk_model_windows(&windows, model, series, 1, 0, context, error);
        if (status != QUARK_OK)
            return status;
        seen = qk_distortion_measure(model->bank.projection, model->bank.qubits,
                                     qk_bank_step_inputs(&model->bank), windows.values,
                                     windows.rows / model->bank.patch);
        qk_windows_free(&windows);
    }
    const double gain = model->training.gain > 0 ? model->training.gain : 1;
    const double least = seen.least / (gain * gain), greatest = seen.greatest / (gain * gain);
    qk_buffer_printf(&summary->text, "\nJohnson-Lindenstrauss distortion on %s, at gain 1\n",
                     series ? "these rows" : "the training rows");
    qk_json_object(&summary->json, "distortion");
    put_figure(summary, "least", "least ratio of squared distances", least);
    put_figure(summary, "greatest", "greatest ratio", greatest);
    put_figure(summary, "epsilon", "distortion, epsilon", fmax(1 - least, greatest - 1));
    qk_json_object_end(&summary->json);
    return QUARK_OK;
}

quark_status quark_bound(quark_summary **out, const quark_model *model, const quark_series *series,
                         const quark_bound_options *options, const quark_context *context,
                         quark_error *error)
{
    if (!qk_begin_call(out, context, error, model))
        return QUARK_ERROR_INPUT;
    quark_bound_options full = DEFAULTS;
    quark_status status = qk_options_read(&full, sizeof full, options, error);
    if (status == QUARK_OK)
        status = check_options(&full, error);
    if (status == QUARK_OK)
        status = qk_model_check_fitted(model, error);
    if (status != QUARK_OK)
        return status;
    if (model->columns.sequences || model->columns.targets.count)
        return qk_bad_input(error,
                            "the paper's bound is for one target of one series, and this model has "
                            "%s; give a model with one --target",
                            model->columns.sequences ? "learnt from separate sequences"
                                                     : "several");
    quark_summary *summary = qk_summary_begin("bound");
    if (!summary)
        return qk_no_memory(error);
    status = put_theorems(summary, model, &full, context, error);
    /* The lemma is about a projection that is drawn at random. */
    if (status == QUARK_OK && !model->bank.trained)
        status = put_distortion(summary, model, series, context, error);
    if (status == QUARK_OK)
        return qk_summary_finish(out, summary, error);
    quark_summary_free(summary);
    return status;
}
