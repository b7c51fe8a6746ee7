#include "ionq/ionq.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"

enum { MOST_CURSOR_BYTES = 4 << 20 };

static bool has_tag(const cJSON *record, const char *tag)
{
    const char *name = qk_reply_text(record, "name");
    const size_t prefix = strlen(QK_IONQ_JOB_NAME);
    return strcmp(qk_reply_text(record, "metadata." QK_IONQ_TAG_KEY), tag) == 0 ||
           (strncmp(name, QK_IONQ_JOB_NAME, prefix) == 0 && strcmp(name + prefix, tag) == 0);
}

/* A child may inherit the tag, and then stands for its parent. */
static quark_status search_page(char id[QK_ID_SIZE], const cJSON *jobs, const char *tag,
                                quark_error *error)
{
    if (!cJSON_IsArray(jobs))
        return qk_bad_reply(error, "IonQ: the reply is not a list of jobs; try again later");
    const cJSON *record;
    cJSON_ArrayForEach (record, jobs) {
        if (!has_tag(record, tag))
            continue;
        if (qk_reply_id(id, qk_json_string_at(record, "parent_job_id")) ||
            qk_reply_id(id, qk_json_string_at(record, "id")))
            break;
        return qk_bad_reply(error, "IonQ lists the job tagged %s without an id", tag);
    }
    return QUARK_OK;
}

/* The largest page is not documented, so a refusal of ours leaves the size to IonQ. */
static quark_status fetch_page(qk_reply *reply, qk_service *service, const char *cursor,
                               bool *sized, quark_error *error)
{
    static const char *const paths[2][2] = {{"/jobs", "/jobs?next={}"},
                                            {"/jobs?limit=100", "/jobs?limit=100&next={}"}};
    const qk_call call = {.path = paths[*sized][cursor != NULL], .parts = {cursor}};
    const quark_status status = qk_service_call(reply, service, &call, error);
    if (reply->status != 400 || !*sized)
        return status;
    *sized = false;
    return fetch_page(reply, service, cursor, sized, error);
}

/* IonQ has no filter for a name or metadata, and promises no order, so every page is read. */
quark_status qk_ionq_find(char id[QK_ID_SIZE], void *state, const char *tag, quark_error *error)
{
    qk_reply reply = {0};
    qk_buffer cursors = {.limit = MOST_CURSOR_BYTES}; /* those seen, each ending in NUL */
    const char *cursor = NULL;
    bool sized = true;
    quark_status status;
    *id = '\0';
    while ((status = fetch_page(&reply, state, cursor, &sized, error)) == QUARK_OK) {
        status = search_page(id, qk_json_at(reply.json, "jobs"), tag, error);
        const char *next = qk_reply_text(reply.json, "next");
        if (status != QUARK_OK || *id || !*next)
            break;
        const size_t size = strlen(next) + 1;
        bool repeats = false;
        for (size_t at = 0; at < cursors.length; at += strlen(cursors.data + at) + 1)
            repeats |= strcmp(cursors.data + at, next) == 0;
        qk_buffer_append(&cursors, next, size);
        if (repeats || cursors.failed) {
            status = qk_bad_reply(error, "IonQ's list of jobs does not end; try again later");
            break;
        }
        cursor = cursors.data + cursors.length - size;
    }
    qk_buffer_free(&cursors);
    qk_reply_free(&reply);
    return status;
}

static const char split_remedy[] = "It may be too large; --retry-failed splits it";

static const char *remedy_for(const char *code)
{
    static const struct {
        const char *codes, *remedy;
    } remedies[] = {{" QuotaExhaustedError ContractExpiredError UnknownBillingError ",
                     "Check the project's credit at https://cloud.ionq.com"},
                    {" NotEnoughQubits SimulationTimeout ", "Start a new run with fewer --tiles"},
                    {" TooManyGates QuantumCircuitComplexityError TooLongPredictedExecutionTime "
                     "CompilationError OptimizationError ",
                     split_remedy},
                    {" TooManyShots ", "Start a new run with fewer --shots, or more --circuits"},
                    {" DebiasingError ", "Start a new run without --debias"},
                    {" InternalError QuantumComputerError SimulationError SystemCancel ",
                     "The fault is on IonQ's side, and may not recur"}};
    char word[QK_ID_SIZE];
    qk_format(word, sizeof word, " %s ", code);
    for (size_t i = 0; i < QK_COUNT(remedies); i++)
        if (strstr(remedies[i].codes, word))
            return remedies[i].remedy;
    return "The job's page at https://cloud.ionq.com/jobs may say more";
}

static qk_job_phase phase_of(const char *word)
{
    static const struct {
        const char *word;
        qk_job_phase phase;
    } phases[] = {{"submitted", QK_JOB_WAITING},  {"ready", QK_JOB_WAITING},
                  {"started", QK_JOB_RUNNING},    {"running", QK_JOB_RUNNING},
                  {"completed", QK_JOB_DONE},     {"failed", QK_JOB_FAILED},
                  {"canceled", QK_JOB_CANCELLED}, {"cancelled", QK_JOB_CANCELLED}};
    for (size_t i = 0; i < QK_COUNT(phases); i++)
        if (strcasecmp(word, phases[i].word) == 0)
            return phases[i].phase;
    return QK_JOB_UNKNOWN;
}

qk_job_status qk_ionq_read_status(const cJSON *record)
{
    const char *word = qk_reply_text(record, "status");
    const char *code = qk_reply_text(record, "failure.code");
    const char *message = qk_json_string_at(record, "failure.message");
    message = message ? message : qk_json_string_at(record, "failure.error");
    qk_job_status report = {.phase = phase_of(word), .cost = NAN};
    report.ended = qk_reply_time(record, "completed_at");
    report.oversized = report.phase == QK_JOB_FAILED && remedy_for(code) == split_remedy;
    if (report.phase == QK_JOB_FAILED)
        qk_format(report.reason, sizeof report.reason, "%.60s%s%.300s. %s", code, *code ? ": " : "",
                  message ? message : "IonQ gave no reason", remedy_for(code));
    else if (report.phase == QK_JOB_UNKNOWN)
        qk_format(report.reason, sizeof report.reason, "%.200s", word);
    qk_utf8_sanitize(report.reason, false);
    return report;
}

quark_status qk_ionq_fetch_job(qk_reply *reply, qk_service *service, const char *id,
                               quark_error *error)
{
    return qk_service_call(reply, service, &(qk_call){.path = "/jobs/{}", .parts = {id}}, error);
}

const cJSON *qk_ionq_children(const cJSON *record)
{
    const cJSON *ids = qk_json_at(record, "child_job_ids");
    ids = cJSON_IsArray(ids) ? ids : qk_json_at(record, "children");
    return cJSON_IsArray(ids) && cJSON_GetArraySize(ids) > 0 ? ids : NULL;
}

quark_status qk_ionq_poll(qk_job_status *out, void *state, const char *id, quark_error *error)
{
    qk_ionq *ionq = state;
    qk_reply reply = {0};
    const quark_status status = qk_ionq_fetch_job(&reply, &ionq->service, id, error);
    *out = qk_ionq_read_status(status == QUARK_OK ? reply.json : NULL);
    /* A bill that is late must not hold up the results. */
    if (qk_provider_has_ended(out->phase))
        out->cost = ionq->capabilities.paid ? qk_ionq_fetch_bill(ionq, id, reply.json) : 0;
    qk_reply_free(&reply);
    return status;
}

quark_status qk_ionq_cancel(void *state, const char *id, quark_error *error)
{
    qk_reply reply = {0};
    const qk_call call = {
        .method = "PUT", .path = "/jobs/{}/status/cancel", .parts = {id}, .bodiless = true};
    const quark_status status = qk_service_call(&reply, state, &call, error);
    qk_reply_free(&reply);
    return status;
}
