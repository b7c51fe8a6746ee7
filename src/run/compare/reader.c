#include "run/compare/reader.h"

#include <math.h>
#include <string.h>

#include "base/context.h"
#include "base/memory.h"
#include "base/options.h"
#include "learn/model/model.h"
#include "quantum/measurement/planner.h"
#include "run/driver/describe.h"
#include "run/store/states.h"

void quark_reading_options_init(quark_reading_options *options, size_t size)
{
    qk_options_init(options, size, &(quark_reading_options){0}, sizeof *options);
}

void qk_reader_restrict(qk_reader *reader, const bool *wanted)
{
    const qk_windows *all = reader->record->windows;
    qk_windows *kept = &reader->windows;
    kept->count = 0;
    for (size_t i = 0; i < all->count; i++) {
        reader->wanted[i] = reader->wanted[i] && wanted[i];
        if (!reader->wanted[i])
            continue;
        reader->places[i] = kept->count;
        kept->ends[kept->count] = all->ends[i];
        kept->labels[kept->count++] = all->labels ? all->labels[i] : NAN;
    }
}

static quark_status find_windows(qk_reader *reader, quark_error *error)
{
    const qk_windows *all = reader->record->windows;
    const char *path = reader->record->path;
    reader->windows = *all;
    reader->windows.ends = qk_alloc(all->count, sizeof(size_t));
    reader->windows.labels = qk_alloc(all->count, sizeof(double));
    reader->wanted = qk_alloc(all->count, sizeof(bool));
    reader->places = qk_alloc(all->count, sizeof(size_t));
    if (!reader->windows.ends || !reader->windows.labels || !reader->wanted || !reader->places)
        return qk_no_memory(error);
    const quark_status status = qk_run_finished(reader->wanted, reader->run, error);
    if (status != QUARK_OK)
        return status;
    qk_reader_restrict(reader, reader->wanted);
    qk_buffer resume = {0};
    qk_resume_command(&resume, reader->run);
    if (reader->windows.count == 0)
        qk_error_set(
            error, QUARK_ERROR_UNFINISHED,
            "%s has no finished window yet; `quark status %s` shows its jobs, and `%s` carries on",
            path, path, qk_buffer_text(&resume));
    else if (reader->windows.count < all->count)
        qk_say(reader->context, QUARK_LEVEL_WARNING,
               "only %zu of the %zu windows of %s are finished, and the rest are left out; `%s` "
               "carries on",
               reader->windows.count, all->count, path, qk_buffer_text(&resume));
    qk_buffer_free(&resume);
    return reader->windows.count ? QUARK_OK : QUARK_ERROR_UNFINISHED;
}

static qk_misreading measured_misreading(const qk_readout_tally *tally)
{
    qk_misreading out = {0};
    for (size_t bit = 0; bit < 2; bit++) {
        const double shots = (double)tally->shots[bit];
        out.flip[bit] = (double)tally->flips[bit] / shots;
        out.variance += out.flip[bit] * (1 - out.flip[bit]) / shots;
    }
    return out;
}

/* Calibration circuits saw the device at the time of the run, so they come before its record. */
static quark_status find_misreadings(qk_reader *reader, quark_error *error)
{
    const qk_device *device = reader->record->device;
    qk_readout_tally *tallies = qk_alloc(reader->physical, sizeof *tallies);
    if (!tallies)
        return qk_no_memory(error);
    const quark_status status = qk_run_calibration(tallies, reader->run, error);
    reader->readout_source = device && device->has_errors ? "the stored calibration" : NULL;
    for (size_t q = 0; q < reader->physical && status == QUARK_OK; q++) {
        qk_misreading *own = &reader->misreadings[q];
        if (tallies[q].shots[0] > 0 && tallies[q].shots[1] > 0) {
            *own = measured_misreading(&tallies[q]);
            reader->readout_source = "calibration circuits";
        } else if (device) {
            memcpy(own->flip, device->qubits[q].flip, sizeof own->flip);
        }
        /* A qubit that tells so little cannot be mended; compare will name it. */
        const double contrast = 1 - own->flip[0] - own->flip[1];
        if (contrast * QK_MOST_GAIN >= 1)
            own->variance /= contrast * contrast;
        else
            *own = (qk_misreading){0};
    }
    free(tallies);
    if (status == QUARK_OK && !reader->readout_source)
        qk_say(reader->context, QUARK_LEVEL_WARNING,
               "%s has no device with error rates and no counts of calibration circuits, so there "
               "is no readout error to undo",
               reader->record->path);
    return status;
}

quark_status qk_reader_open(qk_reader *out, quark_run *run, const quark_reading_options *options,
                            const quark_context *context, quark_error *error)
{
    *out = (qk_reader){.run = run, .context = context};
    quark_reading_options given;
    quark_reading_options_init(&given, sizeof given);
    quark_status status = qk_options_read(&given, sizeof given, options, error);
    if (status != QUARK_OK)
        return status;
    if (!run)
        return qk_bad_input(error, "there is no run to read; open one with quark_run_open");
    if (given.save_device)
        return qk_bad_input(error, "--save-device is only for compare");
    if ((unsigned)given.mitigation > QUARK_MITIGATE_ALL)
        return qk_bad_input(error, "--mitigate must be none, readout, depth or all");
    out->record = qk_run_record(run);
    out->bank = &out->record->model->bank;
    out->physical = out->record->device ? out->record->device->qubit_count : out->bank->qubits;
    out->misreadings = qk_alloc(out->physical, sizeof *out->misreadings);
    status = out->misreadings ? find_windows(out, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status =
            qk_estimator_create(&out->estimator, out->bank, out->record->scheme.measure, error);
    /* The decay is fitted to what is left once the readout is corrected. */
    out->mitigation = given.mitigation & QUARK_MITIGATE_READOUT;
    if (status == QUARK_OK && out->mitigation)
        status = find_misreadings(out, error);
    if (status == QUARK_OK && (given.mitigation & QUARK_MITIGATE_DEPTH))
        status = qk_reader_fit_decay(out, error);
    out->mitigation = given.mitigation;
    return status;
}

void qk_reader_close(qk_reader *reader)
{
    free(reader->wanted);
    free(reader->places);
    free(reader->windows.ends);
    free(reader->windows.labels);
    free(reader->misreadings);
    free(reader->scorings);
    qk_decay_fit_free(reader->decay);
    qk_estimator_free(reader->estimator);
    *reader = (qk_reader){0};
}

typedef struct {
    qk_reader *reader;
    qk_ideal ideal;
} learner;

static quark_status learn_decay(qk_measured *state, void *user, quark_error *error)
{
    learner *task = user;
    const qk_reader *reader = task->reader;
    const quark_status status = qk_ideal_compute(&task->ideal, reader->record, state,
                                                 qk_measured_deepest(state, reader->bank), error);
    if (status == QUARK_OK)
        qk_decay_fit_add(reader->decay, state, &task->ideal);
    return status;
}

quark_status qk_reader_fit_decay(qk_reader *reader, quark_error *error)
{
    if (reader->decay)
        return QUARK_OK;
    const qk_record *record = reader->record;
    qk_noise prior = {0};
    quark_status status = QUARK_OK;
    if (record->device)
        status = qk_noise_of_device(&prior, record->device, reader->bank, record->scheme.dilation,
                                    error);
    if (!(reader->mitigation & QUARK_MITIGATE_READOUT))
        prior.decay.rates[QK_DECAY_QUBIT] += prior.flip[0][0] + prior.flip[0][1];
    if (status == QUARK_OK)
        status = qk_decay_fit_create(&reader->decay, record, &prior.decay, error);
    learner task = {.reader = reader, .ideal.context = reader->context};
    if (status == QUARK_OK)
        status = qk_reader_visit(reader, "Fitting the shrinkage", learn_decay, &task, error);
    if (status == QUARK_OK)
        qk_decay_fit_solve(reader->decay);
    qk_ideal_free(&task.ideal);
    return status;
}

typedef struct {
    qk_reader *reader;
    const char *task;
    qk_measured_user use;
    void *user;
    qk_measured state;
} visit;

static quark_status visit_state(const qk_state_result *result, void *user, quark_error *error)
{
    visit *v = user;
    qk_reader *reader = v->reader;
    if (!reader->wanted[result->window])
        return QUARK_OK;
    if (qk_interrupted(reader->context))
        return qk_fail(error, QUARK_ERROR_INTERRUPTED, "interrupted");
    qk_progress(reader->context, v->task,
                (double)reader->places[result->window] / (double)reader->windows.count);
    quark_status status = qk_measured_take(&v->state, result, reader->record, error);
    if (status == QUARK_OK)
        status = qk_reader_prepare(reader, &v->state, error);
    return status == QUARK_OK ? v->use(&v->state, v->user, error) : status;
}

quark_status qk_reader_visit(qk_reader *reader, const char *task, qk_measured_user use, void *user,
                             quark_error *error)
{
    visit v = {.reader = reader, .task = task, .use = use, .user = user};
    const quark_status status = qk_run_read(reader->run, visit_state, &v, error);
    qk_measured_free(&v.state);
    if (status == QUARK_OK)
        qk_progress(reader->context, task, 1);
    return status;
}

void qk_reader_noise(qk_noise *out, const qk_reader *reader, size_t window, const qk_batch *batch)
{
    for (size_t j = 0; j < qk_bank_bits(reader->bank); j++)
        memcpy(out->flip[j], reader->misreadings[batch->qubits[j]].flip, sizeof out->flip[j]);
    out->decay = (qk_decay){{0}};
    if (!(reader->mitigation & QUARK_MITIGATE_DEPTH))
        return;
    out->decay = *qk_decay_fit_for(reader->decay, window, batch->tile);
    const size_t heaviest = qk_heaviest(reader->bank);
    const double loss = -log(qk_decay_factor(&out->decay, (double)batch->depth, heaviest));
    for (size_t i = 0; i < QK_DECAY_TERMS && loss > log(QK_MOST_GAIN); i++)
        out->decay.rates[i] *= log(QK_MOST_GAIN) / loss;
}

/* A qubit of expectation z reads (1 - f0 - f1) z + (f1 - f0), so its score undoes that. */
static void undo_noise(qk_scoring *out, const qk_noise *noise, double steps, size_t qubits)
{
    const double whole = qk_decay_factor(&noise->decay, steps, 0);
    const double each = qk_decay_factor(&noise->decay, steps, 1) / whole;
    out->scale = 1 / whole;
    out->gains = NULL;
    for (size_t j = 0; j < qubits; j++) {
        const double *flip = noise->flip[j];
        for (size_t bit = 0; bit < 2; bit++)
            out->value[j][bit] =
                ((bit ? -1 : 1) - (flip[1] - flip[0])) / ((1 - flip[0] - flip[1]) * each);
    }
}

quark_status qk_reader_prepare(qk_reader *reader, qk_measured *state, quark_error *error)
{
    if (reader->mitigation == QUARK_MITIGATE_NONE || state->batch_count == 0)
        return QUARK_OK;
    qk_scoring *scorings =
        qk_grow(reader->scorings, &reader->scoring_capacity, state->batch_count, sizeof *scorings);
    if (!scorings)
        return qk_no_memory(error);
    reader->scorings = scorings;
    for (size_t b = 0; b < state->batch_count; b++) {
        const qk_batch *batch = &state->batches[b];
        qk_noise noise;
        qk_reader_noise(&noise, reader, state->window, batch);
        undo_noise(&scorings[b], &noise, (double)batch->depth, qk_bank_bits(reader->bank));
        if (reader->mitigation & QUARK_MITIGATE_DEPTH)
            scorings[b].gains = qk_decay_fit_gains(reader->decay, state->window, batch);
        for (size_t i = batch->first; i < batch->first + batch->count; i++)
            state->shots.readings[i].scoring = &scorings[b];
    }
    return QUARK_OK;
}

size_t qk_reader_offset(const qk_reader *reader, const qk_measured *state)
{
    const qk_bank *bank = reader->bank;
    return (reader->places[state->window] * bank->count + state->reservoir) *
           qk_reservoir_features(bank);
}

double *qk_reader_blank(const qk_reader *reader)
{
    const qk_bank *bank = reader->bank;
    const size_t count = qk_product(reader->windows.count, qk_bank_features(bank));
    double *values = qk_alloc(count, sizeof *values);
    for (size_t i = 0; values && i < count; i++)
        values[i] = qk_estimator_first(reader->estimator)[i % bank->pauli_count];
    return values;
}

/* Calibration circuits have shot noise too. It scales a feature, and shifts one of weight 1. A
 * feature that is read on several tiles averages their errors. */
static void add_calibration_error(double *errors, const double *values, const qk_reader *reader,
                                  const qk_measured *state)
{
    const qk_bank *bank = reader->bank;
    double variances[QK_MAX_QUBITS] = {0};
    for (const qk_batch *a = state->batches; a < state->batches + state->batch_count; a++) {
        size_t alike = 0;
        for (const qk_batch *b = state->batches; b < state->batches + state->batch_count; b++)
            alike += b->tile == a->tile ? b->count : 0;
        /* A ladder's feature has only a few of the state's circuits, often one, on any of its
         * tiles. */
        alike = qk_bank_is_ladder(bank) ? state->shots.count : alike;
        const double share = (double)(a->count * alike) / pow((double)state->shots.count, 2);
        for (size_t j = 0; j < qk_bank_bits(bank); j++)
            variances[j] += share * reader->misreadings[a->qubits[j]].variance;
    }
    const double mass =
        qk_scheme_mass(&reader->record->scheme, bank->reservoirs[state->reservoir].lambda);
    for (size_t p = 0; p < qk_reservoir_features(bank); p++) {
        const qk_pauli pauli = bank->paulis[p % bank->pauli_count];
        const double measured =
            values[p] - (1 - mass) * qk_estimator_first(reader->estimator)[p % bank->pauli_count];
        double relative = 0;
        for (size_t i = 0; i < pauli.weight; i++)
            relative += variances[pauli.qubits[i]];
        const double reach = measured * measured + (pauli.weight == 1 ? mass * mass : 0);
        errors[p] = sqrt(errors[p] * errors[p] + relative * reach);
    }
}

void qk_reader_estimate(double *values, double *errors, const qk_reader *reader,
                        const qk_measured *state)
{
    const qk_record *record = reader->record;
    qk_rng rng = qk_state_stream(record->scheme.seed, "groups",
                                 record->windows->ends[state->window], state->reservoir);
    qk_estimate(values, errors, reader->estimator, &state->shots, &rng);
    if (errors && reader->readout_source)
        add_calibration_error(errors, values, reader, state);
}
