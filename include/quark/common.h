/* Statuses, errors and the context that every long call takes. */
#ifndef QUARK_COMMON_H
#define QUARK_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define QUARK_BEGIN_DECLS extern "C" {
#define QUARK_END_DECLS }
#else
#define QUARK_BEGIN_DECLS
#define QUARK_END_DECLS
#endif

#define QUARK_API __attribute__((visibility("default")))

#define QUARK_VERSION "0.3.0"

/* Fills a gap of 1 to 7 bytes in a struct. Programs built earlier may leave anything there, so a
 * gap never becomes a field. */
/* NOLINTNEXTLINE(bugprone-macro-parentheses) */
#define QUARK_PADDING(bytes) __extension__ uint64_t : 8 * (bytes)

QUARK_BEGIN_DECLS

typedef enum quark_status {
    QUARK_OK = 0,
    QUARK_ERROR_INPUT = 1,      /* a bad argument or file, or one past a limit */
    QUARK_ERROR_MEMORY = 2,     /* an allocation failed */
    QUARK_ERROR_IO = 3,         /* a file could not be written */
    QUARK_ERROR_NUMERIC = 4,    /* no finite result exists */
    QUARK_ERROR_PROVIDER = 5,   /* a provider refused, failed or could not be reached */
    QUARK_ERROR_BUDGET = 6,     /* spending was not allowed; nothing more was submitted */
    QUARK_ERROR_BUSY = 7,       /* another process is driving the run */
    QUARK_ERROR_UNFINISHED = 8, /* the run can be resumed */
    QUARK_ERROR_INTERRUPTED = 9 /* the context asked to stop */
} quark_status;

/* Tells apart the failures that share QUARK_ERROR_INPUT. */
typedef enum quark_cause {
    QUARK_CAUSE_OTHER = 0,      /* the status is another one */
    QUARK_CAUSE_ARGUMENT = 1,   /* an argument or option is wrong, or does not suit the data */
    QUARK_CAUSE_UNREADABLE = 2, /* a file is missing or could not be read */
    QUARK_CAUSE_MALFORMED = 3,  /* a file or text is damaged, or of another kind */
    QUARK_CAUSE_LIMIT = 4       /* the work is past a limit of quark or of the machine */
} quark_cause;

typedef struct quark_error {
    quark_status status;
    char message[1016]; /* UTF-8: what is wrong, the place and the remedy */
    quark_cause cause;
} quark_error;

typedef enum quark_level {
    QUARK_LEVEL_WARNING = 0,
    QUARK_LEVEL_INFO = 1,
    QUARK_LEVEL_TRACE = 2 /* HTTP exchanges, with secrets masked */
} quark_level;

/* How a call uses the machine and talks to its caller. Every callback may be NULL, and is called
 * on the caller's thread. */
typedef struct quark_context {
    size_t size;
    size_t threads; /* 0: OpenMP's default */
    void *user;     /* passed to each callback */
    void (*progress)(const char *task, double fraction, void *user);
    void (*message)(quark_level level, const char *text, void *user);
    bool (*interrupted)(void *user);

    /* To spread windows over processes that all make the same calls. `values` holds one block for
     * each rank, back to back, of counts[rank] doubles. `share` is called with this rank's block
     * filled, fills the others, and returns false if it could not. */
    size_t rank;
    size_t ranks; /* 0 or 1: a single process */
    bool (*share)(double *values, const size_t *counts, void *user);
} quark_context;

QUARK_API void quark_context_init(quark_context *context, size_t size);

/* The version of the library that is linked, as "major.minor.patch". */
QUARK_API const char *quark_version(void);

QUARK_END_DECLS

#endif
