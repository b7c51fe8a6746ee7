#include "base/system.h"
#include "ibm/ibm.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "ibm/packing.h"
#include "ibm/sweep.h"
#include "quantum/circuit/qasm.h"

/* Bounds on the QASM text, once it is a JSON string, and on what wraps it. */
enum { CIRCUIT_BYTES = 600, GATE_BYTES = 11, ANGLE_BYTES = 26, PAIR_BYTES = 7, MEASURE_BYTES = 16 };
/* For each member of a sweep an angle takes a double in base64 (Executor), or a number and a comma
 * in its row (Sampler). The text that they share has a declaration and a name in its place. */
enum { PACKED_BYTES = 11, NUMBER_BYTES = 25, ROW_BYTES = 3, INPUT_BYTES = 8 };

/* Statements of a text beside its gates. */
enum { HEADER_STATEMENTS = 8 };
/* A mock device is free, so no budget gives its jobs a cap. This is IBM's on the Open plan. */
enum { MOCK_CAP = 600 };

static size_t bytes_of(const qk_gate *gate)
{
    switch (gate->kind) {
    case QK_GATE_RX:
    case QK_GATE_RZ:
        return GATE_BYTES + ANGLE_BYTES;
    case QK_GATE_RZZ:
        return GATE_BYTES + ANGLE_BYTES + PAIR_BYTES;
    case QK_GATE_X:
    case QK_GATE_SX:
        return GATE_BYTES;
    case QK_GATE_MEASURE:
        return GATE_BYTES + MEASURE_BYTES;
    default:
        return GATE_BYTES + PAIR_BYTES;
    }
}

static void share_text(qk_quote *quote, const qk_circuit *circuit, bool packed)
{
    size_t angles = 0;
    for (size_t i = 0; i < circuit->count; i++)
        angles += qk_gate_type_of(circuit->gates[i].kind)->has_angle;
    quote->shape = qk_sweep_shape(circuit);
    quote->shared_bytes = quote->bytes + INPUT_BYTES * angles;
    quote->bytes = packed ? PACKED_BYTES * angles : ROW_BYTES + NUMBER_BYTES * angles;
    quote->shared_gates = quote->gates;
    quote->parameters = angles;
    quote->gates = 0;
}

quark_status qk_ibm_quote(qk_quote *out, void *state, const qk_circuit *circuit, size_t shots,
                          quark_error *error)
{
    (void)error;
    const qk_ibm *ibm = state;
    *out = (qk_quote){.bytes = CIRCUIT_BYTES,
                      .gates = HEADER_STATEMENTS + circuit->count,
                      .price = qk_ibm_circuit_seconds(&ibm->capabilities, circuit, shots)};
    for (size_t i = 0; i < circuit->count; i++)
        out->bytes += bytes_of(&circuit->gates[i]);
    share_text(out, circuit, ibm->executor);
    return QUARK_OK;
}

static void write_qasm(qk_json *json, const qk_circuit *circuit, const bool *inputs)
{
    qk_buffer text = {0};
    qk_qasm_write(&text, circuit, NULL, inputs);
    qk_json_string(json, NULL, qk_buffer_text(&text));
    json->text.failed |= text.failed;
    qk_buffer_free(&text);
}

typedef void (*row_writer)(const double *angles, size_t count, void *out);

/* Hands over a row for each member: its varying angles, in gate order. */
static quark_status write_rows(row_writer write, void *out, const qk_sweep *sweep,
                               const qk_device *device, const qk_job *job, quark_error *error)
{
    qk_circuit circuit = {0};
    double *angles = qk_alloc(sweep->first.count, sizeof *angles);
    quark_status status = angles ? QUARK_OK : qk_no_memory(error);
    for (size_t row = 0; row < sweep->count && status == QUARK_OK; row++) {
        status = qk_provider_build(&circuit, job, sweep->members[row], device, error);
        size_t count = 0;
        for (size_t i = 0; status == QUARK_OK && i < circuit.count; i++)
            if (sweep->varies[i])
                angles[count++] = circuit.gates[i].angle;
        write(angles, count, out);
    }
    free(angles);
    qk_circuit_free(&circuit);
    return status;
}

static void write_json_row(const double *angles, size_t count, void *json)
{
    qk_json_numbers(json, NULL, angles, count);
}

static void write_little_endian_row(const double *angles, size_t count, void *table)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &angles[i], sizeof bits);
        bits = qk_little_endian(bits);
        qk_buffer_append(table, &bits, sizeof bits);
    }
}

/* A PUB for each sweep. A lone circuit has literal angles, and a null for the values. */
static quark_status write_sampler(qk_json *json, const qk_device *device, const qk_job *job,
                                  quark_error *error)
{
    qk_sweeps sweeps = {0};
    quark_status status = qk_sweeps_gather(&sweeps, job, error);
    qk_json_size(json, "version", 2);
    qk_json_bool(json, "support_qiskit", false);
    qk_json_array(json, "pubs");
    for (size_t i = 0; i < sweeps.count && status == QUARK_OK; i++) {
        const qk_sweep *sweep = &sweeps.items[i];
        qk_json_array(json, NULL);
        write_qasm(json, &sweep->first, sweep->varies);
        if (sweep->count > 1) {
            qk_json_array(json, NULL);
            status = write_rows(write_json_row, json, sweep, device, job, error);
            qk_json_array_end(json);
        } else {
            qk_json_raw(json, NULL, "null");
            status = qk_device_check(device, &sweep->first, error);
        }
        qk_json_size(json, NULL, job->shots);
        qk_json_array_end(json);
    }
    qk_json_array_end(json);
    qk_sweeps_free(&sweeps);
    return status;
}

static quark_status write_item(qk_json *json, const qk_sweep *sweep, const qk_device *device,
                               const qk_job *job, quark_error *error)
{
    qk_buffer table = {0}, packed = {0};
    const quark_status status =
        write_rows(write_little_endian_row, &table, sweep, device, job, error);
    const size_t inputs = table.length / sizeof(double) / sweep->count;
    const double shape[2] = {(double)sweep->count, (double)inputs};
    const size_t axes = sweep->count > 1; /* a lone circuit has the shape [] */
    qk_ibm_pack(&packed, &table);
    qk_json_object(json, NULL);
    qk_json_string(json, "item_type", "circuit");
    /* As IBM's client does, which leaves the shape to be taken from the arguments. */
    qk_json_raw(json, "shape", "[]");
    qk_json_string(json, "chunk_size", "auto");
    qk_json_object(json, "circuit_arguments");
    qk_json_string(json, "data", qk_buffer_text(&packed));
    qk_json_numbers(json, "shape", shape + 1 - axes, 1 + axes);
    qk_json_string(json, "dtype", "f64");
    qk_json_object_end(json);
    qk_json_object_end(json);
    json->text.failed |= packed.failed;
    qk_buffer_free(&table);
    qk_buffer_free(&packed);
    return status;
}

static quark_status write_executor(qk_json *json, const qk_device *device, const qk_job *job,
                                   quark_error *error)
{
    qk_sweeps sweeps = {0};
    quark_status status = qk_sweeps_gather(&sweeps, job, error);
    qk_json_string(json, "schema_version", "v2.0");
    qk_json_object(json, "quantum_program");
    qk_json_size(json, "shots", job->shots);
    qk_json_object(json, "circuits");
    qk_json_array(json, "data");
    for (size_t i = 0; i < sweeps.count && status == QUARK_OK; i++)
        write_qasm(json, &sweeps.items[i].first, sweeps.items[i].varies);
    qk_json_array_end(json);
    qk_json_object_end(json);
    qk_json_array(json, "items");
    for (size_t i = 0; i < sweeps.count && status == QUARK_OK; i++)
        status = write_item(json, &sweeps.items[i], device, job, error);
    qk_json_array_end(json);
    qk_json_object_end(json);
    qk_sweeps_free(&sweeps);
    return status;
}

static void write_options(qk_json *json, const qk_ibm *ibm, const qk_job *job)
{
    const qk_capabilities *can = &ibm->capabilities;
    const bool delayed = !job->default_delay && can->delay != can->default_delay;
    if (!ibm->executor && !ibm->decoupling && !delayed)
        return;
    qk_json_object(json, "options");
    if (ibm->decoupling) {
        qk_json_object(json, "dynamical_decoupling");
        qk_json_bool(json, "enable", true);
        qk_json_string(json, "sequence_type", ibm->decoupling);
        qk_json_object_end(json);
    }
    if (delayed && !ibm->executor)
        qk_json_object(json, "execution");
    if (delayed)
        qk_json_number(json, "rep_delay", can->delay);
    if (delayed && !ibm->executor)
        qk_json_object_end(json);
    qk_json_object_end(json);
}

quark_status qk_ibm_encode(qk_buffer *body, void *state, const qk_job *job, quark_error *error)
{
    const qk_ibm *ibm = state;
    /* With no cost, or one of 0, IBM lets a job take the whole allowance. */
    const double cap = ibm->capabilities.paid ? job->cap : MOCK_CAP;
    if (!(cap >= 1))
        return qk_fail(error, QUARK_ERROR_BUDGET,
                       "an IBM job needs a cap of at least 1 QPU second; raise --budget");
    qk_json json = {.compact = true};
    qk_json_object(&json, NULL);
    qk_json_string(&json, "program_id", ibm->executor ? "executor" : "sampler");
    qk_json_string(&json, "backend", ibm->name);
    qk_json_size(&json, "cost", (uint64_t)fmin(cap, ibm->capabilities.most_price));
    qk_json_array(&json, "tags");
    qk_json_string(&json, NULL, job->tag);
    qk_json_array_end(&json);
    qk_json_object(&json, "params");
    write_options(&json, ibm, job);
    const quark_status status = (ibm->executor ? write_executor : write_sampler)(
        &json, ibm->capabilities.device, job, error);
    qk_json_object_end(&json);
    qk_json_object_end(&json);
    return qk_provider_finish_body(body, &json, status, error);
}
