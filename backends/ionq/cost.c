/* What IonQ says that a job costs: beforehand by a dry run, and afterwards by its bill. */
#include "ionq/ionq.h"

#include <math.h>
#include <string.h>

#include "pause.h"

enum { COMPILE_PATIENCE = 600 }; /* seconds for a dry run to end */

/* `amount` is NaN unless the reply states one in the rates' unit. False if there is no reply. */
static bool fetch_amount(double *amount, bool *stated, qk_ionq *ionq, const char *id, bool dry_run)
{
    qk_reply reply = {0};
    const qk_call call = {.path = "/jobs/{}/cost", .parts = {id}, .optional = true};
    const bool answered = qk_service_call(&reply, &ionq->service, &call, NULL) == QUARK_OK;
    const cJSON *cost =
        answered ? qk_json_at(reply.json, dry_run ? "estimated_cost" : "cost") : NULL;
    if (answered && dry_run && !(qk_json_number_at(cost, "value") > 0))
        cost = qk_json_at(reply.json, "cost");
    *stated = cJSON_IsNumber(qk_json_at(cost, "value"));
    *amount = qk_ionq_read_cost(cost, &ionq->rates);
    const bool absent = reply.status == 404;
    qk_reply_free(&reply);
    return answered || absent;
}

/* IonQ releases the credit of a job that did not run, and then states no cost. */
static bool was_stopped(const cJSON *record)
{
    const qk_job_phase phase = qk_ionq_read_status(record).phase;
    return phase == QK_JOB_FAILED || phase == QK_JOB_CANCELLED;
}

static double child_cost(qk_ionq *ionq, const char *id, bool dry_run, bool parent_stopped)
{
    double cost = NAN;
    bool stated = false;
    if (!id || !fetch_amount(&cost, &stated, ionq, id, dry_run) || stated || dry_run)
        return cost;
    qk_reply reply = {0};
    if (qk_ionq_fetch_job(&reply, &ionq->service, id, NULL) == QUARK_OK &&
        (was_stopped(reply.json) ||
         (parent_stopped && qk_ionq_read_status(reply.json).phase == QK_JOB_WAITING)))
        cost = 0;
    qk_reply_free(&reply);
    return cost;
}

/* NaN if there are none, or if one's cost is not known. */
static double sum_children(qk_ionq *ionq, const cJSON *record, bool dry_run)
{
    const cJSON *ids = qk_ionq_children(record);
    double sum = ids ? 0 : NAN;
    for (const cJSON *id = ids ? ids->child : NULL; id && !isnan(sum); id = id->next)
        sum += child_cost(ionq, cJSON_GetStringValue(id), dry_run, was_stopped(record));
    return sum;
}

double qk_ionq_fetch_bill(qk_ionq *ionq, const char *id, const cJSON *record)
{
    double cost = NAN;
    bool stated = false;
    const bool answered = fetch_amount(&cost, &stated, ionq, id, false);
    if (cost > 0)
        return cost;
    if (qk_ionq_children(record))
        return sum_children(ionq, record, false);
    return answered && !stated && was_stopped(record) ? 0 : cost;
}

/* A service that ignores `dry_run` says that it is none, or runs the circuits. */
static bool is_real(qk_ionq *ionq, const char *id, const cJSON *record)
{
    const cJSON *dry_run = qk_json_at(record, "dry_run");
    const bool ran = qk_ionq_read_status(record).phase == QK_JOB_RUNNING ||
                     cJSON_GetArraySize(qk_json_at(record, "results")) > 0;
    if (cJSON_IsTrue(dry_run) || !(cJSON_IsFalse(dry_run) || ran))
        return false;
    qk_reply reply = {0};
    const qk_call call = {.path = "/jobs/{}/cost", .parts = {id}, .optional = true};
    const bool dry = qk_service_call(&reply, &ionq->service, &call, NULL) == QUARK_OK &&
                     cJSON_IsTrue(qk_json_at(reply.json, "dry_run"));
    qk_reply_free(&reply);
    return !dry;
}

/* Leaves the record of the completed dry run in `reply`, unless it proves to be a real job. */
static quark_status await_compilation(qk_reply *reply, bool *real, qk_ionq *ionq, const char *id,
                                      quark_error *error)
{
    double waited = 0, pause = 0.25;
    for (;;) {
        quark_status status = qk_ionq_fetch_job(reply, &ionq->service, id, error);
        *real = status == QUARK_OK && is_real(ionq, id, reply->json);
        const qk_job_status report = qk_ionq_read_status(reply->json);
        if (status != QUARK_OK || *real || report.phase == QK_JOB_DONE)
            return status;
        if (qk_provider_has_ended(report.phase))
            return qk_bad_reply(error, "IonQ's dry run %s did not complete. %s", id, report.reason);
        if (waited >= COMPILE_PATIENCE) {
            qk_ionq_cancel(ionq, id, NULL);
            return qk_bad_reply(error, "IonQ's dry run %s took over %d s", id, COMPILE_PATIENCE);
        }
        status = qk_wait(pause, ionq->service.http.context, error);
        if (status != QUARK_OK)
            return status;
        waited += pause;
        pause = fmin(1.5 * pause, 30);
    }
}

/* A dry run is free, so unlike a job it may be sent again whatever became of it. */
static quark_status send_dry_run(qk_receipt *receipt, qk_ionq *ionq, const qk_job *job,
                                 quark_error *error)
{
    qk_buffer body = {0};
    quark_status status = qk_ionq_encode_dry_run(&body, ionq, job, error);
    for (unsigned tries = 1; status == QUARK_OK; tries++) {
        status = qk_service_submit(receipt, &ionq->service, &body, error);
        if (status != QUARK_ERROR_PROVIDER || receipt->delivery == QK_REFUSED || tries == 3)
            break;
        status = qk_wait(fmax(receipt->wait, tries), ionq->service.http.context, error);
    }
    qk_buffer_free(&body);
    return status;
}

quark_status qk_ionq_ask_price(double *out, char id[QK_ID_SIZE], void *state, const qk_job *job,
                               quark_error *error)
{
    qk_ionq *ionq = state;
    qk_receipt receipt = {0};
    qk_reply reply = {0};
    double price = NAN;
    bool stated = false, real = false;
    quark_status status = send_dry_run(&receipt, ionq, job, error);
    if (status == QUARK_OK)
        status = await_compilation(&reply, &real, ionq, receipt.id, error);
    if (real) {
        memcpy(id, receipt.id, QK_ID_SIZE);
        qk_reply_free(&reply);
        return QUARK_OK;
    }
    if (status == QUARK_OK)
        fetch_amount(&price, &stated, ionq, receipt.id, true);
    /* IonQ does not say that a parent's price covers its children, so a low one is checked. */
    if (status == QUARK_OK && !(price >= 0.99 * job->cap))
        price = fmax(price, sum_children(ionq, reply.json, true));
    qk_reply_free(&reply);
    if (status == QUARK_OK && !(price > 0 && price < 1e12))
        return qk_bad_reply(error, "IonQ's dry run %s states no price in %s", receipt.id,
                            ionq->rates.unit);
    if (status == QUARK_OK)
        *out = price;
    return status;
}
