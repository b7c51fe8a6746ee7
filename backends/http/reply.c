#include "http/reply.h"

#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/utf8.h"
#include "data/time/stamp.h"

/* Returns whether there was anything to replace. */
static bool zero_non_finite(char *text)
{
    bool quoted = false, changed = false;
    for (char *c = text; *c; c++) {
        if (quoted && *c == '\\' && c[1]) {
            c++;
        } else if (*c == '"') {
            quoted = !quoted;
        } else if (!quoted && (strncmp(c, "Infinity", 8) == 0 || strncmp(c, "NaN", 3) == 0)) {
            memset(c, ' ', *c == 'I' ? 8 : 3);
            *c = '0';
            changed = true;
        }
    }
    return changed;
}

quark_status qk_reply_parse(qk_reply *reply, quark_error *error)
{
    const qk_buffer *body = &reply->body;
    quark_status status = qk_json_parse(&reply->json, qk_buffer_text(body), body->length, NULL);
    if (status == QUARK_ERROR_INPUT) {
        char *copy = qk_copy(qk_buffer_text(body), body->length + 1, 1);
        if (!copy)
            status = QUARK_ERROR_MEMORY;
        else if (zero_non_finite(copy))
            status = qk_json_parse(&reply->json, copy, body->length, NULL);
        free(copy);
    }
    if (!cJSON_IsObject(reply->json) && !cJSON_IsArray(reply->json)) {
        cJSON_Delete(reply->json);
        reply->json = NULL;
    }
    return status == QUARK_ERROR_MEMORY ? qk_no_memory(error) : QUARK_OK;
}

const char *qk_reply_text(const cJSON *json, const char *path)
{
    const char *text = qk_json_string_at(json, path);
    return text ? text : "";
}

double qk_reply_time(const cJSON *json, const char *path)
{
    const char *text = qk_reply_text(json, path);
    qk_stamp stamp;
    const bool dated = qk_stamp_parse(&stamp, text, strlen(text)) && stamp.form == QK_STAMP_DATE;
    return dated && qk_stamp_order(&stamp) > 0 ? qk_stamp_order(&stamp) : 0;
}

static const char *describe_body(const qk_reply *reply)
{
    const char *body = qk_buffer_text(&reply->body);
    body += strspn(body, " \t\r\n");
    if (reply->json)
        return "no reason given";
    if (*body == '<')
        return "a web page in place of JSON, perhaps from a proxy or firewall";
    if (*body == '{' || *body == '[')
        return "JSON that is cut off or damaged";
    return *body ? body : "an empty reply";
}

void qk_reply_explain(char text[QK_REASON_SIZE], const qk_reply *reply)
{
    static const char *const places[] = {"message", "errorMessage", "error.message", "error"};
    const cJSON *first = cJSON_GetArrayItem(qk_json_at(reply->json, "errors"), 0);
    const cJSON *report = first ? first : reply->json;
    const char *words = NULL, *solution = qk_reply_text(report, "solution");
    for (size_t i = 0; i < QK_COUNT(places) && !words; i++)
        words = qk_json_string_at(report, places[i]);
    qk_format(text, QK_REASON_SIZE, "%.300s%s%.150s", words ? words : describe_body(reply),
              *solution ? " " : "", solution);
    qk_utf8_sanitize(text, false);
}

bool qk_reply_id(char id[QK_ID_SIZE], const char *text)
{
    size_t length = 0;
    while (text && text[length] > ' ' && text[length] <= '~')
        length++;
    if (length == 0 || length >= QK_ID_SIZE || text[length])
        return false;
    memcpy(id, text, length + 1);
    return true;
}

/* A refusal proves that no job exists only if it is the provider's own, in JSON, or one that is
 * given before a request is read. */
static qk_delivery classify(const qk_reply *reply)
{
    const long status = reply->status;
    if (reply->unsent)
        return reply->passing ? QK_BUSY : QK_REFUSED;
    if (status == 401 || status == 429)
        return QK_BUSY;
    if (status == 413)
        return QK_REFUSED;
    const bool refusal = status >= 400 && status < 430 && status != 408;
    return refusal && reply->json ? QK_REFUSED : QK_UNCLEAR;
}

qk_receipt qk_reply_receipt(const qk_reply *reply)
{
    qk_receipt receipt = {
        .delivery = classify(reply), .wait = reply->retry_after, .oversized = reply->status == 413};
    if (qk_reply_succeeded(reply) && qk_reply_id(receipt.id, qk_json_string_at(reply->json, "id")))
        receipt.delivery = QK_SENT;
    return receipt;
}

void qk_reply_free(qk_reply *reply)
{
    qk_buffer_free(&reply->location);
    qk_buffer_free(&reply->body);
    cJSON_Delete(reply->json);
    *reply = (qk_reply){0};
}
