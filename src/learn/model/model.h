/* A model: reservoirs and, once fitted, columns and a predictor. */
#ifndef QK_MODEL_MODEL_H
#define QK_MODEL_MODEL_H

#include "data/dataset/windows.h"
#include "learn/model/fingerprints.h"
#include "learn/model/forecasting.h"
#include "learn/readout/denoiser.h"
#include "learn/readout/distortion.h"
#include "learn/readout/readout.h"
#include "quantum/measurement/plan.h"
#include "quantum/reservoir/reservoir.h"

enum { QK_MODEL_VERSION = 3, QK_SOURCE_SIZE = 200, QK_VERDICT_SIZE = 600 };

/* The part of a prediction that comes straight from the raw window. */
typedef enum { QK_TERM_NONE, QK_TERM_LAST, QK_TERM_LINEAR } qk_linear_term;

/* A prediction is the linear term plus the readout, in the target's units. Either may be absent.
 * There is one for each output: a target, or the score of a class. */
typedef struct {
    qk_linear_term term;
    double *weights; /* for each output: one for each value of a scaled window, then the intercept;
                        or NULL */
    qk_readout *readout;  /* or NULL */
    size_t outputs;       /* 0 means 1 */
    qk_denoiser denoiser; /* from the features to what the readout takes */
} qk_predictor;

static inline size_t qk_predictor_outputs(const qk_predictor *predictor)
{
    return predictor->outputs ? predictor->outputs : 1;
}

/* How the measured features that a readout was trained on relate to exact ones. On average,
 * measured = slope * exact + offset. `slopes` is NULL if they were exact. */
typedef struct {
    double *slopes, *offsets;
    double scatter; /* the mean squared distance of a measured row from that average, denoised */
} qk_response;

/* What a forecast needs beside the predictor. */
typedef struct {
    size_t count;
    double *errors; /* out of sample, in time order: actual - predicted */
    /* The next two are NULL if the target is the only input. */
    double *weights; /* inputs x (window + 1): an input's next value from its own window */
    double *shocks;  /* count x inputs: the errors of those, at the times of `errors` */
} qk_bootstrap;

/* The words of --mitigate, by quark_mitigation. 0.2.0 stored only that there was one. */
enum { QK_MITIGATION_UNRECORDED = 4 };
extern const char *const qk_mitigation_names[QK_MITIGATION_UNRECORDED];

/* The record of a fit. What is unknown is NaN. */
typedef struct {
    size_t windows, test_windows;
    double test_mse;
    double gain, spread;
    double label_bound;       /* the largest |label| of a training window */
    double label_reach;       /* the largest |label - mean| */
    qk_distortion distortion; /* of the projection, on the scaled training rows */
    char source[QK_SOURCE_SIZE];
    char verdict[QK_VERDICT_SIZE];
    bool helps;
    unsigned mitigation; /* of the features, which those of a prediction must have too */
} qk_training;

struct quark_model {
    qk_bank bank;
    qk_columns columns;
    size_t stride;    /* of the training windows, and the default for others */
    qk_scheme scheme; /* the measurement it was fitted for; no shots if exact */
    qk_predictor predictor;
    qk_response response;
    qk_bootstrap bootstrap;
    qk_forecasting forecasting;
    qk_training training;
    qk_fingerprints encoding_windows; /* those that trained the encoding */
    qk_fingerprints training_sample;  /* a few of those that trained the readout */
    char *unread; /* the members of its file that were not understood, as a list; or NULL */
};

quark_status qk_model_parse(quark_model **out, const char *text, size_t length, quark_error *error);
/* Writes a whole JSON document. */
void qk_model_write(qk_json *json, const quark_model *model);
/* The lowest format that can hold it, so that an older quark opens all that it can use. */
size_t qk_model_format(const quark_model *model);
bool qk_model_is_fitted(const quark_model *model);
/* Refuses a model that holds only reservoirs. */
quark_status qk_model_check_fitted(const quark_model *model, quark_error *error);
/* The sentence to show before money is spent, if the quantum features did not help; else NULL. */
const char *qk_model_caution(const quark_model *model);
void qk_model_warn_of_unread(const quark_model *model, const quark_context *context);
/* Says that the features of a prediction are `source`, such as "simulated exactly". */
void qk_model_say_source(const quark_model *model, const char *source,
                         const quark_context *context);
/* Warns if features measured by `scheme` are much noisier than those the readout was tuned for. */
void qk_model_warn_of_noise(const quark_model *model, const qk_scheme *scheme,
                            const quark_context *context);

/* The model's windows of a series. A stride of 0 is the model's; `last` of 0 keeps all. */
quark_status qk_model_windows(qk_windows *out, const quark_model *model, const quark_series *series,
                              size_t stride, size_t last, const quark_context *context,
                              quark_error *error);
/* out: windows x outputs, in the targets' units, each from the window's row of `features`. */
quark_status qk_model_predict(double *out, const quark_model *model, const qk_windows *windows,
                              const double *features, const quark_context *context,
                              quark_error *error);
/* The same for any predictor. `features` is read only if it has a readout. */
quark_status qk_predictor_apply(double *out, const qk_predictor *predictor,
                                const qk_windows *windows, const double *features,
                                const quark_context *context, quark_error *error);
void qk_predictor_free(qk_predictor *predictor);

/* The class with the highest score; the first of equals. */
size_t qk_best_class(const double *scores, size_t classes);
/* Makes columns from .. to - 1 of a table show the classes' labels. False if memory runs out. */
bool qk_table_show_classes(quark_table *table, size_t from, size_t to, const qk_columns *columns,
                           const qk_windows *windows);
/* Names a column `stem`, or "stem_x" for the target x of several. False if memory runs out. */
bool qk_table_name_target(quark_table *table, size_t column, const char *stem,
                          const qk_columns *columns, size_t target);

/* The tables of quark_features, with only the row numbers filled, and of quark_predict. NULL if
 * memory runs out. */
quark_table *qk_feature_table(const qk_bank *bank, const qk_windows *windows);
quark_table *qk_prediction_table(const qk_columns *columns, const qk_windows *windows,
                                 const double *predictions);

#endif
