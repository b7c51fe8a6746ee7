"""Run files that quark 0.1.0 and 0.2.0 wrote open whole, and resume without paying twice."""

import json
import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from harness import FIXTURES, columns, quark, quark_json
from provider_runs import Run
from standins import IBM, IonQ

FOLDER = FIXTURES / "runs-0.1.0"
SECOND = FIXTURES / "0.2.0"


def assert_holds(new, old):
    """Keys may have been added."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


def assert_same_table(new, old):
    new, old = columns(new), columns(old)
    assert list(new) == list(old)
    assert np.allclose(list(new.values()), list(old.values()), rtol=0, atol=1e-9)


def open_copy(name, path, folder=FOLDER):
    shutil.copy(folder / f"{name}.run", path)
    saved = json.loads((folder / f"{name}.json").read_text())
    assert_holds(quark_json("inspect", path), saved["inspect"])
    return saved


def version(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def test_a_finished_run_gives_the_same_features_and_is_left_as_it_is(tmp_path):
    path = tmp_path / "old.run"
    saved = open_copy("sim", path)
    for key, options in {"features": [], "mitigated": ["--mitigate", "readout"]}.items():
        assert_same_table(quark("features", path, *options).stdout, saved[key])
    for command in ("compare", "status", "resume"):
        quark(command, path)
    assert path.read_bytes() == (FOLDER / "sim.run").read_bytes() and version(path) == 1


def test_a_finished_run_of_a_ladder_is_left_as_it_is(tmp_path):
    path = tmp_path / "old.run"
    open_copy("finished", path, SECOND)
    for command in ("features", "compare", "status", "resume"):
        quark(command, path)
    assert path.read_bytes() == (SECOND / "finished.run").read_bytes()


def test_an_external_run_takes_the_rest_of_its_counts(tmp_path):
    path = tmp_path / "old.run"
    saved = open_copy("external", path, SECOND)
    quark("export", path, "-o", tmp_path)
    lacking = json.loads((tmp_path / "circuits.json").read_text())["circuits"]
    assert [each["name"] for each in lacking] == list(saved["rest"])
    for part, status in (("half", None), ("rest", 0)):
        (tmp_path / "counts.json").write_text(json.dumps(saved[part]))
        quark("import", path, tmp_path / "counts.json", status=status)
    assert_same_table(quark("features", path).stdout, saved["features"])


@pytest.mark.parametrize("folder", [FOLDER, SECOND], ids=["0.1.0", "0.2.0"])
@pytest.mark.parametrize("name", ["ibm-sampler", "ibm-executor", "ionq"])
def test_an_unfinished_run_resumes_with_only_what_was_not_sent(tmp_path, name, folder):
    with (IonQ if name == "ionq" else IBM)() as server:
        run = Run(server, tmp_path, last=1, lambdas=(0.1, 0.5, 0.9), window=3)
        saved = open_copy(name, run.path, folder)
        before = saved["inspect"]["jobs"]
        assert [job["state"] for job in before] == ["done", "queued", "planned", "planned"]
        for id, body in saved["sent"].items():
            if name == "ibm-executor":
                for item in body["params"]["quantum_program"]["items"]:
                    item["shape"] = []
            headers = {"Content-Type": "application/json"}
            server.submit(SimpleNamespace(body=json.dumps(body).encode(), headers=headers))
            job = server.jobs.popitem()[1]
            job.id, server.jobs[id] = id, job
            getattr(server, "known", {})[id] = job

        run.resume()
        after = run.describe()
        assert after["finished"] and version(run.path) == 3
        assert len(server.requests("submit")) == 2 and len(server.jobs) == len(after["jobs"]) == 4
        assert [job["id"] for job in after["jobs"]] == list(server.jobs)
        assert not [request for request in server.log if before[0]["id"] in request.target]
        assert after["cost"] == pytest.approx(sum(job.usage for job in server.jobs.values()))
        run.assert_near_exact()
        quark("compare", run.path, "--mitigate", "readout")
