"""Runs on the stand-in for IonQ."""

import json

import pytest
from provider_runs import Run
from standins import IonQ
from standins.ionq_judge import FORMATS
from standins.server import Reply, edited, instead


@pytest.fixture
def ionq():
    with IonQ() as server:
        yield server


def dry_run(run, directory, *options):
    result = run.quark(
        "run", *run.options, "--backend", run.server.spec, "--dry-run", directory, *options
    )
    return json.loads((directory / "manifest.json").read_text()), result.stderr


def mitigation(server):
    return [job.request["settings"]["error_mitigation"] for job in server.jobs.values()]


def test_features_match_exact_ones_on_seven_tiles(ionq, tmp_path):
    run = Run(ionq, tmp_path, shots=3600, qubits=5)
    run.start()
    run.assert_only_shot_noise()
    summary = run.describe()
    assert summary["tiles"] == 7
    assert summary["cost"] == pytest.approx(sum(job.usage for job in ionq.jobs.values()))
    assert summary["estimate"] == pytest.approx(summary["cost"])
    assert summary["cost"] >= 25.79 * summary["circuits"] - 1e-6
    assert all(settings["debiasing"] is False for settings in mitigation(ionq))


@pytest.mark.parametrize("name", [*FORMATS, None])
def test_every_result_format(ionq, tmp_path, name):
    """With no format on a child, its parent's aggregate serves."""
    ionq.formats = [name] if name else []
    run = Run(ionq, tmp_path, "--tiles", 2, shots=450, last=1)
    run.start()
    run.assert_near_exact()


def test_the_dilation_on_fresh_ancillas(ionq, tmp_path):
    run = Run(ionq, tmp_path, "--reset", "dilation", qubits=2, last=1)
    run.start()
    run.assert_near_exact()
    assert run.describe()["estimate"] == pytest.approx(run.describe()["cost"])


def test_a_job_of_one_circuit(ionq, tmp_path):
    run = Run(ionq, tmp_path, qubits=2, last=1, window=1, lambdas=[0.9])
    run.start()
    assert [job.request["type"] for job in ionq.jobs.values()] == ["ionq.circuit.v1"]
    run.assert_near_exact()


@pytest.mark.parametrize("noise", [[], ["--ionq-noise", "forte-1"]], ids=["ideal", "noisy"])
def test_the_simulator_needs_no_budget(ionq, tmp_path, noise):
    ionq.spec = "ionq:simulator"
    run = Run(ionq, tmp_path, *noise, last=1)
    run.start(budget=None)
    run.assert_near_exact()
    assert run.describe()["simulated"]
    models = {job.request["noise"]["model"] for job in ionq.jobs.values()}
    assert models == {"forte-1" if noise else "ideal"}


def test_children_without_names_are_matched_by_order_with_a_warning(ionq, tmp_path):
    ionq.names_children = False
    run = Run(ionq, tmp_path)
    assert "matched by their order" in run.start().stderr
    run.assert_near_exact()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda job: job.update(name="circuit-0"), "cannot be matched"),
        (lambda job: job["child_job_ids"] and job["child_job_ids"].pop(), "were sent"),
    ],
    ids=["one name twice", "a child missing"],
)
def test_children_that_cannot_be_matched_are_not_guessed(ionq, tmp_path, change, words):
    ionq.inject("status", edited(change), times=9999)
    run = Run(ionq, tmp_path)
    assert words in run.start(status=3).stderr
    assert run.describe()["finished_windows"] == 0


def test_only_a_failed_child_is_sent_again(ionq, tmp_path):
    ionq.failing_circuits = {(0, 1)}
    run = Run(ionq, tmp_path, "--no-pilot")
    assert "electronics tripped" in run.start(status=1).stderr
    sent = len(ionq.jobs)
    run.resume("--retry-failed")
    assert [job.request["type"] for job in ionq.jobs.values()][sent:] == ["ionq.circuit.v1"]
    run.assert_near_exact()


def test_debiasing_raises_the_minimum_and_needs_500_shots(ionq, tmp_path):
    few = Run(ionq, tmp_path, "--debias", qubits=2, last=1, window=1)
    assert "--debias needs 500 shots" in few.start(status=2).stderr
    run = Run(ionq, tmp_path, "--debias", qubits=2, last=1, window=1, shots=5400)
    run.start()
    assert all(settings["debiasing"] is True for settings in mitigation(ionq))
    assert run.describe()["estimate"] == pytest.approx(168.2 * run.describe()["circuits"])


def test_a_contract_priced_by_time(ionq, tmp_path):
    ionq.second_price = 0.249
    run = Run(ionq, tmp_path)
    run.start()
    summary = run.describe()
    assert summary["unit"] == "credits"
    assert summary["estimate"] == pytest.approx(summary["cost"])


@pytest.mark.parametrize(
    "fault",
    [edited(lambda reply: reply["rate_card"].update(rates=[])), instead(Reply(403, {}))],
    ids=["no rates", "no estimate"],
)
def test_a_missing_price_refuses_before_the_first_job(ionq, tmp_path, fault):
    ionq.inject("estimate", fault, times=99)
    assert "no price" in Run(ionq, tmp_path).start(status=2).stderr
    assert not ionq.requests("submit")


def test_a_saved_device_prices_offline_at_the_accounts_rates(ionq, tmp_path):
    ionq.minimum[False] = 40
    run = Run(ionq, tmp_path, shots=90)
    run.quark("backends", ionq.spec, "--save", tmp_path / "forte.json")
    ionq.log.clear()
    del run.environment["IONQ_API_KEY"]
    manifest, _ = dry_run(run, tmp_path / "dry", "--device", tmp_path / "forte.json")
    assert manifest["estimate"]["value"] == 40 * manifest["circuits"]
    assert not ionq.log


def test_list_prices_serve_a_dry_run_only(ionq, tmp_path):
    run = Run(ionq, tmp_path, shots=90)
    key = run.environment.pop("IONQ_API_KEY")
    assert "set IONQ_API_KEY" in run.start(status=2).stderr
    run.quark("backends", ionq.spec, "--save", tmp_path / "forte.json")
    manifest, warnings = dry_run(run, tmp_path / "dry", "--device", tmp_path / "forte.json")
    assert manifest["estimate"]["value"] == pytest.approx(25.79 * manifest["circuits"])
    assert "list prices" in warnings
    run.environment["IONQ_API_KEY"] = key
    assert "no price" in run.start("--device", tmp_path / "forte.json", status=2).stderr
    assert not ionq.jobs


@pytest.mark.parametrize(
    ("backend", "options", "words"),
    [
        ("qpu.forte-9", [], "choose one of simulator, qpu.forte-1"),
        ("qpu.aria-1", [], "retired"),
        ("simulator", ["--ionq-noise", "loud"], "choose one of ideal, forte-1"),
        ("simulator", ["--debias"], "never debiases"),
        ("qpu.forte-1", ["--ionq-noise", "forte-1"], "is a real device"),
    ],
)
def test_what_cannot_run_is_refused(ionq, tmp_path, backend, options, words):
    ionq.spec = f"ionq:{backend}"
    assert words in Run(ionq, tmp_path, *options).start(status=2).stderr
    assert not ionq.requests("submit")


def test_one_provider_without_a_key_does_not_hide_the_other(ionq, tmp_path):
    result = Run(ionq, tmp_path).quark("backends", "--json")
    listed = {entry["backend"]: entry for entry in json.loads(result.stdout)["backends"]}
    assert "sim" in listed and listed["ionq:qpu.forte-1"]["qubits"] == 36
    assert "QISKIT_IBM_TOKEN" in result.stderr
