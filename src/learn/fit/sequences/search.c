/* Choosing a design by leave-one-out error. A random encoding never sees the labels, so that error
 * is honest for it, and costs one factorisation. */
#include "learn/fit/sequences/design.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/fit/sequences/kernel.h"

enum { USUAL_COMPARED = 300, MOST_COMPARED = 600, EACH_OUTPUT = 8, MOST_TRIALS = 40 };
enum { FEWEST_TO_SEARCH = 4, FEWEST_QUBITS = 5, USUAL_QUBITS = 8, LONGEST_MIXED = 50 };

/* A change must gain this many standard errors. With 40 sequences, most gains are luck. */
#define MARGIN 0.5

typedef struct {
    const qk_fitting *fit;
    qk_labelled samples[QK_TRANSFORMS];
    qk_components components;
    qk_sequence_design best, tried[MOST_TRIALS];
    size_t trials;
    double *losses, *best_losses;
} search;

static bool same_design(const qk_sequence_design *a, const qk_sequence_design *b)
{
    return a->split == b->split && a->mixture == b->mixture && a->steps == b->steps &&
           a->qubits == b->qubits && a->locality == b->locality && a->settings == b->settings &&
           a->gain == b->gain && a->spread == b->spread;
}

/* `margin` is in standard errors. */
static quark_status try_design(search *s, qk_sequence_design design, double margin,
                               quark_error *error)
{
    for (size_t i = 0; i < s->trials; i++)
        if (same_design(&s->tried[i], &design) || s->trials == MOST_TRIALS)
            return QUARK_OK;
    const qk_fitting *fit = s->fit;
    const qk_labelled *sample = &s->samples[design.split];
    const size_t count = sample->windows.count;
    qk_bank bank;
    qk_readout_recipe recipe = fit->options->readout.given;
    double *features = NULL;
    quark_status status = qk_sequence_design_draw(
        &bank, &design, &fit->sequences->splits[design.split].train, &s->components, fit, error);
    if (status == QUARK_OK)
        status = qk_sequences_measure(&features, fit, &bank, &sample->windows, error);
    if (status == QUARK_OK)
        status = qk_kernel_tune(&recipe, s->losses,
                                &(qk_rows){sample, features, qk_bank_features(&bank)}, false,
                                &fit->quiet, error);
    if (status == QUARK_OK &&
        (s->trials == 0 || qk_losses_beat(s->losses, s->best_losses, count, margin))) {
        s->best = design;
        memcpy(s->best_losses, s->losses, count * sizeof *s->losses);
    }
    s->tried[s->trials++] = design;
    qk_progress(fit->context, "choosing the design", fmin((double)s->trials / 25, 1));
    qk_bank_free(&bank);
    free(features);
    return status;
}

static quark_status try_gains(search *s, quark_error *error)
{
    static const double factors[] = {0.5, 2};
    quark_status status = QUARK_OK;
    for (size_t i = 0; isnan(s->fit->options->reservoirs.gain) && i < QK_COUNT(factors); i++)
        for (qk_sequence_design design = s->best;
             status == QUARK_OK && design.gain == s->best.gain;) {
            design.gain *= factors[i];
            if (design.gain < 0.02 || design.gain > 4)
                break;
            status = try_design(s, design, MARGIN / 2, error);
        }
    return status;
}

/* Patches must cover nearly all of the window, and the oldest rows are those left over. */
static bool divides(size_t window, size_t steps)
{
    return window >= 2 * steps && window % steps * 10 <= window;
}

static quark_status try_sizes(search *s, bool open_qubits, quark_error *error)
{
    const qk_fit_options *options = s->fit->options;
    const qk_windows *windows = &s->samples[0].windows;
    const bool open_steps = !options->reservoirs.patch && !options->reservoirs.depths &&
                            !options->reservoirs.mixture && s->best.qubits <= QK_MAX_STATE_QUBITS;
    static const size_t qubits[] = {10, FEWEST_QUBITS}, steps[] = {2, 3, 4};
    const size_t values = windows->window * windows->inputs;
    quark_status status = QUARK_OK;
    for (size_t i = 0; open_qubits && i < QK_COUNT(qubits) && status == QUARK_OK; i++) {
        qk_sequence_design design = s->best;
        design.qubits = qubits[i];
        if (i || values > USUAL_QUBITS)
            status = try_design(s, design, i ? MARGIN / 2 : MARGIN, error);
    }
    for (size_t i = 0; open_steps && i < QK_COUNT(steps) && status == QUARK_OK; i++) {
        qk_sequence_design design = s->best;
        design.gain *= (double)design.steps / (double)steps[i];
        design.steps = steps[i];
        if (divides(windows->window, steps[i]))
            status = try_design(s, design, MARGIN, error);
    }
    return status;
}

/* In a short window the latest rows often matter most, as a mixture assumes. It takes too many
 * circuits to be offered unasked where shots are counted. */
static quark_status try_mixture(search *s, bool open_qubits, quark_error *error)
{
    const qk_fit_options *options = s->fit->options;
    if (options->reservoirs.designed || options->budget.shots || options->budget.device ||
        s->best.mixture || s->best.qubits > QK_MAX_STATE_QUBITS ||
        s->samples[0].windows.window > LONGEST_MIXED || s->samples[0].windows.window < 2)
        return QUARK_OK;
    qk_sequence_design design = s->best;
    design.mixture = true;
    design.qubits = open_qubits ? FEWEST_QUBITS : design.qubits;
    design.gain = isnan(options->reservoirs.gain) ? 0.05 : design.gain;
    return try_design(s, design, MARGIN, error);
}

static quark_status try_measurements(search *s, quark_error *error)
{
    const qk_fit_options *options = s->fit->options;
    quark_status status = QUARK_OK;
    qk_sequence_design design = s->best;
    design.locality = 1;
    if (!options->reservoirs.locality && !options->paper)
        status = try_design(s, design, MARGIN, error);
    design = s->best;
    design.settings = 1;
    if (status == QUARK_OK && !options->reservoirs.settings && !design.mixture)
        status = try_design(s, design, MARGIN, error);
    static const double spreads[] = {0.1, 0.8};
    for (size_t i = 0;
         isnan(options->reservoirs.spread) && i < QK_COUNT(spreads) && status == QUARK_OK; i++) {
        design = s->best;
        design.spread = spreads[i];
        status = try_design(s, design, MARGIN, error);
    }
    return status;
}

static quark_status explore(search *s, bool open_qubits, quark_error *error)
{
    const qk_fitting *fit = s->fit;
    quark_status status = try_design(s, s->best, 0, error);
    for (size_t split = 1; !fit->options->data.transform && split < fit->sequences->split_count;
         split++) {
        qk_sequence_design design = s->best;
        design.split = split;
        if (status == QUARK_OK)
            status = try_design(s, design, s->best.split ? 0 : 1, error);
    }
    if (status == QUARK_OK)
        status = try_gains(s, error);
    if (status == QUARK_OK)
        status = try_sizes(s, open_qubits, error);
    if (status == QUARK_OK)
        status = try_mixture(s, open_qubits, error);
    if (status == QUARK_OK)
        status = try_measurements(s, error);
    return status == QUARK_OK ? try_gains(s, error) : status;
}

/* Those of --qubits, of an edge list or of a setting that is spelt out; else 0. */
static quark_status given_qubits(size_t *out, const qk_fitting *fit, quark_error *error)
{
    const qk_fit_options *options = fit->options;
    qk_bank_recipe recipe;
    const quark_status status = qk_fit_recipe(&recipe, options, &(qk_windows){0}, error);
    *out = recipe.qubits;
    for (const char *at = options->reservoirs.settings; !*out && at && *at;
         at += strspn(at, ", ")) {
        const size_t length = strcspn(at, ", ");
        *out = length > 1 ? length : 0;
        at += length;
    }
    return status;
}

quark_status qk_sequence_design_search(qk_sequence_design *out, const qk_fitting *fit,
                                       quark_error *error)
{
    const qk_fit_options *options = fit->options;
    const qk_labelled *train = &fit->sequences->splits[0].train;
    const size_t most = qk_min(qk_max(USUAL_COMPARED, EACH_OUTPUT * train->outputs), MOST_COMPARED);
    size_t qubits = 0;
    quark_status status = given_qubits(&qubits, fit, error);
    /* Each qubit takes one of a patch's components. */
    const bool wide = train->windows.window * train->windows.inputs > FEWEST_QUBITS &&
                      !options->reservoirs.mixture;
    search s = {
        .fit = fit,
        .best = {.split = options->data.transform ? fit->sequences->split_count - 1 : 0,
                 .mixture = options->reservoirs.mixture,
                 .steps = 1,
                 .qubits = qubits ? qubits
                           : wide ? USUAL_QUBITS
                                  : FEWEST_QUBITS,
                 .locality = 2,
                 .settings = 3,
                 .gain = isnan(options->reservoirs.gain) ? 0.2 : options->reservoirs.gain,
                 .spread = isnan(options->reservoirs.spread) ? 0.3 : options->reservoirs.spread},
        .losses = qk_alloc(most, sizeof(double)),
        .best_losses = qk_alloc(most, sizeof(double))};
    if (status == QUARK_OK && !(s.losses && s.best_losses))
        status = qk_no_memory(error);
    for (size_t i = 0; i < fit->sequences->split_count && status == QUARK_OK; i++)
        status = qk_labelled_pick(&s.samples[i], &fit->sequences->splits[i].train, 0, most, error);
    if (status == QUARK_OK && train->windows.count >= FEWEST_TO_SEARCH && !options->paper)
        status = explore(&s, !qubits && !options->reservoirs.mixture, error);
    *out = s.best;
    out->compared = s.trials;
    for (size_t i = 0; i < fit->sequences->split_count; i++)
        qk_labelled_free(&s.samples[i]);
    qk_patches_free(&s.components.patches);
    free(s.losses);
    free(s.best_losses);
    return status;
}
