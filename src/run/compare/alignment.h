/* Laying the windows of several runs on one series, so that those they share can be told. */
#ifndef QK_COMPARE_ALIGNMENT_H
#define QK_COMPARE_ALIGNMENT_H

#include "run/compare/reader.h"

/* Start from {0}. */
typedef struct {
    qk_windows windows; /* each that any reader wants, once */
    size_t runs;
    size_t **places; /* for each reader and each of its windows, the index among those */
    size_t latest;   /* the reader whose series ends last */
    size_t apart;    /* the first reader whose data fit nowhere, and follow the rest; or 0 */
} qk_alignment;

/* Windows are the same if their values are. A series is laid where its rows agree with those before
 * it: at its own row numbers if it can be, as when a file has grown, and else shifted, as when its
 * start was cut. A label that one run lacks comes from another. Free it even after a failure. */
quark_status qk_align(qk_alignment *out, const qk_reader *const *readers, size_t count,
                      quark_error *error);
void qk_alignment_free(qk_alignment *alignment);

#endif
