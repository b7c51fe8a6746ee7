/* Option structs that can grow. Each begins with its size, as its caller compiled it. */
#ifndef QK_BASE_OPTIONS_H
#define QK_BASE_OPTIONS_H

#include <quark/common.h>

/* The body of a public _init function: as much of `defaults` as fits, and the caller's size. */
void qk_options_init(void *options, size_t size, const void *defaults, size_t known);
/* Lays the caller's struct, which may be NULL or shorter, over `full`, which holds the defaults. */
quark_status qk_options_read(void *full, size_t known, const void *given, quark_error *error);

#endif
