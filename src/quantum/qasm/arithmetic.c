/* Reading expressions. */
#include "quantum/qasm/reader.h"

#include <math.h>

#include "base/memory.h"
#include "base/number.h"

static double constant_of(qk_qasm_reader *reader, uint32_t node, const char *what)
{
    double value = 0;
    if (!qk_qasm_value(&value, reader, node))
        qk_qasm_refuse(reader, "%s cannot depend on an input; use numbers and constants there",
                       what);
    return value;
}

static uint32_t remainder_of(qk_qasm_reader *reader, uint32_t a, uint32_t b)
{
    const double dividend = constant_of(reader, a, "a remainder");
    return qk_qasm_constant(reader, fmod(dividend, constant_of(reader, b, "a remainder")));
}

/* After the bracket that follows its name. */
static uint32_t read_function(qk_qasm_reader *reader, const qk_token *name)
{
    static const struct {
        const char *name;
        qk_node_kind kind;
    } smooth[] = {{"sin", QK_NODE_SIN},       {"cos", QK_NODE_COS},     {"tan", QK_NODE_TAN},
                  {"arcsin", QK_NODE_ARCSIN}, {"asin", QK_NODE_ARCSIN}, {"arccos", QK_NODE_ARCCOS},
                  {"acos", QK_NODE_ARCCOS},   {"atan", QK_NODE_ARCTAN}, {"arctan", QK_NODE_ARCTAN},
                  {"exp", QK_NODE_EXP},       {"log", QK_NODE_LOG},     {"ln", QK_NODE_LOG},
                  {"sqrt", QK_NODE_SQRT},     {"abs", QK_NODE_ABS}};
    static const struct {
        const char *name;
        double (*apply)(double);
    } rounding[] = {{"floor", floor}, {"ceiling", ceil}, {"int", trunc}};
    const bool whole = reader->whole;
    reader->whole = false;
    const uint32_t a = qk_qasm_expression(reader);
    reader->whole = whole;
    for (size_t i = 0; i < QK_COUNT(smooth); i++)
        if (qk_token_is(name, smooth[i].name))
            return qk_qasm_node(reader, smooth[i].kind, a, 0);
    for (size_t i = 0; i < QK_COUNT(rounding); i++)
        if (qk_token_is(name, rounding[i].name))
            return qk_qasm_constant(reader, rounding[i].apply(constant_of(reader, a, "rounding")));
    if (qk_token_is(name, "pow") || qk_token_is(name, "mod")) {
        qk_qasm_expect(reader, ',');
        const uint32_t b = qk_qasm_expression(reader);
        return *name->text == 'p' ? qk_qasm_node(reader, QK_NODE_POWER, a, b)
                                  : remainder_of(reader, a, b);
    }
    if (!qk_token_is(name, "float"))
        qk_qasm_refuse(reader,
                       "the function '%.*s' is not known; write it with sin, cos, tan, "
                       "arcsin, arccos, arctan, exp, log, sqrt, abs and **",
                       QK_SHOWN(name));
    return a;
}

/* OpenQASM 2 cannot declare inputs, so there a name declares itself, and x[0] is x_0. */
static uint32_t read_free_name(qk_qasm_reader *reader, const qk_token *name)
{
    size_t index = SIZE_MAX;
    if (qk_qasm_accept(reader, '[')) {
        const long read = qk_qasm_integer(reader);
        if (read < 0)
            qk_qasm_refuse(reader, "'%.*s' has no declared size; count from 0", QK_SHOWN(name));
        index = (size_t)read;
        qk_qasm_expect(reader, ']');
    }
    const size_t key[] = {name->symbol, index};
    const size_t known = reader->free_names.count;
    const uint32_t number = qk_keys_add(&reader->free_names, key, sizeof key);
    uint32_t *nodes = qk_grow(reader->free_nodes, &reader->free_capacity, known + 1, sizeof *nodes);
    if (nodes)
        reader->free_nodes = nodes;
    if (!qk_qasm_allocated(reader, nodes && number != QK_NO_KEY))
        return 0;
    if (number == known)
        reader->free_nodes[number] = qk_qasm_input(reader, name, index);
    return reader->free_nodes[number];
}

static uint32_t read_name(qk_qasm_reader *reader, const qk_token *name)
{
    static const struct {
        const char *name;
        double value;
    } constants[] = {{"pi", QK_PI},    {"π", QK_PI},   {"tau", 2 * QK_PI},
                     {"τ", 2 * QK_PI}, {"euler", M_E}, {"ℇ", M_E}};
    const qk_declaration *binding = qk_qasm_lookup(reader, name);
    if (binding && binding->kind == QK_NAME_VALUES) {
        const size_t items = reader->item_count;
        const qk_span span = qk_qasm_index(reader, binding->span, name);
        reader->item_count = items;
        if (!span.single)
            qk_qasm_refuse(reader, "'%.*s' is an array; choose one element, as in %.*s[0]",
                           QK_SHOWN(name), QK_SHOWN(name));
        return reader->status ? 0 : reader->items[span.start];
    }
    if (binding)
        qk_qasm_refuse(reader,
                       "'%.*s' is a qubit or a bit, and has no value here; use numbers, "
                       "constants and inputs",
                       QK_SHOWN(name));
    /* OpenQASM 2 has only pi. */
    for (size_t i = 0; i < (reader->version2 ? 2 : QK_COUNT(constants)); i++)
        if (qk_token_is(name, constants[i].name))
            return qk_qasm_constant(reader, constants[i].value);
    if (reader->version2 && !reader->gates && !reader->whole)
        return read_free_name(reader, name);
    qk_qasm_refuse(reader,
                   reader->whole ? "'%.*s' is not declared; put 'const int %.*s = ...;' first"
                                 : "'%.*s' is not declared; put 'input float %.*s;' first",
                   QK_SHOWN(name), QK_SHOWN(name));
    return 0;
}

static uint32_t read_primary(qk_qasm_reader *reader)
{
    const qk_token *token = qk_qasm_peek(reader);
    if (qk_qasm_accept(reader, QK_TOKEN_NUMBER))
        return qk_qasm_constant(reader, token->value);
    const bool named = qk_qasm_accept(reader, QK_TOKEN_NAME);
    if (qk_qasm_accept(reader, '(')) {
        const uint32_t node = named ? read_function(reader, token) : qk_qasm_expression(reader);
        qk_qasm_expect(reader, ')');
        return node;
    }
    if (named)
        return read_name(reader, token);
    qk_qasm_expected(reader, "a number or a name");
    return 0;
}

/* A power binds more tightly than the sign before it, and groups from the right. */
static uint32_t read_signed(qk_qasm_reader *reader)
{
    if (!qk_qasm_nest(reader))
        return 0;
    uint32_t node;
    if (qk_qasm_accept(reader, '-')) {
        node = qk_qasm_node(reader, QK_NODE_NEGATE, read_signed(reader), 0);
    } else if (qk_qasm_accept(reader, '+')) {
        node = read_signed(reader);
    } else {
        node = read_primary(reader);
        if (qk_qasm_accept(reader, '^') && !reader->version2)
            qk_qasm_refuse(reader, "^ is no power in OpenQASM 3; write **");
        if (reader->tokens[reader->at - 1].kind == '^' || qk_qasm_accept(reader, QK_TOKEN_POWER))
            node = qk_qasm_node(reader, QK_NODE_POWER, node, read_signed(reader));
    }
    reader->nesting--;
    return node;
}

static uint32_t read_product(qk_qasm_reader *reader)
{
    uint32_t node = read_signed(reader);
    for (;;) {
        if (qk_qasm_accept(reader, '*')) {
            node = qk_qasm_node(reader, QK_NODE_MULTIPLY, node, read_signed(reader));
        } else if (qk_qasm_accept(reader, '%')) {
            node = remainder_of(reader, node, read_signed(reader));
        } else if (qk_qasm_accept(reader, '/')) {
            node = qk_qasm_node(reader, QK_NODE_DIVIDE, node, read_signed(reader));
            if (reader->whole)
                node = qk_qasm_constant(reader, trunc(constant_of(reader, node, "an integer")));
        } else {
            return node;
        }
    }
}

uint32_t qk_qasm_expression(qk_qasm_reader *reader)
{
    uint32_t node = read_product(reader);
    for (;;) {
        if (qk_qasm_accept(reader, '+'))
            node = qk_qasm_node(reader, QK_NODE_ADD, node, read_product(reader));
        else if (qk_qasm_accept(reader, '-'))
            node = qk_qasm_node(reader, QK_NODE_SUBTRACT, node, read_product(reader));
        else
            return node;
    }
}

long qk_qasm_integer(qk_qasm_reader *reader)
{
    const bool whole = reader->whole;
    reader->whole = true;
    const double value = constant_of(reader, qk_qasm_expression(reader), "a size or an index");
    reader->whole = whole;
    if (value != trunc(value) || fabs(value) > 1e9)
        qk_qasm_refuse(reader, "%g cannot be a size or an index; use a whole number up to 10^9",
                       value);
    return reader->status ? 0 : (long)value;
}
