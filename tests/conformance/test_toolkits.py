"""Exported circuits run unchanged in Qiskit, Braket, Cirq and pytket, on their local simulators,
and what those toolkits save comes back."""

import json
import re
import shlex
import shutil

import cirq
import numpy as np
import pytest
from braket.default_simulator import StateVectorSimulator
from braket.devices import LocalSimulator
from braket.ir.openqasm import Program
from cirq.contrib.qasm_import import circuit_from_qasm
from exporting import LADDER, SERIES, assert_within_shot_noise, export, mixture, plan
from harness import ROOT, features, quark, quark_json
from pytket.backends.backendresult import BackendResult
from pytket.extensions.qiskit import AerBackend
from pytket.qasm import circuit_from_qasm_str
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import RuntimeEncoder

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning:mpmath", "ignore::PendingDeprecationWarning:qiskit_aer"
)

PAGE = (ROOT / "docs/guides/external.md").read_text()
TOOLKITS = ["Qiskit", "Amazon Braket", "Cirq", "pytket"]
# The recipes leave their simulators unseeded.
SEEDS = {
    "AerSimulator()": "AerSimulator(seed_simulator=1)",
    "cirq.Simulator()": "cirq.Simulator(seed=1)",
    "cirq.DensityMatrixSimulator()": "cirq.DensityMatrixSimulator(seed=1)",
    'n_shots=entry["shots"]': 'n_shots=entry["shots"], seed=len(results) + 1',
    ', shots=entry["shots"]).result().get_counts': (
        ', shots=entry["shots"], seed_simulator=10**5 * len(counts)).result().get_counts'
    ),
}


def follow_recipe(toolkit, folder, monkeypatch, changes=None):
    section = PAGE.split(f"### {toolkit}\n")[1].split("\n##")[0]
    monkeypatch.chdir(folder)
    np.random.seed(1)  # Braket's
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", section, re.M | re.S):
        if language == "sh":
            result = quark(*shlex.split(code)[1:])
            continue
        for old, new in [*(changes or {}).items(), *SEEDS.items()]:
            code = code.replace(old, new)
        exec(code, {})
    assert "warning" not in result.stderr
    assert "finished; the counts are imported" in result.stdout


@pytest.mark.parametrize("toolkit", TOOLKITS)
@pytest.mark.parametrize("design", ["mixture", "ladder", "dilation"])
def test_the_recipes_give_the_exact_features(toolkit, design, tmp_path, monkeypatch):
    model = LADDER if design == "ladder" else mixture(tmp_path)
    reset = ["--reset", "dilation"] if design == "dilation" else []
    run = plan(tmp_path, model, "--shots", 9000, *reset, last=1)
    quicker = {"cirq.Simulator()": "cirq.DensityMatrixSimulator()"} if reset else {}
    follow_recipe(toolkit, tmp_path, monkeypatch, quicker)
    assert_within_shot_noise(run, model, last=1)


@pytest.mark.parametrize("toolkit", TOOLKITS)
def test_tiles_on_the_links_that_the_manual_shows(toolkit, tmp_path, monkeypatch):
    device = tmp_path / "ours.json"
    device.write_text(re.search(r"```json\n(.*?)```", PAGE, re.S)[1])
    run = plan(tmp_path, LADDER, "--shots", 4000, "--device", device, "--calibrate", last=1)
    circuits = export(run)
    assert circuits[0]["qubits"] == [1, 2, 3, 4, 5, 6]
    pairs = {
        (int(a), int(b)) for c in circuits for a, b in re.findall(r"\$(\d), \$(\d)", c["text"])
    }
    assert pairs
    assert all((a - b) % 6 in (1, 5) for a, b in pairs)
    follow_recipe(toolkit, tmp_path, monkeypatch)
    assert_within_shot_noise(run, LADDER, "--mitigate", "readout", last=1)


def test_a_long_dilation_in_braket_keeps_its_resets_and_warns(tmp_path):
    model = mixture(tmp_path, window=7)
    result = quark("qasm", model, SERIES, "--format", "braket", "--basis", "XYZ")
    assert "braket_dm" in result.stderr
    assert "qubit[7] q;" in result.stdout
    np.random.seed(2)
    with pytest.warns(UserWarning, match="noise-free"):
        task = LocalSimulator("braket_dm").run(Program(source=result.stdout), shots=20000)
    means = 1 - 2 * task.result().measurements.mean(axis=0)
    exact = quark_json("features", model, SERIES, "--last", 1)
    expected = [exact[f"r0_{name}"][0] for name in ("X0", "Y1", "Z2")]
    assert means == pytest.approx(expected, abs=5 / np.sqrt(20000))


@pytest.mark.parametrize("device", [[], ["--device", "builtin:forte"]])
def test_version_2_is_strict_and_the_same_circuit(device):
    texts = [
        quark("qasm", LADDER, SERIES, "--basis", "XYZ", "--format", name, *device).stdout
        for name in ("qasm2", "qasm3")
    ]
    circuits = qasm2.loads(texts[0], strict=True), qasm3.loads(texts[1])
    first, second = (Statevector(c.remove_final_measurements(inplace=False)) for c in circuits)
    assert first.equiv(second)


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """Three circuits of nine bits, which pass a byte."""
    folder = tmp_path_factory.mktemp("wide")
    (folder / "ions.json").write_text('{"links": "all", "qubits": 9}')
    return plan(folder, LADDER, "--shots", 404, "--device", folder / "ions.json", last=1)


def strings(rows):
    return ["".join(str(int(bit)) for bit in reversed(row)) for row in rows]


def qiskit_forms(run):
    entries = export(run, "--format", "qasm2")
    names = [entry["name"] for entry in entries]
    circuits = [qasm2.loads(entry["text"]) for entry in entries]
    sampled = SamplerV2(seed=1).run(circuits, shots=101).result()
    truth = {n: pub.data.c.get_counts() for n, pub in zip(names, sampled, strict=True)}
    manifest = ["--manifest", run.with_suffix(".circuits") / "circuits.json"]
    yield truth, {"all.json": json.dumps(sampled, cls=RuntimeEncoder)}, manifest
    yield (
        truth,
        {"all.json": json.dumps(dict(zip(names, sampled, strict=True)), cls=RuntimeEncoder)},
        [],
    )
    for circuit, name in zip(circuits, names, strict=True):
        circuit.name, circuit.metadata = name, {"name": name}
    sampled = SamplerV2(seed=1).run(circuits, shots=101).result()
    yield truth, {"all.json": json.dumps(sampled, cls=RuntimeEncoder)}, []
    result = AerSimulator(seed_simulator=1).run(circuits, shots=101, memory=True).result()
    truth = {name: result.get_counts(name) for name in names}
    yield truth, {"all.json": json.dumps(result.to_dict(), default=str)}, []
    yield truth, {"all.json": json.dumps(result.to_dict(), cls=RuntimeEncoder)}, []
    yield truth, {"all.json": json.dumps(result.get_counts())}, manifest
    yield truth, {"all.json": json.dumps({n: result.get_memory(n) for n in names})}, []
    yield truth, {"all.json": json.dumps({n: c.int_outcomes() for n, c in truth.items()})}, []


def braket_forms(run):
    np.random.seed(1)
    results = {
        entry["name"]: StateVectorSimulator().run(Program(source=entry["text"]), shots=101)
        for entry in export(run, "--format", "braket")
    }
    truth = {name: strings(result.measurements) for name, result in results.items()}
    yield truth, {f"task{i}.json": r.json() for i, r in enumerate(results.values())}, []
    # A QPU may give probabilities alone, and may list its qubits in another order.
    files = {}
    for name, result in results.items():
        saved = json.loads(result.json())
        rows = ["".join(map(str, row[1:] + row[:1])) for row in saved.pop("measurements")]
        saved["measuredQubits"] = saved["measuredQubits"][1:] + saved["measuredQubits"][:1]
        saved["measurementProbabilities"] = {row: rows.count(row) / 101 for row in rows}
        files[f"{name}.json"] = json.dumps(saved)
    yield truth, files, []


def cirq_forms(run):
    entries = export(run, "--format", "qasm2")
    sampler = cirq.Simulator(seed=1)
    results = {
        e["name"]: sampler.run(circuit_from_qasm(e["text"]), repetitions=101) for e in entries
    }
    keys = {e["name"]: [f"c_{j}" for j in range(e["bits"])] for e in entries}
    truth = {
        n: strings(np.hstack([r.measurements[k] for k in keys[n]])) for n, r in results.items()
    }
    yield truth, {f"{n}.json": cirq.to_json(r) for n, r in results.items()}, []
    yield truth, {f"{n}.csv": r.data.to_csv() for n, r in results.items()}, []
    lists = {n: {k: v.tolist() for k, v in r.measurements.items()} for n, r in results.items()}
    yield truth, {"all.json": json.dumps(lists)}, []
    histograms = {
        n: {str(k): v for k, v in r.multi_measurement_histogram(keys=keys[n]).items()}
        for n, r in results.items()
    }
    yield truth, {"all.json": json.dumps(histograms)}, []


def pytket_forms(run):
    results = {
        e["name"]: AerBackend().run_circuit(circuit_from_qasm_str(e["text"]), n_shots=101, seed=1)
        for e in export(run, "--format", "qasm2")
    }
    truth = {name: strings(result.get_shots()) for name, result in results.items()}
    yield truth, {"all.json": json.dumps({n: r.to_dict() for n, r in results.items()})}, []
    yield (
        truth,
        {"all.json": json.dumps({n: r.get_shots().tolist() for n, r in results.items()})},
        [],
    )
    tuples = {n: {str(k): int(v) for k, v in r.get_counts().items()} for n, r in results.items()}
    yield truth, {"all.json": json.dumps(tuples)}, []
    counted = {
        n: BackendResult(counts=r.get_result().shots.counts(), c_bits=r.get_bitlist()).to_dict()
        for n, r in results.items()
    }
    yield truth, {"all.json": json.dumps(counted, default=int)}, []


@pytest.mark.parametrize("forms", [qiskit_forms, braket_forms, cirq_forms, pytket_forms])
def test_what_a_toolkit_saves_is_read_as_its_counts(forms, wide, tmp_path):
    for number, (truth, files, options) in enumerate(forms(wide)):
        run = shutil.copy(wide, tmp_path / f"{number}.run")
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        first = quark_json("import", run, *(tmp_path / name for name in files), *options)
        assert first["finished"]
        again = quark_json("import", run, "-", stdin=json.dumps(truth))
        assert (again["imported"], again["unchanged"]) == (0, len(truth))
        assert np.isfinite(features(run)).all()
