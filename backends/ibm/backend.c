#include "ibm/ibm.h"

#include <string.h>
#include <strings.h>

#include "base/context.h"
#include "base/memory.h"

/* IBM allows 50 MB and ten million executions. Two million keep the reply within memory, and a
 * job on the slowest device within the three hours allowed. It publishes no limit on QASM
 * statements, which the quotes count as gates, but loads them with Qiskit's slow importer. */
static const qk_capabilities limits = {.paid = true,
                                       .unit = "QPU seconds",
                                       .capped = true,
                                       .submit_interval = 60.0 / 5,
                                       .submit_burst = 5,
                                       .most_price = 10800,
                                       .most_bytes = 48000000,
                                       .most_gates = 240000,
                                       .most_executions = 2000000,
                                       .most_shots = 2000000};

static qk_ibm *ibm_create(const quark_context *context)
{
    qk_ibm *ibm = qk_alloc(1, sizeof *ibm);
    if (ibm) {
        ibm->service = qk_ibm_service(context);
        ibm->capabilities = limits;
    }
    return ibm;
}

static void ibm_free(void *state)
{
    qk_ibm *ibm = state;
    if (!ibm)
        return;
    qk_service_free(&ibm->service);
    qk_ibm_account_free(&ibm->account);
    qk_device_free(ibm->fetched);
    free(ibm);
}

static quark_status choose_decoupling(qk_ibm *ibm, const char *given, quark_error *error)
{
    static const char *const sequences[] = {"XX", "XpXm", "XY4"};
    if (!given)
        return QUARK_OK;
    for (size_t i = 0; i < QK_COUNT(sequences); i++)
        if (strcasecmp(given, sequences[i]) == 0)
            ibm->decoupling = sequences[i];
    if (!ibm->decoupling)
        return qk_bad_input(error, "--dynamical-decoupling is XX, XpXm or XY4, not \"%.80s\"",
                            given);
    if (ibm->executor)
        return qk_bad_input(error, "IBM's Executor has no dynamical decoupling; use --ibm-program "
                                   "sampler, or leave out --dynamical-decoupling");
    return QUARK_OK;
}

static quark_status configure(qk_ibm *ibm, const qk_backend_config *config, quark_error *error)
{
    const char *program = config->ibm_program ? config->ibm_program : "sampler";
    ibm->executor = strcmp(program, "executor") == 0;
    if (!ibm->executor && strcmp(program, "sampler") != 0)
        return qk_bad_input(error, "--ibm-program is sampler or executor, not \"%s\"", program);
    quark_status status = choose_decoupling(ibm, config->dynamical_decoupling, error);
    if (status == QUARK_OK)
        status = qk_provider_name(ibm->name, config, QK_VENDOR_IBM, error);
    ibm->capabilities.simulated = strncmp(ibm->name, "mock_", 5) == 0;
    ibm->capabilities.paid = !ibm->capabilities.simulated;
    if (status == QUARK_OK)
        status = qk_provider_check_device(ibm->name, config, ibm->service.http.context, error);
    if (status == QUARK_OK && !config->device) {
        status = qk_ibm_fetch_device(ibm, error);
        if (status == QUARK_ERROR_INPUT && config->dry_run && !ibm->account.key.data && error)
            qk_error_set(
                error, status,
                "%s. A dry run with --device builtin:heron, or a saved device, needs no key",
                error->message);
    }
    if (status == QUARK_OK && ibm->capabilities.simulated && !config->reopened)
        qk_say(ibm->service.http.context, QUARK_LEVEL_WARNING,
               "%s is a free rehearsal of sign-in and payload, and returns random bits", ibm->name);
    ibm->capabilities.device = config->device ? config->device : ibm->fetched;
    return status == QUARK_OK ? qk_ibm_set_prices(ibm, config, error) : status;
}

static quark_status ibm_open(void **state, const qk_backend_config *config,
                             const quark_context *context, quark_error *error)
{
    qk_ibm *ibm = ibm_create(context);
    const quark_status status = ibm ? configure(ibm, config, error) : qk_no_memory(error);
    if (status != QUARK_OK)
        ibm_free(ibm);
    *state = status == QUARK_OK ? ibm : NULL;
    return status;
}

static const qk_capabilities *ibm_capabilities(void *state)
{
    return &((qk_ibm *)state)->capabilities;
}

static quark_status ibm_list(quark_summary *summary, const quark_context *context,
                             quark_error *error)
{
    qk_ibm *ibm = ibm_create(context);
    const quark_status status =
        ibm ? qk_ibm_list_devices(summary, ibm, error) : qk_no_memory(error);
    ibm_free(ibm);
    return status;
}

const qk_backend qk_backend_ibm = {.provider = "ibm",
                                   .open = ibm_open,
                                   .free = ibm_free,
                                   .capabilities = ibm_capabilities,
                                   .sign_in = qk_provider_sign_in,
                                   .quote = qk_ibm_quote,
                                   .allowance = qk_ibm_seconds_left,
                                   .encode = qk_ibm_encode,
                                   .submit = qk_provider_submit,
                                   .find = qk_ibm_find,
                                   .poll = qk_ibm_poll,
                                   .collect = qk_ibm_collect,
                                   .cancel = qk_ibm_cancel,
                                   .list = ibm_list};
