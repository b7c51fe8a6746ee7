/* The chip, with each tile, or each qubit and link of a lone one, coloured by its error,
 * suspect qubits ringed, and the causes of error lettered. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/figure.h"
#include "report/markup.h"
#include "report/parts.h"
#include "report/shade.h"

enum { MARGIN = 20, TOP = 50, WIDEST_GAP = 64, LINKS_FOR_EACH_QUBIT = 4 };

/* The scale reaches at least this far, so that a small error is pale even if it is the largest. */
static const double LEAST_RANGE = 0.1;

typedef struct {
    double x, y;
    const cJSON *tile; /* NULL if it is unused */
    const cJSON *part; /* whose error it shows */
    bool suspect;
    char causes[4]; /* the letters of those that sit here */
} spot;

typedef struct {
    spot *spots;
    size_t count;
    double radius, height;
    double most;   /* of the systematic errors */
    bool by_qubit; /* one tile, so each qubit shows its own error */
    const cJSON *comparison;
} chip;

/* NaN if the part is NULL, or if shot noise could explain its error. */
static double shade_of(const chip *map, const cJSON *part)
{
    return cJSON_IsTrue(qk_json_at(part, "significant"))
               ? qk_json_number_at(part, "systematic_rmse") / map->most
               : NAN;
}

static spot *find_spot(const chip *map, const cJSON *number)
{
    size_t index;
    return qk_json_to_size(&index, number, map->count - 1) ? &map->spots[index] : NULL;
}

/* Scales the vendor's coordinates to the figure, and sizes the qubits by the closest pair. */
static void lay_out(chip *map, const cJSON *qubits)
{
    double left = INFINITY, right = -INFINITY, top = INFINITY, bottom = -INFINITY;
    const cJSON *qubit = qubits->child;
    for (spot *at = map->spots; at < map->spots + map->count; at++, qubit = qubit->next) {
        *at = (spot){.x = qk_json_number_at(qubit, "x"), .y = qk_json_number_at(qubit, "y")};
        left = fmin(left, at->x);
        right = fmax(right, at->x);
        top = fmin(top, at->y);
        bottom = fmax(bottom, at->y);
    }
    double closest = INFINITY;
    for (const spot *at = map->spots; at < map->spots + map->count; at++)
        for (const spot *other = map->spots; other < at; other++)
            closest = fmin(closest, hypot(at->x - other->x, at->y - other->y));
    const double span = fmax(fmax(right - left, bottom - top), 1e-9);
    const double scale = fmin((QK_NARROW - 2 * MARGIN) / span, WIDEST_GAP / closest);
    map->height = TOP + 2 * MARGIN + scale * (bottom - top);
    map->radius = fmin(13, fmax(2, 0.42 * scale * closest));
    for (spot *at = map->spots; at < map->spots + map->count; at++) {
        at->x = MARGIN + scale * (at->x - left);
        at->y = TOP + MARGIN + scale * (at->y - top);
    }
}

static void mark(chip *map, const cJSON *comparison)
{
    const cJSON *part, *number;
    cJSON_ArrayForEach (part, qk_json_at(comparison, "by_tile"))
        cJSON_ArrayForEach (number, qk_json_at(part, "qubits")) {
            spot *at = find_spot(map, number);
            if (at)
                at->part = at->tile = part;
        }
    cJSON_ArrayForEach (part, qk_json_at(comparison, "by_qubit")) {
        spot *at = find_spot(map, qk_json_at(part, "index"));
        if (at)
            at->suspect = cJSON_IsTrue(qk_json_at(part, "suspect"));
        if (at && map->by_qubit)
            at->part = part;
    }
    size_t place = 0;
    cJSON_ArrayForEach (part, qk_json_at(comparison, "diagnosis.causes")) {
        const cJSON *qubits = qk_json_at(part, "qubits");
        const bool is_local = qk_json_at(part, "parameter") ||
                              strcmp(qk_json_string_at(part, "kind"), "bit_order") == 0;
        const char letter = qk_cause_letter(place++);
        cJSON_ArrayForEach (number, qubits) {
            spot *at = find_spot(map, number);
            if (at && is_local && strlen(at->causes) + 1 < sizeof at->causes)
                at->causes[strlen(at->causes)] = letter;
        }
    }
    const cJSON *const lists[] = {qk_json_at(comparison, map->by_qubit ? "by_qubit" : "by_tile"),
                                  qk_json_at(comparison, "by_link")};
    for (size_t i = 0; i < QK_COUNT(lists); i++)
        cJSON_ArrayForEach (part, lists[i])
            map->most = fmax(map->most, qk_json_number_at(part, "systematic_rmse"));
}

/* On a chip that couples every pair, only the links within a tile are drawn. */
static void draw_links(qk_buffer *out, const chip *map, const cJSON *links)
{
    const bool dense =
        (size_t)cJSON_GetArraySize(links) >
        qk_min(LINKS_FOR_EACH_QUBIT * map->count, qk_max(map->count * (map->count - 1) / 2, 4) - 1);
    const cJSON *link;
    cJSON_ArrayForEach (link, links) {
        const spot *a = find_spot(map, cJSON_GetArrayItem(link, 0));
        const spot *b = find_spot(map, cJSON_GetArrayItem(link, 1));
        const bool inside = a && b && a->tile && a->tile == b->tile && !map->by_qubit;
        if (!a || !b || (dense && !inside))
            continue;
        qk_buffer_printf(out, "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke-width=\"%.1f\" stroke=\"",
                         a->x, a->y, b->x, b->y, inside && !dense ? 1.3 * map->radius : 1.5);
        qk_shade(out, inside ? shade_of(map, a->tile) : NAN);
        qk_buffer_puts(out, "\"/>\n");
    }
}

static void draw_measured_links(qk_buffer *out, const chip *map, const cJSON *parts)
{
    const cJSON *part;
    cJSON_ArrayForEach (part, parts) {
        const spot *a = find_spot(map, cJSON_GetArrayItem(qk_json_at(part, "qubits"), 0));
        const spot *b = find_spot(map, cJSON_GetArrayItem(qk_json_at(part, "qubits"), 1));
        if (!a || !b)
            continue;
        char name[64];
        qk_format(name, sizeof name, "Link %td-%td", a - map->spots, b - map->spots);
        qk_buffer_printf(out, "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke-width=\"%.1f\" stroke=\"",
                         a->x, a->y, b->x, b->y, 0.9 * map->radius);
        qk_shade(out, shade_of(map, part));
        qk_buffer_puts(out, "\">");
        qk_shade_tip(out, name, part);
        qk_buffer_puts(out, "</path>\n");
    }
}

static void draw_qubit(qk_buffer *out, const chip *map, size_t index)
{
    const spot *at = &map->spots[index];
    const double shade = shade_of(map, at->part);
    qk_buffer_printf(out, "<g><circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\" %sfill=\"", at->x, at->y,
                     map->radius * (at->tile ? 1 : 0.4),
                     at->suspect ? "stroke=\"#0072b2\" stroke-width=\"3\" " : "");
    qk_shade(out, shade);
    qk_buffer_puts(out, "\"/>");
    if (at->tile) {
        const bool dark = shade > 0.6;
        qk_buffer_printf(out, "<text x=\"%.1f\" y=\"%.1f\" fill=\"%s\">%zu</text>", at->x,
                         at->y + 0.33 * map->radius, dark ? "#fff" : "#222", index);
        char name[64];
        qk_format(name, sizeof name, "%s %.0f", map->by_qubit ? "Qubit" : "Tile",
                  qk_json_number_at(at->part, "index"));
        qk_shade_tip(out, name, at->part);
    }
    qk_buffer_puts(out, "</g>\n");
}

static void draw_causes(qk_buffer *out, const chip *map, const spot *at)
{
    const double width = 6 + 7 * (double)strlen(at->causes);
    const double x = fmin(at->x + 0.6 * map->radius, QK_NARROW - width - 1);
    const double y = at->y - 0.6 * map->radius - 12;
    qk_buffer_printf(
        out,
        "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.0f\" height=\"13\" rx=\"3\" fill=\"#222\"/>"
        "<text x=\"%.1f\" y=\"%.1f\" font-size=\"10\" fill=\"#fff\">%s</text>\n",
        x, y, width, x + width / 2, y + 10, at->causes);
}

static double draw(qk_buffer *out, const void *subject, double width)
{
    (void)width;
    const chip *map = subject;
    char most[QK_NUMBER_SIZE];
    qk_format(most, sizeof most, "%.2g", map->most);
    qk_shades_key(out, "RMSE 0", most);
    draw_links(out, map, qk_json_at(map->comparison, "chip.links"));
    draw_measured_links(out, map, qk_json_at(map->comparison, "by_link"));
    qk_buffer_printf(out, "<g text-anchor=\"middle\" font-size=\"%.1f\">", 0.95 * map->radius);
    for (size_t i = 0; i < map->count; i++)
        draw_qubit(out, map, i);
    for (const spot *at = map->spots; at < map->spots + map->count; at++)
        if (at->causes[0])
            draw_causes(out, map, at);
    qk_buffer_puts(out, "</g>\n");
    return map->height;
}

/* A row for each qubit that was measured, with the error that colours it, and one for each link. */
static void tabulate(qk_buffer *out, const void *subject)
{
    const chip *map = subject;
    qk_buffer_puts(out, "qubit,second qubit,tile" QK_ERROR_COLUMNS ",suspect,causes\n");
    for (const spot *at = map->spots; at < map->spots + map->count; at++) {
        if (!at->tile)
            continue;
        qk_buffer_printf(out, "%td,", at - map->spots);
        qk_csv_next(out, qk_json_number_at(at->tile, "index"));
        qk_tabulate_errors(out, at->part);
        qk_buffer_printf(out, ",%d,%s\n", at->suspect, at->causes);
    }
    const cJSON *link;
    cJSON_ArrayForEach (link, qk_json_at(map->comparison, "by_link")) {
        double ends[2];
        if (!qk_json_to_numbers(ends, qk_json_at(link, "qubits"), 2))
            continue;
        qk_buffer_printf(out, "%.0f,%.0f,", ends[0], ends[1]);
        qk_tabulate_errors(out, link);
        qk_buffer_puts(out, ",,\n");
    }
}

void qk_report_chip(qk_page *page, const cJSON *comparison)
{
    const cJSON *qubits = qk_json_at(comparison, "chip.qubits");
    chip map = {.count = (size_t)cJSON_GetArraySize(qubits),
                .most = LEAST_RANGE,
                .by_qubit = qk_json_at(comparison, "by_link") ||
                            cJSON_GetArraySize(qk_json_at(comparison, "by_tile")) == 1,
                .comparison = comparison};
    if (!map.count)
        return;
    map.spots = qk_alloc(map.count, sizeof *map.spots);
    page->html.failed |= !map.spots;
    if (!map.spots)
        return;
    lay_out(&map, qubits);
    mark(&map, comparison);
    bool suspects = false, causes = false, unused = false;
    for (const spot *at = map.spots; at < map.spots + map.count; at++) {
        suspects |= at->suspect;
        causes |= at->causes[0] != 0;
        unused |= !at->tile;
    }
    const bool links = qk_json_at(comparison, "by_link") != NULL;
    char caption[480];
    qk_format(
        caption, sizeof caption, "%s%s%s%s",
        links ? "A qubit or link is grey if shot noise could explain its error, allowing for "
                "their number. A link's error is that of the Paulis on its two qubits."
        : map.by_qubit
            ? "A qubit is grey if shot noise could explain its error, allowing for their number."
            : "A tile is a set of physical qubits that held one reservoir at a time. It is "
              "grey if shot noise could explain its error, allowing for the number of tiles.",
        unused ? " Small qubits were not measured." : "",
        suspects
            ? " A blue ring marks a qubit that keeps significantly less of its signal than most."
            : "",
        causes ? " Letters mark the causes that sit on particular qubits." : "");
    qk_page_figure(page, &(qk_figure){"chip",
                                      links          ? "Error beyond shot noise, by qubit and link"
                                      : map.by_qubit ? "Error beyond shot noise, by qubit"
                                                     : "Error beyond shot noise, by tile",
                                      caption, &map, draw, tabulate, .width = QK_NARROW});
    free(map.spots);
}
