"""The MPI build under Open MPI's mpirun, against one process of the ordinary build."""

import json
import os
import subprocess

import numpy as np
import pytest
from harness import GOLDEN, columns, quark

PROGRAM = os.environ.get("QUARK_MPI_PROGRAM")
MODEL = GOLDEN / "paper.model.json"
# Shared memory and loopback only, on however few cores, as any user.
MPIRUN = ["mpirun", "--oversubscribe", "--allow-run-as-root", "--mca", "pml", "ob1"]
MPIRUN += ["--mca", "btl", "self,vader"]
# Open MPI 5 refuses this, and needs no network on one machine.
if PROGRAM and ") 4." in subprocess.check_output(["mpirun", "--version"], text=True):
    MPIRUN += ["--mca", "oob_tcp_if_include", "lo"]

pytestmark = pytest.mark.skipif(not PROGRAM, reason="QUARK_MPI_PROGRAM is not set")


def mpirun(*groups):
    """Each group is a number of ranks and their arguments."""
    words = [word for ranks, *rest in groups for word in (":", "-n", ranks, PROGRAM, *rest)]
    return subprocess.run(
        [*MPIRUN, *map(str, words[1:])], input="", capture_output=True, text=True, timeout=120
    )


def on_four_ranks(*arguments):
    result = mpirun((4, *arguments))
    assert result.returncode == 0, result.stderr
    return result.stdout


def write_series(path, rows, seed=1):
    values = np.random.default_rng(seed).uniform(-1, 1, (rows, 3))
    np.savetxt(path, values, delimiter=",", header="a,b,c", comments="")
    return path


@pytest.mark.parametrize(
    "options", [[], ["--last", 3], ["--stride", 7, "--shots", 200, "--seed", 5]], ids=str
)
def test_features_are_those_of_one_process(tmp_path, options):
    command = ["features", MODEL, write_series(tmp_path / "data.csv", 126), *options]
    assert on_four_ranks(*command) == quark(*command).stdout


def test_a_table_too_large_for_one_exchange(tmp_path):
    command = ["features", MODEL, write_series(tmp_path / "data.csv", 7001), "-o"]
    on_four_ranks(*command, tmp_path / "four.npy")
    quark(*command, tmp_path / "one.npy")
    assert np.load(tmp_path / "one.npy").size > 2 * 2**20
    assert (tmp_path / "four.npy").read_bytes() == (tmp_path / "one.npy").read_bytes()


def test_fit_tunes_to_the_model_of_one_process(tmp_path):
    data, one, four = tmp_path / "data.csv", tmp_path / "one.json", tmp_path / "four.json"
    quark("generate", "mackey-glass", "--rows", 160, "-o", data)
    command = ["fit", data, "--window", 6, "--qubits", 3, "--threads", 1, "--json", "-o"]
    scores = json.loads(on_four_ranks(*command, four))["scores"]
    assert scores == json.loads(quark(*command, one).stdout)["scores"]
    predictions = columns(on_four_ranks("predict", four, data))["prediction"]
    assert np.array_equal(predictions, columns(quark("predict", one, data).stdout)["prediction"])


@pytest.mark.parametrize(
    ("rows", "message"), [(0, "other.csv"), (60, "different data"), (70, "different data")]
)
def test_one_rank_with_a_missing_or_other_file_stops_all(tmp_path, rows, message):
    data, other = write_series(tmp_path / "data.csv", 60), tmp_path / "other.csv"
    if rows:
        write_series(other, rows, seed=2)
    output = ["-o", tmp_path / "out.csv"]
    result = mpirun((3, "features", MODEL, data, *output), (1, "features", MODEL, other, *output))
    assert result.returncode in (1, 2)
    assert message in result.stderr
    assert not (tmp_path / "out.csv").exists()


def test_other_commands_run_once():
    command = ["generate", "lorenz", "--rows", 5]
    assert on_four_ranks(*command) == quark(*command).stdout
