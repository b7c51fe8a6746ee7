#include "quantum/step/text.h"

#include <math.h>

#include "base/number.h"

/* How tightly an expression holds together. */
enum { SUM, PRODUCT, SIGNED, POWER, ATOM };

typedef struct {
    qk_buffer *out;
    const qk_step *step;
    bool rounded;
} writer;

/* Writes a small fraction of pi as such. False if the value is none. */
static bool write_fraction(qk_buffer *out, double value)
{
    for (int below = 1; below <= 16; below++) {
        const double above = round(value * below / QK_PI);
        if (above == 0 || fabs(above) > 16 || fabs(above * QK_PI / below - value) > 1e-12)
            continue;
        if (fabs(above) > 1)
            qk_buffer_printf(out, "%gπ", above);
        else
            qk_buffer_puts(out, above < 0 ? "-π" : "π");
        if (below > 1)
            qk_buffer_printf(out, "/%d", below);
        return true;
    }
    return false;
}

static int binding_of(const writer *to, const qk_node *node)
{
    switch (node->kind) {
    case QK_NODE_CONSTANT: {
        qk_buffer text = {0};
        const bool fraction =
            to->rounded && node->value != QK_PI && write_fraction(&text, node->value);
        qk_buffer_free(&text);
        return fraction ? PRODUCT : node->value < 0 ? SIGNED : ATOM;
    }
    case QK_NODE_ADD:
    case QK_NODE_SUBTRACT:
        return SUM;
    case QK_NODE_MULTIPLY:
    case QK_NODE_DIVIDE:
        return PRODUCT;
    case QK_NODE_NEGATE:
        return SIGNED;
    case QK_NODE_POWER:
        return POWER;
    default:
        return ATOM;
    }
}

/* In brackets, unless it holds together at least as tightly as `needed`. */
static void write_node(const writer *to, uint32_t index, int needed)
{
    static const char *const names[] = {
        [QK_NODE_NEGATE] = "-",      [QK_NODE_SIN] = "sin",       [QK_NODE_COS] = "cos",
        [QK_NODE_TAN] = "tan",       [QK_NODE_ARCSIN] = "arcsin", [QK_NODE_ARCCOS] = "arccos",
        [QK_NODE_ARCTAN] = "arctan", [QK_NODE_EXP] = "exp",       [QK_NODE_LOG] = "log",
        [QK_NODE_SQRT] = "sqrt",     [QK_NODE_ABS] = "abs",       [QK_NODE_ADD] = "+",
        [QK_NODE_SUBTRACT] = "-",    [QK_NODE_MULTIPLY] = "*",    [QK_NODE_DIVIDE] = "/",
        [QK_NODE_POWER] = "**"};
    const qk_node *node = &to->step->angles.nodes[index];
    const int binding = binding_of(to, node);
    qk_buffer *out = to->out;
    if (out->failed)
        return;
    qk_buffer_puts(out, binding < needed ? "(" : "");
    if (node->kind == QK_NODE_CONSTANT) {
        if (!to->rounded)
            qk_buffer_number(out, node->value);
        else if (!write_fraction(out, node->value))
            qk_buffer_printf(out, "%.3g", node->value);
    } else if (node->kind == QK_NODE_DATA) {
        qk_buffer_printf(out, "x%u", node->a);
    } else if (node->kind == QK_NODE_PARAMETER) {
        qk_buffer_puts(out, to->step->parameters.items[node->a]);
    } else if (node->kind < QK_NODE_ADD) {
        qk_buffer_puts(out, names[node->kind]);
        write_node(to, node->a, node->kind == QK_NODE_NEGATE ? POWER : ATOM + 1);
    } else {
        write_node(to, node->a, binding == POWER ? ATOM : binding);
        qk_buffer_printf(out, to->rounded ? "%s" : " %s ", names[node->kind]);
        write_node(to, node->b, binding + 1);
    }
    qk_buffer_puts(out, binding < needed ? ")" : "");
}

void qk_step_write_angle(qk_buffer *out, const qk_step *step, uint32_t node, bool rounded)
{
    write_node(&(writer){out, step, rounded}, node, SUM);
}

/* The letter, with a number if a parameter has that name. */
static void name_register(char name[QK_NUMBER_SIZE], char letter, const qk_step *step)
{
    qk_format(name, QK_NUMBER_SIZE, "%c", letter);
    for (size_t i = step->parameters.count; qk_strings_find(&step->parameters, name) != SIZE_MAX;
         i++)
        qk_format(name, QK_NUMBER_SIZE, "%c%zu", letter, i);
}

void qk_step_write(qk_buffer *out, const qk_step *step)
{
    char q[QK_NUMBER_SIZE], c[QK_NUMBER_SIZE];
    name_register(q, 'q', step);
    name_register(c, 'c', step);
    qk_buffer_puts(out, "OPENQASM 3.0;\ninclude \"stdgates.inc\";\n");
    if (step->edge_count)
        qk_buffer_puts(out, "gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }\n");
    for (size_t j = 0; j < step->data_inputs; j++)
        qk_buffer_printf(out, "input float x%zu;\n", j);
    for (size_t k = 0; k < step->parameters.count; k++)
        qk_buffer_printf(out, "input float %s;\n", step->parameters.items[k]);
    qk_buffer_printf(out, "qubit[%zu] %s;\n", step->qubits, q);
    if (step->bits)
        qk_buffer_printf(out, "bit[%zu] %s;\n", step->bits, c);
    for (size_t i = 0; i < step->count; i++) {
        const qk_operation *operation = &step->operations[i];
        const qk_gate_type *type = qk_gate_type_of(operation->kind);
        if (operation->kind == QK_GATE_MEASURE)
            qk_buffer_printf(out, "%s[%u] = ", c, operation->bit);
        qk_buffer_puts(out, type->name);
        if (type->has_angle)
            write_node(&(writer){out, step, false}, operation->angle, ATOM + 1);
        for (size_t k = 0; k < type->qubits; k++)
            qk_buffer_printf(out, "%s %s[%u]", k ? "," : "", q, operation->qubits[k]);
        qk_buffer_puts(out, ";\n");
    }
    /* Else the measurements might be taken for a final one of every qubit, and left out. */
    if (step->measures && !step->resets)
        qk_buffer_printf(out, "id %s;\n", q);
}
