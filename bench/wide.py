"""Wide reservoirs: speed against matrix product states, scaling, and the laser on a whole chip.

Usage: python bench/wide.py [speed] [scaling] [chip]
The laser and kingston's calibration are read from ../shared. Times are processor seconds.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from common import QUARK, SHARED, duration, hardware, table

KINGSTON = SHARED / "providers/ibm/kingston.device.json"
SEEDS = range(101, 106)
WINDOWS, SAMPLED_WINDOWS, SHOTS = 8000, 200, 1000


@dataclass
class Call:
    output: str
    processor: float
    elapsed: float
    megabytes: float


def call(*arguments: object) -> Call:
    start = time.perf_counter()
    words = [str(word) for word in (QUARK, *arguments, "--quiet")]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"quark {arguments[0]} failed")
    processor = usage.ru_utime + usage.ru_stime
    return Call(output, processor, time.perf_counter() - start, usage.ru_maxrss / 1024)


def write_line(folder: Path, qubits: int, windows: int) -> tuple[Path, Path]:
    """A line at depth 2 with random angles, read in Z, and random rows."""
    rng = np.random.default_rng(qubits)
    sizes = {"zz": qubits - 1, "z": qubits, "x": qubits}
    model = {
        "format": "quark-model",
        "version": 3,
        "window": 2,
        "locality": 2,
        "qubits": qubits,
        "edges": [[j, j + 1] for j in range(qubits - 1)],
        "projection": rng.normal(size=(qubits, 1)).tolist(),
        "reservoirs": [{key: rng.uniform(-3, 3, size).tolist() for key, size in sizes.items()}],
        "memory": "ladder",
        "depths": [2],
        "settings": ["Z" * qubits],
    }
    paths = folder / "line.json", folder / "rows.csv"
    paths[0].write_text(json.dumps(model))
    np.savetxt(paths[1], rng.uniform(-1, 1, windows + 1), header="u", comments="")
    return paths


def aer(model: dict[str, Any], rows: Any, shots: int) -> tuple[float, Any]:
    """One window's features, and the time of the simulator alone."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Pauli
    from qiskit_aer import AerSimulator

    qubits, (angles,) = model["qubits"], model["reservoirs"]
    circuit = QuantumCircuit(qubits)
    circuit.h(range(qubits))
    for row in rows:
        for j in range(qubits):
            circuit.ry(np.pi * np.tanh(model["projection"][j][0] * row), j)
        for (a, b), angle in zip(model["edges"], angles["zz"], strict=True):
            circuit.rzz(angle, a, b)
        for j in range(qubits):
            circuit.rz(angles["z"][j], j)
            circuit.rx(angles["x"][j], j)
    supports = [[j] for j in range(qubits)] + model["edges"]
    if shots:
        circuit.measure_all()
    else:
        for index, support in enumerate(supports):
            circuit.save_expectation_value(Pauli("Z" * len(support)), support, label=str(index))
    simulator = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    start = time.process_time()
    result = simulator.run(circuit, shots=shots or 1).result()
    seconds = time.process_time() - start
    if not shots:
        return seconds, np.array([result.data()[str(i)] for i in range(len(supports))])
    counts = result.get_counts()
    signs = np.array([[1 - 2 * int(bit) for bit in bits[::-1]] for bits in counts])
    parities = np.column_stack([signs[:, support].prod(axis=1) for support in supports])
    return seconds, np.average(parities, axis=0, weights=list(counts.values()))


def speed(folder: Path) -> str:
    rows = []
    for name, windows, shots in ("Exact", WINDOWS, 0), (f"{SHOTS:,} shots", SAMPLED_WINDOWS, SHOTS):
        model, data = write_line(folder, 100, windows)
        words = ["features", model, data, "--threads", 1, "-o", folder / "features.npy"]
        ours = min(call(*words, "--shots", shots).processor for _ in range(3)) / windows
        found, values = np.load(folder / "features.npy")[:, -199:], np.loadtxt(data, skiprows=1)
        peers = [aer(json.loads(model.read_text()), values[i : i + 2], shots) for i in range(4)]
        theirs = min(seconds for seconds, _ in peers)
        rms = np.sqrt(np.mean((found[:4] - [features for _, features in peers]) ** 2))
        rows.append([name, duration(ours), duration(theirs), f"{theirs / ours:.0f}", f"{rms:.1g}"])
    return table(["Line of 100, depth 2", "quark", "Aer", "Ratio", "RMS difference"], rows)


def scaling(folder: Path) -> str:
    rows = []
    for name, windows, shots in ("Exact", WINDOWS, 0), (f"{SHOTS:,} shots", SAMPLED_WINDOWS, SHOTS):
        best = []
        for qubits in 100, 1000:
            words = ["features", *write_line(folder, qubits, windows), "--shots", shots]
            calls = [call(*words, "--threads", 1, "-o", folder / "features.npy") for _ in range(3)]
            best.append(min(calls, key=lambda each: each.processor))
        ratios = best[1].processor / best[0].processor, best[1].megabytes / best[0].megabytes
        rows.append([name, *(f"{ratio:.1f}" for ratio in ratios)])
    return table(["1,000 qubits over 100", "Time", "Memory"], rows)


def price(model: Path, data: Path, folder: Path) -> float:
    words = ["run", model, data, "--backend", "ibm:ibm_kingston", "--device", KINGSTON]
    words += ["--ibm-program", "executor"]
    plan = call(*words, "--dry-run", tempfile.mkdtemp(dir=folder), "--json")
    return float(json.loads(plan.output)["estimate"]["value"])


def on_chip(folder: Path, data: Path, seed: int, *options: object) -> dict[str, float]:
    """Fits, runs with the device's noise and compares."""
    model, run = folder / "model.json", Path(tempfile.mkdtemp(dir=folder)) / "sim.run"
    shared = ["--device", KINGSTON, "--seed", seed]
    fit = ["fit", data, "--window", 10, "--test", 600, "--encoding", "random", *options, *shared]
    calls = [
        call(*fit, "-o", model, "--json"),
        call("run", model, data, "--backend", "sim", *shared, "-o", run),
        call("compare", run),
    ]
    scores = json.loads(calls[0].output)["scores"]
    counts = json.loads(call("fit", run, "--test", 600, "--no-baselines", "--json").output)
    return {
        "Fit": scores["reservoir"]["nmse"],
        "From the run": counts["scores"]["reservoir"]["nmse"],
        "Uncoupled": scores["uncoupled"]["nmse"],
        "Best classical": min(scores[name]["nmse"] for name in ("linear", "matern", "esn")),
        "Processor s": sum(each.processor for each in calls),
        "Elapsed s": sum(each.elapsed for each in calls),
        "Memory MB": max(each.megabytes for each in calls),
        "Run MB": run.stat().st_size / 1e6,
    }


def chip(folder: Path) -> str:
    data, model = folder / "laser.csv", folder / "model.json"
    data.write_text("\n".join((SHARED / "data/Laser.csv").read_text().splitlines()[:2001]))
    wide = ["--topology", "device", "--window-shots", 300, "--window-circuits", 1]
    results = [on_chip(folder, data, seed, *wide) for seed in SEEDS]
    budget = price(model, data, folder)
    cases = [("All of kingston", 300, budget, results)]
    on_chip(folder, data, SEEDS[0], "--window-shots", 7200, "--window-circuits", 1)
    shots = round(7200 * budget / price(model, data, folder) / 100) * 100
    results = [
        on_chip(folder, data, seed, "--window-shots", shots, "--window-circuits", 1)
        for seed in SEEDS
    ]
    cases.append(("5 qubits", shots, price(model, data, folder), results))
    rows = [
        [
            name,
            shots,
            f"{cost:.0f}",
            *(f"{np.median([r[key] for r in each]):.3g}" for key in each[0]),
        ]
        for name, shots, cost, each in cases
    ]
    return table(["Reservoir", "Shots", "QPU s", *results[0]], rows)


def main() -> None:
    parts = {"speed": speed, "scaling": scaling, "chip": chip}
    print(hardware())
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            print(f"\n{parts[name](Path(folder))}", flush=True)


if __name__ == "__main__":
    main()
