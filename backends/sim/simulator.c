#include "sim/simulator.h"
#include "base/memory.h"
#include "sim/split.h"
#include "sim/state.h"
#include <string.h>

enum {
    BATCH = 1 << 20,         /* shots that are held at once */
    MOST_DENSITY_SLOTS = 11, /* 32 MB */
    MOST_TALLY_BITS = 16
};

/* Each part of the circuit writes its own bits of every shot. */
typedef struct {
    uint64_t *outcomes;
    size_t shots, words;
    qk_rng rng;
} batch;

/* A density matrix costs about as much as 2^slots histories, less what merging gates saves. */
static bool prefers_density(const qk_program *program, size_t shots)
{
    return program->mixed && program->slots <= MOST_DENSITY_SLOTS &&
           2 * shots > (size_t)1 << program->slots;
}

static void accumulate(double *weights, size_t size)
{
    for (size_t i = 1; i < size; i++)
        weights[i] += weights[i - 1];
}

static size_t draw_index(const double *sums, size_t size, qk_rng *rng)
{
    const double target = qk_rng_uniform(rng) * sums[size - 1];
    size_t index = 0;
    for (size_t half = size / 2; half > 0; half /= 2)
        index += sums[index + half - 1] <= target ? half : 0;
    return index;
}

static void read_out(uint64_t *outcome, const qk_program *program, size_t index, qk_rng *rng)
{
    for (size_t i = 0; i < program->measured_bit_count; i++) {
        const qk_measured_bit *measured = &program->measured_bits[i];
        uint64_t value = index >> measured->slot & 1;
        if (measured->flip[0] + measured->flip[1] > 0)
            value ^= qk_rng_uniform(rng) < measured->flip[value];
        outcome[measured->bit / 64] |= value << measured->bit % 64;
    }
}

static quark_status run_program(const qk_program *program, void *user, quark_error *error)
{
    batch *shots = user;
    const bool density = prefers_density(program, shots->shots);
    const size_t size = (size_t)1 << program->slots;
    void *state = qk_alloc(size, density ? size * sizeof(double) : sizeof(qk_complex));
    double *sums = qk_alloc(size, sizeof *sums);
    const quark_status status = state && sums ? QUARK_OK : qk_no_memory(error);

    for (size_t shot = 0; shot < shots->shots && status == QUARK_OK; shot++) {
        if (shot == 0 || (program->mixed && !density)) {
            if (density)
                qk_density_run(sums, state, program);
            else
                qk_vector_run(sums, state, program, &shots->rng);
            accumulate(sums, size);
        }
        read_out(shots->outcomes + shot * shots->words, program,
                 draw_index(sums, size, &shots->rng), &shots->rng);
    }
    free(sums);
    free(state);
    return status;
}

/* Narrow outcomes are tallied. Wide ones hardly repeat, and are listed. */
static void add_batch(qk_counts *out, const batch *shots)
{
    if (out->bits > MOST_TALLY_BITS || shots->shots << 4 < (size_t)1 << out->bits) {
        for (size_t shot = 0; shot < shots->shots; shot++)
            qk_counts_add(out, shots->outcomes + shot * shots->words, 1);
        return;
    }
    uint32_t *tally = qk_alloc((size_t)1 << out->bits, sizeof *tally);
    if (!tally) {
        out->failed = true;
        return;
    }
    for (size_t shot = 0; shot < shots->shots; shot++)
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

    batch part = {.words = qk_max(qk_counts_words(out), 1), .rng = qk_rng_stream(seed, "shots", 0)};
    for (size_t done = 0; done < shots && status == QUARK_OK; done += part.shots) {
        part.shots = qk_min(shots - done, BATCH);
        part.outcomes = qk_alloc(part.shots * part.words, sizeof *part.outcomes);
        status = part.outcomes ? qk_circuit_split(circuit, device, run_program, &part, error)
                               : qk_no_memory(error);
        if (status == QUARK_OK)
            add_batch(out, &part);
        if (out->failed)
            status = qk_no_memory(error);
        free(part.outcomes);
    }
    if (status != QUARK_OK)
        qk_counts_free(out);
    return status;
}

static quark_status check_memory(const qk_program *program, void *user, quark_error *error)
{
    const size_t bytes = (sizeof(qk_complex) + sizeof(double)) << program->slots;
    (void)user;
    return qk_memory_check((double)bytes, "simulating the circuit",
                           "use a model with fewer --qubits", error);
}

quark_status qk_simulate_check(const qk_circuit *circuit, const qk_device *device,
                               quark_error *error)
{
    const quark_status status = device ? qk_device_check(device, circuit, error) : QUARK_OK;
    return status == QUARK_OK ? qk_circuit_split(circuit, NULL, check_memory, NULL, error) : status;
}
