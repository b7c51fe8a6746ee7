"""The exact features in NumPy, Qulacs and Qiskit Aer, each as fast as we could make it.

All of them sum the same short mixture of pure states that quark does, and read the Paulis from
reduced density matrices, which is quicker than the simulators' own expectation values.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import cache, reduce
from typing import Any

import numpy as np
import qulacs
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import DiagonalGate
from qiskit_aer import AerSimulator

Array = np.ndarray[Any, Any]
Model = dict[str, Any]
# From a model and the Ry angles (windows, rows, qubits) to batches of mixtures
# (windows, reservoirs, depths from 1, amplitudes).
Simulator = Callable[[Model, Array], Iterator[Array]]

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def rotations(axis: int, angles: Array) -> Array:
    half = np.asarray(angles)[..., None, None] / 2
    return np.asarray(np.cos(half) * np.eye(2) - 1j * np.sin(half) * PAULIS[axis])


def kronecker(factors: Array) -> Array:
    """The product of factors[qubit], each 2 x 2 x batch, with qubit 0 as the lowest bit."""
    product: Array = factors[0]
    for factor in factors[1:]:
        size = 2 * len(product)
        product = (factor[:, None, :, None] * product[None, :, None]).reshape(size, size, -1)
    return product


def diagonal(model: Model, reservoir: Model) -> Array:
    signs = 1 - 2 * (np.arange(2 ** model["qubits"])[:, None] >> np.arange(model["qubits"]) & 1)
    first, second = np.array(model["edges"]).T
    phases = signs @ reservoir["z"] + (signs[:, first] * signs[:, second]) @ reservoir["zz"]
    return np.asarray(np.exp(-0.5j * phases))


def unitary(model: Model, reservoir: Model) -> Array:
    layer = kronecker(rotations(0, reservoir["x"])[..., None])[..., 0]
    return np.asarray(layer * diagonal(model, reservoir))


def numpy_gates(model: Model, angles: Array, batch: int = 64) -> Iterator[Array]:
    """The usual batched form: each Ry on a whole array of states, and the rest as one matrix."""
    size, window = 2 ** model["qubits"], model["window"]
    unitaries = np.array([unitary(model, reservoir) for reservoir in model["reservoirs"]])
    for start in range(0, len(angles), batch):
        half = angles[start : start + batch].transpose(1, 2, 0) / 2
        cosines, sines = np.repeat(np.cos(half), 2, -1), np.repeat(np.sin(half), 2, -1)
        count = half.shape[-1]
        mixtures = []
        for matrix in unitaries:
            states = np.full((window, size, count), size**-0.5, complex)
            for row in range(window):
                live = states[window - 1 - row :]
                for qubit, (c, s) in enumerate(zip(cosines[row], sines[row], strict=True)):
                    pairs = live.view(float).reshape(-1, 2, 2**qubit, 2 * count)
                    zero, one = pairs[:, 0], pairs[:, 1]
                    pairs[:, 0], pairs[:, 1] = c * zero - s * one, s * zero + c * one
                live[:] = matrix @ live
            mixtures.append(states)
        yield np.array(mixtures).transpose(3, 0, 1, 2)


def numpy_blas(model: Model, angles: Array, batch: int = 16) -> Iterator[Array]:
    """Nothing but real matrix products, in batches that stay in the cache."""
    size, window = 2 ** model["qubits"], model["window"]
    unitaries = [unitary(model, reservoir).T for reservoir in model["reservoirs"]]
    fixed = np.array([np.block([[u.real, u.imag], [-u.imag, u.real]]) for u in unitaries])
    for start in range(0, len(angles), batch):
        part = angles[start : start + batch]
        count = len(part)
        factors = rotations(1, -part.T).real.reshape(model["qubits"], -1, 2, 2)
        layers = kronecker(np.ascontiguousarray(factors.transpose(0, 2, 3, 1)))
        layers = np.ascontiguousarray(layers.transpose(2, 0, 1)).reshape(window, count, size, size)
        states = np.zeros((len(fixed), count, window, 2 * size))
        states[..., :size] = size**-0.5
        for row in range(window):
            live = states[:, :, window - 1 - row :]
            turned = live.reshape(len(fixed), count, -1, size) @ layers[row]
            live[:] = (turned.reshape(len(fixed), -1, 2 * size) @ fixed).reshape(live.shape)
        yield (states[..., :size] + 1j * states[..., size:]).swapaxes(0, 1)


def qulacs_mixture(model: Model, reservoir: Model, layer: Any, angles: Array) -> list[Array]:
    """A row's circuit is built once, with each Rx merged into the next Ry, for all its states."""
    qubits, turn = model["qubits"], rotations(0, reservoir["x"])
    plus = qulacs.QuantumState(qubits)
    for qubit in range(qubits):
        qulacs.gate.H(qubit).update_quantum_state(plus)
    states = []
    for row, matrices in enumerate([*(rotations(1, angles) @ turn), turn]):
        circuit = qulacs.QuantumCircuit(qubits)
        for qubit, matrix in enumerate(matrices):
            circuit.add_dense_matrix_gate(qubit, matrix)
        if row < len(angles):
            circuit.add_gate(layer)
            states.append(plus.copy())  # Rx leaves |+> as it is.
        for state in states:
            circuit.update_quantum_state(state)
    return [state.get_vector() for state in reversed(states)]


def qulacs_states(model: Model, angles: Array) -> Iterator[Array]:
    targets, reservoirs = list(range(model["qubits"])), model["reservoirs"]
    layers = [qulacs.gate.DiagonalMatrix(targets, diagonal(model, r)) for r in reservoirs]
    pairs = list(zip(reservoirs, layers, strict=True))
    batch = max(1, 512 >> model["qubits"])
    for start in range(0, len(angles), batch):
        part = angles[start : start + batch]
        yield np.array([[qulacs_mixture(model, *pair, rows) for pair in pairs] for rows in part])


def aer_circuit(model: Model, reservoir: Model, parameters: Any) -> Any:
    """Every depth in turn, with a qubit's Rz, Rx and next Ry as one gate."""
    qubits, window = model["qubits"], model["window"]
    euler = np.array(parameters.params).reshape(window, qubits, 3)
    layer, circuit = QuantumCircuit(qubits), QuantumCircuit(qubits)
    if qubits <= 5:
        layer.append(DiagonalGate(diagonal(model, reservoir | {"z": [0] * qubits})), range(qubits))
    else:
        for edge, angle in zip(model["edges"], reservoir["zz"], strict=True):
            layer.rzz(angle, *edge)
    for depth in range(1, window + 1):
        circuit.set_statevector(np.full(2**qubits, 2 ** (-qubits / 2)))
        for qubit, angle in enumerate(reservoir["z"]):
            circuit.rz(-angle, qubit)
        for row in euler[window - depth :]:
            for qubit in range(qubits):
                circuit.u(*row[qubit], qubit)
            circuit.compose(layer, inplace=True, copy=False)
        for qubit in range(qubits):
            circuit.u(reservoir["x"][qubit], -np.pi / 2, np.pi / 2 + reservoir["z"][qubit], qubit)
        circuit.save_statevector(str(depth))
    return circuit


def aer_states(model: Model, angles: Array) -> Iterator[Array]:
    """One circuit a reservoir, to which Aer binds every window's angles itself."""
    parameters = ParameterVector("angle", 3 * angles[0].size)
    simulator = AerSimulator(method="statevector", max_parallel_threads=1)
    depths = [str(depth + 1) for depth in range(model["window"])]
    mixtures = []
    for reservoir in model["reservoirs"]:
        gates = rotations(1, angles) @ rotations(0, reservoir["x"]) @ rotations(2, reservoir["z"])
        a, b = gates[..., 0, 0], gates[..., 1, 0]
        euler = [2 * np.arctan2(abs(b), abs(a)), np.angle(b * a.conj()), -np.angle(b * a)]
        values = np.stack(euler, -1).reshape(len(angles), -1).T.tolist()
        binds = [dict(zip(parameters, values, strict=True))]
        circuit = aer_circuit(model, reservoir, parameters)
        result = simulator.run(circuit, parameter_binds=binds, shots=1).result()
        saved = map(result.data, range(len(angles)))
        mixtures.append([[np.asarray(data[depth]) for depth in depths] for data in saved])
    batch = max(1, 512 >> model["qubits"])
    for start in range(0, len(angles), batch):
        yield np.array([mixture[start : start + batch] for mixture in mixtures]).swapaxes(0, 1)


@cache
def readings(qubits: int) -> list[tuple[tuple[int, ...], list[int], Array]]:
    """Groups of qubits that cover every pair, each with the features that it gives and the matrix
    that takes its reduced density matrix to them."""
    words = [
        dict(zip(support, letters, strict=True))
        for weight in (1, 2)
        for support in itertools.combinations(range(qubits), weight)
        for letters in itertools.product(PAULIS, repeat=weight)
    ]
    width = 2 if qubits > 5 else 3
    parts = [tuple(range(qubits)[start : start + width]) for start in range(0, qubits, width)]
    unread, result = dict(enumerate(words)), []
    for low, high in itertools.combinations(parts, 2):
        group = (low + high)[::-1]
        columns = [column for column, word in unread.items() if set(word) <= set(group)]
        letters = ([words[c].get(qubit, np.eye(2)) for qubit in group] for c in columns)
        matrices = np.array([reduce(np.kron, factors).ravel() for factors in letters], complex)
        result.append((group, columns, matrices.view(float).T))
        unread = {column: word for column, word in unread.items() if column not in columns}
    return result


def expectations(states: Array) -> Array:
    """The Paulis of weight 1 and 2, summed over states[mixture, :]."""
    qubits = states.shape[-1].bit_length() - 1
    cube = states.reshape(len(states), -1, *[2] * qubits)
    out = np.empty((len(states), 3 * qubits + 9 * qubits * (qubits - 1) // 2))
    for group, columns, matrix in readings(qubits):
        moved = np.moveaxis(cube, [-1 - qubit for qubit in group], range(1, len(group) + 1))
        rows = moved.reshape(len(states), 2 ** len(group), -1)
        reduced = rows @ rows.conj().swapaxes(1, 2)
        out[:, columns] = reduced.reshape(len(states), -1).view(float) @ matrix
    return out


def features(simulator: Simulator, model: Model, windows: Array) -> Array:
    """A row of features for each of windows[window, row, input]."""
    angles = np.pi * np.tanh(windows @ np.array(model["projection"]).T)
    lambdas = np.array([[reservoir["lambda"]] for reservoir in model["reservoirs"]])
    weights = lambdas ** np.arange(model["window"] + 1)
    weights[:, :-1] *= 1 - lambdas
    size = 2 ** model["qubits"]
    resting = weights[:, :1] * expectations(np.full((1, 1, size), size**-0.5, complex))
    rows = []
    for mixtures in simulator(model, angles):
        weighted = (mixtures * np.sqrt(weights[:, 1:, None])).reshape(-1, model["window"], size)
        rows.append(expectations(weighted).reshape(len(mixtures), -1) + resting.ravel())
    return np.concatenate(rows)
