"""The HTML pages: self-contained, small, safe with users' text, and readable in a browser."""

import csv
import json
import math
import re
import shutil
from datetime import date, datetime, timedelta
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from browsing import check_in_a_browser
from harness import FIXTURES, GOLDEN, quark, quark_json

HOSTILE = "<script>alert(1)</script>&'x"
FORMULA = "=1+1<i>" + "long" * 30
SVG = "{http://www.w3.org/2000/svg}"

# The least number of figures on each.
PAGES = {
    "fit": 3,
    "compare": 3,
    "dated": 5,
    "forecast": 1,
    "classes": 2,
    "capacity": 3,
    "ladder": 3,
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.source = path.read_text()
        self.feed(self.source[self.source.index("<body>") :])

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.texts += [data] if data.strip() else []


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("reports")
    values = quark("generate", "mackey-glass", "--rows", 5010).stdout.split("\n", 1)[1]
    (place / "data.csv").write_text(f"{HOSTILE}\n{values}")
    shutil.copy(FIXTURES / "toy.device.json", place)
    for name in "model.json", "series.csv":
        shutil.copy(GOLDEN / f"ladder.{name}", place)
    rows = [f"{date(2001 + i // 12, i % 12 + 1, 1)},{wave(i)}" for i in range(150)]
    (place / "dated.csv").write_text("\n".join([f"month,{FORMULA}", *rows]))
    labels = ["plain", "<b>&", FORMULA]
    rows = [
        ",".join(str(wave(i + t * (i % 3))) for t in range(6)) + ":" + labels[i % 3]
        for i in range(45)
    ]
    (place / "set.ts").write_text(
        "\n".join([f"@classLabel true {' '.join(labels)}", "@data", *rows])
    )
    for page, line in (
        ("fit", "fit data.csv --last 300 --window 4 --qubits 3 --shots 200 -o m.json"),
        (None, "run m.json data.csv --last 30 --backend sim --device toy.device.json -o noisy.run"),
        ("compare", "compare noisy.run"),
        ("dated", "fit dated.csv --window 3 --horizon 2 --qubits 2 --repeat 2 -o dated.json"),
        ("forecast", "forecast dated.json dated.csv --steps 8 --level 0.8"),
        ("classes", "fit set.ts --qubits 2"),
        ("capacity", "capacity dated.json --rows 500"),
        (None, "run ladder.model.json ladder.series.csv --backend sim --window-shots 600 -o l.run"),
        ("ladder", "compare l.run"),
    ):
        pictures = ["--report", f"{page}.html", "--figures", f"out/{page}"] if page else []
        printed = quark(*line.split(), *pictures, "--json", cwd=place).stdout
        (place / f"{page}.printed").write_text(printed)
    return place


def wave(i):
    return round(50 + 9 * math.sin(i / 2) + (i * i % 7) / 3, 3)


def printed(folder, page):
    return json.loads((folder / f"{page}.printed").read_text())


def numbers(folder, name):
    with open(folder / "out" / f"{name}.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return [float(row[name]) for row in rows if row[name]]


def labels_of(path):
    return [text.text for text in ElementTree.parse(path).iter(f"{SVG}text")]


@pytest.mark.parametrize("name", ["fit.html", "compare.html"])
def test_a_page_stands_alone_and_says_first_that_it_is_simulated(folder, name):
    page = Page(folder / name)
    assert page.texts[0].startswith("Simulated")
    assert not page.tags & {"script", "link", "img", "iframe", "object"}
    assert not page.attributes & {"src", "href"} and "url(" not in page.source
    figures = re.findall(r"<svg.*?</svg>", page.source, re.S)
    assert len(figures) >= 5
    for figure in figures:
        ElementTree.fromstring(figure)
        assert not re.search(r"\d-?(nan|inf)|[ML\"]-?(nan|inf)", figure)


def test_a_columns_name_stays_text(folder):
    assert f"A model of {HOSTILE}" in Page(folder / "fit.html").texts


def test_the_comparison_shows_its_verdict_figures_and_provenance(folder):
    texts = Page(folder / "compare.html").texts
    found = json.loads(quark("compare", folder / "noisy.run", "--json").stdout)
    for words in (
        found["verdict"],
        f"{found['rmse']:#.3g}",
        found["provenance"]["calibrated"],
        "Each measured feature",
        "Error against depth",
        "Error by observable",
        "Error beyond shot noise, by tile",
        "Predictions against the truth",
        "Seed",
        "Cost",
        "Jobs",
    ):
        assert words in texts


def test_the_page_of_5000_windows_is_under_2_mb(folder):
    line = "run m.json data.csv --last 5000 --shots 18 --backend sim -o long.run"
    quark(*line.split(), cwd=folder)
    found = quark("compare", "long.run", "--report", "long.html", "--json", cwd=folder).stdout
    assert json.loads(found)["windows"] == 5000
    assert (folder / "long.html").stat().st_size < 2_000_000


@pytest.mark.parametrize("page", PAGES)
def test_each_figure_is_a_file_of_its_own_with_its_numbers(folder, page):
    drawings = sorted((folder / "out" / page).glob("*.svg"))
    assert len(drawings) == (folder / f"{page}.html").read_text().count("<figure>") >= PAGES[page]
    for path in drawings:
        root = ElementTree.parse(path).getroot()
        assert root.tag == f"{SVG}svg" and root.get("width") and root.get("height")
        assert not any("class" in part.attrib or "script" in part.tag for part in root.iter())
        if page != "forecast":
            assert ("Simulated" in labels_of(path)) != path.stem.endswith("step")
        rows = numbers(folder, f"{page}/{path.stem}")
        assert rows and all(None not in (*row, *row.values()) for row in rows)
        assert not any(cell.startswith("=") for row in rows for cell in (*row, *row.values()))


def test_a_fits_figures_have_the_files_dates_and_its_scores(folder):
    fit = printed(folder, "dated")
    given = dict(line.split(",") for line in (folder / "dated.csv").read_text().splitlines())
    rows = numbers(folder, "dated/fit-predictions")
    assert column(rows, "actual") == [float(given[row["time"]]) for row in rows]
    errors = column(numbers(folder, "dated/fit-residuals"), "model")
    assert errors == pytest.approx([float(row["actual"]) - float(row["model"]) for row in rows])
    assert sum(e * e for e in errors) / len(errors) == pytest.approx(fit["scores"]["model"]["mse"])
    for row in numbers(folder, "dated/fit-seeds"):
        values = fit["repeat"]["scores"][row["method"]]["nmse"]["values"]
        assert [float(row["seed 0"]), float(row["seed 1"])] == values
    assert not set(fit["chosen"]) & set(
        re.findall(r'"row">(\w+)<', Page(folder / "dated.html").source)
    )


def test_a_forecasts_figure_follows_the_last_rows(folder):
    table, rows = printed(folder, "forecast"), numbers(folder, "forecast/forecast-interval")
    assert [row["time"] for row in rows[-9:]] == ["2013-06-01", *table["time"]]
    assert column(rows, "actual")[-3:] == [wave(147), wave(148), wave(149)]
    assert column(rows, "forecast") == table["prediction"]
    for end in "lower", "upper":
        assert column(rows, f"80% interval: {end}") == table[end]
    assert "2014" in labels_of(folder / "out/forecast/forecast-interval.svg")


@pytest.mark.parametrize(
    ("stamp", "tick"),
    [
        (lambda i: 1801 + i, "1940"),
        (lambda i: f"{1980 + i // 4}-Q{i % 4 + 1}", "2010"),
        (lambda i: date(2024, 1, 1) + timedelta(weeks=i), "2026-07"),
        (lambda i: datetime(2024, 1, 1) + timedelta(minutes=10 * i), "2024-01-02 00:00"),
    ],
)
def test_ticks_fall_on_round_times(folder, tmp_path, stamp, tick):
    rows = [f"{stamp(i)},{wave(i)}" for i in range(150)]
    (tmp_path / "a.csv").write_text("\n".join([f"year,{FORMULA}", *rows]))
    quark("forecast", folder / "dated.json", tmp_path / "a.csv", "--figures", tmp_path)
    assert tick in labels_of(tmp_path / "forecast-interval.svg")


def test_classes_capacities_and_the_step_are_drawn_from_their_numbers(folder):
    confusion, rows = (
        printed(folder, "classes")["confusion"],
        numbers(folder, "classes/fit-confusion"),
    )
    assert [row.pop("actual").lstrip("'") for row in rows] == confusion["actual"]
    assert [list(map(int, row.values())) for row in rows] == confusion["counts"]
    assert "<b>&" in labels_of(folder / "out/classes/fit-confusion.svg")
    found = printed(folder, "capacity")
    for by in "delay", "degree":
        rows = numbers(folder, f"capacity/capacity-by-{by}")
        assert column(rows, "reservoir") == found[f"by_{by}"]
        assert column(rows, "uncoupled") == found["uncoupled"][f"by_{by}"]
    gates = [row["gate"] for row in numbers(folder, "dated/fit-step")]
    drawn = [label.split("(")[0] for label in labels_of(folder / "out/dated/fit-step.svg")]
    assert "rzz" in gates and sorted(gates) == sorted(name for name in drawn if name in gates)


def test_a_comparisons_figures_have_its_numbers(folder):
    found, rows = printed(folder, "compare"), numbers(folder, "compare/compare-observables")
    assert column(rows, "rmse") == [part["rmse"] for part in found["by_observable"]]
    depths = {part["index"]: part for part in found["by_depth"]}
    for row in numbers(folder, "compare/compare-depths"):
        part = depths[int(row["steps in the circuit"])]
        name = "beyond shot noise" if part["significant"] else "within shot noise"
        assert float(row[name]) == pytest.approx(100 * (1 - part["shrinkage"]))


def test_one_depth_gets_no_chart(folder, tmp_path):
    data = folder / "dated.csv"
    for line in (
        f"fit {data} --window 1 --qubits 2 --no-baselines -o m.json",
        f"run m.json {data} --backend sim --shots 900 -o a.run",
        "compare a.run --report a.html",
    ):
        quark(*line.split(), cwd=tmp_path)
    assert len(quark_json("compare", tmp_path / "a.run")["by_depth"]) == 1
    texts = Page(tmp_path / "a.html").texts
    assert "Depth 1" in texts and "Error against depth" not in texts


def test_figures_replace_figures_and_nothing_else(folder, tmp_path):
    line = ["forecast", folder / "dated.json", folder / "dated.csv", "--figures"]
    own = tmp_path / "forecast-interval.csv"
    own.write_text("mine")
    assert "would be lost" in quark(*line, tmp_path, status=2).stderr
    refused = quark(*line, own / "below", status=2)
    assert "no directory" in refused.stderr and not refused.stdout
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    for steps in 1, 2:
        quark(*line, tmp_path / "out", "--steps", steps)
        assert len(column(numbers(tmp_path, "forecast-interval"), "forecast")) == steps


def test_in_a_browser(folder):
    check_in_a_browser(folder, PAGES)
