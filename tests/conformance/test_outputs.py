"""No output replaces an input or another output, however its name is spelt."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from harness import FIXTURES, QUARK


@pytest.fixture
def folder(tmp_path):
    shutil.copy(FIXTURES / "model-v1.json", tmp_path / "m.json")
    shutil.copy(FIXTURES / "model-v1.series.csv", tmp_path / "in.csv")
    shutil.copy(FIXTURES / "toy.device.json", tmp_path / "d.json")
    shutil.copy(FIXTURES / "run-v1.run", tmp_path / "a.run")
    (tmp_path / "edges").write_text("0 1\n1 2\n")
    (tmp_path / "log").write_text("earlier\n")
    (tmp_path / "link.csv").symlink_to("in.csv")
    (tmp_path / "here").symlink_to(".")
    (tmp_path / "latest").symlink_to("here/a.json")
    os.link(tmp_path / "in.csv", tmp_path / "hard.csv")
    return tmp_path


def shell(line, folder):
    command = ["bash", "-c", f'"$0" {line}', QUARK]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, input="")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "line, words",
    [
        ("features m.json in.csv --shots 9 --device d.json -o d.json", "is an input"),
        ("predict m.json in.csv --shots 9 --device d.json -o ./d.json", "is an input"),
        ("qasm m.json in.csv --device d.json -o here/d.json", "is an input"),
        ("fit in.csv --topology edges --report edges", "is an input"),
        ("predict m.json - -o in.csv <in.csv", "is an input"),
        ("predict m.json /dev/stdin -o in.csv <in.csv", "is an input"),
        ("predict m.json in.csv -o link.csv", "is an input"),
        ("predict m.json link.csv -o hard.csv", "is an input"),
        ("predict m.json in.csv >>in.csv", "is an input"),
        ("status a.run >>a.run", "is an input"),
        ("fit in.csv -o a.json --report ./a.json", "two outputs"),
        ("fit in.csv -o a.json --report here/a.json", "two outputs"),
        ("fit in.csv -o a.json --report latest", "two outputs"),
        ("forecast m.json in.csv --future log -o ./log", "is an input"),
        ("fit in.csv --test-data log --report log", "is an input"),
        ("fit in.csv --labels log -o log", "is an input"),
        ("import a.run in.csv --manifest log >>log", "is an input"),
        ("fit in.csv -o log >>log", "two outputs"),
        ("features a.run --errors log >>log", "two outputs"),
        ("predict m.json in.csv -o a.run", "never replaced"),
    ],
)
def test_a_clash_is_refused_and_changes_nothing(folder, line, words):
    before = contents(folder)
    result = shell(line, folder)
    assert result.returncode == 2 and words in result.stderr
    assert contents(folder) == before


@pytest.mark.parametrize(
    "ending", ["/dev/stdout >>log", "/dev/stderr --quiet 2>>log", "/proc/self/fd/7 7>>log"]
)
def test_a_descriptor_is_written_where_it_stands(folder, ending):
    expected = shell("predict m.json in.csv", folder).stdout
    assert shell(f"predict m.json in.csv -o {ending}", folder).returncode == 0
    assert (folder / "log").read_text() == "earlier\n" + expected


def test_what_holds_nothing_may_be_named_twice(folder):
    assert shell("features a.run -o /dev/null --errors /dev/null", folder).returncode == 0


@pytest.mark.parametrize("given, used", [({}, "1"), ({"OPENBLAS_NUM_THREADS": "2"}, "2")])
def test_blas_has_one_thread_unless_the_user_says_otherwise(tmp_path, given, used):
    os.mkfifo(tmp_path / "pipe")
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")} | given
    # Opening the pipe waits for the program, which is then past its start.
    with (
        subprocess.Popen([QUARK, "inspect", tmp_path / "pipe"], env=environment) as process,
        open(tmp_path / "pipe", "w") as pipe,
    ):
        about = Path(f"/proc/{process.pid}")
        assert f"OPENBLAS_NUM_THREADS={used}" in (about / "environ").read_text().split("\0")
        assert given or len(list((about / "task").iterdir())) == 1
        pipe.write("1\n2\n")
