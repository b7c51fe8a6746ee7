/* Writing figures' files into a directory. */
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "report/figure.h"

static quark_status check_numbers(qk_buffer *path, const char *directory, const char *name,
                                  quark_error *error)
{
    const int stem = (int)strcspn(name, ".");
    qk_buffer_printf(path, "%s/%.*s.svg", directory, stem, name);
    const bool drawn = access(qk_buffer_text(path), F_OK) == 0;
    qk_buffer_clear(path);
    qk_buffer_printf(path, "%s/%.*s.csv", directory, stem, name);
    if (drawn || access(qk_buffer_text(path), F_OK) != 0)
        return QUARK_OK;
    return qk_bad_input(error,
                        "%s is no figure's file, and would be lost; give the figures a directory "
                        "of their own",
                        qk_buffer_text(path));
}

quark_status qk_figures_write(const char *figures, const char *directory, bool careful,
                              quark_error *error)
{
    cJSON *files = NULL;
    qk_buffer path = {0};
    quark_status status = qk_json_parse(&files, figures, strlen(figures), error);
    const cJSON *file;
    cJSON_ArrayForEach (file, files) {
        qk_buffer_clear(&path);
        if (!file->string || !cJSON_IsString(file) || strchr(file->string, '/'))
            status =
                qk_bad_input(error, "these are no figures; pass what quark_figures_text gives");
        else if (status == QUARK_OK && careful)
            status = check_numbers(&path, directory, file->string, error);
    }
    if (status == QUARK_OK)
        status = qk_directory_make(directory, error);
    for (file = files ? files->child : NULL; file && status == QUARK_OK; file = file->next) {
        qk_buffer_clear(&path);
        qk_buffer_printf(&path, "%s/%s", directory, file->string);
        status = qk_buffer_check(&path, error);
        if (status == QUARK_OK)
            status = quark_text_save(file->valuestring, path.data, error);
    }
    qk_buffer_free(&path);
    cJSON_Delete(files);
    return status;
}

quark_status quark_figures_save(const char *figures, const char *directory, quark_error *error)
{
    if (!qk_check_call(NULL, error, figures, directory))
        return QUARK_ERROR_INPUT;
    if (!*directory)
        return qk_bad_input(error, "the figures' directory has no name; give one");
    return qk_figures_write(figures, directory, true, error);
}
