"""Ladders through the program: features, circuits, runs and providers, judged by Qiskit."""

import itertools
import json
import re

import numpy as np
import pytest
from circuits import assert_allowed, distribution, line, load, ring, star, target_of
from circuits import two_qubit_gates as count_gates
from harness import FIXTURES, GOLDEN, columns, features, quark, quark_json, shared
from measuring import rms
from provider_runs import Run
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector
from standins import IBM, IonQ


class Ladder:
    """A ladder with random angles over two inputs, as files, and its features by the method."""

    def __init__(self, folder, qubits=3, edges=None, rows=40, reservoirs=2, seed=0, **design):
        rng = np.random.default_rng(seed)
        edges = line(qubits) if edges is None else edges
        design = {"window": 7, "patch": 2, "depths": [1, 3], "locality": 2} | design
        settings = [("XZY" * qubits)[:qubits], ("XYZZ" * qubits)[:qubits], "Z" * qubits]
        self.model = {
            "format": "quark-model",
            "version": 2,
            "memory": "ladder",
            "qubits": qubits,
            "edges": edges,
            "settings": settings,
            "projection": rng.normal(0, 0.5, (qubits, 2 * design["patch"])).tolist(),
            "offset": rng.normal(0, 0.3, qubits).tolist(),
            "reservoirs": [
                {
                    key: rng.uniform(-3, 3, count).tolist()
                    for key, count in (("zz", len(edges)), ("z", qubits), ("x", qubits))
                }
                for _ in range(reservoirs)
            ],
        } | design
        self.rows = rng.uniform(-1, 1, (rows, 2))
        self.path, self.data = folder / "ladder.json", folder / "ladder.csv"
        self.files = [self.path, self.data]
        self.save()

    def save(self):
        self.path.write_text(json.dumps(self.model))
        np.savetxt(self.data, self.rows, delimiter=",", header="a,b", comments="")

    def trajectory(self, row, reservoir, depth):
        model, angles = self.model, self.model["reservoirs"][reservoir]
        circuit = QuantumCircuit(model["qubits"])
        circuit.h(circuit.qubits)
        for patch in self.rows[row - depth * model["patch"] : row].reshape(depth, -1):
            for j, value in enumerate(np.array(model["projection"]) @ patch + model["offset"]):
                circuit.ry(np.pi * np.tanh(value), j)
            for (a, b), angle in zip(model["edges"], angles["zz"], strict=True):
                circuit.rzz(angle, a, b)
            for j in range(model["qubits"]):
                circuit.rz(angles["z"][j], j)
                circuit.rx(angles["x"][j], j)
        return circuit

    def outcomes(self, row, reservoir, depth, setting):
        circuit = self.trajectory(row, reservoir, depth)
        for j, letter in enumerate(setting):
            if letter == "Y":
                circuit.sdg(j)
            if letter != "Z":
                circuit.h(j)
        return Statevector(circuit).probabilities()

    def features(self, row):
        model, named = self.model, {}
        qubits = range(model["qubits"])
        for reservoir, depth in itertools.product(range(len(model["reservoirs"])), model["depths"]):
            state = Statevector(self.trajectory(row, reservoir, depth))
            for weight in range(1, model["locality"] + 1):
                for support in itertools.combinations(qubits, weight):
                    for word in sorted({"".join(s[j] for j in support) for s in model["settings"]}):
                        name = "".join(f"{p}{j}" for p, j in zip(word, support, strict=True))
                        value = state.expectation_value(Pauli(word[::-1]), list(support))
                        named[f"r{reservoir}_d{depth}_{name}"] = value.real
        return named

    def run(self, name, *options):
        path = self.path.with_name(name)
        quark("run", *self.files, "--backend", "sim", "-o", path, *options)
        return path


def test_the_golden_ladder_is_reproduced():
    expected = columns((GOLDEN / "ladder.features.csv").read_text())
    found = columns(
        quark("features", GOLDEN / "ladder.model.json", GOLDEN / "ladder.series.csv").stdout
    )
    assert list(found) == list(expected)
    assert all(np.abs(found[name] - expected[name]).max() < 1e-10 for name in expected)


@pytest.mark.parametrize("kernel", ["portable", ""])
@pytest.mark.parametrize(
    ("qubits", "stride", "design"),
    [
        (3, 1, {"locality": 3}),
        (4, 2, {"window": 13, "depths": [2, 6]}),  # Windows share states when a patch apart.
        (5, 1, {"patch": 1, "depths": [1, 2, 7]}),
        (8, 3, {"window": 12, "patch": 3, "depths": [1, 4], "locality": 1}),
    ],
)
def test_exact_features_match_qiskit(tmp_path, kernel, qubits, stride, design):
    ladder = Ladder(tmp_path, qubits, ring(qubits), rows=120, **design)
    printed = quark("features", *ladder.files, "--stride", stride, env={"QUARK_KERNEL": kernel})
    table = columns(printed.stdout)
    for at in (0, 18, -1):
        expected = ladder.features(int(table["row"][at]))
        assert list(table)[1:] == list(expected)
        assert max(abs(table[name][at] - value) for name, value in expected.items()) < 1e-10


@pytest.mark.parametrize(
    ("edges", "options", "gates"),
    [
        (line(5), [], None),
        (line(5), ["--device", "builtin:heron"], (5, 21)),
        (line(5), ["--device", "builtin:heron", "--fractional"], (4, 12)),
        (line(5), ["--device", "builtin:forte"], (4, 12)),
        (ring(5), ["--device", "builtin:heron"], None),
        (star(5), ["--device", "builtin:heron"], None),
        ([[1, 0], [2, 3], [4, 3]], ["--device", "builtin:heron"], (3, 11)),
    ],
    ids=["plain", "heron", "fractional", "forte", "ring", "star", "lone pair"],
)
def test_circuits_give_the_method_s_outcomes(tmp_path, edges, options, gates):
    ladder = Ladder(tmp_path, 5, edges)
    for at, (depth, setting) in enumerate(zip((1, 3), ladder.model["settings"], strict=False)):
        chosen = ["--row", 20, "--reservoir", 1, "--depth", depth, "--basis", setting]
        text = quark("qasm", *ladder.files, *chosen, *options).stdout
        assert (
            np.abs(distribution(load(text)) - ladder.outcomes(20, 1, depth, setting)).max() < 1e-9
        )
        assert gates is None or count_gates(text) == gates[at]


@pytest.mark.parametrize("zz", [1e-300, np.pi / 2, -np.pi, 2.0])
def test_a_coupling_in_one_cz_holds_at_special_angles(tmp_path, zz):
    """The inputs leave qubits on the equator and at the poles, where a phase is undefined."""
    ladder = Ladder(tmp_path, 4, reservoirs=1, depths=[1], settings=["XYZX"])
    ladder.model["reservoirs"][0]["zz"] = [zz] * 3
    ladder.model["offset"] = [0, 0, np.arctanh(0.5), -np.arctanh(0.5)]
    ladder.rows[:] = 0
    ladder.save()
    device = shared("providers/ibm/kingston.device.json")
    circuit = load(quark("qasm", *ladder.files, "--device", device).stdout)
    assert_allowed(circuit, target_of(device))
    assert np.abs(distribution(circuit) - ladder.outcomes(40, 0, 1, "XYZX")).max() < 1e-9


def variances(ladder, shots):
    """Of each feature's estimate, when every circuit has this many shots."""
    table = columns(quark("features", *ladder.files).stdout)
    del table["row"]
    reading = [
        sum(
            all(setting[int(j)] == letter for letter, j in re.findall(r"([XYZ])(\d+)", name))
            for setting in ladder.model["settings"]
        )
        for name in table
    ]
    exact = np.column_stack(list(table.values()))
    return exact, (1 - exact**2) / (shots * np.array(reading))


@pytest.mark.parametrize("route", ["direct", "circuits"])
def test_shots_give_binomial_noise(tmp_path, route):
    """Over 194 windows of 12 circuits, a ratio of mean squares has a deviation below 0.03."""
    ladder = Ladder(tmp_path, rows=200)
    exact, variance = variances(ladder, 200)
    budget = ["--window-shots", 2405]
    if route == "direct":
        measured = features(*ladder.files, *budget)
        assert np.array_equal(measured, features(*ladder.files, "--shots", 1200))
    else:
        run = ladder.run("a.run", *budget)
        measured = features(run, "--errors", tmp_path / "errors.csv")
        errors = np.loadtxt(tmp_path / "errors.csv", delimiter=",", skiprows=1)[:, 1:]
        assert rms(errors) == pytest.approx(np.sqrt(variance.mean()), rel=0.02)
        described = quark_json("inspect", run)
        assert described["window_shots"] == 2400 and described["executions"] == 194 * 2400
        plan = quark_json("run", *ladder.files, *budget, "--backend", "sim", "--dry-run", tmp_path)
        assert plan["expected_rmse"] == pytest.approx(np.sqrt(variance.mean()), rel=0.05)
    assert np.mean((measured - exact) ** 2) / variance.mean() == pytest.approx(1, abs=0.1)
    assert abs(np.mean(measured - exact)) < 4 * np.sqrt(variance.mean() / (194 * 12))


def test_a_device_s_noise_is_modelled_seen_and_mitigated(tmp_path):
    ladder = Ladder(tmp_path, rows=60)
    noisy = ["--device", FIXTURES / "toy.device.json", "--window-shots", 120_000]
    exact = features(*ladder.files)
    run = ladder.run("a.run", *noisy, "--calibrate")
    error = rms(features(run) - exact)
    assert error > 2 * np.sqrt(variances(ladder, 10_000)[1].mean())
    assert rms(features(*ladder.files, *noisy) - exact) == pytest.approx(error, rel=0.4)
    assert rms(features(*ladder.files, *noisy[:2]) - exact) == pytest.approx(error, rel=0.4)
    assert rms(features(run, "--mitigate", "all") - exact) < 0.7 * error
    assert not quark_json("compare", run)["consistent"]


def test_faultless_runs_agree_with_exact_features_and_each_other(tmp_path):
    ladder = Ladder(tmp_path)
    first, second = (ladder.run(f"{seed}.run", "--seed", seed) for seed in (1, 2))
    for runs in ([first], [first, second]):
        comparison = quark_json("compare", *runs, "--report", tmp_path / "page.html")
        assert comparison["consistent"]
        assert comparison["rmse"] == pytest.approx(comparison["expected_rmse"], rel=0.1)
    assert [part["name"] for part in comparison["by_observable"]] == list(ladder.features(7))
    assert "r1_d3" in (tmp_path / "page.html").read_text()

    ladder.model["depths"] = [1, 2]
    ladder.save()
    assert "depths" in quark("compare", first, ladder.run("other.run"), status=2).stderr


def run_on(server, folder, *options):
    ladder = Ladder(folder, reservoirs=1)
    run = Run(server, folder)
    run.inputs = [*ladder.files, "--last", 12]
    run.options = [*run.inputs, "--window-shots", 2400, "--tiles", 3, *options]
    run.start()
    exact, variance = (values[-12:] for values in variances(ladder, 400))
    # 72 circuits give the ratio a standard deviation of about 0.1.
    assert np.mean((run.features() - exact) ** 2) / variance.mean() == pytest.approx(1, abs=0.4)
    return run


@pytest.mark.parametrize("program", ["sampler", "wrapped sampler", "executor"])
def test_ibm_gets_each_shape_once(tmp_path, program):
    with IBM() as server:
        server.wraps_results = "wrapped" in program
        run = run_on(server, tmp_path, "--ibm-program", program.split()[-1])
        assert run.describe()["circuits"] == 24
        assert sum(request.body.count(b"OPENQASM") for request in server.requests("submit")) == 2


def test_identical_circuits_still_get_a_row_each(tmp_path):
    ladder = Ladder(tmp_path, reservoirs=1, depths=[1], settings=["ZXY"], rows=10)
    ladder.rows[:] = 0.5
    ladder.save()
    with IBM() as server:
        run = Run(server, tmp_path)
        run.options = [*ladder.files, "--window-shots", 400, "--tiles", 1]
        run.start()
        assert len(np.unique(run.features(), axis=0)) == 4
        assert np.abs(run.features() - features(*ladder.files)).max() < 4.5 / 400**0.5


def test_ionq_runs_a_ladder(tmp_path):
    with IonQ() as server:
        run_on(server, tmp_path)


def test_one_circuit_a_window_is_cheap(tmp_path):
    design = {"window": 10, "patch": 10, "depths": [1], "settings": ["ZZZZZ"]}
    ladder = Ladder(tmp_path, 5, rows=1999, reservoirs=1, **design)
    plan = ["run", *ladder.files, "--window-shots", 300, "--dry-run"]
    forte = ["--backend", "ionq:qpu.forte-1", "--device", "builtin:forte", "--last", 50]
    assert quark_json(*plan, tmp_path / "ionq", *forte)["estimate"]["value"] <= 250
    kingston = ["--device", shared("providers/ibm/kingston.device.json")]
    kingston += ["--backend", "ibm:ibm_kingston", "--ibm-program", "executor"]
    manifest = quark_json(*plan, tmp_path / "ibm", *kingston)
    assert manifest["windows"] == 1990
    assert manifest["estimate"]["value"] <= 15 and manifest["bytes"] <= 1e6


@pytest.mark.parametrize(
    ("command", "options", "words"),
    [
        ("features", ["--window-shots", 11], "from 12, which is one for each circuit"),
        ("features", ["--shots", 5], "has 6 circuits"),
        ("features", ["--shots", 60, "--window-shots", 120], "only one of them"),
        ("features", ["--shots", 60, "--measure", "shadows"], "not by shadows"),
        ("run", ["--circuits", 5], "needs 6"),
        ("run", ["--reset", "dilation"], "is a ladder"),
        ("qasm", ["--reset", "dilation"], "is a ladder"),
        ("qasm", ["--depth", 4], "from 0 to 3"),
    ],
)
def test_what_a_ladder_cannot_do_is_refused(tmp_path, command, options, words):
    target = ["--backend", "sim", "-o", tmp_path / "a.run"] if command == "run" else []
    assert words in quark(command, *Ladder(tmp_path).files, *target, *options, status=2).stderr
    assert not (tmp_path / "a.run").exists()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ({"memory": "stack"}, '"memory" must be "mixture" or "ladder"'),
        ({"memory": "mixture"}, 'need "memory": "ladder"'),
        ({"encoding": 1}, '"encoding" must be'),
        ({"patch": 0}, '"patch" must be a whole number'),
        ({"patch": 3}, 'not a multiple of "patch"'),
        ({"depths": []}, '"depths" must be a list'),
        ({"depths": [3, 1]}, "ascend"),
        ({"depths": [0, 1]}, "ascend from 1"),
        ({"depths": [1, 1.5]}, 'item 2 of "depths"'),
        ({"depths": [4]}, 'reads 8 rows, and "window" is 7'),
        ({"settings": None}, '"settings" must be a list'),
        ({"settings": ["XXX", "XXI"]}, 'item 2 of "settings"'),
        ({"settings": ["XXXX"]}, "each of the 3 qubits"),
        ({"settings": ["XYZ", "xyz"]}, "different settings"),
        ({"offset": [0, 0]}, '"offset" must hold 3'),
        ({"version": 4}, "newer quark"),
    ],
)
def test_a_damaged_ladder_is_named(tmp_path, damage, words):
    ladder = Ladder(tmp_path)
    ladder.model |= damage
    ladder.save()
    said = quark("inspect", ladder.path, status=2).stderr
    assert words in said and "ladder.json" in said


def test_inspect_gives_the_design(tmp_path):
    ladder = Ladder(tmp_path, encoding="trained")
    described = quark_json("inspect", ladder.path)
    for key in ("version", "memory", "patch", "depths", "settings", "encoding"):
        assert described[key] == ladder.model[key]
    assert described["window_circuits"] == 12 and described["features"] == len(ladder.features(7))
    assert "classical computer" in " ".join(quark("inspect", ladder.path).stdout.split())
    assert quark_json("inspect", FIXTURES / "model-v1.json")["version"] == 1


def test_window_shots_are_shared_by_a_mixture_s_reservoirs():
    files = [GOLDEN / "paper.model.json", GOLDEN / "paper.series.csv"]
    whole, each = features(*files, "--window-shots", 902), features(*files, "--shots", 300)
    assert np.array_equal(whole, each)


def test_the_bound_does_not_cover_a_trained_encoding(tmp_path):
    model = json.loads((FIXTURES / "model-v1.json").read_text())
    (tmp_path / "m.json").write_text(json.dumps(model | {"version": 2, "encoding": "trained"}))
    bound = quark_json("bound", tmp_path / "m.json")
    assert not bound["applies"] and "trained encoding" in bound["reasons"][0]
