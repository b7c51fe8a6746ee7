/* A fit's seasons, and the baseline that repeats the value one season before. */
#ifndef QK_FIT_SEASONAL_H
#define QK_FIT_SEASONAL_H

#include "data/dataset/outliers.h"
#include "learn/fit/fitting.h"

/* Applies the options that concern later forecasts to the model. */
quark_status qk_fitting_take_forecasting(qk_fitting *fitting, quark_error *error);
/* Unless they were given, from the target in the first `rows`. */
quark_status qk_fitting_find_seasons(qk_fitting *fitting, const qk_screened *screened, size_t rows,
                                     quark_error *error);
/* With the season that does best on the training windows. It takes no part if there is none, or if
 * the rows a season back are not at hand. */
quark_status qk_fitting_predict_seasonal(qk_fitting *fitting, quark_error *error);

#endif
