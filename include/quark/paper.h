/* The paper's experiments and guarantees. */
#ifndef QUARK_PAPER_H
#define QUARK_PAPER_H

#include <quark/model.h>

QUARK_BEGIN_DECLS

typedef struct quark_paper_options {
    size_t size;
    uint64_t seed;
    size_t seeds; /* draws to take the spread over, at most 100; 0: three, or two if quick */
    bool quick;   /* a small version */
    QUARK_PADDING(7);
} quark_paper_options;

QUARK_API void quark_paper_options_init(quark_paper_options *options, size_t size);

/* Runs the experiments, and writes their figures, CSVs and one HTML page into `directory`. */
QUARK_API quark_status quark_paper(quark_summary **out, const char *directory,
                                   const quark_paper_options *options, const quark_context *context,
                                   quark_error *error);

typedef struct quark_bound_options {
    size_t size;
    double delta;     /* the probability that the bound fails; initially 0.05 */
    double beta;      /* the mixing coefficient at the gap between windows; NaN assumes 0 */
    double tolerance; /* for the truncation term; initially 0.01 */
} quark_bound_options;

QUARK_API void quark_bound_options_init(quark_bound_options *options, size_t size);

/* The readout's norm and the terms of the generalisation bound. A bound that does not apply is no
 * error: the summary's "applies" is false, with "reasons". The projection's distortion is measured
 * on `series`; if that is NULL, it is the one seen in training. */
QUARK_API quark_status quark_bound(quark_summary **out, const quark_model *model,
                                   const quark_series *series, const quark_bound_options *options,
                                   const quark_context *context, quark_error *error);

QUARK_END_DECLS

#endif
