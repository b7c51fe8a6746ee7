/* A series' stamps, those that follow them, and its seasons. */
#include <math.h>

#include "data/dataset/series.h"
#include "data/time/calendar.h"

double qk_epoch_unit(const qk_column *column)
{
    for (double unit = 1; unit <= 1e9; unit *= 1000)
        if (column->least >= 1e8 * unit && column->most <= 4e9 * unit)
            return unit;
    return 0;
}

qk_instant qk_series_instant(const quark_series *series, size_t row)
{
    const qk_timeline *time = &series->time;
    if (row < series->rows)
        return time->instants[row];
    size_t last = series->rows - 1;
    while (last > 0 && isnan(time->instants[last].at))
        last--;
    const double steps = (double)(row - last);
    const double step =
        time->schedule.weekly.count
            ? fmax(time->schedule.step, 7.0 * QK_DAY / (double)time->schedule.weekly.count)
            : time->schedule.step;
    const bool in_reach =
        time->notation.kind == QK_TIME_NUMBER || steps * step < 366.0 * QK_DAY * QK_LAST_YEAR;
    /* Stamps that are coarser than the rows do not say when the next row is. */
    if (step == 0 || !in_reach || 3 * time->repeats > series->rows ||
        isnan(time->instants[last].at))
        return (qk_instant){NAN, 0};
    return qk_schedule_advance(&time->schedule, time->instants[last], steps);
}

bool qk_series_time(char text[QK_TIME_SIZE], const quark_series *series, size_t row)
{
    const qk_timeline *time = &series->time;
    text[0] = '\0';
    if (time->notation.kind == QK_TIME_NONE)
        return false;
    qk_time_format(text, &time->notation, qk_series_instant(series, row));
    return true;
}

size_t qk_series_seasons(double out[QK_MAX_SEASONS], const quark_series *series)
{
    const qk_timeline *time = &series->time;
    const qk_time_kind kind = time->notation.kind;
    qk_schedule schedule = time->schedule;
    /* Rows that are often off the calendar do not keep its phase. */
    if (time->repeats + (time->absent ? 0 : time->gaps) > 1 + series->rows / 20)
        return 0;
    /* Without stamps, a file may still have stated its frequency. */
    if (kind != QK_TIME_NUMBER && kind != QK_TIME_PERIOD)
        return qk_schedule_seasons(out, &schedule);
    const qk_column *column = &series->columns[time->column];
    if (kind == QK_TIME_NUMBER && qk_epoch_unit(column) > 0) {
        schedule.step /= qk_epoch_unit(column);
        return qk_schedule_seasons(out, &schedule);
    }
    const bool years = kind == QK_TIME_NUMBER && column->least >= 1600 && column->most <= 2200;
    const double a_year = (kind == QK_TIME_PERIOD ? time->notation.periods : years) / schedule.step;
    out[0] = fabs(a_year - round(a_year)) < 0.1 ? round(a_year) : a_year;
    return isfinite(out[0]) && out[0] >= 2;
}
