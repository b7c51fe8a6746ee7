/* What the back ends of both providers do alike. */
#ifndef QK_BACKENDS_PROVIDER_H
#define QK_BACKENDS_PROVIDER_H

#include "base/summary.h"
#include "http/service.h"

/* Copies the device's name from the configuration, or else from its saved device. Refuses a name
 * that no device could have, and a saved device of another vendor. */
quark_status qk_provider_name(char name[QK_ID_SIZE], const qk_backend_config *config,
                              qk_vendor vendor, quark_error *error);
/* Refuses a saved device that is not the named one; a dry run only draws a warning. */
quark_status qk_provider_check_device(const char *name, const qk_backend_config *config,
                                      const quark_context *context, quark_error *error);
/* Parses the document that a provider's replies were gathered in. */
quark_status qk_provider_parse_device(qk_device **out, const qk_service *service,
                                      const qk_json *document, quark_error *error);
/* The error for a name that is not the `key` of any of `devices`, which may be NULL. */
quark_status qk_provider_unknown_device(const qk_service *service, const char *name,
                                        const cJSON *devices, const char *key, quark_error *error);

/* A line of `quark backends`. NaN: not known. */
typedef struct {
    const char *provider, *name, *status;
    double qubits, queued_jobs, queue_seconds;
} qk_listing;

void qk_provider_list(quark_summary *summary, const qk_listing *listing);

/* Replaces `out` with a job's circuit. If `device` is not NULL, it must accept the circuit. */
quark_status qk_provider_build(qk_circuit *out, const qk_job *job, size_t index,
                               const qk_device *device, quark_error *error);
/* Appends a finished request to `body`, and frees it. */
quark_status qk_provider_finish_body(qk_buffer *body, qk_json *request, quark_status status,
                                     quark_error *error);
/* qk_backend.sign_in and .submit, for a state that begins with its qk_service. */
quark_status qk_provider_sign_in(void *state, quark_error *error);
quark_status qk_provider_submit(qk_receipt *out, void *state, const qk_job *job,
                                const qk_buffer *body, quark_error *error);

static inline bool qk_provider_has_ended(qk_job_phase phase)
{
    return phase == QK_JOB_DONE || phase == QK_JOB_FAILED || phase == QK_JOB_CANCELLED;
}

#endif
