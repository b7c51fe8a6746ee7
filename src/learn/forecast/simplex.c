#include "learn/forecast/simplex.h"

#include <string.h>

enum { MOVES_PER_DIMENSION = 60 };

typedef struct {
    double point[QK_MOST_DIMENSIONS];
    double value;
} corner;

typedef struct {
    corner corners[QK_MOST_DIMENSIONS + 1]; /* the best first */
    size_t dimensions;
    double (*objective)(const double *point, void *user);
    void *user;
} simplex;

/* The corner at from + share (to - from). */
static corner probe(const simplex *s, const double *from, const double *to, double share)
{
    corner result = {0};
    for (size_t d = 0; d < s->dimensions; d++)
        result.point[d] = from[d] + share * (to[d] - from[d]);
    result.value = s->objective(result.point, s->user);
    return result;
}

static void sort_corners(simplex *s)
{
    for (size_t i = 1; i <= s->dimensions; i++)
        for (size_t j = i; j > 0 && s->corners[j].value < s->corners[j - 1].value; j--) {
            const corner better = s->corners[j];
            s->corners[j] = s->corners[j - 1];
            s->corners[j - 1] = better;
        }
}

static void move(simplex *s)
{
    const size_t n = s->dimensions;
    corner *worst = &s->corners[n];
    double centre[QK_MOST_DIMENSIONS] = {0};
    for (size_t i = 0; i < n; i++)
        for (size_t d = 0; d < n; d++)
            centre[d] += s->corners[i].point[d] / (double)n;
    const corner reflected = probe(s, centre, worst->point, -1);
    if (reflected.value < s->corners[0].value) {
        const corner expanded = probe(s, centre, worst->point, -2);
        *worst = expanded.value < reflected.value ? expanded : reflected;
        return;
    }
    if (reflected.value < s->corners[n - 1].value) {
        *worst = reflected;
        return;
    }
    if (reflected.value < worst->value)
        *worst = reflected;
    const corner contracted = probe(s, centre, worst->point, 0.5);
    if (contracted.value < worst->value)
        *worst = contracted;
    else
        for (size_t i = 1; i <= n; i++)
            s->corners[i] = probe(s, s->corners[0].point, s->corners[i].point, 0.5);
}

void qk_simplex_minimise(double *point, size_t dimensions,
                         double (*objective)(const double *point, void *user), void *user,
                         double step, double tolerance)
{
    simplex s = {.dimensions = dimensions, .objective = objective, .user = user};
    for (size_t i = 0; i <= dimensions; i++) {
        memcpy(s.corners[i].point, point, dimensions * sizeof *point);
        if (i > 0)
            s.corners[i].point[i - 1] += point[i - 1] > 0 ? -step : step;
        s.corners[i].value = objective(s.corners[i].point, user);
    }
    sort_corners(&s);
    for (size_t moves = 0; moves < MOVES_PER_DIMENSION * dimensions &&
                           s.corners[dimensions].value - s.corners[0].value > tolerance;
         moves++) {
        move(&s);
        sort_corners(&s);
    }
    memcpy(point, s.corners[0].point, dimensions * sizeof *point);
}
