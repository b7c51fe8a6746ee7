#include "run/diagnosis/rehearsal.h"

#include <math.h>

#include "base/memory.h"
#include "hardware/compile/compensate.h"
#include "run/diagnosis/moments.h"

enum { LANES = QK_CIRCUIT_LANES };
/* The angles as intended, which meet no coherent error; as they ran; and as compensated. */
enum { INTENDED, RAN, MENDED, VERSIONS };

typedef struct {
    const qk_findings *findings;
    const qk_device *device;
    const double *angles[VERSIONS][LANES];
    double weights[LANES];
    double errors[VERSIONS];
} rehearsal;

static bool compensate(double *out, const qk_evidence_shape *shape, const double *intended,
                       const qk_device *device)
{
    qk_circuit circuit = {0};
    for (size_t i = 0, k = 0; i < shape->gate_count; i++) {
        qk_gate gate = shape->gates[i];
        gate.angle = qk_gate_type_of(gate.kind)->has_angle ? intended[k++] : 0;
        qk_circuit_add(&circuit, gate);
    }
    const bool sound = qk_circuit_compensate(&circuit, 0, device);
    for (size_t i = 0, k = 0; sound && i < circuit.count; i++)
        if (qk_gate_type_of(circuit.gates[i].kind)->has_angle)
            out[k++] = circuit.gates[i].angle;
    qk_circuit_free(&circuit);
    return sound;
}

static bool add_block(rehearsal *r, const qk_evidence_block *block)
{
    const qk_cone *cone = &block->cone;
    qk_double4 intended[1 << QK_CONE_BITS];
    qk_moments work;
    double *values = qk_alloc(cone->term_count, sizeof *values);
    const bool sound = qk_moments_create(&work, cone, false) && values;
    for (size_t version = 0; sound && version < VERSIONS; version++) {
        for (size_t t = 0; t < cone->term_count; t++) {
            const qk_fault_kind kind = r->findings->evidence.model.terms[cone->terms[t]].kind;
            values[t] = version == INTENDED && qk_fault_is_compensated(kind)
                            ? 0
                            : r->findings->estimate.values[cone->terms[t]];
        }
        qk_moments_evaluate(&work, r->angles[version], values, false);
        for (size_t set = 0; set < qk_block_outcomes(block); set++) {
            if (version == INTENDED)
                intended[set] = work.moments[set];
            for (size_t lane = 0; lane < LANES && qk_moment_is_counted(set); lane++)
                r->errors[version] +=
                    r->weights[lane] * pow(work.moments[set][lane] - intended[set][lane], 2);
        }
    }
    qk_moments_free(&work);
    free(values);
    return sound;
}

static bool add_shape(rehearsal *r, const qk_evidence_shape *shape)
{
    double *mended = qk_alloc(LANES * shape->angles, sizeof *mended);
    bool sound = mended != NULL;
    for (size_t lane = 0; sound && lane < LANES; lane++) {
        const qk_evidence_sample *sample = &shape->samples[lane * shape->count / LANES];
        r->weights[lane] =
            sample->origin.probe ? 0 : sample->shots * (double)(shape->count * shape->stride);
        r->angles[INTENDED][lane] = sample->numbers + shape->angles;
        r->angles[RAN][lane] = sample->numbers;
        r->angles[MENDED][lane] = mended + lane * shape->angles;
        sound =
            compensate(mended + lane * shape->angles, shape, r->angles[INTENDED][lane], r->device);
    }
    for (size_t i = 0; sound && i < shape->blocks; i++)
        sound = add_block(r, &r->findings->evidence.blocks[shape->first_block + i]);
    free(mended);
    return sound;
}

quark_status qk_compensation_rehearse(double *out, const qk_findings *findings, quark_error *error)
{
    const qk_evidence *evidence = &findings->evidence;
    qk_buffer text = {0};
    qk_device *device = NULL;
    quark_status status =
        qk_fault_model_write(&text, &evidence->model, findings->estimate.values, "", "", error);
    if (status == QUARK_OK)
        status = qk_device_parse(&device, text.data, text.length, error);
    rehearsal r = {.findings = findings, .device = device};
    for (size_t i = 0; i < evidence->shape_count && status == QUARK_OK; i++)
        if (evidence->shapes[i].count > 0 && !add_shape(&r, &evidence->shapes[i]))
            status = qk_no_memory(error);
    *out = r.errors[RAN] > r.errors[MENDED] ? 1 - r.errors[MENDED] / r.errors[RAN] : 0;
    qk_device_free(device);
    qk_buffer_free(&text);
    return status;
}
