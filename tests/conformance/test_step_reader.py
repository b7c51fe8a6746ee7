"""Circuits as four toolkits write them, against those toolkits' own unitaries."""

import inspect
import re
import subprocess

import cirq
import numpy as np
import pytest
from braket.circuits import Circuit, FreeParameter, gates
from braket.circuits.serialization import IRType
from harness import BUILD, ROOT, quark
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import Gate, ParameterVector, library
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary

ANGLES = (0.37, -1.21, 2.3, 0.83)
SHIPPED = sorted(path.stem for path in (ROOT / "qasm_templates").glob("*.qasm"))


def probe(*words):
    done = subprocess.run([BUILD / "tests" / "probe_step", *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def read(tmp_path):
    """What quark makes of a text: its gates as a Qiskit circuit, with the inputs bound."""

    def read(text, *words):
        (tmp_path / "step.qasm").write_text(text, encoding="utf-8")
        written = probe(tmp_path / "step.qasm", *words)
        inputs = re.findall(r"input float (\w+);", written)
        names = vars(np) | {name: value_of(name) for name in inputs}
        circuit = QuantumCircuit(int(re.search(r"qubit\[(\d+)", written)[1]))
        for name, angle, qubits in re.findall(r"^(?!reset)(\w+)(\(.*\))? (q\[.*);", written, re.M):
            angles = [float(eval(angle, names))] if angle else []
            getattr(circuit, name)(*angles, *map(int, re.findall(r"\d+", qubits)))
        return circuit

    return read


def value_of(name):
    """An input's value comes from the digits of its name, however that is spelt."""
    return np.sin(1 + 7 * ("x" in name) + int("0" + "".join(filter(str.isdigit, name))))


def bound(circuit):
    return circuit.assign_parameters({p: value_of(p.name) for p in circuit.parameters})


def assert_same(circuit, expected):
    assert Operator(circuit).equiv(Operator(expected), rtol=0, atol=1e-9)


def assert_same_big_endian(circuit, matrix):
    assert_same(circuit.reverse_bits(), matrix)


def alone(gate, width=None):
    circuit = QuantumCircuit(width or gate.num_qubits)
    circuit.append(gate, np.roll(np.arange(circuit.num_qubits), 1)[: gate.num_qubits].tolist())
    return circuit


def standard_gates():
    for name, gate in library.get_standard_gate_name_mapping().items():
        if isinstance(gate, Gate) and gate.num_qubits:
            yield name, gate.base_class(*ANGLES[: len(gate.params)])


def call(name, gate, controls=0):
    angles = f"({', '.join(map(str, gate.params))})" if gate.params else ""
    width = gate.num_qubits + controls
    return f"{name}{angles} {', '.join(f'q[{j}]' for j in np.roll(np.arange(width), 1))};"


def test_qiskit_standard_gates(read):
    for name, gate in standard_gates():
        circuit = alone(gate)
        undefined = read(f"qubit[{gate.num_qubits}] q; {call(name, gate)}")
        assert_same(undefined, circuit)
        for dumps in (qasm3.dumps, qasm2.dumps):
            # Qiskit's own definition of the gate is recognised.
            assert read(dumps(circuit)) == undefined, name


def test_modifiers_keep_each_gates_phase(read):
    for name, gate in standard_gates():
        size = 2**gate.num_qubits
        matrix = np.linalg.matrix_power(Operator(gate).data, -2)
        for modifiers, state, inner in (
            ("ctrl @", [0, 1], Operator(gate).data),
            ("negctrl @ inv @ ctrl @ pow(2) @", [0, 0, 1, 0], matrix),
        ):
            controls, on = len(state) // 2, np.diag(state)
            whole = np.kron(inner, on) + np.kron(np.eye(size), np.eye(len(state)) - on)
            width = gate.num_qubits + controls
            got = read(f"qubit[{width}] q; {modifiers} {call(name, gate, controls)}")
            assert_same(got, alone(library.UnitaryGate(whole)))


def test_few_two_qubit_gates(read):
    least = dict.fromkeys(["crx", "cry", "cp", "ch", "csx", "rxx", "ryy", "rzx", "ecr"], 1)
    least |= {"xx_plus_yy": 2, "iswap": 2, "cu": 2, "swap": 3, "ccx": 5, "cswap": 7}
    known = dict(standard_gates())
    assert {n: read(qasm3.dumps(alone(known[n]))).num_nonlocal_gates() for n in least} == least


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_qiskit_circuits_with_parameters(read):
    x, theta = ParameterVector("x", 3), ParameterVector("θ", 3)
    circuit = library.zz_feature_map(3).compose(
        library.efficient_su2(3, reps=1, parameter_prefix="w")
    )
    circuit = circuit.assign_parameters(
        {p: x[p.index] for p in circuit.parameters if "x" in p.name}
    )
    circuit.append(library.XXPlusYYGate(theta[1], 0.2), [2, 1])
    circuit.r(x[1].arcsin() ** 2 - x[2].exp() / 3, -abs(theta[0]) * x[0].cos(), 0)
    circuit.append(library.PauliEvolutionGate(SparsePauliOp("XYZ"), theta[2]), [0, 1, 2])
    circuit.mcp(0.4, [2, 0], 1)
    circuit.cx(0, 1, ctrl_state=0)
    circuit.unitary(random_unitary(4, seed=1), [0, 2])
    assert_same(read(qasm3.dumps(circuit.measure_all(inplace=False))), bound(circuit))


def test_a_transpiled_circuit(read):
    circuit = alone(library.UnitaryGate(random_unitary(4, seed=2)))
    placed = transpile(
        circuit,
        coupling_map=[[j, j + 1] for j in range(9)],
        basis_gates=["rz", "sx", "x", "ecr"],
        initial_layout=[6, 7],
        optimization_level=1,
    )
    text = qasm3.dumps(placed)
    assert "$7" in text
    assert_same(read(text), circuit)


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_cirq(read, version):
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        [gate(b) for gate in (cirq.H**0.3, cirq.X**-0.5, cirq.Y**0.2, cirq.T, cirq.S**-1, cirq.I)],
        cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3)(a),
        [gate(c, a) for gate in (cirq.ZZ**0.3, cirq.ISWAP**0.2, cirq.CZ**0.7, cirq.SWAP)],
        [gate(a, b) for gate in (cirq.FSimGate(0.4, 0.9), cirq.H.controlled(), cirq.ms(0.3))],
        [gate(b, c, a) for gate in (cirq.CCX, cirq.CCZ, cirq.CSWAP)],
    )
    text = (circuit + cirq.measure(a, b, c, key="a key")).to_qasm(version=version, precision=14)
    assert_same_big_endian(read(text), circuit.unitary())


def braket_text(circuit):
    return circuit.to_ir(IRType.OPENQASM).source


def test_braket_gates_with_and_without_a_control(read):
    tried = 0
    for kind in vars(gates).values():
        if not (inspect.isclass(kind) and kind.__module__ == gates.__name__):
            continue
        if kind.__name__ in ("Unitary", "PulseGate", "GPhase"):
            continue
        angles = ANGLES[: len(inspect.signature(kind).parameters)]
        width = kind.fixed_qubit_count()
        qubits = np.roll(np.arange(width), 1).tolist()
        plain = getattr(Circuit(), kind.__name__.lower())(*qubits, *angles)
        text, matrix = braket_text(plain), plain.to_unitary()
        assert_same_big_endian(read(text), matrix)
        line = text.splitlines()[3].replace(" q[", " c, q[", 1)
        controlled = np.kron(np.diag([1, 0]), np.eye(2**width)) + np.kron(np.diag([0, 1]), matrix)
        assert_same_big_endian(read(f"qubit c; qubit[{width}] q; ctrl @ {line}"), controlled)
        tried += 1
    assert tried >= 36


def test_braket_modifiers_and_parameters(read):
    # to_unitary reads a mixed control_state in the opposite order to the text that Braket writes.
    circuit = Circuit().rx(0, 2 * FreeParameter("x0") ** 2).x(0, control=[1, 2], control_state=0)
    for name in ("h", "x", "y", "z", "s", "si", "t", "v", "vi"):
        getattr(circuit.ry(1, 0.4), name)(1, power=0.3)
        getattr(circuit, name)(2, power=-0.6, control=1)
    circuit.cnot(2, 0, power=0.5).cz(0, 1, power=0.25).gphase(0.7, control=[0, 2])
    assert_same_big_endian(read(braket_text(circuit)), circuit(x0=np.sin(8)).to_unitary())


def test_pennylane(read):
    folder = ROOT / "tests" / "fixtures" / "pennylane"
    got = read((folder / "circuit.qasm").read_text())
    assert_same_big_endian(got, np.load(folder / "unitary.npy"))


def test_uncoupled_is_the_circuit_without_its_gates_on_several_qubits(read):
    circuit, singles = QuantumCircuit(4), QuantumCircuit(4)
    for _, gate in standard_gates():
        circuit.compose(alone(gate, 4), inplace=True)
        if gate.num_qubits == 1:
            singles.compose(alone(gate, 4), inplace=True)
    for dumps in (qasm3.dumps, qasm2.dumps):
        assert_same(read(dumps(circuit), "uncoupled"), singles)


@pytest.mark.parametrize("name", SHIPPED)
def test_qiskit_reads_a_shipped_step_as_quark_does(read, name):
    def gates_of(circuit):
        kept = QuantumCircuit(circuit.num_qubits)
        for item in bound(circuit).data:
            if isinstance(item.operation, Gate):
                kept.append(item.operation, [circuit.find_bit(q).index for q in item.qubits])
        return kept

    for text in filter(None, (probe(name, "3"), probe(name, "3", "prepare"))):
        assert_same(read(text), gates_of(qasm3.loads(text)))


def test_inspect_draws_the_step():
    text = quark("inspect", ROOT / "tests" / "golden" / "paper.model.json").stdout
    assert "Before the first step:\nq0 ─h─\nq1 ─h─\n" in text
    assert "Each step:\nq0 ─ry(x0)─rzz(rzz0)─" in text
