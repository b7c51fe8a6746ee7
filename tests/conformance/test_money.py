"""Prices, bills and budgets, on the stand-ins."""

import json
import re

import numpy as np
import pytest
from harness import features, quark_json
from provider_runs import Run
from standins import IBM, IonQ
from standins.server import Reply, afterwards, edited, instead

ONE_CIRCUIT = {"qubits": 2, "last": 1, "window": 1, "lambdas": [0.9]}


@pytest.fixture
def ibm():
    with IBM() as server:
        yield server


@pytest.fixture
def ionq():
    with IonQ() as server:
        yield server


def billed(server):
    return sum(job.usage for job in server.jobs.values())


def dry_run(run, *options):
    folder = run.path.with_name("dry")
    result = run.quark(
        "run", *run.options, "--backend", run.server.spec, "--dry-run", folder, *options
    )
    return json.loads((folder / "manifest.json").read_text()), result


@pytest.mark.parametrize(("provider", "budget"), [(IBM, 4), (IonQ, 33)], ids=["ibm", "ionq"])
def test_a_job_that_the_list_hides_is_never_paid_for_twice(tmp_path, provider, budget):
    with provider() as server:
        server.lag = 10**6
        server.inject("submit", afterwards(Reply(500, {"message": "Internal error."})))
        run = Run(server, tmp_path, **ONE_CIRCUIT)
        message = run.start(budget=budget, status=3).stderr
        summary = run.describe()
        assert summary["jobs"][0]["tag"] in message and "--resend-unknown" in message
        assert summary["reserved"] >= summary["estimate"] and summary["unbilled_jobs"] == 1
        run.resume("--retry-failed", status=3)
        # Even when asked, a repeat must fit the budget beside the job that may exist.
        assert "over its budget" in run.resume("--resend-unknown", status=3).stderr
        [job] = server.jobs.values()
        job.hidden = 0
        run.resume()
        assert len(server.requests("submit")) == 1
        assert run.describe()["cost"] == job.usage <= budget


def test_a_repeat_and_its_original_are_both_counted(ionq, tmp_path):
    ionq.lag, ionq.stages = 10**6, []
    ionq.inject("submit", afterwards(None))
    run = Run(ionq, tmp_path, **ONE_CIRCUIT)
    run.start(budget=60, status=3)
    run.resume("--resend-unknown")
    assert run.describe()["reserved"] == pytest.approx(25.79)
    next(iter(ionq.jobs.values())).hidden = 0
    run.quark("status", run.path)
    assert run.describe()["cost"] == billed(ionq) == 2 * 25.79


def test_ionqs_own_price_is_held_against_the_budget(ionq, tmp_path):
    ionq.markup = 168.2 / 25.79
    run = Run(ionq, tmp_path, **ONE_CIRCUIT)
    message = run.start(budget=33, status=2).stderr
    assert "168.2" in message and "over its budget of 33" in message and not ionq.jobs
    run.resume("--budget", 170)
    assert run.describe()["estimate"] == run.describe()["cost"] == pytest.approx(168.2)
    [job], dry = ionq.jobs.values(), next(iter(ionq.dry_runs.values()))
    assert dry.work == job.work and dry.request["settings"] == job.request["settings"]
    assert job.request["metadata"]["quark_tag"] not in json.dumps(dry.request)


def test_every_job_is_priced_before_the_first_is_paid_for(ionq, tmp_path):
    ionq.prices_parents, ionq.markup = False, 0.5
    run = Run(ionq, tmp_path)
    run.start()
    posts = [request.route for request in ionq.log if request.method == "POST"]
    assert len(ionq.jobs) > 1 and posts == ["dry_run"] * len(ionq.jobs) + ["submit"] * len(
        ionq.jobs
    )
    assert run.describe()["estimate"] == pytest.approx(billed(ionq))


@pytest.mark.parametrize(
    ("route", "fault"),
    [
        ("dry_run", instead(Reply(403, {"message": "No dry runs."}))),
        ("dry_run", afterwards(None)),
        ("cost", edited(lambda reply: reply.pop("estimated_cost"))),
        ("cost", edited(lambda reply: reply["estimated_cost"].update(unit="euro"))),
        ("status", edited(lambda job: job["dry_run"] and job.update(status="submitted"))),
    ],
    ids=["refused", "dropped", "no price", "another unit", "never compiled"],
)
def test_without_ionqs_price_ours_serves_with_a_warning(ionq, tmp_path, route, fault):
    ionq.inject(route, fault, times=999)
    run = Run(ionq, tmp_path, **ONE_CIRCUIT)
    assert re.search("warning: .*quark's own estimate", run.start(budget=33).stderr)
    assert run.describe()["cost"] == billed(ionq) == 25.79


@pytest.mark.parametrize("denies", [True, False], ids=["denied", "not mentioned"])
def test_a_dry_run_that_is_taken_for_a_job_is_kept_as_that_job(ionq, tmp_path, denies):
    ionq.knows_dry_runs = False
    for route in () if denies else ("status", "cost"):
        ionq.inject(route, edited(lambda reply: reply.pop("dry_run")), times=9999)
    run = Run(ionq, tmp_path)
    assert re.search("warning: .*for a real job", run.start("--no-wait", status=3).stderr)
    run.resume()
    summary = run.describe()
    assert len(ionq.requests("dry_run")) == 1 and summary["pilot"] == "passed"
    assert [job["id"] for job in summary["jobs"]] == list(ionq.jobs)
    assert summary["cost"] == pytest.approx(billed(ionq))
    run.assert_near_exact()


def test_a_bill_over_the_budget_is_always_said(ionq, tmp_path):
    ionq.surcharge = 168.2 / 25.79
    run = Run(ionq, tmp_path, **ONE_CIRCUIT)
    assert re.search("warning: .*168.20 usd.* over the budget of 33", run.start(budget=33).stderr)
    assert "over the budget" in run.quark("status", run.path).stdout
    assert run.describe()["over_budget"]


@pytest.mark.parametrize("parent", ["completed", "failed", "canceled"])
def test_a_parent_with_no_cost_is_billed_by_its_children(ionq, tmp_path, parent):
    ionq.prices_parents, ionq.failing_circuits = False, {(0, 0)}
    ended = edited(
        lambda job: (
            job["child_job_ids"]
            and job["status"] == "completed"
            and not job["dry_run"]
            and job.update(status=parent)
        )
    )
    ionq.inject("status", ended, times=9999)
    run = Run(ionq, tmp_path, "--no-pilot")
    run.start(status=1)
    summary = run.describe()
    assert summary["jobs"][0]["cost"] >= 25.79 and summary["unbilled_jobs"] == 0
    assert summary["cost"] == pytest.approx(billed(ionq))


def test_a_bill_in_resource_units_is_recorded(ibm, tmp_path):
    ibm.states_seconds = False
    run = Run(ibm, tmp_path, **ONE_CIRCUIT)
    assert "resource units" in run.start().stdout
    summary = run.describe()
    assert summary["resource_units"] == billed(ibm) / 60 and summary["unbilled_jobs"] == 0
    assert summary["cost"] == pytest.approx(billed(ibm), rel=0.1)
    assert "of its 10 resource units" in run.quark("backends", "ibm").stdout


@pytest.mark.parametrize("seconds", [True, False], ids=["seconds", "resource units"])
def test_an_estimate_over_the_allowance_draws_a_warning(ibm, tmp_path, seconds):
    ibm.states_seconds = seconds
    run = Run(ibm, tmp_path, **ONE_CIRCUIT)
    assert "allowance" not in dry_run(run)[1].stderr
    ibm.limit = 2
    warning = "3 QPU seconds, exceeds the 2 left"
    assert warning in dry_run(run)[1].stderr
    run.quark("backends", ibm.spec, "--save", tmp_path / "toy.json")
    ibm.inject("submit", instead(ibm.error(409, "Spent.")))
    assert run.start("--device", tmp_path / "toy.json", status=1).stderr.count(warning) == 1
    assert warning in run.resume().stderr


def test_a_job_of_many_circuits_is_priced_for_its_sub_jobs(ibm, tmp_path):
    run = Run(ibm, tmp_path, "--tiles", 1, qubits=2, window=1, last=12, shots=90, lambdas=[0.9] * 3)
    manifest, _ = dry_run(run)
    assert manifest["jobs"] == 1 and manifest["circuits"] > 300
    run.start(budget=manifest["estimate"]["value"])
    assert 4 < billed(ibm) <= manifest["estimate"]["value"] <= billed(ibm) + 2


def test_a_generous_budget_lifts_the_cap(ibm, tmp_path):
    ibm.sub_job_circuits = 1 / 20
    run = Run(ibm, tmp_path, **ONE_CIRCUIT)
    run.start(budget=600)
    [job] = ibm.jobs.values()
    assert run.describe()["estimate"] == 3 and 19 < job.usage < job.request["cost"] <= 600


def test_the_shots_that_the_minimum_pays_for_are_taken_unless_fixed(ionq, tmp_path):
    run = Run(ionq, tmp_path, "--tiles", 2, shots=1000, last=1)
    fixed, result = dry_run(run)
    assert fixed["spare_shots"] > fixed["executions"] and not fixed["spare_shots_taken"]
    assert f"buys {fixed['spare_shots']} more shots" in result.stdout

    run.options = [*run.inputs, "--tiles", 2]  # the default is 1000
    shadows, result = dry_run(run, "--measure", "shadows", "--circuits", 9)
    assert shadows["spare_shots"] > 0 and "not taken, since random shadows" in result.stdout
    free, _ = dry_run(run)
    assert free["estimate"]["value"] == pytest.approx(fixed["estimate"]["value"])
    assert "they are taken" in run.start().stderr
    sent = [(job.request["shots"], len(job.children) or 1) for job in ionq.jobs.values()]
    executions = sum(shots * circuits for shots, circuits in sent)
    assert executions == free["executions"] == fixed["executions"] + fixed["spare_shots"]
    assert billed(ionq) == pytest.approx(fixed["estimate"]["value"])

    # Over 72 features the RMSE has a standard deviation of about a tenth of itself.
    error = np.sqrt(np.mean((run.features() - features(*run.inputs)) ** 2))
    expected = quark_json("compare", run.path)["expected_rmse"]
    assert error < 1.4 * expected and expected < 0.7 * fixed["expected_rmse"]
