#include "pause.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "base/context.h"
#include "base/number.h"

double qk_wait_scale(void)
{
    const char *text = getenv("QUARK_WAIT_SCALE"), *end = "";
    const double scale = text ? qk_number_parse(text, &end) : NAN;
    return isfinite(scale) && scale > 0 && !*end ? scale : 1;
}

static double seconds_on(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double qk_clock(void)
{
    return seconds_on(CLOCK_MONOTONIC);
}

double qk_unix_time(void)
{
    return seconds_on(CLOCK_REALTIME);
}

quark_status qk_wait(double seconds, const quark_context *context, quark_error *error)
{
    const double end = qk_clock() + seconds * qk_wait_scale();
    while (!qk_interrupted(context)) {
        const double left = end - qk_clock();
        if (!(left > 0))
            return QUARK_OK;
        nanosleep(&(struct timespec){.tv_nsec = (long)(1e9 * fmin(left, 0.1))}, NULL);
    }
    return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted");
}
