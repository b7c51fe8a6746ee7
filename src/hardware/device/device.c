#include "hardware/device/device.h"
#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/sort.h"
#include "hardware/device/builtin.h"
#include "hardware/device/vendors.h"
#include <math.h>
#include <string.h>
#include <unistd.h>

/* One member of every qubit, or of every link. */
typedef struct {
    char *first;
    size_t count, stride;
} column;

#define COLUMN(items, count, member) ((column){(char *)&(items)->member, (count), sizeof *(items)})

/* Returns whether any value was known. If none was, all become `typical`. */
static bool fill_gaps(column values, double typical, double *scratch)
{
    size_t known = 0;
    for (size_t i = 0; i < values.count; i++) {
        scratch[known] = *(double *)(values.first + i * values.stride);
        known += isnan(scratch[known]) ? 0 : 1;
    }
    const double median = known > 0 ? qk_lower_median(scratch, known) : typical;
    for (size_t i = 0; i < values.count; i++) {
        double *value = (double *)(values.first + i * values.stride);
        *value = isnan(*value) ? median : *value;
    }
    return known > 0;
}

static quark_status fill_calibration(qk_device *device, quark_error *error)
{
    const bool ibm = device->vendor == QK_VENDOR_IBM;
    const size_t n = device->qubit_count, m = device->link_count;
    double *scratch = qk_alloc(qk_max(n, m), sizeof *scratch);
    if (!scratch)
        return qk_no_memory(error);
    fill_gaps(COLUMN(device->qubits, n, t1), INFINITY, scratch);
    fill_gaps(COLUMN(device->qubits, n, t2), INFINITY, scratch);
    fill_gaps(COLUMN(device->qubits, n, gate_time), ibm ? 32e-9 : 130e-6, scratch);
    fill_gaps(COLUMN(device->qubits, n, readout_time), ibm ? 2.3e-6 : 150e-6, scratch);
    fill_gaps(COLUMN(device->qubits, n, reset_time), ibm ? 2.3e-6 : 50e-6, scratch);
    fill_gaps(COLUMN(device->links, m, time), ibm ? 68e-9 : 970e-6, scratch);
    device->has_errors |= fill_gaps(COLUMN(device->qubits, n, gate_error), 0, scratch);
    device->has_errors |= fill_gaps(COLUMN(device->qubits, n, flip[0]), 0, scratch);
    device->has_errors |= fill_gaps(COLUMN(device->qubits, n, flip[1]), 0, scratch);
    device->has_errors |= fill_gaps(COLUMN(device->links, m, error), 0, scratch);
    free(scratch);
    return QUARK_OK;
}

/* An error of 1 is IBM's mark for a gate that it could not benchmark. A readout that errs half of
 * the time says nothing. */
static void complete_parts(qk_device *device)
{
    for (size_t q = 0; q < device->qubit_count; q++) {
        qk_device_qubit *qubit = &device->qubits[q];
        memcpy(qubit->calibrated_flip, qubit->flip, sizeof qubit->flip);
        if (isnan(qubit->reset_error))
            qubit->reset_error = (qubit->flip[0] + qubit->flip[1]) / 2;
        qubit->calibrated_reset_error = qubit->reset_error;
        qubit->usable &= qubit->gate_error < 1 && qubit->flip[0] + qubit->flip[1] < 1;
    }
    for (size_t i = 0; i < device->link_count; i++) {
        qk_device_link *link = &device->links[i];
        link->usable &=
            link->error < 1 && device->qubits[link->a].usable && device->qubits[link->b].usable;
        if (isnan(link->rzz_error))
            link->rzz_error = link->error;
        if (isnan(link->rzz_time))
            link->rzz_time = link->time;
        if (!device->has_rzz)
            link->rzz_error = 1;
    }
}

static quark_status read_vendor(qk_device *device, const cJSON *json, quark_error *error)
{
    const cJSON *configuration = qk_json_at(json, "configuration");
    const cJSON *backend = qk_json_at(json, "backend");
    const cJSON *links =
        cJSON_IsArray(json) && cJSON_IsArray(json->child) ? json : qk_json_at(json, "links");
    if (links && !configuration && !backend)
        return qk_device_read_links(device, json, links, error);
    if (cJSON_IsObject(configuration) || qk_json_at(json, "n_qubits"))
        return qk_device_read_ibm(device, cJSON_IsObject(configuration) ? configuration : json,
                                  qk_json_at(json, "properties"), error);
    if (cJSON_IsObject(backend))
        return qk_device_read_ionq(device, backend, qk_json_at(json, "characterization"), error);
    if (cJSON_IsString(backend)) {
        const cJSON *characterization = qk_json_at(json, "characterization");
        return qk_device_read_ionq(device, json, characterization ? characterization : json, error);
    }
    if (qk_json_at(json, "errors") && cJSON_IsNumber(qk_json_at(json, "qubits")))
        return qk_device_read_bare(device, json, error);
    return qk_bad_input(error, "this is not a saved device: it has neither IBM's \"configuration\" "
                               "nor IonQ's \"backend\", nor \"links\"");
}

/* As UTF-8 with no byte-order mark, so that a run can keep it as text. */
static char *copy_source(const cJSON *json, const char *text, size_t length)
{
    if (memchr(text, 0, length))
        return cJSON_PrintUnformatted(json);
    const size_t mark = length >= 3 && memcmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    return strndup(text + mark, length - mark);
}

quark_status qk_device_parse(qk_device **out, const char *text, size_t length, quark_error *error)
{
    cJSON *json = NULL;
    *out = NULL;
    if (length > QK_MAX_DEVICE_BYTES)
        return qk_bad_input(error, "a device's description may take %d MB at most",
                            QK_MAX_DEVICE_BYTES >> 20);
    qk_device *device = qk_alloc(1, sizeof *device);
    quark_status status = device ? qk_json_parse(&json, text, length, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = read_vendor(device, json, error);
    if (status == QUARK_OK)
        status = fill_calibration(device, error);
    if (status == QUARK_OK) {
        complete_parts(device);
        status = qk_device_read_errors(device, qk_json_at(json, "errors"), error);
    }
    if (status == QUARK_OK) {
        device->builtin = qk_json_string_at(json, "builtin") != NULL;
        device->source = copy_source(json, text, length);
        status = device->source ? QUARK_OK : qk_no_memory(error);
    }
    cJSON_Delete(json);
    if (status == QUARK_OK)
        *out = device;
    else
        qk_device_free(device);
    return status;
}

static quark_status load_builtin(qk_device **out, const char *spec, quark_error *error)
{
    qk_json json = {.compact = true};
    quark_status status = qk_builtin_write(&json, spec, error);
    if (status == QUARK_OK)
        status = qk_device_parse(out, json.text.data, json.text.length, error);
    qk_buffer_free(&json.text);
    return status;
}

quark_status qk_device_load(qk_device **out, const char *path, quark_error *error)
{
    qk_buffer text = {.limit = QK_MAX_DEVICE_BYTES};
    *out = NULL;
    if (qk_is_builtin(path))
        return load_builtin(out, path, error);
    const bool is_text = path[strspn(path, " \t\r\n")] == '{' && access(path, F_OK) != 0;
    if (is_text)
        qk_buffer_puts(&text, path);
    quark_status status =
        is_text ? qk_buffer_check(&text, error) : qk_file_read(&text, path, "device", error);
    if (status == QUARK_OK) {
        status = qk_device_parse(out, qk_buffer_text(&text), text.length, error);
        if (status == QUARK_ERROR_INPUT && error)
            status = qk_malformed(
                error, "%s: %s; save a device with `quark backends PROVIDER:NAME --save FILE`",
                is_text ? "the text of --device" : path, error->message);
    }
    qk_buffer_free(&text);
    return status;
}

quark_status qk_device_bare(qk_device **out, size_t qubits, quark_error *error)
{
    char text[64];
    qk_format(text, sizeof text, "{\"qubits\": %zu, \"errors\": {}}", qubits);
    return qk_device_parse(out, text, strlen(text), error);
}

quark_status qk_device_write(qk_buffer *out, const qk_device *device, quark_error *error)
{
    cJSON *source = NULL;
    const quark_status status =
        qk_json_parse(&source, device->source, strlen(device->source), error);
    if (status != QUARK_OK)
        return status;
    qk_json json = {0};
    qk_json_object(&json, NULL);
    qk_device_write_errors(&json, device);
    const bool list = cJSON_IsArray(source);
    for (const cJSON *item = list ? source : source->child; item; item = item->next) {
        if (!list && strcmp(item->string, "errors") == 0)
            continue;
        char *text = cJSON_PrintUnformatted(item);
        json.text.failed |= !text;
        qk_json_raw(&json, list ? "links" : item->string, text ? text : "");
        cJSON_free(text);
    }
    qk_json_object_end(&json);
    qk_buffer_append(out, qk_buffer_text(&json.text), json.text.length);
    out->failed |= json.text.failed;
    qk_buffer_free(&json.text);
    cJSON_Delete(source);
    return qk_buffer_check(out, error);
}
