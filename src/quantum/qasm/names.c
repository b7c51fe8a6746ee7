/* What names stand for: scopes, registers and their parts, and inputs. */
#include "quantum/qasm/reader.h"

#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/text.h"

qk_block_mark qk_qasm_open_block(qk_qasm_reader *reader)
{
    const qk_block_mark mark = {reader->scope, reader->item_count};
    reader->scope = reader->binding_count;
    reader->blocks++;
    return mark;
}

void qk_qasm_close_block(qk_qasm_reader *reader, qk_block_mark mark)
{
    while (reader->binding_count > reader->scope) {
        const qk_declaration *binding = &reader->bindings[--reader->binding_count];
        reader->symbols[binding->symbol].binding = binding->hidden;
    }
    reader->scope = mark.scope;
    reader->item_count = mark.items;
    reader->blocks--;
}

void qk_qasm_push(qk_qasm_reader *reader, uint32_t item)
{
    uint32_t *items =
        qk_grow(reader->items, &reader->item_capacity, reader->item_count + 1, sizeof *items);
    if (items)
        reader->items = items;
    if (qk_qasm_allocated(reader, items) && qk_qasm_spend(reader, 1))
        reader->items[reader->item_count++] = item;
}

void qk_qasm_bind(qk_qasm_reader *reader, const qk_token *name, qk_name_kind kind, qk_span span)
{
    if (reader->status)
        return;
    qk_symbol *symbol = &reader->symbols[name->symbol];
    if (symbol->binding > reader->scope || qk_token_is(name, "pi") || qk_token_is(name, "π"))
        qk_qasm_refuse(reader, "'%.*s' is declared already; choose another name", QK_SHOWN(name));
    qk_declaration *bindings = qk_grow(reader->bindings, &reader->binding_capacity,
                                       reader->binding_count + 1, sizeof *bindings);
    if (bindings)
        reader->bindings = bindings;
    if (!qk_qasm_allocated(reader, bindings))
        return;
    reader->bindings[reader->binding_count++] =
        (qk_declaration){kind, span, name->symbol, symbol->binding, .global = !reader->blocks};
    symbol->binding = reader->binding_count;
}

/* A gate's body sees its own names and the global values, but not its caller's names. */
const qk_declaration *qk_qasm_lookup(const qk_qasm_reader *reader, const qk_token *name)
{
    for (size_t i = reader->symbols[name->symbol].binding; i; i = reader->bindings[i - 1].hidden) {
        const qk_declaration *binding = &reader->bindings[i - 1];
        if (i > reader->frame || (binding->global && binding->kind == QK_NAME_VALUES))
            return binding;
    }
    return NULL;
}

typedef struct {
    long first, stride, last;
} range;

/* What follows "first:". An end that is left out is `open_end`. */
static range read_range(qk_qasm_reader *reader, long first, long open_end)
{
    range read = {first, 1, qk_qasm_peek(reader)->kind == ']' ? open_end : qk_qasm_integer(reader)};
    if (qk_qasm_accept(reader, ':')) {
        read.stride = read.last;
        read.last = qk_qasm_peek(reader)->kind == ']' ? open_end : qk_qasm_integer(reader);
    }
    if (read.stride == 0)
        qk_qasm_refuse(reader, "a range cannot move by 0; write [first:stride:last]");
    return read;
}

static bool holds(const qk_qasm_reader *reader, range values, long value)
{
    return !reader->status && (values.stride > 0 ? value <= values.last : value >= values.last);
}

qk_span qk_qasm_values(qk_qasm_reader *reader)
{
    const size_t start = reader->item_count;
    if (qk_qasm_accept(reader, '{')) {
        while (!qk_qasm_accept(reader, '}') && !reader->status) {
            qk_qasm_push(reader, qk_qasm_expression(reader));
            if (qk_qasm_peek(reader)->kind != '}')
                qk_qasm_expect(reader, ',');
        }
    } else {
        qk_qasm_expect(reader, '[');
        const long first = qk_qasm_integer(reader);
        qk_qasm_expect(reader, ':');
        if (qk_qasm_peek(reader)->kind == ']')
            qk_qasm_expected(reader, "the range's last value");
        const range values = read_range(reader, first, first);
        qk_qasm_expect(reader, ']');
        for (long i = first; holds(reader, values, i); i += values.stride)
            qk_qasm_push(reader, qk_qasm_constant(reader, (double)i));
    }
    return (qk_span){start, reader->item_count - start, false};
}

/* A negative index counts from the end. */
static long place_in(qk_qasm_reader *reader, qk_span span, long index, const qk_token *name)
{
    const long count = (long)span.count;
    if (index >= -count && index < count)
        return index < 0 ? index + count : index;
    qk_qasm_refuse(reader, "%.*s[%ld] does not exist; use an index from 0 to %ld", QK_SHOWN(name),
                   index, count - 1);
    return 0;
}

qk_span qk_qasm_index(qk_qasm_reader *reader, qk_span span, const qk_token *name)
{
    if (!qk_qasm_accept(reader, '['))
        return span;
    if (span.single)
        qk_qasm_refuse(reader, "'%.*s' has no parts; remove the index", QK_SHOWN(name));
    qk_span part = {reader->item_count, 0, false};
    if (qk_qasm_accept(reader, '{')) {
        do {
            const size_t i = (size_t)place_in(reader, span, qk_qasm_integer(reader), name);
            qk_qasm_push(reader, reader->status ? 0 : reader->items[span.start + i]);
        } while (qk_qasm_accept(reader, ','));
        qk_qasm_expect(reader, '}');
    } else {
        const long index = qk_qasm_peek(reader)->kind == ':' ? 0 : qk_qasm_integer(reader);
        const long first = place_in(reader, span, index, name);
        if (!qk_qasm_accept(reader, ':')) {
            qk_qasm_expect(reader, ']');
            return (qk_span){span.start + (size_t)first, 1, true};
        }
        range places = read_range(reader, first, -1);
        places.last = place_in(reader, span, places.last, name);
        for (long i = first; holds(reader, places, i); i += places.stride)
            qk_qasm_push(reader, reader->items[span.start + (size_t)i]);
    }
    qk_qasm_expect(reader, ']');
    part.count = reader->item_count - part.start;
    if (part.count == 0)
        qk_qasm_refuse(reader,
                       "this part of '%.*s' is empty; write [first:last], with both ends "
                       "included",
                       QK_SHOWN(name));
    return part;
}

qk_span qk_qasm_operand(qk_qasm_reader *reader, qk_name_kind kind)
{
    const char *noun = kind == QK_NAME_BITS ? "bit" : "qubit";
    const qk_token *name = qk_qasm_peek(reader);
    if (kind == QK_NAME_QUBITS && !reader->gates && qk_qasm_accept(reader, QK_TOKEN_PHYSICAL)) {
        qk_qasm_push(reader, reader->physical[(size_t)name->value]);
        return (qk_span){reader->item_count - 1, 1, true};
    }
    if (!qk_qasm_accept(reader, QK_TOKEN_NAME)) {
        qk_qasm_expected(reader, kind == QK_NAME_BITS ? "a bit" : "a qubit");
        return (qk_span){0};
    }
    const qk_declaration *binding = qk_qasm_lookup(reader, name);
    if (binding && binding->kind == kind)
        return qk_qasm_index(reader, binding->span, name);
    if (reader->gates)
        qk_qasm_refuse(reader, "'%.*s' is not one of this gate's qubits; list it before the brace",
                       QK_SHOWN(name));
    qk_qasm_refuse(reader,
                   "'%.*s' is not a %s or a register of them; declare it first, as in "
                   "'%s[2] %.*s;'",
                   QK_SHOWN(name), noun, noun, QK_SHOWN(name));
    return (qk_span){0};
}

/* The j of xj, x_j or _x_j_; else SIZE_MAX. */
static size_t data_number(const char *name)
{
    const bool wrapped = strncmp(name, "_x_", 3) == 0;
    if (!wrapped && name[0] != 'x')
        return SIZE_MAX;
    const char *digits = name + (wrapped ? 3 : name[1] == '_' ? 2 : 1), *at = digits;
    size_t number = 0;
    for (; qk_is_digit(*at); at++)
        number = qk_min(10 * number + (size_t)(*at - '0'), QK_QASM_MAX_WIDTH);
    return at > digits && strcmp(at, wrapped ? "_" : "") == 0 ? number : SIZE_MAX;
}

uint32_t qk_qasm_input(qk_qasm_reader *reader, const qk_token *name, size_t index)
{
    qk_step *step = reader->step;
    qk_buffer text = {0};
    qk_buffer_append(&text, name->text, name->length);
    if (index != SIZE_MAX)
        qk_buffer_printf(&text, "_%zu", index);
    const size_t data = data_number(qk_buffer_text(&text)), known = reader->inputs.count;
    if (data != SIZE_MAX) {
        qk_buffer_clear(&text);
        qk_buffer_printf(&text, "x%zu", data);
    }
    qk_qasm_within(reader, name->length, 200, "letters in a name");
    uint32_t node = 0;
    if (qk_qasm_allocated(reader, !text.failed)) {
        const uint32_t key = qk_keys_add(&reader->inputs, text.data, text.length);
        if (qk_qasm_allocated(reader, key != QK_NO_KEY) && key < known)
            qk_qasm_refuse(reader,
                           "'%.*s' declares the input %s a second time; rename or remove "
                           "one of them",
                           QK_SHOWN(name), text.data);
    }
    if (data != SIZE_MAX && qk_qasm_within(reader, data + 1, QK_QASM_MAX_WIDTH, "data inputs")) {
        step->data_inputs = qk_max(step->data_inputs, data + 1);
        node = qk_qasm_node(reader, QK_NODE_DATA, (uint32_t)data, 0);
    } else if (qk_qasm_within(reader, step->parameters.count + 1, QK_QASM_MAX_PARAMETERS,
                              "parameters")) {
        node = qk_qasm_node(reader, QK_NODE_PARAMETER, (uint32_t)step->parameters.count, 0);
        qk_qasm_allocated(reader, qk_strings_add(&step->parameters, text.data, text.length));
    }
    qk_buffer_free(&text);
    return node;
}

/* A transpiled circuit names a few qubits of a large chip. They become 0, 1, ... in order. */
void qk_qasm_number_physical(qk_qasm_reader *reader)
{
    size_t end = 0;
    for (size_t i = reader->user_start; i < reader->token_count; i++) {
        const qk_token *token = &reader->tokens[i];
        if (token->kind != QK_TOKEN_PHYSICAL)
            continue;
        if (!reader->physical)
            reader->physical = qk_alloc(QK_QASM_MAX_WIDTH, sizeof *reader->physical);
        reader->line = token->line;
        const size_t number =
            token->value < QK_QASM_MAX_WIDTH ? (size_t)token->value : QK_QASM_MAX_WIDTH;
        if (!qk_qasm_allocated(reader, reader->physical) ||
            !qk_qasm_within(reader, number + 1, QK_QASM_MAX_WIDTH, "qubits"))
            return;
        reader->physical[number] = 1;
        end = qk_max(end, number + 1);
    }
    for (size_t i = 0; i < end; i++)
        if (reader->physical[i])
            reader->physical[i] = (uint32_t)reader->step->qubits++;
    if (end > reader->step->qubits)
        qk_say(reader->context, QUARK_LEVEL_INFO,
               "%s: its physical qubits are numbered 0 to %zu here, in ascending order",
               reader->source, reader->step->qubits - 1);
}
