"""No output replaces an input or another output, however its name is spelt."""

import gzip
import os
import shutil
import sqlite3
import subprocess
from pathlib import Path

import pytest
from harness import FIXTURES, QUARK
from provider_runs import Run
from standins import IBM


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


@pytest.mark.parametrize("given, used", [({}, 1), ({"OPENBLAS_NUM_THREADS": "2"}, 2)])
def test_blas_has_one_thread_unless_the_user_says_otherwise(tmp_path, given, used):
    os.mkfifo(tmp_path / "pipe")
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")} | given
    # Opening the pipe waits for the program, which is then past its start.
    with (
        subprocess.Popen([QUARK, "inspect", tmp_path / "pipe"], env=environment) as process,
        open(tmp_path / "pipe", "w") as pipe,
    ):
        about = Path(f"/proc/{process.pid}")
        assert len(list((about / "task").iterdir())) == min(used, len(os.sched_getaffinity(0)))
        # It has not started itself again with other variables.
        assert (about / "environ").read_text().count("_NUM_THREADS=") == len(given)
        pipe.write("1\n2\n")


@pytest.mark.parametrize("ending", ["-journal", "-wal", "-shm", "-planning.tmp"])
@pytest.mark.parametrize("source", ["in.csv", "a.run"])
def test_a_file_named_like_a_runs_working_file_is_kept(folder, ending, source):
    lines = ["run m.json in.csv --last 1 --backend sim -o z"]
    shutil.copy(folder / source, folder / f"z{ending}")
    if ending != "-planning.tmp":
        shutil.copy(folder / source, folder / f"a.run{ending}")
        lines += ["status a.run", "features a.run"]
    before = contents(folder)
    for line in lines:
        result = shell(line, folder)
        assert result.returncode == 2 and ending in result.stderr and "rename" in result.stderr
        assert contents(folder) == before


@pytest.mark.parametrize(
    "line, words",
    [
        ("features a.run -o a.run-journal", "working file"),
        ("run m.json in.csv --backend sim -o a.run-wal", "working file"),
        ("predict m.json in.csv -o log", "write-protected"),
        ("fit in.csv --report log", "write-protected"),
    ],
)
def test_reserved_names_and_protected_files_are_refused(folder, line, words):
    (folder / "log").chmod(0o444)
    before = contents(folder)
    result = shell(line, folder)
    assert result.returncode == 2 and words in result.stderr and contents(folder) == before


def test_a_run_that_another_program_has_open_in_wal_mode_is_read(folder):
    other = sqlite3.connect(folder / "a.run")
    other.executescript("PRAGMA journal_mode = WAL; UPDATE run SET budget = 7")
    assert '"budget": 7' in shell("inspect a.run --json", folder).stdout
    other.close()


@pytest.mark.parametrize("event", ["moved", "crowded"])
def test_what_happens_to_a_run_in_use_is_named(tmp_path, event):
    with IBM() as server:
        run = Run(server, tmp_path, qubits=2, last=1)
        moved, journal = tmp_path / "moved.run", tmp_path / "test.run-journal"

        def interfere(serve):
            run.path.rename(moved) if event == "moved" else journal.write_text("mine")
            return serve()

        server.inject("submit", interfere)
        message = run.start(status=None).stderr
        if event == "moved":
            assert "was moved" in message and "disk" not in message
            run.path = moved
        else:
            assert "rename" in message and journal.read_text() == "mine"
            journal.unlink()
        run.resume()
        assert len(server.jobs) == len(run.describe()["jobs"])


@pytest.mark.parametrize(
    "line, written",
    [
        ("inspect m.json -o x.csv", "text"),
        ("features a.run -o x.xlsx", "CSV"),
        ("features a.run --json -o x.csv", "JSON"),
        ("features a.run --errors x.csv.gz", "CSV"),
        ("compare a.run --report x.PDF", "HTML"),
        ("qasm m.json in.csv -o x.qpy", "OpenQASM"),
        ("fit in.csv --target load --qubits 2 --no-baselines -o x.csv", "JSON"),
        ("run m.json in.csv --last 1 --backend sim -o x.json", "SQLite"),
        ("features a.run -o x.txt --errors x.v2", None),
        ("compare a.run -o x.json --report x.htm", None),
    ],
)
def test_an_ending_of_another_format_draws_a_warning(folder, line, written):
    result = shell(line, folder)
    assert result.returncode == 0 and result.stderr.count("is written as") == bool(written)
    assert not written or f"is written as {written}" in result.stderr


@pytest.mark.parametrize("line", ["inspect big.json", "import e.run big.json", "import e.run z.gz"])
def test_json_past_the_limit_is_refused_unread(folder, line):
    """There is no room to hold it, so reading it would end in another message."""
    with open(folder / "big.json", "wb") as big:
        big.write(b"{")
        big.truncate(1_100_000_000)
    (folder / "z.gz").write_bytes(gzip.compress(bytes(11_000_000)) * 100)
    shell("run m.json in.csv --last 1 --backend external -o e.run", folder)
    command = ["bash", "-c", f'ulimit -v 700000; "$0" {line}', QUARK]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 2 and "1024 MiB" in result.stderr
