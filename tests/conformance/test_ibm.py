"""Runs on the stand-in for IBM."""

import json
import re

import pytest
from harness import quark, shared
from provider_runs import Run
from standins import IBM
from standins.ibm import CRN, KEY
from standins.ibm_judge import Failure, load_qasm
from standins.server import Reply, edited, instead


@pytest.fixture
def ibm():
    with IBM() as server:
        yield server


def assert_charged_within_caps(run, budget):
    jobs = run.server.jobs.values()
    assert all(job.status == "Completed" for job in jobs)
    assert sum(job.request["cost"] for job in jobs) <= budget
    assert run.describe()["cost"] == sum(job.usage for job in jobs) > 0


@pytest.mark.parametrize("program", ["sampler", "executor"])
def test_features_match_exact_ones_when_tiled_past_64_bits(tmp_path, program):
    with IBM(json.loads(shared("providers/ibm/kingston.device.json").read_text())) as server:
        run = Run(server, tmp_path, "--ibm-program", program, shots=3600, qubits=5)
        run.start(budget=60)
        assert run.describe()["tiles"] * 5 > 64
        assert any(b"c[99] = measure" in request.body for request in server.requests("submit"))
        run.assert_only_shot_noise()
        assert_charged_within_caps(run, 60)


@pytest.mark.parametrize(
    "options",
    [
        ["--fractional"],
        ["--fractional", "--ibm-program", "executor"],
        ["--reset", "dilation", "--ibm-program", "executor"],
    ],
    ids=" ".join,
)
def test_other_circuits_are_accepted(ibm, tmp_path, options):
    run = Run(ibm, tmp_path, *options, qubits=2, last=1)
    run.start()
    run.assert_near_exact()
    assert (b"rzz(" in ibm.requests("submit")[0].body) == ("--fractional" in options)


@pytest.mark.parametrize("program", ["sampler", "executor"])
def test_sweeps_shrink_the_upload(ibm, tmp_path, program):
    run = Run(ibm, tmp_path, "--ibm-program", program, last=10)
    run.quark("run", *run.options, "--backend", ibm.spec, "--dry-run", tmp_path / "plan")
    manifest = json.loads((tmp_path / "plan" / "manifest.json").read_text())
    literal = sum(path.stat().st_size for path in (tmp_path / "plan").glob("*.qasm"))
    assert manifest["bytes"] < literal / 2
    assert not ibm.jobs


def test_results_wrapped_for_qiskit_are_read(ibm, tmp_path):
    ibm.wraps_results = True
    run = Run(ibm, tmp_path)
    run.start()
    run.assert_near_exact()


def test_a_result_with_a_bare_infinity_is_read(ibm, tmp_path):
    ibm.inject("result", edited(lambda body: body.update(metadata=float("inf"))), times=99)
    run = Run(ibm, tmp_path)
    run.start()
    assert any(b"Infinity" in reply for reply in run.stored_replies())


def test_a_result_that_does_not_fit_is_kept_but_not_used(ibm, tmp_path):
    ibm.inject("result", edited(lambda body: body["results"][0]["data"]["c"]["samples"].pop()), 999)
    run = Run(ibm, tmp_path)
    said = run.start(status=3).stderr
    assert re.search(r"has \d+ (shots|sets of samples), where \d+ were sent", said)
    assert any(b"samples" in reply for reply in run.stored_replies())
    assert run.describe()["finished_windows"] == 0
    ibm.faults.clear()
    run.resume()
    run.assert_near_exact()


def test_one_token_serves_until_it_ages(ibm, tmp_path):
    Run(ibm, tmp_path).quark("backends", ibm.spec)
    assert len(ibm.requests("token")) == 1
    ibm.log.clear()
    ibm.token_lifetime = 1
    Run(ibm, tmp_path).quark("backends", ibm.spec)
    assert len(ibm.requests("token")) == len(ibm.log) / 2 > 1


def test_qiskits_saved_account_is_used(ibm, tmp_path):
    from qiskit_ibm_runtime import QiskitRuntimeService

    saved = tmp_path / ".qiskit" / "qiskit-ibm.json"
    QiskitRuntimeService.save_account(token=KEY, instance=CRN, filename=str(saved))
    addresses = {name: url for name, url in ibm.environment.items() if name.endswith("_URL")}
    listing = quark("backends", "ibm", env={**addresses, "HOME": str(tmp_path)}).stdout
    assert re.search(r"ibm:ibm_toy +32 qubits +online, 3 jobs queued", listing)
    assert "0 of its 600 QPU seconds" in listing


def test_a_wrong_key_is_named_and_not_tried_again(ibm, tmp_path):
    run = Run(ibm, tmp_path)
    run.quark("backends", ibm.spec, "--save", tmp_path / "toy.json")
    ibm.log.clear()
    run.environment["QISKIT_IBM_TOKEN"] = "not-the-right-key"
    message = run.start("--device", tmp_path / "toy.json", status=1).stderr
    assert "refused the API key" in message and "not-the-right-key" not in message
    assert len(ibm.log) == 1 and not run.path.exists()


def test_a_device_may_call_itself_by_another_name(ibm, tmp_path):
    ibm.name, ibm.spec = "ibm_alias", "ibm:ibm_alias"
    run = Run(ibm, tmp_path, qubits=2, last=1)
    run.start()
    run.assert_near_exact()


def test_a_paused_device_and_a_spent_allowance_draw_warnings(ibm, tmp_path):
    ibm.inject("backend", edited(lambda status: status.update(state=False, status="off")), skip=2)
    ibm.inject("allowance", edited(lambda usage: usage.update(usage_limit_reached=True)))
    warnings = Run(ibm, tmp_path).quark("backends", ibm.spec).stderr
    assert "not running jobs" in warnings and "spent its allowance" in warnings


def test_a_saved_device_is_ibms_own_and_must_be_the_one_named(ibm, tmp_path):
    run = Run(ibm, tmp_path)
    run.quark("backends", ibm.spec, "--save", tmp_path / "toy.json")
    assert json.loads((tmp_path / "toy.json").read_text()) == ibm.device
    ibm.spec = "ibm:ibm_other"
    assert "leave out --device" in run.start("--device", tmp_path / "toy.json", status=2).stderr
    assert "choose one of ibm_toy" in run.start(status=2).stderr
    assert not ibm.jobs


def test_submissions_keep_to_five_a_minute(ibm, tmp_path):
    run = Run(ibm, tmp_path, shots=1_800_000, last=4, qubits=2)
    run.environment["QUARK_WAIT_SCALE"] = "0.005"
    run.options += ["--tiles", 1, "--no-pilot"]
    ibm.inject("submit", lambda serve: Reply(200, {"id": f"job{len(ibm.log)}"}), times=99)
    ibm.inject("status", instead(Reply(200, {"status": "Queued"})), times=999)
    run.start("--no-wait", status=3)
    times = [request.time for request in ibm.requests("submit")]
    assert len(times) > 5
    assert all(later - first >= 60 * 0.005 for first, later in zip(times, times[5:], strict=False))


@pytest.mark.parametrize(
    ("statement", "code"),
    [("h $2;", 1517), ("cz $2, $7;", 1517), ("cz $1, $2;", 1517), ("rzz(0.1) $2, $3;", 1506)],
)
def test_the_stand_in_fails_what_ibm_would(ibm, statement, code):
    text = f'OPENQASM 3.0; include "stdgates.inc"; bit[1] c; {statement} c[0] = measure $2;'
    with pytest.raises(Failure) as failure:
        ibm.machine.run(load_qasm(text), [], 1, 0)
    assert failure.value.code == code
