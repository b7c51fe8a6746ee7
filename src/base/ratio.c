#include "base/ratio.h"

#include <math.h>
#include <stdbool.h>

#include "base/number.h"

qk_ratio_words qk_ratio_text(double ratio, int digits)
{
    static const char *const powers[] = {"million", "billion", "trillion"};
    qk_ratio_words out;
    const bool small = ratio > 0 && ratio < 1e-3;
    const double size = qk_round_digits(small ? 1 / ratio : ratio, digits);
    const char *over = small ? "1/" : "";
    if (size >= 1e15) {
        qk_format(out.text, sizeof out.text,
                  small ? "under 1/(1,000 trillion)" : "over 1,000 trillion");
    } else if (size >= 1e6) {
        const int power = size >= 1e12 ? 2 : size >= 1e9;
        qk_format(out.text, sizeof out.text, small ? "1/(%g %s)" : "%g %s",
                  size / pow(1000, power + 2), powers[power]);
    } else if (size >= 1000) {
        qk_format(out.text, sizeof out.text, "%s%d,%03d", over, (int)size / 1000, (int)size % 1000);
    } else {
        qk_format(out.text, sizeof out.text, "%g", size);
    }
    return out;
}
