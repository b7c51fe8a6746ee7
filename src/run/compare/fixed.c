#include "run/compare/fixed.h"

#include <math.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/options.h"

quark_status qk_refuse_fixed_options(const quark_fit_options *given, quark_error *error)
{
    quark_fit_options initial;
    quark_fit_options_init(&initial, sizeof initial);
    quark_fit_options fit = initial;
    const quark_status status = qk_options_read(&fit, sizeof fit, given, error);
    if (status != QUARK_OK)
        return status;
    const struct {
        const char *flag;
        bool changed;
    } options[] = {
        {"target", fit.target},
        {"inputs", fit.inputs},
        {"window", fit.window},
        {"stride", fit.stride},
        {"last", fit.last},
        {"horizon", fit.horizon != initial.horizon},
        {"qubits", fit.qubits},
        {"reservoirs", fit.reservoirs},
        {"locality", fit.locality},
        {"observables", fit.observables},
        {"topology", fit.topology},
        {"lambda", fit.lambda_count},
        {"gain", !isnan(fit.gain)},
        {"spread", !isnan(fit.spread)},
        {"shots", fit.shots != initial.shots},
        {"measure", fit.measure},
        {"circuits", fit.circuits},
        {"device", fit.device},
        {"window-shots", fit.window_shots},
        {"window-circuits", fit.window_circuits},
        {"encoding", fit.encoding},
        {"memory", fit.memory},
        {"patch", fit.patch},
        {"depths", fit.depths},
        {"settings", fit.settings},
        {"task", fit.task},
        {"transform", fit.transform},
        {"test-data", fit.test_data},
        {"repeat", fit.repeat > 1},
        {"sample-weight", fit.sample_weight},
    };
    for (size_t i = 0; i < QK_COUNT(options); i++)
        if (options[i].changed)
            return qk_bad_input(error,
                                "--%s does not apply to a run, whose windows, circuits and shots "
                                "are fixed; leave it out",
                                options[i].flag);
    return QUARK_OK;
}
