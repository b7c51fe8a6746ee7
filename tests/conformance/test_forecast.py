"""`quark forecast`: dates, units, horizons and other inputs. test_fit.c checks the coverage."""

import numpy as np
import pytest
from harness import FIXTURES, columns, quark

SMALL = ["--qubits", 2, "--reservoirs", 2]


def forecast(tmp_path, header, rows, *options, steps):
    """The forecast's table and messages, and the table of `predict`."""
    data, model = tmp_path / "data.csv", tmp_path / "model.json"
    data.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    quark("fit", data, *SMALL, *options, "-o", model)
    result = quark("forecast", model, data, "--steps", steps)
    return columns(result.stdout), result.stderr, columns(quark("predict", model, data).stdout)


def wave(t):
    return 5000 + 3 * t + 200 * np.sin(2 * np.pi * t / 12)


@pytest.mark.parametrize("horizon", [1, 4])
def test_dates_and_values_continue_in_the_files_units(tmp_path, horizon):
    rows = [(f"{2000 + t // 12}-{t % 12 + 1:02}", wave(t)) for t in range(118)]
    table, messages, predicted = forecast(
        tmp_path, "month,sales", rows, "--horizon", horizon, steps=16
    )
    assert list(table["time"][:3]) == ["2009-11", "2009-12", "2010-01"]
    assert list(table["step"]) == list(range(1, 17))
    np.testing.assert_allclose(table["prediction"], wave(np.arange(118, 134)), atol=0.1)
    np.testing.assert_allclose(table["prediction"][:horizon], predicted["prediction"][-horizon:])
    assert "inputs" not in messages


def test_a_kernel_feeds_back_its_predictions_and_the_intervals_grow_with_chaos(tmp_path):
    x = [0.3]
    while len(x) < 330:
        x.append(3.9 * x[-1] * (1 - x[-1]))
    table, *_ = forecast(tmp_path, "x", zip(x[:300]), "--window", 2, steps=30)
    np.testing.assert_allclose(table["prediction"][:4], x[300:304], atol=1e-3)
    widths = table["upper"] - table["lower"]
    assert (np.diff(widths) >= -1e-12).all()
    assert widths[-1] > 100 * widths[0] > 0


@pytest.mark.parametrize("horizon", [0, 1])
def test_other_inputs_are_continued_and_that_is_said(tmp_path, horizon):
    t = np.arange(210)
    drive = np.sin(t / 3)
    y = 10 + 4 * np.roll(drive, horizon)
    options = ["--target", "y", "--inputs", "drive", "--horizon", horizon, "--window", 4]
    rows = zip(drive[:200], y[:200], strict=True)
    table, messages, _ = forecast(tmp_path, "drive,y", rows, *options, steps=10)
    np.testing.assert_allclose(table["prediction"], y[200:], atol=1e-3)
    assert f"from step {horizon + 1} the forecast assumes" in messages


def test_inputs_that_the_model_does_not_read_need_no_future(tmp_path):
    rows = zip(np.random.default_rng(0).normal(size=60), wave(np.arange(60)), strict=True)
    _, messages, _ = forecast(tmp_path, "noise,y", rows, "--target", "y", "--window", 5, steps=3)
    assert "assumes nothing" in messages


def test_requests_that_cannot_be_met_are_named(tmp_path):
    files = FIXTURES / "model-v1.json", FIXTURES / "model-v1.series.csv"
    assert "--level" in quark("forecast", *files, "--level", 90, status=2).stderr
    assert "100,000" in quark("forecast", *files, "--steps", 10**9, status=2).stderr
    assert "narrower than asked" in quark("forecast", *files, "--level", 0.999).stderr
    short = tmp_path / "short.csv"
    short.write_text("load,level\n1,50\n2,51\n")
    assert "too few rows" in quark("forecast", files[0], short, status=2).stderr
