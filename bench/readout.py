"""The readout against scikit-learn, and Nystrom against the exact solve.

    python bench/readout.py [solve] [nystrom]

Needs a build with the tests, for tests/probes/readout.c.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
from common import BUILD, ROOT, duration, hardware, quark, table
from numpy.typing import NDArray
from sklearn.gaussian_process.kernels import Matern

Array = NDArray[np.float64]
HELD_OUT = 2000


def problem(work: Path, windows: int) -> tuple[Array, Array]:
    """Exact features, 315 for each window of a VARMA series, and their Volterra labels."""
    model = json.loads((ROOT / "tests" / "golden" / "paper.model.json").read_text())
    # As tuning would leave them, so that the readout and not the reservoir limits the error.
    model["projection"] = (0.1 * np.array(model["projection"])).tolist()
    for reservoir, memory in zip(model["reservoirs"], (0.7, 0.8, 0.9), strict=True):
        reservoir["lambda"] = memory
        for angles in ("zz", "z", "x"):
            reservoir[angles] = [0.1 * angle for angle in reservoir[angles]]
    (work / "model.json").write_text(json.dumps(model))
    stride = model["window"]
    quark("generate", "varma", "--rows", windows * stride, "-o", work / "varma.npy")
    series = np.load(work / "varma.npy")
    np.save(work / "inputs.npy", series[:, :3])
    files = (work / "model.json", work / "inputs.npy")
    quark("features", *files, "--stride", stride, "-o", work / "features.npy")
    return np.load(work / "features.npy"), series[stride - 1 :: stride, -1]


def ours(
    work: Path, x: Array, y: Array, nu: float, xi: float, ridge: float, centres: int
) -> tuple[Array, dict[str, Any]]:
    """Predictions for the held-out rows, and what the probe says of the training."""
    np.concatenate([x.ravel(), y]).tofile(work / "data")
    settings = map(str, (x.shape[1], len(x) - HELD_OUT, nu, xi, ridge, 0, centres))
    command = [BUILD / "tests" / "probe_readout", "train", work / "data", work / "out"]
    printed = subprocess.run([*map(str, command), *settings], check=True, capture_output=True)
    return np.fromfile(work / "out"), json.loads(printed.stdout)


def theirs(x: Array, y: Array, nu: float, xi: float, ridge: float) -> tuple[Array, float]:
    """The same from scikit-learn's kernel and SciPy's Cholesky, and the seconds of training."""
    train, labels = x[:-HELD_OUT], y[:-HELD_OUT]
    kernel = Matern(xi, nu=nu)
    start = time.perf_counter()
    gram = kernel(train)
    gram[np.diag_indices_from(gram)] += ridge
    factor = scipy.linalg.cho_factor(gram.T, lower=True, overwrite_a=True, check_finite=False)
    weights = scipy.linalg.cho_solve(factor, labels - labels.mean(), check_finite=False)
    seconds = time.perf_counter() - start
    return kernel(x[-HELD_OUT:], train) @ weights + labels.mean(), seconds


def solve(work: Path) -> bool:
    """Gram matrix and solve, N = 5,000."""
    x, y = problem(work, 5000 + HELD_OUT)
    rows, agreed = [], True
    for nu in (2.5, 5.0):
        our_runs = [ours(work, x, y, nu, 3, 1e-3, 0) for _ in range(3)]
        their_runs = [theirs(x, y, nu, 3, 1e-3) for _ in range(3)]
        mine = min(said["seconds"] for _, said in our_runs)
        peer = min(seconds for _, seconds in their_runs)
        apart = np.abs(our_runs[0][0] - their_runs[0][0]).max()
        agreed &= bool(apart < 1e-8)
        rows.append((nu, duration(mine), duration(peer), f"{peer / mine:.1f}", f"{apart:.0e}"))
    print(table(("nu", "quark", "scikit-learn", "Ratio", "Largest difference"), rows))
    return agreed


def nystrom(work: Path) -> bool:
    """Nystrom's method against the exact solve, at the largest size that is solved exactly."""
    x, y = problem(work, 12000 + HELD_OUT)
    labels = y[-HELD_OUT:]
    runs = {centres: ours(work, x, y, 2.5, 10, 1e-6, centres) for centres in (12000, 4000, 1500)}
    exact = runs[12000][0]
    rows = [
        (
            f"{centres:,}" + (" (exact)" if predictions is exact else ""),
            f"{np.mean((predictions - labels) ** 2) / labels.var():.2g}",
            f"{np.mean((predictions - exact) ** 2) / labels.var():.2g}",
            duration(said["seconds"]),
        )
        for centres, (predictions, said) in runs.items()
    ]
    print(table(("Centres", "Test NMSE", "NMSE against the exact solve", "Training"), rows))
    return True


def main() -> int:
    parts = {"solve": solve, "nystrom": nystrom}
    if not set(sys.argv[1:]) <= set(parts):
        raise SystemExit(__doc__)
    print(hardware())
    agreed = True
    for name, part in parts.items():
        if name in (sys.argv[1:] or parts):
            print(f"\n{part.__doc__}\n", flush=True)
            with tempfile.TemporaryDirectory() as work:
                agreed &= part(Path(work))
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
