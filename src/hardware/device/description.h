/* A device as plain data: its gates, links and calibration. */
#ifndef QK_DEVICE_DESCRIPTION_H
#define QK_DEVICE_DESCRIPTION_H

#include "quantum/circuit/circuit.h"

typedef enum { QK_VENDOR_IBM, QK_VENDOR_IONQ } qk_vendor;

enum { QK_MAX_DEVICE_QUBITS = 2048, QK_MAX_DEVICE_LINKS = 32768, QK_MAX_DEVICE_BYTES = 64 << 20 };

/* Times are in seconds. A value that the calibration lacks is filled with the device's median. If
 * it has none at all, errors are 0, T1 and T2 infinite, and times are typical of the vendor. */
typedef struct {
    bool usable;
    double t1, t2;
    double gate_error, gate_time; /* of a physical one-qubit gate */
    double flip[2];               /* P(read the other value | prepared i) */
    double readout_time, reset_time;
    double x, y; /* its place on a drawing of the chip */
} qk_device_qubit;

typedef struct {
    size_t a, b; /* a < b */
    bool usable;
    bool listed[2];             /* gates may name the qubits as (a, b); as (b, a) */
    double error, time;         /* cz, or IonQ's zz */
    double rzz_error, rzz_time; /* an error of 1: not to be used */
} qk_device_link;

typedef struct {
    qk_vendor vendor;
    char *name;
    char *calibrated; /* the date as the vendor gave it, or NULL */
    size_t qubit_count;
    qk_device_qubit *qubits;
    size_t link_count; /* each pair once, in ascending order */
    qk_device_link *links;
    bool has_reset, has_rx, has_rzz;
    bool has_errors; /* false if the file gave no error rates */
    bool builtin;    /* its figures are typical ones, and describe no real machine */
    bool links_only; /* the user listed its links, and it is no provider's */
    double repetition_delay;
    char *source; /* the JSON that it was read from */
} qk_device;

void qk_device_free(qk_device *device);
/* The link between two qubits, in either order, or NULL. */
const qk_device_link *qk_device_link_between(const qk_device *device, size_t a, size_t b);

/* Sorts the values. 0 if there are none. */
double qk_device_median(double *values, size_t count);

/* Gives the device its name, its date (which may be NULL) and its qubits, laid out on a grid. */
quark_status qk_device_begin(qk_device *device, const char *name, const char *date, size_t qubits,
                             quark_error *error);
/* A usable link with no calibration. */
qk_device_link qk_device_link_blank(size_t a, size_t b);
/* For qsort. */
int qk_device_link_order(const void *left, const void *right);
/* NaN for what is not a probability, or not a plausible number of seconds. */
double qk_probability_or_nan(double value);
double qk_seconds_or_nan(double value);

#endif
