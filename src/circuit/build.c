/* An experiment's gates, read from the statements of the templates. */
#include "base/number.h"
#include "circuit/template.h"
#include <string.h>

typedef struct {
    qk_circuit *circuit;
    const char *unread; /* the first statement that is not a gate of ours */
} builder;

/* A place in a line that is being read for one qubit or edge. */
typedef struct {
    const qk_template_line *line;
    size_t item;
    const char *at;
} cursor;

static bool take(cursor *in, const char *word)
{
    while (*in->at == ' ' || *in->at == '\t')
        in->at++;
    const char *at = in->at;
    for (; *word; word++, at++)
        if (*at != *word)
            return false;
    in->at = at;
    return true;
}

static bool take_number(double *out, cursor *in)
{
    if (qk_template_value(out, &in->at, in->line, in->item))
        return true;
    const char *start = in->at;
    *out = qk_number_parse(start, &in->at);
    return in->at != start;
}

static bool take_index(uint16_t *out, cursor *in, size_t first, size_t count)
{
    double index = 0;
    if (!take_number(&index, in) || !(index >= 0 && index < (double)count))
        return false;
    *out = (uint16_t)(first + (size_t)index);
    return take(in, "]");
}

static bool take_qubit(uint16_t *out, cursor *in)
{
    const size_t n = in->line->experiment->bank->qubits;
    if (take(in, "q["))
        return take_index(out, in, 0, n);
    if (take(in, "ancilla["))
        return take_index(out, in, n, n);
    return take(in, "coin[") && take_index(out, in, 2 * n, 1);
}

/* `kind` is what the line's previous gate was, and is tried first. */
static bool take_name(qk_gate_kind *kind, cursor *in)
{
    for (unsigned tried = 0; tried <= QK_GATE_MEASURE; tried++) {
        cursor ahead = *in;
        if (take(&ahead, qk_gate_type_of(*kind)->name) && (*ahead.at == ' ' || *ahead.at == '(')) {
            *in = ahead;
            return true;
        }
        *kind = *kind == QK_GATE_MEASURE ? QK_GATE_H : (qk_gate_kind)(*kind + 1);
    }
    return false;
}

static bool take_gate(qk_gate *gate, cursor *in)
{
    const size_t n = in->line->experiment->bank->qubits;
    if (take(in, "c[") && !(take_index(&gate->bit, in, 0, n) && take(in, "=")))
        return false;
    if (!take_name(&gate->kind, in))
        return false;
    const qk_gate_type *type = qk_gate_type_of(gate->kind);
    if (type->has_angle && !(take(in, "(") && take_number(&gate->angle, in) && take(in, ")")))
        return false;
    for (size_t i = 0; i < type->qubits; i++)
        if (!take_qubit(&gate->qubits[i], in) || !take(in, i + 1 < type->qubits ? "," : ";"))
            return false;
    return true;
}

static bool holds_no_gate(cursor *in)
{
    return take(in, "//") || take(in, "qubit[") || take(in, "bit[") || take(in, "barrier") ||
           in->at >= in->line->end;
}

static void read_line(const qk_template_line *line, void *user)
{
    builder *build = user;
    qk_gate gate = {0};
    for (size_t item = 0; item < line->repeats && !build->unread; item++) {
        cursor in = {line, item, line->text};
        while (qk_template_covers(line, item) && !build->unread && !holds_no_gate(&in)) {
            if (take_gate(&gate, &in))
                qk_circuit_add(build->circuit, gate);
            else
                build->unread = line->text;
        }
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
