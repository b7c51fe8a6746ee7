/* The capacities of a run's measured features. */
#include "learn/capacity/capacity.h"

#include <quark/capacity.h>

#include "run/compare/pool.h"

quark_status quark_run_capacity(quark_summary **out, quark_run *run,
                                const quark_reading_options *options, const quark_context *context,
                                quark_error *error)
{
    if (!qk_begin_call(out, context, error, run))
        return QUARK_ERROR_INPUT;
    qk_pool pool = {.context = context};
    quark_status status = qk_pool_read(&pool, run, options, false, error);
    if (status == QUARK_OK) {
        const qk_measured_drive drive = {
            &pool.model->bank, &pool.windows,
            pool.values,       pool.source,
            pool.made_by,      {pool.scheme, (qk_device *)pool.runs->reader.record->device}};
        status = qk_capacity_of_measured(out, &drive, context, error);
    }
    qk_pool_free(&pool);
    return status;
}
