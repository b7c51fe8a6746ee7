#include "learn/model/describe.h"

#include <math.h>
#include <string.h>

#include "base/number.h"
#include "base/plural.h"
#include "base/summary.h"
#include "learn/model/fitted.h"
#include "quantum/reservoir/ladder.h"
#include "quantum/step/drawing.h"

enum { MARGIN = 10, LINE = 80, MOST_NAMES = 24, MOST_SETTINGS = 9 };

void qk_put_wrapped(qk_buffer *text, const char *label, int margin, qk_buffer *words)
{
    size_t column = (size_t)margin;
    qk_buffer_printf(text, "%-*s", margin, label);
    for (const char *word = qk_buffer_text(words); *word; word += strspn(word, " ")) {
        const size_t length = strcspn(word, " ");
        if (column > (size_t)margin && column + 1 + length > LINE) {
            qk_buffer_printf(text, "\n%*s", margin, "");
            column = (size_t)margin;
        } else if (column > (size_t)margin) {
            qk_buffer_puts(text, " ");
            column++;
        }
        qk_buffer_append(text, word, length);
        column += length;
        word += length;
    }
    qk_buffer_puts(text, "\n");
    text->failed = text->failed || words->failed;
    qk_buffer_clear(words);
}

void qk_put_entry(qk_buffer *text, const char *label, qk_buffer *words)
{
    qk_put_wrapped(text, label, *label ? MARGIN : 0, words);
}

/* "line", "ring" or "graph". */
static const char *topology_name(const qk_bank *bank)
{
    size_t neighbours = 0, closing = 0;
    for (size_t e = 0; e < bank->edge_count; e++) {
        const qk_edge edge = bank->edges[e];
        const size_t apart = edge.a > edge.b ? edge.a - edge.b : edge.b - edge.a;
        neighbours += apart == 1;
        closing += apart > 1 && apart == bank->qubits - 1;
    }
    if (neighbours + 1 != bank->qubits || neighbours + closing != bank->edge_count)
        return "graph";
    return closing ? "ring" : "line";
}

void qk_phrase_features(qk_buffer *words, const qk_bank *bank)
{
    qk_buffer_printf(words, "%s from %zu reservoir%s of %zu qubit%s",
                     qk_grouped(qk_bank_features(bank)).text, bank->count, qk_plural(bank->count),
                     bank->qubits, qk_plural(bank->qubits));
    if (bank->qubits > 1)
        qk_buffer_printf(words, bank->edge_count ? " on a %s" : " with no coupling",
                         topology_name(bank));
    if (strcmp(bank->step_name, QK_PAPER_STEP) != 0) {
        qk_buffer_puts(words, ", with the step ");
        qk_buffer_plain(words, bank->step_name);
    }
}

void qk_phrase_windows(qk_buffer *words, const quark_model *model)
{
    const size_t horizon = model->columns.horizon;
    if (model->columns.sequences) {
        const qk_columns *columns = &model->columns;
        if (columns->transform != QK_TRANSFORM_NONE)
            qk_buffer_printf(words, "the %s of ", qk_transform_name(columns->transform));
        qk_buffer_printf(words, "each sequence %s %zu row%s",
                         columns->length == columns->window ? "in its" : "resampled to",
                         columns->window, qk_plural(columns->window));
        return;
    }
    qk_buffer_printf(words, "%zu row%s each", model->bank.window, qk_plural(model->bank.window));
    if (model->stride > 1)
        qk_buffer_printf(words, ", %s apart", qk_grouped(model->stride).text);
    if (model->columns.target && horizon == 0)
        qk_buffer_puts(words, ", labelled at the last one");
    else if (model->columns.target)
        qk_buffer_printf(words, ", labelled %zu row%s ahead", horizon, qk_plural(horizon));
}

void qk_phrase_lambdas(qk_buffer *words, const qk_bank *bank)
{
    for (size_t r = 0; r < bank->count; r++)
        qk_buffer_printf(words, "%s%g", r ? "," : "lambda" QK_TIE, bank->reservoirs[r].lambda);
}

void qk_phrase_ladder(qk_buffer *words, const qk_bank *bank)
{
    const qk_ladder *ladder = &bank->ladder;
    const size_t circuits = bank->count * qk_ladder_circuits(ladder);
    if (qk_bank_is_recurrent(bank)) {
        qk_buffer_printf(words,
                         "recurrent with patch" QK_TIE
                         "%zu: each step measures %zu bit%s, and a run chains the windows",
                         bank->patch, qk_bank_bits(bank), qk_plural(qk_bank_bits(bank)));
        return;
    }
    qk_buffer_printf(words, "a ladder of depth%s" QK_TIE, qk_plural(ladder->depth_count));
    qk_ladder_print_depths(words, ladder);
    qk_buffer_printf(words, " with patch" QK_TIE "%zu, read in ", bank->patch);
    if (ladder->setting_count <= MOST_SETTINGS)
        qk_ladder_print_settings(words, ladder, bank->qubits);
    else
        qk_buffer_printf(words, "%zu settings", ladder->setting_count);
    qk_buffer_printf(words, ": %zu circuit%s a window", circuits, qk_plural(circuits));
}

void qk_phrase_predictor(qk_buffer *words, const qk_predictor *predictor)
{
    const qk_readout *readout = predictor->readout;
    if (predictor->term == QK_TERM_NONE) {
        qk_buffer_printf(words, "%s on quantum features alone",
                         readout && readout->linear ? "ridge regression" : "the kernel");
    } else {
        qk_buffer_puts(words, predictor->term == QK_TERM_LAST ? "the last value"
                                                              : "a linear model on the raw window");
        qk_buffer_puts(words, readout ? ", plus the kernel on quantum features for what is left"
                                      : ", with no quantum features");
    }
    if (predictor->denoiser.kind == QK_DENOISE_WEIGHTS)
        qk_buffer_puts(words, "; each feature has a learnt weight");
    else if (predictor->denoiser.kind == QK_DENOISE_EIGENTASKS)
        qk_buffer_printf(words, "; they are denoised to %zu eigentask%s", predictor->denoiser.kept,
                         qk_plural(predictor->denoiser.kept));
    else if (predictor->denoiser.kind == QK_DENOISE_COMPONENTS)
        qk_buffer_printf(words, "; they are cut to %zu principal component%s",
                         predictor->denoiser.kept, qk_plural(predictor->denoiser.kept));
}

void qk_put_readout(qk_buffer *text, qk_buffer *words, const qk_readout *readout)
{
    if (!readout->linear)
        qk_buffer_printf(words, "nu %g, xi %g, ", readout->nu, readout->xi);
    qk_buffer_printf(words, "ridge %g; the readout's norm is %.4g", readout->ridge, readout->norm);
    qk_phrase_nystrom(words, readout->centres.count, readout->examples);
    qk_put_entry(text, readout->linear ? "Readout" : "Kernel", words);
}

void qk_phrase_nystrom(qk_buffer *words, size_t centres, size_t windows)
{
    if (centres > 0 && centres < windows)
        qk_buffer_printf(words, "%sby Nystrom's method, with %s centres", words->length ? "; " : "",
                         qk_grouped(centres).text);
}

void qk_write_names(qk_json *json, const qk_columns *columns)
{
    /* As --target takes it. */
    qk_buffer list = {0};
    for (size_t t = 0; t < qk_columns_targets(columns); t++)
        qk_buffer_printf(&list, "%s%s", t ? "," : "", qk_columns_target(columns, t));
    qk_json_string(json, "target", columns->target ? qk_buffer_text(&list) : NULL);
    json->text.failed |= list.failed;
    qk_buffer_free(&list);
    if (columns->targets.count)
        qk_strings_write(json, "targets", &columns->targets);
    if (columns->classes.count)
        qk_strings_write(json, "classes", &columns->classes);
    if (columns->sequences) {
        qk_json_bool(json, "sequences", true);
        qk_json_number(json, "length", columns->length ? (double)columns->length : NAN);
        qk_json_string(json, "task", columns->classes.count ? "classification" : "regression");
    }
    qk_json_array(json, "inputs");
    for (size_t i = 0; columns->names && i < columns->inputs; i++)
        qk_json_string(json, NULL, columns->names[i]);
    qk_json_array_end(json);
}

void qk_write_outcome(qk_json *json, const qk_training *training)
{
    qk_json_object(json, "windows");
    qk_json_size(json, "train", training->windows);
    qk_json_size(json, "test", training->test_windows);
    qk_json_object_end(json);
    qk_json_string(json, "source", training->source);
    qk_json_bool(json, "helps", training->helps);
    qk_json_string(json, "verdict", training->verdict);
}

void qk_write_maker(qk_json *json, quark_source made_by)
{
    if (made_by == QUARK_SOURCE_UNSTATED)
        qk_json_string(json, "simulated", NULL);
    else
        qk_json_bool(json, "simulated", made_by == QUARK_SOURCE_SIMULATOR);
}

void qk_attach_step(quark_summary *summary, const qk_bank *bank)
{
    if (bank->prepare && bank->prepare->count > 0)
        qk_buffer_puts(&summary->prepare, bank->prepare->text);
    qk_buffer_puts(&summary->step, bank->step->text);
    summary->text.failed |= summary->prepare.failed || summary->step.failed;
}

void qk_write_settings(qk_json *json, const quark_model *model)
{
    const qk_bank *bank = &model->bank;
    const qk_readout *readout = model->predictor.readout;
    double lambdas[QK_MAX_RESERVOIRS];
    for (size_t r = 0; r < bank->count; r++)
        lambdas[r] = bank->reservoirs[r].lambda;
    qk_json_size(json, "window", bank->window);
    if (model->columns.sequences)
        qk_json_string(json, "transform", qk_transform_name(model->columns.transform));
    else
        qk_json_size(json, "stride", model->stride);
    qk_json_string(json, "step", bank->step_name);
    qk_json_size(json, "qubits", bank->qubits);
    qk_json_size(json, "reservoirs", bank->count);
    qk_json_size(json, "locality", bank->locality);
    qk_json_string(json, "topology", topology_name(bank));
    qk_json_size(json, "features", qk_bank_features(bank));
    qk_bank_write_design(json, bank);
    if (qk_bank_is_ladder(bank))
        qk_json_size(json, "window_circuits", bank->count * qk_ladder_circuits(&bank->ladder));
    else
        qk_json_numbers(json, "lambda", lambdas, bank->count);
    if (!qk_model_is_fitted(model))
        return;
    if (!model->columns.sequences)
        qk_json_size(json, "horizon", model->columns.horizon);
    if (!isnan(model->training.gain))
        qk_json_number(json, "gain", model->training.gain);
    if (!isnan(model->training.spread))
        qk_json_number(json, "spread", model->training.spread);
    qk_json_size(json, "shots", model->scheme.shots);
    qk_json_size(json, "window_shots", qk_scheme_window_shots(&model->scheme, bank));
    if (model->scheme.shots)
        qk_json_string(json, "measure", qk_measure_name(model->scheme.measure));
    qk_json_string(json, "path", qk_linear_term_name(model->predictor.term));
    qk_json_string(json, "readout",
                   !readout                                     ? "none"
                   : readout->linear                            ? "linear"
                   : readout->centres.count < readout->examples ? "nystrom"
                                                                : "exact");
    if (!readout)
        return;
    qk_json_string(json, "denoising", qk_denoising_name(model->predictor.denoiser.kind));
    if (model->predictor.denoiser.kind >= QK_DENOISE_EIGENTASKS)
        qk_json_size(json, qk_denoising_name(model->predictor.denoiser.kind),
                     model->predictor.denoiser.kept);
    qk_json_number(json, "ridge", readout->ridge);
    qk_json_number(json, "norm", readout->norm);
    if (readout->linear)
        return;
    qk_json_number(json, "nu", readout->nu);
    qk_json_number(json, "xi", readout->xi);
    qk_json_size(json, "centres", readout->centres.count);
}

void qk_put_columns(qk_buffer *text, const qk_columns *columns)
{
    qk_buffer words = {0};
    if (columns->targets.count || columns->classes.count) {
        qk_strings_join(&words, columns->classes.count ? &columns->classes : &columns->targets);
        qk_put_entry(text, columns->classes.count ? "Classes" : "Targets", &words);
    } else if (columns->target) {
        qk_buffer_plain(&words, columns->target);
        qk_put_entry(text, "Target", &words);
    }
    if (!columns->names)
        qk_buffer_printf(&words, "%zu unnamed column%s, unscaled", columns->inputs,
                         qk_plural(columns->inputs));
    for (size_t i = 0; columns->names && i < columns->inputs && i < MOST_NAMES; i++) {
        qk_buffer_puts(&words, i ? ", " : "");
        qk_buffer_plain(&words, columns->names[i]);
    }
    if (columns->names && columns->inputs > MOST_NAMES)
        qk_buffer_printf(&words, " and %zu more", columns->inputs - MOST_NAMES);
    qk_put_entry(text, "Inputs", &words);
    qk_buffer_free(&words);
}

static void put_fit(qk_buffer *text, qk_buffer *words, const quark_model *model)
{
    const qk_training *training = &model->training;
    const qk_readout *readout = model->predictor.readout;
    qk_phrase_predictor(words, &model->predictor);
    qk_put_entry(text, "Model", words);
    if (readout)
        qk_put_readout(text, words, readout);
    qk_buffer_printf(words, "on %s windows (%s)", qk_grouped(training->windows).text,
                     training->source);
    if (training->test_windows && !isnan(training->test_mse))
        qk_buffer_printf(words, "; MSE %.4g on %s held out", training->test_mse,
                         qk_grouped(training->test_windows).text);
    qk_put_entry(text, "Trained", words);
    qk_buffer_puts(text, "\n");
    qk_buffer_puts(words, training->verdict);
    qk_put_entry(text, "", words);
}

static void put_model(qk_buffer *text, const quark_model *model)
{
    const bool fitted = qk_model_is_fitted(model);
    qk_buffer words = {0};
    qk_put_columns(text, &model->columns);
    qk_phrase_windows(&words, model);
    qk_put_entry(text, "Windows", &words);
    qk_phrase_features(&words, &model->bank);
    qk_buffer_printf(&words, ", locality %zu; ", model->bank.locality);
    if (fitted && !isnan(model->training.gain + model->training.spread))
        qk_buffer_printf(&words, "gain %g, spread %g, ", model->training.gain,
                         model->training.spread);
    (qk_bank_is_ladder(&model->bank) ? qk_phrase_ladder : qk_phrase_lambdas)(&words, &model->bank);
    qk_put_entry(text, "Features", &words);
    if (model->bank.trained) {
        qk_buffer_puts(&words, "trained: the projection and angles were learnt on a classical "
                               "computer, and the paper's bound does not cover them");
        qk_put_entry(text, "Encoding", &words);
    }
    if (fitted && model->scheme.shots) {
        qk_buffer_printf(&words, "%s a window, which run takes unless told otherwise",
                         qk_grouped(qk_scheme_window_shots(&model->scheme, &model->bank)).text);
        qk_put_entry(text, "Shots", &words);
    }
    if (fitted) {
        put_fit(text, &words, model);
    } else {
        qk_buffer_puts(&words, "reservoirs only: enough for features, qasm and run");
        qk_put_entry(text, "Model", &words);
    }
    if (model->unread) {
        qk_buffer_printf(&words, "%s: quark does not understand these members", model->unread);
        qk_put_entry(text, "Ignored", &words);
    }
    qk_buffer_free(&words);
}

static void write_model(qk_json *json, const quark_model *model)
{
    qk_json_size(json, "version", qk_model_format(model));
    qk_json_bool(json, "fitted", qk_model_is_fitted(model));
    if (model->unread)
        qk_json_string(json, "unread", model->unread);
    qk_write_names(json, &model->columns);
    qk_write_settings(json, model);
    if (qk_model_is_fitted(model))
        qk_write_outcome(json, &model->training);
}

static void put_drawing(qk_buffer *text, const char *title, const qk_step *step)
{
    if (!step || !step->count)
        return;
    qk_buffer_printf(text, "\n%s:\n", title);
    text->failed |= qk_drawing_write(text, step, NULL) != QUARK_OK;
}

quark_status quark_model_describe(quark_summary **out, const quark_model *model, quark_error *error)
{
    if (!qk_begin_call(out, NULL, error, model))
        return QUARK_ERROR_INPUT;
    quark_summary *summary = qk_summary_begin("model");
    if (summary) {
        put_model(&summary->text, model);
        put_drawing(&summary->text, "Before the first step", model->bank.prepare);
        put_drawing(&summary->text, "Each step", model->bank.step);
        write_model(&summary->json, model);
    }
    return qk_summary_finish(out, summary, error);
}
