"""Time and peak memory of reading a file, at 100,000 and 1,000,000 rows."""

import gzip
import random
import resource
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from common import QUARK, best_time, duration, hardware, quark, table

SIZES = (100_000, 1_000_000)


def write_numbers(path: Path, rows: int) -> None:
    rng = random.Random(1)
    lines = (",".join(f"{rng.uniform(-1, 1):.17g}" for _ in range(3)) for _ in range(rows))
    path.write_text("x1,x2,x3\n" + "\n".join(lines) + "\n")


def write_spreadsheet(path: Path, rows: int) -> None:
    rng = random.Random(1)
    marks = str.maketrans(",.", ".,")
    with path.open("w", newline="\r\n") as file:
        file.write("Zeit;Ort;Last;Preis\n")
        for row in range(rows):
            time = datetime(2024, 1, 1) - timedelta(minutes=row)
            numbers = f"{rng.uniform(0, 1e5):,.2f};{rng.uniform(-9, 9):.4f}".translate(marks)
            file.write(f'{time:%d.%m.%Y %H:%M};"Köln";{numbers}\n')


def write_gzip(path: Path, rows: int) -> None:
    write_numbers(path, rows)
    path.write_bytes(gzip.compress(path.read_bytes(), compresslevel=1))


def peak_megabytes(path: Path) -> float:
    """From a fresh interpreter, since a child's peak starts at its parent's size."""
    command = [sys.executable, "-S", __file__, str(path)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def measure(path: Path) -> tuple[float, float]:
    return best_time(partial(quark, "inspect", path), repeats=5), peak_megabytes(path)


def main() -> None:
    kinds = {
        "3 columns of 17 digits": write_numbers,
        "the same in gzip": write_gzip,
        "dates, text, 1.234,56, newest first": write_spreadsheet,
    }
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        write_numbers(path, 10)
        start_time, start_memory = measure(path)
        for kind, write in kinds.items():
            for rows in SIZES:
                write(path, rows)
                time, memory = measure(path)
                size = f"{path.stat().st_size / 1e6:.1f} MB"
                each = f"{(time - start_time) / rows * 1e9:.0f} ns"
                lines.append([kind, f"{rows:,}", size, duration(time), each, f"{memory:.0f} MB"])
    print(f"{hardware()}. Ten rows take {duration(start_time)} and {start_memory:.0f} MB.\n")
    print(table(["File", "Rows", "Size", "Time", "A row, net", "Peak memory"], lines))


if len(sys.argv) > 1:
    subprocess.run([QUARK, "inspect", sys.argv[1]], capture_output=True, check=True)
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)
else:
    main()
