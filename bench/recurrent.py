"""What a recurrent reservoir of 8 qubits remembers and predicts, beside a classical delay line.

Each model is fitted for 3,000 shots and kingston's calibration, which is read from ../shared. It is
then run in chains on the noisy simulator, and scored from those counts alone, by a linear readout
of one step's bits, on rows that its fit held out. A seed draws the series, reservoir and shots.
"""

import json
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from common import SHARED, quark, table

Array = np.ndarray[Any, Any]

KINGSTON = SHARED / "providers/ibm/kingston.device.json"
SEEDS = range(21, 26)  # lower ones served to develop the step and its training
ROWS, TEST, SHOTS, DELAYS, TUNED_DELAYS = 1500, 500, 3000, 16, 4
FEATURES = 10  # four bits and their pairs
SERIES = ["--inputs", "u", "--horizon", 0, "--test", TEST]
DESIGN = ["--memory", "recurrent", "--patch", 1, "--window-shots", SHOTS, "--device", KINGSTON]


def measure(model: Path, inputs: Array, seed: int) -> Array:
    """The features of a noisy run."""
    series, counts, out = (model.with_suffix(suffix) for suffix in (".csv", ".run", ".npy"))
    np.savetxt(series, inputs, header="u", comments="")
    backend = ["--backend", "sim", "--device", KINGSTON, "--window-shots", SHOTS, "--seed", seed]
    quark("run", model, series, *backend, "-o", counts)
    quark("features", counts, "-o", out)
    return np.asarray(np.load(out)[:, -FEATURES:])


def without_couplings(model: Path) -> Path:
    members = json.loads(model.read_text())
    members["step"] = re.sub(r"(?m)^exchange\(.*\n", "", members["step"])
    path = model.with_name("uncoupled.json")
    path.write_text(json.dumps(members))
    return path


def delayed(inputs: Array, count: int) -> Array:
    return np.stack([np.roll(inputs, delay) for delay in range(count)], axis=1)[count:]


def errors(features: Array, targets: Array) -> Array:
    """Each target's NMSE on the last rows, by least squares on the others. Both end together."""
    count = min(len(features), len(targets))
    rows, targets = np.c_[features[-count:], np.ones(count)], targets[-count:]
    weights = np.linalg.lstsq(rows[:-TEST], targets[:-TEST], rcond=None)[0]
    squares = ((rows[-TEST:] @ weights - targets[-TEST:]) ** 2).mean(axis=0)
    return np.asarray(squares / targets[-TEST:].var(axis=0))


def contenders(
    folder: Path, inputs: Array, targets: Array, seed: int, encoding: str
) -> list[Array]:
    """The features of a reservoir fitted for the targets, of it uncoupled, and of a delay line."""
    series, model = folder / "series.csv", folder / "model.json"
    names = ",".join(f"y{i}" for i in range(targets.shape[1]))
    columns = np.c_[inputs[-len(targets) :], targets]
    np.savetxt(series, columns, delimiter=",", header=f"u,{names}", comments="")
    options = ["--encoding", encoding, "--readout", "linear", "--no-baselines", "--seed", seed]
    quark("fit", series, "--target", names, *SERIES, *DESIGN, *options, "-o", model)
    runs = [measure(each, inputs, seed) for each in (model, without_couplings(model))]
    return [*runs, delayed(inputs, FEATURES)]


def memory(folder: Path, seed: int) -> list[float]:
    """The gain and spread are tuned to recall the last few inputs."""
    inputs = np.random.default_rng(seed).uniform(-1, 1, ROWS)
    found = contenders(folder, inputs, delayed(inputs, TUNED_DELAYS), seed, "random")
    return [float((1 - errors(each, delayed(inputs, DELAYS))).clip(0).sum()) for each in found]


def narma(folder: Path, seed: int) -> list[float]:
    quark("generate", "narma2", "--rows", ROWS, "--seed", seed, "-o", folder / "narma2.csv")
    series = np.genfromtxt(folder / "narma2.csv", delimiter=",", names=True)
    targets = series["y"][:, None]
    found = contenders(folder, series["u"], targets, seed, "trained")
    return [float(errors(each, targets)[0]) for each in found]


def main() -> None:
    rows = []
    for name, task in (("Memory capacity, random", memory), ("NARMA-2, trained: NMSE", narma)):
        results = []
        for seed in SEEDS:
            with tempfile.TemporaryDirectory() as folder:
                results.append(task(Path(folder), seed))
            print(name, seed, results[-1], file=sys.stderr)
        ours = np.array(results)[:, 0]
        reservoir, *others = (f"{value:.3g}" for value in np.median(results, axis=0))
        rows.append([name, f"{reservoir} ({ours.min():.3g} to {ours.max():.3g})", *others])
    print(table(["Median of the seeds", "Recurrent", "Uncoupled", f"{FEATURES} delays"], rows))


if __name__ == "__main__":
    main()
