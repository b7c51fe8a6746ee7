/* Prints the floating-point operations a second that all cores reach on multiply-adds alone.
 * features.py compiles it for the processor at hand. */
#include <omp.h>
#include <stdio.h>

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif

typedef double vector __attribute__((vector_size(8 * LANES)));

enum { CHAINS = 12, ROUNDS = 10000000, REPEATS = 20 };

static double multiply_and_add(double factor)
{
    vector chains[CHAINS], sum = {0};
#pragma GCC unroll 12
    for (int i = 0; i < CHAINS; i++)
        chains[i] = sum + (double)i;
    for (int round = 0; round < ROUNDS; round++) {
#pragma GCC unroll 12
        for (int i = 0; i < CHAINS; i++)
            chains[i] = chains[i] * factor + factor;
    }
#pragma GCC unroll 12
    for (int i = 0; i < CHAINS; i++)
        sum += chains[i];
    for (int lane = 1; lane < LANES; lane++)
        sum[0] += sum[lane];
    return sum[0];
}

int main(void)
{
    double best = 0, sum = 0;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const double start = omp_get_wtime();
#pragma omp parallel reduction(+ : sum)
        sum += multiply_and_add(1.0 / (2 + repeat));
        const double operations = 2.0 * LANES * CHAINS * ROUNDS * omp_get_max_threads();
        const double rate = operations / (omp_get_wtime() - start);
        best = rate > best ? rate : best;
    }
    printf("%.0f\n", best);
    return sum > 0 ? 0 : 1;
}
