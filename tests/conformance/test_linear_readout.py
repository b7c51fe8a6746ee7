"""`--readout linear` against scikit-learn's Ridge."""

import numpy as np
import pytest
from harness import columns, quark, quark_json
from sklearn.linear_model import Ridge

LINEAR = ["--readout", "linear", "--qubits", 3, "--no-baselines"]


@pytest.fixture(scope="module")
def narma(tmp_path_factory):
    path = tmp_path_factory.mktemp("linear") / "narma.csv"
    quark("generate", "narma10", "--rows", 260, "-o", path)
    return path


def features_of(model, data):
    table = columns(quark("features", model, data).stdout)
    return np.column_stack([v for name, v in table.items() if name.startswith("r") and "_" in name])


@pytest.mark.parametrize("test", [50, 200], ids=["more windows", "more features"])
@pytest.mark.parametrize("targets", ["y", "y,u"])
def test_it_is_ridge_regression_on_the_features_alone(narma, tmp_path, targets, test):
    model = tmp_path / "m.json"
    options = ["--target", targets, "--window", 4, "--ridge", 1e-3, "--test", test]
    fit = quark_json("fit", narma, *LINEAR, *options, "-o", model)
    assert fit["chosen"]["readout"] == "linear" and fit["chosen"]["path"] == "none"
    x, train = features_of(model, narma), fit["windows"]["train"]
    table = columns(quark("predict", model, narma).stdout)
    for suffix in ["_y", "_u"] if "," in targets else [""]:
        expected = Ridge(1e-3).fit(x[:train], table["actual" + suffix][:train]).predict(x)
        np.testing.assert_allclose(table["prediction" + suffix], expected, atol=1e-8)


def test_the_tuned_ridge_is_near_the_best(narma, tmp_path):
    model = tmp_path / "m.json"
    options = ["--target", "y", "--inputs", "u", "--horizon", 0, "--window", 12]
    fit = quark_json("fit", narma, *LINEAR, *options, "-o", model)
    x, train = features_of(model, narma), fit["windows"]["train"]
    y = columns(quark("predict", model, narma).stdout)["actual"]
    errors = [
        np.mean((Ridge(ridge).fit(x[:train], y[:train]).predict(x[train:]) - y[train:]) ** 2)
        for ridge in np.logspace(-9, 2, 12)
    ]
    assert fit["scores"]["model"]["mse"] < 1.5 * min(errors)
    assert quark_json("inspect", model)["version"] == 3
    assert not quark_json("bound", model)["applies"]
    assert "ridge regression" in quark("inspect", model).stdout


def test_a_fit_to_its_run_and_the_supplement_keep_it(narma, tmp_path):
    model, run = tmp_path / "m.json", tmp_path / "a.run"
    quark("fit", narma, *LINEAR, "--window", 2, "--depths", 1, "--settings", "Z", "-o", model)
    quark("run", model, narma, "--last", 30, "--backend", "sim", "--shots", 50, "-o", run)
    fit = ["fit", run, "--no-baselines"]
    assert quark_json(*fit)["chosen"]["readout"] == "linear"
    for kernel in (["--readout", "matern"], ["--nu", 2.5]):
        assert quark_json(*fit, *kernel)["chosen"]["readout"] != "linear"
    methods = quark_json("export", run, "-o", tmp_path / "supplement")["methods"]
    assert "the step ising" in methods and "A linear readout" in methods


def test_options_of_the_kernel_are_refused(narma):
    assert "has none" in quark("fit", narma, *LINEAR, "--nu", 2, status=2).stderr
    assert "matern or linear" in quark("fit", narma, "--readout", "ridge", status=2).stderr
