/* Saying how a file was understood. */
#ifndef QK_DATASET_DESCRIBE_H
#define QK_DATASET_DESCRIBE_H

#include "data/dataset/series.h"
#include <quark/result.h>

/* Appends `lead` and, say, "52 comment lines, 1 footer line"; nothing if no line was skipped. */
void qk_describe_skipped(qk_buffer *out, const quark_series *series, const char *lead);
/* The size and the labels of a data set. */
void qk_describe_sequences(quark_summary *summary, const quark_series *series);

#endif
