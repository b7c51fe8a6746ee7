"""Runs on the local back end, dry runs and the run file, through the program."""

import json
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import zlib
from contextlib import closing

import numpy as np
import pytest
from harness import FIXTURES, GOLDEN, QUARK, columns, features, quark, quark_json, shared
from standins import IBM
from standins.server import instead

PAIR = (GOLDEN / "pair.model.json", GOLDEN / "pair.series.csv")
STAR = (GOLDEN / "star.model.json", GOLDEN / "star.series.csv")


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """A line of 5 with lambda 0.1, 0.5 and 0.8 and a window of 25, and a series for it."""
    folder = tmp_path_factory.mktemp("line")
    model = json.loads((GOLDEN / "paper.model.json").read_text())
    model["edges"] = [[j, j + 1] for j in range(4)]
    for reservoir, weight in zip(model["reservoirs"], (0.1, 0.5, 0.8), strict=True):
        reservoir.update({"lambda": weight, "zz": reservoir["zz"][:4]})
    (folder / "model.json").write_text(json.dumps(model))
    rows = np.random.default_rng(1).uniform(-1, 1, (124, 3))
    np.savetxt(folder / "series.csv", rows, delimiter=",", header="a,b,c", comments="")
    return folder / "model.json", folder / "series.csv"


@pytest.fixture
def run(tmp_path):
    quark("run", *PAIR, "--backend", "sim", "-o", tmp_path / "a.run")
    return tmp_path / "a.run"


def kingston():
    device = shared("providers/ibm/kingston.device.json")
    return "--backend", "ibm:ibm_kingston", "--device", device


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def integers(path, job, name):
    [(content,)] = sql(path, f"SELECT content FROM parts WHERE job = {job} AND name = '{name}'")
    value = shift = 0
    for byte in zlib.decompress(content):
        value, shift = value | (byte & 127) << shift, shift + 7
        if byte < 128:
            yield value
            value = shift = 0


def peak_megabytes(*arguments):
    """Through a small parent, since a child starts with the peak of the process that forked it."""
    script = (
        "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=-3);"
        "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-S", "-c", script, QUARK, *map(str, arguments)]
    return int(subprocess.check_output(command)) / 1024


@pytest.mark.parametrize("reset", ["trajectory", "dilation"])
def test_a_run_measures_the_exact_features(tmp_path, reset):
    path = tmp_path / "a.run"
    quark("run", *STAR, "--backend", "sim", "--reset", reset, "--shots", 4000, "-o", path)
    # The rarest feature is read by at least one shot in 3^3; six sigmas of that.
    error = features(path) - features(*STAR)
    assert np.abs(error).max() < 6 * np.sqrt(27 / 4000)
    assert np.sqrt(np.mean(error**2)) < 1.2 * np.sqrt(27 / 4000)
    assert os.listdir(tmp_path) == ["a.run"]


def test_the_seed_decides_the_counts_and_threads_do_not(tmp_path):
    def measured(seed, threads):
        path = tmp_path / f"{seed}-{threads}.run"
        quark("run", *STAR, "--backend", "sim", "--seed", seed, "--threads", threads, "-o", path)
        return features(path)

    assert np.array_equal(measured(7, 1), measured(7, 3))
    assert not np.array_equal(measured(7, 2), measured(8, 2))


def test_status_tells_all_from_the_file(run):
    status = quark_json("status", run)
    expected = {"finished": True, "backend": "sim", "simulated": True, "device": None}
    expected |= {"shots": 1000, "cost": 0, "windows": 3, "finished_windows": 3}
    assert expected.items() <= status.items()
    assert {job["state"] for job in status["jobs"]} == {"done"}
    assert "simulated" in quark("inspect", run).stdout


def test_a_run_never_replaces_a_file(run):
    before = run.read_bytes()
    assert "never replaces" in quark("run", *PAIR, "--backend", "sim", "-o", run, status=2).stderr
    quark("resume", run)
    assert run.read_bytes() == before


@pytest.mark.parametrize("backend", ["simulator", "sim:fast", "ibm_fez", "aws:sv1"])
def test_an_unknown_back_end_is_refused(tmp_path, backend):
    result = quark("run", *PAIR, "--backend", backend, "-o", tmp_path / "a.run", status=2)
    assert backend in result.stderr
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_to_the_same_counts(tmp_path, line, stop):
    path = tmp_path / "it's a.run"
    arguments = ["run", *line, "--backend", "sim", "--last", "100", "--threads", "1", "-o"]
    with subprocess.Popen([QUARK, *arguments, path], stderr=subprocess.PIPE, text=True) as process:
        while not path.exists():
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.002)
        process.send_signal(stop)
        message = process.communicate()[1]
    if stop == signal.SIGINT:
        assert process.returncode == 3
        assert "quark resume '" in message and "it'\\''s a.run'" in message
    quark("resume", path)
    assert os.listdir(tmp_path) == [path.name]
    quark(*arguments, tmp_path / "whole.run")
    assert np.array_equal(features(path), features(tmp_path / "whole.run"))


def test_tiles_record_their_qubits(tmp_path, line):
    """The circuits that a dry run writes measure the qubits that the same run records."""
    arguments = ("run", *line, "--backend", "sim", *kingston()[2:], "--last", 1, "--calibrate")
    arguments += ("--shots", 100, "--circuits", 18)
    manifest = quark_json(*arguments, "--dry-run", tmp_path / "out")
    quark(*arguments, "-o", tmp_path / "a.run")
    assert manifest["tiles"] >= 20 and manifest["calibration_circuits"] == 2
    for job in range(1, manifest["jobs"] + 1):
        measured = []
        for file in sorted((tmp_path / "out").glob(f"job-{job:06}-*.qasm")):
            pairs = re.findall(r"c\[(\d+)\] = measure \$(\d+)", file.read_text())
            measured += [int(qubit) for _, qubit in sorted(pairs, key=lambda pair: int(pair[0]))]
        assert measured and measured == list(integers(tmp_path / "a.run", job, "qubits"))


def test_fifty_windows_take_a_tenth_of_the_free_allowance(tmp_path, line):
    summary = quark_json("run", *line, *kingston(), "--last", 50, "--dry-run", tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest == summary
    assert manifest["jobs"] <= 10 and manifest["tiles"] >= 20
    assert manifest["estimate"]["value"] <= 60 and manifest["estimate"]["unit"] == "QPU seconds"
    assert len(list(tmp_path.glob("*.qasm"))) == manifest["circuits"]

    sizes = [file.stat().st_size for file in tmp_path.glob("*-request.json")]
    requests = [json.loads(file.read_text()) for file in tmp_path.glob("*-request.json")]
    shots = [
        [count for _, table, count in request["params"]["pubs"] for _ in table or [None]]
        for request in requests
    ]
    assert len(sizes) == manifest["jobs"] and sum(sizes) == manifest["bytes"] and max(sizes) <= 50e6
    assert all(len(set(job)) == 1 for job in shots)
    assert sum(map(sum, shots)) == manifest["executions"]
    caps = sum(request["cost"] for request in requests)
    assert manifest["estimate"]["value"] < caps <= manifest["estimate"]["budget"]


def test_a_mixture_s_jobs_do_not_each_repeat_every_shape(tmp_path, line):
    """Written out one by one, these circuits take some two million statements."""
    arguments = ("run", *line, *kingston(), "--last", 50, "--ibm-program", "executor")
    manifest = quark_json(*arguments, "--dry-run", tmp_path)
    sent = [file.read_text().count(";") for file in tmp_path.glob("*-request.json")]
    literal = sum(file.read_text().count(";") for file in tmp_path.glob("*.qasm"))
    assert manifest["jobs"] <= 7 and max(sent) < 250_000 and sum(sent) < literal / 3


def test_a_dry_run_shares_out_the_budget_given(tmp_path, line):
    arguments = ("run", *line, *kingston(), "--last", 1, "--dry-run", tmp_path)
    least = quark_json(*arguments)["estimate"]["value"]
    quark(*arguments, "--budget", least + 1)
    caps = [json.loads(file.read_text())["cost"] for file in tmp_path.glob("*-request.json")]
    assert sum(caps) == least + 1


def test_the_caution_is_repeated_before_money_is_spent(tmp_path):
    """Each attempt stops before its first job, and so leaves the money unspent."""
    series = tmp_path / "noise.csv"
    np.savetxt(series, np.random.default_rng(3).normal(size=120), header="x", comments="")
    fixed = ("--window", 2, "--qubits", 2, "--gain", 1, "--spread", 1, "--lambda", 0.5, "--nu", 2.5)
    verdict = quark_json("fit", series, *fixed, "-o", tmp_path / "m.json")["verdict"]
    arguments = ("run", tmp_path / "m.json", series, "--last", 1, "--backend", "ibm:ibm_toy")
    arguments += ("--device", FIXTURES / "toy.device.json")
    assert verdict in quark(*arguments, "--dry-run", tmp_path / "out").stdout
    command = (*arguments, "--budget", 60, "--quiet", "-o", tmp_path / "a.run")
    assert quark(*command, status=2).stderr.count(verdict) == 1
    with IBM() as server:
        server.inject("submit", instead(server.error(400, "Not today.")), times=2)
        for again in (command, ("resume", tmp_path / "a.run")):
            assert quark(*again, env=server.environment, status=1).stderr.count(verdict) == 1


def test_what_a_kill_left_of_planning_is_cleared(tmp_path):
    (tmp_path / "a.run-planning.tmp").write_bytes(b"SQLite format 3\0")
    (tmp_path / "a.run-journal").write_bytes(bytes.fromhex("d9d505f920a163d7") + bytes(504))
    quark("run", *PAIR, "--backend", "sim", "-o", tmp_path / "a.run")
    assert os.listdir(tmp_path) == ["a.run"]


def test_a_model_with_nothing_to_measure_needs_no_job(tmp_path):
    model = json.loads(PAIR[0].read_text())
    model["reservoirs"][0]["lambda"] = 0
    (tmp_path / "m.json").write_text(json.dumps(model))
    arguments = (tmp_path / "m.json", PAIR[1])
    assert quark_json("run", *arguments, "--backend", "sim", "-o", tmp_path / "a")["jobs"] == []
    assert np.allclose(features(tmp_path / "a"), features(*arguments))


def test_the_summary_says_what_drives_the_price(tmp_path, line):
    arguments = ("run", *line, *kingston(), "--last", 1, "--circuits", 18, "--dry-run", tmp_path)
    assert "fixed charge" in quark(*arguments).stdout
    text = quark(*arguments, "--shots", 1000000, "--tiles", 2).stdout
    for words in ("the shots", "--shots", "--tiles", "two-qubit", "bytes", "RMSE", "depth"):
        assert words in text


def test_a_dry_run_replaces_its_own_files_and_no_others(tmp_path):
    mine = {"notes.qasm": "mine", "job-000001-circuit-000001.edited.qasm": "mine too"}
    for name, text in mine.items():
        (tmp_path / name).write_text(text)
    quark("run", *STAR, "--backend", "sim", "--dry-run", tmp_path)
    manifest = quark_json("run", *PAIR, "--backend", "sim", "--last", 1, "--dry-run", tmp_path)
    assert len(os.listdir(tmp_path)) == manifest["circuits"] + 1 + len(mine)
    assert all((tmp_path / name).read_text() == text for name, text in mine.items())

    (tmp_path / "manifest.json").write_text('{"name": "mine"}')
    result = quark("run", *PAIR, "--backend", "sim", "--dry-run", tmp_path, status=2)
    assert "another folder" in result.stderr
    assert (tmp_path / "manifest.json").read_text() == '{"name": "mine"}'


def test_memory_does_not_grow_with_the_circuits(tmp_path):
    """Keeping the 250,000 further circuits would take over 20 MB."""
    series = tmp_path / "long.csv"
    np.savetxt(series, np.random.default_rng(2).uniform(-1, 1, 21001), header="x", comments="")
    arguments = ("run", PAIR[0], series, "--backend", "sim", "--threads", 1, "--circuits", 18)
    small, large = (
        peak_megabytes(*arguments, "--shots", 180, "--last", last, "-o", tmp_path / f"{last}.run")
        for last in (7000, 21000)
    )
    assert large < small + 10
    circuits = quark_json("status", tmp_path / "21000.run")["circuits"]
    assert circuits == 18 * 21000
    assert (tmp_path / "21000.run").stat().st_size < 12 * circuits


@pytest.mark.parametrize(
    "change, words",
    [
        ("PRAGMA user_version = 7", "format version 7, from a newer quark"),
        ("PRAGMA application_id = 0", "not a run file"),
        ("DROP TABLE jobs", "damaged"),
        ("DELETE FROM run", "damaged"),
        ("DELETE FROM jobs WHERE number = (SELECT max(number) FROM jobs)", "damaged"),
        ("UPDATE jobs SET state = 'asleep'", "damaged"),
        ("UPDATE jobs SET circuits = circuits + 1, collected = collected + 1", "damaged"),
        ("DELETE FROM parts WHERE name = 'counts' AND job = 1", "damaged"),
        ("UPDATE parts SET content = substr(content, 1, 20) WHERE name = 'model'", "damaged"),
        ("UPDATE parts SET content = x'789c030000000001' WHERE name = 'windows'", "damaged"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused(run, change, words):
    sql(run, change)
    message = quark("features", run, status=2).stderr
    assert words in message and run.name in message


def test_a_cut_off_file_is_refused(run):
    run.write_bytes(run.read_bytes()[:-5000])
    assert "damaged" in quark("status", run, status=2).stderr
    assert "not a run file" in quark("status", PAIR[0], status=2).stderr


def test_the_version_1_fixture_reads_and_resumes(tmp_path):
    """Its last window is still to be run. It must never be written afresh."""
    path = shutil.copy(FIXTURES / "run-v1.run", tmp_path)
    status = quark_json("inspect", path)
    assert (status["finished"], status["device"], status["tiles"]) == (False, "ibm_toy", 2)
    stored = columns((FIXTURES / "run-v1.features.csv").read_text())
    for name, values in columns(quark("features", path).stdout).items():
        np.testing.assert_allclose(values, stored[name], atol=1e-12)
    quark("resume", path)
    comparison = quark_json("compare", path)
    assert comparison["rmse"] < 2 * comparison["expected_rmse"] < 0.4
    assert len(features(path)) == status["windows"] > len(stored["row"])
