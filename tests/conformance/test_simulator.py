"""The simulator on circuits that measure as they go, on wide ones, and with planted errors."""

import functools
import json

import numpy as np
import pytest
from circuits import line, ring, target_of
from qiskit import QuantumCircuit
from qiskit.circuit.library import RXGate, RYGate, RZGate, RZZGate, XGate
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, Pauli, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, thermal_relaxation_error
from simulating import indexed, simulate, tally
from test_compiler import (
    aer_error,
    assert_drawn_from,
    misreadings,
    p_value,
    relaxation,
    scheduled,
    worn,  # noqa: F401
)

PROJECTORS = [Operator(np.diag([1, 0])), Operator(np.diag([0, 1]))]


def flipping(chance):
    return Kraus([np.sqrt(1 - chance) * np.eye(2), np.sqrt(chance) * XGate().to_matrix()])


def exact(operations, qubits, bits, flips=lambda q: (0, 0)):
    """Every outcome's probability, from a density matrix for each outcome so far."""
    states = {0: DensityMatrix.from_label("0" * qubits)}
    for operation, where, bit in operations:
        name = getattr(operation, "name", "")
        if name != "measure":
            states = {
                key: state.reset(where) if name == "reset" else state.evolve(operation, where)
                for key, state in states.items()
            }
            continue
        before, states = states, {}
        for key, state in before.items():
            for value, wrong in enumerate(flips(where[0])):
                part = state.evolve(PROJECTORS[value], where)
                for seen, chance in [(value, 1 - wrong), (1 - value, wrong)]:
                    after = key & ~(1 << bit) | seen << bit
                    states[after] = states.get(after, part * 0) + part * chance
    return np.array([states[key].trace().real for key in range(2**bits)])


@pytest.mark.parametrize("seed", range(6))
def test_any_gates_with_measurements_and_resets_among_them(seed):
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(4, 4)
    names = "h x sx sdg rx ry ry rz cx cz rzz rzz ccx cswap reset measure".split()
    for name in rng.choice(names, 45):
        width = {"cx": 2, "cz": 2, "rzz": 2, "ccx": 3, "cswap": 3}.get(name, 1)
        angle = [rng.uniform(-3, 3)] * (name in ("rx", "ry", "rz", "rzz"))
        bit = [int(rng.integers(2 + seed % 3))] * (name == "measure")
        getattr(circuit, name)(*angle, *rng.permutation(4)[:width].tolist(), *bit)
    circuit.ry(0.8, range(4))
    circuit.measure([3, 0], [2, 3])
    for bit in {0, 1} - {bit for gate, _, bit in indexed(circuit) if gate.name == "measure"}:
        circuit.measure(bit + 1, bit)
    expected = exact(indexed(circuit), 4, 4)
    possible = expected > 1e-12
    for counts in (tally(circuit, 100_000), tally(circuit, 5, 2_000)):
        assert not counts[~possible].any()
        assert_drawn_from(counts[possible], expected[possible])


def test_a_noisy_chain_is_aers(worn):  # noqa: F811
    """Two qubits are read and reset in turn, while the one between them waits."""
    target = target_of(worn)
    rng = np.random.default_rng(1)
    circuit = QuantumCircuit(5, 6)
    for step in range(3):
        for pair in [(2, 3), (3, 4), (2, 3)]:
            for q in pair:
                circuit.sx(q), circuit.rz(rng.uniform(-3, 3), q), circuit.sx(q)
            circuit.cz(*pair)
        for bit, q in enumerate([2, 4][: 5 - 2 * step], 2 * step):
            circuit.sx(q), circuit.measure(q, bit), circuit.reset(q)

    circuit.measure(2, 5)
    flips = functools.partial(misreadings, worn)

    def operations(failed_resets=True, waits=True):
        for gate, qubits, bit in indexed(scheduled(circuit, target)):
            if gate.name == "delay":
                yield relaxation(target, qubits[0], waits * gate.params[0] * target.dt), qubits, 0
                continue
            yield gate, qubits, bit
            if gate.name == "reset":
                yield flipping(failed_resets * np.mean(flips(qubits[0]))), qubits, 0
            elif gate.name != "measure" and (
                error := aer_error(worn, False, gate.name, tuple(qubits))
            ):
                yield error, qubits, 0

    counts = tally(circuit, 1_000_000, device=worn)
    assert_drawn_from(counts, exact(operations(), 5, 6, flips))
    assert p_value(counts, exact(operations(failed_resets=False), 5, 6, flips)) < 1e-9
    assert p_value(counts, exact(operations(waits=False), 5, 6, flips)) < 1e-9


ERRORS = {
    "qubits": [
        {"qubit": 0, "rx": 0.2, "ry_gain": -0.3, "readout": [0.02, 0.11], "relaxation": 0.1},
        {"qubit": 1, "rz": -0.4, "ry": 0.15, "preparation": 0.07, "dephasing": 0.05},
        {"qubit": 2, "rx_gain": 0.25, "depolarizing": 0.06},
    ],
    "links": [
        {"qubits": [1, 0], "coupling": 0.3, "phase": [0.5, -0.2]},
        {"qubits": [1, 2], "coupling_gain": 0.4, "depolarizing": 0.1},
    ],
    "crosstalk": [{"qubits": [0, 2], "angle": 0.6}],
}


def with_errors(circuit):
    """As the manual defines ERRORS, on a bare device."""
    for gate, qubits, bit in indexed(circuit):
        yield gate, qubits, bit
        if gate.name == "measure":
            continue
        own, angle = ERRORS["qubits"][qubits[0]], [*gate.params, 0][0]
        if len(qubits) == 1:
            turn = {"rx": RXGate, "ry": RYGate, "rz": RZGate}[gate.name]
            yield turn(own.get(gate.name, 0) + own.get(gate.name + "_gain", 0) * angle), qubits, 0
        else:
            own = ERRORS["links"][min(qubits)]
            yield RZZGate(own.get("coupling", 0) + own.get("coupling_gain", 0) * angle), qubits, 0
            for q, phase in zip(own["qubits"], own.get("phase", [0, 0]), strict=True):
                yield RZGate(phase), [q], 0
        if gate.name == "rz":
            continue
        yield (
            depolarizing_error(own.get("depolarizing", 0), len(qubits)).to_quantumchannel(),
            qubits,
            0,
        )
        for q in qubits:
            decay, dephasing = (
                ERRORS["qubits"][q].get(k, 1e-12) for k in ("relaxation", "dephasing")
            )
            error = thermal_relaxation_error(1 / decay, 1 / (decay / 2 + dephasing), 1)
            yield error.to_quantumchannel(), [q], 0
        if len(qubits) == 2 and 0 in qubits:
            yield RZZGate(0.6), [0, 2], 0


@pytest.mark.parametrize(("shots", "calls"), [(300_000, 1), (16, 6_000)])
def test_planted_errors_act_as_defined(tmp_path, shots, calls):
    (path := tmp_path / "planted.json").write_text(json.dumps({"qubits": 3, "errors": ERRORS}))
    circuit = layered(3, line(3), 2, seed=2)
    operations = [(flipping(0.07), [1], 0), *with_errors(circuit)]
    expected = exact(operations, 3, 3, lambda q: ERRORS["qubits"][q].get("readout", (0, 0)))
    assert_drawn_from(tally(circuit, shots, calls, path), expected)


@pytest.mark.parametrize(
    ("errors", "words"),
    [
        ({"qubits": [{"qubit": 3}]}, 'entry 1 of errors.qubits: it needs a "qubit" from 0 to 2'),
        ({"qubits": [{"qubit": 0, "rX": 1}]}, 'no error "rX"; write rx, ry'),
        ({"qubits": [{"qubit": 0, "readout": [0.1, 2]}]}, "one or two numbers from 0 to 1"),
        ({"links": [{"qubits": [1, 1]}]}, 'two different "qubits"'),
        ({"link": []}, "only the lists qubits, links and crosstalk"),
    ],
)
def test_bad_errors_are_refused(errors, words):
    with pytest.raises(ValueError, match=words):
        simulate(layered(3, line(3), 1), 1, device=json.dumps({"qubits": 3, "errors": errors}))


def layered(qubits, edges, depth, seed=0):
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(qubits, qubits)
    for _ in range(depth):
        for q in range(qubits):
            circuit.ry(rng.uniform(-3, 3), q)
        for edge in edges:
            circuit.rzz(rng.uniform(-3, 3), *edge)
        for q in range(qubits):
            circuit.rz(rng.uniform(-3, 3), q)
            circuit.rx(rng.uniform(-3, 3), q)
    circuit.measure(range(qubits), range(qubits))
    return circuit


def assert_means(signs, expected):
    """Each column's mean, as a deviate, and all of them together."""
    deviates = (signs.mean(0) - expected) / np.sqrt((1 - np.square(expected)) / len(signs))
    assert np.abs(deviates).max() < 4.5 and np.mean(deviates**2) < 2


@pytest.mark.parametrize("edges", [ring(14), [*line(14)[::2], *line(14)[1::2], [2, 9]]])
def test_a_sweep_gives_the_state_vectors_joint_outcomes(edges):
    circuit = layered(14, edges, 2)
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    _, bits, _ = simulate(circuit, 64, 400)
    for subset in ([0, 1, 2, 12, 13], [5, 6, 7, 8, 9]):
        counts = np.bincount(bits[:, subset] @ 2 ** np.arange(5), minlength=32)
        assert_drawn_from(counts, state.probabilities(subset))


def test_a_line_of_100_agrees_with_matrix_product_states():
    circuit = layered(100, line(100), 2)
    groups = [list(range(q, q + size)) for size in (1, 2, 3) for q in range(101 - size)]
    judged = circuit.remove_final_measurements(inplace=False)
    for index, group in enumerate(groups):
        judged.save_expectation_value(Pauli("Z" * len(group)), group, label=str(index))
    values = AerSimulator(method="matrix_product_state").run(judged, shots=1).result().data()
    signs = 1 - 2 * simulate(circuit, 20_000)[1]
    products = np.column_stack([signs[:, group].prod(1) for group in groups])
    assert_means(products, np.array([values[str(index)] for index in range(len(groups))]))
