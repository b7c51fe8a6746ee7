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

static char *copy_sanitized(const char *text)
{
    char *copy = strndup(text, 100);
    if (copy)
        qk_utf8_sanitize(copy, false);
    return copy;
}

quark_status qk_device_begin(qk_device *device, const char *name, const char *date, size_t qubits,
                             quark_error *error)
{
    device->name = copy_sanitized(name);
    device->calibrated = date ? copy_sanitized(date) : NULL;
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

double qk_device_median(double *values, size_t count)
{
    qk_sort_numbers(values, count);
    return count > 0 ? values[(count - 1) / 2] : 0;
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
