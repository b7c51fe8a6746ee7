"""A circuit made in Qiskit, as a model's step: its features and circuits, judged by Qiskit."""

import json
import re

import circuits
import numpy as np
import pytest
from circuits import distribution, load, two_qubit_gates
from harness import FIXTURES, columns, quark, quark_json
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import efficient_su2, zz_feature_map
from qiskit.quantum_info import DensityMatrix, Pauli

TOY, IONS = FIXTURES / "toy.device.json", FIXTURES / "ions.device.json"


def feature_map():
    return zz_feature_map(4, reps=2).compose(efficient_su2(4, entanglement="circular", reps=1))


def mixed_gates():
    x, a = ParameterVector("x", 2), ParameterVector("a", 3)
    step = QuantumCircuit(4)
    step.ry(x[0], 0)
    step.u(a[0], 0.3, x[1] * x[0], 3)
    step.h(1)
    step.ccx(0, 1, 3)
    step.crx(a[1] - x[1], 3, 2)
    step.swap(0, 2)
    step.rxx(a[2], 1, 2)
    step.rzz(np.pi / 2, 0, 1)
    step.rzz(0.4, 1, 0)
    step.sdg(1)
    return step


def two_pairs():
    x, a = ParameterVector("x", 2), ParameterVector("a", 2)
    step = QuantumCircuit(4)
    for j, (first, second) in enumerate([(3, 0), (1, 2)]):
        step.ry(x[j], first)
        step.cx(first, second)
        step.cry(a[j], second, first)
        step.sx(second)
    return step


def input_qubit():
    x, a = ParameterVector("x", 1), ParameterVector("a", 2)
    step = QuantumCircuit(3)
    step.reset(0)
    step.ry(x[0], 0)
    for j in range(3):
        step.cry(a[j % 2] + j, j, (j + 1) % 3)
    return step


def entangled(qubits):
    prepare = QuantumCircuit(qubits)
    prepare.ry(0.7, 0)
    prepare.sx(1)
    prepare.cx(0, qubits - 1)
    prepare.sdg(qubits - 1)
    prepare.rx(0.4, qubits - 1)
    return prepare


class OwnModel:
    """A mixture of one reservoir, written by hand, and one window of data."""

    def __init__(self, directory, step, prepare=None, window=3):
        rng = np.random.default_rng(step.num_parameters)
        self.step, self.window, self.keep = step, window, 0.6
        self.prepare = prepare or QuantumCircuit(step.num_qubits)
        self.inputs = [p for p in step.parameters if p.vector.name == "x"]
        self.angles = {p: rng.uniform(-3, 3) for p in step.parameters if p not in self.inputs}
        self.projection = rng.normal(size=(len(self.inputs), 1))
        self.rows = rng.uniform(-1, 1, (window, 1))
        self.basis = "YZXZ"[: step.num_qubits]
        named = {f"_{p.vector.name}_{p.index}_": angle for p, angle in self.angles.items()}
        self.members = {
            "format": "quark-model",
            "version": 3,
            "window": window,
            "locality": 2,
            "step": qasm3.dumps(step),
            **({"prepare": qasm3.dumps(prepare)} if prepare else {}),
            "projection": self.projection.tolist(),
            "reservoirs": [{"lambda": self.keep, "parameters": named}],
        }
        self.path, self.data = directory / "model.json", directory / "data.csv"
        self.data.write_text("u\n" + "".join(f"{u!r}\n" for (u,) in self.rows.tolist()))
        self.save()

    def save(self, **changes):
        self.path.write_text(json.dumps(self.members | changes))

    def state(self, depth):
        state = DensityMatrix(self.prepare)
        for row in self.rows[self.window - depth :]:
            data = dict(zip(self.inputs, np.pi * np.tanh(self.projection @ row), strict=True))
            state = state.evolve(self.step.assign_parameters(self.angles | data))
        return state

    def mixture(self):
        weights = [(1 - self.keep) * self.keep**k for k in range(self.window)]
        weights.append(self.keep**self.window)
        return DensityMatrix(sum(w * self.state(k).data for k, w in enumerate(weights)))

    def outcomes(self, state):
        turn = QuantumCircuit(len(self.basis))
        for j, letter in enumerate(self.basis):
            if letter == "Y":
                turn.sdg(j)
            if letter != "Z":
                turn.h(j)
        return state.evolve(turn).probabilities()

    def qasm(self, *options, **keywords):
        return quark("qasm", self.path, self.data, "--basis", self.basis, *options, **keywords)


@pytest.mark.parametrize("make", [feature_map, mixed_gates, input_qubit])
def test_features_of_a_mixture_that_resets_to_an_entangled_state(tmp_path, make):
    step = make()
    model = OwnModel(tmp_path, step, entangled(step.num_qubits))
    table, state = columns(quark("features", model.path, model.data).stdout), model.mixture()
    assert len(table) > 30
    for name in table.keys() - {"row"}:
        letters, qubits = zip(*re.findall(r"([XYZ])(\d)", name), strict=True)
        value = state.expectation_value(Pauli("".join(letters)[::-1]), list(map(int, qubits)))
        assert table[name] == pytest.approx([value.real], abs=1e-10), name


@pytest.mark.parametrize(
    ("make", "prepared", "depth", "options"),
    [
        (feature_map, False, 2, []),
        (feature_map, False, 1, ["--device", TOY]),
        (feature_map, True, 2, ["--device", TOY, "--fractional"]),
        (mixed_gates, True, 3, ["--device", "builtin:heron"]),
        (mixed_gates, False, 2, ["--device", IONS]),
        (two_pairs, True, 3, ["--device", TOY]),
        (input_qubit, True, 3, ["--device", TOY]),
    ],
)
def test_a_trajectorys_circuit(tmp_path, make, prepared, depth, options):
    step = make()
    model = OwnModel(tmp_path, step, entangled(step.num_qubits) if prepared else None)
    text = model.qasm("--depth", depth, *options).stdout
    circuit = load(text)
    assert distribution(circuit) == pytest.approx(model.outcomes(model.state(depth)), abs=1e-10)
    if TOY in options:
        circuits.assert_allowed(circuit, circuits.target_of(TOY, "--fractional" in options))
    if make is two_pairs:
        assert two_qubit_gates(text) == 4


@pytest.mark.parametrize(
    ("make", "window", "options"),
    [(input_qubit, 1, []), (input_qubit, 3, ["--device", TOY]), (two_pairs, 1, ["--device", IONS])],
)
def test_the_dilation_resets_to_the_first_state(tmp_path, make, window, options):
    step = make()
    model = OwnModel(tmp_path, step, entangled(step.num_qubits), window)
    circuit = load(model.qasm(*options).stdout)
    assert distribution(circuit) == pytest.approx(model.outcomes(model.mixture()), abs=1e-10)


def test_a_device_with_no_reset_refuses_the_line_that_has_one(tmp_path):
    model = OwnModel(tmp_path, input_qubit())
    line = 1 + model.members["step"].splitlines().index("reset q[0];")
    said = model.qasm("--depth", 1, "--device", IONS, status=2).stderr
    assert f"line {line} of the step has a reset" in said


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"qubits": 5}, 'the 3 that "step" declares'),
        ({"edges": [[0, 1]]}, 'the pairs that "step" couples'),
        ({"projection": [[1], [2]]}, "each of the 1 data inputs"),
        ({"reservoirs": [{"lambda": 0.5, "parameters": {"_a_0_": 1}}]}, 'must give "_a_1_"'),
        ({"reservoirs": [{"lambda": 0.5, "parameters": {"b": 1}}]}, '"b", which is no parameter'),
        ({"step": "OPENQASM 3.0;\nqubit[2] q;\nU(1, 2, 3) q[0];"}, "no data input"),
        ({"prepare": "OPENQASM 3.0;\nqubit[4] q;"}, "has 4 qubits, and the step has 3"),
        ({"prepare": "OPENQASM 3.0;\ninput float t;\nqubit q;\nU(t, 0, 0) q;"}, "has an input"),
    ],
)
def test_a_model_that_disagrees_with_its_step_is_refused(tmp_path, changes, words):
    model = OwnModel(tmp_path, input_qubit())
    model.save(**changes)
    assert words in quark("features", model.path, model.data, status=2).stderr


def test_an_angle_that_is_no_number_names_its_line(tmp_path):
    model = OwnModel(tmp_path, input_qubit())
    step = "OPENQASM 3.0;\ninput float x0;\nqubit[3] q;\nU(sqrt(x0 - 4), 0, 0) q[0];"
    model.save(step=step, reservoirs=[{"lambda": 0.5}])
    for command in ("features", "qasm"):
        assert "line 4" in quark(command, model.path, model.data, status=2).stderr


def test_members_that_are_not_understood_are_named(tmp_path):
    model = OwnModel(tmp_path, input_qubit())
    assert quark("features", model.path, model.data).stderr == ""
    model.save(layers=2, reservoirs=[model.members["reservoirs"][0] | {"xx": [0.1, 0.2]}])
    said = quark("features", model.path, model.data).stderr
    assert '"reservoirs.xx", "layers"' in said
    assert quark_json("inspect", model.path)["unread"] == '"reservoirs.xx", "layers"'


def test_a_qiskit_circuit_goes_from_a_csv_to_a_compared_score(tmp_path):
    step, data, model, run = (tmp_path / n for n in ("mine.qasm", "s.csv", "m.json", "a.run"))
    step.write_text(qasm3.dumps(mixed_gates().measure_all(inplace=False)))
    quark("generate", "mackey-glass", "--rows", 150, "-o", data)
    design = "--window", 4, "--patch", 2, "--depths", 2, "--settings", "XYZZ", "--window-shots", 400
    fitted = quark("fit", data, "--step", step, *design, "--encoding", "random", "-o", model)
    assert "uncoupled" in fitted.stdout and "final measurement" in fitted.stderr
    quark("run", model, data, "--backend", "sim", "-o", run)
    assert quark_json("compare", run)["consistent"]
    quark("run", model, data, "--backend", "sim", "--device", TOY, "-o", tmp_path / "noisy.run")
    assert not quark_json("compare", tmp_path / "noisy.run")["consistent"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--qubits", 5], "the step has 3 qubits"),
        (["--topology", "ring"], "--topology shapes a shipped step"),
        (["--projection", "none", "--patch", 2], "has 1 data input"),
        (["--step", "isnig"], "kicked-ising"),
    ],
)
def test_options_that_disagree_with_the_step_are_refused(tmp_path, options, words):
    step, data = tmp_path / "mine.qasm", tmp_path / "s.csv"
    step.write_text(qasm3.dumps(input_qubit()))
    quark("generate", "mackey-glass", "--rows", 100, "-o", data)
    assert words in quark("fit", data, "--step", step, *options, status=2).stderr


def test_the_papers_settings_take_a_step_with_its_own_couplings(tmp_path):
    step, data = tmp_path / "mine.qasm", tmp_path / "s.csv"
    step.write_text(qasm3.dumps(two_pairs()))
    quark("generate", "mackey-glass", "--rows", 60, "-o", data)
    options = ["--paper", "--window", 2, "--shots", 0, "--no-baselines"]
    assert "with the step mine.qasm" in " ".join(
        quark("fit", data, "--step", step, *options).stdout.split()
    )
