/* The measured features of one run, or of several that share their reservoirs. */
#ifndef QK_COMPARE_POOL_H
#define QK_COMPARE_POOL_H

#include "learn/encoders/denoised.h"
#include "learn/model/model.h"
#include "run/compare/alignment.h"

/* One run's part. The arrays go by its reader's windows. */
typedef struct {
    qk_reader reader;
    double *values, *errors; /* windows x features */
    double *shots;           /* of a state; 0 if another run has the same ones */
    uint64_t *digests;       /* of the counts */
    const size_t *places;    /* in the pool; NULL if the run is alone */
} qk_pooled_run;

typedef struct {
    const quark_context *context;
    qk_pooled_run *runs;
    size_t count;
    qk_alignment alignment;

    const quark_model *model;    /* the first run's */
    qk_windows windows;          /* a view */
    double *values, *errors;     /* windows x features; `errors` is NULL if they are not wanted */
    double *shots;               /* of a state, for each window */
    qk_scheme scheme;            /* with the mean of those */
    quark_mitigation mitigation; /* what was in fact applied */
    quark_source made_by;
    char source[QK_SOURCE_SIZE]; /* such as "measured on ibm:NAME, mitigated" */
} qk_pool;

/* Reads `run` and those of the options. A feature is the mean of the runs' own, by their shots.
 * Start from {.context = c}, and free it even after a failure. */
quark_status qk_pool_read(qk_pool *pool, quark_run *run, const quark_reading_options *options,
                          bool with_errors, quark_error *error);
void qk_pool_free(qk_pool *pool);

/* The same for a model's predictions. It must have the runs' reservoirs and scaling, and they are
 * read with the mitigation that it was trained on. Says where the features came from, and gives
 * the windows no labels if the model's target is not the runs'. */
quark_status qk_pool_predict(double **out, qk_pool *pool, const quark_model *model, quark_run *run,
                             const quark_reading_options *options, quark_error *error);

/* The shot noise of the pool's features. */
qk_shot_source qk_pool_shots(qk_pool *pool);

/* disagreement.c: warns of each run that differs from an earlier one by more than shot noise. */
quark_status qk_pool_warn_of_disagreement(const qk_pool *pool, quark_error *error);

/* For each of the pool's windows, its index in the run, or SIZE_MAX. NULL if memory runs out. */
size_t *qk_pool_indices(const qk_pool *pool, const qk_pooled_run *run);

#endif
