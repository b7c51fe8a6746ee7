"""What compare finds, and what mitigation does."""

import json
import sqlite3
import subprocess

import numpy as np
import pytest
from harness import BUILD, columns, features, quark, quark_json, shared
from measuring import TOY, Bench, rms
from scipy import stats


def compare(*arguments, **options):
    return quark_json("compare", *arguments, **options)


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    """A run with so many shots that the device's bias is most of its error."""
    bench = Bench(tmp_path_factory.mktemp("noisy"), spread=0.6)
    return bench, bench.run("noisy.run", 10, "--shots", 400000, "--device", TOY, "--calibrate")


def test_the_figures_are_those_of_the_feature_tables(noisy):
    bench, run = noisy
    found = compare(run)
    measured, exact = features(run), features(*bench.windows(10))
    error = measured - exact
    x, y = exact - exact.mean(axis=0), measured - measured.mean(axis=0)
    assert found["rmse"] == pytest.approx(rms(error))
    assert found["bias"] == pytest.approx(error.mean())
    assert found["shrinkage"] == pytest.approx((x * y).sum() / (x * x).sum())
    assert found["correlation"] == pytest.approx(np.corrcoef(x.ravel(), y.ravel())[0, 1])
    parts = error.reshape(10, 2, 36)
    for key, expected in {
        "by_reservoir": [rms(parts[:, 0]), rms(parts[:, 1])],
        "by_weight": [rms(parts[..., :9]), rms(parts[..., 9:])],
        "by_observable": np.sqrt((error**2).mean(axis=0)),
    }.items():
        assert [part["rmse"] for part in found[key]] == pytest.approx(expected)
    noiseless = features(*bench.windows(10), "--shots", 400000) - exact
    assert found["expected_rmse"] == pytest.approx(rms(noiseless), rel=0.15)

    assert [part["index"] for part in found["by_depth"]] == [1, 2, 3, 4, 5]
    assert (np.diff([part["shrinkage"] for part in found["by_depth"]]) < 0).all()
    tiled = sorted(qubit for tile in found["by_tile"] for qubit in tile["qubits"])
    assert tiled == [qubit["index"] for qubit in found["by_qubit"]]
    assert len(tiled) == 3 * len(found["by_tile"]) > 3
    assert len(found["chip"]["qubits"]) == 32
    assert not found["consistent"] and found["simulated"]
    assert found["provenance"]["device"] == "ibm_toy"


def test_each_shrinkage_has_an_honest_error(tmp_path):
    bench = Bench(tmp_path, spread=0.3)
    scores = {"by_reservoir": [], "by_weight": [], "by_depth": [], "by_qubit": []}
    for seed in range(30):
        found = compare(bench.run(f"{seed}.run", 4, "--shots", 60, "--seed", seed))
        for key, values in scores.items():
            values += [(part["shrinkage"] - 1) / part["shrinkage_error"] for part in found[key]]
    for values in scores.values():
        assert rms(values) == pytest.approx(1, abs=0.35)


def test_the_text_leads_with_the_verdict(noisy):
    text = quark("compare", noisy[1]).stdout
    assert text.startswith("This simulated run is not consistent with the exact features")
    assert max(map(len, text.splitlines())) <= 100
    assert "--mitigate all" in " ".join(text.split())


@pytest.mark.parametrize(
    "settings",
    ["shots=12", "shots=2000", "shots=12 shadows=1", "shots=150 shadows=1", "shots=30 pairs=1"],
)
def test_false_alarms_come_at_the_stated_level(tmp_path, settings):
    bench = Bench(tmp_path, qubits=2, window=3, lambdas=(0.6,), spread=1)
    probe = [BUILD / "tests" / "probe_alarms", bench.model, bench.data, tmp_path]
    output = subprocess.check_output([*probe, "runs=200", "last=3", *settings.split()], text=True)
    p_values = np.array(output.split(), dtype=float)
    assert len(p_values) == 200
    for level in (0.01, 0.2):
        least, most = stats.binom.interval(0.999, 200, level)
        assert least <= (p_values < level).sum() <= most


def test_kingston_is_flagged_given_enough_shots(tmp_path):
    device = ["--device", shared("providers/ibm/kingston.device.json")]
    bench = Bench(tmp_path)
    assert not compare(bench.run("many.run", 4, "--shots", 20000, *device))["consistent"]
    assert compare(bench.run("few.run", 1, "--shots", 20, *device))["consistent"]


def spoilt_line(path, bad, fault):
    """The toy device with only qubits 3 to 6 left coupled, one of them faulty."""
    device = json.loads(TOY.read_text())
    for gate in device["properties"]["gates"]:
        error = gate["parameters"][0]
        if len(gate["qubits"]) == 2 and not set(gate["qubits"]) <= {3, 4, 5, 6}:
            error["value"] = 1
        elif fault == "gates" and gate["qubits"] == [bad] and gate["gate"] in ("sx", "x"):
            error["value"] = 0.04
    for figure in device["properties"]["qubits"][bad]:
        if fault == "readout" and figure["name"].startswith(("prob_meas", "readout_error")):
            figure["value"] = 0.15
    path.write_text(json.dumps(device))
    return path


@pytest.mark.parametrize(("bad", "fault"), [(4, "readout"), (6, "gates"), (3, None)])
def test_a_bad_qubit_is_named(tmp_path, bad, fault):
    device = spoilt_line(tmp_path / "device.json", bad, fault)
    run = Bench(tmp_path, qubits=4).run("a.run", 6, "--shots", 5000, "--device", device)
    found = compare(run)
    suspects = [qubit["index"] for qubit in found["by_qubit"] if qubit["suspect"]]
    assert suspects == ([bad] if fault else [])
    assert (f"qubit {bad} is" in found["verdict"]) == bool(fault)


def test_mitigation_halves_the_error_and_leaves_the_counts_alone(noisy):
    bench, run = noisy
    before = run.read_bytes()
    exact = features(*bench.windows(10))
    found = {kind: compare(run, "--mitigate", kind) for kind in ("none", "readout", "depth", "all")}
    for kind, figures in found.items():
        assert figures["rmse"] == pytest.approx(rms(features(run, "--mitigate", kind) - exact))
    assert found["all"]["rmse"] < found["readout"]["rmse"] < found["none"]["rmse"]
    assert max(found["all"]["rmse"], found["depth"]["rmse"]) < found["none"]["rmse"] / 2
    assert found["all"]["shrinkage"] == pytest.approx(1, abs=0.01)
    assert found["all"]["expected_rmse"] > 1.04 * found["none"]["expected_rmse"]
    assert run.read_bytes() == before


@pytest.mark.parametrize("measure", ["planned", "shadows"])
@pytest.mark.parametrize("source", ["stored", "circuits"])
def test_a_lopsided_readout_error_is_undone_with_honest_errors(tmp_path, measure, source):
    device = json.loads(TOY.read_text())
    for gate in device["properties"]["gates"]:
        for figure in gate["parameters"]:
            figure["value"] *= 1e-6 if figure["value"] != 1 else 1
    for j, figures in enumerate(device["properties"]["qubits"]):
        flips = {"prob_meas0_prep1": 0.1 + 0.04 * (j % 3), "prob_meas1_prep0": 0.02}
        for figure in figures:
            figure["value"] = flips.get(figure["name"], figure["value"])
    (tmp_path / "device.json").write_text(json.dumps(device))
    bench = Bench(tmp_path, qubits=2, window=3)
    options = ["--device", tmp_path / "device.json", "--measure", measure, "--shots", 4000]
    run = bench.run("a.run", 20, *options, *(["--calibrate"] if source == "circuits" else []))
    errors = tmp_path / "errors.csv"
    error = features(run, "--mitigate", "readout", "--errors", errors) - features(
        *bench.windows(20)
    )
    claimed = np.column_stack(list(columns(errors.read_text()).values())[1:])
    assert rms(error / claimed) == pytest.approx(1, abs=0.15)
    assert not compare(run)["consistent"]
    if source == "stored":
        assert compare(run, "--mitigate", "readout")["consistent"]


def test_one_run_against_another(noisy):
    bench, run = noisy
    clean = bench.run("clean.run", 10, "--shots", 20000)
    other = bench.run("other.run", 10, "--shots", 300, "--measure", "shadows", "--seed", 5)
    found = compare(other, clean)
    assert found["consistent"] and found["reference"] == str(clean)
    assert found["rmse"] == pytest.approx(rms(features(other) - features(clean)))
    assert found["rmse"] == pytest.approx(found["expected_rmse"], rel=0.15)
    found = compare(run, clean)
    assert not found["consistent"]
    assert found["shrinkage"] == pytest.approx(compare(run)["shrinkage"], abs=0.02)


def test_a_mismatch_is_refused_by_name(tmp_path):
    def run(name, last=2, **model):
        return Bench(tmp_path / name, **model).run("a.run", last, "--shots", 10)

    first = run("first")
    changed = Bench(tmp_path / "changed")
    lines = changed.data.read_text().splitlines()
    changed.data.write_text("\n".join([*lines[:-1], "0.25,0.5"]))
    for other, words in [
        (run("wide", qubits=4), "number of qubits is 3 in"),
        (run("slow", lambdas=(0.3, 0.8)), "reservoir 1 has lambda 0.7"),
        (run("drawn", spread=1), "other reservoir angles"),
        (changed.run("a.run", 2, "--shots", 10), "at row 1000"),
    ]:
        message = quark("compare", first, other, status=2).stderr
        assert words in message and str(first) in message and str(other) in message


def test_only_finished_windows_are_read(tmp_path):
    bench = Bench(tmp_path, qubits=2, window=3)
    run = bench.run("a.run", 40, "--shots", 25, "--measure", "shadows")
    whole = dict(zip(columns(quark("features", run).stdout)["row"], features(run), strict=True))
    # Only some windows have four snapshots of one circuit.
    with sqlite3.connect(run) as file:
        file.execute("UPDATE jobs SET state = 'failed', collected = 0 WHERE shots = 4")
    result = quark("compare", run, "--json")
    kept = json.loads(result.stdout)["windows"]
    assert 0 < kept < 40 and f"only {kept} of the 40 windows" in result.stderr
    rows = columns(quark("features", run).stdout)["row"]
    assert (features(run) == [whole[row] for row in rows]).all()
    with sqlite3.connect(run) as file:
        file.execute("UPDATE jobs SET state = 'failed', collected = 0")
    assert "no finished window" in quark("compare", run, status=3).stderr


def test_a_reservoir_that_needs_no_circuit(tmp_path):
    bench = Bench(tmp_path, lambdas=(0, 1))
    run = bench.run("a.run", 3, "--shots", 200)
    found = compare(run, "--mitigate", "all")
    assert found["consistent"] and found["by_reservoir"][0]["rmse"] < 1e-12
    assert [part["index"] for part in found["by_depth"]] == [5]


def test_forecasts_from_measured_features(tmp_path):
    data, model, run = tmp_path / "series.csv", tmp_path / "model.json", tmp_path / "a.run"
    quark("generate", "mackey-glass", "--rows", 160, "-o", data)
    fixed = "--qubits 2 --reservoirs 1 --window 3 --gain 0.5 --spread 0.5 --lambda 0.6 --nu 2.5"
    quark("fit", data, *fixed.split(), "--shots", 500, "-o", model)
    quark("run", model, data, "--backend", "sim", "--last", 100, "-o", run)
    scores = compare(run)["scores"]
    for name, source in {"measured": [run], "reference": [data, "--last", 100]}.items():
        table = columns(quark("predict", model, *source).stdout)
        known = ~np.isnan(table["actual"])
        error = (table["prediction"] - table["actual"])[known]
        assert scores[name]["mse"] == pytest.approx(np.mean(error**2))
        assert scores[name]["mae"] == pytest.approx(np.mean(abs(error)))
        assert scores[name]["nmse"] == pytest.approx(
            np.mean(error**2) / table["actual"][known].var()
        )
    assert "has seen them" in scores["note"]

    retrained = tmp_path / "retrained.json"
    refit = quark_json("fit", run, "-o", retrained)
    assert refit["scores"]["reservoir"]["nmse"] < 0.5  # from the measured features alone
    table = columns(quark("predict", retrained, run).stdout)
    assert len(table["prediction"]) == 100
    held_out = (table["prediction"] - table["actual"])[-1 - refit["windows"]["test"] : -1]
    assert refit["scores"]["model"]["mse"] == pytest.approx(np.mean(held_out**2))
    quark("fit", data, *fixed.split(), "--seed", 9, "-o", tmp_path / "other.json")
    assert "other reservoirs" in quark("predict", tmp_path / "other.json", run, status=2).stderr
