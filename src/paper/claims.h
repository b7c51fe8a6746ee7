/* The paper's claims, judged from a study's results in the paper's arm. */
#ifndef QK_PAPER_CLAIMS_H
#define QK_PAPER_CLAIMS_H

#include "paper/trends.h"

typedef enum { QK_NOT_REPRODUCED, QK_PARTLY_REPRODUCED, QK_REPRODUCED, QK_NOT_TESTED } qk_verdict;

typedef struct {
    const char *key;
    const char *statement;
    const char *test; /* what counts as reproducing it */
    qk_verdict verdict;
    char found[200];
} qk_claim;

enum { QK_CLAIMS = 8 };

void qk_claims_judge(qk_claim claims[QK_CLAIMS], const qk_study *study);
const char *qk_verdict_name(qk_verdict verdict);

/* The authors' test MSE at QK_PUBLISHED_WINDOWS, for exact features or the paper's shots. NaN for
 * "next", which their code does not run. */
double qk_published_mse(size_t task, bool exact);

#endif
