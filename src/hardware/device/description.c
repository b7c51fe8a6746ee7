#include "hardware/device/description.h"
#include "base/memory.h"
#include "base/sort.h"
#include "base/utf8.h"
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

char *qk_device_text(const char *text)
{
    char *copy = strndup(text, 100);
    if (copy)
        qk_utf8_sanitize(copy, false);
    return copy;
}

quark_status qk_device_begin(qk_device *device, const char *name, const char *date, size_t qubits,
                             quark_error *error)
{
    device->name = qk_device_text(name);
    device->calibrated = date ? qk_device_text(date) : NULL;
    device->qubits = qk_alloc(qubits, sizeof *device->qubits);
    if (!device->name || (date && !device->calibrated) || !device->qubits)
        return qk_no_memory(error);
    device->qubit_count = qubits;
    const size_t columns = (size_t)ceil(sqrt((double)qubits));
    for (size_t q = 0; q < qubits; q++) {
        const size_t row = q / columns;
        device->qubits[q] = (qk_device_qubit){.usable = true,
                                              .t1 = NAN,
                                              .t2 = NAN,
                                              .gate_error = NAN,
                                              .gate_time = NAN,
                                              .flip = {NAN, NAN},
                                              .readout_time = NAN,
                                              .reset_time = NAN,
                                              .x = (double)(q % columns),
                                              .y = (double)row,
                                              .reset_error = NAN};
    }
    return QUARK_OK;
}

qk_device_link qk_device_link_blank(size_t a, size_t b)
{
    return (qk_device_link){.a = qk_min(a, b),
                            .b = qk_max(a, b),
                            .usable = true,
                            .error = NAN,
                            .time = NAN,
                            .rzz_error = NAN,
                            .rzz_time = NAN};
}

int qk_device_link_order(const void *left, const void *right)
{
    const qk_device_link *x = left, *y = right;
    return x->a != y->a ? qk_order(x->a, y->a) : qk_order(x->b, y->b);
}

const qk_device_link *qk_device_link_between(const qk_device *device, size_t a, size_t b)
{
    const qk_device_link key = qk_device_link_blank(a, b);
    return bsearch(&key, device->links, device->link_count, sizeof key, qk_device_link_order);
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
    free(device->errors.date);
    free(device->errors.source);
    free(device->errors.device);
    free(device->errors.crosstalk);
    free(device);
}
