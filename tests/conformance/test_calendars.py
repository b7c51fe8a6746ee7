"""Stamps continue by the rule that they follow, and dates that a file lacks count as missing."""

import json

import numpy as np
import pandas as pd
import pytest
from harness import columns, quark, quark_json
from reading import CASES, read


def table(stamps, names="date"):
    return f"{names},y\n" + "".join(f"{s},{n * n % 11}.5\n" for n, s in enumerate(stamps))


@pytest.mark.parametrize(
    ("name", "following", "seasons"),
    [
        ("business-month-end", ["2024-04-30", "2024-05-31", "2024-06-28"], [12]),
        ("semi-monthly", ["2024-02-01", "2024-02-15", "2024-03-01"], [24]),
        ("opening-hours", ["2024-03-09 07:00:00", "2024-03-09 08:00:00"], [11, 77]),
        ("yearweek", ["202152", "202201", "202202"], [365.25 / 7]),
        ("fiscal-year", ["2012-13", "2013-14"], []),
        ("year-period", ["2024-01", "2024-02"], [12]),
        ("unsorted-one-duplicate", ["2024-03-08"], [7, 365.25]),
        ("spaced-interval", ["2024-03-07 01:00:00"], [24, 168]),
    ],
)
def test_cases_continue(tmp_path, name, following, seasons):
    [found] = read(tmp_path, (CASES / f"{name}.csv").read_bytes())
    assert found["stamps"][-3:][: len(following)] == following
    assert found["seasons"] == pytest.approx(seasons)
    assert "gap" not in found["warnings"]


QUARTERS = [(year, q) for year in range(2018, 2022) for q in (1, 2, 3, 4)][:-1]
MONTHS = [(year, m) for year in range(2019, 2022) for m in range(1, 13)][:-1]


@pytest.mark.parametrize(
    ("names", "stamps", "following"),
    [
        ("quarter", [f"{y}.{q}" for y, q in QUARTERS], ["2021-10", "2022-01"]),
        ("period", [f"{y}.{m:02}" for y, m in MONTHS], ["2021-12", "2022-01"]),
        (
            "week",
            pd.date_range("2019-03-04", "2020-12-21", freq="7D").strftime("%G.%V"),
            ["2020.53", "2021.01"],
        ),
        ("year", [f"{y + (q - 1) / 4:.2f}" for y, q in QUARTERS], ["2021.75", "2022.00"]),
        ("year,month", [f"{y if m == 1 else ''},{m}" for y, m in MONTHS], ["2021-12", "2022-01"]),
        ("year,qtr", [f"{y if q == 1 else ''},Q{q}" for y, q in QUARTERS], ["2021-10", "2022-01"]),
        (
            "date,shift",
            [f"2024-01-{d:02},{s}" for d in range(1, 21) for s in ("AM", "PM")],
            ["", ""],
        ),
    ],
)
def test_periods_after_a_point_and_years_written_once(tmp_path, names, stamps, following):
    [found] = read(tmp_path, table(stamps, names))
    assert found["stamps"][-3:-1] == following


def hours(weekmask, clocks, saturday=None):
    days = pd.bdate_range("2023-01-02", periods=45, freq="C", weekmask=weekmask)
    return pd.DatetimeIndex(
        day + pd.Timedelta(hours=clock)
        for day in days
        for clock in (saturday if saturday and day.weekday() == 5 else clocks)
    )


def dates(freq, periods=70):
    return pd.date_range("2016-03-02", periods=periods, freq=freq)


def on_days(*days):
    return pd.DatetimeIndex(m + pd.Timedelta(days=d - 1) for m in dates("MS", 30) for d in days)


offsets = pd.offsets
# pandas gives the dates, and the second item is the seasons.
SCHEDULES = {
    "Monday to Friday": (dates("B"), [5]),
    "Sunday to Thursday": (dates(offsets.CDay(weekmask="Sun Mon Tue Wed Thu")), [5]),
    "Monday to Saturday": (dates(offsets.CDay(weekmask="1111110")), [6]),
    "closed on Mondays": (dates(offsets.CDay(weekmask="0111111")), [6]),
    "three days a week": (dates(offsets.CDay(weekmask="Mon Wed Fri")), [3]),
    "two days a week": (dates(offsets.CDay(weekmask="Wed Sat")), [2]),
    "weekends": (dates(offsets.CDay(weekmask="Sat Sun")), [2]),
    "every other day": (dates("2D"), [3.5, 182.625]),
    "fortnights": (dates("2W"), [365.25 / 14]),
    "four weeks": (dates("4W"), [365.25 / 28]),
    "thirty days": (dates("30D"), [365.25 / 30]),
    "first working day": (dates("BMS"), [12]),
    "first working day after New Year": (
        dates(offsets.CBMonthBegin(holidays=[f"{y}-01-01" for y in range(2016, 2024)])),
        [12],
    ),
    "last working day": (dates("BME"), [12]),
    "third working day": (dates("BMS").map(lambda day: day + offsets.BDay(2)), [12]),
    "tenth working day": (dates("BMS").map(lambda day: day + offsets.BDay(9)), [12]),
    "last working day but one": (dates("BME").map(lambda day: day - offsets.BDay()), [12]),
    "last working day of a quarter": (dates("BQE"), [4]),
    "first working day of a year": (dates("BYS", 30), []),
    "quarters from February": (dates("QS-FEB"), [4]),
    "third Friday": (dates("WOM-3FRI"), [12]),
    "last Thursday": (dates(offsets.LastWeekOfMonth(weekday=3)), [12]),
    "the 15th and the last": (dates("SME"), [24]),
    "the 1st and the 16th": (on_days(1, 16), [24]),
    "paydays": (dates("SME").map(offsets.BDay().rollback), [24]),
    "thirds of a month": (on_days(1, 11, 21), [36]),
    "summer months": (pd.DatetimeIndex(d for d in dates("MS", 200) if 5 <= d.month <= 9), [5]),
    "office hours": (hours("1111100", range(9, 17)), [8, 40]),
    "a lunch break": (hours("1111110", [9, 10, 11, 14, 15, 16]), [6, 36]),
    "short Saturdays": (hours("1111110", range(9, 18), range(9, 13)), [49]),
    "trading half hours": (hours("1111100", np.arange(9.5, 16, 0.5)), [13, 65]),
    "weekdays round the clock": (hours("1111100", range(24)), [24, 120]),
    "three readings a day": (hours("1111111", [7, 14, 21]), [3, 21]),
    "half hours": (dates("30min", 300), [48, 336]),
}


@pytest.mark.parametrize("case", SCHEDULES)
def test_schedules_continue_as_in_pandas(tmp_path, case):
    stamps, seasons = SCHEDULES[case]
    stamps = list(stamps.astype(str))
    ends = range(len(stamps) - 12, len(stamps) - 2)
    for end, found in zip(ends, read(tmp_path, *(table(stamps[:e]) for e in ends)), strict=True):
        assert (found["stamps"], found["warnings"]) == (stamps[: end + 3], "")
        assert found["seasons"] == pytest.approx(seasons)


@pytest.mark.parametrize("step", ["28D", "91D"])
def test_a_few_even_steps_are_no_weekday_of_the_month(tmp_path, step):
    stamps = list(pd.date_range("2019-04-12", periods=7, freq=step).astype(str))
    [found] = read(tmp_path, table(stamps[:4]))
    assert found["stamps"] == stamps


@pytest.mark.parametrize("case", SCHEDULES)
def test_holidays_are_missing_values(tmp_path, case):
    stamps = list(SCHEDULES[case][0].astype(str))
    count = len(stamps) - 3
    absent = np.random.default_rng(5).choice(np.arange(1, count - 1), count // 12, replace=False)
    lines = table(stamps[:count]).splitlines(True)
    [found] = read(tmp_path, "".join(x for n, x in enumerate(lines, -1) if n not in absent))
    assert found["stamps"] == stamps
    assert [n for n, y in enumerate(found["data"]["y"]) if y is None] == sorted(absent)
    assert [n for n, line in enumerate(found["lines"]) if line == 0] == sorted(absent)


def periods(form, count, first=1, years=range(2017, 2022)):
    written = [form.format(y=y, z=(y + 1) % 100, p=p) for y in years for p in range(1, count + 1)]
    return written[first - 1 :]


def weeks(form):
    return list(pd.date_range("2019-11-04", "2021-12-27", freq="W-MON").strftime(form))


PERIODS = [
    ("when", weeks("%G%V"), "202201"),
    ("week", weeks("%G-%V"), "2022-01"),
    ("when", weeks("%G-W%V"), "2022-01-03"),
    ("when", weeks("Week %V %G"), "2022-01-03"),
    ("year,week", weeks("%G,%V"), "2022-01-03"),
    ("year,period", weeks("%G,W%V"), "2022-01-03"),
    ("epiweek", [*range(201440, 201454), *range(201501, 201510)], "201510"),
    ("when", periods("{y}{p:02}", 12), "2022-01"),
    ("quarter", periods("{y}{p}", 4), "2022-01"),
    ("when", periods("Q{p} {y}", 4, 2), "2022-01"),
    ("when", periods("{p}Q{z}", 4)[:-1], "2022-10"),
    ("when", periods("{y}-H{p}", 2), "2022-01"),
    ("when", periods("{y}-P{p:02}", 13), "2022-P01"),
    ("when", periods("FY{y} Q{p}", 4), "FY2022-Q1"),
    ("when", periods("{y}-{z:02} Q{p}", 4), "2022-23-Q1"),
    ("Year,Quarter", periods("{y},Q{p}", 4, 3), "2022-01"),
    ("Year,Period", periods("{y},Q{p:02}", 4), "2022-01"),
    ("Year,Period", periods("{y},{p}", 4), "2022-01"),
    ("Year,Period", periods("{y},{p}", 12)[:-1], "2021-12"),
    ("Period,Year", periods("{p},{y}", 12), "2022-01"),
    ("Year,Period", periods("{y},{p}", 13), "2022-P01"),
    ("quarter", periods("{y}-{p}", 4), "2022-01"),
    (
        "Year,Quarter",
        [f"{y},{q}" for y in (2020, 2021) for q in ("I", "II", "III", "IV")],
        "2022-01",
    ),
    ("Year,Period,Label", periods("{y},M{p:02},{y}-{p:02}", 12), "2022-01"),
    ("year", periods("{y}\u2013{z}", 1), "2022-23"),
    ("Year,Month", periods("{y},M{p}", 12), "2022-01"),
    ("FY,Quarter", periods("{y}-{z:02},Q{p}", 4), "2022-23-Q1"),
    ("year", periods("FY{y}", 1), "FY2022"),
    ("year", periods("FY{z}", 1), "FY2023"),
    ("year", periods("{y}/{z:02}", 1, years=range(1990, 2000)), "2000/01"),
    ("year", [f"{y}-{y + 1}" for y in range(2015, 2021)], "2021-2022"),
    ("date", [*range(2020360, 2020367), 2021001], "2021-01-02"),
]


@pytest.mark.parametrize(("names", "stamps", "following"), PERIODS)
def test_years_and_periods(tmp_path, names, stamps, following):
    for found in read(tmp_path, table(stamps, names), table(stamps[::-1], names)):
        assert (list(found.get("data", found)), found.get("warnings")) == (["y"], ""), found
        assert found["stamps"][len(stamps) :][0] == following


def test_annual_averages_are_no_month(tmp_path):
    [found] = read(tmp_path, table(periods("{y},M{p:02}", 13), "Year,Period"))
    assert (len(found["data"]["y"]), found["stamps"][60]) == (60, "2022-01")
    assert "5 rows" in found["warnings"]


def test_numbers_as_times_have_seasons_and_absent_rows(tmp_path):
    epoch = [1700000000 + 3600 * n for n in range(50) if n != 7]
    years = [f"{2000 + n / 12:.3f}" for n in range(50) if n != 7]
    found = read(tmp_path, table(epoch, "timestamp"), table(years, "year"))
    assert [f["seasons"] for f in found] == [[24, 168], [12]]
    assert [f["data"]["y"].index(None) for f in found] == [7, 7]


def test_irregular_stamps_get_no_rows(tmp_path):
    waits = np.random.default_rng(2).exponential(3000, 300).astype(int) + 1
    sparse = ["2020-01-01", "2020-01-02", "2020-01-03", "2020-01-04", "2021-01-01"]
    for found in read(
        tmp_path, table(np.datetime64("2020-01-01") + waits.cumsum().astype("m8[s]")), table(sparse)
    ):
        assert None not in found["data"]["y"]
        assert "taken as evenly spaced" in found["warnings"]


def test_events_are_taken_as_they_stand(tmp_path):
    rng = np.random.default_rng(3)
    waits = rng.choice([50, 60, 60, 70, 110, 130], 200).cumsum()
    [found] = read(tmp_path, table(np.datetime64("2020-01-01") + waits.astype("m8[s]")))
    assert len(found["data"]["y"]) == 200
    some_days = table(np.datetime64("2020-01-01") + rng.integers(1, 3, 200).cumsum())
    assert "--select all" in read(tmp_path, some_days)[0]["warnings"]
    assert len(read(tmp_path, some_days, select="all")[0]["data"]["y"]) == 200


def test_the_hour_that_summer_time_repeats_is_not_interleaved(tmp_path):
    local = pd.date_range("2021-10-30", periods=300, freq="15min", tz="Europe/Oslo")
    stamps = list(local.tz_localize(None).astype(str))
    assert read(tmp_path, table(stamps))[0]["stamps"][:300] == stamps


def test_overlapping_exports_are_joined(tmp_path):
    header, *rows = table(dates("D").astype(str)).splitlines(True)
    whole, joined = read(tmp_path, header + "".join(rows), header + "".join(rows[:50] + rows[20:]))
    assert (joined["data"], joined["stamps"]) == (whole["data"], whole["stamps"])


def test_absent_rows_fit_as_missing_ones_and_keep_the_files_row_numbers(tmp_path):
    absent, marked = CASES / "absent-days.csv", CASES / "absent-days-as-na.csv"
    model, other = tmp_path / "model.json", tmp_path / "other.json"
    small = "--window", 8, "--qubits", 2, "--reservoirs", 1
    scores = quark_json("fit", absent, *small, "-o", model)["scores"]
    assert scores == quark_json("fit", marked, *small, "-o", other)["scores"]
    assert min(score["mse"] for score in scores.values()) < 2
    found = columns(quark("predict", model, absent).stdout)
    expected = columns(quark("predict", model, marked).stdout)
    present = np.flatnonzero(pd.read_csv(marked)["y"].notna()) + 1
    kept = np.isin(expected["row"], present)
    assert np.array_equal(found["prediction"][-100:], expected["prediction"][kept][-100:])
    assert list(found["row"][-100:]) == list(range(77, 177))

    # A model without the key was fitted on the rows as they stand, as if there were no dates.
    stored = json.loads(model.read_text())
    del stored["columns"]["absent_rows"]
    other.write_text(json.dumps(stored))
    undated = tmp_path / "undated.csv"
    pd.read_csv(absent)[["y"]].to_csv(undated, index=False)
    assert quark("predict", other, absent).stdout == quark("predict", other, undated).stdout


def test_a_run_keeps_the_files_row_numbers(tmp_path):
    data, model, run = CASES / "absent-days.csv", tmp_path / "model.json", tmp_path / "a.run"
    quark("fit", data, "--window", 4, "--qubits", 2, "--reservoirs", 1, "-o", model)
    quark("run", model, data, "--backend", "sim", "--last", 30, "--shots", 30, "-o", run)
    for source in (run,), (model, data, "--last", 30):
        assert list(columns(quark("features", *source).stdout)["row"]) == list(range(147, 177))
    assert "ending at rows 147 to 176" in quark("inspect", run).stdout
    quark("run", model, data, "--backend", "sim", "--last", 1, "--dry-run", tmp_path / "dry")
    assert "row 176," in (tmp_path / "dry" / "job-000001-circuit-000001.qasm").read_text()


def test_a_refused_label_is_named_by_the_files_row(tmp_path):
    lines = (CASES / "absent-days.csv").read_text().splitlines()
    lines[100] = lines[100].split(",")[0] + ",1e150"
    data = tmp_path / "data.csv"
    data.write_text("\n".join(lines))
    options = "--keep-outliers", "--window", 2, "-o", tmp_path / "model.json"
    assert "in data row 100," in quark("fit", data, *options, status=2).stderr
