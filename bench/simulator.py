"""Sampling against Qiskit Aer, in CPU time of one thread, and the price of a recurrent run.

Usage: python bench/simulator.py
"""

import importlib
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from common import SHARED, duration, hardware, quark, table
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "conformance"))
circuits: Any = importlib.import_module("circuits")
simulating: Any = importlib.import_module("simulating")

KINGSTON = SHARED / "providers/ibm/kingston.device.json"
SEEDS = range(101, 106)


def chain(seed: int, qubits: int = 6, steps: int = 100) -> Any:
    """The exchange step: the even qubits are measured and reset."""
    rng = np.random.default_rng(seed)
    couplings, fields = rng.uniform(0.4, 1.2, qubits), rng.uniform(-3, 3, qubits)
    circuit = QuantumCircuit(qubits, steps * qubits // 2)
    for step, angles in enumerate(rng.uniform(-0.5, 0.5, (steps, qubits))):
        for q, angle in enumerate(angles):
            circuit.ry(angle, q)
        for q in range(qubits - 1):
            circuit.rxx(couplings[q], q, q + 1)
            circuit.ryy(couplings[q], q, q + 1)
        for q in range(0, qubits, 2):
            circuit.rz(fields[q], q + 1)
            circuit.rx(np.pi / 2, q)
            circuit.measure(q, (step * qubits + q) // 2)
            circuit.reset(q)
    return circuit


def line(seed: int, qubits: int = 100) -> Any:
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(qubits, qubits)
    for _ in range(2):
        for q in range(qubits):
            circuit.ry(rng.uniform(-3, 3), q)
        for q in range(qubits - 1):
            circuit.rzz(rng.uniform(-3, 3), q, q + 1)
        for q in range(qubits):
            circuit.rz(rng.uniform(-3, 3), q)
            circuit.rx(rng.uniform(-3, 3), q)
    circuit.measure(range(qubits), range(qubits))
    return circuit


def gate_noise(qubits: int) -> Any:
    """Aer is spared the errors of waits, resets and readout, which quark also has."""
    model = NoiseModel()
    for name, where, error in basic_device_gate_errors(target=circuits.target_of(KINGSTON)):
        if max(where) < qubits and name in ("sx", "x", "cz"):
            model.add_quantum_error(error, name, where)
    return model


def race(
    circuit: Any, shots: int, aer_shots: int, noise: Any, **options: str
) -> tuple[float, float]:
    """Both times for `shots`; Aer's is scaled up from `aer_shots`. The bits' means must agree."""
    gates = ["rz", "sx", "x", "cz"] if noise else ["h", "rx", "ry", "rz", "sdg", "rzz"]
    ours = transpile(circuit, basis_gates=gates, optimization_level=1, seed_transpiler=0)
    seconds, bits, times = simulating.simulate(ours, shots, 3, KINGSTON if noise else "-")
    aer = AerSimulator(max_parallel_threads=1, noise_model=noise, seed_simulator=0, **options)
    start = time.process_time()
    counts = aer.run(ours if noise else circuit, shots=aer_shots).result().get_counts()
    theirs = time.process_time() - start
    rows = [[int(bit) for bit in key[::-1]] for key in counts]
    gaps = np.average(rows, 0, list(counts.values())) - np.average(bits, 0, times)
    if np.abs(gaps).max() > 2.5 / np.sqrt(aer_shots) + (0.1 if noise else 0):
        raise SystemExit("quark and Aer disagree")
    return seconds, theirs * shots / aer_shots


def speeds() -> str:
    cases = [
        ("A chain of 100 steps on 6 qubits, 3,000 shots", chain, 3000, 300, None, "statevector"),
        ("A line of 100 at depth 2, 1,000 shots", line, 1000, 1000, None, "matrix_product_state"),
    ]
    if KINGSTON.exists():
        cases.insert(
            1, ("The same with kingston's noise", chain, 3000, 30, gate_noise(6), "statevector")
        )
    rows = []
    for name, make, shots, aer_shots, noise, method in cases:
        times = np.array([race(make(s), shots, aer_shots, noise, method=method) for s in SEEDS])
        ratio = np.median(times[:, 1] / times[:, 0])
        rows.append([name, *map(duration, np.median(times, 0)), f"{ratio:.0f}"])
    return table(["Work", "quark", "Aer", "Ratio"], rows)


def prices() -> str:
    """Dry runs: nothing contacts a provider."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        data, model = Path(folder, "data.csv"), Path(folder, "model.json")
        quark("generate", "narma10", "--rows", 1100, "-o", data)
        design = ["--step", "exchange", "--qubits", 6, "--window", 12, "--reservoirs", 1]
        design += ["--encoding", "random", "--window-shots", 3000]
        quark("fit", data, *design, "--readout", "linear", "--no-baselines", "-o", model)
        target = ["--backend", "ibm:ibm_kingston", "--device", KINGSTON, "--last", 1000]
        for options in ([], ["--chain", 1]):
            plan = Path(folder, f"plan{len(options)}")
            arguments = [model, data, *target, "--window-shots", 3000, *options, "--dry-run", plan]
            said = json.loads(quark("run", *arguments, "--json"))
            rows.append([said["chain"], said["circuits"], said["estimate"]["value"]])
    return table(["Windows in a chain", "Circuits", "QPU seconds for 1,000 rows"], rows)


if __name__ == "__main__":
    print(hardware(), speeds(), prices() if KINGSTON.exists() else "", sep="\n\n")
