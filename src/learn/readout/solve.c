#include "learn/readout/solve.h"

#include <math.h>
#include <string.h>

#include "base/dot.h"
#include "base/memory.h"

enum { MOST_ITERATIONS = 60 };

/* Past the greatest ridge only the length of x still changes. */
#define LEAST_RIDGE 1e-12
#define GREATEST_RIDGE 1e9
#define NORM_TOLERANCE 1e-10

typedef struct {
    const qk_system *system;
    qk_factor *factor;
    double *x;
    double *spare;
    double ridge;
    double fit;    /* x'right */
    double length; /* x'x */
    double norm;
} solver;

static quark_status solve_at(solver *s, double ridge, const quark_context *context,
                             quark_error *error)
{
    const qk_system *system = s->system;
    const size_t size = system->matrix.size;
    if (s->factor->ridge != ridge)
        *s->factor = (qk_factor){s->factor->values, size, 0, ridge};
    const quark_status status = qk_cholesky_extend(s->factor, &system->matrix, context, error);
    s->ridge = s->factor->ridge;
    if (status != QUARK_OK)
        return status;
    const size_t total = size * system->outputs;
    memcpy(s->x, system->right, total * sizeof *s->x);
    qk_cholesky_solve(s->x, system->outputs, size, s->factor->values, size, context);
    s->fit = qk_dot(s->x, system->right, total);
    s->length = qk_dot(s->x, s->x, total);
    s->norm = sqrt(system->primal ? s->length : fmax(0, s->fit - s->ridge * s->length));
    return QUARK_OK;
}

/* A step of Newton's method on 1 / norm, which is concave and nearly linear in the ridge. */
static double newton_ridge(const solver *s, double max_norm, const quark_context *context)
{
    const size_t size = s->system->matrix.size;
    const size_t total = size * s->system->outputs;
    memcpy(s->spare, s->x, total * sizeof *s->spare);
    qk_cholesky_solve(s->spare, s->system->outputs, size, s->factor->values, size, context);
    const double form = qk_dot(s->x, s->spare, total);
    const double decline = s->system->primal ? form : s->length - s->ridge * form;
    return s->ridge + (s->norm / max_norm - 1) * s->norm * s->norm / decline;
}

/* Comes down from a ridge that is surely enough, since small ones give the least accurate norms. */
static quark_status solve_within(solver *s, double max_norm, const quark_context *context,
                                 quark_error *error)
{
    const double enough = s->system->label_squares / (4 * max_norm) / max_norm;
    double low = 0;
    double high = fmin(fmax(enough, LEAST_RIDGE), GREATEST_RIDGE);
    double ridge = high;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        const quark_status status = solve_at(s, ridge, context, error);
        if (status != QUARK_OK)
            return status;
        const bool within = s->norm <= max_norm;
        const bool at_floor = s->ridge > ridge || ridge == LEAST_RIDGE;
        *(within ? &high : &low) = s->ridge;
        if ((within && at_floor) || fabs(s->norm / max_norm - 1) < NORM_TOLERANCE ||
            high - low < 1e-6 * high)
            break;
        ridge = newton_ridge(s, max_norm, context);
        if (!(ridge > low && ridge < high))
            ridge = low > 0 ? sqrt(low * high) : high / 100;
        ridge = fmax(ridge, LEAST_RIDGE);
    }
    return QUARK_OK;
}

/* The squared error of c x. It needs no product with the matrix, as matrix x = right - ridge x. */
static double squared_error(const solver *s, double c)
{
    const double labels = s->system->label_squares;
    const double penalty = s->ridge * s->length;
    if (s->system->primal)
        return fmax(0, labels - 2 * c * s->fit + c * c * (s->fit - penalty));
    return (1 - c) * (1 - c) * labels + c * s->ridge * (2 * (1 - c) * s->fit + c * penalty);
}

quark_status qk_system_solve(double *x, qk_solution *solution, const qk_system *system,
                             const quark_context *context, quark_error *error)
{
    const size_t size = system->matrix.size;
    const double ridge = system->ridge, max_norm = system->max_norm;
    qk_factor own = {qk_alloc(system->begun ? 0 : qk_product(size, size), sizeof(double)),
                     .stride = size};
    solver s = {.system = system,
                .factor = system->begun ? system->begun : &own,
                .x = x,
                .spare = qk_alloc(size * system->outputs, sizeof(double))};
    quark_status status = own.values && s.spare ? QUARK_OK : qk_no_memory(error);
    if (status == QUARK_OK)
        status = max_norm > 0 ? solve_within(&s, max_norm, context, error)
                              : solve_at(&s, ridge, context, error);
    if (status == QUARK_OK) {
        /* Shrinking takes up what the search left over, so the bound always holds. */
        const double c = max_norm > 0 && s.norm > max_norm ? max_norm / s.norm : 1;
        for (size_t i = 0; i < size * system->outputs; i++)
            x[i] *= c;
        *solution = (qk_solution){fmin(s.ridge / c, 1e300), c * s.norm, squared_error(&s, c)};
    }
    free(own.values);
    free(s.spare);
    return status;
}
