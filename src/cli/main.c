#include "commands.h"
#include "mpi.h"
#include "terminal.h"
#include <signal.h>
#include <stdio.h>
#include <string.h>

static int exit_status(quark_status status)
{
    switch (status) {
    case QUARK_OK:
        return 0;
    case QUARK_ERROR_INPUT:
    case QUARK_ERROR_BUDGET:
        return 2;
    case QUARK_ERROR_UNFINISHED:
        return 3;
    default:
        return 1;
    }
}

static quark_status act(cli *app, int argc, char **argv)
{
    if (argc == 2 && (strcmp(argv[1], "--version") == 0 || strcmp(argv[1], "version") == 0)) {
        printf("quark %s\n", quark_version());
        return QUARK_OK;
    }
    quark_status status = cli_parse(app, argc, argv);
    if (status)
        return status;
    if (app->help) {
        cli_help(app->command, app->help_all);
        return argc < 2 ? cli_refuse(app, "%s", "") : QUARK_OK;
    }
    /* Under mpirun the other commands run once, so that no job is sent by every rank. */
    if (!app->command->spreads) {
        if (app->context.rank)
            return QUARK_OK;
        app->context.ranks = 1;
    }
    cli_terminal_attach(app);
    status = cli_check_outputs(app);
    return status ? status : app->command->act(app);
}

int main(int argc, char **argv)
{
    cli app;
    cli_init(&app);
    if (!cli_ranks_start(&app.context, &argc, &argv)) {
        fputs("quark: MPI would not start\n", stderr);
        return 1;
    }
    const quark_status status = act(&app, argc, argv);
    cli_terminal_clear();
    if (status && app.error.message[0])
        fprintf(stderr, "quark: %s\n", app.error.message);
    cli_release(&app);
    cli_ranks_stop(exit_status(status));
    /* Dying of the signal stops a shell's loop too. An unfinished run has its own status. */
    if (status == QUARK_ERROR_INTERRUPTED && cli_stop_signal())
        raise(cli_stop_signal());
    return exit_status(status);
}
