"""A name means one thing in all the headers, and no modules include one another in a circle."""

import re
from collections import defaultdict
from graphlib import TopologicalSorter

from harness import ROOT

# By the path that includes use, without comments.
SOURCES = {
    path.relative_to(ROOT / top): re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.S)
    for top in ("src", "backends")
    for path in (ROOT / top).rglob("*.[ch]")
}


def defined_names(header):
    patterns = r"\} (qk_\w+);", r"typedef [^;{]*\(\*(qk_\w+)\)", r"#define (QK_\w+)[ (]"
    for pattern in patterns:
        yield from re.findall(pattern, header)
    for members in re.findall(r"enum \{(.*?)\}", header, re.S):
        yield from re.findall(r"(?:^|,)\s*(QK_\w+)", members)


def test_no_two_headers_define_one_name():
    homes = defaultdict(set)
    for path, text in SOURCES.items():
        if path.suffix == ".h":
            for name in defined_names(text):
                homes[name].add(str(path))
    assert {"qk_bank", "qk_state_visitor", "QK_PI", "QK_MAX_WINDOW"} <= homes.keys()
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_includes_make_no_circle():
    uses = defaultdict(set)
    for path, text in SOURCES.items():
        module = str(path.with_suffix(""))
        uses[module] |= set(re.findall(r'#include "(.*)\.h"', text)) - {module}
    order = list(TopologicalSorter(uses).static_order())  # CycleError names the modules
    assert order.index("base/error") < order.index("run/plan/work")
