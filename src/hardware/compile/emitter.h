/* Writing gates in a device's own basis.
 *
 * One-qubit gates are held until a two-qubit gate or a measurement needs their wire, and leave as
 * one rotation. Its last Rz commutes with CZ and Rzz, and so is carried on into the next. */
#ifndef QK_COMPILE_EMITTER_H
#define QK_COMPILE_EMITTER_H

#include "hardware/device/description.h"
#include "quantum/circuit/unitary.h"

/* A fixed rotation may get a shorter form. One that varies with the data, the reservoir or the
 * setting never does, so that those change only a circuit's angles. */
typedef enum { QK_HELD_NOTHING, QK_HELD_VARYING, QK_HELD_FIXED } qk_held;

typedef struct {
    uint16_t qubit;
    bool fresh;     /* in |0>, where Rz does nothing */
    double carried; /* an Rz that comes before `held` */
    qk_held holds;
    qk_operator held;
} qk_wire;

typedef struct {
    qk_circuit *out;
    const qk_device *device;
    bool rx, rzz;  /* whether to use them */
    bool prepares; /* an Rzz on a qubit whose state is still known takes one CZ, not two */
    qk_wire *wires;
} qk_emitter;

/* Starts a wire anew, on a qubit that is in |0>. */
void qk_emit_bind(qk_emitter *emitter, size_t wire, size_t qubit);
void qk_emit_fixed(qk_emitter *emitter, size_t wire, qk_gate_kind kind, double angle);
void qk_emit_varying(qk_emitter *emitter, size_t wire, qk_gate_kind kind, double angle);
/* An Rz that varies, between two-qubit gates. */
void qk_emit_phase(qk_emitter *emitter, size_t wire, double angle);
void qk_emit_cx(qk_emitter *emitter, size_t control, size_t target);
void qk_emit_zz(qk_emitter *emitter, size_t a, size_t b, double angle);
/* A constant angle, which needs one CZ if it is a quarter turn. */
void qk_emit_fixed_zz(qk_emitter *emitter, size_t a, size_t b, double angle);
void qk_emit_reset(qk_emitter *emitter, size_t wire);
/* Returns the qubit. */
uint16_t qk_emit_measure(qk_emitter *emitter, size_t wire, size_t bit);

#endif
