/* state <- (1 - leak) state + leak tanh(radius W state + gain U row + bias b), from rest at the
 * start of each window: it sees the same rows as every other predictor. W and U are sparse. */
#include "learn/linear/esn.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/simd.h"
#include "learn/linear/regression.h"
#include "learn/readout/linear.h"
#include "learn/readout/parallel.h"

enum { LOG_GAIN, RADIUS, LOG_LEAK, LOG_BIAS };
enum { FAN = 4, VECTORS = 2, LANES = 4 * VECTORS, SAMPLE = 1200, ROUGH_UNITS = 400 };

static const qk_search_axis axes[QK_DESIGN_AXES] = {[LOG_GAIN] = {-5, 3, 1, 0.4},
                                                    [RADIUS] = {0.1, 1.5, 0.2, 0.08},
                                                    [LOG_LEAK] = {-3, 0, 0.5, 0.2},
                                                    [LOG_BIAS] = {-4, 1, 1, 0.4}};
static const double starts[][QK_DESIGN_AXES] = {
    {-2.5, 0.8, 0, -1}, {0, 0.8, 0, -1}, {0, 0.9, -1, -1}, {-1, 0.4, 0, -0.5}};

/* Its links come from units, then from inputs. */
typedef struct {
    size_t from[2 * FAN];
    double weights[2 * FAN];
    double bias;
} unit;

typedef struct {
    qk_encoder encoder;
    const qk_cross_validation *cv;
    size_t full_width;
    size_t links; /* of each unit */
    size_t steps; /* the most rows of a window to read */
    double leak;
    unit *units;
    qk_sample sample;
    qk_descent descent;
    qk_ridge ridge; /* of the latest trial */
} network;

static double symmetric(qk_rng *rng)
{
    return 2 * qk_rng_uniform(rng) - 1;
}

/* Entries of variance 1 / FAN give W a spectral radius near 1. */
static void adopt(qk_encoder *encoder, const double *design, bool rough)
{
    network *net = (network *)encoder;
    const size_t inputs = net->cv->windows.inputs;
    encoder->width = rough ? qk_min(net->full_width, ROUGH_UNITS) : net->full_width;
    net->steps = rough ? QK_ROUGH_WINDOW : SIZE_MAX;
    net->links = FAN + qk_min(inputs, FAN);
    net->leak = exp(design[LOG_LEAK]);
    qk_rng rng = qk_rng_stream(net->cv->seed, "esn", 0);
    for (unit *u = net->units; u < net->units + encoder->width; u++) {
        for (size_t k = 0; k < FAN; k++) {
            u->from[k] = qk_rng_below(&rng, encoder->width);
            u->weights[k] = design[RADIUS] * sqrt(3.0 / FAN) * symmetric(&rng);
        }
        for (size_t k = FAN; k < net->links; k++) {
            u->from[k] = encoder->width + (inputs > FAN ? qk_rng_below(&rng, inputs) : k - FAN);
            u->weights[k] = exp(design[LOG_GAIN]) * symmetric(&rng);
        }
        u->bias = exp(design[LOG_BIAS]) * symmetric(&rng);
    }
}

#define MAGNITUDE(x) ((qk_double4)((qk_bits4)(x) & (UINT64_MAX >> 1)))

/* `now` and `next` hold each unit and then each input, for LANES windows side by side. In place of
 * tanh stands a rational function that is within 0.03 of it. */
QK_VECTORISED static void step(double *restrict next, const double *restrict now,
                               const network *net)
{
    const double leak = net->leak;
    const size_t width = net->encoder.width, links = net->links, vectors = width * VECTORS;
    qk_double4 *out = (qk_double4 *)next;
    for (size_t j = 0; j < width; j++) {
        const unit *u = &net->units[j];
        const qk_double4 bias = {u->bias, u->bias, u->bias, u->bias};
        qk_double4 drive[VECTORS] = {bias, bias};
        for (size_t k = 0; k < links; k++) {
            const qk_double4 *source = (const qk_double4 *)(now + u->from[k] * LANES);
#pragma GCC unroll 4
            for (size_t v = 0; v < VECTORS; v++)
                drive[v] += u->weights[k] * source[v];
        }
#pragma GCC unroll 4
        for (size_t v = 0; v < VECTORS; v++)
            out[j * VECTORS + v] = drive[v];
    }
    /* Two short loops overlap their chains of dependent operations better than one long one. */
    for (size_t i = 0; i < vectors; i++) {
        const qk_double4 x = (MAGNITUDE(out[i] + 3) - MAGNITUDE(out[i] - 3)) / 2;
        out[i] = (1 - leak) * ((const qk_double4 *)now)[i] +
                 leak * (x * (27 + x * x) / (27 + 9 * x * x));
    }
}

typedef struct {
    const network *net;
    const qk_windows *windows;
    size_t size; /* of a state */
    double *states, *out;
} batch;

static void drive_lanes(size_t index, size_t thread, void *user)
{
    const batch *b = user;
    const qk_windows *windows = b->windows;
    const size_t width = b->net->encoder.width, first = index * LANES;
    const size_t lanes = qk_min(LANES, windows->count - first);
    double *now = b->states + 2 * thread * b->size, *next = now + b->size;
    memset(now, 0, 2 * b->size * sizeof *now);
    for (size_t row = windows->window - qk_min(windows->window, b->net->steps);
         row < windows->window; row++) {
        for (size_t lane = 0; lane < lanes; lane++)
            for (size_t i = 0; i < windows->inputs; i++)
                now[(width + i) * LANES + lane] =
                    qk_window_rows(windows, first + lane)[row * windows->inputs + i];
        step(next, now, b->net);
        double *const former = now;
        now = next;
        next = former;
    }
    for (size_t lane = 0; lane < lanes; lane++)
        for (size_t j = 0; j < width; j++)
            b->out[(first + lane) * width + j] = now[j * LANES + lane];
}

static quark_status encode(double *out, const qk_encoder *encoder, const qk_windows *windows,
                           const quark_context *context, quark_error *error)
{
    batch b = {.net = (const network *)encoder, .windows = windows, .out = out};
    b.size = (encoder->width + windows->inputs) * LANES;
    b.states = aligned_alloc(LANES * sizeof(double),
                             2 * qk_parallel_threads(context) * b.size * sizeof(double));
    if (!b.states)
        return qk_no_memory(error);
    const size_t updates = windows->count * encoder->width * qk_min(windows->window, b.net->steps);
    qk_parallel(qk_tiles(windows->count, LANES), 4.0 * (double)(updates * b.net->links),
                drive_lanes, &b, context);
    free(b.states);
    return qk_check_interrupt(context, error);
}

static quark_status validate(network *net, const qk_descent *descent, quark_error *error)
{
    return qk_regression_validate(&net->ridge, NULL,
                                  &(qk_regression){&net->encoder, net->cv, net->cv->windows.labels},
                                  &net->sample, descent, error);
}

static quark_status try_design(qk_point *point, void *user, quark_error *error)
{
    network *net = user;
    adopt(&net->encoder, point->at, true);
    const quark_status status = validate(net, &net->descent, error);
    point->loss = net->ridge.loss;
    return status;
}

static quark_status tune(network *net, size_t trials, quark_error *error)
{
    qk_descent *descent = &net->descent;
    *descent = (qk_descent){.trial = try_design, .user = net};
    memcpy(descent->axes, axes, sizeof axes);
    quark_status status = QUARK_OK;
    for (size_t s = 0; s < QK_COUNT(starts) && status == QUARK_OK; s++) {
        qk_point start = {0};
        memcpy(start.at, starts[s], sizeof starts[s]);
        status = qk_descent_try(descent, start, error);
    }
    if (status == QUARK_OK)
        status = qk_descend(descent, trials, error);
    adopt(&net->encoder, descent->best.at, false);
    return status == QUARK_OK ? validate(net, NULL, error) : status;
}

typedef struct {
    double *out;
    const double *weights;
    size_t width;
} forecaster;

static quark_status predict_block(const double *rows, const qk_windows *windows, size_t first,
                                  void *user, quark_error *error)
{
    (void)first;
    (void)error;
    forecaster *f = user;
    for (size_t i = 0; i < windows->count; i++)
        *f->out++ = qk_linear_predict(f->weights, rows + i * f->width, f->width);
    return QUARK_OK;
}

quark_status qk_esn_predict(double *out, const qk_cross_validation *cv, size_t units, size_t trials,
                            quark_error *error)
{
    network net = {.encoder = {.adopt = adopt, .encode = encode},
                   .cv = cv,
                   .full_width = units,
                   .units = qk_alloc(units, sizeof(unit))};
    double *weights = qk_alloc(units + 1, sizeof *weights);
    quark_status status =
        net.units && weights ? qk_sample_draw(&net.sample, cv, SAMPLE, error) : qk_no_memory(error);
    if (status == QUARK_OK)
        status = tune(&net, trials, error);
    if (status == QUARK_OK)
        status = qk_regression_train(weights, &cv->train, 1,
                                     &(qk_regression){&net.encoder, cv, cv->windows.labels},
                                     net.ridge.ridge, error);
    if (status == QUARK_OK)
        status = qk_encoder_stream(&net.encoder, cv, cv->train, cv->windows.count, predict_block,
                                   &(forecaster){out, weights, units}, error);
    qk_sample_free(&net.sample);
    free(net.units);
    free(weights);
    return status;
}
