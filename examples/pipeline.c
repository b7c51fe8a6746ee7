/* The whole job through the library: fit, export a circuit, run on the simulator, and predict.
 *
 *     cc pipeline.c $(pkg-config --cflags --libs quark) -o pipeline
 *     ./pipeline series.csv new.run
 */
#include <quark/quark.h>
#include <stdio.h>

static quark_status fit(quark_model **model, const quark_series *series, quark_error *error)
{
    quark_fit_options options;
    quark_fit_options_init(&options, sizeof options);
    options.window = 8;
    options.shots = 500;
    quark_summary *summary;
    const quark_status status = quark_fit(model, &summary, series, &options, NULL, error);
    if (status == QUARK_OK)
        printf("NMSE %.3g\n", quark_summary_number(summary, "scores.model.nmse"));
    quark_summary_free(summary);
    return status;
}

static quark_status export_circuit(const quark_model *model, const quark_series *series,
                                   quark_error *error)
{
    char *qasm;
    quark_status status = quark_qasm(&qasm, model, series, NULL, NULL, error);
    if (status == QUARK_OK)
        status = quark_text_save(qasm, "circuit.qasm", error);
    quark_text_free(qasm);
    return status;
}

static quark_status measure(quark_run **run, const char *path, const quark_model *model,
                            const quark_series *series, quark_error *error)
{
    quark_run_options options;
    quark_run_options_init(&options, sizeof options);
    options.backend = "sim";
    options.last = 5;
    const quark_status status =
        quark_run_create(run, path, model, series, &options, NULL, NULL, error);
    return status != QUARK_OK ? status : quark_run_drive(*run, NULL, NULL, error);
}

static quark_status predict(const quark_model *model, quark_run *run, quark_error *error)
{
    quark_table *table;
    const quark_status status = quark_run_predict(&table, model, run, NULL, NULL, error);
    if (status != QUARK_OK)
        return status;
    const double *column = quark_table_values(table) + quark_table_find(table, "prediction");
    for (size_t row = 0; row < quark_table_rows(table); row++)
        printf("prediction %.17g\n", column[row * quark_table_columns(table)]);
    quark_table_free(table);
    return QUARK_OK;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fprintf(stderr, "usage: %s DATA RUN\n", argv[0]);
        return 2;
    }
    quark_error error;
    quark_series *series = NULL;
    quark_model *model = NULL;
    quark_run *run = NULL;
    const bool failed = quark_series_read(&series, argv[1], NULL, NULL, &error) ||
                        fit(&model, series, &error) || export_circuit(model, series, &error) ||
                        measure(&run, argv[2], model, series, &error) ||
                        predict(model, run, &error);
    if (failed)
        fprintf(stderr, "%s\n", error.message);
    quark_run_free(run);
    quark_model_free(model);
    quark_series_free(series);
    return failed;
}
