"""No job is sent twice and no result is lost, whatever goes wrong, on both providers.

A stand-in gives the same bits for the same circuit. So a troubled run must end with exactly the
jobs, the features and the bill of an untroubled one.
"""

import dataclasses
import resource
import signal
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from provider_runs import Run
from standins import IBM, IonQ
from standins.server import Reply, afterwards, edited, instead

PAGE = b"<!DOCTYPE html><title>Error</title>", {"Content-Type": "text/html"}
TOO_MANY = Reply(429, {"message": "Slow down."}, {"Retry-After": "2"})


def cut_off(serve):
    return dataclasses.replace(serve(), cut=True)


def half_the_json(serve):
    reply = serve()
    return Reply(reply.status, reply.content[: len(reply.content) // 2])


FAULTS = {
    "500 after": afterwards(Reply(500, {"message": "Internal error."})),
    "500 before": instead(Reply(500, {"message": "Internal error."})),
    "dropped after": afterwards(None),
    "dropped before": instead(None),
    "429": instead(TOO_MANY),
    "502 page after": afterwards(Reply(502, *PAGE)),
    "403 page before": instead(Reply(403, *PAGE)),
    "200 page after": afterwards(Reply(200, *PAGE)),
    "empty body": afterwards(Reply(200)),
    "cut-off body": cut_off,
    "half the JSON": half_the_json,
}


@dataclasses.dataclass
class Outcome:
    work: list
    features: list
    cost: float

    @classmethod
    def of(cls, run):
        work = sorted(job.work for job in run.server.jobs.values())
        return cls(work, run.features().tolist(), round(run.describe()["cost"], 6))


class Trials:
    def __init__(self, provider, directories):
        self.provider, self.directories = provider, directories
        with self.fresh() as run:
            run.start()
            self.clean, self.requests = Outcome.of(run), len(run.server.log)
        assert len(self.clean.work) > 1

    @contextmanager
    def fresh(self):
        with self.provider() as server:
            server.stages = server.stages[1:] * 2
            directory = self.directories.mktemp("trial")
            yield Run(server, directory, qubits=2, shots=100, lambdas=(0.3, 0.8))

    @contextmanager
    def __call__(self):
        with self.fresh() as run:
            yield run, run.server
            assert Outcome.of(run) == self.clean


@pytest.fixture(scope="module", params=[IBM, IonQ], ids=["ibm", "ionq"])
def trial(request, tmp_path_factory):
    return Trials(request.param, tmp_path_factory)


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize("skip", [0, 1], ids=["first", "second"])
def test_a_fault_in_a_submission(trial, name, skip):
    with trial() as (run, server):
        server.inject("submit", FAULTS[name], skip=skip)
        if name.endswith("before"):
            assert "--resend-unknown" in run.start(status=3).stderr
            run.resume("--resend-unknown")
        else:
            run.start()
        assert server.faults[0]["times"] == 0


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_in_every_other_kind_of_request(trial, name):
    with trial() as (run, server):
        for route in set(server.ROUTES) - {"submit"}:
            server.inject(route, FAULTS[name], times=2)
        server.inject("submit", FAULTS["500 after"])
        run.start()


def interrupt(run, strike, route=None, skip=0, served=True):
    """Runs, and strikes the process while it waits for the reply to one request."""
    started = threading.Event()

    def fault(serve):
        reply = serve() if served else None
        started.wait()
        strike(process)
        return reply

    run.server.inject(route, fault, skip=skip)
    process = run.spawn()
    started.set()
    message = process.communicate(timeout=100)[1].decode()
    run.server.faults.clear()
    return process.returncode, message


def finish(run):
    """A job whose request never left looks like one that is not listed yet."""
    if not run.path.exists():
        run.start()
    elif "--resend-unknown" in run.resume(status=None).stderr:
        run.resume("--resend-unknown")


@pytest.mark.parametrize("served", [False, True], ids=["before", "after"])
def test_a_kill_at_every_request(trial, served):
    for request in range(trial.requests):
        with trial() as (run, _):
            status, _ = interrupt(run, lambda process: process.kill(), None, request, served)
            assert status == -signal.SIGKILL
            finish(run)


def test_a_full_disk_at_every_request(trial):
    def fill(process):
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, 0))

    for request in range(trial.requests):
        with trial() as (run, _):
            status, message = interrupt(run, fill, skip=request)
            assert status in (1, 3) and ("disk" in message or "space" in message), message
            finish(run)


def test_ctrl_c_during_a_submission(trial):
    with trial() as (run, server):
        _, message = interrupt(run, lambda process: process.send_signal(signal.SIGINT), "submit")
        assert "quark resume" in message
        assert run.describe()["jobs"][0]["id"] in server.jobs
        run.resume()


@pytest.mark.parametrize("route", ["submit", "status", "result"])
def test_an_expired_token(trial, route):
    with trial() as (run, server):
        server.inject(route, lambda serve: (serve(), server.expire_credentials())[0])
        run.start()


def test_a_submission_with_an_expired_token(trial):
    with trial() as (run, server):
        server.inject("submit", instead(server.error(401, "The token has expired.")))
        run.start()


def test_an_unknown_status_is_waited_out(trial):
    with trial() as (run, server):
        server.stages = ["Warming up"] * 4
        run.start()


def test_an_unknown_status_that_lasts_stops_the_wait(trial):
    with trial() as (run, server):
        unknown = edited(lambda job: job.update(status="Limbo", state={"status": "Limbo"}))
        server.inject("status", unknown, times=99999)
        assert "Limbo" in run.start(status=3).stderr
        server.faults.clear()
        run.resume()


@pytest.mark.parametrize("lag", [0, 3], ids=["prompt", "lagging"])
def test_a_job_is_found_in_a_paged_list(trial, lag):
    with trial() as (run, server):
        server.add_other_jobs(7)
        server.page_size, server.filters_tags, server.lag = 2, False, lag
        server.inject("submit", FAULTS["500 after"], times=2)
        run.start()
        assert len(server.requests("listing")) >= 4 * (lag + 1)


def test_a_listing_may_lag_long_after_a_kill(trial):
    with trial() as (run, server):
        server.lag = 9
        run.environment["QUARK_WAIT_SCALE"] = "0.02"
        interrupt(run, lambda process: process.kill(), route="submit")
        run.resume()
        assert len(server.requests("listing")) > 9


@pytest.mark.parametrize("listing", ["down", "endless"])
def test_a_submission_that_cannot_be_settled_stops_the_run(trial, listing):
    endless = Reply(200, {"jobs": [{"id": "other"}], "next": "again"})
    with trial() as (run, server):
        server.inject("submit", FAULTS["dropped after"])
        server.inject("listing", instead(endless if listing == "endless" else None), times=99999)
        assert "cannot tell whether" in run.start(status=3).stderr
        assert len(server.requests("submit")) == 1
        server.faults.clear()
        run.resume()


def test_one_failed_job_among_several(trial):
    with trial.fresh() as run:
        server = run.server
        server.failing = {1}
        message = run.start(status=1).stderr
        assert "electronics tripped" in message and "--retry-failed" in message
        run.resume(status=1)
        assert sorted(job.work for job in server.jobs.values()) == trial.clean.work
        run.resume("--retry-failed")
        work = [job.work for job in server.jobs.values()]
        assert work[len(trial.clean.work) :] == [work[1]]
        assert np.array_equal(run.features(), trial.clean.features)


def test_a_refusal_is_reported_and_can_be_resumed(trial):
    with trial() as (run, server):
        server.inject("submit", instead(server.error(400, "Payload not welcome.")), skip=1)
        assert "Payload not welcome." in run.start(status=1).stderr
        assert not server.requests("listing")
        run.resume()


def test_a_run_without_credentials_leaves_no_file(trial):
    with trial() as (run, server):
        saved = run.path.with_name("device.json")
        run.quark("backends", server.spec, "--save", saved)
        [name] = run.environment.keys() & {"QISKIT_IBM_TOKEN", "IONQ_API_KEY"}
        key = run.environment.pop(name)
        assert name in run.start("--device", saved, status=2).stderr
        assert not run.path.exists()
        run.environment[name] = key
        run.start("--device", saved)


def test_cancel_stops_the_jobs(trial):
    with trial.fresh() as run:
        run.server.stages = run.server.stages * 99
        run.start("--no-wait", status=3)
        run.quark("cancel", run.path)
        assert {job.status.lower()[:6] for job in run.server.jobs.values()} == {"cancel"}
        assert run.describe()["cost"] == 0
