/* The capacities of a run's measured features. */
#include "learn/capacity/capacity.h"

#include <quark/capacity.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/table.h"
#include "run/store/states.h"

quark_status quark_run_capacity(quark_summary **out, quark_run *run,
                                const quark_reading_options *options, const quark_context *context,
                                quark_error *error)
{
    if (!qk_begin_call(out, context, error, run))
        return QUARK_ERROR_INPUT;
    const qk_record *record = qk_run_record(run);
    quark_table *table = NULL;
    quark_status status = quark_run_features(&table, NULL, run, options, context, error);
    if (status != QUARK_OK)
        return status;
    qk_windows finished = *record->windows;
    finished.count = table->rows;
    finished.ends = qk_alloc(table->rows, sizeof *finished.ends);
    /* The features close up over the column of row numbers. */
    const size_t width = table->columns - 1;
    for (size_t i = 0, window = 0; finished.ends && i < table->rows; i++, window++) {
        const double *row = table->values + i * table->columns;
        while ((double)qk_window_number(record->windows, window) != row[0])
            window++;
        finished.ends[i] = record->windows->ends[window];
        memmove(table->values + i * width, row + 1, width * sizeof *row);
    }
    char source[QK_SOURCE_SIZE];
    qk_format(source, sizeof source, "%s%s", record->origin,
              options && options->mitigation ? ", mitigated" : "");
    const qk_measured_drive drive = {&record->model->bank,
                                     &finished,
                                     table->values,
                                     source,
                                     {record->scheme, (qk_device *)record->device}};
    status =
        finished.ends ? qk_capacity_of_measured(out, &drive, context, error) : qk_no_memory(error);
    free(finished.ends);
    quark_table_free(table);
    return status;
}
