/* The search among random encodings: every shape from a typical start, then steps from the best. */
#include "learn/design/candidate.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "quantum/reservoir/ladder.h"

enum { MOVES = 5, CAPACITY = 2 * QK_MOST_SHAPES + 12 * MOVES, FEWEST_MIXED_CIRCUITS = 60 };

/* Reach and spread. The second keeps the dynamics nearly linear, which suits a long memory. */
static const double starts[2][2] = {{0.3, 0.7}, {0.08, 0.15}};

/* A wide reservoir is shallow, so its encoding must reach further, and forget by itself. */
static const double WIDE_REACH = 0.7, WIDE_SPREAD = 0.5, WIDE_FADING = 2;

typedef struct {
    qk_trials *trials;
    bool uncoupled;
    qk_candidate *tried; /* those that are scored come first, the best at the front */
    size_t count, scored;
} search;

static bool same(const qk_candidate *a, const qk_candidate *b)
{
    return a->shape.patch == b->shape.patch && (a->gain == b->gain || !a->bank.projected) &&
           a->spread == b->spread && a->shape.fading == b->shape.fading &&
           qk_ladder_equal(&a->shape.ladder, &b->shape.ladder);
}

static quark_status propose(search *s, const qk_design_shape *shape, double reach, double spread,
                            quark_error *error)
{
    qk_candidate *c = &s->tried[s->count];
    *c = (qk_candidate){.shape = *shape, .reach = fmin(reach, 2), .spread = fmin(spread, QK_PI)};
    quark_status status =
        qk_shape_draw(&c->bank, &c->gain, &c->spread, c->reach, shape, s->trials->request, error);
    if (status != QUARK_OK)
        return status;
    status = s->uncoupled ? qk_bank_uncouple(&c->bank, error) : QUARK_OK;
    if (status != QUARK_OK)
        return status;
    size_t earlier = 0;
    while (!same(&s->tried[earlier], c))
        earlier++;
    if (earlier == s->count)
        s->count++;
    else
        qk_bank_free(&c->bank);
    return QUARK_OK;
}

static quark_status propose_starts(search *s, const qk_design_shape *shape, quark_error *error)
{
    const bool wide = s->trials->request->recipe.qubits > QK_MAX_STATE_QUBITS;
    const quark_status status = wide ? propose(s, shape, WIDE_REACH, WIDE_SPREAD, error)
                                     : propose(s, shape, starts[0][0], starts[0][1], error);
    if (status != QUARK_OK || !wide)
        return status == QUARK_OK && qk_ladder_deepest(&shape->ladder) > 3
                   ? propose(s, shape, starts[1][0], starts[1][1], error)
                   : status;
    qk_design_shape faded = *shape;
    faded.fading = WIDE_FADING;
    return shape->patch > 2 && !s->uncoupled ? propose(s, &faded, WIDE_REACH, WIDE_SPREAD, error)
                                             : QUARK_OK;
}

static quark_status score_new(search *s, double from, double to, quark_error *error)
{
    const quark_status status =
        qk_candidates_score(s->tried + s->scored, s->count - s->scored, s->trials, from, to, error);
    s->scored = s->count;
    qk_candidates_rank(s->tried, s->count);
    return status;
}

/* Fewer depths give each more of the shots. A short ladder keeps its own: what it would forget
 * tells only at rare events, which validation seldom sees. */
static quark_status propose_near(search *s, size_t rank, double factor, quark_error *error)
{
    const qk_candidate *c = &s->tried[rank];
    const double moves[MOVES - 1][2] = {{factor, 1}, {1 / factor, 1}, {1, factor}, {1, 1 / factor}};
    quark_status status = QUARK_OK;
    for (size_t m = 0; m < QK_COUNT(moves) && status == QUARK_OK; m++)
        status = propose(s, &c->shape, c->reach * moves[m][0], c->spread * moves[m][1], error);
    for (size_t m = 0; m < 2 && c->shape.fading > 0 && !s->uncoupled && status == QUARK_OK; m++) {
        qk_design_shape faded = c->shape;
        faded.fading *= moves[m][0];
        status = propose(s, &faded, c->reach, c->spread, error);
    }
    if (status != QUARK_OK || s->uncoupled || s->trials->request->ladder.depth_count ||
        c->shape.ladder.depth_count <= 4)
        return status;
    qk_design_shape shallower = c->shape;
    shallower.ladder.depth_count = 2 * c->shape.ladder.depth_count / 3;
    return propose(s, &shallower, c->reach, c->spread, error);
}

static quark_status close_search(qk_candidate *out, search *s, quark_status status)
{
    *out = s->count ? s->tried[0] : (qk_candidate){.error = INFINITY, .score = INFINITY};
    for (size_t i = 1; i < s->count; i++)
        qk_bank_free(&s->tried[i].bank);
    free(s->tried);
    return status;
}

quark_status qk_best_random(qk_candidate *out, qk_trials *trials, const qk_design_shape *only,
                            quark_error *error)
{
    static const double factors[] = {1.8, 1.8, 1.35};
    search s = {trials, only, qk_alloc(CAPACITY, sizeof *s.tried), 0, 0};
    qk_shapes *shapes = qk_alloc(1, sizeof *shapes);
    quark_status status = s.tried && shapes ? QUARK_OK : qk_no_memory(error);
    if (status == QUARK_OK && only)
        shapes->items[shapes->count++] = *only;
    else if (status == QUARK_OK)
        qk_shapes_for_random(shapes, trials->request);
    for (size_t i = 0; status == QUARK_OK && i < shapes->count; i++) {
        const qk_design_shape *shape = &shapes->items[i];
        status = propose_starts(&s, shape, error);
        trials->designs += !only;
    }
    free(shapes);
    const double from = only ? 0.6 : 0, part = only ? 0.1 : 0.15;
    if (status == QUARK_OK)
        status = score_new(&s, from, from + part, error);
    for (size_t round = 0; round < QK_COUNT(factors) && status == QUARK_OK; round++) {
        for (size_t rank = 0; rank < qk_min(round ? 1 : 2, s.scored) && status == QUARK_OK; rank++)
            status = propose_near(&s, rank, factors[round], error);
        const double done = from + part * (double)(round + 1);
        if (status == QUARK_OK)
            status = score_new(&s, done, done + part, error);
    }
    return close_search(out, &s, status);
}

quark_status qk_best_mixture(qk_candidate *out, qk_trials *trials, quark_error *error)
{
    static const double lambdas[2] = {0.55, 0.8};
    const qk_design_request *request = trials->request;
    const size_t budget = qk_min(request->circuits ? request->circuits : SIZE_MAX,
                                 request->shots ? request->shots : SIZE_MAX);
    const size_t tries =
        budget >= FEWEST_MIXED_CIRCUITS * qk_max(request->recipe.count / 3, 1) ? 2 : 0;
    search s = {trials, false, qk_alloc(2, sizeof *s.tried), 0, 0};
    quark_status status = s.tried ? QUARK_OK : qk_no_memory(error);
    for (size_t t = 0; t < tries && status == QUARK_OK; t++) {
        status = propose(&s, &(qk_design_shape){.patch = 1}, 0.15, starts[t][1], error);
        for (size_t r = 0; status == QUARK_OK && t < s.count && r < s.tried[t].bank.count; r++)
            s.tried[t].bank.reservoirs[r].lambda = lambdas[t];
    }
    trials->designs += tries > 0;
    if (status == QUARK_OK)
        status = score_new(&s, 0.6, 0.6, error);
    return close_search(out, &s, status);
}
