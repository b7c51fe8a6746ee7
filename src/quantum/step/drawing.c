#include "quantum/step/drawing.h"

#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "base/utf8.h"
#include "quantum/step/text.h"

enum { MOST_WIRES = 8, MOST_COLUMNS = 32, LONGEST_ANGLE = 26, LINE_WIDTH = 80, MARGIN = 4 };

static size_t characters_in(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += (*text & 0xc0) != 0x80;
    return count;
}

static bool set_label(qk_placed_gate *gate, const qk_step *step)
{
    const qk_operation *operation = gate->operation;
    const qk_gate_type *type = qk_gate_type_of(operation->kind);
    qk_buffer angle = {0};
    if (type->has_angle) {
        qk_step_write_angle(&angle, step, operation->angle, true);
        const char *text = qk_buffer_text(&angle), *end = text;
        for (size_t i = 0; i < LONGEST_ANGLE && *end; i++)
            end += qk_max(1, qk_utf8_length(end));
        qk_format(gate->label, sizeof gate->label, "%s(%.*s%s)", type->name, (int)(end - text),
                  text, *end ? "…" : "");
    } else if (operation->kind == QK_GATE_MEASURE) {
        qk_format(gate->label, sizeof gate->label, "measure→c%u", operation->bit);
    } else {
        qk_format(gate->label, sizeof gate->label, "%s", type->name);
    }
    gate->width = characters_in(gate->label);
    const bool written = !angle.failed;
    qk_buffer_free(&angle);
    return written;
}

quark_status qk_drawing_lay_out(qk_drawing *out, const qk_step *step, quark_error *error)
{
    *out = (qk_drawing){.wires = qk_min(step->qubits, MOST_WIRES),
                        .gates = qk_alloc((size_t)MOST_WIRES * MOST_COLUMNS, sizeof *out->gates)};
    size_t free_from[MOST_WIRES + 1] = {0};
    bool labelled = out->gates != NULL;
    for (size_t i = 0; labelled && i < step->count; i++) {
        const qk_operation *operation = &step->operations[i];
        const size_t a = operation->qubits[0];
        const size_t b = operation->qubits[qk_gate_type_of(operation->kind)->qubits - 1];
        qk_placed_gate gate = {operation, .top = qk_min(a, b),
                               .bottom = qk_min(qk_max(a, b), out->wires)};
        if (gate.top >= out->wires)
            continue;
        for (size_t j = gate.top; j <= gate.bottom; j++)
            gate.column = qk_max(gate.column, free_from[j]);
        for (size_t j = gate.top; j <= gate.bottom; j++)
            free_from[j] = gate.column + 1;
        if (gate.column >= MOST_COLUMNS)
            continue;
        labelled = set_label(&gate, step);
        out->gates[out->count++] = gate;
        out->columns = qk_max(out->columns, gate.column + 1);
    }
    if (labelled)
        return QUARK_OK;
    free(out->gates);
    *out = (qk_drawing){0};
    return qk_no_memory(error);
}

/* What the column shows in a row. Row 2j is qubit j's wire, and the odd rows lie between. */
static const char *mark_at(const qk_drawing *drawing, size_t column, size_t row)
{
    for (size_t i = 0; i < drawing->count; i++) {
        const qk_placed_gate *gate = &drawing->gates[i];
        if (gate->column != column || row < 2 * gate->top || row > 2 * gate->bottom)
            continue;
        const qk_gate_kind kind = gate->operation->kind;
        if (row > 2 * gate->top && row < 2 * gate->bottom)
            return row % 2 ? "│" : "┼";
        if (kind == QK_GATE_CX || kind == QK_GATE_CZ)
            return kind == QK_GATE_CX && row / 2 != gate->operation->qubits[0] ? "⊕" : "●";
        return row == 2 * gate->top ? gate->label : "rzz";
    }
    return "";
}

static void write_row(qk_buffer *out, const qk_drawing *drawing, const size_t *widths, size_t first,
                      size_t end, size_t row)
{
    if (row % 2 == 0)
        qk_buffer_printf(out, "q%zu ─", row / 2);
    /* Blanks wait until something follows them. */
    size_t blanks = row % 2 ? MARGIN : 0;
    for (size_t column = first; column < end; column++) {
        const char *mark = mark_at(drawing, column, row);
        if (*mark) {
            qk_buffer_printf(out, "%*s%s", (int)blanks, "", mark);
            blanks = 0;
        }
        for (size_t k = characters_in(mark); k < widths[column]; k++) {
            blanks += row % 2;
            qk_buffer_puts(out, row % 2 ? "" : "─");
        }
    }
    qk_buffer_puts(out, row % 2 == 0 && end < drawing->columns ? "»\n" : "\n");
}

quark_status qk_drawing_write(qk_buffer *out, const qk_step *step, quark_error *error)
{
    qk_drawing drawing;
    const quark_status status = qk_drawing_lay_out(&drawing, step, error);
    if (status)
        return status;
    const size_t rows = 2 * drawing.wires - (drawing.wires == step->qubits);
    size_t widths[MOST_COLUMNS] = {0};
    for (size_t column = 0; column < drawing.columns; column++)
        for (size_t row = 0; row < rows; row += 2)
            widths[column] =
                qk_max(widths[column], characters_in(mark_at(&drawing, column, row)) + 1);
    for (size_t first = 0, end = 0; first < drawing.columns; first = end) {
        for (size_t used = MARGIN + 1; end < drawing.columns && used + widths[end] <= LINE_WIDTH;
             end++)
            used += widths[end];
        qk_buffer_puts(out, first ? "\n" : "");
        for (size_t row = 0; row < rows; row += step->edge_count ? 1 : 2)
            write_row(out, &drawing, widths, first, end, row);
    }
    if (drawing.count < step->count)
        qk_buffer_printf(out, "This shows %zu of %zu operations, on %zu of %zu qubit%s.\n",
                         drawing.count, step->count, drawing.wires, step->qubits,
                         qk_plural(step->qubits));
    free(drawing.gates);
    return qk_buffer_check(out, error);
}
