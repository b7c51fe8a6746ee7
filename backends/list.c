/* quark_backends: the devices on offer, and one device for offline use. */
#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/file.h"
#include "base/memory.h"
#include "base/sort.h"
#include "hardware/device/builtin.h"
#include "provider.h"

static void list_local(quark_summary *summary)
{
    qk_buffer_printf(&summary->text, "%-43s%s\n", "sim", "on this machine, free");
    qk_json_object(&summary->json, NULL);
    qk_json_array(&summary->json, "builtin_devices");
    for (size_t i = 0; i < QK_BUILTIN_DEVICES; i++) {
        qk_buffer_printf(&summary->text, "  --device %-32s%s\n", qk_builtin_spec(i),
                         "typical noise, not a real calibration");
        qk_json_string(&summary->json, NULL, qk_builtin_spec(i));
    }
    qk_json_array_end(&summary->json);
    qk_json_string(&summary->json, "backend", "sim");
    qk_json_string(&summary->json, "provider", "sim");
    qk_json_string(&summary->json, "status", "available");
    qk_json_object_end(&summary->json);
}

/* One provider that cannot be asked does not hide the others. */
static quark_status list_all(quark_summary *summary, const quark_context *context,
                             quark_error *error)
{
    const qk_backend *const providers[] = {&qk_backend_ibm, &qk_backend_ionq};
    list_local(summary);
    for (size_t i = 0; i < QK_COUNT(providers); i++) {
        quark_error cause;
        const quark_status status = providers[i]->list(summary, context, &cause);
        if (status == QUARK_ERROR_INPUT || status == QUARK_ERROR_PROVIDER)
            qk_say(context, QUARK_LEVEL_WARNING, "%s is not listed: %s", providers[i]->provider,
                   cause.message);
        else if (status != QUARK_OK)
            return qk_fail(error, status, "%s", cause.message);
    }
    return QUARK_OK;
}

static void describe(quark_summary *summary, const qk_device *device, const char *provider)
{
    double *errors = qk_alloc(device->qubit_count + device->link_count, sizeof *errors);
    if (!errors) {
        summary->text.failed = true;
        return;
    }
    size_t qubits = 0, links = 0;
    for (size_t i = 0; i < device->qubit_count; i++)
        if (device->qubits[i].usable)
            errors[qubits++] = (device->qubits[i].flip[0] + device->qubits[i].flip[1]) / 2;
    const double readout_error = qk_lower_median(errors, qubits);
    for (size_t i = 0; i < device->link_count; i++)
        if (device->links[i].usable)
            errors[links++] = device->links[i].error;
    const double gate_error = qk_lower_median(errors, links);
    free(errors);

    qk_buffer *text = &summary->text;
    if (!device->builtin)
        qk_buffer_printf(text, "%s:", provider);
    qk_buffer_plain(text, device->name);
    qk_buffer_printf(text, "\nQubits      %zu, of which %zu usable\n", device->qubit_count, qubits);
    qk_buffer_printf(text, "Links       %zu, of which %zu usable\n", device->link_count, links);
    qk_buffer_printf(text, "Reset       %s\n", device->has_reset ? "yes" : "no");
    if (device->has_errors)
        qk_buffer_printf(text, "Errors      two-qubit %.2f%%, readout %.2f%% (medians)\n",
                         100 * gate_error, 100 * readout_error);
    if (device->calibrated) {
        qk_buffer_puts(text, "Calibrated  ");
        qk_buffer_plain(text, device->calibrated);
        qk_buffer_puts(text, "\n");
    }

    qk_json *json = &summary->json;
    qk_json_object(json, NULL);
    qk_json_string(json, "provider", provider);
    qk_json_string(json, "name", device->name);
    qk_json_size(json, "qubits", device->qubit_count);
    qk_json_size(json, "usable_qubits", qubits);
    qk_json_size(json, "links", device->link_count);
    qk_json_size(json, "usable_links", links);
    qk_json_bool(json, "reset", device->has_reset);
    qk_json_number(json, "two_qubit_error", device->has_errors ? gate_error : NAN);
    qk_json_number(json, "readout_error", device->has_errors ? readout_error : NAN);
    qk_json_string(json, "calibrated", device->calibrated);
    qk_json_object_end(json);
}

static quark_status show(quark_summary *summary, const qk_device *device, const char *save,
                         quark_error *error)
{
    describe(summary, device, device->vendor == QK_VENDOR_IBM ? "ibm" : "ionq");
    if (!save)
        return QUARK_OK;
    const qk_buffer source = {.data = device->source, .length = strlen(device->source)};
    qk_buffer_printf(&summary->text, "Saved as    %s, for --device\n", save);
    return qk_file_write(save, &source, error);
}

static quark_status show_device(quark_summary *summary, const qk_backend *backend, const char *name,
                                const char *save, const quark_context *context, quark_error *error)
{
    void *state;
    const qk_backend_config config = {.name = name, .dry_run = true};
    quark_status status = backend->open(&state, &config, context, error);
    if (status != QUARK_OK)
        return status;
    status = show(summary, backend->capabilities(state)->device, save, error);
    backend->free(state);
    return status;
}

static quark_status show_builtin(quark_summary *summary, const char *spec, const char *save,
                                 quark_error *error)
{
    qk_device *device;
    quark_status status = qk_device_load(&device, spec, error);
    if (status == QUARK_OK)
        status = show(summary, device, save, error);
    qk_device_free(device);
    return status;
}

static quark_status fill(quark_summary *summary, const char *which, const char *save,
                         const quark_context *context, quark_error *error)
{
    if (which && qk_is_builtin(which))
        return show_builtin(summary, which, save, error);
    const qk_backend *backend = NULL;
    const char *name = NULL;
    const quark_status status = which ? qk_backend_find(&backend, &name, which, error) : QUARK_OK;
    if (status != QUARK_OK)
        return status;
    if (backend && backend->list && name && *name)
        return show_device(summary, backend, name, save, context, error);
    if (save)
        return qk_bad_input(error, "--save needs one device, as in `quark backends "
                                   "ibm:ibm_kingston --save FILE`");
    if (!backend)
        return list_all(summary, context, error);
    if (backend->list)
        return backend->list(summary, context, error);
    list_local(summary);
    return QUARK_OK;
}

quark_status quark_backends(quark_summary **out, const char *which, const char *save,
                            const quark_context *context, quark_error *error)
{
    qk_output_clear(out);
    if (!qk_check_call(context, error, out))
        return QUARK_ERROR_INPUT;
    quark_summary *summary = qk_summary_begin("backends");
    if (!summary)
        return qk_no_memory(error);
    qk_json_array(&summary->json, "backends");
    const quark_status status = fill(summary, which, save, context, error);
    qk_json_array_end(&summary->json);
    if (status == QUARK_OK)
        return qk_summary_finish(out, summary, error);
    quark_summary_free(summary);
    return status;
}

quark_status quark_device_text(char **out, const char *which, const quark_context *context,
                               quark_error *error)
{
    if (!qk_begin_call(out, context, error, which))
        return QUARK_ERROR_INPUT;
    const qk_backend *backend = NULL;
    qk_backend_config config = {.dry_run = true};
    const bool remote = qk_backend_find(&backend, &config.name, which, NULL) == QUARK_OK &&
                        backend->list && config.name && *config.name;
    void *state = NULL;
    qk_device *saved = NULL;
    const quark_status status = remote ? backend->open(&state, &config, context, error)
                                       : qk_device_load(&saved, which, error);
    if (status != QUARK_OK)
        return status;
    *out = strdup((remote ? backend->capabilities(state)->device : saved)->source);
    if (remote)
        backend->free(state);
    qk_device_free(saved);
    return *out ? QUARK_OK : qk_no_memory(error);
}
