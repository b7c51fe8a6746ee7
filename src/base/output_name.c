/* Whether a name will do for an output, asked before the work that makes it. */
#include <errno.h>
#include <limits.h>
#include <quark/result.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/context.h"
#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"

static void warn_of_ending(const char *path, const char *format, const quark_context *context)
{
    static const struct {
        const char *format, *endings;
    } formats[] = {{"CSV", "csv"},
                   {"JSON", "json"},
                   {"NumPy", "npy"},
                   {"HTML", "html|htm"},
                   {"OpenQASM", "qasm"},
                   {"SQLite", "run|db|sqlite|sqlite3"},
                   {"text", "txt"},
                   {"", "tsv|jsonl|npz|pdf|png|jpg|jpeg|svg|eps|xlsx|xls|ods|docx|md|tex|parquet|"
                        "feather|arrow|h5|hdf5|nc|mat|pkl|pickle|joblib|pt|onnx|qpy|yaml|yml|toml|"
                        "xml|gz|zip|bz2|xz|zst|tar"}};
    const char *dot = strrchr(path, '.');
    for (size_t i = 0; dot && i < QK_COUNT(formats); i++) {
        const bool also_text = strcmp(formats[i].format, "text") == 0 &&
                               !qk_word_in("NumPy|SQLite", format, strlen(format));
        if (qk_word_in(formats[i].endings, dot + 1, strlen(dot + 1)) && !also_text &&
            strcmp(formats[i].format, format) != 0)
            qk_say(context, QUARK_LEVEL_WARNING,
                   "%s is written as %s, whatever its ending %s says; rename or convert it", path,
                   format, dot);
    }
}

quark_status quark_output_check(const char *path, const char *format, const quark_context *context,
                                quark_error *error)
{
    if (!qk_check_call(context, error, path))
        return QUARK_ERROR_INPUT;
    struct stat file;
    const bool exists = stat(path, &file) == 0;
    if (exists && S_ISDIR(file.st_mode))
        return qk_unreadable(error, "%s is a folder; name a file in it", path);
    if (exists && (!S_ISREG(file.st_mode) || strncmp(path, "/dev/", 5) == 0))
        return QUARK_OK;
    const quark_status status = qk_file_check_replaceable(path, error);
    if (status != QUARK_OK)
        return status;
    char folder[PATH_MAX];
    const char *slash = strrchr(path, '/');
    qk_format(folder, sizeof folder, "%.*s", slash ? (int)(slash - path + 1) : 1,
              slash ? path : ".");
    if (access(folder, W_OK) != 0)
        return qk_unreadable(error, "cannot write %s: its folder %s: %s; choose another place",
                             path, folder, strerror(errno));
    if (format)
        warn_of_ending(path, format, context);
    return QUARK_OK;
}
