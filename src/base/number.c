#include "base/number.h"

#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/system.h"
#include "base/text.h"

/* The locale is switched for this thread only. glibc and musl give "C" without allocating. */
static locale_t enter_c_locale(void)
{
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void leave_c_locale(locale_t previous)
{
    const locale_t ours = uselocale(previous);
    if (ours != previous)
        freelocale(ours);
}

int qk_vformat(char *text, size_t size, const char *format, va_list arguments)
{
    const locale_t previous = enter_c_locale();
    const int length = vsnprintf(text, size, format, arguments);
    leave_c_locale(previous);
    return length;
}

void qk_format(char *text, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    qk_vformat(text, size, format, arguments);
    va_end(arguments);
}

double qk_number_parse(const char *text, const char **end)
{
    char *stop;
    const locale_t previous = enter_c_locale();
    const double value = strtod(text, &stop);
    leave_c_locale(previous);
    if (end)
        *end = stop;
    return value;
}

/* Most numbers convert exactly in 128-bit integers, because 10^k = 5^k 2^k and 5^27 fits 64 bits.
 * The rest are left to the C library. */
__extension__ typedef unsigned __int128 wide;

enum { MOST_FIVES = 27, MOST_DIGITS = 19, FRACTION_BITS = 52, EXPONENT_BIAS = 1023 };

/* 5^k, the shift that brings its top bit to bit 63, and 2^127 over that, rounded down. */
#define FIVE(power)                                                                                \
    {                                                                                              \
        power, __builtin_clzll(power),                                                             \
            (uint64_t)((((wide)1 << 127) - 1) / ((uint64_t)(power) << __builtin_clzll(power)))     \
    }
static const struct {
    uint64_t power;
    int shift;
    uint64_t reciprocal;
} fives[MOST_FIVES + 1] = {
    // clang-format off
    FIVE(1U), FIVE(5U), FIVE(25U), FIVE(125U), FIVE(625U), FIVE(3125U),
    FIVE(15625U), FIVE(78125U), FIVE(390625U), FIVE(1953125U), FIVE(9765625U),
    FIVE(48828125U), FIVE(244140625U), FIVE(1220703125U), FIVE(6103515625U),
    FIVE(30517578125U), FIVE(152587890625U), FIVE(762939453125U),
    FIVE(3814697265625U), FIVE(19073486328125U), FIVE(95367431640625U),
    FIVE(476837158203125U), FIVE(2384185791015625U), FIVE(11920928955078125U),
    FIVE(59604644775390625U), FIVE(298023223876953125U),
    FIVE(1490116119384765625U), FIVE(7450580596923828125U)
    // clang-format on
};

static double power_of_two(int exponent)
{
    const uint64_t bits = (uint64_t)(exponent + EXPONENT_BIAS) << FRACTION_BITS;
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* digits * 10^exponent, for digits > 0. At least 62 leading bits are exact, and the lowest records
 * whether anything follows them, so the conversion to double rounds once and correctly. */
static double exact_value(uint64_t digits, int exponent)
{
    const int shift = __builtin_clzll(digits);
    const int five_shift = fives[abs(exponent)].shift;
    const uint64_t factor = fives[abs(exponent)].power << five_shift;
    if (exponent >= 0) {
        const wide product = (wide)(digits << shift) * factor;
        const uint64_t leading = (uint64_t)(product >> 65) | (product << 63 != 0);
        return (double)(int64_t)leading * power_of_two(exponent + 65 - shift - five_shift);
    }
    /* The reciprocal gives a quotient less than 2 too small, which can only matter next to a tie.
     * Ties are multiples of 256. */
    uint64_t leading = (uint64_t)((wide)(digits << shift) * fives[-exponent].reciprocal >> 65);
    if ((leading + 2) % 256 <= 2) {
        const wide dividend = (wide)(digits << shift) << 62;
        leading = (uint64_t)(dividend / factor);
        leading |= leading * factor != (uint64_t)dividend;
    }
    return (double)(int64_t)leading * power_of_two(exponent - 62 - shift + five_shift);
}

/* Eight digit values, the first in the lowest byte, are joined in pairs, then fours, then whole. */
static uint64_t join_digits(uint64_t word)
{
    word = (word * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FFU;
    word = (word * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFFU;
    return word * ((uint64_t)10000 << 32 | 1) >> 32;
}

static const char *take_digits(uint64_t *digits, const char *text)
{
    for (; qk_is_digit(*text); text++)
        *digits = *digits * 10 + (uint64_t)(*text - '0');
    return text;
}

/* The same a word at a time, with no branch on how many digits the last word holds. */
static const char *take_many_digits(uint64_t *digits, const char *text, const char *end)
{
    const uint64_t ones = 0x0101010101010101U;
    for (; end - text >= 8; text += 8) {
        uint64_t word;
        memcpy(&word, text, sizeof word);
        word = qk_little_endian(word) ^ '0' * ones;
        const uint64_t others = (word | (word + 6 * ones)) & (0xF0 * ones);
        if (others) {
            const int count = __builtin_ctzll(others) / 8;
            *digits = *digits * (fives[count].power << count) +
                      join_digits(word << 8 << (56 - 8 * count));
            return text + count;
        }
        *digits = *digits * 100000000 + join_digits(word);
    }
    return take_digits(digits, text);
}

static const char *take_exponent(ptrdiff_t *exponent, const char *text)
{
    if (*text != 'e' && *text != 'E')
        return text;
    const char *cursor = text + 1 + (text[1] == '-' || text[1] == '+');
    if (!qk_is_digit(*cursor))
        return text;
    ptrdiff_t size = 0;
    for (; qk_is_digit(*cursor); cursor++)
        size = size < INT32_MAX ? size * 10 + (*cursor - '0') : size;
    *exponent += text[1] == '-' ? -size : size;
    return cursor;
}

const char *qk_number_scan(double *out, const char *text, const char *end)
{
    const char *first = text + ((*text == '-') | (*text == '+'));
    uint64_t digits = 0;
    const char *cursor = take_digits(&digits, first);
    ptrdiff_t count = cursor - first;
    ptrdiff_t exponent = 0;
    if (*cursor == '.') {
        const char *fraction = cursor + 1;
        cursor = take_many_digits(&digits, fraction, end);
        exponent = fraction - cursor;
        count -= exponent;
    }
    if (count == 0)
        return NULL;
    for (; count > MOST_DIGITS && (*first == '0' || *first == '.'); first++)
        count -= *first == '0';
    cursor = take_exponent(&exponent, cursor);
    if (count > MOST_DIGITS || exponent < -MOST_FIVES || exponent > MOST_FIVES)
        *out = qk_number_parse(text, NULL);
    else /* without a branch, since signs are often random */
        *out =
            copysign(digits ? exact_value(digits, (int)exponent) : 0, (double)((*text != '-') - 1));
    return cursor;
}

typedef struct {
    uint64_t digits;
    int exponent;
} decimal;

/* The shortest decimal that rounds to `size`, and of those the nearest, for 2^-36 <= size < 1e15.
 * The value and the midpoints to its neighbours are scaled by 10^k to 17 or 18 whole digits. */
static decimal shortest_decimal(double size)
{
    uint64_t bits;
    memcpy(&bits, &size, sizeof bits);
    const uint64_t leading_bit = (uint64_t)1 << FRACTION_BITS;
    const uint64_t mantissa = (bits & (leading_bit - 1)) | leading_bit;
    const int binary = (int)(bits >> FRACTION_BITS) - EXPONENT_BIAS;
    const int k = 16 - ((int)(binary * 0.30102999566398120 + 100) - 100);
    const int shift = FRACTION_BITS + 2 - binary - k;
    const wide value = (wide)(4 * mantissa) * fives[k].power;
    const wide half_gap = (wide)2 * fives[k].power;
    /* No midpoint is whole here, so none is a tie. Below a power of two the gap is halved. */
    uint64_t below = (uint64_t)((value - (half_gap >> (mantissa == leading_bit))) >> shift);
    uint64_t highest = (uint64_t)((value + half_gap) >> shift);
    decimal result = {(uint64_t)(value >> shift), -k};
    uint64_t unit = 1;
    for (; highest / 10 > below / 10; highest /= 10, below /= 10) {
        result.digits /= 10;
        result.exponent++;
        unit *= 10;
    }
    const wide halfway = (wide)((2 * result.digits + 1) * unit) << (shift - 1);
    result.digits += value > halfway || (value == halfway && result.digits % 2 == 1);
    if (result.digits <= below)
        result.digits = below + 1;
    return result;
}

/* Eight digits, split in halves three times inside one word. */
static void write_eight_digits(char *out, uint64_t digits)
{
    uint64_t word = digits / 10000 | digits % 10000 << 32;
    uint64_t upper = (word * 5243 >> 19) & 0x0000007F0000007FU; /* over 100 */
    word = upper | (word - 100 * upper) << 16;
    upper = (word * 103 >> 10) & 0x000F000F000F000FU; /* over 10 */
    word = qk_little_endian((upper | (word - 10 * upper) << 8) + 0x3030303030303030U);
    memcpy(out, &word, sizeof word);
}

/* Writes 24 digits, and returns how many of them are significant. */
static int write_digits(char out[24], uint64_t digits)
{
    write_eight_digits(out, digits / 10000000000000000U);
    write_eight_digits(out + 8, digits / 100000000 % 100000000);
    write_eight_digits(out + 16, digits % 100000000);
    const int fewest = (64 - __builtin_clzll(digits | 1)) * 1233 >> 12; /* times log10(2) */
    return fewest + ((digits | 1) >= fives[fewest].power << fewest);
}

/* As %g lays it out. Only small numbers need an exponent here. */
static char *write_decimal(char *out, decimal number)
{
    char room[24];
    const int count = write_digits(room, number.digits);
    const char *digits = room + sizeof room - count;
    const int magnitude = count + number.exponent - 1;
    const int whole = magnitude < -4 ? 1 : magnitude + 1;
    if (whole <= 0) {
        out = qk_mempcpy(out, "0.000", (size_t)(2 - whole));
        return qk_mempcpy(out, digits, (size_t)count);
    }
    for (int i = 0; i < whole; i++)
        *out++ = (char)(i < count ? digits[i] : '0');
    if (count > whole) {
        *out++ = '.';
        out = qk_mempcpy(out, digits + whole, (size_t)(count - whole));
    }
    if (magnitude >= -4)
        return out;
    const char exponent[] = {'e', '-', (char)('0' - magnitude / 10), (char)('0' - magnitude % 10)};
    return qk_mempcpy(out, exponent, sizeof exponent);
}

static size_t format_by_trial(char text[QK_NUMBER_SIZE], double value)
{
    const locale_t previous = enter_c_locale();
    int length = 0;
    for (int digits = 15; digits <= 17; digits++) {
        length = snprintf(text, QK_NUMBER_SIZE, "%.*g", digits, value);
        if (digits < 17 && strtod(text, NULL) == value)
            break;
    }
    leave_c_locale(previous);
    return (size_t)length;
}

size_t qk_number_format(char text[QK_NUMBER_SIZE], double value)
{
    const double size = fabs(value);
    if (size != 0 && !(size >= 0x1p-36 && size < 1e15))
        return format_by_trial(text, value);
    text[0] = '-';
    char *end = write_decimal(text + (signbit(value) != 0),
                              size > 0 ? shortest_decimal(size) : (decimal){0});
    *end = '\0';
    return (size_t)(end - text);
}

double qk_round_digits(double value, int digits)
{
    char text[QK_NUMBER_SIZE];
    const char *end;
    qk_format(text, sizeof text, "%.*g", digits, value);
    return qk_number_parse(text, &end);
}

qk_digits qk_grouped(size_t count)
{
    char plain[21];
    qk_format(plain, sizeof plain, "%zu", count);
    qk_digits digits = {""};
    char *to = digits.text;
    for (const char *from = plain; *from; from++) {
        if (from > plain && strlen(from) % 3 == 0)
            *to++ = ',';
        *to++ = *from;
    }
    return digits;
}
