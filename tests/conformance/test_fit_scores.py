"""What a paper needs of a fit: several seeds, kept reservoirs, and scores that do not mislead."""

import json
import re

import numpy as np
import pytest
from harness import columns, features, quark, quark_json, shared
from scipy import stats

SMALL = ["--target", "y", "--window", 4, "--qubits", 2, "--reservoirs", 2]


@pytest.fixture(scope="module")
def narma(tmp_path_factory):
    path = tmp_path_factory.mktemp("repeats") / "narma.csv"
    quark("generate", "narma10", "--rows", 150, "-o", path)
    return path


@pytest.mark.parametrize("count", [3, 4])
def test_repeats_are_the_fits_of_each_seed(narma, tmp_path, count):
    options = [narma, *SMALL, "--memory", "mixture", "--readout", "linear"]
    fit = quark_json("fit", *options, "--seed", 7, "--repeat", count, "-o", tmp_path / "all.json")
    seeds = range(7, 7 + count)
    each = [quark_json("fit", *options, "--seed", s, "-o", tmp_path / f"{s}.json") for s in seeds]
    assert (tmp_path / "all.json").read_text() == (tmp_path / "7.json").read_text()
    repeat = fit["repeat"]
    assert repeat["seeds"] == list(seeds) and fit["scores"] == each[0]["scores"]
    errors = {n: np.array([one["scores"][n]["nmse"] for one in each]) for n in fit["scores"]}
    for name, values in errors.items():
        expected = {"median": np.median(values), "min": values.min(), "max": values.max()}
        given = repeat["scores"][name]["nmse"]
        assert given.pop("values") == list(values) and given == pytest.approx(expected)
    best = min(("persistence", "linear", "matern", "esn"), key=lambda n: np.median(errors[n]))
    for key, name in ("uncoupled", "uncoupled"), ("classical", best):
        logs = np.log(errors["reservoir"] / errors[name])
        assert repeat[key]["baseline"] == name and repeat[key]["wins"] == np.sum(logs < 0)
        assert repeat[key]["ratio"] == pytest.approx(np.exp(logs.mean()))
        assert repeat[key]["p"] == pytest.approx(stats.ttest_1samp(logs, 0).pvalue, rel=1e-6)


def test_a_difference_must_show_over_seeds_and_on_the_held_out_rows(tmp_path):
    u = np.random.default_rng(0).uniform(-1, 1, 160)
    table = np.column_stack([u, np.sin(3 * u * np.roll(u, 1))])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="u,y", comments="")
    options = ["fit", tmp_path / "a.csv", *SMALL, "--horizon", 0, "--shots", 20, "--repeat", 4]
    many, few = (quark_json(*options, "--test", n)["repeat"]["classical"] for n in (60, 2))
    assert many["significant"] and "worse by more than chance" in many["verdict"]
    assert not few["significant"] and "may be chance" in few["verdict"]
    assert not re.search(r"\de[+-]\d", many["verdict"])
    assert "leaves none" in quark(*options, "--test", 0, status=2).stderr


def test_held_out_outliers_are_scored_as_the_file_has_them(tmp_path):
    walk = 100 + np.cumsum(np.random.default_rng(3).normal(size=200))
    walk[-1] += 15
    np.savetxt(tmp_path / "a.csv", walk, header="v", comments="")
    done = quark("fit", tmp_path / "a.csv", "--qubits", 2, "--window", 3, "--json")
    assert "outlier" in done.stderr
    fit = json.loads(done.stdout)
    steps = np.diff(walk)[-fit["windows"]["test"] :]
    assert fit["scores"]["persistence"]["mse"] == pytest.approx(np.mean(steps**2))


def test_a_run_is_scored_beside_its_simulated_twin_and_warns_of_rows_that_tuned_it(narma, tmp_path):
    model, run = tmp_path / "m.json", tmp_path / "a.run"
    quark("fit", narma, *SMALL, "--shots", 60, "--circuits", 9, "--no-baselines", "-o", model)
    quark("run", model, narma, "--backend", "sim", "-o", run)
    done = quark("fit", run)
    assert re.search(r"^uncoupled .*simulated", done.stdout, re.M) and "too good" not in done.stderr
    done = quark("fit", run, "--test", 0.6, "--json")
    assert json.loads(done.stdout)["scores"]["uncoupled"]["simulated"] is True
    assert "tuned the reservoirs" in done.stderr


def test_a_kept_model_keeps_its_features(narma, tmp_path):
    first, second, early = tmp_path / "1.json", tmp_path / "2.json", tmp_path / "early.csv"
    early.write_text("".join(narma.read_text().splitlines(keepends=True)[:80]))
    quark("fit", early, *SMALL, "--no-baselines", "-o", first)
    fit = quark_json("fit", narma, "--model", first, "--quantum", "--seed", 5, "-o", second)
    np.testing.assert_array_equal(features(first, narma), features(second, narma))
    assert fit["target"] == "y" and "uncoupled" in fit["scores"]
    table = columns(quark("predict", second, narma).stdout)
    residuals = (table["prediction"] - table["actual"])[-fit["windows"]["test"] - 1 : -1]
    assert fit["scores"]["model"]["mse"] == pytest.approx(np.mean(residuals**2))
    assert "--qubits" in quark("fit", narma, "--model", first, "--qubits", 3, status=2).stderr
    assert "2 inputs" in quark("fit", narma, "--model", first, "--inputs", "u", status=2).stderr


def test_a_kept_model_of_sequences_keeps_its_transform_and_scaling(tmp_path):
    train, test = (shared(f"data/sequences/GunPoint_{part}.ts") for part in ("TRAIN", "TEST"))
    first, second = tmp_path / "1.json", tmp_path / "2.json"
    quark("fit", train, "--qubits", 3, "--transform", "spectrum", "--test", 0, "-o", first)
    quark("fit", test, "--model", first, "--readout", "linear", "--test", 0, "-o", second)
    np.testing.assert_array_equal(features(first, test), features(second, test))


def test_each_target_chooses_its_linear_term_as_it_would_alone(tmp_path):
    chaos = [0.3]
    for _ in range(199):
        chaos.append(3.9 * chaos[-1] * (1 - chaos[-1]))
    walk = np.cumsum(np.random.default_rng(1).normal(size=200))
    data = tmp_path / "a.csv"
    np.savetxt(data, np.column_stack([chaos, walk]), delimiter=",", header="x,w", comments="")
    options = ["fit", data, "--window", 2, "--qubits", 3, "--target"]
    both, alone = quark_json(*options, "x,w")["scores"], quark_json(*options, "w")
    assert alone["chosen"]["readout"] == "none"
    assert both["model"]["targets"]["x"]["nmse"] < 0.01
    for name in "model", "linear", "matern", "esn":
        assert both[name]["targets"]["w"] == pytest.approx(alone["scores"][name])
