"""Reservoirs of more than 24 qubits, from the fit to the comparison."""

import json
import re

import numpy as np
import pytest
from circuits import Model, line, load
from exporting import export
from harness import GOLDEN, columns, features, quark, quark_json, shared
from provider_runs import Run
from qiskit.quantum_info import Pauli
from qiskit_aer import AerSimulator
from standins import IBM, IonQ

WIDE, SERIES = GOLDEN / "wide.model.json", GOLDEN / "wide.series.csv"
MPS = AerSimulator(method="matrix_product_state", max_parallel_threads=1)


def kingston():
    return shared("providers/ibm/kingston.device.json")


def ladder(folder, qubits, edges, depths=(2,), rows=0):
    """Random angles, read in one setting of mixed letters."""
    model = Model(folder, qubits, edges, window=max(depths))
    text = json.loads(model.path.read_text())
    del text["reservoirs"][0]["lambda"]
    text |= {"version": 3, "locality": 2, "memory": "ladder", "depths": depths}
    model.path.write_text(json.dumps(text | {"settings": [model.basis]}))
    if rows:
        values = np.random.default_rng(1).uniform(-1, 1, (rows, 2))
        np.savetxt(model.data, values, delimiter=",", header="u,v", comments="")
    return model


def triples(qubits):
    """Lines of three, which the stand-ins simulate apart."""
    return [edge for edge in line(qubits) if edge[1] % 3]


def wave(folder, rows=160):
    path, t = folder / "wave.csv", np.arange(rows)
    np.savetxt(path, np.sin(0.7 * t) * np.cos(0.23 * t) ** 2, header="y", comments="")
    return path


def test_the_golden_features():
    found = columns(quark("features", WIDE, SERIES).stdout)
    wanted = columns((GOLDEN / "wide.features.csv").read_text())
    assert list(found) == list(wanted)
    assert max(np.abs(found[name] - wanted[name]).max() for name in wanted) < 1e-12


def test_a_line_of_100_matches_matrix_product_states(tmp_path):
    model = ladder(tmp_path, 100, line(100))
    circuit = model.trajectory(2).remove_final_measurements(inplace=False)
    found = columns(quark("features", model.path, model.data).stdout)
    del found["row"]
    assert len(found) == 199
    for name in found:
        qubits = [int(qubit) for qubit in re.findall(r"[XYZ](\d+)", name)]
        circuit.save_expectation_value(Pauli("Z" * len(qubits)), qubits, label=name)
    wanted = MPS.run(circuit, shots=1).result().data()
    assert max(abs(found[name][0] - wanted[name]) for name in found) < 1e-7


def test_exported_circuits_of_70_run_elsewhere_and_come_back(tmp_path):
    model, run = ladder(tmp_path, 70, line(70), depths=(1,)), tmp_path / "lab.run"
    quark("run", model.path, model.data, "--backend", "external", "--shots", 50, "-o", run)
    (entry,) = export(run)
    counts = MPS.run(load(entry["text"]), shots=50, seed_simulator=1).result().get_counts()
    mirrored = {bits[::-1]: times for bits, times in counts.items()}
    other = tmp_path / "mirrored.run"
    other.write_bytes(run.read_bytes())
    warning = quark("import", other, "-", stdin=json.dumps({entry["name"]: mirrored})).stderr
    assert "bits reversed" in warning
    quark("import", run, "-", stdin=json.dumps({entry["name"]: counts}))
    shots = np.array([[1 - 2 * int(bit) for bit in bits[::-1]] for bits in counts])
    signs = np.hstack([shots, shots[:, :-1] * shots[:, 1:]])
    assert np.allclose(features(run)[0], np.average(signs, axis=0, weights=list(counts.values())))
    assert quark_json("compare", run)["consistent"]


def test_direct_shots_are_joint(tmp_path):
    """Two neighbours' errors have the covariance (<PQ> - <P><Q>) / shots. The slope is found from
    39 pairs in 300 windows, to about 0.05."""
    model = ladder(tmp_path, 40, line(40), rows=301)
    exact = features(model.path, model.data)
    errors = features(model.path, model.data, "--window-shots", 50) - exact
    assert np.mean(errors**2) * 50 == pytest.approx(np.mean(1 - exact**2), rel=0.05)
    covariance = (exact[:, 40:] - exact[:, :39] * exact[:, 1:40]).ravel() / 50
    products = (errors[:, :39] * errors[:, 1:40]).ravel()
    assert products @ covariance / (covariance @ covariance) == pytest.approx(1, abs=0.25)


def test_a_wide_mixture_is_measured_and_compared(tmp_path):
    model, run = Model(tmp_path, 30, line(30), window=2), tmp_path / "sim.run"
    quark("run", model.path, model.data, "--backend", "sim", "--shots", 9000, "-o", run)
    assert np.abs(features(run) - features(model.path, model.data)).max() < 5 / np.sqrt(3000)
    assert quark_json("compare", run)["consistent"]
    for options in ["--reset", "dilation"], ["--measure", "shadows"]:
        words = ["run", model.path, model.data, "--backend", "sim", "-o", tmp_path / "no.run"]
        assert "at most 24 qubits" in quark(*words, *options, status=2).stderr


def run_on(server, folder, qubits, *options):
    run = Run(server, folder, *options, shots=500)
    ladder(folder, qubits, triples(qubits), rows=4)
    run.inputs[1] = run.options[1] = folder / "data.csv"
    run.start()
    exact = features(*run.inputs)
    assert np.sqrt(np.mean(exact**2)) > 0.2
    assert np.abs(run.features() - exact).max() < 5 / np.sqrt(500)
    return run


@pytest.mark.parametrize("program", ["sampler", "executor"])
def test_ibm_runs_a_tile_of_more_than_64_bits(tmp_path, program):
    with IBM(json.loads(kingston().read_text())) as server:
        run_on(server, tmp_path, 75, "--ibm-program", program, "--calibrate")


def test_ionq_runs_up_to_its_width(tmp_path):
    with IonQ() as server:
        run = run_on(server, tmp_path, 36)
        ladder(tmp_path, 37, line(37), rows=4)
        run.path = tmp_path / "wider.run"
        assert "needs 37 qubits" in run.start(status=2).stderr


def test_a_line_is_placed_with_no_swaps_or_refused(tmp_path):
    text = ladder(tmp_path, 100, line(100)).qasm("--device", kingston()).stdout
    assert text.count("\ncz ") <= 2 * 2 * 99
    links = json.loads(kingston().read_text())["configuration"]["coupling_map"]
    used = {(int(a), int(b)) for a, b in re.findall(r"cz \$(\d+), \$(\d+)", text)}
    assert len({frozenset(pair) for pair in used}) == 99 and all([*pair] in links for pair in used)
    star = ladder(tmp_path, 30, [[0, j] for j in range(1, 5)])
    assert "--topology device" in star.qasm("--device", kingston(), status=2).stderr


def test_a_whole_chip_is_fitted_run_and_compared_by_qubit_and_link(tmp_path):
    data, model, run = wave(tmp_path, 100), tmp_path / "chip.json", tmp_path / "chip.run"
    device = ["--device", kingston()]
    options = [
        "--window",
        4,
        "--patch",
        4,
        "--window-shots",
        200,
        "--window-circuits",
        1,
        "--gain",
        4,
        "--spread",
        0.5,
    ]
    fit = quark(
        "fit",
        data,
        "--topology",
        "device",
        *device,
        *options,
        "--no-baselines",
        "--quantum",
        "-o",
        model,
    )
    assert "no quantum advantage" in fit.stderr
    saved = json.loads(model.read_text())
    assert 140 < saved["qubits"] <= 156 and saved["observables"] == "edges"
    quark("run", model, data, "--backend", "sim", *device, "-o", run)
    assert run.stat().st_size < 97 * 200 * 20 + 1e6

    raw = quark_json("compare", run, "--report", tmp_path / "chip.html")
    links = {tuple(link) for link in raw["chip"]["links"]}
    assert len(raw["by_qubit"]) == saved["qubits"] and len(raw["by_link"]) == len(saved["edges"])
    assert all(tuple(link["qubits"]) in links for link in raw["by_link"])
    assert (tmp_path / "chip.html").read_text().count("<title>Link ") == len(saved["edges"])
    assert raw["scores"]["measured"]["nmse"] < 0.1
    mended = quark_json("compare", run, "--mitigate", "all")
    for part in "by_qubit", "by_link":
        before, after = ([abs(1 - p["shrinkage"]) for p in c[part]] for c in (raw, mended))
        assert np.median(after) < np.median(before) / 2


def test_shot_noise_alone_is_seldom_flagged(tmp_path):
    """Of 20 runs at a level of 0.01, three or more are flagged once in a thousand times."""
    model, p_values = ladder(tmp_path, 30, line(30), depths=(1, 2), rows=9), []
    for seed in range(20):
        run = tmp_path / f"{seed}.run"
        quark(
            "run",
            model.path,
            model.data,
            "--backend",
            "sim",
            "--shots",
            200,
            "--seed",
            seed,
            "-o",
            run,
        )
        p_values.append(quark_json("compare", run)["p_value"])
    assert sum(p < 0.01 for p in p_values) < 3
    assert 0.2 < np.mean(p_values) < 0.8


def test_an_encoding_of_30_qubits_is_trained(tmp_path):
    options = [wave(tmp_path, 80), "--qubits", 30, "--window", 4, "--patch", 4, "--settings", "Z"]
    options += ["--window-shots", 20, "--no-baselines", "--quantum"]
    trained, drawn = (quark_json("fit", *options, "--encoding", e) for e in ("trained", "random"))
    assert trained["scores"]["reservoir"]["mse"] < drawn["scores"]["reservoir"]["mse"]


def test_noisy_values_follow_each_qubit_of_the_chip(tmp_path):
    data, model, device = wave(tmp_path, 40), tmp_path / "m.json", ["--device", kingston()]
    options = ["--topology", "device", *device, "--window", 2, "--settings", "Y", "--spread", 2]
    quark("fit", data, *options, "--untrained", "-o", model)
    exact, noisy = features(model, data), features(model, data, *device)
    measured = features(model, data, *device, "--shots", 2000)
    shot_noise = np.mean(1 - measured**2) / 2000
    before, after = (np.mean((measured - values) ** 2) - shot_noise for values in (exact, noisy))
    assert after < before / 5


def test_cones_that_are_too_large_leave_all_but_the_simulation(tmp_path):
    """Qubit 0 is coupled to 24 others, and qubits 25 to 29 lie on a line of their own."""
    data, model, run = wave(tmp_path, 60), tmp_path / "m.json", tmp_path / "lab.run"
    refusal = quark("fit", data, "--qubits", 100, "--window", 12, "--depths", 12, status=2).stderr
    assert "has 26 qubits" in refusal and "depth 9 would fit" in refusal

    edges = tmp_path / "edges.json"
    edges.write_text(json.dumps([[0, j] for j in range(1, 25)] + line(30)[25:]))
    options = ["--topology", edges, "--window", 3, "--patch", 3, "--settings", "Y"]
    assert "not even depth 1" in quark("fit", data, *options, status=2).stderr
    quark("fit", data, *options, "--untrained", "-o", model)
    assert "light cone" in quark("features", model, data, status=2).stderr
    quark("run", model, data, "--backend", "sim", "--shots", 400, "-o", run)
    comparison = quark_json("compare", run, "--report", tmp_path / "lab.html")
    assert comparison["unchecked_features"] == 25 and comparison["consistent"]
    assert len(comparison["by_observable"]) == 58 - 25
    assert quark_json("fit", run, "--quantum")["scores"]["reservoir"]["nmse"] < 0.5
