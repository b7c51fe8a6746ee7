"""Exact features of users' steps, in processor time on one thread.

A step that is not Ising runs against Qulacs and Qiskit Aer, as a state vector and, with a reset, as
a density matrix. The peers merge each qubit's rotations into one gate, and read the Paulis as
feature_peers.py does. Given an older build, `steps.py OLD_BUILD` also times the Ising step's
features and training against it.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", QULACS_NUM_THREADS="1")

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import qulacs
from common import BUILD, duration, hardware, table
from feature_peers import Array, Model, expectations, rotations
from features import LAMBDAS, TOLERANCE, WINDOW, Work
from in_process import package, times
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit_aer import AerSimulator


def declarations(qubits: int, names: list[str]) -> str:
    inputs = [f"x{j}" for j in range(qubits)] + names
    text = "".join(f"input float {name};\n" for name in inputs)
    return f'OPENQASM 3.0;\ninclude "stdgates.inc";\n{text}qubit[{qubits}] q;\n'


def chain_model(work: Work, reset: bool) -> Model:
    """Ry and Rz on each qubit, CX along the line, and Rx. With a reset, lambda is 1."""
    n = work.qubits
    names = [f"{letter}{j}" for letter in "ab" for j in range(n)]
    step = declarations(n, names) + "reset q[0];\n" * reset
    step += "".join(f"ry(x{j}) q[{j}]; rz(a{j}) q[{j}];\n" for j in range(n))
    step += "".join(f"cx q[{j}], q[{j + 1}];\n" for j in range(n - 1))
    step += "".join(f"rx(b{j}) q[{j}];\n" for j in range(n))
    reservoirs = [
        {
            "lambda": 1 if reset else r["lambda"],
            "parameters": dict(zip(names, r["z"] + r["x"], strict=True)),
        }
        for r in work.model["reservoirs"]
    ]
    kept = {key: work.model[key] for key in ("format", "window", "locality", "projection")}
    return kept | {"version": 3, "step": step, "reservoirs": reservoirs}


def ising_as_text(work: Work) -> Model:
    n, edges = work.qubits, work.model["edges"]
    names = [f"{letter}{j}" for letter in "jab" for j in range(n)]
    step = declarations(n, names) + "".join(f"ry(x{j}) q[{j}];\n" for j in range(n))
    for e, (a, b) in enumerate(edges):
        step += f"cx q[{a}], q[{b}]; rz(j{e}) q[{b}]; cx q[{a}], q[{b}];\n"
    step += "".join(f"rz(a{j}) q[{j}]; rx(b{j}) q[{j}];\n" for j in range(n))
    reservoirs = [
        {
            "lambda": r["lambda"],
            "parameters": dict(zip(names, r["zz"] + r["z"] + r["x"], strict=True)),
        }
        for r in work.model["reservoirs"]
    ]
    prepare = f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{n}] q;\nh q;\n'
    return work.model | {"version": 3, "step": step, "prepare": prepare, "reservoirs": reservoirs}


def merged_gates(angles: Array, reservoir: Model, reset: bool) -> tuple[Array, Array]:
    """Each row's Rz Ry alone, and then after the Rx of the row before; the last is Rx alone."""
    own = rotations(2, reservoir["z"]) @ rotations(1, angles)
    turn = np.broadcast_to(rotations(0, reservoir["x"]), own[:, :1].shape)
    merged = np.concatenate([own @ turn, turn], axis=1)
    if reset:
        merged[:, :-1, 0] = own[:, :, 0]
        merged[:, 0] = own[:, 0]
    return own, merged


def qulacs_row(matrices: Array, reset: bool, coupled: bool = True) -> Any:
    circuit = qulacs.QuantumCircuit(len(matrices))
    if reset:
        kraus = [qulacs.gate.DenseMatrix(0, np.outer([1, 0], bra)) for bra in np.eye(2)]
        circuit.add_gate(qulacs.gate.CPTP(kraus))
    for qubit, matrix in enumerate(matrices):
        circuit.add_dense_matrix_gate(qubit, matrix)
    for qubit in range(len(matrices) - 1 if coupled else 0):
        circuit.add_CNOT_gate(qubit, qubit + 1)
    return circuit


def qulacs_window(own: Array, merged: Array, reset: bool) -> Array:
    qubits = own.shape[1]
    last = qulacs_row(merged[-1], False, False)
    if reset:
        rho = qulacs.DensityMatrix(qubits)
        for matrices in merged[:-1]:
            qulacs_row(matrices, True).update_quantum_state(rho)
        last.update_quantum_state(rho)
        return np.asarray(rho.get_matrix())
    states: list[Any] = []
    for first, later in zip(own, merged, strict=False):
        circuit = qulacs_row(later, False)
        for state in states:
            circuit.update_quantum_state(state)
        states.append(qulacs.QuantumState(qubits))
        qulacs_row(first, False).update_quantum_state(states[-1])
    for state in states:
        last.update_quantum_state(state)
    return np.array([state.get_vector() for state in reversed(states)])


def by_qulacs(own: Array, merged: Array, reset: bool) -> Array:
    return np.array([qulacs_window(*pair, reset) for pair in zip(own, merged, strict=True)])


def by_aer(own: Array, merged: Array, reset: bool) -> Array:
    """One circuit, to which Aer binds every window's angles itself."""
    gates, qubits = merged if reset else np.concatenate([merged, own], axis=1), own.shape[2]
    a, b = gates[..., 0, 0], gates[..., 1, 0]
    euler = [2 * np.arctan2(abs(b), abs(a)), np.angle(b * a.conj()), -np.angle(b * a)]
    parameters = ParameterVector("angle", 3 * a[0].size)
    rows = np.array(parameters.params).reshape(-1, qubits, 3)
    circuit = QuantumCircuit(qubits)
    depths = [WINDOW] if reset else range(1, WINDOW + 1)
    for depth in depths:
        if not reset:
            circuit.set_statevector(np.eye(1, 2**qubits)[0])
        for row in range(WINDOW - depth, WINDOW + 1):
            if reset and row < WINDOW:
                circuit.reset(0)
            starts = row == WINDOW - depth and not reset
            for qubit, angles in enumerate(rows[row + starts * (WINDOW + 1)]):
                circuit.u(*angles, qubit)
            for qubit in range(qubits - 1 if row < WINDOW else 0):
                circuit.cx(qubit, qubit + 1)
        if reset:
            circuit.save_density_matrix(label=str(depth))
        else:
            circuit.save_statevector(str(depth))
    values = np.stack(euler, -1).reshape(len(a), -1).T.tolist()
    used = set(circuit.parameters)
    binds = [{p: v for p, v in zip(parameters, values, strict=True) if p in used}]
    method = "density_matrix" if reset else "statevector"
    simulator = AerSimulator(method=method, max_parallel_threads=1)
    result = simulator.run(circuit, parameter_binds=binds, shots=1).result()
    saved = [[np.asarray(result.data(i)[str(d)]) for d in depths] for i in range(len(a))]
    return np.array(saved)[:, 0] if reset else np.array(saved)


def peer_features(peer: Any, work: Work, reset: bool, count: int) -> Array:
    angles = np.pi * np.tanh(work.rows[:count] @ np.array(work.model["projection"]).T)
    parts = []
    for reservoir, decay in zip(work.model["reservoirs"], LAMBDAS, strict=True):
        states = peer(*merged_gates(angles, reservoir, reset), reset)
        if reset:
            weights, vectors = np.linalg.eigh(states)
            states = (vectors * np.sqrt(weights.clip(0))[:, None]).swapaxes(1, 2)
        else:
            first = np.broadcast_to(np.eye(1, states.shape[2]), states[:, :1].shape)
            weights = decay ** np.arange(WINDOW + 1.0)
            weights[:-1] *= 1 - decay
            states = np.concatenate([first, states], axis=1) * np.sqrt(weights)[:, None]
        parts.append(expectations(states))
    return np.hstack(parts)


def against_peers(qubits: int, reset: bool, windows: int, few: int) -> list[object]:
    work = Work(qubits, windows)
    model = package().Model.from_json(json.dumps(chain_model(work, reset)))
    ours = model.features(work.rows, threads=1)
    own = times(lambda: model.features(work.rows, threads=1), 3)[1] / windows
    row: list[object] = [f"{qubits} qubits" + ", with a reset" * reset, f"{own * 1e6:.3g} µs"]
    for peer in (by_qulacs, by_aer):
        if not np.abs(peer_features(peer, work, reset, 2) - ours[:2]).max() < TOLERANCE:
            raise SystemExit(f"{peer.__name__} and quark differ at {qubits} qubits")
        # The line through two sizes, so that fixed costs are not multiplied.
        spent = [times(partial(peer_features, peer, work, reset, n), 2)[1] for n in (1, few + 1)]
        row.append(f"{(spent[1] - spent[0]) / few / own:.1f}")
    return row


def least_seconds(commands: list[list[object]], read: Callable[[str], float] | None) -> list[float]:
    """Each command's best of several turns: its processor time, or what `read` finds it print."""

    def once(command: list[object]) -> float:
        run = partial(subprocess.check_output, list(map(str, command)), text=True)
        return read(run()) if read else float(times(run, 1)[1])

    return list(np.min([[once(command) for command in commands] for _ in range(7)], axis=0))


def against_old(old: Path, folder: Path) -> list[list[object]]:
    rows: list[list[object]] = []
    for qubits, length in ((5, 40000), (10, 1500)):
        work = Work(qubits, 1)
        np.save(folder / "rows.npy", np.random.default_rng(0).uniform(-1, 1, (length, 3)))
        (folder / "ising.json").write_text(json.dumps(work.model))
        (folder / "text.json").write_text(json.dumps(ising_as_text(work)))
        runs = [(old, "ising"), (BUILD, "ising"), (BUILD, "text")]
        rest = [folder / "rows.npy", "--threads", 1, "-o", folder / "features.npy"]
        commands = [[b / "quark", "features", folder / f"{m}.json", *rest] for b, m in runs]
        before, *now = least_seconds(commands, None)
        rows.append([f"Features, {qubits} qubits", duration(before)])
        rows[-1] += [f"{seconds / before:.2f}" for seconds in now]
    for design in ([10, 1, "Z"], [5, "1,2", "X,Y,Z"]):
        commands = [[build / "tests/probe_training", *design, 100] for build in (old, BUILD)]
        before, after = least_seconds(commands, lambda text: float(json.loads(text)["seconds"]))
        label = "A step of training, patch {}, depths {}, settings {}".format(*design)
        rows.append([label, duration(before), f"{after / before:.2f}", ""])
    return rows


def main() -> None:
    print(f"3 reservoirs, windows of {WINDOW} rows that do not overlap. {hardware()}.\n")
    cases = [(5, False, 2000, 24), (10, False, 64, 8), (5, True, 2000, 24)]
    header = ["Step", "quark, a window", "Qulacs, times that", "Qiskit Aer, times that"]
    print(table(header, [against_peers(*case) for case in cases]))
    if len(sys.argv) > 1:
        with tempfile.TemporaryDirectory() as folder:
            rows = against_old(Path(sys.argv[1]), Path(folder))
        header = ["The Ising step", "Before", "Now, times that", "From a user's file"]
        print("\n" + table(header, rows))


if __name__ == "__main__":
    main()
