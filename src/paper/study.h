/* The paper's experiments: what is run, and what is found on each draw of series and reservoirs. */
#ifndef QK_PAPER_STUDY_H
#define QK_PAPER_STUDY_H

#include "learn/readout/search.h"
#include "paper/protocol.h"

extern const char *const qk_task_names[QK_TASKS];
extern const double qk_study_ridges[QK_RIDGES];

/* One task in one arm. Each array ends in the draw. */
typedef struct {
    double test_mse[QK_MOST_BUDGETS][QK_MOST_SIZES][QK_MOST_DRAWS];
    /* The rest is for the main budget. */
    double train_mse[QK_RIDGES][QK_MOST_DRAWS];
    qk_choice choices[QK_MOST_DRAWS];
    double labels[QK_SHOWN_WINDOWS],
        predictions[QK_SHOWN_WINDOWS]; /* the first draw's, at the least ridge */
} qk_study_result;

typedef struct {
    qk_protocol protocol;
    uint64_t seed;
    bool quick;
    double variances[QK_TASKS][QK_MOST_DRAWS]; /* of the held-out labels */
    qk_study_result outcomes[QK_ARMS][QK_TASKS];
} qk_study;

/* Fills in a study that has its protocol and seed. */
quark_status qk_study_run(qk_study *study, const quark_context *context, quark_error *error);

static inline size_t qk_study_sizes(const qk_study *study)
{
    return study->protocol.budgets[study->protocol.main].sizes;
}

#endif
