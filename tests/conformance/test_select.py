"""A file of several series gives the one that --select names, or a refusal that lists them."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
from harness import columns, quark, quark_json
from reading import CASES, read

DAYS = list(pd.date_range("2022-03-20", periods=20).astype(str))
VALUES = np.random.default_rng(4).uniform(10, 90, size=(4, 20)).round(2)


def long(names, keys, times=DAYS, values=VALUES, stacked=False):
    cells = [(k, t) for k in range(len(keys)) for t in range(len(times))]
    cells = cells if stacked else sorted(cells, key=lambda cell: cell[1])
    return names + "\n" + "".join(f"{times[t]},{keys[k]},{values[k][t]}\n" for k, t in cells)


# The text, what selects its second series, and words of the refusal.
LONG = {
    "interleaved": (long("date,kind,y", "ab"), "kind=b", '"kind" has a, b'),
    "stacked": (long("date,kind,y", "abc", stacked=True), "KIND=B", "3 series"),
    "a value alone": (long("date,kind,y", "ab"), "b", "--select kind=a"),
    "numbers as keys": (long("date,plant,y", [7, 12, 40]), "plant=12", "7, 12, 40"),
    "two keys": (
        long("date,store,item,y", ["1,x", "1,z", "2,x", "2,z"]),
        "store=1,item=z",
        "--select store=1,item=x",
    ),
    "a key that adds nothing": (long("date,unit,site,y", ["kg,a", "kg,b"]), "site=b", "site=a,"),
    "commas in a value": (
        long("Year,Country,y", ["Chad", '"Korea, Rep."'], range(2000, 2020)),
        "Country=Korea, Rep.",
        '"Korea, Rep."',
    ),
    "steps for times": (
        long("ds,unique_id,y", ["H1", "H2"], range(1, 21)),
        "unique_id=H2",
        "H1, H2",
    ),
    "a counter for times": (long("t,run,y", [1, 2], range(20), stacked=True), "run=2", "run=1"),
    "no times": (long("note,series,y", "ab", "x" * 20, stacked=True), "series=b", "a, b"),
    "newest first": (long("date,kind,y", "ab", DAYS[::-1], VALUES[:, ::-1]), "kind=b", "a, b"),
    "the key last": (
        "date,y,group\n"
        + "".join(f"{DAYS[t]},{VALUES[k][t]},{k}\n" for t in range(20) for k in (0, 1)),
        "group=1",
        "0, 1",
    ),
    "a short second series": (
        "date,name,y\n"
        + "".join(f"{d.date()},a,{d.day}\n" for d in pd.date_range(DAYS[0], periods=400))
        + "".join(f"{d},b,{y}\n" for d, y in zip(DAYS, VALUES[1], strict=True)),
        "name=b",
        "a, b",
    ),
    "no time in common": (
        "time,sensor,y\n"
        + "".join(f"{DAYS[t]} 10:0{k},s{k},{VALUES[k][t]}\n" for t in range(20) for k in (0, 1)),
        "sensor=s1",
        "s0, s1",
    ),
}


@pytest.mark.parametrize("case", LONG)
def test_long_format(tmp_path, case):
    text, select, words = LONG[case]
    assert words in read(tmp_path, text)[0].get("error", "")
    [found] = read(tmp_path, text, select=select)
    assert (found.get("data", {}).get("y"), found.get("warnings")) == (list(VALUES[1]), ""), found
    assert len(read(tmp_path, text, select="all")[0]["data"]["y"]) >= 40


ONE_SERIES = {
    "half hours by number": "date,sp,y\n"
    + "".join(f"{d},{p},{p * p % 7}.5\n" for d in DAYS[:3] for p in range(1, 49)),
    "a replaced sensor": "date,sensor,y\n"
    + "".join(f"{d},{'ab'[n // 10]},{VALUES[0][n]}\n" for n, d in enumerate(DAYS)),
    "weather in words": "date,sky,y\n"
    + "".join(f"{d},{['sun', 'rain'][n % 2]},{VALUES[0][n]}\n" for n, d in enumerate(DAYS)),
    "coarse stamps and counts": "date,count,y\n"
    + "".join(f"{DAYS[n // 2]},{n * 7 % 13},{n * n % 11}.5\n" for n in range(40)),
}


@pytest.mark.parametrize("case", ONE_SERIES)
def test_one_series_is_not_refused(tmp_path, case):
    assert len(read(tmp_path, ONE_SERIES[case])[0]["lines"]) == ONE_SERIES[case].count("\n") - 1


def test_stacked_series_without_names_are_refused(tmp_path):
    text = "".join(
        "date,y\n" + "".join(f"{d},{v}\n" for d, v in zip(DAYS, row, strict=True)) for row in VALUES
    )
    assert "4 series, one under another" in read(tmp_path, text)[0]["error"]


def test_long_format_case(tmp_path):
    path, model = CASES / "long-format.csv", tmp_path / "model.json"
    refusal = quark("fit", path, status=2).stderr
    assert all(words in refusal for words in ("unique_id", "a, b", "--select"))
    quark("fit", path, "--select", "unique_id=a", "--qubits", 2, "-o", model)
    forecast = quark("forecast", model, path, "--select", "unique_id=a", "--steps", 10).stdout
    assert pd.read_csv(io.StringIO(forecast))["prediction"].between(35, 65).all()
    assert "one of a, b" in quark("inspect", path, "--select", "unique_id=c", status=2).stderr
    assert "unique_id, ds, y" in quark("inspect", path, "--select", "id=a", status=2).stderr


def test_select_adds_up_and_names_what_is_left():
    text = LONG["two keys"][0]
    assert "item=x" in quark("inspect", "-", "--select", "store=2", stdin=text, status=2).stderr
    found = quark_json("inspect", "-", "--select", "store=2", "--select", "item=z", stdin=text)
    assert found["columns"][3]["max"] == VALUES[3].max()


def across(labels, times, keys, above=""):
    rows = (f"{key}," + ",".join(map(str, VALUES[k][: len(times)])) for k, key in enumerate(keys))
    return above + f"{labels}," + ",".join(map(str, times)) + "\n" + "\n".join(rows) + "\n"


YEARS = range(2001, 2009)
ACROSS = {
    "years": (across("Region", YEARS, "abc"), "Region=b", "2009"),
    "no name for the labels": (across("", YEARS, "abc"), "b", "2009"),
    "numbers as labels": (across("code", YEARS, [11, 25, 31]), "code=25", "2009"),
    "a preamble and two labels": (
        across("Country,Indicator", YEARS, ["a,gdp", "a,pop", "b,gdp"], '"Source","WDI",\n\n'),
        "Country=a,Indicator=pop",
        "2009",
    ),
    "coded years": (across("Region", [f"{y} [YR{y}]" for y in YEARS], "ab"), "b", "2009"),
    "months": (across("item", [f"2020-0{m}" for m in range(1, 9)], "ab"), "item=b", "2020-09"),
    "quarters": (
        across("item", [f"{2020 + q // 4}Q{q % 4 + 1}" for q in range(8)], "ab"),
        "b",
        "2022-01",
    ),
    "days after coordinates": (
        across("Place,Lat,Long", [f"1/{d}/20" for d in range(22, 30)], ["a,1.5,2.5", "b,3.5,4.5"]),
        "Place=b",
        "2020-01-30",
    ),
}


@pytest.mark.parametrize("case", ACROSS)
def test_time_across(tmp_path, case):
    text, select, following = ACROSS[case]
    refusal = read(tmp_path, text)[0].get("error", "")
    assert "across" in refusal
    assert "--select" in refusal
    [found] = read(tmp_path, text, select=select)
    assert (found.get("data"), found.get("warnings")) == ({"value": list(VALUES[1][:8])}, ""), found
    assert found["stamps"][8] == following


def test_labels_may_stand_after_the_years(tmp_path):
    text = "2001,2002,2003,2004,Region\n5,6,8,7,North\n15,19,16,11,South\n"
    [found] = read(tmp_path, text, select="Region=South")
    assert found["data"]["value"] == [15, 19, 16, 11] and found["stamps"][0] == "2001"
    assert "--select Region=North" in read(tmp_path, text)[0]["error"]


def test_years_across_case(tmp_path):
    text = (CASES / "years-across.csv").read_text()
    assert "R0, R1" in read(tmp_path, text)[0]["error"]
    [found] = read(tmp_path, text, select="Region=R3")
    assert found["data"] == {"value": list(pd.read_csv(io.StringIO(text)).iloc[3, 1:])}
    assert found["stamps"] == [str(year) for year in range(2012, 2027)]


def test_one_row_needs_no_choice_and_no_dates(tmp_path):
    expected = {"value": list(VALUES[0][:8])}
    assert read(tmp_path, across("Region", YEARS, "a"))[0]["data"] == expected
    undated = across("V1", [f"V{n}" for n in range(2, 10)], ["D1", "D2"])
    assert read(tmp_path, undated, select="D1")[0]["data"] == expected


def tsf(frequency, start="2020-01-31 00-00-00"):
    head = "# A remark\n@relation r\n@attribute series_name string\n@attribute state string\n"
    head += "@attribute start_timestamp date\n" if start else ""
    head += f"@frequency {frequency}\n@horizon 2\n@missing true\n@equallength false\n@data\n"
    start = f"{start}:" if start else ""
    return head + f"T1:NSW:{start}1,2\nT2:VIC:{start}4.5,?,-1e1,7\n"


@pytest.mark.parametrize(
    ("frequency", "following", "seasons"),
    [
        ("yearly", "2024-01-31", []),
        ("quarterly", "2021-01-31", [4]),
        ("monthly", "2020-05-31", [12]),
        ("weekly", "2020-02-28", [365.25 / 7]),
        ("daily", "2020-02-04", [7, 365.25]),
        ("hourly", "2020-01-31 04:00:00", [24, 168]),
        ("half_hourly", "2020-01-31 02:00:00", [48, 336]),
        ("10_minutes", "2020-01-31 00:40:00", [144, 1008]),
        ("4_seconds", "2020-01-31 00:00:16", [900, 21600]),
    ],
)
def test_tsf(tmp_path, frequency, following, seasons):
    windows = gzip.compress(tsf(frequency).replace("\n", "\r\n").encode("utf-8-sig"))
    files = read(tmp_path, tsf(frequency), windows, tsf(frequency, None), select="state=VIC")
    for found in files:
        assert (found["data"], found["warnings"]) == ({"value": [4.5, None, -10, 7]}, "")
        assert found["seasons"] == pytest.approx(seasons)
    assert [found["stamps"][4:5] for found in files] == [[following], [following], []]


def test_tsf_case_and_faults(tmp_path):
    text = (CASES / "monash-style.tsf").read_text()
    assert all(w in read(tmp_path, text)[0]["error"] for w in ("30 series", "series_name=T1", "T2"))
    [found] = read(tmp_path, text, select="series_name=T30")
    assert found["data"]["value"] == [float(v) for v in text.split(":")[-1].split(",")]
    faults = {
        "line 12 lacks": tsf("daily").replace("T2:VIC:", "T2:"),
        "line 12 starts at no date": tsf("daily", "2020-02-30 00-00-00"),
        "more colons": tsf("daily", "2020-01-31 00:00:00").replace(" 00", "T00"),
        "no series": tsf("daily").split("@data")[0],
    }
    for words, found in zip(faults, read(tmp_path, *faults.values(), select="T2"), strict=True):
        assert words in found["error"]


def test_stacked_headers(tmp_path):
    text = (CASES / "two-tickers.csv").read_text()
    [found] = read(tmp_path, text)
    assert list(found["data"]) == ["Close AAA", "Close BBB", "Volume AAA", "Volume BBB"]
    assert np.mean(found["data"]["Close AAA"]) == pytest.approx(50.4417, abs=1e-4)
    assert quark_json("inspect", "-", stdin=text)["time"]["column"] == "Date"
    chosen = read(tmp_path, text, select="Ticker=BBB")[0]["data"]
    assert chosen == {name: found["data"][f"{name} BBB"] for name in ("Close", "Volume")}

    rows = "".join(f"{d},{','.join(map(str, VALUES[:, t]))}\n" for t, d in enumerate(DAYS))
    heads = (
        ",North,,South,\ndate,temp,rain,temp,rain\n",
        "Title,,,,\n,North,North,South,South\ndate,temp,rain,temp,rain\n,mm,mm,mm,mm\n",
    )
    names = ["North temp", "North rain", "South temp", "South rain"]
    for found in read(tmp_path, *(head + rows for head in heads)):
        assert found["data"] == dict(zip(names, VALUES.tolist(), strict=True))


def test_columns_keep_the_names_of_one_header_line(tmp_path):
    path, model = CASES / "two-tickers.csv", tmp_path / "model.json"
    quark("fit", path, "--target", "AAA.2", "--inputs", "AAA.2", "--qubits", 2, "-o", model)
    assert (
        columns(quark("predict", model, path).stdout)["actual"][-2]
        == pd.read_csv(path).iloc[-1, 1:2].astype(float).item()
    )
