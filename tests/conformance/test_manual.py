"""The examples of the README and the manual work as they are written."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys

import pytest
from harness import BUILD, FIXTURES, ROOT
from standins import IBM, IonQ

DOCS = ROOT / "docs"
# test_toolkits.py runs the recipes, and test_python_package.py the Python guide.
PAGES = {
    str(page.relative_to(DOCS)): page.read_text().split("## Recipes")[0]
    for page in sorted(DOCS.glob("*/*.md"))
    if "```sh" in page.read_text()
}


def blocks(text):
    return re.findall(r"^```(sh|python)\n(.*?)^```", text, re.M | re.S)


def follow(examples, folder):
    said = ""
    for language, code in examples:
        result = subprocess.run(
            ["bash", "-e", "-c", code] if language == "sh" else [sys.executable, "-c", code],
            cwd=folder,
            env={**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, (code, result.stderr)
        said += result.stdout + result.stderr
    return said


def test_the_first_two_commands():
    first = re.search(r"```bash\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    demo, test = (line.split()[0] for line in first.splitlines())
    assert f"\n{test}" in (ROOT / ".ci" / "run").read_text()  # which is running this
    if BUILD != ROOT / "build":
        pytest.skip("the demo builds in build/")
    said = follow([("sh", demo)], ROOT)
    assert "not consistent with the exact features" in said
    assert said.count("kernel on quantum features alone") >= 2
    assert (BUILD / "demo" / "compare.html").exists()


@pytest.fixture
def kingston(monkeypatch):
    """Stand-ins: IonQ's, and IBM's with a small made-up chip under the name that the docs use."""
    device = (FIXTURES / "toy.device.json").read_text().replace("ibm_toy", "ibm_kingston")
    with IBM(json.loads(device)) as ibm, IonQ() as ionq:
        for name, value in (
            ibm.environment | ionq.environment | {"QUARK_WAIT_SCALE": "0.001"}
        ).items():
            monkeypatch.setenv(name, value)
        yield ibm


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The folder that its free sections leave, and what they printed."""
    folder = tmp_path_factory.mktemp("tutorial")
    (folder / "examples").symlink_to(ROOT / "examples")
    return folder, follow(blocks((DOCS / "tutorial.md").read_text())[:-1], folder)


def test_the_tutorial(tutorial, kingston, tmp_path):
    folder, said = tutorial
    assert "quantum features do not help" in said and "with the step mine.qasm" in said
    assert "\n84," in said and "QPU seconds" in said and "Nothing was submitted" in said
    assert "OPENQASM 3" in (folder / "circuit.qasm").read_text()
    assert "not a real calibration" in (folder / "rehearsal.html").read_text()
    shutil.copytree(folder, tmp_path, symlinks=True, dirs_exist_ok=True)
    # The stand-in simulates every circuit with Qiskit, which is slow.
    paid = blocks((DOCS / "tutorial.md").read_text())[-1][1].replace("--last 200", "--last 2")
    follow([("sh", paid)], tmp_path)
    assert kingston.jobs
    assert all(job in (tmp_path / "kingston.html").read_text() for job in kingston.jobs)


def test_the_readmes_commands_are_the_tutorials():
    def commands(page):
        script = "".join(code for language, code in blocks(page.read_text()) if language == "sh")
        return [
            " ".join(line.split("#")[0].split()) for line in script.replace("\\\n", "").splitlines()
        ]

    taught = commands(DOCS / "tutorial.md")
    for command in commands(ROOT / "README.md"):
        assert any(each.startswith(command) for each in taught), command


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_examples(page, tutorial, kingston, tmp_path):
    shutil.copytree(tutorial[0], tmp_path, symlinks=True, dirs_exist_ok=True)
    assert blocks(PAGES[page]) and follow(blocks(PAGES[page]), tmp_path)


def test_the_python_reference_is_current():
    generator = runpy.run_path(str(ROOT / "python" / "generate_reference.py"))
    assert generator["PAGE"].read_text() == generator["page"](), "run python/generate_reference.py"
