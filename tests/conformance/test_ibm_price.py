"""IBM's price: its formula, the delay between shots, and what failed jobs may cost."""

import json
import random
import re

import pytest
from harness import FIXTURES, quark
from provider_runs import Run
from qiskit import qasm3
from standins import IBM
from standins.server import edited
from test_acceptance import large_run
from test_money import ONE_CIRCUIT, billed, dry_run


@pytest.fixture
def ibm():
    with IBM() as server:
        yield server


def duration(path):
    """Of the longest chain of gates, by the toy device's calibration."""
    properties = json.loads((FIXTURES / "toy.device.json").read_text())["properties"]
    lengths = {
        (gate["gate"], *sorted(gate["qubits"])): entry["value"]
        for gate in properties["gates"]
        for entry in gate["parameters"]
        if entry["name"] == "gate_length"
    }
    for qubit, entries in enumerate(properties["qubits"]):
        lengths["measure", qubit] = {e["name"]: e["value"] for e in entries}["readout_length"]
    circuit, ends = qasm3.load(path), {}
    for gate in circuit.data:
        qubits = sorted(circuit.find_bit(qubit).index for qubit in gate.qubits)
        end = max(ends.get(qubit, 0) for qubit in qubits) + lengths.get((gate.name, *qubits), 0)
        ends |= dict.fromkeys(qubits, end)
    return max(ends.values()) * 1e-9


@pytest.mark.parametrize("delay", [None, 20])
def test_the_estimate_is_ibms_formula_with_the_resets_in_it(ibm, tmp_path, delay):
    options = ["--reset", "dilation", "--circuits", 1, "--no-pilot", "--tiles", 1]
    shape = ONE_CIRCUIT | {"window": 4}
    run = Run(
        ibm,
        tmp_path,
        *options,
        *(["--rep-delay", delay] if delay else []),
        shots=2_000_000,
        **shape,
    )
    manifest, result = dry_run(run)
    [path] = (tmp_path / "dry").glob("*.qasm")
    assert path.read_text().count("reset") >= 4
    seconds = 2 + 2e6 * ((delay or 250) * 1e-6 + duration(path) + 5e-6)
    assert 1.1 * seconds <= manifest["estimate"]["value"] <= 1.1 * seconds + 1.01
    assert "spoils the first state" in result.stdout and manifest["rep_delay"] == (delay or 250)
    assert manifest["shorter_delay_saves"] == pytest.approx(0 if delay else 460, abs=1)


@pytest.mark.parametrize("program", ["sampler", "executor"])
def test_a_short_delay_is_sent_and_its_effect_is_measured(ibm, tmp_path, program):
    options = ["--rep-delay", 30, "--calibrate", "--ibm-program", program, "--tiles", 2]
    run = Run(ibm, tmp_path, *options, **ONE_CIRCUIT)
    rng, sample = random.Random(2), ibm.machine.run

    def noisy(circuit, values, shots, salt):
        """Readout errs by 10%, and the first state by 5% more after a short delay."""
        short = b"rep_delay" in ibm.requests("submit")[-1].body
        bits = sample(circuit, values, shots, salt)["c"]
        for chance in (0.1, 0.05 * short):
            bits = bits ^ [[rng.random() < chance for _ in row] for row in bits]
        return {"c": bits}

    ibm.machine.run = noisy
    ibm.inject("submit", lambda serve: ibm.error(400, "Not now."))
    run.start(status=1)
    assert "first_state_error" not in run.describe()
    assert "to the error of a qubit's first state" in run.resume().stdout
    *short, usual = (job.delay for job in ibm.jobs.values())
    assert set(short) == {30e-6} and usual == 250e-6
    # 16,000 bits at each delay, wrong by 14% and 10%: sqrt((0.12 + 0.09) / 16000) / 0.8.
    found = run.describe()["first_state_error"]
    assert found["error"] == pytest.approx(0.0045, rel=0.1)
    assert abs(found["value"] - 0.05) < 4 * 0.0045


@pytest.mark.parametrize(
    ("delay", "words"),
    [(2001, "takes 0 to 2000"), (5e-5, "not seconds; give 50"), (0, "rep-delay")],
)
def test_a_delay_that_the_device_lacks_is_refused(ibm, tmp_path, delay, words):
    run = Run(ibm, tmp_path, "--rep-delay", delay, **ONE_CIRCUIT)
    assert words in run.start(status=2).stderr and not run.path.exists()


def test_a_delay_is_said_to_do_nothing_elsewhere(ibm, tmp_path):
    run = Run(ibm, tmp_path, "--rep-delay", 10, **ONE_CIRCUIT)
    assert "below 20" in dry_run(run)[1].stderr
    assert "no effect" in quark("run", *run.options, "--backend", "sim", "-o", run.path).stderr
    assert "rep_delay" not in run.describe()


def test_seconds_come_from_the_details_of_a_bill(ibm, tmp_path):
    ibm.states_seconds, ibm.details = False, True
    ibm.inject("cost", edited(lambda reply: reply["usage"].update(value=9)), times=99)
    run = Run(ibm, tmp_path, **ONE_CIRCUIT)
    assert "approximate" not in run.start().stdout and run.describe()["cost"] == billed(ibm)


def test_a_pilots_bill_corrects_the_price_of_the_shots(ibm, tmp_path):
    """The pilot's own ratio is diluted by its fixed charge, so the rest rises by more."""
    run = large_run(ibm, tmp_path)
    ibm.price = lambda work, delay: 2 + 2.5 * 4.01e-3 * work.executions
    run.start(budget=100)
    said = run.describe()["pilot_evidence"].split("billed")[1]
    bill, estimate, before, after = map(float, re.findall(r"[\d.]+", said))
    assert bill / estimate * before < after <= billed(ibm) - bill


def test_when_both_halves_fail_nothing_more_is_paid_for_unasked(ibm, tmp_path):
    ibm.size_code, ibm.compiles_bytes = 6073, 0
    run = Run(ibm, tmp_path, "--tiles", 1, "--no-pilot", **ONE_CIRCUIT)
    assert "--retry-failed splits it" in run.start(status=1).stderr
    message = run.resume("--retry-failed", status=1).stderr
    assert "both halves of job 1" in message and "--budget X" in message and len(ibm.jobs) == 3
    assert "both halves" in run.resume("--retry-failed", status=2).stderr and len(ibm.jobs) == 3
    ibm.compiles_bytes = 10**9
    run.resume("--retry-failed", "--budget", 100)
    run.assert_near_exact()
