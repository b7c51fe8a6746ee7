/* A trained readout: h(x) = intercept + sum_i weights[i] kernel(x, centres[i]), for each of
 * its outputs; or, if it is linear, intercept + weights . x. The outputs share the kernel, the
 * ridge and so one factorisation. */
#ifndef QK_READOUT_READOUT_H
#define QK_READOUT_READOUT_H

#include "base/context.h"
#include "base/json.h"
#include "learn/readout/cholesky.h"
#include "learn/readout/points.h"

/* Fills out (count x width) with the features of the given examples, which ascend. It is called on
 * the caller's thread: once for the centres, then for consecutive blocks. It must give an example
 * the same features each time. */
typedef quark_status (*qk_feature_source)(double *out, const size_t *examples, size_t count,
                                          void *user, quark_error *error);

typedef struct {
    size_t count, width;
    const double *labels;   /* outputs x count */
    const double *features; /* count x width; or NULL, to ask `source` */
    qk_feature_source source;
    void *user;
    size_t outputs;        /* 0 means 1 */
    const double *weights; /* of each example's squared error, above 0; NULL: all 1 */
} qk_examples;

/* out: count x width, the features of the examples at `picks`, which ascend. */
quark_status qk_examples_fetch(double *out, const qk_examples *examples, const size_t *picks,
                               size_t count, quark_error *error);

typedef struct {
    double nu, xi;
    double ridge;    /* added to the Gram matrix's diagonal; may be 0 */
    double max_norm; /* if above 0, the ridge is instead the least that keeps the norm within it */
    size_t centres;  /* 0: qk_readout_centres */
    uint64_t seed;   /* draws the centres */
    /* NULL, or the factor for the first examples at this kernel and ridge, with a stride of all of
     * them. Training completes it in place. */
    qk_factor *begun;
    bool linear;  /* nu, xi and the centres then play no part */
    bool thrifty; /* it may take far fewer centres where that costs little accuracy */
} qk_readout_recipe;

typedef struct {
    double nu, xi;
    double ridge; /* as used: raised if the matrix would not factor, or found from max_norm */
    size_t outputs;
    double *intercepts; /* the mean labels */
    double norm; /* of h - intercept, in the kernel's Hilbert space; squares add over outputs */
    double train_mse;
    size_t examples;   /* trained on; more than the centres in a Nystrom readout */
    qk_points centres; /* none in a linear readout, but their width */
    double *weights;   /* outputs x qk_readout_terms */
    qk_matern *matern;
    bool linear;
    double blur; /* added to every squared distance when predicting; not saved */
} qk_readout;

static inline size_t qk_readout_terms(const qk_readout *readout)
{
    return readout->linear ? readout->centres.width : readout->centres.count;
}

/* All the examples while an exact solve can hold them; past that, as many as a Nystrom readout
 * takes. It depends on the sizes alone, so that every machine trains the same model. */
size_t qk_readout_centres(size_t count, size_t width);
/* Refuses, with the memory it would need, a training that this machine cannot hold. With 0 centres
 * it allows for the fewest that training falls back to. Call this before spending time on a search.
 */
quark_status qk_readout_check(size_t count, size_t width, size_t centres, quark_error *error);

/* Ridge regression on the centred labels. Tells the context if it raises the ridge or
 * switches to Nystrom's method. The result does not depend on the number of threads. */
quark_status qk_readout_train(qk_readout **out, const qk_examples *examples,
                              const qk_readout_recipe *recipe, const quark_context *context,
                              quark_error *error);
/* out: count x outputs. features: count x readout->centres.width. Memory does not grow with
 * `count`. */
quark_status qk_readout_predict(double *out, const qk_readout *readout, const double *features,
                                size_t count, const quark_context *context, quark_error *error);

/* The Gram matrix of a readout's centres. */
qk_symmetric qk_readout_gram(const qk_readout *readout);

/* A readout that is parsed back gives identical predictions. One takes at most 360 MB of text. */
void qk_readout_write(qk_json *json, const char *key, const qk_readout *readout);
/* Refuses a damaged readout, or one whose width is not `width`. */
quark_status qk_readout_parse(qk_readout **out, const cJSON *json, size_t width,
                              quark_error *error);
void qk_readout_free(qk_readout *readout);

#endif
