/* The options of a fit, checked and grouped by what they configure. As in quark_fit_options, whose
 * names they keep, 0, NULL or NaN leaves a value open. */
#ifndef QK_FIT_OPTIONS_H
#define QK_FIT_OPTIONS_H

#include "learn/fit/kept.h"
#include "quantum/reservoir/choice.h"

enum { QK_USUAL_QUBITS = 5, QK_USUAL_WINDOW = 25, QK_MOST_REPEATS = 1000 };

typedef struct {
    const char *target, *inputs, *task, *transform;
    size_t window, stride, last, horizon;
    double test;
    const quark_series *test_data;
    const double *sample_weight;
    size_t sample_weight_count;
} qk_data_options;

typedef struct {
    size_t qubits, count, locality, patch;
    quark_observables observables;
    const char *topology, *depths, *settings;
    const double *lambdas;
    size_t lambda_count;
    double gain, spread;
    qk_step_choice choice;
    bool designed;                   /* a budget or a part of a design is named */
    bool ladder, mixture, recurrent; /* an option needs that memory */
    const char *unmeasured;          /* an option that a step which measures cannot follow */
    bool encoding_given, trained, may_train; /* the last: if that validates better */
} qk_reservoir_options;

typedef struct {
    qk_data_options data;
    qk_reservoir_options reservoirs;
    struct {
        size_t shots, circuits, window_shots, window_circuits;
        quark_measure measure;
        const char *device;
    } budget;
    struct {
        qk_readout_recipe given;
        qk_denoising denoising;
        bool required; /* even if a linear term does as well */
    } readout;
    struct {
        const char *season;
        double floor, ceiling;
        bool keep_outliers;
    } forecasts;
    uint64_t seed;
    size_t repeat;
    bool paper, no_baselines;
    qk_kept_model kept;
    qk_buffer edges; /* of --topology device */
} qk_fit_options;

/* For one series or a data set of sequences. Reads the files that the options name, and fills the
 * defaults that do not depend on the data. Free `out` even after a failure. */
quark_status qk_fit_options_open(qk_fit_options *out, const quark_fit_options *given,
                                 bool sequences, const quark_context *context, quark_error *error);
void qk_fit_options_free(qk_fit_options *options);

#endif
