/* The tasks, arms, sizes and budgets of the paper's experiments. */
#ifndef QK_PAPER_PROTOCOL_H
#define QK_PAPER_PROTOCOL_H

#include <stdbool.h>
#include <stddef.h>

/* In the order of the VARMA table's labels. */
enum { QK_TASK_LAST, QK_TASK_NEXT, QK_TASK_EXP, QK_TASK_VOLTERRA, QK_TASKS };
/* The paper's reservoirs, shadows and tuner; and ours, with planned measurement. */
enum { QK_ARM_PAPER, QK_ARM_TUNED, QK_ARMS };
enum {
    QK_MOST_DRAWS = 100,
    QK_MOST_SIZES = 8,
    QK_MOST_BUDGETS = 4,
    QK_RIDGES = 15,
    QK_SHOWN_WINDOWS = 50
};
enum { QK_PAPER_SHOTS = 1000, QK_PUBLISHED_WINDOWS = 5000 };

/* A number of shots, and how many of the training sizes are run with it. */
typedef struct {
    size_t shots; /* 0: exact features */
    size_t sizes;
} qk_budget;

typedef struct {
    size_t windows;   /* that the tuners see */
    bool starts_only; /* ours picks among its starting reservoirs, and does not refine them */
} qk_tuning_effort;

typedef struct {
    size_t draws;
    qk_tuning_effort tuning;
    size_t testing; /* held-out windows, the same for every size and budget */
    size_t sizes[QK_MOST_SIZES];
    size_t common;    /* the index of the size for the sweeps over ridges and budgets */
    size_t reference; /* and of the size that is set against the published figures */
    size_t budget_count;
    qk_budget budgets[QK_MOST_BUDGETS]; /* ascending, then exact features */
    size_t main;                        /* the index of the paper's, which runs every size */
} qk_protocol;

#endif
