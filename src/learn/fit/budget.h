/* A fit whose design is chosen for a budget, or fixed in part by the caller. */
#ifndef QK_FIT_BUDGET_H
#define QK_FIT_BUDGET_H

#include "learn/fit/fitting.h"
#include "learn/model/simulate.h"

/* Whether the options name a budget or a part of a design. */
bool qk_fit_is_designed(const quark_fit_options *options);
/* Refuses words that are not known, and options that contradict each other. */
quark_status qk_fit_check_design(const quark_fit_options *options, quark_error *error);
/* The rows that --patch and --depths need in a window. */
size_t qk_fit_least_window(const quark_fit_options *options);
/* Divides --window-circuits, if given, among a mixture's reservoirs. */
quark_status qk_fit_share_circuits(qk_scheme *scheme, const qk_bank *bank,
                                   const quark_fit_options *options, quark_error *error);

/* Chooses the design. A ladder replaces the model's bank, and is trained and scored. A mixture
 * keeps that bank and is left to the caller, with the simulation set to the budget. */
quark_status qk_fitting_design(qk_fitting *fitting, qk_simulation *simulation, quark_error *error);

#endif
