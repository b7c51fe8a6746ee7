"""Features against NumPy, the growth of `transform`, and a default fit against an earlier release.

Each figure is a ratio of times taken in this run, both elapsed and in processor time. On a busy
machine only the second means anything.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import features
import numpy as np
from common import QUARK, SHARED, duration, hardware, quark, table
from in_process import package, times

ROWS = 3000
GENERATED = {
    "lorenz": "--target x",
    "mackey-glass": "--target x --horizon 10",
    "narma10": "--target y",
}
REAL = {"Laser.csv": "--target laser", "monthly-sunspots.csv": "--target Sunspots"}
SCORES = ("model", "reservoir", "matern", "esn")


def against_numpy() -> str:
    qubits, windows, counts = features.CASES[0]
    work = features.Work(qubits, windows)
    with features.warm_pool() as pool:
        rows = features.compare(pool, work, {k: v for k, v in counts.items() if "NumPy" in k})
    return f"{table(features.HEADER, rows)}\n\n{features.share_of_peak(work)}"


def growth(samples: int, **options: int) -> list[object]:
    many = np.random.default_rng(0).uniform(-1, 1, (10 * samples, features.WINDOW, features.INPUTS))
    few = many[:samples]
    transform = package().QuarkFeatures(random_state=0, **options).fit(few).transform
    if not np.array_equal(transform(many)[:samples], transform(few)):
        raise SystemExit("a sample's features depend on the size of its batch")
    # Ten small calls are timed together, so that a lucky moment favours neither size.
    small = times(lambda: [transform(few).shape for _ in range(10)], 4) / 10
    large = times(lambda: transform(many), 4)
    name = ", ".join(f"{key}={value}" for key, value in options.items()) or "exact"
    return [name, f"{samples:,}", duration(small[0]), *(f"{r:.1f}" for r in large / small)]


def transform_table() -> str:
    rows = [growth(600), growth(6000), growth(300, window_shots=3000)]
    return table(["`transform`", "Samples", "Time", "Ten times as many", "In processor time"], rows)


def fit(program: Path, path: Path, options: str, seed: int) -> tuple[Any, Any]:
    """Its times, and its held-out errors."""
    command = [str(program), "fit", str(path), *options.split(), "--seed", str(seed), "--json"]
    output: list[bytes] = []
    seconds = times(
        lambda: output.append(subprocess.run(command, capture_output=True, check=True).stdout), 1
    )
    scores = json.loads(output[0])["scores"]
    return seconds, np.array([scores[name]["mse"] for name in SCORES])


def series(folder: Path, name: str, seed: int) -> Path:
    path = folder / "series.csv"
    if name in GENERATED:
        path.unlink(missing_ok=True)
        quark("generate", name, "--rows", ROWS, "--seed", seed, "-o", path)
    else:
        lines = (SHARED / "data" / name).read_text().splitlines()
        path.write_text("\n".join(lines[: 1 + ROWS]))
    return path


def fit_row(folder: Path, earlier: Path, name: str, options: str, seeds: list[int]) -> list[object]:
    """Times are means over the seeds, and ratios of errors are geometric means."""
    before, now, logs = np.zeros(2), np.zeros(2), []
    for seed in seeds:
        path = series(folder, name, seed)
        old, new = (fit(program, path, options, seed) for program in (earlier, QUARK))
        before, now = before + old[0] / len(seeds), now + new[0] / len(seeds)
        logs.append(np.log(new[1] / old[1]))
    ratios = [*now / before, *np.exp(np.mean(logs, axis=0))]
    return [name, duration(before[0]), duration(now[0]), *(f"{ratio:.2f}" for ratio in ratios)]


def fit_table(earlier: Path, seeds: list[int]) -> str:
    cases = GENERATED | (REAL if (SHARED / "data").exists() else {})
    with tempfile.TemporaryDirectory() as folder:
        rows = [fit_row(Path(folder), earlier, *case, seeds) for case in cases.items()]
    errors = [f"MSE ratio, {name}" for name in SCORES]
    return table(["Default `fit`", "Earlier", "Now", "Ratio", "In processor time", *errors], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, nargs="?", help="the program of an earlier release")
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12], help="of the fits")
    arguments = parser.parse_args()
    print(f"{hardware()}.", against_numpy(), transform_table(), sep="\n\n", flush=True)
    if arguments.earlier:
        print(f"\n{fit_table(arguments.earlier.resolve(), arguments.seeds)}")


if __name__ == "__main__":
    main()
