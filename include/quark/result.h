/* What calls give back: tables of numbers, and summaries for people and programs. */
#ifndef QUARK_RESULT_H
#define QUARK_RESULT_H

#include <quark/common.h>

QUARK_BEGIN_DECLS

/* Named columns of doubles. NaN marks a missing value. Rows may carry a time stamp. */
typedef struct quark_table quark_table;

QUARK_API size_t quark_table_rows(const quark_table *table);
QUARK_API size_t quark_table_columns(const quark_table *table);
QUARK_API const char *quark_table_name(const quark_table *table, size_t column);
/* The first column of that name, or SIZE_MAX. */
QUARK_API size_t quark_table_find(const quark_table *table, const char *name);
/* rows x columns, row by row. */
QUARK_API const double *quark_table_values(const quark_table *table);
/* The row's time stamp, or NULL. */
QUARK_API const char *quark_table_time(const quark_table *table, size_t row);
/* In a column of classes, a value is the class's place from 0, and this is its label. Else NULL.
 * CSV and JSON give the label, and .npy the place. */
QUARK_API const char *quark_table_text(const quark_table *table, size_t row, size_t column);
QUARK_API void quark_table_free(quark_table *table);

typedef enum quark_format {
    QUARK_FORMAT_CSV = 0,
    QUARK_FORMAT_JSON = 1, /* an object with an array for each column */
    QUARK_FORMAT_NPY = 2   /* NumPy's format, without row numbers and time stamps */
} quark_format;

/* Takes output a piece at a time. Returns false, with errno set, to stop. */
typedef bool (*quark_sink)(const void *bytes, size_t length, void *user);

QUARK_API quark_status quark_table_write(const quark_table *table, quark_format format,
                                         quark_sink sink, void *user, quark_error *error);
/* Replaces the file atomically. */
QUARK_API quark_status quark_table_save(const quark_table *table, quark_format format,
                                        const char *path, quark_error *error);

/* One finding in two forms, text and JSON, with the tables behind it. */
typedef struct quark_summary quark_summary;

QUARK_API const char *quark_summary_text(const quark_summary *summary);
QUARK_API const char *quark_summary_json(const quark_summary *summary);
/* The number at a dotted path of the JSON, such as "scores.model.nmse". True is 1 and false is 0.
 * NaN if it is absent or undefined. */
QUARK_API double quark_summary_number(const quark_summary *summary, const char *path);
/* The string at a dotted path, such as "verdict". NULL if there is none. */
QUARK_API const char *quark_summary_string(const quark_summary *summary, const char *path);
/* An attached table, or NULL. Each function that makes a summary names its tables. */
QUARK_API const quark_table *quark_summary_table(const quark_summary *summary, const char *name);
QUARK_API void quark_summary_free(quark_summary *summary);
/* Of a forecast's table: its summary, lent, whose table "forecast" adds the last known rows. NULL
 * for other tables. */
QUARK_API const quark_summary *quark_table_summary(const quark_table *table);

/* Writes the summary of a fit, a forecast, a comparison or capacities as one self-contained HTML
 * page. */
QUARK_API quark_status quark_report_save(const quark_summary *summary, const char *path,
                                         quark_error *error);
/* The same page as text. Release it with quark_text_free. */
QUARK_API quark_status quark_report_text(char **out, const quark_summary *summary,
                                         quark_error *error);
/* The page's figures, as a JSON object from the name of a file to its text: KIND-NAME.svg, and its
 * numbers as KIND-NAME.csv. Release it with quark_text_free. */
QUARK_API quark_status quark_figures_text(char **out, const quark_summary *summary,
                                          quark_error *error);
/* Writes those files into `directory`, which is made if need be. It writes none if a CSV would
 * replace one that has no SVG beside it, and so is no figure's. */
QUARK_API quark_status quark_figures_save(const char *figures, const char *directory,
                                          quark_error *error);

/* Refuses, before the work, a path that could not be saved to. Unless `format` is NULL, it warns if
 * the name's ending is that of another: "CSV", "JSON", "NumPy", "HTML", "OpenQASM" or "text". */
QUARK_API quark_status quark_output_check(const char *path, const char *format,
                                          const quark_context *context, quark_error *error);
/* Replaces a file atomically with text, such as a circuit or a summary. */
QUARK_API quark_status quark_text_save(const char *text, const char *path, quark_error *error);
/* Messages and summaries name an option as "--max-norm". This copies such a text, with what `spell`
 * returns for "max-norm" in its place, unless that is NULL. Quoted text and commands stay as they
 * are, and so do the texts in `verbatim`, which is NULL or ends in NULL: list there the paths and
 * names that the call was given. */
QUARK_API quark_status quark_text_respell(char **out, const char *text, const char *const *verbatim,
                                          const char *(*spell)(const char *option, void *user),
                                          void *user, quark_error *error);
QUARK_API void quark_text_free(char *text);

QUARK_END_DECLS

#endif
