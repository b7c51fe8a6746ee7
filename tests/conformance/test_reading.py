"""Files as people save them give the numbers that were meant, or a message that says why not."""

import gzip
import io
import json
import zipfile

import numpy as np
import pytest
from harness import columns, quark, quark_json, shared
from reading import CASES, read

A, B = [1.5, -2.25, 3.0, 0.5], [40, 10, 35, 20]
AB = {"a": A, "b": B}
ROWS = "1.5,40\n-2.25,10\n3.0,35\n0.5,20\n"
DAYS = [f"2020-01-{day}" for day in (13, 14, 15, 16)]
NUMBERED = {"column1": A, "column2": B}


def prefixed(prefixes, rows=ROWS):
    return "".join(f"{p},{row}\n" for p, row in zip(prefixes, rows.splitlines(), strict=True))


DATED = prefixed(DAYS)

# The text, the columns of data, and words that the warnings hold; None: there are no warnings.
UNDERSTOOD = {
    "no header": (ROWS, NUMBERED, None),
    "sep line": ("sep=;\na;b\n" + ROWS.replace(",", ";"), AB, None),
    "utf-16 without a mark": (("a,b\n" + ROWS).encode("utf-16-be"), AB, None),
    "utf-32": (("a,b\n" + ROWS).encode("utf-32"), AB, None),
    "code page": (("é€,b\n" + ROWS).encode("cp1252"), {"é€": A, "b": B}, "--charset"),
    "doubled carriage returns": (("a,b\n" + ROWS).replace("\n", "\r\r\n"), AB, None),
    "padding after a power cut": ("a,b\n" + ROWS + "\0" * 600 + "\x1a", AB, None),
    "gzip in two members": (gzip.compress(b"a,b\n") + gzip.compress(ROWS.encode()), AB, None),
    "pandas index": (",a,b\n" + prefixed([0, 3, 1, 9]), AB, None),
    "pandas default names": (",0,1\n" + prefixed(range(4)), {"0": A, "1": B}, None),
    "pandas default names alone": ("0,1\n" + ROWS, {"0": A, "1": B}, None),
    "pandas lone gap": ('a\n1.5\n""\n3\n', {"a": [1.5, None, 3]}, None),
    "pandas levels": ("Price,a,b\nTicker,X,X\nDate,,\n" + DATED, AB, None),
    "a row of zero and one": (
        "0,1\n5,0.5\n2,7\n",
        {"column1": [0, 5, 2], "column2": [1, 0.5, 7]},
        None,
    ),
    "R write.csv": ('"","a","b"\n' + prefixed(f'"{n}"' for n in range(1, 5)), AB, None),
    "R write.table": (
        '"a" "b"\n' + prefixed(f'"{n}"' for n in range(1, 5)).replace(",", " "),
        AB,
        None,
    ),
    "R vector": ('"a"\n"1" 1.5\n"2" -2.25\n"3" 3\n"4" 0.5\n', {"a": A}, None),
    "numpy savetxt": ("# made by a script\n# a b\n" + ROWS.replace(",", " "), AB, None),
    "names and units in comments": ("#a b\n#m s\n" + ROWS.replace(",", " "), AB, None),
    "matlab comment": ("% a,b\n" + ROWS, AB, None),
    "comment that is no header": ("# some readings\n1.5\n7\n", {"column1": [1.5, 7]}, None),
    "title over no header": ("Readings\n" + ROWS, NUMBERED, None),
    "title over one column": ("Readings of 2020\na\n1.5\n7\n", {"a": [1.5, 7]}, None),
    "unit under one column": ("a\n(mV)\n1.5\n7\n", {"a": [1.5, 7]}, None),
    "details with numbers": ("Station,Oslo\nLatitude,59.9\nHeight,23\na,b\n" + ROWS, AB, None),
    "a small table first": ("lat,lon\n52.5,13.4\n\na,b\n" + ROWS, AB, None),
    "a date as the title": ("2024-05-01,,\ndate,a,b\n" + DATED, AB, None),
    "campbell logger": (
        '"TOA5","Site","CR1000","1"\n"TIMESTAMP","RECORD","a","b"\n"TS","RN","Volts","degC"\n'
        '"","","Smp","Avg"\n' + prefixed(f'"{day} 00:00:00",{n}' for n, day in enumerate(DAYS)),
        AB,
        None,
    ),
    "names that are numbers": ("t,400,410\n" + prefixed(range(4)), {"400": A, "410": B}, None),
    "only numbers as names": (
        "2020,2021\n" + ROWS * 3,
        {"column1": [2020, *A * 3], "column2": [2021, *B * 3]},
        "--header yes",
    ),
    "a word first in one column": ("a\nerror\n1\n7\n", {"error": [1, 7]}, "line 2"),
    "a name too many": ("a,b, raw\n" + ROWS, AB, "more names"),
    "dashes for units": ("a,b\n-,-\n" + ROWS, AB, None),
    "twin names": ("a,a\n" + ROWS, {"a.1": A, "a.2": B}, None),
    "name over two lines": ('"a\n""x""",b\n' + ROWS, {'a "x"': A, "b": B}, None),
    "repeated header": ("a,b\n1.5,40\n-2.25,10\n\ufeffa,b\n3.0,35\n0.5,20\n", AB, None),
    "markdown": (
        "| a | b |\n|---|--:|\n" + "".join(f"| {a} | {b} |\n" for a, b in zip(A, B, strict=True)),
        AB,
        None,
    ),
    "names with spaces": (
        "sea level   b\n" + ROWS.replace(",", "    "),
        {"sea level": A, "b": B},
        None,
    ),
    "aligned with a hole": (
        "   a   b\n 1.5  40\n      10\n   3  35\n 0.5  20\n",
        {"a": [1.5, None, 3, 0.5], "b": B},
        None,
    ),
    "unaligned with a hole": (
        "a b\n1.5 40\n10\n3 35\n0.5 20\n",
        {"a": [1.5, None, 3, 0.5], "b": [40, None, 35, 20]},
        "line 3",
    ),
    "stamps split by spaces": (
        "date a b\n" + prefixed(f"{day} 10:00" for day in DAYS).replace(",", " "),
        AB,
        None,
    ),
    "text columns": ("site,a,b\n" + prefixed(['"x, y"', '"two\nlines"', 'O"Hare', "7"]), AB, None),
    "total": ("a,b\n" + ROWS + "Total,105\n", AB, "line 6"),
    "total under text": ("site,a,b\n" + prefixed("wxyz") + "Total,2.75,105\n", AB, "line 6"),
    "total without a label": ("a,b\n" + ROWS * 2 + "5.5,210\n", {"a": A * 2, "b": B * 2}, "sum"),
    "footer": ("date,a,b\n" + DATED + "\nSource: survey, rounded\n(c) someone\n", AB, None),
    "note between rows": ("a,b\n1.5,40\n-2.25,10\nrestarted\n3.0,35\n0.5,20\n", AB, "line 4"),
    "cut off": ("date,a,b\n" + DATED + "2020-01-17,1.", AB, "cut short"),
    "cut off in a stamp": ("date,a,b\n" + DATED + "2020-0", AB, None),
    "short row": ("a,b\n1.5,40\n2\n3,35\n", {"a": [1.5, 2, 3], "b": [40, None, 35]}, "line 3"),
    "long row": (
        "a,b\n1.5,40\n1,234,7\n3,35\n0.5,9\n",
        {"a": [1.5, None, 3, 0.5], "b": [40, None, 35, 9]},
        "line 3",
    ),
    "blank line in one column": ("a\n1.5\n\n3\n7\n2\n", {"a": [1.5, 3, 7, 2]}, "line 3"),
    "markers": ("a\n1\nNA\nnan\n?\n.\n***\n#N/A\n-\nNULL\n7\n", {"a": [1, *[None] * 8, 7]}, None),
    "marker first": ("a\nNA\n1\n7\n", {"a": [None, 1, 7]}, None),
    "stray first": ("a\n?0.2\n1\n7\n", {"a": [None, 1, 7]}, '"?0.2" on line 2'),
    "word in one column": ("a\n1\n5\nerror\n7\n", {"a": [1, 5, None, 7]}, "line 4"),
    "spreadsheet error first": (
        "a,b\n#DIV/0!,4\n1,7\n5,2\n",
        {"a": [None, 1, 5], "b": [4, 7, 2]},
        "line 2",
    ),
    "overflow": ("a\n1\n1e999\n-inf\n7\n3\n", {"a": [1, None, None, 7, 3]}, "2 cells"),
    "sentinel": ("a\n1\n-999\n7\n3\n", {"a": [1, -999, 7, 3]}, "--missing -999"),
    "decimal commas alone": ("a\n1,5\n-2,25\n3\n0,5\n", {"a": A}, None),
    "money": (
        'a\n"$1,234.50"\n($2.00)\n-$3\n4 €\n5-\n\u22126\n',
        {"a": [1234.5, -2, -3, 4, -5, -6]},
        None,
    ),
    "accounting": (
        'a,b\n" $ 1,234.50 ", 5 \n $ -   , -   \n" $ (2,000.25)", (3)\n- €,7\n',
        {"a": [1234.5, 0, -2000.25, 0], "b": [5, 0, -3, 7]},
        None,
    ),
    "suffixes": (
        "a\n902\n1.087K\n2.5M\n$1.2bn\n(3k)\n-4 B\n7M €\n",
        {"a": [902, 1087, 2.5e6, 1.2e9, -3000, -4e9, 7e6]},
        None,
    ),
    "suffixes after commas": ("a;b\n1,5K;1\n1,087K;7\n", {"a": [1500, 1087], "b": [1, 7]}, None),
    "booleans": (
        "a,p,q,r,side\n1.5,TRUE,yes,N,N\n2,false,,Y,N\n0,NA,No,Y,N\n",
        {"a": [1.5, 2, 0], "p": [1, 0, None], "q": [1, None, 0], "r": [0, 1, 1]},
        None,
    ),
    "minus one among counts": (
        "a\n0\n-1\n7\n-1\n3\n-1\n",
        {"a": [0, -1, 7, -1, 3, -1]},
        "--missing -1",
    ),
    "minus one in a signal": ("a\n0\n-1\n1\n-1\n1\n-1\n", {"a": [0, -1, 1, -1, 1, -1]}, None),
    "zeros among pressures": (
        "a\n1013\n0\n998\n0\n0\n1002\n",
        {"a": [1013, 0, 998, 0, 0, 1002]},
        "--missing 0",
    ),
    "numbers within words": (
        "lot,a,b\n" + prefixed(f"row 1{n} of 2000 in 30000" for n in range(4)),
        AB,
        None,
    ),
    "numbers within words, and no header": (
        prefixed(f"row 1{n} of 2000 in 30000 x" for n in range(4)),
        {"column2": A, "column3": B},
        None,
    ),
    "percent": ("a;b\n12,5 %;1\n-50%;7\n", {"a": [0.125, -0.5], "b": [1, 7]}, None),
    "groups": (
        "a;b\n1'234.5;1\n1\u202f234;7\n12,34,567;3\n",
        {"a": [1234.5, 1234, 1234567], "b": [1, 7, 3]},
        None,
    ),
    "fortran": ("1.5D+02\n-.5d-1\n", {"column1": [150, -0.05]}, None),
    "thousands shown by a neighbour": (
        "a;b\n1,5;1.037\n2,5;999\n",
        {"a": [1.5, 2.5], "b": [1037, 999]},
        None,
    ),
    "decimal shown by the last row": (
        "a;b\n" + "1,250;7\n" * 3000 + "0,5;1\n",
        {"a": [1.25] * 3000 + [0.5], "b": [7] * 3000 + [1]},
        None,
    ),
    "quoted thousands": (
        'a,b\n"1,037",1\n999,7\n',
        {"a": [1037, 999], "b": [1, 7]},
        "--decimal comma",
    ),
    "one mistyped mark": (
        "a;b\n" + "1.250;7\n" * 30 + "1,5;1\n",
        {"a": [1250] * 30 + [1.5], "b": [7] * 30 + [1]},
        "--decimal point",
    ),
    "a zero over floats": ("0\n1.5\n7.0\n", {"column1": [0, 1.5, 7]}, "--header yes"),
    "words in an early row": (
        "a,b\n1.5,40\nsensor,off\n3,35\n0.5,2\n",
        {"a": [1.5, None, 3, 0.5], "b": [40, None, 35, 2]},
        "line 3",
    ),
    "unknown dates": (
        "date,a,b\n" + prefixed(f"Heisei {n}" for n in range(4)),
        AB,
        "order of the rows",
    ),
    "unknown years": (
        "Year,a,b\n" + prefixed(f"{n} BC" for n in range(320, 316, -1)),
        AB,
        "order of the rows",
    ),
    "a time in camel case": ("ElapsedTime,a,b\n" + prefixed([0, 0.8, 2, 3.1]), AB, None),
    "a time with its unit": ("t_s,a,b\n" + prefixed([0, 0.8, 2, 3.1]), AB, None),
    "weeks beside dates": (
        "date,weekofyear,a,b\n" + prefixed(f"{day},3" for day in DAYS),
        AB,
        None,
    ),
    "two dates": ("issued,valid,a,b\n" + prefixed(f"2019-01-01,{day}" for day in DAYS), AB, None),
    "a ramp alone is data": ("a\n1\n2\n3\n4\n5\n", {"a": [1, 2, 3, 4, 5]}, None),
    "a measured time is data": ("lap time,b\n" + ROWS, {"lap time": A, "b": B}, None),
    "a cooling curve is data": (
        "T,b\n90,40\n50,10\n30,35\n20,20\n",
        {"T": [90, 50, 30, 20], "b": B},
        None,
    ),
    "an even first column": ("x,a,b\n" + prefixed([0, 0.1, 0.2, 0.3]), AB, None),
    "newest first": ("date,a,b\n" + "".join(reversed(DATED.splitlines(True))), AB, None),
    "shuffled": (
        "date,a,b\n" + "".join(DATED.splitlines(True)[i] for i in (2, 0, 3, 1)),
        AB,
        "sorted",
    ),
    "a falling counter": ("step,a,b\n" + prefixed([3, 2, 1, 0]), AB, "counts down"),
    "the same export twice": ("date,a,b\n" + DATED * 2, AB, "4 repeated rows"),
    "gap": ("date,a,b\n" + prefixed([*DAYS[:3], "2020-02-01"]), AB, "1 gap, after 2020-01-15"),
    "repeat": ("date,a,b\n" + prefixed([*DAYS[:3], DAYS[2]]), AB, "repeated"),
    "impossible date": ("date,a,b\n" + prefixed([DAYS[0], "2020-02-30", *DAYS[2:]]), AB, "row 2"),
    "doubtful dates": (
        "date,a,b\n" + prefixed(f"0{n}/01/2020" for n in range(1, 5)),
        AB,
        "--dates",
    ),
    "days of no year": ("day,a,b\n" + prefixed(f"Jan {n}" for n in range(1, 5)), AB, None),
}


@pytest.mark.parametrize("case", UNDERSTOOD)
def test_understood(tmp_path, case):
    content, data, warning = UNDERSTOOD[case]
    [found] = read(tmp_path, content)
    assert found.get("data") == data, found
    assert warning in found["warnings"] if warning else not found["warnings"]


# The names of the time columns, four rows of them, and the stamp that follows.
TIMES = [
    ("when", "2020-11|2020-12|2021-01|2021-02", "2021-03"),
    ("when", "2019-10-31|2019-11-30|2019-12-31|2020-01-31", "2020-02-29"),
    ("when", "2020-11-30|2020-12-30|2021-01-30|2021-02-28", "2021-03-30"),
    ("when", "2017-07-01|2018-07-01|2019-07-01|2020-07-01", "2021-07-01"),
    ("when", "2020Q2|2020Q3|2020Q4|2021Q1", "2021-04"),
    ("when", "2020M09|2020M10|2020M11|2020M12", "2021-01"),
    ("when", "2020-W51|2020-W52|2020-W53|2021-W01", "2021-01-11"),
    ("when", "Oct-99|Nov-99|Dec-99|Jan-00", "2000-02"),
    ("when", "01/10/2020|01/11/2020|01/12/2020|01/01/2021", "2021-02-01"),
    ("when", "1/30/20|1/31/20|2/1/20|2/2/20", "2020-02-03"),
    ("when", "30.01.20|31.01.20|01.02.20|02.02.20", "2020-02-03"),
    ("when", "20-01-30|20-01-31|20-02-01|20-02-02", "2020-02-03"),
    ("when", "28. März 2020|29. März 2020|30. März 2020|31. März 2020", "2020-04-01"),
    ("when", '"Jan 1, 2020"|"Jan 8, 2020"|"Jan 15, 2020"|"Jan 22, 2020"', "2020-01-29"),
    ("when", "2020年1月1日|2020年1月2日|2020年1月3日|2020年1月4日", "2020-01-05"),
    (
        "when",
        "1/13/2020 10:00 PM|1/13/2020 11:00 PM|1/14/2020 12:00 AM|1/14/2020 1:00 AM",
        "2020-01-14 02:00:00",
    ),
    (
        "when",
        "|".join(f"2020-10-25T0{h}:00:00+0{z}:00" for h, z in ((1, 2), (2, 2), (2, 1), (3, 1))),
        "2020-10-25 04:00:00+01:00",
    ),
    (
        "when",
        "|".join(f"2020-01-01T00:00:00.{n}Z" for n in ("000", 250, 500, 750)),
        "2020-01-01 00:00:01.00+00:00",
    ),
    ("when", "|".join(f"Mon Jan 13 10:0{n}:00 2020" for n in range(4)), "2020-01-13 10:04:00"),
    ("when", "|".join(f"20200113T100{n}00" for n in range(4)), "2020-01-13 10:04:00"),
    (
        "when",
        "|".join(f"2020-01-13 1{n}:00 - 1{n + 1}:00" for n in range(4)),
        "2020-01-13 14:00:00",
    ),
    ("when", "|".join(f"2020-01-1{n}/2020-01-1{n + 1}" for n in range(4)), "2020-01-14"),
    ("when", "|".join(f"13.01.2020 - 1{n}:00" for n in range(4)), "2020-01-13 14:00:00"),
    ("when", "23:58|23:59|00:00|00:01", "00:02:00"),
    ("when", "20200130|20200131|20200201|20200202", "2020-02-03"),
    ("when", "1997|1998|1999|2000", "2001"),
    ("when", "1999.25|1999.50|1999.75|2000.00", "2000.25"),
    ("when", "|".join(str(1600000000 + 60 * n) for n in range(4)), "1600000240"),
    ("Time (s)", "0|0.1|0.2|0.3", "0.4"),
    ("date", "43831|43832|43833|43834", "2020-01-05"),
    (
        "Date,Time",
        "13/01/2020,22.00.00|13/01/2020,23.00.00|14/01/2020,00.00.00|14/01/2020,01.00.00",
        "2020-01-14 02:00:00",
    ),
    ("date,hour", "2020-01-13,23|2020-01-13,24|2020-01-14,1|2020-01-14,2", "2020-01-14 03:00:00"),
    ("day,month,year", "30,12,2019|31,12,2019|1,1,2020|2,1,2020", "2020-01-03"),
    ("Y,M", "2019,11|2019,12|2020,1|2020,2", "2020-03"),
    ("year,month", "2019,Nov|2019,Dec|2020,Jan|2020,Feb", "2020-03"),
    ("year,month,doy", "2020,12,364|2020,12,365|2020,12,366|2021,1,1", "2021-01-02"),
    ("year,doy", "2020,364|2020,365|2020,366|2021,1", "2021-01-02"),
]


@pytest.mark.parametrize(("names", "stamps", "following"), TIMES)
def test_time_is_no_input_and_continues(tmp_path, names, stamps, following):
    rows = prefixed(stamps.split("|")).splitlines(True)
    for found in read(tmp_path, *(f"{names},a,b\n" + "".join(r) for r in (rows, rows[::-1]))):
        assert (found.get("data"), found.get("warnings")) == (AB, ""), found
        assert found["stamps"][4] == following


@pytest.mark.parametrize("threads", ["1", "3"])
def test_flaws_deep_in_a_long_plain_file(tmp_path, monkeypatch, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", threads)
    a, b = np.random.default_rng(1).normal(size=(2, 90_000)).tolist()
    lines = [f"{x!r},{y!r}" for x, y in zip(a, b, strict=True)]
    lines[80_000], b[80_000] = f"{a[80_000]!r},?0.2", None
    lines.insert(9_000, "# restarted")
    [found] = read(tmp_path, "a,b\n" + "\n".join(lines))
    assert found["data"] == {"a": a, "b": b}
    assert "line 80003" in found["warnings"]


def test_business_days_skip_weekends(tmp_path):
    days = np.busday_offset("2021-03-01", np.arange(17))
    rows = "".join(f"{day},{n * n % 7}\n" for n, day in enumerate(days[:14]))
    [found] = read(tmp_path, "date,a\n" + rows)
    assert (found["stamps"], found["warnings"]) == (list(map(str, days)), "")


def test_calendar_agrees_with_numpy(tmp_path):
    days = np.arange("1599-12-01", "2401-03-01", 37, dtype="datetime64[D]")
    rows = "".join(f"{day},{n % 7}\n" for n, day in enumerate(days[:-3]))
    assert read(tmp_path, "date,a\n" + rows)[0]["stamps"] == list(map(str, days))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(
    "dtype", ["<f8", ">f8", "<f4", ">f2", "i1", ">i2", "<i4", "<i8", ">u4", "?"]
)
def test_npy(tmp_path, dtype):
    array = np.array([[3.5, -70], [0, 2], [-1.25, 0], [9, 5], [1, 1]])
    array = (abs(array) if "u" in dtype else array).astype(dtype)
    expected = {f"column{c + 1}": array[:, c].astype(float).tolist() for c in range(2)}
    forms = npy(array), npy(np.asfortranarray(array)), gzip.compress(npy(array)), npy(array[:, 0])
    *tables, vector = read(tmp_path, *forms)
    assert [table["data"] for table in tables] == [expected] * 3
    assert vector["data"] == {"column1": expected["column1"]}


@pytest.mark.parametrize("unit", ["M", "D", "m", "ns"])
def test_npy_of_records(tmp_path, unit):
    fields = [("on", "?"), ("when", f"<M8[{unit}]"), ("site", "<U3"), ("shape", ">f4"), ("é", "i2")]
    records = np.zeros(4, np.dtype(fields, align=True))
    step = np.timedelta64(*{"M": (1, "M"), "D": (7, "D")}.get(unit, (90, "m")))
    times = np.datetime64("1969-12", unit) + step * np.arange(5)
    records["when"], records["shape"], records["é"] = times[:4], A, B
    for found in read(tmp_path, npy(records), npy(records[::-1])):
        assert found["data"] == {"on": [0] * 4, "shape": A, "é": B}
        assert list(map(np.datetime64, found["stamps"][:5])) == list(times)
        assert '"site"' in found["warnings"]


def workbook():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    return file.getvalue()


REFUSED = {
    "empty": ("", "empty"),
    "header only": ("a,b\n", "no rows"),
    "workbook": (workbook(), "as CSV"),
    "web page": ("<!DOCTYPE html>\n<p>404</p>\n", "web page"),
    "binary": (bytes(range(256)) * 9, "binary"),
    "gzip cut short": (gzip.compress(ROWS.encode())[:-9], "cut short"),
    "npy cut short": (npy(np.ones(9))[:-1], "cut short"),
    "npy of four axes": (npy(np.ones((2, 2, 2, 2))), "axes"),
    "npy of complex numbers": (npy(np.ones(9, complex)), "real numbers"),
    "npy of nested records": (npy(np.ones(9, [("a", "f8"), ("b", "f8", 3)])), "real numbers"),
    "npy of records in two axes": (npy(np.ones((3, 3), [("a", "f8")])), "axes"),
    "units in cells": ("date,a\n2020-01-01,3 kg\n2020-01-02,5 kg\n", '"3 kg"'),
    "doubtful point": ("a;b\n1.037;1\n999;7\n", "--decimal"),
    "doubtful comma": ("a\tb\n1,037\t1\n2,500\t7\n", "--decimal"),
    "unquoted decimal commas": ("date,a\n2020-01-01,1,5\n2020-01-02,2,5\n", "quote numbers"),
    "unquoted thousands": ("a,b\n" + "999,1.5\n998,2.5\n997,1.5\n1,234,1.5\n" * 9, "line 5"),
    "doubtful shuffled dates": (
        "d,a\n" + "".join(f"{n * 5 % 12 + 1}/{n * 7 % 11 + 1}/2020,{n % 3}\n" for n in range(30)),
        "--dates",
    ),
    "long line": ("1" * (5 << 20), "4 MiB"),
    "a few wide rows over many short ones": (
        ("1.5," * 9999 + "1\n") * 9 + "1,2\n" * 9999,
        "far fewer",
    ),
    "too many columns": (("1.5," * 20000 + "\n") * 3, "16384 columns"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused(tmp_path, case):
    content, words = REFUSED[case]
    [found] = read(tmp_path, content)
    assert words in found.get("error", ""), found


def test_oversized_file_is_refused_unread(tmp_path):
    with open(tmp_path / "sparse.csv", "wb") as file:
        file.truncate(3 << 30)
    assert "1024 MiB" in quark("inspect", tmp_path / "sparse.csv", status=2).stderr


def test_options_settle_what_is_doubtful(tmp_path):
    def inspect(text, *options):
        return quark_json("inspect", "-", *options, stdin=text)

    doubtful = "a;b\n1.037;1\n999;7\n"
    assert inspect(doubtful, "--decimal", "comma")["columns"][0]["max"] == 1037
    assert inspect(doubtful, "--decimal", "point")["columns"][0]["min"] == 1.037
    dates = "d,a\n01/02/2020,1\n01/03/2020,7\n"
    assert inspect(dates, "--dates", "day-first")["time"]["last"] == "2020-03-01"
    assert inspect(dates, "--dates", "month-first")["time"]["last"] == "2020-01-03"
    assert inspect(ROWS, "--header", "yes")["rows"] == 3
    assert inspect("0,1\n" + ROWS, "--header", "no")["rows"] == 5
    assert inspect("1,5\n2,25\n", "--delimiter", "none")["columns"][0]["max"] == 2.25
    assert inspect("a~b\n1~4\n", "--delimiter", "~")["columns"][1]["name"] == "b"
    marked = "a;b\n-200,0;0\n-200;ERR\n1,5;7\n"
    for markers, counts in [("-2e2,err", [2, 1]), ("-200,0", [2, 1]), ("-200, 0", [2, 2])]:
        assert [c["missing"] for c in inspect(marked, "--missing", markers)["columns"]] == counts
    path = tmp_path / "cyrillic.csv"
    path.write_bytes(("ток,b\n" + ROWS).encode("cp1251"))
    for option in "--charset", "--encoding":
        assert quark_json("inspect", path, option, "cp1251")["columns"][0]["name"] == "ток"
    for option in "--decimal", "--dates", "--header", "--delimiter", "--charset":
        assert option in quark("inspect", path, option, "nonsense", status=2).stderr


def test_cases_of_cells():
    def column(case, name):
        found = quark_json("inspect", CASES / f"{case}.csv")
        return next(c for c in found["columns"] if c["name"] == name) | {"file": found}

    price = column("spaced-interval", "Price")
    assert (len(price["file"]["columns"]), price["file"]["time"]["step"]) == (3, "1 hour")
    assert price["mean"] == pytest.approx(50.4417, abs=1e-4)
    assert column("true-false", "promo")["mean"] == pytest.approx(0.2)
    assert [column("k-suffix", "views")[key] for key in ("missing", "max")] == [0, 1087]
    [warning] = column("minus-one-marker", "sd")["file"]["warnings"]
    assert "(20 cells)" in warning
    assert "--missing -1" in warning


def test_a_flag_leaves_the_target_evident_and_names_fold(tmp_path):
    text = (CASES / "true-false.csv").read_text().replace(",y,", ",ΤΙΜΉ,")
    fit = "fit", "-", "--window", 3, "--qubits", 2, "-o", tmp_path / "model.json"
    for target in (), ("--target", "τιμή"):
        done = quark(*fit, *target, stdin=text)
        assert "Target: ΤΙΜΉ" in done.stdout + done.stderr


def test_invented_names_do_not_match_other_columns(tmp_path):
    table = np.random.default_rng(6).normal(size=(60, 4)).round(3)
    table[:, 3] = 5
    model = tmp_path / "model.json"

    def text(*kept):
        return "".join(",".join(map(str, row)) + "\n" for row in table[:, kept])

    def predict(*kept):
        return columns(quark("predict", model, "-", stdin=text(*kept)).stdout)["prediction"]

    options = "--target", 1, "--horizon", 0, "--window", 2, "--qubits", 2
    quark("fit", "-", *options, "-o", model, stdin=text(0, 1, 2, 3))
    expected = predict(0, 1, 2, 3)
    assert np.array_equal(predict(1, 2, 3), expected)
    assert np.array_equal(predict(1, 2), expected)
    assert "4 columns" in quark("predict", model, "-", stdin=text(0, 0, 1, 2, 3), status=2).stderr
    stored = json.loads(model.read_text())
    del stored["columns"]["width"]
    model.write_text(json.dumps(stored))
    assert np.array_equal(predict(1, 2, 3), expected)
    assert np.array_equal(predict(0, 1, 2, 3), expected)


def test_predict_finds_columns_by_name_and_remembers_markers(tmp_path):
    table = np.random.default_rng(3).normal(size=(80, 2)).round(4)
    table[40, 0] = -200
    first, second, model = tmp_path / "first.csv", tmp_path / "second.csv", tmp_path / "model.json"
    first.write_text("Été,b\n" + "".join(f"{a},{b}\n" for a, b in table))
    second.write_text("B;site;ÉTÉ\n" + "".join(f"{b};x;{a}\n" for a, b in table))
    assert "Été, b" in quark("fit", first, status=2).stderr
    quark(
        "fit",
        first,
        "--target",
        "B",
        "--missing",
        "-200",
        "--window",
        3,
        "--qubits",
        2,
        "-o",
        model,
    )
    expected = columns(quark("predict", model, first, "--missing", "-200").stdout)["prediction"]
    unmarked = quark("predict", model, second)
    assert np.array_equal(columns(unmarked.stdout)["prediction"], expected)
    assert "--missing -200, which applies here too" in unmarked.stderr


@pytest.mark.parametrize(
    ("name", "rows", "numbers", "step", "missing"),
    [
        ("monthly-sunspots.csv", 2820, 1, "1 month", 0),
        ("daily-minimum-temperatures-in-me.csv", 3650, 1, "1 day", 3),
        ("ETTh1.csv", 17420, 7, "1 hour", 0),
        ("Laser.csv", 9094, 1, None, 0),
        ("AirQualityUCI.csv", 9357, 13, "1 hour", 1592 + 91),
        ("co2_mm_mlo.csv", 775, 5, "1 month", 0),
    ],
)
def test_public_archives(name, rows, numbers, step, missing):
    found = quark_json("inspect", shared(f"data/{name}"), "--missing", "-200")
    data = [column for column in found["columns"] if column["role"] == "number"]
    assert (found["rows"], len(data), data[0]["missing"]) == (rows, numbers, missing)
    assert (found["time"] and found["time"]["step"]) == step
