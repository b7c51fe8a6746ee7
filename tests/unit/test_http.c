/* What the HTTP client decides without a connection. */
#include "support.h"

#include "http/reply.h"
#include "http/secrets.h"
#include "http/url.h"

static void plain_http_is_for_loopback_only(void **state)
{
    (void)state;
    quark_error error;
    const char *allowed[] = {"https://example.invalid/api", "http://127.0.0.1:8000/v0.4",
                             "http://127.9.9.9", "HTTP://LocalHost:1/", "http://[::1]:80/x"};
    for (size_t i = 0; i < sizeof allowed / sizeof *allowed; i++)
        assert_ok(qk_url_check(allowed[i], &error));
    const char *remote[] = {"http://example.invalid", "http://127.0.0.1.example.invalid/",
                            "http://localhost.example.invalid", "http://192.0.2.1/127.0.0.1",
                            "http://example.invalid#@127.0.0.1"};
    for (size_t i = 0; i < sizeof remote / sizeof *remote; i++)
        assert_refused(qk_url_check(remote[i], &error), "loopback");
    assert_refused(qk_url_check("http://127.0.0.1:hunter2@example.invalid", &error), "password");
    assert_null(strstr(error.message, "hunter2"));
    assert_refused(qk_url_check("file:///tmp/x", &error), "not a web address");
    assert_refused(qk_url_check("https://example.invalid/\r\nX: y", &error), "not a web address");
}

static void short_waits_are_for_loopback_only(void **state)
{
    (void)state;
    quark_error error;
    assert_ok(qk_url_check_waits("https://127.0.0.1:8000", 0.01, &error));
    assert_ok(qk_url_check_waits("https://example.invalid", 1, &error));
    assert_refused(qk_url_check_waits("https://example.invalid", 0.99, &error), "QUARK_WAIT_SCALE");
}

static void an_origin_is_scheme_host_and_port(void **state)
{
    (void)state;
    const char *home = "https://api.example.invalid/v0.4";
    assert_true(qk_url_same_origin(home, "https://API.example.invalid:443/other?x"));
    assert_false(qk_url_same_origin(home, "https://api.example.invalid:444/v0.4"));
    assert_false(qk_url_same_origin(home, "http://api.example.invalid:443/v0.4"));
    assert_false(qk_url_same_origin(home, "https://api.example.invalid.other.invalid/v0.4"));
    assert_false(qk_url_same_origin("nonsense", "nonsense"));
}

static void links_are_resolved_and_checked(void **state)
{
    (void)state;
    quark_error error;
    qk_buffer url = {0};
    qk_buffer_puts(&url, "https://example.invalid/proxy/v0.4/");
    assert_ok(qk_url_follow(&url, "./jobs/a/results", &error));
    assert_string_equal(url.data, "https://example.invalid/proxy/v0.4/jobs/a/results");
    assert_refused(qk_url_follow(&url, "http://127.0.0.1:1/", &error), "plain http");
    assert_refused(qk_url_follow(&url, "http://example.invalid/", &error), "loopback");
    qk_buffer_clear(&url);
    qk_url_escape(&url, "a/../b?c=d&e\n.Z");
    qk_url_escape(&url, "..");
    assert_string_equal(url.data, "a%2F..%2Fb%3Fc%3Dd%26e%0A.Z%2E%2E");
    qk_buffer_free(&url);
}

static void credentials_are_checked_and_masked(void **state)
{
    (void)state;
    quark_error error;
    qk_secrets secrets = {0};
    qk_buffer key = {0};
    assert_refused(qk_secrets_admit(&key, &secrets, "hunter22\r\nX: y", "KEY", &error), "KEY");
    assert_null(strstr(error.message, "hunter22"));
    assert_refused(qk_secrets_admit(&key, &secrets, " \n", "KEY", &error), "empty");
    assert_ok(qk_secrets_admit(&key, &secrets, " hunter22\r\n", "KEY", &error));
    assert_string_equal(key.data, "hunter22");
    assert_ok(qk_secrets_admit(&key, &secrets, "a-hunter22-b", "token", &error));
    char text[] = "hunter22\0a-hunter22-b, hunter2";
    qk_secrets_mask(&secrets, text, sizeof text - 1);
    assert_memory_equal(text, "********\0************, hunter2", sizeof text);
    qk_buffer_free(&key);
    qk_secrets_free(&secrets);
}

static qk_reply reply_of(long status, const char *body)
{
    qk_reply reply = {.status = status};
    qk_buffer_puts(&reply.body, body);
    assert_int_equal(qk_reply_parse(&reply, NULL), QUARK_OK);
    return reply;
}

static void only_proof_settles_a_submission(void **state)
{
    (void)state;
    const struct {
        long status;
        const char *body;
        qk_delivery delivery;
    } cases[] = {{201, "{\"id\":\"a\"}", QK_SENT},
                 {200, "{\"id\":\"\"}", QK_UNCLEAR},
                 {200, "{\"id\":\"a", QK_UNCLEAR},
                 {200, "", QK_UNCLEAR},
                 {0, "{\"id\":\"a\"}", QK_UNCLEAR},
                 {500, "{\"id\":\"a\"}", QK_UNCLEAR},
                 {503, "{}", QK_UNCLEAR},
                 {303, "", QK_UNCLEAR},
                 {408, "{}", QK_UNCLEAR},
                 {499, "{}", QK_UNCLEAR},
                 {403, "<html>", QK_UNCLEAR},
                 {403, "{}", QK_REFUSED},
                 {400, "{}", QK_REFUSED},
                 {413, "<html>", QK_REFUSED},
                 {429, "", QK_BUSY},
                 {401, "{}", QK_BUSY}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        qk_reply reply = reply_of(cases[i].status, cases[i].body);
        assert_int_equal(qk_reply_receipt(&reply).delivery, cases[i].delivery);
        qk_reply_free(&reply);
    }
}

static void every_form_of_error_is_put_in_words(void **state)
{
    (void)state;
    const char *cases[][2] = {
        {"{\"errors\":[{\"code\":1,\"message\":\"No.\",\"solution\":\"Do.\"}]}", "No. Do."},
        {"{\"error\":{\"code\":\"x\",\"message\":\"No\"}}", "No"},
        {"{\"error\":\"Bad Request\",\"message\":\"No\\u001b[0m\"}", "No [0m"},
        {"{\"errorMessage\":\"NaN\",\"span\":[-Infinity,NaN]}", "NaN"},
        {"upstream timed out", "upstream timed out"},
        {"{\"mess", "JSON that is cut off or damaged"},
        {"", "an empty reply"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char words[QK_REASON_SIZE];
        qk_reply reply = reply_of(400, cases[i][0]);
        qk_reply_explain(words, &reply);
        assert_string_equal(words, cases[i][1]);
        qk_reply_free(&reply);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(plain_http_is_for_loopback_only),
                                       cmocka_unit_test(short_waits_are_for_loopback_only),
                                       cmocka_unit_test(an_origin_is_scheme_host_and_port),
                                       cmocka_unit_test(links_are_resolved_and_checked),
                                       cmocka_unit_test(credentials_are_checked_and_masked),
                                       cmocka_unit_test(only_proof_settles_a_submission),
                                       cmocka_unit_test(every_form_of_error_is_put_in_words)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
