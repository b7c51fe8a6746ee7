"""Labelled sequences on the archives' own splits, beside aeon's MiniRocket and 1-NN DTW.

aeon needs an older NumPy than the tests do, so it has an environment of its own:

    python3 -m venv build-aeon && build-aeon/bin/pip install -r bench/requirements-aeon.txt
    build-aeon/bin/python bench/sequences.py [SET...]
"""

import json
import resource
import sys
from pathlib import Path
from statistics import median
from typing import Any

import aeon.datasets
import numpy as np
from aeon.classification.convolution_based import MiniRocketClassifier
from aeon.classification.distance_based import KNeighborsTimeSeriesClassifier
from aeon.regression.convolution_based import MiniRocketRegressor
from aeon.regression.distance_based import KNeighborsTimeSeriesRegressor
from common import hardware, quark, table

SETS = ["GunPoint", "BasicMotions", "JapaneseVowels", "Covid3Month"]
SEEDS = range(5)
SHOTS = 3000
BASELINES = ["uncoupled", "projected", "linear", "matern", "dtw"]
DATA = Path(aeon.datasets.__file__).parent / "data"


def files(name: str) -> list[Path]:
    return [DATA / name / f"{name}_{part}.ts" for part in ("TRAIN", "TEST")]


def fit(name: str, seed: int) -> tuple[dict[str, Any], float]:
    """The summary, and the processor seconds that it took."""
    train, test = files(name)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    options = ["--window-shots", SHOTS, "--seed", seed, "--threads", 1, "--json"]
    summary = json.loads(quark("fit", train, "--test-data", test, *options))
    return summary, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def stretch(sequences: Any, length: int) -> Any:
    """MiniRocket takes only one length."""
    grid = np.linspace(0, 1, length)
    return np.array(
        [[np.interp(grid, np.linspace(0, 1, len(c)), c) for c in case] for case in sequences]
    )


def peers(name: str, classes: bool) -> list[float]:
    """The scores of 1-NN DTW with a full window, and of MiniRocket as a median over the seeds."""
    (x, y), (test_x, test_y) = (aeon.datasets.load_from_ts_file(str(f)) for f in files(name))

    def score(model: Any, train: Any, test: Any) -> float:
        predicted = model.fit(train, y).predict(test)
        return float(
            np.mean(predicted == test_y) if classes else np.sqrt(np.mean((predicted - test_y) ** 2))
        )

    nearest = KNeighborsTimeSeriesClassifier if classes else KNeighborsTimeSeriesRegressor
    rocket = MiniRocketClassifier if classes else MiniRocketRegressor
    length = max(case.shape[1] for case in x)
    even = stretch(x, length), stretch(test_x, length)
    return [
        score(nearest(distance="dtw"), x, test_x),
        median(score(rocket(random_state=seed), *even) for seed in SEEDS),
    ]


def describe(chosen: dict[str, Any]) -> str:
    design = f"{chosen['qubits']} qubits, {chosen['window_circuits']} circuits"
    return f"{design}, transform {chosen['transform']}, {chosen['encoding']}"


def measure(name: str) -> list[str]:
    summaries, seconds = zip(*(fit(name, seed) for seed in SEEDS), strict=True)
    classes = "classes" in summaries[0]
    key, digits = ("accuracy", 3) if classes else ("rmse", 4)
    own = [summary["scores"]["model"][key] for summary in summaries]
    others = [median(summary["scores"][b][key] for summary in summaries) for b in BASELINES]
    for summary, score in zip(summaries, own, strict=True):
        print(f"{name} {score:.{digits}f}: {describe(summary['chosen'])}", file=sys.stderr)
    return [
        f"{name}, {'accuracy' if classes else 'RMSE'}",
        f"{median(own):.{digits}f} ({min(own):.{digits}f} to {max(own):.{digits}f})",
        *(f"{score:.{digits}f}" for score in [*others, *peers(name, classes)]),
        f"{max(seconds):.1f} s",
    ]


def main() -> None:
    rows = [measure(name) for name in sys.argv[1:] or SETS]
    header = ["Set", "quark", *BASELINES, "aeon's DTW", "MiniRocket", "Longest fit"]
    print(f"{hardware()}; {SHOTS:,} shots a sequence; medians of {len(SEEDS)} seeds\n")
    print(table(header, rows))


if __name__ == "__main__":
    main()
