/* The inner loops of the kernel regression, for whichever instruction set includes this. */
#ifndef QK_TRAINER_KERNEL_MATRICES_H
#define QK_TRAINER_KERNEL_MATRICES_H

#include "learn/trainer/kernel/lanes.h"

/* The sums are named one by one so that they stay in registers. */
INLINE void product_tile(const qk_float_product *p, size_t i, size_t j)
{
    lanes s00 = {0}, s01 = {0}, s10 = {0}, s11 = {0}, s20 = {0}, s21 = {0}, s30 = {0}, s31 = {0};
    const size_t row = p->a_row;
    const float *a = p->a + i * row, *b = p->b + j;
    for (size_t k = 0; k < p->depth; k++, a += p->a_depth, b += p->b_stride) {
        const lanes left = *(const lanes *)b, right = *(const lanes *)(b + LANES);
        s00 += a[0] * left;
        s01 += a[0] * right;
        s10 += a[row] * left;
        s11 += a[row] * right;
        s20 += a[2 * row] * left;
        s21 += a[2 * row] * right;
        s30 += a[3 * row] * left;
        s31 += a[3 * row] * right;
    }
    const lanes sums[QK_PRODUCT_ROWS][2] = {{s00, s01}, {s10, s11}, {s20, s21}, {s30, s31}};
#pragma GCC unroll 4
    for (size_t r = 0; r < QK_PRODUCT_ROWS; r++) {
        lanes *out = (lanes *)(p->out + (i + r) * p->out_stride + j);
        if (!p->add)
            out[0] = out[1] = broadcast(0);
        out[0] += sums[r][0];
        out[1] += sums[r][1];
    }
}

static void product(const qk_float_product *given)
{
    const qk_float_product p = *given;
    for (size_t j = 0; j < p.columns; j += QK_PRODUCT_COLUMNS)
        for (size_t i = 0; i < p.rows; i += QK_PRODUCT_ROWS)
            product_tile(&p, i, j);
}

static void profile(float *products, float *slopes, float norm, const float *norms, size_t count)
{
    for (size_t j = 0; j < count; j += LANES) {
        lanes *product = (lanes *)(products + j);
        const lanes square =
            larger(*(const lanes *)(norms + j) + norm - 2 * *product, broadcast(0));
        const lanes r = root(square), fall = exp_negative(-r), near = fall + r * fall;
        *product = near + square * (1.0F / 3) * fall;
        *(lanes *)(slopes + j) = near * (-1.0F / 6);
    }
}

static void weigh(float *out, size_t count, const float *left, const float *right, size_t terms,
                  size_t stride)
{
    const lanes first = broadcast(*left);
    for (size_t j = 0; j < count; j += LANES) {
        lanes sum = first * *(const lanes *)(right + j);
        for (size_t k = 1; k < terms; k++)
            sum += left[k * stride] * *(const lanes *)(right + k * stride + j);
        *(lanes *)(out + j) *= sum;
    }
}

#endif
