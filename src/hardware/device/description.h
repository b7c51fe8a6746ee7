/* A device as plain data: its gates, links and calibration. */
#ifndef QK_DEVICE_DESCRIPTION_H
#define QK_DEVICE_DESCRIPTION_H

#include "quantum/circuit/circuit.h"

typedef enum { QK_VENDOR_IBM, QK_VENDOR_IONQ } qk_vendor;

enum { QK_MAX_BARE_LINKED = 64 };
enum { QK_MAX_DEVICE_QUBITS = 2048, QK_MAX_DEVICE_LINKS = 32768, QK_MAX_DEVICE_BYTES = 64 << 20 };

/* A rotation by t turns a further offset + gain * t. A gate with no angle has t = 0. */
typedef struct {
    double offset, gain;
} qk_angle_error;

/* Times are in seconds. A value that the calibration lacks is filled with the device's median. If
 * it has none at all, errors are 0, T1 and T2 infinite, and times are typical of the vendor. */
typedef struct {
    bool usable;
    double t1, t2;
    double gate_error, gate_time; /* of a physical one-qubit gate */
    double flip[2];               /* P(read the other value | prepared i) */
    double readout_time, reset_time;
    double x, y;        /* its place on a drawing of the chip */
    double reset_error; /* P(a reset leaves 1); the calibration's readout error if it gives none */

    /* The file's "errors", which may also replace `flip` and `reset_error`. Rates add to the
     * calibration's, and may be negative. */
    double calibrated_flip[2], calibrated_reset_error;
    qk_angle_error rotation[3];   /* of rx, sx and x; of ry; of rz */
    double preparation;           /* P(it starts in 1), also after a reset */
    double depolarizing;          /* after each one-qubit gate that takes time */
    double relaxation, dephasing; /* for each second: of 1 / T1, and of the pure dephasing rate */
    /* Last of all after rx, ry and rz: a chance of depolarising, and a time of decay over T1. */
    double rotation_depolarizing[3], rotation_relaxation[3];
} qk_device_qubit;

typedef struct {
    size_t a, b; /* a < b */
    bool usable;
    bool listed[2];             /* gates may name the qubits as (a, b); as (b, a) */
    double error, time;         /* cz, or IonQ's zz */
    double rzz_error, rzz_time; /* an error of 1: not to be used */

    /* The file's "errors". After each gate come an Rzz, and then an Rz on a and on b. */
    qk_angle_error coupling;
    double phase[2];
    double depolarizing;
} qk_device_link;

/* Rzz(angle) follows each two-qubit gate on `a` unless the gate before it on `a` was one too. It
 * acts only where the circuit's own gates join the two qubits, directly or through others. */
typedef struct {
    size_t a, b; /* a < b */
    double angle;
} qk_crosstalk;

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

    /* It is nothing but its "errors". It takes any circuit as it is, each gate but rz and sdg lasts
     * a microsecond, and no qubit waits. Past QK_MAX_BARE_LINKED qubits only the listed links
     * exist, and other pairs have no error. */
    bool bare;
    struct {
        bool given;                   /* the file has "errors" */
        bool compensated;             /* not from the file: the circuits will allow for them */
        char *date, *source, *device; /* when, from what and of which device; each may be NULL */
        size_t crosstalk_count;
        qk_crosstalk *crosstalk;
    } errors;
} qk_device;

void qk_device_free(qk_device *device);
/* The link between two qubits, in either order, or NULL. */
const qk_device_link *qk_device_link_between(const qk_device *device, size_t a, size_t b);

/* Gives the device its name, its date (which may be NULL) and its qubits, laid out on a grid. */
quark_status qk_device_begin(qk_device *device, const char *name, const char *date, size_t qubits,
                             quark_error *error);
/* At most 100 bytes of printable UTF-8, or NULL with no memory. */
char *qk_device_text(const char *text);
/* A usable link with no calibration. */
qk_device_link qk_device_link_blank(size_t a, size_t b);
/* For qsort. */
int qk_device_link_order(const void *left, const void *right);
/* NaN for what is not a probability, or not a plausible number of seconds. */
double qk_probability_or_nan(double value);
double qk_seconds_or_nan(double value);

#endif
