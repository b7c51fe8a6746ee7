#include "quantum/reservoir/bank.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "base/random.h"
#include "quantum/qasm/parse.h"
#include "quantum/reservoir/choice.h"
#include "quantum/reservoir/graph.h"
#include "quantum/reservoir/ladder.h"

#define PAPER_FIRST_LAMBDA 0.1

static bool find_edges(qk_bank *bank)
{
    const qk_step *step = bank->step, *prepare = bank->prepare;
    const size_t more = prepare ? prepare->edge_count : 0;
    bank->edges = qk_alloc(step->edge_count + more, sizeof *bank->edges);
    bank->edge_count = 0;
    for (size_t e = 0; bank->edges && e < step->edge_count; e++)
        bank->edges[bank->edge_count++] = step->edges[e];
    for (size_t e = 0; bank->edges && e < more; e++)
        if (!qk_edges_join(step->edges, step->edge_count, prepare->edges[e].a, prepare->edges[e].b))
            bank->edges[bank->edge_count++] = prepare->edges[e];
    return bank->edges;
}

static bool allocate(qk_bank *bank)
{
    bank->projection = qk_alloc(qk_projection_size(bank), sizeof *bank->projection);
    bank->offset = qk_alloc(bank->projected, sizeof *bank->offset);
    bank->reservoirs = qk_alloc(bank->count, sizeof *bank->reservoirs);
    if (bank->edges)
        bank->edges = qk_copy(bank->edges, bank->edge_count, sizeof *bank->edges);
    else
        find_edges(bank);
    if (!bank->edges || !bank->projection || !bank->offset || !bank->reservoirs)
        return false;
    for (size_t r = 0; r < bank->count; r++) {
        qk_reservoir *reservoir = &bank->reservoirs[r];
        reservoir->parameters = qk_alloc(qk_parameter_count(bank), sizeof(double));
        if (!reservoir->parameters)
            return false;
        reservoir->lambda = 1;
    }
    return true;
}

static quark_status check_step(const qk_bank *bank, quark_error *error)
{
    const size_t data = bank->step->data_inputs, values = qk_bank_step_inputs(bank);
    if (!bank->projected && data != values)
        return qk_bad_input(
            error,
            "with no projection each value of a patch is a data input, but the step has %zu data "
            "input%s, and a patch of %zu row%s of %zu input%s has %zu value%s; choose --inputs "
            "and --patch to match, or leave out --projection",
            data, qk_plural(data), bank->patch, qk_plural(bank->patch), bank->inputs,
            qk_plural(bank->inputs), values, qk_plural(values));
    if (bank->edge_count > QK_MAX_EDGES)
        return qk_over_limit(error, "the step couples %zu pairs of qubits; couple at most %d",
                             bank->edge_count, QK_MAX_EDGES);
    if (bank->paper_step && qk_parameter_count(bank) != bank->edge_count + 2 * bank->qubits)
        return qk_bad_input(error, "qasm_templates/" QK_PAPER_STEP ".qasm no longer has the "
                                   "parameters that model files give it; put the changed step in "
                                   "a file of another name");
    return QUARK_OK;
}

quark_status qk_bank_create(qk_bank *out, const qk_bank *shape, quark_error *error)
{
    *out = *shape;
    out->locality = qk_min(shape->locality, qk_bank_bits(shape));
    out->patch = qk_max(shape->patch, 1);
    out->paulis = NULL;
    if (qk_bank_is_recurrent(shape))
        out->observables = QUARK_OBSERVABLES_ALL;
    else if (shape->observables == QUARK_OBSERVABLES_DEFAULT)
        out->observables = qk_bank_is_wide(shape) && shape->locality <= 2 ? QUARK_OBSERVABLES_EDGES
                                                                          : QUARK_OBSERVABLES_ALL;
    qk_step_share(out->step);
    qk_step_share(out->prepare);
    quark_status status = allocate(out) ? check_step(out, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = qk_bank_list_paulis(out, error);
    if (status != QUARK_OK)
        qk_bank_free(out);
    return status;
}

void qk_bank_free(qk_bank *bank)
{
    if (!bank)
        return;
    for (size_t r = 0; bank->reservoirs && r < bank->count; r++)
        free(bank->reservoirs[r].parameters);
    free(bank->reservoirs);
    free(bank->projection);
    free(bank->offset);
    free(bank->edges);
    free(bank->paulis);
    qk_step_free(bank->step);
    qk_step_free(bank->prepare);
    *bank = (qk_bank){0};
}

static quark_status check_sizes(const qk_bank_recipe *recipe, quark_error *error)
{
    const struct {
        const char *name;
        size_t value, most;
    } sizes[] = {
        {"--qubits", recipe->qubits, QK_MAX_QUBITS},
        {"--reservoirs", recipe->count, QK_MAX_RESERVOIRS},
        {"--window", recipe->window, QK_MAX_WINDOW},
        {"--locality", recipe->locality, qk_most_locality(recipe->qubits)},
        {"the number of --inputs", recipe->inputs, QK_MAX_INPUTS},
    };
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
        recipe->observables != QUARK_OBSERVABLES_EDGES &&
        recipe->observables != QUARK_OBSERVABLES_DEFAULT)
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
    const double deviation = recipe->gain / sqrt((double)bank->step->data_inputs);
    const size_t columns = qk_bank_step_inputs(bank);
    for (size_t j = 0; j < bank->projected; j++) {
        qk_rng rng = qk_rng_stream(recipe->seed, "projection", j);
        for (size_t i = 0; i < columns; i++)
            bank->projection[j * columns + i] = deviation * qk_rng_normal(&rng);
    }
    for (size_t r = 0; r < bank->count; r++) {
        qk_reservoir *reservoir = &bank->reservoirs[r];
        if (!qk_bank_is_ladder(bank))
            reservoir->lambda = choose_lambda(recipe, r);
        if (!bank->paper_step)
            draw_angles(reservoir->parameters, qk_parameter_count(bank), recipe, "parameters", r);
        for (size_t i = 0; bank->paper_step && i < QK_ANGLE_LISTS; i++) {
            const qk_angle_list list = qk_paper_angles(bank, i);
            draw_angles(reservoir->parameters + list.first, list.count, recipe, list.key, r);
        }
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
    qk_bank shape = {.window = recipe->window,
                     .qubits = recipe->qubits,
                     .inputs = recipe->inputs,
                     .locality = recipe->locality,
                     .observables = recipe->observables,
                     .edge_count = graph.count,
                     .edges = graph.edges,
                     .count = recipe->count,
                     .patch = qk_max(recipe->patch, 1),
                     .ladder = recipe->ladder ? *recipe->ladder : (qk_ladder){0}};
    status =
        qk_bank_take_step(&shape, recipe->choice ? recipe->choice : &(qk_step_choice){0}, error);
    if (status == QUARK_OK && qk_bank_is_recurrent(&shape))
        shape.ladder = qk_ladder_recurrent(&shape);
    if (status == QUARK_OK)
        status = qk_ladder_check(&shape, false, error);
    if (status == QUARK_OK)
        status = qk_bank_create(out, &shape, error);
    if (status == QUARK_OK)
        draw(out, recipe);
    qk_step_free(shape.step);
    qk_step_free(shape.prepare);
    return status;
}

quark_status qk_bank_copy(qk_bank *out, const qk_bank *bank, quark_error *error)
{
    const quark_status status = qk_bank_create(out, bank, error);
    if (status != QUARK_OK)
        return status;
    memcpy(out->projection, bank->projection, qk_projection_size(bank) * sizeof(double));
    memcpy(out->offset, bank->offset, bank->projected * sizeof(double));
    for (size_t r = 0; r < out->count; r++) {
        out->reservoirs[r].lambda = bank->reservoirs[r].lambda;
        memcpy(out->reservoirs[r].parameters, bank->reservoirs[r].parameters,
               qk_parameter_count(bank) * sizeof(double));
    }
    return QUARK_OK;
}

static bool same_numbers(const double *a, const double *b, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (a[i] != b[i])
            return false;
    return true;
}

bool qk_bank_equal(const qk_bank *a, const qk_bank *b)
{
    bool same = a->window == b->window && a->qubits == b->qubits && a->inputs == b->inputs &&
                a->locality == b->locality && a->observables == b->observables &&
                a->edge_count == b->edge_count && a->count == b->count && a->patch == b->patch &&
                qk_ladder_equal(&a->ladder, &b->ladder) && a->projected == b->projected &&
                qk_step_equal(a->step, b->step) &&
                (a->prepare && b->prepare ? qk_step_equal(a->prepare, b->prepare)
                                          : a->prepare == b->prepare) &&
                same_numbers(a->offset, b->offset, a->projected) &&
                same_numbers(a->projection, b->projection, qk_projection_size(a));
    for (size_t e = 0; same && e < a->edge_count; e++)
        same = a->edges[e].a == b->edges[e].a && a->edges[e].b == b->edges[e].b;
    for (size_t r = 0; same && r < a->count; r++)
        same = a->reservoirs[r].lambda == b->reservoirs[r].lambda &&
               same_numbers(a->reservoirs[r].parameters, b->reservoirs[r].parameters,
                            qk_parameter_count(a));
    return same;
}

quark_status qk_bank_uncouple(qk_bank *bank, quark_error *error)
{
    qk_step *uncoupled = NULL;
    const quark_status status = qk_step_uncouple(&uncoupled, bank->step, error);
    if (status != QUARK_OK)
        return status;
    qk_step_free(bank->step);
    bank->step = uncoupled;
    /* A file gives the paper's step by its angles alone. */
    for (size_t r = 0; bank->paper_step && r < bank->count; r++)
        memset(bank->reservoirs[r].parameters, 0, bank->edge_count * sizeof(double));
    return QUARK_OK;
}

bool qk_bank_is_idle(const qk_bank *bank, const qk_step *step, const qk_operation *operation)
{
    if (operation->kind != QK_GATE_RZZ)
        return false;
    const qk_node *angle = &step->angles.nodes[operation->angle];
    bool idle = angle->kind == QK_NODE_PARAMETER;
    for (size_t r = 0; idle && r < bank->count; r++)
        idle = bank->reservoirs[r].parameters[angle->a] == 0;
    return idle || (angle->kind == QK_NODE_CONSTANT && angle->value == 0);
}

quark_status qk_bank_refuse_angle(const qk_bank *bank, size_t line, quark_error *error)
{
    return qk_bad_input(
        error,
        "the angle on line %zu of the step is not a number for some of the data; %s. "
        "Write the angle so that it takes any value, as arcsin(sin(x0)) does",
        line,
        bank->projected ? "a data input runs from -pi to pi"
                        : "a data input runs from -1 to 1 on the training rows, "
                          "and further on others");
}

double qk_bank_project(const qk_bank *bank, size_t j, const double *row)
{
    const size_t columns = qk_bank_step_inputs(bank);
    const double *weights = bank->projection + j * columns;
    double sum = bank->offset[j];
    for (size_t i = 0; i < columns; i++)
        sum += weights[i] * row[i];
    if (isfinite(sum))
        return sum;
    /* Terms overflowed, perhaps with both signs. At a smaller scale they cannot. */
    sum = bank->offset[j] * 0x1p-512;
    for (size_t i = 0; i < columns; i++)
        sum += weights[i] * (row[i] * 0x1p-512);
    return sum * 0x1p512;
}

void qk_bank_encode(double *data, const qk_bank *bank, const double *row)
{
    for (size_t j = 0; j < bank->step->data_inputs; j++)
        data[j] = bank->projected ? QK_PI * tanh(qk_bank_project(bank, j, row)) : row[j];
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
