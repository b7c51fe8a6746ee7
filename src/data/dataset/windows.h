/* From a series to scaled windows and their labels. */
#ifndef QK_DATASET_WINDOWS_H
#define QK_DATASET_WINDOWS_H

#include "base/string_list.h"
#include "data/dataset/markers.h"
#include "data/dataset/transform.h"
#include "data/time/notation.h"
#include <quark/series.h>

/* The most targets or classes. */
enum { QK_MAX_OUTPUTS = 1000 };

/* What a model takes from a series, and how it scales it: (value - offset) / scale. */
typedef struct {
    size_t inputs;
    char **names; /* NULL: every numeric column in order, unscaled, with no target */
    double *offsets;
    double *scales;
    char *target;        /* NULL if there is none */
    size_t target_input; /* the target's place among the inputs, or SIZE_MAX */
    size_t horizon;
    qk_markers missing; /* those of the training data, which hold for later data too */
    bool absent_rows;   /* dates that a file lacks count as rows of missing values */
    size_t width;       /* columns of the training data, if they had no names; else 0 */
    qk_strings targets; /* all of them if there are several, `target` first; else empty */
    qk_strings classes; /* if the target is a class: a label is a place in this list */

    /* A model of sequences resamples each one to its window. */
    bool sequences;
    size_t length; /* that every training sequence had, or 0 */
    qk_transform transform;
    size_t window;
    double *means; /* window x inputs: the mean training sequence, in place of `offsets` */
} qk_columns;

static inline size_t qk_columns_targets(const qk_columns *columns)
{
    return columns->targets.count ? columns->targets.count : columns->target != NULL;
}

static inline const char *qk_columns_target(const qk_columns *columns, size_t index)
{
    return columns->targets.count ? columns->targets.items[index] : columns->target;
}

/* The numbers that the predictor gives for a window: one for each target, or for each class. */
static inline size_t qk_columns_outputs(const qk_columns *columns)
{
    return columns->classes.count ? columns->classes.count : qk_columns_targets(columns);
}

/* A target's place among the inputs, or SIZE_MAX. */
size_t qk_columns_target_input(const qk_columns *columns, size_t index);

typedef struct {
    const char *target, *inputs; /* the user's words, or NULL */
    size_t horizon;
    size_t held_out; /* rows at the end, which have no say in the default inputs */
} qk_column_request;

/* Picks the target and inputs. Appends a line or two to `understood` that name them and what was
 * skipped. The scaling starts as 0 and 1. */
quark_status qk_columns_choose(qk_columns *out, qk_buffer *understood, const quark_series *series,
                               const qk_column_request *request, const quark_context *context,
                               quark_error *error);
quark_status qk_columns_copy(qk_columns *out, const qk_columns *columns, quark_error *error);
void qk_columns_write(qk_json *json, const char *key, const qk_columns *columns);
quark_status qk_columns_parse(qk_columns *out, const cJSON *json, quark_error *error);
void qk_columns_free(qk_columns *columns);
/* The series' column for each named input, then for each target; SIZE_MAX for a target that it
 * lacks. Free `out` after a failure too. */
quark_status qk_columns_find(size_t **out, const quark_series *series, const qk_columns *columns,
                             quark_error *error);

/* Window i is rows ends[i] + 1 - window .. ends[i] of `values`, oldest first. A copy of the
 * struct with other `ends`, `labels` and `count` is a view of a subset, and is not freed. */
typedef struct {
    double *values; /* rows x inputs, scaled; gaps filled from the past */
    size_t rows;
    size_t inputs;
    size_t window;
    size_t count;
    size_t *ends;   /* ascending, from 0; users see qk_window_number */
    double *labels; /* in the target's units; NaN if missing or past the last row */

    uint32_t *numbers; /* each row's number in its file; NULL if that is its place, from 1 */
    bool separate;     /* the windows are a data set's sequences, end to end in `values` */
    /* All of a window's labels, at its qk_window_place, so that views need no copy. It may be
     * NULL if there is one target. `labels` repeats the first. */
    double *targets;
    size_t target_count;
    qk_strings unseen; /* classes that the model lacks; their labels follow its own */
} qk_windows;

/* The window's last row, or its sequence, from 0. */
static inline size_t qk_window_place(const qk_windows *windows, size_t index)
{
    return windows->ends[index] / (windows->separate ? windows->window : 1);
}

/* What users see as `row`: the window's last data row, or the sequence's number, from 1. */
static inline size_t qk_window_number(const qk_windows *windows, size_t index)
{
    return windows->numbers ? windows->numbers[windows->ends[index]]
                            : qk_window_place(windows, index) + 1;
}

static inline double qk_window_label(const qk_windows *windows, size_t index, size_t target)
{
    return target == 0
               ? windows->labels[index]
               : windows->targets[qk_window_place(windows, index) * windows->target_count + target];
}

/* Whether it has all its labels. */
bool qk_window_is_labelled(const qk_windows *windows, size_t index);

/* count x targets: the labels of the windows at `picks`, or with NULL of the first ones. Several
 * targets are each scaled to unit variance. NULL if memory runs out. */
double *qk_labels_of(const qk_windows *windows, const size_t *picks, size_t count);

/* What seeds a window's simulated shots: its end in a series, and a hash of its values in a data
 * set, where its place means nothing. */
uint64_t qk_window_key(const qk_windows *windows, size_t index);

static inline const double *qk_window_rows(const qk_windows *windows, size_t index)
{
    return windows->values + (windows->ends[index] + 1 - windows->window) * windows->inputs;
}

typedef struct {
    size_t window;
    size_t stride;
    size_t last;   /* 0: all */
    bool labelled; /* only windows with a label */
} qk_cut;

/* Finds the columns by name, scales them and cuts the windows. Fails if there is no window. */
quark_status qk_windows_cut(qk_windows *out, const quark_series *series, const qk_columns *columns,
                            const qk_cut *cut, const quark_context *context, quark_error *error);
/* Fits the scaling of `columns` to the rows that the first `training` windows reach, and applies
 * it to `windows`, which were cut unscaled. Training values then lie in [-1, 1]. */
void qk_windows_fit_scaling(qk_windows *windows, qk_columns *columns, size_t training);
/* Scales the windows of a data set that were cut without scaling. What is missing becomes 0. */
void qk_windows_scale_sequences(qk_windows *windows, const qk_columns *columns);
/* Drops all but that many from the end; 0 keeps all. */
void qk_windows_keep_last(qk_windows *windows, size_t last);
void qk_windows_free(qk_windows *windows);

#endif
