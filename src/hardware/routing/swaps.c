/* Annealing over the first placement, with a greedy choice of swaps from each. */
#include "hardware/routing/swaps.h"
#include "base/memory.h"
#include "base/random.h"
#include <math.h>
#include <string.h>

enum { VACANT = UINT8_MAX, ROUNDS = 12, SEEDS = 60, MOST_WORK = 20000000 };

/* Everything that decides a plan. */
typedef struct {
    uint16_t start[QK_MAX_STATE_QUBITS];
    uint64_t seed; /* of the greedy choices */
    double cost;
} candidate;

typedef struct {
    const qk_chip *chip;
    const qk_couplings *couplings;
    size_t merged_cost; /* what a swap adds to its pair's rotation */
    size_t work;
    qk_rng rng;
    qk_swap_plan plan, *best;
    double best_cost;

    /* The plan under way. */
    uint16_t at[QK_MAX_STATE_QUBITS];
    uint8_t occupant[QK_MAX_DEVICE_QUBITS];
    bool touched[QK_MAX_DEVICE_QUBITS];
    uint32_t unmet[QK_MAX_STATE_QUBITS], unmerged[QK_MAX_STATE_QUBITS];
    size_t unmet_count;
} router;

static size_t distance_to(const router *route, size_t node, size_t qubit)
{
    return qk_chip_distance(route->chip, node, route->at[qubit]);
}

static void mark_adjacent_pairs(router *route, size_t j)
{
    for (uint32_t left = route->unmet[j]; left; left &= left - 1) {
        const size_t k = qk_set_first(left);
        if (distance_to(route, route->at[j], k) == 1) {
            route->unmet[j] ^= 1u << k;
            route->unmet[k] ^= 1u << j;
            route->unmet_count--;
        }
    }
}

static size_t swap_cost(const router *route, size_t j, size_t node)
{
    const size_t k = route->occupant[node];
    if (k == VACANT)
        return 2;
    return route->unmerged[j] >> k & 1 ? route->merged_cost : 3;
}

/* Exchanges qubit j with whatever is on the node, and returns that. */
static size_t relocate(router *route, size_t j, size_t node)
{
    const uint8_t k = route->occupant[node];
    route->occupant[route->at[j]] = k;
    route->occupant[node] = (uint8_t)j;
    if (k != VACANT)
        route->at[k] = route->at[j];
    route->at[j] = (uint16_t)node;
    return k;
}

static void make_swap(router *route, size_t j, size_t node)
{
    qk_swap_plan *plan = &route->plan;
    plan->swaps[plan->count][0] = route->at[j];
    plan->swaps[plan->count++][1] = (uint16_t)node;
    plan->extra += swap_cost(route, j, node);
    plan->nodes += !route->touched[node];
    route->touched[node] = true;
    const size_t k = relocate(route, j, node);
    mark_adjacent_pairs(route, j);
    if (k != VACANT) {
        route->unmerged[j] &= ~(1u << k);
        route->unmerged[k] &= ~(1u << j);
        mark_adjacent_pairs(route, k);
    }
}

/* How much nearer to its unmet partners the node would bring a qubit. Near ones weigh most. */
static double distance_gain(router *route, size_t j, size_t node, double range)
{
    double gain = 0;
    for (uint32_t left = route->unmet[j]; left; left &= left - 1) {
        const size_t k = qk_set_first(left);
        const double before = (double)distance_to(route, route->at[j], k);
        gain += (before - (double)distance_to(route, node, k)) * range / (range + before - 2);
        route->work++;
    }
    return gain;
}

/* The best swap so far: a qubit, and the node that it would go to. */
typedef struct {
    double score; /* 0: none */
    size_t qubit, node;
} choice;

static void consider(choice *best, double score, size_t qubit, size_t node)
{
    if (score > best->score)
        *best = (choice){score, qubit, node};
}

/* The swap that gains most for its cost. */
static choice greedy_swap(router *route, qk_rng *choices, double range, double jitter)
{
    choice best = {0};
    for (size_t j = 0; j < route->couplings->qubits; j++) {
        const qk_chip_node *from = &route->chip->nodes[route->at[j]];
        for (size_t i = 0; i < from->degree && route->unmet[j]; i++) {
            const size_t node = from->arcs[i].to, k = route->occupant[node];
            if (k < j && route->unmet[k])
                continue;
            double gain = distance_gain(route, j, node, range) + jitter * qk_rng_uniform(choices);
            if (k != VACANT)
                gain += distance_gain(route, k, route->at[j], range);
            consider(&best, gain / (double)swap_cost(route, j, node), j, node);
        }
    }
    return best;
}

/* The swap that brings the nearest unmet pair one link closer, which makes sure of an end. */
static choice nearest_swap(router *route)
{
    choice best = {0};
    for (size_t j = 0; j < route->couplings->qubits; j++) {
        const qk_chip_node *from = &route->chip->nodes[route->at[j]];
        for (uint32_t left = route->unmet[j]; left; left &= left - 1) {
            for (size_t i = 0; i < from->degree; i++, route->work++) {
                const size_t node = from->arcs[i].to;
                const size_t nearness =
                    QK_UNREACHABLE - distance_to(route, node, qk_set_first(left));
                consider(&best, (double)nearness - (double)swap_cost(route, j, node) / 4, j, node);
            }
        }
    }
    return best;
}

static void clear_chip(router *route)
{
    memset(route->occupant, VACANT, route->chip->count);
    memset(route->touched, false, route->chip->count);
}

static void put(router *route, size_t j, size_t node)
{
    route->at[j] = (uint16_t)node;
    route->occupant[node] = (uint8_t)j;
    route->touched[node] = true;
}

static void begin_plan(router *route, const uint16_t *start)
{
    const size_t n = route->couplings->qubits;
    clear_chip(route);
    route->plan.count = route->plan.extra = route->unmet_count = 0;
    route->plan.nodes = n;
    for (size_t j = 0; j < n; j++) {
        put(route, j, start[j]);
        route->plan.start[j] = start[j];
        route->unmet[j] = route->unmerged[j] = route->couplings->partners[j];
        route->unmet_count += qk_set_size(route->unmet[j] >> j);
    }
    for (size_t j = 0; j < n; j++)
        mark_adjacent_pairs(route, j);
    route->work += 10 * n;
}

/* Sets the candidate's cost, which is infinite if it passes `limit`, and keeps the best plan. */
static void evaluate(router *route, candidate *trial, double limit)
{
    qk_swap_plan *plan = &route->plan;
    qk_rng choices = qk_rng_stream(trial->seed, "", 0);
    const double range = exp2(7 * qk_rng_uniform(&choices) - 3);
    const double jitter = exp2(-6 * qk_rng_uniform(&choices));
    begin_plan(route, trial->start);
    trial->cost = INFINITY;
    for (size_t stalled = 0; route->unmet_count > 0;) {
        const size_t before = route->unmet_count;
        if ((double)plan->extra >= limit || plan->count == QK_MAX_SWAPS)
            return;
        choice next = stalled < 4 ? greedy_swap(route, &choices, range, jitter) : (choice){0};
        if (next.score == 0)
            next = nearest_swap(route);
        if (next.score == 0)
            return;
        make_swap(route, next.qubit, next.node);
        stalled = route->unmet_count < before ? 0 : stalled + 1;
    }
    if (plan->nodes > QK_MAX_WIRES)
        return;
    trial->cost = (double)plan->extra + (double)plan->nodes / (2 * QK_MAX_WIRES);
    if (trial->cost < route->best_cost) {
        route->best_cost = trial->cost;
        *route->best = *plan;
    }
}

/* The free node that is nearest to a qubit's placed partners, give or take, or SIZE_MAX. */
static size_t node_near(router *route, uint32_t partners, double jitter)
{
    size_t best_node = SIZE_MAX;
    double best = QK_UNREACHABLE * (double)qk_max(qk_set_size(partners), 1);
    for (size_t node = 0; node < route->chip->count; node++) {
        double score = jitter * qk_rng_uniform(&route->rng);
        for (uint32_t left = partners; left; left &= left - 1)
            score += (double)distance_to(route, node, qk_set_first(left));
        if (score < best && route->chip->nodes[node].open && route->occupant[node] == VACANT) {
            best = score;
            best_node = node;
        }
    }
    route->work += route->chip->count;
    return best_node;
}

/* Grows a placement from a random node, always taking a qubit with most placed partners. */
static bool grow_placement(candidate *out, router *route)
{
    const qk_couplings *couplings = route->couplings;
    const double jitter = 0.1 + 3 * qk_rng_uniform(&route->rng);
    uint32_t placed = 0;
    clear_chip(route);
    while (qk_set_size(placed) < couplings->qubits) {
        size_t next = 0;
        double best = -1;
        for (size_t j = 0; j < couplings->qubits; j++) {
            const double score =
                (double)qk_set_size(couplings->partners[j] & placed) + qk_rng_uniform(&route->rng);
            if (!(placed >> j & 1) && score > best) {
                best = score;
                next = j;
            }
        }
        const size_t node = node_near(route, couplings->partners[next] & placed, jitter);
        if (node == SIZE_MAX)
            return false;
        put(route, next, node);
        placed |= 1u << next;
    }
    memcpy(out->start, route->at, sizeof out->start);
    out->seed = qk_rng_next(&route->rng);
    return true;
}

/* Changes the choices, exchanges two qubits, moves one beside another, or starts from the end. */
static void mutate(candidate *trial, router *route)
{
    const size_t n = route->couplings->qubits, kind = qk_rng_below(&route->rng, 8);
    const size_t j = qk_rng_below(&route->rng, n), k = qk_rng_below(&route->rng, n);
    const qk_chip_node *beside = &route->chip->nodes[trial->start[k]];
    if (kind == 0)
        evaluate(route, trial, INFINITY);
    else
        begin_plan(route, trial->start);
    if (kind >= 5 && beside->degree > 0)
        relocate(route, j, beside->arcs[qk_rng_below(&route->rng, beside->degree)].to);
    else if (kind >= 3)
        relocate(route, j, trial->start[k]);
    else
        trial->seed = qk_rng_next(&route->rng);
    memcpy(trial->start, route->at, sizeof trial->start);
}

static void anneal(router *route, size_t work)
{
    const size_t began = route->work;
    candidate current = {.cost = INFINITY}, trial = {0};
    for (size_t seed = 0; seed < SEEDS && route->work < began + work / 3; seed++) {
        if (!grow_placement(&trial, route))
            continue;
        evaluate(route, &trial, current.cost);
        current = trial.cost < current.cost ? trial : current;
    }
    while (current.cost < INFINITY && route->work < began + work) {
        const double heat = 1.2 * (1 - (double)(route->work - began) / (double)work);
        const double limit = current.cost - heat * log1p(-qk_rng_uniform(&route->rng));
        trial = current;
        mutate(&trial, route);
        evaluate(route, &trial, limit);
        current = trial.cost <= limit ? trial : current;
    }
}

bool qk_swaps_search(qk_swap_plan *out, const qk_chip *chip, const qk_couplings *couplings,
                     bool rzz)
{
    const size_t n = couplings->qubits;
    router route = {.chip = chip,
                    .couplings = couplings,
                    .merged_cost = rzz ? 2 : 1,
                    .rng = qk_rng_stream(0, "swaps", 0),
                    .best = out,
                    .best_cost = INFINITY};
    for (size_t round = 0; round < ROUNDS; round++)
        anneal(&route, qk_min(MOST_WORK, 20000 * n * n * n) / ROUNDS);
    return route.best_cost < INFINITY;
}
