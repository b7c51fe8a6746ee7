/* Features and predictions from simulation. */
#ifndef QK_MODEL_SIMULATE_H
#define QK_MODEL_SIMULATE_H

#include "hardware/device/device.h"
#include "learn/model/model.h"

/* A simulated measurement. With neither shots nor a device, features are exact. */
typedef struct {
    qk_scheme scheme;
    qk_device *device;
} qk_simulation;

static inline bool qk_simulation_is_exact(const qk_simulation *simulation)
{
    return simulation->scheme.shots == 0 && !simulation->device;
}

/* What the options ask for, else what the model was fitted for. Free `device` afterwards. */
quark_status qk_simulation_open(qk_simulation *out, const quark_model *model,
                                const quark_feature_options *options, const quark_context *context,
                                quark_error *error);
/* Says where its features come from, such as "300 simulated shots". */
void qk_simulation_name(char out[QK_SOURCE_SIZE], const qk_simulation *simulation,
                        const qk_bank *bank);
/* out: windows->count x qk_bank_features(bank). */
quark_status qk_simulation_read(double *out, const qk_simulation *simulation, const qk_bank *bank,
                                const qk_windows *windows, const quark_context *context,
                                quark_error *error);

/* A prediction for each window, in bounded memory. A readout that was trained on measured features
 * is given what they would be on average, if the simulation is exact. */
quark_status qk_model_simulate(double *out, const quark_model *model,
                               const qk_simulation *simulation, const qk_windows *windows,
                               const quark_context *context, quark_error *error);

/* How many rows of features to hold at a time. */
size_t qk_block_rows(size_t width);
/* A view of at most `most` windows, from `first` on. */
qk_windows qk_windows_slice(const qk_windows *windows, size_t first, size_t most);

#endif
