/* Numbers as text, whatever the process's locale. */
#ifndef QK_BASE_NUMBER_H
#define QK_BASE_NUMBER_H

#include <stdarg.h>
#include <stddef.h>

#define QK_PRINTF(format_at, first_at) __attribute__((format(printf, format_at, first_at)))
#define QK_PI 3.14159265358979323846

enum { QK_NUMBER_SIZE = 32 };

/* Digits that read back to the same double, and no more than that takes. Returns the length. */
size_t qk_number_format(char text[QK_NUMBER_SIZE], double value);
/* As strtod, in the C locale. */
double qk_number_parse(const char *text, const char **end);
/* Reads sign, digits, point and exponent, correctly rounded, and returns where they end; NULL if
 * there is no digit. Unlike strtod it takes no space, name or hexadecimal. `end` is at a NUL. */
const char *qk_number_scan(double *out, const char *text, const char *end);
/* As snprintf and vsnprintf, in the C locale. */
QK_PRINTF(3, 4)
void qk_format(char *text, size_t size, const char *format, ...);
QK_PRINTF(3, 0)
int qk_vformat(char *text, size_t size, const char *format, va_list arguments);
/* A tuned value is rounded before it is tried, so that its printed digits give the same model. */
double qk_round_digits(double value, int digits);

typedef struct {
    char text[28];
} qk_digits;

/* Such as "1,000". */
qk_digits qk_grouped(size_t count);

#endif
