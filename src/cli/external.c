/* The commands that take a run's circuits to another runner, and bring the counts back. */
#include "commands.h"
#include "terminal.h"
#include <string.h>
#include <sys/stat.h>

quark_status cli_export(cli *app)
{
    if (!app->output || strcmp(app->output, "-") == 0)
        return cli_refuse(app, "export needs a folder to write to; add -o DIR");
    quark_status status = cli_open_run(&app->run, app, app->operands[0]);
    if (!status)
        status = quark_run_export(&app->summary, app->run, app->output, &app->exporting,
                                  &app->context, &app->error);
    cli_terminal_clear();
    return status ? status : cli_put_summary(app, NULL);
}

static quark_status import_supplement(cli *app)
{
    quark_status status =
        quark_run_import_supplement(&app->run, app->operands[0], app->operands[1], &app->error);
    if (!status)
        status = quark_run_describe(&app->summary, app->run, &app->error);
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
    struct stat found;
    if (files == 1 && stat(app->operands[1], &found) == 0 && S_ISDIR(found.st_mode))
        return import_supplement(app);
    quark_status status = cli_open_run(&app->run, app, app->operands[0]);
    if (!status && app->undo)
        status = quark_run_undo_import(&app->summary, app->run, app->undo, &app->error);
    else if (!status)
        status = quark_run_import(&app->summary, app->run, app->operands + 1, files,
                                  &app->importing, &app->context, &app->error);
    cli_terminal_clear();
    return status ? status : cli_put_summary(app, NULL);
}
