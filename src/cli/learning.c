/* The commands that work on series and models. */
#include "commands.h"
#include "terminal.h"
#include <string.h>

static bool is_run(const char *path)
{
    return quark_file_identify(path) == QUARK_FILE_RUN;
}

/* The operands from `first` on: one series, or runs to pool. */
static quark_status open_source(cli *app, size_t first)
{
    const char *path = app->operands[first];
    if (is_run(path) || (app->operand_count > first + 1 && is_run(app->operands[first + 1])))
        return cli_open_runs(app, first);
    if (app->operand_count > first + 1)
        return cli_refuse(app,
                          "unexpected argument \"%s\": only runs can be pooled; usage: quark %s %s",
                          app->operands[first + 1], app->command->name, app->command->forms[0]);
    return cli_open_series(app, path);
}

static quark_status open_model_and_source(cli *app)
{
    const quark_status status = cli_open_model(app, app->operands[0]);
    return status ? status : open_source(app, 1);
}

static quark_status put_table(cli *app, quark_status status)
{
    cli_terminal_clear();
    return status ? status : cli_put_table(app, app->table, app->output);
}

static quark_status put_summary(cli *app, quark_status status, const char *path)
{
    cli_terminal_clear();
    return status ? status : cli_put_summary(app, path);
}

quark_status cli_generate(cli *app)
{
    return put_table(app,
                     quark_generate(&app->table, app->operands[0], &app->generate, &app->error));
}

quark_status cli_inspect(cli *app)
{
    const char *path = app->operands[0];
    quark_status status = QUARK_OK;
    switch (quark_file_identify(path)) {
    case QUARK_FILE_SERIES:
        status = cli_open_series(app, path);
        if (!status)
            status = quark_series_describe(&app->summary, app->series, &app->error);
        break;
    case QUARK_FILE_MODEL:
        status = cli_open_model(app, path);
        if (!status)
            status = quark_model_describe(&app->summary, app->model, &app->error);
        break;
    case QUARK_FILE_RUN:
        status = cli_open_run(&app->run, app, path);
        if (!status)
            status = quark_run_describe(&app->summary, app->run, &app->error);
        break;
    }
    return put_summary(app, status, app->output);
}

static quark_status train(cli *app)
{
    quark_status status = open_source(app, 0);
    if (!status)
        status = cli_open_test_data(app);
    if (status)
        return status;
    if (app->run)
        return quark_run_fit(&app->model, &app->summary, app->run, &app->fit, &app->reading,
                             &app->context, &app->error);
    if (app->untrained) {
        if (app->fit.window_shots || (app->fit.shots && app->fit.shots != SIZE_MAX))
            return cli_refuse(app, "an untrained model keeps no shots; give them to `quark run`");
        if (app->report || app->figures)
            return cli_refuse(app, "an untrained model has no scores to report; leave that out");
        status =
            quark_model_create(&app->model, app->series, &app->fit, &app->context, &app->error);
        return status ? status : quark_model_describe(&app->summary, app->model, &app->error);
    }
    return quark_fit(&app->model, &app->summary, app->series, &app->fit, &app->context,
                     &app->error);
}

quark_status cli_fit(cli *app)
{
    if (app->output && strcmp(app->output, "-") == 0)
        return cli_refuse(app, "the scores go to standard output; give -o a file for the model");
    quark_status status = train(app);
    if (!status && app->output && !app->context.rank)
        status = quark_model_save(app->model, app->output, &app->error);
    status = put_summary(app, status, NULL);
    if (!status && app->output)
        cli_remark(app, "Saved the model as %s", app->output);
    else if (!status && !app->json)
        cli_remark(app, "The model was not saved; add -o MODEL to keep it.");
    return status;
}

quark_status cli_predict(cli *app)
{
    quark_status status = open_model_and_source(app);
    if (!status && app->run)
        status = quark_run_predict(&app->table, app->model, app->run, &app->reading, &app->context,
                                   &app->error);
    else if (!status)
        status = quark_predict(&app->table, app->model, app->series, &app->features, &app->context,
                               &app->error);
    return put_table(app, status);
}

/* The file may hold the selected series alone, without the column that selects it. */
static quark_status open_future(cli *app)
{
    quark_read_options read = app->read;
    read.select_optional = true;
    const quark_status status =
        quark_series_read(&app->future_series, app->future, &read, &app->context, &app->error);
    app->forecast.future = app->future_series;
    return status;
}

quark_status cli_forecast(cli *app)
{
    quark_status status = open_model_and_source(app);
    if (!status && app->future)
        status = open_future(app);
    if (!status && app->run)
        return put_table(app, quark_run_forecast(&app->table, app->model, app->run, &app->forecast,
                                                 &app->reading, &app->context, &app->error));
    app->forecast.steps += app->forecast.steps == 0;
    if (!status)
        status = quark_forecast(&app->table, app->model, app->series, &app->forecast, &app->context,
                                &app->error);
    return put_table(app, status);
}

quark_status cli_features(cli *app)
{
    const bool runs =
        app->operand_count == 1 || (is_run(app->operands[0]) && is_run(app->operands[1]));
    if (!runs && app->operand_count > 2)
        return cli_refuse(app,
                          "unexpected argument \"%s\"; usage: quark features MODEL DATA, or RUN...",
                          app->operands[2]);
    quark_status status = runs ? cli_open_runs(app, 0) : cli_open_model_and_series(app);
    if (!status && app->run)
        status = quark_run_features(&app->table, app->errors ? &app->error_table : NULL, app->run,
                                    &app->reading, &app->context, &app->error);
    else if (!status)
        status = quark_features(&app->table, app->model, app->series, &app->features, &app->context,
                                &app->error);
    if (!status && app->error_table)
        status = cli_put_table(app, app->error_table, app->errors);
    return put_table(app, status);
}

quark_status cli_capacity(cli *app)
{
    const char *path = app->operands[0];
    quark_status status =
        is_run(path) ? cli_open_run(&app->run, app, path) : cli_open_model(app, path);
    if (!status && app->run)
        status =
            quark_run_capacity(&app->summary, app->run, &app->reading, &app->context, &app->error);
    else if (!status)
        status = cli_check_source(app, CLI_SERIES_ONLY);
    if (!status && !app->run)
        status =
            quark_capacity(&app->summary, app->model, &app->capacity, &app->context, &app->error);
    return put_summary(app, status, app->output);
}

quark_status cli_qasm(cli *app)
{
    quark_status status = cli_open_model_and_series(app);
    if (!status)
        status =
            quark_qasm(&app->text, app->model, app->series, &app->qasm, &app->context, &app->error);
    return status ? status : cli_put_text(app, app->text, "OpenQASM", app->output);
}

quark_status cli_paper(cli *app)
{
    if (!app->output)
        return cli_refuse(app, "paper needs a directory for its figures; add -o DIR");
    const quark_status status =
        quark_paper(&app->summary, app->output, &app->paper, &app->context, &app->error);
    return put_summary(app, status, NULL);
}

quark_status cli_bound(cli *app)
{
    quark_status status = app->operand_count == 2 ? cli_open_model_and_series(app)
                                                  : cli_open_model(app, app->operands[0]);
    if (!status)
        status = quark_bound(&app->summary, app->model, app->series, &app->bound, &app->context,
                             &app->error);
    return put_summary(app, status, app->output);
}
