#include "run/diagnosis/selection.h"

#include <lapacke.h>
#include <math.h>

#include "base/memory.h"

/* A rival explains the counts within this much chi-squared, which is three deviations. */
static const double RIVAL = 9;

/* `matrix` is the information about the faults' sizes, plus their priors', and `scores` the slopes,
 * both with the chosen faults swept (Goodnight's operator): a chosen one has its size as its score,
 * and minus its variance on the diagonal. */
typedef struct {
    qk_selection *problem;
    size_t n;
    double *matrix, *scores, *pivot;
    bool *chosen;
} sweeper;

/* With S the spreads and H the information, the faults' is S^-1 (I + SHS)^-1 SHS S^-1. */
static bool marginalise(sweeper *s)
{
    const size_t n = s->n;
    const qk_unknown *u = s->problem->unknowns;
    const double *information = s->problem->information;
    double *system = qk_alloc(n * n, sizeof *system);
    if (!system)
        return false;
    for (size_t i = 0; i < n; i++) {
        double score = u[i].score;
        for (size_t j = 0; j < n; j++) {
            score += information[i * n + j] * (u[j].at - u[j].centre);
            s->matrix[i * n + j] = u[i].spread * information[i * n + j] * u[j].spread;
            system[i * n + j] = s->matrix[i * n + j] + (i == j);
        }
        s->scores[i] = u[i].spread * score;
    }
    /* The scores follow the matrix, as its last column. */
    const int size = (int)n;
    const bool solved = LAPACKE_dposv_work(LAPACK_COL_MAJOR, 'L', size, size + 1, system, size,
                                           s->matrix, size) == 0;
    for (size_t i = 0; i < n; i++) {
        s->scores[i] = solved ? s->scores[i] / u[i].spread : 0;
        for (size_t j = 0; j <= i; j++)
            s->matrix[i * n + j] = s->matrix[j * n + i] =
                solved ? s->matrix[i * n + j] / (u[i].spread * u[j].spread) : 0;
        s->matrix[i * n + i] = fmax(s->matrix[i * n + i], 0) + 1 / (u[i].fault * u[i].fault);
    }
    free(system);
    return true;
}

/* Chooses a fault, or drops it. */
static void sweep(sweeper *s, size_t k)
{
    const size_t n = s->n;
    const double d = s->matrix[k * n + k], sign = s->chosen[k] ? -1 : 1;
    for (size_t j = 0; j < n; j++)
        s->pivot[j] = s->matrix[k * n + j];
    for (size_t i = 0; i <= n; i++) {
        double *row = s->matrix + i * n;
        const double factor = row[k] / d;
        for (size_t j = 0; j < n && i != k; j++)
            row[j] -= factor * s->pivot[j];
        row[k] = sign * factor;
    }
    for (size_t j = 0; j < n; j++)
        s->matrix[k * n + j] = sign * s->pivot[j] / d;
    s->matrix[k * n + k] = -1 / d;
    s->chosen[k] = !s->chosen[k];
}

typedef struct {
    double evidence;
    double merit; /* twice the log of the odds for it */
} candidate;

static candidate judge(const qk_unknown *u, double score, double information)
{
    const double size = fmax(score / information, fmin(u->least - u->centre, 0));
    const double evidence = information > 0 ? size * (2 * score - size * information) : 0;
    return (candidate){evidence,
                       evidence - u->preference - log(fmax(1, information * u->fault * u->fault))};
}

/* Unknown k as a fault, in place of the chosen one `without` unless that is SIZE_MAX. */
static candidate consider(const sweeper *s, size_t k, size_t without)
{
    const size_t n = s->n;
    double score = s->scores[k], information = s->matrix[k * n + k];
    if (s->chosen[k])
        return judge(&s->problem->unknowns[k], -score / information, -1 / information);
    if (without != SIZE_MAX) {
        const double slope = s->matrix[without * n + k], variance = -s->matrix[without * (n + 1)];
        score += slope * s->scores[without] / variance;
        information += slope * slope / variance;
    }
    return judge(&s->problem->unknowns[k], score, information);
}

/* The best fault to add, or SIZE_MAX. */
static size_t best_candidate(const sweeper *s, size_t without, double threshold, double merit)
{
    size_t best = SIZE_MAX;
    for (size_t k = 0; k < s->n; k++) {
        const candidate c = s->chosen[k] ? (candidate){0} : consider(s, k, without);
        if (c.evidence > threshold && c.merit > merit) {
            merit = c.merit;
            best = k;
        }
    }
    return best;
}

/* Drops the weakest fault if it is under the threshold, or else exchanges one for a better. */
static bool revise(sweeper *s, double threshold)
{
    size_t weakest = SIZE_MAX;
    double least = threshold;
    for (size_t k = 0; k < s->n; k++)
        if (s->chosen[k] && consider(s, k, SIZE_MAX).evidence < least) {
            least = consider(s, k, SIZE_MAX).evidence;
            weakest = k;
        }
    if (weakest != SIZE_MAX) {
        sweep(s, weakest);
        return true;
    }
    for (size_t k = 0; k < s->n; k++) {
        const size_t better =
            s->chosen[k] ? best_candidate(s, k, threshold, consider(s, k, SIZE_MAX).merit + 0.01)
                         : SIZE_MAX;
        if (better != SIZE_MAX) {
            sweep(s, k);
            sweep(s, better);
            return true;
        }
    }
    return false;
}

/* Fills the values, and returns chi-squared there over its mean, or 1 if that is more. */
static double take_values(sweeper *s)
{
    qk_selection *p = s->problem;
    const size_t n = s->n;
    for (size_t i = 0; i < n; i++) {
        qk_unknown *u = &p->unknowns[i];
        const double pull = s->chosen[i] ? s->scores[i] / (u->fault * u->fault) : s->scores[i];
        u->value = u->centre + (s->chosen[i] ? s->scores[i] : 0) + u->spread * u->spread * pull;
        s->pivot[i] = u->value - u->at;
    }
    double chi = p->chi;
    p->change = 0;
    for (size_t i = 0; i < n; i++) {
        chi -= 2 * p->unknowns[i].score * s->pivot[i];
        for (size_t j = 0; j < n; j++)
            p->change += s->pivot[i] * p->information[i * n + j] * s->pivot[j];
    }
    return fmax(1, (chi + p->change) / fmax(p->chi_mean, 1));
}

static void find_rivals(const sweeper *s, size_t fault, double misfit)
{
    qk_unknown *all = s->problem->unknowns, *u = &all[fault];
    const double least = fmax(u->evidence - RIVAL * misfit, u->evidence / 2);
    for (bool found = true; found && u->rival_count < QK_MOST_RIVALS; u->rival_count += found) {
        double merit = -INFINITY;
        found = false;
        for (size_t k = 0; k < s->n; k++) {
            bool known = s->chosen[k] || all[k].group == u->group;
            for (size_t i = 0; i < u->rival_count; i++)
                known |= all[k].group == all[u->rivals[i]].group;
            const candidate c = known ? (candidate){0} : consider(s, k, fault);
            if (c.evidence > least && c.merit > merit) {
                merit = c.merit;
                u->rivals[u->rival_count] = k;
                found = true;
            }
        }
    }
}

static void take_errors(sweeper *s, double misfit)
{
    qk_selection *p = s->problem;
    const size_t n = s->n;

    for (size_t i = 0; i < n; i++) {
        qk_unknown *u = &p->unknowns[i];
        const double prior = u->spread * u->spread, own = s->matrix[i * n + i];
        const double variance = s->chosen[i] ? -own - prior : prior * (1 - prior * own);
        u->error = sqrt(misfit * fmax(variance, 1e-6 * prior));
        u->evidence = s->chosen[i] ? consider(s, i, SIZE_MAX).evidence : 0;
        u->rival_count = 0;
        if (s->chosen[i])
            find_rivals(s, i, misfit);
        if (s->chosen[i] || u->calibrated == 0)
            continue;
        p->scales.scores[u->scale] += u->calibrated * s->scores[i] / misfit;
        for (size_t j = 0; j < n; j++)
            if (!s->chosen[j])
                p->scales.information[u->scale][p->unknowns[j].scale] +=
                    u->calibrated * p->unknowns[j].calibrated / misfit *
                    (s->matrix[i * n + j] - (i == j) / (u->fault * u->fault));
    }
}

bool qk_selection_solve(qk_selection *problem)
{
    const size_t n = problem->count;
    sweeper s = {.problem = problem,
                 .n = n,
                 .matrix = qk_alloc(n * (n + 2), sizeof(double)),
                 .chosen = qk_alloc(n, sizeof(bool))};
    bool sound = s.matrix && s.chosen;
    if (sound) {
        s.scores = s.matrix + n * n;
        s.pivot = s.scores + n;
        sound = marginalise(&s);
    }
    for (size_t round = 0; sound && round < 2 * n; round++) {
        if (revise(&s, problem->threshold))
            continue;
        const size_t best = best_candidate(&s, SIZE_MAX, problem->threshold, -INFINITY);
        if (best == SIZE_MAX)
            break;
        sweep(&s, best);
    }
    if (sound) {
        const double misfit = take_values(&s);
        for (size_t round = 0; round < 2 * n && revise(&s, misfit * problem->threshold); round++)
            continue;
        take_errors(&s, take_values(&s));
    }
    free(s.matrix);
    free(s.chosen);
    return sound;
}
