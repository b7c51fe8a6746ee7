/* From what the caller asked for to what is fitted. */
#ifndef QK_FIT_OPTIONS_H
#define QK_FIT_OPTIONS_H

#include "learn/model/model.h"
#include "quantum/reservoir/choice.h"

enum { QK_USUAL_QUBITS = 5, QK_USUAL_WINDOW = 25, QK_MOST_REPEATS = 1000 };

/* Reads and checks the caller's options, for one series or a data set of sequences, and fills the
 * defaults that do not depend on the data. The number of reservoirs may stay 0, since it depends on
 * the design. */
quark_status qk_fit_options_read(quark_fit_options *out, const quark_fit_options *given,
                                 bool sequences, quark_error *error);

/* Reads the steps that they name, and completes them from those. Free `out` after a failure too. */
quark_status qk_fit_take_step(qk_step_choice *out, quark_fit_options *options,
                              const quark_context *context, quark_error *error);

/* Whether the options name a budget or a part of a design. */
bool qk_fit_is_designed(const quark_fit_options *options);
bool qk_wants_ladder(const quark_fit_options *options);
bool qk_wants_mixture(const quark_fit_options *options);
bool qk_wants_linear(const quark_fit_options *options);
/* Whether the encoding must be trained; and whether it may be, if that validates better. */
bool qk_wants_training(const quark_fit_options *options);
bool qk_allows_training(const quark_fit_options *options);

/* A NaN in it is open. */
qk_readout_recipe qk_fit_given_readout(const quark_fit_options *options);
/* What the options fix of the reservoirs for such windows. Qubits, a locality, a count and a patch
 * of 0 are open, as is a gain or a spread of NaN. It has no lambdas and no ladder. */
quark_status qk_fit_recipe(qk_bank_recipe *out, const quark_fit_options *options,
                           const qk_step_choice *choice, const qk_windows *windows,
                           quark_error *error);
/* Makes the recipe a mixture's: with three reservoirs unless it says, and with any lambdas that
 * were given, which it keeps in `lambdas`. */
quark_status qk_fit_mix(qk_bank_recipe *recipe, double lambdas[QK_MAX_RESERVOIRS],
                        const quark_fit_options *options, quark_error *error);
/* The depths and the settings that were given. */
quark_status qk_fit_given_ladder(qk_ladder *out, const quark_fit_options *options, size_t qubits,
                                 quark_error *error);

/* How many of that many examples --test holds out. */
double qk_fit_held_out(size_t count, double test);
/* Squared errors must neither overflow when they are added up, nor vanish. */
quark_status qk_fit_check_labels(const qk_windows *windows, size_t target, size_t horizon,
                                 quark_error *error);

/* Refuses options that the memory of the bank's step cannot follow. */
quark_status qk_fit_check_memory(const quark_fit_options *options, const qk_bank *bank,
                                 quark_error *error);

#endif
