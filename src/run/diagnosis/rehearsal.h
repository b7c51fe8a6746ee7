/* Trying compensation on the fitted device, since fixed gates leave some errors beyond its reach.
 */
#ifndef QK_DIAGNOSIS_REHEARSAL_H
#define QK_DIAGNOSIS_REHEARSAL_H

#include "run/diagnosis/causes.h"

/* The part of the squared error from rotations and couplings that compensation would cancel, judged
 * on a few circuits of each shape. */
quark_status qk_compensation_rehearse(double *out, const qk_findings *findings, quark_error *error);

#endif
