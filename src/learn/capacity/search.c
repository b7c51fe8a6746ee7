#include "learn/capacity/search.h"

#include <math.h>

#include "base/context.h"
#include "base/memory.h"

/* A degree has too many targets to try them all. Its search takes in one variable after another,
 * those that matter most first, until PATIENCE of them in turn add nothing, or it has tried
 * MOST_TARGETS, or TRIES for each that the two degrees before it found. */
enum { MOST_TARGETS = 6000, PATIENCE = 3, TRIES = 12, SHUFFLED = 96 };

/* The search ends after two degrees that each add less than this share of the total. */
#define NEGLIGIBLE 0.003

typedef struct {
    const qk_readable *readable;
    const quark_context *context;
    qk_polynomial *targets;
    double *found;
    size_t count;
    double threshold;
    size_t hits[QK_MOST_DEGREE + 1];   /* the targets of each degree that beat it */
    double weights[QK_MOST_VARIABLES]; /* the capacity found so far in which each has a part */
    uint16_t order[QK_MOST_VARIABLES];
} search;

static quark_status open_search(search **out, const qk_readable *readable,
                                const quark_context *context, quark_error *error)
{
    search *s = *out = qk_alloc(1, sizeof *s);
    if (!s)
        return qk_no_memory(error);
    s->readable = readable;
    s->context = context;
    s->targets = qk_alloc(MOST_TARGETS, sizeof *s->targets);
    s->found = qk_alloc(MOST_TARGETS, sizeof *s->found);
    for (size_t v = 0; v < readable->variables; v++)
        s->order[v] = (uint16_t)v;
    return s->targets && s->found ? QUARK_OK : qk_no_memory(error);
}

static void close_search(search *s)
{
    if (!s)
        return;
    free(s->targets);
    free(s->found);
    free(s);
}

/* Beyond the most that shuffled targets of that degree reach, so that few in 10,000 would pass. */
static quark_status set_threshold(search *s, size_t degree, bool binary, quark_error *error)
{
    const size_t variables = s->readable->variables;
    for (size_t t = 0; t < SHUFFLED; t++) {
        qk_polynomial *target = &s->targets[t];
        const size_t run = binary ? 1 : 1 + t % degree;
        *target = (qk_polynomial){.degree = (uint16_t)degree, .shuffled = (uint16_t)(t + 1)};
        for (size_t k = 0; k < degree; k++)
            target->variables[k] = (uint16_t)((t + k / run) % variables);
    }
    const quark_status status =
        qk_target_capacities(s->found, s->targets, SHUFFLED, s->readable, s->context, error);
    s->threshold = 0;
    for (size_t t = 0; t < SHUFFLED; t++)
        s->threshold = fmax(s->threshold, 2.5 * s->found[t]);
    s->threshold = fmin(s->threshold, 0.5);
    return status;
}

/* Measures the listed targets, sets those under the threshold to 0, and adds the rest to *sum. */
static quark_status measure(search *s, double *sum, quark_error *error)
{
    const quark_status status =
        qk_target_capacities(s->found, s->targets, s->count, s->readable, s->context, error);
    for (size_t t = 0; status == QUARK_OK && t < s->count; t++) {
        s->found[t] = s->found[t] > s->threshold ? s->found[t] : 0;
        *sum += s->found[t];
        s->hits[s->targets[t].degree] += s->found[t] > 0;
        for (size_t k = 0; k < s->targets[t].degree; k++)
            s->weights[s->targets[t].variables[k]] += s->found[t];
    }
    return status;
}

static quark_status search_memory(qk_capacities *out, search *s, quark_error *error)
{
    const qk_readable *readable = s->readable;
    out->rank = readable->rank;
    out->delays = (readable->variables + readable->inputs - 1) / readable->inputs;
    out->memory = 0;
    if (!readable->rank)
        return QUARK_OK;
    quark_status status = set_threshold(s, 1, false, error);
    for (s->count = 0; s->count < readable->variables; s->count++)
        s->targets[s->count] = (qk_polynomial){{(uint16_t)s->count}, 1, 0};
    if (status == QUARK_OK)
        status = measure(s, &out->memory, error);
    for (size_t v = 0; v < readable->variables; v++)
        out->by_delay[v / readable->inputs] += s->found[v];
    return status;
}

static void rank_variables(search *s)
{
    for (size_t i = 1; i < s->readable->variables; i++)
        for (size_t j = i; j > 0 && s->weights[s->order[j]] > s->weights[s->order[j - 1]]; j--) {
            const uint16_t later = s->order[j];
            s->order[j] = s->order[j - 1];
            s->order[j - 1] = later;
        }
}

/* Lists the targets of a degree that hold the variable of rank `last`, and none of a later rank.
 * False if there are more than `most`. */
static bool list_targets(search *s, size_t degree, size_t last, size_t most)
{
    size_t ranks[QK_MOST_DEGREE] = {last}; /* they descend */
    for (s->count = 0; s->count < most;) {
        qk_polynomial *target = &s->targets[s->count++];
        *target = (qk_polynomial){.degree = (uint16_t)degree};
        for (size_t k = 0; k < degree; k++)
            target->variables[k] = s->order[ranks[k]];
        size_t k = degree - 1;
        while (k > 0 && ranks[k] == ranks[k - 1])
            ranks[k--] = 0;
        if (k == 0)
            return true;
        ranks[k]++;
    }
    return false;
}

static quark_status search_degree(search *s, double *sum, size_t degree, quark_error *error)
{
    quark_status status = set_threshold(s, degree, false, error);
    rank_variables(s);
    const size_t earned = TRIES * (s->hits[degree - 1] + s->hits[degree - 2]) + SHUFFLED;
    size_t left = degree <= 3 ? MOST_TARGETS : qk_min(earned, MOST_TARGETS), idle = 0;
    for (size_t last = 0; status == QUARK_OK && last < s->readable->variables && idle < PATIENCE &&
                          list_targets(s, degree, last, left);
         last++) {
        const double before = *sum;
        status = measure(s, sum, error);
        left -= s->count;
        /* Pairs are all tried, since a variable may show in no lower degree. */
        idle = *sum > before || degree == 2 ? 0 : idle + (last + 1 >= qk_min(degree, PATIENCE + 2));
    }
    return status;
}

quark_status qk_find_memory(qk_capacities *out, const qk_readable *readable,
                            const quark_context *context, quark_error *error)
{
    search *s;
    quark_status status = open_search(&s, readable, context, error);
    if (status == QUARK_OK)
        status = search_memory(out, s, error);
    close_search(s);
    return status;
}

/* Finite data make the targets overlap a little, which can carry the sum past its bound. The
 * highest degrees are the least sure, and give way. */
static void keep_within_rank(qk_capacities *out)
{
    for (size_t d = out->degrees - 1; d > 0 && out->total > (double)out->rank; d--) {
        const double excess = fmin(out->total - (double)out->rank, out->by_degree[d]);
        out->by_degree[d] -= excess;
        out->total -= excess;
    }
}

quark_status qk_find_total(qk_capacities *out, const qk_readable *readable,
                           const quark_context *context, quark_error *error)
{
    search *s;
    quark_status status = open_search(&s, readable, context, error);
    if (status == QUARK_OK)
        status = search_memory(out, s, error);
    out->total = out->by_degree[0] = out->memory;
    out->degrees = 1;
    /* A symmetry can empty every second degree. */
    for (size_t degree = 2, last = 1;
         status == QUARK_OK && degree <= qk_min(last + 2, QK_MOST_DEGREE) &&
         out->total < 0.9999 * (double)readable->rank;
         degree++) {
        qk_progress(context, "Finding capacities", 1 - 4 / (3 + (double)degree));
        status = search_degree(s, &out->by_degree[degree - 1], degree, error);
        out->total += out->by_degree[degree - 1];
        out->degrees = out->by_degree[degree - 1] > 0 ? degree : out->degrees;
        last = out->by_degree[degree - 1] > NEGLIGIBLE * out->total ? degree : last;
    }
    keep_within_rank(out);
    close_search(s);
    return status;
}

quark_status qk_find_parity(qk_capacities *out, const qk_readable *readable,
                            const quark_context *context, quark_error *error)
{
    const size_t inputs = readable->inputs;
    const size_t longest = qk_min(readable->variables / inputs, QK_MOST_DEGREE);
    out->parity = 0;
    if (!readable->rank || longest < 2)
        return QUARK_OK;
    search *s;
    quark_status status = open_search(&s, readable, context, error);
    if (status == QUARK_OK)
        status = set_threshold(s, 2, true, error);
    for (size_t i = 0; status == QUARK_OK && i < inputs * (longest - 1); i++) {
        qk_polynomial *target = &s->targets[s->count++];
        *target = (qk_polynomial){.degree = (uint16_t)(2 + i / inputs)};
        for (size_t k = 0; k < target->degree; k++)
            target->variables[k] = (uint16_t)(k * inputs + i % inputs);
    }
    if (status == QUARK_OK)
        status = measure(s, &out->parity, error);
    close_search(s);
    return status;
}
