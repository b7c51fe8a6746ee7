/* The reservoirs: a shared projection and graph, and the angles of each one's unitary. */
#ifndef QK_RESERVOIR_RESERVOIR_H
#define QK_RESERVOIR_RESERVOIR_H

#include "base/json.h"
#include <quark/fit.h>

/* Qubit j is bit j of a basis index, and R_P(t) = exp(-i t P / 2). */

enum {
    QK_MAX_QUBITS = 24,
    QK_MAX_EDGES = QK_MAX_QUBITS * (QK_MAX_QUBITS - 1) / 2,
    QK_MAX_RESERVOIRS = 64,
    QK_MAX_WINDOW = 4096,
    QK_MAX_INPUTS = 100000,
    QK_MAX_FEATURES = 100000
};

typedef struct {
    size_t a, b;
} qk_edge;

/* A Pauli string: bit j of x alone is X on qubit j, of z alone is Z, of both is Y. One with a
 * letter on every qubit also serves as a measurement setting. */
typedef struct {
    uint32_t x, z;
} qk_pauli;

/* One reservoir. A step is Ry(encoding), Rzz(zz), Rz(z), Rx(x), then
 * rho -> lambda rho + (1 - lambda) |+><+|^n. */
typedef struct {
    double lambda; /* from 0 to 1, both included */
    double *zz;    /* for each edge */
    double *z;     /* for each qubit */
    double *x;
} qk_reservoir;

/* All the reservoirs of a model. */
typedef struct {
    size_t window, qubits, inputs, locality;
    quark_observables observables;
    size_t edge_count;
    qk_edge *edges;     /* no loops or repeats; a may be above b */
    double *projection; /* qubits x inputs */
    size_t count;
    qk_reservoir *reservoirs;
    size_t pauli_count; /* features of one reservoir */
    qk_pauli *paulis;   /* by weight, qubits, letters */
} qk_bank;

static inline size_t qk_bank_features(const qk_bank *bank)
{
    return bank->count * bank->pauli_count;
}

/* The same seed with another gain or spread gives the same draw, rescaled. */
typedef struct {
    size_t window, qubits, inputs, locality, count;
    quark_observables observables;
    const char *topology;  /* "line", "ring", or the path of an edge list */
    const double *lambdas; /* `count` of them; NULL: the paper's, 0.1 and then uniform */
    double gain, spread;
    uint64_t seed;
} qk_bank_recipe;

/* These check every limit, and leave `out` zeroed on failure. */
quark_status qk_bank_draw(qk_bank *out, const qk_bank_recipe *recipe, quark_error *error);
quark_status qk_bank_copy(qk_bank *out, const qk_bank *bank, quark_error *error);
/* The members of a model file's top object: window, locality, qubits, edges, ... */
quark_status qk_bank_parse(qk_bank *out, const cJSON *model, quark_error *error);
void qk_bank_write(qk_json *json, const qk_bank *bank);
bool qk_bank_equal(const qk_bank *a, const qk_bank *b);
void qk_bank_free(qk_bank *bank);

/* The qubits that an edge list uses; 0 for "line", "ring" and NULL, which suit any number. */
quark_status qk_topology_qubits(size_t *out, const char *topology, quark_error *error);

/* (projection . row)_qubit, which is never NaN for a finite row. */
double qk_bank_project(const qk_bank *bank, size_t qubit, const double *row);
/* angles[j] = pi tanh((projection . row)_j) */
void qk_bank_encode(double *angles, const qk_bank *bank, const double *row);
/* The weight of psi_k in the state: (1 - lambda) lambda^k below the window, lambda^k at it. */
double qk_depth_weight(double lambda, size_t depth, size_t window);

enum { QK_FEATURE_NAME_SIZE = 96 };

/* Such as "r0_X0Y1". */
void qk_feature_name(char name[QK_FEATURE_NAME_SIZE], const qk_bank *bank, size_t feature);

#endif
