/* Opening the files that the operands name. */
#include "commands.h"
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static quark_status refuse_kind(cli *app, const char *path, const char *wanted)
{
    static const char *const kinds[] = {"is not", "is a model, not", "is a run, not"};
    const cli_command *command = app->command;
    return cli_refuse(app, "%s %s %s; usage: quark %s %s%s%s", path,
                      kinds[quark_file_identify(path)], wanted, command->name, command->forms[0],
                      command->forms[1] ? ", or " : "", command->forms[1] ? command->forms[1] : "");
}

static quark_status open_series(quark_series **out, cli *app, const char *path)
{
    if (quark_file_identify(path) != QUARK_FILE_SERIES)
        return refuse_kind(app, path, "a series");
    if (app->context.ranks > 1 && strcmp(path, "-") == 0)
        return cli_refuse(app, "standard input reaches only one MPI rank; name a file instead");
    quark_read_options options = app->read;
    quark_summary *model = NULL;
    quark_status status = cli_check_source(app, CLI_SERIES_ONLY);
    if (!status && app->model)
        status = quark_model_describe(&model, app->model, &app->error);
    /* What is known of the task tells how to read a file that does not say. */
    const bool sequences =
        model ? quark_summary_number(model, "sequences") == 1
              : app->test_data || app->fit.transform ||
                    (app->fit.task && strcmp(app->fit.task, "classification") == 0);
    if (sequences && !options.layout)
        options.layout = "sequences";
    else if (model && quark_summary_number(model, "fitted") == 1 && !options.layout &&
             !options.id && !options.labels)
        options.layout = "series";
    options.target = model ? NULL : app->fit.target;
    if (model && sequences) {
        const double length = quark_summary_number(model, "length");
        options.target = quark_summary_string(model, "target");
        options.sequence_length = length > 0 ? (size_t)length : 0;
    }
    if (!status)
        status = quark_series_read(out, path, &options, &app->context, &app->error);
    quark_summary_free(model);
    return status;
}

quark_status cli_open_series(cli *app, const char *path)
{
    return open_series(&app->series, app, path);
}

quark_status cli_open_test_data(cli *app)
{
    if (!app->test_data)
        return app->test_labels ? cli_refuse(app, "--test-labels needs --test-data") : QUARK_OK;
    if (app->read.labels && !app->test_labels)
        return cli_refuse(app, "--labels holds only the training labels; add --test-labels FILE");
    app->read.labels = app->test_labels;
    const quark_status status = open_series(&app->test_series, app, app->test_data);
    app->fit.test_data = app->test_series;
    return status;
}

quark_status cli_open_model(cli *app, const char *path)
{
    if (quark_file_identify(path) == QUARK_FILE_RUN)
        return refuse_kind(app, path, "a model");
    const quark_status status = quark_model_load(&app->model, path, &app->error);
    const bool swapped = status && app->operand_count == 2 &&
                         quark_file_identify(path) == QUARK_FILE_SERIES &&
                         quark_file_identify(app->operands[1]) == QUARK_FILE_MODEL;
    return swapped ? cli_refuse(app, "the model comes first: quark %s %s %s", app->command->name,
                                app->operands[1], path)
                   : status;
}

quark_status cli_open_run(quark_run **out, cli *app, const char *path)
{
    if (quark_file_identify(path) != QUARK_FILE_RUN && access(path, R_OK) == 0)
        return refuse_kind(app, path, "a run file");
    const quark_status status = cli_check_source(app, CLI_RUN_ONLY);
    return status ? status : quark_run_open(out, path, &app->error);
}

quark_status cli_open_runs(cli *app, size_t first)
{
    app->reading.pooled = app->pooled = calloc(app->operand_count, sizeof(quark_run *));
    if (!app->pooled)
        return cli_fail(app, QUARK_ERROR_MEMORY, "out of memory; close other programs");
    quark_status status = cli_open_run(&app->run, app, app->operands[first]);
    for (size_t i = first + 1; i < app->operand_count && !status; i++)
        status = cli_open_run(&app->pooled[app->reading.pooled_count++], app, app->operands[i]);
    return status;
}

quark_status cli_open_model_and_series(cli *app)
{
    const quark_status status = cli_open_model(app, app->operands[0]);
    return status ? status : cli_open_series(app, app->operands[1]);
}
