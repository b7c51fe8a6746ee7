#include "ionq/ionq.h"

#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/number.h"
#include "ionq/results.h"

static const char aggregate_format[] = "ionq.result.probabilities-aggregate.json.v1";

/* The job that ran one circuit: a child, or the submitted job itself. */
typedef struct {
    char id[QK_ID_SIZE];
    cJSON *record;
    size_t circuit; /* SIZE_MAX until it is matched */
} child;

typedef struct {
    qk_ionq *ionq;
    const char *id;
    const qk_job *job;
    const qk_collector *collector;
    qk_reply parent, aggregate;
    child *children;
    size_t count, width, leaked;
    size_t uneven; /* circuits that came with other shots than were asked for */
} collection;

static quark_status store(const collection *in, const char *what, const char *id,
                          const qk_reply *reply, quark_error *error)
{
    char label[2 * QK_ID_SIZE];
    qk_format(label, sizeof label, "%s %s", what, id);
    return in->collector->reply(label, reply->body.data, reply->body.length, in->collector->user,
                                error);
}

/* cJSON's own look-up ignores case, and ours takes a dot for a step down. */
static const cJSON *offered(const cJSON *record, const char *format)
{
    const cJSON *entry = cJSON_GetObjectItemCaseSensitive(qk_json_at(record, "results"), format);
    return qk_json_string_at(entry, "id") || qk_json_string_at(entry, "url") ? entry : NULL;
}

static quark_status download(qk_reply *reply, const collection *in, const char *id,
                             const cJSON *entry, quark_error *error)
{
    const char *artifact = qk_json_string_at(entry, "id");
    qk_call call = {.path = "/jobs/{}/artifacts/{}", .parts = {id, artifact}, .large = true};
    qk_buffer link = {0};
    if (!artifact) {
        /* A path from the root is put under our own address, which may be a proxy's. */
        const char *url = qk_reply_text(entry, "url");
        const bool rooted = url[0] == '/' && url[1] != '/';
        qk_buffer_printf(&link, "%s%s", rooted ? "." : "",
                         strncmp(url, "/v0.4/", 6) == 0 ? url + 5 : url);
        call.link = qk_buffer_text(&link);
    }
    quark_status status = qk_buffer_check(&link, error);
    if (status == QUARK_OK)
        status = qk_service_call(reply, &in->ionq->service, &call, error);
    if (status == QUARK_OK)
        status = store(in, entry->string, id, reply, error);
    qk_buffer_free(&link);
    return status;
}

static bool is_ideal(const qk_ionq *ionq)
{
    return strcmp(ionq->noise, "ideal") == 0;
}

/* Fetches the best format that the child offers. `format` is NULL if none could be had. */
static quark_status fetch_best(qk_reply *reply, const qk_ionq_format **format, const collection *in,
                               const child *from, quark_error *error)
{
    /* The ideal simulator ignores the shots that were asked for, so its probabilities go first. */
    size_t start = 0;
    while (is_ideal(in->ionq) && qk_ionq_formats[start].content != QK_IONQ_PROBABILITIES)
        start++;
    for (size_t i = 0; i < QK_IONQ_FORMATS; i++) {
        *format = &qk_ionq_formats[(start + i) % QK_IONQ_FORMATS];
        const cJSON *entry = offered(from->record, (*format)->name);
        if (!entry)
            continue;
        const quark_status status = download(reply, in, from->id, entry, error);
        if (reply->status != 404)
            return status;
    }
    *format = NULL;
    return QUARK_OK;
}

/* The last resorts: the parent's map of every child's probabilities, or the fixed endpoint. */
static quark_status fetch_probabilities(const cJSON **payload, qk_reply *reply, collection *in,
                                        const child *from, quark_error *error)
{
    const cJSON *entry = offered(in->parent.json, aggregate_format);
    entry = entry ? entry : offered(in->parent.json, "probabilities");
    if (entry && strcmp(from->id, in->id) != 0) {
        const quark_status status =
            in->aggregate.json ? QUARK_OK : download(&in->aggregate, in, in->id, entry, error);
        *payload = cJSON_GetObjectItemCaseSensitive(in->aggregate.json, from->id);
        return status;
    }
    const qk_call call = {
        .path = "/jobs/{}/results/probabilities?sharpen=false", .parts = {from->id}, .large = true};
    const quark_status status = qk_service_call(reply, &in->ionq->service, &call, error);
    *payload = reply->json;
    return status == QUARK_OK ? store(in, "probabilities", from->id, reply, error) : status;
}

static quark_status hand_over(collection *in, const child *from, const cJSON *payload,
                              const qk_ionq_format *format, quark_error *error)
{
    qk_circuit circuit = {0};
    quark_status status = qk_provider_build(&circuit, in->job, from->circuit, NULL, error);
    qk_counts counts = {.bits = circuit.bits};
    const uint64_t seed = qk_seed_mix(in->ionq->seed, in->job->number);
    qk_ionq_reading reading = {.circuit = &circuit,
                               .width = in->width,
                               .shots = in->job->shots,
                               .exact = is_ideal(in->ionq),
                               .rng = qk_rng_stream(seed, "ionq shots", from->circuit)};
    if (status == QUARK_OK)
        status = qk_ionq_read_result(&counts, &reading, payload, format, error);
    if (status == QUARK_ERROR_PROVIDER)
        qk_error_prefix(error, "IonQ's result for job %s is stored, but cannot be used", from->id);
    if (status == QUARK_OK)
        status = in->collector->counts(from->circuit, &counts, in->collector->user, error);
    in->leaked += reading.leaked;
    in->uneven += status == QUARK_OK && qk_counts_shots(&counts) != in->job->shots;
    qk_counts_free(&counts);
    qk_circuit_free(&circuit);
    return status;
}

static quark_status collect_child(collection *in, const child *from, quark_error *error)
{
    qk_reply reply = {0};
    const qk_ionq_format *format;
    quark_status status = fetch_best(&reply, &format, in, from, error);
    const cJSON *payload = reply.json;
    if (status == QUARK_OK && !format) {
        format = &qk_ionq_formats[QK_IONQ_FORMATS - 1];
        status = fetch_probabilities(&payload, &reply, in, from, error);
    }
    if (status == QUARK_OK)
        status = hand_over(in, from, payload, format, error);
    qk_reply_free(&reply);
    return status;
}

static size_t circuit_named(const char *name)
{
    const size_t prefix = strlen(QK_IONQ_CIRCUIT_NAME);
    if (strncmp(name, QK_IONQ_CIRCUIT_NAME, prefix) != 0)
        return SIZE_MAX;
    const size_t digits = strspn(name + prefix, "0123456789");
    return digits > 0 && !name[prefix + digits] ? strtoul(name + prefix, NULL, 10) : SIZE_MAX;
}

static quark_status fetch_child(child *out, const collection *in, const char *id,
                                quark_error *error)
{
    if (!qk_reply_id(out->id, id))
        return qk_bad_reply(error, "IonQ lists a child of job %s without an id", in->id);
    qk_reply reply = {0};
    quark_status status = qk_ionq_fetch_job(&reply, &in->ionq->service, id, error);
    if (status == QUARK_OK)
        status = store(in, "job", id, &reply, error);
    out->record = reply.json;
    out->circuit = circuit_named(qk_reply_text(reply.json, "name"));
    reply.json = NULL;
    qk_reply_free(&reply);
    return status;
}

static quark_status fetch_children(collection *in, bool completed, quark_error *error)
{
    const cJSON *ids = qk_ionq_children(in->parent.json);
    const size_t listed = (size_t)cJSON_GetArraySize(ids), circuits = in->job->circuits;
    const bool single = circuits == 1 && listed == 0;
    if (listed > circuits || (completed && !single && listed < circuits))
        return qk_bad_reply(error, "IonQ lists %zu circuits in job %s, where %zu were sent", listed,
                            in->id, circuits);
    in->children = qk_alloc(circuits, sizeof *in->children);
    if (!in->children)
        return qk_no_memory(error);
    if (single) {
        in->children[0].record = cJSON_Duplicate(in->parent.json, true);
        in->count = qk_reply_id(in->children[0].id, in->id);
        return in->children[0].record ? QUARK_OK : qk_no_memory(error);
    }
    quark_status status = QUARK_OK;
    for (const cJSON *id = ids ? ids->child : NULL; id && status == QUARK_OK; id = id->next) {
        qk_progress(in->ionq->service.http.context, "listing circuits",
                    (double)in->count / (double)listed);
        status = fetch_child(&in->children[in->count++], in, cJSON_GetStringValue(id), error);
    }
    return status;
}

/* By name. If IonQ kept no names, its own client's rule holds: they come in the order sent. */
static quark_status match_children(collection *in, quark_error *error)
{
    size_t named = 0;
    for (size_t i = 0; i < in->count; i++)
        named += in->children[i].circuit != SIZE_MAX;
    const bool by_order = named == 0 && in->count == in->job->circuits;
    if (by_order)
        qk_say(in->ionq->service.http.context, QUARK_LEVEL_WARNING,
               "IonQ kept no circuit names in job %s, so results are matched by their order; "
               "check them with `quark compare`",
               in->id);
    for (size_t i = 0; i < in->count; i++) {
        child *one = &in->children[i];
        one->circuit = by_order ? i : one->circuit;
        bool clash = one->circuit >= in->job->circuits;
        for (size_t j = 0; j < i; j++)
            clash |=
                in->children[j].circuit == one->circuit || strcmp(in->children[j].id, one->id) == 0;
        if (clash)
            return qk_bad_reply(error, "IonQ's job %s cannot be matched to one circuit of job %s",
                                one->id, in->id);
    }
    return QUARK_OK;
}

static quark_status measure_width(collection *in, quark_error *error)
{
    qk_circuit circuit = {0};
    quark_status status = QUARK_OK;
    for (size_t i = 0; i < in->job->circuits && status == QUARK_OK; i++) {
        status = qk_provider_build(&circuit, in->job, i, NULL, error);
        in->width = qk_max(in->width, qk_ionq_width(&circuit));
    }
    qk_circuit_free(&circuit);
    return status;
}

static quark_status collect_children(collection *in, bool completed, quark_error *error)
{
    const quark_context *context = in->ionq->service.http.context;
    quark_status status = QUARK_OK;
    const child *unfinished = NULL;
    bool warned = !completed;
    for (size_t i = 0; i < in->count && status == QUARK_OK; i++) {
        const child *one = &in->children[i];
        const qk_job_status report = qk_ionq_read_status(one->record);
        qk_progress(context, "fetching results", (double)i / (double)in->count);
        if (report.phase == QK_JOB_DONE) {
            status = collect_child(in, one, error);
        } else if (!qk_provider_has_ended(report.phase)) {
            unfinished = completed || report.phase == QK_JOB_RUNNING ? one : unfinished;
        } else if (!warned) {
            qk_say(context, QUARK_LEVEL_WARNING, "circuit %zu of job %s did not finish. %s",
                   one->circuit, in->id, report.reason);
            warned = true;
        }
    }
    qk_progress(context, "fetching results", 1);
    if (in->leaked > 0)
        qk_say(context, QUARK_LEVEL_WARNING, "IonQ flagged %zu shots of job %s as leaked",
               in->leaked, in->id);
    if (in->uneven > 0)
        qk_say(context, QUARK_LEVEL_WARNING,
               "IonQ gave more or fewer than %zu shots for %zu of the circuits of job %s; they are "
               "counted as they came",
               in->job->shots, in->uneven, in->id);
    if (status == QUARK_OK && unfinished)
        status = qk_bad_reply(error, "IonQ has not finished circuit %zu of job %s; try again later",
                              unfinished->circuit, in->id);
    return status;
}

quark_status qk_ionq_collect(void *state, const char *id, const qk_job *job,
                             const qk_collector *collector, quark_error *error)
{
    collection in = {.ionq = state, .id = id, .job = job, .collector = collector};
    quark_status status = qk_ionq_fetch_job(&in.parent, &in.ionq->service, id, error);
    if (status == QUARK_OK)
        status = store(&in, "job", id, &in.parent, error);
    const qk_job_phase phase = qk_ionq_read_status(in.parent.json).phase;
    const bool completed = phase != QK_JOB_FAILED && phase != QK_JOB_CANCELLED;
    if (status == QUARK_OK)
        status = fetch_children(&in, completed, error);
    if (status == QUARK_OK)
        status = match_children(&in, error);
    if (status == QUARK_OK)
        status = measure_width(&in, error);
    if (status == QUARK_OK)
        status = collect_children(&in, completed, error);
    for (size_t i = 0; i < in.count; i++)
        cJSON_Delete(in.children[i].record);
    free(in.children);
    qk_reply_free(&in.parent);
    qk_reply_free(&in.aggregate);
    return status;
}
