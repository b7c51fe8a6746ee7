"""The Python package on the library that was built, and the clocks that time its calls."""

import atexit
import importlib
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from common import BUILD, ROOT
from numpy.typing import NDArray


@cache
def package() -> Any:
    """quark_qrc, put together as a wheel would be, so that it and the program are of one build."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    home = shutil.copytree(ROOT / "python" / "quark_qrc", Path(folder) / "quark_qrc")
    shutil.copy(BUILD / "libquark.so", home)
    generate = [ROOT / "python" / "generate_ffi.py", "cc", ROOT / "include", home / "_ffi.py"]
    subprocess.run([sys.executable, *map(str, generate)], check=True, stdout=subprocess.DEVNULL)
    sys.path.insert(0, folder)
    return importlib.import_module("quark_qrc")


def clocks() -> NDArray[np.float64]:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return np.array(
        [time.perf_counter(), time.process_time() + children.ru_utime + children.ru_stime]
    )


def times(work: Callable[[], object], repeats: int) -> NDArray[np.float64]:
    """The least elapsed time and the least processor time of several calls, in seconds."""
    found = []
    for _ in range(repeats):
        start = clocks()
        work()
        found.append(clocks() - start)
    return np.asarray(np.min(found, axis=0))
