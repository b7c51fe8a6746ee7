/* A device that is known only by its links. It is compiled for as a chip with cz or, if every pair
 * is linked, as ions are. */
#include "base/memory.h"
#include "hardware/device/vendors.h"
#include <string.h>

enum { MOST_IONS = 256 };

/* Braket writes its qubits' numbers as strings. */
static bool read_number(size_t *out, const char *text)
{
    const size_t digits = strspn(text, "0123456789");
    *out = digits > 0 && digits < 6 && !text[digits] ? strtoul(text, NULL, 10) : SIZE_MAX;
    return *out < QK_MAX_DEVICE_QUBITS;
}

static bool read_qubit(size_t *out, const cJSON *item)
{
    return item && cJSON_IsString(item) ? read_number(out, item->valuestring)
                                        : qk_json_to_size(out, item, QK_MAX_DEVICE_QUBITS - 1);
}

static quark_status add_link(qk_device *device, size_t *capacity, size_t a, size_t b,
                             quark_error *error)
{
    if (device->link_count == (size_t)2 * QK_MAX_DEVICE_LINKS)
        return qk_over_limit(error, "it has more links than the limit of %d", QK_MAX_DEVICE_LINKS);
    qk_device_link *links = qk_grow(device->links, capacity, device->link_count + 1, sizeof *links);
    if (!links)
        return qk_no_memory(error);
    device->links = links;
    qk_device_link *link = &links[device->link_count++];
    *link = qk_device_link_blank(a, b);
    link->listed[0] = link->listed[1] = true;
    return QUARK_OK;
}

/* [[a, b], ...], or {"a": [b, ...], ...}. */
static quark_status read_pairs(qk_device *device, const cJSON *list, quark_error *error)
{
    const bool graph = cJSON_IsObject(list);
    size_t capacity = 0, place = 1;
    quark_status status = QUARK_OK;
    for (const cJSON *entry = list->child; entry && status == QUARK_OK;
         entry = entry->next, place++) {
        size_t a = 0, b = 0;
        bool sound = cJSON_IsArray(entry) &&
                     (graph ? read_number(&a, entry->string)
                            : cJSON_GetArraySize(entry) == 2 && read_qubit(&a, entry->child));
        const cJSON *other = !sound ? NULL : graph ? entry->child : entry->child->next;
        for (; other && sound && status == QUARK_OK; other = other->next) {
            sound = read_qubit(&b, other) && a != b;
            status = sound ? add_link(device, &capacity, a, b, error) : QUARK_OK;
        }
        if (!sound)
            return qk_bad_input(
                error, "entry %zu of the links does not join two different qubits from 0 to %d",
                place, QK_MAX_DEVICE_QUBITS - 1);
    }
    return status;
}

static quark_status link_all(qk_device *device, const cJSON *json, quark_error *error)
{
    size_t qubits = 0, capacity = 0;
    if (!qk_json_to_size(&qubits, qk_json_at(json, "qubits"), MOST_IONS))
        return qk_bad_input(error, "\"links\": \"all\" needs \"qubits\", a whole number up to %d",
                            MOST_IONS);
    device->vendor = QK_VENDOR_IONQ;
    device->has_rzz = true;
    quark_status status = QUARK_OK;
    for (size_t a = 0; a < qubits; a++)
        for (size_t b = a + 1; b < qubits && status == QUARK_OK; b++)
            status = add_link(device, &capacity, a, b, error);
    return status;
}

/* Leaves each link once. Returns one more than their highest qubit. */
static size_t sort_links(qk_device *device)
{
    size_t kept = 0, qubits = 0;
    qsort(device->links, device->link_count, sizeof *device->links, qk_device_link_order);
    for (size_t i = 0; i < device->link_count; i++) {
        qubits = qk_max(qubits, device->links[i].b + 1);
        if (kept == 0 || qk_device_link_order(&device->links[kept - 1], &device->links[i]) != 0)
            device->links[kept++] = device->links[i];
    }
    device->link_count = kept;
    return qubits;
}

quark_status qk_device_read_links(qk_device *device, const cJSON *json, const cJSON *links,
                                  quark_error *error)
{
    const char *name = qk_json_string_at(json, "name"), *word = cJSON_GetStringValue(links);
    const bool all = word && strcmp(word, "all") == 0;
    quark_status status = all ? link_all(device, json, error) : read_pairs(device, links, error);
    if (status == QUARK_OK && device->link_count == 0)
        status =
            qk_bad_input(error, "it has no links; list them as [[0, 1], [1, 2]], or give \"all\"");
    if (status != QUARK_OK)
        return status;
    device->links_only = device->has_rx = true;
    device->has_reset = !all && cJSON_IsTrue(qk_json_at(json, "reset"));

    const size_t qubits = sort_links(device), kept = device->link_count;
    status = qk_device_begin(device, name && *name ? name : "the device", NULL, qubits, error);
    /* A number that no link has, such as 0 on a chip that counts from 1, is no qubit. */
    for (size_t q = 0; q < qubits && status == QUARK_OK; q++)
        device->qubits[q].usable = false;
    for (size_t i = 0; i < kept && status == QUARK_OK; i++)
        device->qubits[device->links[i].a].usable = device->qubits[device->links[i].b].usable =
            true;
    return status;
}

quark_status qk_device_read_bare(qk_device *device, const cJSON *json, quark_error *error)
{
    size_t qubits = 0, capacity = 1;
    if (!qk_json_to_size(&qubits, qk_json_at(json, "qubits"), QK_MAX_DEVICE_QUBITS) || qubits == 0)
        return qk_bad_input(error, "\"qubits\" must be a whole number from 1 to %d",
                            QK_MAX_DEVICE_QUBITS);
    device->vendor = QK_VENDOR_IONQ;
    device->bare = device->has_reset = device->has_rx = device->has_rzz = true;
    device->links = qk_alloc(capacity, sizeof *device->links);
    quark_status status = device->links ? qk_device_begin(device, "the device", NULL, qubits, error)
                                        : qk_no_memory(error);
    for (size_t a = 0; a < qubits && qubits <= QK_MAX_BARE_LINKED; a++)
        for (size_t b = a + 1; b < qubits && status == QUARK_OK; b++)
            status = add_link(device, &capacity, a, b, error);
    const cJSON *list = qk_json_at(json, "errors.links"), *item = NULL;
    cJSON_ArrayForEach (item, list) {
        const cJSON *pair = qk_json_at(item, "qubits");
        size_t a = 0, b = 0;
        if (status == QUARK_OK && qk_json_to_size(&a, cJSON_GetArrayItem(pair, 0), qubits - 1) &&
            qk_json_to_size(&b, cJSON_GetArrayItem(pair, 1), qubits - 1) && a != b)
            status = add_link(device, &capacity, a, b, error);
    }
    if (status == QUARK_OK)
        sort_links(device);
    return status;
}
