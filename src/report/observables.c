/* Error by observable: a row for each reservoir (and depth of a ladder), and a column for each
 * observable that is a feature. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/figure.h"
#include "report/markup.h"
#include "report/parts.h"
#include "report/shade.h"

enum { CELL = 15, MOST_COLUMNS = 220, MOST_CELLS = 3000, LABEL_SIZE = 96 };

/* The colours reach at least this many times shot noise, so that a small error is pale. */
static const double LEAST_RANGE = 3;

/* "r1_d2_X0Y3" is the Pauli "X0Y3" in the row "r1_d2". */
typedef struct {
    const cJSON *part;
    const char *name, *pauli;
    size_t order, row;
    double ratio; /* of its error to shot noise */
    bool significant;
} cell;

typedef struct {
    const cell *cells;
    size_t count;
    double worst;
} column;

typedef struct {
    const cJSON *observables;
    cell *cells;
    column *columns;
    const cell **rows; /* a cell of each */
    size_t column_count, row_count;
    double most;
} map;

static int by_pauli(const void *left, const void *right)
{
    const cell *a = left, *b = right;
    const int order = strcmp(a->pauli, b->pauli);
    return order ? order : (a->order > b->order) - (a->order < b->order);
}

static int by_order(const void *left, const void *right)
{
    const size_t a = ((const column *)left)->cells->order,
                 b = ((const column *)right)->cells->order;
    return (a > b) - (a < b);
}

static int worst_first(const void *left, const void *right)
{
    const column *a = left, *b = right;
    return a->worst != b->worst ? (a->worst < b->worst ? 1 : -1) : by_order(a, b);
}

static void gather(map *m, size_t count)
{
    size_t row = 0;
    const cJSON *part = m->observables->child;
    for (cell *at = m->cells; at < m->cells + count; at++, part = part->next) {
        const char *name = qk_json_string_at(part, "name"), *bar = strrchr(name, '_');
        const char *pauli = bar ? bar + 1 : name;
        row += at > m->cells && strncmp(name, at[-1].name, (size_t)(pauli - name)) != 0;
        *at = (cell){part,
                     name,
                     pauli,
                     (size_t)(at - m->cells),
                     row,
                     qk_json_number_at(part, "rmse") / qk_json_number_at(part, "expected_rmse"),
                     cJSON_IsTrue(qk_json_at(part, "significant"))};
        if (at->significant && isfinite(at->ratio))
            m->most = fmax(m->most, at->ratio);
    }
    m->row_count = row + 1;
    qsort(m->cells, count, sizeof *m->cells, by_pauli);
    for (const cell *at = m->cells; at < m->cells + count; at++) {
        if (at == m->cells || strcmp(at->pauli, at[-1].pauli) != 0)
            m->columns[m->column_count++].cells = at;
        column *last = &m->columns[m->column_count - 1];
        last->count++;
        last->worst = fmax(last->worst, at->ratio + (at->significant ? m->most : 0));
        m->rows[at->row] = at;
    }
}

/* "r0_d2_Z1" is in "Reservoir 0, depth 2". */
static const char *name_row(char label[LABEL_SIZE], const cell *sample)
{
    const char *name = sample->name, *depth = strstr(name, "_d");
    if (sample->pauli == name)
        return "All reservoirs";
    qk_format(label, LABEL_SIZE, "Reservoir %.*s%s%.*s", (int)strcspn(name + 1, "_"), name + 1,
              depth ? ", depth " : "", depth ? (int)strcspn(depth + 2, "_") : 0,
              depth ? depth + 2 : "");
    return label;
}

static void draw_column(qk_buffer *out, const map *m, const column *c, double x, double top,
                        double width)
{
    qk_svg_label(out, x + width / 2 + 4, top - 4, QK_LABEL_UPWARD, c->cells->pauli);
    for (const cell *at = c->cells; at < c->cells + c->count; at++) {
        const double y = top + CELL * (double)at->row;
        const double shade =
            at->significant ? fmin(fmax(at->ratio - 1, 0) / (m->most - 1), 1) : NAN;
        qk_buffer_printf(out, "<rect x=\"%.1f\" y=\"%.0f\" width=\"%.1f\" height=\"%d\" fill=\"", x,
                         y, width - 1, CELL - 1);
        qk_shade(out, shade);
        qk_buffer_puts(out, "\">");
        qk_shade_tip(out, at->name, at->part);
        qk_buffer_puts(out, "</rect>\n");
    }
}

/* Columns that do not fit the width go on below, in bands of equal length. */
static double draw(qk_buffer *out, const void *subject, double width)
{
    const map *m = subject;
    char label[LABEL_SIZE];
    qk_format(label, sizeof label, "%.2g times shot noise", m->most);
    double y = qk_shades_key(out, "1", label), left = 0;
    for (size_t row = 0; row < m->row_count; row++)
        left = fmax(left, 0.85 * qk_text_width(name_row(label, m->rows[row])) + 8);
    const double bands = ceil((double)m->column_count / floor((width - left) / CELL));
    const size_t length = (size_t)ceil((double)m->column_count / bands);
    const double each = fmin((width - left) / (double)length, 2 * CELL);
    qk_buffer_puts(out, "<g font-size=\"11\">");
    for (size_t first = 0; first < m->column_count; first += length) {
        const size_t end = qk_min(first + length, m->column_count);
        double longest = 0;
        for (size_t i = first; i < end; i++)
            longest = fmax(longest, qk_text_width(m->columns[i].cells->pauli));
        y += ceil(0.85 * longest) + 10;
        for (size_t row = 0; row < m->row_count; row++)
            qk_svg_label(out, left - 5, y + CELL * (double)row + 11, QK_LABEL_END,
                         name_row(label, m->rows[row]));
        for (size_t i = first; i < end; i++)
            draw_column(out, m, &m->columns[i], left + each * (double)(i - first), y, each);
        y += CELL * (double)m->row_count;
    }
    qk_buffer_puts(out, "</g>\n");
    return y + 2;
}

static void tabulate(qk_buffer *out, const void *subject)
{
    const cJSON *part;
    qk_buffer_puts(out, "observable" QK_ERROR_COLUMNS "\n");
    cJSON_ArrayForEach (part, ((const map *)subject)->observables) {
        qk_buffer_puts(out, qk_json_string_at(part, "name"));
        qk_tabulate_errors(out, part);
        qk_buffer_puts(out, "\n");
    }
}

static void show(qk_page *page, map *m)
{
    const size_t all = m->column_count;
    qsort(m->columns, all, sizeof *m->columns, worst_first);
    m->column_count = qk_min(all, qk_min(MOST_COLUMNS, MOST_CELLS / m->row_count + 1));
    qsort(m->columns, m->column_count, sizeof *m->columns, by_order);
    char title[64] = "Error by observable";
    if (m->column_count < all)
        qk_format(title, sizeof title, "Error of the %zu worst of %zu observables", m->column_count,
                  all);
    qk_page_figure(page, &(qk_figure){"observables", title,
                                      "Colour shows each feature's RMS error over what shot noise "
                                      "alone would give. Grey marks an error that shot noise "
                                      "could explain, allowing for the number of features.",
                                      m, draw, tabulate,
                                      .width = fmin(fmax(140 + 2.0 * CELL * (double)m->column_count,
                                                         QK_NARROW),
                                                    QK_WIDE)});
}

void qk_report_observables(qk_page *page, const cJSON *comparison)
{
    map m = {.observables = qk_json_at(comparison, "by_observable"), .most = LEAST_RANGE};
    const size_t count = (size_t)cJSON_GetArraySize(m.observables);
    if (count == 0)
        return;
    m.cells = qk_alloc(count, sizeof *m.cells);
    m.columns = qk_alloc(count, sizeof *m.columns);
    m.rows = qk_alloc(count, sizeof(cell *));
    if (m.cells && m.columns && m.rows) {
        gather(&m, count);
        show(page, &m);
    } else {
        page->html.failed = true;
    }
    free(m.cells);
    free(m.columns);
    free(m.rows);
}
