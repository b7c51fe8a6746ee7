"""How the time of `quark import` grows with the number of circuits."""

import json
import resource
import tempfile
from pathlib import Path

import numpy as np
from common import duration, hardware, quark, table

SHOTS = 1000


def cpu_time(*arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    quark(*arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(folder: Path, circuits: int) -> list[str]:
    """One circuit of five qubits for each window, with every outcome seen."""
    run, exported, file = (folder / f"{circuits}.{end}" for end in ("run", "circuits", "json"))
    design = "--backend", "external", "--circuits", 1, "--shots", SHOTS, "--last", circuits
    quark("run", folder / "model.json", folder / "series.csv", *design, "-o", run)
    quark("export", run, "-o", exported, "--limit", 1)
    prefix = json.loads((exported / "circuits.json").read_text())["run"]
    drawn = np.random.default_rng(0).multinomial(SHOTS, np.full(32, 1 / 32), circuits)
    counts = {
        f"{prefix}_{number:06}": {f"{bits:05b}": times for bits, times in enumerate(row)}
        for number, row in enumerate(drawn.tolist(), 1)
    }
    file.write_text(json.dumps(counts))
    first, again = cpu_time("import", run, file), cpu_time("import", run, file)
    each = f"{1e6 * first / circuits:.0f} µs"
    return [f"{circuits:,}", duration(first), each, duration(again)]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        series = folder / "series.csv"
        quark("generate", "mackey-glass", "--rows", 40100, "-o", series)
        design = "--qubits", 5, "--reservoirs", 1, "--window", 4, "--lambda", 0.6, "--last", 200
        quark("fit", series, *design, "-o", folder / "model.json")
        rows = [measure(folder, circuits) for circuits in (2500, 10000, 40000)]
    print(f"CPU time on {hardware()}\n")
    print(table(["Circuits", "Import", "For each circuit", "The same again"], rows))


if __name__ == "__main__":
    main()
