"""What every benchmark needs: the program, a clock, the hardware line and a table."""

import os
import platform
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("QUARK_BUILD", ROOT / "build")).resolve()
QUARK = BUILD / "quark"
SHARED = ROOT.parent / "shared"
CORES = len(os.sched_getaffinity(0))


def quark(*arguments: object) -> str:
    """Runs the program and returns its output. A failure ends the benchmark."""
    result = subprocess.run([QUARK, *map(str, arguments)], capture_output=True, text=True)
    if result.returncode != 0:
        raise SystemExit(f"quark {arguments[0]} failed: {result.stderr.strip()}")
    return result.stdout


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of several calls, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def hardware() -> str:
    """Such as "AMD EPYC, 2 cores, AVX2"."""
    lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
    info = {key.strip(): value.strip() for key, _, value in lines}
    flags = info.get("flags", "").split()
    vectors = "AVX-512" if "avx512f" in flags else "AVX2" if "avx2" in flags else platform.machine()
    return f"{info.get('model name', platform.machine())}, {CORES} cores, {vectors}"


def duration(seconds: float) -> str:
    """Three figures, with a unit."""
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{float(f'{seconds:.3g}'):,g} s"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
