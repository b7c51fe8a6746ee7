"""`quark forecast`: dates, units, horizons and other inputs. test_fit.c checks the coverage."""

import json
from pathlib import Path

import numpy as np
import pytest
from harness import FIXTURES, ROOT, columns, quark
from scipy.stats import norm

SMALL = ["--qubits", 2, "--reservoirs", 2]
CASES = ROOT / "tests" / "cases"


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


def run(tmp_path, data, *options, ahead=(), steps=12):
    """Fits and forecasts a file, or a list of values. Gives the table, the messages and the fit."""
    if not isinstance(data, Path):
        np.savetxt(tmp_path / "data.csv", data, header="y", comments="")
        data = tmp_path / "data.csv"
    model = tmp_path / "model.json"
    fit = quark("fit", data, *SMALL, *options, "-o", model, "--json")
    result = quark("forecast", model, data, "--steps", steps, *ahead)
    return columns(result.stdout), fit.stderr + result.stderr, json.loads(fit.stdout)


def mae(prediction, truth):
    return np.abs(prediction - truth).mean()


PATTERN = np.array([0, -3, 2, 9, 4, 1, 12, 15, 3, -6, -8, 20])


def test_three_seasons_without_dates_beat_repeating_the_last(tmp_path):
    ours = naive = 0
    for seed in range(4):
        y = 100 + 0.3 * np.arange(48) + np.resize(PATTERN, 48)
        y += np.random.default_rng(seed).normal(0, 2, 48)
        table, messages, _ = run(tmp_path, y[:36])
        assert "a season of 12 rows" in messages and "% classical methods" in messages
        ours, naive = ours + mae(table["prediction"], y[36:]), naive + mae(y[24:36], y[36:])
    assert ours < naive


def test_a_season_grows_with_the_level_and_so_do_the_intervals(tmp_path):
    t = np.arange(132)
    clean = 100 * np.exp(0.012 * t) * (1 + np.resize(PATTERN, 132) / 50)
    y = clean * np.exp(np.random.default_rng(1).normal(0, 0.02, 132))
    table, *_ = run(tmp_path, y[:120])
    # An additive season would be a tenth too small, which is 4% of the value at its peak.
    assert np.abs(table["prediction"] / clean[120:] - 1).max() < 0.035
    widths = table["upper"] - table["lower"]
    assert widths[11] > 1.2 * widths[10]


def test_a_day_and_a_week_are_both_kept(tmp_path):
    t = np.arange(336 * 5)
    clean = 50 + 10 * np.sin(2 * np.pi * t / 48) * np.where(t % 336 < 240, 1, 0.3)
    clean -= 8 * (t % 336 >= 240)
    y = clean + np.random.default_rng(2).normal(size=len(t))
    table, messages, fit = run(tmp_path, y[:-336], "--window", 8, steps=336)
    assert "336 rows" in messages and 336 in fit["seasons"]
    assert mae(table["prediction"], y[-336:]) < mae(y[-672:-336], y[-336:])
    held = (table["lower"] <= y[-336:]) & (y[-336:] <= table["upper"])
    assert 0.8 < held.mean() < 0.99


@pytest.mark.parametrize(("horizon", "back"), [(1, 12), (13, 24)])
def test_the_seasonal_baseline_is_the_value_whole_seasons_before(tmp_path, horizon, back):
    y = np.random.default_rng(3).normal(size=120)
    *_, fit = run(tmp_path, y, "--season", 12, "--horizon", horizon, "--test", 20, "--window", 3)
    assert fit["scores"]["seasonal"]["mae"] == pytest.approx(mae(y[-20:], y[-20 - back : -back]))


def test_noise_and_a_random_walk_have_no_season(tmp_path):
    noise = np.random.default_rng(4).normal(size=300)
    for y in noise, noise.cumsum():
        _, messages, fit = run(tmp_path, y, "--window", 3)
        assert fit["seasons"] == [] and "seasonal" not in fit["scores"]
        assert "season of" not in messages


def test_chaos_stays_in_range_and_settles_within_a_wide_band(tmp_path):
    x = [0.1, 0.1]
    while len(x) < 460:
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    x = np.array(x[10:]) + np.random.default_rng(5).normal(0, 0.01, 450)
    table, *_ = run(tmp_path, x[:400], "--window", 3, steps=50)
    assert mae(table["prediction"][:2], x[400:402]) < 0.1
    assert x.min() - 0.3 < table["prediction"].min() < table["prediction"].max() < x.max() + 0.3
    assert table["prediction"][-15:].std() < x.std() / 2
    assert table["upper"][-1] - table["lower"][-1] > 2 * x.std()


def test_a_trend_is_damped(tmp_path):
    y = np.cumsum(np.random.default_rng(6).normal(1, 1, 80))
    prediction = run(tmp_path, y, "--window", 2, steps=2000)[0]["prediction"]
    assert prediction[11] > y[-1] + 6
    assert prediction[-1] - prediction[-101] < 10


def test_counts_stay_at_zero_or_above_unless_told(tmp_path):
    data = CASES / "counts-negative.csv"
    table, messages, _ = run(tmp_path, data, steps=30)
    assert table["lower"].min() == 0 and table["prediction"].min() >= 0
    assert "never negative" in messages
    assert run(tmp_path, data, ahead=["--floor", "none"], steps=30)[0]["lower"].min() < 0
    table, messages, _ = run(tmp_path, data, "--floor", -1, "--ceiling", 2, steps=30)
    assert table["lower"].min() == -1 and table["upper"].max() == 2
    assert "never negative" not in messages


def test_a_percentage_that_reaches_100_stays_under_it(tmp_path):
    y = np.minimum(np.random.default_rng(7).normal(95, 6, 100), 100)
    table, messages, _ = run(tmp_path, y, "--window", 2)
    assert table["upper"].max() == 100 and "--ceiling none" in messages


@pytest.mark.parametrize(("name", "line"), [("spike-last", 201), ("spike-training", 152)])
def test_an_outlier_is_named_and_wrecks_nothing(tmp_path, name, line):
    table, messages, fit = run(tmp_path, CASES / f"{name}.csv", steps=3)
    assert messages.count(f"35000 in line {line}") == 2 and "--keep-outliers" in messages
    np.testing.assert_allclose(table["prediction"], [45.7, 40.3, 42.2], atol=2)
    scores = {method: score["mse"] for method, score in fit["scores"].items()}
    # A held-out outlier counts in the scores, as it stands in the file.
    assert (
        scores["model"] > 1e6 if name == "spike-last" else scores["model"] < scores["persistence"]
    )
    warning = quark("predict", tmp_path / "model.json", CASES / f"{name}.csv").stderr
    assert f"line {line}" in warning


def test_outliers_can_be_kept_and_recurring_peaks_are_none(tmp_path):
    *_, fit = run(tmp_path, CASES / "spike-last.csv", "--keep-outliers")
    assert fit["scores"]["model"]["mse"] > 1e6
    y = np.random.default_rng(8).normal(10, 0.5, 240) + 50 * (np.arange(240) % 60 == 30)
    assert "--keep-outliers" not in run(tmp_path, y, "--window", 2)[1]


def weekly(rows=214):
    return (
        50
        + 10 * np.sin(2 * np.pi * np.arange(rows) / 7)
        + np.random.default_rng(10).normal(size=rows)
    )


@pytest.mark.parametrize(("trend", "last"), [(0, 0), (0, 110), (5, 10)])
def test_a_wild_last_value_within_the_usual_range_is_named(tmp_path, trend, last):
    y = weekly() + trend * np.arange(214)
    table, messages, _ = run(tmp_path, [*y[:201], last], "--window", 3)
    assert f"{last} in line 203" in messages
    # The value put in its place is a sum of three rows, and so noisier than any of them.
    assert mae(table["prediction"], y[202:]) < 3


def test_outliers_of_several_sizes_are_no_season(tmp_path):
    y = weekly()
    y[[50, 100, 150]] = 90000, 3000, 200
    table, messages, _ = run(tmp_path, y[:202], "--window", 3)
    assert "200 in line 152" in messages and mae(table["prediction"], y[202:]) < 2


@pytest.mark.parametrize(
    "rows", [range(100, 105), range(210, 214), [11, 30, 77, 90, 133, 181], [60, 120, 180]]
)
def test_runs_and_many_wild_values_are_named_and_kept(tmp_path, rows):
    y = weekly()
    y[rows] = 5000 + np.array(rows)
    messages = run(tmp_path, y, "--window", 3)[1]
    assert f"in line {rows[-1] + 2}" in messages and "used as it stands" in messages


def test_steep_growth_two_decembers_and_rare_promotions_are_no_outliers(tmp_path):
    assert "outlier" not in run(tmp_path, 1.3 ** np.arange(60), "--window", 2)[1]
    noise = np.random.default_rng(11).normal(100, 3, 120)
    rows = [
        (f"{2020 + t // 12}-{t % 12 + 1:02}", noise[t] + 400 * (t % 12 == 11)) for t in range(30)
    ]
    table, messages, _ = forecast(tmp_path, "month,y", rows, "--window", 2, steps=6)
    assert "outlier" not in messages and table["prediction"][5] > 400
    rows = [(int(t in (20, 71)), noise[t] + 200 * (t in (20, 71))) for t in range(120)]
    options = "--target", "y", "--window", 2
    table, messages, _ = forecast(tmp_path, "promo,y", [*rows, (0, ""), (1, "")], *options, steps=2)
    assert "outlier" not in messages
    np.testing.assert_allclose(table["prediction"], [100, 300], atol=15)


WORKDAYS = np.busday_offset("2024-01-01", np.arange(110))


@pytest.mark.parametrize(
    ("times", "listed"),
    [(np.arange(110), np.arange(110)), (WORKDAYS, np.arange(WORKDAYS[100], WORKDAYS[-1] + 1))],
)
def test_each_future_row_is_matched_by_its_time(tmp_path, times, listed):
    rng = np.random.default_rng(12)
    promo = dict(zip(times, rng.integers(0, 2, 110), strict=True))
    y = 50 + 20 * np.array([*promo.values()]) + rng.normal(size=110)
    data, future = tmp_path / "sales.csv", tmp_path / "future.csv"
    lines = [f"{t},a,{promo[t]},{value}\n" for t, value in zip(times[:100], y[:100], strict=True)]
    data.write_text("time,shop,promo,y\n" + "".join(lines))
    future.write_text("time,promo\n" + "".join(f"{t},{bool(promo.get(t))}\n" for t in listed))
    select = "--select", "shop=a"
    ahead = *select, "--future", future
    table, *_ = run(tmp_path, data, *select, "--target", "y", "--window", 2, ahead=ahead, steps=10)
    assert mae(table["prediction"], y[100:]) < 2

    command = "forecast", tmp_path / "model.json", data, *ahead
    future.write_text(f"time,shop,promo\n{times[100]},b,1\n")
    assert 'no row has "a"' in quark(*command, status=2).stderr
    future.write_text(f"time,promo\n{times[100]},500\n")
    assert '"promo" is 500 in line 2' in quark(*command).stderr


def test_a_short_future_file_is_read_as_the_data_suggests(tmp_path):
    rng = np.random.default_rng(13)
    promo, days = rng.integers(0, 2, 62), np.datetime64("2024-01-01") + np.arange(62)
    rows = zip(days, promo, 50 + 20 * promo + rng.normal(size=62), strict=True)
    forecast(tmp_path, "day,promo,y", rows, "--target", "y", "--window", 2, steps=1)
    future = tmp_path / "future.csv"
    files = tmp_path / "model.json", tmp_path / "data.csv"
    for cells, expected in (["yes"] * 3, [70, 70, 70]), (["", "0", "1"], [50, 70]):
        future.write_text(
            "day,promo\n" + "".join(f"0{3 + i}/03/2024,{c}\n" for i, c in enumerate(cells))
        )
        result = quark("forecast", *files, "--future", future, "--steps", 3)
        found = columns(result.stdout)["prediction"][-len(expected) :]
        np.testing.assert_allclose(found, expected, atol=3)
        assert ('"promo" has no value for step 1' in result.stderr) == ("" in cells)


def test_last_rows_without_a_target_are_forecast(tmp_path):
    table, *_ = run(tmp_path, CASES / "future-rows.csv", steps=2)
    assert list(table["time"]) == ["2024-03-03", "2024-03-04"]
    np.testing.assert_allclose(table["prediction"], [42.6, 50.4], atol=2)


@pytest.mark.parametrize("lag", [0, 1])
def test_known_inputs_come_from_a_file_or_from_the_last_rows(tmp_path, lag):
    rng = np.random.default_rng(9)
    promo = rng.integers(0, 2, 210)
    y = 50 + 20 * np.roll(promo, lag) + rng.normal(size=210)
    days = np.datetime64("2024-01-01") + np.arange(210)
    lines = [f"{day},{a},{b}" for day, a, b in zip(days, y, promo, strict=True)]
    data, future = tmp_path / "sales.csv", tmp_path / "future.csv"
    data.write_text("\n".join(["day,y,promo", *lines[:200]]))
    # It starts early, so only its dates say where the forecast begins.
    future.write_text("\n".join(["day,Promo", *(f"{days[i]},{promo[i]}" for i in range(195, 210))]))
    options = "--target", "y", "--window", 3
    table, messages, _ = run(tmp_path, data, *options, ahead=["--future", future], steps=10)
    assert mae(table["prediction"], y[200:]) < 2 and "assumes that" not in messages
    assert (table["upper"] - table["lower"]).max() < 8

    model = tmp_path / "model.json"
    with data.open("a") as file:
        file.writelines(f"\n{days[i]},,{promo[i]}" for i in range(200, 210))
    again = columns(quark("forecast", model, data, "--steps", 10).stdout)
    np.testing.assert_allclose(again["prediction"], table["prediction"])

    future.write_text("day,promo\n2025-01-01,1\n2025-01-02,0\n")
    assert "2024-07-19" in quark("forecast", model, data, "--future", future, status=2).stderr
    future.write_text("price\n1\n2\n")
    assert '"promo"' in quark("forecast", model, data, "--future", future, status=2).stderr


def test_the_model_alone_starts_with_its_prediction(tmp_path):
    data = CASES / "spike-training.csv"
    table, messages, _ = run(tmp_path, data, ahead=["--model-only"])
    predicted = columns(quark("predict", tmp_path / "model.json", data).stdout)["prediction"]
    assert table["prediction"][0] == pytest.approx(predicted[-1], rel=1e-3)
    assert "the model's alone" in messages


def test_a_model_of_the_first_release_forecasts_as_it_did():
    files = FIXTURES / "model-v1.json", FIXTURES / "model-v1.series.csv"
    now = columns(quark("forecast", *files, "--steps", 20, "--floor", "none").stdout)
    then = columns((FIXTURES / "model-v1.forecast.csv").read_text())
    assert list(now.pop("time")) == list(then.pop("time"))
    for name, values in then.items():
        np.testing.assert_allclose(now[name], values, rtol=1e-7)


@pytest.mark.parametrize("season", ["0", "12,12", "seven", "7,", "2,3,4,5,6", "1e9"])
def test_bad_seasons_are_refused(season):
    assert (
        "--season" in quark("fit", CASES / "future-rows.csv", "--season", season, status=2).stderr
    )


def test_the_interval_allows_that_a_last_jump_was_real(tmp_path):
    y = 100 + np.cumsum(np.random.default_rng(21).normal(size=200))
    y[-1] += 25
    table, messages, _ = run(tmp_path, y, "--window", 3, steps=2)
    assert "outlier" in messages
    assert table["lower"][0] < y[-2] < y[-1] < table["upper"][0]


def test_intervals_cover_their_level_on_random_walks(tmp_path):
    """A walk's next change is normal, so the width gives the coverage with no sampling."""
    walks = 100 + np.cumsum(np.random.default_rng(22).normal(size=(24, 300)), axis=1)
    model, data = tmp_path / "model.json", tmp_path / "walk.csv"
    run(tmp_path, walks[0], "--window", 2, "--no-baselines")
    for level in (0.5, 0.9):
        covered = []
        for walk in walks:
            np.savetxt(data, walk, header="y", comments="")
            table = columns(quark("forecast", model, data, "--level", level).stdout)
            covered.append(
                norm.cdf(table["upper"] - walk[-1]) - norm.cdf(table["lower"] - walk[-1])
            )
        # Each width comes from 100 errors.
        deviation = np.sqrt(level * (1 - level) / 100 / len(walks))
        assert np.mean(covered) == pytest.approx(level, abs=0.01 + 4 * deviation)
