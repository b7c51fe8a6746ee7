/* One batch of windows on its way through a ladder's circuits, and the gradient on its way back.
 * All is in single precision, whose rounding is far below the shot noise. */
#ifndef QK_TRAINER_BATCH_H
#define QK_TRAINER_BATCH_H

#include "quantum/noise/noise.h"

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

typedef struct qk_batch_kernel qk_batch_kernel;

/* Arrays over the batch have the window as their last index. */
typedef struct {
    const qk_bank *bank;
    const qk_batch_kernel *kernel;
    size_t size;  /* windows, a multiple of QK_BATCH_LANES */
    size_t steps; /* the greatest depth */

    const qk_parity *parities;     /* setting after setting */
    const size_t *parity_ends;     /* for each setting */
    const qk_outcome_noise *noise; /* for each depth; NULL without a device */
    const qk_noise *device;        /* what that comes from; a wide bank has only this */
    float deviation;               /* 1 / sqrt(shots of a circuit), or 0 */
    /* Circuit c of the windows from g * QK_BATCH_LANES on takes the normal of outcome b and lane l
     * from here, at qk_seed_mix(seed, g * circuits + c) % QK_NORMAL_OFFSETS + b * lanes + l. */
    const float *normals;
    uint64_t seed;

    const double **rows; /* each window's first patch, which is read if there is no projection */
    float *projected;    /* data inputs x steps x size: z = projection . patch; replaced by dL/dz */
    float *features;     /* features x size; the caller replaces them by dL/dfeature */
    float *scratch;      /* QK_BATCH_SCRATCH x outcomes x QK_BATCH_LANES */
    /* Every circuit's exact probabilities, which the kernel replaces by their slopes. If this is
     * NULL the step has the paper's form, and the kernel runs it from what follows. */
    float *outcomes;
    bool plus; /* the first state is |+>, not |0> */
    const qk_layer *layers;
    double *phase_slopes; /* reservoirs x 2^qubits: dL/dphase */
    double *x_slopes;     /* reservoirs x qubits */
    float *rotations;     /* 3 x the size of `projected`, kept between the passes */
    float *states;        /* reservoirs x depths x 2^qubits x 2 x size, likewise */
} qk_minibatch;

/* Settings x outcomes x QK_BATCH_LANES, for a reservoir and level and the windows from `first`. */
static inline float *qk_batch_outcomes(const qk_minibatch *batch, size_t index, size_t first)
{
    return batch->outcomes + (index * batch->size + first) *
                                 (batch->bank->ladder.setting_count << qk_bank_bits(batch->bank));
}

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
struct qk_batch_kernel {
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
};

extern const qk_batch_kernel qk_batch_portable, qk_batch_avx2;

#endif
