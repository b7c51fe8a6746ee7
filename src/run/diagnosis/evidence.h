/* Circuits with their counts, in the form that the fit takes.
 *
 * Circuits that differ only in their angles have one shape. A shape's bits are cut into blocks of
 * neighbours, and each block's outcomes count as one multinomial. A narrow circuit is one block, so
 * its likelihood is exact. A wide or a long one has many, each with its own light cone. */
#ifndef QK_DIAGNOSIS_EVIDENCE_H
#define QK_DIAGNOSIS_EVIDENCE_H

#include "quantum/circuit/counts.h"
#include "run/diagnosis/cone.h"

/* Windows are dealt into folds, and jobs into epochs in the order of time. */
enum { QK_FOLDS = 3, QK_EPOCHS = 16 };

typedef struct {
    size_t circuit; /* tiles that ran side by side have the same number */
    size_t batch;   /* its job, or its import */
    uint8_t fold, epoch;
    bool probe; /* it informs the fit, but its error is not the run's */
} qk_sample_origin;

typedef struct {
    qk_sample_origin origin;
    double shots;
    /* The angles as run and as intended; then for each block its moments as seen and as exact. */
    double *numbers;
} qk_evidence_sample;

typedef struct {
    qk_gate *gates;
    size_t gate_count, angles, bits, numbers;
    size_t first_block, blocks;
    double cost;   /* of one sample */
    size_t stride; /* about one circuit in this many is kept */
    qk_evidence_sample *samples;
    size_t count, capacity;
} qk_evidence_shape;

typedef struct {
    qk_cone cone;
    size_t shape;
    size_t place; /* of its moments among a sample's numbers */
    size_t turn;  /* the readings of its qubits before it, which move it on to another fold */
} qk_evidence_block;

/* Start from {.model.device = d}, and perhaps `crosstalk` and `model.compensated`. */
typedef struct {
    qk_fault_model model;
    bool crosstalk;
    qk_evidence_shape *shapes;
    size_t shape_count, shape_capacity;
    qk_evidence_block *blocks;
    size_t block_count, block_capacity;
    double cost; /* of all the samples, which are thinned to bound it */
} qk_evidence;

/* `intended` is the circuit before compensation. Both must pass the device's check. Bits whose
 * light cones are too large are passed over. */
quark_status qk_evidence_add(qk_evidence *evidence, const qk_circuit *circuit,
                             const qk_circuit *intended, const qk_counts *counts,
                             const qk_sample_origin *origin, quark_error *error);
void qk_evidence_free(qk_evidence *evidence);

static inline size_t qk_block_outcomes(const qk_evidence_block *block)
{
    return (size_t)1 << block->cone.bit_count;
}

#endif
