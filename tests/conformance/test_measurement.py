"""Gate-by-gate shots, direct sampling and exact features, against each other."""

import json

import numpy as np
import pytest
from harness import FIXTURES, GOLDEN, columns, features, quark, quark_json, shared
from measuring import TOY, Bench, rms


def errors_of(run, *options):
    path = run.with_suffix(".errors.csv")
    quark("features", run, "--errors", path, *options)
    return np.column_stack(list(columns(path.read_text()).values())[1:])


@pytest.mark.parametrize("measure", ["planned", "shadows"])
@pytest.mark.parametrize("reset", ["trajectory", "dilation"])
def test_circuits_and_direct_sampling_agree_with_exact_features(tmp_path, measure, reset):
    bench = Bench(tmp_path, qubits=2, window=3)
    exact = features(*bench.windows(20))
    found = []
    for shots in (500, 8000):
        options = ["--shots", shots, "--measure", measure]
        run = bench.run(f"{shots}.run", 20, *options, "--reset", reset)
        error = features(run) - exact
        # 600 features give an RMSE to about 4%.
        assert rms(error / errors_of(run)) == pytest.approx(1, abs=0.15)
        assert abs(error.mean()) < 5 * rms(error) / np.sqrt(error.size)
        if reset == "trajectory" or measure == "shadows":
            direct = features(*bench.windows(20), *options) - exact
            assert rms(direct) == pytest.approx(rms(error), rel=0.2)
        found.append(rms(error))
    assert found[0] / found[1] == pytest.approx(4, rel=0.2)


def test_planned_circuits_need_a_quarter_of_the_shots_of_shadows(tmp_path):
    bench = Bench(tmp_path, qubits=5, window=25, lambdas=(0.1, 0.5, 0.8))
    exact = features(*bench.windows(40))
    assert rms(features(bench.run("planned.run", 40, "--shots", 1000)) - exact) < 0.053
    shadows = features(*bench.windows(40), "--shots", 1000, "--measure", "shadows")
    assert rms(shadows - exact) == pytest.approx(0.106, abs=0.005)


def test_fewer_shots_than_circuits_stay_unbiased(tmp_path):
    bench = Bench(tmp_path, spread=0.4, lambdas=(0.8,))
    exact = features(*bench.windows(200))
    for name, options in {"a": ["--shots", 4], "b": ["--shots", 400, "--circuits", 3]}.items():
        error = features(bench.run(name, 200, *options)) - exact
        along = (error * exact).sum(axis=1)
        assert abs(along.mean()) < 4 * along.std() / np.sqrt(len(along))
        assert (abs(error.mean(axis=0)) < 4.5 * error.std(axis=0) / np.sqrt(len(error))).all()


def test_the_dry_run_foresees_the_error(tmp_path):
    windows = [GOLDEN / "paper.model.json", GOLDEN / "paper.series.csv", "--shots", 1000]
    exact = features(*windows[:2])
    for cap in (18, 200):
        plan = ["--backend", "sim", "--circuits", cap, "--dry-run", tmp_path / str(cap)]
        expected = quark_json("run", *windows, *plan)["expected_rmse"]
        drawn = [features(*windows, "--circuits", cap, "--seed", seed) for seed in range(4)]
        assert rms(np.array(drawn) - exact) == pytest.approx(expected, rel=0.12)


def short_lived(path):
    """The toy device with a twentieth of its T1 and T2, so that decay is most of its error."""
    saved = json.loads(TOY.read_text())
    for values in saved["properties"]["qubits"]:
        for item in values:
            item["value"] *= 0.05 if item["name"] in ("T1", "T2") else 1
    path.write_text(json.dumps(saved))
    return path


@pytest.mark.parametrize("name", ["toy", "ions", "kingston", "short-lived"])
def test_the_model_of_a_device_follows_its_simulation(tmp_path, name):
    devices = {"toy": TOY, "ions": FIXTURES / "ions.device.json"}
    devices["short-lived"] = short_lived(tmp_path / "short.json")
    device = devices.get(name) or shared("providers/ibm/kingston.device.json")
    bench = Bench(tmp_path, qubits=4, spread=0.4, lambdas=(0.7,))
    options = ["--shots", 1000000, "--device", device]
    exact = features(*bench.windows(4))
    simulated = features(bench.run("noisy.run", 4, *options)) - exact
    modelled = features(*bench.windows(4), *options) - exact
    assert rms(modelled) == pytest.approx(rms(simulated), rel=0.3)
    assert rms(modelled - simulated) < 0.5 * rms(simulated)
