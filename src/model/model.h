/* A model: reservoirs and, once fitted, columns and a predictor. */
#ifndef QK_MODEL_MODEL_H
#define QK_MODEL_MODEL_H

#include "reservoir/reservoir.h"
#include "series/windows.h"
#include "shadows/plan.h"

enum { QK_MODEL_VERSION = 1 };

struct quark_model {
    qk_bank bank;
    qk_columns columns;
    size_t stride;
    qk_scheme scheme; /* the measurement it was fitted for; no shots if exact */
    char *caution;
};

quark_status qk_model_parse(quark_model **out, const char *text, size_t length, quark_error *error);
/* Writes a whole JSON document. */
void qk_model_write(qk_json *json, const quark_model *model);
bool qk_model_is_fitted(const quark_model *model);
/* The sentence to show before money is spent, if the quantum features did not help; else NULL. */
const char *qk_model_caution(const quark_model *model);

/* The model's windows of a series. A stride of 0 is the model's; `last` of 0 keeps all. */
quark_status qk_model_windows(qk_windows *out, const quark_model *model, const quark_series *series,
                              size_t stride, size_t last, const quark_context *context,
                              quark_error *error);
/* A prediction for each window, in the target's units, from its row of `features`. */
quark_status qk_model_predict(double *out, const quark_model *model, const qk_windows *windows,
                              const double *features, const quark_context *context,
                              quark_error *error);

/* The tables of quark_features, with only the row numbers filled, and of quark_predict. NULL if
 * memory runs out. */
quark_table *qk_feature_table(const qk_bank *bank, const qk_windows *windows);
quark_table *qk_prediction_table(const qk_windows *windows, const double *predictions);

#endif
