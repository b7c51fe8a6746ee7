/* The member "errors" of a device's file: what a user planted, or a diagnosis fitted. */
#include "base/memory.h"
#include "base/number.h"
#include "hardware/device/vendors.h"
#include <math.h>
#include <stddef.h>
#include <string.h>

/* `count` numbers of a struct. Each is the file's times `unit`. */
typedef struct {
    const char *name;
    size_t offset, count;
    double least, most, unit;
} field;

#define ANGLE(name, type, member, count)                                                           \
    {                                                                                              \
        name, offsetof(type, member), count, -7, 7, 1                                              \
    }

static const field qubit_fields[] = {
    ANGLE("rx", qk_device_qubit, rotation[0].offset, 1),
    ANGLE("ry", qk_device_qubit, rotation[1].offset, 1),
    ANGLE("rz", qk_device_qubit, rotation[2].offset, 1),
    ANGLE("rx_gain", qk_device_qubit, rotation[0].gain, 1),
    ANGLE("ry_gain", qk_device_qubit, rotation[1].gain, 1),
    ANGLE("rz_gain", qk_device_qubit, rotation[2].gain, 1),
    {"readout", offsetof(qk_device_qubit, flip), 2, 0, 1, 1},
    {"preparation", offsetof(qk_device_qubit, preparation), 1, 0, 1, 1},
    {"reset", offsetof(qk_device_qubit, reset_error), 1, 0, 1, 1},
    {"depolarizing", offsetof(qk_device_qubit, depolarizing), 1, -1, 1, 1},
    {"rx_depolarizing", offsetof(qk_device_qubit, rotation_depolarizing[0]), 1, 0, 1, 1},
    {"ry_depolarizing", offsetof(qk_device_qubit, rotation_depolarizing[1]), 1, 0, 1, 1},
    {"rz_depolarizing", offsetof(qk_device_qubit, rotation_depolarizing[2]), 1, 0, 1, 1},
    {"rx_relaxation", offsetof(qk_device_qubit, rotation_relaxation[0]), 1, 0, 10, 1},
    {"ry_relaxation", offsetof(qk_device_qubit, rotation_relaxation[1]), 1, 0, 10, 1},
    {"rz_relaxation", offsetof(qk_device_qubit, rotation_relaxation[2]), 1, 0, 10, 1},
    {"relaxation", offsetof(qk_device_qubit, relaxation), 1, -1000, 1000, 1e6},
    {"dephasing", offsetof(qk_device_qubit, dephasing), 1, -1000, 1000, 1e6},
    {0}};
static const field link_fields[] = {
    ANGLE("coupling", qk_device_link, coupling.offset, 1),
    ANGLE("coupling_gain", qk_device_link, coupling.gain, 1),
    ANGLE("phase", qk_device_link, phase, 2),
    {"depolarizing", offsetof(qk_device_link, depolarizing), 1, -1, 1, 1},
    {0}};
static const field crosstalk_fields[] = {ANGLE("angle", qk_crosstalk, angle, 1), {0}};

static quark_status refuse_member(const char *name, const field *fields, quark_error *error)
{
    qk_buffer text = {0};
    qk_buffer_puts(&text, "there is no error \"");
    qk_buffer_plain(&text, name);
    for (const field *known = fields; known->name; known++)
        qk_buffer_printf(&text, "%s%s", known == fields ? "\"; write " : ", ", known->name);
    qk_error_set(error, QUARK_ERROR_INPUT, "%s", qk_buffer_text(&text));
    qk_buffer_free(&text);
    return QUARK_ERROR_INPUT;
}

/* Every member but `key`, which says whose they are. */
static quark_status read_fields(void *part, const field *fields, const cJSON *entry,
                                const char *key, quark_error *error)
{
    for (const cJSON *item = entry->child; item; item = item->next) {
        const field *found = fields;
        if (strcmp(item->string, key) == 0)
            continue;
        while (found->name && strcmp(found->name, item->string) != 0)
            found++;
        if (!found->name)
            return refuse_member(item->string, fields, error);
        double values[2] = {cJSON_GetNumberValue(item), cJSON_GetNumberValue(item)};
        bool sound = cJSON_IsNumber(item) || qk_json_to_numbers(values, item, found->count);
        for (size_t i = 0; i < qk_min(found->count, 2); i++) {
            sound &= values[i] >= found->least && values[i] <= found->most;
            ((double *)((char *)part + found->offset))[i] = values[i] * found->unit;
        }
        if (!sound)
            return qk_bad_input(error, "\"%s\" must be %s from %g to %g", found->name,
                                found->count == 1 ? "a number" : "one or two numbers", found->least,
                                found->most);
    }
    return QUARK_OK;
}

static quark_status read_qubit(qk_device *device, const cJSON *entry, quark_error *error)
{
    size_t q = 0;
    if (!qk_json_to_size(&q, qk_json_at(entry, "qubit"), device->qubit_count - 1))
        return qk_bad_input(error, "it needs a \"qubit\" from 0 to %zu", device->qubit_count - 1);
    return read_fields(&device->qubits[q], qubit_fields, entry, "qubit", error);
}

static quark_status read_pair(size_t pair[2], const qk_device *device, const cJSON *entry,
                              quark_error *error)
{
    const cJSON *list = qk_json_at(entry, "qubits");
    bool sound = cJSON_IsArray(list) && cJSON_GetArraySize(list) == 2;
    for (int i = 0; i < 2 && sound; i++)
        sound = qk_json_to_size(&pair[i], cJSON_GetArrayItem(list, i), device->qubit_count - 1);
    return sound && pair[0] != pair[1]
               ? QUARK_OK
               : qk_bad_input(error, "it needs two different \"qubits\" from 0 to %zu",
                              device->qubit_count - 1);
}

static quark_status read_link(qk_device *device, const cJSON *entry, quark_error *error)
{
    size_t pair[2] = {0};
    quark_status status = read_pair(pair, device, entry, error);
    if (status != QUARK_OK)
        return status;
    const qk_device_link *found = qk_device_link_between(device, pair[0], pair[1]);
    if (!found)
        return qk_bad_input(error, "qubits %zu and %zu are not linked", pair[0], pair[1]);
    qk_device_link *link = &device->links[found - device->links];
    status = read_fields(link, link_fields, entry, "qubits", error);
    if (pair[0] > pair[1] && qk_json_at(entry, "phase")) {
        const double first = link->phase[0];
        link->phase[0] = link->phase[1];
        link->phase[1] = first;
    }
    return status;
}

static quark_status read_crosstalk(qk_device *device, const cJSON *entry, quark_error *error)
{
    size_t pair[2] = {0};
    const quark_status status = read_pair(pair, device, entry, error);
    if (status != QUARK_OK)
        return status;
    qk_crosstalk *added = &device->errors.crosstalk[device->errors.crosstalk_count++];
    *added = (qk_crosstalk){qk_min(pair[0], pair[1]), qk_max(pair[0], pair[1]), 0};
    return read_fields(added, crosstalk_fields, entry, "qubits", error);
}

static quark_status read_member(qk_device *device, const cJSON *member, quark_error *error)
{
    static const char *const lists[] = {"qubits", "links", "crosstalk"};
    static quark_status (*const readers[])(qk_device *, const cJSON *,
                                           quark_error *) = {read_qubit, read_link, read_crosstalk};
    static const char *const labels[] = {"date", "source", "device"};
    char **texts[] = {&device->errors.date, &device->errors.source, &device->errors.device};
    for (size_t i = 0; i < QK_COUNT(lists); i++) {
        if (strcmp(member->string, labels[i]) == 0 && cJSON_IsString(member) && !*texts[i])
            return (*texts[i] = qk_device_text(member->valuestring)) ? QUARK_OK
                                                                     : qk_no_memory(error);
        if (strcmp(member->string, lists[i]) != 0 || !cJSON_IsArray(member))
            continue;
        size_t place = 1;
        for (const cJSON *entry = member->child; entry; entry = entry->next, place++) {
            const quark_status status = readers[i](device, entry, error);
            if (status != QUARK_OK) {
                qk_error_prefix(error, "entry %zu of errors.%s", place, lists[i]);
                return status;
            }
        }
        return QUARK_OK;
    }
    return qk_bad_input(error,
                        "\"errors\" may hold only the lists qubits, links and crosstalk, and "
                        "the texts date, source and device");
}

quark_status qk_device_read_errors(qk_device *device, const cJSON *errors, quark_error *error)
{
    if (!errors || cJSON_IsNull(errors))
        return QUARK_OK;
    if (!cJSON_IsObject(errors))
        return qk_bad_input(error, "\"errors\" must be an object, such as {\"qubits\": "
                                   "[{\"qubit\": 0, \"rx\": 0.05}]}");
    size_t entries = 0;
    for (const cJSON *member = errors->child; member; member = member->next)
        entries += (size_t)cJSON_GetArraySize(member);
    device->errors.given = device->has_errors = true;
    device->errors.crosstalk = qk_alloc(entries, sizeof(qk_crosstalk));
    quark_status status = device->errors.crosstalk ? QUARK_OK : qk_no_memory(error);
    for (const cJSON *member = errors->child; member && status == QUARK_OK; member = member->next)
        status = read_member(device, member, error);
    return status;
}

/* Writes the fields that differ from `usual`, and nothing if none does. b is a for a qubit. */
static void write_entry(qk_json *json, const field *fields, const void *part, const void *usual,
                        size_t a, size_t b)
{
    bool open = false;
    for (const field *next = fields; next->name; next++) {
        const double *held = (const double *)((const char *)part + next->offset);
        const double *blank = (const double *)((const char *)usual + next->offset);
        if (held[0] == blank[0] && held[next->count - 1] == blank[next->count - 1])
            continue;
        if (!open) {
            qk_json_object(json, NULL);
            if (a == b)
                qk_json_size(json, "qubit", a);
            else
                qk_json_numbers(json, "qubits", (double[]){(double)a, (double)b}, 2);
        }
        open = true;
        double values[2] = {0};
        for (size_t i = 0; i < next->count; i++)
            values[i] = fmax(next->least, fmin(next->most, held[i] / next->unit));
        if (next->count == 1)
            qk_json_number(json, next->name, values[0]);
        else
            qk_json_numbers(json, next->name, values, next->count);
    }
    if (open)
        qk_json_object_end(json);
}

void qk_device_write_errors(qk_json *json, const qk_device *device)
{
    qk_json_object(json, "errors");
    if (device->errors.date)
        qk_json_string(json, "date", device->errors.date);
    if (device->errors.source)
        qk_json_string(json, "source", device->errors.source);
    if (device->errors.device)
        qk_json_string(json, "device", device->errors.device);
    qk_json_array(json, "qubits");
    for (size_t q = 0; q < device->qubit_count; q++) {
        const qk_device_qubit *qubit = &device->qubits[q];
        const qk_device_qubit usual = {
            .flip = {qubit->calibrated_flip[0], qubit->calibrated_flip[1]},
            .reset_error = qubit->calibrated_reset_error};
        write_entry(json, qubit_fields, qubit, &usual, q, q);
    }
    qk_json_array_end(json);
    qk_json_array(json, "links");
    for (size_t i = 0; i < device->link_count; i++) {
        const qk_device_link *link = &device->links[i];
        write_entry(json, link_fields, link, &(qk_device_link){0}, link->a, link->b);
    }
    qk_json_array_end(json);
    qk_json_array(json, "crosstalk");
    for (size_t i = 0; i < device->errors.crosstalk_count; i++) {
        const qk_crosstalk *pair = &device->errors.crosstalk[i];
        write_entry(json, crosstalk_fields, pair, &(qk_crosstalk){0}, pair->a, pair->b);
    }
    qk_json_array_end(json);
    qk_json_object_end(json);
}
