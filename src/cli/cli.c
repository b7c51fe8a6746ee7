#include "cli.h"
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

quark_status cli_fail(cli *app, quark_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(app->error.message, sizeof app->error.message, format, arguments);
    va_end(arguments);
    app->error.status = status;
    return status;
}

void cli_init(cli *app)
{
    *app = (cli){0};
    quark_context_init(&app->context, sizeof app->context);
    quark_read_options_init(&app->read, sizeof app->read);
    quark_generate_options_init(&app->generate, sizeof app->generate);
    quark_fit_options_init(&app->fit, sizeof app->fit);
    quark_feature_options_init(&app->features, sizeof app->features);
    quark_forecast_options_init(&app->forecast, sizeof app->forecast);
    app->forecast.steps = 0; /* one from a series, and all that a run reaches */
    quark_qasm_options_init(&app->qasm, sizeof app->qasm);
    quark_run_options_init(&app->plan, sizeof app->plan);
    quark_drive_options_init(&app->drive, sizeof app->drive);
    quark_export_options_init(&app->exporting, sizeof app->exporting);
    quark_import_options_init(&app->importing, sizeof app->importing);
    quark_reading_options_init(&app->reading, sizeof app->reading);
    quark_paper_options_init(&app->paper, sizeof app->paper);
    quark_capacity_options_init(&app->capacity, sizeof app->capacity);
    quark_bound_options_init(&app->bound, sizeof app->bound);
}

void cli_release(cli *app)
{
    free(app->operands);
    quark_text_free(app->text);
    quark_table_free(app->error_table);
    quark_table_free(app->table);
    quark_summary_free(app->summary);
    for (size_t i = 0; i < app->reading.pooled_count; i++)
        quark_run_free(app->pooled[i]);
    free(app->pooled);
    quark_run_free(app->other_run);
    quark_run_free(app->run);
    quark_model_free(app->model);
    quark_series_free(app->series);
    quark_series_free(app->future_series);
    quark_series_free(app->test_series);
}
