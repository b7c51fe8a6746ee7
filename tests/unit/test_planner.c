#include "support.h"

#include "base/memory.h"
#include "quantum/measurement/binomial.h"
#include "quantum/measurement/planner.h"
#include "quantum/measurement/settings.h"
#include "quantum/measurement/supports.h"

static quark_error error;

static qk_bank make_bank(size_t qubits, size_t locality, const char *edges_of)
{
    static const double lambdas[] = {0.1, 0.5, 0.8};
    const qk_bank_recipe recipe = {.window = 25,
                                   .qubits = qubits,
                                   .inputs = 1,
                                   .locality = locality,
                                   .count = 3,
                                   .observables =
                                       edges_of ? QUARK_OBSERVABLES_EDGES : QUARK_OBSERVABLES_ALL,
                                   .topology = edges_of ? edges_of : "line",
                                   .lambdas = lambdas,
                                   .gain = 1,
                                   .spread = 3};
    qk_bank bank;
    assert_ok(qk_bank_draw(&bank, &recipe, &error));
    return bank;
}

static bool reads(qk_setting whole, qk_pauli observable)
{
    const qk_masks setting = whole.blocks[0], pauli = qk_pauli_masks(&observable);
    const uint32_t mask = pauli.x | pauli.z;
    return (setting.x & mask) == pauli.x && (setting.z & mask) == pauli.z;
}

/* Checks that the array is orthogonal, and returns its size. */
static size_t balanced_settings(size_t qubits, size_t locality, const char *edges_of)
{
    qk_bank bank = make_bank(qubits, locality, edges_of);
    qk_setting *settings = NULL;
    size_t count = 0;
    assert_ok(qk_settings_create(&settings, &count, &bank, &error));
    for (size_t p = 0; p < bank.pauli_count; p++) {
        size_t hits = 0;
        for (size_t i = 0; i < count; i++)
            hits += reads(settings[i], bank.paulis[p]);
        assert_int_equal(hits * qk_power_of_three(bank.paulis[p].weight), count);
    }
    free(settings);
    qk_bank_free(&bank);
    return count;
}

static void settings_read_every_pauli_equally_often(void **state)
{
    (void)state;
    for (size_t n = 2; n <= QK_MAX_STATE_QUBITS; n++) {
        assert_int_equal(balanced_settings(n, 1, NULL), 3);
        assert_int_equal(balanced_settings(n, 2, NULL), n <= 4    ? 9
                                                        : n <= 7  ? 18
                                                        : n <= 13 ? 27
                                                                  : 54);
        assert_int_equal(balanced_settings(n, 2, "line"), 9);
        assert_int_equal(balanced_settings(n, 2, "ring"), 9);
    }
    assert_int_equal(balanced_settings(1, 1, NULL), 3);
    assert_int_equal(balanced_settings(4, 3, NULL), 27);
    assert_int_equal(balanced_settings(8, 3, NULL), 81);
    assert_true(balanced_settings(14, 3, NULL) <= 243);
    assert_true(balanced_settings(7, 4, NULL) <= 243);
    assert_int_equal(balanced_settings(5, 5, NULL), 243);
    const char *clique =
        scratch_file("clique", "0 1\n0 2\n0 3\n0 4\n1 2\n1 3\n1 4\n2 3\n2 4\n3 4\n4 5\n");
    assert_int_equal(balanced_settings(6, 2, clique), 18);
}

static void supports_find_the_pauli_that_a_setting_reads(void **state)
{
    (void)state;
    qk_bank banks[] = {make_bank(6, 4, NULL), make_bank(7, 2, "ring")};
    qk_rng rng = qk_rng_stream(1, "test", 0);
    for (qk_bank *bank = banks; bank < banks + QK_COUNT(banks); bank++) {
        qk_supports supports;
        assert_ok(qk_supports_create(&supports, bank, &error));
        for (size_t trial = 0; trial < 20; trial++) {
            qk_setting setting = {0};
            for (size_t j = 0; j < bank->qubits; j++)
                qk_setting_put(&setting, j, qk_rng_below(&rng, 3));
            const uint64_t bits = (uint32_t)qk_rng_next(&rng);
            qk_supports_match(&supports, &setting);
            qk_supports_score(&supports, &bits, NULL);
            for (size_t s = 0; s < supports.count; s++) {
                const qk_pauli pauli = bank->paulis[supports.paulis[s]];
                assert_true(reads(setting, pauli));
                assert_true(qk_pauli_same_qubits(&pauli, &bank->paulis[supports.items[s].first]));
                const qk_masks masks = qk_pauli_masks(&pauli);
                assert_close(supports.scores[s],
                             __builtin_parityll(bits & (masks.x | masks.z)) ? -1 : 1, 0);
            }
        }
        qk_supports_free(&supports);
        qk_bank_free(bank);
    }
}

/* The largest gap between the sampled and the true distribution functions (Kolmogorov). */
static void binomials_follow_their_distribution(void **state)
{
    (void)state;
    enum { DRAWS = 20000, MOST = 5000 };
    static const struct {
        size_t trials;
        double chance;
    } cases[] = {{7, 0.3}, {40, 0.5}, {100, 0.97}, {61, 0.5}, {400, 0.1}, {MOST, 0.7}};
    qk_rng rng = qk_rng_stream(2, "test", 0);
    for (size_t c = 0; c < QK_COUNT(cases); c++) {
        const size_t n = cases[c].trials;
        const double p = cases[c].chance;
        double seen[MOST + 1] = {0};
        for (size_t i = 0; i < DRAWS; i++)
            seen[qk_binomial(&rng, n, p)] += 1.0 / DRAWS;
        double gap = 0, log_mass = (double)n * log1p(-p);
        for (size_t k = 0; k <= n; k++) {
            gap += seen[k] - exp(log_mass);
            assert_close(gap, 0, 2 / sqrt(DRAWS));
            log_mass += log((double)(n - k) / (double)(k + 1) * p / (1 - p));
        }
    }
    assert_int_equal(qk_binomial(&rng, 1000, -1e-17), 0);
    assert_int_equal(qk_binomial(&rng, 1000, 1 + 1e-15), 1000);
}

typedef struct {
    size_t least_spent, most_cells, shallowest, values;
} survey;

static survey survey_plan(const qk_bank *bank, qk_scheme scheme)
{
    qk_planner *planner = NULL;
    assert_ok(qk_planner_create(&planner, bank, &scheme, &error));
    qk_cell *cells = qk_alloc(qk_planner_most_cells(planner), sizeof *cells);
    assert_non_null(cells);
    survey found = {.least_spent = SIZE_MAX, .shallowest = SIZE_MAX};
    size_t values[64];
    for (size_t i = 0; i < 4 * bank->count; i++) {
        const size_t count = qk_planner_cells(cells, planner, i / bank->count, i % bank->count);
        assert_true(count <= qk_planner_most_cells(planner));
        size_t spent = 0;
        for (const qk_cell *cell = cells; cell < cells + count; cell++) {
            assert_true(cell->shots > 0);
            assert_int_equal(cell->setting.blocks[0].x | cell->setting.blocks[0].z,
                             (1U << bank->qubits) - 1);
            assert_true(cell->kind == (scheme.dilation ? QK_CELL_DILATION : QK_CELL_TRAJECTORY));
            assert_true(cell->depth <= qk_planner_expect(planner).deepest);
            spent += cell->shots;
            if (cell->kind == QK_CELL_TRAJECTORY)
                found.shallowest = qk_min(found.shallowest, cell->depth);
            size_t v = 0;
            for (values[found.values] = cell->shots; values[v] != cell->shots;)
                v++;
            found.values += v == found.values;
        }
        assert_true(spent <= scheme.shots);
        found.least_spent = qk_min(found.least_spent, spent);
        found.most_cells = qk_max(found.most_cells, count);
    }
    free(cells);
    qk_planner_free(planner);
    return found;
}

static void plans_keep_to_their_shots_and_circuits(void **state)
{
    (void)state;
    static const size_t shots[] = {1, 5, 17, 35, 90, 1000, 4321, 1000000, QK_MAX_SHOTS};
    static const size_t caps[] = {0, 1, 7, 18, 50};
    qk_bank bank = make_bank(5, 2, NULL);
    for (size_t i = 0; i < QK_COUNT(shots) * QK_COUNT(caps) * 2; i++) {
        const qk_scheme scheme = {.measure = QUARK_MEASURE_PLANNED,
                                  .dilation = i % 2,
                                  .circuits = caps[i / 2 % QK_COUNT(caps)],
                                  .shots = shots[i / 2 / QK_COUNT(caps)]};
        const survey found = survey_plan(&bank, scheme);
        assert_true(found.shallowest >= 1);
        assert_true((double)found.least_spent >= 0.95 * (double)scheme.shots);
        assert_true(!scheme.circuits || found.most_cells <= scheme.circuits);
        assert_true(found.values <= (scheme.shots <= 10000 ? 4 : QK_MAX_SHOT_VALUES));
    }
    qk_bank_free(&bank);
}

static void shadows_spend_every_shot(void **state)
{
    (void)state;
    qk_bank bank = make_bank(3, 2, NULL);
    for (size_t i = 0; i < 4; i++) {
        const qk_scheme scheme = {QUARK_MEASURE_SHADOWS, i % 2, 1000, i / 2 * 30, 0};
        const survey found = survey_plan(&bank, scheme);
        assert_int_equal(found.least_spent, 1000);
        assert_true(!scheme.circuits || found.most_cells == 30);
        assert_true(found.values <= 7);
        assert_true(found.shallowest == (scheme.dilation ? SIZE_MAX : 0));
    }
    qk_bank_free(&bank);
}

/* Averaged over states, the weight that each setting gives each depth is the mixture's. */
static void every_setting_meets_every_depth_by_its_weight(void **state)
{
    (void)state;
    enum { ROWS = 3000, DEPTHS = 26 };
    qk_bank bank = make_bank(2, 1, NULL);
    const qk_scheme scheme = {.shots = 100, .circuits = 7};
    qk_planner *planner = NULL;
    assert_ok(qk_planner_create(&planner, &bank, &scheme, &error));
    double shares[QK_LETTERS][DEPTHS] = {{0}};
    qk_cell cells[7];
    for (size_t row = 0; row < ROWS; row++)
        for (size_t i = qk_planner_cells(cells, planner, row, 2); i-- > 0;)
            shares[qk_setting_letter(&cells[i].setting, 0)][cells[i].depth] +=
                cells[i].weight / ROWS;
    for (size_t letter = 0; letter < QK_LETTERS; letter++)
        for (size_t k = 1; k < DEPTHS; k++) {
            const double weight = qk_depth_weight(0.8, k, 25);
            assert_close(shares[letter][k], weight, 4.5 * sqrt(0.8 * weight / ROWS));
        }
    qk_planner_free(planner);
    qk_bank_free(&bank);
}

static void the_cut_is_reported_and_lost_in_the_noise(void **state)
{
    (void)state;
    qk_bank bank = make_bank(5, 2, NULL);
    bank.count = 2;
    for (size_t shots = 10; shots <= QK_MAX_SHOTS; shots *= 100) {
        qk_planner *planner = NULL;
        assert_ok(qk_planner_create(&planner, &bank, &(qk_scheme){.shots = shots}, &error));
        const qk_expectation expect = qk_planner_expect(planner);
        assert_true(expect.deepest < 25);
        assert_true(expect.cut_bias >= 2 * pow(0.5, (double)expect.deepest + 1));
        assert_true(expect.cut_bias <= fmin(1e-3, expect.rmse / 20));
        assert_int_equal(expect.settings, 18);
        qk_planner_free(planner);
    }
    bank.count = 3;
    qk_bank_free(&bank);
}

static void absurd_schemes_are_refused(void **state)
{
    (void)state;
    qk_bank bank = make_bank(16, 1, NULL);
    qk_planner *planner = NULL;
    assert_refused(qk_planner_create(&planner, &bank, &(qk_scheme){0}, &error), "--shots");
    qk_scheme scheme = {.shots = QK_MAX_SHOTS + 1};
    assert_refused(qk_planner_create(&planner, &bank, &scheme, &error), "--shots");
    scheme = (qk_scheme){.measure = QUARK_MEASURE_SHADOWS, .shots = QK_MAX_SHOTS};
    assert_refused(qk_planner_create(&planner, &bank, &scheme, &error), "--measure planned");
    assert_null(planner);
    qk_bank_free(&bank);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(settings_read_every_pauli_equally_often),
        cmocka_unit_test(supports_find_the_pauli_that_a_setting_reads),
        cmocka_unit_test(binomials_follow_their_distribution),
        cmocka_unit_test(plans_keep_to_their_shots_and_circuits),
        cmocka_unit_test(shadows_spend_every_shot),
        cmocka_unit_test(every_setting_meets_every_depth_by_its_weight),
        cmocka_unit_test(the_cut_is_reported_and_lost_in_the_noise),
        cmocka_unit_test(absurd_schemes_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
