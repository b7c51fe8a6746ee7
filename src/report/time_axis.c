/* Ticks from time stamps, which are read as text: a year begins where their first 4 characters
 * change, a month where the first 7 do, and so on. */
#include <ctype.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/table.h"
#include "report/axis.h"
#include "report/markup.h"

enum { YEAR = 4, MONTH = 7, DAY = 10, HOUR = 13, MINUTE = 16, WHOLE = QK_TICK_SIZE - 1 };
enum { FEWEST_TICKS = 3 };

typedef struct {
    const quark_table *clock;
    size_t first, end; /* the rows on the axis */
    size_t length;     /* of the part that changes at a tick */
    double interval;   /* between stamps that are numbers; else 0 */
} stamps;

static const char *stamp_of(const quark_table *clock, size_t row)
{
    const char *stamp = quark_table_time(clock, row);
    return stamp ? stamp : "";
}

static size_t first_from(const quark_table *clock, double x)
{
    size_t low = 0, high = clock->rows;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (clock->values[middle * clock->columns] < x)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const char *qk_stamp_at(const quark_table *clock, double x)
{
    const size_t row = first_from(clock, x);
    return row < clock->rows && clock->values[row * clock->columns] == x ? stamp_of(clock, row)
                                                                         : "";
}

static bool begins_unit(const stamps *s, size_t row)
{
    const char *stamp = stamp_of(s->clock, row), *before = stamp_of(s->clock, row - 1);
    return *stamp && (*before ? strncmp(stamp, before, s->length) != 0 : s->length == WHOLE);
}

static size_t count_units(const stamps *s)
{
    size_t count = 0;
    for (size_t row = s->first; row < s->end; row++)
        count += begins_unit(s, row);
    return count;
}

static double number_in(const char *stamp)
{
    const char *end;
    const double value = qk_number_parse(stamp, &end);
    return end > stamp && !*end ? value : NAN;
}

/* A count of units that is round at a round time, where the stamp tells one; else `ordinal`. */
static double unit_number(const stamps *s, const char *stamp, size_t ordinal)
{
    if (s->interval > 0)
        return round(number_in(stamp) / s->interval);
    if (s->length == YEAR)
        return (double)strtol(stamp, NULL, 10);
    if (s->length == MONTH && isdigit((unsigned char)stamp[MONTH - 2]))
        return (double)strtol(stamp + MONTH - 2, NULL, 10) - 1;
    if (s->length == HOUR || s->length == MINUTE)
        return (double)strtol(stamp + s->length - 2, NULL, 10);
    return (double)ordinal;
}

/* The least round stride of at least `least` units. */
static double stride_for(size_t length, double least)
{
    static const double twelfths[] = {1, 2, 3, 6, 12}, days[] = {1, 2, 7, 14},
                        minutes[] = {1, 2, 5, 10, 15, 30};
    const double *round = length == DAY ? days : length == MINUTE ? minutes : twelfths;
    const size_t count = length == YEAR || length == WHOLE ? 0
                         : length == DAY                   ? QK_COUNT(days)
                         : length == MINUTE                ? QK_COUNT(minutes)
                                                           : QK_COUNT(twelfths);
    for (size_t i = 0; i < count; i++)
        if (round[i] >= least)
            return round[i];
    const double power = pow(10, floor(log10(fmax(least, 1))));
    return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

static void write_label(char label[QK_TICK_SIZE], const stamps *s, const char *stamp)
{
    qk_format(label, QK_TICK_SIZE, "%.*s", (int)(s->length == HOUR ? MINUTE : s->length), stamp);
    if (strlen(label) > DAY && label[DAY] == 'T')
        label[DAY] = ' ';
}

bool qk_chart_axis_stamp(qk_chart_axis *axis, const quark_table *clock)
{
    static const size_t lengths[] = {YEAR, MONTH, DAY, HOUR, MINUTE};
    if (!clock || !clock->times)
        return false;
    stamps s = {clock, first_from(clock, axis->low), first_from(clock, axis->high), WHOLE, 0};
    size_t stamped = 0, shortest = WHOLE;
    for (size_t row = s.first; row < s.end; row++)
        if (*stamp_of(clock, row)) {
            stamped++;
            shortest = qk_min(shortest, strlen(stamp_of(clock, row)));
        }
    if (2 * stamped <= s.end - s.first)
        return false;
    const char *sample = stamp_of(clock, s.first);
    s.interval = fabs(number_in(stamp_of(clock, s.first + 1)) - number_in(sample));
    const bool calendar = strspn(sample, "0123456789") == YEAR && sample[YEAR] == '-';
    size_t units = 0;
    for (size_t i = 0; calendar && i < QK_COUNT(lengths) && units < FEWEST_TICKS; i++) {
        s.length = lengths[i];
        const bool whole_part = s.length <= shortest && !isdigit((unsigned char)sample[s.length]);
        units = whole_part ? count_units(&s) : 0;
    }
    if (units < FEWEST_TICKS) {
        s.length = WHOLE;
        units = count_units(&s);
    }
    qk_chart_axis stamped_axis = *axis;
    write_label(stamped_axis.labels[0], &s, stamp_of(clock, s.end - 1));
    const double room = (axis->to - axis->from) / (qk_text_width(stamped_axis.labels[0]) + 24);
    const double stride = stride_for(s.length, (double)units / fmin(room, QK_AXIS_TICKS - 1));
    size_t count = 0;
    for (size_t row = s.first, ordinal = 0; row < s.end && count < QK_AXIS_TICKS; row++) {
        const char *stamp = stamp_of(clock, row);
        if (!begins_unit(&s, row) || fmod(unit_number(&s, stamp, ordinal++), stride) != 0)
            continue;
        write_label(stamped_axis.labels[count], &s, stamp);
        stamped_axis.ticks[count++] = clock->values[row * clock->columns];
    }
    stamped_axis.tick_count = count;
    if (count > 0)
        *axis = stamped_axis;
    return count > 0;
}
