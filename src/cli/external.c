/* The commands that take a run's circuits to another runner, and bring the counts back. */
#include "commands.h"
#include "terminal.h"
#include <string.h>

quark_status cli_export(cli *app)
{
    if (!app->output || strcmp(app->output, "-") == 0)
        return cli_refuse(app, "export needs a folder for the circuits; add -o DIR");
    quark_status status = cli_open_run(&app->run, app, app->operands[0]);
    if (!status)
        status = quark_run_export(&app->summary, app->run, app->output, &app->exporting,
                                  &app->context, &app->error);
    cli_terminal_clear();
    return status ? status : cli_put_summary(app, NULL);
}

quark_status cli_import(cli *app)
{
    const size_t files = app->operand_count - 1;
    if (app->undo && files > 0)
        return cli_refuse(app,
                          "--undo takes no files; take the import back, and then import again");
    if (!app->undo && files == 0)
        return cli_refuse(app, "import needs counts; usage: quark import RUN FILE...");
    quark_status status = cli_open_run(&app->run, app, app->operands[0]);
    if (!status && app->undo)
        status = quark_run_undo_import(&app->summary, app->run, app->undo, &app->error);
    else if (!status)
        status = quark_run_import(&app->summary, app->run, app->operands + 1, files,
                                  &app->importing, &app->context, &app->error);
    cli_terminal_clear();
    return status ? status : cli_put_summary(app, NULL);
}
