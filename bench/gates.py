"""Two-qubit gates of trajectories, against Qiskit's transpiler at optimisation level 3.

Usage: python bench/gates.py DEVICE.json...
"""

import importlib
import sys
import tempfile
from pathlib import Path
from typing import Any

from common import table
from qiskit.transpiler import generate_preset_pass_manager

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "conformance"))
circuits: Any = importlib.import_module("circuits")

DEPTHS = (1, 5)
SEEDS = 3
GRAPHS = {
    "pair": (2, circuits.line(2)),
    "line of 5": (5, circuits.line(5)),
    "ring of 5": (5, circuits.ring(5)),
    "ring of 10": (10, circuits.ring(10)),
    "star of 6": (6, circuits.star(6)),
    "complete, 5": (5, circuits.complete(5)),
    "complete, 8": (8, circuits.complete(8)),
    "12 random edges on 9": (9, circuits.scattered(9, 12, seed=1)),
}


def compare(device: Path, managers: list[Any], model: Any, depth: int) -> str:
    """Ours, and the least of Qiskit's over its seeds."""
    ours = circuits.two_qubit_gates(model.qasm("--device", device, "--depth", depth).stdout)
    theirs = min(each.run(model.trajectory(depth)).count_ops()["cz"] for each in managers)
    return f"{ours} / {theirs}"


def main() -> None:
    devices = [Path(name) for name in sys.argv[1:]] or sys.exit(__doc__)
    heads = ["Graph"]
    rows = [[name] for name in GRAPHS]
    for device in devices:
        target = circuits.target_of(device)
        managers = [
            generate_preset_pass_manager(3, target=target, seed_transpiler=seed)
            for seed in range(SEEDS)
        ]
        heads += [f"{device.name.split('.')[0]}, depth {depth}" for depth in DEPTHS]
        for row, (qubits, edges) in zip(rows, GRAPHS.values(), strict=True):
            with tempfile.TemporaryDirectory() as directory:
                model = circuits.Model(Path(directory), qubits, edges, window=max(DEPTHS))
                row += [compare(device, managers, model, depth) for depth in DEPTHS]
    print(table(heads, rows))


if __name__ == "__main__":
    main()
