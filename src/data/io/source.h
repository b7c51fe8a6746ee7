/* From a path to its bytes, and from bytes to UTF-8. Messages leave the path to the caller. */
#ifndef QK_IO_SOURCE_H
#define QK_IO_SOURCE_H

#include "data/dataset/series.h"
#include <zlib.h>

/* Opens a file, gzipped or not, or "-". Closing `out` closes the descriptor `opened`. A run is
 * refused, with `remedy`, and so is a file that is seen to be too large. */
quark_status qk_source_open(gzFile *out, int *opened, const char *path, const char *remedy,
                            quark_error *error);
enum { QK_MAX_FILE_BYTES = 1 << 30, QK_MAX_LINE_BYTES = 4 << 20 };

/* Reads a file, or standard input for "-", and undoes gzip. Refuses formats that we cannot read
 * from their first bytes. Notes the format in `origin`. */
quark_status qk_source_load(qk_buffer *out, qk_origin *origin, const char *path,
                            const quark_context *context, quark_error *error);
/* Leaves UTF-8 without a byte-order mark or a NUL. `encoding` may be NULL. */
quark_status qk_source_decode(qk_buffer *text, quark_series *series, const char *encoding,
                              quark_error *error);
/* Fills the series from a file in NumPy's format. */
quark_status qk_npy_read(quark_series *series, const qk_buffer *bytes,
                         const quark_read_options *options, quark_error *error);
/* The same for content in memory. */
quark_status qk_source_copy(qk_buffer *out, qk_origin *origin, const char *bytes, size_t length,
                            quark_error *error);

#endif
