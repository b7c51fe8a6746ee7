"""Runs of recurrent reservoirs, judged by density matrices that Qiskit carries along each chain."""

import json

import numpy as np
import pytest
from braket.devices import LocalSimulator
from braket.ir.openqasm import Program
from exporting import export
from harness import FIXTURES, columns, features, quark, quark_json
from qiskit import qasm3
from qiskit.quantum_info import DensityMatrix, Operator
from qiskit_aer import AerSimulator
from standins import IBM

TOY = FIXTURES / "toy.device.json"
# Qubit 1 remembers. The bits are not in the qubits' order.
GATES = """OPENQASM 3.0;
include "stdgates.inc";
input float x0;
input float a;
input float b;
qubit[3] q;
ry(1.1 * x0 + 0.3) q[1];
ry(0.7 - x0) q[2];
crx(a) q[1], q[0];
crx(b) q[0], q[1];
cry(a - b) q[1], q[2];
"""
STEP = GATES.replace("qubit[3] q;", "qubit[3] q;\nbit[2] c;") + (
    "c[1] = measure q[0];\nc[0] = measure q[2];\nreset q[0];\nreset q[2];\n"
)
QUICK, SLOW = {"a": 2.6, "b": 2.3}, {"a": 0.9, "b": 0.5}


class Case:
    def __init__(self, folder, rows=30, window=4, reservoirs=(QUICK,), **members):
        self.folder, self.window, self.reservoirs = folder, window, reservoirs
        self.model, self.data = folder / "model.json", folder / "data.csv"
        self.values = np.random.default_rng(rows).uniform(-1, 1, rows)
        self.write()
        model = {"format": "quark-model", "version": 3, "window": window, "locality": 2}
        model |= {"step": STEP, "memory": "recurrent", **members}
        model["reservoirs"] = [{"parameters": own} for own in reservoirs]
        self.model.write_text(json.dumps(model))

    def write(self):
        lines = (f"{i + 1},{'' if np.isnan(u) else u}\n" for i, u in enumerate(self.values))
        self.data.write_text("time,u\n" + "".join(lines))

    def run(self, *options, name="a.run", backend="sim", **keywords):
        path = self.folder / name
        arguments = [self.model, self.data, "--backend", backend, "-o", path, *options]
        self.said = quark("run", *arguments, **keywords).stderr
        return path

    def plan(self, *options, backend="sim", **keywords):
        arguments = [self.model, self.data, "--backend", backend, *options]
        return quark_json("run", *arguments, "--dry-run", self.folder / "plan", **keywords)

    def chain(self, first, last):
        """The features after each row from `first` to `last`, counted from 1."""
        gates, out = qasm3.loads(GATES), []
        for own in self.reservoirs:
            state, rows = DensityMatrix.from_label("000"), []
            for u in self.values[first - 1 : last]:
                state = state.evolve(Operator(gates.assign_parameters({"x0": u, **own})))
                rows.append(
                    state.probabilities([2, 0]) @ [[1, 1, 1], [-1, 1, -1], [1, -1, -1], [-1, -1, 1]]
                )
                state = state.reset([0, 2])
            out.append(rows)
        return np.hstack(out)

    def assert_follows(self, run, chains, shots):
        """`chains` lists the rows at which each chain's windows end."""
        expected = np.vstack(
            [
                self.chain(ends[0] + 1 - self.window, ends[-1])[np.subtract(ends, ends[-1] + 1)]
                for ends in chains
            ]
        )
        assert list(columns(quark("features", run).stdout)["row"]) == [e for c in chains for e in c]
        assert_within_shot_noise(features(run), expected, shots)


def assert_within_shot_noise(measured, expected, shots):
    deviates = (measured - expected) / np.sqrt((1 - expected**2 + 4 / shots) / shots)
    assert np.abs(deviates).max() < 4.7
    assert np.mean(deviates**2) < 1 + 7 * np.sqrt(2 / deviates.size)


def test_a_chain_remembers_and_says_so(tmp_path):
    case = Case(tmp_path, reservoirs=(SLOW, QUICK), rows=23)
    run = case.run("--shots", 20_000, "--chain", 10)
    assert "does not forget within its window of 4 rows" in case.said
    case.assert_follows(run, [range(4, 14), range(14, 24)], 20_000)
    compared = quark_json("compare", run)
    assert compared["consistent"] and compared["memory_bias"] > 0.02
    assert "chains remember" in quark("compare", run).stdout

    run = case.run("--shots", 20_000, "--chain", 1, name="b.run")
    assert "forget" not in case.said
    assert_within_shot_noise(features(run), features(case.model, case.data), 20_000)


@pytest.mark.parametrize(
    ("stride", "chains"),
    [(3, [range(4, 23, 3)]), (4, [[end] for end in range(4, 24, 4)]), (7, [[4], [11], [18]])],
)
def test_a_stride_chains_only_windows_that_overlap(tmp_path, stride, chains):
    case = Case(tmp_path, reservoirs=(SLOW,), rows=23)
    case.assert_follows(case.run("--shots", 20_000, "--stride", stride), chains, 20_000)
    assert case.plan("--stride", stride)["circuits"] == len(chains)


def test_a_chain_sees_a_gap_as_its_windows_do(tmp_path):
    """Rows before the first value are in no window, and later gaps are filled from the past."""
    case = Case(tmp_path, reservoirs=(SLOW,), rows=40)
    case.values[:3] = case.values[20:27] = np.nan
    case.write()
    case.values[20:27] = case.values[19]
    case.assert_follows(case.run("--shots", 20_000), [range(7, 41)], 20_000)


def test_patches_interleave_their_chains(tmp_path):
    case = Case(tmp_path, rows=40, window=16, patch=2, projection=[[0.3, -0.2]])
    assert case.plan()["circuits"] == 2
    assert_within_shot_noise(
        features(case.run("--shots", 3000)), features(case.model, case.data), 3000
    )


def test_the_length_is_chosen_by_price(tmp_path):
    case = Case(tmp_path, rows=3000, window=8)
    on_heron = ["--device", "builtin:heron", "--shots", 30_000]
    chosen = case.plan(*on_heron, backend="ibm:ibm_kingston")
    assert chosen["chain"] > 20 and chosen["tiles"] > 20
    assert max(c.read_text().count("measure") for c in tmp_path.glob("plan/*.qasm")) <= 4096
    for length in (chosen["chain"] // 3, chosen["chain"] * 8):
        other = case.plan(*on_heron, "--chain", length, backend="ibm:ibm_kingston")
        assert other["chain"] <= length
        assert other["estimate"]["value"] > chosen["estimate"]["value"]


@pytest.mark.parametrize("program", ["sampler", "executor"])
def test_both_ibm_programs(tmp_path, program):
    case = Case(tmp_path, rows=32, window=6)
    with IBM() as server:
        environment = {**server.environment, "QUARK_WAIT_SCALE": "0.0002"}
        options = ["--ibm-program", program, "--chain", 5, "--calibrate", "--budget", 99]
        run = case.run(*options, backend=server.spec, env=environment)
    assert quark_json("inspect", run)["tiles"] > 1
    assert_within_shot_noise(features(run), features(case.model, case.data), 1000)
    assert quark_json("compare", run, "--mitigate", "readout")["consistent"]


def by_aer(circuit):
    program = qasm3.loads(circuit["text"])
    return AerSimulator(seed_simulator=1).run(program, shots=circuit["shots"]).result().get_counts()


def by_braket(circuit):
    np.random.seed(1)
    task = LocalSimulator().run(Program(source=circuit["text"]), shots=circuit["shots"])
    return task.result().measurement_counts


@pytest.mark.parametrize(
    ("runner", "dialect", "order", "options"),
    [
        (by_aer, "qasm3", "right", ["--device", TOY, "--tiles", 2]),
        (by_braket, "braket", "left", []),
    ],
)
def test_export_and_import(tmp_path, runner, dialect, order, options):
    case = Case(tmp_path, rows=10 if options else 6, window=4)
    run = case.run("--shots", 300, *options, backend="external")
    counts = tmp_path / "counts.json"
    counts.write_text(json.dumps({c["name"]: runner(c) for c in export(run, "--format", dialect)}))
    wrong = {"left": "right", "right": "left"}[order]
    assert "reversed" in quark("import", run, counts, "--bit-order", wrong).stderr
    quark("import", run, "--undo", "last")
    assert "reversed" not in quark("import", run, counts, "--bit-order", order).stderr
    assert_within_shot_noise(features(run), features(case.model, case.data), 300)


def test_replicas_share_their_shots_between_rows(tmp_path):
    """This reservoir repeats its bit for many rows, so their errors go together."""
    step = (
        'OPENQASM 3.0; include "stdgates.inc"; input float x0; input float a; qubit[2] q; bit[1] c;'
        "ry(a + 0.1 * x0) q[0]; cx q[0], q[1]; c[0] = measure q[1]; reset q[1];"
        "cry(0.5) q[0], q[1]; cx q[1], q[0]; reset q[1];"
    )
    case = Case(tmp_path, rows=70, window=30, reservoirs=({"a": 0.45},), step=step, locality=1)
    exact = features(case.model, case.data)
    runs = [case.run("--shots", 200, "--seed", seed, name=f"{seed}.run") for seed in range(30)]
    scatter = np.std([np.sum(features(run) * exact) / np.sum(exact**2) for run in runs], ddof=1)
    independent = np.sqrt(np.sum((1 - exact**2) * exact**2) / 200) / np.sum(exact**2)
    (said,) = quark_json("compare", runs[0])["by_depth"]
    assert said["shrinkage_error"] > 2.5 * independent
    assert said["shrinkage_error"] == pytest.approx(scatter, rel=3 / np.sqrt(2 * 29))


def test_noise_is_found_and_fit_predicts_it(tmp_path):
    case = Case(tmp_path, rows=200, window=6)
    noisy = ["--device", TOY, "--shots", 4000]
    run = case.run(*noisy)
    assert not quark_json("compare", run, "--report", tmp_path / "a.html")["consistent"]
    assert "r0_c0c1" in (tmp_path / "a.html").read_text()
    exact = features(case.model, case.data)
    by_run, direct = features(run) - exact, features(case.model, case.data, *noisy) - exact
    loss = [np.sum(error * exact) / np.sum(exact**2) for error in (by_run, direct)]
    assert loss[0] < -0.02 and loss[1] == pytest.approx(loss[0], rel=0.25)
    assert (
        quark_json("compare", run, case.run(*noisy, "--seed", 5, "--tiles", 1, name="b.run"))[
            "windows"
        ]
        == 195
    )


def test_devices_that_cannot_reset_are_refused(tmp_path):
    case = Case(tmp_path)
    saved = json.loads(TOY.read_text())
    for name in ("basis_gates", "supported_instructions"):
        saved["configuration"][name] = [g for g in saved["configuration"][name] if g != "reset"]
    for backend, device in [
        ("ibm:ibm_toy", json.dumps(saved)),
        ("ionq:qpu.forte-1", "builtin:forte"),
    ]:
        arguments = [case.model, case.data, "--backend", backend, "--device", device]
        said = quark("run", *arguments, "--dry-run", tmp_path / "plan", status=2).stderr
        assert "cannot reset or measure a qubit in mid-circuit" in said


def test_the_simulator_says_that_decoupling_does_nothing(tmp_path):
    case = Case(tmp_path)
    case.run("--device", TOY, "--dynamical-decoupling", "XY4")
    assert "--dynamical-decoupling has no effect on sim" in case.said


def test_planted_errors_reach_runs_and_features_alike(tmp_path):
    errors = {"qubits": [{"qubit": 1, "ry": 0.3}, {"qubit": 2, "readout": [0.1, 0.02]}]}
    case, device = Case(tmp_path, window=6), json.dumps({"qubits": 3, "errors": errors})
    by_run = features(case.run("--device", device, "--shots", 5000, "--chain", 1))
    assert np.abs(by_run - features(case.model, case.data)).mean() > 0.05
    direct = features(case.model, case.data, "--device", device, "--shots", 500_000)
    assert_within_shot_noise(by_run, direct, 5000)
