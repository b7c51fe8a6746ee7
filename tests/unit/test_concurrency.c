/* The library inside a host that has threads, forks, and SQLite connections of its own. */
#include "support.h"

#include <cblas.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/blas.h"
#include "run/external/saved.h"
#include "scripted.h"

static quark_error error;
static quark_run *run;
static const quark_drive_options budget = {sizeof budget, .budget = 1000, .wait = true};

/* The exit status of `task` in a forked child; a hang ends in a signal. */
static int in_child(int (*task)(void))
{
    const pid_t child = fork();
    if (child == 0) {
        alarm(60);
        _exit(task());
    }
    int status = 0;
    waitpid(child, &status, 0);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

static int features_on_two_threads(void)
{
    const quark_context context = {sizeof context, .threads = 2};
    const quark_feature_options options = {sizeof options, .stride = 1};
    static double values[2000];
    quark_model *model = NULL;
    quark_series *series = NULL;
    quark_table *table = NULL;
    quark_status status = quark_model_load(&model, FIXTURE_DIR "/model-v1.json", NULL);
    const size_t inputs = quark_model_inputs(model);
    if (!status)
        status = quark_series_create(&series, values, 2000 / inputs, inputs, NULL, NULL);
    if (!status)
        status = quark_features(&table, model, series, &options, &context, NULL);
    quark_table_free(table);
    quark_series_free(series);
    quark_model_free(model);
    return (int)status;
}

static void a_child_can_use_threads_after_its_parent_has(void **state)
{
    (void)state;
    for (int round = 0; round < 2; round++) {
        assert_int_equal(features_on_two_threads(), QUARK_OK);
        assert_int_equal(in_child(features_on_two_threads), QUARK_OK);
    }
}

static void blas_keeps_one_thread_until_its_last_holder_leaves(void **state)
{
    (void)state;
    openblas_set_num_threads(2);
    const int host = openblas_get_num_threads();
    qk_blas_hold();
    qk_blas_hold();
    qk_blas_release();
    assert_int_equal(openblas_get_num_threads(), 1);
    qk_blas_release();
    assert_int_equal(openblas_get_num_threads(), host);
}

static void a_child_forked_while_blas_is_held_has_the_hosts_threads(void **state)
{
    (void)state;
    openblas_set_num_threads(2);
    const int host = openblas_get_num_threads();
    qk_blas_hold();
    assert_int_equal(in_child(openblas_get_num_threads), host);
    assert_int_equal(openblas_get_num_threads(), 1);
    qk_blas_release();
}

static void *fit_to_text(void *series)
{
    quark_fit_options fit;
    quark_fit_options_init(&fit, sizeof fit);
    fit.qubits = fit.window = 2;
    fit.reservoirs = 1;
    fit.gain = fit.spread = 1;
    fit.nu = 1.5;
    fit.test = 0;
    quark_model *model = NULL;
    char *text = NULL;
    if (quark_fit(&model, NULL, series, &fit, NULL, NULL) == QUARK_OK)
        quark_model_text(&text, model, NULL);
    quark_model_free(model);
    return text;
}

static void concurrent_fits_give_the_model_of_a_lone_one(void **state)
{
    (void)state;
    double values[150];
    for (size_t i = 0; i < 150; i++)
        values[i] = i ? 3.9 * values[i - 1] * (1 - values[i - 1]) : 0.3;
    quark_series *series = NULL;
    assert_ok(quark_series_create(&series, values, 150, 1, NULL, &error));
    openblas_set_num_threads(2);
    const int host = openblas_get_num_threads();
    char *alone = fit_to_text(series);
    assert_non_null(alone);
    pthread_t threads[3];
    for (size_t i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, fit_to_text, series);
    for (size_t i = 0; i < 3; i++) {
        void *text = NULL;
        pthread_join(threads[i], &text);
        assert_non_null(text);
        assert_string_equal(text, alone);
        quark_text_free(text);
    }
    assert_int_equal(openblas_get_num_threads(), host);
    quark_text_free(alone);
    quark_series_free(series);
}

static const char *locked_path;

static int holds_write_lock(void)
{
    struct flock range = {.l_type = F_WRLCK, .l_start = 0x40000001, .l_len = 1}; /* RESERVED */
    return fcntl(open(locked_path, O_RDWR), F_GETLK, &range) == 0 && range.l_type == F_WRLCK;
}

static void another_connection_keeps_its_locks(void **state)
{
    (void)state;
    locked_path = scratch_path("locked.run");
    scripted_reset("");
    assert_ok(scripted_create(&run, locked_path, &budget, NULL, &error));
    assert_ok(quark_run_drive(run, &budget, NULL, &error));
    sqlite3 *other = NULL;
    sqlite3_open(locked_path, &other);
    assert_int_equal(sqlite3_exec(other, "BEGIN IMMEDIATE", NULL, NULL, NULL), SQLITE_OK);

    quark_run_free(run);
    assert_ok(quark_run_open(&run, locked_path, &error));
    quark_run_free(run);
    quark_model *model = NULL;
    quark_series *series = NULL;
    assert_int_equal(quark_file_identify(locked_path), QUARK_FILE_RUN);
    assert_refused(quark_text_save("", locked_path, &error), "never replaced");
    assert_refused(quark_model_load(&model, locked_path, &error), "is a run");
    assert_refused(quark_series_read(&series, locked_path, NULL, NULL, &error), "a run");
    assert_refused(qk_saved_load(&(qk_saved){0}, locked_path, &error), "a run");
    assert_int_equal(in_child(holds_write_lock), 1);
    sqlite3_close(other);
    assert_int_equal(in_child(holds_write_lock), 0);
}

static int drive_and_free(void)
{
    provider->hook = NULL;
    const quark_status status = quark_run_drive(run, &budget, NULL, NULL);
    quark_run_free(run);
    return (int)status;
}

static int statuses[2];

/* The second child shows that the first did not take the parent's lock away with it. */
static void fork_while_driving(size_t step)
{
    (void)step;
    for (size_t i = 0; i < 2; i++)
        statuses[i] = in_child(drive_and_free);
}

static void a_child_drives_an_inherited_run_only_if_its_parent_does_not(void **state)
{
    (void)state;
    scripted_reset("");
    assert_ok(scripted_create(&run, scratch_path("parent.run"), &budget, NULL, &error));
    provider->hook = fork_while_driving;
    assert_ok(quark_run_drive(run, &budget, NULL, &error));
    assert_int_equal(statuses[0], QUARK_ERROR_BUSY);
    assert_int_equal(statuses[1], QUARK_ERROR_BUSY);
    const size_t delivered = provider->delivered;
    quark_run_free(run);

    scripted_reset("");
    assert_ok(scripted_create(&run, scratch_path("child.run"), &budget, NULL, &error));
    assert_int_equal(in_child(drive_and_free), QUARK_OK);
    assert_ok(quark_run_drive(run, &budget, NULL, &error));
    assert_int_equal(provider->delivered, delivered);
    quark_run_free(run);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_child_can_use_threads_after_its_parent_has),
        cmocka_unit_test(a_child_forked_while_blas_is_held_has_the_hosts_threads),
        cmocka_unit_test(blas_keeps_one_thread_until_its_last_holder_leaves),
        cmocka_unit_test(concurrent_fits_give_the_model_of_a_lone_one),
        cmocka_unit_test(another_connection_keeps_its_locks),
        cmocka_unit_test(a_child_drives_an_inherited_run_only_if_its_parent_does_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
