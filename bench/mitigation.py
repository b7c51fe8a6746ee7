"""What mitigation gains on a simulated device, with so many shots that bias dominates."""

import argparse
import json
import math
import random
import tempfile
from pathlib import Path

from common import SHARED, quark, table

QUBITS, WINDOW, INPUTS = 5, 25, 3
KINDS = ["none", "readout", "depth", "all"]
# Gain, spread and lambdas.
MODELS = {
    "scrambling": (1.0, math.pi, (0.1, 0.5, 0.8)),
    "tuned": (0.5, 0.1, (0.7, 0.8, 0.9)),
}


def line_of_qubits(gain: float, spread: float, lambdas: tuple[float, ...], seed: int) -> str:
    """A model file in its least form."""
    rng = random.Random(seed)

    def angles(count: int) -> list[float]:
        return [rng.uniform(-spread, spread) for _ in range(count)]

    deviation = gain / math.sqrt(QUBITS)
    model = {
        "format": "quark-model",
        "version": 1,
        "window": WINDOW,
        "locality": 2,
        "qubits": QUBITS,
        "edges": [[j, j + 1] for j in range(QUBITS - 1)],
        "projection": [[rng.gauss(0, deviation) for _ in range(INPUTS)] for _ in range(QUBITS)],
        "reservoirs": [
            {"lambda": value, "zz": angles(QUBITS - 1), "z": angles(QUBITS), "x": angles(QUBITS)}
            for value in lambdas
        ],
    }
    return json.dumps(model)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default=SHARED / "providers/ibm/kingston.device.json")
    parser.add_argument("--shots", type=int, default=1_000_000)
    parser.add_argument("--windows", type=int, default=8)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        data, model = Path(folder, "series.csv"), Path(folder, "model.json")
        lines = quark("generate", "varma", "--rows", WINDOW * options.windows).splitlines()
        data.write_text("".join(",".join(line.split(",")[:INPUTS]) + "\n" for line in lines))
        for name, recipe in MODELS.items():
            model.write_text(line_of_qubits(*recipe, options.seed))
            run = Path(folder, f"{name}.run")
            plan = ["--stride", WINDOW, "--shots", options.shots, "--seed", options.seed]
            place = ["--backend", "sim", "--device", options.device, "--calibrate"]
            quark("run", model, data, *plan, *place, "-o", run)
            found = [json.loads(quark("compare", run, "--json", "--mitigate", k)) for k in KINDS]
            errors = [found[0]["expected_rmse"], *(figures["rmse"] for figures in found)]
            gain = found[0]["rmse"] / found[-1]["rmse"]
            rows.append([name, *(f"{error:.4f}" for error in errors), f"{gain:.1f}"])
    print(table(["Model", "Shot noise", *(f"`{kind}`" for kind in KINDS), "`none` / `all`"], rows))


if __name__ == "__main__":
    main()
