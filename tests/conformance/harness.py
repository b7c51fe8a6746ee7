"""Running the program under test, cut off from every real provider."""

import csv
import io
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("QUARK_BUILD", ROOT / "build")).resolve()
QUARK = BUILD / "quark"
GOLDEN = ROOT / "tests" / "golden"
FIXTURES = ROOT / "tests" / "fixtures"
needs_debians_libraries = pytest.mark.skipif(
    (BUILD / "cjson").exists(), reason="its figures and names are those of Debian's libraries"
)


def shared(name):
    """A file of other people's data, which is kept outside the project."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


def quark(*arguments, status=0, env=None, stdin=None, cwd=None, timeout=300):
    """Runs the program and checks its exit status, unless that is None."""
    result = subprocess.run(
        [QUARK, *map(str, arguments)],
        env={**os.environ, **(env or {})},
        input=stdin or "",
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert status is None or result.returncode == status, result.stderr
    return result


def quark_json(*arguments, **options):
    return json.loads(quark(*arguments, "--json", **options).stdout)


def columns(text):
    """CSV text as a dictionary of arrays."""
    names, *rows = csv.reader(io.StringIO(text))
    return {
        name: np.array([row[i] if name == "time" else float(row[i] or "nan") for row in rows])
        for i, name in enumerate(names)
    }


def features(*arguments, **options):
    """What `quark features` prints, without the row numbers."""
    table = columns(quark("features", *arguments, **options).stdout)
    return np.column_stack([values for name, values in table.items() if name != "row"])
