"""Exact features: quark against NumPy, Qulacs and Qiskit Aer, on the same windows and cores.

All get their windows in memory. quark is called through its Python package, and the peers have one
warm process on each core. The slow ones compute the first windows only, and are extrapolated.
"""

import json
import multiprocessing
import os
import subprocess
import tempfile
import time
from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path
from typing import Any
from unittest import mock

import feature_peers as peers
import numpy as np
from common import CORES, ROOT, duration, hardware, table
from in_process import package, times

WINDOW, INPUTS, LAMBDAS = 25, 3, (0.5, 0.7, 0.9)
TOLERANCE = 1e-10
PEERS: dict[str, peers.Simulator] = {
    "NumPy, gate by gate": peers.numpy_gates,
    "NumPy, matrix products only": peers.numpy_blas,
    "Qulacs": peers.qulacs_states,
    "Qiskit Aer": peers.aer_states,
}
# Qubits, windows, and the windows that each peer computes on each core.
CASES = [
    (5, 6000, dict(zip(PEERS, (1000, 3000, 300, 150), strict=True))),
    (10, 600, {"Qulacs": 32, "Qiskit Aer": 24}),
    (16, 2 * CORES, {"Qulacs": 2, "Qiskit Aer": 2}),
]

HEADER = [
    "Work",
    "Program",
    "Windows timed",
    "Time for all",
    "Times quark's",
    "In processor time",
    "Differs by",
]


class Work:
    """A ring with the paper's distributions, and windows that share no rows."""

    def __init__(self, qubits: int, windows: int) -> None:
        self.qubits, self.windows = qubits, windows
        n, rng = qubits, np.random.default_rng(qubits)
        reservoirs = [
            {"lambda": value}
            | {key: rng.uniform(-np.pi, np.pi, n).tolist() for key in ("zz", "z", "x")}
            for value in LAMBDAS
        ]
        self.model: peers.Model = {
            "format": "quark-model",
            "version": 1,
            "window": WINDOW,
            "locality": 2,
            "qubits": n,
            "edges": [[j, (j + 1) % n] for j in range(n)],
            "projection": rng.normal(0, n**-0.5, (n, INPUTS)).tolist(),
            "reservoirs": reservoirs,
        }
        self.rows = rng.uniform(-1, 1, (windows, WINDOW, INPUTS))
        self.quark = package().Model.from_json(json.dumps(self.model))
        self.features = self.quark.features(self.rows)

    def time_quark(self) -> peers.Array:
        return times(lambda: self.quark.features(self.rows), 15 if self.qubits < 10 else 3)

    def time_peer(self, pool: Pool, name: str, count: int) -> tuple[peers.Array, float]:
        """Its times for all windows, and how far its first `count` are from quark's."""
        compute = partial(timed_features, PEERS[name], self.model)
        results: list[Any] = []

        def run(windows: int, repeats: int) -> peers.Array:
            shares, found = np.array_split(self.rows[:windows], CORES), []
            for _ in range(repeats):
                start = time.perf_counter()
                results[:] = pool.map(compute, shares, 1)
                found.append([time.perf_counter() - start, sum(used for _, used in results)])
            return np.asarray(np.min(found, axis=0))

        if count == self.windows:
            seconds = run(count, 3 if self.qubits < 16 else 1)
        else:
            # The line through two sizes, so that fixed costs are not multiplied.
            few, many = run(CORES, 2), run(count, 2)
            seconds = few + (many - few) * (self.windows - CORES) / (count - CORES)
        theirs = np.concatenate([features for features, _ in results])
        difference = np.abs(theirs - self.features[:count]).max()
        if not difference < TOLERANCE:
            raise SystemExit(f"{name} and quark differ by {difference} at {self.qubits} qubits")
        return seconds, difference


def timed_features(
    simulator: peers.Simulator, model: peers.Model, windows: peers.Array
) -> tuple[peers.Array, float]:
    start = time.process_time()
    return peers.features(simulator, model, windows), time.process_time() - start


def warm_pool() -> Pool:
    one_thread = dict.fromkeys(
        ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "QULACS_NUM_THREADS"], "1"
    )
    spawn = multiprocessing.get_context("spawn")
    ready = spawn.Barrier(CORES + 1)
    with mock.patch.dict(os.environ, one_thread):
        pool = spawn.Pool(CORES, ready.wait)
    ready.wait(120)
    return pool


def compare(pool: Pool, work: Work, counts: dict[str, int]) -> list[list[object]]:
    ours = work.time_quark()
    label = f"{work.qubits} qubits, {work.windows:,} windows"
    rows: list[list[object]] = [
        [label, "quark", f"{work.windows:,}", duration(ours[0]), "", "", ""]
    ]
    for name, each in counts.items():
        count = min(each * CORES, work.windows)
        seconds, difference = work.time_peer(pool, name, count)
        ratios = [f"{ratio:.1f}" for ratio in seconds / ours]
        rows.append(["", name, f"{count:,}", duration(seconds[0]), *ratios, f"{difference:.0e}"])
    return rows


def measured_peak(folder: Path) -> float:
    """Floating-point operations a second, on multiply-adds alone."""
    options = ["-O2", "-march=native", "-ffp-contract=fast", "-fopenmp"]
    subprocess.run(["cc", *options, ROOT / "bench" / "peak.c", "-o", folder / "peak"], check=True)
    return float(subprocess.run([folder / "peak"], capture_output=True, check=True).stdout)


def operations(work: Work) -> float:
    """Of the steps and expectations alone, as the kernel does them: for each amplitude, 6 in a
    diagonal layer, 3 in a qubit's rotation and 4 for each set of qubits that a Pauli flips."""
    n = work.qubits
    steps = WINDOW * (WINDOW - 1) // 2 * (6 + 3 * n)
    sums = WINDOW * (6 + 4 * (1 + n + n * (n - 1) // 2))
    return float(work.windows * len(LAMBDAS) * 2**n * (steps + sums))


def share_of_peak(work: Work) -> str:
    with tempfile.TemporaryDirectory() as folder:
        peak = measured_peak(Path(folder))
    rate = operations(work) / work.time_quark()[0]
    return f"quark does {rate / 1e9:.0f} GFLOP/s, {rate / peak:.0%} of a peak of {peak / 1e9:.0f}."


def main() -> None:
    works = [Work(qubits, windows) for qubits, windows, _ in CASES]
    with warm_pool() as pool:
        rows = [
            row
            for work, case in zip(works, CASES, strict=True)
            for row in compare(pool, work, case[2])
        ]
    print(f"Exact features, 3 reservoirs, window {WINDOW}. {hardware()}.\n")
    print(table(HEADER, rows), end="\n\n")
    print(share_of_peak(works[0]))


if __name__ == "__main__":
    main()
