#include "ibm/ibm.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "http/url.h"

enum { MOST_FILE_BYTES = 1 << 20, HOST_SIZE = 256, FIELD_SIZE = 64 };

static const char host_letters[] = "abcdefghijklmnopqrstuvwxyz0123456789-.";
static const char how_to_sign_in[] =
    "set QISKIT_IBM_TOKEN to your API key and QISKIT_IBM_INSTANCE to your instance's CRN; both "
    "are on the dashboard at https://quantum.cloud.ibm.com";

/* An account as the user gave it, with the names of its sources for messages. */
typedef struct {
    const char *key, *key_source;
    const char *instance, *instance_source;
    const char *url;
    bool private_endpoint;
} settings;

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

/* Qiskit's order of preference among saved accounts; 0 for one that cannot be used. */
static int preference(const cJSON *entry)
{
    const char *channel = qk_reply_text(entry, "channel");
    const char *wanted = variable("QISKIT_IBM_CHANNEL");
    const bool platform = strcmp(channel, "ibm_quantum_platform") == 0;
    if (!qk_json_string_at(entry, "token") || !(platform || strcmp(channel, "ibm_cloud") == 0))
        return 0;
    if (cJSON_IsTrue(qk_json_at(entry, "is_default_account")))
        return 5;
    const bool usual_name =
        strcmp(entry->string, platform ? "default-ibm-quantum-platform" : "default-ibm-cloud") == 0;
    const bool on_channel = wanted ? strcmp(channel, wanted) == 0 : platform;
    return 1 + usual_name + 2 * on_channel;
}

static const cJSON *choose_saved(const cJSON *saved)
{
    const cJSON *best = NULL;
    int best_rank = 0;
    for (const cJSON *entry = saved && cJSON_IsObject(saved) ? saved->child : NULL; entry;
         entry = entry->next) {
        const int rank = preference(entry);
        if (rank > 0 && rank >= best_rank && best_rank < 5) {
            best = entry;
            best_rank = rank;
        }
    }
    return best;
}

/* `out` is NULL if there is no such file. */
static quark_status load_saved(cJSON **out, quark_error *error)
{
    *out = NULL;
    const char *home = variable("HOME");
    if (!home)
        return QUARK_OK;
    qk_buffer path = {0};
    qk_buffer_printf(&path, "%s/.qiskit/qiskit-ibm.json", home);
    quark_status status = qk_buffer_check(&path, error);
    if (status == QUARK_OK && access(path.data, F_OK) == 0)
        status = qk_json_load(out, path.data, MOST_FILE_BYTES, "saved Qiskit account", error);
    qk_buffer_free(&path);
    return status;
}

static void use_saved(settings *given, const cJSON *entry)
{
    given->key = qk_json_string_at(entry, "token");
    given->key_source = "the token in ~/.qiskit/qiskit-ibm.json";
    given->url = qk_json_string_at(entry, "url");
    given->private_endpoint = cJSON_IsTrue(qk_json_at(entry, "private_endpoint"));
    if (!given->instance) {
        given->instance = qk_json_string_at(entry, "instance");
        given->instance_source = "the instance in ~/.qiskit/qiskit-ibm.json";
    }
}

/* As in Python's requests, an address for the scheme outranks one for all. */
static quark_status use_connection(qk_http *http, const cJSON *entry, quark_error *error)
{
    const cJSON *urls = qk_json_at(entry, "proxies.urls"), *url;
    const char *proxy = qk_json_string_at(urls, "https");
    proxy = proxy ? proxy : qk_reply_text(urls, "all");
    qk_buffer_clear(&http->proxy);
    qk_buffer_clear(&http->ca_file);
    qk_buffer_puts(&http->proxy, proxy);
    qk_buffer_puts(&http->ca_file, qk_reply_text(entry, "verify"));
    bool by_host = false;
    cJSON_ArrayForEach (url, urls)
        by_host |= url->string && strstr(url->string, "://");
    const struct {
        bool given;
        const char *what, *remedy;
    } ignored[] = {
        {by_host, "proxies for single hosts are", "give one for \"https\", or set HTTPS_PROXY"},
        {qk_json_string_at(entry, "proxies.username_ntlm") != NULL, "NTLM credentials are",
         "use a local proxy that signs in for you"},
        {cJSON_IsFalse(qk_json_at(entry, "verify")), "verify=False is",
         "certificates are always checked, and CURL_CA_BUNDLE names a file of trusted ones"}};
    for (size_t i = 0; i < QK_COUNT(ignored); i++)
        if (ignored[i].given)
            qk_say(http->context, QUARK_LEVEL_WARNING, "the saved Qiskit account's %s ignored; %s",
                   ignored[i].what, ignored[i].remedy);
    return http->proxy.failed || http->ca_file.failed ? qk_no_memory(error) : QUARK_OK;
}

/* Field `index` of crn:v1:bluemix:public:quantum-computing:REGION:..., counted from 0. */
static bool crn_field(char field[FIELD_SIZE], const char *crn, size_t index)
{
    for (; crn && index > 0; index--) {
        crn = strchr(crn, ':');
        crn = crn ? crn + 1 : NULL;
    }
    const size_t length = crn ? strcspn(crn, ":.") : 0;
    if (length == 0 || length >= FIELD_SIZE || strspn(crn, host_letters) != length)
        return false;
    qk_format(field, FIELD_SIZE, "%.*s", (int)length, crn);
    return true;
}

/* An account's url names the cloud, not the API. Users often give the dashboard's instead. */
static void cloud_domain(char domain[HOST_SIZE], const char *url)
{
    const char *scheme_end = url ? strstr(url, "://") : NULL;
    const char *host = scheme_end ? scheme_end + 3 : "cloud.ibm.com";
    const char *inner = strstr(host, "quantum.");
    host = inner ? inner + strlen("quantum.") : host;
    qk_format(domain, HOST_SIZE, "%.*s", (int)strspn(host, host_letters), host);
}

static quark_status set_addresses(qk_ibm_account *account, const settings *given,
                                  const char *region, quark_error *error)
{
    char domain[HOST_SIZE], cloud[FIELD_SIZE], api[2 * HOST_SIZE], iam[HOST_SIZE];
    cloud_domain(domain, given->url);
    const char *private = given->private_endpoint ? "private." : "";
    const bool regional = given->private_endpoint || strcmp(region, "us-east") != 0;
    const bool staging = crn_field(cloud, given->instance, 2) && strcmp(cloud, "staging") == 0;
    qk_format(api, sizeof api, "https://%s%s%squantum.%s/api/v1", private, regional ? region : "",
              regional ? "." : "", domain);
    qk_format(iam, sizeof iam, "https://%siam.%scloud.ibm.com", private, staging ? "test." : "");
    quark_status status =
        qk_url_from_environment(&account->api_url, "QUARK_IBM_API_URL", api, error);
    if (status == QUARK_OK)
        status = qk_url_from_environment(&account->token_url, "IAM_URL", iam, error);
    if (status != QUARK_OK)
        return status;
    if (!strstr(account->token_url.data, "/identity/token"))
        qk_buffer_puts(&account->token_url, "/identity/token");
    return qk_buffer_check(&account->token_url, error);
}

static quark_status admit(qk_ibm_account *account, qk_secrets *secrets, const settings *given,
                          quark_error *error)
{
    if (!given->key)
        return qk_bad_input(error, "no IBM credentials were found; %s", how_to_sign_in);
    /* Instances differ in what they charge, so none is ever picked for the user. */
    char region[FIELD_SIZE];
    if (!given->instance || !crn_field(region, given->instance, 5))
        return qk_bad_input(error,
                            "%s is %s; set QISKIT_IBM_INSTANCE to the CRN of the instance to "
                            "charge. It begins crn:v1:, and is listed at "
                            "https://quantum.cloud.ibm.com/instances",
                            given->instance_source, given->instance ? "not a CRN" : "missing");
    quark_status status =
        qk_secrets_admit(&account->key, secrets, given->key, given->key_source, error);
    if (status == QUARK_OK)
        status = qk_secrets_admit(&account->instance, secrets, given->instance,
                                  given->instance_source, error);
    return status == QUARK_OK ? set_addresses(account, given, region, error) : status;
}

quark_status qk_ibm_account_load(qk_ibm_account *account, qk_http *http, quark_error *error)
{
    settings given = {.key = variable("QISKIT_IBM_TOKEN"),
                      .key_source = "QISKIT_IBM_TOKEN",
                      .instance = variable("QISKIT_IBM_INSTANCE"),
                      .instance_source = "QISKIT_IBM_INSTANCE",
                      .url = variable("QISKIT_IBM_URL")};
    cJSON *saved = NULL;
    quark_status status = given.key ? QUARK_OK : load_saved(&saved, error);
    const cJSON *entry = choose_saved(saved);
    if (entry) {
        use_saved(&given, entry);
        status = use_connection(http, entry, error);
    }
    if (status == QUARK_OK)
        status = admit(account, &http->secrets, &given, error);
    if (status != QUARK_OK)
        qk_ibm_account_free(account);
    cJSON_Delete(saved);
    return status;
}

void qk_ibm_account_free(qk_ibm_account *account)
{
    qk_buffer_free(&account->key);
    qk_buffer_free(&account->instance);
    qk_buffer_free(&account->api_url);
    qk_buffer_free(&account->token_url);
    *account = (qk_ibm_account){0};
}
