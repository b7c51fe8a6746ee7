/* Each rule numbers its due times, so that steps are differences. Inference fits each rule to the
 * dates, and keeps the one with the fewest exceptions. */
#include "data/time/schedule.h"

#include <limits.h>
#include <math.h>
#include <stdint.h>

#include "base/memory.h"
#include "base/sort.h"
#include "data/time/calendar.h"

enum { WEEK = 7 * QK_DAY, EVERY_DAY = 0x7F, MONDAY_TO_FRIDAY = 0x1F, A_MONDAY = -3 * QK_DAY };

static const double YEAR = 365.25 * QK_DAY;

long qk_day_of(qk_instant instant)
{
    return (long)floor((instant.at + instant.zone) / QK_DAY);
}

double qk_clock_of(qk_instant instant)
{
    return instant.at + instant.zone - (double)qk_day_of(instant) * QK_DAY;
}

static long floor_divide(long a, long b)
{
    return a / b - (a % b < 0);
}

static long month_of(long day)
{
    const qk_date date = qk_date_of_day(day);
    return 12L * date.year + date.month - 1;
}

static long due_day(const qk_monthly *rule, long month, int day_of_month)
{
    const long year = floor_divide(month, 12);
    qk_date date = {(int)year, (int)(month - 12 * year) + 1, 1};
    const long new_year = rule->new_year && date.month == 1 ? qk_date_to_day(date) : LONG_MIN;
    const int length = qk_days_in_month(date.year, date.month);
    date.day = day_of_month < length ? day_of_month : length;
    long day = qk_date_to_day(date);
    int left = rule->skip;
    while (!(rule->weekdays >> qk_weekday(day) & 1) || day == new_year || left-- > 0)
        day += rule->direction;
    return day;
}

static long open_months(const qk_monthly *rule)
{
    return 12 - __builtin_popcount(rule->closed);
}

/* The months with rows are numbered in turn. This gives the month of a number. */
static long month_at(const qk_monthly *rule, long number)
{
    if (!rule->closed)
        return rule->phase + number * rule->every;
    const long year = floor_divide(number, open_months(rule));
    long month = 0;
    for (long left = number - year * open_months(rule); rule->closed >> month & 1 || left-- > 0;)
        month++;
    return 12 * year + month;
}

/* The number of the last month with rows, up to this one. */
static long number_of_month(const qk_monthly *rule, long month)
{
    if (!rule->closed)
        return floor_divide(month - rule->phase, rule->every);
    const long year = floor_divide(month, 12);
    const unsigned so_far = (2U << (month - 12 * year)) - 1;
    return year * open_months(rule) + __builtin_popcount(~rule->closed & so_far) - 1;
}

/* Due time `number`, in local seconds. */
static double due_time(const qk_schedule *schedule, long number)
{
    const qk_monthly *monthly = &schedule->monthly;
    const long count = monthly->every ? monthly->count : (long)schedule->weekly.count;
    const long cycle = floor_divide(number, count);
    const long place = number - cycle * count;
    if (!monthly->every)
        return A_MONDAY + (double)cycle * WEEK + schedule->weekly.times[place];
    return (double)due_day(monthly, month_at(monthly, cycle), monthly->days[place]) * QK_DAY;
}

/* The local time, without the time of day where the rule does not set that. */
static double local_time(const qk_schedule *schedule, qk_instant instant)
{
    const bool daily = schedule->monthly.every || schedule->weekly.daily;
    return daily ? (double)qk_day_of(instant) * QK_DAY : instant.at + instant.zone;
}

static long nearest_due(const qk_schedule *schedule, qk_instant instant)
{
    const qk_monthly *monthly = &schedule->monthly;
    const double time = local_time(schedule, instant);
    const long count = monthly->every ? monthly->count : (long)schedule->weekly.count;
    const long cycle = monthly->every ? number_of_month(monthly, month_of(qk_day_of(instant)))
                                      : (long)floor((time - A_MONDAY) / WEEK);
    long low = cycle * count - 1;
    long high = low + count + 1;
    while (high - low > 1) {
        const long middle = low + (high - low) / 2;
        *(due_time(schedule, middle) <= time ? &low : &high) = middle;
    }
    return time - due_time(schedule, low) <= due_time(schedule, high) - time ? low : high;
}

static bool is_even(const qk_schedule *schedule)
{
    return !schedule->monthly.every && !schedule->weekly.count;
}

qk_instant qk_schedule_date(const qk_schedule *schedule, qk_instant instant)
{
    return schedule->ticks != 0 ? (qk_instant){instant.at / schedule->ticks, schedule->zone}
                                : instant;
}

double qk_schedule_steps(const qk_schedule *schedule, qk_instant from, qk_instant to)
{
    if (is_even(schedule))
        return round((to.at - from.at) / schedule->step);
    return (double)(nearest_due(schedule, qk_schedule_date(schedule, to)) -
                    nearest_due(schedule, qk_schedule_date(schedule, from)));
}

qk_instant qk_schedule_advance(const qk_schedule *schedule, qk_instant from, double steps)
{
    const qk_instant date = qk_schedule_date(schedule, from);
    from.at += is_even(schedule) ? steps * schedule->step
                                 : (due_time(schedule, nearest_due(schedule, date) + (long)steps) -
                                    local_time(schedule, date)) *
                                       fmax(schedule->ticks, 1);
    return from;
}

/* One for each gap, however long, and one for each date that is not where the one before puts it.
 */
static size_t count_exceptions(const qk_schedule *schedule, const qk_instant *dates, size_t count)
{
    const double tolerance = fmin(schedule->step / 10, QK_DAY / 2.0);
    size_t exceptions = 0;
    for (size_t i = 1; i < count; i++) {
        const double steps = qk_schedule_steps(schedule, dates[i - 1], dates[i]);
        const qk_instant due = qk_schedule_advance(schedule, dates[i - 1], steps);
        exceptions += steps != 1;
        exceptions += fabs(is_even(schedule) ? due.at - dates[i].at
                                             : local_time(schedule, due) -
                                                   local_time(schedule, dates[i])) > tolerance;
    }
    return exceptions;
}

enum { MONTHLY_SAMPLE = 120, MOST_SKIPPED = 9 };

/* Picks, one by one, the days of the month that account for the most dates. Returns how many. */
static size_t pick_days(qk_monthly *rule, const qk_instant *dates, size_t count)
{
    uint32_t explains[MONTHLY_SAMPLE] = {0}; /* bit d: day d falls on this date */
    for (size_t i = 0; i < count; i++) {
        const long day = qk_day_of(dates[i]);
        const long month = month_of(day);
        for (int d = 1; d <= 31; d++)
            explains[i] |= (uint32_t)(due_day(rule, month, d) == day) << d;
    }
    double days[QK_MOST_DAYS_A_MONTH];
    size_t total = 0;
    for (int k = 0; k < rule->count; k++) {
        size_t hits[32] = {0};
        for (size_t i = 0; i < count; i++)
            for (int d = 1; d <= 31; d++)
                hits[d] += explains[i] >> d & 1;
        int best = hits[1] >= hits[31] ? 1 : 31; /* the month's ends win a tie */
        for (int d = 2; d < 31; d++)
            best = hits[d] > hits[best] ? d : best;
        if (hits[best] == 0)
            return 0;
        for (size_t i = 0; i < count; i++)
            explains[i] = explains[i] >> best & 1 ? 0 : explains[i];
        days[k] = best;
        total += hits[best];
    }
    qk_sort_numbers(days, (size_t)rule->count);
    for (int k = 0; k < rule->count; k++)
        rule->days[k] = (int)days[k];
    return total;
}

static qk_monthly fit_monthly(double step, const qk_instant *dates, size_t count)
{
    const double months = 12 * step / YEAR;
    qk_monthly best = {0};
    qk_monthly rule = {.every = (int)fmax(round(months), 1),
                       .count = (int)fmin(fmax(round(1 / months), 1), 99)};
    if (rule.count > QK_MOST_DAYS_A_MONTH || (rule.count == 1 && fabs(months - rule.every) > 0.2))
        return best;
    dates += count - qk_min(count, MONTHLY_SAMPLE);
    count = qk_min(count, MONTHLY_SAMPLE);
    rule.phase = (int)(month_of(qk_day_of(dates[count - 1])) % rule.every);
    unsigned seen = 0, months_seen = 0;
    for (size_t i = 0; i < count; i++) {
        seen |= 1U << qk_weekday(qk_day_of(dates[i]));
        months_seen |= 1U << (qk_date_of_day(qk_day_of(dates[i])).month - 1);
    }
    if (rule.every == 1 && dates[count - 1].at - dates[0].at > 2 * YEAR)
        rule.closed = ~months_seen & 0xFFF;
    const int kinds = __builtin_popcount(seen);
    const unsigned masks[] = {EVERY_DAY, MONDAY_TO_FRIDAY, seen};
    size_t most = 0;
    /* The simplest rule comes first, and wins a tie. */
    for (rule.skip = 0; rule.skip <= MOST_SKIPPED && most < count; rule.skip++)
        for (size_t m = rule.skip > 0; m < (kinds == 1 || kinds >= 5 ? 3U : 2U); m++)
            for (int variant = 0; variant < (m ? 3 : 1); variant++) {
                rule.weekdays = masks[m];
                rule.direction = variant == 1 ? -1 : 1;
                rule.new_year = variant == 2;
                const size_t hits = pick_days(&rule, dates, count);
                if (hits > most) {
                    most = hits;
                    best = rule;
                }
            }
    return best;
}

/* How often a place in the week came round, and how often it had a row. */
typedef struct {
    size_t due, seen;
} slot_count;

static bool is_rare(slot_count place)
{
    return place.due > 0 && 5 * place.seen <= place.due;
}

/* The share of rows that the usual places lack, with a prior of half a row. */
static double absence_rate(const slot_count *places, size_t count)
{
    double due = 1, absent = 0.5;
    for (size_t i = 0; i < count; i++)
        if (!is_rare(places[i]) && places[i].due > places[i].seen)
            absent += (double)(places[i].due - places[i].seen);
    for (size_t i = 0; i < count; i++)
        due += is_rare(places[i]) ? 0 : (double)places[i].due;
    return absent / due;
}

/* A place is closed if it is empty more often than chance would leave any of `count` places. */
static bool is_closed(slot_count place, double absence, size_t count)
{
    return is_rare(place) && place.due >= 2 &&
           pow(absence, (double)(place.due - 2 * place.seen)) * (double)count < 0.2;
}

static unsigned open_weekdays(const qk_instant *dates, size_t count)
{
    slot_count days[7] = {0};
    for (size_t i = 0; i < count; i++) {
        const long day = qk_day_of(dates[i]);
        const long before = i ? qk_day_of(dates[i - 1]) : day - 1;
        /* A long break says no more about the weekdays than one week of it. */
        for (long passed = day; passed > before && passed > day - 7; passed--)
            days[qk_weekday(passed)].due++;
        days[qk_weekday(day)].seen += day > before;
    }
    const double absence = absence_rate(days, 7);
    const bool no_weekend = days[5].seen + days[6].seen == 0 && days[5].due + days[6].due > 0;
    unsigned open = no_weekend ? MONDAY_TO_FRIDAY : EVERY_DAY;
    for (int d = 0; d < 7; d++)
        open &= ~((unsigned)is_closed(days[d], absence, 7) << d);
    return open;
}

/* The distinct times of day that a tenth of the days have. `out` has room for one a date. */
static size_t usual_clocks(double *out, const qk_instant *dates, size_t count)
{
    size_t days = 1, found = 0;
    for (size_t i = 0; i < count; i++) {
        out[i] = qk_clock_of(dates[i]);
        days += i > 0 && qk_day_of(dates[i]) != qk_day_of(dates[i - 1]);
    }
    qk_sort_numbers(out, count);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && out[end] == out[first])
            end++;
        if (10 * (end - first) >= days)
            out[found++] = out[first];
    }
    return found;
}

/* Counts each weekday's times of day, over the days that have rows. */
static void count_slots(slot_count *places, const double *clocks, size_t width,
                        const qk_instant *dates, size_t count)
{
    for (size_t i = 0; i < count;) {
        const long day = qk_day_of(dates[i]);
        slot_count *row = places + (size_t)qk_weekday(day) * width;
        size_t c = 0;
        while (i == 0 && c < width && clocks[c] < qk_clock_of(dates[0]))
            c++;
        for (; c < width && i < count; c++) {
            bool seen = false;
            for (; i < count && qk_day_of(dates[i]) == day && qk_clock_of(dates[i]) <= clocks[c];
                 i++)
                seen |= qk_clock_of(dates[i]) == clocks[c];
            row[c].due++;
            row[c].seen += seen;
        }
        while (i < count && qk_day_of(dates[i]) == day)
            i++;
    }
}

static void list_open_times(qk_weekly *rule, const slot_count *places, const double *clocks,
                            size_t width, unsigned weekdays)
{
    const double absence = absence_rate(places, 7 * width);
    for (size_t d = 0; d < 7; d++) {
        const size_t before = rule->count;
        for (size_t c = 0; c < width && weekdays >> d & 1; c++)
            if (!is_closed(places[d * width + c], absence, 7 * width))
                rule->times[rule->count++] = (double)d * QK_DAY + clocks[c];
        if (rule->count > before)
            rule->a_day = !before || rule->a_day == rule->count - before ? rule->count - before : 0;
    }
}

static bool fit_weekly(qk_weekly *out, double step, const qk_instant *dates, size_t count)
{
    double *clocks = qk_alloc(count, sizeof *clocks);
    out->daily = step > 0.8 * QK_DAY;
    const size_t width = out->daily || !clocks ? 1 : usual_clocks(clocks, dates, count);
    slot_count *places = qk_alloc(7 * width, sizeof *places);
    out->times = qk_alloc(7 * width, sizeof *out->times);
    const bool sound = clocks && places && out->times;
    /* Times of day are a pattern only once they have recurred. */
    if (sound && 2 * width <= count) {
        if (!out->daily)
            count_slots(places, clocks, width, dates, count);
        list_open_times(out, places, clocks, width, open_weekdays(dates, count));
    }
    free(places);
    free(clocks);
    return sound;
}

bool qk_schedule_infer(qk_schedule *schedule, const qk_instant *dates, size_t count)
{
    if (count < 2 || !(schedule->step > 0))
        return true;
    size_t fewest = count_exceptions(schedule, dates, count);
    /* Only one day a month can win against a step without exceptions, and the search is slow. */
    if (fewest == 0 && schedule->step < 3 * WEEK)
        return true;
    const qk_schedule by_month = {.step = schedule->step,
                                  .monthly = fit_monthly(schedule->step, dates, count)};
    /* July, August and September are months rather than steps of 31 days. */
    const bool wins_tie = by_month.monthly.count == 1 && by_month.monthly.weekdays == EVERY_DAY;
    if (by_month.monthly.every && count_exceptions(&by_month, dates, count) < fewest + wins_tie) {
        *schedule = by_month;
        fewest = count_exceptions(schedule, dates, count);
    }
    if (fewest == 0 || schedule->step > WEEK)
        return true;
    qk_schedule by_week = {.step = schedule->step};
    const bool sound = fit_weekly(&by_week.weekly, schedule->step, dates, count);
    if (by_week.weekly.count > 0 && count_exceptions(&by_week, dates, count) < fewest)
        *schedule = by_week;
    else
        qk_schedule_free(&by_week);
    return sound;
}

void qk_schedule_free(qk_schedule *schedule)
{
    free(schedule->weekly.times);
    *schedule = (qk_schedule){0};
}

size_t qk_schedule_seasons(double out[QK_MAX_SEASONS], const qk_schedule *schedule)
{
    const qk_weekly *weekly = &schedule->weekly;
    const double step = schedule->step;
    double cycles[QK_MAX_SEASONS] = {0};
    if (schedule->monthly.every) {
        cycles[0] = (double)(open_months(&schedule->monthly) * schedule->monthly.count) /
                    schedule->monthly.every;
    } else if (weekly->count) {
        cycles[0] = weekly->count == 1 ? YEAR / WEEK : (double)weekly->a_day;
        cycles[1] = (double)weekly->count;
    } else if (step > 0) {
        cycles[0] = (step <= QK_MINUTE ? QK_HOUR : step < QK_DAY ? QK_DAY : WEEK) / step;
        cycles[1] = (step <= QK_MINUTE ? QK_DAY : step < QK_DAY ? WEEK : YEAR) / step;
    }
    size_t found = 0;
    for (size_t i = 0; i < QK_MAX_SEASONS; i++)
        if (cycles[i] >= 2 && (found == 0 || cycles[i] > out[found - 1]))
            out[found++] = cycles[i];
    return found;
}
