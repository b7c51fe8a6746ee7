#include "paper/theorems.h"

#include <math.h>

#include "base/memory.h"

/* An exact readout determines its centred labels: y = (K + ridge I) weights. */
static quark_status recover_examples(double *features, double *labels, const qk_readout *readout,
                                     const quark_context *context, quark_error *error)
{
    const qk_points *centres = &readout->centres;
    for (size_t i = 0; i < centres->count * centres->width; i++)
        features[i] = centres->rows[i] + centres->origin[i % centres->width];
    qk_readout centred = *readout;
    centred.intercepts = &(double){0};
    const quark_status status =
        qk_readout_predict(labels, &centred, features, centres->count, context, error);
    for (size_t i = 0; i < centres->count; i++)
        labels[i] += readout->ridge * readout->weights[i];
    return status;
}

quark_status qk_interpolant_find(qk_interpolant *out, const qk_readout *readout,
                                 const quark_context *context, quark_error *error)
{
    *out = (qk_interpolant){NAN, false, NAN, NAN};
    const size_t count = readout->centres.count, width = readout->centres.width;
    if (count < readout->examples)
        return QUARK_OK;
    double *features = qk_alloc(count * width, sizeof *features);
    double *labels = qk_alloc(count, sizeof *labels);
    quark_status status = features && labels
                              ? recover_examples(features, labels, readout, context, error)
                              : qk_no_memory(error);

    const qk_examples examples = {count, width, labels, .features = features};
    const qk_readout_recipe recipe = {readout->nu, readout->xi, .centres = count};
    quark_context silent = qk_context_silent(context);
    silent.progress = qk_context_full(context).progress;
    qk_readout *exact = NULL;
    if (status == QUARK_OK)
        status = qk_readout_train(&exact, &examples, &recipe, &silent, error);
    if (status == QUARK_OK) {
        out->norm = fmax(exact->norm, readout->norm);
        out->lower_bound = exact->ridge > 0;
        const double shortfall = out->norm > 0 ? 1 - readout->norm / out->norm : 0;
        for (size_t i = 0; i < count; i++)
            labels[i] *= labels[i];
        out->variance = qk_mean(labels, count);
        out->ceiling = out->lower_bound ? NAN : shortfall * shortfall * out->variance;
    }
    qk_readout_free(exact);
    free(features);
    free(labels);
    return status;
}

/* The truncation term is this times lambda^window. */
static double truncation_factor(const qk_premises *p)
{
    if (!(p->nu > 1))
        return NAN;
    const double lipschitz = sqrt(p->nu / (p->nu - 1) * (double)p->features) / p->xi;
    return 4 * p->norm * (p->norm + p->label_bound) * lipschitz;
}

qk_terms qk_terms_of(const qk_premises *premises)
{
    const double pairs = floor((double)premises->windows / 2);
    if (pairs < 1)
        return (qk_terms){NAN, NAN, NAN, NAN, NAN};
    const double root = sqrt(2 * pairs);
    const double reach = premises->norm + premises->label_bound;
    qk_terms terms = {.delta_prime = premises->delta - 4 * (pairs - 1) * premises->beta,
                      .rademacher = 4 * sqrt(2) * premises->norm * reach / root,
                      .mixing = NAN,
                      .truncation = truncation_factor(premises) *
                                    pow(premises->lambda, (double)premises->window)};
    if (terms.delta_prime > 0)
        terms.mixing = 3 * reach * reach * sqrt(log(4) - log(terms.delta_prime)) / root;
    terms.total = terms.rademacher + terms.mixing + terms.truncation;
    return terms;
}

double qk_window_needed(const qk_premises *premises, double tolerance)
{
    const double factor = truncation_factor(premises);
    if (factor * premises->lambda <= tolerance)
        return 1;
    if (!isfinite(factor) || premises->lambda >= 1)
        return NAN;
    return ceil((log(tolerance) - log(factor)) / log(premises->lambda));
}
