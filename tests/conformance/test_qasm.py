"""Exported circuits, as the reference parser and Qiskit read them."""

import re
import shutil
import subprocess

import numpy as np
import openqasm3
import pytest
from circuits import Model, compact, distribution, load, ring
from harness import GOLDEN, ROOT, columns, quark
from qiskit.quantum_info import Pauli
from qiskit_aer import AerSimulator


def sign_of(qubits, width):
    """The eigenvalue of a product of Z for each outcome."""
    label = "".join("Z" if j in qubits else "I" for j in reversed(range(width)))
    return Pauli(label).to_matrix().diagonal().real


def exact_outcomes(circuit):
    gates, _, read = compact(circuit)
    gates = gates.decompose(["cswap"])
    gates.save_probabilities(read)
    simulator = AerSimulator(method="density_matrix", max_parallel_threads=1)
    return simulator.run(gates).result().data()["probabilities"]


@pytest.mark.parametrize(
    ("name", "basis"), [("pair", "XY"), ("pair", "YZ"), ("pair", "ZX"), ("star", "YXZY")]
)
def test_the_dilations_density_matrix_gives_the_features(name, basis):
    files = GOLDEN / f"{name}.model.json", GOLDEN / f"{name}.series.csv"
    golden = columns((GOLDEN / f"{name}.features.csv").read_text())
    reservoir = max(int(key[1]) for key in golden if key != "row")
    row = int(golden["row"][1])
    text = quark("qasm", *files, "--row", row, "--reservoir", reservoir, "--basis", basis).stdout
    openqasm3.parse(text)
    outcomes = exact_outcomes(load(text))

    checked = 0
    for key, values in golden.items():
        letters = {int(j): letter for letter, j in re.findall(r"([XYZ])(\d+)", key)}
        if key.startswith(f"r{reservoir}_") and all(basis[j] == p for j, p in letters.items()):
            assert outcomes @ sign_of(letters, len(basis)) == pytest.approx(values[1], abs=1e-10)
            checked += 1
    assert checked > len(basis)


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_a_trajectory_takes_the_windows_last_rows(tmp_path, depth):
    model = Model(tmp_path, 4, ring(4))
    circuit = load(model.qasm("--reset", "trajectory", "--depth", depth).stdout)
    assert circuit.num_qubits == 4
    assert distribution(circuit) == pytest.approx(distribution(model.trajectory(depth)), abs=1e-12)


def test_angles_round_trip(tmp_path):
    model = Model(tmp_path, 4, ring(4))
    circuit = load(model.qasm("--depth", 1).stdout)
    for name, angles in (("rzz", model.zz), ("rz", model.z), ("rx", model.x)):
        assert np.array_equal([g.params[0] for g in circuit.data if g.name == name], angles)


def test_editing_a_template_embeds_it_again(tmp_path):
    shutil.copytree(ROOT / "qasm_templates", tmp_path / "qasm_templates")
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(t NONE)\n"
        f'include("{ROOT}/cmake/Templates.cmake")'
    )
    build = tmp_path / "build"
    subprocess.run(["cmake", "-S", tmp_path, "-B", build], check=True, capture_output=True)
    edit = '// "@a@" ${b}; \\ é\n'
    (tmp_path / "qasm_templates" / "ising.qasm").write_text(edit, encoding="utf-8")
    subprocess.run(["cmake", "--build", build], check=True, capture_output=True)
    embedded = (build / "generated" / "qasm_steps.inc").read_text()
    assert "".join(f"\\x{byte:02x}" for byte in edit.encode()) in embedded


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--basis", "XY"], "each of the model's 3 qubits"),
        (["--basis", "XYI"], "one of X, Y and Z"),
        (["--row", 2], "--row from 3 to 3"),
        (["--reservoir", 1], "no reservoir 1"),
        (["--depth", 4], "from 0 to 3"),
        (["--depth", 1, "--reset", "dilation"], "--reset trajectory"),
        (["--fractional"], "--device"),
        (["--device", GOLDEN / "pair.model.json"], "not a saved device"),
    ],
)
def test_bad_choices_are_explained(tmp_path, options, words):
    model = Model(tmp_path, 3, ring(3))
    assert words in quark("qasm", model.path, model.data, *options, status=2).stderr
