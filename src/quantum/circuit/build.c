/* An experiment's gates, read from the statements of the templates. */
#include "base/memory.h"
#include "base/number.h"
#include "quantum/circuit/template.h"
#include <string.h>

/* A placeholder's value, if there is one, plus a constant. */
typedef struct {
    qk_placeholder placeholder;
    double constant;
} term;

typedef struct {
    qk_template_line line;
    qk_gate_kind kind;
    term angle, bit, qubits[3];
} statement;

struct qk_circuit_templates {
    statement *statements;
    size_t count, capacity;
    size_t starts[QK_BLOCKS + 1]; /* each block's first statement */
};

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

static quark_status read_line(qk_circuit_templates *templates, const qk_template_line *line,
                              size_t qubits, quark_error *error)
{
    const char *at = line->text;
    statement read = {.line = *line};
    if (holds_no_gate(at, line))
        return QUARK_OK;
    if (!take_statement(&read, &at, qubits) || !holds_no_gate(at, line))
        return qk_bad_input(error,
                            "cannot run the line \"%.*s\" of qasm_templates/; write it as "
                            "docs/circuits.md describes, and build again",
                            (int)(line->end - line->text), line->text);
    statement *grown =
        qk_grow(templates->statements, &templates->capacity, templates->count + 1, sizeof *grown);
    if (!grown)
        return qk_no_memory(error);
    templates->statements = grown;
    grown[templates->count++] = read;
    return QUARK_OK;
}

quark_status qk_templates_read(qk_circuit_templates **out, size_t qubits, quark_error *error)
{
    qk_circuit_templates *templates = *out = qk_alloc(1, sizeof *templates);
    if (!templates)
        return qk_no_memory(error);
    quark_status status = QUARK_OK;
    for (size_t block = 0; block < QK_BLOCKS; block++) {
        const char *at = qk_template_text((qk_block)block);
        qk_template_line line;
        while (status == QUARK_OK && qk_template_next_line(&line, &at))
            status = read_line(templates, &line, qubits, error);
        templates->starts[block + 1] = templates->count;
    }
    return status;
}

void qk_templates_free(qk_circuit_templates *templates)
{
    if (templates)
        free(templates->statements);
    free(templates);
}

static double value_of(term given, const statement *from, const qk_scope *scope, size_t item)
{
    if (given.placeholder == QK_HOLE_NONE)
        return given.constant;
    return given.constant + qk_template_value(&from->line, scope, given.placeholder, item);
}

static void add_gates(qk_circuit *circuit, const statement *from, const qk_scope *scope)
{
    const size_t repeats = qk_template_repeats(&from->line, scope);
    for (size_t item = 0; item < repeats; item++) {
        if (!qk_template_covers(&from->line, scope, item))
            continue;
        qk_gate gate = {.kind = from->kind,
                        .bit = (uint16_t)value_of(from->bit, from, scope, item),
                        .angle = value_of(from->angle, from, scope, item)};
        for (size_t i = 0; i < 3; i++)
            gate.qubits[i] = (uint16_t)value_of(from->qubits[i], from, scope, item);
        qk_circuit_add(circuit, gate);
    }
}

typedef struct {
    qk_circuit *circuit;
    const qk_circuit_templates *templates;
} builder;

static void add_block(qk_block block, const qk_scope *scope, void *user)
{
    const builder *build = user;
    const qk_circuit_templates *templates = build->templates;
    for (size_t i = templates->starts[block]; i < templates->starts[block + 1]; i++)
        add_gates(build->circuit, &templates->statements[i], scope);
}

quark_status qk_circuit_build(qk_circuit *out, const qk_circuit_templates *templates,
                              const qk_experiment *experiment, quark_error *error)
{
    qk_circuit_clear(out);
    qk_template_walk(experiment, add_block, &(builder){out, templates});
    return out->failed ? qk_no_memory(error) : QUARK_OK;
}
