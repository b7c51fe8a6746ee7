"""The supplement of a finished run."""

import json
import shlex
import shutil
import sqlite3
import zlib
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from harness import FIXTURES, quark, quark_json
from provider_runs import Run
from standins import IBM, IonQ
from standins.server import edited

OLD = FIXTURES / "0.2.0"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private") / "supplement"
    quark("export", OLD / "finished.run", "-o", folder)
    return folder


def everything_in(folder):
    content = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
    with closing(sqlite3.connect(folder / "counts.run")) as database:
        rows = database.execute("SELECT content FROM parts UNION ALL SELECT content FROM replies")
        return content + b"".join(zlib.decompress(part) for (part,) in rows)


def test_its_commands_give_its_files_elsewhere(folder, tmp_path):
    elsewhere = shutil.copytree(folder, tmp_path / "referee")
    readme = (elsewhere / "README.md").read_text()
    commands = [line.split("#") for line in readme.splitlines() if line.startswith("quark ")]
    assert len(commands) == 4
    for command, *files in commands:
        printed = quark(*shlex.split(command)[1:], cwd=elsewhere).stdout
        assert all(printed == (elsewhere / name.strip()).read_text() for name in files)
    scores = json.loads((folder / "fit.json").read_text())["scores"]
    assert all(f"{score['nmse']:.3g} ({name}" in readme for name, score in scores.items())
    assert "14 windows" in readme and "600 shots" in readme and "simulated on sim" in readme
    assert b"private" not in everything_in(folder)
    quark("import", tmp_path / "again.run", elsewhere)
    for options in [], ["--mitigate", "all"]:
        printed = (
            quark("features", run, *options).stdout
            for run in (tmp_path / "again.run", OLD / "finished.run")
        )
        assert len(set(printed)) == 1


def test_the_features_follow_from_the_tables_alone(folder):
    tiles, counts = (
        pd.read_csv(folder / f"{n}.csv", dtype={"bitstring": str, "basis": str})
        for n in ("tiles", "counts")
    )
    table = counts.merge(tiles).query("purpose == 'features' and depth == 2")
    signs = table["bitstring"].map(lambda bits: (-1) ** (int(bits[-1]) + int(bits[-2])))
    means = (signs * table["count"]).groupby(table["row"]).sum() / 300
    assert np.allclose(means, pd.read_csv(folder / "features.csv")["r0_d2_Z0Z1"])
    for tile in tiles.itertuples():
        text = (folder / "circuits" / f"{tile.circuit}.qasm").read_text()
        assert f"c[{tile.first_bit}] = measure ${tile.qubits.split()[0]};" in text


@pytest.mark.parametrize("provider", [IBM, IonQ], ids=["ibm", "ionq"])
def test_a_providers_run_shows_its_jobs_and_nothing_of_the_account(tmp_path, provider):
    with provider() as server:
        server.inject("status", edited(lambda job: job.update(user_id="our-account")), times=999)
        server.inject("estimate", edited(lambda card: card.update(organization="our-account")), 99)
        run = Run(
            server, tmp_path, "--calibrate", "--no-pilot", qubits=2, last=1, window=1, lambdas=[0.9]
        )
        run.quark("run", *run.options, "--backend", server.spec, "--dry-run", tmp_path / "dry")
        server.inject("submit", lambda serve: server.error(400, "Not now."), skip=1)
        run.start(status=1)
        assert "--all" in run.quark("export", run.path, "-o", tmp_path / "s", status=2).stderr
        assert "unfinished" in run.quark("export", run.path, "-o", tmp_path / "s", "--all").stdout
        assert (
            "copy"
            in run.quark("resume", tmp_path / "s/counts.run", "--budget", 999, status=2).stderr
        )
        run.resume()
        run.quark("export", run.path, "-o", tmp_path / "s")
        content = everything_in(tmp_path / "s")
        run.assert_no_secret(content)
        assert b"our-account" not in content and b"our-account" in b"".join(run.stored_replies())
        jobs = json.loads((tmp_path / "s/supplement.json").read_text())["inspect"]["jobs"]
        assert [job["id"] for job in jobs] == list(server.jobs)
        sent, kept = (
            {p.name: p.read_text() for p in (tmp_path / d).glob("*.qasm")}
            for d in ("dry", "s/circuits")
        )
        assert sent == kept


def test_only_the_same_runs_supplement_is_replaced(folder, tmp_path):
    (tmp_path / "model.json").write_text("mine")
    for run, place in (
        (OLD / "finished.run", tmp_path),
        (FIXTURES / "runs-0.1.0/sim.run", folder),
        (folder / "counts.run", folder),
    ):
        assert "another folder" in quark("export", run, "-o", place, status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert quark_json("inspect", folder / "counts.run")["finished"]
