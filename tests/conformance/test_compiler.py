"""Compiled and simulated circuits, judged by Qiskit, its transpiler and Aer."""

import functools
import json
import re
import subprocess

import circuits
import numpy as np
import pytest
from circuits import Model, complete, distribution, line, load, ring, star, two_qubit_gates
from harness import BUILD, FIXTURES, shared
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_aer.noise import pauli_error, thermal_relaxation_error
from qiskit_aer.noise.device import basic_device_gate_errors
from scipy.stats import chisquare

GRAPHS = {
    "none": (3, []),
    "pair": (2, line(2)),
    "line": (5, line(5)),
    "ring": (5, ring(5)),
    "even ring": (6, ring(6)),
    "star": (6, star(6)),
    "complete": (4, complete(4)),
    "apart": (6, [[3, 0], [1, 2], [4, 2]]),
    "scattered": (6, circuits.scattered(6, 7, seed=3)),
}
OURS = {"toy": FIXTURES / "toy.device.json", "ions": FIXTURES / "ions.device.json"}
target_of = functools.cache(circuits.target_of)


def device(name):
    return OURS.get(name) or shared(f"providers/ibm/{name}.device.json")


def probe(model, path, depth, tiles=1, shots=0, calls=0, fractional=False):
    words = [model.path, path, depth, tiles, shots, calls, *["fractional"] * fractional]
    command = [BUILD / "tests" / "probe_circuit", *map(str, words)]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


@pytest.mark.parametrize(
    ("name", "fractional", "graph"),
    [(name, name == "toy", graph) for name in ("toy", "kingston", "berlin") for graph in GRAPHS]
    + [("toy", False, "ring"), ("kingston", True, "ring"), ("ions", False, "scattered")],
)
def test_compiling_keeps_the_distribution(tmp_path, name, fractional, graph):
    seed = len(name) + list(GRAPHS).index(graph)
    model, depth = Model(tmp_path, *GRAPHS[graph], seed=seed), 2 + seed % 2
    options = ["--device", device(name), "--depth", depth, *["--fractional"] * fractional]
    circuit = load(model.qasm(*options).stdout)
    if name != "ions":
        circuits.assert_allowed(circuit, target_of(device(name), fractional))
    assert distribution(circuit) == pytest.approx(distribution(model.trajectory(depth)), abs=1e-12)


@pytest.mark.parametrize("graph", ["pair", "line", "ring", "star", "complete", "scattered"])
@pytest.mark.parametrize("name", ["kingston", "berlin"])
def test_qiskit_needs_no_fewer_gates(tmp_path, name, graph):
    model = Model(tmp_path, *GRAPHS[graph])
    manager = generate_preset_pass_manager(3, target=target_of(device(name)), seed_transpiler=1)
    for depth in (1, 3):
        ours = two_qubit_gates(model.qasm("--device", device(name), "--depth", depth).stdout)
        assert ours <= manager.run(model.trajectory(depth)).count_ops()["cz"]


@pytest.mark.parametrize(
    ("name", "edges", "tiles", "gates"),
    [("kingston", line(5), 23, 8), ("kingston", ring(5), 23, 11), ("ions", ring(5), 7, 5)],
)
def test_tiles_and_gates(tmp_path, name, edges, tiles, gates):
    result = probe(Model(tmp_path, 5, edges), device(name), depth=2, tiles=0)
    assert result["tiles"] >= tiles
    assert two_qubit_gates(result["qasm"]) == result["tiles"] * 2 * gates


@pytest.mark.parametrize(
    ("name", "qubits", "window", "options"),
    [
        ("toy", 3, 2, []),
        ("toy", 3, 1, ["--fractional"]),
        ("kingston", 4, 1, []),
        ("ions", 3, 2, []),
    ],
)
def test_the_dilation_compiles_with_a_warning(tmp_path, name, qubits, window, options):
    model = Model(tmp_path, qubits, ring(qubits), window)
    result = model.qasm("--device", device(name), *options)
    circuit = load(result.stdout)
    assert "expected fidelity is 0." in result.stderr
    if name != "ions":
        circuits.assert_allowed(circuit, target_of(device(name), bool(options)))
    assert distribution(circuit) == pytest.approx(model.mixture(), abs=1e-12)


@pytest.mark.parametrize(
    ("name", "words"), [("ions", "5 + 25 x 6 = 155 qubits"), ("berlin", "has no reset")]
)
def test_the_dilation_is_refused_where_it_cannot_run(tmp_path, name, words):
    model = Model(tmp_path, 5, ring(5), window=25)
    assert words in model.qasm("--device", device(name), status=2).stderr


def test_a_configuration_alone_will_do(tmp_path):
    model = Model(tmp_path, 5, ring(5))
    result = model.qasm("--device", shared("providers/ibm/conf_phoenix.rebuilt.json"), "--depth", 1)
    assert "no error rates" in result.stderr
    assert distribution(load(result.stdout)) == pytest.approx(distribution(model.trajectory(1)))


def p_value(counts, probabilities):
    return chisquare(counts, sum(counts) * probabilities / probabilities.sum()).pvalue


def assert_drawn_from(counts, probabilities):
    assert p_value(counts, probabilities) > 1e-4


@pytest.mark.parametrize(("shots", "calls"), [(1, 20_000), (200_000, 1)])
def test_the_simulator_follows_resets(tmp_path, shots, calls):
    result = probe(Model(tmp_path, 3, ring(3)), "-", "dilation", shots=shots, calls=calls)
    assert_drawn_from(result["counts"], distribution(load(result["qasm"])))


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    """The toy device, with every kind of error large enough to show."""
    saved = json.loads(OURS["toy"].read_text())
    properties = saved["properties"]
    factors = {"T1": 0.03, "T2": 0.03, "gate_error": 8}
    for values in properties["qubits"] + [gate["parameters"] for gate in properties["gates"]]:
        for item in values:
            if item["value"] != 1:
                item["value"] *= factors.get(item["name"], 1)
    path = tmp_path_factory.mktemp("device") / "worn.json"
    path.write_text(json.dumps(saved))
    return path


@functools.cache
def aer_error(path, fractional, name, qubits):
    """The channel that Aer puts after one gate, or None."""
    whole = target_of(path, fractional)
    target = Target(num_qubits=whole.num_qubits, qubit_properties=whole.qubit_properties)
    target.add_instruction(whole.operation_from_name(name), {qubits: whole[name][qubits]})
    for _, _, error in basic_device_gate_errors(target=target):
        return error.to_quantumchannel().to_instruction()
    return None


def scheduled(circuit, target):
    """Qiskit's schedule, as late as possible, with Aer's relaxation in place of each wait."""
    whole = QuantumCircuit(target.num_qubits, circuit.num_clbits)
    whole.compose(circuit, range(circuit.num_qubits), inplace=True)
    passes = [ALAPScheduleAnalysis(target=target), PadDelay(fill_very_end=False, target=target)]
    padded = PassManager(passes).run(whole)
    used = {q for gate in padded.data if gate.name != "delay" for q in gate.qubits}
    padded.data = [gate for gate in padded.data if gate.qubits[0] in used]
    return padded


def relaxation(target, qubit, seconds):
    t1, t2 = target.qubit_properties[qubit].t1, target.qubit_properties[qubit].t2
    error = thermal_relaxation_error(t1, min(t2, 2 * t1), seconds)
    return error.to_quantumchannel().to_instruction()


def misreadings(path, qubit):
    calibration = json.loads(path.read_text())["properties"]["qubits"]
    values = {item["name"]: item["value"] for item in calibration[qubit]}
    return values["prob_meas1_prep0"], values["prob_meas0_prep1"]


def aer_distribution(circuit, path, fractional, idle=True):
    """With the gate and idle errors that Aer derives from the calibration, and the readout's."""
    target = target_of(path, fractional)
    gates, used, read = circuits.compact(scheduled(circuit, target) if idle else circuit)
    noisy = QuantumCircuit(len(used))
    for gate in gates.data:
        qubits = [gates.find_bit(q).index for q in gate.qubits]
        if gate.name == "delay":
            noisy.append(relaxation(target, used[qubits[0]], gate.params[0] * target.dt), qubits)
            continue
        noisy.append(gate.operation, qubits)
        if error := aer_error(path, fractional, gate.name, tuple(used[q] for q in qubits)):
            noisy.append(error, qubits)
        if gate.name == "reset":
            wrong = np.mean(misreadings(path, used[qubits[0]]))
            noisy.append(pauli_error([("X", wrong), ("I", 1 - wrong)]).to_quantumchannel(), qubits)
    noisy.save_probabilities(read)
    simulator = AerSimulator(method="density_matrix", max_parallel_threads=1)
    outcomes = simulator.run(noisy).result().data()["probabilities"]

    confusion = np.eye(1)
    for place in read:
        up, down = misreadings(path, used[place])
        confusion = np.kron([[1 - up, down], [up, 1 - down]], confusion)
    return confusion @ outcomes


@pytest.mark.parametrize(
    ("qubits", "depth", "tiles", "fractional"),
    [(3, 2, 2, False), (4, 2, 1, True), (2, "dilation", 1, False)],
)
def test_noise_is_aers(tmp_path, worn, qubits, depth, tiles, fractional):
    model = Model(tmp_path, qubits, line(qubits), window=2)
    by_density = probe(model, worn, depth, tiles, 1_100_000, 1, fractional)
    by_vector = probe(model, worn, depth, tiles, 4, 8_000, fractional)
    expected = aer_distribution(load(by_density["qasm"]), worn, fractional)
    assert_drawn_from(by_density["counts"], expected)
    assert_drawn_from(by_vector["counts"], expected)
    without_waits = aer_distribution(load(by_density["qasm"]), worn, fractional, idle=False)
    assert p_value(by_density["counts"], without_waits) < 1e-9


def test_ions_decay_while_other_gates_run(tmp_path):
    """Faultless gates but for T2, and one gate at a time: every ion dephases all through a tile."""
    saved = json.loads(OURS["ions"].read_text())
    del saved["characterization"]["fidelity"]
    saved["characterization"]["timing"] |= {"t1": 0.05, "t2": 0.01}
    (path := tmp_path / "ions.json").write_text(json.dumps(saved))
    result = probe(Model(tmp_path, 3, line(3)), path, 2, shots=1_000_000, calls=1)
    gates, _, read = circuits.compact(load(result["qasm"]))
    state = DensityMatrix.from_label("000")
    for gate in gates.data:
        state = state.evolve(gate.operation, [gates.find_bit(q).index for q in gate.qubits])
        seconds = {"rz": 0, "rx": 130e-6, "rzz": 970e-6}[gate.name]
        for ion in range(3):
            decay = thermal_relaxation_error(0.05, 0.01, seconds).to_quantumchannel()
            state = state.evolve(decay, [ion])
    assert_drawn_from(result["counts"], state.probabilities(read))


@pytest.mark.parametrize("tiles", [1, 0])
@pytest.mark.parametrize("edges", [line(5), ring(5), line(6)])
def test_the_best_tile_has_no_short_t2(tmp_path, edges, tiles):
    qubits = np.max(edges) + 1
    text = probe(Model(tmp_path, int(qubits), edges), device("kingston"), 1, tiles)["qasm"]
    best = [int(q) for q in re.findall(r"measure \$(\d+)", text)[:qubits]]
    properties = target_of(device("kingston")).qubit_properties
    assert len(best) == qubits and min(properties[q].t2 for q in best) > 50e-6
