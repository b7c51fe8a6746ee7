"""`quark fit` for a budget: the design, its controls, denoising, and what held-out rows may do."""

import base64
import json
import signal
import subprocess
import time

import numpy as np
import pytest
from harness import QUARK, columns, features, quark, quark_json
from sklearn.gaussian_process.kernels import Matern
from test_fit import henon, save

SMALL = ["--window", 6, "--qubits", 3, "--test", 40]
BUDGET = ["--window-shots", 400, "--window-circuits", 2, "--device", "builtin:heron", "--seed", 3]
QUICK = [*SMALL, "--no-baselines"]
ROWS = 166


def fit(directory, *options, y=None, name="model"):
    data = save(directory / f"{name}.csv", y=henon(ROWS) if y is None else y)
    summary = quark_json("fit", data, "-o", directory / f"{name}.json", *options)
    return summary, json.loads((directory / f"{name}.json").read_text())


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """A budgeted fit with its page, and a noisy run of all its windows."""
    here = tmp_path_factory.mktemp("budget")
    summary, model = fit(here, *SMALL, *BUDGET, "--report", here / "fit.html", "--threads", 2)
    run = ["--backend", "sim", "--device", "builtin:heron", "-o", here / "sim.run"]
    quark("run", here / "model.json", here / "model.csv", *run)
    return summary, model, here


def test_training_pays_and_is_shown_beside_its_controls(trained):
    summary, model, here = trained
    scores = {name: score["nmse"] for name, score in summary["scores"].items()}
    assert model["encoding"] == summary["chosen"]["encoding"] == "trained"
    assert summary["chosen"]["window_circuits"] <= 2 and summary["chosen"]["window_shots"] <= 400
    assert scores["reservoir"] < 0.5 * scores["random"] < 0.5 * scores["linear"]
    assert scores["uncoupled"] < scores["random"] and not summary["helps"]
    assert summary["design"].startswith("Chose a ladder with a trained encoding")
    assert "classical computer" in summary["note"] and "bound" in summary["note"]
    page = (here / "fit.html").read_text()
    assert all(words in page for words in ("uncoupled", "classical computer", "Chose a ladder"))


def test_the_score_is_that_of_the_saved_model_on_counts(trained):
    summary, _, here = trained
    files, y = (here / "model.json", here / "model.csv"), henon(ROWS)

    def error(*options):
        predicted = columns(quark("predict", *files, *options).stdout)["prediction"]
        return np.mean((predicted[-41:-1] - y[-40:]) ** 2)

    measured = error("--window-shots", 400, "--device", "builtin:heron", "--seed", 3)
    assert measured == pytest.approx(summary["scores"]["reservoir"]["mse"], rel=1e-6)
    assert error() < measured


def test_threads_and_held_out_rows_change_nothing(trained, tmp_path):
    _, model, _ = trained
    y = henon(ROWS)
    y[-40:] = 0.8 * y[-40:][::-1]
    _, other = fit(tmp_path, *QUICK, *BUDGET, "--threads", 1, y=y)
    for member in ("projection", "offset", "reservoirs", "depths", "denoising", "readout", "path"):
        assert other.get(member) == model.get(member)


@pytest.mark.parametrize(("options", "row"), [([], -34), (["--last", 60], -25)])
def test_held_out_rows_have_no_say_in_a_late_training_outlier(tmp_path, options, row):
    options = [*options, "--window", 20, "--qubits", 2, "--memory", "ladder", "--no-baselines"]
    y = henon(ROWS)
    y[row] = 40
    summary, model = fit(tmp_path, *options, y=y)
    y[-summary["windows"]["test"] :] *= 100
    assert fit(tmp_path, *options, y=y, name="other")[1]["readout"] == model["readout"]


def test_a_fit_on_counts_warns_of_rows_that_trained_the_encoding(trained):
    summary, _, here = trained
    clean = quark("fit", here / "sim.run", "--test", 40, "--no-baselines", "--json")
    assert "trained the encoding" not in clean.stderr
    error = json.loads(clean.stdout)["scores"]["reservoir"]["nmse"]
    assert error < 3 * summary["scores"]["reservoir"]["nmse"]
    leaky = quark("fit", here / "sim.run", "--test", 55, "--json")
    assert "at least 15 of the 55 held-out windows" in leaky.stderr
    assert "too good" in json.loads(leaky.stdout)["verdict"]


def test_the_warning_follows_the_rows_and_not_their_numbers(trained, tmp_path):
    _, _, here = trained
    for name, y, warns in (("new", henon(400)[300:], False), ("old", henon(ROWS)[20:120], True)):
        data, run = save(tmp_path / f"{name}.csv", y=y), tmp_path / f"{name}.run"
        quark("run", here / "model.json", data, "--backend", "sim", "-o", run)
        assert ("trained the encoding" in quark("fit", run, "--no-baselines").stderr) == warns


def test_a_denoised_model_predicts_as_its_format_says(trained, tmp_path):
    _, _, here = trained
    path = tmp_path / "denoised.json"
    quark("fit", here / "sim.run", *QUICK[4:], "--denoising", "eigentasks", "-o", path)
    model = json.loads(path.read_text())
    readout, matrix = model["readout"], np.array(model["denoising"]["matrix"])
    weights, origin, centres = (
        np.frombuffer(base64.b64decode(readout[name]), "<f8")
        for name in ("weights", "origin", "centres")
    )
    points = features(here / "sim.run") @ matrix.T
    kernel = Matern(readout["xi"], nu=readout["nu"])
    expected = kernel(points - origin, centres.reshape(len(weights), -1)) @ weights
    assert model["denoising"]["kind"] == "eigentasks" and model["path"]["kind"] == "none"
    predicted = columns(quark("predict", path, here / "sim.run").stdout)["prediction"]
    assert predicted == pytest.approx(expected + readout["intercept"], abs=1e-5)
    covariance = np.corrcoef(points[:120].T)
    assert covariance == pytest.approx(np.eye(len(matrix)), abs=1e-6)

    model["denoising"]["matrix"][0].pop()
    path.write_text(json.dumps(model))
    assert "denoising.matrix" in quark("inspect", path, status=2).stderr


def test_a_random_encoding_is_the_seeds_draw_whatever_the_labels(tmp_path):
    fixed = ["--patch", 2, "--depths", "1,3", "--settings", "XYZ,ZZZ", "--gain", 0.5]
    options = [*SMALL, "--window-shots", 1000, "--encoding", "random", *fixed, "--spread", 0.7]
    summary, model = fit(tmp_path, *options)
    _, other = fit(tmp_path, *options, "--no-baselines", y=henon(ROWS)[::-1], name="other")
    assert (model["patch"], model["depths"], model["settings"]) == (2, [1, 3], ["XYZ", "ZZZ"])
    assert all(model[member] == other[member] for member in ("projection", "reservoirs"))
    projection = np.array(model["projection"])
    assert projection.T @ projection == pytest.approx(0.25 * np.eye(2))
    assert "uncoupled" in summary["scores"] and "random" not in summary["scores"]
    assert "note" not in summary and "encoding_windows" not in model


def test_a_mixture_shares_the_budget_among_its_reservoirs(tmp_path):
    options = ["--memory", "mixture", "--window-shots", 601, "--window-circuits", 41]
    summary, model = fit(tmp_path, *SMALL, *options, "--reservoirs", 2, "--gain", 0.5)
    assert (model["measurement"]["shots"], model["measurement"]["circuits"]) == (300, 20)
    scores = summary["scores"]
    assert model["version"] == 1 and scores["uncoupled"] != scores["reservoir"]


def test_no_label_past_the_first_held_out_window_is_trained_on(tmp_path):
    options = [*QUICK, "--horizon", 4, "--shots", 100, "--reservoirs", 1]
    summary, model = fit(tmp_path, *options)
    assert summary["gap"] == 3 and summary["windows"] == {"train": ROWS - 9 - 43, "test": 40}
    y = henon(ROWS)
    y[-43:] *= -0.5
    assert fit(tmp_path, *options, y=y, name="other")[1]["readout"] == model["readout"]
    assert (
        "no room for the gap" in quark("fit", tmp_path / "model.csv", *options, "--last", 45).stderr
    )


@pytest.mark.parametrize(
    "y", [np.ones(40), np.arange(12.0), np.tile([0.0, 1.0], 30)], ids=["flat", "short", "period"]
)
@pytest.mark.parametrize("shots", [1, 100])
def test_degenerate_series_and_budgets(tmp_path, y, shots):
    options = ["--qubits", 2, "--window-shots", shots, "--encoding", "trained", "--window", 2]
    summary, _ = fit(tmp_path, *options, y=y)
    assert np.isfinite(summary["scores"]["reservoir"]["mse"])


def test_both_encodings_can_be_named(tmp_path):
    data = tmp_path / "wide.csv"
    data.write_text("y\n" + "\n".join(map(str, henon(40))), encoding="utf-16-le")
    options = ["--encoding", "trained", "--encoding", "utf-16le", "--qubits", 2, "--no-baselines"]
    assert quark_json("fit", data, *options)["chosen"]["encoding"] == "trained"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--window-shots 100 --shots 10", "give one of them"),
        ("--window-circuits 4 --circuits 4", "give one of them"),
        ("--memory mixture --encoding trained", "--encoding trained needs a ladder"),
        ("--patch 2 --lambda 0.5", "--lambda a mixture"),
        ("--depths 1 --paper", "--paper a mixture"),
        ("--memory deep", "give mixture or ladder"),
        ("--window 6 --patch 4 --depths 1,2", "does not fit in a window of 6"),
        ("--window-circuits 3 --depths 1,2 --settings X,Z", "make 4 circuits a window"),
        ("--window-shots 3 --depths 1,2 --settings X,Z", "with no shot"),
        ("--window-shots 100 --settings XZ", "--settings"),
        ("--window-shots 100 --encoding trained --qubits 13", "at most 12 --qubits"),
        ("--memory mixture --window-shots 90 --window-circuits 2", "3 reservoirs with no circuit"),
        ("--memory ladder --denoising eigentasks", "exact features have none"),
        ("--denoising weights", "a mixture's"),
    ],
)
def test_contradictions_are_refused(tmp_path, options, words):
    data = save(tmp_path / "y.csv", y=henon(60))
    assert words in quark("fit", data, *options.split(), status=2).stderr


def test_an_interrupted_training_leaves_no_model(tmp_path):
    data, model = save(tmp_path / "y.csv", y=henon(3000)), tmp_path / "model.json"
    command = [QUARK, "fit", data, "--window-shots", "3000", "--qubits", "8", "-o", model]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert "interrupted" in errors.lower() and process.returncode and not model.exists()


def test_windows_that_recur_by_chance_raise_no_warning(tmp_path):
    y = np.round(4 * henon(ROWS, noise=0.1))
    fit(tmp_path, *QUICK, "--window", 2, "--window-shots", 100, "--encoding", "trained", y=y)
    run = tmp_path / "sim.run"
    quark("run", tmp_path / "model.json", tmp_path / "model.csv", "--backend", "sim", "-o", run)
    assert "trained the encoding" not in quark("fit", run, *QUICK[4:]).stderr
