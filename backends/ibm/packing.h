/* IBM's arrays travel as base64 of zlib. */
#ifndef QK_IBM_PACKING_H
#define QK_IBM_PACKING_H

#include "base/buffer.h"

/* Appends the text for `bytes`. A failure sticks in `text`. */
void qk_ibm_pack(qk_buffer *text, const qk_buffer *bytes);
/* Appends the bytes in `text`, up to bytes->limit. */
quark_status qk_ibm_unpack(qk_buffer *bytes, const char *text, quark_error *error);

#endif
