/* Learning a label for each sequence of a data set. */
#ifndef QK_FIT_SEQUENCES_FIT_H
#define QK_FIT_SEQUENCES_FIT_H

#include "learn/model/model.h"
#include <quark/external.h>

/* quark_fit for a data set. Either output may be NULL. */
quark_status qk_fit_sequences(quark_model **model, quark_summary **summary,
                              const quark_series *series, const quark_fit_options *options,
                              const quark_context *context, quark_error *error);
/* qk_fit_readout for a model of sequences. */
quark_status qk_fit_sequence_readout(quark_model **model, quark_summary **summary,
                                     const quark_model *base, const qk_windows *windows,
                                     const double *features, const qk_scheme *scheme,
                                     const char *source, quark_source made_by,
                                     const quark_fit_options *options, const quark_context *context,
                                     quark_error *error);
/* Refuses the options that mean nothing for a plain series. */
quark_status qk_fit_check_plain(const quark_fit_options *options, quark_error *error);

#endif
