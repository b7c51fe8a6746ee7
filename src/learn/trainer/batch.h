/* One batch of windows on its way through a ladder's circuits, and the gradient on its way back.
 * All is in single precision, whose rounding is far below the shot noise. */
#ifndef QK_TRAINER_BATCH_H
#define QK_TRAINER_BATCH_H

#include "quantum/reservoir/reservoir.h"

enum { QK_BATCH_LANES = 8, QK_NORMAL_OFFSETS = 1 << 14 };

/* A setting reads this Pauli as the parity of the bits in `mask`. */
typedef struct {
    uint32_t mask, pauli;
    float share; /* 1 / the number of settings that read it */
} qk_parity;

/* The device's noise at one depth: with probability `lost` an outcome is uniform, and then each
 * bit i is read as the other value with probability flip[qubit][i]. */
typedef struct {
    float lost;
    float flip[QK_MAX_STATE_QUBITS][2];
} qk_outcome_noise;

/* A reservoir's fixed gates. */
typedef struct {
    float *phase_cos, *phase_sin; /* of Rzz and Rz together, for each basis state */
    float x_cos[QK_MAX_STATE_QUBITS], x_sin[QK_MAX_STATE_QUBITS]; /* of half the angle */
} qk_layer;

/* Arrays over the batch have the window as their last index. */
typedef struct {
    const qk_bank *bank;
    size_t size;  /* windows, a multiple of QK_BATCH_LANES */
    size_t steps; /* the greatest depth */
    const qk_layer *layers;
    const qk_parity *parities;     /* setting after setting */
    const size_t *parity_ends;     /* for each setting */
    const qk_outcome_noise *noise; /* for each depth; NULL without a device */
    float deviation;               /* 1 / sqrt(shots of a circuit), or 0 */
    /* Circuit c of the windows from g * QK_BATCH_LANES on takes the normal of outcome b and lane l
     * from here, at qk_seed_mix(seed, g * circuits + c) % QK_NORMAL_OFFSETS + b * lanes + l. */
    const float *normals;
    uint64_t seed;

    float *projected;     /* qubits x steps x size: z = projection . patch; replaced by dL/dz */
    float *features;      /* features x size; the caller replaces them by dL/dfeature */
    double *phase_slopes; /* reservoirs x 2^qubits: dL/dphase */
    double *x_slopes;     /* reservoirs x qubits */
    float *rotations;     /* 3 x the size of `projected`, kept between the passes */
    float *states;        /* reservoirs x depths x 2^qubits x 2 x size, likewise */
    float *scratch;       /* QK_BATCH_SCRATCH x 2^qubits x QK_BATCH_LANES */
} qk_minibatch;

enum { QK_BATCH_SCRATCH = 8 };

enum { QK_PRODUCT_ROWS = 4, QK_PRODUCT_COLUMNS = 2 * QK_BATCH_LANES };

/* out = a b, or out += a b. Rows and columns are multiples of the above. The matrices are thin, and
 * BLAS would spend longer packing them than multiplying. */
typedef struct {
    size_t rows, columns, depth;
    float *out; /* [i * out_stride + j] */
    size_t out_stride;
    const float *a; /* [i * a_row + k * a_depth] */
    size_t a_row, a_depth;
    const float *b; /* [k * b_stride + j] */
    size_t b_stride;
    bool add;
} qk_float_product;

/* The loops that are compiled for each instruction set. */
typedef struct {
    void (*forward)(const qk_minibatch *batch);
    void (*backward)(const qk_minibatch *batch);
    void (*product)(const qk_float_product *product);
    /* From products[j] = a . b_j, with |a|^2 = norm and r = |a - b_j|: the Matern 5/2 profile
     * k = (1 + r + r^2 / 3) exp(-r) in their place, and dk/d(r^2) in `slopes`. These two take
     * multiples of QK_BATCH_LANES. */
    void (*profile)(float *products, float *slopes, float norm, const float *norms, size_t count);
    /* out[j] *= sum over k < terms of left[k * stride] right[k * stride + j] */
    void (*weigh)(float *out, size_t count, const float *left, const float *right, size_t terms,
                  size_t stride);
} qk_batch_kernel;

extern const qk_batch_kernel qk_batch_portable, qk_batch_avx2;

#endif
