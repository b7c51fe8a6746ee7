/* An experiment's gates, read from the statements of the templates. */
#include "base/number.h"
#include "circuit/template.h"
#include <string.h>

typedef struct {
    qk_circuit *circuit;
    const char *unread; /* the first statement that is not a gate of ours */
} builder;

/* A placeholder's value, if there is one, plus a constant. */
typedef struct {
    qk_placeholder placeholder;
    double constant;
} term;

typedef struct {
    qk_gate_kind kind;
    term angle, bit, qubits[3];
} statement;

static bool take(const char **at, const char *word)
{
    while (**at == ' ' || **at == '\t')
        (*at)++;
    return qk_template_skip(at, word);
}

static bool take_term(term *out, const char **at)
{
    const char *start = *at;
    *out = (term){qk_template_placeholder(at), 0};
    if (out->placeholder == QK_HOLE_NONE)
        out->constant = qk_number_parse(start, at);
    return *at != start;
}

/* In a register of `count` that begins at `first`. */
static bool take_index(term *out, const char **at, size_t first, size_t count)
{
    if (!take_term(out, at) || !(out->constant >= 0 && out->constant < (double)count))
        return false;
    out->constant += (double)first;
    return take(at, "]");
}

static bool take_qubit(term *out, const char **at, size_t n)
{
    if (take(at, "q["))
        return take_index(out, at, 0, n);
    if (take(at, "ancilla["))
        return take_index(out, at, n, n);
    return take(at, "coin[") && take_index(out, at, 2 * n, 1);
}

static bool take_name(qk_gate_kind *out, const char **at)
{
    for (unsigned kind = 0; kind <= QK_GATE_MEASURE; kind++) {
        const char *ahead = *at;
        *out = (qk_gate_kind)kind;
        if (take(&ahead, qk_gate_type_of(*out)->name) && (*ahead == ' ' || *ahead == '(')) {
            *at = ahead;
            return true;
        }
    }
    return false;
}

static bool take_statement(statement *out, const char **at, size_t n)
{
    if (take(at, "c[") && !(take_index(&out->bit, at, 0, n) && take(at, "=")))
        return false;
    if (!take_name(&out->kind, at))
        return false;
    const qk_gate_type *type = qk_gate_type_of(out->kind);
    if (type->has_angle && !(take(at, "(") && take_term(&out->angle, at) && take(at, ")")))
        return false;
    for (size_t i = 0; i < type->qubits; i++)
        if (!take_qubit(&out->qubits[i], at, n) || !take(at, i + 1 < type->qubits ? "," : ";"))
            return false;
    return true;
}

static bool holds_no_gate(const char *at, const qk_template_line *line)
{
    return take(&at, "//") || take(&at, "qubit[") || take(&at, "bit[") || take(&at, "barrier") ||
           at >= line->end;
}

static double value_of(term given, const qk_template_line *line, size_t item)
{
    if (given.placeholder == QK_HOLE_NONE)
        return given.constant;
    return given.constant + qk_template_value(line, given.placeholder, item);
}

static void read_line(const qk_template_line *line, void *user)
{
    builder *build = user;
    const char *at = line->text;
    statement read = {0};
    if (build->unread || holds_no_gate(at, line))
        return;
    if (!take_statement(&read, &at, line->experiment->bank->qubits) || !holds_no_gate(at, line)) {
        build->unread = line->text;
        return;
    }
    for (size_t item = 0; item < line->repeats; item++) {
        if (!qk_template_covers(line, item))
            continue;
        qk_gate gate = {.kind = read.kind,
                        .bit = (uint16_t)value_of(read.bit, line, item),
                        .angle = value_of(read.angle, line, item)};
        for (size_t i = 0; i < 3; i++)
            gate.qubits[i] = (uint16_t)value_of(read.qubits[i], line, item);
        qk_circuit_add(build->circuit, gate);
    }
}

quark_status qk_circuit_build(qk_circuit *out, const qk_experiment *experiment, quark_error *error)
{
    builder build = {.circuit = out};
    qk_circuit_clear(out);
    qk_template_walk(experiment, read_line, &build);
    if (build.unread)
        return qk_bad_input(error,
                            "cannot run the line \"%.*s\" of qasm_templates/; write it as "
                            "docs/circuits.md describes, and build again",
                            (int)strcspn(build.unread, "\r\n"), build.unread);
    return out->failed ? qk_no_memory(error) : QUARK_OK;
}
