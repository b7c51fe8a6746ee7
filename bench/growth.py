"""How `fit RUN` grows from 1,000 rows to 10,000, and its error beside that of the exact kernel.

python bench/growth.py
"""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import scipy.spatial
from common import QUARK, SHARED, hardware, quark, table
from numpy.typing import NDArray
from sklearn.gaussian_process.kernels import Matern

Array = NDArray[np.float64]
DESIGN = ["--window", 10, "--window-shots", 1000, "--encoding", "random", "--no-baselines"]
DESIGN += ["--patch", 5, "--depths", "1,2", "--settings", "X,Z", "--seed", 11]


def measured_fit(run: Path, model: Path) -> tuple[Any, float, float]:
    """The summary, the processor seconds and the peak megabytes."""
    command = [str(QUARK), "fit", str(run), "--threads", "1", "--json", "--quiet", "-o", str(model)]
    peak = ["/usr/bin/time", "-f", "%U %S %M", *command]
    done = subprocess.run(peak, capture_output=True, text=True, check=True)
    user, system, kilobytes = map(float, done.stderr.splitlines()[-1].split())
    return json.loads(done.stdout), user + system, kilobytes / 1000


def numbers(*arguments: object, prefix: str) -> Array:
    columns = json.loads(quark(*arguments, "--json"))
    kept = [v for name, v in columns.items() if name.startswith(prefix) and name != "row"]
    return np.array(kept, dtype=float).T


def exact_error(run: Path, path: Path, fit: Any) -> float:
    """The held-out MSE of the model's linear term, kernel and ridge, solved here in full."""
    model, (train, test) = json.loads(path.read_text()), fit["windows"].values()
    x = numbers("features", run, prefix="r")
    if "denoising" in model:
        x = x @ np.array(model["denoising"]["matrix"]).T
    y = numbers("predict", path, run, prefix="actual")[:, 0]
    if model["path"]["kind"] != "none":
        alone = {key: value for key, value in model.items() if key != "denoising"}
        path.write_text(json.dumps(alone | {"readout": None}))
        y -= numbers("predict", path, run, prefix="prediction")[:, 0]
    y -= y[:train].mean()
    kernel = Matern(fit["chosen"]["xi"], nu=fit["chosen"]["nu"])
    # The Bessel function is slow, so the profile is read from a fine table.
    radii = np.linspace(0, 1, 200001) ** 2 * 2 * np.linalg.norm(x - x.mean(0), axis=1).max()
    profile = kernel(radii[:, None], np.zeros((1, 1)))[:, 0]
    gram = np.interp(scipy.spatial.distance.cdist(x[: train + test], x[:train]), radii, profile)
    gram[np.diag_indices(train)] += fit["chosen"]["ridge"]
    weights = scipy.linalg.solve(gram[:train], y[:train], assume_a="pos")
    return float(np.mean((gram[train:] @ weights - y[train : train + test]) ** 2))


def row(name: str, text: str, target: str, work: Path) -> list[object]:
    data, base, model = work / "a.csv", work / "base.json", work / "m.json"
    seconds: list[float] = []
    for rows in 1000, 10000:
        data.write_text("".join(text.splitlines(keepends=True)[: rows + 1]))
        if not seconds:
            quark("fit", data, "--target", target, *DESIGN, "-o", base)
        run = work / f"{name}{rows}.run"
        quark("run", base, data, "--backend", "sim", "-o", run)
        fit, taken, megabytes = measured_fit(run, model)
        seconds.append(taken)
    error = fit["scores"]["model"]["mse"] / exact_error(run, model, fit)
    growth = seconds[1] / seconds[0]
    return [name, f"{growth:.1f}", f"{megabytes:.0f} MB", fit["chosen"]["centres"], f"{error:.3f}"]


def main() -> None:
    series = [("Lorenz", quark("generate", "lorenz", "--rows", 10000), "x")]
    for name, target in ("Laser", "1"), ("AirQualityUCI", "T"):
        if (path := SHARED / "data" / f"{name}.csv").exists():
            series.append((name, path.read_text(), target))
    print(hardware())
    with tempfile.TemporaryDirectory() as work:
        rows = [row(*each, Path(work)) for each in series]
    print(table(("Series", "Times as long", "Memory", "Centres", "MSE over the exact one"), rows))


if __name__ == "__main__":
    main()
