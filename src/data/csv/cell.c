#include "data/csv/cell.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/system.h"
#include "data/time/stamp.h"

enum { LONGEST_NUMBER = 400 };

/* A number's text in ASCII, which is narrowed from both ends as signs and symbols are taken. */
typedef struct {
    char *start;
    char *end;
    bool negative;
    bool percent;
    int exponent; /* of a suffix such as K */
} number_text;

/* Maps the wide and typographic forms of a number's characters to ASCII; 0 for any other. */
static char ascii_form(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] == 0xEF && bytes[1] == 0xBC && bytes[2] >= 0x81 && bytes[2] <= 0x99)
        return (char)(bytes[2] - 0x60);
    if (strncmp(text, "\u2019", 3) == 0)
        return '\'';
    const bool dash = bytes[0] == 0xE2 && bytes[1] == 0x80 && bytes[2] >= 0x90 && bytes[2] <= 0x94;
    return dash || strncmp(text, "\u2212", 3) == 0 ? '-' : '\0';
}

static char *copy_as_ascii(char *out, const qk_field *field)
{
    for (const char *at = field->text; at < field->text + field->length;) {
        const size_t space = *at & 0x80 ? qk_space_length(at) : 0;
        const char mapped = (char)(space ? ' ' : *at & 0x80 ? ascii_form(at) : '\0');
        *out++ = (char)(mapped ? mapped : *at);
        at += space ? space : mapped ? 3 : 1;
    }
    return out;
}

static bool take_front(number_text *text, const char *word)
{
    const size_t length = strlen(word);
    if (length > (size_t)(text->end - text->start) || memcmp(text->start, word, length) != 0)
        return false;
    for (text->start += length; text->start < text->end && *text->start == ' ';)
        text->start++;
    return true;
}

static bool take_back(number_text *text, const char *word)
{
    const size_t length = strlen(word);
    if (length > (size_t)(text->end - text->start) || memcmp(text->end - length, word, length) != 0)
        return false;
    for (text->end -= length; text->start < text->end && text->end[-1] == ' ';)
        text->end--;
    return true;
}

static void take_sign(number_text *text)
{
    if (text->negative || text->start == text->end)
        return;
    if (*text->start == '(' && take_back(text, ")"))
        text->negative = take_front(text, "(");
    else if (!take_front(text, "+"))
        text->negative = take_front(text, "-") || take_back(text, "-");
}

/* Not m or b, which are more often units. */
static void take_suffix(number_text *text)
{
    static const struct {
        const char *word;
        int exponent;
    } suffixes[] = {{"K", 3}, {"k", 3},  {"MM", 6}, {"M", 6},   {"mn", 6}, {"Mio", 6},
                    {"B", 9}, {"bn", 9}, {"Bn", 9}, {"Mrd", 9}, {"T", 12}};
    for (size_t i = 0; i < QK_COUNT(suffixes) && !text->exponent; i++)
        text->exponent = take_back(text, suffixes[i].word) ? suffixes[i].exponent : 0;
}

/* Currencies and degrees, but no other units: a column may mix g and kg. */
static void take_symbol(number_text *text)
{
    static const char *const symbols[] = {"US$", "R$",  "$",   "€",  "£",  "¥",   "￥", "₹",
                                          "₩",   "₽", "₺",   "zł", "Kč", "kr.", "kr", "CHF",
                                          "EUR", "USD", "GBP", "°C", "°F", "℃",   "°"};
    for (size_t i = 0; i < QK_COUNT(symbols); i++)
        if (take_front(text, symbols[i]) || take_back(text, symbols[i]))
            return;
    text->percent = take_back(text, "%") || take_front(text, "%");
}

/* Whether the digits are in threes after the first group, or in India's twos before the last. */
static bool is_grouped(const char *start, const char *end, char separator)
{
    size_t run = strspn(start, "0123456789");
    if (run < 1 || run > 3 || *start == '0')
        return false;
    for (start += run; start < end; start += 1 + run) {
        run = strspn(start + 1, "0123456789");
        const bool last = start + 1 + run == end;
        if (*start != separator || (run != 3 && (run != 2 || last || separator != ',')))
            return false;
    }
    return true;
}

/* Finds where the whole part ends: at the decimal mark, or with the mantissa. */
static bool find_decimal_mark(const char **whole_end, qk_mark *mark, const char *start,
                              const char *end, bool decimal_comma)
{
    const char *first = start + strspn(start, "0123456789");
    const char *last = end;
    while (last > first && qk_is_digit(last[-1]))
        last--;
    *whole_end = end;
    *mark = QK_MARK_NONE;
    if (last-- == first)
        return true;
    const bool comma = *last == ',';
    if (*last != '.' && !comma)
        return is_grouped(start, end, *last);
    if (last != first && *last == *first) {
        *mark = comma ? QK_MARK_POINT : QK_MARK_COMMA;
        return is_grouped(start, end, *first);
    }
    if (last == first && !*end && is_grouped(start, end, *first)) {
        *mark = comma ? QK_MARK_DOUBTFUL_COMMA : QK_MARK_DOUBTFUL_POINT;
        *whole_end = comma == decimal_comma ? last : end;
        return true;
    }
    *mark = comma ? QK_MARK_COMMA : QK_MARK_POINT;
    *whole_end = last;
    return last == first || is_grouped(start, last, *first);
}

static bool convert(double *out, qk_mark *mark, const number_text *text, bool decimal_comma)
{
    const char *mantissa_end = text->start + strspn(text->start, "0123456789.,' ");
    const char *whole_end;
    if ((*mantissa_end && !strchr("eEdD", *mantissa_end)) ||
        !find_decimal_mark(&whole_end, mark, text->start, mantissa_end, decimal_comma))
        return false;
    char *end = text->start;
    for (const char *at = text->start; *at; at++)
        if (at == mantissa_end) /* Fortran writes D */
            *end++ = 'e';
        else if (at == whole_end)
            *end++ = '.';
        else if (at > mantissa_end || qk_is_digit(*at))
            *end++ = *at;
    if (text->exponent) /* so that 1.087K is rounded once */
        end = qk_mempcpy(
            end,
            (char[]){'e', (char)('0' + text->exponent / 10), (char)('0' + text->exponent % 10)}, 3);
    *end = '\0';
    if (text->exponent && *mark == QK_MARK_DOUBTFUL_POINT && !decimal_comma)
        *mark = QK_MARK_POINT;
    if (qk_number_scan(out, text->start, end) != end)
        return false;
    *out = (text->negative ? -*out : *out) / (text->percent ? 100 : 1);
    return isfinite(*out);
}

bool qk_csv_cell_number(double *out, qk_mark *mark, const qk_field *field, bool decimal_comma)
{
    char room[LONGEST_NUMBER + 4];
    if (field->length == 0 || field->length > LONGEST_NUMBER)
        return false;
    number_text text = {.start = room, .end = copy_as_ascii(room, field)};
    *text.end = '\0';
    if (!strpbrk(room, "0123456789")) {
        /* An accountant's zero is a currency and a dash. */
        const char *start = text.start, *end = text.end;
        if (!strchr(room, '-'))
            return false;
        take_symbol(&text);
        *out = 0;
        *mark = QK_MARK_NONE;
        return (text.start != start || text.end != end) && !text.percent &&
               text.end - text.start == 1 && *text.start == '-';
    }
    text.start += *room == '\''; /* a spreadsheet's mark for a number kept as text */
    take_sign(&text);
    if (text.start < text.end && (!qk_is_digit(*text.start) || !qk_is_digit(text.end[-1]))) {
        take_symbol(&text);
        take_sign(&text);
        take_suffix(&text);
    }
    *text.end = '\0';
    return convert(out, mark, &text, decimal_comma);
}

static bool is_listed(const qk_field *field, const char *markers)
{
    for (const char *end; markers && *markers; markers = *end ? end + 1 : end) {
        markers += strspn(markers, " ");
        end = qk_strchrnul(markers, ',');
        if ((size_t)(end - markers) == field->length &&
            qk_same_word(markers, field->text, field->length))
            return true;
    }
    return false;
}

bool qk_csv_cell_is_missing(const qk_field *field, const char *markers)
{
    static const char common[] =
        "NA|N/A|NaN|-NaN|+NaN|NaT|<NA>|n.a.|n/d|n.d.|ND|null|none|nil|"
        "missing|\\N|#N/A|#NA|#NV|#N/D|k.A.|–|—|…|-nan(ind)|1.#QNAN|-1.#IND|(NA)|N.A|no "
        "data|nodata|undefined";
    size_t filler = 0;
    while (filler < field->length && strchr("?.*-_/:", field->text[filler]))
        filler++;
    if (filler == field->length || is_listed(field, markers))
        return true;
    const bool sodium = field->length == 2 && memcmp(field->text, "Na", 2) == 0;
    return field->length <= 9 && !sodium && qk_word_in(common, field->text, field->length);
}

qk_csv_cell_type qk_csv_cell_type_of(const qk_field *field, const char *markers)
{
    double value;
    qk_mark mark;
    qk_stamp stamp;
    if (field->plain || qk_csv_cell_number(&value, &mark, field, false))
        return QK_CELL_NUMBER;
    if (qk_stamp_parse(&stamp, field->text, field->length))
        return QK_CELL_STAMP;
    if (qk_csv_cell_is_missing(field, markers))
        return QK_CELL_MISSING;
    const bool fault = field->text[0] == '#' && strchr("!?#", field->text[field->length - 1]);
    if (fault || qk_word_in("inf|-inf|+inf|infinity|-infinity", field->text, field->length))
        return QK_CELL_MALFORMED;
    bool digits = false;
    for (size_t i = 0; i < field->length; i++) {
        if (qk_is_letter(field->text[i]))
            return QK_CELL_WORD;
        digits |= qk_is_digit(field->text[i]);
    }
    return digits ? QK_CELL_MALFORMED : QK_CELL_WORD;
}
