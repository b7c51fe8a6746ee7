"""One step of training an encoding, against the same loss in jitted JAX.

Both take 768 windows of five qubits in single precision on one core: the circuits, misread bits,
Gaussian shot noise, a Matern ridge fitted on 256 and scored on 512, its gradient, and Adam. The
loss and gradient must agree. Needs a build with the tests, for tests/probes/training.c.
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

Array = jax.Array

QUBITS, COUNT, FIT, CHECK, SHOTS, FLIP, STEPS, ROUNDS = 5, 1400, 256, 512, 300, 0.02, 100, 3
DESIGNS = [(10, [1], "Z"), (5, [1, 2], "Z"), (5, [1, 2], "XYZ")]

SIGNS = 1 - 2 * (np.arange(2**QUBITS)[:, None] >> np.arange(QUBITS) & 1)
SUPPORTS = [s for weight in (1, 2) for s in itertools.combinations(range(QUBITS), weight)]
PARITIES = np.stack([SIGNS[:, list(s)].prod(axis=1) for s in SUPPORTS], axis=1).astype(np.float32)
GENERATORS = np.hstack([SIGNS[:, :-1] * SIGNS[:, 1:], SIGNS]).astype(np.float32)
TO_Z = {"X": [[1, 1], [1, -1]], "Y": [[1, -1j], [1, 1j]]}


def on_every_qubit(gates: Sequence[Any]) -> Array:
    """Their tensor product, with qubit 0 lowest. XLA is fastest with whole layers as matrices."""
    product = jnp.ones((1, 1), jnp.asarray(gates[0]).dtype)
    for gate in gates:
        product = jnp.kron(jnp.asarray(gate), product)
    return product


def encode(state: Array | None, angles: Array) -> Array:
    """Ry on each qubit of each window. No state stands for |+>, which stays a product."""
    cos, sin = jnp.cos(angles / 2), jnp.sin(angles / 2)
    if state is None:
        factors = (cos[:, None] - SIGNS.astype(np.float32) * sin[:, None]) / np.float32(2**0.5)
        return factors.prod(axis=2).astype(jnp.complex64)
    for j in range(QUBITS):
        pairs = state.reshape(len(angles), -1, 2, 2**j)
        c, s, low, high = cos[:, j, None, None], sin[:, j, None, None], *pairs.transpose(2, 0, 1, 3)
        state = jnp.stack([c * low - s * high, s * low + c * high], axis=2).reshape(len(angles), -1)
    return state


def make_loss(depths: Sequence[int], letters: str) -> Callable[..., Array]:
    misread = on_every_qubit([np.array([[1 - FLIP, FLIP], [FLIP, 1 - FLIP]], np.float32)] * QUBITS)
    bases = {
        letter: on_every_qubit([np.array(rows, np.complex64) / np.float32(2**0.5)] * QUBITS)
        for letter, rows in TO_Z.items()
    }

    def loss(parameters: Array, values: Array, labels: Array, normals: Array) -> Array:
        edges = np.cumsum([QUBITS * values.shape[2], 2 * QUBITS - 1, QUBITS, 2])
        projection, diagonal, x, logs, weights = jnp.split(parameters, edges)
        angles = jnp.pi * jnp.tanh(values @ projection.reshape(QUBITS, -1).T)
        flip = jnp.array([[0, -1j], [-1j, 0]])
        layer = on_every_qubit([jnp.cos(a / 2) * jnp.eye(2) + jnp.sin(a / 2) * flip for a in x])
        layer *= jnp.exp(-0.5j * (GENERATORS @ diagonal))
        levels, draws = [], iter(normals)
        for depth in depths:
            state = encode(None, angles[:, -depth]) @ layer.T
            for step in range(1 - depth, 0):
                state = encode(state, angles[:, step]) @ layer.T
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
        factor = jax.scipy.linalg.cho_factor(jax.lax.stop_gradient(ridged))
        dual = jax.lax.custom_linear_solve(
            lambda v: ridged @ v,
            labels[:FIT],
            lambda _, b: jax.scipy.linalg.cho_solve(factor, b),
            symmetric=True,
        )
        return jnp.log(jnp.mean((kernel[FIT:] @ dual - labels[FIT:]) ** 2))

    return loss


def compare(patch: int, depths: Sequence[int], letters: str) -> list[object]:
    design = [str(patch), ",".join(map(str, depths)), ",".join(letters)]
    command = [str(BUILD / "tests/probe_training"), *design, str(STEPS)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(ROUNDS)]
    ours = {name: np.array(value, np.float32) for name, value in runs[0].items()}
    batch = (
        jnp.array(ours["values"].reshape(COUNT, depths[-1], -1)[: FIT + CHECK]),
        jnp.array(ours["labels"][: FIT + CHECK]),
        jnp.array(ours["normals"].reshape(-1, FIT + CHECK, 2**QUBITS)),
    )
    evaluate = jax.value_and_grad(make_loss(depths, letters))

    def step(parameters: Array, mean: Array, square: Array, *batch: Array) -> tuple[Array, ...]:
        loss, gradient = evaluate(parameters, *batch)
        mean, square = 0.9 * mean + 0.1 * gradient, 0.98 * square + 0.02 * gradient**2
        return parameters - 0.004 * mean / (jnp.sqrt(square) + 1e-8), mean, square, loss, gradient

    jitted, start = jax.jit(step), jnp.array(ours["parameters"])
    *state, loss, gradient = jitted(start, jnp.zeros_like(start), jnp.zeros_like(start), *batch)
    difference = np.linalg.norm(gradient - ours["gradient"]) / np.linalg.norm(gradient)
    if abs(loss - ours["loss"]) > 1e-3 or difference > 1e-2:
        raise SystemExit(
            f"the losses are {loss} and {ours['loss']}; gradients differ by {difference}"
        )
    times = []
    for _ in range(ROUNDS):
        begun = time.process_time()
        for _ in range(STEPS):
            *state, _, _ = jitted(*state, *batch)
        state[0].block_until_ready()
        times.append((time.process_time() - begun) / STEPS)
    own, peer = min(run["seconds"] for run in runs), min(times)
    return [*design, duration(own), duration(peer), f"{peer / own:.1f}", f"{difference:.0e}"]


def main() -> None:
    print(f"Processor time of a step, against JAX {jax.__version__}. {hardware()}.\n")
    # Before JAX starts its threads, whose waiting would count against it.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    header = ["Patch", "Depths", "Settings", "quark", "JAX", "Ratio", "Gradients differ by"]
    print(table(header, [compare(*design) for design in DESIGNS]))


if __name__ == "__main__":
    main()
