#include "ionq/ionq.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"

/* Bounds on the JSON text of a circuit's wrapping, a gate, and a gate's further members. */
enum { CIRCUIT_BYTES = 96, GATE_BYTES = 32, ROTATION_BYTES = 36, PARTNER_BYTES = 18 };
enum { FEWEST_DEBIASED_SHOTS = 500, BILLED_FOR_TOFFOLI = 6 };

/* A gate of the "qis" set. Its angles are in radians, as ours are. */
typedef struct {
    const char *name;
    size_t controls, targets;
    bool rotates;
} qis_gate;

/* IonQ reads every qubit at the end, so a measurement has no gate. */
static const qis_gate qis_gates[] = {
    [QK_GATE_H] = {"h", 0, 1, false},      [QK_GATE_X] = {"x", 0, 1, false},
    [QK_GATE_SX] = {"v", 0, 1, false},     [QK_GATE_SDG] = {"si", 0, 1, false},
    [QK_GATE_RX] = {"rx", 0, 1, true},     [QK_GATE_RY] = {"ry", 0, 1, true},
    [QK_GATE_RZ] = {"rz", 0, 1, true},     [QK_GATE_CX] = {"cnot", 1, 1, false},
    [QK_GATE_CZ] = {"z", 1, 1, false},     [QK_GATE_RZZ] = {"zz", 0, 2, true},
    [QK_GATE_CCX] = {"x", 2, 1, false},    [QK_GATE_CSWAP] = {NULL, 1, 2, false},
    [QK_GATE_RESET] = {NULL, 0, 1, false}, [QK_GATE_MEASURE] = {NULL, 0, 1, false}};

size_t qk_ionq_width(const qk_circuit *circuit)
{
    size_t width = 1;
    for (size_t i = 0; i < circuit->count; i++) {
        const qk_gate *gate = &circuit->gates[i];
        const qis_gate *form = &qis_gates[gate->kind];
        for (size_t j = 0; j < form->controls + form->targets; j++)
            width = qk_max(width, (size_t)gate->qubits[j] + 1);
    }
    return width;
}

quark_status qk_ionq_quote(qk_quote *out, void *state, const qk_circuit *circuit, size_t shots,
                           quark_error *error)
{
    const qk_ionq *ionq = state;
    if (ionq->debias && shots < FEWEST_DEBIASED_SHOTS)
        return qk_bad_input(error,
                            "--debias needs %d shots of each circuit, and this plan gives one only "
                            "%zu; raise --shots, lower --circuits, or leave out --debias",
                            FEWEST_DEBIASED_SHOTS, shots);
    size_t one_qubit = 0, two_qubit = 0;
    *out = (qk_quote){.bytes = CIRCUIT_BYTES};
    for (size_t i = 0; i < circuit->count; i++) {
        const qis_gate *form = &qis_gates[circuit->gates[i].kind];
        const size_t qubits = form->controls + form->targets;
        if (!form->name)
            continue;
        out->gates++;
        out->bytes +=
            GATE_BYTES + PARTNER_BYTES * (qubits - 1) + (form->rotates ? ROTATION_BYTES : 0U);
        one_qubit += qubits == 1;
        two_qubit += qubits == 3 ? BILLED_FOR_TOFFOLI : qubits == 2;
    }
    out->gates = qk_max(out->gates, 1);
    qk_ionq_price(out, &ionq->rates, shots, one_qubit, two_qubit);
    return QUARK_OK;
}

static void write_qubits(qk_json *json, const char *key, const uint16_t *qubits, size_t count)
{
    qk_json_array(json, key);
    for (size_t i = 0; i < count; i++)
        qk_json_size(json, NULL, qubits[i]);
    qk_json_array_end(json);
}

static void write_gate(qk_json *json, const qk_gate *gate)
{
    const qis_gate *form = &qis_gates[gate->kind];
    qk_json_object(json, NULL);
    qk_json_string(json, "gate", form->name);
    if (form->controls > 0)
        write_qubits(json, "controls", gate->qubits, form->controls);
    write_qubits(json, "targets", gate->qubits + form->controls, form->targets);
    if (form->rotates)
        qk_json_number(json, "rotation", gate->angle);
    qk_json_object_end(json);
}

static quark_status write_gates(qk_json *json, const qk_circuit *circuit, quark_error *error)
{
    qk_json_array(json, "circuit");
    for (size_t i = 0; i < circuit->count; i++) {
        const qk_gate *gate = &circuit->gates[i];
        if (qis_gates[gate->kind].name)
            write_gate(json, gate);
        else if (gate->kind != QK_GATE_MEASURE)
            return qk_bad_input(error, "IonQ has no reset and no controlled swap; use --reset "
                                       "trajectory");
    }
    /* An empty list may be refused, and IonQ has no identity. */
    if (!json->needs_comma)
        write_gate(json, &(qk_gate){.kind = QK_GATE_RZ});
    qk_json_array_end(json);
    return QUARK_OK;
}

static quark_status write_input(qk_json *json, const qk_device *device, const qk_job *job,
                                quark_error *error)
{
    qk_circuit circuit = {0};
    quark_status status = QUARK_OK;
    const bool several = job->circuits > 1;
    size_t width = 1;
    qk_json_object(json, "input");
    qk_json_string(json, "gateset", "qis");
    if (several)
        qk_json_array(json, "circuits");
    for (size_t i = 0; i < job->circuits && status == QUARK_OK; i++) {
        if (several) {
            char name[QK_ID_SIZE];
            qk_format(name, sizeof name, QK_IONQ_CIRCUIT_NAME "%zu", i);
            qk_json_object(json, NULL);
            qk_json_string(json, "name", name);
        }
        status = qk_provider_build(&circuit, job, i, device, error);
        if (status == QUARK_OK)
            status = write_gates(json, &circuit, error);
        width = qk_max(width, qk_ionq_width(&circuit));
        if (several)
            qk_json_object_end(json);
    }
    if (several)
        qk_json_array_end(json);
    qk_json_size(json, "qubits", width);
    qk_json_object_end(json);
    qk_circuit_free(&circuit);
    return status;
}

/* Left unset, debiasing turns itself on at 500 shots and raises the price, and symmetry
 * verification may discard shots. */
static void write_settings(qk_json *json, const qk_ionq *ionq, const qk_job *job)
{
    qk_json_object(json, "settings");
    qk_json_object(json, "error_mitigation");
    qk_json_bool(json, "debiasing", ionq->debias);
    qk_json_bool(json, "symmetry_verification", false);
    qk_json_object_end(json);
    qk_json_object_end(json);
    if (!*ionq->noise)
        return;
    qk_rng rng = qk_rng_stream(ionq->seed, "ionq noise", job->number);
    qk_json_object(json, "noise");
    qk_json_string(json, "model", ionq->noise);
    qk_json_size(json, "seed", 1 + qk_rng_below(&rng, INT32_MAX));
    qk_json_object_end(json);
}

static quark_status write_job(qk_buffer *body, const qk_ionq *ionq, const qk_job *job, bool dry_run,
                              quark_error *error)
{
    char name[2 * QK_ID_SIZE];
    qk_format(name, sizeof name, QK_IONQ_JOB_NAME "%s", job->tag);
    qk_json json = {.compact = true};
    qk_json_object(&json, NULL);
    qk_json_string(&json, "type", job->circuits > 1 ? "ionq.multi-circuit.v1" : "ionq.circuit.v1");
    qk_json_string(&json, "backend", ionq->name);
    qk_json_size(&json, "shots", job->shots);
    qk_json_string(&json, "name", name);
    if (dry_run) {
        qk_json_bool(&json, "dry_run", true);
    } else {
        qk_json_object(&json, "metadata");
        qk_json_string(&json, QK_IONQ_TAG_KEY, job->tag);
        qk_json_object_end(&json);
    }
    write_settings(&json, ionq, job);
    const quark_status status = write_input(&json, ionq->capabilities.device, job, error);
    qk_json_object_end(&json);
    return qk_provider_finish_body(body, &json, status, error);
}

quark_status qk_ionq_encode(qk_buffer *body, void *state, const qk_job *job, quark_error *error)
{
    return write_job(body, state, job, false, error);
}

quark_status qk_ionq_encode_dry_run(qk_buffer *body, qk_ionq *ionq, const qk_job *job,
                                    quark_error *error)
{
    return write_job(body, ionq, job, true, error);
}
