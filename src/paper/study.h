/* The paper's experiments: what is run, and what is found on each draw of series and reservoirs. */
#ifndef QK_PAPER_STUDY_H
#define QK_PAPER_STUDY_H

#include "learn/readout/search.h"

/* In the order of the VARMA table's labels. */
enum { QK_TASK_LAST, QK_TASK_NEXT, QK_TASK_EXP, QK_TASK_VOLTERRA, QK_TASKS };
/* The paper's reservoirs, shadows and tuner; and ours, with planned measurement. */
enum { QK_ARM_PAPER, QK_ARM_TUNED, QK_ARMS };
enum { QK_MOST_DRAWS = 100, QK_MOST_SIZES = 8, QK_MOST_BUDGETS = 4, QK_RIDGES = 15, QK_SHOWN = 50 };
enum { QK_PAPER_SHOTS = 1000, QK_PUBLISHED_WINDOWS = 5000 };

extern const char *const qk_task_names[QK_TASKS];
extern const double qk_study_ridges[QK_RIDGES];

/* A number of shots, and how many of the training sizes are run with it. */
typedef struct {
    size_t shots; /* 0: exact features */
    size_t sizes;
} qk_budget;

typedef struct {
    size_t windows;   /* that the tuners see */
    bool starts_only; /* ours picks among its starting reservoirs, and does not refine them */
} qk_effort;

typedef struct {
    size_t draws;
    qk_effort tuning;
    size_t testing; /* held-out windows, the same for every size and budget */
    size_t sizes[QK_MOST_SIZES];
    size_t common;    /* the index of the size for the sweeps over ridges and budgets */
    size_t reference; /* and of the size that is set against the published figures */
    size_t budget_count;
    qk_budget budgets[QK_MOST_BUDGETS]; /* ascending, then exact features */
    size_t main;                        /* the index of the paper's, which runs every size */
} qk_protocol;

/* One task in one arm. Each array ends in the draw. */
typedef struct {
    double test_mse[QK_MOST_BUDGETS][QK_MOST_SIZES][QK_MOST_DRAWS];
    /* The rest is for the main budget. */
    double train_mse[QK_RIDGES][QK_MOST_DRAWS];
    qk_choice choices[QK_MOST_DRAWS];
    double labels[QK_SHOWN], predictions[QK_SHOWN]; /* the first draw's, at the least ridge */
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
