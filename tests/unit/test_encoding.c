/* Training an encoding: the loss against a naive one, the gradient against its finite differences.
 */
#include "support.h"

#include <lapacke.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"
#include "density.h"
#include "learn/trainer/objective.h"
#include "learn/trainer/trainer.h"
#include "quantum/qasm/parse.h"
#include "quantum/reservoir/choice.h"
#include "quantum/reservoir/ladder.h"

enum { COUNT = 45, WINDOW = 6, INPUTS = 2, OUTPUTS = 2, QUBITS = 3, STATES = 1 << QUBITS };
enum { FIT = 19, CHECK = 23, SHOTS = 200, SEED = 11, MOST = 200 };

typedef struct {
    double values[COUNT * WINDOW * INPUTS], labels[COUNT * OUTPUTS];
    size_t ends[COUNT];
    qk_windows windows;
    qk_dataset data;
    qk_bank bank;
    qk_noise noise;
} fixture;

/* Two reservoirs, two depths, and settings that share Z0 and have every letter. */
static void set_up_step(fixture *f, const qk_step_choice *choice)
{
    quark_error error;
    qk_rng rng = qk_rng_stream(3, "test", 0);
    for (size_t i = 0; i < QK_COUNT(f->values); i++)
        f->values[i] = 1.5 * qk_rng_uniform(&rng) - 0.5;
    f->windows = (qk_windows){.values = f->values,
                              .rows = (size_t)COUNT * WINDOW,
                              .inputs = INPUTS,
                              .window = WINDOW,
                              .count = COUNT,
                              .ends = f->ends};
    for (size_t i = 0; i < COUNT; i++) {
        f->ends[i] = (i + 1) * WINDOW - 1;
        const double *x = qk_window_rows(&f->windows, i);
        f->labels[i * OUTPUTS] = x[11] - 0.5 * x[8];
        f->labels[i * OUTPUTS + 1] = x[9] * x[9];
    }
    f->data = (qk_dataset){&f->windows, f->labels, OUTPUTS, 0};
    qk_ladder ladder = {0};
    assert_ok(qk_ladder_parse_depths(&ladder, "1,3", &error));
    assert_ok(qk_ladder_parse_settings(&ladder, "ZXY,ZYZ", QUBITS, &error));
    const qk_bank_recipe recipe = {.window = WINDOW,
                                   .qubits = QUBITS,
                                   .inputs = INPUTS,
                                   .locality = 2,
                                   .count = 2,
                                   .topology = "line",
                                   .gain = 0.4,
                                   .spread = 1,
                                   .seed = 5,
                                   .patch = 2,
                                   .ladder = &ladder,
                                   .choice = choice};
    assert_ok(qk_bank_draw(&f->bank, &recipe, &error));
    f->noise = (qk_noise){.decay = {{0.01, 0.02, 0.03}},
                          .flip = {{0.01, 0.08}, {0.05, 0.02}, {0.03, 0.11}}};
}

static void set_up(fixture *f)
{
    set_up_step(f, NULL);
}

static double parity(size_t bits)
{
    return __builtin_popcountll(bits) & 1 ? -1 : 1;
}

/* The distribution whose parities are the decayed Paulis, then misread. */
static void naive_probabilities(double *out, const double complex *psi, qk_masks setting,
                                size_t depth, const qk_noise *noise)
{
    double complex rho[STATES * STATES];
    for (size_t at = 0; at < QK_COUNT(rho); at++)
        rho[at] = psi[at % STATES] * conj(psi[at / STATES]);
    double ideal[STATES] = {0};
    for (uint32_t mask = 0; mask < STATES; mask++) {
        const qk_masks pauli = {setting.x & mask, setting.z & mask};
        const double mean = mask ? density_expectation(rho, QUBITS, pauli) *
                                       qk_decay_factor(&noise->decay, (double)depth,
                                                       (size_t)__builtin_popcount(mask))
                                 : 1;
        for (size_t b = 0; b < STATES; b++)
            ideal[b] += parity(b & mask) * mean / STATES;
    }
    for (size_t read = 0; read < STATES; read++) {
        out[read] = 0;
        for (size_t b = 0; b < STATES; b++) {
            double chance = ideal[b];
            for (size_t j = 0; j < QUBITS; j++) {
                const double flip = noise->flip[j][b >> j & 1];
                chance *= (b ^ read) >> j & 1 ? flip : 1 - flip;
            }
            out[read] += chance;
        }
    }
}

/* A step on a patch with an offset is a step on one wide row that ends in 1. */
static void naive_state(double complex *psi, const fixture *f, size_t reservoir, size_t example,
                        size_t depth)
{
    enum { WIDE = 2 * INPUTS + 1, STEPS = WINDOW / 2 };
    double projection[QUBITS][WIDE], rows[STEPS][WIDE];
    for (size_t i = 0; i < WIDE; i++) {
        for (size_t j = 0; j < QUBITS; j++)
            projection[j][i] =
                i + 1 < WIDE ? f->bank.projection[j * (WIDE - 1) + i] : f->bank.offset[j];
        for (size_t t = 0; t < STEPS; t++)
            rows[t][i] =
                i + 1 < WIDE ? qk_window_rows(&f->windows, example)[t * (WIDE - 1) + i] : 1;
    }
    const qk_bank wide = {.window = STEPS,
                          .qubits = QUBITS,
                          .inputs = WIDE,
                          .patch = 1,
                          .edge_count = f->bank.edge_count,
                          .edges = f->bank.edges,
                          .projection = projection[0],
                          .reservoirs = f->bank.reservoirs};
    trajectory_state(psi, &wide, reservoir, rows[0], depth);
}

static void naive_features(double *out, const fixture *f, const float *normals, size_t example,
                           size_t place)
{
    const qk_bank *bank = &f->bank;
    for (size_t circuit = 0; circuit < 8; circuit++) {
        const size_t depth = bank->ladder.depths[circuit / 2 % 2];
        const qk_masks setting = bank->ladder.blocks[circuit % 2];
        double complex psi[STATES];
        double p[STATES], jitter[STATES], sum = 0;
        naive_state(psi, f, circuit / 4, example, depth);
        naive_probabilities(p, psi, setting, depth, &f->noise);
        const float *e =
            normals + place % QK_BATCH_LANES +
            qk_seed_mix(SEED, place / QK_BATCH_LANES * 8 + circuit) % QK_NORMAL_OFFSETS;
        for (size_t b = 0; b < STATES; b++)
            sum += jitter[b] = sqrt(p[b]) * e[b * QK_BATCH_LANES];
        for (size_t k = 0; k < bank->pauli_count; k++) {
            const qk_masks pauli = qk_pauli_masks(&bank->paulis[k]);
            const double share = pauli.x == 0 && pauli.z == 1 ? 0.5 : 1;
            for (size_t b = 0;
                 qk_ladder_reads(&bank->ladder, circuit % 2, &bank->paulis[k]) && b < STATES; b++)
                out[circuit / 2 * bank->pauli_count + k] +=
                    share * parity(b & (pauli.x | pauli.z)) *
                    (p[b] + (jitter[b] - p[b] * sum) / sqrt(SHOTS));
        }
    }
}

static void load_parameters(qk_bank *bank, const qk_patches *patches, const double *parameters)
{
    const size_t width = patches->width;
    for (size_t j = 0; j < QUBITS; j++, parameters += width + 1) {
        bank->offset[j] = parameters[width];
        for (size_t i = 0; i < width; i++) {
            double weight = 0;
            for (size_t k = 0; k < width; k++)
                weight += parameters[k] * patches->scales[k] * patches->axes[k * width + i];
            bank->projection[j * width + i] = weight;
            bank->offset[j] -= weight * patches->centre[i];
        }
    }
    for (size_t r = 0; r < bank->count; r++, parameters += qk_parameter_count(bank))
        memcpy(bank->reservoirs[r].parameters, parameters,
               qk_parameter_count(bank) * sizeof *parameters);
}

static double naive_loss(fixture *f, const qk_objective *objective, const double *parameters,
                         const size_t *picks)
{
    load_parameters(&f->bank, objective->patches, parameters);
    const double *logs = parameters + objective->layout.logs;
    double features[FIT + CHECK][MOST] = {{0}}, kernel[FIT + CHECK][FIT];
    for (size_t i = 0; i < FIT + CHECK; i++)
        naive_features(features[i], f, objective->normals, picks[i], i);
    double labels[FIT + CHECK][OUTPUTS], means[OUTPUTS] = {0};
    for (size_t i = 0; i < FIT + CHECK; i++) {
        for (size_t j = 0; j < FIT; j++) {
            double square = 0;
            for (size_t k = 0; k < qk_bank_features(&f->bank); k++)
                square += pow(exp(logs[QK_LOG_WEIGHTS + k]) * (features[i][k] - features[j][k]), 2);
            const double r = sqrt(5 * square) / exp(logs[QK_LOG_XI]);
            kernel[i][j] = (1 + r + r * r / 3) * exp(-r) + (i == j) * exp(logs[QK_LOG_RIDGE]);
        }
        for (size_t o = 0; o < OUTPUTS; o++) {
            labels[i][o] = objective->patches->labels[picks[i] * OUTPUTS + o];
            means[o] += i < FIT ? labels[i][o] / FIT : 0;
        }
    }
    for (size_t at = 0; at < (size_t)(FIT + CHECK) * OUTPUTS; at++)
        labels[at / OUTPUTS][at % OUTPUTS] -= means[at % OUTPUTS];
    assert_int_equal(
        LAPACKE_dposv(LAPACK_ROW_MAJOR, 'L', FIT, OUTPUTS, kernel[0], FIT, labels[0], OUTPUTS), 0);
    double squares = 0;
    for (size_t at = (size_t)FIT * OUTPUTS; at < (size_t)(FIT + CHECK) * OUTPUTS; at++) {
        double residual = labels[at / OUTPUTS][at % OUTPUTS];
        for (size_t j = 0; j < FIT; j++)
            residual -= kernel[at / OUTPUTS][j] * labels[j][at % OUTPUTS];
        squares += residual * residual;
    }
    return log(squares / (CHECK * OUTPUTS));
}

static void test_gradient_matches_finite_differences(void **state)
{
    (void)state;
    quark_error error;
    static fixture f;
    set_up(&f);
    qk_patches patches;
    assert_ok(qk_patches_create(&patches, &f.data, 2, 3, NULL, &error));
    qk_objective objectives[2];
    for (size_t k = 0; k < 2; k++)
        assert_ok(qk_objective_create(&objectives[k], &patches, &f.bank, SHOTS, &f.noise, FIT,
                                      CHECK, &error));
    objectives[1].batch.kernel = objectives[1].ridge.kernel = &qk_batch_portable;
    const qk_parameter_layout layout = objectives[0].layout;
    double parameters[MOST] = {0}, gradients[2][MOST];
    size_t picks[FIT + CHECK];
    qk_rng rng = qk_rng_stream(4, "test", 0);
    for (size_t i = 0; i < layout.count; i++)
        parameters[i] = (i >= layout.angles && i < layout.logs ? 1 : 0.25) * qk_rng_normal(&rng);
    parameters[layout.logs + QK_LOG_RIDGE] = -3;
    parameters[layout.logs + QK_LOG_XI] = 1.5;
    for (size_t i = 0; i < QK_COUNT(picks); i++)
        picks[i] = 7 * i % COUNT;
    /* Single precision leaves 1e-7, which the condition number of some hundreds magnifies. */
    const double loss = naive_loss(&f, objectives, parameters, picks), step = 1e-5;
    for (size_t k = 0; k < 2; k++)
        assert_close(qk_objective_evaluate(&objectives[k], gradients[k], parameters, picks, SEED),
                     loss, 3e-5);
    double largest = 0;
    for (size_t i = 0; i < layout.count; i++) {
        parameters[i] += step;
        const double above = naive_loss(&f, objectives, parameters, picks);
        parameters[i] -= 2 * step;
        const double slope = (above - naive_loss(&f, objectives, parameters, picks)) / (2 * step);
        parameters[i] += step;
        largest = fmax(largest, fabs(slope));
        for (size_t k = 0; k < 2; k++)
            assert_close(gradients[k][i], slope, 3e-5);
    }
    assert_true(largest > 0.05);
    for (size_t k = 0; k < 2; k++)
        qk_objective_free(&objectives[k]);
    qk_patches_free(&patches);
    qk_bank_free(&f.bank);
}

static void test_training_learns_alike_on_any_threads(void **state)
{
    (void)state;
    quark_error error;
    static fixture f;
    set_up(&f);
    quark_context context;
    quark_context_init(&context, sizeof context);
    qk_patches patches;
    assert_ok(qk_patches_create(&patches, &f.data, 2, 3, NULL, &error));
    qk_trainer *trainers[4];
    for (size_t i = 0; i < 4; i++) {
        const qk_trainer_options options = {SHOTS, &f.noise, .uncoupled = i % 2, .seed = 1};
        assert_ok(qk_trainer_create(&trainers[i], &patches, &f.bank, &options, &error));
    }
    qk_stage stage = {.steps = 10, .fit = 30, .check = 15};
    assert_ok(qk_trainers_run(trainers, 4, &stage, NULL, &error));
    const double before = qk_trainer_loss(trainers[0]);
    stage.steps = 200;
    stage.first_rate = 1;
    for (size_t half = 0; half < 2; half++) {
        context.threads = 1 + half;
        assert_ok(qk_trainers_run(trainers + 2 * half, 2, &stage, &context, &error));
    }
    for (size_t i = 0; i < 2; i++) {
        const qk_bank *bank = qk_trainer_bank(trainers[i]);
        assert_true(qk_trainer_loss(trainers[i]) < before - log(4));
        assert_true(bank->trained && qk_bank_equal(bank, qk_trainer_bank(trainers[2 + i])));
        for (size_t e = 0; e < bank->edge_count; e++)
            assert_int_equal(bank->reservoirs[1].parameters[e] == 0, i);
    }
    for (size_t i = 0; i < 4; i++)
        qk_trainer_free(trainers[i]);
    qk_patches_free(&patches);
    qk_bank_free(&f.bank);
}

static bool always(void *user)
{
    (void)user;
    return true;
}

/* Differences of the objective itself, whose single precision needs a long step. */
static void check_own_step(const char *gates, bool unprojected, bool linear)
{
    quark_error error;
    static fixture f;
    char text[600];
    qk_format(text, sizeof text,
              "OPENQASM 3.0; include \"stdgates.inc\"; input float a; input float b; input "
              "array[float, %d] x; qubit[3] q; bit[2] c; %s",
              3 + unprojected, gates);
    qk_step_choice choice = {.unprojected = unprojected};
    assert_ok(qk_step_parse(&choice.step, text, "test", NULL, &error));
    set_up_step(&f, &choice);
    qk_patches patches;
    qk_objective o;
    assert_ok(qk_patches_create(&patches, &f.data, 2, 3, NULL, &error));
    assert_ok(qk_objective_create(&o, &patches, &f.bank, SHOTS, &f.noise, FIT, CHECK, &error));
    o.ridge.linear = linear;
    double parameters[MOST] = {0}, gradient[MOST], unused[MOST], largest = 0;
    size_t picks[FIT + CHECK];
    for (size_t i = 0; i < o.layout.logs; i++)
        parameters[i] = i < o.layout.angles ? 0.2 * sin((double)(i * i))
                                            : 1.2 - 0.3 * (double)(i - o.layout.angles);
    parameters[o.layout.logs + QK_LOG_RIDGE] = -1;
    parameters[o.layout.logs + QK_LOG_XI] = 1;
    for (size_t i = 0; i < QK_COUNT(picks); i++)
        picks[i] = 7 * i % COUNT;
    qk_objective_evaluate(&o, gradient, parameters, picks, SEED);
    for (size_t i = 0; i < o.layout.logs + QK_LOG_WEIGHTS + 1; i++) {
        const double step = 2e-3;
        parameters[i] += step;
        const double above = qk_objective_evaluate(&o, unused, parameters, picks, SEED);
        parameters[i] -= 2 * step;
        const double slope =
            (above - qk_objective_evaluate(&o, unused, parameters, picks, SEED)) / (2 * step);
        parameters[i] += step;
        assert_close(gradient[i], slope, 2e-3 * (1 + fabs(slope)));
        largest = i >= o.layout.angles && i < o.layout.logs ? fmax(largest, fabs(slope)) : largest;
    }
    assert_true(largest > 0.02);
    qk_objective_free(&o);
    qk_patches_free(&patches);
    qk_step_choice_free(&choice);
    qk_bank_free(&f.bank);
}

#define ENCODE "ry(x[0]) q[0]; ry(x[1]) q[1]; ry(x[2]) q[2];"

static void test_any_step_has_its_gradient(void **state)
{
    (void)state;
    check_own_step(ENCODE "rzz(a * b) q[0], q[2]; rz(sin(a)) q[1]; rx(2 * b) q;", false, true);
    check_own_step(ENCODE "crx(a * x[1]) q[0], q[2]; rz(b + x[3]) q[1]; cx q[1], q[0];", true,
                   false);
    check_own_step("reset q[1];" ENCODE "cry(a) q[1], q[2]; crx(b / 2) q[1], q[0];", false, false);
    check_own_step(ENCODE "crx(a) q[1], q[0]; cry(2 * b) q[1], q[2]; c[1] = measure q[0]; c[0] = "
                          "measure q[2]; reset q[0];",
                   false, true);
}

static quark_status train(qk_bank *bank, const qk_dataset *data, const qk_trainer_options *options,
                          size_t steps, const quark_context *context, quark_error *error)
{
    const qk_stage stage = {.steps = steps, .first_rate = 1, .fit = FIT, .check = CHECK};
    qk_patches patches;
    qk_trainer *trainer = NULL;
    assert_int_equal(qk_patches_create(&patches, data, bank->patch,
                                       qk_ladder_deepest(&bank->ladder), NULL, error),
                     QUARK_OK);
    quark_status status = qk_trainer_create(&trainer, &patches, bank, options, error);
    if (status == QUARK_OK)
        status = qk_trainers_run(&trainer, 1, &stage, context, error);
    if (status == QUARK_OK) {
        qk_bank_free(bank);
        status = qk_bank_copy(bank, qk_trainer_bank(trainer), error);
    }
    qk_trainer_free(trainer);
    qk_patches_free(&patches);
    return status;
}

static void test_interruption_leaves_the_ladder_alone(void **state)
{
    (void)state;
    quark_error error;
    static fixture f;
    set_up(&f);
    quark_context context;
    quark_context_init(&context, sizeof context);
    context.interrupted = always;
    const qk_trainer_options options = {.shots = SHOTS};
    assert_int_equal(train(&f.bank, &f.data, &options, 1000000, &context, &error),
                     QUARK_ERROR_INTERRUPTED);
    assert_false(f.bank.trained);
    f.windows.count = 3;
    assert_refused(train(&f.bank, &f.data, &options, 5, NULL, &error), "too few");
    f.windows.count = 4;
    assert_ok(train(&f.bank, &f.data, &options, 5, NULL, &error));
    assert_true(f.bank.trained);
    qk_bank_free(&f.bank);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_gradient_matches_finite_differences),
                                       cmocka_unit_test(test_any_step_has_its_gradient),
                                       cmocka_unit_test(test_training_learns_alike_on_any_threads),
                                       cmocka_unit_test(test_interruption_leaves_the_ladder_alone)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
