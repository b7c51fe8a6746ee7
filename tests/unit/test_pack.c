/* Packing: every cell runs once, within every limit, and no state keeps to one tile. */
#include "support.h"

#include <stdlib.h>

#include "base/memory.h"
#include "learn/model/model.h"
#include "run/plan/price.h"
#include "scripted.h"

enum { ROWS = 84, WINDOWS = 60, RESERVOIRS = 3, TILES = 7 };

static quark_error error;
static quark_model *model;
static quark_series *series;
static qk_setup setup;

static struct {
    unsigned char runs[WINDOWS][RESERVOIRS][1000];
    size_t shots_on[WINDOWS][TILES];
    size_t jobs, circuits, short_circuits, mixed_circuits, calibration_slots;
} seen;

static int load(void **state)
{
    (void)state;
    assert_ok(quark_model_load(&model, GOLDEN_DIR "/paper.model.json", &error));
    double values[ROWS * 3];
    assert_int_equal(model->bank.inputs, 3);
    for (size_t i = 0; i < QK_COUNT(values); i++)
        values[i] = sin((double)i);
    assert_ok(quark_series_create(&series, values, ROWS, 3, NULL, &error));
    return 0;
}

static int unload(void **state)
{
    (void)state;
    qk_setup_free(&setup);
    quark_series_free(series);
    quark_model_free(model);
    return 0;
}

static void prepare(quark_run_options options)
{
    qk_device *device = NULL;
    assert_ok(qk_device_load(&device, FIXTURE_DIR "/ions.device.json", &error));
    scripted_reset("");
    provider->can.device = device;
    provider->can.most_circuits = 0;
    options.size = sizeof options;
    options.backend = "scripted";
    options.stride = 1;
    qk_setup_free(&setup);
    setup = (qk_setup){.target.backend = &scripted_backend};
    assert_ok(qk_setup_make(&setup, model, series, &options, NULL, &error));
    setup.saved_device = device;
    memset(&seen, 0, sizeof seen);
}

static void check_limits(const qk_packed_job *job)
{
    const qk_capabilities *can = &provider->can;
    qk_builder builder = {&setup.target.compiler, job->work, NULL};
    const qk_job source = qk_builder_job(&builder, "", 1, 0);
    qk_circuit circuit = {0};
    size_t gates = 0;
    for (size_t i = 0; i < source.circuits && (can->most_gates || can->most_bytes); i++) {
        assert_ok(source.build(&circuit, i, source.user, &error));
        gates += circuit.count;
    }
    qk_circuit_free(&circuit);
    assert_true(!can->most_gates || gates <= can->most_gates);
    assert_true(!can->most_bytes || 100 * gates <= can->most_bytes);
    assert_true(!can->most_circuits || source.circuits <= can->most_circuits);
    assert_true(!can->most_executions || source.circuits * source.shots <= can->most_executions);
    assert_true(can->most_price == 0 || 1.5 * job->estimate <= can->most_price);
}

static quark_status note_job(const qk_packed_job *job, void *user, quark_error *unused)
{
    (void)user, (void)unused;
    const qk_work *work = job->work;
    assert_int_equal(job->number, ++seen.jobs);
    check_limits(job);
    for (size_t circuit = 0; circuit < work->circuits; circuit++) {
        const qk_slot *slots = work->slots + qk_work_start(work, circuit);
        bool mixed = false;
        for (size_t tile = 0; tile < qk_work_tiles(work, circuit); tile++) {
            const qk_slot *slot = &slots[tile];
            assert_int_equal(slot->cell.shots, work->shots);
            mixed |=
                slot->cell.kind != slots[0].cell.kind || slot->cell.depth != slots[0].cell.depth;
            if (slot->cell.kind == QK_CELL_CALIBRATION) {
                seen.calibration_slots++;
                continue;
            }
            seen.runs[slot->window][slot->reservoir][slot->index]++;
            seen.shots_on[slot->window][tile] += work->shots;
        }
        seen.circuits++;
        seen.mixed_circuits += mixed;
        seen.short_circuits += qk_work_tiles(work, circuit) < setup.record.tiles;
    }
    return QUARK_OK;
}

static qk_totals pack(void)
{
    qk_totals totals;
    assert_ok(qk_pack(&totals, &setup, false, note_job, NULL, &error));
    assert_int_equal(totals.jobs, seen.jobs);
    assert_int_equal(totals.circuits, seen.circuits);
    qk_cell *cells = qk_alloc(qk_planner_most_cells(setup.planner), sizeof *cells);
    for (size_t i = 0; i < setup.windows.count * RESERVOIRS; i++) {
        const size_t window = i / RESERVOIRS;
        const size_t count =
            qk_planner_cells(cells, setup.planner, setup.windows.ends[window], i % RESERVOIRS);
        for (size_t j = 0; j < 1000; j++)
            assert_int_equal(seen.runs[window][i % RESERVOIRS][j], j < count);
    }
    free(cells);
    return totals;
}

static void tiles_are_full_of_like_depth_and_evenly_used(void **state)
{
    (void)state;
    prepare((quark_run_options){
        .tiles = TILES,
    });
    const qk_totals totals = pack();
    assert_int_equal(totals.tiles, TILES);
    assert_int_equal(totals.jobs, totals.shot_counts);
    assert_true(seen.short_circuits <= totals.shot_counts);
    assert_true(seen.mixed_circuits <= totals.shot_counts * model->bank.window);
    /* Were a state to keep to one tile, some share would be 0 or a third. */
    for (size_t window = 0; window < WINDOWS; window++) {
        size_t all = 0;
        for (size_t tile = 0; tile < TILES; tile++)
            all += seen.shots_on[window][tile];
        for (size_t tile = 0; tile < TILES; tile++)
            assert_close((double)seen.shots_on[window][tile] / (double)all, 1.0 / TILES, 0.13);
    }
}

static void each_limit_splits_jobs(void **state)
{
    (void)state;
    const qk_capabilities limits[] = {{.most_circuits = 5},
                                      {.most_gates = 9000},
                                      {.most_bytes = 900000},
                                      {.most_executions = 100},
                                      {.most_price = 12}};
    for (size_t i = 0; i < QK_COUNT(limits); i++) {
        prepare((quark_run_options){
            .last = 3, .measure = i % 2 ? QUARK_MEASURE_SHADOWS : 0, .shots = 200});
        qk_capabilities *can = &provider->can;
        can->most_circuits = limits[i].most_circuits;
        can->most_gates = limits[i].most_gates;
        can->most_bytes = limits[i].most_bytes;
        can->most_executions = limits[i].most_executions;
        can->most_price = limits[i].most_price;
        const qk_totals totals = pack();
        assert_true(totals.jobs > totals.shot_counts);
    }
}

static void a_circuit_that_fits_no_job_is_refused(void **state)
{
    (void)state;
    qk_totals totals;
    prepare((quark_run_options){.last = 1, .shots = 1000000});
    provider->can.most_shots = 100;
    assert_refused(qk_pack(&totals, &setup, false, NULL, NULL, &error), "lower --shots");
}

static void calibration_covers_the_tiles_in_use_and_is_priced(void **state)
{
    (void)state;
    prepare((quark_run_options){.last = 2, .tiles = 3});
    const qk_totals without = pack();
    prepare((quark_run_options){.last = 2, .tiles = 3, .calibrate = true});
    const qk_totals with = pack();
    assert_int_equal(with.tiles, 3);
    assert_int_equal(seen.calibration_slots, 6);
    assert_close(with.calibration_price, qk_price_of_job(&provider->can, 1), 0);
    assert_close(with.price, without.price + with.calibration_price, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tiles_are_full_of_like_depth_and_evenly_used),
        cmocka_unit_test(each_limit_splits_jobs),
        cmocka_unit_test(a_circuit_that_fits_no_job_is_refused),
        cmocka_unit_test(calibration_covers_the_tiles_in_use_and_is_priced),
    };
    return cmocka_run_group_tests(tests, load, unload);
}
