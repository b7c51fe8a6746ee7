/* Time series: read from a file, taken from memory, or generated. */
#ifndef QUARK_SERIES_H
#define QUARK_SERIES_H

#include <quark/result.h>

QUARK_BEGIN_DECLS

/* Columns of numbers in time order, with what was learnt while reading them. */
typedef struct quark_series quark_series;

/* Each option settles something that is otherwise detected. */
typedef struct quark_read_options {
    size_t size;
    const char *missing;   /* more markers of a missing value, separated by commas */
    const char *encoding;  /* such as "windows-1252" */
    const char *delimiter; /* one character, "tab", "space" or "none" */
    const char *decimal;   /* "point" or "comma" */
    const char *dates;     /* "day-first", "month-first" or "year-first" */
    const char *header;    /* "yes" or "no" */
} quark_read_options;

QUARK_API void quark_read_options_init(quark_read_options *options, size_t size);

/* Reads delimited text or .npy, plain or gzipped. The path "-" is standard input. */
QUARK_API quark_status quark_series_read(quark_series **out, const char *path,
                                         const quark_read_options *options,
                                         const quark_context *context, quark_error *error);
/* Copies rows x columns values, oldest row first. NaN is missing. `names` may be NULL. */
QUARK_API quark_status quark_series_create(quark_series **out, const double *values, size_t rows,
                                           size_t columns, const char *const *names,
                                           quark_error *error);
/* How the file was understood. The JSON also lists the warnings that reading gave. */
QUARK_API quark_status quark_series_describe(quark_summary **out, const quark_series *series,
                                             quark_error *error);
QUARK_API void quark_series_free(quark_series *series);

typedef struct quark_generate_options {
    size_t size;
    size_t rows;
    uint64_t seed;
    size_t dimension; /* varma: inputs */
    size_t window;    /* varma: rows that the exp and volterra labels sum over */
} quark_generate_options;

QUARK_API void quark_generate_options_init(quark_generate_options *options, size_t size);

/* `kind` is "varma", "mackey-glass", "narma10" or "lorenz". */
QUARK_API quark_status quark_generate(quark_table **out, const char *kind,
                                      const quark_generate_options *options, quark_error *error);

QUARK_END_DECLS

#endif
