"""The accuracy of a default `quark fit`, over several seeds, as Markdown tables.

A seed draws the reservoirs and the shots, and for a synthetic task the series too. The real series
are read from ../shared/data and left out if it is absent.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from common import SHARED, hardware, quark, table
from numpy.typing import NDArray
from reservoirpy.nodes import Reservoir

Array = NDArray[np.float64]
Fit = dict[str, Any]

DATA = SHARED / "data"
VOLTERRA = "--target volterra --inputs x1,x2,x3 --horizon 0 --window 25 --stride 25 --test 500"
REAL = {
    "monthly-sunspots.csv": "--target Sunspots",
    "daily-minimum-temperatures-in-me.csv": "--target 2",
    "co2_mm_mlo.csv": "--target average",
    "Laser.csv": "--target laser",
    "AirQualityUCI.csv": "--target CO(GT) --missing -200",
    "ETTh1.csv": "--target OT",
}
BASELINES = ("persistence", "linear", "matern", "esn")
PEER_TRIALS = 40
WARM_UP = 100


@dataclass(frozen=True)
class Task:
    """A synthetic series, and what to predict of it."""

    kind: str
    source: str
    target: str
    horizon: int


TASKS = {
    "Mackey-Glass, 10 rows ahead": Task("mackey-glass", "x", "x", 10),
    "NARMA-10, from its input alone": Task("narma10", "u", "y", 1),
}


def fit(path: Path, options: str, seed: int) -> Fit:
    result: Fit = json.loads(quark("fit", path, *options.split(), "--seed", seed, "--json"))
    figures = " ".join(f"{name} {score['nmse']:.4g}" for name, score in result["scores"].items())
    print(f"{path.name}, seed {seed}: {figures}; helps: {result['helps']}", file=sys.stderr)
    return result


def generate(directory: Path, kind: str, rows: int, seed: int) -> Path:
    path = directory / f"{kind}-{seed}.csv"
    quark("generate", kind, "--rows", rows, "--seed", seed, "-o", path)
    return path


def scores(fits: Sequence[Fit], name: str) -> list[float]:
    return [each["scores"][name]["nmse"] for each in fits if name in each["scores"]]


def median(values: Sequence[float]) -> str:
    return f"{np.median(values):.3g}" if values else "-"


def spread(values: Sequence[float]) -> str:
    return f"{median(values)} ({min(values):.3g} to {max(values):.3g})"


def helps(fits: Sequence[Fit]) -> str:
    return f"{sum(each['helps'] for each in fits)} of {len(fits)}"


def reservoir_table(directory: Path, seeds: range) -> str:
    """The kernel on quantum features alone."""

    def varma(seed: int) -> Path:
        return generate(directory, "varma", 2500 * 25, seed)

    cases: list[tuple[str, Callable[[int], Path], str]] = [
        ("Volterra, exact", varma, VOLTERRA),
        ("Volterra, 1,000 shots", varma, f"{VOLTERRA} --shots 1000"),
    ]
    if DATA.exists():
        laser = directory / "laser.csv"
        laser.write_text("\n".join((DATA / "Laser.csv").read_text().splitlines()[:2001]))
        cases.append(("Laser, 2,000 points", lambda _: laser, "--window 10 --test 600"))
    rows = []
    for name, series, options in cases:
        fits = [fit(series(seed), options, seed) for seed in seeds]
        own = scores(fits, "reservoir")
        others = [median(scores(fits, baseline)) for baseline in BASELINES[1:]]
        rows.append([name, spread(own), *others, helps(fits)])
    return table(["Task", "reservoir", *BASELINES[1:], "Helps"], rows)


def real_table(seeds: range) -> str:
    """The saved model, beside the better of two plain baselines."""
    rounds = [[fit(DATA / name, options, seed) for name, options in REAL.items()] for seed in seeds]
    rows = []
    for name, fits in zip(REAL, zip(*rounds, strict=True), strict=True):
        plain = np.minimum(scores(fits, "linear"), scores(fits, "persistence"))
        worst = max(np.array(scores(fits, "model")) / plain)
        medians = [median(scores(fits, each)) for each in ("model", "reservoir", *BASELINES)]
        rows.append([name.removesuffix(".csv"), *medians, f"{worst:.3g}", helps(fits)])
    return table(["Series", "model", "reservoir", *BASELINES, "Worst ratio", "Helps"], rows)


def ridge_predictions(states: Array, labels: Array, train: int, ridges: Array) -> Array:
    """Trains on [WARM_UP, train) and predicts the rest, with a column for each ridge."""
    centre, mean = states[WARM_UP:train].mean(axis=0), labels[WARM_UP:train].mean()
    left, singular, right = np.linalg.svd(states[WARM_UP:train] - centre, full_matrices=False)
    filters = singular[:, None] / (singular[:, None] ** 2 + ridges)
    weights = right.T @ (filters * (left.T @ (labels[WARM_UP:train] - mean))[:, None])
    predictions: Array = (states[train:] - centre) @ weights + mean
    return predictions


def peer_score(path: Path, task: Task, ours: Fit, seed: int) -> float:
    """reservoirpy's network, with as many units, run over the whole series without a break.

    A random search on the last quarter of the training part tunes it.
    """
    series = np.genfromtxt(path, delimiter=",", names=True)
    inputs, labels = series[task.source][: -task.horizon], series[task.target][task.horizon :]
    train = len(labels) - ours["windows"]["test"]
    inputs = (inputs - inputs[:train].mean()) / inputs[:train].std()
    rng = np.random.default_rng(seed)
    ridges: Array = np.logspace(-14, 0, 15, dtype=np.float64)
    cut = 3 * train // 4
    best = (np.inf, np.nan)
    for _ in range(PEER_TRIALS):
        units = ours["chosen"]["features"]
        network = Reservoir(
            units,
            lr=min(rng.uniform(0.1, 1.4), 1.0),
            sr=rng.uniform(0.5, 1.3),
            input_scaling=10 ** rng.uniform(-2, 0.3),
            input_connectivity=1.0,
            bias=10 ** rng.uniform(-1.5, 0) * rng.uniform(-1, 1, units),
            seed=seed,
        )
        states = np.asarray(network.run(inputs[:, None]))
        misses = ridge_predictions(states[:train], labels, cut, ridges) - labels[cut:train, None]
        errors = np.mean(misses**2, axis=0)
        if errors.min() < best[0]:
            final = ridge_predictions(states, labels, train, ridges[[errors.argmin()]])[:, 0]
            best = (errors.min(), np.mean((final - labels[train:]) ** 2) / labels[train:].var())
    return float(best[1])


def peer_table(directory: Path, seeds: range) -> str:
    rows = []
    for name, task in TASKS.items():
        options = f"--inputs {task.source} --target {task.target} --horizon {task.horizon}"
        paths = [generate(directory, task.kind, 3000, seed) for seed in seeds]
        fits = [fit(path, options, seed) for path, seed in zip(paths, seeds, strict=True)]
        peer = [peer_score(paths[i], task, fits[i], seed) for i, seed in enumerate(seeds)]
        others = [median(scores(fits, baseline)) for baseline in BASELINES[1:]]
        rows.append([name, spread(scores(fits, "model")), spread(peer), *others])
    return table(["Task", "model", "reservoirpy", *BASELINES[1:]], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", choices=["reservoir", "real", "peer"], help="one table")
    arguments = parser.parse_args()
    seeds = range(1, arguments.seeds + 1)
    print(f"Held-out NMSE: the median (and range) of {len(seeds)} seeds. {hardware()}.")
    with tempfile.TemporaryDirectory() as directory:
        tables: dict[str, Callable[[], str]] = {
            "reservoir": lambda: reservoir_table(Path(directory), seeds),
            "real": lambda: real_table(seeds) if DATA.exists() else "../shared/data is absent.",
            "peer": lambda: peer_table(Path(directory), seeds),
        }
        for name, make in tables.items():
            if arguments.only in (None, name):
                print(f"\n{make()}", flush=True)


if __name__ == "__main__":
    main()
