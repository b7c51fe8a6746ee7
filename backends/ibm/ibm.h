/* IBM Quantum over REST: what the files of this back end share. */
#ifndef QK_IBM_IBM_H
#define QK_IBM_IBM_H

#include "provider.h"
#include <time.h>

/* Start from {0}. */
typedef struct {
    qk_buffer key, instance; /* the API key, and the instance's CRN */
    qk_buffer api_url, token_url;
} qk_ibm_account;

typedef struct {
    qk_service service; /* first, so that its callbacks can find the rest */
    qk_ibm_account account;
    time_t renew_at;
    char name[QK_ID_SIZE];
    bool executor;
    const char *decoupling; /* the sequence's name, or NULL */
    double seconds_left;    /* of the allowance, once `asked_allowance`; NaN if IBM did not say */
    bool asked_allowance;
    qk_device *fetched; /* NULL if the device is borrowed */
    qk_capabilities capabilities;
} qk_ibm;

/* account.c: from Qiskit's environment variables, or else its saved account. */
quark_status qk_ibm_account_load(qk_ibm_account *account, qk_http *http, quark_error *error);
void qk_ibm_account_free(qk_ibm_account *account);

/* token.c: a service that signs in when it is first used, and again as its token ages. */
qk_service qk_ibm_service(const quark_context *context);

/* devices.c */
quark_status qk_ibm_fetch_device(qk_ibm *ibm, quark_error *error);
double qk_ibm_seconds_left(void *state);
quark_status qk_ibm_list_devices(quark_summary *summary, qk_ibm *ibm, quark_error *error);

/* request.c */
quark_status qk_ibm_quote(qk_quote *out, void *state, const qk_circuit *circuit, size_t shots,
                          quark_error *error);
quark_status qk_ibm_encode(qk_buffer *body, void *state, const qk_job *job, quark_error *error);

/* jobs.c */
quark_status qk_ibm_find(char id[QK_ID_SIZE], void *state, const char *tag, quark_error *error);
quark_status qk_ibm_poll(qk_job_status *out, void *state, const char *id, quark_error *error);
quark_status qk_ibm_collect(void *state, const char *id, const qk_job *job,
                            const qk_collector *collector, quark_error *error);
quark_status qk_ibm_cancel(void *state, const char *id, quark_error *error);
/* How a job stands, from its record. The cost is left unknown. */
qk_job_status qk_ibm_read_status(const cJSON *record);

/* prices.c: sets a job's fixed price and the delays, and checks the delay that was asked for. */
quark_status qk_ibm_set_prices(qk_ibm *ibm, const qk_backend_config *config, quark_error *error);
/* What a circuit adds to a job's QPU seconds. */
double qk_ibm_circuit_seconds(const qk_capabilities *can, const qk_circuit *circuit, size_t shots);
/* QPU seconds from a job's metrics; NaN until they are final. Only if they state none are the
 * seconds converted from resource units, which are otherwise set to 0. */
double qk_ibm_read_usage(const cJSON *metrics, double *resource_units);

typedef struct {
    double used, limit; /* the limit is NaN if there is none */
    const char *unit;
    double seconds_left;
} qk_ibm_allowance;

qk_ibm_allowance qk_ibm_read_allowance(const cJSON *usage);

/* results.c: hands over the counts of a Sampler or an Executor result. */
quark_status qk_ibm_read_results(const cJSON *result, const qk_job *job,
                                 const qk_collector *collector, quark_error *error);

#endif
