/* The readout on files of raw doubles, for comparison with scikit-learn.
 *
 *   probe_readout matern NU RADII OUT
 *       OUT gets for each radius the profile, and the same from the table.
 *   probe_readout train DATA OUT WIDTH TRAIN NU XI RIDGE MAX_NORM CENTRES
 *       DATA holds rows of WIDTH features, then a label for each. Trains on the first TRAIN rows.
 *       OUT gets the predictions for the others. Prints the seconds that training took, and more.
 */
#include <string.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "learn/readout/readout.h"
#include "pause.h"

static double number(const char *text)
{
    return qk_number_parse(text, NULL);
}

static quark_status matern(qk_buffer *out, const double *radii, size_t count, double nu,
                           quark_error *error)
{
    qk_matern *table;
    const quark_status status = qk_matern_create(&table, nu, error);
    for (size_t i = 0; i < count && status == QUARK_OK; i++) {
        double values[] = {qk_matern_value(nu, radii[i]), radii[i] * radii[i]};
        qk_kernel_apply(&values[1], &values[1], 1, (qk_kernel){table, 1});
        qk_buffer_append(out, values, sizeof values);
    }
    qk_matern_free(table);
    return status;
}

static quark_status train(qk_buffer *out, double *data, size_t numbers, char **words,
                          quark_error *error)
{
    const size_t width = (size_t)number(words[0]);
    const size_t rows = numbers / (width + 1);
    double *labels = data + rows * width;
    const qk_examples examples = {(size_t)number(words[1]), width, labels, .features = data};
    const qk_readout_recipe recipe = {number(words[2]), number(words[3]), number(words[4]),
                                      number(words[5]), .centres = (size_t)number(words[6])};
    qk_readout *readout;
    const double start = qk_clock();
    quark_status status = qk_readout_train(&readout, &examples, &recipe, NULL, error);
    if (status != QUARK_OK)
        return status;
    printf("{\"seconds\": %g, \"ridge\": %.17g, \"norm\": %.17g, \"train_mse\": %.17g, "
           "\"centres\": %zu}\n",
           qk_clock() - start, readout->ridge, readout->norm, readout->train_mse,
           readout->centres.count);
    const size_t held = rows - examples.count;
    status = qk_readout_predict(labels, readout, data + examples.count * width, held, NULL, error);
    qk_buffer_append(out, labels, held * sizeof *labels);
    qk_readout_free(readout);
    return status;
}

int main(int count, char **words)
{
    const bool profile = count == 5 && strcmp(words[1], "matern") == 0;
    if (!profile && count != 11)
        return 2;
    quark_error error;
    qk_buffer in = {0}, out = {0};
    quark_status status = qk_file_read(&in, words[profile ? 3 : 2], "data", &error);
    double *data = (double *)(void *)in.data;
    const size_t numbers = in.length / sizeof *data;
    if (status == QUARK_OK)
        status = profile ? matern(&out, data, numbers, number(words[2]), &error)
                         : train(&out, data, numbers, words + 4, &error);
    if (status == QUARK_OK)
        status = qk_file_write(words[profile ? 4 : 3], &out, &error);
    if (status != QUARK_OK)
        fprintf(stderr, "%s\n", error.message);
    qk_buffer_free(&in);
    qk_buffer_free(&out);
    return status != QUARK_OK;
}
