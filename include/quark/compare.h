/* Using a run's counts: measured features, predictions, training and comparison. */
#ifndef QUARK_COMPARE_H
#define QUARK_COMPARE_H

#include <quark/fit.h>
#include <quark/run.h>

QUARK_BEGIN_DECLS

/* Corrections applied while reading. The stored counts never change. */
typedef enum quark_mitigation {
    QUARK_MITIGATE_NONE = 0,
    QUARK_MITIGATE_READOUT = 1, /* undo each qubit's readout error */
    QUARK_MITIGATE_DEPTH = 2,   /* undo the shrinkage with depth */
    QUARK_MITIGATE_ALL = 3
} quark_mitigation;

/* Only windows whose circuits have all been collected are read. */
typedef struct quark_reading_options {
    size_t size;
    quark_mitigation mitigation;
    QUARK_PADDING(4);
    /* Further runs with the same reservoirs, whose shots and windows are added. Shots that two runs
     * both hold count once, and a warning says if they disagree. Not for quark_compare. */
    quark_run *const *pooled;
    size_t pooled_count;
    const char *save_device; /* quark_compare alone: write the device fitted to the run here */
} quark_reading_options;

QUARK_API void quark_reading_options_init(quark_reading_options *options, size_t size);

/* As quark_features. `errors`, unless NULL, receives each feature's standard error. */
QUARK_API quark_status quark_run_features(quark_table **out, quark_table **errors, quark_run *run,
                                          const quark_reading_options *options,
                                          const quark_context *context, quark_error *error);
/* As quark_predict. The model must have the run's reservoirs and scaling. One that was trained on
 * mitigated features is given the same mitigation. */
QUARK_API quark_status quark_run_predict(quark_table **out, const quark_model *model,
                                         quark_run *run, const quark_reading_options *options,
                                         const quark_context *context, quark_error *error);
/* As quark_forecast, but each step is the model's prediction from one measured window, so there
 * are at most as many as its horizon. `steps` of 0, or no options, gives them all. */
QUARK_API quark_status quark_run_forecast(quark_table **out, const quark_model *model,
                                          quark_run *run, const quark_forecast_options *forecast,
                                          const quark_reading_options *options,
                                          const quark_context *context, quark_error *error);
/* As quark_fit, but trains only a readout, on the measured features. */
QUARK_API quark_status quark_run_fit(quark_model **model, quark_summary **summary, quark_run *run,
                                     const quark_fit_options *fit,
                                     const quark_reading_options *options,
                                     const quark_context *context, quark_error *error);
/* Measured features against exact ones, with the causes of any difference, or, if `other` is not
 * NULL, against that run's in the windows that they share. */
QUARK_API quark_status quark_compare(quark_summary **out, quark_run *run, quark_run *other,
                                     const quark_reading_options *options,
                                     const quark_context *context, quark_error *error);

QUARK_END_DECLS

#endif
