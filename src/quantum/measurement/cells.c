/* The random part of a plan: each state's depths and settings. */
#include "quantum/measurement/planner.h"

#include "base/memory.h"
#include "quantum/measurement/binomial.h"
#include "quantum/measurement/supports.h"

typedef struct {
    const qk_planner *planner;
    const qk_strata *strata;
    double lambda;
    qk_rng rng;
    qk_cell *cells;
    size_t count;
} drawing;

/* Finds depths by their cumulative weight, which must be asked for in ascending order. */
typedef struct {
    size_t depth;
    double through; /* the stratum's weight up to and including `depth` */
} depth_cursor;

static depth_cursor first_depth(const drawing *d, const qk_stratum *stratum)
{
    return (depth_cursor){stratum->first,
                          qk_depth_weight(d->lambda, stratum->first, d->strata->cut)};
}

static qk_cell_kind cell_kind(const drawing *d)
{
    return d->planner->scheme.dilation ? QK_CELL_DILATION : QK_CELL_TRAJECTORY;
}

static size_t depth_at(depth_cursor *cursor, const drawing *d, const qk_stratum *stratum,
                       double fraction)
{
    if (d->planner->scheme.dilation)
        return 0;
    while (cursor->depth < stratum->last && cursor->through <= fraction * stratum->weight)
        cursor->through += qk_depth_weight(d->lambda, ++cursor->depth, d->strata->cut);
    return cursor->depth;
}

/* A uniformly random choice of `width` settings, in a uniformly random order. A ladder draws no
 * depths, so its settings keep their order. */
static void deal_settings(qk_cell *cells, drawing *d)
{
    const qk_planner *planner = d->planner;
    const bool shuffled = !qk_bank_is_ladder(planner->bank);
    size_t dealt = 0;
    for (size_t i = 0; dealt < planner->width; i++) {
        const size_t left = planner->setting_count - i;
        const size_t wanted = planner->width - dealt;
        if (wanted < left && qk_rng_below(&d->rng, left) >= wanted)
            continue;
        const size_t place = shuffled ? qk_rng_below(&d->rng, dealt + 1) : dealt;
        if (place != dealt)
            cells[dealt].setting = cells[place].setting;
        cells[place].setting = planner->settings[i];
        dealt++;
    }
}

/* Depths lie evenly along the stratum's weight, from a random offset. As the settings are
 * shuffled, each one's depth is distributed by weight. */
static void draw_stratum(drawing *d, size_t index)
{
    const qk_stratum *stratum = &d->strata->items[index];
    const size_t width = d->planner->width;
    qk_cell *cells = d->cells + d->count;
    deal_settings(cells, d);
    const double offset = qk_rng_uniform(&d->rng);
    const size_t turn = qk_rng_below(&d->rng, width);
    depth_cursor cursor = first_depth(d, stratum);
    for (size_t i = 0; i < width; i++) {
        cells[i].kind = cell_kind(d);
        cells[i].depth = depth_at(&cursor, d, stratum, ((double)i + offset) / (double)width);
        cells[i].shots =
            (i + turn) % width < stratum->raised ? stratum->raised_shots : stratum->shots;
        cells[i].weight = stratum->weight;
        cells[i].stratum = index;
    }
    d->count += width;
}

/* Gives each of the shots its own random letters on the cell's lowest `qubits`. */
static void draw_letters(drawing *d, qk_cell *cell, size_t shots, size_t qubits)
{
    if (qubits == 0) {
        for (size_t left = shots; left > 0; left &= left - 1) {
            cell->shots = left & -left;
            d->cells[d->count++] = *cell;
        }
        return;
    }
    for (size_t letter = 0; shots > 0; letter++) {
        const size_t part = qk_binomial(&d->rng, shots, 1 / (double)(QK_LETTERS - letter));
        qk_setting_put(&cell->setting, qubits - 1, letter);
        shots -= part;
        draw_letters(d, cell, part, qubits - 1);
    }
}

static void draw_snapshots(drawing *d)
{
    const qk_planner *planner = d->planner;
    size_t left = planner->scheme.shots;
    for (size_t k = 0; left > 0; k++) {
        qk_cell cell = {.kind = cell_kind(d), .depth = k, .shots = left};
        if (cell.kind == QK_CELL_TRAJECTORY && k < d->strata->cut)
            cell.shots = qk_binomial(&d->rng, left, 1 - d->lambda);
        left -= cell.shots;
        draw_letters(d, &cell, cell.shots, planner->bank->qubits);
    }
}

/* Under a cap on circuits, each random basis and depth serves several snapshots. */
static void draw_reused_bases(drawing *d)
{
    const qk_planner *planner = d->planner;
    const size_t shots = planner->scheme.shots;
    for (; d->count < planner->width; d->count++) {
        depth_cursor cursor = first_depth(d, d->strata->items);
        qk_cell cell = {.kind = cell_kind(d),
                        .depth = depth_at(&cursor, d, d->strata->items, qk_rng_uniform(&d->rng)),
                        .shots = shots / planner->width + (d->count < shots % planner->width),
                        .stratum = 1};
        for (size_t j = 0; j < planner->bank->qubits; j++)
            qk_setting_put(&cell.setting, j, qk_rng_below(&d->rng, QK_LETTERS));
        d->cells[d->count] = cell;
    }
}

size_t qk_planner_cells(qk_cell *out, const qk_planner *planner, size_t row, size_t reservoir)
{
    drawing d = {.planner = planner,
                 .strata = &planner->strata[reservoir],
                 .lambda = planner->bank->reservoirs[reservoir].lambda,
                 .rng = qk_state_stream(planner->scheme.seed, "cells", row, reservoir),
                 .cells = out};
    if (!qk_planner_is_shadows(planner))
        for (size_t j = 0; j < d.strata->count; j++)
            draw_stratum(&d, j);
    else if (planner->width < planner->scheme.shots)
        draw_reused_bases(&d);
    else
        draw_snapshots(&d);
    return d.count;
}
