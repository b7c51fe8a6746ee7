/* The commands that work on runs and back ends. */
#include "commands.h"
#include "terminal.h"
#include <stdio.h>
#include <string.h>

/* Shows how the run stands after `outcome`, whose message comes first among any errors. */
static quark_status show_run(cli *app, quark_status outcome)
{
    const quark_error first = app->error;
    cli_terminal_clear();
    quark_status status = quark_run_describe(&app->summary, app->run, &app->error);
    if (!status)
        status = cli_put_summary(app, NULL);
    if (!outcome)
        return status;
    app->error = first;
    return outcome;
}

static bool is_finished(const cli *app)
{
    return quark_summary_number(app->summary, "finished") == 1;
}

static quark_status drive(cli *app, const char *path)
{
    quark_status status = quark_run_drive(app->run, &app->drive, &app->context, &app->error);
    if (status == QUARK_ERROR_BUSY)
        return status;
    status = show_run(app, status);
    if (!status && !is_finished(app))
        return cli_fail(app, QUARK_ERROR_UNFINISHED,
                        "the run is unfinished; carry on with 'quark resume %s'", path);
    if (!status && !app->json)
        cli_remark(app, "Next: quark compare %s", path);
    return status == QUARK_ERROR_INTERRUPTED ? QUARK_ERROR_UNFINISHED : status;
}

quark_status cli_run(cli *app)
{
    if (!app->plan.backend)
        return cli_refuse(
            app, "run needs a back end; add --backend sim, external, ibm:NAME or ionq:NAME");
    if (!app->dry_run && (!app->output || strcmp(app->output, "-") == 0))
        return cli_refuse(app, "run needs a file for its results; add -o RUN, or --dry-run DIR to "
                               "see the circuits and the price");
    quark_status status = cli_open_model_and_series(app);
    if (status)
        return status;
    if (app->dry_run) {
        status = quark_dry_run(&app->summary, app->dry_run, app->model, app->series, &app->plan,
                               &app->drive, &app->context, &app->error);
        cli_terminal_clear();
        if (!status && quark_summary_number(app->summary, "estimate.value") > app->drive.budget)
            fputs("warning: the estimate is over --budget, so this run would be refused\n", stderr);
        return status ? status : cli_put_summary(app, NULL);
    }
    status = quark_run_create(&app->run, app->output, app->model, app->series, &app->plan,
                              &app->drive, &app->context, &app->error);
    if (!status && strncmp(app->plan.backend, "external", strlen("external")) == 0)
        return show_run(app, QUARK_OK);
    return status ? status : drive(app, app->output);
}

quark_status cli_resume(cli *app)
{
    const quark_status status = cli_open_run(&app->run, app, app->operands[0]);
    return status ? status : drive(app, app->operands[0]);
}

quark_status cli_status(cli *app)
{
    quark_status status = cli_open_run(&app->run, app, app->operands[0]);
    if (status)
        return status;
    status = quark_run_refresh(app->run, &app->context, &app->error);
    cli_terminal_clear();
    if (status && status != QUARK_ERROR_UNFINISHED)
        fprintf(stderr, "warning: this is what the file holds, and may be behind: %s\n",
                app->error.message);
    status = show_run(app, QUARK_OK);
    return status || is_finished(app) ? status : cli_fail(app, QUARK_ERROR_UNFINISHED, "%s", "");
}

quark_status cli_cancel(cli *app)
{
    const quark_status status = cli_open_run(&app->run, app, app->operands[0]);
    return status ? status : show_run(app, quark_run_cancel(app->run, &app->context, &app->error));
}

quark_status cli_compare(cli *app)
{
    quark_status status = cli_open_run(&app->run, app, app->operands[0]);
    if (!status && app->operand_count == 2)
        status = cli_open_run(&app->other_run, app, app->operands[1]);
    if (!status)
        status = quark_compare(&app->summary, app->run, app->other_run, &app->reading,
                               &app->context, &app->error);
    cli_terminal_clear();
    return status ? status : cli_put_summary(app, app->output);
}

quark_status cli_backends(cli *app)
{
    const quark_status status =
        quark_backends(&app->summary, app->operands[0], app->output, &app->context, &app->error);
    return status ? status : cli_put_summary(app, NULL);
}
