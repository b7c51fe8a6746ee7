"""The commands in the README and the tutorial work as they are written."""

import json
import os
import re
import subprocess

import pytest
from harness import BUILD, FIXTURES, ROOT, quark
from standins import IBM


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def shell(script, folder):
    result = subprocess.run(
        ["bash", "-e", "-c", script],
        cwd=folder,
        env={**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_first_two_commands():
    demo, test = (line.split()[0] for line in blocks("README.md", "sh")[0].splitlines())
    assert f"\n{test}\n" in (ROOT / ".ci" / "run").read_text()  # which is running this
    if BUILD != ROOT / "build":
        pytest.skip("the demo builds in build/")
    assert "consistent with the exact features" in shell(demo, ROOT)
    assert (BUILD / "demo" / "compare.html").exists()


@pytest.fixture
def kingston(monkeypatch):
    """A stand-in with a small made-up chip under the name that the docs use."""
    device = json.loads(
        (FIXTURES / "toy.device.json").read_text().replace("ibm_toy", "ibm_kingston")
    )
    with IBM(device) as server:
        for name, value in {**server.environment, "QUARK_WAIT_SCALE": "0.001"}.items():
            monkeypatch.setenv(name, value)
        yield server


def one_window(script):
    """The stand-in loads every circuit with Qiskit, which for 50 windows would take minutes."""
    return script.replace("--last 50", "--last 1")


def test_a_days_work(kingston, tmp_path):
    values = quark("generate", "mackey-glass", "--rows", 240).stdout.split()[1:]
    rows = [f'"{1990 + i // 12}-{i % 12 + 1:02}",{value}' for i, value in enumerate(values)]
    (tmp_path / "sunspots.csv").write_text("\r\n".join(['"Month","Sunspots"', *rows]))
    said = shell(one_window(blocks("README.md", "sh")[1]), tmp_path)
    assert "\n2010-12,12," in said
    assert (
        len(kingston.jobs) == json.loads((tmp_path / "out" / "manifest.json").read_text())["jobs"]
    )
    assert all(job in (tmp_path / "kingston.html").read_text() for job in kingston.jobs)


def test_the_tutorial(kingston, tmp_path):
    said = shell(one_window("".join(blocks("docs/tutorial.md", "sh"))), tmp_path)
    assert "quantum features do not help" in said and "OPENQASM 3" in said
    assert {"fit.html", "sim.html", "kingston.html"} <= {path.name for path in tmp_path.iterdir()}
