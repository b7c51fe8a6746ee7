#include "base/number.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>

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

size_t qk_number_format(char text[QK_NUMBER_SIZE], double value)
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
