/* The chip, with each tile, or each qubit and link of a wide one, coloured by its error, and
 * suspect qubits ringed. */
#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "report/chip.h"
#include "report/markup.h"
#include "report/shade.h"

enum { WIDTH = 480, MARGIN = 18, LINKS_FOR_EACH_QUBIT = 4 };

typedef struct {
    double x, y;
    const cJSON *tile; /* NULL if it is unused */
    const cJSON *part; /* whose error it shows */
    bool suspect;
} spot;

typedef struct {
    spot *spots;
    size_t count;
    double radius, height;
    qk_shades shades;
    bool wide;
} chip;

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
    const double scale = (WIDTH - 2 * MARGIN) / fmax(fmax(right - left, bottom - top), 1e-9);
    map->height = 2 * MARGIN + scale * (bottom - top);
    map->radius = 13;
    for (spot *at = map->spots; at < map->spots + map->count; at++) {
        at->x = MARGIN + scale * (at->x - left);
        at->y = MARGIN + scale * (at->y - top);
        for (const spot *other = map->spots; other < at; other++)
            map->radius =
                fmin(map->radius, fmax(2, 0.42 * hypot(at->x - other->x, at->y - other->y)));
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
        if (at && map->wide)
            at->part = part;
    }
}

/* On a chip that couples every pair, only the links within a tile are drawn. */
static void draw_links(qk_buffer *out, const chip *map, const cJSON *links)
{
    const bool dense = (size_t)cJSON_GetArraySize(links) > LINKS_FOR_EACH_QUBIT * map->count;
    const cJSON *link;
    cJSON_ArrayForEach (link, links) {
        const spot *a = find_spot(map, cJSON_GetArrayItem(link, 0));
        const spot *b = find_spot(map, cJSON_GetArrayItem(link, 1));
        const bool inside = a && b && a->tile && a->tile == b->tile && !map->wide;
        if (!a || !b || (dense && !inside))
            continue;
        qk_buffer_printf(out, "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke-width=\"%.1f\" stroke=\"",
                         a->x, a->y, b->x, b->y, inside && !dense ? 1.3 * map->radius : 1.5);
        qk_shade(out, inside ? qk_shade_of(map->shades, a->tile) : NAN);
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
        qk_shade(out, qk_shade_of(map->shades, part));
        qk_buffer_puts(out, "\">");
        qk_shade_tip(out, name, part);
        qk_buffer_puts(out, "</path>\n");
    }
}

static void draw_qubit(qk_buffer *out, const chip *map, size_t index)
{
    const spot *at = &map->spots[index];
    const double shade = qk_shade_of(map->shades, at->part);
    qk_buffer_printf(out, "<g><circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\" %sfill=\"", at->x, at->y,
                     map->radius * (at->tile ? 1 : 0.4),
                     at->suspect ? "stroke=\"#0072b2\" stroke-width=\"4\" " : "");
    qk_shade(out, shade);
    qk_buffer_puts(out, "\"/>");
    if (at->tile) {
        const bool dark = shade > 0.6;
        qk_buffer_printf(out, "<text x=\"%.1f\" y=\"%.1f\" fill=\"%s\">%zu</text>", at->x,
                         at->y + 0.33 * map->radius, dark ? "#fff" : "#222", index);
        char name[64];
        qk_format(name, sizeof name, "%s %.0f", map->wide ? "Qubit" : "Tile",
                  qk_json_number_at(at->part, "index"));
        qk_shade_tip(out, name, at->part);
    }
    qk_buffer_puts(out, "</g>\n");
}

void qk_report_chip(qk_buffer *out, const cJSON *comparison)
{
    const cJSON *qubits = qk_json_at(comparison, "chip.qubits");
    const cJSON *links = qk_json_at(comparison, "by_link");
    chip map = {.count = (size_t)cJSON_GetArraySize(qubits),
                .shades = qk_shades_of(qk_json_at(comparison, links ? "by_qubit" : "by_tile")),
                .wide = links != NULL};
    map.shades.most = fmax(map.shades.most, qk_shades_of(links).most);
    if (!map.count)
        return;
    map.spots = qk_alloc(map.count, sizeof *map.spots);
    if (!map.spots) {
        out->failed = true;
        return;
    }
    lay_out(&map, qubits);
    mark(&map, comparison);
    qk_buffer_puts(out, "<figure>\n");
    qk_shades_key(out, map.shades,
                  map.wide ? "Error beyond shot noise, by qubit and link"
                           : "Error beyond shot noise, by tile");
    qk_svg_begin(out, WIDTH, map.height,
                 map.wide ? "The chip, with its qubits and links coloured by error"
                          : "The chip, with its tiles coloured by error",
                 "plain");
    draw_links(out, &map, qk_json_at(comparison, "chip.links"));
    draw_measured_links(out, &map, links);
    qk_buffer_printf(out, "<g text-anchor=\"middle\" font-size=\"%.1f\">", 0.92 * map.radius);
    for (size_t i = 0; i < map.count; i++)
        draw_qubit(out, &map, i);
    qk_buffer_puts(out, "</g></svg>\n<figcaption>");
    qk_buffer_puts(
        out, map.wide
                 ? "A qubit or link is grey if shot noise could explain its error, allowing for "
                   "their number. A link's error is that of the Paulis on its two qubits."
                 : "A tile is a set of physical qubits that held one reservoir at a time. It is "
                   "grey if shot noise could explain its error, allowing for the number of tiles.");
    qk_buffer_puts(out, " Small qubits were not used, and a blue ring marks one that is much worse "
                        "than the rest.</figcaption>\n</figure>\n");
    free(map.spots);
}
