"""Kinds of file that were once misread in silence, each with its right result."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from harness import columns, quark, quark_json, shared
from reading import CASES

SMALL = "--qubits 2 --reservoirs 1 --window 4 --no-baselines".split()
WAVES = np.loadtxt(CASES / "rows-unlabelled.csv", delimiter=",")
TIMES = [f"t{i}" for i in range(20)]
KIND = np.arange(40) % 2


@pytest.fixture
def saved(tmp_path):
    def save(content, name="data.csv", **options):
        if not isinstance(content, str):
            content = content.to_csv(**{"index": False} | options)
        (tmp_path / name).write_text(content)
        return tmp_path / name

    return save


def inspect(*arguments, warns=None):
    about = quark_json("inspect", *arguments)
    assert (
        [warns in each for each in about["warnings"]] == [True] if warns else not about["warnings"]
    )
    return about


def refusal(*arguments):
    return quark(*arguments, status=2).stderr


def shape(about):
    return about["sequences"], about["channels"], about["max_length"], about.get("classes")


def roles(about):
    return {column["name"]: column["role"] for column in about["columns"]}


def forecast(path, model, *options, future=()):
    quark("fit", path, *SMALL, *options, "-o", model)
    return columns(quark("forecast", model, path, "--steps", 4, *future).stdout)


@pytest.mark.parametrize(
    "name, options, classes",
    [
        ("waves.arff", [], ["1", "2"]),
        ("waves.arff", ["--layout", "rows"], ["1", "2"]),
        ("rows-label-last.csv", ["--layout", "rows", "--target", "label"], ["0", "1"]),
        ("rows-label-last.csv", ["--layout", "rows"], ["0", "1"]),
        (
            "rows-unlabelled.csv",
            ["--labels", CASES / "rows-unlabelled.labels.txt"],
            ["fast", "slow"],
        ),
    ],
)
def test_rows_keep_their_values_and_find_their_labels(name, options, classes, tmp_path):
    quark("fit", CASES / name, *SMALL[:4], "--no-baselines", *options, "-o", tmp_path / "m.json")
    model = quark_json("inspect", tmp_path / "m.json")
    assert (model["length"], model["classes"]) == (20, classes)
    # Rows of the model's length have no label, whatever the training rows had.
    predicted = quark("predict", tmp_path / "m.json", CASES / "rows-unlabelled.csv").stdout
    rows = list(csv.DictReader(io.StringIO(predicted)))
    assert len(rows) == 40 and not any(row.get("actual") for row in rows)


NAMED = pd.DataFrame(WAVES, columns=TIMES)


@pytest.mark.parametrize(
    "frame, options, classes",
    [
        (NAMED.assign(kind=KIND), {}, ["0", "1"]),
        (NAMED.assign(kind=KIND), {"header": False}, ["0", "1"]),
        (NAMED.assign(kind=KIND), {"index": True}, ["0", "1"]),
        (NAMED.assign(kind=KIND), {"sep": ";", "decimal": ","}, ["0", "1"]),
        (NAMED.assign(kind=np.where(KIND, "b", "a")), {"header": False}, ["a", "b"]),
        (NAMED.assign(id=range(100, 140), species=KIND)[["id", "species", *TIMES]], {}, ["0", "1"]),
        (pd.DataFrame(np.c_[WAVES, KIND]), {}, ["0.0", "1.0"]),
        (NAMED.assign(y=np.where(KIND, 'a,"b"', "c")), {}, ['a,"b"', "c"]),
        (NAMED, {}, None),
    ],
)
def test_a_header_or_the_values_show_the_label(saved, frame, options, classes):
    about = inspect(saved(frame, **options), "--layout", "rows")
    assert shape(about) == (40, 1, 20, classes)
    assert about["columns"][0]["mean"] == pytest.approx(WAVES.mean())


def test_rows_that_are_unclear_say_so(saved):
    inspect(CASES / "rows-unlabelled.csv", "--layout", "rows", warns="--labels")
    two = saved(NAMED.assign(age=KIND + 30, weight=KIND / 3))
    assert "--target" in refusal("inspect", two, "--layout", "rows")
    channels = saved(pd.concat([NAMED.add_prefix("x_"), NAMED.add_prefix("z_")], axis=1))
    assert "channels" in refusal("inspect", channels, "--layout", "rows")


def test_a_quote_in_a_cell_is_undone_wherever_it_is_read(saved):
    names = ['a,"b"', '"c"', "5\\"]
    frame = pd.DataFrame({"year": np.repeat(range(2000, 2010), 3), "shop": names * 10})
    path = saved(frame.assign(sales=np.arange(30) % 3 + 0.5))
    for name, mean in [*zip(names, [0.5, 1.5, 2.5], strict=True), ('"a,""b"""', 0.5)]:
        about = inspect(path, "--select", f"shop={name}")
        assert about["columns"][2]["mean"] == pytest.approx(mean)
    labels = saved(pd.DataFrame({"kind": names[:2] * 20}), "labels.csv")
    about = inspect(CASES / "rows-unlabelled.csv", "--layout", "rows", "--labels", labels)
    assert about["classes"] == ['"c"', 'a,"b"']


def test_arff_holds_channels_targets_or_a_series(saved):
    head = "% remark\n@RELATION 'two words'\n"
    inner = "".join(f"@attribute t{i} numeric\n" for i in range(3))
    relational = f"{head}@attribute x relational\n{inner}@end x\n@attribute c {{a,'b c'}}\n@data\n"
    about = inspect(saved(relational + "'1,2,3\\n4,?,8',a\n% gone\n\"3,2,1\\n6,6,6\",'b c'\n"))
    assert shape(about) == (2, 2, 3, ["a", "b c"])
    assert [column["mean"] for column in about["columns"]] == pytest.approx([2, 6])
    assert "line 11" in refusal("inspect", saved(relational + "'1,2,3',a\n'1,x,3',a\n"))

    flat = f"{head}{inner}@attribute target numeric\n@data\n"
    assert inspect(saved(flat + "1,2,3,1\n4,5,7,2\n"))["task"] == "regression"
    assert "line 9 has fewer" in refusal("inspect", saved(flat + "1,2,3,1\n4,5,7\n"))
    assert "sparse" in refusal("inspect", saved(flat + "{0 1, 3 2}\n"))

    dated = f"{head}@attribute 'in 1000' REAL\n@attribute Date date 'yyyy-MM-dd'\n@data\n"
    about = inspect(saved(dated + "".join(f"{m * m},'1949-{m:02}-01'\n" for m in range(1, 13))))
    assert (about["time"]["step"], roles(about)) == (
        "1 month",
        {"in 1000": "number", "Date": "time"},
    )


LVM, NO_X = ((CASES / name).read_text() for name in ("bench.lvm", "bench-no-x.lvm"))


@pytest.mark.parametrize(
    "text",
    [
        LVM,
        NO_X,
        LVM.replace(",", ".").replace("\t", ","),
        LVM.replace("\t\n", "\n").replace("\t\n", "\n"),
        NO_X.replace("\t\n", "\n").replace("\t\n", "\n"),
        "\n".join(line[8 * line.startswith("0,") :] for line in LVM.splitlines()) + "\n",
    ],
    ids=["segments", "no x", "commas", "trimmed", "trimmed, no x", "segments, no x"],
)
def test_blocks_of_settings_are_no_rows(saved, text):
    about = inspect(saved(text))
    data = {each["name"]: each for each in about["columns"] if each["role"] == "number"}
    assert about["rows"] == 150 and list(data) == ["Voltage", "Current"]
    assert (data["Voltage"]["mean"], data["Voltage"]["max"]) == pytest.approx((1.99986, 3.021314))


def test_segments_keep_their_season():
    assert quark_json("fit", CASES / "bench.lvm", *SMALL, "--target", "Voltage")["seasons"] == [25]


def test_a_period_that_wanders_is_no_season(saved):
    laser = pd.read_csv(shared("data/Laser.csv")).iloc[:2000, -1]
    assert quark_json("fit", saved(laser), *SMALL)["seasons"] == []
    daily = laser + 40 * (np.arange(2000) % 24 < 8)
    assert quark_json("fit", saved(daily), *SMALL)["seasons"] == [24]


SCOPE = (CASES / "oscilloscope.csv").read_text()


@pytest.mark.parametrize(
    "text",
    [
        SCOPE,
        SCOPE.replace("Second,Volt,Volt", "(s),(V),(V)"),
        SCOPE.replace("Vertical", "\nVertical"),
        SCOPE.replace("Second,", "".join(f"Setting {c},1,{ord(c)}\n" for c in "abcdefghij") + "s,"),
        SCOPE.replace("Second,", "Probe,10X,10X\nVertical Units,V,V\nSecond,"),
    ],
    ids=["seconds", "brackets", "blank line", "many settings", "words"],
)
def test_settings_between_names_and_units_are_no_names(saved, text):
    about = inspect(saved(text))
    assert roles(about) == {"Source": "time", "CH1": "number", "CH2": "number"}
    assert [float(about["time"][end]) for end in ("first", "last")] == [-0.006, 0.00567]


def test_a_word_in_the_first_row_of_data_is_a_bad_cell(saved):
    text = pd.DataFrame(WAVES[:, :2], columns=["a", "b"]).to_csv(index=False)
    assert inspect(saved(text.replace("-0.69,", "overload,", 1)), warns="overload")["rows"] == 40


def test_a_rounded_axis_without_a_unit_is_no_input(saved):
    about = inspect(saved(SCOPE.replace("Second,Volt,Volt\n", "")), warns="Vertical Scale")
    assert about["rows"] == 240
    assert roles(about) == {"Source": "counter", "CH1": "number", "CH2": "number"}


@pytest.mark.parametrize("name", ["series-records.json", "series-columns.json"])
@pytest.mark.parametrize("command", ["fit", "inspect"])
def test_a_series_in_json_is_not_called_a_model(name, command):
    assert "it is JSON, not a table of text; give the series as CSV" in refusal(
        command, CASES / name
    )


@pytest.mark.parametrize(
    "parts, name, ids",
    [
        (["year"], "store", [1, 2]),
        (["year"], "store", range(1, 13)),
        (["year"], "branch", [3, 7, 9]),
        (["year"], "g", [1, 2, 3]),
        (["year", "month"], "line", [1, 2]),
        (["year", "month", "day"], "machine", [0, 1, 2]),
    ],
)
def test_small_ids_are_no_part_of_the_date(saved, parts, name, ids):
    dates = pd.date_range("1990", periods=40, freq=["YS", "MS", "D"][len(parts) - 1]).repeat(
        len(ids)
    )
    frame = pd.DataFrame({part: getattr(dates, part) for part in parts})
    path = saved(frame.assign(**{name: [*ids] * 40}, sales=np.sin(np.arange(len(dates)))))
    assert f"--select {name}={ids[0]}" in refusal("inspect", path)
    assert inspect(path, "--select", f"{name}={ids[1]}")["rows"] == 40


def test_the_two_stores_are_refused():
    assert "--select store=1" in refusal("fit", CASES / "stores-one-two.csv")


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "America/New_York", "Asia/Tokyo"])
def test_the_future_may_be_in_another_zone(saved, tmp_path, zone):
    future = pd.read_csv(CASES / "zone-future.csv", parse_dates=["date"])
    path = saved(future.assign(date=future.date.dt.tz_convert(zone)))
    found = forecast(
        CASES / "zone-sales.csv",
        tmp_path / "m.json",
        "--target",
        "sales",
        future=["--future", path],
    )
    assert found["time"][0] == "2024-05-30"
    assert found["prediction"] == pytest.approx([50, 50, 80, 50], abs=1.5)


def test_epoch_midnights_keep_their_day(tmp_path):
    assert inspect(CASES / "epoch-local-midnight.csv")["seasons"][0] == 7
    found = forecast(CASES / "epoch-local-midnight.csv", tmp_path / "m.json")
    assert list(found["time"][:3]) == ["1713650400", "1713736800", "1713823200"]


@pytest.mark.parametrize("step, season", [("D", 7), ("B", 5), ("MS", 12), ("6h", 4)])
@pytest.mark.parametrize("zone, unit", [("Europe/London", "s"), ("America/Denver", "ms")])
def test_epoch_times_follow_the_calendar(saved, tmp_path, step, season, zone, unit):
    local = pd.date_range(
        end="2024-04-15" if step == "6h" else "2024-08-01", periods=154, freq=step
    )
    epochs = local.tz_localize(zone).as_unit(unit).astype("int64")
    path = saved(pd.DataFrame({"timestamp": epochs[:150], "y": np.sin(np.arange(150))}))
    assert inspect(path)["seasons"][0] == season
    assert list(map(int, forecast(path, tmp_path / "m.json")["time"])) == list(epochs[150:])


@pytest.mark.parametrize("option", ["--charset", "--encoding"])
def test_a_character_set_is_named_beside_a_fits_encoding(tmp_path, option):
    path, model = tmp_path / "data.csv", tmp_path / "m.json"
    path.write_bytes("\n".join(["ток", *map(str, WAVES[:3].ravel())]).encode("cp1251"))
    quark("fit", path, *SMALL, "--encoding", "random", option, "cp1251", "-o", model)
    assert quark_json("inspect", model)["target"] == "ток"
    assert not quark("features", model, path, f"{option}=cp1251").stderr
