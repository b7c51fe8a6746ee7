"""Small models, series and runs for the tests of measurement and comparison."""

import json

import numpy as np
from harness import FIXTURES, quark

TOY = FIXTURES / "toy.device.json"


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


class Bench:
    """A line of qubits and a series for it, with one window for every `window` rows."""

    def __init__(self, folder, qubits=3, window=5, lambdas=(0.3, 0.7), spread=np.pi, seed=1):
        rng = np.random.default_rng(seed)
        folder.mkdir(exist_ok=True)
        self.folder, self.window = folder, window
        self.model, self.data = folder / "model.json", folder / "series.csv"

        def angles(count):
            return rng.uniform(-spread, spread, count).tolist()

        model = {
            "format": "quark-model",
            "version": 1,
            "window": window,
            "locality": 2,
            "qubits": qubits,
            "edges": [[j, j + 1] for j in range(qubits - 1)],
            "projection": rng.normal(0, qubits**-0.5, (qubits, 2)).tolist(),
            "reservoirs": [
                {
                    "lambda": value,
                    "zz": angles(qubits - 1),
                    "z": angles(qubits),
                    "x": angles(qubits),
                }
                for value in lambdas
            ],
        }
        self.model.write_text(json.dumps(model))
        rows = rng.uniform(-1, 1, (200 * window, 2))
        np.savetxt(self.data, rows, delimiter=",", header="a,b", comments="")

    def windows(self, last):
        return [self.model, self.data, "--stride", self.window, "--last", last, "--threads", 1]

    def run(self, name, last, *options):
        path = self.folder / name
        quark("run", *self.windows(last), "--backend", "sim", "-o", path, *options)
        return path
