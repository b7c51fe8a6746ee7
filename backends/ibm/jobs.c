#include "ibm/ibm.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"

enum {
    MOST_PAGES = 500,
    TIME_CAP_REACHED = 1305,
    RESULT_TOO_LARGE = 5302,
    COMPILER_ERROR = 6053,
    OUT_OF_MEMORY = 6073
};

static bool is_of_size(double code)
{
    return code == COMPILER_ERROR || code == RESULT_TOO_LARGE || code == OUT_OF_MEMORY;
}

static bool has_tag(const cJSON *record, const char *tag)
{
    const cJSON *tags = qk_json_at(record, "tags"), *entry;
    cJSON_ArrayForEach (entry, tags)
        if (cJSON_IsString(entry) && strcmp(entry->valuestring, tag) == 0)
            return true;
    return false;
}

/* The filter is not trusted: only a job that shows the tag is taken for ours. */
static quark_status search_page(char id[QK_ID_SIZE], const cJSON *jobs, const char *tag,
                                quark_error *error)
{
    if (!cJSON_IsArray(jobs))
        return qk_bad_reply(error, "IBM: the reply is not a list of jobs; try again later");
    const cJSON *record;
    cJSON_ArrayForEach (record, jobs)
        if (has_tag(record, tag))
            return qk_reply_id(id, qk_json_string_at(record, "id"))
                       ? QUARK_OK
                       : qk_bad_reply(error, "IBM lists the job tagged %s without an id", tag);
    return QUARK_OK;
}

quark_status qk_ibm_find(char id[QK_ID_SIZE], void *state, const char *tag, quark_error *error)
{
    qk_reply reply = {0};
    quark_status status = QUARK_OK;
    size_t seen = 0;
    bool more = true;
    *id = '\0';
    for (size_t page = 0; more && page < MOST_PAGES; page++) {
        char offset[QK_NUMBER_SIZE];
        qk_format(offset, sizeof offset, "%zu", seen);
        const qk_call call = {.path = "/jobs?tags={}&limit=200&offset={}&exclude_params=true"
                                      "&include_mocks=true",
                              .parts = {tag, offset}};
        status = qk_service_call(&reply, state, &call, error);
        const cJSON *jobs = qk_json_at(reply.json, "jobs");
        if (status == QUARK_OK)
            status = search_page(id, jobs, tag, error);
        const size_t listed = (size_t)cJSON_GetArraySize(jobs);
        seen += listed;
        more = status == QUARK_OK && !*id && listed > 0 &&
               !(qk_json_number_at(reply.json, "count") <= (double)seen);
    }
    qk_reply_free(&reply);
    return more ? qk_bad_reply(error, "IBM's list of jobs does not end; try again later") : status;
}

static const char *remedy_for(double code)
{
    static const struct {
        double code;
        const char *remedy;
    } remedies[] = {
        {TIME_CAP_REACHED, "It reached its cap of QPU time; raise --budget"},
        {RESULT_TOO_LARGE, "Its result was too large; --retry-failed splits the job"},
        {COMPILER_ERROR, "The job may be too large to compile; --retry-failed splits it"},
        {OUT_OF_MEMORY, "The job is too large for the control hardware; --retry-failed splits it"},
        {1506,
         "IBM could not load the QASM; try the other --ibm-program, or leave out --fractional"},
        {1603,
         "IBM could not load the QASM; try the other --ibm-program, or leave out --fractional"},
        {1517, "The device lacks a gate or link that the circuits use; start a new run without "
               "--device, so that they are compiled for the device as it is now"}};
    for (size_t i = 0; i < QK_COUNT(remedies); i++)
        if (code == remedies[i].code)
            return remedies[i].remedy;
    return "The job's page at https://quantum.cloud.ibm.com/workloads may say more";
}

static qk_job_phase phase_of(const char *word)
{
    static const struct {
        const char *word;
        qk_job_phase phase;
    } phases[] = {{"Queued", QK_JOB_WAITING},      {"Running", QK_JOB_RUNNING},
                  {"Completed", QK_JOB_DONE},      {"Failed", QK_JOB_FAILED},
                  {"Cancelled", QK_JOB_CANCELLED}, {"Cancelled - Ran too long", QK_JOB_FAILED}};
    for (size_t i = 0; i < QK_COUNT(phases); i++)
        if (strcasecmp(word, phases[i].word) == 0)
            return phases[i].phase;
    return QK_JOB_UNKNOWN;
}

static double reason_code(const cJSON *record)
{
    const char *text = qk_json_string_at(record, "state.reason_code"), *end;
    if (strcasestr(qk_reply_text(record, "status"), "too long"))
        return TIME_CAP_REACHED;
    const double code =
        text ? qk_number_parse(text, &end) : qk_json_number_at(record, "state.reason_code");
    /* A code of the control system may stand only in the reason's link. */
    static const char link[] = "error_codes#";
    const char *linked = strstr(qk_reply_text(record, "state.reason"), link);
    const double inner = linked ? (double)strtol(linked + strlen(link), NULL, 10) : NAN;
    return is_of_size(inner) || isnan(code) ? inner : code;
}

qk_job_status qk_ibm_read_status(const cJSON *record)
{
    const char *word = qk_json_string_at(record, "state.status");
    word = word ? word : qk_reply_text(record, "status");
    const double code = reason_code(record);
    qk_job_status report = {.phase = phase_of(word), .cost = NAN};
    if (report.phase == QK_JOB_CANCELLED && code == TIME_CAP_REACHED)
        report.phase = QK_JOB_FAILED;
    report.oversized = report.phase == QK_JOB_FAILED && is_of_size(code);

    const char *reason = qk_reply_text(record, "state.reason");
    const char *solution = qk_reply_text(record, "state.reason_solution");
    char number[QK_NUMBER_SIZE] = "";
    if (code > 0)
        qk_format(number, sizeof number, " (code %.10g)", code);
    if (report.phase == QK_JOB_FAILED)
        qk_format(report.reason, sizeof report.reason, "%.200s%s. %.120s%s%s",
                  *reason ? reason : "IBM gave no reason", number, solution, *solution ? " " : "",
                  remedy_for(code));
    else if (report.phase == QK_JOB_CANCELLED || report.phase == QK_JOB_UNKNOWN)
        qk_format(report.reason, sizeof report.reason, "%.200s",
                  report.phase == QK_JOB_UNKNOWN ? word : reason);
    qk_utf8_sanitize(report.reason, false);
    return report;
}

static quark_status fetch_job(qk_reply *reply, qk_service *service, const char *id,
                              quark_error *error)
{
    const qk_call call = {.path = "/jobs/{}?exclude_params=true", .parts = {id}};
    return qk_service_call(reply, service, &call, error);
}

quark_status qk_ibm_poll(qk_job_status *out, void *state, const char *id, quark_error *error)
{
    qk_reply reply = {0};
    const quark_status status = fetch_job(&reply, state, id, error);
    *out = qk_ibm_read_status(status == QUARK_OK ? reply.json : NULL);
    /* A bill that is late must not hold up the results. */
    const qk_call call = {.path = "/jobs/{}/metrics", .parts = {id}, .optional = true};
    if (qk_provider_has_ended(out->phase) &&
        qk_service_call(&reply, state, &call, NULL) == QUARK_OK) {
        out->cost = qk_ibm_read_usage(reply.json, &out->resource_units);
        out->ended = qk_reply_time(reply.json, "timestamps.finished");
    }
    qk_reply_free(&reply);
    return status;
}

quark_status qk_ibm_collect(void *state, const char *id, const qk_job *job,
                            const qk_collector *collector, quark_error *error)
{
    qk_reply reply = {0};
    quark_status status = fetch_job(&reply, state, id, error);
    if (status == QUARK_OK)
        status =
            collector->reply("job", reply.body.data, reply.body.length, collector->user, error);
    /* IBM keeps no part of a job that did not complete. */
    const qk_job_phase phase = qk_ibm_read_status(reply.json).phase;
    if (status != QUARK_OK || phase == QK_JOB_FAILED || phase == QK_JOB_CANCELLED)
        goto done;
    const qk_call call = {.path = "/jobs/{}/results", .parts = {id}, .large = true};
    status = qk_service_call(&reply, state, &call, error);
    if (status == QUARK_OK)
        status =
            collector->reply("results", reply.body.data, reply.body.length, collector->user, error);
    if (status != QUARK_OK)
        goto done;
    status = qk_ibm_read_results(reply.json, job, collector, error);
    if (status == QUARK_ERROR_PROVIDER)
        qk_error_prefix(error, "IBM's result for job %s is stored, but cannot be used", id);
done:
    qk_reply_free(&reply);
    return status;
}

quark_status qk_ibm_cancel(void *state, const char *id, quark_error *error)
{
    qk_reply reply = {0};
    const qk_call call = {
        .method = "POST", .path = "/jobs/{}/cancel", .parts = {id}, .bodiless = true};
    const quark_status status = qk_service_call(&reply, state, &call, error);
    const bool already_ended = reply.status == 409;
    qk_reply_free(&reply);
    return already_ended ? QUARK_OK : status;
}
