/* The members that fitting adds to a model file. */
#ifndef QK_MODEL_FITTED_H
#define QK_MODEL_FITTED_H

#include "learn/model/model.h"

void qk_fitted_write(qk_json *json, const quark_model *model);
/* The model's bank and columns must have been read. Whatever the outcome, it can be freed. */
quark_status qk_fitted_parse(quark_model *model, const cJSON *json, quark_error *error);

/* The words for these in files and summaries. */
const char *qk_linear_term_name(qk_linear_term term);
const char *qk_measure_name(quark_measure measure);

#endif
