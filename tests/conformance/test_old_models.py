"""Models and runs that quark 0.2.0 wrote give what they gave then."""

import csv
import io
import json

import pytest
from harness import FIXTURES, quark

FOLDER = FIXTURES / "0.2.0"
OUTPUTS = json.loads((FOLDER / "outputs.json").read_text())


@pytest.mark.parametrize("command", OUTPUTS)
def test_the_same_output(command):
    """Columns may have been added, and intervals are estimated afresh from the data."""
    printed = quark(*command.split(), cwd=FOLDER).stdout
    tables = (csv.DictReader(io.StringIO(text)) for text in (printed, OUTPUTS[command]))
    for new, old in zip(*tables, strict=True):
        for name in old.keys() - {"lower", "upper"}:
            if new[name] != old[name]:
                assert float(new[name]) == pytest.approx(float(old[name]), abs=1e-7), name
