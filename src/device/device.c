#include "base/file.h"
#include "base/memory.h"
#include "base/sort.h"
#include "base/utf8.h"
#include "device/builtin.h"
#include "device/vendors.h"
#include <math.h>
#include <string.h>

double qk_probability_or_nan(double value)
{
    return value >= 0 ? fmin(value, 1) : NAN;
}

double qk_seconds_or_nan(double value)
{
    return value > 1e-15 && value < 1e9 ? value : NAN;
}

static char *copy_tamed(const char *text)
{
    char *copy = strndup(text, 100);
    if (copy)
        qk_utf8_tame(copy, false);
    return copy;
}

quark_status qk_device_begin(qk_device *device, const char *name, const char *date, size_t qubits,
                             quark_error *error)
{
    device->name = copy_tamed(name);
    device->calibrated = date ? copy_tamed(date) : NULL;
    device->qubits = qk_alloc(qubits, sizeof *device->qubits);
    if (!device->name || (date && !device->calibrated) || !device->qubits)
        return qk_no_memory(error);
    device->qubit_count = qubits;
    const size_t columns = (size_t)ceil(sqrt((double)qubits));
    for (size_t q = 0; q < qubits; q++) {
        const size_t row = q / columns;
        device->qubits[q] = (qk_device_qubit){
            true, NAN, NAN, NAN, NAN, {NAN, NAN}, NAN, NAN, (double)(q % columns), (double)row};
    }
    return QUARK_OK;
}

qk_device_link qk_device_link_blank(size_t a, size_t b)
{
    return (qk_device_link){qk_min(a, b), qk_max(a, b), true, {false, false}, NAN, NAN, NAN, NAN};
}

int qk_device_link_order(const void *left, const void *right)
{
    const qk_device_link *x = left, *y = right;
    return x->a != y->a ? (x->a > y->a) - (x->a < y->a) : (x->b > y->b) - (x->b < y->b);
}

const qk_device_link *qk_device_link_between(const qk_device *device, size_t a, size_t b)
{
    const qk_device_link key = qk_device_link_blank(a, b);
    return bsearch(&key, device->links, device->link_count, sizeof key, qk_device_link_order);
}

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
    const double median = known > 0 ? qk_device_median(scratch, known) : typical;
    for (size_t i = 0; i < values.count; i++) {
        double *value = (double *)(values.first + i * values.stride);
        *value = isnan(*value) ? median : *value;
    }
    return known > 0;
}

double qk_device_median(double *values, size_t count)
{
    qk_sort_numbers(values, count);
    return count > 0 ? values[(count - 1) / 2] : 0;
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
static void mark_dead_parts(qk_device *device)
{
    for (size_t q = 0; q < device->qubit_count; q++) {
        qk_device_qubit *qubit = &device->qubits[q];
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
    if (cJSON_IsObject(configuration) || qk_json_at(json, "n_qubits"))
        return qk_device_read_ibm(device, cJSON_IsObject(configuration) ? configuration : json,
                                  qk_json_at(json, "properties"), error);
    if (cJSON_IsObject(backend))
        return qk_device_read_ionq(device, backend, qk_json_at(json, "characterization"), error);
    if (cJSON_IsString(backend)) {
        const cJSON *characterization = qk_json_at(json, "characterization");
        return qk_device_read_ionq(device, json, characterization ? characterization : json, error);
    }
    return qk_bad_input(error, "this is not a saved device: it has neither IBM's \"configuration\" "
                               "nor IonQ's \"backend\"");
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
        mark_dead_parts(device);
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
    quark_status status = qk_file_read(&text, path, "device", error);
    if (status == QUARK_OK) {
        status = qk_device_parse(out, qk_buffer_text(&text), text.length, error);
        if (status == QUARK_ERROR_INPUT && error)
            qk_error_set(error, status,
                         "%s: %s; save a device with `quark backends PROVIDER:NAME --save FILE`",
                         path, error->message);
    }
    qk_buffer_free(&text);
    return status;
}

void qk_device_free(qk_device *device)
{
    if (!device)
        return;
    free(device->name);
    free(device->calibrated);
    free(device->qubits);
    free(device->links);
    free(device->source);
    free(device);
}
