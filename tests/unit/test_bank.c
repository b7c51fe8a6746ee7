#include "support.h"

#include "base/memory.h"
#include "base/number.h"
#include "quantum/reservoir/graph.h"

static quark_error error;

static const qk_bank_recipe PAPER = {.window = 25,
                                     .qubits = 5,
                                     .inputs = 3,
                                     .locality = 2,
                                     .count = 3,
                                     .topology = "ring",
                                     .gain = 1,
                                     .spread = QK_PI,
                                     .seed = 7};

static qk_bank drawn(qk_bank_recipe recipe)
{
    qk_bank bank;
    assert_ok(qk_bank_draw(&bank, &recipe, &error));
    return bank;
}

static void gain_and_spread_rescale_the_same_draw(void **state)
{
    (void)state;
    qk_bank_recipe recipe = PAPER;
    recipe.gain = 0.25;
    recipe.spread = QK_PI / 8;
    qk_bank paper = drawn(PAPER), gentle = drawn(recipe);
    recipe = PAPER;
    recipe.seed++;
    qk_bank other = drawn(recipe);
    assert_close(paper.reservoirs[0].lambda, 0.1, 0);
    for (size_t i = 0; i < 15; i++) {
        const qk_reservoir *a = &paper.reservoirs[i / 5], *b = &gentle.reservoirs[i / 5];
        assert_close(gentle.projection[i], paper.projection[i] / 4, 0);
        assert_close(b->lambda, a->lambda, 0);
        assert_close(b->parameters[i % 5], a->parameters[i % 5] / 8, 0);
        assert_close(b->parameters[5 + i % 5], a->parameters[5 + i % 5] / 8, 0);
        assert_close(b->parameters[10 + i % 5], a->parameters[10 + i % 5] / 8, 0);
        assert_true(other.projection[i] != paper.projection[i] &&
                    a->parameters[5 + i % 5] != a->parameters[10 + i % 5]);
    }
    qk_bank_free(&paper);
    qk_bank_free(&gentle);
    qk_bank_free(&other);
}

/* Each mean is allowed five standard errors. */
static void draws_have_the_papers_distributions(void **state)
{
    (void)state;
    qk_bank_recipe recipe = PAPER;
    recipe.qubits = 16;
    recipe.inputs = 1000;
    recipe.count = 64;
    qk_bank bank = drawn(recipe);
    double square = 0, angle = 0, angle_square = 0, lambda = 0;
    for (size_t i = 0; i < 16000; i++)
        square += bank.projection[i] * bank.projection[i] / 16000;
    for (size_t i = 0; i < 1024; i++) {
        const double x = bank.reservoirs[i / 16].parameters[bank.edge_count + 16 + i % 16] / QK_PI;
        assert_true(fabs(x) <= 1);
        angle += x / 1024;
        angle_square += x * x / 1024;
    }
    for (size_t r = 1; r < 64; r++)
        lambda += bank.reservoirs[r].lambda / 63;
    assert_close(16 * square, 1, 5 * sqrt(2.0 / 16000));
    assert_close(angle, 0, 5 * sqrt(1.0 / 3 / 1024));
    assert_close(angle_square, 1.0 / 3, 5 * sqrt(4.0 / 45 / 1024));
    assert_close(lambda, 0.5, 5 * sqrt(1.0 / 12 / 63));
    qk_bank_free(&bank);
}

static void a_bank_survives_copying_and_its_file(void **state)
{
    (void)state;
    qk_bank_recipe recipe = PAPER;
    recipe.observables = QUARK_OBSERVABLES_EDGES;
    qk_bank bank = drawn(recipe), copy, parsed;
    qk_json text = {0};
    cJSON *json;
    qk_json_object(&text, NULL);
    qk_bank_write(&text, &bank);
    qk_json_object_end(&text);
    assert_ok(qk_json_parse(&json, text.text.data, text.text.length, &error));
    assert_ok(qk_bank_parse(&parsed, json, &error));
    assert_ok(qk_bank_copy(&copy, &bank, &error));
    assert_true(qk_bank_equal(&bank, &parsed) && qk_bank_equal(&bank, &copy));
    copy.reservoirs[2].parameters[copy.edge_count + copy.qubits + 4] =
        nextafter(copy.reservoirs[2].parameters[copy.edge_count + copy.qubits + 4], 9);
    assert_false(qk_bank_equal(&bank, &copy));

    char name[QK_FEATURE_NAME_SIZE];
    assert_int_equal(parsed.pauli_count, 3 * 5 + 9 * 5);
    qk_feature_name(name, &parsed, 2 * 60 + 15 + 9 + 5);
    assert_string_equal(name, "r2_Y0Z4");
    cJSON_Delete(json);
    qk_buffer_free(&text.text);
    qk_bank_free(&bank);
    qk_bank_free(&copy);
    qk_bank_free(&parsed);
}

static void recipes_past_a_limit_are_refused(void **state)
{
    (void)state;
    qk_bank bank;
    qk_bank_recipe recipe;
#define refused_with(change, words)                                                                \
    recipe = PAPER, change;                                                                        \
    assert_refused(qk_bank_draw(&bank, &recipe, &error), words);                                   \
    assert_null(bank.reservoirs)
    refused_with(recipe.qubits = 1001, "from 1 to 1000");
    refused_with(recipe.qubits = SIZE_MAX, "from 1 to 1000");
    refused_with(recipe.count = 65, "--reservoirs");
    refused_with(recipe.window = 0, "--window");
    refused_with(recipe.locality = 6, "from 1 to 5");
    refused_with(recipe.qubits = recipe.locality = 24, "lower --locality");
    refused_with(recipe.gain = NAN, "--gain");
    refused_with(recipe.spread = -1, "--spread");
    refused_with(recipe.lambdas = ((double[]){0, 1, 1.5}), "--lambda is 1.5");
    refused_with(recipe.topology = "rign", "line, ring, device or a file");
}

static void damaged_members_are_named(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"qubits", "2.5", "\"qubits\""},
        {"window", "1e99", "\"window\""},
        {"locality", "3", "\"locality\""},
        {"observables", "7", "\"observables\""},
        {"edges", "[[0, 2]]", "edge 1: there is no qubit 2"},
        {"edges", "[[0, 1], [1, 0]]", "at most once"},
        {"edges", "[]", "reservoir 0: \"zz\""},
        {"projection", "[[1]]", "each of the 2 qubits"},
        {"projection", "[[1], [2, 3]]", "row 2"},
        {"projection", "[[1e300], [2]]", "row 1"},
        {"reservoirs", "[]", "\"reservoirs\""},
        {"reservoirs", "[{\"lambda\": -0.1}]", "\"lambda\""},
    };
    for (size_t i = 0; i < QK_COUNT(cases); i++) {
        cJSON *json;
        qk_bank bank;
        assert_ok(qk_json_load(&json, GOLDEN_DIR "/pair.model.json", 0, "model", &error));
        cJSON_DeleteItemFromObject(json, cases[i][0]);
        cJSON_AddItemToObject(json, cases[i][0], cJSON_Parse(cases[i][1]));
        assert_refused(qk_bank_parse(&bank, json, &error), cases[i][2]);
        assert_null(bank.projection);
        cJSON_Delete(json);
    }
}

static void small_rings_have_no_repeated_edge(void **state)
{
    (void)state;
    const size_t expected[] = {0, 1, 3, 4};
    for (size_t qubits = 1; qubits <= 4; qubits++) {
        qk_graph graph;
        assert_ok(qk_graph_choose(&graph, "ring", qubits, &error));
        assert_int_equal(graph.count, expected[qubits - 1]);
        assert_ok(qk_graph_choose(&graph, "line", qubits, &error));
        assert_int_equal(graph.count, qubits - 1);
    }
}

static void edge_lists_are_read_as_people_write_them(void **state)
{
    (void)state;
    static const char *const lists[] = {
        "2 0\n2 11\n",
        "\xEF\xBB\xBFsource,target\r\n2,0\r\n\r\n\"2\",\"11\"\r\n,\r\n",
        "# a star\r2-0 # first\r0 - 2\r2 -- 11;",
        "2 0 {}\n2 11 {}",
        "(2, 0),\n(2.0, 11.0)",
        "[2, 0]\n[2, 11]",
        "[[2, 0], [0, 2], [2, 11]]",
        "[(2, 0), (2, 11)]",
        "{\"edges\": [[2, 0], [2, 11]]}",
    };
    const qk_edge expected[] = {{2, 0}, {2, 11}};
    for (size_t i = 0; i < QK_COUNT(lists); i++) {
        qk_graph graph;
        size_t qubits;
        const char *path = scratch_file("edges", lists[i]);
        assert_ok(qk_topology_qubits(&qubits, path, &error));
        assert_int_equal(qubits, 12);
        assert_ok(qk_graph_choose(&graph, path, qubits, &error));
        assert_int_equal(graph.count, 2);
        assert_memory_equal(graph.edges, expected, sizeof expected);
    }
    size_t qubits_from_one;
    assert_refused(
        qk_topology_qubits(&qubits_from_one, scratch_file("edges", "1 2\n2 3\n"), &error),
        "--qubits 4");
}

static void bad_edge_lists_name_the_place(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"0 1\r\n1 5\r\n", "line 2: there is no qubit 5"},
        {"0 1\n1 -2\n", "line 2: there is no qubit -2"},
        {"-1 2\n", "line 1: there is no qubit -1"},
        {"0 1.5\n", "no qubit 1.5"},
        {"0 1\n\n3 3\n", "line 3: qubit 3 is joined to itself"},
        {"0 1 0.5\n", "line 1: write two qubits"},
        {"0 1\nq1 q2\n", "line 2: write two qubits"},
        {"q0 1\n1 2\n", "line 1: write two qubits"},
        {"from,to\n#REF!,1\n1,2\n", "line 2: write two qubits"},
        {"", "no edge"},
        {"[[0, 1], [1]]", "edge 2"},
        {"[[0, 1]", "ends too early"},
        {"{}", "\"edges\""},
    };
    for (size_t i = 0; i < QK_COUNT(cases); i++) {
        qk_graph graph;
        assert_refused(qk_graph_choose(&graph, scratch_file("edges", cases[i][0]), 5, &error),
                       cases[i][1]);
    }
}

static void huge_values_saturate_the_encoding(void **state)
{
    (void)state;
    double projection[] = {4, -3}, angle;
    const qk_bank bank = {.step = &(qk_step){.data_inputs = 1},
                          .inputs = 2,
                          .patch = 1,
                          .projected = 1,
                          .projection = projection,
                          .offset = &(double){0}};
    qk_bank_encode(&angle, &bank, (double[]){1e308, 1.7e308});
    assert_close(angle, -QK_PI, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gain_and_spread_rescale_the_same_draw),
        cmocka_unit_test(draws_have_the_papers_distributions),
        cmocka_unit_test(a_bank_survives_copying_and_its_file),
        cmocka_unit_test(recipes_past_a_limit_are_refused),
        cmocka_unit_test(damaged_members_are_named),
        cmocka_unit_test(small_rings_have_no_repeated_edge),
        cmocka_unit_test(edge_lists_are_read_as_people_write_them),
        cmocka_unit_test(bad_edge_lists_name_the_place),
        cmocka_unit_test(huge_values_saturate_the_encoding),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
