/* Runs on the back end "external": circuits go out as text, and their counts come back. */
#ifndef QUARK_EXTERNAL_H
#define QUARK_EXTERNAL_H

#include <quark/run.h>

QUARK_BEGIN_DECLS

typedef struct quark_export_options {
    size_t size;
    size_t min_shots; /* a circuit planned with fewer is given this many; 0: no least */
    size_t max_shots; /* one planned with more goes out in parts, each with a name; 0: no most */
    size_t limit;     /* give only the first so many circuits; 0: all */
    quark_dialect format;
    bool resend_unknown; /* also give the circuits that a recorded job holds */
    QUARK_PADDING(3);
    bool all; /* write the supplement, though the run is unfinished */
    QUARK_PADDING(7);
} quark_export_options;

QUARK_API void quark_export_options_init(quark_export_options *options, size_t size);

/* The circuits that lack counts and that no recorded job holds, in the summary's JSON:
 *   "circuits": [{"name", "shots", "bits", "qubits", "qasm"}], where qubits[j] gives bit j
 *   "remaining": how many more there are, beyond `limit`
 *   "jobs": [{"id", "circuits": [names, in the order recorded]}], for jobs that still owe counts
 * If `directory` is not NULL, each circuit goes to a file there, which "file" names in place of
 * "qasm", and the JSON goes to circuits.json. The run is not changed.
 *
 * Of a finished run on any back end, `directory` receives its supplement: the circuits, counts,
 * calibration, job ids, model, scores and a paragraph of "methods", with nothing of the account. */
QUARK_API quark_status quark_run_export(quark_summary **out, quark_run *run, const char *directory,
                                        const quark_export_options *options,
                                        const quark_context *context, quark_error *error);

/* Makes a new run file from the supplement in `directory`. */
QUARK_API quark_status quark_run_import_supplement(quark_run **out, const char *path,
                                                   const char *directory, quark_error *error);

/* Records durably that a runner's job holds these circuits, named with commas between them, so
 * that they are not exported again. A circuit leaves any job that held it before. NULL for
 * `circuits` forgets the job, as after its failure. */
QUARK_API quark_status quark_run_record_job(quark_run *run, const char *id, const char *circuits,
                                            quark_error *error);

/* The end of a string or list at which bit 0 stands. */
typedef enum quark_bit_order {
    QUARK_BIT_ORDER_DEFAULT = 0, /* a toolkit's own; else right in text, and first in a list */
    QUARK_BIT_ORDER_RIGHT = 1,
    QUARK_BIT_ORDER_LEFT = 2
} quark_bit_order;

typedef enum quark_source {
    QUARK_SOURCE_UNSTATED = 0,
    QUARK_SOURCE_SIMULATOR = 1,
    QUARK_SOURCE_HARDWARE = 2
} quark_source;

typedef struct quark_import_options {
    size_t size;
    size_t shots;            /* behind probabilities whose file does not say; 0: not known */
    const char *manifest;    /* an export's circuits.json, for results that are only in its order */
    const char *source_name; /* of the simulator or the hardware, for reports */
    quark_source source;
    quark_bit_order bit_order;
} quark_import_options;

QUARK_API void quark_import_options_init(quark_import_options *options, size_t size);

/* Stores the counts in these files: all of them or, after any error, none. Counts that the run
 * has already change nothing. The JSON has "import" (its number; null if nothing was new),
 * "imported", "unchanged" and "missing" (circuits), "finished", and "reversed", which is true if
 * the counts fit the simulation far better in the other bit order. */
QUARK_API quark_status quark_run_import(quark_summary **out, quark_run *run,
                                        const char *const *paths, size_t count,
                                        const quark_import_options *options,
                                        const quark_context *context, quark_error *error);
/* The same for a file's content, such as {"NAME": {"0101": 12}}. */
QUARK_API quark_status quark_run_import_text(quark_summary **out, quark_run *run, const char *text,
                                             size_t length, const quark_import_options *options,
                                             const quark_context *context, quark_error *error);
/* Takes back an import: `which` is its number, "last" or "all". Its counts stay in the
 * run file, unread. */
QUARK_API quark_status quark_run_undo_import(quark_summary **out, quark_run *run, const char *which,
                                             quark_error *error);

QUARK_END_DECLS

#endif
