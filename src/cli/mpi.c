#include "mpi.h"

#ifdef QUARK_WITH_MPI

#include <mpi.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

/* MPI counts in int, so a large table goes in parts of this many doubles. */
#define PART ((size_t)1 << 20)

static struct {
    size_t ranks;
    int *counts, *offsets;
    bool parted; /* some rank has left or is out of step, and all of them know */
} world;

/* Every rank comes here before each exchange and when it leaves, so none waits for one that has
 * gone. True if all are staying, for an exchange of the same size. */
static bool roll_call(bool staying, size_t total)
{
    if (world.parted)
        return false;
    long long answers[] = {staying, (long long)total, -(long long)total};
    MPI_Request request;
    MPI_Iallreduce(MPI_IN_PLACE, answers, 3, MPI_LONG_LONG, MPI_MIN, MPI_COMM_WORLD, &request);
    /* A blocking call would spin, and take a core from the ranks that are still working. */
    for (int done = 0, tries = 0; !done; tries += tries < 100) {
        MPI_Test(&request, &done, MPI_STATUS_IGNORE);
        if (!done && tries == 100)
            nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
    world.parted = !answers[0] || answers[1] != -answers[2];
    return !world.parted;
}

/* Where a place in the table falls in the part that begins at `start`. */
static int within_part(size_t place, size_t start)
{
    return place < start ? 0 : (int)(place - start < PART ? place - start : PART);
}

static bool share(double *values, const size_t *counts, void *user)
{
    (void)user;
    size_t total = 0;
    for (size_t rank = 0; rank < world.ranks; rank++)
        total += counts[rank];
    if (!roll_call(true, total))
        return false;
    for (size_t start = 0; start < total; start += PART) {
        for (size_t rank = 0, place = 0; rank < world.ranks; place += counts[rank++]) {
            world.offsets[rank] = within_part(place, start);
            world.counts[rank] = within_part(place + counts[rank], start) - world.offsets[rank];
        }
        MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DOUBLE, values + start, world.counts, world.offsets,
                       MPI_DOUBLE, MPI_COMM_WORLD);
    }
    return true;
}

/* This rank's part of its machine's cores. 0 leaves it to OpenMP, which is right when the launcher
 * has bound the rank to no more than that, or the user has chosen. */
static size_t fair_threads(void)
{
    MPI_Comm machine;
    int neighbours = 1;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &neighbours);
    MPI_Comm_free(&machine);
    const long fair = sysconf(_SC_NPROCESSORS_ONLN) / neighbours;
#ifdef CPU_COUNT /* macOS binds no process to cores */
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0 || CPU_COUNT(&allowed) <= fair)
        return 0;
#endif
    if (getenv("OMP_NUM_THREADS"))
        return 0;
    return fair > 1 ? (size_t)fair : 1;
}

bool cli_ranks_start(quark_context *context, int *argc, char ***argv)
{
    int support, rank, ranks;
    if (MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &support) != MPI_SUCCESS)
        return false;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    context->rank = (size_t)rank;
    context->ranks = world.ranks = (size_t)ranks;
    context->share = share;
    context->threads = fair_threads();
    world.counts = calloc(2 * world.ranks, sizeof *world.counts);
    if (!world.counts) {
        cli_ranks_stop(EXIT_FAILURE);
        return false;
    }
    world.offsets = world.counts + world.ranks;
    return true;
}

/* Nothing is aborted: ranks that still expect an exchange fail by themselves, with a message. The
 * launcher gets the status when the process exits. */
void cli_ranks_stop(int exit_status)
{
    (void)exit_status;
    fflush(NULL);
    roll_call(false, 0);
    free(world.counts);
    MPI_Finalize();
}

#else

bool cli_ranks_start(quark_context *context, int *argc, char ***argv)
{
    (void)context, (void)argc, (void)argv;
    return true;
}

void cli_ranks_stop(int exit_status)
{
    (void)exit_status;
}

#endif
