/* What every task does with a bank: simulating it within the budget, keeping it, and training it.
 */
#ifndef QK_FIT_RESERVOIRS_H
#define QK_FIT_RESERVOIRS_H

#include "learn/fit/fitting.h"

quark_status qk_fit_open_simulation(qk_fitting *fit, quark_error *error);
/* The fit's simulation with the budget divided over the bank's circuits, or with a run's shots. */
quark_status qk_fit_simulation(qk_simulation *out, const qk_fitting *fit, const qk_bank *bank,
                               quark_error *error);

/* Takes the place of a task's design if there is a kept model. */
quark_status qk_fit_keep_reservoirs(qk_fitting *fit, quark_error *error);
/* Sets `uncoupled` from the model's bank, if that is to be scored. */
quark_status qk_fit_uncouple(qk_fitting *fit, quark_error *error);
/* Trains a ladder's encoding in place, by one descent from where it stands. */
quark_status qk_fit_train_encoding(qk_bank *bank, bool uncoupled, const qk_patches *patches,
                                   const qk_fitting *fit, quark_error *error);
/* What a control is, for the table of scores. */
const char *qk_fit_control_meaning(const qk_fitting *fit, qk_scored control);

enum { QK_RESPONSE_SAMPLE = 500 };

/* Fills the model's response, so that a prediction without shots can be given what the readout saw
 * on average. `raw` gives the features, before any denoising, of the training examples at `picks`.
 */
quark_status qk_fit_respond(qk_fitting *fit, const qk_encoder *raw, const size_t *picks,
                            size_t count, quark_error *error);

#endif
