#include "run/plan/setup.h"

#include <string.h>

#include "base/context.h"
#include "base/options.h"
#include "hardware/compile/compensate.h"
#include "hardware/device/fitted.h"
#include "learn/model/model.h"
#include "quantum/engines/forgetting.h"
#include "run/plan/chain.h"

enum { DEFAULT_SHOTS = 1000 };

void quark_run_options_init(quark_run_options *options, size_t size)
{
    const quark_run_options defaults = {0};
    qk_options_init(options, size, &defaults, sizeof defaults);
}

/* What is not given follows the measurement that the model was fitted for. */
static quark_status choose_scheme(qk_scheme *out, const quark_model *model,
                                  const quark_run_options *options, quark_error *error)
{
    if ((unsigned)options->measure > QUARK_MEASURE_SHADOWS)
        return qk_bad_input(error, "--measure must be planned or shadows");
    if ((unsigned)options->reset > QUARK_RESET_DILATION)
        return qk_bad_input(error, "--reset must be trajectory or dilation");
    const qk_scheme *fitted = &model->scheme;
    const quark_measure usual = fitted->measure ? fitted->measure : QUARK_MEASURE_PLANNED;
    *out = (qk_scheme){
        .measure = options->measure ? options->measure : usual,
        .dilation = options->reset == QUARK_RESET_DILATION,
        .shots = fitted->shots ? fitted->shots : DEFAULT_SHOTS,
        .circuits = options->circuits,
        .seed = options->seed,
    };
    if (!out->circuits && out->measure == usual)
        out->circuits = fitted->circuits;
    return qk_scheme_choose_shots(out, &model->bank, options->shots, options->window_shots, error);
}

static void warn_of_unused_options(const qk_setup *setup)
{
    const quark_run_options *options = &setup->options;
    const struct {
        bool given;
        const char *flag, *provider;
    } flags[] = {{options->ibm_program != NULL, "--ibm-program", "ibm"},
                 {options->dynamical_decoupling != NULL, "--dynamical-decoupling", "ibm"},
                 {options->rep_delay != 0, "--rep-delay", "ibm"},
                 {options->ionq_noise != NULL, "--ionq-noise", "ionq"},
                 {options->debias, "--debias", "ionq"}};
    for (size_t i = 0; i < sizeof flags / sizeof flags[0]; i++)
        if (flags[i].given && strcmp(flags[i].provider, setup->target.backend->provider) != 0)
            qk_say(setup->context, QUARK_LEVEL_WARNING, "%s has no effect on %s; it is for %s:NAME",
                   flags[i].flag, options->backend, flags[i].provider);
    if (options->probes && setup->record.model->bank.step->measures)
        qk_say(setup->context, QUARK_LEVEL_WARNING,
               "a recurrent model has no other settings to probe, so --probes only does as "
               "--calibrate");
    if (options->chain && !setup->record.model->bank.step->measures)
        qk_say(setup->context, QUARK_LEVEL_WARNING,
               "--chain has no effect, since the model is not recurrent");
}

static quark_status load_device(qk_setup *setup, quark_error *error)
{
    const quark_run_options *options = &setup->options;
    const quark_status status =
        options->device ? qk_device_load(&setup->saved_device, options->device, error) : QUARK_OK;
    qk_device *device = setup->saved_device;
    setup->record.device = device;
    if (status != QUARK_OK || !options->compensate)
        return status;
    if (!device || !qk_device_can_compensate(device))
        return qk_bad_input(error,
                            "--compensate needs a --device that holds coherent errors; `quark "
                            "compare RUN --save-device FILE` fits them to an earlier run");
    setup->record.compensated = device->errors.compensated = true;
    return QUARK_OK;
}

static quark_status open_target(qk_setup *setup, quark_error *error)
{
    const quark_run_options *options = &setup->options;
    qk_record *record = &setup->record;
    quark_status status = load_device(setup, error);
    const qk_backend_config config = {.ibm_program = options->ibm_program,
                                      .dynamical_decoupling = options->dynamical_decoupling,
                                      .rep_delay = options->rep_delay,
                                      .ionq_noise = options->ionq_noise,
                                      .debias = options->debias,
                                      .dry_run = setup->dry_run};
    if (status == QUARK_OK)
        status = qk_target_open(&setup->target, record, config, setup->context, error);
    if (status != QUARK_OK)
        return status;
    warn_of_unused_options(setup);
    if (setup->target.can->delay < setup->target.can->default_delay && !options->calibrate)
        qk_say(setup->context, QUARK_LEVEL_WARNING,
               "a shorter --rep-delay spoils the first state, by an amount that has not been "
               "measured; --calibrate measures it");
    record->device = setup->target.can->device;
    record->simulated = setup->target.can->simulated;
    const char *name =
        setup->target.can->local || !options->backend ? NULL : strchr(options->backend, ':');
    qk_device_remark_on_fit(record->device, name ? name + 1 : NULL, setup->context);
    record->imported = setup->target.backend == &qk_backend_external;
    if (record->imported && options->tiles > 1 && !record->device)
        qk_say(setup->context, QUARK_LEVEL_WARNING,
               "--tiles has no effect without --device, which may be as little as {\"links\": "
               "\"all\", \"qubits\": 20}");

    const qk_layout_options wishes = {.dilation = record->scheme.dilation,
                                      .fractional = options->fractional,
                                      .most_tiles = options->tiles ? options->tiles
                                                                   : setup->target.can->tiles};
    qk_layout *layout = NULL;
    status = qk_layout_create(&layout, record->device, &record->model->bank, &wishes,
                              setup->context, error);
    if (status == QUARK_OK) {
        qk_target_place(&setup->target, record, layout);
        record->tiles = qk_layout_tiles(layout);
    }
    return status;
}

/* A chain remembers the rows before a window, and exact features do not. */
static quark_status check_forgetting(const qk_setup *setup, quark_error *error)
{
    const qk_record *record = &setup->record;
    bool chained = false;
    for (size_t i = 0; i < setup->windows.count && setup->options.chain != 1 && !chained; i++)
        chained = qk_chain_next(record, i) < setup->windows.count;
    if (!chained)
        return QUARK_OK;
    qk_forgetting forgetting;
    const quark_status status = qk_forgetting_measure(&forgetting, &record->model->bank,
                                                      &setup->windows, record->scheme.shots, error);
    if (status == QUARK_OK)
        qk_forgetting_warn(&forgetting, &record->model->bank, setup->context);
    /* A reservoir that is beyond exact simulation may still be run. */
    return status == QUARK_ERROR_INPUT ? QUARK_OK : status;
}

quark_status qk_setup_make(qk_setup *setup, const quark_model *model, const quark_series *series,
                           const quark_run_options *options, const quark_context *context,
                           quark_error *error)
{
    setup->context = context;
    setup->series = series;
    quark_run_options_init(&setup->options, sizeof setup->options);
    quark_status status = qk_options_read(&setup->options, sizeof setup->options, options, error);
    setup->options.calibrate |= setup->options.probes;
    options = &setup->options;
    qk_record *record = &setup->record;
    *record = (qk_record){.backend = options->backend, .model = model, .windows = &setup->windows};
    if (status == QUARK_OK)
        status = choose_scheme(&record->scheme, model, options, error);
    if (status == QUARK_OK)
        status = qk_planner_create(&setup->planner, &model->bank, &record->scheme, error);
    if (status == QUARK_OK)
        status = qk_model_windows(&setup->windows, model, series, options->stride, options->last,
                                  context, error);
    if (status == QUARK_OK)
        status = open_target(setup, error);
    if (status == QUARK_OK)
        status = check_forgetting(setup, error);
    if (status == QUARK_OK)
        qk_model_warn_of_noise(model, &record->scheme, context);
    return status;
}

void qk_setup_free(qk_setup *setup)
{
    qk_target_close(&setup->target);
    qk_planner_free(setup->planner);
    qk_windows_free(&setup->windows);
    qk_device_free(setup->saved_device);
}
