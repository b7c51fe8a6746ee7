"""The HTML pages: self-contained, small, safe with users' text, and readable in a browser."""

import json
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from harness import FIXTURES, quark

HOSTILE = "<script>alert(1)</script>&'x"

# Loads a page at a width, and reports what sticks out, what is cut off and the smallest label.
FRAME = """<iframe src="{page}" style="width:{width}px;height:800px;border:0"></iframe><script>
onload = () => {{
  const page = frames[0].document, root = page.documentElement;
  const shown = [...page.querySelectorAll("svg")].filter(svg => svg.clientWidth);
  const clipped = shown.flatMap(svg => [...svg.querySelectorAll("text")].filter(text => {{
    const box = text.getBoundingClientRect(), frame = svg.getBoundingClientRect();
    return box.left < frame.left - 2 || box.right > frame.right + 2;
  }}).map(text => text.textContent));
  const scale = Math.min(...shown.map(svg => svg.clientWidth / svg.viewBox.baseVal.width));
  document.body.textContent = JSON.stringify(
    {{overflow: root.scrollWidth - root.clientWidth, figures: shown.length, clipped, scale}});
}};
</script>"""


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
    for line in (
        "fit data.csv --last 300 --window 4 --qubits 3 --shots 200 -o m.json --report fit.html",
        "run m.json data.csv --last 30 --backend sim --device toy.device.json -o noisy.run",
        "compare noisy.run --report compare.html",
    ):
        quark(*line.split(), cwd=place)
    return place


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


@pytest.mark.parametrize("page", ["fit.html", "compare.html"])
@pytest.mark.parametrize("width", [375, 1280])
def test_in_a_browser(folder, page, width):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("Chromium is absent")
    (folder / "frame.html").write_text(FRAME.format(page=page, width=width))
    options = (
        "--headless --no-sandbox --disable-gpu --allow-file-access-from-files --dump-dom"
        " --disable-background-networking --disable-component-update"
    ).split()
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [browser, *options, offline, (folder / "frame.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(re.search(r"<body>(.*)</body>", shown, re.S)[1])
    assert seen["overflow"] == 0 and seen["clipped"] == []
    assert seen["figures"] >= 3 and seen["scale"] > 0.66
