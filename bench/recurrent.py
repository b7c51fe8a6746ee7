"""What a recurrent reservoir of 8 qubits remembers and predicts, beside a classical delay line.

Each model is fitted for 3,000 shots and kingston's calibration, which is read from ../shared. It is
then run in chains on the noisy simulator, and scored from those counts alone, on rows that its fit
held out. A seed draws the series, the reservoir and the shots.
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
ROWS, TEST, SHOTS, DELAYS, TRAINED_DELAYS = 1500, 500, 3000, 16, 4
FEATURES = 10  # four bits and their pairs
SERIES = ["--inputs", "u", "--horizon", 0, "--test", TEST]
DESIGN = ["--memory", "recurrent", "--patch", 1, "--window-shots", SHOTS, "--device", KINGSTON]


def run(model: Path, series: Path, seed: int) -> Path:
    counts = model.with_suffix(".run")
    backend = ["--backend", "sim", "--device", KINGSTON, "--seed", seed]
    quark("run", model, series, *backend, "-o", counts)
    return counts


def capacity(features: Array, inputs: Array) -> float:
    """The sum over delays of 1 - NMSE, by least squares. The features end with the inputs."""
    rows = np.c_[features, np.ones(len(features))]
    past = np.stack([np.roll(inputs, delay)[-len(rows) :] for delay in range(DELAYS)], axis=1)
    weights = np.linalg.lstsq(rows[:-TEST], past[:-TEST], rcond=None)[0]
    errors = ((rows[-TEST:] @ weights - past[-TEST:]) ** 2).mean(axis=0)
    return float((1 - errors / past[-TEST:].var(axis=0)).clip(0).sum())


def without_couplings(model: Path) -> Path:
    members = json.loads(model.read_text())
    kept = ("format", "version", "window", "locality", "projection", "offset", "reservoirs")
    step = re.sub(r"(?m)^exchange\(.*\n", "", members["step"])
    path = model.with_name(f"uncoupled-{model.name}")
    path.write_text(json.dumps({k: members[k] for k in kept if k in members} | {"step": step}))
    return path


def memory(folder: Path, seed: int, encoding: str) -> list[float]:
    """The encoding is tuned to recall the last few inputs."""
    inputs = np.random.default_rng(seed).uniform(-1, 1, ROWS)
    past = np.stack([np.roll(inputs, delay) for delay in range(FEATURES)], axis=1)
    targets = ",".join(f"y{delay}" for delay in range(TRAINED_DELAYS))
    series, alone, model = folder / "past.csv", folder / "u.csv", folder / "model.json"
    columns = np.c_[inputs, past[:, :TRAINED_DELAYS]]
    np.savetxt(series, columns, delimiter=",", header=f"u,{targets}", comments="")
    np.savetxt(alone, inputs, header="u", comments="")
    options = ["--encoding", encoding, "--readout", "linear", "--no-baselines", "--seed", seed]
    quark("fit", series, "--target", targets, *SERIES, *DESIGN, *options, "-o", model)
    found = []
    for each in (model, without_couplings(model)):
        # Training scaled the inputs by nearly 1, so the uncoupled model can do without it.
        quark("features", run(each, alone, seed), "-o", folder / "features.npy")
        found.append(capacity(np.load(folder / "features.npy")[:, -FEATURES:], inputs))
    return [*found, capacity(past[DELAYS:], inputs)]


def narma(folder: Path, seed: int, readout: str) -> list[float]:
    series, model = folder / "narma2.csv", folder / "model.json"
    quark("generate", "narma2", "--rows", ROWS, "--seed", seed, "-o", series)
    task = [series, "--target", "y", *SERIES, "--readout", readout, "--seed", seed]
    quark("fit", *task, *DESIGN, "--no-baselines", "-o", model)
    refit = [run(model, series, seed), "--test", TEST, "--readout", readout]
    scores = json.loads(quark("fit", *refit, "--json", "-o", folder / "measured.json"))["scores"]
    taps = ["--window", FEATURES, "--qubits", 2, "--json", "-o", folder / "taps.json"]
    line = json.loads(quark("fit", *task, *taps))["scores"]
    return [scores["reservoir"]["nmse"], scores["uncoupled"]["nmse"], line[readout]["nmse"]]


def main() -> None:
    seeds = [int(word) for word in sys.argv[1:]] or SEEDS
    tasks = [
        ("Memory capacity, random encoding", memory, "random"),
        ("Memory capacity, trained encoding", memory, "trained"),
        ("NARMA-2, NMSE of a linear readout", narma, "linear"),
        ("NARMA-2, NMSE of the kernel", narma, "matern"),
    ]
    rows = []
    for name, task, choice in tasks:
        results = []
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                results.append(task(Path(folder), seed, choice))
        ours = np.array(results)[:, 0]
        reservoir, *others = (f"{value:.3g}" for value in np.median(results, axis=0))
        rows.append([name, f"{reservoir} ({ours.min():.3g} to {ours.max():.3g})", *others])
    print(table(["Median of the seeds", "Recurrent", "Uncoupled", f"{FEATURES} delays"], rows))


if __name__ == "__main__":
    main()
