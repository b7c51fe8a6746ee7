"""Labelled sequences: their files, their fit, and everything after it."""

import csv
import io
import json

import numpy as np
import pytest
from circuits import load
from harness import features, quark, quark_json, shared
from qiskit.quantum_info import Statevector
from scipy.stats import binomtest
from sklearn import metrics
from sklearn.gaussian_process.kernels import Matern
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from standins import IBM, IonQ

NAMES = ["Slow", "+1", "<b>é"]
SMALL = ["--qubits", 4, "--window-shots", 600, "--encoding", "random", "--transform", "none"]


def draw(count, seed, rows=12, noise=0.9):
    """Sequences x rows x 2 channels, in three classes of unequal size."""
    rng = np.random.default_rng(seed)
    classes = np.array([0, 0, 0, 1, 1, 2])[np.arange(count) % 6]
    time = np.linspace(0, 1, rows)[:, None] * [3, 5]
    values = np.sin(time * (1 + classes[:, None, None])) + noise * rng.normal(size=(count, rows, 2))
    return (values * [1, 30]).round(4), [NAMES[c] for c in classes]


def write_ts(path, sequences, labels, header="@classLabel true"):
    lines = [
        ":".join(",".join(map(str, channel)) for channel in np.transpose(sequence)) + f":{label}"
        for sequence, label in zip(sequences, labels, strict=True)
    ]
    path.write_text("\n".join(["# made up", "@problemName made", header, "@data", *lines, ""]))
    return path


def rows_of(*arguments):
    return list(csv.DictReader(io.StringIO(quark(*arguments).stdout)))


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sequences")
    write_ts(folder / "train.ts", *draw(42, 1))
    write_ts(folder / "test.ts", *draw(60, 2))
    options = ["--test-data", folder / "test.ts", "--report", folder / "fit.html", *SMALL]
    return folder, quark_json("fit", folder / "train.ts", *options, "-o", folder / "m.json")


def test_scores_are_scikit_learns_of_what_predict_gives(fitted):
    folder, fit = fitted
    rows = rows_of("predict", folder / "m.json", folder / "test.ts", "--window-shots", 600)
    actual, predicted = ([row[key] for row in rows] for key in ("actual", "prediction"))
    assert [int(row["row"]) for row in rows] == list(range(1, 61))
    assert actual == draw(60, 2)[1]
    score = fit["scores"]["model"]
    assert score["accuracy"] == pytest.approx(metrics.accuracy_score(actual, predicted))
    assert score["balanced_accuracy"] == pytest.approx(
        metrics.balanced_accuracy_score(actual, predicted)
    )
    interval = binomtest(round(60 * score["accuracy"]), 60).proportion_ci(method="wilson")
    assert score["accuracy_interval"] == pytest.approx(list(interval))
    matrix = metrics.confusion_matrix(actual, predicted, labels=fit["classes"])
    assert fit["confusion"]["counts"] == matrix.tolist()
    assert fit["scores"]["majority"]["accuracy"] == 0.5 < 0.7 < score["accuracy"]
    assert fit["scores"]["reservoir"]["accuracy"] == score["accuracy"]
    assert {"uncoupled", "projected", "linear", "matern", "dtw"} < set(fit["scores"])
    page = (folder / "fit.html").read_text()
    assert "Confusion matrix" in page and "&lt;b&gt;é" in page and "<b>é" not in page


def test_class_scores_are_a_kernel_ridge_on_the_features(fitted):
    folder, fit = fitted
    shots = ["--window-shots", 600]
    train, test = (features(folder / "m.json", folder / f, *shots) for f in ("train.ts", "test.ts"))
    chosen = fit["chosen"]
    kernel = Matern(chosen["xi"], nu=chosen["nu"])
    marks = np.equal.outer(draw(42, 1)[1], fit["classes"]).astype(float)
    judge = KernelRidge(alpha=chosen["ridge"], kernel="precomputed")
    expected = judge.fit(kernel(train), marks - marks.mean(0)).predict(kernel(test, train))
    rows = rows_of("predict", folder / "m.json", folder / "test.ts", *shots)
    scores = [[float(row[f"score_{name}"]) for name in fit["classes"]] for row in rows]
    np.testing.assert_allclose(scores, expected + marks.mean(0), atol=1e-6)


def test_a_circuit_gives_its_sequences_features(fitted):
    folder, fit = fitted
    given = folder / "m.json", folder / "test.ts"
    circuit = load(quark("qasm", *given, "--row", 7, "--basis", "ZZZZ").stdout)
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    row = rows_of("features", *given)[6]
    for qubit in range(4):
        zero, one = state.probabilities([qubit])
        name = f"r0_d{fit['chosen']['depths'][-1]}_Z{qubit}"
        assert float(row[name]) == pytest.approx(zero - one, abs=1e-9)


def test_the_held_out_labels_change_nothing_but_the_scores(fitted, tmp_path):
    folder, _ = fitted
    other = write_ts(tmp_path / "other.ts", draw(30, 3)[0] * 3, draw(30, 3)[1][::-1])
    quark("fit", folder / "train.ts", "--test-data", other, *SMALL, "-o", tmp_path / "m.json")
    first, second = (json.loads((f / "m.json").read_text()) for f in (folder, tmp_path))
    for part in ("projection", "columns", "readout"):
        assert first[part] == second[part]


def test_every_format_gives_the_same_features(fitted, tmp_path):
    folder, _ = fitted
    values, labels = draw(60, 2)
    lines = [
        f"s{99 - i};{t};{values[i, t, 0]};{values[i, t, 1]};{labels[i]}".replace(".", ",")
        for t in range(11, -1, -1)
        for i in range(60)
    ]
    (tmp_path / "long.csv").write_text("\r\n".join(["id;time;a;b;label", *lines]))
    stamped = [
        [[f"(2024-02-29 10:{t:02}:00,{v})" for v in row] for t, row in enumerate(sequence)][::-1]
        for sequence in values
    ]
    write_ts(tmp_path / "stamped.ts", stamped, labels, "@timeStamps true\n@classLabel true")
    np.save(tmp_path / "x.npy", np.asfortranarray(values))
    np.save(tmp_path / "aeon.npy", values.transpose(0, 2, 1).copy())
    np.save(tmp_path / "y.npy", np.array(labels))
    (tmp_path / "y.txt").write_text("\n".join(["label", *labels]))
    expected = quark("predict", folder / "m.json", folder / "test.ts").stdout
    for given in (
        ["long.csv"],
        ["stamped.ts"],
        ["x.npy", "--labels", "y.npy"],
        ["aeon.npy", "--layout", "channels-first", "--labels", "y.txt"],
    ):
        assert quark("predict", folder / "m.json", *given, cwd=tmp_path).stdout == expected, given
        seen = quark_json("inspect", *given, cwd=tmp_path)
        assert (seen["sequences"], seen["channels"], seen["class_counts"]) == (60, 2, [20, 10, 30])


def test_the_archives_files(tmp_path):
    folder = shared("data/sequences")
    vowels = quark_json("inspect", folder / "JapaneseVowels_TRAIN.ts")
    sizes = [vowels[key] for key in ("sequences", "channels", "min_length", "max_length")]
    assert sizes == [270, 12, 7, 26]
    assert quark_json("inspect", folder / "Covid3Month_TRAIN.ts")["task"] == "regression"
    assert quark_json("inspect", folder / "UnitTestTimeStamps_TRAIN.ts")["max_length"] == 4
    renamed = tmp_path / "gun.tsv"
    renamed.write_bytes((folder / "GunPoint_TRAIN.tsv").read_bytes())
    first, second = (
        quark_json("fit", path, *SMALL)["scores"]
        for path in (renamed, folder / "GunPoint_TRAIN.ts")
    )
    assert first == second
    assert "sequences" not in quark_json("inspect", renamed, "--layout", "series")


HEAD = "@problemName x\n@dimensions 2\n@equalLength true\n@classLabel true a b\n@data\n1,2:3,4:a\n"
LONG = "id,t,x,label\n" + "".join(
    f"{i},{t},{i + t / 7},{i % 2}\n" for i in range(9) for t in (0, 1)
)
UCR = "".join(f"{i % 2}\t{i}.5\t1.25\t2.5\t0.75\n" for i in range(9))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.ts", HEAD + "1,2:3,x4:b\n", 'line 7: value 2 of channel 2 is "x4"'),
        ("a.ts", HEAD + "1,2:b\n", "line 7 has 1 channel"),
        ("a.ts", HEAD + "1,2,3:4,5,6:b\n", "line 7 has 3 values"),
        ("a.ts", HEAD + "1,2:3:b\n", "line 7: channel 2 has 1 values"),
        ("a.ts", HEAD + "1,2:3,4:c\n", 'line 7 ends in "c"'),
        ("a.ts", HEAD + "1,2", "line 7 has no label"),
        ("a.ts", HEAD.replace("@data\n", ""), "line 5 holds"),
        ("a.csv", LONG + "8,2,0.5,1\n", 'line 20: "label" changes within sequence "8"'),
        ("a.csv", LONG + "8,1,0.5,0\n", 'lines 19 and 20 of sequence "8"'),
        ("a_TRAIN.tsv", UCR + "1\t0.5\tx\t1.5\t2\n" + UCR, "line 10"),
        ("a_TRAIN.tsv", UCR + "1\t0.5\t1.5\n" + UCR, "line 10"),
    ],
)
def test_a_malformed_line_is_named(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    assert words in quark("inspect", tmp_path / name, status=2).stderr


def test_other_channels_and_unseen_classes(fitted, tmp_path):
    folder, _ = fitted
    values, labels = draw(12, 4)
    narrow = write_ts(tmp_path / "narrow.ts", values[:, :, :1], labels)
    strange = write_ts(tmp_path / "strange.ts", values, ["Owl", *labels[1:]])
    for command in (["predict", folder / "m.json"], ["fit", folder / "train.ts", "--test-data"]):
        refusal = quark(*command, narrow, status=2).stderr
        assert "narrow.ts has 1 channel, and the model takes 2" in refusal
    result = quark("predict", folder / "m.json", strange)
    assert "never saw (Owl)" in result.stderr and ",Owl," in result.stdout
    fit = quark_json("fit", folder / "train.ts", "--test-data", strange, *SMALL)
    assert fit["confusion"]["actual"][-1] == "Owl" and fit["scores"]["model"]["accuracy"] < 1
    quark("run", folder / "m.json", strange, "--backend", "sim", "-o", tmp_path / "a.run")
    assert rows_of("predict", folder / "m.json", tmp_path / "a.run")[0]["actual"] == "Owl"
    assert "sequences" in quark("forecast", folder / "m.json", strange, status=2).stderr


def test_a_run_is_compared_and_fitted(fitted, tmp_path):
    folder, _ = fitted
    model, data, run = folder / "m.json", folder / "test.ts", tmp_path / "a.run"
    quark("run", model, data, "--backend", "sim", "--window-shots", 36, "--last", 48, "-o", run)
    measured, exact = rows_of("predict", model, run), rows_of("predict", model, data, "--last", 48)
    assert [row["row"] for row in measured] == [row["row"] for row in exact]
    changed = sum(a["prediction"] != b["prediction"] for a, b in zip(measured, exact, strict=True))
    comparison = quark_json("compare", run, "--report", tmp_path / "a.html")
    assert comparison["labels_changed"] == changed > 0
    assert comparison["labels_changed_by_shots"] > 0
    right = np.mean([row["prediction"] == row["actual"] for row in measured])
    assert comparison["scores"]["measured"]["accuracy"] == pytest.approx(right)
    assert f"changed {changed} of 48 labels" in (tmp_path / "a.html").read_text()
    refit = quark_json("fit", run, "--test", 12, "-o", tmp_path / "m.json")
    assert [sum(row) for row in refit["confusion"]["counts"]] == [4, 2, 6]
    assert len(rows_of("predict", tmp_path / "m.json", data)) == 60


def assert_within_shot_noise(folder, run):
    """A feature from 600 shots, over at most 12 circuits, has a deviation of at most sqrt(1/50)."""
    exact = features(folder / "m.json", folder / "test.ts", "--last", 2)
    assert np.sqrt(np.mean((features(run) - exact) ** 2)) < 1.2 * np.sqrt(1 / 50)
    assert [row["row"] for row in rows_of("predict", folder / "m.json", run)] == ["59", "60"]
    assert quark_json("compare", run)["labels_changed"] <= 2


@pytest.mark.parametrize("provider", [IBM, IonQ])
def test_sequences_run_on_a_provider(fitted, tmp_path, provider):
    folder, run = fitted[0], tmp_path / "a.run"
    with provider() as server:
        options = "--last", 2, "--backend", server.spec, "--budget", 10_000, "-o", run
        environment = {**server.environment, "QUARK_WAIT_SCALE": "0.0002"}
        quark("run", folder / "m.json", folder / "test.ts", *options, env=environment)
    assert_within_shot_noise(folder, run)


def test_sequences_run_anywhere(fitted, tmp_path):
    folder, run = fitted[0], tmp_path / "a.run"
    options = "--last", 2, "--backend", "external", "-o", run
    quark("run", folder / "m.json", folder / "test.ts", *options)
    quark("export", run, "-o", tmp_path / "out")
    counts = {}
    for entry in json.loads((tmp_path / "out" / "circuits.json").read_text())["circuits"]:
        circuit = load((tmp_path / "out" / entry["file"]).read_text())
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        state.seed(len(counts))
        counts[entry["name"]] = {k: int(n) for k, n in state.sample_counts(entry["shots"]).items()}
    (tmp_path / "counts.json").write_text(json.dumps(counts))
    quark("import", run, tmp_path / "counts.json")
    assert_within_shot_noise(folder, run)


@pytest.mark.parametrize("count", [16, 60])
def test_several_targets_and_the_ridge_baseline(tmp_path, count):
    """The ridge is solved in its dual form with 16 sequences, and in its primal with 60."""
    parts = {}
    for name, size, seed in (("train", count, 5), ("test", 40, 6)):
        values = draw(size, seed)[0]
        targets = np.column_stack([values[:, :4, 0].sum(1), 100 + values[:, -1, 1]])
        parts[name] = values, targets + np.random.default_rng(seed).normal(size=targets.shape)
        np.save(tmp_path / f"{name}.npy", values)
        np.save(tmp_path / f"{name}_y.npy", parts[name][1])
    files = ["--labels", "train_y.npy", "--test-data", "test.npy", "--test-labels", "test_y.npy"]
    fit = quark_json("fit", "train.npy", *files, *SMALL, "-o", "m.json", cwd=tmp_path)
    scale = parts["train"][0].std((0, 1))
    (x, y), (test_x, test_y) = (((v / scale).reshape(len(v), -1), t) for v, t in parts.values())
    errors = [
        np.mean((Ridge(24 * 10 ** (p / 2)).fit(x, y).predict(test_x) - test_y) ** 2, axis=0)
        for p in range(-10, 7)
    ]
    own = [fit["scores"]["linear"]["targets"][name]["mse"] for name in fit["targets"]]
    assert any(np.allclose(own, error, rtol=1e-6) for error in errors)
    data = [tmp_path / "test.npy", "--labels", tmp_path / "test_y.npy"]
    quark("run", tmp_path / "m.json", *data, "--backend", "sim", "-o", tmp_path / "a.run")
    rows = rows_of("predict", tmp_path / "m.json", tmp_path / "a.run")
    assert [float(row["actual_target2"]) for row in rows] == test_y[:, 1].tolist()


def test_training_finds_what_the_principal_components_miss(tmp_path):
    """The class lies in the least of eight directions, and there are two qubits."""
    for name, seed in (("train", 7), ("test", 8)):
        values = (
            np.random.default_rng(seed).normal(size=(120, 8, 1)) * np.linspace(2, 1, 8)[:, None]
        )
        write_ts(tmp_path / f"{name}.ts", values, (values[:, -1, 0] > 0).astype(int))
    options = ["--test-data", "test.ts", "--window-shots", 300, "--qubits", 2, "--depths", 1]
    fit = quark_json("fit", "train.ts", *options, cwd=tmp_path)
    assert fit["chosen"]["encoding"] == "trained" and "stratified folds" in fit["design"]
    assert "classical computer" in fit["note"] and "bound" in fit["note"]
    # The standard error of that difference is at most sqrt(2 / 4 / 120) = 0.065.
    assert fit["scores"]["model"]["accuracy"] > fit["scores"]["random"]["accuracy"] + 0.2


def test_a_transform_is_chosen_where_phase_means_nothing(tmp_path):
    rng = np.random.default_rng(9)
    classes = np.arange(80) % 2
    waves = [
        np.sin((0.5 + 0.5 * c) * rng.uniform(0.8, 1.2) * np.arange(n) + rng.uniform(0, 7))[:, None]
        for c, n in zip(classes, rng.integers(40, 70, 80), strict=True)
    ]
    waves[3][5] = np.nan
    fit = quark_json(
        "fit", write_ts(tmp_path / "a.ts", waves, classes), "--test", 0.5, "--qubits", 4
    )
    assert fit["chosen"]["transform"] == "spectrum"
    assert fit["scores"]["model"]["accuracy"] > 0.9 > fit["scores"]["linear"]["accuracy"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--window-circuits", 1, "--window-shots", 100], {"window_circuits": 1}),
        (["--patch", 3, "--depths", "1,4", "--settings", "XZY"], {"depths": [1, 4], "qubits": 3}),
        (["--memory", "mixture", "--qubits", 3, "--inputs", 2], {"memory": "mixture"}),
        (["--window", 5, "--shots", 50, "--device", "builtin:heron", "--qubits", 3], {"window": 5}),
    ],
)
def test_given_settings_are_kept(fitted, tmp_path, options, expected):
    folder, _ = fitted
    chosen = quark_json("fit", folder / "train.ts", *options, "-o", tmp_path / "m.json")["chosen"]
    assert {key: chosen[key] for key in expected} == expected
    assert len(rows_of("predict", tmp_path / "m.json", folder / "test.ts")) == 60


def test_threads_do_not_change_the_fit(fitted):
    folder, _ = fitted
    options = ["fit", folder / "train.ts", "--window-shots", 300, "--qubits", 3, "--threads"]
    assert quark_json(*options, 1) == quark_json(*options, 2)


def test_a_series_with_an_archives_name_is_still_forecast(tmp_path):
    data = tmp_path / "plant_TRAIN.csv"
    np.savetxt(data, np.random.default_rng(10).normal(size=(40, 3)), delimiter=",")
    options = ["--target", 2, "--window", 2, "--qubits", 2, "--no-baselines"]
    assert "sequences" not in quark_json("fit", data, *options, "-o", tmp_path / "m.json")
    assert len(rows_of("predict", tmp_path / "m.json", data)) == 39


def test_scoring_on_the_training_file_is_called_out(fitted):
    train = fitted[0] / "train.ts"
    result = quark("fit", train, "--test-data", train, *SMALL, "--no-baselines")
    assert "42 of the 42 held-out sequences are also training" in result.stderr


def test_a_run_of_the_sequences_that_trained_the_encoding_gets_no_verdict(fitted, tmp_path):
    train, model, run = fitted[0] / "train.ts", tmp_path / "m.json", tmp_path / "a.run"
    options = ["--qubits", 2, "--window-shots", 100, "--encoding", "trained", "--test", 0]
    assert "classical computer" in quark("fit", train, *options, "-o", model).stdout
    quark("run", model, train, "--backend", "sim", "-o", run)
    refit = quark_json("fit", run, "--test", 12)
    assert refit["test_windows_that_trained_the_encoding"] == 12
    assert "not known" in refit["verdict"] and "too good" in refit["verdict"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--memory mixture --window-circuits 2", "with no circuit"),
        ("--depths 1,2 --circuits 1", "takes 2 circuits a window"),
    ],
)
def test_no_design_exceeds_the_circuits_allowed(fitted, options, words):
    options = [*options.split(), "--window-shots", 90]
    assert words in quark("fit", fitted[0] / "train.ts", *options, status=2).stderr
