/* Waiting for a provider. */
#ifndef QK_BACKENDS_PAUSE_H
#define QK_BACKENDS_PAUSE_H

#include "base/error.h"

/* The factor in QUARK_WAIT_SCALE, which multiplies every wait; 1 unless it is set. */
double qk_wait_scale(void);
/* Sleeps for `seconds` times that factor, or until the context interrupts. */
quark_status qk_wait(double seconds, const quark_context *context, quark_error *error);
/* Seconds on a clock that never goes back. */
double qk_clock(void);
double qk_unix_time(void);

#endif
