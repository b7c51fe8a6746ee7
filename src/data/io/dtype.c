#include "data/io/dtype.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/time/calendar.h"

enum { LONGEST_ELEMENT = 1 << 20 };

static bool parse_tick(qk_dtype *out, const char **at)
{
    static const struct {
        const char *unit;
        int64_t ticks_a_day;
    } units[] = {{"[M]", 0},
                 {"[D]", 1},
                 {"[h]", QK_DAY / QK_HOUR},
                 {"[m]", QK_DAY / QK_MINUTE},
                 {"[s]", QK_DAY},
                 {"[ms]", QK_DAY * INT64_C(1000)},
                 {"[us]", QK_DAY * INT64_C(1000000)},
                 {"[ns]", QK_DAY * INT64_C(1000000000)}};
    for (size_t i = 0; i < QK_COUNT(units); i++)
        if (strncmp(*at, units[i].unit, strlen(units[i].unit)) == 0) {
            *at += strlen(units[i].unit);
            out->ticks_a_day = units[i].ticks_a_day;
            return out->size == sizeof(int64_t);
        }
    return false;
}

bool qk_dtype_parse(qk_dtype *out, const char **at)
{
    const char *text = *at + strspn(*at, "'\"");
    if (!*text || !strchr("<>|=", *text) || !text[1] || !strchr("fiubMSUV", text[1]))
        return false;
    char *end;
    const size_t count = strtoul(text + 2, &end, 10);
    if (count > LONGEST_ELEMENT)
        return false;
    *out = (qk_dtype){text[1], text[1] == 'U' ? 4 * count : count, text[0] == '>', 0};
    text = end;
    if ((out->kind == 'M' && !parse_tick(out, &text)) || (*text != '\'' && *text != '"'))
        return false;
    *at = text + 1;
    const bool usual = count == 2 || count == 4 || count == 8 || (count == 1 && out->kind != 'f');
    return usual || !qk_dtype_is_number(*out);
}

bool qk_dtype_next_field(qk_dtype_field *out, const char **at)
{
    const char *text = *at += strspn(*at, ", ");
    if (text[0] != '(' || (text[1] != '\'' && text[1] != '"'))
        return false;
    out->name = text + 2;
    const char *close = strchr(out->name, text[1]);
    if (!close)
        return false;
    out->name_length = (size_t)(close - out->name);
    text = close + 1 + strspn(close + 1, ", ");
    if (!qk_dtype_parse(&out->type, &text) || *text != ')')
        return false;
    *at = text + 1;
    return true;
}

uint64_t qk_unsigned_at(const char *bytes, size_t size, bool big_endian)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < size; i++)
        bits = bits << 8 | (unsigned char)bytes[big_endian ? i : size - 1 - i];
    return bits;
}

static double half_value(uint64_t bits)
{
    const int exponent = (int)(bits >> 10 & 31);
    const double fraction = (double)(bits & 1023);
    const double size = exponent == 31  ? NAN
                        : exponent == 0 ? ldexp(fraction, -24)
                                        : ldexp(1024 + fraction, exponent - 25);
    return bits >> 15 ? -size : size;
}

bool qk_dtype_is_number(qk_dtype type)
{
    return type.kind == 'f' || type.kind == 'i' || type.kind == 'u' || type.kind == 'b';
}

double qk_dtype_number(qk_dtype type, const char *bytes)
{
    const uint64_t bits = qk_unsigned_at(bytes, type.size, type.big_endian);
    const uint64_t sign = (uint64_t)1 << (8 * type.size - 1);
    if (type.kind != 'f')
        return type.kind == 'i' && (bits & sign) ? -(double)(2 * sign - bits) : (double)bits;
    if (type.size == 2)
        return half_value(bits);
    const union {
        uint32_t bits;
        float value;
    } single = {(uint32_t)bits};
    const union {
        uint64_t bits;
        double value;
    } full = {bits};
    return type.size == 4 ? single.value : full.value;
}

qk_stamp qk_dtype_stamp(qk_dtype type, const char *bytes)
{
    const int64_t ticks = (int64_t)qk_unsigned_at(bytes, type.size, type.big_endian);
    const bool months = type.ticks_a_day == 0;
    const int64_t period = months ? 12 : type.ticks_a_day;
    const int64_t rest = (ticks % period + period) % period;
    const int64_t whole = ticks / period - (ticks % period < 0); /* years or days since 1970 */
    const int64_t first = months ? 1 - 1970 : qk_date_to_day((qk_date){1, 1, 1});
    const int64_t last =
        months ? QK_LAST_YEAR - 1970 : qk_date_to_day((qk_date){QK_LAST_YEAR, 12, 31});
    if (ticks == INT64_MIN || whole < first || whole > last)
        return (qk_stamp){0};
    const qk_date date =
        months ? (qk_date){1970 + (int)whole, 1 + (int)rest, 0} : qk_date_of_day(whole);
    return (qk_stamp){.clock = months ? 0 : (double)rest * QK_DAY / (double)period,
                      .parts = {(int16_t)date.year, (int16_t)date.month, (int16_t)date.day},
                      .form = QK_STAMP_DATE};
}
