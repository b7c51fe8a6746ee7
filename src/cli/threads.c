/* Defaults for the threads of OpenBLAS and OpenMP. Both read their variables as they load, before
 * main could set them. They do it through getenv, so the program has its own, which the loader
 * prefers to the C library's. On macOS libraries keep to the C library's, and to their defaults. */
#include <stdlib.h>
#include <string.h>

extern char **environ;

static char *given(const char *name)
{
    const size_t length = strlen(name);
    for (char **entry = environ; entry && *entry; entry++)
        if (strncmp(*entry, name, length) == 0 && (*entry)[length] == '=')
            return *entry + length + 1;
    return NULL;
}

__attribute__((visibility("default"))) char *getenv(const char *name)
{
    char *value = given(name);
    /* The library calls BLAS from its own threads. OpenBLAS's would only spin and take memory. */
    if (!value && strcmp(name, "OPENBLAS_NUM_THREADS") == 0)
        return "1";
    /* By default a thread spins for milliseconds before it sleeps, which on a busy machine keeps
     * the core from the very thread that it waits for. */
    if (!value && strcmp(name, "GOMP_SPINCOUNT") == 0 && !given("OMP_WAIT_POLICY"))
        return "1000";
    return value;
}
