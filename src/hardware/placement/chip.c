#include "hardware/placement/chip.h"
#include "base/memory.h"
#include "base/sort.h"
#include "hardware/device/check.h"
#include "hardware/device/fitted.h"
#include <math.h>
#include <string.h>

typedef struct {
    double gate, readout, link;
} error_limits;

static double readout_error(const qk_device_qubit *qubit)
{
    return fmin((qubit->flip[0] + qubit->flip[1]) / 2 + qubit->preparation, 0.99);
}

static double gate_error(const qk_device *device, const qk_device_qubit *qubit)
{
    return qubit->gate_error + qk_qubit_added_error(device, qubit);
}

static double link_error(const qk_device *device, const qk_device_link *link, bool rzz)
{
    if (!link->usable)
        return 1;
    const double error = rzz ? link->rzz_error : link->error;
    return error < 1 ? fmin(error + qk_link_added_error(device, link), 0.99) : 1;
}

/* A part is poor if it errs more than both a fixed amount and three times the device's median. */
static error_limits limits_of_good_parts(const qk_device *device, bool rzz, double *scratch)
{
    error_limits limits;
    for (size_t q = 0; q < device->qubit_count; q++)
        scratch[q] = gate_error(device, &device->qubits[q]);
    limits.gate = fmax(0.01, 3 * qk_lower_median(scratch, device->qubit_count));
    for (size_t q = 0; q < device->qubit_count; q++)
        scratch[q] = readout_error(&device->qubits[q]);
    limits.readout = fmax(0.05, 3 * qk_lower_median(scratch, device->qubit_count));
    for (size_t i = 0; i < device->link_count; i++)
        scratch[i] = link_error(device, &device->links[i], rzz);
    limits.link = fmin(1, fmax(0.01, 3 * qk_lower_median(scratch, device->link_count)));
    return limits;
}

static double median_link_time(const qk_device *device, bool rzz, double *scratch)
{
    for (size_t i = 0; i < device->link_count; i++)
        scratch[i] = rzz ? device->links[i].rzz_time : device->links[i].time;
    return qk_lower_median(scratch, device->link_count);
}

static void add_arc(qk_chip_node *node, size_t to, double error)
{
    size_t at = node->degree++;
    for (; at > 0 && node->arcs[at - 1].error > error; at--)
        node->arcs[at] = node->arcs[at - 1];
    node->arcs[at] = (qk_arc){to, error};
}

static void connect(qk_chip *chip, const qk_device *device, bool rzz, error_limits limits,
                    double link_time)
{
    for (size_t i = 0; i < device->link_count; i++) {
        chip->nodes[device->links[i].a].degree++;
        chip->nodes[device->links[i].b].degree++;
    }
    qk_arc *room = chip->arcs;
    for (size_t q = 0; q < chip->count; q++) {
        const qk_device_qubit *qubit = &device->qubits[q];
        const size_t most_arcs = chip->nodes[q].degree;
        const bool good =
            gate_error(device, qubit) < limits.gate && readout_error(qubit) < limits.readout;
        const double decay = qk_decoherence_rate(qubit) * (link_time + qubit->gate_time);
        chip->nodes[q] = (qk_chip_node){.open = qubit->usable && good,
                                        .gate_error = gate_error(device, qubit),
                                        .readout_error = readout_error(qubit),
                                        .decay_error = fmin(1, decay),
                                        .arcs = room};
        room += most_arcs;
    }
    for (size_t i = 0; i < device->link_count; i++) {
        const qk_device_link *link = &device->links[i];
        const double error = link_error(device, link, rzz);
        if (error < limits.link && chip->nodes[link->a].open && chip->nodes[link->b].open) {
            add_arc(&chip->nodes[link->a], link->b, error);
            add_arc(&chip->nodes[link->b], link->a, error);
        }
    }
}

static void measure_distances(qk_chip *chip, size_t from)
{
    uint16_t queue[QK_MAX_DEVICE_QUBITS];
    uint8_t *distances = chip->distances + from * chip->count;
    memset(distances, QK_UNREACHABLE, chip->count);
    distances[from] = 0;
    queue[0] = (uint16_t)from;
    for (size_t next = 0, end = 1; next < end && distances[queue[next]] + 1 < QK_UNREACHABLE;
         next++) {
        const qk_chip_node *node = &chip->nodes[queue[next]];
        for (size_t i = 0; i < node->degree; i++) {
            if (distances[node->arcs[i].to] == QK_UNREACHABLE) {
                distances[node->arcs[i].to] = (uint8_t)(distances[queue[next]] + 1);
                queue[end++] = (uint16_t)node->arcs[i].to;
            }
        }
    }
}

quark_status qk_chip_of_device(qk_chip *out, const qk_device *device, bool rzz, bool good_only,
                               quark_error *error)
{
    const size_t count = device->qubit_count;
    double *scratch = qk_alloc(qk_max(count, device->link_count), sizeof *scratch);
    *out = (qk_chip){.count = count,
                     .nodes = qk_alloc(count, sizeof *out->nodes),
                     .arcs = qk_alloc(2 * device->link_count, sizeof *out->arcs),
                     .distances = qk_alloc(count, count)};
    if (!scratch || !out->nodes || !out->arcs || !out->distances) {
        free(scratch);
        qk_chip_free(out);
        return qk_no_memory(error);
    }
    const double link_time = median_link_time(device, rzz, scratch);
    connect(out, device, rzz,
            good_only ? limits_of_good_parts(device, rzz, scratch) : (error_limits){1, 1, 1},
            link_time);
    for (size_t from = 0; from < count; from++)
        measure_distances(out, from);
    free(scratch);
    return QUARK_OK;
}

quark_status qk_chip_of_line(qk_chip *out, size_t count, quark_error *error)
{
    qk_device_qubit qubits[QK_MAX_STATE_QUBITS];
    qk_device_link links[QK_MAX_STATE_QUBITS];
    for (size_t q = 0; q < QK_MAX_STATE_QUBITS; q++) {
        qubits[q] = (qk_device_qubit){.usable = true, .t1 = INFINITY, .t2 = INFINITY};
        links[q] = (qk_device_link){.a = q, .b = q + 1, .usable = true};
    }
    const qk_device line = {
        .qubit_count = count, .qubits = qubits, .link_count = count - 1, .links = links};
    return qk_chip_of_device(out, &line, false, false, error);
}

void qk_chip_free(qk_chip *chip)
{
    free(chip->nodes);
    free(chip->arcs);
    free(chip->distances);
    *chip = (qk_chip){0};
}
