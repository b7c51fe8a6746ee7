/* Exact features and states. psi_k is the first state driven through a window's last k patches. */
#ifndef QK_ENGINES_FEATURES_H
#define QK_ENGINES_FEATURES_H

#include "data/dataset/windows.h"
#include "quantum/engines/states.h"

/* out: windows->count x qk_bank_features(bank). Uses the context's threads and ranks, and gives
 * the same bits however many there are, and whichever other windows are in the call. */
quark_status qk_features_exact(double *out, const qk_bank *bank, const qk_windows *windows,
                               const quark_context *context, quark_error *error);

/* The same, but with NaN for a feature whose light cone is too large. */
quark_status qk_features_reached(double *out, const qk_bank *bank, const qk_windows *windows,
                                 const quark_context *context, quark_error *error);
/* Refuses a wide bank that has such a feature, with the depth that would fit. */
quark_status qk_cones_check(const qk_bank *bank, quark_error *error);

#define QK_CONES_REMARK                                                                            \
    "Light cones give this reservoir's exact features on an ordinary computer, so it offers no "   \
    "quantum advantage."

/* out[p] = <psi_0| bank->paulis[p] |psi_0>, a mixture's term that no circuit measures. A ladder has
 * no such term, and gets zeros. */
quark_status qk_first_expectations(double *out, const qk_bank *bank, quark_error *error);

/* Visits every window and reservoir in this process. depths[r] is the deepest state wanted of
 * reservoir r. */
quark_status qk_states_visit(const qk_bank *bank, const qk_windows *windows, const size_t *depths,
                             qk_state_visitor visit, void *user, const quark_context *context,
                             quark_error *error);

/* out[p] = <state| bank->paulis[p] |state> */
void qk_state_expectations(double *out, const qk_bank *bank, const double complex *state);

/* Fills `out`, of windows->count x qk_bank_features(bank), by calling `fill` on this rank's share
 * of the windows and gathering the others' shares. If one rank fails, or has another bank or other
 * windows, all fail. */
typedef quark_status (*qk_window_task)(double *out, const qk_windows *share, void *user,
                                       quark_error *error);
quark_status qk_windows_spread(double *out, const qk_bank *bank, const qk_windows *windows,
                               qk_window_task fill, void *user, const quark_context *context,
                               quark_error *error);

#endif
