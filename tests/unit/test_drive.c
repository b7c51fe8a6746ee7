/* The driver against a scripted provider: nothing is paid for twice, lost, or bought unasked. */
#include "support.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/random.h"
#include "run/store/states.h"
#include "scripted.h"

static quark_error error;
static quark_run *run;
static quark_drive_options options;
static const char *path;

/* What a run with no faults gives. */
static struct {
    uint64_t digest;
    size_t jobs, circuits, steps;
    double estimate;
} clean;

static void prepare(const char *script, double budget)
{
    quark_run_free(run);
    run = NULL;
    path = scratch_path("drive.run");
    unlink(path);
    scripted_reset(script);
    quark_drive_options_init(&options, sizeof options);
    options.budget = budget;
    options.no_pilot = true;
}

static void create(void)
{
    assert_ok(scripted_create(&run, path, &options, NULL, &error));
    options.budget = NAN;
}

static void begin(const char *script)
{
    prepare(script, 1000);
    create();
}

/* Each call starts from the file alone, as a new process would. */
static quark_status drive(void)
{
    quark_run_free(run);
    run = scripted_open(path);
    return quark_run_drive(run, &options, NULL, &error);
}

#define assert_stops(status, words)                                                                \
    do {                                                                                           \
        assert_int_equal(drive(), status);                                                         \
        assert_contains(error.message, words);                                                     \
    } while (0)

static double described(const char *key)
{
    quark_summary *summary = NULL;
    assert_ok(quark_run_describe(&summary, run, &error));
    const double value = quark_summary_number(summary, key);
    quark_summary_free(summary);
    return value;
}

static quark_status digest_state(const qk_state_result *state, void *user, quark_error *unused)
{
    (void)unused;
    uint64_t *sum = user;
    for (size_t i = 0; i < state->count; i++) {
        const qk_counts *counts = &state->cells[i].counts;
        assert_int_equal(qk_counts_shots(counts), state->cells[i].cell.shots);
        for (size_t j = 0; j < counts->count; j++)
            *sum = qk_seed_mix(*sum + state->window, counts->outcomes[j] << 32 | counts->times[j]);
    }
    return QUARK_OK;
}

static uint64_t digest(void)
{
    uint64_t sum = 0;
    assert_ok(qk_run_read(run, digest_state, &sum, &error));
    return sum;
}

/* Every circuit ran once, and the file has what a run with no faults has. */
static void assert_finishes(void)
{
    assert_ok(drive());
    assert_int_equal(provider->delivered, clean.circuits);
    assert_int_equal(digest(), clean.digest);
    assert_true(described("finished") == 1);
    assert_int_not_equal(access(scratch_path("drive.run-journal"), F_OK), 0);
}

static double sum_of_caps(void)
{
    double sum = 0;
    for (size_t i = 0; i < provider->count; i++)
        sum += provider->jobs[i].cap;
    return sum;
}

static void a_clean_run_sends_each_job_once(void **state)
{
    (void)state;
    begin("");
    assert_int_equal(provider->requests, 0);
    assert_ok(drive());
    clean.digest = digest();
    clean.jobs = provider->count;
    clean.circuits = provider->delivered;
    clean.steps = provider->steps;
    clean.estimate = described("estimate");
    assert_true(clean.jobs >= 4);
    assert_close(described("circuits"), (double)clean.circuits, 0);
    assert_close(described("cost"), 2 * (double)clean.jobs + 0.5 * (double)clean.circuits, 1e-9);
    assert_finishes();
    assert_int_equal(provider->steps, clean.steps);
}

static bool answer(const quark_summary *estimate, void *user)
{
    assert_close(quark_summary_number(estimate, "allows"), 1.5 * clean.estimate,
                 2 * (double)clean.jobs + 6); /* a pilot is one more job */
    assert_contains(quark_summary_text(estimate), "Going ahead sets a budget");
    return *(const bool *)user;
}

static void assert_not_created(const char *words)
{
    assert_int_equal(scripted_create(&run, path, &options, NULL, &error), QUARK_ERROR_BUDGET);
    assert_contains(error.message, words);
    assert_int_not_equal(access(path, F_OK), 0);
    assert_int_equal(provider->requests, 0);
}

static void nothing_is_bought_without_leave(void **state)
{
    (void)state;
    bool yes = false;
    prepare("", NAN);
    assert_not_created("no budget");
    options.confirm = answer;
    options.user = &yes;
    assert_not_created("declined");
    prepare("", clean.estimate - 0.01);
    assert_not_created("over the budget");
    prepare("", 1000);
    provider->circuit_price = NAN;
    assert_not_created("no price");
    prepare("", -1);
    assert_refused(scripted_create(&run, path, &options, NULL, &error), "--budget");

    prepare("", NAN);
    assert_ok(scripted_create(&run, path, NULL, NULL, &error));
    options.no_pilot = false;
    assert_stops(QUARK_ERROR_BUDGET, "no budget");
    assert_int_equal(provider->requests, 0);
    yes = true;
    options.confirm = answer;
    options.user = &yes;
    assert_finishes();
    assert_int_equal(provider->count, clean.jobs + 1);
}

static void caps_fit_the_budget_and_leave_room(void **state)
{
    (void)state;
    const double budgets[] = {clean.estimate, clean.estimate + 3.5, 2 * clean.estimate, 1e6};
    for (size_t i = 0; i < 8; i++) {
        prepare("", budgets[i / 2]);
        provider->queue = i % 2 ? 9 : 0;
        create();
        assert_finishes();
        assert_true(sum_of_caps() <= budgets[i / 2]);
        for (size_t j = 0; j < provider->count; j++) {
            const scripted_job *job = &provider->jobs[j];
            assert_true(job->cap >= (i < 4 ? 1.1 : 2) * job->price && job->cap == floor(job->cap));
            assert_true(i < 6 || job->cap > 1000 * job->price);
        }
    }
}

static void an_overrun_stops_the_sending(void **state)
{
    (void)state;
    for (int capped = 0; capped < 2; capped++) {
        prepare("", 1.3 * clean.estimate);
        provider->can.capped = capped;
        provider->overrun = 1.9;
        provider->queue = capped ? 0 : 9;
        create();
        assert_stops(QUARK_ERROR_UNFINISHED, "over its budget");
        assert_true(provider->count < clean.jobs);
        assert_true(described("cost") <= 1.3 * clean.estimate);
        options.budget = 3 * clean.estimate;
        assert_finishes();
    }
}

static void unclear_outcomes_are_settled_by_tag(void **state)
{
    (void)state;
    const char *scripts[] = {"u", ".uu", "bb.bu"};
    for (size_t i = 0; i < sizeof scripts / sizeof *scripts; i++) {
        begin(scripts[i]);
        provider->lag = 8;
        assert_finishes();
        assert_int_equal(provider->count, clean.jobs);
    }
}

static void an_unsettled_job_is_sent_again_only_on_request(void **state)
{
    (void)state;
    for (int arrived = 0; arrived < 2; arrived++) {
        begin(arrived ? ".u" : ".l");
        provider->list_down = true;
        assert_stops(QUARK_ERROR_UNFINISHED, "--resend-unknown");
        assert_stops(QUARK_ERROR_UNFINISHED, run->ledger.entries[1].tag);
        assert_int_equal(provider->requests, 2);
        provider->list_down = !arrived;
        options.resend_unknown = true;
        assert_finishes();
    }
}

static void a_list_that_lacks_known_jobs_proves_nothing(void **state)
{
    (void)state;
    begin(".u");
    provider->lag = SIZE_MAX;
    assert_stops(QUARK_ERROR_UNFINISHED, "also lacks");
    provider->lag = 0;
    assert_finishes();
}

/* Job 2 exists, but is not listed, and the user asks for it to be sent again. */
static void begin_with_hidden_job(const char *script)
{
    begin(script);
    provider->hiding = true;
    provider->queue = 30;
    options.wait = false;
    assert_stops(QUARK_ERROR_UNFINISHED, "--resend-unknown");
    assert_int_equal(provider->count, clean.jobs);
    options.resend_unknown = true;
}

static void an_unlisted_job_is_reserved_for_and_not_sent_again(void **state)
{
    (void)state;
    begin(".h");
    provider->hiding = true;
    assert_stops(QUARK_ERROR_UNFINISHED, "stay reserved");
    options.retry_failed = true;
    assert_stops(QUARK_ERROR_UNFINISHED, run->ledger.entries[1].tag);
    assert_int_equal(provider->requests, clean.jobs);
    assert_close(described("reserved"), provider->jobs[1].cap, 1e-9);
    assert_int_equal(quark_run_cancel(run, NULL, &error), QUARK_ERROR_UNFINISHED);
    provider->hiding = false;
    assert_finishes();

    begin("u");
    provider->lag = 30; /* past the first search */
    assert_finishes();
    assert_int_equal(provider->requests, clean.jobs);
}

/* Format 1 marked an unlisted job as lost, and planned its repeat. */
static void an_old_files_lost_job_is_not_repeated_unasked(void **state)
{
    (void)state;
    begin_with_hidden_job(".h");
    provider->requests = 0;
    provider->script = "r";
    assert_stops(QUARK_ERROR_PROVIDER, "not submitted");
    assert_ok(
        qk_sql_script(&run->database, "UPDATE jobs SET state = 'lost' WHERE number = 2", &error));
    options.resend_unknown = false;
    assert_stops(QUARK_ERROR_UNFINISHED, "never listed, but may exist");
    assert_int_equal(provider->requests, 1);
    provider->hiding = false;
    options.wait = true;
    assert_finishes();
}

static void a_job_that_turns_up_late_is_cancelled(void **state)
{
    (void)state;
    begin_with_hidden_job(".h");
    assert_stops(QUARK_ERROR_UNFINISHED, "with the provider");
    provider->hiding = false;
    options.wait = true;
    assert_finishes();
    assert_true(provider->jobs[1].cancelled);
}

static bool cancelled_in_time;

static void unhide_once_all_is_sent(size_t step)
{
    (void)step;
    provider->hiding = provider->count <= clean.jobs;
    cancelled_in_time |= provider->jobs[1].cancelled && provider->jobs[0].polls < provider->queue;
}

static void a_late_job_is_cancelled_while_it_is_still_queued(void **state)
{
    (void)state;
    begin_with_hidden_job(".h");
    options.wait = true;
    provider->hook = unhide_once_all_is_sent;
    assert_finishes();
    assert_true(cancelled_in_time);
}

static void a_job_that_turns_up_before_its_repeat_is_kept(void **state)
{
    (void)state;
    for (int cancelling = 0; cancelling < 2; cancelling++) {
        begin_with_hidden_job(".h");
        provider->requests = 0;
        provider->script = "r";
        assert_stops(QUARK_ERROR_PROVIDER, "not submitted");
        provider->hiding = false;
        options.wait = true;
        if (cancelling) {
            assert_ok(quark_run_cancel(run, NULL, &error));
            assert_true(provider->jobs[1].cancelled);
        } else {
            assert_finishes();
            assert_int_equal(provider->count, clean.jobs);
            assert_close(described("unbilled_jobs"), 0, 0);
        }
    }
}

static void refusals_and_outages_leave_the_run_resumable(void **state)
{
    (void)state;
    begin(".r");
    assert_stops(QUARK_ERROR_PROVIDER, "job 2 was not submitted: scripted fault r");
    assert_int_equal(run->ledger.entries[0].state, QK_DONE);
    assert_finishes();
    begin("bbbbbb");
    assert_stops(QUARK_ERROR_UNFINISHED, "quark resume ");
    assert_finishes();
    begin("lll");
    assert_stops(QUARK_ERROR_UNFINISHED, "two jobs got no clear answer");
    assert_stops(QUARK_ERROR_UNFINISHED, "scripted fault l");
    assert_int_equal(provider->requests, 2);
    /* The word covers the two jobs in doubt, and not the next one. */
    options.resend_unknown = true;
    assert_stops(QUARK_ERROR_UNFINISHED, "--resend-unknown");
    assert_finishes();
    begin("");
    provider->polls_down = true;
    assert_stops(QUARK_ERROR_UNFINISHED, "no answer");
    provider->polls_down = false;
    assert_finishes();
    begin(".s");
    assert_stops(QUARK_ERROR_UNFINISHED, "Pondering");
    provider->jobs[1].fate = '.';
    assert_finishes();
}

static void every_distinct_reply_is_kept(void **state)
{
    (void)state;
    begin("");
    provider->broken_replies = 2;
    assert_finishes();
    sqlite3_stmt *query = NULL;
    assert_ok(qk_sql_query(&query, &run->database, &error, "SELECT count(*) FROM replies", ""));
    assert_int_equal(sqlite3_step(query), SQLITE_ROW);
    assert_int_equal(qk_column_size(query, 0), clean.jobs + 1);
    sqlite3_finalize(query);
}

static void a_failed_job_is_retried_on_request_and_only_in_part(void **state)
{
    (void)state;
    const char *scripts[] = {"...f", "...p"};
    for (size_t i = 0; i < 2; i++) {
        begin(scripts[i]);
        assert_stops(QUARK_ERROR_PROVIDER, "the fridge warmed up");
        assert_stops(QUARK_ERROR_PROVIDER, "--retry-failed");
        assert_int_equal(provider->count, clean.jobs);
        assert_in_range(described("finished_windows"), 1, 2);
        assert_int_not_equal(digest(), 0);
        options.retry_failed = true;
        assert_finishes();
        assert_int_equal(provider->count, clean.jobs + 1);
    }
}

static void a_retry_waits_until_it_knows_what_is_missing(void **state)
{
    (void)state;
    begin("...p");
    provider->remains_down = true;
    assert_stops(QUARK_ERROR_PROVIDER, "the fridge warmed up");
    options.retry_failed = true;
    assert_stops(QUARK_ERROR_UNFINISHED, "--resend-unknown");
    assert_int_equal(provider->count, clean.jobs);
    assert_int_equal(run->ledger.entries[3].collected, 1);
    provider->remains_down = false;
    assert_finishes();

    begin("...p");
    provider->remains_down = true;
    assert_stops(QUARK_ERROR_PROVIDER, "the fridge warmed up");
    options.retry_failed = options.resend_unknown = true;
    assert_ok(drive());
    assert_int_equal(digest(), clean.digest);
}

static void retries_count_against_the_budget(void **state)
{
    (void)state;
    prepare("f", clean.estimate);
    create();
    assert_stops(QUARK_ERROR_PROVIDER, "failed");
    options.retry_failed = true;
    options.budget = described("cost") + 1;
    assert_stops(QUARK_ERROR_UNFINISHED, "over its budget");
    assert_int_equal(provider->count, clean.jobs);
    options.budget += 20;
    assert_finishes();
    assert_true(provider->jobs[clean.jobs].cap <= 21);
}

static void a_run_that_only_fails_is_held_back(void **state)
{
    (void)state;
    begin("fff");
    assert_stops(QUARK_ERROR_PROVIDER, "held back");
    assert_int_equal(provider->count, 3);
    options.retry_failed = true;
    assert_finishes();
}

static void submissions_keep_the_pace_across_processes(void **state)
{
    (void)state;
    begin("..r");
    provider->can.submit_interval = 500; /* 0.1 s for a burst, at the tests' scale */
    provider->can.submit_burst = 2;
    assert_stops(QUARK_ERROR_PROVIDER, "not submitted");
    assert_finishes();
    for (size_t i = 2; i < provider->count; i++)
        assert_true(provider->jobs[i].arrived - provider->jobs[i - 2].arrived >= 0.099);
}

static void cancelling_keeps_what_has_finished(void **state)
{
    (void)state;
    begin("...r");
    provider->queue = 50;
    options.wait = false;
    assert_stops(QUARK_ERROR_PROVIDER, "3 jobs are with the provider");
    provider->jobs[0].polls = provider->jobs[1].polls = 50;
    assert_ok(quark_run_cancel(run, NULL, &error));
    for (size_t i = 0; i < run->ledger.count; i++)
        assert_int_equal(run->ledger.entries[i].state, i < 2 ? QK_DONE : QK_CANCELLED);
    options.wait = true;
    assert_stops(QUARK_ERROR_PROVIDER, "was cancelled");
    assert_int_equal(provider->count, 3);
    options.retry_failed = true;
    provider->queue = 0;
    assert_finishes();
}

static void refreshing_collects_and_never_sends(void **state)
{
    (void)state;
    begin("..u");
    provider->queue = 50;
    provider->list_down = true;
    assert_stops(QUARK_ERROR_UNFINISHED, "cannot tell");
    provider->queue = 0;
    provider->list_down = false;
    assert_ok(quark_run_refresh(run, NULL, &error));
    assert_int_equal(run->ledger.entries[2].state, QK_DONE);
    assert_int_equal(provider->requests, 3);
}

static size_t fatal_step;

static void die(size_t step)
{
    if (step == fatal_step)
        raise(SIGKILL);
}

static void a_kill_at_any_step_costs_nothing(void **state)
{
    (void)state;
    for (fatal_step = 1; fatal_step <= clean.steps; fatal_step++) {
        begin("");
        quark_run_free(run);
        run = NULL;
        provider->hook = die;
        const pid_t child = fork();
        if (child == 0)
            _exit((int)drive());
        int how = 0;
        assert_int_equal(waitpid(child, &how, 0), child);
        assert_true(WIFSIGNALED(how));
        provider->lag = 2;
        /* Only a request that never left needs the user's word, but one that did is found first. */
        options.resend_unknown = true;
        assert_finishes();
    }
}

static bool past_the_step(void *user)
{
    (void)user;
    return provider->steps >= fatal_step;
}

static void an_interruption_says_how_to_resume(void **state)
{
    (void)state;
    const quark_context context = {.size = sizeof context, .interrupted = past_the_step};
    for (fatal_step = 0; fatal_step < 8; fatal_step++) {
        begin("");
        assert_int_equal(quark_run_drive(run, &options, &context, &error), QUARK_ERROR_INTERRUPTED);
        assert_contains(error.message, "quark resume /");
        assert_int_equal(qk_ledger_count(&run->ledger, qk_entry_in_doubt), 0);
        assert_finishes();
    }
}

static struct rlimit usual_file_size;

static void fill_the_disk(size_t step)
{
    if (step == fatal_step)
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){step % 2 ? 0 : 10000, usual_file_size.rlim_max});
}

static void a_full_disk_at_any_step_costs_nothing(void **state)
{
    (void)state;
    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &usual_file_size);
    for (fatal_step = 1; fatal_step <= clean.steps; fatal_step++) {
        begin("");
        provider->hook = fill_the_disk;
        const quark_status status = drive();
        setrlimit(RLIMIT_FSIZE, &usual_file_size);
        assert_int_equal(status, QUARK_ERROR_UNFINISHED);
        assert_contains(error.message, "space");
        assert_finishes();
    }
}

static void intrude(size_t step)
{
    if (step != 7)
        return;
    quark_error second;
    quark_summary *summary = NULL;
    quark_run *other = scripted_open(path);
    assert_int_equal(quark_run_drive(other, NULL, NULL, &second), QUARK_ERROR_BUSY);
    assert_int_equal(quark_run_cancel(other, NULL, &second), QUARK_ERROR_BUSY);
    assert_int_equal(quark_run_refresh(other, NULL, &second), QUARK_OK);
    assert_int_equal(quark_run_describe(&summary, other, &second), QUARK_OK);
    assert_int_equal(provider->steps, 7);
    quark_summary_free(summary);
    quark_run_free(other);
}

static void a_second_driver_is_refused_but_may_read(void **state)
{
    (void)state;
    begin("");
    provider->hook = intrude;
    assert_finishes();
}

static void a_reader_keeps_the_windows_it_was_promised(void **state)
{
    (void)state;
    begin("");
    bool finished[3];
    uint64_t sum = 0;
    quark_run *reader = scripted_open(path);
    assert_ok(qk_run_finished(finished, reader, &error));
    assert_false(finished[0] || finished[1] || finished[2]);
    assert_finishes();
    assert_ok(qk_run_read(reader, digest_state, &sum, &error));
    assert_int_equal(sum, 0);
    quark_run_free(reader);
}

static void a_read_only_run_is_read_but_not_driven(void **state)
{
    (void)state;
    begin("...r");
    assert_stops(QUARK_ERROR_PROVIDER, "not submitted");
    const uint64_t before = digest();
    const char *folder = scratch_path("");
    assert_int_equal(chmod(path, 0444) | chmod(folder, 0555), 0);
    /* Permissions do not bind root. */
    const bool root = geteuid() == 0;
    const bool bound = !root || seteuid(65534) == 0;
    const quark_status status = bound ? drive() : QUARK_OK;
    assert_int_equal((root ? seteuid(0) : 0) | chmod(folder, 0700), 0);
    if (!bound)
        skip();
    assert_int_equal(status, QUARK_ERROR_IO);
    assert_int_equal(provider->requests, 4);
    assert_int_equal(digest(), before);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_clean_run_sends_each_job_once),
        cmocka_unit_test(nothing_is_bought_without_leave),
        cmocka_unit_test(caps_fit_the_budget_and_leave_room),
        cmocka_unit_test(an_overrun_stops_the_sending),
        cmocka_unit_test(unclear_outcomes_are_settled_by_tag),
        cmocka_unit_test(an_unsettled_job_is_sent_again_only_on_request),
        cmocka_unit_test(a_list_that_lacks_known_jobs_proves_nothing),
        cmocka_unit_test(an_unlisted_job_is_reserved_for_and_not_sent_again),
        cmocka_unit_test(an_old_files_lost_job_is_not_repeated_unasked),
        cmocka_unit_test(a_job_that_turns_up_late_is_cancelled),
        cmocka_unit_test(a_late_job_is_cancelled_while_it_is_still_queued),
        cmocka_unit_test(a_job_that_turns_up_before_its_repeat_is_kept),
        cmocka_unit_test(refusals_and_outages_leave_the_run_resumable),
        cmocka_unit_test(every_distinct_reply_is_kept),
        cmocka_unit_test(a_failed_job_is_retried_on_request_and_only_in_part),
        cmocka_unit_test(a_retry_waits_until_it_knows_what_is_missing),
        cmocka_unit_test(retries_count_against_the_budget),
        cmocka_unit_test(a_run_that_only_fails_is_held_back),
        cmocka_unit_test(submissions_keep_the_pace_across_processes),
        cmocka_unit_test(cancelling_keeps_what_has_finished),
        cmocka_unit_test(refreshing_collects_and_never_sends),
        cmocka_unit_test(a_kill_at_any_step_costs_nothing),
        cmocka_unit_test(an_interruption_says_how_to_resume),
        cmocka_unit_test(a_full_disk_at_any_step_costs_nothing),
        cmocka_unit_test(a_read_only_run_is_read_but_not_driven),
        cmocka_unit_test(a_second_driver_is_refused_but_may_read),
        cmocka_unit_test(a_reader_keeps_the_windows_it_was_promised),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    quark_run_free(run);
    return failures;
}
