#include "support.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static char directory[] = "/tmp/quark-test-XXXXXX";
static char paths[1024][128];
static size_t path_count;

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void remove_directory(void)
{
    nftw(directory, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

const char *scratch_path(const char *name)
{
    if (path_count == 0) {
        assert_non_null(mkdtemp(directory));
        atexit(remove_directory);
    }
    for (size_t i = 0; i < path_count; i++)
        if (strcmp(paths[i] + sizeof directory, name) == 0)
            return paths[i];
    assert_true(path_count < sizeof paths / sizeof paths[0]);
    snprintf(paths[path_count], sizeof paths[0], "%s/%s", directory, name);
    return paths[path_count++];
}

const char *scratch_file(const char *name, const char *text)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    fputs(text, file);
    assert_int_equal(fclose(file), 0);
    return path;
}

void need_shared(const char *path)
{
    if (access(path, R_OK) != 0) {
        print_message("skipped: %s is absent\n", path);
        skip();
    }
}
