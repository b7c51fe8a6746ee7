/* Every option, in the groups that commands share. */
#include "commands.h"
#include <string.h>

#define AT(field) offsetof(cli, field)
#define GROUP(name, title, source, ...)                                                            \
    const cli_group cli_##name##_options = {title, source, (const cli_option[]){__VA_ARGS__, {0}}}

/* Options that fill a like field of several structs. A member's name takes no parentheses. */
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define SEED(in)                                                                                   \
    {                                                                                              \
        "seed", "S", CLI_SEED, AT(in.seed), "Decides all randomness"                               \
    }
#define LAST(in)                                                                                   \
    {                                                                                              \
        "last", "N", CLI_COUNT, AT(in.last), "Keep only the last N windows"                        \
    }
#define STRIDE(in)                                                                                 \
    {                                                                                              \
        "stride", "S", CLI_COUNT, AT(in.stride), "Windows end at data rows W, W+S, W+2S, ..."      \
    }
#define MEASURE(in)                                                                                \
    {                                                                                              \
        "measure", "planned|shadows", CLI_OVERRIDE, AT(in.measure),                                \
            "Fixed settings, or the paper's random bases with median of means"                     \
    }
#define CIRCUITS(in)                                                                               \
    {                                                                                              \
        "circuits", "N", CLI_COUNT, AT(in.circuits),                                               \
            "Most distinct circuits for each window and reservoir"                                 \
    }
#define SHOTS(in)                                                                                  \
    {                                                                                              \
        "shots", "N", CLI_INDEX, AT(in.shots),                                                     \
            "Simulate N shots for each window and reservoir (default: exact features)"             \
    }
#define WINDOW_SHOTS(in)                                                                           \
    {                                                                                              \
        "window-shots", "N", CLI_COUNT, AT(in.window_shots),                                       \
            "All the shots of one window, over every reservoir and circuit; in place of --shots"   \
    }
#define NOISE(in)                                                                                  \
    {                                                                                              \
        "device", "FILE", CLI_TEXT, AT(in.device),                                                 \
            "Add the noise of a saved device, or of builtin:heron or builtin:forte"                \
    }

/* NOLINTEND(bugprone-macro-parentheses) */

/* clang-format off */
GROUP(general, "General", CLI_ANY_SOURCE,
    {"threads", "T", CLI_COUNT, AT(context.threads), "Threads to use (default: every core); results do not depend on it"},
    {"quiet", NULL, CLI_FLAG, AT(quiet), "No progress or remarks; warnings and errors still appear"},
    {"verbose", NULL, CLI_FLAG, AT(verbose), "Also show HTTP exchanges, with secrets masked"},
    {"help", NULL, CLI_FLAG, AT(help), "Show this help"},
    {"help-all", NULL, CLI_FLAG, AT(help_all), "Show it with every option"});

GROUP(json, "Output", CLI_ANY_SOURCE,
    {"json", NULL, CLI_FLAG, AT(json), "Write JSON"});
GROUP(file, "Output", CLI_ANY_SOURCE,
    {"output", "FILE", CLI_TEXT, AT(output), "Write here instead of to standard output"});
GROUP(model_file, "Output", CLI_ANY_SOURCE,
    {"output", "MODEL", CLI_TEXT, AT(output), "Save the model"});
GROUP(report, "Output", CLI_ANY_SOURCE,
    {"report", "FILE", CLI_TEXT, AT(report), "Also write a self-contained HTML page"},
    {"figures", "DIR", CLI_TEXT, AT(figures), "Also write each figure as SVG, with its numbers as CSV"});
GROUP(device_file, "Output", CLI_ANY_SOURCE,
    {"save", "FILE", CLI_TEXT, AT(output), "Save the named device, for use with --device"});

GROUP(reading, "Reading DATA (each is detected unless given)", CLI_SERIES_ONLY,
    {"missing", "A,B", CLI_MARKERS, AT(missing), "More markers of a missing value, such as -200"},
    {"charset", "NAME", CLI_TEXT, AT(read.encoding), "The character set, such as windows-1252 or utf-16le"},
    {"delimiter", "CHAR", CLI_TEXT, AT(read.delimiter), "One character, or tab, space or none"},
    {"decimal", "point|comma", CLI_TEXT, AT(read.decimal), "The decimal mark"},
    {"dates", "day-first|month-first|year-first", CLI_TEXT, AT(read.dates), "How to read 03/04/05"},
    {"layout", "series|sequences|rows|channels-first", CLI_TEXT, AT(read.layout), "One series; a data set; a label and a sequence in each row; or an array of sequences x channels x rows"},
    {"id", "COL", CLI_TEXT, AT(read.id), "The column that tells a long table's sequences apart"},
    {"labels", "FILE", CLI_TEXT, AT(read.labels), "The sequences' labels: .npy, or one on each line"},
    {"header", "yes|no", CLI_TEXT, AT(read.header), "Whether a line names the columns"},
    {"select", "COL=VALUE", CLI_MARKERS, AT(select), "Read one series of a file that holds several"});

GROUP(generate, "Series", CLI_ANY_SOURCE,
    {"rows", "N", CLI_COUNT, AT(generate.rows), "Rows to write"},
    {"dimension", "D", CLI_COUNT, AT(generate.dimension), "varma: the number of inputs (default 3)"},
    {"window", "W", CLI_COUNT, AT(generate.window), "varma: rows that the exp and volterra labels sum over (default 25)"},
    SEED(generate));

GROUP(data, "Windows", CLI_SERIES_ONLY,
    {"target", "COL", CLI_TEXT, AT(fit.target), "The column to predict, by name or by number from 1"},
    {"inputs", "A,B", CLI_TEXT, AT(fit.inputs), "The columns to predict from (default: every usable one)"},
    {"window", "W", CLI_COUNT, AT(fit.window), "Rows in a window"},
    STRIDE(fit),
    LAST(fit),
    {"task", "regression|classification", CLI_TEXT, AT(fit.task), "Sequences: what their labels are (default: as the file suggests)"},
    {"transform", "none|differences|spectrum|quantiles", CLI_TEXT, AT(fit.transform), "Sequences: what is made of each channel first (default: chosen by validation)"},
    {"test-data", "FILE", CLI_TEXT, AT(test_data), "Sequences: score on these, in place of --test"},
    {"test-labels", "FILE", CLI_TEXT, AT(test_labels), "Their labels, where --labels gives the training ones"},
    {"horizon", "H", CLI_INDEX, AT(fit.horizon), "Rows from a window's end to its label (default 1); with 0 the target is not an input"});

GROUP(reservoir, "Reservoir (a value given is fixed)", CLI_SERIES_ONLY,
    {"step", "FILE|NAME", CLI_TEXT, AT(fit.step), "The circuit that a row drives: your OpenQASM file, or a shipped step (default: ising)"},
    {"prepare", "FILE", CLI_TEXT, AT(fit.prepare), "OpenQASM for the first state (default: a shipped step's own, else all 0)"},
    {"projection", "tanh|none", CLI_TEXT, AT(fit.projection), "With none, the step's data inputs are the scaled values themselves"},
    {"model", "FILE", CLI_TEXT, AT(fit.model), "Keep this model's reservoirs, and fit only the rest"},
    {"qubits", "N", CLI_COUNT, AT(fit.qubits), "Qubits in each reservoir, up to 1000 (default 5)"},
    {"reservoirs", "R", CLI_COUNT, AT(fit.reservoirs), "Reservoirs (default 3, or 1 in a ladder)"},
    {"locality", "K", CLI_COUNT, AT(fit.locality), "Read Paulis on up to K qubits (default 2)"},
    {"observables", "all|edges", CLI_CHOICE, AT(fit.observables), "Every such Pauli, or only qubits and coupled pairs (the default past 24 qubits)"},
    {"topology", "line|ring|device|FILE", CLI_TEXT, AT(fit.topology), "The coupled pairs (default: line); device takes all of --device, and FILE lists one pair a line"},
    {"untrained", NULL, CLI_FLAG, AT(untrained), "Only draw the reservoirs, with no simulation and no readout; fit a run of them later"},
    {"lambda", "L,L", CLI_LAMBDAS, AT(lambdas), "The share of the state that a step keeps; one value, or one for each reservoir"},
    {"gain", "G", CLI_AMOUNT, AT(fit.gain), "Scales the input projection"},
    {"spread", "A", CLI_AMOUNT, AT(fit.spread), "The step's parameters are drawn from (-A, A)"});

GROUP(budget, "Measurement to tune for", CLI_SERIES_ONLY,
    {"shots", "N", CLI_INDEX, AT(fit.shots), "Shots for each window and reservoir (default: 0, exact features; 1000 with --paper)"},
    MEASURE(fit), CIRCUITS(fit), NOISE(fit),
    {"window-shots", "N", CLI_COUNT, AT(fit.window_shots), "All the shots of one window, in place of --shots; the design is then chosen for them"},
    {"window-circuits", "N", CLI_COUNT, AT(fit.window_circuits), "The most distinct circuits of one window"},
    {"encoding", "trained|random", CLI_TEXT, AT(fit.encoding), "Train the projection and angles, or keep them as drawn (default: chosen by validation with --window-shots, else random)"},
    {"memory", "KIND", CLI_TEXT, AT(fit.memory), "mixture sums the depths by lambda, ladder keeps a few apart, and recurrent reads the bits that each step measures"},
    {"patch", "P", CLI_COUNT, AT(fit.patch), "Ladder or recurrent: rows that enter in one step"},
    {"depths", "K,K", CLI_TEXT, AT(fit.depths), "Ladder: the steps of each circuit, such as 1,2"},
    {"settings", "XXXXX,ZZZZZ", CLI_TEXT, AT(fit.settings), "Ladder: the measurement bases, qubit 0's letter first"});

GROUP(training, "Training", CLI_ANY_SOURCE,
    {"test", "X", CLI_AMOUNT, AT(fit.test), "Hold out the last X windows, or that fraction if below 1 (default 0.2)"},
    {"readout", "matern|linear", CLI_TEXT, AT(fit.readout), "Kernel ridge regression (default), or ridge regression on the features alone"},
    {"nu", "NU", CLI_POSITIVE, AT(fit.nu), "The Matern kernel's smoothness"},
    {"xi", "XI", CLI_POSITIVE, AT(fit.xi), "Its length scale"},
    {"ridge", "R", CLI_AMOUNT, AT(fit.ridge), "Added to the Gram matrix's diagonal"},
    {"max-norm", "L", CLI_POSITIVE, AT(fit.max_norm), "Bound the readout's RKHS norm, in place of a ridge"},
    {"denoising", "eigentasks|weights|components|none", CLI_TEXT, AT(fit.denoising), "Ladder: how the features are mapped before the kernel (default: chosen by validation)"},
    {"quantum", NULL, CLI_FLAG, AT(fit.quantum), "Always read the quantum features, even if a linear model alone validates as well"},
    {"repeat", "N", CLI_COUNT, AT(fit.repeat), "Fit with N seeds, and give each score's median and range; the first seed's model is saved"},
    {"no-baselines", NULL, CLI_FLAG, AT(fit.no_baselines), "Skip the scores that need tuning of their own: matern, esn, uncoupled and random"},
    {"paper", NULL, CLI_FLAG, AT(fit.paper), "The paper's settings, shadows and tuner for whatever is not given"},
    SEED(fit));

GROUP(sampling, "Windows and measurement", CLI_SERIES_ONLY,
    STRIDE(features), LAST(features), SHOTS(features), WINDOW_SHOTS(features), MEASURE(features),
    CIRCUITS(features), NOISE(features), SEED(features));

GROUP(mitigation, "Reading RUN", CLI_RUN_ONLY,
    {"mitigate", "none|readout|depth|all", CLI_BITS, AT(reading.mitigation), "Correct for readout error, shrinkage with depth, or both; stored counts never change"});
GROUP(fitted_device, "Output", CLI_ANY_SOURCE,
    {"save-device", "FILE", CLI_TEXT, AT(reading.save_device), "Also write the device with its fitted errors, for use with --device"});
GROUP(error, "Reading RUN", CLI_RUN_ONLY,
    {"errors", "FILE", CLI_TEXT, AT(errors), "Also write each feature's standard error"});

GROUP(forecast, "Forecast", CLI_ANY_SOURCE,
    {"steps", "K", CLI_COUNT, AT(forecast.steps), "Values to forecast"},
    {"level", "P", CLI_POSITIVE, AT(forecast.level), "Coverage of the interval (default 0.9)"},
    {"future", "FILE", CLI_TEXT, AT(future), "Known values of the other inputs, from the first step on"},
    {"floor", "X", CLI_BOUND, AT(forecast.floor), "The least that the target can be, or none (default: the model's, else 0 if it is never negative)"},
    {"ceiling", "X", CLI_BOUND, AT(forecast.ceiling), "The most that the target can be, or none"},
    {"model-only", NULL, CLI_FLAG, AT(forecast.model_only), "Leave out the classical methods"},
    {"keep-outliers", NULL, CLI_FLAG, AT(forecast.keep_outliers), "Use wild values as they stand"},
    SEED(forecast));

GROUP(season, "Seasons and bounds, which the model keeps for its forecasts", CLI_ANY_SOURCE,
    {"season", "N[,N]", CLI_TEXT, AT(fit.season), "Seasons in rows, or none (default: from the dates and the data)"},
    {"floor", "X", CLI_BOUND, AT(fit.floor), "The least that the target can be, or none (default: 0 if it is never negative)"},
    {"ceiling", "X", CLI_BOUND, AT(fit.ceiling), "The most that the target can be, or none"},
    {"keep-outliers", NULL, CLI_FLAG, AT(fit.keep_outliers), "Use wild values as they stand"});

GROUP(capacity, "Driving MODEL", CLI_SERIES_ONLY,
    {"rows", "N", CLI_COUNT, AT(capacity.rows), "Windows of random input (default 10000)"},
    {"window-shots", "N", CLI_COUNT, AT(capacity.window_shots), "All the shots of one window (default: exact features)"},
    NOISE(capacity), SEED(capacity));

GROUP(qasm, "Circuit", CLI_ANY_SOURCE,
    {"row", "R", CLI_COUNT, AT(qasm.row), "The window's last data row, from 1 (default: the last)"},
    {"reservoir", "I", CLI_INDEX, AT(qasm.reservoir), "Which reservoir, from 0 (default 0)"},
    {"basis", "XYZXY", CLI_TEXT, AT(qasm.basis), "A letter for each qubit, qubit 0 first (default: all Z, or a ladder's first setting)"},
    {"reset", "trajectory|dilation", CLI_OVERRIDE, AT(qasm.reset), "How the reset channel is realised (default: dilation; a ladder has only trajectories)"},
    {"depth", "K", CLI_INDEX, AT(qasm.depth), "Steps of the trajectory (default: the whole window, or a ladder's deepest)"},
    {"device", "FILE", CLI_TEXT, AT(qasm.device), "Compile for the best qubits of a saved device, builtin:heron or builtin:forte"},
    {"format", "qasm3|qasm2|braket", CLI_CHOICE, AT(qasm.format), "OpenQASM 3 (the default), OpenQASM 2, or Amazon Braket's dialect"},
    {"fractional", NULL, CLI_FLAG, AT(qasm.fractional), "IBM: use rx and rzz"});

GROUP(plan, "What to run", CLI_ANY_SOURCE,
    {"backend", "NAME", CLI_TEXT, AT(plan.backend), "sim, ibm:NAME, ionq:NAME, or external to export the circuits"},
    {"output", "RUN", CLI_TEXT, AT(output), "The new run file; an existing file is never replaced"},
    {"dry-run", "DIR", CLI_TEXT, AT(dry_run), "Write the circuits, requests and price there, and submit nothing"},
    {"device", "FILE", CLI_TEXT, AT(plan.device), "A saved device, builtin:heron or builtin:forte: compile for it offline; with sim, simulate its noise too"},
    STRIDE(plan),
    LAST(plan),
    {"shots", "N", CLI_COUNT, AT(plan.shots), "Shots for each window and reservoir (default: the model's, else 1000)"},
    WINDOW_SHOTS(plan),
    MEASURE(plan),
    CIRCUITS(plan),
    {"reset", "trajectory|dilation", CLI_OVERRIDE, AT(plan.reset), "How the reset channel is realised (default: trajectory)"},
    {"tiles", "N", CLI_COUNT, AT(plan.tiles), "Most reservoirs side by side in a circuit (default: as many as fit)"},
    {"chain", "K", CLI_COUNT, AT(plan.chain), "Recurrent: the most windows that one circuit measures on a tile (default: chosen by price)"},
    {"calibrate", NULL, CLI_FLAG, AT(plan.calibrate), "Add circuits that measure the readout error, for --mitigate readout"},
    {"probes", NULL, CLI_FLAG, AT(plan.probes), "Add the few circuits that tell the causes of error apart, and those of --calibrate"},
    {"compensate", NULL, CLI_FLAG, AT(plan.compensate), "Offset the angles by the coherent errors that --device holds"},
    SEED(plan));

GROUP(provider, "Providers", CLI_ANY_SOURCE,
    {"fractional", NULL, CLI_FLAG, AT(plan.fractional), "IBM: use the rx and rzz gates"},
    {"ibm-program", "sampler|executor", CLI_TEXT, AT(plan.ibm_program), "IBM: the program that runs the circuits (default: sampler); the executor's requests and replies are smaller"},
    {"dynamical-decoupling", "XX|XpXm|XY4", CLI_TEXT, AT(plan.dynamical_decoupling), "IBM's Sampler: fill idle time with this pulse sequence (default: none)"},
    {"rep-delay", "US", CLI_POSITIVE, AT(plan.rep_delay), "IBM: microseconds between shots (default: the device's); fewer cost less, but spoil the first state"},
    {"ionq-noise", "MODEL", CLI_TEXT, AT(plan.ionq_noise), "IonQ's simulator: a noise model, such as forte-1"},
    {"debias", NULL, CLI_FLAG, AT(plan.debias), "IonQ: turn debiasing on, which raises the minimum charge"});

GROUP(spending, "Spending", CLI_ANY_SOURCE,
    {"budget", "X", CLI_AMOUNT, AT(drive.budget), "The most that the whole run may cost (IBM: QPU seconds; IonQ: its rate card's unit)"},
    {"no-pilot", NULL, CLI_FLAG, AT(drive.no_pilot), "Send a large run whole, without first checking a small pilot job"},
    {"no-wait", NULL, CLI_NEGATION, AT(drive.wait), "Return once the jobs are submitted; of a large run, once its pilot is"});
GROUP(resend, "Spending", CLI_ANY_SOURCE,
    {"retry-failed", NULL, CLI_FLAG, AT(drive.retry_failed), "Send failed and cancelled jobs again"},
    {"resend-unknown", NULL, CLI_FLAG, AT(drive.resend_unknown), "Send again a job whose arrival or partial results could not be settled; it may be paid for twice"});

GROUP(export, "Circuits", CLI_ANY_SOURCE,
    {"output", "DIR", CLI_TEXT, AT(output), "Where the circuits and circuits.json go"},
    {"format", "qasm3|qasm2|braket", CLI_CHOICE, AT(exporting.format), "OpenQASM 3 (the default), OpenQASM 2 for Cirq and pytket, or Amazon Braket's dialect"},
    {"min-shots", "N", CLI_COUNT, AT(exporting.min_shots), "The runner's least shots; a circuit with fewer is raised to it"},
    {"max-shots", "N", CLI_COUNT, AT(exporting.max_shots), "The runner's most shots; a circuit with more goes out in parts"},
    {"all", NULL, CLI_FLAG, AT(exporting.all), "Write the supplement, though the run is unfinished"},
    {"limit", "N", CLI_COUNT, AT(exporting.limit), "Write only the first N circuits that lack counts"},
    {"resend-unknown", NULL, CLI_FLAG, AT(exporting.resend_unknown), "Also write those that a recorded job holds; they may be paid for twice"});

GROUP(import, "Counts", CLI_ANY_SOURCE,
    {"bit-order", "right|left", CLI_OVERRIDE, AT(importing.bit_order), "Where bit 0 stands in a string: right (the default, as in Qiskit) or left (Braket, Cirq, pytket); a toolkit's own saved result needs neither"},
    {"shots", "N", CLI_COUNT, AT(importing.shots), "The shots behind probabilities, where the file does not say"},
    {"manifest", "FILE", CLI_TEXT, AT(importing.manifest), "The export's circuits.json: names results that are only in its order, and gives probabilities their shots"},
    {"source", "simulator|hardware", CLI_OVERRIDE, AT(importing.source), "What made the counts, for reports (default: they say only \"imported\")"},
    {"source-name", "NAME", CLI_TEXT, AT(importing.source_name), "Its name"},
    {"undo", "last|all|N", CLI_TEXT, AT(undo), "Take back the last import, every one, or number N"});

GROUP(paper, "Experiments", CLI_ANY_SOURCE,
    {"output", "DIR", CLI_TEXT, AT(output), "Where the figures, CSVs and page go"},
    {"quick", NULL, CLI_FLAG, AT(paper.quick), "A small version, which takes seconds"},
    {"seeds", "N", CLI_COUNT, AT(paper.seeds), "Draws to take the spread over"},
    SEED(paper));

GROUP(bound, "Bound", CLI_ANY_SOURCE,
    {"delta", "D", CLI_POSITIVE, AT(bound.delta), "The probability that the bound fails"},
    {"beta", "B", CLI_AMOUNT, AT(bound.beta), "The mixing coefficient at the gap between windows"},
    {"tolerance", "E", CLI_POSITIVE, AT(bound.tolerance), "Find the window that brings the truncation term under E"});
/* clang-format on */

char cli_option_letter(const cli_option *option)
{
    static const char *const with_letter[] = {"output", "quiet", "verbose", "help"};
    for (size_t i = 0; i < sizeof with_letter / sizeof *with_letter; i++)
        if (strcmp(option->name, with_letter[i]) == 0)
            return option->name[0];
    return 0;
}
