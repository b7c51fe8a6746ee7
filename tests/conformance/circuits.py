"""Random models, and Qiskit's view of the circuits and devices that go with them."""

import itertools
import json
import re

import numpy as np
from harness import quark
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import DensityMatrix, Statevector
from qiskit_ibm_runtime.models import BackendProperties, QasmBackendConfiguration
from qiskit_ibm_runtime.utils.backend_converter import convert_to_target


def line(n):
    return [[j, j + 1] for j in range(n - 1)]


def ring(n):
    return [*line(n), [n - 1, 0]]


def star(n):
    return [[0, j] for j in range(1, n)]


def complete(n):
    return [list(pair) for pair in itertools.combinations(range(n), 2)]


def scattered(n, count, seed):
    return np.random.default_rng(seed).permutation(complete(n))[:count].tolist()


class Model:
    """A model with random angles, and one window of data, as files."""

    def __init__(self, directory, qubits, edges, window=3, seed=0):
        rng = np.random.default_rng(seed)
        self.qubits, self.edges, self.window = qubits, edges, window
        self.projection = rng.normal(size=(qubits, 2))
        self.rows = rng.uniform(-1, 1, size=(window, 2))
        self.zz, self.z, self.x = (rng.uniform(-3.1, 3.1, k) for k in (len(edges), qubits, qubits))
        self.keep = rng.uniform(0.4, 0.8)
        self.basis = "".join(rng.permutation(list("XYZ" * qubits))[:qubits])
        self.path, self.data = directory / "model.json", directory / "data.csv"
        self.data.write_text("u,v\n" + "".join(f"{u!r},{v!r}\n" for u, v in self.rows.tolist()))
        angles = {"zz": self.zz.tolist(), "z": self.z.tolist(), "x": self.x.tolist()}
        self.path.write_text(
            json.dumps(
                {
                    "format": "quark-model",
                    "version": 1,
                    "window": window,
                    "locality": 1,
                    "qubits": qubits,
                    "edges": edges,
                    "projection": self.projection.tolist(),
                    "reservoirs": [{"lambda": self.keep, **angles}],
                }
            )
        )

    def qasm(self, *options, **keywords):
        return quark("qasm", self.path, self.data, "--basis", self.basis, *options, **keywords)

    def trajectory(self, depth):
        """Written from the method, with no help from quark."""
        circuit = QuantumCircuit(self.qubits, self.qubits)
        circuit.h(range(self.qubits))
        for row in self.rows[self.window - depth :]:
            for j, angle in enumerate(np.pi * np.tanh(self.projection @ row)):
                circuit.ry(angle, j)
            for (a, b), angle in zip(self.edges, self.zz, strict=True):
                circuit.rzz(angle, a, b)
            for j in range(self.qubits):
                circuit.rz(self.z[j], j)
                circuit.rx(self.x[j], j)
        for j, letter in enumerate(self.basis):
            if letter == "Y":
                circuit.sdg(j)
            if letter != "Z":
                circuit.h(j)
        circuit.measure(range(self.qubits), range(self.qubits))
        return circuit

    def mixture(self):
        """The distribution that the dilation must give."""
        weights = [(1 - self.keep) * self.keep**k for k in range(self.window)]
        weights.append(self.keep**self.window)
        return sum(w * distribution(self.trajectory(k)) for k, w in enumerate(weights))


def load(text):
    return qasm3.loads(text)


def compact(circuit):
    """The gates on the qubits in use, those qubits' numbers, and the place of each bit."""
    used = sorted({circuit.find_bit(q).index for gate in circuit.data for q in gate.qubits})
    gates, read = QuantumCircuit(len(used)), {}
    for gate in circuit.data:
        qubits = [used.index(circuit.find_bit(q).index) for q in gate.qubits]
        if gate.name == "measure":
            read[circuit.find_bit(gate.clbits[0]).index] = qubits[0]
        else:
            gates.append(gate.operation, qubits)
    return gates, used, [read[bit] for bit in range(circuit.num_clbits)]


def distribution(circuit):
    gates, _, read = compact(circuit)
    state = DensityMatrix if "reset" in gates.count_ops() else Statevector
    return state(gates).probabilities(read)


def two_qubit_gates(text):
    return len(re.findall(r"^(cz |rzz\()", text, re.MULTILINE))


def target_of(path, fractional=False):
    """What IBM's own client makes of a saved device."""
    saved = json.loads(path.read_text())
    configuration = saved.get("configuration", saved)
    configuration = {"n_uchannels": 0, "u_channel_lo": [], **configuration}
    properties = saved.get("properties")
    return convert_to_target(
        QasmBackendConfiguration.from_dict(configuration),
        BackendProperties.from_dict(properties) if properties else None,
        include_control_flow=False,
        include_fractional_gates=fractional,
    )


def assert_allowed(circuit, target):
    """Every gate is the target's, on working parts, and one-qubit gates have been merged."""
    run = {}
    for gate in circuit.data:
        qubits = tuple(circuit.find_bit(q).index for q in gate.qubits)
        assert target.instruction_supported(gate.name, qubits), (gate.name, qubits)
        assert (getattr(target[gate.name].get(qubits), "error", 0) or 0) < 0.5
        assert gate.name != "rzz" or 0 < gate.params[0] <= np.pi / 2
        single = gate.name in ("rz", "rx", "sx", "x")
        run.update({q: run.get(q, 0) + 1 if single else 0 for q in qubits})
        assert max(run.values()) <= 4
