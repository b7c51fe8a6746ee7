#include "run/diagnosis/terms.h"

#include <math.h>

#include "base/memory.h"

const char *qk_cause_name(qk_cause_kind kind)
{
    static const char *const names[QK_CAUSE_KINDS] = {"readout",    "preparation", "rotation",
                                                      "coupling",   "crosstalk",   "depolarizing",
                                                      "relaxation", "drift",       "bit_order"};
    return names[kind];
}

const qk_fault_type *qk_fault_type_of(qk_fault_kind kind)
{
    static const qk_fault_type types[QK_FAULT_KINDS] = {
        [QK_FAULT_FLIP_0] = {QK_CAUSE_READOUT, false, 1, 0, 1},
        [QK_FAULT_FLIP_1] = {QK_CAUSE_READOUT, false, 1, 0, 0},
        [QK_FAULT_FLIP_BOTH] = {QK_CAUSE_READOUT, false, 1, 0, 0},
        [QK_FAULT_PREPARATION] = {QK_CAUSE_PREPARATION, false, 1, 0, 2},
        [QK_FAULT_RESET] = {QK_CAUSE_PREPARATION, false, 1, 0, 2},
        [QK_FAULT_RX] = {QK_CAUSE_ROTATION, true, 3.2, 0.03, 1},
        [QK_FAULT_RY] = {QK_CAUSE_ROTATION, true, 3.2, 0.03, 1},
        [QK_FAULT_RZ] = {QK_CAUSE_ROTATION, true, 3.2, 0.03, 2},
        [QK_FAULT_RX_GAIN] = {QK_CAUSE_ROTATION, true, 1, 0.003, 7},
        [QK_FAULT_RY_GAIN] = {QK_CAUSE_ROTATION, true, 1, 0.003, 7},
        [QK_FAULT_RZ_GAIN] = {QK_CAUSE_ROTATION, true, 1, 0.003, 9},
        [QK_FAULT_DEPOLARIZING] = {QK_CAUSE_DEPOLARIZING, false, 1, 0, 3},
        [QK_FAULT_RELAXATION] = {QK_CAUSE_RELAXATION, false, 1000, 0, 3},
        [QK_FAULT_DEPHASING] = {QK_CAUSE_RELAXATION, false, 1000, 0, 5},
        [QK_FAULT_RX_DEPOLARIZING] = {QK_CAUSE_DEPOLARIZING, false, 1, 0, 7},
        [QK_FAULT_RY_DEPOLARIZING] = {QK_CAUSE_DEPOLARIZING, false, 1, 0, 8},
        [QK_FAULT_RZ_DEPOLARIZING] = {QK_CAUSE_DEPOLARIZING, false, 1, 0, 9},
        [QK_FAULT_RX_RELAXATION] = {QK_CAUSE_RELAXATION, false, 10, 0, 7},
        [QK_FAULT_RY_RELAXATION] = {QK_CAUSE_RELAXATION, false, 10, 0, 8},
        [QK_FAULT_RZ_RELAXATION] = {QK_CAUSE_RELAXATION, false, 10, 0, 9},
        [QK_FAULT_COUPLING] = {QK_CAUSE_COUPLING, true, 3.2, 0.03, 0},
        [QK_FAULT_COUPLING_GAIN] = {QK_CAUSE_COUPLING, true, 1, 0.003, 7},
        [QK_FAULT_PHASE_A] = {QK_CAUSE_ROTATION, true, 3.2, 0.015, 7},
        [QK_FAULT_PHASE_B] = {QK_CAUSE_ROTATION, true, 3.2, 0.015, 7},
        [QK_FAULT_PAIR_DEPOLARIZING] = {QK_CAUSE_DEPOLARIZING, false, 1, 0, 1},
        [QK_FAULT_CROSSTALK] = {QK_CAUSE_CROSSTALK, true, 3.2, 0.003, 4}};
    return &types[kind];
}

size_t qk_fault_find(const qk_fault_model *model, qk_fault_kind kind, size_t a, size_t b)
{
    size_t at = model->first[qk_min(a, b)];
    while (at && (model->terms[at - 1].kind != kind || model->terms[at - 1].b != qk_max(a, b)))
        at = model->terms[at - 1].next;
    return at - 1;
}

/* Where a device keeps a coherent term. `link` is needed for one of a pair. */
static double *angle_of(qk_fault_kind kind, qk_device_qubit *qubit, qk_device_link *link)
{
    switch (kind) {
    case QK_FAULT_COUPLING:
        return &link->coupling.offset;
    case QK_FAULT_COUPLING_GAIN:
        return &link->coupling.gain;
    case QK_FAULT_PHASE_A:
    case QK_FAULT_PHASE_B:
        return &link->phase[kind - QK_FAULT_PHASE_A];
    default:
        return kind < QK_FAULT_RX_GAIN ? &qubit->rotation[kind - QK_FAULT_RX].offset
                                       : &qubit->rotation[kind - QK_FAULT_RX_GAIN].gain;
    }
}

static double held_angle(const qk_device *device, const qk_fault_term *term)
{
    const qk_device_link *found = qk_device_link_between(device, term->a, term->b);
    qk_device_link link = found ? *found : (qk_device_link){0};
    qk_device_qubit qubit = device->qubits[term->a];
    return *angle_of(term->kind, &qubit, &link);
}

static double calibrated_rate(const qk_device_qubit *qubit, qk_fault_kind kind, double chance)
{
    switch (kind) {
    case QK_FAULT_FLIP_0:
    case QK_FAULT_FLIP_1:
        return qubit->calibrated_flip[kind - QK_FAULT_FLIP_0];
    case QK_FAULT_RESET:
        return qubit->calibrated_reset_error;
    case QK_FAULT_RELAXATION:
        return 1e-6 / qubit->t1;
    case QK_FAULT_DEPHASING:
        return 1e-6 * fmax(0, 1 / qubit->t2 - 0.5 / qubit->t1);
    default:
        return chance;
    }
}

size_t qk_fault_need(qk_fault_model *model, qk_fault_kind kind, size_t a, size_t b, double chance)
{
    const size_t found = qk_fault_find(model, kind, a, b);
    if (found != SIZE_MAX)
        return found;
    qk_fault_term *terms = qk_grow(model->terms, &model->capacity, model->count + 1, sizeof *terms);
    model->failed |= !terms;
    if (!terms)
        return 0;
    model->terms = terms;
    const qk_device *device = model->device;
    const qk_fault_type *type = qk_fault_type_of(kind);
    qk_fault_term *term = &terms[model->count];
    *term =
        (qk_fault_term){kind, (uint16_t)qk_min(a, b), (uint16_t)qk_max(a, b),
                        .fault = type->coherent ? 0.3 : 0.15, .next = model->first[qk_min(a, b)]};
    if (!type->coherent)
        term->calibrated = calibrated_rate(&device->qubits[a], kind, chance);
    else if (model->compensated && qk_fault_is_compensated(kind))
        term->compensated = held_angle(device, term);
    if (type->cause == QK_CAUSE_RELAXATION && !device->bare)
        term->fault = 0.05e-6 / fmax(device->qubits[a].gate_time, 1e-8);
    model->first[term->a] = ++model->count;
    return model->count - 1;
}

double qk_fault_flip(const qk_fault_model *model, const double *values, size_t qubit, size_t bit)
{
    const size_t own = qk_fault_find(model, bit ? QK_FAULT_FLIP_1 : QK_FAULT_FLIP_0, qubit, qubit);
    return own == SIZE_MAX
               ? NAN
               : values[own] + values[qk_fault_find(model, QK_FAULT_FLIP_BOTH, qubit, qubit)];
}

/* A wide bare device has only the links that its errors list. */
static qk_device_link *link_for(qk_device *device, const qk_fault_term *term)
{
    for (size_t i = 0; i < device->link_count; i++)
        if (device->links[i].a == term->a && device->links[i].b == term->b)
            return &device->links[i];
    device->links[device->link_count] = qk_device_link_blank(term->a, term->b);
    return &device->links[device->link_count++];
}

static void set_term(qk_device *device, const qk_fault_model *model, const double *values, size_t i)
{
    const qk_fault_term *term = &model->terms[i];
    qk_device_qubit *qubit = &device->qubits[term->a];
    const double extra = values[i] - term->calibrated;
    switch (term->kind) {
    case QK_FAULT_FLIP_0:
    case QK_FAULT_FLIP_1:
    case QK_FAULT_FLIP_BOTH:
        for (size_t bit = 0; bit < 2; bit++)
            qubit->flip[bit] = qk_fault_flip(model, values, term->a, bit);
        break;
    case QK_FAULT_PREPARATION:
        qubit->preparation = values[i];
        break;
    case QK_FAULT_RESET:
        qubit->reset_error = values[i];
        break;
    case QK_FAULT_DEPOLARIZING:
        qubit->depolarizing = extra;
        break;
    case QK_FAULT_RELAXATION:
        qubit->relaxation = 1e6 * extra;
        break;
    case QK_FAULT_DEPHASING:
        qubit->dephasing = 1e6 * extra;
        break;
    case QK_FAULT_PAIR_DEPOLARIZING:
        link_for(device, term)->depolarizing = extra;
        break;
    case QK_FAULT_CROSSTALK:
        if (values[i] != 0)
            device->errors.crosstalk[device->errors.crosstalk_count++] =
                (qk_crosstalk){term->a, term->b, values[i]};
        break;
    default:
        if (qk_fault_type_of(term->kind)->coherent)
            *angle_of(term->kind, qubit, term->a == term->b ? NULL : link_for(device, term)) =
                values[i];
        else if (term->kind < QK_FAULT_RX_RELAXATION)
            qubit->rotation_depolarizing[term->kind - QK_FAULT_RX_DEPOLARIZING] = values[i];
        else
            qubit->rotation_relaxation[term->kind - QK_FAULT_RX_RELAXATION] = values[i];
    }
}

/* What the run did not touch keeps the errors that its device had. */
quark_status qk_fault_model_write(qk_buffer *out, const qk_fault_model *model, const double *values,
                                  const char *date, const char *source, quark_error *error)
{
    const qk_device *old = model->device;
    qk_device fitted = *old;
    fitted.qubits = qk_copy(old->qubits, old->qubit_count, sizeof *old->qubits);
    fitted.links = qk_alloc(old->link_count + model->count, sizeof *old->links);
    fitted.errors.crosstalk = qk_alloc(model->count, sizeof(qk_crosstalk));
    fitted.errors.crosstalk_count = 0;
    fitted.errors.given = true;
    fitted.errors.date = qk_device_text(date);
    fitted.errors.source = qk_device_text(source);
    fitted.errors.device = old->bare ? NULL : old->name;
    quark_status status = QUARK_OK;
    if (fitted.qubits && fitted.links && fitted.errors.crosstalk && fitted.errors.date &&
        fitted.errors.source) {
        for (size_t i = 0; i < old->link_count; i++)
            fitted.links[i] = old->links[i];
        for (size_t i = 0; i < model->count; i++)
            set_term(&fitted, model, values, i);
        status = qk_device_write(out, &fitted, error);
    } else {
        status = qk_no_memory(error);
    }
    free(fitted.qubits);
    free(fitted.links);
    free(fitted.errors.crosstalk);
    free(fitted.errors.date);
    free(fitted.errors.source);
    return status;
}
