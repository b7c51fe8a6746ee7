#include "learn/design/shapes.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/plural.h"
#include "base/random.h"
#include "quantum/engines/features.h"
#include "quantum/engines/light_cone/cones.h"
#include "quantum/measurement/plan.h"
#include "quantum/reservoir/ladder.h"

enum { USUAL_MOST_CIRCUITS = 24, MIXTURE_RESERVOIRS = 3, MEASURED_PATCHES = 500 };

enum { CHEAP_CONE_QUBITS = 6, MOST_CHEAP_DEPTH = 4 };

enum { FEWEST_RECURRENT_STEPS = 6 };

static const size_t usual_depths[] = {1, 2, 3, 4, 6, 8, 11, 16};

static const double START_REACH = 0.1, START_SPREAD = 0.5, START_FADING = 4;

static size_t reservoirs_of(const qk_design_request *request)
{
    return qk_max(request->recipe.count, 1);
}

static size_t fewest_circuits(const qk_design_request *request)
{
    return qk_max(request->ladder.depth_count, 1) * qk_max(request->ladder.setting_count, 1);
}

/* For one reservoir. */
static size_t most_circuits(const qk_design_request *request)
{
    size_t most = request->circuits ? request->circuits : SIZE_MAX;
    most = (request->shots ? qk_min(most, request->shots) : most) / reservoirs_of(request);
    return qk_min(most, qk_max(USUAL_MOST_CIRCUITS, 3 * fewest_circuits(request)));
}

static size_t least_depth(const qk_design_request *request)
{
    return request->ladder.depth_count ? qk_ladder_deepest(&request->ladder) : 1;
}

quark_status qk_shapes_check(const qk_design_request *request, quark_error *error)
{
    const size_t circuits = reservoirs_of(request) * fewest_circuits(request);
    const size_t patch = qk_max(request->recipe.patch, 1), depth = least_depth(request);
    if (qk_product(patch, depth) > request->recipe.window)
        return qk_bad_input(error,
                            "a depth of %zu with a patch of %zu row%s does not fit in a window of "
                            "%zu; give a longer --window, or a smaller --patch or --depths",
                            depth, patch, qk_plural(patch), request->recipe.window);
    if (request->circuits && circuits > request->circuits)
        return qk_bad_input(error,
                            "--reservoirs, --depths and --settings make %zu circuits a window, and "
                            "the budget allows %zu; give fewer of them, or more --window-circuits",
                            circuits, request->circuits);
    if (request->shots && circuits > request->shots)
        return qk_bad_input(
            error,
            "a budget of %zu leaves some of the %zu circuits of a window with no "
            "shot; give more --window-shots, or fewer --reservoirs, --depths or --settings",
            request->shots, circuits);
    return QUARK_OK;
}

/* Adds the shape, with whatever the request fixes in place of its own, cut to the window and the
 * budget; unless that is in the list already. Each letter stands for a setting on all qubits. */
static void add_shape(qk_shapes *shapes, const qk_design_request *request, size_t patch,
                      size_t depths, const char *letters)
{
    const size_t window = request->recipe.window, most = most_circuits(request);
    const size_t qubits = qk_min(request->recipe.qubits, QK_MAX_QUBITS);
    patch = qk_max(qk_min(patch, window / least_depth(request)), 1);
    qk_design_shape shape = {request->recipe.patch ? request->recipe.patch : patch,
                             .ladder = request->ladder};
    qk_ladder *ladder = &shape.ladder;
    for (; !request->ladder.setting_count && *letters; letters++) {
        const qk_setting setting = qk_setting_uniform((size_t)(*letters - 'X'), qubits);
        qk_ladder_add_setting(ladder, &setting, qubits);
    }
    depths = qk_min(qk_min(depths, QK_COUNT(usual_depths)), most / ladder->setting_count);
    for (size_t i = 0; !request->ladder.depth_count && i < depths; i++)
        if (usual_depths[i] * shape.patch <= window &&
            (!request->deepest || usual_depths[i] <= request->deepest))
            ladder->depths[ladder->depth_count++] = usual_depths[i];
    if (!ladder->depth_count || qk_ladder_circuits(ladder) > most ||
        shapes->count == QK_MOST_SHAPES)
        return;
    for (size_t i = 0; i < shapes->count; i++)
        if (shapes->items[i].patch == shape.patch &&
            qk_ladder_equal(&shapes->items[i].ladder, ladder))
            return;
    shapes->items[shapes->count++] = shape;
}

/* A recurrent step's window fixes its depth. Only the patch is open, and it must leave the steps to
 * forget in. */
static void list_patches(qk_shapes *out, const qk_design_request *request)
{
    const size_t window = request->recipe.window;
    size_t patch = qk_max(request->recipe.patch, 1);
    out->count = 0;
    do {
        out->items[out->count++] = (qk_design_shape){
            .patch = patch,
            .ladder = {.depth_count = 1, .setting_count = 1, .depths = {window / patch}}};
        patch *= 4;
    } while (!request->recipe.patch && patch * FEWEST_RECURRENT_STEPS <= window);
}

void qk_shapes_for_random(qk_shapes *out, const qk_design_request *request)
{
    if (request->recurrent) {
        list_patches(out, request);
        return;
    }
    const size_t window = request->recipe.window;
    out->count = 0;
    for (size_t patch = 1;;
         patch = patch >= window / 2 ? window : qk_min(patch * (patch < 8 ? 2 : 3), window / 2)) {
        add_shape(out, request, patch, SIZE_MAX, "Z");
        add_shape(out, request, patch, SIZE_MAX, most_circuits(request) > 2 ? "XYZ" : "YZ");
        if (patch >= window)
            return;
    }
}

void qk_shapes_for_training(qk_shapes *out, const qk_design_request *request)
{
    if (request->recurrent) {
        list_patches(out, request);
        return;
    }
    const size_t window = request->recipe.window;
    out->count = 0;
    for (size_t span = window; span == window || (span > 1 && out->count < 4); span = 2 * span / 5)
        add_shape(out, request, span, 1, "Z");
    add_shape(out, request, window, 1, "XZ");
    add_shape(out, request, window / 2, 2, "Z");
    if (request->recipe.patch)
        add_shape(out, request, 1, SIZE_MAX, "Z");
}

void qk_orthonormalise(double *matrix, size_t rows, size_t columns)
{
    const size_t length = qk_max(rows, columns);
    const size_t along = rows < columns ? 1 : columns, across = rows < columns ? columns : 1;
    for (size_t v = 0; length > 1 && v < qk_min(rows, columns); v++) {
        double *vector = matrix + v * across;
        for (size_t u = 0; u <= v; u++) {
            const double *other = matrix + u * across;
            double overlap = 0;
            for (size_t at = 0; at < length * along; at += along)
                overlap += vector[at] * other[at];
            for (size_t at = 0; at < length * along; at += along)
                vector[at] = u < v ? vector[at] - overlap * other[at] : vector[at] / sqrt(overlap);
        }
    }
}

/* The variance of a data input's projection of the examples' last patches, and its mean. */
static double projected_variance(double *mean, const qk_bank *bank, size_t input,
                                 const qk_windows *windows)
{
    const size_t count = qk_min(windows->count, MEASURED_PATCHES);
    double squares = 0;
    *mean = 0;
    for (size_t i = 0; i < count; i++) {
        const double z = qk_bank_project(bank, input,
                                         qk_window_rows(windows, i * windows->count / count) +
                                             (windows->window - bank->patch) * windows->inputs);
        *mean += z / (double)count;
        squares += z * z / (double)count;
    }
    return squares - *mean * *mean > 1e-12 ? squares - *mean * *mean : 1;
}

static quark_status draw(qk_bank *out, const qk_design_shape *shape,
                         const qk_design_request *request, double spread, uint64_t seed,
                         quark_error *error)
{
    const bool mixture = !shape->ladder.depth_count;
    qk_bank_recipe recipe = request->recipe;
    recipe.count = recipe.count ? recipe.count : mixture ? MIXTURE_RESERVOIRS : 1;
    recipe.patch = shape->patch;
    recipe.ladder = mixture ? NULL : &shape->ladder;
    recipe.gain = 1;
    recipe.spread = isnan(recipe.spread) ? spread : recipe.spread;
    recipe.seed = seed;
    return qk_bank_draw(out, &recipe, error);
}

quark_status qk_shapes_limit(qk_design_request *request, quark_error *error)
{
    if (request->recipe.qubits <= QK_MAX_STATE_QUBITS)
        return QUARK_OK;
    qk_shapes *shapes = qk_alloc(1, sizeof *shapes);
    if (!shapes)
        return qk_no_memory(error);
    qk_bank bank = {0};
    add_shape(shapes, request, 1, 1, "Z");
    quark_status status = draw(&bank, shapes->items, request, 1, 0, error);
    if (status == QUARK_OK)
        status = qk_cones_check(&bank, error);
    for (request->deepest = 1; status == QUARK_OK && request->deepest < MOST_CHEAP_DEPTH;
         request->deepest++)
        if (qk_cones_sample_width(&bank, request->deepest + 1) > CHEAP_CONE_QUBITS)
            break;
    qk_bank_free(&bank);
    free(shapes);
    return status;
}

static void fade(const qk_bank *bank, double fading)
{
    for (size_t at = 0; at < qk_projection_size(bank); at++) {
        const size_t age = bank->patch - 1 - at % qk_bank_step_inputs(bank) / bank->inputs;
        bank->projection[at] *= exp(-fading * (double)age / (double)bank->patch);
    }
}

quark_status qk_shape_draw(qk_bank *out, double *gain, double *spread, double reach,
                           const qk_design_shape *shape, const qk_design_request *request,
                           quark_error *error)
{
    *spread = isnan(request->recipe.spread) ? qk_round_digits(*spread, 2) : request->recipe.spread;
    const quark_status status = draw(out, shape, request, *spread, request->recipe.seed, error);
    if (status != QUARK_OK)
        return status;
    qk_orthonormalise(out->projection, out->projected, qk_bank_step_inputs(out));
    fade(out, shape->fading);
    double mean, variance = 0;
    for (size_t j = 0; j < out->projected; j++)
        variance +=
            projected_variance(&mean, out, j, request->data.windows) / (double)out->projected;
    *gain = isnan(request->recipe.gain) && out->projected
                ? qk_round_digits(reach / sqrt(variance), 2)
                : request->recipe.gain;
    for (size_t at = 0; at < qk_projection_size(out); at++)
        out->projection[at] *= *gain;
    return QUARK_OK;
}

quark_status qk_shape_start(qk_bank *out, size_t restart, const qk_design_shape *shape,
                            const qk_design_request *request, quark_error *error)
{
    const quark_status status =
        draw(out, shape, request, START_SPREAD, qk_seed_mix(request->recipe.seed, restart), error);
    const size_t columns = qk_bank_step_inputs(out);
    if (status == QUARK_OK && (request->data.overlap || restart % 2))
        fade(out, START_FADING);
    for (size_t j = 0; status == QUARK_OK && j < out->projected; j++) {
        double *row = out->projection + j * columns, mean;
        const double deviation = sqrt(projected_variance(&mean, out, j, request->data.windows));
        const double gain =
            isnan(request->recipe.gain) ? START_REACH / deviation : request->recipe.gain;
        for (size_t i = 0; i < columns; i++)
            row[i] *= gain;
        out->offset[j] = -gain * mean;
    }
    return status;
}
