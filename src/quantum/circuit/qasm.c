#include "quantum/circuit/qasm.h"
#include "base/number.h"
#include <stdlib.h>
#include <string.h>

/* Each line of the text becomes a comment of its own, so that none can end one early. */
static void write_comment(qk_buffer *out, const char *comment)
{
    qk_buffer line = {0};
    while (comment && *comment) {
        const size_t length = strcspn(comment, "\n");
        qk_buffer_clear(&line);
        qk_buffer_append(&line, comment, length);
        out->failed |= line.failed;
        qk_buffer_puts(out, "// ");
        qk_buffer_plain(out, qk_buffer_text(&line));
        qk_buffer_puts(out, "\n");
        comment += length + (comment[length] == '\n');
    }
    qk_buffer_free(&line);
}

static void write_preamble(qk_buffer *out, const qk_circuit *circuit, const char *comment)
{
    bool uses_rzz = false;
    for (size_t i = 0; i < circuit->count; i++)
        uses_rzz |= circuit->gates[i].kind == QK_GATE_RZZ;
    qk_buffer_puts(out, "OPENQASM 3.0;\ninclude \"stdgates.inc\";\n");
    write_comment(out, comment);
    if (uses_rzz)
        qk_buffer_puts(out, "gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }\n");
}

/* Zero-padded to `digits`. A run writes millions of these, which printf would slow. */
static void write_index(qk_buffer *out, const char *before, size_t index, size_t digits)
{
    char text[24];
    size_t start = sizeof text;
    do {
        text[--start] = (char)('0' + index % 10);
        index /= 10;
    } while (index > 0 || sizeof text - start < digits);
    qk_buffer_puts(out, before);
    qk_buffer_append(out, text + start, sizeof text - start);
}

typedef struct {
    size_t count, next, digits;
} input_names;

static input_names declare_inputs(qk_buffer *out, const qk_circuit *circuit, const bool *inputs)
{
    input_names names = {.digits = 1};
    for (size_t i = 0; inputs && i < circuit->count; i++)
        names.count += inputs[i] && qk_gate_type_of(circuit->gates[i].kind)->has_angle;
    for (size_t reach = 10; reach < names.count; reach *= 10)
        names.digits++;
    for (size_t i = 0; i < names.count; i++) {
        write_index(out, "input float[64] p", i, names.digits);
        qk_buffer_puts(out, ";\n");
    }
    return names;
}

static void write_qubits(qk_buffer *out, const qk_gate *gate, bool physical)
{
    for (size_t i = 0; i < qk_gate_type_of(gate->kind)->qubits; i++) {
        qk_buffer_puts(out, i ? "," : "");
        write_index(out, physical ? " $" : " q[", gate->qubits[i], 1);
        if (!physical)
            qk_buffer_puts(out, "]");
    }
}

/* `name` is NULL for the standard one, and `names` for a literal angle. */
static void write_gate(qk_buffer *out, const qk_gate *gate, const char *name, bool physical,
                       input_names *names)
{
    const qk_gate_type *type = qk_gate_type_of(gate->kind);
    if (gate->kind == QK_GATE_MEASURE) {
        write_index(out, "c[", gate->bit, 1);
        qk_buffer_puts(out, "] = ");
    }
    qk_buffer_puts(out, name ? name : type->name);
    if (type->has_angle) {
        qk_buffer_puts(out, "(");
        if (names)
            write_index(out, "p", names->next++, names->digits);
        else
            qk_buffer_number(out, gate->angle);
        qk_buffer_puts(out, ")");
    }
    write_qubits(out, gate, physical);
    qk_buffer_puts(out, ";\n");
}

void qk_qasm_write(qk_buffer *out, const qk_circuit *circuit, const char *comment,
                   const bool *inputs)
{
    write_preamble(out, circuit, comment);
    input_names names = declare_inputs(out, circuit, inputs);
    qk_buffer_printf(out, "bit[%zu] c;\n", circuit->bits);
    if (!circuit->physical)
        qk_buffer_printf(out, "qubit[%zu] q;\n", circuit->qubits);
    for (size_t i = 0; i < circuit->count; i++)
        write_gate(out, &circuit->gates[i], NULL, circuit->physical,
                   inputs && inputs[i] ? &names : NULL);
    out->failed |= circuit->failed;
}

static void write_qelib_gate(qk_buffer *out, qk_gate gate)
{
    const qk_gate_type *type = qk_gate_type_of(gate.kind);
    qk_buffer_puts(out, type->name);
    if (type->has_angle) {
        char number[QK_NUMBER_SIZE];
        qk_number_format(number, gate.angle);
        /* The grammar wants a point before an exponent. */
        const size_t mantissa = strcspn(number, "e");
        qk_buffer_puts(out, "(");
        qk_buffer_append(out, number, mantissa);
        qk_buffer_puts(out, strchr(number, '.') ? "" : ".0");
        qk_buffer_puts(out, number + mantissa);
        qk_buffer_puts(out, ")");
    }
    write_qubits(out, &gate, false);
    if (gate.kind == QK_GATE_MEASURE) {
        write_index(out, " -> c[", gate.bit, 1);
        qk_buffer_puts(out, "]");
    }
    qk_buffer_puts(out, ";\n");
}

static void write_version_2(qk_buffer *out, const qk_circuit *circuit, const char *comment)
{
    qk_buffer_puts(out, "OPENQASM 2.0;\ninclude \"qelib1.inc\";\n");
    write_comment(out, comment);
    qk_buffer_printf(out, "qreg q[%zu];\ncreg c[%zu];\n", circuit->qubits, circuit->bits);
    for (size_t i = 0; i < circuit->count; i++) {
        const qk_gate gate = circuit->gates[i];
        const uint16_t *q = gate.qubits;
        if (gate.kind == QK_GATE_SX) {
            write_qelib_gate(out, (qk_gate){QK_GATE_RX, {q[0]}, 0, QK_PI / 2});
        } else if (gate.kind == QK_GATE_RZZ) {
            write_qelib_gate(out, (qk_gate){QK_GATE_CX, {q[0], q[1]}, 0, 0});
            write_qelib_gate(out, (qk_gate){QK_GATE_RZ, {q[1]}, 0, gate.angle});
            write_qelib_gate(out, (qk_gate){QK_GATE_CX, {q[0], q[1]}, 0, 0});
        } else if (gate.kind == QK_GATE_CSWAP) {
            write_qelib_gate(out, (qk_gate){QK_GATE_CX, {q[2], q[1]}, 0, 0});
            write_qelib_gate(out, (qk_gate){QK_GATE_CCX, {q[0], q[1], q[2]}, 0, 0});
            write_qelib_gate(out, (qk_gate){QK_GATE_CX, {q[2], q[1]}, 0, 0});
        } else {
            write_qelib_gate(out, gate);
        }
    }
}

/* A state vector of this many qubits takes 256 MiB. */
enum { MOST_FRESH_QUBITS = 24 };

const char qk_braket_reset_warning[] =
    "this dilation resets qubits, which in Braket only LocalSimulator(\"braket_dm\") does rightly: "
    "its default simulator gives wrong counts, and Circuit.from_ir drops the resets; use that "
    "simulator on a Program, or --reset trajectory";

/* The same circuit with a new qubit for each reset of a used one. False if they are too many. */
static bool replace_resets(qk_circuit *out, const qk_circuit *circuit)
{
    uint16_t place[MOST_FRESH_QUBITS];
    bool used[MOST_FRESH_QUBITS] = {false};
    size_t qubits = circuit->qubits;
    if (circuit->physical || qubits > MOST_FRESH_QUBITS)
        return false;
    for (size_t q = 0; q < MOST_FRESH_QUBITS; q++)
        place[q] = (uint16_t)q;
    for (size_t i = 0; i < circuit->count; i++) {
        qk_gate gate = circuit->gates[i];
        if (gate.kind == QK_GATE_RESET) {
            if (used[gate.qubits[0]])
                place[gate.qubits[0]] = (uint16_t)qubits++;
            used[gate.qubits[0]] = false;
            continue;
        }
        for (size_t k = 0; k < qk_gate_type_of(gate.kind)->qubits; k++) {
            used[gate.qubits[k]] = true;
            gate.qubits[k] = place[gate.qubits[k]];
        }
        qk_circuit_add(out, gate);
        if (qubits > MOST_FRESH_QUBITS)
            return false;
    }
    return true;
}

/* Whether a gate or a reset follows a measurement on its qubit. `resets` is set if a qubit is reset
 * without having just been measured. */
static bool measures_early(const qk_circuit *circuit, bool *resets)
{
    bool measured[QK_MAX_CIRCUIT_QUBITS] = {false}, early = false;
    for (const qk_gate *gate = circuit->gates; gate < circuit->gates + circuit->count; gate++) {
        *resets |= gate->kind == QK_GATE_RESET && !measured[gate->qubits[0]];
        for (size_t k = 0; k < qk_gate_type_of(gate->kind)->qubits; k++) {
            early |= measured[gate->qubits[k]];
            measured[gate->qubits[k]] = gate->kind == QK_GATE_MEASURE;
        }
    }
    return early;
}

static bool write_braket(qk_buffer *out, const qk_circuit *circuit, const char *comment)
{
    static const char *const names[QK_GATE_MEASURE + 1] = {[QK_GATE_SX] = "v",
                                                           [QK_GATE_SDG] = "si",
                                                           [QK_GATE_CX] = "cnot",
                                                           [QK_GATE_RZZ] = "zz",
                                                           [QK_GATE_CCX] = "ccnot"};
    qk_circuit fresh = {0};
    bool resets = false, used[QK_MAX_CIRCUIT_QUBITS] = {false};
    const bool early = measures_early(circuit, &resets);
    if (resets && !early && replace_resets(&fresh, circuit)) {
        circuit = &fresh;
        resets = false;
    }
    qk_buffer_puts(out, "OPENQASM 3.0;\n");
    write_comment(out, comment);
    write_comment(out, resets ? qk_braket_reset_warning : NULL);
    qk_buffer_printf(out, "bit[%zu] c;\n", circuit->bits);
    if (!circuit->physical)
        qk_buffer_printf(out, "qubit[%zu] q;\n", circuit->qubits);
    /* Braket knows a qubit only by its gates, and its machines take none after a measurement. */
    for (const qk_gate *gate = circuit->gates; gate < circuit->gates + circuit->count; gate++) {
        if (gate->kind != QK_GATE_MEASURE)
            write_gate(out, gate, names[gate->kind], circuit->physical, NULL);
        else if (!used[gate->qubits[0]])
            write_gate(out, &(qk_gate){QK_GATE_X, {gate->qubits[0]}, 0, 0}, "i", circuit->physical,
                       NULL);
        if (gate->kind == QK_GATE_MEASURE && early)
            write_gate(out, gate, NULL, circuit->physical, NULL);
        for (size_t k = 0; k < qk_gate_type_of(gate->kind)->qubits; k++)
            used[gate->qubits[k]] = true;
    }
    for (const qk_gate *gate = circuit->gates; gate < circuit->gates + circuit->count; gate++)
        if (gate->kind == QK_GATE_MEASURE && !early)
            write_gate(out, gate, NULL, circuit->physical, NULL);
    out->failed |= fresh.failed;
    qk_circuit_free(&fresh);
    return resets;
}

quark_status qk_dialect_check(quark_dialect dialect, quark_error *error)
{
    return (unsigned)dialect <= QUARK_DIALECT_BRAKET
               ? QUARK_OK
               : qk_bad_input(error, "--format must be qasm3, qasm2 or braket");
}

bool qk_qasm_write_dialect(qk_buffer *out, const qk_circuit *circuit, const char *comment,
                           quark_dialect dialect)
{
    out->failed |= circuit->failed;
    if (dialect == QUARK_DIALECT_BRAKET)
        return write_braket(out, circuit, comment);
    if (dialect == QUARK_DIALECT_QASM2)
        write_version_2(out, circuit, comment);
    else
        qk_qasm_write(out, circuit, comment, NULL);
    return false;
}

static void write_heading(qk_buffer *out, qk_part_kind kind, size_t step, size_t qubits)
{
    if (kind == QK_PART_PREPARE)
        qk_buffer_puts(out, "\n// The first state.\n");
    else if (kind == QK_PART_STEP)
        qk_buffer_printf(out, "\n// Step %zu.\n", step);
    else if (kind == QK_PART_CHANNEL)
        qk_buffer_printf(out,
                         "// The reset channel: with probability 1 - lambda, the coin q[%zu] swaps "
                         "in a first state from the ancillas.\n",
                         2 * qubits);
    else
        qk_buffer_puts(out,
                       "\n// Turn each qubit's basis into Z. Bit j is qubit j, and 0 stands for "
                       "the eigenvalue +1.\n");
}

quark_status qk_qasm_write_experiment(qk_buffer *out, const qk_experiment *experiment,
                                      const char *comment, quark_error *error)
{
    qk_circuit circuit = {0};
    qk_circuit_parts parts;
    const quark_status status = qk_circuit_build(&circuit, &parts, experiment, error);
    if (status == QUARK_OK) {
        write_preamble(out, &circuit, comment);
        qk_buffer_printf(out, "\nbit[%zu] c;\nqubit[%zu] q;\n", circuit.bits, circuit.qubits);
    }
    for (size_t i = 0, part = 0, step = 0; status == QUARK_OK && i < circuit.count; i++) {
        while (part + 1 < parts.count && parts.items[part + 1].first_gate == i)
            part++;
        if (parts.items[part].first_gate == i) {
            step += parts.items[part].kind == QK_PART_STEP;
            write_heading(out, parts.items[part].kind, step, experiment->bank->qubits);
        }
        write_gate(out, &circuit.gates[i], NULL, false, NULL);
    }
    free(parts.items);
    qk_circuit_free(&circuit);
    return status;
}
