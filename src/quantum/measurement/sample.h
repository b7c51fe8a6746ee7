/* Measured features with no run: drawn straight from the exact states, where that will do. */
#ifndef QK_MEASUREMENT_SAMPLE_H
#define QK_MEASUREMENT_SAMPLE_H

#include "data/dataset/windows.h"
#include "hardware/device/device.h"
#include "quantum/measurement/shots.h"

/* out: windows->count x qk_bank_features(bank), distributed as a run's estimates are. `device`
 * may be NULL; otherwise they carry a model of its noise, or come from simulated circuits if it
 * has "errors" or the step measures. A window's draw depends only on the
 * seed and its row. With scheme->shots = 0 there is no shot noise. */
quark_status qk_features_measure(double *out, const qk_bank *bank, const qk_windows *windows,
                                 const qk_scheme *scheme, const qk_device *device,
                                 const quark_context *context, quark_error *error);
/* The same, always by the coarse model of the noise. */
quark_status qk_features_draw(double *out, const qk_bank *bank, const qk_windows *windows,
                              const qk_scheme *scheme, const qk_device *device,
                              const quark_context *context, quark_error *error);
/* The same, approximately and at little more than the cost of exact features: for searches. */
quark_status qk_features_emulate(double *out, const qk_bank *bank, const qk_windows *windows,
                                 const qk_scheme *scheme, const qk_device *device,
                                 const quark_context *context, quark_error *error);

/* Gives the shots that those features come from, state by state, on the calling thread. The scheme
 * must have some. */
typedef void (*qk_shots_visitor)(size_t reservoir, const qk_shots *shots, void *user);
quark_status qk_shots_visit(const qk_bank *bank, const qk_windows *windows, const qk_scheme *scheme,
                            const qk_device *device, qk_shots_visitor visit, void *user,
                            quark_error *error);

#endif
