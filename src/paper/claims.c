#include "paper/claims.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"

/* The tasks that the authors ran, easiest first by their account. */
static const size_t THEIR_TASKS[] = {QK_TASK_LAST, QK_TASK_EXP, QK_TASK_VOLTERRA};

double qk_published_mse(size_t task, bool exact)
{
    /* github.com/abdo-aary/quark at c8cf7b67, artifacts/public_release */
    static const double published[2][QK_TASKS] = {{0.0107, NAN, 0.690, 0.835},
                                                  {0.00012, NAN, 0.514, 0.629}};
    return published[exact][task];
}

const char *qk_verdict_name(qk_verdict verdict)
{
    static const char *const names[] = {"not reproduced", "partly reproduced", "reproduced",
                                        "not tested"};
    return names[verdict];
}

static qk_verdict verdict_of(size_t passed, size_t tried)
{
    return passed == tried ? QK_REPRODUCED : passed ? QK_PARTLY_REPRODUCED : QK_NOT_REPRODUCED;
}

static const qk_study_result *outcome_of(const qk_study *study, size_t task)
{
    return &study->outcomes[QK_ARM_PAPER][task];
}

/* Each of the next few gives one figure for a task, as the median over the draws. */
typedef double (*task_figure)(const qk_study *study, size_t task);

static double least_training_error(const qk_study *study, size_t task)
{
    return qk_spread_of(outcome_of(study, task)->train_mse[0], study->protocol.draws).median;
}

static double transition_ridge(const qk_study *study, size_t task)
{
    double ridges[QK_MOST_DRAWS], mse[QK_RIDGES];
    for (size_t draw = 0; draw < study->protocol.draws; draw++) {
        for (size_t r = 0; r < QK_RIDGES; r++)
            mse[r] = outcome_of(study, task)->train_mse[r][draw];
        ridges[draw] =
            qk_crossing(qk_study_ridges, mse, QK_RIDGES, 0.01 * study->variances[task][draw]);
    }
    return qk_spread_of(ridges, study->protocol.draws).median;
}

static double steepness(const qk_study *study, size_t task)
{
    return qk_study_slope(study, outcome_of(study, task), qk_power_slope).median;
}

static double flattest_slope(const qk_study *study, size_t task)
{
    return qk_study_slope(study, outcome_of(study, task), qk_power_slope).greatest;
}

static double floored_steepness(const qk_study *study, size_t task)
{
    return qk_study_slope(study, outcome_of(study, task), qk_floored_slope).median;
}

/* The greater factor by which the authors' two figures lie outside our range; 1 if inside it. */
static double published_factor(const qk_study *study, size_t task)
{
    const qk_protocol *protocol = &study->protocol;
    double factor = 1;
    for (int exact = 0; exact < 2; exact++) {
        const size_t budget = exact ? protocol->budget_count - 1 : protocol->main;
        const qk_spread ours =
            qk_study_test_mse(study, outcome_of(study, task), budget, protocol->reference);
        const double theirs = qk_published_mse(task, exact);
        factor = fmax(factor, fmax(ours.least / theirs, theirs / ours.greatest));
    }
    return factor;
}

/* A claim that holds for a task whose figure lies in [low, high]. */
typedef struct {
    const char *key, *statement, *test;
    task_figure figure;
    double low, high;
} ranged_claim;

static const ranged_claim RANGED[] = {
    {"interpolation", "Training error reaches numerical zero",
     "training MSE at the least ridge is at most 1e-12", least_training_error, 0, 1e-12},
    {"transition", "Interpolation sets in near a ridge of 0.1",
     "training MSE passes 1% of the variance at a ridge from 0.01 to 1", transition_ridge, 0.01, 1},
    {"learning", "Test error falls as N grows", "the log-log slope is negative on the worst draw",
     flattest_slope, -INFINITY, 0},
    {"rate", "It falls as 1/sqrt(N)", "the log-log slope is from -0.6 to -0.4", steepness, -0.6,
     -0.4},
    {"rate_above_floor", "It falls as 1/sqrt(N) up to constants",
     "a + b N^p fits best with p from -0.6 to -0.4", floored_steepness, -0.6, -0.4},
    {"published", "The published test errors",
     "each is within a factor of 2 of our range over the draws", published_factor, 1, 2},
};

static qk_claim judge_range(const ranged_claim *ranged, const qk_study *study)
{
    qk_claim claim = {ranged->key, ranged->statement, ranged->test, .found = ""};
    size_t passed = 0;
    for (size_t i = 0; i < QK_COUNT(THEIR_TASKS); i++) {
        const double figure = ranged->figure(study, THEIR_TASKS[i]);
        passed += figure >= ranged->low && figure <= ranged->high;
        const size_t used = strlen(claim.found);
        qk_format(claim.found + used, sizeof claim.found - used, "%s%s %.2g", i ? ", " : "",
                  qk_task_names[THEIR_TASKS[i]], figure);
    }
    claim.verdict = verdict_of(passed, QK_COUNT(THEIR_TASKS));
    const size_t windows = study->protocol.sizes[study->protocol.reference];
    if (ranged->figure == published_factor && windows != QK_PUBLISHED_WINDOWS) {
        claim.verdict = QK_NOT_TESTED;
        qk_format(claim.found, sizeof claim.found, "they are for N = %d, and this run has %zu",
                  QK_PUBLISHED_WINDOWS, windows);
    }
    return claim;
}

static double final_mse(const qk_study *study, size_t task, size_t draw)
{
    return outcome_of(study, task)->test_mse[study->protocol.main][qk_study_sizes(study) - 1][draw];
}

static qk_claim judge_ranking(const qk_study *study)
{
    qk_claim claim = {"ranking", "Test error ranks last < exp < volterra",
                      "so at the largest N on every draw", .found = ""};
    size_t passed = 0;
    for (size_t draw = 0; draw < study->protocol.draws; draw++) {
        const double middle = final_mse(study, QK_TASK_EXP, draw);
        passed += final_mse(study, QK_TASK_LAST, draw) < middle &&
                  middle < final_mse(study, QK_TASK_VOLTERRA, draw);
    }
    claim.verdict = verdict_of(passed, study->protocol.draws);
    qk_format(claim.found, sizeof claim.found, "on %zu of %zu draws", passed,
              study->protocol.draws);
    return claim;
}

/* The paper defines its first task as "next", though its code runs "last". */
static qk_claim judge_forecast(const qk_study *study)
{
    qk_claim claim = {"forecast", "Forecasting one step ahead is the easiest task",
                      "next has a lower NMSE than exp and volterra at the largest N", .found = ""};
    double nmse[QK_TASKS], shares[QK_MOST_DRAWS];
    for (size_t task = 0; task < QK_TASKS; task++) {
        for (size_t draw = 0; draw < study->protocol.draws; draw++)
            shares[draw] = final_mse(study, task, draw) / study->variances[task][draw];
        nmse[task] = qk_spread_of(shares, study->protocol.draws).median;
    }
    claim.verdict =
        verdict_of(nmse[QK_TASK_NEXT] < fmin(nmse[QK_TASK_EXP], nmse[QK_TASK_VOLTERRA]), 1);
    qk_format(claim.found, sizeof claim.found, "next %.2g, exp %.2g, volterra %.2g",
              nmse[QK_TASK_NEXT], nmse[QK_TASK_EXP], nmse[QK_TASK_VOLTERRA]);
    return claim;
}

void qk_claims_judge(qk_claim claims[QK_CLAIMS], const qk_study *study)
{
    _Static_assert(QK_COUNT(RANGED) + 2 == QK_CLAIMS, "every claim has a place");
    for (size_t i = 0; i < QK_COUNT(RANGED); i++)
        claims[i] = judge_range(&RANGED[i], study);
    claims[QK_CLAIMS - 2] = judge_ranking(study);
    claims[QK_CLAIMS - 1] = judge_forecast(study);
}
