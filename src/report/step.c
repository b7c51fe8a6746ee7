/* The step as a circuit diagram, after the circuit that prepares the first state. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/table.h"
#include "quantum/qasm/parse.h"
#include "quantum/step/drawing.h"
#include "quantum/step/text.h"
#include "report/figure.h"
#include "report/markup.h"
#include "report/parts.h"

enum { PREPARE, STEP, PARTS };
enum { LEFT = 34, WIRE_GAP = 32, BOX_HEIGHT = 22, GATE_GAP = 8, HEADING = 20 };

static const char *const PART_NAMES[PARTS] = {"first", "each step"};

typedef struct {
    qk_step *steps[PARTS];
    qk_drawing drawings[PARTS];
} diagram;

static bool is_controlled(const qk_placed_gate *gate)
{
    return gate->operation->kind == QK_GATE_CX || gate->operation->kind == QK_GATE_CZ;
}

static double column_width(const qk_drawing *drawing, size_t column)
{
    double width = BOX_HEIGHT;
    for (const qk_placed_gate *gate = drawing->gates; gate < drawing->gates + drawing->count;
         gate++)
        if (gate->column == column && !is_controlled(gate))
            width = fmax(width, qk_text_width(gate->label) + 6);
    return width + GATE_GAP;
}

static const char *fill_of(const qk_step *step, const qk_operation *operation)
{
    if (operation->kind == QK_GATE_MEASURE || operation->kind == QK_GATE_RESET)
        return "#e4e4e4";
    return qk_gate_type_of(operation->kind)->has_angle &&
                   step->angles.nodes[operation->angle].has_data
               ? "#fde0c5"
               : "#dcecf7";
}

static void draw_dot(qk_buffer *out, double x, double y)
{
    qk_buffer_printf(out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"4\"/>", x, y);
}

/* `y` is that of the first wire. A gate that reaches past the last wire ends in a stub. */
static void draw_gate(qk_buffer *out, const diagram *d, size_t part, const qk_placed_gate *gate,
                      double x, double y)
{
    const qk_operation *operation = gate->operation;
    const size_t wires = d->drawings[part].wires;
    const double top = y + WIRE_GAP * (double)gate->top;
    const double bottom = y + WIRE_GAP * ((double)gate->bottom - (gate->bottom == wires ? 0.4 : 0));
    if (gate->bottom > gate->top)
        qk_buffer_printf(out, "<path stroke=\"#333\" d=\"M%.1f %.1fV%.1f\"/>", x, top, bottom);
    for (size_t end = 0; gate->bottom > gate->top && end < 2; end++) {
        const double wire = y + WIRE_GAP * (double)operation->qubits[end];
        if (operation->qubits[end] >= wires)
            continue;
        if (operation->kind == QK_GATE_CX && end == 1)
            qk_buffer_printf(out,
                             "<g stroke=\"#333\"><circle cx=\"%.1f\" cy=\"%.1f\" r=\"8\" "
                             "fill=\"#fff\"/><path d=\"M%.1f %.1fh16m-8 -8v16\"/></g>",
                             x, wire, x - 8, wire);
        else
            draw_dot(out, x, wire);
    }
    if (is_controlled(gate))
        return;
    /* The label of a gate on two qubits lies on its line, between two wires. */
    const double height = gate->bottom > gate->top ? BOX_HEIGHT - 4 : BOX_HEIGHT;
    const double middle = top + (gate->bottom > gate->top ? WIRE_GAP / 2.0 : 0);
    const double width = column_width(&d->drawings[part], gate->column) - GATE_GAP;
    qk_buffer_printf(out,
                     "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.0f\" rx=\"3\" "
                     "fill=\"%s\" stroke=\"#555\"/>",
                     x - width / 2, middle - height / 2, width, height,
                     fill_of(d->steps[part], operation));
    qk_svg_label(out, x, middle + 4, QK_LABEL_MIDDLE, gate->label);
}

static void draw_wires(qk_buffer *out, size_t wires, double y, double end, bool continued)
{
    for (size_t q = 0; q < wires; q++) {
        char name[24];
        qk_format(name, sizeof name, "q%zu", q);
        const double wire = y + WIRE_GAP * (double)q;
        qk_svg_label(out, LEFT - 8, wire + 4, QK_LABEL_END, name);
        qk_buffer_printf(out, "<path stroke=\"#888\" d=\"M%d %.1fH%.1f%s\"/>", LEFT - 4, wire, end,
                         continued ? "m-4 -3l4 3m-4 3l4 -3" : "");
    }
}

/* Columns that do not fit the width go on below. */
static double draw(qk_buffer *out, const void *subject, double width)
{
    const diagram *d = subject;
    const size_t wires = d->drawings[STEP].wires;
    const double line_height = WIRE_GAP * (double)wires + HEADING;
    qk_buffer gates = {0};
    double x = LEFT, y = QK_BELOW_TITLE + HEADING + BOX_HEIGHT / 2.0;
    for (size_t part = 0; part < PARTS; part++) {
        const qk_drawing *drawing = &d->drawings[part];
        for (size_t column = 0; column < drawing->columns; column++) {
            const double room = column_width(drawing, column);
            if (x + fmax(room, column ? 0 : qk_text_width(PART_NAMES[part])) > width - 10) {
                draw_wires(out, wires, y, x + 8, true);
                x = LEFT;
                y += line_height;
            }
            if (column == 0 && d->drawings[PREPARE].count > 0)
                qk_svg_label(&gates, x + 2, y - HEADING, QK_LABEL_START, PART_NAMES[part]);
            for (size_t i = 0; i < drawing->count; i++)
                if (drawing->gates[i].column == column)
                    draw_gate(&gates, d, part, &drawing->gates[i], x + room / 2, y);
            x += room;
        }
        if (part == PREPARE && drawing->count > 0) {
            qk_buffer_printf(
                &gates, "<path stroke=\"#888\" stroke-dasharray=\"4 3\" d=\"M%.1f %.1fv%.1f\"/>",
                x + 5, y - HEADING - 10, line_height - 6);
            x += 10;
        }
    }
    draw_wires(out, wires, y, x + 4, false);
    qk_buffer_puts(out, "\n<g font-size=\"12\">");
    qk_buffer_puts(out, qk_buffer_text(&gates));
    qk_buffer_puts(out, "</g>\n");
    out->failed |= gates.failed;
    qk_buffer_free(&gates);
    return y + WIRE_GAP * ((double)wires - 0.1);
}

/* Every operation, also those that are not drawn. */
static void tabulate(qk_buffer *out, const void *subject)
{
    const diagram *d = subject;
    qk_buffer angle = {0};
    qk_buffer_puts(out, "circuit,gate,qubit,second qubit,bit,angle\n");
    for (size_t part = 0; part < PARTS; part++)
        for (size_t i = 0; d->steps[part] && i < d->steps[part]->count; i++) {
            const qk_operation *operation = &d->steps[part]->operations[i];
            const qk_gate_type *type = qk_gate_type_of(operation->kind);
            qk_buffer_printf(out, "%s,%s,%u", part == STEP ? "step" : "prepare", type->name,
                             operation->qubits[0]);
            qk_csv_next(out, type->qubits > 1 ? (double)operation->qubits[1] : NAN);
            qk_csv_next(out, operation->kind == QK_GATE_MEASURE ? (double)operation->bit : NAN);
            qk_buffer_clear(&angle);
            if (type->has_angle)
                qk_step_write_angle(&angle, d->steps[part], operation->angle, false);
            qk_buffer_puts(out, ",");
            qk_csv_text(out, qk_buffer_text(&angle));
            qk_buffer_puts(out, "\n");
        }
    out->failed |= angle.failed;
    qk_buffer_free(&angle);
}

static void show(qk_page *page, const diagram *d)
{
    const qk_step *step = d->steps[STEP];
    const qk_drawing *drawing = &d->drawings[STEP];
    char title[96] = "The step";
    if (drawing->wires < step->qubits)
        qk_format(title, sizeof title, "The step, on %zu of its %zu qubits", drawing->wires,
                  step->qubits);
    else if (drawing->count < step->count)
        qk_format(title, sizeof title, "The step: %zu of its %zu operations", drawing->count,
                  step->count);
    double width = LEFT + 22;
    for (size_t part = 0; part < PARTS; part++)
        for (size_t column = 0; column < d->drawings[part].columns; column++)
            width += column_width(&d->drawings[part], column);
    qk_page_heading(page, "The circuit");
    qk_page_figure(page, &(qk_figure){"step", title,
                                      "Orange gates take the data, as x0, x1 and so on. Other "
                                      "names are parameters, which differ between reservoirs.",
                                      d, draw, tabulate,
                                      .width = fmin(fmax(ceil(width), QK_NARROW), QK_WIDE),
                                      .without_origin = true});
}

void qk_report_step(qk_page *page, const quark_summary *summary)
{
    const qk_buffer *const texts[PARTS] = {&summary->prepare, &summary->step};
    diagram d = {0};
    bool read = true;
    for (size_t part = 0; part < PARTS; part++)
        if (texts[part]->length > 0)
            read = read &&
                   qk_step_parse(&d.steps[part], texts[part]->data, "the step", NULL, NULL) ==
                       QUARK_OK &&
                   qk_drawing_lay_out(&d.drawings[part], d.steps[part], NULL) == QUARK_OK;
    page->html.failed |= !read;
    if (read && d.steps[STEP])
        show(page, &d);
    for (size_t part = 0; part < PARTS; part++) {
        free(d.drawings[part].gates);
        qk_step_free(d.steps[part]);
    }
}
