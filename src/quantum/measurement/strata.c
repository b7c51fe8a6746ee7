#include "quantum/measurement/strata.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

/* What fewer circuits, and one job fewer, may each add to a feature's variance. */
static const double MERGING_TOLERANCE = 0.08;
static const double VALUE_TOLERANCE = 0.02;

/* Only a setting with many shots has strata so unequal that they are worth more jobs. */
enum { USUAL_SHOT_VALUES = 4, MANY_SHOTS = 1000 };

/* Drawing depths in a stratum adds a variance in proportion to weight^2 - purity, so merging two
 * neighbours adds twice the product of their weights. The cheapest pair is merged first. */
quark_status qk_strata_group(qk_strata *out, double lambda, size_t cut, size_t most, size_t shots,
                             quark_error *error)
{
    *out = (qk_strata){.cut = cut, .mass = lambda};
    if (lambda == 0)
        return QUARK_OK;
    qk_stratum *items = qk_alloc(cut, sizeof *items);
    if (!items)
        return qk_no_memory(error);
    for (size_t k = 1; k <= cut; k++) {
        const double weight = qk_depth_weight(lambda, k, cut);
        items[k - 1] =
            (qk_stratum){.first = k, .last = k, .weight = weight, .purity = weight * weight};
    }
    double allowance = MERGING_TOLERANCE * lambda * lambda / (double)shots / QK_TYPICAL_SQUARE;
    size_t count = cut;
    for (; count > 1; count--) {
        qk_stratum *pair = items;
        for (qk_stratum *other = items + 1; other + 1 < items + count; other++)
            if (other[0].weight * other[1].weight < pair[0].weight * pair[1].weight)
                pair = other;
        allowance -= 2 * pair[0].weight * pair[1].weight;
        if (allowance < 0 && count <= qk_min(most, QK_MAX_STRATA))
            break;
        pair[0].last = pair[1].last;
        pair[0].weight += pair[1].weight;
        pair[0].purity += pair[1].purity;
        memmove(pair + 1, pair + 2, (size_t)(items + count - pair - 2) * sizeof *items);
    }
    out->count = count;
    memcpy(out->items, items, count * sizeof *items);
    free(items);
    return QUARK_OK;
}

double qk_stratum_inverse_shots(const qk_stratum *stratum, size_t width)
{
    const double raised = (double)stratum->raised / (double)width;
    return (1 - raised) / (double)stratum->shots + raised / (double)stratum->raised_shots;
}

/* The shot counts that circuits may have, ascending. */
typedef struct {
    size_t count;
    size_t items[QK_MAX_SHOT_VALUES];
} shot_values;

typedef struct {
    qk_strata *all;
    size_t reservoirs, width, shots;
} allotment;

static void set_shots(qk_stratum *stratum, const shot_values *values, size_t shots)
{
    stratum->shots = stratum->raised_shots = shots;
    stratum->raised = 0;
    for (size_t i = values->count; i-- > 0 && values->items[i] > shots;)
        stratum->raised_shots = values->items[i];
}

/* The stratum whose next higher shot count lowers the variance most for each shot, of those that
 * can pay for `circuits` to be raised. */
static qk_stratum *best_to_raise(qk_strata *strata, size_t circuits, size_t spare)
{
    qk_stratum *best = NULL;
    double best_gain = -1;
    for (qk_stratum *s = strata->items; s < strata->items + strata->count; s++) {
        const size_t step = s->raised_shots - s->shots;
        const double share = s->weight / strata->mass;
        const double gain = share * share / ((double)s->shots * (double)s->raised_shots);
        if (step > 0 && s->raised == 0 && step * circuits <= spare && gain > best_gain) {
            best = s;
            best_gain = gain;
        }
    }
    return best;
}

/* Returns the variance, as a multiple of what shots in exact proportion to weight would give. */
static double raise_shots(qk_strata *strata, const shot_values *values, size_t width, size_t shots)
{
    const size_t least = strata->count * width * values->items[0];
    if (least > shots)
        return INFINITY;
    size_t spare = shots - least;
    for (size_t i = 0; i < strata->count; i++)
        set_shots(&strata->items[i], values, values->items[0]);
    for (qk_stratum *s; (s = best_to_raise(strata, width, spare));) {
        spare -= width * (s->raised_shots - s->shots);
        set_shots(s, values, s->raised_shots);
    }
    for (qk_stratum *s; (s = best_to_raise(strata, 1, spare));) {
        s->raised = spare / (s->raised_shots - s->shots);
        spare -= s->raised * (s->raised_shots - s->shots);
    }
    double variance = 0;
    for (size_t i = 0; i < strata->count; i++) {
        const double share = strata->items[i].weight / strata->mass;
        variance += share * share * qk_stratum_inverse_shots(&strata->items[i], width);
    }
    return variance * (double)shots / (double)width;
}

/* Allots with these shot counts. A reservoir counts by its mass, as its standard errors do. */
static double apply(const allotment *task, const shot_values *values)
{
    for (size_t i = 0; i < values->count; i++)
        if (values->items[i] <= (i ? values->items[i - 1] : 0))
            return INFINITY;
    double cost = 0;
    for (qk_strata *strata = task->all; strata < task->all + task->reservoirs; strata++)
        if (strata->count > 0)
            cost += (0.5 + strata->mass) * raise_shots(strata, values, task->width, task->shots);
    return cost;
}

/* Moves one shot count at a time, by ever smaller factors, while that helps. */
static double refine(shot_values *values, const allotment *task)
{
    static const double factors[] = {2, 1.4, 1.15, 1.05, 1.01};
    double cost = apply(task, values);
    for (size_t f = 0; f < QK_COUNT(factors);) {
        const double before = cost;
        for (size_t move = 0; move < 2 * values->count; move++) {
            shot_values trial = *values;
            const size_t moved = move / 2;
            const double value = (double)trial.items[moved];
            trial.items[moved] =
                (size_t)(move % 2 ? ceil(value * factors[f]) : floor(value / factors[f]));
            const double trial_cost = apply(task, &trial);
            if (trial_cost < cost) {
                cost = trial_cost;
                *values = trial;
            }
        }
        f += !(cost < 0.999 * before);
    }
    return cost;
}

/* Shot counts in geometric progression from what every stratum can have to what the heaviest is
 * due. */
static shot_values first_guess(const allotment *task, size_t count, double lowest)
{
    size_t most_strata = 1;
    double heaviest = 0;
    for (const qk_strata *strata = task->all; strata < task->all + task->reservoirs; strata++) {
        most_strata = qk_max(most_strata, strata->count);
        for (size_t i = 0; i < strata->count; i++)
            heaviest = fmax(heaviest, strata->items[i].weight / strata->mass);
    }
    const size_t each = task->shots / task->width;
    const double low = fmax(1, floor(lowest * (double)each / (double)most_strata));
    const double ratio = heaviest * (double)each / low;
    shot_values values = {count, {(size_t)low}};
    for (size_t i = 1; i < count; i++)
        values.items[i] = qk_max(values.items[i - 1] + 1,
                                 (size_t)(low * pow(ratio, (double)i / (double)(count - 1))));
    return values;
}

void qk_strata_allot(qk_strata *all, size_t reservoirs, size_t width, size_t shots)
{
    static const double starts[] = {1, 0.5, 0.15};
    const allotment task = {all, reservoirs, width, shots};
    shot_values best = first_guess(&task, 1, 1);
    double best_cost = apply(&task, &best);
    const size_t most = shots / width < MANY_SHOTS ? USUAL_SHOT_VALUES : QK_MAX_SHOT_VALUES;
    for (size_t count = 2; count <= most; count++)
        for (size_t i = 0; i < QK_COUNT(starts); i++) {
            shot_values values = first_guess(&task, count, starts[i]);
            const double cost =
                refine(&values, &task) * pow(1 + VALUE_TOLERANCE, (double)count - 1);
            if (cost < best_cost) {
                best_cost = cost;
                best = values;
            }
        }
    apply(&task, &best);
}
