/* What the held-out results say about the quantum features. */
#ifndef QK_FIT_VERDICT_H
#define QK_FIT_VERDICT_H

#include "learn/fit/fitting.h"
#include "learn/fit/scores.h"
#include "learn/validation/error_ratio.h"

/* For a target in the functions below. */
#define QK_ALL_TARGETS SIZE_MAX

/* Whether the method predicts that target; or, of all, any. */
bool qk_fit_is_scored(const qk_fitting *fit, qk_scored method, size_t target);
/* Of all targets, the means of their figures: NaN if one of them is not scored. */
qk_score qk_fit_score(const qk_fitting *fit, qk_scored method, size_t target);
/* Whether a fit of this kind shows the metric. */
bool qk_fit_shows(const qk_fitting *fit, qk_metric metric);

/* One method against another on the held-out examples. */
typedef struct {
    double own,
        theirs;     /* mean losses: the share of errors, or the MSE, or the targets' mean NMSE */
    qk_ratio ratio; /* of those; it has an interval only for one target of a series */
    bool ahead, behind; /* at the 5% level */
} qk_contrast;

/* Both methods must predict the target. */
quark_status qk_fit_contrast(qk_contrast *out, const qk_fitting *fit, qk_scored method,
                             qk_scored rival, size_t target, quark_error *error);

/* Fills the model's record of the training, with the verdict. */
quark_status qk_fit_judge(qk_fitting *fit, quark_error *error);

#endif
