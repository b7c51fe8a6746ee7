"""The kernel against mpmath, and the regression against scikit-learn and SciPy."""

import json
import os
import subprocess

import mpmath
import numpy as np
import pytest
from harness import BUILD, quark_json
from scipy.linalg import solve
from scipy.optimize import brentq
from sklearn.gaussian_process.kernels import Matern
from sklearn.kernel_ridge import KernelRidge

PROBE = BUILD / "tests" / "probe_readout"


def probe(*arguments, threads=None):
    env = {"OMP_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": str(threads)} if threads else {}
    command = [PROBE, *map(str, arguments)]
    return subprocess.run(
        command, env={**os.environ, **env}, check=True, capture_output=True
    ).stdout


def train(tmp_path, x, y, rows, nu, xi, ridge=0, max_norm=0, centres=0, threads=None):
    """Trains on the first rows. Returns the predictions for the rest, and what was printed."""
    data, out = tmp_path / "data", tmp_path / "out"
    np.concatenate([x.ravel(), y]).tofile(data)
    settings = (x.shape[1], rows, nu, xi, ridge, max_norm, centres)
    printed = probe("train", data, out, *settings, threads=threads)
    return np.fromfile(out), json.loads(printed)


def problem(rows, width=7, noise=0.1):
    rng = np.random.default_rng(rows)
    x = rng.uniform(-1, 1, (rows, width))
    return x, 40 + np.sin(3 * x[:, 0]) + x[:, 1] * x[:, 2] + noise * rng.normal(size=rows)


def profile(nu, r):
    with mpmath.workdps(30):
        nu = mpmath.mpf(nu)
        z = mpmath.sqrt(2 * nu) * r
        return float(2 ** (1 - nu) / mpmath.gamma(nu) * z**nu * mpmath.besselk(nu, z))


@pytest.mark.parametrize("nu", [1e-3, 0.1, 0.5, 0.9, 1, 1.0001, 1.5, 2.5, 5, 19.9, 20.1, 333.3])
def test_the_profile_matches_mpmath(tmp_path, nu):
    rng = np.random.default_rng(1)
    radii = np.concatenate([10 ** rng.uniform(-14, 0, 25), rng.uniform(0, 6, 20), [12, 25]])
    radii.tofile(tmp_path / "radii")
    probe("matern", nu, tmp_path / "radii", tmp_path / "out")
    direct, table = np.fromfile(tmp_path / "out").reshape(-1, 2).T
    expected = [profile(nu, r) for r in radii]
    np.testing.assert_allclose(direct, expected, rtol=2e-13)
    np.testing.assert_allclose(table, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize(("nu", "ridge"), [(0.5, 0), (1.2, 1e-6), (2.5, 1e-3), (5, 30)])
def test_predictions_match_scikit_learn(tmp_path, nu, ridge):
    x, y = problem(700)
    ours, printed = train(tmp_path, x, y, 450, nu, 1.7, ridge)
    kernel, mean = Matern(1.7, nu=nu), y[:450].mean()
    gram = kernel(x[:450])
    theirs = KernelRidge(alpha=ridge, kernel="precomputed").fit(gram, y[:450] - mean)
    np.testing.assert_allclose(ours, theirs.predict(kernel(x[450:], x[:450])) + mean, atol=1e-9)
    alpha = theirs.dual_coef_
    assert printed["ridge"] == ridge
    assert printed["norm"] == pytest.approx(np.sqrt(alpha @ gram @ alpha), rel=1e-9)
    error = np.mean((gram @ alpha + mean - y[:450]) ** 2)
    assert printed["train_mse"] == pytest.approx(error, rel=1e-5, abs=1e-20)


@pytest.mark.parametrize("bound", [1e-3, 0.5, 6, 15])
def test_a_bound_on_the_norm_finds_its_lagrange_multiplier(tmp_path, bound):
    x, y = problem(400)
    ours, printed = train(tmp_path, x, y, 300, 2.5, 2, max_norm=bound)
    kernel, mean = Matern(2, nu=2.5), y[:300].mean()
    values, vectors = np.linalg.eigh(kernel(x[:300]))
    c = vectors.T @ (y[:300] - mean)
    ridge = brentq(lambda r: np.sum(values * (c / (values + r)) ** 2) - bound**2, 0, 1e9)
    expected = kernel(x[300:], x[:300]) @ vectors @ (c / (values + ridge)) + mean
    assert printed["ridge"] == pytest.approx(ridge, rel=1e-5)
    assert bound * (1 - 1e-6) <= printed["norm"] <= bound
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-6 * bound)


def test_nystrom_approaches_the_exact_solve_and_beats_a_subset(tmp_path):
    x, y = problem(3000, width=3)
    exact, _ = train(tmp_path, x, y, 2500, 5, 2, 1e-2)
    few, _ = train(tmp_path, x, y, 2500, 5, 2, 1e-2, centres=40)
    many, _ = train(tmp_path, x, y, 2500, 5, 2, 1e-2, centres=400)
    subset, _ = train(tmp_path, x, y, 400, 5, 2, 1e-2)
    assert np.std(many - exact) < np.std(few - exact) / 10
    assert np.std(many - exact) < np.std(subset[-500:] - exact) / 10


@pytest.mark.parametrize("centres", [0, 300])
def test_no_bit_depends_on_the_threads(tmp_path, centres):
    x, y = problem(1700, width=60)
    results = [
        train(tmp_path, x, y, 1300, 2.5, 9, 1e-8, centres=centres, threads=threads)[0].tobytes()
        for threads in (1, 2, 5)
    ]
    assert len(set(results)) == 1


def test_a_large_exact_solve_is_that_of_the_whole_matrix(tmp_path):
    x, y = problem(3700, width=3)
    ours, printed = train(tmp_path, x, y, 3600, 1.5, 0.7, 1e-3)
    kernel, mean = Matern(0.7, nu=1.5), y[:3600].mean()
    gram = kernel(x[:3600])
    weights = solve(gram + 1e-3 * np.eye(3600), y[:3600] - mean, assume_a="pos")
    np.testing.assert_allclose(ours, kernel(x[3600:], x[:3600]) @ weights + mean, rtol=1e-9)
    assert printed["norm"] == pytest.approx(np.sqrt(weights @ gram @ weights))


def test_noisy_labels_get_few_centres_and_nearly_the_exact_error(tmp_path):
    rng = np.random.default_rng(2)
    u = rng.standard_t(5, 4600)
    y = np.sin(2 * u) + np.tanh(np.roll(u, 1)) + 0.3 * rng.normal(size=len(u))
    np.savetxt(tmp_path / "a.csv", np.c_[u, y], delimiter=",", header="u,y", comments="")
    options = ["fit", tmp_path / "a.csv", "--target", "y", "--horizon", 0, "--window", 2]
    options += ["--qubits", 2, "--gain", 1, "--spread", 1, "--lambda", 0.7, "--topology", "line"]
    options += ["--nu", 2.5, "--xi", 1, "--ridge", 0.01, "--no-baselines", "--test", 1000]
    few, exact = quark_json(*options), quark_json(*options, "--paper", "--shots", 0, "--stride", 1)
    assert few["chosen"]["centres"] <= 900 and exact["chosen"]["readout"] == "exact"
    error = exact["scores"]["reservoir"]["mse"]
    assert few["scores"]["reservoir"]["mse"] == pytest.approx(error, rel=0.03)
