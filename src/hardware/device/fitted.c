#include "hardware/device/fitted.h"

#include <math.h>
#include <string.h>
#include <time.h>

#include "base/context.h"
#include "base/number.h"

/* Providers calibrate about daily, and each calibration changes the coherent errors. */
static const double OLD_HOURS = 24;

/* An angle that is off by d has an infidelity of d^2 / 6 or d^2 / 5, but moves features by up to d.
 * It counts as d^2, which makes 0.1 rad as bad as a poor gate. */
static double angle_error(const qk_device *device, qk_angle_error error)
{
    const double angle = hypot(error.offset, error.gain * QK_PI / 2);
    return device->errors.compensated ? 0 : angle * angle;
}

/* Compensation can mend only what was fitted. Other parts are taken to be off by 0.05 rad. */
static double unfitted_error(const qk_device *device, bool fitted)
{
    return device->errors.compensated && !fitted ? 0.05 * 0.05 : 0;
}

double qk_qubit_added_error(const qk_device *device, const qk_device_qubit *qubit)
{
    double sum =
        qubit->depolarizing / 2 + (qubit->relaxation + qubit->dephasing) * qubit->gate_time / 3;
    for (size_t axis = 0; axis < 3; axis++)
        sum += angle_error(device, qubit->rotation[axis]);
    sum +=
        unfitted_error(device, qubit->rotation[0].offset != 0 || qubit->rotation[1].offset != 0 ||
                                   qubit->rotation[2].offset != 0);
    return fmax(-qubit->gate_error, fmin(sum, (1 - qubit->gate_error) / 2));
}

double qk_link_added_error(const qk_device *device, const qk_device_link *link)
{
    double sum = 0.75 * link->depolarizing + angle_error(device, link->coupling);
    for (size_t end = 0; end < 2; end++)
        sum += angle_error(device, (qk_angle_error){link->phase[end], 0});
    sum += unfitted_error(device, link->coupling.offset != 0);
    return fmax(-fmin(link->error, link->rzz_error), fmin(sum, 0.5));
}

static const char *without_prefix(const char *name)
{
    const char *mark = strrchr(name, '_');
    return mark ? mark + 1 : name;
}

void qk_device_remark_on_fit(const qk_device *device, const char *name,
                             const quark_context *context)
{
    if (!device || !device->errors.given)
        return;
    const char *own = name ? name : device->name, *fitted = device->errors.device;
    if (fitted && !device->bare && strcmp(without_prefix(fitted), without_prefix(own)) != 0)
        qk_say(context, QUARK_LEVEL_WARNING,
               "the errors in --device were fitted to %s, and say nothing of %.100s; fit them to a "
               "run there with `quark compare RUN --save-device FILE`",
               fitted, own);
    struct tm parts = {0};
    const char *date = device->errors.date;
    const char *rest = date ? strptime(date, "%Y-%m-%d", &parts) : NULL;
    if (!rest)
        return;
    if (*rest)
        (void)strptime(rest + 1, "%H:%M:%S", &parts);
    const double hours = fmax(0, difftime(time(NULL), timegm(&parts)) / 3600);
    char age[48];
    if (hours < 2)
        qk_format(age, sizeof age, "%s", hours < 1 ? "under an hour" : "an hour");
    else
        qk_format(age, sizeof age, "%.0f %s", floor(hours < 48 ? hours : hours / 24),
                  hours < 48 ? "hours" : "days");
    if (hours < OLD_HOURS)
        qk_say(context, QUARK_LEVEL_INFO, "The fitted errors in --device are %s old.", age);
    else
        qk_say(context, QUARK_LEVEL_WARNING,
               "the fitted errors in --device are %s old, and a real device's drift within hours; "
               "fit them to a new run with `quark compare RUN --save-device FILE`",
               age);
}
