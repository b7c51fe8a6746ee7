/* Training, scoring and forecasting. */
#ifndef QUARK_FIT_H
#define QUARK_FIT_H

#include <quark/model.h>

QUARK_BEGIN_DECLS

typedef enum quark_observables {
    QUARK_OBSERVABLES_ALL = 0,  /* every Pauli of weight 1..locality */
    QUARK_OBSERVABLES_EDGES = 1 /* single qubits and coupled pairs */
} quark_observables;

typedef enum quark_encoding {
    QUARK_ENCODING_DEFAULT = 0, /* chosen by validation with window_shots; else random */
    QUARK_ENCODING_TRAINED = 1, /* the projection and angles are trained for the budget */
    QUARK_ENCODING_RANDOM = 2   /* they stay as drawn */
} quark_encoding;

typedef enum quark_memory {
    QUARK_MEMORY_DEFAULT = 0,
    QUARK_MEMORY_MIXTURE = 1, /* trajectories summed with the weights of lambda */
    QUARK_MEMORY_LADDER = 2   /* a few depths, each with features of its own */
} quark_memory;

typedef enum quark_task {
    QUARK_TASK_DEFAULT = 0, /* what the data set's labels are */
    QUARK_TASK_REGRESSION = 1,
    QUARK_TASK_CLASSIFICATION = 2
} quark_task;

/* What is made of each channel of a sequence before it is resampled. */
typedef enum quark_transform {
    QUARK_TRANSFORM_DEFAULT = 0, /* chosen by validation */
    QUARK_TRANSFORM_NONE = 1,
    QUARK_TRANSFORM_DIFFERENCES = 2, /* of neighbouring values */
    QUARK_TRANSFORM_SPECTRUM = 3,    /* the square roots of the Fourier amplitudes */
    QUARK_TRANSFORM_QUANTILES = 4    /* the values, sorted */
} quark_transform;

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
    const char *topology;  /* "line", "ring", or the path of an edge list */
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

    size_t window_shots;    /* over all of a window's reservoirs and circuits; excludes `shots` */
    size_t window_circuits; /* most distinct circuits of a window */
    size_t patch;           /* rows that enter in one step */
    const char *depths;     /* a ladder's, such as "1,2" */
    const char *settings;   /* a ladder's, such as "XXXXX,ZZZZZ", qubit 0 first */
    quark_encoding encoding;
    quark_memory memory;

    /* For a data set of sequences. */
    const quark_series *test_data; /* is held out, in place of `test` */
    quark_task task;
    quark_transform transform;

    bool quantum;      /* the model reads the quantum features even where they do not help */
    bool no_baselines; /* skips the baselines, so that there is no verdict */
    QUARK_PADDING(6);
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

typedef struct quark_forecast_options {
    size_t size;
    size_t steps; /* initially 1 */
    double level; /* coverage of the interval; initially 0.9 */
    uint64_t seed;
} quark_forecast_options;

QUARK_API void quark_forecast_options_init(quark_forecast_options *options, size_t size);

/* Values after the last row. Columns: step, prediction, lower, upper; time stamps continue. */
QUARK_API quark_status quark_forecast(quark_table **out, const quark_model *model,
                                      const quark_series *series,
                                      const quark_forecast_options *options,
                                      const quark_context *context, quark_error *error);

QUARK_END_DECLS

#endif
