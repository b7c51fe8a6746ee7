"""Reading files through the library, for the tests of the reader."""

import json
import subprocess

from harness import BUILD, ROOT

CASES = ROOT / "tests" / "cases"


def read(tmp_path, *contents, select=None):
    """What the library makes of each file: stamps, data and warnings, or an error."""
    paths = [tmp_path / f"{number}.csv" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    probe = [BUILD / "tests" / "probe_series", *([f"--select={select}"] if select else []), *paths]
    output = subprocess.run(probe, capture_output=True, check=True, timeout=120).stdout
    return [json.loads(line) for line in output.splitlines()]
