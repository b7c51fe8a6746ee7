/* What a report shows of a forecast. */
#ifndef QK_FORECAST_SUMMARY_H
#define QK_FORECAST_SUMMARY_H

#include "learn/model/model.h"
#include <quark/external.h>

typedef struct {
    const qk_columns *columns;
    double level;
    const char *source; /* of the quantum features; NULL if the model uses none */
    quark_source made_by;
    const qk_strings *notes;
    /* The last known rows: the step, which is at most 0, and each target. NULL counts as a failed
     * allocation. */
    const quark_table *past;
} qk_forecast_facts;

/* How many of so many known rows are shown before a forecast. */
size_t qk_forecast_rows_shown(size_t rows, size_t steps);
/* Gives the forecast's table its summary. */
quark_status qk_forecast_summarise(quark_table *forecast, const qk_forecast_facts *facts,
                                   quark_error *error);

#endif
