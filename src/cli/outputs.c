/* Writing results. Of several MPI ranks, only the first writes. */
#include "commands.h"
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static bool is_standard_output(const char *path)
{
    return !path || strcmp(path, "-") == 0;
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

quark_status cli_put_text(cli *app, const char *text, const char *format, const char *path)
{
    if (app->context.rank)
        return QUARK_OK;
    if (!is_standard_output(path)) {
        const quark_status status = quark_output_check(path, format, &app->context, &app->error);
        return status ? status : quark_text_save(text, path, &app->error);
    }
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

static quark_status put_pictures(cli *app, const quark_summary *summary)
{
    quark_status status = QUARK_OK;
    if (!summary || app->context.rank)
        return status;
    if (app->report)
        status = quark_report_save(summary, app->report, &app->error);
    char *figures = NULL;
    if (app->figures && !status)
        status = quark_figures_text(&figures, summary, &app->error);
    if (figures)
        status = quark_figures_save(figures, app->figures, &app->error);
    quark_text_free(figures);
    return status;
}

static quark_status put_rows(cli *app, const quark_table *table, const char *path)
{
    quark_format format = QUARK_FORMAT_CSV;
    if (ends_with(path, ".npy"))
        format = QUARK_FORMAT_NPY;
    else if (app->json || ends_with(path, ".json"))
        format = QUARK_FORMAT_JSON;
    if (!is_standard_output(path)) {
        static const char *const names[] = {"CSV", "JSON", "NumPy"};
        const quark_status status =
            quark_output_check(path, names[format], &app->context, &app->error);
        return status ? status : quark_table_save(table, format, path, &app->error);
    }
    int failure = 0;
    const quark_status status =
        quark_table_write(table, format, to_standard_output, &failure, &app->error);
    errno = failure;
    return status && !failure ? status : flush_standard_output(app, !failure);
}

quark_status cli_put_table(cli *app, const quark_table *table, const char *path)
{
    const quark_status status = app->context.rank ? QUARK_OK : put_rows(app, table, path);
    return status ? status : put_pictures(app, quark_table_summary(table));
}

quark_status cli_put_summary(cli *app, const char *path)
{
    const bool json = app->json || ends_with(path, ".json");
    const quark_status status = put_pictures(app, app->summary);
    const quark_status shown = cli_put_text(
        app, json ? quark_summary_json(app->summary) : quark_summary_text(app->summary),
        json ? "JSON" : "text", path);
    return status ? status : shown;
}
