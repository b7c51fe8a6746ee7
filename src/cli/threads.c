/* Defaults for the threads of OpenBLAS and OpenMP. Both read the environment as they load, before
 * main could change it. So if a default is lacking, the program starts itself again with it set. */
#include <stdbool.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#ifdef __GLIBC__

static bool is_set(char *const *environment, const char *prefix)
{
    while (*environment && strncmp(*environment, prefix, strlen(prefix)) != 0)
        environment++;
    return *environment != NULL;
}

static void restart_with_defaults(int argc, char **argv, char **environment)
{
    (void)argc;
    size_t given = 0;
    while (environment[given])
        given++;
    char *extended[given + 3];
    memcpy(extended, environment, given * sizeof *extended);
    size_t count = given;
    /* The library calls BLAS from its own threads. OpenBLAS's would only spin and take memory. */
    if (!is_set(environment, "OPENBLAS_NUM_THREADS="))
        extended[count++] = "OPENBLAS_NUM_THREADS=1";
    /* By default a thread spins for milliseconds before it sleeps, which on a busy machine keeps
     * the core from the very thread that it waits for. */
    if (!is_set(environment, "GOMP_SPINCOUNT=") && !is_set(environment, "OMP_WAIT_POLICY="))
        extended[count++] = "GOMP_SPINCOUNT=1000";
    extended[count] = NULL;
    /* If this fails, the program carries on without them. */
    if (count > given) /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
        execve((const char *)getauxval(AT_EXECFN), argv, extended);
}

/* The functions of this section run before any library is initialised. */
__attribute__((section(".preinit_array"),
               used)) static void (*const before_libraries)(int, char **,
                                                            char **) = restart_with_defaults;

#endif
