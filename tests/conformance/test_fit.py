"""`quark fit` and `quark predict`: what is chosen, what is scored, and what is saved."""

import base64
import json

import numpy as np
import pytest
from harness import FIXTURES, columns, features, quark, quark_json, shared
from sklearn.gaussian_process.kernels import Matern

SMALL = ["--window", 4, "--qubits", 3, "--reservoirs", 2]


def save(path, **series):
    table = np.column_stack(list(series.values()))
    np.savetxt(path, table, delimiter=",", header=",".join(series), comments="", fmt="%.17g")
    return path


def henon(rows, noise=0.01):
    x = [0.1, 0.1]
    while len(x) < rows:
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return np.array(x) + noise * np.random.default_rng(0).normal(size=rows)


def fit(tmp_path, y, *options, name="y"):
    """The summary, the model's path and the data's path."""
    data, model = save(tmp_path / f"{name}.csv", y=y), tmp_path / f"{name}.json"
    return quark_json("fit", data, "-o", model, *options), model, data


def predict(*arguments):
    return columns(quark("predict", *arguments).stdout)


@pytest.mark.parametrize("measurement", [[], ["--shots", 2000, "--seed", 3]])
def test_the_scores_are_those_of_the_saved_model(tmp_path, measurement):
    y = henon(300)
    summary, model, data = fit(tmp_path, y, *SMALL, "--test", 50, *measurement)
    assert summary["windows"] == {"train": 246, "test": 50}
    misses = y[-50:] - predict(model, data, *measurement)["prediction"][-51:-1]
    mse = np.mean(misses**2)
    expected = {"mse": mse, "mae": np.mean(abs(misses)), "nmse": mse / y[-50:].var()}
    scores = summary["scores"]
    assert scores["model"] == pytest.approx(expected, rel=1e-6)
    assert scores["persistence"]["mse"] == pytest.approx(np.mean(np.diff(y)[-50:] ** 2))
    for nonlinear in ("model", "reservoir", "matern", "esn"):
        assert scores[nonlinear]["nmse"] < 0.1 * scores["linear"]["nmse"]


def test_adding_1000_to_the_series_moves_predictions_by_1000(tmp_path):
    y = henon(250)
    low, *low_files = fit(tmp_path, y, "--qubits", 3, name="low")
    high, *high_files = fit(tmp_path, y + 1000, "--qubits", 3, name="high")
    assert low["chosen"]["readout"] == high["chosen"]["readout"] == "exact"
    moved = predict(*high_files)["prediction"] - predict(*low_files)["prediction"]
    np.testing.assert_allclose(moved, 1000, rtol=0, atol=1e-5)


@pytest.mark.parametrize("options", [[], ["--shots", 300], ["--paper", "--window", 4]])
def test_held_out_rows_decide_nothing(tmp_path, options):
    y = henon(260) + 3 * np.sin(np.arange(260) * 2 * np.pi / 31)
    other = np.concatenate([y[:-40], 500 * y[:-41:-1]])
    models = []
    for name, series in (("first", y), ("second", other)):
        summary, path, _ = fit(tmp_path, series, "--qubits", 2, "--test", 40, *options, name=name)
        model = json.loads(path.read_text())
        # These two record the held-out errors, and no prediction depends on them.
        del model["training"], model["forecast"]
        models.append((summary["chosen"], model))
    assert models[0] == models[1]


@pytest.mark.parametrize("test", [20, 0.25])
def test_held_out_rows_decide_no_input(tmp_path, test):
    t = np.arange(80)
    late, dying = 50.0 * (t >= 62), np.where((t < 36) | (t >= 62), np.sin(t), np.nan)
    for last_rows in (dying[62:], np.nan):
        dying[62:] = last_rows
        data = save(tmp_path / "data.csv", y=henon(80), late=late, dying=dying)
        summary = quark_json(
            "fit", data, "--target", "y", "--window", 2, "--qubits", 1, "--test", test
        )
        assert summary["inputs"] == ["y", "dying"]


def test_the_thread_count_changes_nothing(tmp_path):
    options = ["--window", 4, "--qubits", 2, "--shots", 200, "--threads"]
    one, three = (fit(tmp_path, henon(700), *options, n, name=f"t{n}")[1] for n in (1, 3))
    assert one.read_bytes() == three.read_bytes()


def test_the_printed_choices_give_the_same_model_when_fixed(tmp_path):
    summary, model, data = fit(tmp_path, henon(200), *SMALL)
    chosen = summary["chosen"]
    flags = [f"--{name}={chosen[name]}" for name in ("gain", "spread", "nu", "xi", "ridge")]
    flags.append("--lambda=" + ",".join(map(str, chosen["lambda"])))
    again = tmp_path / "again.json"
    text = quark("fit", data, *SMALL, *flags, "-o", again).stdout
    assert text.startswith("Target: y")
    assert "Fixed " in text
    assert "Chosen" not in text
    assert quark("predict", again, data).stdout == quark("predict", model, data).stdout


@pytest.mark.parametrize("options", [[], ["--shots", 50], ["--ridge", 0]])
@pytest.mark.parametrize("pattern", [[3.7], [0.0], [1.0, 2.0, 5.0, 3.0]])
def test_constant_and_repeated_windows_give_finite_results(tmp_path, pattern, options):
    y = np.resize(pattern, 80)
    summary, model, data = fit(tmp_path, y, *SMALL, *options)
    assert all(np.isfinite(score["mse"]) for score in summary["scores"].values())
    assert (summary["scores"]["model"]["nmse"] is None) == (len(pattern) == 1)
    assert not summary["helps"]
    np.testing.assert_allclose(predict(model, data)["prediction"][:-1], y[4:], atol=1e-4)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_target_that_cannot_be_squared_is_refused(tmp_path, scale):
    data = save(tmp_path / "data.csv", y=scale * henon(40))
    assert "rescale" in quark("fit", data, status=2).stderr


def test_an_undefined_score_is_printed_as_undefined(tmp_path):
    text = quark("fit", save(tmp_path / "flat.csv", y=np.full(60, 2.0)), *SMALL).stdout
    row = next(line for line in text.splitlines() if line.startswith("model"))
    assert row.split()[1:4] == ["0", "0", "undefined"]
    summary, *_ = fit(tmp_path, henon(60), *SMALL, "--test", 0, "--shots", 100)
    assert summary["scores"]["model"] == {"mse": None, "mae": None, "nmse": None}
    assert "not known" in summary["verdict"]


def test_a_trend_takes_the_linear_path_and_a_long_season_a_longer_window(tmp_path):
    rng = np.random.default_rng(1)
    t = np.arange(700)
    y = 0.05 * t + np.resize(rng.normal(size=48), 700) + 0.1 * rng.normal(size=700)
    summary, model, data = fit(tmp_path, y, "--qubits", 2, "--reservoirs", 1)
    assert summary["chosen"]["path"] == "linear"
    assert summary["chosen"]["window"] >= 49
    # The seasonal difference y[t] - y[t-1] = y[t-48] - y[t-49] alone leaves four noises.
    assert summary["scores"]["model"]["mse"] < 4 * 0.1**2
    assert not summary["helps"]
    paid = ["--backend", "ibm:ibm_toy", "--device", FIXTURES / "toy.device.json"]
    dry_run = quark("run", model, data, "--last", 1, *paid, "--dry-run", tmp_path / "circuits")
    assert summary["verdict"] in dry_run.stdout + dry_run.stderr


def test_the_linear_baseline_is_as_good_as_least_squares(tmp_path):
    rng = np.random.default_rng(2)
    u, v = rng.normal(size=(2, 400))
    y = 7 + 2 * np.roll(u, 1) - np.roll(v, 2) + 0.5 * rng.normal(size=400)
    data = save(tmp_path / "d.csv", u=u, v=v, y=y)
    scores = quark_json("fit", data, *SMALL, "--target", "y", "--horizon", 0, "--test", 100)[
        "scores"
    ]
    assert "persistence" not in scores
    lags = np.column_stack([np.ones(400)] + [np.roll(x, k) for x in (u, v) for k in range(4)])
    weights = np.linalg.lstsq(lags[3:-100], y[3:-100], rcond=None)[0]
    reference = np.mean((lags[-100:] @ weights - y[-100:]) ** 2)
    assert scores["linear"]["mse"] == pytest.approx(reference, rel=0.05)


def test_the_verdict_says_so_when_the_features_help(tmp_path):
    """The label is an observable of the reservoir itself, which no baseline can match."""
    u = np.random.default_rng(3).uniform(-1, 1, 300)
    options = [*SMALL, "--gain", 1.5, "--spread", 2, "--lambda", 0.8, "--target", "y"]
    options += ["--horizon", 0]
    data, model = save(tmp_path / "d.csv", u=u, y=u[::-1]), tmp_path / "m.json"
    quark("fit", data, *options, "-o", model)
    save(data, u=u, y=np.pad(features(model, data)[:, 14], (3, 0)))
    summary = quark_json("fit", data, *options)
    rivals = [summary["scores"][name]["mse"] for name in ("linear", "matern", "esn")]
    assert summary["scores"]["model"]["mse"] < 0.5 * min(rivals)
    assert summary["helps"]
    assert summary["verdict"].startswith("The quantum features help by more than the uncertainty")


def test_paper_gives_the_papers_settings_for_what_is_not_given(tmp_path):
    summary, *_ = fit(tmp_path, henon(10100), "--paper")
    expected = {"qubits": 5, "topology": "ring", "reservoirs": 3, "locality": 2, "window": 25}
    expected |= {"stride": 100, "shots": 1000, "measure": "shadows", "gain": 1, "spread": np.pi}
    assert summary["chosen"] | expected | {"path": "none"} == summary["chosen"]
    assert summary["chosen"]["lambda"][0] == 0.1
    assert summary["chosen"]["nu"] in (0.5, 1.5, 2.5, 5)
    summary, *_ = fit(tmp_path, henon(100), "--paper", *SMALL, "--shots", 0, "--gain", 0.2)
    assert summary["source"] == "exact simulation"
    assert (summary["chosen"]["gain"], summary["chosen"]["stride"]) == (0.2, 1)


def unpack(text):
    return np.frombuffer(base64.b64decode(text), "<f8")


def readout_parts(model):
    readout = model["readout"]
    centres = unpack(readout["centres"]).reshape(readout["count"], -1) + unpack(readout["origin"])
    return Matern(readout["xi"], nu=readout["nu"]), centres, unpack(readout["weights"])


def test_max_norm_bounds_the_whole_predictor(tmp_path):
    errors = []
    for bound in (0.5, 20):
        summary, path, _ = fit(tmp_path, henon(150), *SMALL, "--max-norm", bound)
        model = json.loads(path.read_text())
        kernel, centres, weights = readout_parts(model)
        assert model["path"]["kind"] == "none"
        assert np.sqrt(weights @ kernel(centres) @ weights) == pytest.approx(bound, rel=1e-4)
        errors.append(summary["scores"]["model"]["mse"])
    assert errors[1] < errors[0]


def test_the_documented_format_is_enough_to_predict():
    path, data = FIXTURES / "model-v1.json", FIXTURES / "model-v1.series.csv"
    model = json.loads(path.read_text())
    rows = np.loadtxt(data, delimiter=",", skiprows=1, usecols=(1, 2))
    rows = (rows - model["columns"]["offsets"]) / model["columns"]["scales"]
    windows = np.array([[*rows[i : i + 3].ravel(), 1] for i in range(len(rows) - 2)])
    measurement = model["measurement"]
    average = features(path, data) * measurement["slopes"] + measurement["offsets"]
    kernel, centres, weights = readout_parts(model)
    # A further coordinate adds the scatter to every squared distance.
    apart = np.full((len(average), 1), np.sqrt(measurement["scatter"]))
    gram = kernel(np.hstack([average, apart]), np.pad(centres, ((0, 0), (0, 1))))
    expected = windows @ model["path"]["weights"] + model["readout"]["intercept"] + gram @ weights
    np.testing.assert_allclose(predict(path, data)["prediction"], expected, rtol=1e-10)


@pytest.mark.parametrize("noise", [[], ["--device", FIXTURES / "toy.device.json"]])
def test_a_model_for_shots_predicts_their_average_by_default(tmp_path, noise):
    measurement = ["--shots", 150, *noise]
    _, model, data = fit(tmp_path, henon(300), *SMALL, *measurement)
    assert "--shots N adds it" in quark("predict", model, data).stderr
    draws = [predict(model, data, *measurement, "--seed", s)["prediction"] for s in range(1, 13)]
    bias = predict(model, data)["prediction"] - np.mean(draws, axis=0)
    # The mean of twelve draws is itself off by a twelfth of their variance.
    assert np.mean(bias**2) < 3 * np.mean(np.var(draws, axis=0)) / 12


def test_shots_on_a_model_for_exact_features_bring_a_warning(tmp_path):
    _, model, data = fit(tmp_path, henon(120), *SMALL)
    assert "fit it with --shots 100" in quark("predict", model, data, "--shots", 100).stderr


def test_a_long_series_gets_a_nystrom_readout_and_says_so(tmp_path):
    data = save(tmp_path / "long.csv", y=henon(12100))
    options = ["--window", 2, "--qubits", 1, "--reservoirs", 2, "--paper", "--shots", 0]
    options += ["--stride", 1, "--nu", 2.5, "--xi", 1, "--ridge", 1e-4, "--test", 0]
    result = quark("fit", data, *options, "-o", tmp_path / "long.json")
    assert "Nystr" in result.stdout
    table = predict(tmp_path / "long.json", data, "--last", 500)
    assert np.nanmean((table["prediction"] - table["actual"]) ** 2) < 0.01


def test_the_laser_from_shadows_and_from_exact_features(tmp_path):
    y = np.loadtxt(shared("data/Laser.csv"), skiprows=1)[:2000]
    options = ["--window", 10, "--test", 600]
    exact, *_ = fit(tmp_path, y, *options)
    assert exact["scores"]["model"]["nmse"] < 0.03
    noisy, model, data = fit(tmp_path, y, *options, "--shots", 1000, "--measure", "shadows")
    assert noisy["scores"]["model"]["nmse"] < 0.4
    run = tmp_path / "laser.run"
    how = ["--backend", "sim", "--reset", "dilation", "--measure", "shadows", "--last", 2]
    quark("run", model, data, *how, "-o", run)
    assert features(run).shape == (2, 315)
    assert np.isfinite(predict(model, run)["prediction"]).all()
