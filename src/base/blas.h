/* Holding OpenBLAS to one thread, since its results vary with its thread count. */
#ifndef QK_BASE_BLAS_H
#define QK_BASE_BLAS_H

/* The count belongs to the whole process. The first thread to hold it sets it to 1, and the last to
 * release it gives the host's value back. */
void qk_blas_hold(void);
void qk_blas_release(void);

#endif
