"""Jobs that a provider will take: their size, the pilot, splitting, and IBM's options."""

import json
import random

import pytest
from harness import quark, quark_json
from provider_runs import Run, write_model
from standins import IBM, IonQ
from standins.server import edited


@pytest.fixture
def ibm():
    with IBM() as server:
        yield server


@pytest.fixture(params=[IBM, IonQ], ids=["ibm", "ionq"])
def server(request):
    with request.param() as server:
        yield server


def large_run(server, folder):
    if isinstance(server, IonQ):
        server.formats = ["ionq.result.shots.json.v2"]
        return Run(server, folder, shots=1800, last=3)
    # A slow device makes a large bill of few shots.
    server.device["configuration"]["default_rep_delay"] = 4000
    return Run(server, folder, shots=3600, last=4)


def distort(server, change):
    """Passes every shot through `change`, as a list of bits."""

    def walk(samples, width):
        if isinstance(samples, list):
            return [walk(sample, width) for sample in samples]
        bits = change([int(bit) for bit in format(int(samples, 16), f"0{width}b")])
        return hex(int("".join(map(str, bits)), 2))

    def edit(body):
        for shot in body.get("shots", ()):
            shot["registers"]["output_all"] = change(shot["registers"]["output_all"])
        for register in (pub["data"]["c"] for pub in body.get("results", ())):
            register["samples"] = walk(register["samples"], register["num_bits"])

    server.inject("result", edited(edit), times=9999)


def flips(chance):
    rng = random.Random(1)
    return lambda bits: [bit ^ (rng.random() < chance) for bit in bits]


def test_a_noisy_pilot_passes_and_is_part_of_the_run(server, tmp_path):
    run = large_run(server, tmp_path)
    plan = ["run", *run.options, "--backend", server.spec, "--dry-run", tmp_path / "dry", "--json"]
    with_pilot, without = (json.loads(run.quark(*plan, *o).stdout) for o in ([], ["--no-pilot"]))
    assert 0 < with_pilot["pilot_circuits"] <= max(with_pilot["circuits"] / 10, 1)
    assert with_pilot["executions"] == without["executions"] and without["pilot_circuits"] == 0
    assert with_pilot["estimate"]["value"] <= without["estimate"]["value"] + 3.001

    distort(server, flips(0.04))
    message = run.start("--no-wait", status=3).stderr
    assert "pilot job is with the provider" in message and len(server.jobs) == 1
    assert "the pilot passed: its counts resemble" in run.resume().stderr
    summary = run.describe()
    assert summary["pilot"] == "passed"
    assert summary["estimate"] == pytest.approx(with_pilot["estimate"]["value"])
    assert [job["circuits"] for job in summary["jobs"]] == [
        job["circuits"] for job in with_pilot["job_list"]
    ]
    assert sum(job["circuits"] for job in summary["jobs"]) == without["circuits"]
    run.assert_near_exact()


@pytest.mark.parametrize(
    ("change", "words"),
    [(lambda bits: bits[::-1], "reversed bit order"), (flips(0.5), "do not resemble")],
    ids=["reversed", "random"],
)
def test_a_pilot_with_wrong_counts_holds_the_rest_back(server, tmp_path, change, words):
    run = large_run(server, tmp_path)
    distort(server, change)
    assert words in run.start(status=3).stderr
    assert "--no-pilot" in run.resume("--retry-failed", status=3).stderr
    assert len(server.jobs) == 1 and words in run.describe()["pilot_evidence"]
    assert "--no-pilot` sends the rest" in run.quark("status", run.path, status=3).stdout


def test_a_pilot_with_a_high_bill_holds_the_rest_back_until_told(server, tmp_path):
    server.surcharge, server.sub_job_circuits = 2, 0.1
    run = large_run(server, tmp_path)
    assert "far over its estimate" in run.start(status=3).stderr
    assert len(server.jobs) == 1
    run.resume("--no-pilot")
    assert run.describe()["pilot"] == "skipped"


def test_a_pilot_that_fails_or_is_not_billed_holds_the_rest_back(ibm, tmp_path):
    ibm.failing = {0}
    run = large_run(ibm, tmp_path)
    message = run.start(status=1).stderr
    assert "--retry-failed" in message and "--no-pilot" in message
    ibm.inject("cost", edited(lambda reply: reply["usage"].update(status="pending")), times=999)
    assert "not been billed" in run.resume("--retry-failed", status=3).stderr
    assert len(ibm.jobs) == 2 and run.describe()["pilot"] == "pending"
    ibm.faults.clear()
    run.resume()
    assert run.describe()["pilot"] == "passed"


def test_a_pilots_counts_are_checked_before_it_is_billed(ibm, tmp_path):
    run = large_run(ibm, tmp_path)
    distort(ibm, lambda bits: bits[::-1])
    ibm.inject("cost", edited(lambda reply: reply["usage"].update(status="pending")), times=999)
    assert "reversed bit order" in run.start(status=3).stderr
    assert run.describe()["pilot"] == "failed"


def test_a_pilot_that_was_stopped_at_its_cap_still_shows_its_overrun(ibm, tmp_path):
    ibm.sub_job_circuits = 0.25
    run = large_run(ibm, tmp_path)
    plan = ["run", *run.options, "--backend", ibm.spec, "--dry-run", tmp_path / "dry", "--json"]
    budget = json.loads(run.quark(*plan).stdout)["estimate"]["budget"]
    assert "reached its cap" in run.start(budget=budget, status=1).stderr
    message = run.resume("--retry-failed", "--budget", 2 * budget, status=3).stderr
    assert "far over its estimate" in message and len(ibm.jobs) == 2


def test_a_pilot_has_a_table_of_parameters_like_the_other_jobs(ibm, tmp_path):
    ibm.device["configuration"]["default_rep_delay"] = 4000
    run = Run(ibm, tmp_path, "--tiles", 1, last=2, window=6, lambdas=[0.9], shots=9000)
    run.quark("run", *run.options, "--backend", ibm.spec, "--dry-run", tmp_path / "dry")
    assert json.loads((tmp_path / "dry/manifest.json").read_text())["pilot_circuits"] > 1
    request = json.loads((tmp_path / "dry/job-000001-request.json").read_text())
    assert any(table for _, table, _ in request["params"]["pubs"])


def test_a_good_pilot_does_not_excuse_the_failures_after_it(ibm, tmp_path):
    ibm.failing, ibm.stages = set(range(1, 99)), []
    ibm.device["configuration"]["default_rep_delay"] = 4000
    run = Run(ibm, tmp_path, "--calibrate", last=1, window=6)
    assert "held back" in run.start(status=1).stderr
    assert len(ibm.jobs) == 4 < len(run.describe()["jobs"])


def sizes(server):
    return [len(request.body) for request in server.requests("submit")]


@pytest.mark.parametrize("limit", ["most_bytes", "compiles_bytes"], ids=["413", "6053"])
def test_a_job_that_is_too_large_is_split(ibm, tmp_path, limit):
    run = Run(ibm, tmp_path, "--tiles", 2, "--no-pilot", last=1, qubits=2, window=1, lambdas=[0.9])
    run.start()
    run.path.unlink()
    clean = {job.work for job in ibm.jobs.values()}
    setattr(ibm, limit, 0.8 * max(sizes(ibm)))
    ibm.jobs.clear()
    assert "--retry-failed splits it" in run.start(status=1).stderr
    before = len(sizes(ibm))
    run.resume(status=1)
    assert len(sizes(ibm)) == before
    run.resume("--retry-failed")
    assert max(sizes(ibm)[before:]) <= getattr(ibm, limit) and len(ibm.jobs) > len(clean)
    assert run.describe()["cost"] == sum(job.usage for job in ibm.jobs.values())
    run.assert_near_exact()


def test_a_refused_circuit_is_split_by_tiles_until_it_fits(tmp_path):
    with IonQ() as ionq:
        ionq.most_bytes = 2000
        run = Run(ionq, tmp_path, qubits=2, last=1, window=1, lambdas=[0.9])
        run.start(status=1)
        run.resume("--retry-failed")
        assert len(ionq.jobs) > 2
        run.assert_near_exact()


def test_what_cannot_be_split_is_not_sent_again(ibm, tmp_path):
    ibm.compiles_bytes = 0
    run = Run(ibm, tmp_path, "--circuits", 1, qubits=2, last=1, window=1, lambdas=[0.9])
    run.start(status=1)
    assert "cannot be split" in run.resume("--retry-failed", status=1).stderr
    assert len(ibm.jobs) == 1


@pytest.mark.parametrize("program", ["sampler", "executor"])
def test_no_job_has_250_000_statements(tmp_path, program):
    model = write_model(tmp_path / "m.json", qubits=5, lambdas=(0.9, 0.9), window=30)
    model.with_suffix(".csv").write_text("a,b\n" + "".join(f"{i % 7},{i % 5}\n" for i in range(33)))
    plan = [model, model.with_suffix(".csv"), "--backend", "ibm:ibm_any", "--ibm-program", program]
    plan += ["--measure", "shadows", "--shots", 100]
    quark("run", *plan, "--device", "builtin:heron", "--dry-run", tmp_path / "dry")
    counts = [path.read_text().count(";") for path in tmp_path.glob("dry/*-request.json")]
    assert sum(counts) > 250_000 > max(counts)


def test_a_mock_device_is_a_free_rehearsal(ibm, tmp_path):
    ibm.name, ibm.spec = "mock_toy", "ibm:mock_toy"
    ibm.inject("submit", lambda serve: serve() and None)
    run = Run(ibm, tmp_path, qubits=2, last=1)
    assert "mock_toy" in run.quark("backends", "ibm").stdout
    distort(ibm, flips(0.5))
    assert "random bits" in run.start(budget=None).stderr
    summary = run.describe()
    assert summary["simulated"] and summary["cost"] == 0 and len(summary["jobs"]) == len(ibm.jobs)
    assert not quark_json("compare", run.path)["consistent"]
    del ibm.device["properties"]
    run.quark("backends", ibm.spec)


def test_dynamical_decoupling_is_asked_for_also_on_resuming(ibm, tmp_path):
    run = Run(ibm, tmp_path, "--dynamical-decoupling", "xy4", last=1)
    assert "Executor has no" in run.start("--ibm-program", "executor", status=2).stderr
    ibm.inject("submit", lambda serve: ibm.error(400, "Not now."), skip=1)
    run.start(status=1)
    run.resume()
    options = [job.request["params"]["options"] for job in ibm.jobs.values()]
    wanted = {"dynamical_decoupling": {"enable": True, "sequence_type": "XY4"}}
    assert len(options) > 1 and all(option == wanted for option in options)
    run.path.unlink()
    run.options[-1] = "CPMG"
    assert "XX, XpXm or XY4" in run.start(status=2).stderr
