"""The wheel, outside the checkout, and the Python that the docs show."""

import os
import re
import shutil
import site
import subprocess
import sys
import venv
import zipfile

import nbformat
import pytest
from harness import BUILD, ROOT, needs_debians_libraries, quark
from nbclient import NotebookClient


def call(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)


@needs_debians_libraries
def test_the_wheel_stands_alone(tmp_path):
    """scripts/wheel does this with conda's libraries, which would take a build of its own."""
    bare = list((BUILD / "wheel").glob("*.whl"))
    if not bare or sys.platform != "linux":
        pytest.skip("needs Linux, and the wheel that scripts/test builds")
    repair = "repair", "--zip-compression-level=0", "-w", tmp_path, bare[0]
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    call(sys.executable, "-m", "auditwheel", *repair, env=os.environ | {"PATH": path}, check=True)
    wheels = list(tmp_path.glob("*.whl"))
    assert "quark_qrc/py.typed" in zipfile.ZipFile(wheels[0]).namelist()
    venv.create(tmp_path, symlinks=True)
    python = tmp_path / "bin" / "python"
    pip = sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index"
    call(*pip, wheels[0], check=True)
    [packages] = tmp_path.glob("lib/*/site-packages")
    (packages / "others.pth").write_text("\n".join(site.getsitepackages()))

    assert call(tmp_path / "bin" / "quark", "--version").stdout == quark("--version").stdout
    needed = call("ldd", packages / "quark_qrc" / "libquark.so").stdout
    for library in "curl", "cjson", "openblas", "sqlite3", "utf8proc", "gomp":
        compiled_in = (BUILD / library).exists()
        assert compiled_in or re.search(rf"lib{library}\S* => {packages}", needed), library
    script = """
import sys
class WithoutExtras:
    def find_spec(name, *_):
        if name in ("pandas", "qiskit", "braket"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, WithoutExtras)
import numpy, quark_qrc, threadpoolctl
X = numpy.random.default_rng(0).normal(size=(80, 3))
before = threadpoolctl.threadpool_info()
assert quark_qrc.QuarkRegressor().fit(X, X @ X[0]).score(X, X @ X[0]) > 0.9
assert threadpoolctl.threadpool_info() == before
print(quark_qrc.__file__)
table = quark_qrc.QuarkForecaster(qubits=2, window=3).fit(X[:, 0]).forecast(2)
assert len(table["upper"]) == 2
table.to_pandas()
"""
    result = call(python, "-I", "-c", script, cwd=tmp_path)
    assert result.stdout.startswith(str(packages)), result.stderr
    assert result.stderr.endswith("`quark-qrc[pandas]`\n")


@needs_debians_libraries
def test_a_missing_library_is_named_with_its_package(tmp_path):
    for name in "libcurl", "openblas", "lapacke", "zlib", "libutf8proc":
        (tmp_path / f"{name}.pc").write_text(f"Name: {name}\nDescription: -\nVersion: 1\n")
    environment = os.environ | {"PKG_CONFIG_LIBDIR": str(tmp_path), "PKG_CONFIG_PATH": ""}
    result = call(shutil.which("cmake"), "-S", ROOT, "-B", tmp_path / "build", env=environment)
    assert result.returncode and "apt install libcjson-dev libsqlite3-dev\n" in result.stderr


@pytest.mark.parametrize("page", ["README.md", "docs/guides/python.md"])
def test_the_docs_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    exec("".join(blocks), {})
    assert "NMSE" in capsys.readouterr().out


def test_the_notebook(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    notebook = nbformat.read(ROOT / "examples" / "noisy_run.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", [])]
    pages = [each.data["text/html"] for each in outputs if "text/html" in each.get("data", {})]
    assert sum(page.startswith("<iframe") for page in pages) == 2
    assert "lower" in pages[1] and "2025-02-04" in pages[1]
    assert "is not consistent with the exact features" in pages[-1]
