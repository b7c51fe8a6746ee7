/* IonQ's backend and characterization. IonQ assigns ions and routes gates itself, and reports
 * medians only, so every qubit is alike and every pair is linked. */
#include "base/memory.h"
#include "hardware/device/vendors.h"
#include <math.h>

enum { MOST_QUBITS = 256 };

/* Older records give a mean. */
static double read_error(const cJSON *characterization, const char *path)
{
    const cJSON *fidelity = qk_json_at(characterization, path);
    double value = qk_json_number_at(fidelity, "median");
    if (isnan(value))
        value = qk_json_number_at(fidelity, "mean");
    return value > 0 ? qk_probability_or_nan(1 - value) : NAN;
}

static double read_seconds(const cJSON *characterization, const char *path)
{
    return qk_seconds_or_nan(qk_json_number_at(characterization, path));
}

static void read_characterization(qk_device *device, const cJSON *record)
{
    const double error = read_error(record, "fidelity.2q"),
                 time = read_seconds(record, "timing.2q");
    qk_device_qubit *first = &device->qubits[0];
    first->t1 = read_seconds(record, "timing.t1");
    first->t2 = read_seconds(record, "timing.t2");
    first->gate_time = read_seconds(record, "timing.1q");
    first->readout_time = read_seconds(record, "timing.readout");
    first->reset_time = read_seconds(record, "timing.reset");
    first->gate_error = read_error(record, "fidelity.1q");
    first->flip[0] = first->flip[1] = read_error(record, "fidelity.spam");
    /* The other qubits get these as the device's medians. */
    for (size_t a = 0; a < device->qubit_count; a++)
        for (size_t b = a + 1; b < device->qubit_count; b++)
            device->links[device->link_count++] = (qk_device_link){.a = a,
                                                                   .b = b,
                                                                   .usable = true,
                                                                   .listed = {true, true},
                                                                   .error = error,
                                                                   .time = time,
                                                                   .rzz_error = error,
                                                                   .rzz_time = time};
}

quark_status qk_device_read_ionq(qk_device *device, const cJSON *backend,
                                 const cJSON *characterization, quark_error *error)
{
    const char *name = qk_json_string_at(backend, "backend");
    const cJSON *list = qk_json_at(characterization, "characterizations");
    const cJSON *record = cJSON_IsArray(list) ? list->child : characterization;
    size_t qubits = 0;
    if (!name || !*name)
        return qk_bad_input(error, "the backend has no name under \"backend\"");
    if (!qk_json_to_size(&qubits, qk_json_at(backend, "qubits"), MOST_QUBITS) || qubits == 0)
        return qk_bad_input(error, "the backend's qubits must be a whole number from 1 to %d",
                            MOST_QUBITS);
    device->vendor = QK_VENDOR_IONQ;
    device->has_rx = device->has_rzz = true;
    device->links = qk_alloc(qubits * (qubits - 1) / 2 + 1, sizeof *device->links);
    if (!device->links)
        return qk_no_memory(error);
    const quark_status status =
        qk_device_begin(device, name, qk_json_string_at(record, "date"), qubits, error);
    if (status == QUARK_OK)
        read_characterization(device, record);
    return status;
}
