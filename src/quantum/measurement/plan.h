/* Which circuits to run for one state (a window and a reservoir), and how often. */
#ifndef QK_MEASUREMENT_PLAN_H
#define QK_MEASUREMENT_PLAN_H

#include "data/dataset/windows.h"
#include "quantum/circuit/circuit.h"

enum { QK_MAX_SHOTS = 100000000 };

typedef struct {
    quark_measure measure; /* planned or shadows */
    bool dilation;
    size_t shots;    /* for each state */
    size_t circuits; /* most distinct circuits for each state; 0: the default */
    uint64_t seed;
} qk_scheme;

/* Sets scheme->shots so that a window takes at most `window_shots` in all. A ladder's circuits
 * get equal shares, and fewer shots than circuits are refused. */
quark_status qk_scheme_set_window_shots(qk_scheme *scheme, const qk_bank *bank, size_t window_shots,
                                        quark_error *error);
/* The same from the options --shots and --window-shots, of which at most one may be above 0. With
 * neither, the scheme keeps its shots. */
quark_status qk_scheme_choose_shots(qk_scheme *scheme, const qk_bank *bank, size_t shots,
                                    size_t window_shots, quark_error *error);
/* The most shots that a window takes; for a ladder, exactly those. */
size_t qk_scheme_window_shots(const qk_scheme *scheme, const qk_bank *bank);

/* The circuits of one reservoir of a ladder. Each gets scheme->shots / this many shots. */
static inline size_t qk_ladder_circuits(const qk_ladder *ladder)
{
    return ladder->depth_count * ladder->setting_count;
}

typedef enum {
    QK_CELL_TRAJECTORY,
    QK_CELL_DILATION,   /* the whole channel on the whole window */
    QK_CELL_CALIBRATION /* measures the readout error; see qk_prepared_bit */
} qk_cell_kind;

/* One circuit of a state. Estimation needs only the scheme, the cells and their counts. */
typedef struct {
    qk_cell_kind kind;
    size_t depth; /* k of the trajectory psi_k; 0 for the other kinds */
    qk_setting setting;
    size_t shots;
    /* The estimator's own; a run stores them unread. */
    double weight;  /* planned: its stratum's share of the level */
    size_t stratum; /* planned: from 0; a ladder's level. Shadows: 1 if one random basis serves many
                       shots. */
    size_t planned; /* of a cell that has been run: its shots in the plan; 0: as `shots` */
} qk_cell;

typedef struct qk_planner qk_planner;

/* Borrows the bank. Refuses a scheme with no shots, or with too many. */
quark_status qk_planner_create(qk_planner **out, const qk_bank *bank, const qk_scheme *scheme,
                               quark_error *error);
void qk_planner_free(qk_planner *planner);
size_t qk_planner_most_cells(const qk_planner *planner);
/* Fills the cells of the window that ends at `row` (from 0), and returns their number. Their
 * shots add up to at most the scheme's. A job has one shot count, so over the whole bank the
 * cells' shots take only a few values. Safe from many threads at once. */
size_t qk_planner_cells(qk_cell *out, const qk_planner *planner, size_t row, size_t reservoir);

/* What to expect of a feature, before anything is run. */
typedef struct {
    double rmse;     /* shot noise and the cut together */
    double cut_bias; /* the most that leaving out deep trajectories can move one */
    size_t deepest;  /* steps in the longest circuit */
    size_t settings; /* the fewest circuits that read every feature of a state; 0 for shadows */
} qk_expectation;

/* For typical states. */
qk_expectation qk_planner_expect(const qk_planner *planner);
/* The same for these windows, a few of which are simulated if that is cheap. */
qk_expectation qk_planner_expect_on(const qk_planner *planner, const qk_windows *windows);

#endif
