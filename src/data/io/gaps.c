/* Finding a series' schedule, and the rows that it lacks.
 */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/sort.h"
#include "data/io/timeline.h"
#include "data/time/calendar.h"

/* The step and the rule are judged from the last rows, which a forecast continues. */
enum { RECENT_ROWS = 1000, RULE_ROWS = 100000 };

static int decimals_of(double value, int most)
{
    int decimals = 0;
    for (double unit = 1; decimals < most; decimals++, unit *= 10)
        if (fabs(value * unit - round(value * unit)) <= 4e-16 * fabs(value * unit))
            break;
    return decimals;
}

/* The median; for a number, the mean of the steps near it, since 1/12 is written rounded. */
static double usual_step(const qk_timeline *time, const qk_instant *recent, size_t count)
{
    double steps[RECENT_ROWS];
    size_t found = 0;
    for (size_t i = 1; i < count; i++)
        if (recent[i].at > recent[i - 1].at)
            steps[found++] = recent[i].at - recent[i - 1].at;
    const double median = qk_lower_median(steps, found);
    if (time->notation.kind != QK_TIME_NUMBER || median == 0)
        return median;
    double sum = 0;
    double near = 0;
    for (size_t i = 0; i < found; i++)
        if (fabs(steps[i] - median) < 0.4 * median) {
            sum += steps[i];
            near++;
        }
    return isfinite(sum) && near > 0 ? sum / near : 0;
}

/* Epoch times at whole minutes, an hour or more apart, follow a calendar as dates do: the odd step
 * of summer time, or a short month, says nothing of the others. It overwrites `known`. */
static bool follow_calendar(qk_schedule *schedule, double ticks, qk_instant *known, size_t count)
{
    double steps[RECENT_ROWS];
    size_t found = 0;
    for (size_t i = count; i-- > 1 && found < RECENT_ROWS;) {
        if (fabs(remainder(known[i].at / ticks, QK_MINUTE)) > 1e-3)
            return true;
        if (known[i].at > known[i - 1].at)
            steps[found++] = round((known[i].at - known[i - 1].at) / ticks);
    }
    qk_schedule dated = {.step = qk_lower_median(steps, found)};
    if (dated.step < QK_HOUR)
        return true;
    /* Rows of whole days are put at noon, so that an hour's change keeps them on their day. */
    const double clock = remainder(known[count - 1].at / ticks, QK_DAY);
    const double zone = dated.step > 0.8 * QK_DAY ? QK_DAY / 2.0 - clock : 0;
    for (size_t i = 0; i < count; i++)
        known[i] = (qk_instant){known[i].at / ticks, zone};
    const bool sound = qk_schedule_infer(&dated, known, count);
    *schedule = (qk_schedule){dated.step * ticks, dated.monthly, dated.weekly, ticks, zone};
    return sound;
}

static bool find_schedule(qk_timeline *time, const qk_column *column, size_t rows)
{
    qk_notation *notation = &time->notation;
    const size_t room = qk_min(rows, notation->kind > QK_TIME_CLOCK ? RULE_ROWS : RECENT_ROWS);
    qk_instant *const known = qk_alloc(room, sizeof *known);
    if (!known)
        return false;
    size_t count = 0;
    for (size_t row = rows; row-- > 0 && count < room;)
        if (!isnan(time->instants[row].at))
            known[room - ++count] = time->instants[row];
    const qk_instant *recent = known + room - qk_min(count, RECENT_ROWS);
    const int most = notation->kind == QK_TIME_NUMBER ? QK_MOST_DECIMALS : 6;
    for (const qk_instant *instant = recent; instant < known + room; instant++)
        notation->decimals = (int)fmax(notation->decimals, decimals_of(instant->at, most));
    const double step = usual_step(time, recent, qk_min(count, RECENT_ROWS));
    const double unit = pow(10, notation->decimals);
    time->schedule.step = notation->kind == QK_TIME_NUMBER ? step : round(step * unit) / unit;
    for (size_t row = 0; row < rows && notation->kind >= QK_TIME_CLOCK && !notation->has_clock;
         row++)
        notation->has_clock =
            !isnan(time->instants[row].at) && qk_clock_of(time->instants[row]) != 0;
    const double ticks = notation->kind == QK_TIME_NUMBER ? qk_epoch_unit(column) : 0;
    const bool sound = ticks > 0
                           ? follow_calendar(&time->schedule, ticks, known + room - count, count)
                           : notation->kind <= QK_TIME_CLOCK ||
                                 qk_schedule_infer(&time->schedule, known + room - count, count);
    free(known);
    return sound;
}

/* Rows of one kind, and the first of them. */
typedef struct {
    size_t count, first;
} occurrences;

static void count_row(occurrences *rows, size_t row)
{
    rows->first = rows->count++ ? rows->first : row;
}

typedef struct {
    occurrences unknown, gaps, repeats;
    size_t early; /* rows that come before their due time, or repeat one */
    size_t stray; /* rows that are over a tenth of a step from any due time */
    double absent;
} departures;

/* The rows that are due between two, beyond those that stand there without a stamp. */
static double absent_between(const qk_timeline *time, size_t from, size_t to)
{
    if (time->schedule.step == 0)
        return 0;
    return qk_schedule_steps(&time->schedule, time->instants[from], time->instants[to]) -
           (double)(to - from);
}

static departures find_departures(const qk_timeline *time, size_t rows)
{
    departures found = {0};
    for (size_t row = 0, previous = SIZE_MAX; row < rows; row++) {
        if (isnan(time->instants[row].at)) {
            count_row(&found.unknown, row);
            continue;
        }
        const double absent = previous == SIZE_MAX ? 0 : absent_between(time, previous, row);
        if (previous != SIZE_MAX && time->instants[row].at == time->instants[previous].at)
            count_row(&found.repeats, row);
        if (absent > 0)
            count_row(&found.gaps, previous);
        found.early += absent < 0;
        if (previous != SIZE_MAX && time->schedule.step > 0) {
            const qk_instant due = qk_schedule_advance(&time->schedule, time->instants[previous],
                                                       absent + (double)(row - previous));
            found.stray += fabs(due.at - time->instants[row].at) > time->schedule.step / 10;
        }
        found.absent += fmax(absent, 0);
        previous = row;
    }
    return found;
}

static quark_status insert_absent(quark_series *series, size_t absent, quark_error *error)
{
    qk_timeline *time = &series->time;
    const size_t total = series->rows + absent;
    quark_status status = qk_series_check_size(total, series->count, error);
    size_t *rows = status == QUARK_OK ? qk_alloc(total, sizeof *rows) : NULL;
    if (!rows)
        return status == QUARK_OK ? qk_no_memory(error) : status;
    for (size_t row = 0, previous = SIZE_MAX, count = 0; row < series->rows; row++) {
        const bool known = !isnan(time->instants[row].at);
        const double gap = known && previous != SIZE_MAX ? absent_between(time, previous, row) : 0;
        for (size_t i = 0; (double)i < gap; i++)
            rows[count++] = SIZE_MAX;
        rows[count++] = row;
        previous = known ? row : previous;
    }
    status = qk_series_take(series, rows, total, error);
    for (size_t row = 0, previous = 0; status == QUARK_OK && row < total; row++)
        if (rows[row] == SIZE_MAX) {
            time->instants[row] = qk_schedule_advance(&time->schedule, time->instants[previous],
                                                      (double)(row - previous));
            series->places[row].number = series->places[row - 1].number;
        } else if (!isnan(time->instants[row].at)) {
            previous = row;
        }
    time->absent = absent;
    free(rows);
    return status;
}

static void report(quark_series *series, occurrences rows, const char *what, const char *where,
                   const char *consequence)
{
    char stamp[QK_TIME_SIZE];
    const size_t count = rows.count, first = rows.first;
    if (count == 0)
        return;
    if (!qk_series_time(stamp, series, first) || !stamp[0])
        qk_format(stamp, sizeof stamp, "row %zu", first + 1);
    qk_series_warn(series, "\"%s\" has %zu %s%s, %s%s %s; %s",
                   series->columns[series->time.column].name, count, what, qk_plural(count),
                   count > 1 ? "the first " : "", where, stamp, consequence);
}

quark_status qk_timeline_complete(quark_series *series, bool as_they_stand, quark_error *error)
{
    qk_timeline *time = &series->time;
    const size_t rows = series->rows;
    if (time->notation.kind == QK_TIME_NONE)
        return QUARK_OK;
    if (!find_schedule(time, &series->columns[time->column], rows))
        return qk_no_memory(error);
    const departures found = find_departures(time, rows);
    time->gaps = found.gaps.count;
    time->repeats = found.repeats.count;
    /* Stamps that keep to no schedule have no absent rows, and a series is never mostly made up. */
    const bool fill = !as_they_stand && found.stray <= rows / 4 && found.absent > 0 &&
                      found.absent <= (double)rows && found.early <= rows / 50 &&
                      strcmp(time->order, "out of order") != 0;
    char consequence[100] = "rows are taken as evenly spaced";
    if (fill)
        qk_format(consequence, sizeof consequence, "%.0f absent row%s as missing%s", found.absent,
                  found.absent == 1 ? " counts" : "s count",
                  found.gaps.count > rows / 20 ? ". If the rows are events, give --select all"
                                               : "");
    report(series, found.unknown, "unreadable time stamp", "in", "those rows keep their place");
    report(series, found.gaps, "gap", "after", consequence);
    report(series, found.repeats, "repeated time stamp", "at",
           "every row is kept; if the file holds several series, give --select");
    if (found.unknown.count == rows)
        time->notation.kind = QK_TIME_NONE;
    return fill ? insert_absent(series, (size_t)found.absent, error) : QUARK_OK;
}
