/* What a run measures, and where. */
#ifndef QK_PLAN_RECORD_H
#define QK_PLAN_RECORD_H

#include "data/dataset/windows.h"
#include "hardware/device/device.h"
#include "quantum/measurement/plan.h"
#include <quark/external.h>

/* Lent by the run. */
typedef struct {
    const char *path;
    const char *backend; /* "sim", "ibm:NAME" or "ionq:NAME" */
    bool simulated;      /* also true of a provider's simulator */
    const quark_model *model;
    /* Scaled, with labels, and with the series' own row numbers. Rows in no window hold 0. */
    const qk_windows *windows;
    qk_scheme scheme;
    const qk_device *device; /* NULL if there is none */
    size_t tiles;
    bool compensated; /* the angles allow for the coherent errors of `device` */
    /* On "external". Its counts are neither simulated nor hardware's unless `source` says so. */
    bool imported;
    quark_source source;
    char origin[160]; /* of a stored run: "simulated on sim", "measured on ibm:NAME", "imported" */
} qk_record;

/* What the scheme's shots should read for circuits that were planned with `planned` in all, and
 * gave `taken`. The plan itself may fall short of the scheme, or be raised to a minimum charge. */
static inline double qk_record_state_shots(const qk_record *record, size_t taken, size_t planned)
{
    const double shots = (double)record->scheme.shots;
    return planned == 0                     ? shots
           : planned > record->scheme.shots ? (double)taken
                                            : shots * (double)taken / (double)planned;
}

#endif
