/* Declarations, loops, measurements and all other statements but gates. */
#include "quantum/qasm/reader.h"

#include <string.h>

#include "base/context.h"
#include "base/memory.h"

static bool is_one_of(const qk_token *token, const char *words)
{
    for (size_t length; *words; words += length + (words[length] == ' ')) {
        length = strcspn(words, " ");
        if (length == token->length && strncmp(words, token->text, length) == 0)
            return true;
    }
    return false;
}

static const qk_token *last_read(const qk_qasm_reader *reader)
{
    return &reader->tokens[reader->at - 1];
}

static void read_version(qk_qasm_reader *reader)
{
    const qk_token *version = qk_qasm_next(reader);
    if (version->kind != QK_TOKEN_NUMBER || version->value < 2 || version->value >= 4)
        qk_qasm_refuse(reader, "OpenQASM version '%.*s' is not known; use 2.0 or 3.0",
                       QK_SHOWN(version));
    reader->version2 = version->value < 3;
    qk_qasm_expect(reader, ';');
}

static void read_include(qk_qasm_reader *reader)
{
    qk_token file = *qk_qasm_peek(reader);
    if (!qk_qasm_accept(reader, QK_TOKEN_STRING)) {
        qk_qasm_expected(reader, "a file's name in quotation marks");
        return;
    }
    file.text++;
    file.length -= 2;
    if (!is_one_of(&file, "stdgates.inc qelib1.inc braket_gates.inc"))
        qk_qasm_refuse(reader,
                       "\"%.*s\" cannot be included, since a model holds its whole step; "
                       "paste that file's gates here",
                       QK_SHOWN(&file));
    qk_qasm_expect(reader, ';');
}

static size_t read_size(qk_qasm_reader *reader, size_t most, const char *what)
{
    const long size = qk_qasm_integer(reader);
    if (size < 1)
        qk_qasm_refuse(reader, "there cannot be %ld %s; give 1 or more", size, what);
    qk_qasm_expect(reader, ']');
    return qk_qasm_within(reader, (size_t)size, most, what) ? (size_t)size : 0;
}

static qk_span add_wires(qk_qasm_reader *reader, qk_name_kind kind, size_t count)
{
    size_t *total = kind == QK_NAME_BITS ? &reader->step->bits : &reader->step->qubits;
    const qk_span span = {reader->item_count, count, false};
    if (qk_qasm_within(reader, *total + count, QK_QASM_MAX_WIDTH,
                       kind == QK_NAME_BITS ? "bits" : "qubits"))
        for (size_t i = 0; i < count; i++)
            qk_qasm_push(reader, (uint32_t)(*total)++);
    return span;
}

/* What follows the word `measure`. Without `bits` or an arrow, the results get bits of their own.
 */
static void measure_into(qk_qasm_reader *reader, const qk_span *given)
{
    const qk_span qubits = qk_qasm_operand(reader, QK_NAME_QUBITS);
    const qk_span bits = given ? *given
                         : qk_qasm_accept(reader, QK_TOKEN_ARROW)
                             ? qk_qasm_operand(reader, QK_NAME_BITS)
                             : add_wires(reader, QK_NAME_BITS, qubits.count);
    if (bits.count != qubits.count)
        qk_qasm_refuse(reader,
                       "the qubits measured (%zu) and their bits (%zu) differ in number; "
                       "give one bit to each qubit",
                       qubits.count, bits.count);
    qk_qasm_expect(reader, ';');
    for (size_t i = 0; i < qubits.count && !reader->status; i++) {
        const uint16_t qubit = (uint16_t)reader->items[qubits.start + i];
        reader->wires[qubit].measures++;
        qk_qasm_emit(reader, (qk_operation){.kind = QK_GATE_MEASURE,
                                            .qubits = {qubit},
                                            .bit = (uint16_t)reader->items[bits.start + i]});
    }
}

static void read_measure(qk_qasm_reader *reader)
{
    measure_into(reader, NULL);
}

static void assign_bits(qk_qasm_reader *reader, qk_span bits)
{
    qk_qasm_expect(reader, '=');
    if (!qk_qasm_accept_word(reader, "measure"))
        qk_qasm_refuse(reader, "a bit can be given only a measurement, as in 'c[0] = measure "
                               "q[0];'; remove this assignment");
    measure_into(reader, &bits);
}

/* "qubit[3] q;" or "qreg q[3];", and the same for bits. */
static void read_register(qk_qasm_reader *reader)
{
    const qk_name_kind kind = *last_read(reader)->text == 'q' ? QK_NAME_QUBITS : QK_NAME_BITS;
    const char *what = kind == QK_NAME_BITS ? "bits" : "qubits";
    size_t size = qk_qasm_accept(reader, '[') ? read_size(reader, QK_QASM_MAX_WIDTH, what) : 0;
    const qk_token *name = qk_qasm_name(reader);
    if (!size && qk_qasm_accept(reader, '['))
        size = read_size(reader, QK_QASM_MAX_WIDTH, what);
    if (kind == QK_NAME_QUBITS && reader->physical)
        qk_qasm_refuse(reader, "qubits are declared here, but physical ones such as $0 are used "
                               "too; use one kind throughout");
    qk_span span = add_wires(reader, kind, qk_max(size, 1));
    span.single = !size;
    qk_qasm_bind(reader, name, kind, span);
    if (kind == QK_NAME_BITS && qk_qasm_peek(reader)->kind == '=')
        assign_bits(reader, span);
    else
        qk_qasm_expect(reader, ';');
}

typedef struct {
    bool whole;
    size_t length; /* of an array; else 0 */
} value_type;

/* Widths are passed over: every value is a double. */
static value_type read_type(qk_qasm_reader *reader)
{
    const bool array = qk_qasm_accept_word(reader, "array");
    if (array)
        qk_qasm_expect(reader, '[');
    const qk_token *name = qk_qasm_next(reader);
    value_type type = {is_one_of(name, "int uint"), 0};
    if (!type.whole && !is_one_of(name, "float angle"))
        qk_qasm_refuse(reader,
                       "'%.*s' is not a type that a step can use; write float, angle, int "
                       "or uint",
                       QK_SHOWN(name));
    if (qk_qasm_accept(reader, '['))
        qk_qasm_skip(reader, '[', ']');
    if (array) {
        qk_qasm_expect(reader, ',');
        type.length = read_size(reader, QK_QASM_MAX_PARAMETERS, "elements");
    }
    return type;
}

static void read_input(qk_qasm_reader *reader)
{
    const value_type type = read_type(reader);
    const qk_token *name = qk_qasm_name(reader);
    if (type.whole)
        qk_qasm_refuse(reader, "an input cannot be an integer, since it is drawn or trained; make "
                               "it a float, or a const");
    const qk_span span = {reader->item_count, qk_max(type.length, 1), !type.length};
    qk_qasm_bind(reader, name, QK_NAME_VALUES, span);
    for (size_t i = 0; i < span.count && !reader->status; i++)
        qk_qasm_push(reader, qk_qasm_input(reader, name, type.length ? i : SIZE_MAX));
    qk_qasm_expect(reader, ';');
}

/* Nothing can be assigned to later, so a variable is a const that may depend on inputs. */
static void read_const(qk_qasm_reader *reader)
{
    const value_type type = read_type(reader);
    const qk_token *name = qk_qasm_name(reader);
    if (name && !qk_qasm_accept(reader, '='))
        qk_qasm_refuse(reader, "'%.*s' has no value; give it one with =, or declare it as an input",
                       QK_SHOWN(name));
    qk_span span = {reader->item_count, 1, true};
    if (type.length)
        span = qk_qasm_values(reader);
    else
        qk_qasm_push(reader, type.whole ? qk_qasm_constant(reader, (double)qk_qasm_integer(reader))
                                        : qk_qasm_expression(reader));
    if (type.length && span.count != type.length)
        qk_qasm_refuse(reader, "the array's length is %zu, and its list's %zu; make them equal",
                       type.length, span.count);
    qk_qasm_bind(reader, name, QK_NAME_VALUES, span);
    qk_qasm_expect(reader, ';');
}

static void read_variable(qk_qasm_reader *reader)
{
    reader->at--;
    read_const(reader);
}

static void read_alias(qk_qasm_reader *reader)
{
    const qk_token *name = qk_qasm_name(reader);
    qk_qasm_expect(reader, '=');
    const qk_token *first = qk_qasm_peek(reader);
    const qk_declaration *binding =
        first->kind == QK_TOKEN_NAME ? qk_qasm_lookup(reader, first) : NULL;
    const qk_name_kind kind =
        binding && binding->kind == QK_NAME_BITS ? QK_NAME_BITS : QK_NAME_QUBITS;
    qk_span span = qk_qasm_operand(reader, kind);
    while (qk_qasm_accept(reader, QK_TOKEN_JOIN)) {
        const qk_span parts[] = {span, qk_qasm_operand(reader, kind)};
        span = (qk_span){reader->item_count, parts[0].count + parts[1].count, false};
        for (size_t k = 0; k < 2; k++)
            for (size_t i = 0; i < parts[k].count && !reader->status; i++)
                qk_qasm_push(reader, reader->items[parts[k].start + i]);
    }
    qk_qasm_bind(reader, name, kind, span);
    qk_qasm_expect(reader, ';');
}

static void read_reset(qk_qasm_reader *reader)
{
    const qk_span qubits = qk_qasm_operand(reader, QK_NAME_QUBITS);
    qk_qasm_expect(reader, ';');
    for (size_t i = 0; i < qubits.count && !reader->status; i++)
        qk_qasm_emit(reader, (qk_operation){.kind = QK_GATE_RESET,
                                            .qubits = {(uint16_t)reader->items[qubits.start + i]}});
}

static void read_barrier(qk_qasm_reader *reader)
{
    for (bool more = qk_qasm_peek(reader)->kind != ';'; more; more = qk_qasm_accept(reader, ','))
        qk_qasm_operand(reader, QK_NAME_QUBITS);
    qk_qasm_expect(reader, ';');
}

static void read_delay(qk_qasm_reader *reader)
{
    if (qk_qasm_accept(reader, '(')) {
        qk_qasm_skip(reader, '(', ')');
    } else {
        qk_qasm_expect(reader, '[');
        qk_qasm_skip(reader, '[', ']');
    }
    read_barrier(reader);
    if (!reader->delays && !reader->status)
        qk_say(reader->context, QUARK_LEVEL_WARNING,
               "%s, line %u: delays are left out, in simulations and on devices", reader->source,
               reader->line);
    reader->delays = true;
}

/* Such a gate has no meaning here, so it is unknown if it is used. */
static void read_opaque(qk_qasm_reader *reader)
{
    while (qk_qasm_peek(reader)->kind != ';' && qk_qasm_peek(reader)->kind != QK_TOKEN_END)
        qk_qasm_next(reader);
    qk_qasm_expect(reader, ';');
}

static void skip_statement(qk_qasm_reader *reader)
{
    const bool loop = qk_token_is(qk_qasm_peek(reader), "for");
    size_t sets = 0; /* a loop's "in {...}" comes before its body */
    for (const qk_token *token; (token = qk_qasm_next(reader))->kind != ';';) {
        sets += loop && qk_token_is(token, "in") && qk_qasm_peek(reader)->kind == '{';
        const bool indexes = token[-1].kind == '[';
        if (token->kind == QK_TOKEN_END)
            qk_qasm_expected(reader, "the loop's body");
        if (token->kind == '{')
            qk_qasm_skip(reader, '{', '}');
        if (reader->status || (token->kind == '{' && !indexes && sets-- == 0))
            return;
    }
}

static void read_for(qk_qasm_reader *reader)
{
    const qk_token *name = qk_qasm_peek(reader);
    if (name->kind != QK_TOKEN_END && !qk_token_is(name + 1, "in"))
        read_type(reader);
    name = qk_qasm_name(reader);
    if (!qk_qasm_accept_word(reader, "in"))
        qk_qasm_expected(reader, "'in'");
    const qk_span values = qk_qasm_peek(reader)->kind == QK_TOKEN_NAME
                               ? qk_qasm_operand(reader, QK_NAME_VALUES)
                               : qk_qasm_values(reader);
    const size_t body = reader->at;
    if (values.count == 0)
        skip_statement(reader);
    for (size_t i = 0; i < values.count && !reader->status; i++) {
        const qk_block_mark mark = qk_qasm_open_block(reader);
        qk_qasm_bind(reader, name, QK_NAME_VALUES, (qk_span){values.start + i, 1, true});
        reader->at = body;
        qk_qasm_statement(reader);
        qk_qasm_close_block(reader, mark);
    }
}

static void read_box(qk_qasm_reader *reader)
{
    if (qk_qasm_accept(reader, '['))
        qk_qasm_skip(reader, '[', ']');
    qk_qasm_statement(reader);
}

/* Most pragmas are hints, but two of Braket's are operations. */
static void read_pragma(qk_qasm_reader *reader, const qk_token *pragma)
{
    if (memmem(pragma->text, pragma->length, "braket unitary", 14))
        qk_qasm_refuse(reader, "a gate cannot be given as a matrix; decompose it into standard "
                               "gates first");
    if (memmem(pragma->text, pragma->length, "braket noise", 12))
        qk_qasm_refuse(reader, "a step cannot hold noise; remove it, and describe the noise in a "
                               "device file");
}

/* Where a statement may stand. */
typedef enum { ANYWHERE, OUTSIDE_GATES, OUTSIDE_BLOCKS } statement_place;

static const struct {
    const char *words;
    void (*read)(qk_qasm_reader *);
    statement_place place;
} statements[] = {
    {"OPENQASM", read_version, OUTSIDE_BLOCKS},
    {"include", read_include, OUTSIDE_BLOCKS},
    {"qubit qreg bit creg", read_register, OUTSIDE_BLOCKS},
    {"input", read_input, OUTSIDE_BLOCKS},
    {"gate", qk_qasm_define, OUTSIDE_BLOCKS},
    {"opaque", read_opaque, OUTSIDE_BLOCKS},
    {"measure", read_measure, OUTSIDE_GATES},
    {"reset", read_reset, OUTSIDE_GATES},
    {"const", read_const, ANYWHERE},
    {"float angle int uint array", read_variable, ANYWHERE},
    {"let", read_alias, ANYWHERE},
    {"barrier", read_barrier, ANYWHERE},
    {"delay", read_delay, ANYWHERE},
    {"for", read_for, ANYWHERE},
    {"box", read_box, ANYWHERE},
};

static const struct {
    const char *words, *remedy;
} unsupported[] = {
    {"if else switch while break continue end",
     "a step always does the same operations; use a controlled gate, or 'for' over constants"},
    {"def return extern", "write the subroutine as a 'gate', or paste its statements in"},
    {"cal defcal defcalgrammar", "a step holds gates, not pulses; remove the calibrations"},
    {"bool complex duration stretch", "a step's values are float, angle, int or uint"},
};

static void read_named(qk_qasm_reader *reader, const qk_token *word)
{
    qk_symbol *symbol = &reader->symbols[word->symbol];
    for (size_t i = 0; !symbol->ordinary && i < QK_COUNT(statements); i++) {
        if (!is_one_of(word, statements[i].words))
            continue;
        qk_qasm_next(reader);
        if (statements[i].place == OUTSIDE_BLOCKS ? reader->blocks
                                                  : statements[i].place && reader->gates)
            qk_qasm_refuse(reader,
                           "'%.*s' cannot stand inside a %s; move it out, or close the "
                           "brace before it",
                           QK_SHOWN(word), reader->gates ? "gate" : "block");
        statements[i].read(reader);
        return;
    }
    for (size_t i = 0; !symbol->ordinary && i < QK_COUNT(unsupported); i++)
        if (is_one_of(word, unsupported[i].words) && qk_qasm_next(reader))
            qk_qasm_refuse(reader, "'%.*s' is not supported: %s", QK_SHOWN(word),
                           unsupported[i].remedy);
    symbol->ordinary = true;
    const qk_declaration *binding = qk_qasm_lookup(reader, word);
    const int after = word[1].kind;
    if (after != '=' && after != '[' && !(binding && word[1].length == 1 && strchr("+-*/", after)))
        qk_qasm_call(reader);
    else if (!binding || binding->kind == QK_NAME_BITS)
        assign_bits(reader, qk_qasm_operand(reader, QK_NAME_BITS));
    else if (qk_qasm_next(reader))
        qk_qasm_refuse(reader, "'%.*s' cannot be assigned to; declare a new name with its value",
                       QK_SHOWN(word));
}

void qk_qasm_statement(qk_qasm_reader *reader)
{
    if (!qk_qasm_nest(reader))
        return;
    /* Every bit is an output. */
    qk_qasm_accept_word(reader, "output");
    const qk_token *token = qk_qasm_peek(reader);
    if (!reader->gates)
        reader->line = token->line;
    if (token->kind == QK_TOKEN_NAME) {
        read_named(reader, token);
    } else if (qk_qasm_accept(reader, '{')) {
        const qk_block_mark mark = qk_qasm_open_block(reader);
        qk_qasm_block(reader);
        qk_qasm_close_block(reader, mark);
    } else if (qk_qasm_accept(reader, QK_TOKEN_PRAGMA)) {
        read_pragma(reader, token);
    } else if (token->kind == '@') { /* an annotation, to the end of its line */
        while (qk_qasm_peek(reader)->line == token->line && qk_qasm_peek(reader)->length)
            qk_qasm_next(reader);
    } else if (token->kind == QK_TOKEN_END) {
        qk_qasm_expected(reader, "a statement or '}'");
    } else if (qk_qasm_next(reader)->kind != ';') {
        qk_qasm_refuse(reader,
                       "a statement cannot start with '%.*s'; check that this is OpenQASM, "
                       "whose comments start with //",
                       QK_SHOWN(token));
    }
    reader->nesting--;
}

void qk_qasm_block(qk_qasm_reader *reader)
{
    while (!reader->status && !qk_qasm_accept(reader, '}'))
        qk_qasm_statement(reader);
}
