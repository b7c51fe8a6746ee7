#include "scripted.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "hardware/simulator/simulator.h"
#include "pause.h"
#include "support.h"

scripted_provider *provider;

void scripted_reset(const char *script)
{
    if (!provider)
        provider =
            mmap(NULL, sizeof *provider, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    assert_true(provider != MAP_FAILED);
    setenv("QUARK_WAIT_SCALE", "0.0001", 1);
    *provider = (scripted_provider){
        .can = {.paid = true, .capped = true, .unit = "ticks", .job_price = 2, .most_circuits = 18},
        .script = script,
        .circuit_price = 0.5,
        .overrun = 1};
}

static void step(void)
{
    provider->steps++;
    if (provider->hook)
        provider->hook(provider->steps);
}

static quark_status open_provider(void **state, const qk_backend_config *config,
                                  const quark_context *context, quark_error *error)
{
    (void)config, (void)context, (void)error;
    *state = provider;
    return QUARK_OK;
}

static void keep(void *state)
{
    (void)state;
}

static const qk_capabilities *capabilities(void *state)
{
    (void)state;
    return &provider->can;
}

static quark_status quote(qk_quote *out, void *state, const qk_circuit *circuit, size_t shots,
                          quark_error *error)
{
    (void)state, (void)shots, (void)error;
    *out = (qk_quote){
        .bytes = 100 * circuit->count, .gates = circuit->count, .price = provider->circuit_price};
    return QUARK_OK;
}

static quark_status encode(qk_buffer *body, void *state, const qk_job *job, quark_error *error)
{
    (void)state, (void)error;
    qk_buffer_puts(body, job->tag);
    return QUARK_OK;
}

static quark_status submit(qk_receipt *out, void *state, const qk_job *job, const qk_buffer *body,
                           quark_error *error)
{
    (void)state;
    step();
    const size_t request = provider->requests++;
    const char *fate = request < strlen(provider->script) ? &provider->script[request] : ".";
    *out = (qk_receipt){.delivery = *fate == 'b'   ? QK_BUSY
                                    : *fate == 'r' ? QK_REFUSED
                                                   : QK_UNCLEAR};
    if (!strchr("brl", *fate)) {
        assert_true(provider->count < SCRIPTED_JOBS);
        scripted_job *made = &provider->jobs[provider->count++];
        const double price =
            provider->can.job_price + provider->circuit_price * (double)job->circuits;
        *made = (scripted_job){"", *fate, job->circuits, 0, job->cap, price, qk_clock(), false};
        snprintf(made->tag, sizeof made->tag, "%s", body->data);
        provider->delivered += *fate == 'f' ? 0 : *fate == 'p' ? job->circuits / 2 : job->circuits;
    }
    step();
    if (strchr("brluh", *fate))
        return qk_fail(error, QUARK_ERROR_PROVIDER, "scripted fault %c", *fate);
    out->delivery = QK_SENT;
    snprintf(out->id, sizeof out->id, "%zu", provider->count - 1);
    return QUARK_OK;
}

static quark_status find(char id[QK_ID_SIZE], void *state, const char *tag, quark_error *error)
{
    (void)state;
    if (provider->list_down)
        return qk_fail(error, QUARK_ERROR_PROVIDER, "the list is down");
    id[0] = '\0';
    for (size_t i = 0; i < provider->count && provider->lag == 0; i++)
        if (strcmp(provider->jobs[i].tag, tag) == 0 &&
            !(provider->hiding && provider->jobs[i].fate == 'h'))
            snprintf(id, QK_ID_SIZE, "%zu", i);
    provider->lag -= provider->lag > 0;
    return QUARK_OK;
}

static scripted_job *job_of(const char *id)
{
    return &provider->jobs[strtoul(id, NULL, 10)];
}

static quark_status poll_job(qk_job_status *out, void *state, const char *id, quark_error *error)
{
    (void)state;
    step();
    if (provider->polls_down)
        return qk_fail(error, QUARK_ERROR_PROVIDER, "no answer");
    scripted_job *job = job_of(id);
    if (job->cancelled)
        *out = (qk_job_status){.phase = QK_JOB_CANCELLED};
    else if (job->polls++ < provider->queue)
        *out = (qk_job_status){QK_JOB_WAITING, .cost = NAN};
    else if (job->fate == 's')
        *out = (qk_job_status){QK_JOB_UNKNOWN, "Pondering", .cost = NAN};
    else if (job->fate == 'f' || job->fate == 'p')
        *out = (qk_job_status){QK_JOB_FAILED, "the fridge warmed up", .cost = 2};
    else
        *out = (qk_job_status){QK_JOB_DONE, .cost = job->price * provider->overrun};
    return QUARK_OK;
}

/* A circuit's counts depend on the circuit alone, whichever job it came in. */
static quark_status collect(void *state, const char *id, const qk_job *job,
                            const qk_collector *collector, quark_error *error)
{
    (void)state;
    const scripted_job *made = job_of(id);
    const bool broken = provider->broken_replies > 0;
    provider->broken_replies -= broken;
    step();
    const char *reply = broken ? "{\"resu" : "{\"results\": []}";
    quark_status status = collector->reply("results", reply, strlen(reply), collector->user, error);
    step();
    if (status == QUARK_OK && broken)
        return qk_fail(error, QUARK_ERROR_PROVIDER, "the reply is cut off");
    const size_t missing = made->fate == 'f' || made->cancelled ? job->circuits
                           : made->fate == 'p'                  ? (job->circuits + 1) / 2
                                                                : 0;
    qk_circuit circuit = {0};
    qk_counts counts = {0};
    for (size_t i = job->circuits; i-- > missing && status == QUARK_OK;) {
        status = job->build(&circuit, i, job->user, error);
        if (status == QUARK_OK)
            status = qk_simulate(&counts, &circuit, NULL, job->shots, 1, error);
        if (status == QUARK_OK)
            status = collector->counts(i, &counts, collector->user, error);
        if (status == QUARK_OK && made->fate == 'p' && provider->remains_down)
            status = qk_fail(error, QUARK_ERROR_PROVIDER, "the line went dead");
    }
    qk_circuit_free(&circuit);
    qk_counts_free(&counts);
    return status;
}

static quark_status cancel(void *state, const char *id, quark_error *error)
{
    (void)state, (void)error;
    scripted_job *job = job_of(id);
    job->cancelled = job->polls < provider->queue;
    provider->delivered -= job->cancelled ? job->circuits : 0;
    return QUARK_OK;
}

const qk_backend scripted_backend = {.provider = "scripted",
                                     .open = open_provider,
                                     .free = keep,
                                     .capabilities = capabilities,
                                     .quote = quote,
                                     .encode = encode,
                                     .submit = submit,
                                     .find = find,
                                     .poll = poll_job,
                                     .collect = collect,
                                     .cancel = cancel};

quark_status scripted_create(quark_run **out, const char *path, const quark_drive_options *drive,
                             const quark_context *context, quark_error *error)
{
    quark_model *model = NULL;
    quark_series *series = NULL;
    quark_run_options options;
    quark_run_options_init(&options, sizeof options);
    options.backend = "scripted";
    options.shots = 360;
    options.circuits = 18;
    assert_int_equal(quark_model_load(&model, GOLDEN_DIR "/pair.model.json", error), QUARK_OK);
    assert_int_equal(quark_series_read(&series, GOLDEN_DIR "/pair.series.csv", NULL, NULL, error),
                     QUARK_OK);
    const quark_status status =
        qk_run_create(out, &scripted_backend, path, model, series, &options, drive, context, error);
    quark_model_free(model);
    quark_series_free(series);
    return status;
}

quark_run *scripted_open(const char *path)
{
    quark_error error;
    quark_run *run = NULL;
    assert_ok(quark_run_open(&run, path, &error));
    run->backend = &scripted_backend;
    return run;
}
