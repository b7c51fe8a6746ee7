"""The commands in the README and the tutorial work as they are written."""

import json
import os
import re
import subprocess

import pytest
from harness import BUILD, FIXTURES, ROOT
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
    said = shell(demo, ROOT)
    assert "not consistent with the exact features" in said
    assert said.count("Model     the kernel on quantum features alone") == 2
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


def test_a_days_work_needs_no_account(tmp_path):
    said = shell(blocks("README.md", "sh")[1], tmp_path)
    assert "\n10," in said and "QPU seconds" in said and "Nothing was submitted" in said
    assert "not a real calibration" in (tmp_path / "rehearsal.html").read_text()


def test_the_tutorial(tmp_path, request):
    *free, paid = blocks("docs/tutorial.md", "sh")
    said = shell("".join(free), tmp_path)
    assert "quantum features do not help" in said and "OPENQASM 3" in said
    assert "Model     the kernel on quantum features alone" in said
    kingston = request.getfixturevalue("kingston")
    # The stand-in simulates every circuit with Qiskit, which is slow.
    shell(paid.replace("--last 200", "--last 2"), tmp_path)
    assert kingston.jobs
    assert all(job in (tmp_path / "kingston.html").read_text() for job in kingston.jobs)
