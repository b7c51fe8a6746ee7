"""One step of training an encoding, against the same loss in jitted JAX.

Both take 768 windows of five qubits in single precision on one core: the circuits, misread bits,
Gaussian shot noise, a Matern ridge fitted on 256 and scored on 512, its gradient, and Adam. The
loss and gradient must agree. The plain JAX version applies gate after gate and differentiates
through a Cholesky solve; the tuned one has a product first state, whole layers as matrices and an
implicit solve. Needs a build with the tests, for tests/probes/training.c.
"""

import itertools
import json
import os
import subprocess
import time
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from common import BUILD, duration, hardware, table
from jax import Array

QUBITS, COUNT, FIT, CHECK, SHOTS, FLIP, STEPS, ROUNDS = 5, 1400, 256, 512, 300, 0.02, 50, 3
DESIGNS = [(10, [1], "Z"), (5, [1, 2], "Z"), (5, [1, 2], "XYZ")]

SIGNS = 1 - 2 * (np.arange(2**QUBITS)[:, None] >> np.arange(QUBITS) & 1)
SUPPORTS = [s for weight in (1, 2) for s in itertools.combinations(range(QUBITS), weight)]
PARITIES = np.stack([SIGNS[:, list(s)].prod(axis=1) for s in SUPPORTS], axis=1).astype(np.float32)
GENERATORS = np.hstack([SIGNS[:, :-1] * SIGNS[:, 1:], SIGNS]).astype(np.float32)
TO_Z = {"X": [[1, 1], [1, -1]], "Y": [[1, -1j], [1, 1j]]}


def on_every_qubit(gates: Sequence[Any]) -> Array:
    """Their tensor product, with qubit 0 lowest."""
    product = jnp.ones((1, 1), jnp.asarray(gates[0]).dtype)
    for gate in gates:
        product = jnp.kron(jnp.asarray(gate), product)
    return product


def gate_by_gate(state: Array, gates: Array) -> Array:
    """gates: windows (or 1) x qubits x 2 x 2."""
    for j in range(QUBITS):
        pairs = state.reshape(len(state), -1, 2, 2**j)
        g, low, high = gates[:, j, :, :, None, None], pairs[:, :, 0], pairs[:, :, 1]
        rows = [g[:, row, 0] * low + g[:, row, 1] * high for row in (0, 1)]
        state = jnp.stack(rows, axis=2).reshape(len(state), -1)
    return state


def rotations(angles: Array, generator: Any) -> Array:
    half = angles[..., None, None] / 2
    return jnp.cos(half) * jnp.eye(2) + jnp.sin(half) * jnp.array(generator)


def evolve(angles: Array, diagonal: Array, x: Array, tuned: bool) -> Array:
    """From |+> through windows x steps x qubits of angles."""
    phases = jnp.exp(-0.5j * (GENERATORS @ diagonal))
    mixers = rotations(x, [[0, -1j], [-1j, 0]])
    layer = on_every_qubit(list(mixers)) * phases
    state = jnp.full((len(angles), 2**QUBITS), 2 ** (-QUBITS / 2), jnp.complex64)
    for step in range(angles.shape[1]):
        if tuned and step == 0:
            half = angles[:, None, 0] / 2
            state *= (jnp.cos(half) - SIGNS.astype(np.float32) * jnp.sin(half)).prod(axis=2)
        else:
            state = gate_by_gate(state, rotations(angles[:, step], [[0.0, -1.0], [1.0, 0.0]]))
        state = state @ layer.T if tuned else gate_by_gate(state * phases, mixers[None])
    return state


def solve(matrix: Array, vector: Array, tuned: bool) -> Array:
    if not tuned:
        return jnp.asarray(jax.scipy.linalg.cho_solve(jax.scipy.linalg.cho_factor(matrix), vector))
    factor = jax.scipy.linalg.cho_factor(jax.lax.stop_gradient(matrix))
    solution: Array = jax.lax.custom_linear_solve(
        lambda v: matrix @ v,
        vector,
        lambda _, b: jax.scipy.linalg.cho_solve(factor, b),
        symmetric=True,
    )
    return solution


def make_loss(depths: Sequence[int], letters: str, tuned: bool) -> Callable[..., Array]:
    misread = on_every_qubit([np.array([[1 - FLIP, FLIP], [FLIP, 1 - FLIP]], np.float32)] * QUBITS)
    bases = {
        letter: on_every_qubit([np.array(rows, np.complex64) / np.float32(2**0.5)] * QUBITS)
        for letter, rows in TO_Z.items()
    }

    def loss(parameters: Array, values: Array, labels: Array, normals: Array) -> Array:
        edges = np.cumsum([QUBITS * values.shape[2], 2 * QUBITS - 1, QUBITS, 2])
        projection, diagonal, x, logs, weights = jnp.split(parameters, edges)
        angles = jnp.pi * jnp.tanh(values @ projection.reshape(QUBITS, -1).T)
        levels, draws = [], iter(normals)
        for depth in depths:
            state = evolve(angles[:, -depth:], diagonal, x, tuned)
            read = []
            for letter in letters:
                turned = state @ bases[letter].T if letter in bases else state
                p = (turned.real**2 + turned.imag**2) @ misread
                jitter = jnp.sqrt(p + 1e-9) * next(draws) / SHOTS**0.5
                read.append((p + jitter - p * jitter.sum(axis=1, keepdims=True)) @ PARITIES)
            levels.append(jnp.stack(read, axis=2).reshape(len(values), -1))
        points = jnp.hstack(levels) * 5**0.5 * jnp.exp(weights - logs[1])
        points -= points.mean(axis=0)
        norms = (points**2).sum(axis=1)
        squares = jnp.maximum(norms[:, None] + norms[:FIT] - 2 * points @ points[:FIT].T, 1e-12)
        r = jnp.sqrt(squares)
        kernel = (1 + r + squares / 3) * jnp.exp(-r)
        labels -= labels[:FIT].mean()
        ridged = kernel[:FIT] + jnp.exp(logs[0]) * jnp.eye(FIT)
        dual = solve(ridged, labels[:FIT], tuned)
        return jnp.log(jnp.mean((kernel[FIT:] @ dual - labels[FIT:]) ** 2))

    return loss


def time_peer(loss: Callable[..., Array], ours: dict[str, Any], steps: int) -> tuple[float, float]:
    """The seconds of a step, and how far its gradient is from quark's."""
    batch = (
        jnp.array(ours["values"].reshape(COUNT, steps, -1)[: FIT + CHECK]),
        jnp.array(ours["labels"][: FIT + CHECK]),
        jnp.array(ours["normals"].reshape(-1, FIT + CHECK, 2**QUBITS)),
    )

    def step(parameters: Array, mean: Array, square: Array, *batch: Array) -> tuple[Array, ...]:
        value, gradient = jax.value_and_grad(loss)(parameters, *batch)
        mean, square = 0.9 * mean + 0.1 * gradient, 0.98 * square + 0.02 * gradient**2
        return parameters - 0.004 * mean / (jnp.sqrt(square) + 1e-8), mean, square, value, gradient

    jitted, start = jax.jit(step), jnp.array(ours["parameters"])
    *state, value, gradient = jitted(start, jnp.zeros_like(start), jnp.zeros_like(start), *batch)
    apart = float(np.linalg.norm(gradient - ours["gradient"]) / np.linalg.norm(gradient))
    if not (abs(value - ours["loss"]) < 1e-3 and apart < 1e-2):
        raise SystemExit(f"the losses are {value} and {ours['loss']}; gradients differ by {apart}")
    times = []
    for _ in range(ROUNDS):
        begun = time.process_time()
        for _ in range(STEPS):
            *state, _, _ = jitted(*state, *batch)
        state[0].block_until_ready()
        times.append((time.process_time() - begun) / STEPS)
    return min(times), apart


def compare(patch: int, depths: Sequence[int], letters: str) -> list[object]:
    design = [str(patch), ",".join(map(str, depths)), ",".join(letters)]
    command = [str(BUILD / "tests/probe_training"), *design, str(STEPS)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(ROUNDS)]
    ours = {name: np.array(value, np.float32) for name, value in runs[0].items()}
    own = min(run["seconds"] for run in runs)
    peers = [time_peer(make_loss(depths, letters, t), ours, depths[-1]) for t in (False, True)]
    times = [f"{duration(seconds)} ({seconds / own:.1f} times)" for seconds, _ in peers]
    return [*design, duration(own), *times, f"{max(apart for _, apart in peers):.0e}"]


def main() -> None:
    print(f"Processor time of a step, against JAX {jax.__version__}. {hardware()}.\n")
    # Before JAX starts its threads, whose waiting would count against it.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    header = [
        "Patch",
        "Depths",
        "Settings",
        "quark",
        "Plain JAX",
        "Tuned JAX",
        "Gradients differ by",
    ]
    print(table(header, [compare(*design) for design in DESIGNS]))


if __name__ == "__main__":
    main()
