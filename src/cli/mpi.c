#include "mpi.h"

bool cli_ranks_start(quark_context *context, int *argc, char ***argv)
{
    (void)context;
    (void)argc;
    (void)argv;
    return true;
}

void cli_ranks_stop(int exit_status)
{
    (void)exit_status;
}
