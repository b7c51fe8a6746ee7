/* The task of predicting later rows of one series: the last windows are held out, and the others
 * validate by rolling folds. */
#ifndef QK_FIT_SERIES_SERIES_H
#define QK_FIT_SERIES_SERIES_H

#include "learn/fit/fitting.h"
#include "learn/fit/series/search.h"

/* The most windows in the sample on which candidates are compared. */
enum { QK_COMPARED = 2500 };

/* Targets share the reservoirs, the kernel and its centres, so one set of circuits and one kernel
 * row serve them all. Each has its own linear term, ridge and baselines. */
typedef struct {
    qk_cross_validation cv; /* with its own labels */
    qk_seasons seasons;
    qk_linear_term_fit last, linear;
    const qk_linear_term_fit *base;      /* the better of those two; NULL if neither is allowed */
    qk_settled settled[QK_KERNEL_MODES]; /* of the latest search */
    qk_kernel_mode mode;                 /* the model's; QK_KERNEL_MODES: it needs no kernel */
    qk_predictor predictor;
    /* On the windows that the sample checks: of the base, and of the predictor. */
    double *base_residuals, *residuals;
} qk_series_target;

typedef struct qk_series_state {
    qk_windows screened, filed; /* with outliers replaced, and as the file has them; not of a run */
    qk_cross_validation cv;     /* with the labels of all targets */
    qk_sample sample;
    qk_series_target *targets;
    size_t target_count;
    bool open; /* the banks are mixtures as drawn, and their tuning is left to the training */
} qk_series_state;

quark_status qk_series_design(qk_fitting *fit, quark_error *error);
quark_status qk_series_train(qk_fitting *fit, quark_error *error);

/* With the season that does best on the training windows. It takes no part if there is none, or if
 * the rows a season back are not at hand. */
quark_status qk_predict_seasonal(qk_fitting *fit, size_t target, quark_error *error);
/* Fills the model's bootstrap data. */
quark_status qk_series_bootstrap(qk_fitting *fit, quark_error *error);
/* Makes one predictor of the targets' own, and completes the model for forecasts. */
quark_status qk_series_complete(qk_fitting *fit, quark_error *error);

#endif
