/* IonQ's result formats, each with its own bit order. */
#ifndef QK_IONQ_RESULTS_H
#define QK_IONQ_RESULTS_H

#include "base/random.h"
#include "http/reply.h"

typedef enum { QK_IONQ_SHOTS, QK_IONQ_HISTOGRAM, QK_IONQ_PROBABILITIES } qk_ionq_content;

/* "100" is valid in both versions, so only the format's name can tell them apart. Version 1 has
 * decimal numbers whose lowest bit is qubit 0. Version 2 has bits, with qubit 0 on the left. */
typedef struct {
    const char *name; /* its key in a job's "results" */
    qk_ionq_content content;
    int version;
} qk_ionq_format;

/* Best first: what was really counted comes before what was derived from it. */
enum { QK_IONQ_FORMATS = 9 };
extern const qk_ionq_format qk_ionq_formats[QK_IONQ_FORMATS];

/* What a result must fit. */
typedef struct {
    const qk_circuit *circuit; /* its measurements select the bits */
    size_t width;              /* the qubits that the job declared */
    size_t shots;              /* asked for; a histogram replaces it with its own total */
    bool exact;    /* probabilities are the ideal simulator's, so shots are drawn from them */
    qk_rng rng;    /* for that */
    size_t leaked; /* out: shots in which IonQ flagged an ion as lost */
} qk_ionq_reading;

/* Fills `counts`, which starts as {.bits = circuit->bits}. */
quark_status qk_ionq_read_result(qk_counts *counts, qk_ionq_reading *reading, const cJSON *payload,
                                 const qk_ionq_format *format, quark_error *error);

#endif
