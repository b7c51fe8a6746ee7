/* The Monash archive's .tsf: a header of @ lines, then a line for each series, with its attributes
 * before colons and its values between commas. */
#ifndef QK_IO_TSF_H
#define QK_IO_TSF_H

#include "data/dataset/series.h"

bool qk_tsf_recognise(const char *text);
/* Fills the series with the one that `select` names, which may be NULL if there is only one. */
quark_status qk_tsf_read(quark_series *series, const char *text, const quark_read_options *options,
                         quark_error *error);

#endif
