"""Several targets of one series: one set of circuits, and a forecast that feeds them all back."""

import numpy as np
import pytest
from harness import columns, quark, quark_json

SMALL = ["--window", 3, "--qubits", 3, "--target", "x,y,echo"]


def save(path, table, names="x,y,echo"):
    np.savetxt(path, table, delimiter=",", header=names, comments="", fmt="%.17g")
    return path


def ikeda(rows):
    """The Ikeda map in two unlike units, and a linear echo of it."""
    z, echo, table = 0.1 + 0.1j, 0.0, []
    for _ in range(rows):
        echo = 0.5 * echo + z.real
        z = 1 + 0.85 * z * np.exp(1j * (0.4 - 6 / (1 + abs(z) ** 2)))
        table.append([z.real, 1000 * z.imag + 50, echo])
    return np.array(table)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("targets")
    data, model = save(folder / "a.csv", ikeda(400)), folder / "m.json"
    return data, model, quark_json("fit", data, *SMALL, "-o", model, "--report", folder / "a.html")


def check_scores(fit, table):
    held_out = fit["windows"]["test"]
    for name in fit["targets"]:
        residuals = (table[f"prediction_{name}"] - table[f"actual_{name}"])[-held_out - 1 : -1]
        own = fit["scores"]["model"]["targets"][name]["mse"]
        assert own == pytest.approx(np.mean(residuals**2), rel=1e-4, abs=1e-16)


def test_each_targets_score_is_that_of_the_saved_model(fitted):
    data, model, fit = fitted
    table = columns(quark("predict", model, data).stdout)
    check_scores(fit, table)
    np.testing.assert_array_equal(table["actual_y"][:-1], ikeda(400)[3:, 1])
    scores = fit["scores"]
    each = [scores["model"]["targets"][name]["nmse"] for name in ("x", "y", "echo")]
    assert scores["model"]["nmse"] == pytest.approx(np.mean(each))
    assert each[1] < scores["linear"]["targets"]["y"]["nmse"] / 5 and each[2] < 1e-6
    assert "Scores for echo" in data.with_name("a.html").read_text()


def test_a_forecast_feeds_every_target_back(fitted, tmp_path):
    data, model, fit = fitted
    ahead = columns(quark("forecast", model, data, "--steps", 3, "--model-only").stdout)
    history = ikeda(400)
    for step in range(3):
        last = columns(
            quark("predict", model, save(tmp_path / "b.csv", history), "--last", 1).stdout
        )
        history = np.vstack([history, [last[f"prediction_{n}"][0] for n in fit["targets"]]])
        for place, name in enumerate(fit["targets"]):
            assert ahead[f"prediction_{name}"][step] == pytest.approx(history[-1, place], rel=1e-6)
            assert ahead[f"lower_{name}"][step] <= ahead[f"upper_{name}"][step]


def test_one_ladder_serves_them_all_through_a_run(fitted, tmp_path):
    data, model, run = fitted[0], tmp_path / "m.json", tmp_path / "a.run"
    budget = ["--window-shots", 600, "--patch", 1, "--depths", 1, "--encoding", "random"]
    fit = quark_json("fit", data, *SMALL, *budget, "--last", 150, "--no-baselines", "-o", model)
    check_scores(fit, columns(quark("predict", model, data, "--window-shots", 600).stdout))
    quark("run", model, data, "--backend", "sim", "--last", 100, "-o", run)
    refit = quark_json("fit", run, "-o", tmp_path / "measured.json")
    table = columns(quark("predict", tmp_path / "measured.json", run).stdout)
    check_scores(refit, table)
    np.testing.assert_array_equal(table["actual_echo"][:-1], ikeda(400)[-99:, 2])
    assert quark_json("compare", run, "--report", tmp_path / "a.html")["targets"] == fit["targets"]


def test_a_window_needs_every_label_and_names_may_hold_commas(tmp_path):
    table = ikeda(60)
    table[30, 1] = np.nan
    data = save(tmp_path / "a.csv", table, '"a,b",y,echo')
    options = ["--window", 2, "--qubits", 2, "--no-baselines", "--test", 10]
    assert "targets" not in quark_json("fit", data, "--target", "a,b", *options)
    fit = quark_json("fit", data, "--target", "a,b,2", *options)
    assert fit["targets"] == ["a,b", "y"] and fit["windows"]["train"] == 47
    assert "twice" in quark("fit", data, "--target", "y,2", status=2).stderr
