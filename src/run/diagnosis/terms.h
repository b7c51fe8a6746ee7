/* The error model: one number for each way in which a qubit or a pair of qubits can err.
 * hardware/device/description.h says what each does to a gate. */
#ifndef QK_DIAGNOSIS_TERMS_H
#define QK_DIAGNOSIS_TERMS_H

#include "hardware/device/device.h"

typedef enum {
    QK_CAUSE_READOUT,
    QK_CAUSE_PREPARATION,
    QK_CAUSE_ROTATION,
    QK_CAUSE_COUPLING,
    QK_CAUSE_CROSSTALK,
    QK_CAUSE_DEPOLARIZING,
    QK_CAUSE_RELAXATION,
    QK_CAUSE_DRIFT,
    QK_CAUSE_BIT_ORDER,
    QK_CAUSE_KINDS
} qk_cause_kind;

const char *qk_cause_name(qk_cause_kind kind);

/* Rates are totals, the calibration's part included. Relaxation and dephasing are for each
 * microsecond. */
typedef enum {
    QK_FAULT_FLIP_0,
    QK_FAULT_FLIP_1,
    QK_FAULT_FLIP_BOTH, /* adds to both, so that an even error is one cause */
    QK_FAULT_PREPARATION,
    QK_FAULT_RESET,
    QK_FAULT_RX,
    QK_FAULT_RY,
    QK_FAULT_RZ,
    QK_FAULT_RX_GAIN,
    QK_FAULT_RY_GAIN,
    QK_FAULT_RZ_GAIN,
    QK_FAULT_DEPOLARIZING,
    QK_FAULT_RELAXATION,
    QK_FAULT_DEPHASING,
    /* With no device, nothing says which gates are the noisy ones, so each rotation has its own. */
    QK_FAULT_RX_DEPOLARIZING,
    QK_FAULT_RY_DEPOLARIZING,
    QK_FAULT_RZ_DEPOLARIZING,
    QK_FAULT_RX_RELAXATION,
    QK_FAULT_RY_RELAXATION,
    QK_FAULT_RZ_RELAXATION,
    QK_FAULT_COUPLING, /* this and the rest are of a pair */
    QK_FAULT_COUPLING_GAIN,
    QK_FAULT_PHASE_A,
    QK_FAULT_PHASE_B,
    QK_FAULT_PAIR_DEPOLARIZING,
    QK_FAULT_CROSSTALK,
    QK_FAULT_KINDS
} qk_fault_kind;

typedef struct {
    qk_cause_kind cause;
    bool coherent;
    double most;       /* in magnitude. A rate is also at least 0. */
    double scatter;    /* of a coherent error, on a device where most gates have some */
    double preference; /* -2 log of the prior odds against it, to choose among equals */
} qk_fault_type;

const qk_fault_type *qk_fault_type_of(qk_fault_kind kind);

static inline bool qk_fault_is_compensated(qk_fault_kind kind)
{
    return qk_fault_type_of(kind)->coherent && kind != QK_FAULT_CROSSTALK;
}

typedef struct {
    qk_fault_kind kind;
    uint16_t a, b;      /* a <= b; the same for a term of one qubit */
    double calibrated;  /* 0 for a coherent one */
    double compensated; /* what the run's angles allowed for */
    double fault;       /* the size of a typical fault */
    size_t next;        /* the next term of qubit `a`, plus 1 */
} qk_fault_term;

/* Start from {.device = d}. A failed allocation sticks in `failed`. */
typedef struct {
    const qk_device *device;
    bool compensated; /* the run's angles allow for the device's coherent errors */
    qk_fault_term *terms;
    size_t count, capacity;
    size_t first[QK_MAX_DEVICE_QUBITS]; /* each qubit's latest term, plus 1 */
    bool failed;
} qk_fault_model;

/* The term's index, or SIZE_MAX if no circuit has it. */
size_t qk_fault_find(const qk_fault_model *model, qk_fault_kind kind, size_t a, size_t b);
/* Likewise, adding it if it is new. `chance` is the calibration's, for a depolarising term. */
size_t qk_fault_need(qk_fault_model *model, qk_fault_kind kind, size_t a, size_t b, double chance);
/* A qubit's whole chance of misreading `bit`. */
double qk_fault_flip(const qk_fault_model *model, const double *values, size_t qubit, size_t bit);
/* Appends the device's file, with these values as its errors, fitted at `date` to `source`. */
quark_status qk_fault_model_write(qk_buffer *out, const qk_fault_model *model, const double *values,
                                  const char *date, const char *source, quark_error *error);

#endif
