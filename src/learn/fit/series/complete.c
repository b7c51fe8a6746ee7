/* One model from the targets' predictors, with what it keeps for forecasts and for the bound. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/fit/series/series.h"

enum { DISTORTION_ROWS = 1000 };

static quark_status join_terms(qk_predictor *out, const qk_series_state *state, quark_error *error)
{
    for (size_t t = 0; t < out->outputs; t++) {
        const qk_predictor *own = &state->targets[t].predictor;
        const size_t size = state->targets[t].linear.size;
        if (!own->weights)
            continue;
        if (!out->weights && !(out->weights = qk_alloc(out->outputs, size * sizeof(double))))
            return qk_no_memory(error);
        memcpy(out->weights + t * size, own->weights, size * sizeof(double));
        out->term = own->term > out->term ? own->term : out->term;
    }
    return QUARK_OK;
}

/* The readouts have the same centres and kernel, so the first takes the others' weights. A target
 * without one gets zeros. */
static quark_status join_readouts(qk_predictor *out, qk_series_target *targets, quark_error *error)
{
    size_t first = 0;
    while (first < out->outputs && !targets[first].predictor.readout)
        first++;
    if (first == out->outputs)
        return QUARK_OK;
    qk_readout *joint = targets[first].predictor.readout;
    const size_t terms = qk_readout_terms(joint);
    double *weights = qk_alloc(out->outputs, terms * sizeof *weights), norm = 0;
    double *intercepts = qk_alloc(out->outputs, sizeof *intercepts);
    for (size_t t = first; weights && intercepts && t < out->outputs; t++) {
        const qk_readout *own = targets[t].predictor.readout;
        if (!own)
            continue;
        memcpy(weights + t * terms, own->weights, terms * sizeof *weights);
        intercepts[t] = own->intercepts[0];
        norm = hypot(norm, own->norm);
    }
    free(joint->weights);
    free(joint->intercepts);
    joint->weights = weights;
    joint->intercepts = intercepts;
    joint->outputs = out->outputs;
    joint->norm = norm;
    joint->train_mse = out->outputs > 1 ? NAN : joint->train_mse;
    out->readout = joint;
    targets[first].predictor.readout = NULL;
    return weights && intercepts ? QUARK_OK : qk_no_memory(error);
}

/* The first target's range, and the projection's distortion on the last patches of some windows. */
static quark_status record_premises(qk_fitting *fit, quark_error *error)
{
    const qk_windows *train = &fit->train;
    const qk_bank *bank = &fit->model->bank;
    qk_training *training = &fit->model->training;
    const double mean = qk_mean(train->labels, train->count);
    for (size_t i = 0; i < train->count; i++) {
        training->label_bound = fmax(training->label_bound, fabs(train->labels[i]));
        training->label_reach = fmax(training->label_reach, fabs(train->labels[i] - mean));
    }
    const size_t count = qk_min(train->count, DISTORTION_ROWS), width = qk_bank_step_inputs(bank);
    double *rows = qk_alloc(count * width, sizeof *rows);
    if (!rows)
        return qk_no_memory(error);
    for (size_t i = 0; i < count; i++)
        memcpy(rows + i * width,
               qk_window_rows(train, i * train->count / count) + train->window * train->inputs -
                   width,
               width * sizeof *rows);
    training->distortion =
        qk_distortion_measure(bank->projection, bank->projected, width, rows, count);
    free(rows);
    return QUARK_OK;
}

quark_status qk_series_complete(qk_fitting *fit, quark_error *error)
{
    qk_predictor *predictor = &fit->model->predictor;
    predictor->outputs = fit->targets;
    quark_status status = join_terms(predictor, fit->series, error);
    if (status == QUARK_OK)
        status = join_readouts(predictor, fit->series->targets, error);
    if (status == QUARK_OK)
        status = qk_series_bootstrap(fit, error);
    return status == QUARK_OK ? record_premises(fit, error) : status;
}
