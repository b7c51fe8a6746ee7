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
    const char *encoding;  /* the character set, such as "windows-1252" */
    const char *delimiter; /* one character, "tab", "space" or "none" */
    const char *decimal;   /* "point" or "comma" */
    const char *dates;     /* "day-first", "month-first" or "year-first" */
    const char *header;    /* "yes" or "no" */
    /* Which series of a file that holds several: "COLUMN=VALUE", or several such separated by
     * commas. "all" takes the rows as they stand. */
    const char *select;

    /* For a data set of labelled sequences. `layout` is "series" (the file is not one), "sequences"
     * (it is), "rows" (each holds a label and a sequence), or "channels-first" (an array of
     * sequences x channels x rows, in place of sequences x rows x channels). */
    const char *layout;
    const char *id;     /* the column that tells a long table's sequences apart */
    const char *target; /* its column of labels, or several of numbers separated by commas */
    const char *labels; /* a file of labels: .npy, or text with one on each line */
    /* The rows of a model's sequences, if known. A row of just so many numbers has no label. */
    size_t sequence_length;
    bool select_optional; /* a condition on a column that the file lacks is passed over */
    QUARK_PADDING(7);
} quark_read_options;

QUARK_API void quark_read_options_init(quark_read_options *options, size_t size);

/* Reads delimited text, ARFF, .ts, .tsf or .npy, plain or gzipped. The path "-" is standard input.
 */
QUARK_API quark_status quark_series_read(quark_series **out, const char *path,
                                         const quark_read_options *options,
                                         const quark_context *context, quark_error *error);
/* The same for a file's content, which is not gzipped. */
QUARK_API quark_status quark_series_parse(quark_series **out, const char *bytes, size_t length,
                                          const quark_read_options *options,
                                          const quark_context *context, quark_error *error);

typedef enum quark_column_type {
    QUARK_COLUMN_NUMBERS = 0,
    QUARK_COLUMN_TEXT = 1,  /* read as a file's cells are, so it may spell numbers or dates */
    QUARK_COLUMN_DATES = 2, /* seconds since 1970; in UTC if there are `zones` */
    QUARK_COLUMN_SPANS = 3  /* seconds, which are the time if they run one way */
} quark_column_type;

typedef struct quark_column {
    const char *name;         /* may be NULL */
    const double *values;     /* of every type but text; NaN is missing */
    const double *zones;      /* of dates: each row's seconds east of UTC; may be NULL */
    const char *const *texts; /* UTF-8; NULL is missing */
    quark_column_type type;
    int index; /* not 0: it labels the rows, and so is no input unless it is named */
} quark_column;

/* The same for a table in memory, such as a data frame: its time is found, its rows are put in
 * order, and several series are refused, as in a file. The columns are copied. */
QUARK_API quark_status quark_series_from_columns(quark_series **out, const quark_column *columns,
                                                 size_t count, size_t rows,
                                                 const quark_read_options *options,
                                                 const quark_context *context, quark_error *error);
/* Copies rows x columns values as they stand, oldest row first. NaN is missing. `names` may be
 * NULL. */
QUARK_API quark_status quark_series_create(quark_series **out, const double *values, size_t rows,
                                           size_t columns, const char *const *names,
                                           quark_error *error);

/* A data set is a series of another kind: separate sequences, each of which gives one window. Every
 * function that takes a series takes one, and its tables' `row` is the sequence's number from 1. A
 * sequence's sampled features depend on the seed and its values, and not on its place in the set.
 * A model of sequences resamples each to its window; any other model reads each one's last rows.
 *
 * Copies `count` sequences that lie end to end in `values`, sequence i with lengths[i] x channels
 * values, oldest row first. NaN is missing. `names`, one for each channel, may be NULL. */
QUARK_API quark_status quark_series_create_sequences(quark_series **out, const double *values,
                                                     const size_t *lengths, size_t count,
                                                     size_t channels, const char *const *names,
                                                     quark_error *error);
/* Gives each sequence `count` numbers to predict: sequences x count. `names` may be NULL. */
QUARK_API quark_status quark_series_set_targets(quark_series *series, const double *targets,
                                                size_t count, const char *const *names,
                                                quark_error *error);
/* Gives each sequence a class instead. NULL or "" is a missing label. A model orders its classes
 * by value if they are all numbers, and else by their bytes. */
QUARK_API quark_status quark_series_set_classes(quark_series *series, const char *const *labels,
                                                quark_error *error);
/* The sequences of a data set; 0 for a plain series. */
QUARK_API size_t quark_series_sequences(const quark_series *series);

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

/* `kind` is "varma", "mackey-glass", "narma2", "narma5", "narma10", "parity", "uniform" or
 * "lorenz". */
QUARK_API quark_status quark_generate(quark_table **out, const char *kind,
                                      const quark_generate_options *options, quark_error *error);

QUARK_END_DECLS

#endif
