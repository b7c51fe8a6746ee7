"""Exact features: quark against NumPy, Qulacs and Qiskit Aer, on the same windows and cores.

quark is timed as a whole process, from CSV to .npy. The peers get their windows in memory and one
warm process on each core. The slow ones compute the first windows only, and are extrapolated.
"""

import json
import multiprocessing
import os
import subprocess
import tempfile
from dataclasses import dataclass
from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path
from unittest import mock

import feature_peers as peers
import numpy as np
from common import CORES, ROOT, best_time, duration, hardware, quark, table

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


@dataclass
class Work:
    """A ring with the paper's distributions, and a series that holds `windows` disjoint windows."""

    folder: Path
    qubits: int
    windows: int

    def __post_init__(self) -> None:
        n, rng = self.qubits, np.random.default_rng(self.qubits)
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
        self.rows = rng.uniform(-1, 1, (self.windows * WINDOW, INPUTS))
        self.series = self.folder / f"{n}-{self.windows}.csv"
        self.output = self.series.with_suffix(".npy")
        header = ",".join(f"x{i + 1}" for i in range(INPUTS))
        np.savetxt(self.series, self.rows, "%.17g", ",", header=header, comments="")

    def time_quark(self, *options: object, repeats: int = 7, **changes: object) -> float:
        """The whole process. `changes` replace members of the model."""
        model = self.folder / "model.json"
        model.write_text(json.dumps(self.model | changes))
        command = ["features", model, self.series, "-o", self.output]
        times = []
        for _ in range(repeats):
            self.output.unlink(missing_ok=True)
            times.append(best_time(lambda: quark(*command, *(options or ["--stride", WINDOW])), 1))
        return min(times)

    def time_peer(self, pool: Pool, name: str, count: int) -> tuple[float, float]:
        """Its time for all windows, and how far its first `count` are from quark's latest."""
        compute = partial(peers.features, PEERS[name], self.model)
        results: list[peers.Array] = []

        def run(windows: int) -> None:
            shares = np.array_split(self.rows.reshape(-1, WINDOW, INPUTS)[:windows], CORES)
            results[:] = pool.map(compute, shares, 1)

        if count == self.windows:
            seconds = best_time(lambda: run(count), 3 if self.qubits < 16 else 1)
        else:
            # The line through two sizes, so that fixed costs are not multiplied.
            few, many = best_time(lambda: run(CORES), 2), best_time(lambda: run(count), 2)
            seconds = few + (many - few) * (self.windows - CORES) / (count - CORES)
        difference = np.abs(np.concatenate(results) - np.load(self.output)[:count]).max()
        if not difference < TOLERANCE:
            raise SystemExit(f"{name} and quark differ by {difference} at {self.qubits} qubits")
        return seconds, difference


def race(pool: Pool, work: Work, counts: dict[str, int]) -> list[list[object]]:
    ours = work.time_quark(repeats=7 if work.qubits < 16 else 3)
    label = f"{work.qubits} qubits, {work.windows:,} windows"
    rows: list[list[object]] = [[label, "quark", f"{work.windows:,}", duration(ours), "", ""]]
    for name, each in counts.items():
        count = min(each * CORES, work.windows)
        seconds, difference = work.time_peer(pool, name, count)
        ratio = f"{seconds / ours:.1f}"
        rows.append(["", name, f"{count:,}", duration(seconds), ratio, f"{difference:.0e}"])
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


def profile(work: Work) -> list[list[object]]:
    """How the time grows, and where it goes."""
    whole = work.time_quark()
    # With lambda = 0 nothing is simulated, and just as much is read and written.
    idle = work.time_quark(reservoirs=[r | {"lambda": 0} for r in work.model["reservoirs"]])
    overlapping = work.time_quark("--stride", 1, "--last", work.windows)
    tenfold = Work(work.folder, work.qubits, 10 * work.windows).time_quark(repeats=5)
    rate, peak = operations(work) / (whole - idle), measured_peak(work.folder)
    return [
        ["Whole process", duration(whole)],
        ["Of which starting, reading and writing", duration(idle)],
        ["Kernel", f"{rate / 1e9:.0f} GFLOP/s, {rate / peak:.0%} of a peak of {peak / 1e9:.0f}"],
        ["As many windows at stride 1", duration(overlapping)],
        ["10 times the windows", f"{duration(tenfold)}, {tenfold / whole:.1f} times as long"],
    ]


def main() -> None:
    one_thread = dict.fromkeys(
        ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "QULACS_NUM_THREADS"], "1"
    )
    spawn = multiprocessing.get_context("spawn")
    ready = spawn.Barrier(CORES + 1)
    with mock.patch.dict(os.environ, one_thread):
        pool = spawn.Pool(CORES, ready.wait)
    ready.wait(120)
    with pool, tempfile.TemporaryDirectory() as folder:
        works = [Work(Path(folder), qubits, windows) for qubits, windows, _ in CASES]
        rows = [
            row
            for work, case in zip(works, CASES, strict=True)
            for row in race(pool, work, case[2])
        ]
        print(f"Exact features, 3 reservoirs, window and stride {WINDOW}. {hardware()}.\n")
        header = ["Work", "Program", "Windows timed", "Time for all", "Times quark's", "Differs by"]
        print(table(header, rows), end="\n\n")
        print(table([f"quark, {rows[0][0]}", "Measured"], profile(works[0])))


if __name__ == "__main__":
    main()
