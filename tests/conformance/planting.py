"""Faults planted by Qiskit Aer in a run's exported circuits, with no part for quark's simulator."""

import json
import re
import subprocess
from collections import Counter
from dataclasses import dataclass

import numpy as np
from exporting import export
from harness import BUILD, quark
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Kraus, Operator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error, pauli_error
from scipy.sparse.csgraph import connected_components

AXES = {"rx": "rx", "sx": "rx", "x": "rx", "ry": "ry", "rz": "rz"}


@dataclass
class Fault:
    kind: str  # as compare names it, or "leakage"
    qubits: tuple
    value: float
    axis: str = "rx"


def ladder(folder, seed, qubits=5, depths=(1,), settings="Z", rows=400):
    """A line of qubits with random angles, and a series to drive it."""
    rng = np.random.default_rng(seed)
    series, model = folder / "series.csv", folder / "model.json"
    series.write_text("u\n" + "".join(f"{u:.6f}\n" for u in rng.uniform(-1, 1, rows)))
    angles = {
        "zz": rng.uniform(0.4, 1.4, qubits - 1).tolist(),
        "z": rng.uniform(-3, 3, qubits).tolist(),
        "x": rng.uniform(-3, 3, qubits).tolist(),
    }
    description = {
        "format": "quark-model",
        "version": 2,
        "memory": "ladder",
        "window": 4 * max(depths),
        "patch": 4,
        "depths": list(depths),
        "settings": [letter * qubits for letter in settings],
        "locality": 2,
        "qubits": qubits,
        "edges": [[j, j + 1] for j in range(qubits - 1)],
        "projection": rng.normal(0, 0.4, (qubits, 4)).tolist(),
        "reservoirs": [angles],
    }
    model.write_text(json.dumps(description))
    return model, series


def leak(chance):
    """On a qubit and its flag: |1> leaves the qubit's two levels."""
    lost = np.zeros((4, 4))
    lost[3, 1] = np.sqrt(chance)
    return Kraus([np.diag([1, np.sqrt(1 - chance), 1, 1]), lost]).to_instruction()


def follow_gate(out, fault, name, qubits, place, began_coupling):
    """Appends what the fault does after a gate on those of the device's qubits."""
    own = [place[q] for q in fault.qubits]
    on_it = set(qubits) == set(fault.qubits)
    if fault.kind == "rotation" and on_it and AXES.get(name) == fault.axis:
        getattr(out, fault.axis)(fault.value, *own)
    elif (fault.kind == "coupling" and on_it) or (
        fault.kind == "crosstalk" and fault.qubits[0] in began_coupling
    ):
        out.rzz(fault.value, *own)
    elif fault.kind == "depolarizing" and on_it and name != "rz":
        out.append(depolarizing_error(fault.value, len(own)), own)
    elif fault.kind == "relaxation" and fault.qubits[0] in qubits and name != "rz":
        out.append(amplitude_damping_error(-np.expm1(-fault.value)), own)
    elif fault.kind == "leakage" and fault.qubits[0] in qubits and len(qubits) == 2:
        out.append(leak(fault.value), [*own, len(place)])


def spoil(gates, members, faults):
    """One connected part with its faults. A leaked qubit stays in 1, and its gates do nothing."""
    place = {q: i for i, q in enumerate(members)}
    faults = [fault for fault in faults if set(fault.qubits) <= set(members)]
    leaky = {fault.qubits[0] for fault in faults if fault.kind == "leakage"}
    out, coupling = QuantumCircuit(len(members) + len(leaky)), set()
    for fault in faults:
        if fault.kind == "preparation":
            flip = pauli_error([("X", fault.value), ("I", 1 - fault.value)])
            out.append(flip, [place[fault.qubits[0]]])
    for gate, qubits in gates:
        wires = [place[q] for q in qubits]
        if leaky & set(qubits):
            matrix = np.eye(2 ** (len(wires) + 1), dtype=complex)
            matrix[: 2 ** len(wires), : 2 ** len(wires)] = Operator(gate).data
            out.append(UnitaryGate(matrix), [*wires, len(place)])
        else:
            out.append(gate, wires)
        began = set(qubits) - coupling if len(qubits) == 2 else set()
        coupling = coupling | set(qubits) if len(qubits) == 2 else coupling - set(qubits)
        for fault in faults:
            follow_gate(out, fault, gate.name, qubits, place, began)
    out.save_probabilities(range(len(members)))
    return out


def split(text):
    """A circuit's connected parts, each as its gates and qubits; and the qubit of each bit.
    OpenQASM 2 is read far faster than 3, but has each rzz spelt out."""
    text = re.sub(r"cx (.+,\s*(.+));\s*rz(\(.+\)) \2;\s*cx \1;", r"rzz\3 \1;", text)
    circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    gates, read = [], {}
    joined = np.zeros((circuit.num_qubits,) * 2)
    for step in circuit.data:
        qubits = [circuit.find_bit(q).index for q in step.qubits]
        if step.name == "measure":
            read[circuit.find_bit(step.clbits[0]).index] = qubits[0]
        elif step.name != "barrier":
            gates.append((step.operation, qubits))
            joined[qubits[0], qubits[-1]] = 1
    labels = connected_components(joined, directed=False)[1]
    parts = [np.flatnonzero(labels == label).tolist() for label in set(labels[list(read.values())])]
    return [([g for g in gates if g[1][0] in part], part) for part in parts], read


def execute(circuits, faults, rng):
    """Counts by name."""
    pieces = [split(entry["text"]) for entry in circuits]
    spoilt = [spoil(*part, faults) for parts, _ in pieces for part in parts]
    simulator = AerSimulator(method="density_matrix", max_parallel_threads=1, fusion_enable=False)
    results = iter(simulator.run(spoilt, shots=1).result().results)
    counts = {}
    for entry, (parts, read) in zip(circuits, pieces, strict=True):
        shots, bits = entry["shots"], {}
        for _, members in parts:
            chances = np.maximum(next(results).data.probabilities, 0)
            outcomes = rng.choice(len(chances), shots, p=chances / chances.sum())
            bits |= {q: outcomes >> i & 1 for i, q in enumerate(members)}
        for fault in (fault for fault in faults if set(fault.qubits) <= set(bits)):
            a, b = fault.qubits[0], fault.qubits[-1]
            if fault.kind == "readout":
                bits[a] = bits[a] ^ (rng.random(shots) < fault.value)
            elif fault.kind == "bit_order":
                bits[a], bits[b] = bits[b], bits[a]
        table = np.column_stack([bits[read[j]] for j in sorted(read, reverse=True)])
        rows = (table + ord("0")).astype(np.uint8).view(f"S{len(read)}").ravel()
        counts[entry["name"]] = {key.decode(): n for key, n in Counter(rows.tolist()).items()}
    return counts


def planted_run(run, model, series, faults, seed, *options, later=None):
    """Plans, exports, spoils and imports. With `later`, the second half of the circuits has those
    faults instead, and an import of its own."""
    quark("run", model, series, "--backend", "external", "--seed", seed, "-o", run, *options)
    circuits, rng = export(run, "--format", "qasm2"), np.random.default_rng(seed)
    half = len(circuits) if later is None else len(circuits) // 2
    for part, own in (circuits[:half], faults), (circuits[half:], later):
        if part:
            path = run.with_suffix(".counts.json")
            path.write_text(json.dumps(execute(part, own, rng)))
            quark("import", run, path)
    return run


def fit_real_counts(folder):
    """The fit to the first 1,000 shots of someone else's job on ibm_fez, scored on the others."""
    circuit = qasm2.load(
        folder / "fez-ghz.qasm", custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    )
    lines = []
    for step in (step for step in circuit.data if step.name != "barrier"):
        a, b = ([circuit.find_bit(q).index for q in step.qubits] + [0])[:2]
        bit = circuit.find_bit(step.clbits[0]).index if step.clbits else 0
        lines.append(f"{step.name} {a} {b} {bit} {step.params[0] if step.params else 0}")
    shots = (folder / "fez-ghz.shots.csv").read_text().split()[1:]
    lines += [f"shot {row.partition(',')[2][::-1]}" for row in shots]
    command = [BUILD / "tests" / "probe_diagnose", "builtin:heron"]
    found = subprocess.run(command, input="\n".join(lines), capture_output=True, text=True)
    assert found.returncode == 0, found.stderr
    return json.loads(found.stdout)
