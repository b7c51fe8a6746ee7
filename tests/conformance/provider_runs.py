"""Runs against a stand-in, for the tests of both providers."""

import json
import sqlite3
import subprocess
import zlib
from contextlib import closing
from os import environ

import numpy as np
from harness import GOLDEN, QUARK, features, quark, quark_json


def write_model(path, qubits=3, lambdas=(0.6, 0.8), window=2):
    """A line with no symmetry, over the two columns of a series written beside it."""
    rng = np.random.default_rng(qubits)

    def angles(*shape):
        return rng.uniform(-2, 2, shape).tolist()

    model = json.loads((GOLDEN / "pair.model.json").read_text())
    model |= {
        "window": window,
        "locality": 2,
        "qubits": qubits,
        "edges": [[j, j + 1] for j in range(qubits - 1)],
        "projection": angles(qubits, 2),
        "reservoirs": [
            {"lambda": value, "zz": angles(qubits - 1), "z": angles(qubits), "x": angles(qubits)}
            for value in lambdas
        ],
    }
    path.write_text(json.dumps(model))
    np.savetxt(path.with_suffix(".csv"), angles(12, 2), delimiter=",", header="a,b", comments="")
    return path


class Run:
    """One run file, driven against one stand-in. No output may show a credential."""

    def __init__(self, server, directory, *options, shots=900, last=2, **model):
        self.server = server
        self.model = write_model(directory / "model.json", **model)
        self.path = directory / "test.run"
        self.shots = shots
        self.inputs = [self.model, self.model.with_suffix(".csv"), "--last", last]
        self.options = [*self.inputs, "--shots", shots, *options]
        self.environment = {**server.environment, "QUARK_WAIT_SCALE": "0.0002"}

    def quark(self, *arguments, status=0):
        result = quark(*arguments, env=self.environment, status=status, timeout=100)
        self.assert_no_secret((result.stdout + result.stderr).encode())
        return result

    def assert_no_secret(self, content):
        assert not [secret for secret in self.server.secrets if secret.encode() in content]

    def command(self, budget=100_000):
        paying = [] if budget is None else ["--budget", budget]
        return ["run", *self.options, "--backend", self.server.spec, *paying, "-o", self.path]

    def start(self, *options, status=0, budget=100_000):
        return self.quark(*self.command(budget), *options, status=status)

    def spawn(self):
        """Writing past a limit on file size then fails as on a full disk, with no signal."""
        return subprocess.Popen(
            [QUARK, *map(str, self.command())],
            env={**environ, **self.environment},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            restore_signals=False,
        )

    def resume(self, *options, status=0):
        return self.quark("resume", self.path, *options, status=status)

    def describe(self):
        return quark_json("inspect", self.path)

    def features(self):
        return features(self.path)

    def stored_replies(self):
        with closing(sqlite3.connect(self.path)) as database:
            rows = database.execute("SELECT content FROM replies").fetchall()
        return [zlib.decompress(content) for (content,) in rows]

    def assert_near_exact(self):
        """A feature is a mean of signs over the ninth of the shots, or more, that match it."""
        exact = features(*self.inputs)
        errors = self.features() - exact
        sigma = (9 / self.shots) ** 0.5
        assert np.sqrt(np.mean(exact**2)) > 1.5 * sigma, "too few shots to tell right from wrong"
        assert np.sqrt(np.mean(errors**2)) < sigma
        assert np.abs(errors).max() < 4.5 * sigma

    def assert_only_shot_noise(self):
        """Over some 400 features the ratio has a standard deviation of about 0.05."""
        self.assert_near_exact()
        comparison = quark_json("compare", self.path)
        assert 0.8 < comparison["rmse"] / comparison["expected_rmse"] < 1.2
