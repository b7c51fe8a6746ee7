/* Submits to a server that never answers, on a fast clock, and prints the outcome. */
#include <stdio.h>
#include <time.h>

#include "http/service.h"
#include "pause.h"

/* These three replace the library's. */
double qk_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return 1000 * (double)now.tv_sec + 1e-6 * (double)now.tv_nsec;
}

double qk_wait_scale(void)
{
    return 0.001;
}

quark_status qk_wait(double seconds, const quark_context *context, quark_error *error)
{
    (void)seconds, (void)context, (void)error;
    return QUARK_OK;
}

static quark_status sign_in(qk_service *service, const qk_call *call, quark_error *error)
{
    (void)service, (void)call, (void)error;
    return QUARK_OK;
}

int main(int count, char **arguments)
{
    if (count != 2)
        return 2;
    qk_service service = {.name = "test", .sign_in = sign_in};
    qk_buffer body = {0};
    qk_receipt receipt;
    quark_error error;
    qk_buffer_puts(&service.address, arguments[1]);
    qk_buffer_puts(&body, "{}");
    if (qk_service_submit(&receipt, &service, &body, &error) != QUARK_OK)
        printf("%s: %s\n", receipt.delivery == QK_UNCLEAR ? "unclear" : "clear", error.message);
    qk_buffer_free(&body);
    qk_service_free(&service);
    return 0;
}
