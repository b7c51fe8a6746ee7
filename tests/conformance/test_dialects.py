"""Random tables, written in random dialects, read back to the same names, numbers and times."""

import gzip
import random
from datetime import datetime, timedelta

import pytest
from reading import read

NAMES = ["load", "Température", "flow (m³/s)", "CO2", "sea level", 'depth, "raw"', "x_1", "a;b"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%b %d, %Y"]
CLOCKS = [" %H:%M", " %H:%M:%S", " %I:%M:%S %p"]
MARKERS = ["", "NA", "NaN", "?", ".", "***", "#N/A", "null"]


class Dialect:
    def __init__(self, rng):
        self.rng = rng
        self.delimiter = rng.choice([",", ",", ";", "\t", "|", " "])
        self.aligned = self.delimiter == " "
        self.decimal = rng.choice("..,")
        self.group = rng.choice(["", "", "\u00a0", "'", "," if self.decimal == "." else "."])
        self.quote_all = rng.random() < 0.2
        self.padding = "" if self.aligned else rng.choice(["", "", " "])
        self.trailing = 0 if self.aligned else rng.choice([0, 0, 1, 3])
        self.marker = rng.choice(MARKERS[self.aligned :])

    def number(self, value, decimals):
        if value is None:
            return self.marker
        marks = {ord(","): self.group, ord("."): self.decimal}
        return f"{value:,.{decimals}f}".translate(marks)

    def field(self, text):
        if self.quote_all or self.delimiter in text or '"' in text:
            text = '"' + text.replace('"', '""') + '"'
        return text.rjust(24) if self.aligned else text

    def line(self, cells):
        joint = self.delimiter + self.padding
        return joint.join(map(self.field, cells)) + self.delimiter * self.trailing

    def encode(self, lines):
        ending = self.rng.choice(["\n", "\r\n", "\r"])
        text = ending.join(lines) + self.rng.choice(["", ending, ending * 3])
        content = text.encode(self.rng.choice(ENCODINGS))
        return gzip.compress(content) if self.rng.random() < 0.2 else content


def random_column(rng, rows, decimals):
    """The first value is small, so that the decimal mark is never truly ambiguous."""
    size = 10 ** rng.randint(1, 7)
    values = [round(rng.uniform(-size, size), decimals) for _ in range(rows - 1)]
    return [0.5 if decimals else 1, *(None if rng.random() < 0.05 else v for v in values)]


def random_file(seed):
    """The file's bytes, its columns of data, and its times if it has any."""
    rng = random.Random(seed)
    dialect = Dialect(rng)
    rows = rng.randint(35, 400)
    names = rng.sample(NAMES, rng.randint(2, 5))
    places = [rng.randint(1, 6), *(rng.randint(0, 6) for _ in names[1:])]
    data = {name: random_column(rng, rows, p) for name, p in zip(names, places, strict=True)}
    data[names[0]] = [0.5 if value is None else value for value in data[names[0]]]
    table = [
        [name, *(dialect.number(value, p) for value in data[name])]
        for name, p in zip(names, places, strict=True)
    ]
    if rng.random() < 0.3:
        words = ["north", "St. Mary's, east", 'the "old" mast']
        table.insert(rng.randint(0, len(table)), ["site", *rng.choices(words, k=rows)])
    times = None
    if rng.random() < 0.7:
        start = datetime(rng.randint(1900, 2030), rng.randint(1, 12), rng.randint(1, 28))
        hours = rng.choice([24, 24 * 7, 13])
        times = [start + timedelta(hours=hours * row) for row in range(rows)]
        spelling = rng.choice(DATES) + (rng.choice(CLOCKS) if hours == 13 else "")
        table.insert(
            rng.choice([0, 0, len(table)]), ["when", *(t.strftime(spelling) for t in times)]
        )
    if rng.random() < 0.3:
        table.insert(0, ["id" if dialect.aligned else "", *map(str, range(rows))])

    header, *lines = (dialect.line(cells) for cells in zip(*table, strict=True))
    if times and rng.random() < 0.3:
        lines.reverse()
    for extra in "", "# checked in 2020", header:
        if rng.random() < 0.2:
            lines.insert(rng.randrange(1, len(lines)), extra)
    above = rng.choice([[], [], ["Survey of 12 sites", ""], ["# version 2, revised", "#"]])
    below = rng.choice([[], [], ["", "Source: our own survey"]])
    return dialect.encode([*above, header, *lines, *below]), data, times


@pytest.mark.parametrize("batch", range(4))
def test_random_tables_read_back(tmp_path, batch):
    seeds = range(100 * batch, 100 * (batch + 1))
    files = [random_file(seed) for seed in seeds]
    results = read(tmp_path, *(content for content, _, _ in files))
    for seed, (_, data, times), found in zip(seeds, files, results, strict=True):
        assert found.get("data") == data, (seed, found.get("error"), found.get("warnings"))
        assert [datetime.fromisoformat(stamp) for stamp in found["stamps"][:-3]] == (times or [])
