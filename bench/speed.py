"""Features against NumPy, and the growth of `transform`.

Each figure is a ratio of times taken in this run, both elapsed and in processor time. On a busy
machine only the second means anything.
"""

import argparse

import features
import numpy as np
from common import duration, hardware, table
from in_process import package, times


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


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(f"{hardware()}.", against_numpy(), transform_table(), sep="\n\n")


if __name__ == "__main__":
    main()
