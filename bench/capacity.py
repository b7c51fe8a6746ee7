"""`quark capacity` against ipc-module: the capacities by degree, and the time.

ipc-module is given the exact features, and takes the degrees that hold 98% of quark's total, with
every delay of the window. quark's time also covers the features, the parity and the uncoupled
reservoirs. Both run on one thread.
"""

import importlib
import json
import os
import resource
import tempfile
import time
from pathlib import Path

from common import ROOT, duration, hardware, quark, table

ROWS = 10000
MODEL = ROOT / "tests" / "golden" / "ladder.model.json"


def one_input(folder: Path) -> tuple[Path, int]:
    """The golden ladder, with the weights of its first input alone: ipc-module takes only one."""
    members = json.loads(MODEL.read_text())
    inputs = len(members["projection"][0]) // members["patch"]
    members["projection"] = [row[::inputs] for row in members["projection"]]
    (folder / "model.json").write_text(json.dumps(members))
    return folder / "model.json", members["window"]


def child_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    np = importlib.import_module("numpy")
    profiling = importlib.import_module("ipc_module.profiler")
    profiling.config.SHOW_PROGRESS_BAR = False
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model, window = one_input(folder)
        quark("generate", "uniform", "--rows", ROWS + 2 * window, "-o", folder / "u.csv")
        quark("features", model, folder / "u.csv", "-o", folder / "features.npy")
        features = np.load(folder / "features.npy")
        inputs = np.loadtxt(folder / "u.csv", skiprows=1)[window - 1 :, None]
        start = child_seconds()
        ours = json.loads(quark("capacity", model, "--rows", ROWS, "--threads", 1, "--json"))
        our_time = child_seconds() - start

    theirs: list[float] = []
    start = time.process_time()
    profiler = profiling.UnivariateProfiler(inputs, features, "Legendre", offset=window)
    while sum(ours["by_degree"][: len(theirs)]) < 0.98 * ours["total"]:
        profiler.calc(len(theirs) + 1, window)
        theirs.append(float(profiler.total(len(theirs) + 1)))
    their_time = time.process_time() - start

    print(f"{hardware()}; {ours['features']} features, {ROWS} rows")
    rows = [
        (f"degree {degree}", f"{a:.2f}", f"{b:.2f}")
        for degree, (a, b) in enumerate(zip(ours["by_degree"], theirs, strict=False), 1)
    ]
    rows.append(("their sum", f"{sum(ours['by_degree'][: len(theirs)]):.2f}", f"{sum(theirs):.2f}"))
    rows.append(("processor time", duration(our_time), duration(their_time)))
    print(table(["", "quark", "ipc-module"], rows))
    print(f"quark is {their_time / our_time:.1f} times as fast")


if __name__ == "__main__":
    main()
