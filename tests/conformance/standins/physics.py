"""Simulating wide circuits one connected component at a time, with Qiskit's gate matrices.

An operation is (matrix, qubits), with None as the matrix of a reset, and a bit's number as
that of a measurement in mid-circuit.
"""

import hashlib

import numpy as np

MOST_QUBITS = 22


def components(operations, qubits):
    """The operations of each connected set of qubits, as {qubits: operations}."""
    group = {qubit: (qubit,) for qubit in qubits}
    for _, touched in operations:
        if len(touched) > 1 or touched[0] not in group:
            joined = tuple(sorted({q for qubit in touched for q in group.get(qubit, (qubit,))}))
            group.update(dict.fromkeys(joined, joined))
    parts = {members: [] for members in sorted(set(group.values()))}
    for operation in operations:
        parts[group[operation[1][0]]].append(operation)
    return parts


def apply(state, matrix, axes):
    """Qiskit's matrices take their first qubit as the lowest bit."""
    order = axes[::-1] + [axis for axis in range(state.ndim) if axis not in axes]
    moved = matrix @ state.transpose(order).reshape(len(matrix), -1)
    return moved.reshape(state.shape).transpose([order.index(a) for a in range(state.ndim)])


def probabilities(members, operations):
    """Indexed with the first member as the highest bit. Resets call for a density matrix."""
    width = len(members)
    mixed = any(matrix is None for matrix, _ in operations)
    if width * (1 + mixed) > MOST_QUBITS:
        raise ValueError(f"{width} entangled qubits are too many for the stand-in")
    state = np.zeros((2,) * (width * (1 + mixed)), complex)
    state.flat[0] = 1
    trace_and_prepare = np.outer([1, 0, 0, 0], [1, 0, 0, 1])
    for matrix, qubits in operations:
        axes = [members.index(qubit) for qubit in qubits]
        if matrix is None:
            state = apply(state, trace_and_prepare, [axes[0], axes[0] + width])
            continue
        state = apply(state, matrix, axes)
        if mixed:
            state = apply(state, matrix.conj(), [axis + width for axis in axes])
    weights = state.reshape(2**width, -1).diagonal().real if mixed else abs(state.ravel()) ** 2
    return weights.clip(0) / weights.clip(0).sum()


class Distribution:
    """What reading `qubits`, in that order, gives after the operations."""

    def __init__(self, operations, qubits):
        self.qubits = list(qubits)
        parts = components(operations, self.qubits)
        self.parts = {members: probabilities(members, own) for members, own in parts.items()}

    def sample(self, shots, salt):
        """Booleans, shots by qubits. The same circuit, shots and salt give the same bits."""
        digest = hashlib.sha256(repr((shots, salt)).encode())
        for weights in self.parts.values():
            digest.update(weights.round(9).tobytes())
        rng = np.random.default_rng(list(digest.digest()))
        columns = {}
        for members, weights in self.parts.items():
            drawn = rng.choice(len(weights), shots, p=weights)
            columns.update({qubit: drawn >> i & 1 for i, qubit in enumerate(members[::-1])})
        return np.column_stack([columns[qubit] for qubit in self.qubits]).astype(bool)

    def exact(self):
        """{outcome: probability}, with qubit j as bit j of the outcome."""
        joint = {0: 1.0}
        for members, weights in self.parts.items():
            own = {
                sum((index >> i & 1) << qubit for i, qubit in enumerate(members[::-1])): weight
                for index, weight in enumerate(weights.tolist())
                if weight > 1e-12
            }
            if len(joint) * len(own) > 2**20:
                raise ValueError("too many outcomes to list")
            joint = {a | b: p * q for a, p in joint.items() for b, q in own.items()}
        return joint


def follow_shots(operations, bits, shots, salt):
    """Booleans, shots by bits, from a state vector for each shot and connected component."""
    rng = np.random.default_rng(list(hashlib.sha256(repr((shots, salt)).encode()).digest()))
    out = np.zeros((shots, bits), bool)
    for members, own in components(operations, []).items():
        state = np.zeros((2,) * len(members) + (shots,), complex)
        state[(0,) * len(members)] = 1
        for action, qubits in own:
            axes = [members.index(qubit) for qubit in qubits]
            if isinstance(action, np.ndarray):
                state = apply(state, action, axes)
                continue
            halves = np.moveaxis(state, axes[0], 0)
            one = (abs(halves[1]) ** 2).reshape(-1, shots).sum(0)
            seen = rng.random(shots) < one
            kept = np.where(seen, halves[1], halves[0]) / np.sqrt(np.where(seen, one, 1 - one))
            if action is None:
                seen[:] = False
            else:
                out[:, action] = seen
            state = np.moveaxis(np.array([kept * ~seen, kept * seen]), 0, axes[0])
    return out


def as_numbers(bits):
    """Each row as an integer whose bit j is column j."""
    rows = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]
