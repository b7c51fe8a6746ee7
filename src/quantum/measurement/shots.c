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
    *reading = (qk_cell_counts){.cell = *cell, .first = shots->outcome_count, .scoring = scoring};
    reading->cell.shots = 0;
}

void qk_shots_add(qk_shots *shots, uint32_t bits, size_t times)
{
    if (shots->outcome_count == shots->outcome_capacity) {
        qk_outcome *grown = qk_grow(shots->outcomes, &shots->outcome_capacity,
                                    shots->outcome_count + 1, sizeof *grown);
        shots->failed |= !grown;
        shots->outcomes = grown ? grown : shots->outcomes;
    }
    if (shots->failed)
        return;
    const qk_outcome outcome = {bits, (uint32_t)qk_min(times, UINT32_MAX)};
    shots->outcomes[shots->outcome_count++] = outcome;
    shots->readings[shots->count - 1].count++;
    shots->readings[shots->count - 1].cell.shots += outcome.times;
}

void qk_shots_clear(qk_shots *shots)
{
    shots->count = shots->outcome_count = 0;
}

void qk_shots_free(qk_shots *shots)
{
    free(shots->readings);
    free(shots->outcomes);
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
        const double times = shots->outcomes[i].times * scale;
        qk_supports_score(supports, shots->outcomes[i].bits, reading->scoring);
        for (size_t s = 0; s < count; s++)
            sums[s] += times * supports->scores[s];
        for (size_t s = 0; squares && reading->scoring && s < count; s++)
            squares[s] += times * scale * supports->scores[s] * supports->scores[s];
    }
    qk_supports_match(supports, reading->cell.setting);
}
