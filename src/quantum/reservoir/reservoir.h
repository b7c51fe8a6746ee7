/* The reservoirs: a shared step and projection, and the parameters of each. */
#ifndef QK_RESERVOIR_RESERVOIR_H
#define QK_RESERVOIR_RESERVOIR_H

#include "base/json.h"
#include "quantum/step/pauli.h"
#include "quantum/step/step.h"
#include <quark/model.h>

enum {
    QK_MAX_EDGES = 4096,
    QK_STEP_NAME_SIZE = 64,
    QK_MAX_RESERVOIRS = 64,
    QK_MAX_WINDOW = 4096,
    QK_MAX_INPUTS = 100000,
    QK_MAX_FEATURES = 100000,
    QK_MAX_DEPTHS = 64,
    QK_MAX_SETTINGS = 256,
    QK_LADDER_BLOCKS = 1024
};

#define QK_PAPER_STEP "ising"
#define QK_UNNAMED_STEP "custom"

/* One reservoir. After each step, rho -> lambda rho + (1 - lambda) (the first state). */
typedef struct {
    double lambda;      /* from 0 to 1, both included; 1 in a ladder */
    double *parameters; /* in the order of the step's */
} qk_reservoir;

/* A ladder keeps the features of each of a few trajectories psi_k apart, where a mixture sums them
 * by weight. Each depth is read in each setting. A mixture's ladder is empty. */
typedef struct {
    size_t depth_count, setting_count;
    size_t depths[QK_MAX_DEPTHS]; /* ascending, from 1 */
    /* The settings, back to back; see qk_ladder_setting. */
    size_t setting_blocks;
    qk_masks blocks[QK_LADDER_BLOCKS];
} qk_ladder;

static inline size_t qk_ladder_deepest(const qk_ladder *ladder)
{
    return ladder->depths[ladder->depth_count - 1];
}

/* All the reservoirs of a model. */
typedef struct {
    size_t window, qubits, inputs, locality;
    quark_observables observables;
    qk_step *step;
    qk_step *prepare; /* takes |0...0> to the first state; may be NULL */
    char step_name[QK_STEP_NAME_SIZE];
    bool paper_step; /* which a model file gives by its graph, in place of its text */
    size_t edge_count;
    qk_edge *edges;     /* the pairs that those two couple; a may be above b */
    size_t patch;       /* rows that enter in one step, oldest first; 1 in a mixture */
    size_t projected;   /* the step's data inputs; 0 if they are the patch's values themselves */
    double *projection; /* projected x (patch inputs) */
    double *offset;     /* added to the projection's result */
    bool trained;       /* the projection and angles were learnt from data, not drawn */
    qk_ladder ladder;
    size_t count;
    qk_reservoir *reservoirs;
    size_t pauli_count; /* features of one level */
    qk_pauli *paulis;   /* by weight, qubits, letters; in a ladder, those that a setting reads */
} qk_bank;

/* It has no state vector, and its features come from light cones. */
static inline bool qk_bank_is_wide(const qk_bank *bank)
{
    return bank->qubits > QK_MAX_STATE_QUBITS;
}

static inline bool qk_bank_is_ladder(const qk_bank *bank)
{
    return bank->ladder.depth_count > 0;
}

/* Its features are parities of the bits that its step measures. It is held as a ladder with one
 * depth, which is all the steps of a window, and one setting, which is Z on every bit. */
static inline bool qk_bank_is_recurrent(const qk_bank *bank)
{
    return bank->step && bank->step->measures;
}

static inline const char *qk_bank_memory(const qk_bank *bank)
{
    return qk_bank_is_recurrent(bank) ? "recurrent"
           : qk_bank_is_ladder(bank)  ? "ladder"
                                      : "mixture";
}

/* The bits of an outcome, on which the observables act. */
static inline size_t qk_bank_bits(const qk_bank *bank)
{
    return qk_bank_is_recurrent(bank) ? bank->step->bits : bank->qubits;
}

/* The values that enter in one step: the projection's columns. */
static inline size_t qk_bank_step_inputs(const qk_bank *bank)
{
    return bank->patch * bank->inputs;
}

static inline size_t qk_projection_size(const qk_bank *bank)
{
    return bank->projected * qk_bank_step_inputs(bank);
}

static inline size_t qk_parameter_count(const qk_bank *bank)
{
    return bank->step->parameters.count;
}

/* The steps that fit in a window. */
static inline size_t qk_bank_steps(const qk_bank *bank)
{
    return bank->window / bank->patch;
}

/* A level is a weighting of a reservoir's trajectories that has features of its own: the mixture,
 * or one depth of a ladder. Features are ordered by reservoir, level and Pauli. */
static inline size_t qk_bank_levels(const qk_bank *bank)
{
    return qk_bank_is_ladder(bank) ? bank->ladder.depth_count : 1;
}

static inline size_t qk_reservoir_features(const qk_bank *bank)
{
    return qk_bank_levels(bank) * bank->pauli_count;
}

static inline size_t qk_bank_features(const qk_bank *bank)
{
    return bank->count * qk_reservoir_features(bank);
}

typedef struct qk_step_choice qk_step_choice;

/* The same seed with another gain or spread gives the same draw, rescaled. */
typedef struct {
    size_t window, qubits, inputs, locality, count;
    quark_observables observables;
    const char *topology;  /* "line", "ring", or the path of an edge list */
    const double *lambdas; /* `count` of them; NULL: the paper's, 0.1 and then uniform */
    double gain, spread;
    uint64_t seed;
    size_t patch;                 /* 0 means 1 */
    const qk_ladder *ladder;      /* NULL: a mixture */
    const qk_step_choice *choice; /* NULL: the paper's step */
} qk_bank_recipe;

/* These check every limit, and leave `out` zeroed on failure. */
quark_status qk_bank_draw(qk_bank *out, const qk_bank_recipe *recipe, quark_error *error);
quark_status qk_bank_copy(qk_bank *out, const qk_bank *bank, quark_error *error);
/* The members of a model file's top object: window, locality, qubits, edges, ... */
quark_status qk_bank_parse(qk_bank *out, const cJSON *model, quark_error *error);
void qk_bank_write(qk_json *json, const qk_bank *bank);
/* Of those, only memory, encoding and patch, and a ladder's depths and settings. */
void qk_bank_write_design(qk_json *json, const qk_bank *bank);
/* The lowest format of a model file that can hold it. */
size_t qk_bank_format(const qk_bank *bank);
bool qk_bank_equal(const qk_bank *a, const qk_bank *b);
void qk_bank_free(qk_bank *bank);

/* Takes the gates on several qubits out of the step. The observables stay. */
quark_status qk_bank_uncouple(qk_bank *bank, quark_error *error);
/* Whether an operation of the step, or of the first state, is an Rzz by 0 in every reservoir. */
bool qk_bank_is_idle(const qk_bank *bank, const qk_step *step, const qk_operation *operation);
/* The error for an angle that is not finite, on a line of the step. */
quark_status qk_bank_refuse_angle(const qk_bank *bank, size_t line, quark_error *error);

/* The qubits that an edge list uses; 0 for "line", "ring" and NULL, which suit any number. */
quark_status qk_topology_qubits(size_t *out, const char *topology, quark_error *error);

/* (projection . row + offset)_j, which is never NaN for finite values. `row` is the first of a
 * step's rows. */
double qk_bank_project(const qk_bank *bank, size_t j, const double *row);
/* The step's data inputs: pi tanh((projection . row + offset)_j), or else row[j]. */
void qk_bank_encode(double *data, const qk_bank *bank, const double *row);
/* The weight of psi_k in the state: (1 - lambda) lambda^k below the window, lambda^k at it. */
double qk_depth_weight(double lambda, size_t depth, size_t window);
/* The weight of psi_depth in a level, when a mixture is cut at `cut`. */
double qk_level_weight(const qk_bank *bank, size_t reservoir, size_t level, size_t depth,
                       size_t cut);

/* The place of one of the bank's Paulis. It has every part of each. */
size_t qk_bank_find_pauli(const qk_bank *bank, qk_pauli pauli);

enum { QK_FEATURE_NAME_SIZE = 96 };

/* Such as "r0_X0Y1", "r0_d2_X0Y1" in a ladder, or "r0_c0c1" if it is recurrent. */
void qk_feature_name(char name[QK_FEATURE_NAME_SIZE], const qk_bank *bank, size_t feature);

#endif
