#include "circuit/qasm.h"
#include "circuit/template.h"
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

static void write_preamble(qk_buffer *out, const char *comment, bool uses_rzz)
{
    qk_buffer_puts(out, qk_template_preamble());
    write_comment(out, comment);
    if (uses_rzz)
        qk_buffer_puts(out, qk_template_rzz_definition());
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

/* `names` is NULL for a literal angle. */
static void write_gate(qk_buffer *out, const qk_gate *gate, bool physical, input_names *names)
{
    const qk_gate_type *type = qk_gate_type_of(gate->kind);
    if (gate->kind == QK_GATE_MEASURE) {
        write_index(out, "c[", gate->bit, 1);
        qk_buffer_puts(out, "] = ");
    }
    qk_buffer_puts(out, type->name);
    if (type->has_angle) {
        qk_buffer_puts(out, "(");
        if (names)
            write_index(out, "p", names->next++, names->digits);
        else
            qk_buffer_number(out, gate->angle);
        qk_buffer_puts(out, ")");
    }
    for (size_t i = 0; i < type->qubits; i++) {
        write_index(out, physical ? " $" : " q[", gate->qubits[i], 1);
        if (!physical)
            qk_buffer_puts(out, "]");
        qk_buffer_puts(out, i + 1 < type->qubits ? "," : ";\n");
    }
}

void qk_qasm_write(qk_buffer *out, const qk_circuit *circuit, const char *comment,
                   const bool *inputs)
{
    bool uses_rzz = false;
    for (size_t i = 0; i < circuit->count; i++)
        uses_rzz |= circuit->gates[i].kind == QK_GATE_RZZ;
    write_preamble(out, comment, uses_rzz);
    input_names names = declare_inputs(out, circuit, inputs);
    qk_buffer_printf(out, "bit[%zu] c;\n", circuit->bits);
    if (!circuit->physical)
        qk_buffer_printf(out, "qubit[%zu] q;\n", circuit->qubits);
    for (size_t i = 0; i < circuit->count; i++)
        write_gate(out, &circuit->gates[i], circuit->physical, inputs && inputs[i] ? &names : NULL);
    out->failed |= circuit->failed;
}

static void write_line(qk_buffer *out, const qk_template_line *line, const qk_scope *scope)
{
    for (size_t item = 0; item < qk_template_repeats(line, scope); item++) {
        if (!qk_template_covers(line, scope, item))
            continue;
        for (const char *at = line->text; at < line->end;) {
            const qk_placeholder placeholder = qk_template_placeholder(&at);
            if (placeholder != QK_HOLE_NONE)
                qk_buffer_number(out, qk_template_value(line, scope, placeholder, item));
            else
                qk_buffer_append(out, at++, 1);
        }
        qk_buffer_puts(out, "\n");
    }
}

static void write_block(qk_block block, const qk_scope *scope, void *user)
{
    if (block == QK_BLOCK_REGISTERS || block == QK_BLOCK_PREPARE || block == QK_BLOCK_ENCODING ||
        block == QK_BLOCK_BASIS)
        qk_buffer_puts(user, "\n");
    qk_template_line line;
    for (const char *at = qk_template_text(block); qk_template_next_line(&line, &at);)
        write_line(user, &line, scope);
}

void qk_qasm_write_experiment(qk_buffer *out, const qk_experiment *experiment, const char *comment)
{
    write_preamble(out, comment, true);
    qk_template_walk(experiment, write_block, out);
}
