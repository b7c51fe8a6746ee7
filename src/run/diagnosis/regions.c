#include "run/diagnosis/regions.h"

#include <math.h>
#include <stdatomic.h>
#include <string.h>

#include "base/memory.h"
#include "learn/readout/parallel.h"

enum { MOST_QUBITS = 12 };

static bool reads(const qk_evidence *evidence, size_t block, size_t qubit)
{
    const qk_cone *cone = &evidence->blocks[block].cone;
    for (size_t j = 0; j < cone->bit_count; j++)
        if (cone->qubits[j] == qubit)
            return evidence->shapes[evidence->blocks[block].shape].count > 0;
    return false;
}

static bool append_new(size_t *items, size_t *count, size_t item)
{
    for (size_t i = 0; i < *count; i++)
        if (items[i] == item)
            return false;
    items[(*count)++] = item;
    return true;
}

/* `homes` gives each qubit's region plus 1, and `marks` each term's latest. */
static void grow_region(qk_fit_regions *out, const qk_evidence *evidence, size_t seed,
                        size_t *homes, size_t *marks)
{
    qk_fit_region *region = &out->regions[out->count - 1];
    size_t qubits[MOST_QUBITS] = {seed}, count = 1;
    homes[seed] = out->count;
    for (size_t next = 0; next < count; next++)
        for (size_t b = 0; b < evidence->block_count; b++) {
            if (!reads(evidence, b, qubits[next]) ||
                !append_new(region->blocks, &region->block_count, b))
                continue;
            const qk_cone *cone = &evidence->blocks[b].cone;
            for (size_t i = 0; i < cone->bit_count + cone->term_count; i++) {
                const size_t term = i < cone->bit_count ? 0 : cone->terms[i - cone->bit_count];
                const size_t q =
                    i < cone->bit_count ? cone->qubits[i] : evidence->model.terms[term].a;
                if (!homes[q] && count < MOST_QUBITS)
                    homes[qubits[count++] = q] = out->count;
                if (i < cone->bit_count || marks[term] == out->count)
                    continue;
                marks[term] = out->count;
                region->terms[region->term_count++] = term;
                if (out->owners[term] == SIZE_MAX || homes[q] == out->count)
                    out->owners[term] = out->count - 1;
            }
        }
}

bool qk_regions_make(qk_fit_regions *out, const qk_evidence *evidence)
{
    const size_t terms = evidence->model.count, qubits = evidence->model.device->qubit_count;
    size_t *homes = qk_alloc(qubits, sizeof *homes), *marks = qk_alloc(terms, sizeof *marks);
    out->regions = qk_alloc(qubits, sizeof *out->regions);
    out->owners = qk_alloc(terms, sizeof *out->owners);
    bool sound = homes && marks && out->regions && out->owners;
    for (size_t t = 0; sound && t < terms; t++)
        out->owners[t] = SIZE_MAX;
    for (size_t b = 0; b < evidence->block_count; b++)
        for (size_t j = 0; sound && j < evidence->blocks[b].cone.bit_count; j++) {
            const size_t seed = evidence->blocks[b].cone.qubits[j];
            if (homes[seed] || !reads(evidence, b, seed))
                continue;
            qk_fit_region *region = &out->regions[out->count++];
            region->blocks = qk_alloc(evidence->block_count, sizeof(size_t));
            region->terms = qk_alloc(terms, sizeof(size_t));
            sound = region->blocks && region->terms;
            if (sound)
                grow_region(out, evidence, seed, homes, marks);
        }
    free(homes);
    free(marks);
    return sound;
}

void qk_regions_free(qk_fit_regions *regions)
{
    for (size_t i = 0; i < regions->count; i++) {
        free(regions->regions[i].blocks);
        free(regions->regions[i].terms);
    }
    free(regions->regions);
    free(regions->owners);
    *regions = (qk_fit_regions){0};
}

double qk_block_contrast(double *scores, const qk_block_sums *folds, size_t terms, uint32_t later)
{
    double shots[2] = {0};
    for (size_t i = 0; i < (size_t)QK_FOLDS * QK_EPOCHS; i++)
        shots[later >> i % QK_EPOCHS & 1] += folds[i / QK_EPOCHS].shots[i % QK_EPOCHS];
    const double share = shots[1] > 0 ? shots[1] / (shots[0] + shots[1]) : 0;
    for (const qk_block_sums *sums = folds; sums < folds + QK_FOLDS; sums++)
        for (size_t epoch = 0; epoch < QK_EPOCHS; epoch++)
            for (size_t t = 0; t < terms && sums->shots[epoch] > 0; t++)
                scores[t] += ((later >> epoch & 1) - share) * sums->scores[epoch * terms + t];
    return share;
}

typedef struct {
    qk_regions_task *task;
    const qk_unknown *given;
    qk_selection *problems;
    atomic_bool failed;
} job;

/* `places` gives each of the model's terms its place in the problem. */
static void add_block(qk_selection *p, const qk_regions_task *task, size_t block,
                      const size_t *places, double *scores)
{
    const qk_cone *cone = &task->evidence->blocks[block].cone;
    const qk_block_sums *folds = task->sums + block * QK_FOLDS;
    const size_t terms = cone->term_count;
    memset(scores, 0, terms * sizeof *scores);
    const double share = task->later ? qk_block_contrast(scores, folds, terms, task->later) : 0;
    const double weight = task->later ? share * (1 - share) : 1;
    for (size_t fold = 0; fold < QK_FOLDS; fold++) {
        const qk_block_sums *sums = &folds[fold];
        if (fold == task->held_out || !sums->information)
            continue;
        p->chi += sums->totals.chi;
        p->chi_mean += sums->totals.chi_mean;
        for (size_t i = 0; i < terms; i++) {
            const size_t row = places[cone->terms[i]];
            for (size_t epoch = 0; epoch < QK_EPOCHS && !task->later; epoch++)
                scores[i] += sums->scores[epoch * terms + i];
            for (size_t j = 0; j <= i; j++) {
                const size_t column = places[cone->terms[j]];
                p->information[column * p->count + row] = p->information[row * p->count + column] +=
                    weight * sums->information[i * terms + j];
            }
        }
    }
    for (size_t i = 0; i < terms; i++)
        p->unknowns[places[cone->terms[i]]].score += scores[i];
}

static void solve_region(size_t index, size_t thread, void *user)
{
    (void)thread;
    job *j = user;
    const qk_regions_task *task = j->task;
    const qk_fit_region *region = &task->regions->regions[index];
    const size_t n = region->term_count;
    qk_selection *p = &j->problems[index];
    *p = (qk_selection){n, qk_alloc(n, sizeof(qk_unknown)), qk_alloc(n * n, sizeof(double)),
                        .threshold = task->threshold};
    size_t *places = qk_alloc(task->evidence->model.count, sizeof *places);
    double *scores = qk_alloc(n, sizeof *scores);
    bool sound = p->unknowns && p->information && places && scores;
    for (size_t i = 0; sound && i < n; i++) {
        places[region->terms[i]] = i;
        p->unknowns[i] = j->given[region->terms[i]];
        p->unknowns[i].score = 0;
    }
    for (size_t i = 0; sound && i < region->block_count; i++)
        add_block(p, task, region->blocks[i], places, scores);
    sound = sound && qk_selection_solve(p);
    for (size_t i = 0; sound && i < n; i++) {
        qk_unknown *found = &p->unknowns[i];
        for (size_t k = 0; k < found->rival_count; k++)
            found->rivals[k] = region->terms[found->rivals[k]];
        if (task->regions->owners[region->terms[i]] == index)
            task->unknowns[region->terms[i]] = *found;
    }
    if (!sound)
        j->failed = true;
    free(p->unknowns);
    free(p->information);
    free(places);
    free(scores);
}

quark_status qk_regions_solve(qk_regions_task *task, const quark_context *context,
                              quark_error *error)
{
    const size_t count = task->regions->count;
    qk_unknown *given = qk_copy(task->unknowns, task->evidence->model.count, sizeof *given);
    job j = {task, given, qk_alloc(count, sizeof(qk_selection)), false};
    double operations = 0;
    for (size_t i = 0; i < count; i++)
        operations += 3 * pow((double)task->regions->regions[i].term_count, 3);
    j.failed = !given || !j.problems;
    if (!j.failed)
        qk_parallel(count, operations, solve_region, &j, context);
    task->change = 0;
    task->scales = (qk_scale_sums){0};
    for (size_t i = 0; j.problems && i < count; i++) {
        task->change = fmax(task->change, j.problems[i].change);
        for (size_t k = 0; k < QK_SCALES; k++) {
            task->scales.scores[k] += j.problems[i].scales.scores[k];
            for (size_t m = 0; m < QK_SCALES; m++)
                task->scales.information[k][m] += j.problems[i].scales.information[k][m];
        }
    }
    free(given);
    free(j.problems);
    return j.failed ? qk_no_memory(error) : qk_check_interrupt(context, error);
}
