/* Error by observable: a panel for each reservoir (and depth of a ladder), with a row for each set
 * of qubits and a column for each choice of letters. */
#include <ctype.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/heat_map.h"
#include "report/markup.h"
#include "report/shade.h"

enum { WIDTH = 290, LEFT = 56, ROW_HEIGHT = 16, MOST_CELLS = 6000, NAME_SIZE = 96 };

/* "r1_X0Y3" is the panel "r1", the qubits "0,3" and the letters "XY". */
typedef struct {
    char panel[NAME_SIZE], qubits[NAME_SIZE], letters[NAME_SIZE];
    size_t column, columns;
} place;

static place place_of(const cJSON *observable)
{
    place found = {.columns = 1};
    const char *name = qk_json_string_at(observable, "name");
    if (!name || strlen(name) >= NAME_SIZE)
        return found;
    const char *bar = strrchr(name, '_');
    if (bar)
        memcpy(found.panel, name, (size_t)(bar - name));
    size_t letters = 0, digits = 0;
    for (const char *at = bar ? bar + 1 : name; *at; at++) {
        if (isdigit((unsigned char)*at)) {
            found.qubits[digits++] = *at;
            continue;
        }
        if (letters)
            found.qubits[digits++] = ',';
        found.letters[letters++] = *at;
        if (*at == 'c') /* a recurrent step's bit */
            continue;
        found.column = 3 * found.column + (size_t)(*at - 'X');
        found.columns *= 3;
    }
    return found;
}

static double cell_width(const place *cell)
{
    return (double)(WIDTH - LEFT) / (double)cell->columns;
}

/* Names the columns of a block, where the names fit. */
static void label_columns(qk_buffer *out, const place *first, double y)
{
    const size_t weight = strlen(first->letters);
    if (first->columns == 1) {
        qk_svg_label(out, LEFT, y, "start", weight == 1 ? "measured bits" : "their products");
        return;
    }
    if (weight > 2) {
        qk_svg_label(out, LEFT, y, "start", "X first, Z last");
        return;
    }
    for (size_t column = 0; column < first->columns; column++) {
        const char pair[] = {"XYZ"[column / 3], "XYZ"[column % 3], 0};
        qk_svg_label(out, LEFT + ((double)column + 0.5) * cell_width(first), y, "middle",
                     pair + 2 - weight);
    }
}

/* Draws observables from *next on, to the end of their panel or of *room. Returns the height. */
static double draw_cells(qk_buffer *out, const cJSON **next, size_t *room, qk_shades shades)
{
    place before = place_of(*next);
    before.columns = 0;
    double y = 18;
    for (; *next && *room; *next = (*next)->next, --*room) {
        const place cell = place_of(*next);
        if (strcmp(cell.panel, before.panel) != 0)
            break;
        if (cell.columns != before.columns) {
            y += ROW_HEIGHT + 4;
            label_columns(out, &cell, y - 4);
        }
        if (cell.columns != before.columns || strcmp(cell.qubits, before.qubits) != 0) {
            y += ROW_HEIGHT;
            qk_svg_label(out, LEFT - 5, y - 4, "end", cell.qubits);
        }
        qk_buffer_printf(out, "<rect x=\"%.1f\" y=\"%.0f\" width=\"%.1f\" height=\"%d\" fill=\"",
                         LEFT + (double)cell.column * cell_width(&cell), y - ROW_HEIGHT,
                         0.97 * cell_width(&cell), ROW_HEIGHT - 1);
        qk_shade(out, qk_shade_of(shades, *next));
        qk_buffer_puts(out, "\">");
        qk_shade_tip(out, qk_json_string_at(*next, "name"), *next);
        qk_buffer_puts(out, "</rect>\n");
        before = cell;
    }
    return y + 2;
}

/* "r0_d2" is "Reservoir 0, depth 2". */
static void label_panel(qk_buffer *out, const char *panel)
{
    const char *depth = strstr(panel, "_d");
    char label[2 * NAME_SIZE] = "All reservoirs";
    if (panel[0])
        qk_format(label, sizeof label, "Reservoir %.*s%s%s", (int)strcspn(panel + 1, "_"),
                  panel + 1, depth ? ", depth " : "", depth ? depth + 2 : "");
    qk_svg_label(out, LEFT, 16, "start", label);
}

void qk_report_observables(qk_buffer *out, const cJSON *comparison)
{
    const cJSON *observables = qk_json_at(comparison, "by_observable");
    if (!observables || !observables->child)
        return;
    const qk_shades shades = qk_shades_of(observables);
    qk_buffer_puts(out, "<figure>\n");
    qk_shades_key(out, shades, "Error by observable");
    qk_buffer_puts(out, "<div class=\"grid small\">\n");
    size_t room = MOST_CELLS;
    const cJSON *next = observables->child;
    while (next && room) {
        const place first = place_of(next);
        qk_buffer cells = {0};
        const double height = draw_cells(&cells, &next, &room, shades);
        qk_svg_begin(out, WIDTH, height, "Error by observable", "plain");
        label_panel(out, first.panel);
        qk_buffer_puts(out, "<g font-size=\"12\">");
        qk_buffer_append(out, qk_buffer_text(&cells), cells.length);
        qk_buffer_puts(out, "</g></svg>\n");
        out->failed |= cells.failed;
        qk_buffer_free(&cells);
    }
    qk_buffer_puts(out, "</div>\n<figcaption>Each row is a set of the reservoir's qubits, and each "
                        "column the Pauli letters read on them. Colour shows the error beyond shot "
                        "noise. A cell is grey if shot noise could explain its error, allowing for "
                        "the number of cells, and blank if it is not a feature.");
    if (next)
        qk_buffer_printf(out, " Only the first %d are drawn; --json has them all.", MOST_CELLS);
    qk_buffer_puts(out, "</figcaption>\n</figure>\n");
}
