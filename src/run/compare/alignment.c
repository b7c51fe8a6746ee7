#include "run/compare/alignment.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/plural.h"
#include "learn/model/model.h"

enum { FEWEST_SHARED_ROWS = 8 }; /* that justify a shift */

/* Rows laid out so far. A series may be laid before the first, so there is room on both sides. */
typedef struct {
    qk_alignment *out;
    qk_windows *all;  /* its `ends` and `labels` are by row, until `compact` */
    const char *path; /* the first run's */
    bool *known, *ended;
    size_t origin;      /* of the first run's row 0 */
    size_t first, past; /* the reach of the series, with the rows that are in no window */
    size_t least_known, past_known;
    size_t *rows, row_count; /* those of the run at hand that are in a window */
} canvas;

static bool same_rows(const qk_windows *a, size_t a_row, const qk_windows *b, size_t b_row,
                      size_t rows)
{
    return memcmp(a->values + a_row * a->inputs, b->values + b_row * b->inputs,
                  rows * a->inputs * sizeof *a->values) == 0;
}

static void list_rows(canvas *c, const qk_windows *own)
{
    c->row_count = 0;
    for (size_t i = 0, row = 0; i < own->count; i++)
        for (row = qk_max(row, own->ends[i] + 1 - own->window); row <= own->ends[i]; row++)
            c->rows[c->row_count++] = row;
}

typedef struct {
    size_t equal, unequal;
    size_t last_unequal;
} agreement;

/* With the run's row 0 at `origin`. Unless `whole`, it stops at the first row that differs. */
static agreement agree(const canvas *c, const qk_windows *own, size_t origin, bool whole)
{
    size_t from = 0;
    for (size_t to = c->row_count; from < to;) {
        const size_t middle = (from + to) / 2;
        if (origin + c->rows[middle] < c->least_known)
            from = middle + 1;
        else
            to = middle;
    }
    agreement out = {0};
    for (size_t i = from; i < c->row_count && (whole || !out.unequal); i++) {
        const size_t row = origin + c->rows[i];
        if (row >= c->past_known)
            break;
        if (c->known[row] && same_rows(c->all, row, own, c->rows[i], 1))
            out.equal++;
        else if (c->known[row])
            out = (agreement){out.equal, out.unequal + 1, c->rows[i]};
    }
    return out;
}

static quark_status find_origin(size_t *out, canvas *c, const qk_reader *reader, size_t index,
                                quark_error *error)
{
    const qk_windows *own = &reader->windows;
    const agreement in_place = agree(c, own, c->origin, true);
    *out = c->origin;
    if (in_place.equal > 0 && in_place.unequal == 0)
        return QUARK_OK;
    size_t most = qk_max(own->window, FEWEST_SHARED_ROWS) - 1;
    const size_t least = most;
    for (size_t origin = c->first + 1 - own->rows; origin < c->past; origin++) {
        const agreement shifted = agree(c, own, origin, false);
        if (shifted.unequal == 0 && shifted.equal > most) {
            most = shifted.equal;
            *out = origin;
        }
    }
    if (most > least || in_place.unequal == 0)
        return QUARK_OK;
    /* Taken for another series, its windows would stand among both training and held-out ones. */
    if (in_place.equal >= 3 * in_place.unequal)
        return qk_bad_input(error,
                            "the runs' windows differ: %s and %s hold one series, but with %zu "
                            "row%s changed, as at row %zu; make the runs from the same data",
                            c->path, reader->record->path, in_place.unequal,
                            qk_plural(in_place.unequal), in_place.last_unequal + 1);
    *out = c->past;
    c->out->apart = c->out->apart ? c->out->apart : index;
    return QUARK_OK;
}

/* Classes that the model lacks are numbered by each run for itself. */
static bool copy_labels(canvas *c, size_t end, const qk_reader *reader, size_t window)
{
    qk_windows *all = c->all;
    const qk_windows *own = &reader->windows;
    const size_t classes = reader->record->model->columns.classes.count;
    double label = own->labels[window];
    if (classes > 0 && label >= (double)classes && label < (double)(classes + own->unseen.count)) {
        const char *name = own->unseen.items[(size_t)label - classes];
        if (qk_strings_find(&all->unseen, name) == SIZE_MAX &&
            !qk_strings_add(&all->unseen, name, SIZE_MAX))
            return false;
        label = (double)(classes + qk_strings_find(&all->unseen, name));
    }
    if (!c->ended[end] || isnan(all->labels[end]))
        all->labels[end] = label;
    for (size_t t = 0; all->targets && t < all->target_count; t++) {
        double *target =
            &all->targets[end / (all->separate ? all->window : 1) * all->target_count + t];
        if (!c->ended[end] || isnan(*target))
            *target = qk_window_label(own, window, t);
    }
    return true;
}

static bool lay_window(canvas *c, size_t end, const qk_reader *reader, size_t window, size_t number)
{
    const qk_windows *own = &reader->windows;
    const size_t start = end + 1 - own->window;
    memcpy(c->all->values + start * own->inputs, qk_window_rows(own, window),
           own->window * own->inputs * sizeof *own->values);
    memset(c->known + start, true, own->window);
    c->least_known = qk_min(c->least_known, start);
    c->past_known = qk_max(c->past_known, end + 1);
    if (!copy_labels(c, end, reader, window))
        return false;
    if (!c->ended[end])
        c->all->numbers[end] = (uint32_t)number;
    c->ended[end] = true;
    return true;
}

static quark_status lay_series(canvas *c, const qk_reader *reader, size_t index, quark_error *error)
{
    const qk_windows *own = &reader->windows;
    size_t origin = c->origin;
    list_rows(c, own);
    const quark_status status = index ? find_origin(&origin, c, reader, index, error) : QUARK_OK;
    for (size_t i = 0; i < own->count && status == QUARK_OK; i++) {
        c->out->places[index][i] = origin + own->ends[i];
        if (!lay_window(c, origin + own->ends[i], reader, i, origin + qk_window_number(own, i)))
            return qk_no_memory(error);
    }
    c->out->latest = origin + own->rows >= c->past ? index : c->out->latest;
    c->first = qk_min(c->first, origin);
    c->past = qk_max(c->past, origin + own->rows);
    return status;
}

/* A sequence is matched with the first equal one that its run has not used, or else follows the
 * rest. The search starts where the last one ended, since runs tend to keep an order. */
static quark_status lay_sequences(canvas *c, const qk_reader *reader, size_t index,
                                  quark_error *error)
{
    const qk_windows *own = &reader->windows;
    const size_t length = own->window, before = c->past / length;
    bool *used = qk_alloc(before, sizeof *used);
    bool sound = used != NULL;
    for (size_t i = 0, next = 0; i < own->count && sound; i++) {
        size_t place = c->past / length;
        for (size_t tried = 0; tried < before && place >= before; tried++) {
            const size_t other = (next + tried) % before;
            if (!used[other] &&
                same_rows(c->all, other * length, own, own->ends[i] + 1 - length, length))
                place = other;
        }
        if (place < before) {
            used[place] = true;
            next = place + 1;
        }
        const size_t end = c->out->places[index][i] = (place + 1) * length - 1;
        const size_t following = c->past ? c->all->numbers[c->past - 1] + 1 : 1;
        sound = lay_window(c, end, reader, i, qk_max(following, qk_window_number(own, i)));
        c->past = qk_max(c->past, end + 1);
    }
    free(used);
    return sound ? QUARK_OK : qk_no_memory(error);
}

/* Drops the room before the first row, and lists the windows. */
static quark_status compact(canvas *c, const qk_reader *const *readers, quark_error *error)
{
    qk_windows *all = c->all;
    size_t *indices = qk_alloc(c->past, sizeof *indices);
    if (!indices)
        return qk_no_memory(error);
    all->rows = c->past - c->first;
    memmove(all->values, all->values + c->first * all->inputs,
            all->rows * all->inputs * sizeof(double));
    if (all->targets && c->first > 0)
        memmove(all->targets, all->targets + c->first * all->target_count,
                all->rows * all->target_count * sizeof(double));
    for (size_t row = c->first; row < c->past; row++) {
        all->numbers[row - c->first] = c->ended[row] ? all->numbers[row] - (uint32_t)c->first : 0;
        if (!c->ended[row])
            continue;
        indices[row] = all->count;
        all->labels[all->count] = all->labels[row];
        all->ends[all->count++] = row - c->first;
    }
    for (size_t r = 0; r < c->out->runs; r++)
        for (size_t i = 0; i < readers[r]->windows.count; i++)
            c->out->places[r][i] = indices[c->out->places[r][i]];
    free(indices);
    return QUARK_OK;
}

quark_status qk_align(qk_alignment *out, const qk_reader *const *readers, size_t count,
                      quark_error *error)
{
    const qk_windows *first = &readers[0]->windows;
    size_t total = 0, longest = 0;
    for (size_t r = 0; r < count; r++) {
        total += readers[r]->windows.rows;
        longest = qk_max(longest, readers[r]->windows.rows);
    }
    const size_t origin = first->separate ? 0 : total - first->rows, rows = origin + total;
    const size_t row_bytes = (first->inputs + first->target_count + 4) * sizeof(double);
    quark_status status = qk_memory_check((double)rows * (double)row_bytes, "the runs' series",
                                          "give fewer runs", error);
    if (status != QUARK_OK)
        return status;
    qk_windows *all = &out->windows;
    *all = (qk_windows){
        .values = qk_alloc(rows, first->inputs * sizeof(double)),
        .inputs = first->inputs,
        .window = first->window,
        .ends = qk_alloc(rows, sizeof(size_t)),
        .labels = qk_alloc(rows, sizeof(double)),
        .numbers = qk_alloc(rows, sizeof(uint32_t)),
        .separate = first->separate,
        .targets = first->targets ? qk_alloc(rows, first->target_count * sizeof(double)) : NULL,
        .target_count = first->target_count};
    out->places = qk_alloc(count, sizeof *out->places);
    out->runs = out->places ? count : 0;
    canvas c = {out,
                all,
                readers[0]->record->path,
                .known = qk_alloc(rows, sizeof(bool)),
                .ended = qk_alloc(rows, sizeof(bool)),
                .origin = origin,
                .first = origin,
                .past = origin,
                .least_known = SIZE_MAX,
                .rows = qk_alloc(longest, sizeof(size_t))};
    if (!all->values || !all->ends || !all->labels || !all->numbers ||
        (first->targets && !all->targets) || !out->places || !c.known || !c.ended || !c.rows)
        status = qk_no_memory(error);
    for (size_t r = 0; r < count && status == QUARK_OK; r++) {
        out->places[r] = qk_alloc(readers[r]->windows.count, sizeof(size_t));
        if (!out->places[r])
            status = qk_no_memory(error);
        else if (readers[r]->windows.separate != first->separate)
            status = qk_bad_input(error,
                                  "the runs' windows differ: of %s and %s, one is of a series and "
                                  "the other of separate sequences; use each alone",
                                  readers[0]->record->path, readers[r]->record->path);
        else
            status = (first->separate ? lay_sequences : lay_series)(&c, readers[r], r, error);
    }
    if (status == QUARK_OK)
        status = compact(&c, readers, error);
    free(c.known);
    free(c.ended);
    free(c.rows);
    return status;
}

void qk_alignment_free(qk_alignment *alignment)
{
    for (size_t r = 0; r < alignment->runs; r++)
        free(alignment->places[r]);
    free(alignment->places);
    qk_windows_free(&alignment->windows);
    *alignment = (qk_alignment){0};
}
