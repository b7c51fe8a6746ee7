/* IonQ's API v0.4: what the files of this back end share. */
#ifndef QK_IONQ_IONQ_H
#define QK_IONQ_IONQ_H

#include "ionq/prices.h"
#include "provider.h"

/* Each circuit is named for its place in the job, and each job carries its tag twice. */
#define QK_IONQ_CIRCUIT_NAME "circuit-"
#define QK_IONQ_JOB_NAME "quark "
#define QK_IONQ_TAG_KEY "quark_tag"

typedef struct {
    qk_service service; /* first, so that its callbacks can find the rest */
    char name[QK_ID_SIZE];
    char noise[QK_ID_SIZE]; /* the simulator's model; empty on a QPU */
    bool debias;
    uint64_t seed;
    qk_ionq_rates rates;
    qk_device *fetched; /* NULL if the device is borrowed */
    qk_capabilities capabilities;
} qk_ionq;

/* access.c */
qk_service qk_ionq_service(const quark_context *context);
bool qk_ionq_has_key(void);

/* devices.c: the device comes with the account's prices, if there is a key. */
quark_status qk_ionq_fetch_device(qk_ionq *ionq, quark_error *error);
quark_status qk_ionq_list_devices(quark_summary *summary, const quark_context *context,
                                  quark_error *error);

/* request.c */
quark_status qk_ionq_quote(qk_quote *out, void *state, const qk_circuit *circuit, size_t shots,
                           quark_error *error);
quark_status qk_ionq_encode(qk_buffer *body, void *state, const qk_job *job, quark_error *error);
/* The same job, to be compiled and priced only. It has no tag, so no search can find it. */
quark_status qk_ionq_encode_dry_run(qk_buffer *body, qk_ionq *ionq, const qk_job *job,
                                    quark_error *error);
/* The highest qubit that is used, plus one. A job declares the width of its widest circuit. */
size_t qk_ionq_width(const qk_circuit *circuit);

/* jobs.c */
quark_status qk_ionq_fetch_job(qk_reply *reply, qk_service *service, const char *id,
                               quark_error *error);
quark_status qk_ionq_find(char id[QK_ID_SIZE], void *state, const char *tag, quark_error *error);
quark_status qk_ionq_poll(qk_job_status *out, void *state, const char *id, quark_error *error);
quark_status qk_ionq_cancel(void *state, const char *id, quark_error *error);
/* How a job stands, from its record. The cost is left unknown. */
qk_job_status qk_ionq_read_status(const cJSON *record);

/* The array of its children's ids; NULL if it has none. */
const cJSON *qk_ionq_children(const cJSON *record);

/* cost.c: what a job that has ended was charged; NaN if that is not known yet. */
double qk_ionq_fetch_bill(qk_ionq *ionq, const char *id, const cJSON *record);
quark_status qk_ionq_ask_price(double *out, char id[QK_ID_SIZE], void *state, const qk_job *job,
                               quark_error *error);

/* collect.c */
quark_status qk_ionq_collect(void *state, const char *id, const qk_job *job,
                             const qk_collector *collector, quark_error *error);

#endif
