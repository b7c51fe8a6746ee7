#include "quantum/measurement/shots.h"

#include <string.h>

#include "base/memory.h"

void qk_shots_open(qk_shots *shots, const qk_cell *cell, const qk_scoring *scoring)
{
    if (shots->count == shots->capacity) {
        qk_cell_counts *grown =
            qk_grow(shots->readings, &shots->capacity, shots->count + 1, sizeof *grown);
        if (!grown) {
            shots->failed = true;
            return;
        }
        shots->readings = grown;
    }
    qk_cell_counts *reading = &shots->readings[shots->count++];
    reading->cell = *cell;
    reading->first = shots->outcomes.count;
    reading->count = 0;
    reading->scoring = scoring;
    reading->sums = NULL;
    reading->cell.shots = 0;
}

void qk_shots_add(qk_shots *shots, const uint64_t *outcome, size_t times)
{
    qk_counts_add(&shots->outcomes, outcome, times);
    shots->failed |= shots->outcomes.failed;
    if (shots->failed)
        return;
    shots->readings[shots->count - 1].count++;
    shots->readings[shots->count - 1].cell.shots += times;
}

void qk_shots_clear(qk_shots *shots)
{
    shots->count = shots->outcomes.count = 0;
}

void qk_shots_free(qk_shots *shots)
{
    free(shots->readings);
    qk_counts_free(&shots->outcomes);
    *shots = (qk_shots){0};
}

void qk_cell_counts_sums(double *sums, double *squares, qk_supports *supports,
                         const qk_shots *shots, const qk_cell_counts *reading)
{
    const size_t count = supports->count;
    const double scale = reading->scoring ? reading->scoring->scale : 1;
    memset(sums, 0, count * sizeof *sums);
    for (size_t s = 0; squares && s < count; s++)
        squares[s] = reading->scoring ? 0 : (double)reading->cell.shots;
    for (size_t i = reading->first; i < reading->first + reading->count; i++) {
        const double times = (double)shots->outcomes.times[i] * scale;
        qk_supports_score(supports, qk_counts_outcome(&shots->outcomes, i), reading->scoring);
        for (size_t s = 0; s < count; s++)
            sums[s] += times * supports->scores[s];
        for (size_t s = 0; squares && reading->scoring && s < count; s++)
            squares[s] += times * scale * supports->scores[s] * supports->scores[s];
    }
    if (reading->sums)
        memcpy(sums, reading->sums, count * sizeof *sums);
    qk_supports_match(supports, &reading->cell.setting);
}
