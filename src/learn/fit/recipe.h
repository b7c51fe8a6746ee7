/* What the options fix of a bank. */
#ifndef QK_FIT_RECIPE_H
#define QK_FIT_RECIPE_H

#include "learn/fit/options.h"

/* What the options fix of the reservoirs for such windows. Qubits, a locality, a count and a patch
 * of 0 are open, as is a gain or a spread of NaN. It has no lambdas and no ladder. */
quark_status qk_fit_recipe(qk_bank_recipe *out, const qk_fit_options *options,
                           const qk_windows *windows, quark_error *error);
/* Makes the recipe a mixture's: with three reservoirs unless it says, and with any lambdas that
 * were given, which it keeps in `lambdas`. */
quark_status qk_fit_mix(qk_bank_recipe *recipe, double lambdas[QK_MAX_RESERVOIRS],
                        const qk_fit_options *options, quark_error *error);
/* The depths and the settings that were given. */
quark_status qk_fit_given_ladder(qk_ladder *out, const qk_fit_options *options, size_t qubits,
                                 quark_error *error);

/* Refuses options that the memory of the bank's step cannot follow. */
quark_status qk_fit_check_memory(const qk_fit_options *options, const qk_bank *bank,
                                 quark_error *error);

#endif
