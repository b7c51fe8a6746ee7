/* What a reservoir remembers and computes: its memory, parity and total capacity. */
#ifndef QUARK_CAPACITY_H
#define QUARK_CAPACITY_H

#include <quark/compare.h>

QUARK_BEGIN_DECLS

typedef struct quark_capacity_options {
    size_t size;
    size_t rows;         /* windows of random input; 0: 10,000, or more for very many features */
    size_t window_shots; /* 0: exact features */
    const char *device;  /* a saved device, whose noise the features then carry */
    uint64_t seed;
} quark_capacity_options;

QUARK_API void quark_capacity_options_init(quark_capacity_options *options, size_t size);

/* Drives the model's reservoirs with random input. The JSON has memory, parity, total, by_delay
 * (from 0) and by_degree (from 1), and the same under uncoupled. */
QUARK_API quark_status quark_capacity(quark_summary **out, const quark_model *model,
                                      const quark_capacity_options *options,
                                      const quark_context *context, quark_error *error);
/* The same from a run on random input. A uniform one gives no parity, and a binary one no total. */
QUARK_API quark_status quark_run_capacity(quark_summary **out, quark_run *run,
                                          const quark_reading_options *options,
                                          const quark_context *context, quark_error *error);

QUARK_END_DECLS

#endif
