/* Training, scoring and forecasting. */
#ifndef QUARK_FIT_H
#define QUARK_FIT_H

#include <quark/model.h>

QUARK_BEGIN_DECLS

/* A value that is set is fixed. One left at its initial 0, NULL or NaN is tuned or defaulted. */
typedef struct quark_fit_options {
    size_t size;
    const char *target; /* a name, or a number from 1 */
    const char *inputs; /* the same, separated by commas */
    size_t window;
    size_t stride;
    size_t last;    /* keep only this many windows, from the end */
    size_t horizon; /* rows from a window's end to its label; initially 1 */
    double test;    /* windows to hold out, or their fraction if below 1; initially 0.2 */

    size_t qubits;
    size_t reservoirs;
    size_t locality;
    const char *topology;  /* "line", "ring", "device", or the path of an edge list */
    const double *lambdas; /* one for all reservoirs, or one for each */
    size_t lambda_count;
    double gain;
    double spread;

    double nu;
    double xi;
    double ridge;    /* added to the Gram matrix's diagonal */
    double max_norm; /* bound on the readout's RKHS norm, in place of a ridge */

    /* For each window and reservoir; 0: exact features. The initial SIZE_MAX means 0, or 1,000
     * with `paper`. */
    size_t shots;
    size_t circuits;    /* most distinct circuits for each window and reservoir */
    const char *device; /* a saved device, whose noise the features then carry */
    uint64_t seed;
    quark_measure measure;
    quark_observables observables;
    bool paper; /* the paper's settings, shadows and tuner for whatever is not set */
    QUARK_PADDING(7);

    /* A budget for one window, over all its reservoirs and circuits. With one, validation chooses
     * whatever is not set of the design below. `window_shots` excludes `shots`. */
    size_t window_shots;
    size_t window_circuits;
    const char *encoding; /* "trained" or "random"; without `window_shots`, NULL is "random" */
    const char *memory;   /* "mixture", "ladder" or "recurrent" */
    size_t patch;         /* of a ladder: rows that enter in one step */
    const char *depths;   /* of a ladder, such as "1,2" */
    const char *settings; /* of a ladder, such as "XXXXX,ZZZZZ", with qubit 0 first */
    const char
        *denoising; /* of a ladder's features: "eigentasks", "weights", "components" or "none" */

    bool quantum;      /* the model reads the quantum features, even if a linear one does as well */
    bool no_baselines; /* leaves out the scores matern, esn, uncoupled and random */
    QUARK_PADDING(6);

    /* For a data set of sequences. */
    const quark_series *test_data; /* is held out, in place of `test` */
    const char *task;              /* "regression" or "classification" */
    const char *transform;         /* "none", "differences", "spectrum" or "quantiles" */

    /* For forecasts; see quark_forecast_options. */
    const char *season; /* in rows, such as "24,168", or "none"; NULL: detected */
    double floor, ceiling;
    bool keep_outliers;
    QUARK_PADDING(7);

    const char *readout; /* "matern", or "linear": ridge regression on the features alone */
    size_t repeat;       /* seeds to fit with, from `seed` on; the model is the first one's */
    /* For a data set: how much each sequence's error counts in tuning and training the readout. One
     * of weight 0 is left out. Held-out scores are not weighted. */
    const double *sample_weight;
    size_t sample_weight_count;

    /* A shipped step's name, or OpenQASM as a path or as text; NULL: "ising". */
    const char *step;
    const char *prepare;    /* OpenQASM for the first state, likewise */
    const char *projection; /* "tanh", or "none": a data input is a scaled value itself */
    const char *model;      /* a model, as a path or as text, whose reservoirs are kept */
} quark_fit_options;

QUARK_API void quark_fit_options_init(quark_fit_options *options, size_t size);

/* Tunes and trains on the early windows, and scores on the held-out ones beside the baselines.
 * The summary's table "predictions" has row, actual and a column for each score's name, over the
 * held-out windows; "series" has row and actual over all windows.
 *
 * A data set is validated by leave-one-out and stratified folds, holds out a stratified sample, and
 * has no table "series". */
QUARK_API quark_status quark_fit(quark_model **model, quark_summary **summary,
                                 const quark_series *series, const quark_fit_options *options,
                                 const quark_context *context, quark_error *error);

/* Draws reservoirs, and learns only how to scale `series`, which needs no labels if it is a data
 * set. The model gives features, circuits and runs, and no predictions. It is a mixture, unless an
 * option belongs to ladders. The options of measurement and of the readout play no part. */
QUARK_API quark_status quark_model_create(quark_model **out, const quark_series *series,
                                          const quark_fit_options *options,
                                          const quark_context *context, quark_error *error);

typedef struct quark_forecast_options {
    size_t size;
    size_t steps; /* initially 1 */
    double level; /* coverage of the interval; initially 0.9 */
    uint64_t seed;

    const quark_series *future; /* known values of the other inputs, from the first step on */
    /* Bounds of the target. NaN, the initial value: the model's, else detected. Infinite: none. */
    double floor, ceiling;
    bool model_only;    /* leaves out the classical methods */
    bool keep_outliers; /* else each gives way to the median of its neighbours */
    QUARK_PADDING(6);
} quark_forecast_options;

QUARK_API void quark_forecast_options_init(quark_forecast_options *options, size_t size);

/* Values after the last row that has a target: the model's, combined with those of classical
 * methods by their errors on the series. A message gives each one's share. Columns: step,
 * prediction, lower, upper, or prediction_NAME and so on for several targets; time stamps continue.
 */
QUARK_API quark_status quark_forecast(quark_table **out, const quark_model *model,
                                      const quark_series *series,
                                      const quark_forecast_options *options,
                                      const quark_context *context, quark_error *error);

QUARK_END_DECLS

#endif
