/* Whatever parses as counts must be refused, or give counts that survive being stored. */
#include "fuzz.h"
#include "run/external/convert.h"
#include "run/external/store.h"
#include <stdlib.h>

static void convert(const qk_saved *saved, const qk_saved_result *result, size_t bits)
{
    qk_catalog_entry listing;
    listing.bits = bits;
    for (size_t j = 0; j < bits; j++)
        listing.bit[j].qubit = listing.bit[j].stored = (uint16_t)j;
    qk_conversion conversion = {.left = result->left, .shots = 100};
    qk_counts counts = {0}, again = {.bits = bits};
    qk_buffer text = {0};
    quark_error error;
    if (qk_saved_convert(&counts, &conversion, saved, result, &listing, &error) == QUARK_OK &&
        qk_counts_shots(&counts) > 0) {
        qk_store_write_counts(&text, &counts);
        if (!qk_store_read_counts(&again, qk_buffer_text(&text), &listing, false) ||
            qk_counts_shots(&again) != qk_counts_shots(&counts))
            abort();
    }
    qk_buffer_free(&text);
    qk_counts_free(&counts);
    qk_counts_free(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    qk_saved saved = {0};
    qk_buffer bytes = {0};
    quark_error error;
    qk_buffer_append(&bytes, data, size);
    const bool parsed = qk_saved_parse(&saved, &bytes, &error) == QUARK_OK;
    for (size_t i = 0; parsed && i < saved.count; i++) {
        if (saved.results[i].count == 0)
            continue;
        convert(&saved, &saved.results[i], 3);
        convert(&saved, &saved.results[i], 96);
    }
    qk_saved_free(&saved);
    qk_buffer_free(&bytes);
    return 0;
}
