/* The unit-variance Matern profile of r = distance / xi, for any smoothness nu > 0:
 * 2^(1-nu) / Gamma(nu) * z^nu * K_nu(z), with z = sqrt(2 nu) r. */
#ifndef QK_READOUT_MATERN_H
#define QK_READOUT_MATERN_H

#include "base/error.h"

/* From this smoothness on, the profile is exp(-r^2 / 2) to within rounding. */
#define QK_GAUSSIAN_NU 1e22

/* One value, to a relative error near rounding. */
double qk_matern_value(double nu, double r);

/* A table of the profile for one nu. It serves every xi and any number of threads, and takes some
 * milliseconds to build, so a search should keep it. */
typedef struct qk_matern qk_matern;

quark_status qk_matern_create(qk_matern **out, double nu, quark_error *error);
void qk_matern_free(qk_matern *matern);

/* With no profile it is the linear kernel a.b + xi^2, and takes inner products for distances. */
typedef struct {
    const qk_matern *matern;
    double xi;
} qk_kernel;

/* A value takes as long as this many operations in BLAS. */
enum { QK_KERNEL_OPERATIONS = 150 };

/* The kernel at squared distances, to an absolute error near rounding. `out` may be `squares`. */
void qk_kernel_apply(double *out, const double *squares, size_t count, qk_kernel kernel);

#endif
