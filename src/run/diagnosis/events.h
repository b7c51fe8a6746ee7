/* A circuit with its errors, as a list of elementary channels that name their terms. */
#ifndef QK_DIAGNOSIS_EVENTS_H
#define QK_DIAGNOSIS_EVENTS_H

#include "run/diagnosis/terms.h"

enum { QK_NO_INDEX = UINT16_MAX };
#define QK_NO_TERM UINT32_MAX

typedef enum {
    QK_EVENT_TURN,    /* about `axis`, by fixed + terms[0] + (1 + terms[1]) * the gate's angle */
    QK_EVENT_SHRINK,  /* the Bloch vector, by 1 - fixed * terms[0] */
    QK_EVENT_RELAX,   /* for `fixed` microseconds, at the rates terms[0] and terms[1] */
    QK_EVENT_DEPHASE, /* a measurement whose bit is not looked at */
    QK_EVENT_START,   /* in |0> */
    QK_EVENT_READ,    /* into bit `angle`; terms: the flips of 0, of 1 and of both */
    QK_EVENT_ZZ,      /* as a turn */
    QK_EVENT_MIX      /* both qubits become fully mixed, with the chance terms[0] */
} qk_event_kind;

typedef struct {
    uint8_t kind, axis;
    uint16_t wires[2]; /* the same for an event on one */
    uint32_t angle;    /* its place among the circuit's angles, or QK_NO_TERM */
    uint32_t terms[3];
    double fixed;
} qk_event;

/* Wires are the circuit's qubits, numbered in the order of their first gates. Start from {0}. */
typedef struct {
    qk_event *events;
    size_t count, capacity;
    size_t angles;
    size_t wires;
    uint16_t *qubits; /* for each wire */
    qk_edge *edges;   /* the pairs of wires that gates join */
    size_t edge_count;
    bool failed;
} qk_events;

/* False with no memory. The gates must act on at most two qubits, and pass the device's check.
 * With `crosstalk`, pairs that are near each other and not coupled have that term too. */
bool qk_events_make(qk_events *out, qk_fault_model *model, const qk_circuit *circuit,
                    bool crosstalk);
/* The links between `from` and each wire, or QK_NO_INDEX beyond `most`. */
void qk_events_distances(uint16_t *out, const qk_events *events, size_t from, size_t most);
void qk_events_free(qk_events *events);

#endif
