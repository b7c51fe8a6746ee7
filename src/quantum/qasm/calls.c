/* Defining gates and applying them. */
#include "quantum/qasm/reader.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/plural.h"

typedef struct {
    const qk_token *name;
    const qk_definition *gate; /* NULL for gphase */
    qk_span angles;
    qk_modifiers modifiers;
    bool modified;
    unsigned negated; /* bit k: control k asks for 0 */
} call;

void qk_qasm_add_primitives(qk_qasm_reader *reader)
{
    for (qk_gate_kind kind = QK_GATE_H; kind <= QK_GATE_RZZ; kind++) {
        const qk_gate_type *type = qk_gate_type_of(kind);
        /* The library's text names each of them. */
        const uint32_t symbol = qk_keys_find(&reader->names, type->name, strlen(type->name));
        reader->symbols[symbol].library =
            (qk_definition){.angles = type->has_angle, .qubits = type->qubits, .primitive = kind};
    }
}

/* Reads "a, b, c" and counts the names. Given a `start`, it binds them to the items from there. */
static size_t read_formals(qk_qasm_reader *reader, qk_name_kind kind, const size_t *start)
{
    size_t count = 0;
    do {
        const qk_token *name = qk_qasm_name(reader);
        if (start)
            qk_qasm_bind(reader, name, kind, (qk_span){*start + count, 1, true});
        count++;
    } while (qk_qasm_accept(reader, ','));
    return count;
}

static qk_definition read_head(qk_qasm_reader *reader, const size_t *angles, const size_t *qubits)
{
    qk_definition gate = {.head = reader->at};
    if (qk_qasm_accept(reader, '(') && !qk_qasm_accept(reader, ')')) {
        gate.angles = read_formals(reader, QK_NAME_VALUES, angles);
        qk_qasm_expect(reader, ')');
    }
    gate.qubits = read_formals(reader, QK_NAME_QUBITS, qubits);
    qk_qasm_expect(reader, '{');
    return gate;
}

/* `angles` and `qubits` are places in the items. */
static void expand(qk_qasm_reader *reader, const qk_definition *gate, size_t angles, size_t qubits)
{
    if (reader->status)
        return;
    if (!gate->head) {
        const uint32_t *on = reader->items + qubits;
        const qk_operation operation = {
            .kind = gate->primitive,
            .qubits = {(uint16_t)on[0], (uint16_t)(gate->qubits > 1 ? on[1] : 0)},
            .angle = gate->angles ? reader->items[angles] : 0};
        /* A turn by 0 stays only where the user wrote it. */
        if (!gate->angles || operation.angle || reader->at >= reader->user_start)
            qk_qasm_emit(reader, operation);
        return;
    }
    const size_t at = reader->at, frame = reader->frame;
    const qk_block_mark mark = qk_qasm_open_block(reader);
    reader->frame = reader->scope;
    reader->gates++;
    reader->at = gate->head;
    read_head(reader, &angles, &qubits);
    qk_qasm_block(reader);
    reader->gates--;
    qk_qasm_close_block(reader, mark);
    reader->frame = frame;
    reader->at = at;
}

/* Tries both on two sets of generic angles. What goes wrong is reported when the gate is used. */
static bool is_standard(qk_qasm_reader *reader, const qk_symbol *symbol)
{
    const qk_definition *own = &symbol->own, *library = &symbol->library;
    const size_t first = reader->step->count, angles = reader->item_count;
    const bool uncoupled = reader->uncoupled;
    bool same = own->qubits == library->qubits && own->angles == library->angles;
    reader->uncoupled = false;
    for (int sign = -1; same && sign <= 1; sign += 2) {
        for (size_t k = 0; k < own->angles; k++)
            qk_qasm_push(reader, qk_qasm_constant(reader, sign * sqrt(0.7 + 2.3 * (double)k)));
        for (uint32_t k = 0; k < own->qubits; k++)
            qk_qasm_push(reader, k);
        expand(reader, own, angles, angles + own->angles);
        const size_t second = reader->step->count;
        expand(reader, library, angles, angles + own->angles);
        same = !reader->status && qk_qasm_equivalent(reader, first, second, own->qubits);
        reader->step->count = first;
        reader->item_count = angles;
    }
    reader->uncoupled = uncoupled;
    if (reader->status == QUARK_ERROR_INPUT)
        reader->status = QUARK_OK;
    return same;
}

void qk_qasm_define(qk_qasm_reader *reader)
{
    const qk_token *name = qk_qasm_name(reader);
    if (!name)
        return;
    qk_symbol *symbol = &reader->symbols[name->symbol];
    if (symbol->own.qubits)
        qk_qasm_refuse(reader, "the gate '%.*s' is defined twice; rename or remove one of them",
                       QK_SHOWN(name));
    qk_definition gate = read_head(reader, NULL, NULL);
    qk_qasm_skip(reader, '{', '}');
    gate.end = reader->at;
    *(name->line ? &symbol->own : &symbol->library) = gate;
    if (name->line && !reader->status)
        symbol->own.standard = is_standard(reader, symbol);
}

/* A body sees only the gates that were defined before it, so none can call itself. The library's
 * form of a standard gate is preferred, unless its phase matters. */
static const qk_definition *find_gate(qk_qasm_reader *reader, const call *use)
{
    const qk_symbol *symbol = &reader->symbols[use->name->symbol];
    const bool visible = symbol->own.qubits && symbol->own.end <= reader->at;
    const bool exact = (reader->keeps_phase || use->modified) && !reader->uncoupled;
    if (visible && (!symbol->own.standard || exact))
        return &symbol->own;
    if (!symbol->library.qubits)
        qk_qasm_refuse(reader,
                       "'%.*s' is not a known gate; check its spelling, or define it "
                       "first, as in 'gate %.*s a { ... }'",
                       QK_SHOWN(use->name), QK_SHOWN(use->name));
    return &symbol->library;
}

static void read_controls(qk_qasm_reader *reader, call *use, bool negated)
{
    long count = 1;
    if (qk_qasm_accept(reader, '(')) {
        count = qk_qasm_integer(reader);
        qk_qasm_expect(reader, ')');
    }
    if (count < 1)
        qk_qasm_refuse(reader, "there cannot be %ld controls; give 1 or more", count);
    size_t *controls = &use->modifiers.controls;
    if (!qk_qasm_within(reader, *controls + (size_t)count, QK_QASM_MAX_CONTROLS, "controls"))
        return;
    use->negated |= negated ? ((1U << count) - 1) << *controls : 0;
    *controls += (size_t)count;
}

static void read_modifiers(qk_qasm_reader *reader, call *use)
{
    uint32_t *exponent = &use->modifiers.exponent;
    for (*exponent = qk_qasm_constant(reader, 1);; use->modified = true) {
        const bool negated = qk_qasm_accept_word(reader, "negctrl");
        const bool inverse = !negated && qk_qasm_accept_word(reader, "inv");
        if (negated || (!inverse && qk_qasm_accept_word(reader, "ctrl"))) {
            read_controls(reader, use, negated);
        } else if (inverse || qk_qasm_accept_word(reader, "pow")) {
            /* A root of a power is not the power of the product: (X^2)^(1/2) is not X. */
            double outer;
            if (!qk_qasm_value(&outer, reader, *exponent) || outer != trunc(outer))
                qk_qasm_refuse(reader, "a fractional pow cannot stand before inv or pow; write "
                                       "one pow with the product of the exponents");
            uint32_t inner = qk_qasm_constant(reader, -1);
            if (!inverse) {
                qk_qasm_expect(reader, '(');
                inner = qk_qasm_expression(reader);
                qk_qasm_expect(reader, ')');
            }
            *exponent = qk_qasm_scaled(reader, inner, outer);
        } else {
            return;
        }
        qk_qasm_expect(reader, '@');
    }
}

/* ctrl @ x is the library's cx, which takes fewer gates than the general rule would. */
static const qk_definition *controlled_form(const qk_qasm_reader *reader, const call *use)
{
    const size_t controls = use->modifiers.controls;
    char name[32];
    double power;
    if (use->gate != &reader->symbols[use->name->symbol].library ||
        !qk_qasm_value(&power, reader, use->modifiers.exponent) || power != 1)
        return NULL;
    memset(name, 'c', controls);
    memcpy(name + controls, use->name->text, use->name->length);
    const uint32_t symbol = qk_keys_find(&reader->names, name, controls + use->name->length);
    const qk_definition *form = symbol == QK_NO_KEY ? NULL : &reader->symbols[symbol].library;
    return form && form->angles == use->gate->angles && form->qubits == controls + use->gate->qubits
               ? form
               : NULL;
}

static void flip_negated(qk_qasm_reader *reader, const call *use)
{
    for (size_t k = 0; k < use->modifiers.controls; k++)
        if (use->negated >> k & 1)
            qk_qasm_emit(reader,
                         (qk_operation){.kind = QK_GATE_X, .qubits = {use->modifiers.qubits[k]}});
}

static void apply_plain(qk_qasm_reader *reader, const call *use, size_t qubits)
{
    if (use->gate)
        expand(reader, use->gate, use->angles.start, qubits);
    else if (reader->keeps_phase)
        reader->phase =
            qk_qasm_node(reader, QK_NODE_ADD, reader->phase, reader->items[use->angles.start]);
}

static void apply(qk_qasm_reader *reader, call *use, size_t qubits)
{
    const size_t controls = use->modifiers.controls;
    const bool opened = use->gate == &reader->symbols[use->name->symbol].own && !controls;
    if (reader->uncoupled && !opened && controls + (use->gate ? use->gate->qubits : 0) > 1)
        return;
    if (!use->modified) {
        apply_plain(reader, use, qubits);
        return;
    }
    for (size_t k = 0; k < controls; k++)
        use->modifiers.qubits[k] = (uint16_t)reader->items[qubits + k];
    flip_negated(reader, use);
    const qk_definition *form = controlled_form(reader, use);
    if (form) {
        expand(reader, form, use->angles.start, qubits);
    } else {
        const size_t first = reader->step->count;
        const uint32_t outer = reader->phase;
        const bool kept = reader->keeps_phase;
        reader->phase = 0;
        reader->keeps_phase = kept || controls;
        apply_plain(reader, use, qubits + controls);
        const uint32_t inner = reader->phase;
        reader->phase = outer;
        qk_qasm_modify(reader, first, inner, &use->modifiers);
        reader->keeps_phase = kept;
        if (!kept)
            reader->phase = 0;
    }
    flip_negated(reader, use);
}

/* A register stands for each of its qubits in turn. */
static void broadcast(qk_qasm_reader *reader, call *use, const qk_span *operands, size_t count)
{
    size_t repeats = 0;
    for (size_t k = 0; k < count; k++) {
        if (!operands[k].single && repeats && repeats != operands[k].count)
            qk_qasm_refuse(reader,
                           "'%.*s' is given registers of %zu and %zu qubits; make their "
                           "sizes equal",
                           QK_SHOWN(use->name), repeats, operands[k].count);
        repeats = operands[k].single ? repeats : operands[k].count;
    }
    const size_t qubits = reader->item_count;
    for (size_t i = 0; i < qk_max(repeats, 1) && !reader->status; i++) {
        reader->item_count = qubits;
        reader->calls++;
        for (size_t k = 0; k < count && !reader->status; k++) {
            const uint32_t qubit = reader->items[operands[k].start + (operands[k].single ? 0 : i)];
            qk_qubit_use *wire = &reader->wires[qubit];
            if (wire->last_call == reader->calls)
                qk_qasm_refuse(reader,
                               "'%.*s' is given the same qubit twice; give it distinct "
                               "ones",
                               QK_SHOWN(use->name));
            wire->last_call = reader->calls;
            if (!reader->gates)
                wire->measures = 0;
            qk_qasm_push(reader, qubit);
        }
        if (!reader->status)
            apply(reader, use, qubits);
    }
}

static void check_count(qk_qasm_reader *reader, const call *use, size_t given, size_t wanted,
                        const char *noun)
{
    if (given != wanted)
        qk_qasm_refuse(reader, "'%.*s' takes %zu %s%s here, and is given %zu; correct the list",
                       QK_SHOWN(use->name), wanted, noun, qk_plural(wanted), given);
}

void qk_qasm_call(qk_qasm_reader *reader)
{
    call use = {.angles.start = reader->item_count};
    read_modifiers(reader, &use);
    use.name = qk_qasm_name(reader);
    if (!use.name)
        return;
    use.gate = qk_token_is(use.name, "gphase") ? NULL : find_gate(reader, &use);
    if (qk_qasm_accept(reader, '(') && !qk_qasm_accept(reader, ')')) {
        do
            qk_qasm_push(reader, qk_qasm_expression(reader));
        while (qk_qasm_accept(reader, ','));
        qk_qasm_expect(reader, ')');
    }
    use.angles.count = reader->item_count - use.angles.start;
    check_count(reader, &use, use.angles.count, use.gate ? use.gate->angles : 1, "angle");
    qk_span *operands = NULL;
    size_t count = 0, capacity = 0;
    for (bool more = qk_qasm_peek(reader)->kind != ';'; more; more = qk_qasm_accept(reader, ',')) {
        qk_span *grown = qk_grow(operands, &capacity, count + 1, sizeof *operands);
        if (grown) {
            operands = grown;
            operands[count++] = qk_qasm_operand(reader, QK_NAME_QUBITS);
        }
        qk_qasm_allocated(reader, grown);
    }
    qk_qasm_expect(reader, ';');
    /* PennyLane lists qubits after a global phase. */
    if (!use.gate)
        count = qk_min(count, use.modifiers.controls);
    check_count(reader, &use, count, use.modifiers.controls + (use.gate ? use.gate->qubits : 0),
                "qubit");
    broadcast(reader, &use, operands, count);
    free(operands);
    reader->item_count = use.angles.start;
}
