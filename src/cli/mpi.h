/* Spreading windows over MPI ranks. In a build without MPI both functions do nothing. */
#ifndef CLI_MPI_H
#define CLI_MPI_H

#include <quark/quark.h>

/* Fills the context's rank, ranks and share. False if MPI would not start. */
bool cli_ranks_start(quark_context *context, int *argc, char ***argv);
/* Called by every rank, last. A failure on one does not leave the others waiting. */
void cli_ranks_stop(int exit_status);

#endif
