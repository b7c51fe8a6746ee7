/* A stamp is read as a run of numbers, words and separators, whatever their order. */
#include "data/time/stamp.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/system.h"
#include "base/text.h"
#include "data/time/calendar.h"

enum { LONGEST_STAMP = 63 };

typedef struct {
    const char *at;
    qk_stamp stamp;
    int numbers[3];
    size_t digits[3];
    size_t count;
    int month;        /* by name */
    int period;       /* the number after the stamp's letter */
    bool period_next; /* that number is still to come */
    bool has_clock;
} scanner;

static int take_number(const char **at, size_t digits)
{
    int value = 0;
    for (size_t i = 0; i < digits; i++)
        value = 10 * value + *(*at)++ - '0';
    return value;
}

static size_t count_digits(const char *at)
{
    size_t count = 0;
    while (qk_is_digit(at[count]))
        count++;
    return count;
}

/* Takes a separator, unless it is NUL, and two digits. Returns 0 if they are not there. */
static int take_sixtieths(const char **at, char separator)
{
    const char *digits = *at + (separator != '\0');
    const size_t count = !separator || **at == separator ? count_digits(digits) : 0;
    if (count < (separator ? 1 : 2))
        return 0;
    *at = digits;
    return take_number(at, qk_min(count, 2));
}

/* 18:05, 18:05:30.25, 18.05.30 or 180530. */
static bool scan_clock(scanner *scan, size_t digits)
{
    const int hour = take_number(&scan->at, qk_min(digits, 2));
    const char separator =
        (char)(digits <= 2 && *scan->at && strchr(":.-", *scan->at) ? *scan->at : 0);
    const int minute = take_sixtieths(&scan->at, separator);
    double second = take_sixtieths(&scan->at, separator);
    if (*scan->at && strchr(".,:", *scan->at) && qk_is_digit(scan->at[1])) {
        /* After a comma only milliseconds, as logs have them: anything else is the next field. */
        if (*scan->at++ == ',' && count_digits(scan->at) != 3)
            return false;
        for (double unit = 0.1; qk_is_digit(*scan->at); unit /= 10)
            second += unit * (*scan->at++ - '0');
    }
    scan->has_clock = true;
    scan->stamp.clock = hour * QK_HOUR + minute * QK_MINUTE + second;
    return hour <= 24 && minute < 60 && second < 61 && !qk_is_digit(*scan->at);
}

static bool scan_zone(scanner *scan)
{
    const int sign = *scan->at++ == '-' ? -1 : 1;
    const int hours = take_number(&scan->at, qk_min(count_digits(scan->at), 2));
    const int minutes = take_sixtieths(&scan->at, *scan->at == ':' ? ':' : '\0');
    scan->stamp.zone = (int16_t)(sign * (60 * hours + minutes));
    scan->stamp.zoned = true;
    return hours <= 14 && minutes < 60;
}

static bool push(scanner *scan, size_t digits)
{
    if (scan->count == 3)
        return false;
    scan->digits[scan->count] = digits;
    scan->numbers[scan->count++] = take_number(&scan->at, digits);
    if (scan->count == 1)
        scan->stamp.separator = *scan->at;
    return true;
}

static bool scan_number(scanner *scan)
{
    const size_t digits = count_digits(scan->at);
    const size_t date_parts = scan->count + (scan->month != 0);
    if (scan->period_next) {
        scan->period_next = false;
        scan->period = take_number(&scan->at, qk_min(digits, 2));
        return digits <= 2;
    }
    /* The colon of 31Jan2020:12:00 follows a year. */
    if (!scan->has_clock && ((digits <= 2 && scan->at[digits] == ':') || date_parts >= 3))
        return scan_clock(scan, digits);
    if (digits == 8 && date_parts == 0)
        return push(scan, 4) && push(scan, 2) && push(scan, 2);
    return (digits <= 2 || digits == 4) && push(scan, digits);
}

static int month_named(const char *word, size_t length)
{
    /* English, German, French, Spanish, Italian, Portuguese and Dutch. */
    static const char *const months[] = {
        "jan|january|januar|jän|jänner|janv|janvier|ene|enero|gen|gennaio|janeiro|januari",
        "feb|february|februar|fév|févr|février|febrero|febbraio|fev|fevereiro|februari",
        "mar|march|mär|mrz|märz|mars|marzo|março|mrt|maart",
        "apr|april|avr|avril|abr|abril|aprile",
        "may|mai|mayo|mag|maggio|maio|mei",
        "jun|june|juni|juin|junio|giu|giugno|junho",
        "jul|july|juli|juil|juillet|julio|lug|luglio|julho",
        "aug|august|août|ago|agosto|augustus",
        "sep|sept|september|septembre|septiembre|set|settembre|setembro",
        "oct|october|okt|oktober|octobre|octubre|ott|ottobre|out|outubro",
        "nov|november|novembre|noviembre|novembro",
        "dec|december|dez|dezember|déc|décembre|dic|diciembre|dicembre|dezembro"};
    for (size_t i = 0; length >= 3 && i < QK_COUNT(months); i++)
        if (qk_word_in(months[i], word, length))
            return (int)i + 1;
    return 0;
}

/* Abbreviations that name several zones are taken in their North American or European sense. */
static bool name_zone(qk_stamp *stamp, const char *word, size_t length)
{
    static const struct {
        const char *names;
        int16_t hours;
    } zones[] = {{"z|utc|gmt|ut|wet", 0},
                 {"cet|mez|bst|west", 1},
                 {"cest|mesz|eet", 2},
                 {"eest|msk", 3},
                 {"jst|kst", 9},
                 {"aest", 10},
                 {"aedt", 11},
                 {"edt", -4},
                 {"est|cdt", -5},
                 {"cst|mdt", -6},
                 {"mst|pdt", -7},
                 {"pst", -8}};
    for (size_t i = 0; i < QK_COUNT(zones); i++)
        if (qk_word_in(zones[i].names, word, length)) {
            stamp->zone = (int16_t)(stamp->zoned ? stamp->zone : 60 * zones[i].hours);
            stamp->zoned = true;
            return true;
        }
    return qk_word_in("ist|local|lt|uhr|h", word, length);
}

char qk_period_letter(const char *word, size_t length)
{
    static const char *const words[] = {"M|month",
                                        "Q|qtr|quarter|quartal|trimestre",
                                        "W|wk|week|kw|cw|woche|semaine|semana",
                                        "H|half",
                                        "S|semester",
                                        "P|period"};
    for (size_t i = 0; i < QK_COUNT(words); i++)
        if (qk_word_in(words[i], word, length))
            return words[i][0];
    return '\0';
}

static bool scan_word(scanner *scan)
{
    static const char fillers[] =
        "t|st|nd|rd|th|of|at|de|年|月|日|년|월|일|mon|tue|tues|wed|thu|thur|thurs|fri|sat|sun|"
        "monday|tuesday|wednesday|thursday|friday|saturday|sunday";
    const char *word = scan->at;
    while (qk_is_letter(*scan->at) && !qk_space_length(scan->at))
        scan->at++;
    const size_t length = (size_t)(scan->at - word);
    if (scan->has_clock && qk_word_in("am|pm|a|p", word, length)) {
        const bool noon_hour = scan->stamp.clock >= 12 * QK_HOUR;
        scan->stamp.clock += 12 * QK_HOUR * (((*word | 0x20) == 'p') - noon_hour);
        return true;
    }
    if ((scan->has_clock && name_zone(&scan->stamp, word, length)) ||
        qk_word_in(fillers, word, length))
        return true;
    if (qk_word_in("fy", word, length))
        return scan->stamp.fiscal = true;
    if (scan->month || scan->stamp.letter)
        return false;
    scan->stamp.letter = qk_period_letter(word, length);
    /* In 1Q2020 and 1H20 the number comes first. */
    if (scan->stamp.letter && scan->count == 1 && scan->digits[0] == 1) {
        scan->period = scan->numbers[--scan->count];
        return strchr("QH", scan->stamp.letter) && qk_is_digit(word[-1]);
    }
    if (scan->stamp.letter)
        return scan->period_next = true;
    scan->month = month_named(word, length);
    return scan->month != 0;
}

static bool set(qk_stamp *stamp, qk_stamp_form form, int first, int second, int third)
{
    stamp->form = (uint8_t)form;
    stamp->parts[0] = (int16_t)first;
    stamp->parts[1] = (int16_t)second;
    stamp->parts[2] = (int16_t)third;
    return true;
}

/* 2020Q1, Q1 2020, 2020-W05, FY20, 2011-2012, or FY2011/12 Q1. */
static bool arrange_period(scanner *scan)
{
    qk_stamp *stamp = &scan->stamp;
    const int *numbers = scan->numbers;
    const bool span =
        scan->count == 2 && strchr("-/", stamp->separator) &&
        numbers[1] == (scan->digits[1] == 4 ? numbers[0] + 1 : (numbers[0] + 1) % 100);
    stamp->short_year = scan->digits[0] == 2;
    if (scan->count == 2 && stamp->letter == 'M' && scan->digits[0] == 4) /* 2020M01 31 */
        return set(stamp, QK_STAMP_DATE, numbers[0], scan->period, numbers[1]);
    const bool quarter = stamp->letter == 'Q' && scan->period >= 1 && scan->period <= 4;
    return (scan->count == 1 || span) && !scan->period_next && !scan->month &&
           scan->period <= (stamp->letter == 'Q' ? 5 : 53) &&
           (scan->digits[0] == 4 || (stamp->short_year && (stamp->fiscal || quarter))) &&
           set(stamp, QK_STAMP_PERIOD, numbers[0], scan->period, span ? (int)scan->digits[1] : 0);
}

static bool arrange_named(scanner *scan)
{
    qk_stamp *stamp = &scan->stamp;
    const int *numbers = scan->numbers;
    if (scan->count == 0)
        return set(stamp, QK_STAMP_MONTH, 0, scan->month, 0);
    if (scan->digits[0] == 4)
        return scan->count <= 2 && set(stamp, QK_STAMP_DATE, numbers[0], scan->month, numbers[1]);
    stamp->short_year = scan->digits[1] != 4;
    if (scan->count == 1)
        return set(stamp, QK_STAMP_NAMED, numbers[0], scan->month, 0);
    return scan->count == 2 && set(stamp, QK_STAMP_DATE, numbers[1], scan->month, numbers[0]);
}

static bool arrange_numbers(scanner *scan)
{
    qk_stamp *stamp = &scan->stamp;
    const int *numbers = scan->numbers;
    const size_t *digits = scan->digits;
    if (scan->count == 0)
        return scan->has_clock && set(stamp, QK_STAMP_CLOCK, 0, 0, 0);
    /* Numbers with only spaces or commas between them are several fields. */
    if (scan->count == 1 || strchr(", ", stamp->separator) || digits[1] + digits[2] > 6)
        return false;
    if (scan->count == 2 && digits[0] == 4 && digits[1] == 4)
        return arrange_period(scan);
    /* Only the whole column shows whether 2011-12 is a month, a week or a fiscal year. */
    if (scan->count == 2 && digits[1] == 1)
        stamp->letter = 'P';
    if (scan->count == 2 && digits[0] == 4)
        return (numbers[1] <= 53 || numbers[1] == (numbers[0] + 1) % 100) &&
               (numbers[1] > 0 || digits[1] == 2) &&
               set(stamp, QK_STAMP_PERIOD, numbers[0], numbers[1], 0);
    if (digits[0] == 4)
        return numbers[1] >= 1 && numbers[1] <= 12 && numbers[2] <= 31 &&
               set(stamp, QK_STAMP_DATE, numbers[0], numbers[1], numbers[2]);
    if (scan->count == 2)
        return digits[1] == 4 && numbers[0] >= 1 && numbers[0] <= 12 &&
               set(stamp, QK_STAMP_DATE, numbers[1], numbers[0], 0);
    stamp->short_year = digits[2] != 4;
    return digits[1] != 4 && set(stamp, stamp->short_year ? QK_STAMP_SHORT : QK_STAMP_YEAR_LAST,
                                 numbers[0], numbers[1], numbers[2]);
}

static bool scan_token(scanner *scan)
{
    const char c = *scan->at;
    if (qk_is_digit(c))
        return scan_number(scan);
    if ((c == '+' || c == '-') && scan->has_clock && qk_is_digit(scan->at[1]))
        return scan_zone(scan);
    const size_t space = qk_space_length(scan->at);
    if (!space && qk_is_letter(c))
        return scan_word(scan);
    scan->at += qk_max(space, 1);
    /* A comma with no space after it ends a field. */
    return c == ',' ? *scan->at == ' ' : c != '\t' && (space || strchr("-/.:_'()[]", c));
}

static bool parse_point(qk_stamp *out, const char *text, size_t length)
{
    char copy[LONGEST_STAMP + 1];
    *out = (qk_stamp){0};
    if (length < 2 || length > LONGEST_STAMP)
        return false;
    *(char *)qk_mempcpy(copy, text, length) = '\0';
    char *dash = strstr(copy, "\u2013");
    if (dash) {
        *dash = '-';
        memmove(dash + 1, dash + 3, strlen(dash + 3) + 1);
    }
    scanner scan = {.at = copy};
    while (*scan.at)
        if (!scan_token(&scan))
            return false;
    const bool sound = scan.stamp.letter || scan.stamp.fiscal ? arrange_period(&scan)
                       : scan.month                           ? arrange_named(&scan)
                                                              : arrange_numbers(&scan);
    if (sound)
        *out = scan.stamp;
    return sound;
}

/* Where what joins an interval's ends starts, and its size; `length` if there is none. */
static size_t find_join(size_t *size, const char *text, size_t length)
{
    static const char *const joins[] = {" - ", " \u2013 ", " to "};
    for (const char *at = text; (at = memchr(at, ' ', length - (size_t)(at - text))); at++)
        for (size_t i = 0; i < QK_COUNT(joins) && !qk_is_digit(at[1]); i++) {
            *size = strlen(joins[i]);
            if (*size < length - (size_t)(at - text) && memcmp(at, joins[i], *size) == 0)
                return (size_t)(at - text);
        }
    /* ISO 8601 joins two like stamps by a slash. */
    *size = 1;
    return length > 20 && text[length / 2] == '/' ? length / 2 : length;
}

bool qk_stamp_parse(qk_stamp *out, const char *text, size_t length)
{
    size_t size;
    const size_t start = find_join(&size, text, length);
    qk_stamp end;
    /* "31.01.2020 - 18:00" is no interval. */
    if (start < length && parse_point(out, text, start) &&
        parse_point(&end, text + start + size, length - start - size) &&
        (end.form == out->form || memchr(text, ':', start)))
        return true;
    return parse_point(out, text, length);
}

double qk_stamp_order(const qk_stamp *stamp)
{
    if (stamp->form == QK_STAMP_CLOCK)
        return stamp->clock;
    const qk_date date = {stamp->parts[0], stamp->parts[1], stamp->parts[2] ? stamp->parts[2] : 1};
    if (stamp->form != QK_STAMP_DATE || !qk_date_is_real(date))
        return NAN;
    return QK_DAY * (double)qk_date_to_day(date) + stamp->clock - QK_MINUTE * (double)stamp->zone;
}
