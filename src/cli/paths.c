/* Making sure, before any work, that no output would replace an input or another output. Files are
 * told apart by identity, never by how their names are spelt. */
#include "commands.h"
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_LINKS = 40 };

/* A regular file, or a name that is still free in a folder. */
typedef struct {
    bool known; /* false for pipes, terminals and the like, which hold nothing to lose */
    dev_t device;
    ino_t inode;
    char name[NAME_MAX + 1]; /* "" for a file that exists */
} identity;

/* Writes the folder that holds `path`, and returns the name in it. */
static const char *split_path(char folder[PATH_MAX], const char *path)
{
    const char *slash = strrchr(path, '/');
    snprintf(folder, PATH_MAX, "%.*s", slash ? (int)(slash - path + 1) : 1, slash ? path : ".");
    return slash ? slash + 1 : path;
}

/* "-" stands for the descriptor `standard`. */
static identity identify(const char *path, int standard)
{
    struct stat found;
    if ((strcmp(path, "-") == 0 ? fstat(standard, &found) : stat(path, &found)) == 0)
        return (identity){S_ISREG(found.st_mode), found.st_dev, found.st_ino, ""};
    /* A symbolic link to a free name stands for that name, which another output may take. */
    char folder[PATH_MAX], target[PATH_MAX], followed[2 * PATH_MAX];
    const char *name = split_path(folder, path);
    for (int hops = 0; hops < MOST_LINKS; hops++) {
        const ssize_t length = readlink(path, target, sizeof target);
        if (length <= 0)
            break;
        snprintf(followed, sizeof followed, "%s/%.*s", *target == '/' ? "" : folder, (int)length,
                 target);
        path = followed;
        name = split_path(folder, path);
    }
    if (stat(folder, &found) != 0)
        return (identity){.known = false};
    identity free_name = {true, found.st_dev, found.st_ino, ""};
    snprintf(free_name.name, sizeof free_name.name, "%.*s", NAME_MAX, name);
    return free_name;
}

static bool is_same(identity a, identity b)
{
    return a.known && b.known && a.device == b.device && a.inode == b.inode &&
           strcmp(a.name, b.name) == 0;
}

static bool names_input(const char *path, identity output)
{
    return path && output.known && !*output.name && is_same(identify(path, STDIN_FILENO), output);
}

/* The inputs are the operands, and every option that takes a FILE and is no output. */
static bool is_input(const cli *app, identity output)
{
    const cli_command *command = app->command;
    for (size_t i = 0; i < app->operand_count; i++)
        if (command->act != cli_generate && names_input(app->operands[i], output))
            return true;
    for (const cli_group *const *group = command->groups; *group; group++) {
        for (const cli_option *option = (*group)->options; option->name; option++) {
            if (option->type != CLI_TEXT || !strstr(option->value, "FILE"))
                continue;
            const char *const *field = (const void *)((const char *)app + option->offset);
            if (field != &app->output && field != &app->report && field != &app->errors &&
                field != &app->reading.save_device && names_input(*field, output))
                return true;
        }
    }
    return false;
}

/* What -o takes, where the command has that option. */
static bool output_is(const cli *app, const char *placeholder)
{
    for (const cli_group *const *group = app->command->groups; *group; group++)
        for (const cli_option *option = (*group)->options; option->name; option++)
            if (strcmp(option->name, "output") == 0)
                return strcmp(option->value, placeholder) == 0;
    return false;
}

/* The directory, or else the nearest of its parents that exists, must take new files. */
static quark_status check_figures(cli *app)
{
    char place[PATH_MAX];
    snprintf(place, sizeof place, "%s", app->figures);
    struct stat found = {0};
    while (*place && stat(place, &found) != 0 && strcmp(place, ".") != 0) {
        char *slash = strrchr(place, '/');
        if (slash)
            slash[slash == place] = '\0';
        else
            snprintf(place, sizeof place, ".");
    }
    if (S_ISDIR(found.st_mode) && access(place, W_OK) == 0)
        return QUARK_OK;
    return cli_refuse(app,
                      "--figures cannot write into \"%s\", which is %s; name another directory",
                      place, S_ISDIR(found.st_mode) ? "write-protected" : "no directory");
}

quark_status cli_check_outputs(cli *app)
{
    /* "-o FILE" takes the place of standard output. Any other -o is written beside it. */
    const bool prints = !app->output || !output_is(app, "FILE");
    const char *const outputs[] = {prints ? "-" : NULL, output_is(app, "DIR") ? NULL : app->output,
                                   app->report, app->reading.save_device, app->errors};
    identity files[sizeof outputs / sizeof *outputs] = {0};
    for (size_t i = 0; i < sizeof outputs / sizeof *outputs; i++) {
        const char *path = outputs[i];
        if (!path)
            continue;
        const bool standard = strcmp(path, "-") == 0;
        files[i] = identify(path, STDOUT_FILENO);
        if (is_input(app, files[i]))
            return cli_refuse(app, "%s is an input, and would be lost; write to another file",
                              standard ? "the file that standard output goes to" : path);
        for (size_t j = 0; j < i; j++)
            if (is_same(files[i], files[j]) && !(standard && strcmp(outputs[j], "-") == 0))
                return cli_refuse(app, "%s is named for two outputs%s; give each its own file",
                                  path, j ? "" : ", one of them standard output");
        /* The format of "-o FILE" is known only once there is a result. */
        const char *format = path == app->report ? "HTML"
                             : (path == app->output && prints) || path == app->reading.save_device
                                 ? "JSON"
                                 : NULL;
        const quark_status status =
            standard || output_is(app, "RUN")
                ? QUARK_OK
                : quark_output_check(path, format, &app->context, &app->error);
        if (status)
            return status;
    }
    return app->figures ? check_figures(app) : QUARK_OK;
}
