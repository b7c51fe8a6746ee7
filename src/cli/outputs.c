/* Writing results. Of several MPI ranks, only the first writes. */
#include "commands.h"
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_standard_output(const char *path)
{
    return !path || strcmp(path, "-") == 0;
}

static bool same_file(const char *a, const char *b)
{
    struct stat first, second;
    if (!a || !b)
        return false;
    if (stat(a, &first) != 0 || stat(b, &second) != 0)
        return strcmp(a, b) == 0;
    return S_ISREG(first.st_mode) && first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static quark_status check_place(cli *app, const char *path)
{
    struct stat file;
    const bool exists = stat(path, &file) == 0;
    if (exists && S_ISDIR(file.st_mode))
        return cli_refuse(app, "%s is a folder; name a file in it", path);
    if (exists && !S_ISREG(file.st_mode))
        return QUARK_OK;
    const char *slash = strrchr(path, '/');
    char directory[PATH_MAX] = ".";
    if (slash)
        snprintf(directory, sizeof directory, "%.*s", (int)(slash - path + 1), path);
    if (access(directory, W_OK) != 0)
        return cli_refuse(app, "cannot write %s: its folder %s: %s; choose another place", path,
                          directory, strerror(errno));
    return QUARK_OK;
}

quark_status cli_check_outputs(cli *app)
{
    const char *const outputs[] = {app->command->act == cli_paper ? NULL : app->output, app->report,
                                   app->errors};
    const char *const inputs[] = {app->operands[0], app->operands[1], app->fit.device,
                                  app->fit.topology, app->plan.device};
    const size_t first_input = app->command->act == cli_generate ? 1 : 0;
    for (size_t i = 0; i < sizeof outputs / sizeof *outputs; i++) {
        const char *path = outputs[i];
        if (is_standard_output(path))
            continue;
        for (size_t j = first_input; j < sizeof inputs / sizeof *inputs; j++)
            if (same_file(path, inputs[j]))
                return cli_refuse(app, "%s is an input, and would be lost; write to another file",
                                  path);
        for (size_t j = 0; j < i; j++)
            if (same_file(path, outputs[j]))
                return cli_refuse(app, "%s is named for two outputs; give each its own file", path);
        if (app->command->act != cli_run && quark_file_identify(path) == QUARK_FILE_RUN)
            return cli_refuse(app, "%s holds a run, which is never replaced; write to another file",
                              path);
        const quark_status status = check_place(app, path);
        if (status)
            return status;
    }
    return QUARK_OK;
}

/* A reader that has gone, such as head, needs no message. */
static quark_status flush_standard_output(cli *app, bool written)
{
    if (written && fflush(stdout) == 0)
        return QUARK_OK;
    if (errno == EPIPE)
        return cli_fail(app, QUARK_ERROR_IO, "%s", "");
    return cli_fail(app, QUARK_ERROR_IO, "cannot write to standard output: %s", strerror(errno));
}

quark_status cli_put_text(cli *app, const char *text, const char *path)
{
    if (app->context.rank)
        return QUARK_OK;
    if (!is_standard_output(path))
        return quark_text_save(text, path, &app->error);
    return flush_standard_output(app, fputs(text, stdout) >= 0);
}

static bool ends_with(const char *path, const char *ending)
{
    const char *dot = path ? strrchr(path, '.') : NULL;
    return dot && strcasecmp(dot, ending) == 0;
}

static bool to_standard_output(const void *bytes, size_t length, void *user)
{
    const bool written = fwrite(bytes, 1, length, stdout) == length;
    if (!written)
        *(int *)user = errno;
    return written;
}

quark_status cli_put_table(cli *app, const quark_table *table, const char *path)
{
    if (app->context.rank)
        return QUARK_OK;
    quark_format format = QUARK_FORMAT_CSV;
    if (ends_with(path, ".npy"))
        format = QUARK_FORMAT_NPY;
    else if (app->json || ends_with(path, ".json"))
        format = QUARK_FORMAT_JSON;
    if (!is_standard_output(path))
        return quark_table_save(table, format, path, &app->error);
    int failure = 0;
    const quark_status status =
        quark_table_write(table, format, to_standard_output, &failure, &app->error);
    errno = failure;
    return status && !failure ? status : flush_standard_output(app, !failure);
}

quark_status cli_put_summary(cli *app, const char *path)
{
    const bool json = app->json || ends_with(path, ".json");
    quark_status status = QUARK_OK;
    if (app->report && !app->context.rank)
        status = quark_report_save(app->summary, app->report, &app->error);
    const quark_status shown = cli_put_text(
        app, json ? quark_summary_json(app->summary) : quark_summary_text(app->summary), path);
    return status ? status : shown;
}
