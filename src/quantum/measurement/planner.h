/* The inside of a planner, for sampling and estimation. */
#ifndef QK_MEASUREMENT_PLANNER_H
#define QK_MEASUREMENT_PLANNER_H

#include "base/random.h"
#include "quantum/measurement/plan.h"
#include "quantum/measurement/strata.h"

enum { QK_MAX_CELLS = 1 << 21, QK_MAX_GROUPS = 16 };

/* Shadows and the dilation have one stratum, of depths 0..cut. A ladder has one for each depth. */
struct qk_planner {
    const qk_bank *bank;
    qk_scheme scheme;
    size_t setting_count; /* 0 for shadows */
    qk_setting *settings;
    size_t width; /* circuits in a stratum; for shadows, the number of bases drawn */
    size_t most_cells;
    qk_strata *strata; /* for each reservoir */
};

static inline bool qk_planner_is_shadows(const qk_planner *planner)
{
    return planner->scheme.measure == QUARK_MEASURE_SHADOWS;
}

/* The share of a state that circuits measure. Planned trajectories leave psi_0 to arithmetic. */
static inline double qk_scheme_mass(const qk_scheme *scheme, double lambda)
{
    return scheme->dilation || scheme->measure == QUARK_MEASURE_SHADOWS ? 1 : lambda;
}

#define QK_NEGLIGIBLE 1e-12

/* Giving psi_cut the weight of all deeper states moves no feature by more than this. */
double qk_cut_bias(double lambda, size_t cut, size_t window);
/* The least depth, from 1, at which a cut moves no feature by more than `bias`. */
size_t qk_depth_cut(double lambda, size_t window, double bias);
/* The deepest state that a reservoir's features depend on, to within QK_NEGLIGIBLE. */
size_t qk_deepest_needed(const qk_bank *bank, size_t reservoir);

/* The random stream that belongs to one state, for a purpose. */
static inline qk_rng qk_state_stream(uint64_t seed, const char *purpose, size_t row,
                                     size_t reservoir)
{
    return qk_rng_stream(seed, purpose, (uint64_t)row * QK_MAX_RESERVOIRS + reservoir);
}

/* Of one Pauli's expectation over the depths of a stratum. */
typedef struct {
    double square; /* of its mean */
    double variance;
} qk_stratum_moments;

/* The variance of each feature of that weight, given its moments in each stratum. */
double qk_planner_variance(const qk_planner *planner, size_t reservoir, size_t weight,
                           const qk_stratum_moments *moments);

/* The groups of a median of means, and the median's variance as a multiple of the mean's. */
size_t qk_median_groups(size_t shots);
double qk_median_inflation(size_t groups);

#endif
