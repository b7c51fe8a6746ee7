/* A run file. Its parts may be left uncompressed, so that mutations get past zlib's checksum. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/bytes.h"
#include "fuzz.h"
#include "learn/model/model.h"
#include "run/store/file.h"
#include <quark/quark.h>

static void compress_part(sqlite3_context *call, int count, sqlite3_value **values)
{
    (void)count;
    const unsigned char *bytes = sqlite3_value_blob(values[0]);
    const size_t length = (size_t)sqlite3_value_bytes(values[0]);
    qk_buffer packed = {0};
    if ((length == 0 || bytes[0] != 0x78) && qk_deflate(&packed, bytes, length, NULL) == QUARK_OK)
        sqlite3_result_blob64(call, packed.data, packed.length, SQLITE_TRANSIENT);
    else
        sqlite3_result_value(call, values[0]);
    qk_buffer_free(&packed);
}

static void compress_parts(const char *path)
{
    qk_database database = {.path = path};
    if (qk_database_open(&database, path, NULL) == QUARK_OK) {
        sqlite3_create_function(database.handle, "compress", 1, SQLITE_UTF8, NULL, compress_part,
                                NULL, NULL);
        qk_sql_script(&database,
                      "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
                      "UPDATE parts SET content = compress(content)",
                      NULL);
    }
    qk_database_close(&database);
}

static void use(quark_run *run)
{
    quark_error error;
    const quark_context context = {.size = sizeof context, .threads = 1};
    quark_summary *summary = NULL;
    quark_run_describe(&summary, run, &error);
    quark_summary_free(summary);

    /* Whatever back end the file names, only the simulator is ever opened. */
    run->backend = &qk_backend_sim;
    bool quick = run->model->bank.qubits <= 3 && run->model->bank.window <= 9;
    for (size_t i = 0; i < run->ledger.count; i++)
        quick &= run->ledger.entries[i].shots <= 10000;
    qk_sql_script(&run->database, "PRAGMA synchronous = OFF", NULL);
    if (quick && quark_run_refresh(run, &context, &error) == QUARK_OK)
        quark_run_drive(run, NULL, &context, &error);

    quark_table *features = NULL;
    quark_table *errors = NULL;
    const quark_reading_options reading = {.size = sizeof reading,
                                           .mitigation = QUARK_MITIGATE_READOUT};
    quark_run_features(&features, &errors, run, &reading, &context, &error);
    quark_table_free(features);
    quark_table_free(errors);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[] = "/tmp/quark-fuzz-run-XXXXXX";
    const int file = mkstemp(path);
    if (file < 0 || write(file, data, size) != (ssize_t)size || close(file) != 0)
        abort();
    compress_parts(path);
    quark_error error;
    quark_run *run = NULL;
    if (quark_run_open(&run, path, &error) == QUARK_OK)
        use(run);
    quark_run_free(run);
    unlink(path);
    return 0;
}
