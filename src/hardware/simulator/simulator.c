/* Each part of a circuit is run in the cheaper of two ways: once, to the probabilities of all its
 * outcomes, or shot by shot, measuring each qubit as early as can be. */
#include "hardware/simulator/simulator.h"
#include "base/memory.h"
#include "hardware/simulator/state.h"
#include "hardware/simulator/sweep.h"
#include <math.h>

enum {
    BATCH_WORDS = 1 << 22,   /* of the outcomes that are held at once */
    MOST_DENSITY_SLOTS = 11, /* 32 MB */
    MOST_TALLY_BITS = 16,
    FEW_SLOTS = 12 /* so few need no check */
};

typedef struct {
    const qk_device *device;
    qk_program program;
    qk_shot_batch shots;
} simulation;

static size_t draw_index(const double *sums, size_t size, qk_rng *rng)
{
    const double target = qk_rng_uniform(rng) * sums[size - 1];
    size_t index = 0;
    for (size_t half = size / 2; half > 0; half /= 2)
        index += sums[index + half - 1] <= target ? half : 0;
    return index;
}

static void misread(double *weights, size_t size, size_t slot, const double flip[2])
{
    const size_t bit = (size_t)1 << slot;
    for (size_t i = 0; i < size && flip[0] + flip[1] > 0; i = qk_next_without(i, bit)) {
        const double zero = weights[i], one = weights[i | bit];
        weights[i] = zero * (1 - flip[0]) + one * flip[1];
        weights[i | bit] = zero * flip[0] + one * (1 - flip[1]);
    }
}

static void draw_shots(qk_shot_batch *shots, double *weights, const qk_program *program)
{
    const size_t size = (size_t)1 << program->slots;
    for (size_t slot = 0; slot < program->slots; slot++)
        misread(weights, size, slot, program->readings[slot].flip);
    for (size_t i = 1; i < size; i++)
        weights[i] += weights[i - 1];
    for (size_t shot = 0; shot < shots->count; shot++) {
        const uint64_t index = draw_index(weights, size, &shots->rng);
        uint64_t *outcome = shots->outcomes + shot * shots->words;
        for (uint32_t left = program->read; left; left &= left - 1) {
            const uint32_t bit = program->readings[__builtin_ctz(left)].bit;
            outcome[bit / 64] |= (index >> __builtin_ctz(left) & 1) << bit % 64;
        }
    }
}

static quark_status run_once(qk_shot_batch *shots, const qk_program *program, quark_error *error)
{
    const size_t size = (size_t)1 << program->slots;
    void *state = qk_alloc(size, program->mixed ? size * sizeof(double) : sizeof(qk_complex));
    double *weights = qk_alloc(size, sizeof *weights);
    const quark_status status = state && weights ? QUARK_OK : qk_no_memory(error);
    if (status == QUARK_OK && program->mixed) {
        qk_density_run(weights, state, program);
    } else if (status == QUARK_OK) {
        qk_vector_run(state, NULL, program, &shots->rng);
        for (size_t i = 0; i < size; i++)
            weights[i] = qk_complex_norm(((const qk_complex *)state)[i]);
    }
    if (status == QUARK_OK)
        draw_shots(shots, weights, program);
    free(weights);
    free(state);
    return status;
}

static quark_status run_each(qk_shot_batch *shots, const qk_program *program, quark_error *error)
{
    if (program->slots <= QK_MAX_LANE_SLOTS)
        return qk_lanes_run(shots, program, error);
    qk_complex *state = qk_alloc((size_t)1 << program->slots, sizeof *state);
    if (!state)
        return qk_no_memory(error);
    for (size_t shot = 0; shot < shots->count; shot++)
        qk_vector_run(state, shots->outcomes + shot * shots->words, program, &shots->rng);
    free(state);
    return QUARK_OK;
}

/* Both costs are in nanoseconds, roughly. */
static double cost_once(const qk_program *program, size_t shots)
{
    const double size = ldexp(1, (int)program->slots);
    double pairs = (double)program->slots / 2;
    if (program->mixed && program->slots > MOST_DENSITY_SLOTS)
        return INFINITY;
    for (size_t i = 0; i < program->count; i++)
        pairs += program->ops[i].kind == QK_OP_CZ || program->ops[i].kind == QK_OP_ZZ;
    return pairs * size * (program->mixed ? size : 2) + 3.0 * (double)(shots * program->slots);
}

static double cost_each(const qk_subcircuit *part, const qk_block_order *sweep, size_t shots)
{
    if (sweep->slots > QK_MAX_LANE_SLOTS)
        return 10 * sweep->work * (double)shots;
    return (0.5 * sweep->work + 6.0 * part->count) * (double)qk_max(shots, QK_LANES);
}

/* A part that is wider than any state vector must be swept by lanes: otherwise a shot takes
 * minutes. */
static quark_status find_sweep(qk_block_order *out, const qk_subcircuit *part, size_t shots,
                               quark_error *error)
{
    const bool wide = qk_slots_read_last(part) > QK_MAX_SLOTS && part->qubits > QK_MAX_SLOTS;
    const size_t most = wide ? QK_MAX_LANE_SLOTS : QK_MAX_SLOTS;
    const quark_status status = qk_sweep_find(out, part, shots, most, error);
    if (status != QUARK_OK || out->slots <= most)
        return status;
    return qk_over_limit(error,
                         "the circuit joins %u qubits, and the best order found for its gates "
                         "entangles %zu of them at once; past more than %d qubits the simulator "
                         "takes %d at once; use a lower depth, fewer couplings or fewer --qubits, "
                         "or --reset trajectory in place of the dilation",
                         part->qubits, out->slots, QK_MAX_SLOTS, QK_MAX_LANE_SLOTS);
}

static quark_status run_part(const qk_subcircuit *part, void *user, quark_error *error)
{
    simulation *sim = user;
    const size_t shots = sim->shots.count;
    double once = INFINITY;
    if (qk_slots_read_last(part) <= QK_MAX_SLOTS) {
        qk_program_read_last(&sim->program, part, sim->device);
        once = cost_once(&sim->program, shots);
    }
    qk_block_order sweep = {.slots = 2, .work = 4.0 * part->count}; /* at best */
    quark_status status = QUARK_OK;
    if (once > cost_each(part, &sweep, shots))
        status = find_sweep(&sweep, part, (size_t)fmin((double)shots, once / sweep.work), error);
    const bool each = status == QUARK_OK && once > cost_each(part, &sweep, shots);
    if (each)
        qk_program_in_order(&sim->program, part, sim->device, sweep.blocks);
    free(sweep.blocks);
    if (status != QUARK_OK || sim->program.failed)
        return status != QUARK_OK ? status : qk_no_memory(error);
    return (each ? run_each : run_once)(&sim->shots, &sim->program, error);
}

/* Narrow outcomes are tallied. Wide ones hardly repeat, and are listed. */
static void add_batch(qk_counts *out, const qk_shot_batch *shots)
{
    if (out->bits > MOST_TALLY_BITS || shots->count << 4 < (size_t)1 << out->bits) {
        for (size_t shot = 0; shot < shots->count; shot++)
            qk_counts_add(out, shots->outcomes + shot * shots->words, 1);
        return;
    }
    uint32_t *tally = qk_alloc((size_t)1 << out->bits, sizeof *tally);
    if (!tally) {
        out->failed = true;
        return;
    }
    for (size_t shot = 0; shot < shots->count; shot++)
        tally[shots->outcomes[shot]]++;
    for (uint64_t outcome = 0; outcome >> out->bits == 0; outcome++)
        if (tally[outcome])
            qk_counts_add(out, &outcome, tally[outcome]);
    free(tally);
}

quark_status qk_simulate(qk_counts *out, const qk_circuit *circuit, const qk_device *device,
                         size_t shots, uint64_t seed, quark_error *error)
{
    qk_counts_free(out);
    out->bits = circuit->bits;
    quark_status status = device ? qk_device_check(device, circuit, error) : QUARK_OK;

    simulation sim = {.device = device};
    qk_shot_batch *batch = &sim.shots;
    batch->words = qk_max(qk_counts_words(out), 1);
    batch->rng = qk_rng_stream(seed, "shots", 0);
    for (size_t done = 0; done < shots && status == QUARK_OK; done += batch->count) {
        batch->count = qk_min(shots - done, BATCH_WORDS / batch->words);
        batch->outcomes = qk_alloc(batch->count * batch->words, sizeof *batch->outcomes);
        status = batch->outcomes ? qk_parts_visit(circuit, device, run_part, &sim, error)
                                 : qk_no_memory(error);
        if (status == QUARK_OK)
            add_batch(out, batch);
        if (out->failed)
            status = qk_no_memory(error);
        free(batch->outcomes);
    }
    free(sim.program.ops);
    if (status != QUARK_OK)
        qk_counts_free(out);
    return status;
}

static quark_status check_part(const qk_subcircuit *part, void *user, quark_error *error)
{
    qk_block_order sweep = {0};
    (void)user;
    if (qk_slots_read_last(part) <= FEW_SLOTS)
        return QUARK_OK;
    const quark_status status = find_sweep(&sweep, part, 0, error);
    free(sweep.blocks);
    if (status != QUARK_OK || sweep.slots <= FEW_SLOTS)
        return status;
    const double bytes = sweep.slots <= QK_MAX_LANE_SLOTS ? 8 * QK_LANES : 24;
    return qk_memory_check(ldexp(bytes, (int)sweep.slots), "simulating the circuit",
                           "use a model with fewer --qubits", error);
}

quark_status qk_simulate_check(const qk_circuit *circuit, const qk_device *device,
                               quark_error *error)
{
    const quark_status status = device ? qk_device_check(device, circuit, error) : QUARK_OK;
    /* Of the device's errors, only crosstalk joins qubits. */
    const bool joins = device && device->errors.crosstalk_count > 0;
    return status == QUARK_OK
               ? qk_parts_visit(circuit, joins ? device : NULL, check_part, NULL, error)
               : status;
}
