#include "quantum/reservoir/bank.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"
#include "quantum/reservoir/graph.h"
#include "quantum/reservoir/ladder.h"

#define PAPER_FIRST_LAMBDA 0.1

/* A reservoir's zz, z and x are one allocation, in that order. */
static size_t angle_bytes(const qk_bank *bank)
{
    return (bank->edge_count + 2 * bank->qubits) * sizeof(double);
}

static size_t projection_bytes(const qk_bank *bank)
{
    return bank->qubits * qk_bank_step_inputs(bank) * sizeof(double);
}

static bool allocate(qk_bank *bank, const qk_edge *edges)
{
    bank->edges = qk_copy(edges, bank->edge_count, sizeof *edges);
    bank->projection = qk_alloc(projection_bytes(bank), 1);
    bank->reservoirs = qk_alloc(bank->count, sizeof *bank->reservoirs);
    if (!bank->edges || !bank->projection || !bank->reservoirs)
        return false;
    for (size_t r = 0; r < bank->count; r++) {
        qk_reservoir *reservoir = &bank->reservoirs[r];
        reservoir->zz = qk_alloc(angle_bytes(bank), 1);
        if (!reservoir->zz)
            return false;
        reservoir->lambda = 1;
        reservoir->z = reservoir->zz + bank->edge_count;
        reservoir->x = reservoir->z + bank->qubits;
    }
    return true;
}

quark_status qk_bank_create(qk_bank *out, const qk_bank *shape, quark_error *error)
{
    *out = *shape;
    out->locality = qk_min(shape->locality, shape->qubits);
    out->patch = qk_max(shape->patch, 1);
    out->paulis = NULL;
    const quark_status status =
        allocate(out, shape->edges) ? qk_bank_list_paulis(out, error) : qk_no_memory(error);
    if (status != QUARK_OK)
        qk_bank_free(out);
    return status;
}

void qk_bank_free(qk_bank *bank)
{
    if (!bank)
        return;
    for (size_t r = 0; bank->reservoirs && r < bank->count; r++)
        free(bank->reservoirs[r].zz);
    free(bank->reservoirs);
    free(bank->projection);
    free(bank->edges);
    free(bank->paulis);
    *bank = (qk_bank){0};
}

static quark_status check_sizes(const qk_bank_recipe *recipe, quark_error *error)
{
    const struct {
        const char *name;
        size_t value, most;
    } sizes[] = {
        {"--qubits", recipe->qubits, QK_MAX_STATE_QUBITS},
        {"--reservoirs", recipe->count, QK_MAX_RESERVOIRS},
        {"--window", recipe->window, QK_MAX_WINDOW},
        {"--locality", recipe->locality, qk_most_locality(recipe->qubits)},
        {"the number of --inputs", recipe->inputs, QK_MAX_INPUTS},
    };
    if (recipe->qubits > QK_MAX_STATE_QUBITS && recipe->qubits <= 128)
        return qk_over_limit(error,
                             "--qubits is %zu, and one state would need %.3g GB of memory; give "
                             "from 1 to %d, and use more --reservoirs for more features",
                             recipe->qubits, ldexp(16e-9, (int)recipe->qubits),
                             QK_MAX_STATE_QUBITS);
    for (size_t i = 0; i < QK_COUNT(sizes); i++)
        if (sizes[i].value < 1 || sizes[i].value > sizes[i].most)
            return qk_over_limit(error, "%s is %zu; give from 1 to %zu", sizes[i].name,
                                 sizes[i].value, sizes[i].most);
    return QUARK_OK;
}

static quark_status check_recipe(const qk_bank_recipe *recipe, quark_error *error)
{
    const quark_status status = check_sizes(recipe, error);
    if (status != QUARK_OK)
        return status;
    if (recipe->ladder && recipe->ladder->depth_count > 0 && recipe->lambdas)
        return qk_bad_input(error, "--lambda weights a mixture's depths, and a ladder keeps its "
                                   "depths apart; leave it out, or use --memory mixture");
    if (recipe->observables != QUARK_OBSERVABLES_ALL &&
        recipe->observables != QUARK_OBSERVABLES_EDGES)
        return qk_bad_input(error, "--observables must be all or edges");
    if (!(recipe->gain >= 0 && recipe->gain <= QK_MAX_ANGLE))
        return qk_bad_input(error, "--gain is %g; give from 0 to %g", recipe->gain, QK_MAX_ANGLE);
    if (!(recipe->spread >= 0 && recipe->spread <= QK_MAX_ANGLE))
        return qk_bad_input(error, "--spread is %g; give from 0 to %g", recipe->spread,
                            QK_MAX_ANGLE);
    for (size_t r = 0; recipe->lambdas && r < recipe->count; r++)
        if (!(recipe->lambdas[r] >= 0 && recipe->lambdas[r] <= 1))
            return qk_bad_input(error, "--lambda is %g; give from 0 to 1", recipe->lambdas[r]);
    return QUARK_OK;
}

static void draw_angles(double *angles, size_t count, const qk_bank_recipe *recipe,
                        const char *purpose, size_t reservoir)
{
    qk_rng rng = qk_rng_stream(recipe->seed, purpose, reservoir);
    for (size_t i = 0; i < count; i++)
        angles[i] = recipe->spread * (2 * qk_rng_uniform(&rng) - 1);
}

static double choose_lambda(const qk_bank_recipe *recipe, size_t reservoir)
{
    if (recipe->lambdas)
        return recipe->lambdas[reservoir];
    qk_rng rng = qk_rng_stream(recipe->seed, "lambda", reservoir);
    return reservoir == 0 ? PAPER_FIRST_LAMBDA : qk_rng_uniform(&rng);
}

/* Each part has its own stream, so a wider or longer bank extends the same draw. */
static void draw(qk_bank *bank, const qk_bank_recipe *recipe)
{
    const double deviation = recipe->gain / sqrt((double)bank->qubits);
    const size_t columns = qk_bank_step_inputs(bank);
    for (size_t j = 0; j < bank->qubits; j++) {
        qk_rng rng = qk_rng_stream(recipe->seed, "projection", j);
        for (size_t i = 0; i < columns; i++)
            bank->projection[j * columns + i] = deviation * qk_rng_normal(&rng);
    }
    for (size_t r = 0; r < bank->count; r++) {
        qk_reservoir *reservoir = &bank->reservoirs[r];
        if (!qk_bank_is_ladder(bank))
            reservoir->lambda = choose_lambda(recipe, r);
        draw_angles(reservoir->zz, bank->edge_count, recipe, "zz", r);
        draw_angles(reservoir->z, bank->qubits, recipe, "z", r);
        draw_angles(reservoir->x, bank->qubits, recipe, "x", r);
    }
}

quark_status qk_bank_draw(qk_bank *out, const qk_bank_recipe *recipe, quark_error *error)
{
    *out = (qk_bank){0};
    qk_graph graph;
    quark_status status = check_recipe(recipe, error);
    if (status == QUARK_OK)
        status = qk_graph_choose(&graph, recipe->topology, recipe->qubits, error);
    if (status != QUARK_OK)
        return status;
    const qk_bank shape = {.window = recipe->window,
                           .qubits = recipe->qubits,
                           .inputs = recipe->inputs,
                           .locality = recipe->locality,
                           .observables = recipe->observables,
                           .edge_count = graph.count,
                           .edges = graph.edges,
                           .count = recipe->count,
                           .patch = qk_max(recipe->patch, 1),
                           .ladder = recipe->ladder ? *recipe->ladder : (qk_ladder){0}};
    status = qk_ladder_check(&shape, false, error);
    if (status == QUARK_OK)
        status = qk_bank_create(out, &shape, error);
    if (status == QUARK_OK)
        draw(out, recipe);
    return status;
}

quark_status qk_bank_copy(qk_bank *out, const qk_bank *bank, quark_error *error)
{
    const quark_status status = qk_bank_create(out, bank, error);
    if (status != QUARK_OK)
        return status;
    memcpy(out->projection, bank->projection, projection_bytes(bank));
    for (size_t r = 0; r < out->count; r++) {
        out->reservoirs[r].lambda = bank->reservoirs[r].lambda;
        memcpy(out->reservoirs[r].zz, bank->reservoirs[r].zz, angle_bytes(bank));
    }
    return QUARK_OK;
}

static bool same_numbers(const double *a, const double *b, size_t bytes)
{
    for (size_t i = 0; i < bytes / sizeof *a; i++)
        if (a[i] != b[i])
            return false;
    return true;
}

bool qk_bank_equal(const qk_bank *a, const qk_bank *b)
{
    bool same = a->window == b->window && a->qubits == b->qubits && a->inputs == b->inputs &&
                a->locality == b->locality && a->observables == b->observables &&
                a->edge_count == b->edge_count && a->count == b->count && a->patch == b->patch &&
                qk_ladder_equal(&a->ladder, &b->ladder) &&
                same_numbers(a->offset, b->offset, a->qubits * sizeof *a->offset) &&
                same_numbers(a->projection, b->projection, projection_bytes(a));
    for (size_t e = 0; same && e < a->edge_count; e++)
        same = a->edges[e].a == b->edges[e].a && a->edges[e].b == b->edges[e].b;
    for (size_t r = 0; same && r < a->count; r++)
        same = a->reservoirs[r].lambda == b->reservoirs[r].lambda &&
               same_numbers(a->reservoirs[r].zz, b->reservoirs[r].zz, angle_bytes(a));
    return same;
}

double qk_bank_project(const qk_bank *bank, size_t qubit, const double *row)
{
    const size_t columns = qk_bank_step_inputs(bank);
    const double *weights = bank->projection + qubit * columns;
    double sum = bank->offset[qubit];
    for (size_t i = 0; i < columns; i++)
        sum += weights[i] * row[i];
    if (isfinite(sum))
        return sum;
    /* Terms overflowed, perhaps with both signs. At a smaller scale they cannot. */
    sum = bank->offset[qubit] * 0x1p-512;
    for (size_t i = 0; i < columns; i++)
        sum += weights[i] * (row[i] * 0x1p-512);
    return sum * 0x1p512;
}

void qk_bank_encode(double *angles, const qk_bank *bank, const double *row)
{
    for (size_t j = 0; j < bank->qubits; j++)
        angles[j] = QK_PI * tanh(qk_bank_project(bank, j, row));
}

double qk_depth_weight(double lambda, size_t depth, size_t window)
{
    return (depth < window ? 1 - lambda : 1) * pow(lambda, (double)depth);
}

double qk_level_weight(const qk_bank *bank, size_t reservoir, size_t level, size_t depth,
                       size_t cut)
{
    if (qk_bank_is_ladder(bank))
        return depth == bank->ladder.depths[level];
    return qk_depth_weight(bank->reservoirs[reservoir].lambda, depth, cut);
}
