"""Small asymmetric models, and external runs of them."""

import json

import numpy as np
from harness import GOLDEN, columns, features, quark

SERIES = GOLDEN / "ladder.series.csv"
LADDER = GOLDEN / "ladder.model.json"


def mixture(folder, window=3):
    """One reservoir of three qubits, with the angles of the golden ladder's first."""
    model = json.loads(LADDER.read_text())
    for key in "memory", "patch", "depths", "settings":
        del model[key]
    model["version"], model["window"] = 1, window
    model["projection"] = [row[:2] for row in model["projection"]]
    model["reservoirs"] = [{**model["reservoirs"][0], "lambda": 0.7}]
    path = folder / "mixture.json"
    path.write_text(json.dumps(model))
    return path


def plan(folder, model, *options, name="lab.run", last=2):
    run = folder / name
    quark("run", model, SERIES, "--backend", "external", "--last", last, "-o", run, *options)
    return run


def export(run, *options):
    """The manifest's circuits, each with its text."""
    folder = run.with_suffix(".circuits")
    quark("export", run, "-o", folder, *options)
    circuits = json.loads((folder / "circuits.json").read_text())["circuits"]
    return [{**entry, "text": (folder / entry["file"]).read_text()} for entry in circuits]


def z_scores(run, model, *options, last=2):
    """The measured features' distances from the exact ones, in their own standard errors."""
    path = run.with_suffix(".errors.csv")
    measured = features(run, "--errors", path, *options)
    errors = np.column_stack([v for k, v in columns(path.read_text()).items() if k != "row"])
    return (measured - features(model, SERIES, "--last", last)) / errors, errors


def assert_within_shot_noise(run, model, *options, last=2, most_error=0.06):
    """No z passes 5 (6e-7 each), and their mean square stays under 2.5, which is five of its
    standard deviations, sqrt(2/n), for the fewest features here."""
    z, errors = z_scores(run, model, *options, last=last)
    assert np.sqrt(np.mean(errors**2)) < most_error
    assert np.abs(z).max() < 5
    assert np.mean(z**2) < 2.5
