"""Whether compare names faults that Qiskit Aer plants, and what compensation then gains."""

import argparse
import json
import resource
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import SHARED, quark, table

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "conformance"))
import planting
from planting import Fault

KINGSTON = SHARED / "providers/ibm/kingston.device.json"
SIZES = {
    "readout": 0.04,
    "preparation": 0.04,
    "rotation": 0.1,
    "coupling": 0.15,
    "crosstalk": 0.15,
    "depolarizing": 0.06,
    "relaxation": 0.03,
    "drift": 0.2,
    "bit_order": 0.4,
}
Row = list[object]


def compare(run: Path, *options: object) -> Any:
    return json.loads(quark("compare", run, "--json", *options))


def draw_fault(kind: str, qubits: list[int], rng: np.random.Generator) -> Fault:
    """Somewhere on a line of qubits."""
    at = int(rng.integers(len(qubits) - 2))
    span = {"coupling": 1, "depolarizing": 1, "drift": 1, "crosstalk": 2, "bit_order": 2}.get(kind)
    where = sorted([qubits[at], qubits[at + span]]) if span else [qubits[rng.integers(len(qubits))]]
    return Fault(kind, tuple(where), SIZES.get(kind, 0.1), str(rng.choice(["rx", "ry"])))


def one_fault(folder: Path, kind: str, seed: int, probes: bool) -> tuple[Fault, Any]:
    model, series = planting.ladder(folder, seed)
    fault = draw_fault(kind, list(range(5)), np.random.default_rng(seed))
    options = ["--last", 24, "--shots", 3000, *["--probes"] * probes]
    later = [Fault("coupling", fault.qubits, fault.value)] if kind == "drift" else None
    run = folder / f"{kind}-{seed}-{probes}.run"
    planting.planted_run(run, model, series, [] if later else [fault], seed, *options, later=later)
    return fault, compare(run)


def single_faults(folder: Path, seeds: range) -> str:
    """Without probes, which make it easier."""
    rows: list[Row] = []
    for kind, size in SIZES.items():
        flagged = first = among = close = 0
        for seed in seeds:
            fault, found = one_fault(folder, kind, seed, False)
            cause = next(iter(found["diagnosis"]["causes"]), None)
            named = [cause, *cause["alternatives"]] if cause else []
            right = [(c["kind"], tuple(c["qubits"])) == (kind, fault.qubits) for c in named]
            flagged += not found["consistent"]
            among += any(right)
            if cause and right[0]:
                first += 1
                close += abs(cause["value"] - fault.value) <= 3 * cause["error"] + 1e-9
        rows.append([f"{kind}, {size}", flagged, first, close, among])
    return table(["Fault", "Flagged", "Named first", "Within 3 errors", "First or with it"], rows)


def outside_faults(folder: Path, seeds: range) -> str:
    flagged = blamed = alarms = 0
    for seed in seeds:
        found = one_fault(folder, "leakage", seed, True)[1]
        flagged += not found["consistent"]
        blamed += bool(found["diagnosis"]["causes"])
    model, series = planting.ladder(folder, seeds[0])
    for seed in range(seeds[0], seeds[0] + 5 * len(seeds)):
        run = folder / f"faultless-{seed}.run"
        planting.planted_run(run, model, series, [], seed, "--last", 24, "--shots", 3000)
        alarms += bool(compare(run)["diagnosis"]["causes"])
    return (
        f"Leakage of 10% a gate: flagged in {flagged} of {len(seeds)}, and given a "
        f"cause in {blamed}. Faultless runs with a cause: {alarms} of {5 * len(seeds)}."
    )


def compensation(folder: Path, seeds: range) -> str:
    """The second run has other windows, and so many shots that its error is the coherent one."""
    rows: list[Row] = []
    for name, gates in ("rz, sx, cz", []), ("with --fractional", ["--fractional"]):
        errors = []
        for seed in seeds[:3]:
            rng = np.random.default_rng(seed)
            model, series = planting.ladder(folder, seed)
            device = json.loads(KINGSTON.read_text())
            links = {tuple(sorted(pair)) for pair in device["configuration"]["coupling_map"]}
            places = [("rotation", (q,), axis) for q in range(156) for axis in ("rx", "rz")]
            places += [("coupling", link, "") for link in sorted(links)]
            sizes = rng.uniform(0.03, 0.08, len(places)) * rng.choice([-1, 1], len(places))
            faults = [Fault(k, q, v, axis) for (k, q, axis), v in zip(places, sizes, strict=True)]
            runs = [folder / f"{part}-{seed}-{len(gates)}.run" for part in ("a", "b", "c")]
            fitted = folder / "fitted.json"
            options = ["--device", KINGSTON, *gates, "--shots", 3000, "--last", 192, "--probes"]
            planting.planted_run(runs[0], model, series, faults, seed, *options)
            compare(runs[0], "--save-device", fitted)
            options = [*gates, "--shots", 200_000, "--stride", 7, "--last", 24, "--device"]
            planting.planted_run(runs[1], model, series, faults, seed, *options, KINGSTON)
            planting.planted_run(
                runs[2], model, series, faults, seed, *options, fitted, "--compensate"
            )
            errors.append([compare(run)["excess_rmse"] for run in runs[1:]])
        before, after = np.median(errors, axis=0)
        rows.append([name, f"{before:.4f}", f"{after:.4f}", f"{after / before:.2f}"])
    return table(["Gates", "Coherent RMSE", "Compensated", "Ratio"], rows)


def real_counts(folder: Path, seeds: range) -> str:
    found = planting.fit_real_counts(SHARED / "data/hardware")
    worst = found["causes"][0]
    return (
        f"ibm_fez: the other 1,000 shots have a log-likelihood {found['gain']:.0f} higher than "
        f"under uniform rates. The first cause is {worst['kind']} on qubit {worst['qubits'][0]}."
    )


def cpu_seconds(*arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    quark(*arguments, "--threads", 1)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def speed(folder: Path, seeds: range) -> str:
    series, model, run = folder / "laser.csv", folder / "laser.json", folder / "laser.run"
    series.write_text("\n".join((SHARED / "data/Laser.csv").read_text().splitlines()[:2000]))
    quark("fit", series, "--window", 10, "--window-shots", 3000, "-o", model)
    options = ["--backend", "sim", "--device", KINGSTON, "--tiles", 24, "-o", run]
    simulating, comparing = cpu_seconds("run", model, series, *options), cpu_seconds("compare", run)
    return (
        f"The laser's {compare(run)['windows']:,} windows: all of compare takes "
        f"{comparing / simulating:.1f} times the CPU time of simulating the run."
    )


TRIALS: dict[str, Callable[[Path, range], str]] = {
    trial.__name__: trial
    for trial in (single_faults, outside_faults, compensation, real_counts, speed)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", nargs="+", choices=TRIALS, default=list(TRIALS))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for name in arguments.trials:
        with tempfile.TemporaryDirectory() as folder:
            print(TRIALS[name](Path(folder), seeds), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
