/* Holding a large run back until its pilot job has been checked. */
#ifndef QK_DRIVER_PILOT_H
#define QK_DRIVER_PILOT_H

#include "run/driver/driver.h"

typedef struct {
    char verdict[16]; /* "passed", "failed", "skipped" or "pending"; empty if there is no pilot */
    char evidence[QK_REASON_SIZE];
} qk_pilot;

quark_status qk_pilot_read(qk_pilot *out, quark_run *run, quark_error *error);
/* Whether the jobs that are not the pilot may be sent. It checks a pilot that has ended, and stores
 * the verdict. `halt` says why not, unless the pilot is simply not over. */
quark_status qk_pilot_clears(bool *out, quark_error *halt, qk_driver *driver, quark_error *error);

#endif
