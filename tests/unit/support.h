/* cmocka, and what every unit test needs beside it. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>
#include <quark/quark.h>

#ifdef __clang_analyzer__
/* A failed assertion does not return, which cmocka does not declare. */
#include <stdlib.h>
#undef fail_msg
#undef assert_non_null
#define fail_msg(...) abort()
#define assert_non_null(pointer) ((pointer) ? (void)0 : abort())
#endif

/* The first two read a quark_error named `error`. */
#define assert_ok(call)                                                                            \
    do {                                                                                           \
        if ((call) != QUARK_OK)                                                                    \
            fail_msg("%s", error.message);                                                         \
    } while (0)
#define assert_refused(call, words)                                                                \
    do {                                                                                           \
        assert_int_equal(call, QUARK_ERROR_INPUT);                                                 \
        assert_contains(error.message, words);                                                     \
    } while (0)
#define assert_contains(text, words)                                                               \
    do {                                                                                           \
        if (!strstr(text, words))                                                                  \
            fail_msg("\"%s\" lacks \"%s\"", text, words);                                          \
    } while (0)
#define assert_close(actual, expected, tolerance)                                                  \
    do {                                                                                           \
        const double got_ = (actual);                                                              \
        const double want_ = (expected);                                                           \
        if (!(fabs(got_ - want_) <= (tolerance)))                                                  \
            fail_msg("%.17g is not within %g of %.17g", got_, (double)(tolerance), want_);         \
    } while (0)

/* A path in a directory that is removed at exit. It stays valid until then. */
const char *scratch_path(const char *name);
/* The same, holding `text`. */
const char *scratch_file(const char *name, const char *text);
/* Skips the test if the file, which is under SHARED_DIR, is absent. */
void need_shared(const char *path);

#endif
