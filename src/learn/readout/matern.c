#include "learn/readout/matern.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/simd.h"

/* e^x - 1 - x, without cancellation. */
static double exp_excess(double x, double exp_x)
{
    if (fabs(x) > 0.5)
        return exp_x - 1 - x;
    double series = 1;
    for (int k = 16; k > 2; k--)
        series = 1 + series * (x / k);
    return series * x * x / 2;
}

/* nu^nu e^-nu / Gamma(nu), by Stirling's series where the parts would be large. */
static double normaliser(double nu)
{
    if (nu < 20)
        return nu * pow(nu, nu) * exp(-nu) / tgamma(nu + 1);
    const double v = 1 / (nu * nu);
    const double series =
        1.0 / 12 - v * (1.0 / 360 - v * (1.0 / 1260 - v * (1.0 / 1680 - v / 1188)));
    return sqrt(nu / (2 * QK_PI)) * exp(-series / nu);
}

static double log_integrand(double nu, double half_square, double x)
{
    const double exp_x = exp(x);
    return -nu * exp_excess(x, exp_x) - half_square / exp_x;
}

/* The profile is a mixture of Gaussians, in which nothing overflows:
 *     normaliser(nu) * integral of exp(-nu (e^x - 1 - x) - e^-x r^2 / 2) dx.
 * The integrand is analytic and has one peak, so the trapezoid rule converges geometrically. */
static double mixture(double nu, double half_square)
{
    const double ratio = half_square / nu;
    if (!(ratio < 1e300))
        return 0;
    const double peak = log1p(2 * ratio / (1 + sqrt(1 + 4 * ratio)));
    const double top = log_integrand(nu, half_square, peak);
    if (top < -750)
        return 0;
    const double curvature = nu * exp(peak) + half_square * exp(-peak);
    const double step = 1 / sqrt(20 + 2.2 * curvature);
    long double sum = 1;
    for (int side = -1; side <= 1; side += 2) {
        double term = 1;
        for (int k = 1; term > 1e-18; k++) {
            term = exp(log_integrand(nu, half_square, peak + side * k * step) - top);
            sum += term;
        }
    }
    return fmin(1, normaliser(nu) * step * (double)sum * exp(top));
}

/* Near 0 the mixture's Taylor series is quicker. It has terms only for k < nu, and its error is
 * less than the first one left out. NaN if they run out too soon. */
static double taylor(double nu, double half_square)
{
    double sum = 0, term = 1;
    for (int k = 1; k < nu && k < 30 && half_square < 1; k++) {
        term *= -half_square / k * (nu / (nu - k));
        if (fabs(term) < 1e-17)
            return 1 + sum;
        sum += term;
    }
    return NAN;
}

double qk_matern_value(double nu, double r)
{
    const double half_square = r * r / 2;
    if (half_square == 0)
        return 1;
    if (nu >= QK_GAUSSIAN_NU)
        return exp(-half_square);
    const double z = fmin(sqrt(2 * nu) * r, 1000);
    if (nu == 0.5)
        return exp(-z);
    if (nu == 1.5)
        return (1 + z) * exp(-z);
    if (nu == 2.5)
        return (1 + z + z * z / 3) * exp(-z);
    const double near = taylor(nu, half_square);
    return isnan(near) ? mixture(nu, half_square) : near;
}

/* The table is in u = r^2. Each octave of u is cut into 16 pieces, so the leading bits of u name
 * its piece and the rest its place there: a lookup needs no root, logarithm or exponential. */
enum { TERMS = 8, PLACE_BITS = 48, PIECES_PER_OCTAVE = 16, LOWEST_OCTAVE = -52 };
enum { FIRST_PIECE = (DBL_MAX_EXP - 1 + LOWEST_OCTAVE) * PIECES_PER_OCTAVE };

/* Smaller values become 0, which keeps slow denormal numbers out of a factorisation. */
#define NEGLIGIBLE 1e-20

struct qk_matern {
    double lowest;  /* the least u in the table */
    double deficit; /* below it the profile is 1 - deficit (u / lowest)^power */
    double power;
    size_t piece_count;
    double pieces[][TERMS]; /* polynomials over [-1, 1], constant term first */
};

/* Chebyshev nodes, and for each the polynomial that is 1 there and 0 at the others. */
typedef struct {
    double nodes[TERMS];
    double cardinal[TERMS][TERMS];
} interpolator;

static interpolator make_interpolator(void)
{
    interpolator made = {0};
    for (int i = 0; i < TERMS; i++)
        made.nodes[i] = cos(QK_PI * (i + 0.5) / TERMS);
    for (int i = 0; i < TERMS; i++) {
        double *product = made.cardinal[i];
        product[0] = 1;
        for (int j = 0; j < TERMS; j++) {
            for (int k = TERMS - 1; k >= 0 && j != i; k--)
                product[k] = ((k ? product[k - 1] : 0) - made.nodes[j] * product[k]) /
                             (made.nodes[i] - made.nodes[j]);
        }
    }
    return made;
}

static void fit_piece(double *terms, const interpolator *rule, double nu, size_t piece)
{
    const double octave = ldexp(1, LOWEST_OCTAVE + (int)(piece / PIECES_PER_OCTAVE));
    const double start = (double)(PIECES_PER_OCTAVE + piece % PIECES_PER_OCTAVE);
    /* Interpolating the differences from one node's value keeps rounding errors small. */
    double base = 0;
    for (int i = 0; i < TERMS; i++) {
        const double u = octave * (start + (rule->nodes[i] + 1) / 2) / PIECES_PER_OCTAVE;
        const double value = qk_matern_value(nu, sqrt(u));
        if (i == 0)
            base = value;
        for (int k = 0; k < TERMS; k++)
            terms[k] += (value - base) * rule->cardinal[i][k];
    }
    terms[0] += base;
}

quark_status qk_matern_create(qk_matern **out, double nu, quark_error *error)
{
    *out = NULL;
    if (!(nu > 0))
        return qk_bad_input(error, "--nu is %g; give a number above 0, such as 2.5", nu);
    int top = LOWEST_OCTAVE;
    while (qk_matern_value(nu, sqrt(ldexp(1, top))) > NEGLIGIBLE)
        top++;
    const size_t count = (size_t)(top - LOWEST_OCTAVE) * PIECES_PER_OCTAVE;
    qk_matern *matern = qk_alloc(1, sizeof *matern + count * sizeof matern->pieces[0]);
    if (!matern)
        return qk_no_memory(error);
    matern->lowest = ldexp(1, LOWEST_OCTAVE);
    matern->deficit = 1 - qk_matern_value(nu, sqrt(matern->lowest));
    matern->power = fmin(nu, 1);
    matern->piece_count = count;
    const interpolator rule = make_interpolator();
    for (size_t piece = 0; piece < count; piece++)
        fit_piece(matern->pieces[piece], &rule, nu, piece);
    *out = matern;
    return QUARK_OK;
}

void qk_matern_free(qk_matern *matern)
{
    free(matern);
}

static double outside_table(const qk_matern *matern, double u)
{
    if (u <= 0)
        return 1;
    return u < matern->lowest ? 1 - matern->deficit * pow(u / matern->lowest, matern->power) : 0;
}

#define PLACE_MASK ((UINT64_C(1) << PLACE_BITS) - 1)
/* With the place as the leading bits of its fraction, this double lies in [2, 4). */
#define BITS_OF_TWO (UINT64_C(1) << 62)
#define PLACE_SHIFT (DBL_MANT_DIG - 1 - PLACE_BITS)

static double look_up(const qk_matern *matern, double u)
{
    uint64_t bits;
    memcpy(&bits, &u, sizeof bits);
    const uint64_t piece = (bits >> PLACE_BITS) - FIRST_PIECE;
    if (piece >= matern->piece_count)
        return outside_table(matern, u);
    const double *c = matern->pieces[piece];
    const double t = (double)(int64_t)(bits & PLACE_MASK) * (2.0 / (double)(PLACE_MASK + 1)) - 1;
    const double t2 = t * t;
    const double even = c[0] + t2 * (c[2] + t2 * (c[4] + t2 * c[6]));
    const double odd = c[1] + t2 * (c[3] + t2 * (c[5] + t2 * c[7]));
    return even + t * odd;
}

/* The same operations as look_up, on four values. A vector holds the even and odd parts of two. */
QK_VECTORISED static void look_up_fours(double *out, const double *squares, size_t count,
                                        const qk_matern *matern, double inverse)
{
    const size_t pieces = matern->piece_count;
    for (size_t i = 0; i < count; i += 4) {
        const qk_double4 u = *(const qk_double4 *)(squares + i) * inverse * inverse;
        const qk_bits4 piece = ((qk_bits4)u >> PLACE_BITS) - FIRST_PIECE;
        if (piece[0] >= pieces || piece[1] >= pieces || piece[2] >= pieces || piece[3] >= pieces) {
            for (int lane = 0; lane < 4; lane++)
                out[i + (size_t)lane] = look_up(matern, u[lane]);
            continue;
        }
        const qk_double4 t =
            (qk_double4)(((qk_bits4)u & PLACE_MASK) << PLACE_SHIFT | BITS_OF_TWO) - 3;
        const qk_double4 t2 = t * t;
        qk_double4 parts[2];
#pragma GCC unroll 2
        for (int half = 0; half < 2; half++) {
            const qk_double2 *low = (const qk_double2 *)matern->pieces[piece[half]];
            const qk_double2 *high = (const qk_double2 *)matern->pieces[piece[half + 2]];
            const qk_double4 x = {t2[half], t2[half], t2[half + 2], t2[half + 2]};
            parts[half] = QK_JOIN(low[0], high[0]) +
                          x * (QK_JOIN(low[1], high[1]) +
                               x * (QK_JOIN(low[2], high[2]) + x * QK_JOIN(low[3], high[3])));
        }
        const qk_double4 even = {parts[0][0], parts[1][0], parts[0][2], parts[1][2]};
        const qk_double4 odd = {parts[0][1], parts[1][1], parts[0][3], parts[1][3]};
        *(qk_double4 *)(out + i) = even + t * odd;
    }
}

void qk_kernel_apply(double *out, const double *squares, size_t count, qk_kernel kernel)
{
    if (!kernel.matern) {
        for (size_t i = 0; i < count; i++)
            out[i] = squares[i] + kernel.xi * kernel.xi;
        return;
    }
    const double inverse = fmin(1 / kernel.xi, DBL_MAX);
    const size_t whole = count - count % 4;
    look_up_fours(out, squares, whole, kernel.matern, inverse);
    for (size_t i = whole; i < count; i++)
        out[i] = look_up(kernel.matern, squares[i] * inverse * inverse);
}
