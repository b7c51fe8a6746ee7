"""`quark paper --quick`, and `quark bound` against NumPy."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from browsing import check_in_a_browser
from harness import GOLDEN, columns, features, quark, quark_json
from scipy.spatial.distance import pdist
from sklearn.gaussian_process.kernels import Matern

TASKS = ["last", "next", "exp", "volterra"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    directory = tmp_path_factory.mktemp("paper") / "new" / "figures"
    return directory, quark_json("paper", "--quick", "-o", directory)


@pytest.mark.parametrize("task", TASKS)
def test_training_error_rises_with_the_ridge_from_interpolation(study, task):
    ridges, mse = np.array(study[1]["tasks"][task]["train_mse"]).T
    assert np.all(np.diff(ridges) > 0) and np.all(np.diff(mse) > -1e-9)
    assert mse[0] < 1e-6 and mse[-1] > 0.05


@pytest.mark.parametrize("task", ["last", "exp", "volterra"])
def test_more_windows_and_tuning_lower_the_test_error(study, task):
    paper, tuned = (np.array(study[1][arm][task]["test_mse"])[:, 1] for arm in ("tasks", "tuned"))
    assert paper[-1] < paper[0] and tuned[-1] < tuned[0]
    assert tuned[-1] < paper[-1] / 2


def test_the_next_row_stays_mostly_noise(study):
    for arm in ("tasks", "tuned"):
        task = study[1][arm]["next"]
        assert task["test_mse"][-1][1] > task["variance"]["median"] / 2


def test_the_files_hold_what_the_json_says(study):
    directory, result = study
    for arm, suffix in (("tasks", ""), ("tuned", "_tuned")):
        for name, key in (
            ("train_mse", "train_mse"),
            ("test_mse", "test_mse"),
            ("shots", "shots_mse"),
        ):
            table = columns((directory / f"{name}{suffix}.csv").read_text())
            for task in TASKS:
                assert list(table[task]) == [mse for _, mse in result[arm][task][key]]
                assert np.all(table[f"{task}_least"] <= table[task])
                assert np.all(table[task] <= table[f"{task}_greatest"])
    shown = columns((directory / "interpolation.csv").read_text())
    np.testing.assert_allclose(shown["volterra_prediction"], shown["volterra_label"], atol=1e-3)
    figures = [ElementTree.parse(path).getroot() for path in directory.glob("*.svg")]
    page = (directory / "index.html").read_text()
    assert len(figures) == page.count("<svg") == 8
    assert all(claim["found"] in page for claim in result["claims"].values())
    assert result["claims"]["published"]["verdict"] == "not tested"


def test_the_page_in_a_browser(study):
    check_in_a_browser(study[0], {"index": 8})


def test_bad_requests_are_refused_at_once(tmp_path):
    (tmp_path / "file").write_text("")
    assert quark("paper", "-o", tmp_path / "file" / "x", status=None, timeout=20).returncode in (
        1,
        2,
    )
    assert "--seeds" in quark("paper", "-o", tmp_path, "--seeds", 101, status=2).stderr
    assert "fit" in quark("bound", GOLDEN / "paper.model.json", status=2).stderr


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    path = tmp_path_factory.mktemp("bound") / "varma.csv"
    quark("generate", "varma", "--rows", 1500, "--window", 4, "-o", path)
    return path


def fit(series, **changes):
    """A model with 200 training windows and 50 held out, unless the stride is changed."""
    settings = {"window": 4, "stride": 6, "nu": 1.5, "xi": 2, "max-norm": 3, "gain": 0.5, **changes}
    flags = [word for name, value in settings.items() for word in (f"--{name}", value)]
    data = ["--inputs", "x1,x2,x3", "--target", "volterra", "--horizon", 0, "--test", 50]
    reservoirs = ["--paper", "--shots", 0, "--qubits", 3, "--reservoirs", 2, "--lambda", "0.3,0.6"]
    model = series.with_name("model.json")
    return model, quark_json("fit", series, *data, *reservoirs, *flags, "-o", model)


def test_the_bound_matches_numpy(series):
    model, fitted = fit(series)
    bound = quark_json("bound", model, "--delta", 0.1, "--beta", 1e-4, "--tolerance", 1e-3)
    x = features(model, series)[:200]
    labels = columns(series.read_text())["volterra"][3::6][:200]
    y = labels - labels.mean()
    star = np.sqrt(y @ np.linalg.solve(Matern(2, nu=1.5)(x), y))
    predictions = columns(quark("predict", model, series).stdout)["prediction"][:200]
    train_mse, reach = np.mean((predictions - labels) ** 2), 3 + np.abs(y).max()
    factor = 4 * 3 * reach / 2 * np.sqrt(1.5 * x.shape[1] / 0.5)
    terms = {
        "rademacher": 4 * np.sqrt(2) * 3 * reach / np.sqrt(200),
        "mixing": 3 * reach**2 * np.sqrt(np.log(4 / (0.1 - 4 * 99 * 1e-4)) / 200),
        "truncation": factor * 0.6**4,
    }
    expected = {
        "norm": 3,
        "interpolation_norm": star,
        "train_mse_ceiling": (1 - 3 / star) ** 2 * np.mean(y**2),
        "train_mse": train_mse,
        "bound": sum(terms.values()),
        "gap": abs(fitted["scores"]["model"]["mse"] - train_mse),
        "window_needed": next(w for w in range(1, 99) if factor * 0.6**w <= 1e-3),
    }
    assert bound["terms"] == pytest.approx(terms, rel=1e-6)
    assert {key: bound[key] for key in expected} == pytest.approx(expected, rel=1e-6)
    assert train_mse <= bound["train_mse_ceiling"]
    assert bound["applies"] and bound["vacuous"] and not bound["reasons"]


def test_distortion_is_measured_on_the_given_rows(series, tmp_path):
    model, _ = fit(series)
    short = tmp_path / "short.csv"
    short.write_text("".join(series.read_text().splitlines(keepends=True)[:81]))
    saved, table = json.loads(model.read_text()), columns(short.read_text())
    rows = np.column_stack([table[f"x{k}"] for k in (1, 2, 3)]) / saved["columns"]["scales"]
    ratios = (pdist(rows @ np.array(saved["projection"]).T / 0.5) / pdist(rows)) ** 2
    seen = quark_json("bound", model, short)["distortion"]
    assert (seen["least"], seen["greatest"]) == pytest.approx((ratios.min(), ratios.max()))
    assert seen["epsilon"] == pytest.approx(np.abs(ratios - 1).max())


@pytest.mark.parametrize(
    ("changes", "beta", "words"),
    [({"nu": 0.5}, 0, "nu > 1"), ({"stride": 3}, 0, "overlap"), ({}, 0.01, "delta' <= 0")],
)
def test_a_failed_premise_is_named(series, changes, beta, words):
    model, _ = fit(series, **changes)
    bound = quark_json("bound", model, "--beta", beta)
    assert not bound["applies"] and len(bound["reasons"]) == 1 and words in bound["reasons"][0]
    text = quark("bound", model, "--beta", beta).stdout
    assert bound["reasons"][0] in text and "nan" not in text


def test_a_linear_path_is_outside_the_theorem(series, tmp_path):
    data = ["--inputs", "x1,x2,x3", "--target", "exp", "--horizon", 0, "--window", 4, "--stride", 6]
    quark("fit", series, *data, "--qubits", 2, "-o", tmp_path / "linear.json")
    bound = quark_json("bound", tmp_path / "linear.json")
    assert not bound["applies"] and any("linear term" in reason for reason in bound["reasons"])


def test_a_small_norm_on_bounded_labels_gives_a_guarantee(tmp_path):
    x = np.random.default_rng(0).uniform(-1, 1, (9000, 3))
    path = tmp_path / "signs.csv"
    rows = np.column_stack([x, np.sign(x[:, 0])])
    np.savetxt(path, rows, delimiter=",", header="x1,x2,x3,volterra", comments="")
    model, _ = fit(path, **{"window": 12, "stride": 15, "max-norm": 0.2})
    bound = quark_json("bound", model)
    assert bound["applies"] and not bound["vacuous"] and bound["gap"] < bound["bound"]
