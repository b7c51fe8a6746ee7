/* A device: its gates, links and calibration. */
#ifndef QK_DEVICE_DEVICE_H
#define QK_DEVICE_DEVICE_H

#include "circuit/circuit.h"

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
    double repetition_delay;
    char *source; /* the JSON that it was read from */
} qk_device;

/* IBM's is {"configuration", "properties"}. IonQ's is {"backend", "characterization", "estimate"}:
 * the replies of those endpoints, of which the last two may be absent. A configuration or a
 * backend will also do alone. */
quark_status qk_device_parse(qk_device **out, const char *text, size_t length, quark_error *error);
/* From a file, or "builtin:heron" or "builtin:forte". */
quark_status qk_device_load(qk_device **out, const char *path, quark_error *error);
void qk_device_free(qk_device *device);
/* The link between two qubits, in either order, or NULL. */
const qk_device_link *qk_device_link_between(const qk_device *device, size_t a, size_t b);

/* Refuses a circuit with a gate, qubit, link or angle that the device would reject. */
quark_status qk_device_check(const qk_device *device, const qk_circuit *circuit,
                             quark_error *error);

typedef struct {
    double error; /* average infidelity */
    double time;
} qk_gate_cost;

/* Of a gate that passes the check. Rz is free, and measuring errs only as `flip` says. */
qk_gate_cost qk_device_cost(const qk_device *device, const qk_gate *gate);
/* Seconds that one shot takes, with the repetition delay. */
double qk_device_shot_time(const qk_device *device, const qk_circuit *circuit);

/* Sorts the values. 0 if there are none. */
double qk_device_median(double *values, size_t count);

#endif
