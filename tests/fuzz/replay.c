/* Feeds a fuzz target each file named, and seeded corruptions of it, without libFuzzer. */
#include <stdio.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "base/random.h"
#include "fuzz.h"

enum { CORRUPTIONS = 60 };

/* The input gets an allocation of exactly its size, so that ASan sees a read past it. */
static void feed(const qk_buffer *seed, size_t round)
{
    qk_rng rng = qk_rng_stream(seed->length, "replay", round);
    const size_t length = round % 4 == 3 ? qk_rng_below(&rng, seed->length + 1) : seed->length;
    uint8_t *bytes = qk_copy(qk_buffer_text(seed), length, 1);
    if (!bytes)
        abort();
    for (size_t i = 0; length > 0 && i < round % 5; i++) {
        const uint8_t other = bytes[qk_rng_below(&rng, length)];
        bytes[qk_rng_below(&rng, length)] = i % 2 ? (uint8_t)qk_rng_next(&rng) : other;
    }
    LLVMFuzzerTestOneInput(bytes, length);
    free(bytes);
}

/* The library's own reader refuses a run file. */
static bool read_seed(qk_buffer *out, const char *path)
{
    FILE *file = fopen(path, "rb");
    char chunk[4096];
    for (size_t length; file && (length = fread(chunk, 1, sizeof chunk, file)) > 0;)
        qk_buffer_append(out, chunk, length);
    return file && fclose(file) == 0 && !out->failed;
}

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        qk_buffer seed = {0};
        if (!read_seed(&seed, argv[i]))
            return 1;
        for (size_t round = 0; round <= CORRUPTIONS; round++)
            feed(&seed, round);
        qk_buffer_free(&seed);
    }
    return argc > 1 ? 0 : 1;
}
