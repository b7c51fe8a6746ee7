/* A readout either is refused, or predicts a finite number and survives being saved again. */
#include <math.h>
#include <stdlib.h>

#include "fuzz.h"
#include "learn/readout/readout.h"

enum { WIDTH = 2 };

static qk_readout *parse(const char *text, size_t length)
{
    quark_error error;
    cJSON *json;
    qk_readout *readout = NULL;
    if (qk_json_parse(&json, text, length, &error) == QUARK_OK) {
        (void)qk_readout_parse(&readout, json, WIDTH, &error);
        cJSON_Delete(json);
    }
    return readout;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    qk_readout *readout = parse((const char *)data, size);
    if (!readout)
        return 0;
    quark_error error;
    const double features[WIDTH] = {0.25, -1};
    double prediction;
    const quark_status status = qk_readout_predict(&prediction, readout, features, 1, NULL, &error);
    qk_json json = {0};
    qk_readout_write(&json, NULL, readout);
    qk_readout *copy = parse(json.text.data, json.text.length);
    if (!copy || (status == QUARK_OK && !isfinite(prediction)))
        abort();
    qk_readout_free(copy);
    qk_readout_free(readout);
    qk_buffer_free(&json.text);
    return 0;
}
