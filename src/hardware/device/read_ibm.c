/* IBM's configuration and properties. Real replies stray from the schema, so only what placing a
 * circuit depends on is demanded. */
#include "base/memory.h"
#include "hardware/device/vendors.h"
#include <math.h>
#include <string.h>

static bool is_text(const char *text, const char *word)
{
    return text && strcmp(text, word) == 0;
}

static bool offers(const cJSON *configuration, const char *gate)
{
    static const char *const lists[] = {"basis_gates", "supported_instructions"};
    for (size_t i = 0; i < QK_COUNT(lists); i++) {
        const cJSON *list = qk_json_at(configuration, lists[i]), *item = NULL;
        cJSON_ArrayForEach (item, list)
            if (is_text(cJSON_GetStringValue(item), gate))
                return true;
    }
    return false;
}

static quark_status read_basis(qk_device *device, const cJSON *configuration, quark_error *error)
{
    static const char *const needed[] = {"cz", "rz", "sx", "x"};
    const char *instead = offers(configuration, "ecr")  ? " (it entangles with ecr)"
                          : offers(configuration, "cx") ? " (it entangles with cx)"
                                                        : "";
    for (size_t i = 0; i < QK_COUNT(needed); i++)
        if (!offers(configuration, needed[i]))
            return qk_bad_input(error,
                                "the basis_gates of %s lack %s%s, and quark compiles to rz, sx, x "
                                "and cz, which Heron and Nighthawk devices have",
                                device->name, needed[i], i == 0 ? instead : "");
    device->has_reset = offers(configuration, "reset");
    device->has_rx = offers(configuration, "rx");
    device->has_rzz = offers(configuration, "rzz");
    return QUARK_OK;
}

/* False unless `list` is exactly `count` different qubits of the device. */
static bool read_qubits(size_t *out, const cJSON *list, size_t count, const qk_device *device)
{
    const cJSON *item = cJSON_IsArray(list) ? list->child : NULL;
    for (size_t i = 0; i < count; i++, item = item->next)
        if (!item || !qk_json_to_size(&out[i], item, device->qubit_count - 1))
            return false;
    return !item && (count == 1 || out[0] != out[1]);
}

static qk_device_link *read_link(qk_device *device, const cJSON *list)
{
    size_t pair[2];
    const qk_device_link *link = read_qubits(pair, list, 2, device)
                                     ? qk_device_link_between(device, pair[0], pair[1])
                                     : NULL;
    return link ? &device->links[link - device->links] : NULL;
}

static void merge_directions(qk_device *device)
{
    size_t kept = 0;
    qsort(device->links, device->link_count, sizeof *device->links, qk_device_link_order);
    for (size_t i = 0; i < device->link_count; i++) {
        const qk_device_link link = device->links[i];
        if (kept == 0 || qk_device_link_order(&device->links[kept - 1], &link) != 0)
            device->links[kept++] = link;
        device->links[kept - 1].listed[link.listed[1]] = true;
    }
    device->link_count = kept;
}

static quark_status read_links(qk_device *device, const cJSON *map, quark_error *error)
{
    const cJSON *item = NULL;
    const size_t count = (size_t)cJSON_GetArraySize(map);
    if (!cJSON_IsArray(map))
        return qk_bad_input(error, "the configuration of %s has no coupling_map", device->name);
    if (count > (size_t)2 * QK_MAX_DEVICE_LINKS)
        return qk_over_limit(error, "the coupling_map of %s has %zu entries, and the limit is %d",
                             device->name, count, 2 * QK_MAX_DEVICE_LINKS);
    device->links = qk_alloc(count + 1, sizeof *device->links);
    if (!device->links)
        return qk_no_memory(error);
    cJSON_ArrayForEach (item, map) {
        size_t pair[2];
        if (!read_qubits(pair, item, 2, device))
            return qk_bad_input(error,
                                "entry %zu of the coupling_map of %s is not two different qubits "
                                "from 0 to %zu",
                                device->link_count + 1, device->name, device->qubit_count - 1);
        device->links[device->link_count] = qk_device_link_blank(pair[0], pair[1]);
        device->links[device->link_count++].listed[pair[0] > pair[1]] = true;
    }
    merge_directions(device);
    return QUARK_OK;
}

/* A gate may exist on only some of the links. */
static quark_status restrict_gate(qk_device *device, const cJSON *gates, const char *name,
                                  quark_error *error)
{
    const cJSON *gate = NULL, *map = NULL, *item = NULL;
    cJSON_ArrayForEach (gate, gates)
        if (is_text(qk_json_string_at(gate, "name"), name))
            map = qk_json_at(gate, "coupling_map");
    if (!device->links || cJSON_GetArraySize(map) == 0)
        return QUARK_OK;
    bool *present = qk_alloc(device->link_count, sizeof *present);
    if (!present)
        return qk_no_memory(error);
    cJSON_ArrayForEach (item, map) {
        const qk_device_link *link = read_link(device, item);
        if (link)
            present[link - device->links] = true;
    }
    for (size_t i = 0; i < device->link_count; i++) {
        device->links[i].usable &= present[i] || !is_text(name, "cz");
        if (!present[i])
            device->links[i].rzz_error = 1;
    }
    free(present);
    return QUARK_OK;
}

static void read_places(qk_device *device, const cJSON *places)
{
    const cJSON *item = NULL;
    size_t q = 0;
    cJSON_ArrayForEach (item, places) {
        double place[2];
        if (q == device->qubit_count || !qk_json_to_numbers(place, item, 2) ||
            fabs(place[0]) + fabs(place[1]) > 1e6)
            return;
        device->qubits[q].x = place[0];
        device->qubits[q++].y = place[1];
    }
}

/* In a list of {name, value, unit}. */
static const cJSON *find_value(const cJSON *list, const char *name)
{
    const cJSON *item = NULL;
    cJSON_ArrayForEach (item, list)
        if (is_text(qk_json_string_at(item, "name"), name))
            break;
    return item;
}

static double read_probability(const cJSON *list, const char *name)
{
    return qk_probability_or_nan(qk_json_number_at(find_value(list, name), "value"));
}

static double read_seconds(const cJSON *list, const char *name, double usual_unit)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"s", 1}, {"ms", 1e-3}, {"us", 1e-6}, {"\u00b5s", 1e-6}, {"ns", 1e-9}};
    const cJSON *item = find_value(list, name);
    double unit = usual_unit;
    for (size_t i = 0; i < QK_COUNT(units); i++)
        if (is_text(qk_json_string_at(item, "unit"), units[i].name))
            unit = units[i].seconds;
    return qk_seconds_or_nan(qk_json_number_at(item, "value") * unit);
}

static bool is_operational(const cJSON *list)
{
    const cJSON *value = qk_json_at(find_value(list, "operational"), "value");
    return !cJSON_IsFalse(value) && cJSON_GetNumberValue(value) != 0;
}

static void read_qubit(qk_device_qubit *qubit, const cJSON *list)
{
    qubit->usable = is_operational(list);
    qubit->t1 = read_seconds(list, "T1", 1e-6);
    qubit->t2 = read_seconds(list, "T2", 1e-6);
    qubit->readout_time = read_seconds(list, "readout_length", 1e-9);
    qubit->flip[0] = read_probability(list, "prob_meas1_prep0");
    qubit->flip[1] = read_probability(list, "prob_meas0_prep1");
    const double mean = read_probability(list, "readout_error");
    if (isnan(qubit->flip[0] + qubit->flip[1]))
        qubit->flip[0] = qubit->flip[1] = mean;
    qubit->usable &= !(mean >= 0.5);
}

/* Where several entries speak of one value, the worst holds. fmax passes over NaN. */
static void read_gate(qk_device *device, const cJSON *gate)
{
    const char *name = qk_json_string_at(gate, "gate");
    const cJSON *list = qk_json_at(gate, "parameters");
    const double error = is_operational(list) ? read_probability(list, "gate_error") : 1;
    const double time = read_seconds(list, "gate_length", 1e-9);
    qk_device_link *link = read_link(device, qk_json_at(gate, "qubits"));
    size_t q = 0;
    if (link && is_text(name, "cz")) {
        link->error = fmax(link->error, error);
        link->time = fmax(link->time, time);
    } else if (link && is_text(name, "rzz")) {
        link->rzz_error = fmax(link->rzz_error, error);
        link->rzz_time = fmax(link->rzz_time, time);
    } else if (read_qubits(&q, qk_json_at(gate, "qubits"), 1, device)) {
        qk_device_qubit *qubit = &device->qubits[q];
        if (is_text(name, "sx")) {
            qubit->gate_error = fmax(qubit->gate_error, error);
            qubit->gate_time = fmax(qubit->gate_time, time);
        } else if (is_text(name, "x") || is_text(name, "rx")) {
            qubit->usable &= !(error >= 1);
        } else if (is_text(name, "reset")) {
            qubit->reset_time = time;
            qubit->reset_error = error > 0 && error < 1 ? error : NAN;
        }
    }
}

static void read_properties(qk_device *device, const cJSON *properties)
{
    const cJSON *qubits = qk_json_at(properties, "qubits"), *item = NULL;
    const cJSON *gates = qk_json_at(properties, "gates");
    size_t q = 0;
    cJSON_ArrayForEach (item, qubits)
        if (q < device->qubit_count)
            read_qubit(&device->qubits[q++], item);
    cJSON_ArrayForEach (item, gates)
        read_gate(device, item);
}

quark_status qk_device_read_ibm(qk_device *device, const cJSON *configuration,
                                const cJSON *properties, quark_error *error)
{
    const char *name = qk_json_string_at(configuration, "backend_name");
    const cJSON *gates = qk_json_at(configuration, "gates");
    const double delay = qk_json_number_at(configuration, "default_rep_delay");
    size_t qubits = 0;
    if (!name || !*name)
        return qk_bad_input(error, "the configuration has no backend_name");
    if (!qk_json_to_size(&qubits, qk_json_at(configuration, "n_qubits"), QK_MAX_DEVICE_QUBITS) ||
        qubits == 0)
        return qk_bad_input(error,
                            "the configuration's n_qubits must be a whole number from 1 to %d",
                            QK_MAX_DEVICE_QUBITS);
    device->vendor = QK_VENDOR_IBM;
    device->repetition_delay = (delay >= 0 && delay < 1e9 ? delay : 250) * 1e-6;

    quark_status status = qk_device_begin(
        device, name, qk_json_string_at(properties, "last_update_date"), qubits, error);
    if (status == QUARK_OK)
        status = read_basis(device, configuration, error);
    if (status == QUARK_OK)
        status = read_links(device, qk_json_at(configuration, "coupling_map"), error);
    if (status == QUARK_OK)
        status = restrict_gate(device, gates, "cz", error);
    if (status == QUARK_OK)
        status = restrict_gate(device, gates, "rzz", error);
    if (status == QUARK_OK) {
        read_places(device, qk_json_at(configuration, "coords"));
        read_properties(device, properties);
    }
    return status;
}
