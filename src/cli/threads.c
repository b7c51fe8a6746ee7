/* Defaults for the threads of OpenBLAS and OpenMP. Both read their settings from the environment as
 * they load, before main could set any, so the program answers their calls of getenv itself. What
 * the user has set comes first. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char *look_up(const char *name)
{
    const size_t length = strlen(name);
    for (char **entry = environ; entry && *entry; entry++)
        if (strncmp(*entry, name, length) == 0 && (*entry)[length] == '=')
            return *entry + length + 1;
    return NULL;
}

__attribute__((visibility("default"))) char *getenv(const char *name)
{
    char *value = look_up(name);
    if (value)
        return value;
    /* The library calls BLAS from its own threads. OpenBLAS's pool would only spin and take memory.
     */
    if (strcmp(name, "OPENBLAS_NUM_THREADS") == 0)
        return "1";
    /* By default a thread spins for milliseconds before it sleeps, which on a busy machine keeps
     * the core from the very thread that it waits for. */
    if (strcmp(name, "GOMP_SPINCOUNT") == 0 && !look_up("OMP_WAIT_POLICY"))
        return "1000";
    return NULL;
}
