/* Labelled windows whose order means nothing, and fair ways of dividing them. */
#ifndef QK_FIT_SEQUENCES_EXAMPLES_H
#define QK_FIT_SEQUENCES_EXAMPLES_H

#include "data/dataset/windows.h"

/* Some of the windows of a data set. It borrows their values. */
typedef struct {
    qk_windows windows;
    size_t *places; /* of these windows, among those that they were picked from */
    size_t outputs;
    bool classes;
    double *labels;  /* outputs x windows.count: the targets, or 1 for the class and else 0 */
    double *weights; /* of each window's loss; NULL: all 1 */
    /* For each window its rank in an order that spreads each class, or the first target's range,
     * evenly. So the lowest ranks make a stratified sample, and so does any stretch of them. */
    size_t *ranks;
    uint64_t seed; /* of those */
} qk_labelled;

/* All the windows, less those of weight 0. `weights`, unless NULL, has one at each qk_window_place.
 * Free the results of these three even after a failure. */
quark_status qk_labelled_make(qk_labelled *out, const qk_windows *windows,
                              const qk_columns *columns, const double *weights, uint64_t seed,
                              quark_error *error);
/* Those whose rank lies in [from, to); and the others. */
quark_status qk_labelled_pick(qk_labelled *out, const qk_labelled *set, size_t from, size_t to,
                              quark_error *error);
quark_status qk_labelled_omit(qk_labelled *out, const qk_labelled *set, size_t from, size_t to,
                              quark_error *error);
void qk_labelled_free(qk_labelled *set);

/* The rows of a matrix at the set's places. NULL if memory runs out. */
double *qk_labelled_rows(const qk_labelled *set, const double *rows, size_t width);
/* Each window's values as one row. NULL if memory runs out. */
double *qk_labelled_values(const qk_labelled *set);

/* losses[i]: the squared error of example i, from predictions[i * step + o * stride]. Targets are
 * taken relative to their variance. A class's score is first clipped to [0, 1], since a score
 * beyond that is no mistake. Weights count relative to their mean. */
void qk_labelled_losses(double *losses, const qk_labelled *set, const double *predictions,
                        size_t step, size_t stride);
/* Whether the first losses are lower than the second by that many standard errors of the mean
 * difference. */
bool qk_losses_beat(const double *first, const double *second, size_t count, double errors);
/* The standard deviation of an output, or 1 if it is constant. */
double qk_labelled_deviation(const qk_labelled *set, size_t output);

#endif
