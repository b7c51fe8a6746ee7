/* Taking the best place each time gives the best few tiles, but strands the qubits between them.
 * Filling the chip from its corners gives the most. Both are tried, the second many times. */
#include "hardware/placement/packing.h"
#include "base/memory.h"
#include "base/random.h"
#include "hardware/placement/embedding.h"
#include <math.h>
#include <string.h>

enum { MOST_PACKINGS = 150, MOST_WORK = 2000000 };

typedef struct {
    qk_embedder embedder;
    qk_rng rng;
    double
        neighbour_penalty; /* the cost of each free neighbour of a node; 0: take the best place */
    uint64_t
        excluded[QK_MAX_DEVICE_QUBITS]; /* the components that are known not to fit on each node */
    qk_tile tiles[QK_MAX_DEVICE_QUBITS];
} packer;

static bool place_at_best(qk_tile *tile, packer *pack, uint64_t component)
{
    double cost = INFINITY;
    for (size_t node = 0; node < pack->embedder.chip->count; node++)
        qk_embed(tile, &cost, &pack->embedder, qk_set_first(component), node);
    return cost < INFINITY;
}

/* Sets the penalties, and returns a free node with the fewest free neighbours, or SIZE_MAX. */
static size_t find_corner(packer *pack, uint64_t component)
{
    qk_embedder *embedder = &pack->embedder;
    size_t corner = SIZE_MAX;
    double least = INFINITY;
    embedder->work += embedder->chip->count;
    for (size_t node = 0; node < embedder->chip->count; node++) {
        if (embedder->taken[node] || pack->excluded[node] & component)
            continue;
        double room = qk_rng_uniform(&pack->rng);
        for (size_t i = 0; i < embedder->chip->nodes[node].degree; i++)
            room += !embedder->taken[embedder->chip->nodes[node].arcs[i].to];
        embedder->penalties[node] = pack->neighbour_penalty * room;
        if (room < least) {
            least = room;
            corner = node;
        }
    }
    return corner;
}

static bool place_in_corner(qk_tile *tile, packer *pack, uint64_t component)
{
    double cost = INFINITY;
    while (cost == INFINITY) {
        const size_t corner = find_corner(pack, component);
        if (corner == SIZE_MAX || pack->embedder.work > 2 * MOST_WORK)
            return false;
        for (uint64_t left = component; left; left &= left - 1)
            qk_embed(tile, &cost, &pack->embedder, qk_set_first(left), corner);
        pack->excluded[corner] |= component;
    }
    return true;
}

static uint64_t largest_component(const qk_embedder *embedder, uint64_t wires)
{
    uint64_t largest = 0;
    for (; wires; wires &= wires - 1)
        if (qk_set_size(embedder->component[qk_set_first(wires)]) > qk_set_size(largest))
            largest = embedder->component[qk_set_first(wires)];
    return largest;
}

static bool place_tile(qk_tile *tile, packer *pack)
{
    qk_embedder *embedder = &pack->embedder;
    for (uint64_t left = UINT64_MAX >> (64 - embedder->shape->wires); left;) {
        uint64_t component = largest_component(embedder, left);
        if (!(pack->neighbour_penalty > 0 ? place_in_corner : place_at_best)(tile, pack, component))
            return false;
        for (left ^= component; component; component &= component - 1)
            embedder->taken[tile->qubits[qk_set_first(component)]] = true;
    }
    tile->error = qk_embedder_error(embedder, tile);
    return true;
}

static int best_first(const void *left, const void *right)
{
    const qk_tile *a = left, *b = right;
    return a->error != b->error ? (a->error > b->error ? 1 : -1) : a->qubits[0] - b->qubits[0];
}

/* Fills pack->tiles, best first, and returns their number. */
static size_t fill_chip(packer *pack, size_t wanted)
{
    qk_embedder *embedder = &pack->embedder;
    const size_t room = embedder->chip->count / embedder->shape->wires;
    for (size_t node = 0; node < embedder->chip->count; node++) {
        embedder->taken[node] = !embedder->chip->nodes[node].open;
        pack->excluded[node] = 0;
    }
    size_t count = 0;
    while (count < room && place_tile(&pack->tiles[count], pack)) {
        count++;
        if (pack->neighbour_penalty == 0 && (count == wanted || embedder->work > MOST_WORK / 2))
            break;
    }
    qsort(pack->tiles, count, sizeof *pack->tiles, best_first);
    return qk_min(count, wanted);
}

static double total_error(const qk_tile *tiles, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += tiles[i].error;
    return sum;
}

quark_status qk_tiles_pack(qk_tile *out, size_t *count, size_t wanted, const qk_chip *chip,
                           const qk_shape *shape, quark_error *error)
{
    packer *pack = qk_alloc(1, sizeof *pack);
    *count = 0;
    if (!pack)
        return qk_no_memory(error);
    qk_embedder_init(&pack->embedder, chip, shape);
    pack->rng = qk_rng_stream(0, "packing", 0);

    for (size_t attempt = 0; attempt < MOST_PACKINGS; attempt++) {
        const size_t found = fill_chip(pack, wanted);
        if (found > *count ||
            (found == *count && total_error(pack->tiles, found) < total_error(out, found))) {
            memcpy(out, pack->tiles, found * sizeof *out);
            *count = found;
        }
        if (attempt == 0 ? found == wanted : pack->embedder.work > MOST_WORK)
            break;
        /* From a little of a wire's share of the error to many times it. */
        const double share = *count > 0 ? out[0].error / (double)shape->wires : 0;
        pack->neighbour_penalty = (share + 1e-9) * exp2(6 * qk_rng_uniform(&pack->rng) - 2);
    }
    free(pack);
    return QUARK_OK;
}
