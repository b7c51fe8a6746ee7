/* Times steps of training an encoding, and writes as JSON all that a peer needs to repeat one.
 *
 *     probe_training PATCH DEPTHS SETTINGS STEPS
 */
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "base/memory.h"
#include "base/random.h"
#include "learn/trainer/objective.h"
#include "learn/trainer/trainer.h"
#include "quantum/reservoir/ladder.h"

enum { QUBITS = 5, WINDOW = 10, COUNT = 1400, FIT = 256, CHECK = 512, SHOTS = 300, SEED = 1 };

static quark_error error;

static void need(quark_status status)
{
    if (status != QUARK_OK) {
        fprintf(stderr, "%s\n", error.message);
        exit(1);
    }
}

static void put_floats(qk_json *json, const char *key, const float *values, size_t count)
{
    qk_json_array(json, key);
    for (size_t i = 0; i < count; i++)
        qk_json_number(json, NULL, values[i]);
    qk_json_array_end(json);
}

/* One evaluation on the first examples, with its normals by circuit, window and outcome. */
static void put_evaluation(qk_json *json, const qk_patches *patches, const qk_bank *bank,
                           const qk_noise *noise, qk_rng *rng)
{
    qk_objective objective;
    need(qk_objective_create(&objective, patches, bank, SHOTS, noise, FIT, CHECK, &error));
    static double parameters[1000], gradient[1000];
    static size_t picks[FIT + CHECK];
    const qk_parameter_layout layout = objective.layout;
    if (layout.count > QK_COUNT(parameters))
        need(qk_bad_input(&error, "too many parameters"));
    for (size_t i = 0; i < layout.logs; i++)
        parameters[i] = (i < layout.angles ? 0.1 : 0.5) * qk_rng_normal(rng);
    qk_ridge_start(parameters + layout.logs, sqrt((double)qk_bank_features(bank)));
    for (size_t i = 0; i < QK_COUNT(picks); i++)
        picks[i] = i;
    qk_json_number(json, "loss",
                   qk_objective_evaluate(&objective, gradient, parameters, picks, SEED));
    qk_json_numbers(json, "parameters", parameters, layout.count);
    qk_json_numbers(json, "gradient", gradient, layout.count);
    put_floats(json, "values", patches->values, COUNT * patches->steps * patches->components);
    put_floats(json, "labels", patches->labels, COUNT);
    const size_t circuits = bank->ladder.depth_count * bank->ladder.setting_count;
    qk_json_array(json, "normals");
    for (size_t at = 0; at < circuits * (FIT + CHECK) << QUBITS; at++) {
        const size_t outcome = at % (1 << QUBITS), i = (at >> QUBITS) % (FIT + CHECK);
        const size_t draw = i / QK_BATCH_LANES * circuits + (at >> QUBITS) / (FIT + CHECK);
        qk_json_number(json, NULL,
                       objective.normals[qk_seed_mix(SEED, draw) % QK_NORMAL_OFFSETS +
                                         outcome * QK_BATCH_LANES + i % QK_BATCH_LANES]);
    }
    qk_json_array_end(json);
    qk_objective_free(&objective);
}

static double time_step(const qk_patches *patches, const qk_bank *bank, const qk_noise *noise,
                        size_t steps)
{
    const quark_context alone = {.size = sizeof alone, .threads = 1};
    const qk_stage stage = {.steps = steps, .first_rate = 1, .fit = FIT, .check = CHECK};
    qk_trainer *trainer;
    need(qk_trainer_create(&trainer, patches, bank,
                           &(qk_trainer_options){SHOTS, noise, .weighted = true}, &error));
    const clock_t start = clock();
    need(qk_trainers_run(&trainer, 1, &stage, &alone, &error));
    const double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    qk_trainer_free(trainer);
    return seconds / (double)steps;
}

int main(int count, char **words)
{
    if (count != 5)
        return 2;
    static double values[COUNT + WINDOW], labels[COUNT];
    static size_t ends[COUNT];
    qk_rng rng = qk_rng_stream(SEED, "probe", 0);
    for (size_t i = 0; i < QK_COUNT(values); i++)
        values[i] = 2 * qk_rng_uniform(&rng) - 1;
    for (size_t i = 0; i < COUNT; i++) {
        ends[i] = i + WINDOW - 1;
        labels[i] = values[ends[i]] + values[ends[i] - 1] * values[ends[i] - 6];
    }
    const qk_windows windows = {values, QK_COUNT(values), 1, WINDOW, .count = COUNT, .ends = ends};
    qk_ladder ladder = {0};
    need(qk_ladder_parse_depths(&ladder, words[2], &error));
    need(qk_ladder_parse_settings(&ladder, words[3], QUBITS, &error));
    const qk_bank_recipe recipe = {WINDOW,
                                   QUBITS,
                                   1,
                                   2,
                                   1,
                                   .topology = "line",
                                   .gain = 0.2,
                                   .spread = 0.5,
                                   .patch = strtoul(words[1], NULL, 10),
                                   .ladder = &ladder};
    qk_bank bank;
    qk_patches patches;
    qk_noise noise = {0};
    for (size_t j = 0; j < QUBITS; j++)
        noise.flip[j][0] = noise.flip[j][1] = 0.02;
    need(qk_bank_draw(&bank, &recipe, &error));
    need(qk_patches_create(&patches, &(qk_dataset){&windows, labels, 1, WINDOW}, bank.patch,
                           qk_ladder_deepest(&ladder), NULL, &error));
    qk_json json = {.compact = true};
    qk_json_object(&json, NULL);
    put_evaluation(&json, &patches, &bank, &noise, &rng);
    qk_json_number(&json, "seconds",
                   time_step(&patches, &bank, &noise, strtoul(words[4], NULL, 10)));
    qk_json_object_end(&json);
    puts(qk_buffer_text(&json.text));
    qk_buffer_free(&json.text);
    qk_patches_free(&patches);
    qk_bank_free(&bank);
    return 0;
}
