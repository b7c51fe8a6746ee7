"""Accuracy for a budget of shots and circuits, and its price, as Markdown tables.

A seed draws the reservoirs and the shots, and for a synthetic task the series too. The laser and
kingston's calibration are read from ../shared. Nothing contacts a provider: prices come from dry
runs on saved devices, and counts from the simulator.
"""

import argparse
import hashlib
import json
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from common import QUARK, SHARED, hardware, table

Result = dict[str, Any]

KINGSTON = SHARED / "providers/ibm/kingston.device.json"
CLASSICAL = ("persistence", "linear", "matern", "esn")
PRICED_WINDOWS = 50
FIRST_SEED = 11  # lower ones, and those from 100, served to develop the method

# No credentials, and every provider's address at a port that this process holds closed.
CLOSED = socket.socket()
CLOSED.bind(("127.0.0.1", 0))
ENVIRONMENT = {
    **{k: v for k, v in os.environ.items() if not k.startswith(("IONQ_", "QISKIT_", "IBM_"))},
    **dict.fromkeys(
        ("IAM_URL", "QUARK_IBM_API_URL", "IONQ_API_URL"),
        f"http://127.0.0.1:{CLOSED.getsockname()[1]}",
    ),
}


@dataclass(frozen=True)
class Task:
    """A series, and what to predict of it. A kind other than "laser" is generated."""

    kind: str
    rows: int
    options: str


LASER = Task("laser", 2000, "--window 10 --test 600")
VOLTERRA = Task(
    "varma",
    2500 * 25,
    "--target volterra --inputs x1,x2,x3 --horizon 0 --window 25 --stride 25 --test 500",
)
SERIES = {
    "Mackey-Glass, 10 rows ahead": Task("mackey-glass", 3000, "--horizon 10"),
    "Lorenz, x from x, 5 rows ahead": Task("lorenz", 3000, "--target x --inputs x --horizon 5"),
    "NARMA-10, from its input alone": Task("narma10", 3000, "--target y --inputs u"),
}


@dataclass(frozen=True)
class Case:
    """One fit. An encoding of "" is left to validation."""

    task: Task
    shots: int
    circuits: int = 8
    encoding: str = ""
    counts: bool = False
    seed: int = 0


def call(*arguments: object) -> Result:
    """A command's JSON, with the processor seconds that it took."""
    words = [str(word) for word in (QUARK, *arguments, "--json", "--quiet", "--threads", 1)]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(words, stdout=out, stderr=errors, env=ENVIRONMENT)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        out.seek(0)
        errors.seek(0)
        if status:
            raise SystemExit(f"{' '.join(words)} failed: {errors.read().strip()}")
        return {**json.load(out), "seconds": usage.ru_utime + usage.ru_stime}


def write_series(path: Path, task: Task, seed: int) -> None:
    if task.kind == "laser":
        lines = (SHARED / "data/Laser.csv").read_text().splitlines()
        path.write_text("\n".join(lines[: task.rows + 1]))
    else:
        words = [QUARK, "generate", task.kind, "--rows", task.rows, "--seed", seed, "-o", path]
        subprocess.run([*map(str, words), "--quiet"], check=True)


def prices(model: Path, data: Path) -> Result:
    """Dry runs of all the windows on kingston, and of a few on a Forte."""
    ibm = ["ibm:ibm_kingston", "--ibm-program", "executor", "--device", KINGSTON]
    ionq = ["ionq:qpu.forte-1", "--device", "builtin:forte", "--last", PRICED_WINDOWS]
    plans = {
        name: call("run", model, data, "--dry-run", data.parent / name, "--backend", *words)
        for name, words in (("ibm", ibm), ("short", [*ibm, "--rep-delay", 20]), ("ionq", ionq))
    }
    values = {name: plan["estimate"]["value"] for name, plan in plans.items()}
    return {**values, "bytes": plans["ibm"]["bytes"]}


def measure(case: Case, directory: Path) -> Result:
    data, model, run = directory / "data.csv", directory / "model.json", directory / "sim.run"
    write_series(data, case.task, case.seed)
    fit = ["fit", data, *case.task.options.split(), "--seed", case.seed, "-o", model]
    fit += ["--window-shots", case.shots, "--window-circuits", case.circuits, "--device", KINGSTON]
    fit += ["--encoding", case.encoding] if case.encoding else []
    result = call(*fit)
    if case.task == LASER:
        result["price"] = prices(model, data)
    if case.counts:
        device = ["--device", KINGSTON, "--seed", case.seed]
        call("run", model, data, "--backend", "sim", *device, "-o", run)
        again = call("fit", run, "--test", result["windows"]["test"], "--no-baselines")
        result["scores"]["counts"] = again["scores"]["reservoir"]
    return result


class Results:
    """Runs each case once for each seed, several at a time, and keeps what it gave."""

    def __init__(self, store: Path, seeds: range, jobs: int) -> None:
        self.store, self.seeds, self.jobs = store, seeds, jobs

    def one(self, case: Case) -> Result:
        name = hashlib.sha256(repr(case).encode()).hexdigest()[:16]
        path = self.store / f"{case.encoding or 'chosen'}-{name}.json"
        if not path.exists():
            with tempfile.TemporaryDirectory() as directory:
                path.write_text(json.dumps(measure(case, Path(directory))))
        result: Result = json.loads(path.read_text())
        print(f"{case}: {result['scores']['reservoir']['nmse']:.3g}", file=sys.stderr)
        return result

    def __call__(self, case: Case) -> list[Result]:
        with ThreadPoolExecutor(self.jobs) as pool:
            return list(pool.map(self.one, [replace(case, seed=seed) for seed in self.seeds]))


def scores(fits: Sequence[Result], name: str = "reservoir") -> list[float]:
    return [each["scores"][name]["nmse"] for each in fits if name in each["scores"]]


def median(values: Sequence[float]) -> str:
    return f"{np.median(values):.2g}" if values else "-"


def spread(values: Sequence[float]) -> str:
    return f"{median(values)} ({min(values):.2g} to {max(values):.2g})" if values else "-"


def best_classical(fits: Sequence[Result]) -> tuple[float, str]:
    return min((float(np.median(scores(fits, n))), n) for n in CLASSICAL if scores(fits, n))


ROWS = {
    "Laser": Case(LASER, 3000, counts=True),
    "Laser, the cheapest": Case(LASER, 300, 1, counts=True),
    "Laser, `--encoding random`": Case(LASER, 3000, encoding="random", counts=True),
    "Volterra": Case(VOLTERRA, 3000, 24),
    **{name: Case(task, 3000) for name, task in SERIES.items()},
}


def accuracy_table(results: Results) -> str:
    rows, seconds = [], []
    for name, case in ROWS.items():
        fits = results(case)
        used = sorted({each["chosen"].get("window_circuits", case.circuits) for each in fits})
        budget = [f"{case.shots:,}", f"{case.circuits} ({', '.join(map(str, used))})"]
        own = [spread(scores(fits, score)) for score in ("counts", "reservoir")]
        others = [median(scores(fits, control)) for control in ("uncoupled", "random")]
        error, best = best_classical(fits)
        rows.append([name, *budget, *own, *others, f"{error:.2g} {best}"])
        if name in SERIES:
            seconds += [each["seconds"] for each in fits]
    header = ["Task", "Shots", "Circuits allowed (used)", "From counts", "reservoir", "uncoupled"]
    return (
        f"{table([*header, 'random', 'Best classical'], rows)}\n\n"
        f"The fits of the last three, of 3,000 rows, took "
        f"{np.median(seconds):.0f} processor seconds (at most {max(seconds):.0f})."
    )


def price_of(fits: Sequence[Result], name: str) -> float:
    return float(np.median([each["price"][name] for each in fits]))


def price_table(results: Results) -> str:
    rows = []
    for name, case in ROWS.items():
        if case.task == LASER:
            fits = results(case)
            ibm = [f"{price_of(fits, delay):.0f} s" for delay in ("ibm", "short")]
            ibm.append(f"{price_of(fits, 'bytes') / 1e6:.2f} MB")
            rows.append([name, f"{case.shots:,}", *ibm, f"${price_of(fits, 'ionq'):,.0f}"])
    forte = f"{PRICED_WINDOWS} windows on a Forte"
    return table(
        ["Model", "Shots", "All windows on kingston", "With `--rep-delay 20`", "Requests", forte],
        rows,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=2, help="fits at a time, of one thread each")
    parser.add_argument("--keep", type=Path, help="keep each fit's results here, and reuse them")
    arguments = parser.parse_args()
    if not KINGSTON.exists():
        raise SystemExit("../shared is absent.")
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    print(f"Held-out NMSE: the median (and range) of {len(seeds)} seeds. {hardware()}.")
    with tempfile.TemporaryDirectory() as directory:
        store = arguments.keep or Path(directory)
        store.mkdir(exist_ok=True)
        results = Results(store, seeds, arguments.jobs)
        tables: list[Callable[[Results], str]] = [accuracy_table, price_table]
        for make in tables:
            print(f"\n{make(results)}", flush=True)


if __name__ == "__main__":
    main()
