/* A run's measured features as a table, as predictions, and as training data. */
#include <stdlib.h>
#include <string.h>

#include "base/table.h"
#include "learn/fit/fit.h"
#include "learn/fit/kept.h"
#include "run/compare/pool.h"

static quark_table *tabulate(const qk_pool *pool, const double *values)
{
    const size_t width = qk_bank_features(&pool->model->bank);
    quark_table *table = qk_feature_table(&pool->model->bank, &pool->windows);
    for (size_t i = 0; table && i < table->rows; i++)
        memcpy(table->values + i * table->columns + 1, values + i * width, width * sizeof *values);
    return table;
}

quark_status quark_run_features(quark_table **out, quark_table **errors, quark_run *run,
                                const quark_reading_options *options, const quark_context *context,
                                quark_error *error)
{
    qk_output_clear(errors);
    if (!qk_begin_call(out, context, error, run))
        return QUARK_ERROR_INPUT;
    qk_pool pool = {.context = context};
    quark_status status = qk_pool_read(&pool, run, options, errors != NULL, error);
    *out = status == QUARK_OK ? tabulate(&pool, pool.values) : NULL;
    if (errors)
        *errors = *out ? tabulate(&pool, pool.errors) : NULL;
    if (status == QUARK_OK && (!*out || (errors && !*errors))) {
        quark_table_free(*out);
        *out = NULL;
        status = qk_no_memory(error);
    }
    qk_pool_free(&pool);
    return status;
}

quark_status quark_run_predict(quark_table **out, const quark_model *model, quark_run *run,
                               const quark_reading_options *options, const quark_context *context,
                               quark_error *error)
{
    if (!qk_begin_call(out, context, error, model, run))
        return QUARK_ERROR_INPUT;
    qk_pool pool = {.context = context};
    double *predictions = NULL;
    quark_status status = qk_pool_predict(&predictions, &pool, model, run, options, error);
    if (status == QUARK_OK) {
        *out = qk_prediction_table(&model->columns, &pool.windows, predictions);
        status = *out ? QUARK_OK : qk_no_memory(error);
    }
    free(predictions);
    qk_pool_free(&pool);
    return status;
}

quark_status quark_run_fit(quark_model **model, quark_summary **summary, quark_run *run,
                           const quark_fit_options *fit, const quark_reading_options *options,
                           const quark_context *context, quark_error *error)
{
    qk_output_clear(model);
    qk_output_clear(summary);
    if (!qk_check_call(context, error, run))
        return QUARK_ERROR_INPUT;
    qk_pool pool = {.context = context};
    const qk_shot_source shots = qk_pool_shots(&pool);
    quark_status status = qk_fit_refuse_settled(fit, true, error);
    if (status == QUARK_OK)
        status = qk_pool_read(&pool, run, options, false, error);
    const qk_measurements measurements = {pool.model,   &pool.windows, pool.values, &shots,
                                          &pool.scheme, pool.source,   pool.made_by};
    if (status == QUARK_OK)
        status = qk_fit_readout(model, summary, &measurements, fit, context, error);
    if (status == QUARK_OK && model)
        (*model)->training.mitigation = pool.mitigation;
    qk_pool_free(&pool);
    return status;
}
