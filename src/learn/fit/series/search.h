/* Tuning an encoder's design together with the Matern kernel and the ridge. */
#ifndef QK_FIT_SERIES_SEARCH_H
#define QK_FIT_SERIES_SEARCH_H

#include "learn/encoders/encoder.h"
#include "learn/linear/linear_term.h"

/* The kernel predicts the label alone, or is added to a linear term and predicts what is left. */
typedef enum { QK_ALONE, QK_ADDED, QK_KERNEL_MODES } qk_kernel_mode;

typedef struct {
    qk_encoder *encoder;
    const qk_cross_validation *cv;
    const qk_linear_term_fit *base; /* NULL: the kernel is never added to anything */
    qk_readout_recipe given;        /* a NaN is open */
    const char *task;               /* for progress */
    bool keeps_factors; /* in what is settled, if its sample is all the training windows */
    qk_point points[QK_KERNEL_MODES]; /* the best so far; they share one design */
    size_t searched;                  /* windows in the sample that they were found on */
} qk_search;

/* Searches a small sample with rough features, and leaves the encoder with the best design. */
quark_status qk_search_design(qk_search *search, quark_error *error);

typedef struct {
    qk_readout_recipe recipe;
    double *residuals; /* given by the caller: one for each window that the sample checks */
    qk_factor factor;  /* of the largest fold, if it is kept; the caller frees its values */
} qk_settled;

/* Frees the factors of one for each mode. */
void qk_settled_forget(qk_settled *settled);

/* Adjusts the kernel and ridge to a larger sample and the true features. out: one for each mode
 * that the search has. */
quark_status qk_search_settle(qk_settled *out, qk_search *search, const qk_sample *sample,
                              quark_error *error);

#endif
