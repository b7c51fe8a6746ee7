/* A series that is a data set: separate sequences, laid end to end, each with its own labels. */
#ifndef QK_DATASET_SEQUENCES_H
#define QK_DATASET_SEQUENCES_H

#include "data/dataset/series.h"
#include "data/dataset/windows.h"

enum { QK_MAX_SEQUENCES = 1000000 };

struct qk_sequences {
    size_t count;
    size_t *starts; /* count + 1: sequence i is rows starts[i] .. starts[i + 1] - 1 */

    qk_strings names; /* of the targets; none if the sequences have no labels */
    double *targets;  /* count x names.count, NaN if missing; NULL if the labels are words */
    /* If there is one target: each sequence's label as it is spelt, "" if missing. */
    qk_strings labels;
    bool categorical; /* the labels are classes, unless the user says otherwise */
    bool guessed;     /* the file does not say whether its numbers are classes */
    bool chosen;      /* the labels are the columns that the reader was asked for */
};

void qk_sequences_free(qk_sequences *sequences);

/* Makes a data set of a series that has its rows. Rows at a sequence's end in which every channel
 * is missing are padding, and are removed. */
quark_status qk_sequences_split(quark_series *series, const size_t *lengths, size_t count,
                                quark_error *error);
/* Takes a label for each sequence, and leaves `labels` empty. If they are all numbers they can
 * also serve as a target. */
quark_status qk_sequences_label(qk_sequences *sequences, const char *name, qk_strings *labels,
                                bool categorical, quark_error *error);
/* Whether the labels look like classes: words, or a few whole numbers that each recur. */
bool qk_sequences_look_categorical(const qk_sequences *sequences);
/* For labels that a file gives without saying what they are. */
void qk_sequences_guess_task(qk_sequences *sequences);
/* Gives a series channels without names or values. */
quark_status qk_sequences_widen(quark_series *series, size_t channels, quark_error *error);

/* The place of a label among classes, or SIZE_MAX. "1", "1.0" and "+1" are one class. */
size_t qk_class_find(const qk_strings *classes, const char *label);
/* The distinct labels, by value if they are all numbers and else by their bytes. */
quark_status qk_sequences_classes(qk_strings *out, const qk_sequences *sequences,
                                  quark_error *error);

static inline size_t qk_sequence_length(const qk_sequences *sequences, size_t index)
{
    return sequences->starts[index + 1] - sequences->starts[index];
}

typedef struct {
    size_t shortest, longest;
} qk_length_range;

qk_length_range qk_sequences_lengths(const qk_sequences *sequences);

/* qk_windows_cut for a data set, or for a model of sequences: one window for each sequence. */
quark_status qk_sequences_cut(qk_windows *out, const quark_series *series,
                              const qk_columns *columns, const qk_cut *cut,
                              const quark_context *context, quark_error *error);

#endif
