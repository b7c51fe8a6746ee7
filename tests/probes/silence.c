/* Asks a server that never answers, with little patience, and prints the error. */
#include <stdio.h>

#include "http/http.h"

int main(int count, char **arguments)
{
    if (count != 2)
        return 2;
    qk_http http = {0};
    qk_reply reply = {0};
    quark_error error;
    const qk_request request = {
        .method = "GET", .url = arguments[1], .headers = "", .most_bytes = 1, .patience = 0.2};
    if (qk_http_send(&reply, &http, &request, &error) != QUARK_OK)
        puts(error.message);
    qk_reply_free(&reply);
    qk_http_free(&http);
    return 0;
}
